"""What a table calls each of its trials, so that a table of looks can be joined to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from metrochoice.analysis.reading.participants import names_of_people
from metrochoice.analysis.reading.repeats import SITTING
from metrochoice.analysis.reading.side_tables import SIZE
from metrochoice.analysis.reading.table_trials import Reading

NAMING = ("participant", "group", "block", "trial")
"""The roles that tell trials apart."""


@dataclass(frozen=True, slots=True)
class NumberedTrial:
    """`number` is its place among the trials of `person`, who is named as in the table.

    `listed` and `shown` give each of `menu` its place, from 0, among the columns and on screen.
    """

    person: str
    number: int
    menu: tuple[str, ...]
    listed: Sequence[int]
    shown: Sequence[int]
    width: int


@dataclass(frozen=True, eq=False)
class NumberedTrials:
    """One table's trials. `cells` has, for each, those of the `columns` that may help name it."""

    path: Path
    roles: dict[str, tuple[str, ...]]
    cells: dict[str, list[str]]
    trials: list[NumberedTrial]
    columns: frozenset[str]


def numbered_trials(reading: Reading) -> NumberedTrials:
    """Return a table's single choices, once they have been added to their participants."""
    source, table = reading.source, reading.source.table
    roles = {role: source.roles[role] for role in NAMING if role in source.roles}
    own = [one for one in reading.trials if one.number >= 0] if "trial" in roles else []
    names = {name for kind in (*roles.values(), *names_of_people(table.columns)) for name in kind}
    names.update(name for name in table.columns if name in SIZE or SITTING.fullmatch(name))
    trials = []
    for one in own:
        listed = one.places or range(len(one.menu))
        shown = one.screen or listed
        width = max(one.width, max(shown) + 1)
        who = one.person or reading.name
        trials.append(NumberedTrial(who, one.number, one.menu, listed, shown, width))
    cells = {name: [table.columns[name][one.row] for one in own] for name in sorted(names)}
    return NumberedTrials(reading.path, roles, cells, trials, frozenset(table.columns))
