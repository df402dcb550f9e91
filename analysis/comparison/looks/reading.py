"""From a table of looks to each choice's own route, and to the counts that sum up everyone's."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from metrochoice.analysis.comparison.looks.counts import Counts
from metrochoice.analysis.comparison.looks.places import ANY_SIZE, Places
from metrochoice.analysis.comparison.looks.table import (
    FLAG,
    LookedTrial,
    NotJoinedError,
    durations,
    join,
    looked_trials,
    read_look_table,
)
from metrochoice.analysis.comparison.looks.targets import BLINK, OFF, missed, places_looked_at
from metrochoice.analysis.data import Route
from metrochoice.analysis.reading.guards.unused_columns import note_as_used
from metrochoice.analysis.reading.loading import Loaded
from metrochoice.analysis.reading.options import Assignments
from metrochoice.analysis.reading.preview import TablePreview
from metrochoice.analysis.reading.repeats import COUNTS_ONCE
from metrochoice.analysis.reading.side_tables import menu_sizes
from metrochoice.analysis.reading.sources import POOLED
from metrochoice.analysis.reading.table_trials import TableSource
from metrochoice.config.errors import error_in, listed
from metrochoice.config.files.frames import GivenFrame
from metrochoice.config.files.tables import clean

_OFF, _BLINK = "a look off every alternative", "a blink, or a look with no position"
_NO_CHOICE = "a look in a trial that is not among the choices fitted"


@dataclass(frozen=True, eq=False)
class TableOfLooks:
    """`counts` are by person and size of layout. `routes` are by the `clean` ID of a participant.

    There are no routes if the looks could not be joined to the choices. `columns` are those that
    were read, by role. `tables` describe the choices, which may share their table with the looks.
    """

    counts: dict[tuple[str, int], Counts]
    routes: dict[str, list[Route]]
    columns: dict[str, list[str]]
    tables: list[TablePreview]


def _among_the_choices(source: TableSource, loaded: Loaded) -> list[TablePreview]:
    """Where the table of choices is this one, take back what was said of its rows and columns.

    Return how the tables of choices were read, with these columns no longer among the unused.
    """
    table, ledger = source.table, loaded.ledger
    if not loaded.numbered or any(one.columns != set(table.columns) for one in loaded.numbered):
        return loaded.tables
    ledger.warnings[:] = [one for one in ledger.warnings if COUNTS_ONCE not in one]
    used = {name for names in source.roles.values() for name in names}
    note_as_used(used, ledger)
    spelt = {table.headings.get(name, name) for name in used}
    return [replace(t, unused=[n for n in t.unused if n not in spelt]) for t in loaded.tables]


def _sizes(source: TableSource, trials: Sequence[LookedTrial], places: Places | None) -> list[int]:
    """Return the number of places in each trial's layout."""
    table, name = source.table, source.name("size")
    if not places:
        return [one.choice.width for one in trials if one.choice]
    if name:
        sizes = menu_sizes(table, name)
        return [sizes[one.rows[0]] for one in trials]
    if list(places.numbers) == [ANY_SIZE]:
        return [len(places.numbers[ANY_SIZE])] * len(trials)
    if all(one.choice for one in trials):
        return [max(one.choice.shown) + 1 for one in trials if one.choice]
    if len(places.numbers) > 1:
        cure = "Add a column 'size' here."
        raise error_in(table.path, f"{places.path} has several sizes of menu. {cure}")
    return list(places.numbers) * len(trials)


def _owner(name: str, loaded: Loaded) -> str:
    return POOLED if loaded.options.pool else clean(name)


def _that_count(
    source: TableSource, loaded: Loaded, fitted: Mapping[str, Collection[int]], *, placed: bool
) -> list[LookedTrial]:
    """Return the trials whose choices are fitted. With places, looks tell something even alone."""
    trials = looked_trials(source, loaded.numbered)
    try:
        return [
            one
            for one in join(source, trials, loaded.numbered)
            if one.choice and one.choice.number in fitted.get(_owner(one.choice.person, loaded), ())
        ]
    except NotJoinedError as error:
        if not placed:
            raise
        loaded.ledger.warnings.append(
            f"{error} Until then the looks are only summed up, with no regard to which trials "
            "were left out, and no model is given a trial's own."
        )
    excluded = {clean(person.id) for person in loaded.people} - set(fitted)
    return [one for one in trials if one.person not in excluded]


def read_looks(
    path: Path | GivenFrame,
    columns: Assignments | None,
    places: Places | None,
    loaded: Loaded,
    fitted: Mapping[str, Collection[int]],
    encoding: str | None,
) -> TableOfLooks:
    """Read the looks of the trials that are `fitted`, whose numbers are given by `clean` ID.

    Every row that is not used is counted in the ledger.
    """
    ledger = loaded.ledger
    source = read_look_table(path, columns, loaded.numbered, loaded.options, encoding, ledger)
    lost, file = missed(source), source.table.path
    ledger.left_out.update({_OFF: lost.count(OFF), _BLINK: lost.count(BLINK)})
    source.table = source.table.take([row for row, why in enumerate(lost) if why is None])
    if not source.table.lines:
        cure = "Check the column that says where a look fell, and any --where."
        raise error_in(file, f"no look at an alternative is left. {cure}")
    trials = _that_count(source, loaded, fitted, placed=bool(places))
    rows = [row for one in trials for row in one.rows]
    ledger.left_out[_NO_CHOICE] += len(source.table.lines) - len(rows)
    if not trials:
        raise error_in(file, "all its trials were left out of the choices. Check the exclusions.")
    sized, seconds = list(zip(trials, _sizes(source, trials, places), strict=True)), None
    if trials[0].choice:
        seconds = durations(source, rows, ledger)
    counts: dict[tuple[str, int], Counts] = defaultdict(Counts)
    routes: dict[str, list[Route]] = defaultdict(list)
    untimed = 0
    for (trial, size), own in zip(
        sized, places_looked_at(source, sized, places, ledger), strict=True
    ):
        shown = sorted(trial.choice.shown) if trial.choice else range(size)
        ranks = {place: rank for rank, place in enumerate(shown)}
        looks = [(row, place) for row, place in zip(trial.rows, own, strict=True) if place in ranks]
        ledger.left_out[_OFF] += len(own) - len(looks)
        if looks:
            who = trial.choice.person if trial.choice else trial.person
            counts[who, size].add(place for _, place in looks)
        lasting = [(row, place) for row, place in looks if not seconds or seconds[row] != 0]
        ledger.left_out["a look that took no time"] += len(looks) - len(lasting)
        if lasting and (choice := trial.choice):
            times = tuple(seconds[row] for row, _ in lasting) if seconds else ()
            untimed += not all(time > 0 for time in times)
            route = tuple(ranks[place] for _, place in lasting)
            owner = _owner(choice.person, loaded)
            routes[owner].append(Route("", len(ranks), route, choice.number, times))
    if not any(one.moves for one in counts.values()):
        cure = "Check that there is a row for each look, and that 'trial' numbers the trials."
        cure += " x and y must be in the units of --places." * ("x" in source.roles)
        raise error_in(file, f"no trial has looks at two places. {cure}")
    if untimed:
        ledger.notes.append(
            f"{file}: in {untimed:,} trials a look has no duration, or one below 0. They count as "
            "having no looks."
        )
    if routes and not seconds:
        ledger.warnings.append(
            f"{file}: no durations were read, so all looks count as equally long. If one of "
            f"{listed(source.table.columns)} holds them, add {FLAG} duration=NAME or "
            "duration_ms=NAME."
        )
    spelt = source.table.headings
    read = {role: [spelt.get(name, name) for name in own] for role, own in source.roles.items()}
    return TableOfLooks(dict(counts), dict(routes), read, _among_the_choices(source, loaded))
