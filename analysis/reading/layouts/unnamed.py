"""A row for each trial, and no menu: only columns that describe the alternatives.

These are named by what a pattern's `*` matched, as `price.*` gives fig for price.fig. Failing that,
they are the places 1, 2, 3.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from metrochoice.analysis.reading.cell_values import yes_or_no
from metrochoice.analysis.reading.layouts.alternatives import (
    align_with,
    attribute_roles,
    cells_of,
    completed,
    require_same_alternatives,
)
from metrochoice.analysis.reading.layouts.menus import OPTIONAL, check_pattern
from metrochoice.analysis.reading.options import flag, starred
from metrochoice.analysis.reading.responses import PLACES
from metrochoice.analysis.reading.table_trials import Layout, TableSource, TableTrial
from metrochoice.config.errors import error_in, listed
from metrochoice.config.files.numbers import MISSING
from metrochoice.config.files.tables import clean

SIDE_VALUES = ("left_value", "right_value")


def _names(source: TableSource, roles: Sequence[str]) -> list[str]:
    """Return what the first pattern matched, as the file spells it, or nothing."""
    for role in roles:
        columns = source.roles[role]
        if labels := starred(source.options.columns.get(role, ""), columns):
            check_pattern(source, role)
            spelt = (clean(source.table.headings.get(name, name)) for name in columns)
            found = (
                re.findall(r"[\s_-]+".join(map(re.escape, label.split("_"))), heading, re.I)
                for label, heading in zip(labels, spelt, strict=True)
            )
            first = source.options.columns[role].startswith("*")
            return [
                own[0 if first else -1] if own else k for k, own in zip(labels, found, strict=True)
            ]
    return []


def _present(source: TableSource, described: Sequence[str], lead: str) -> Iterator[list[bool]]:
    """An alternative is absent if all its cells are empty, unless `available` is there to say."""
    tables = [cells_of(source, role) for role in described or [lead]]
    cells = {cell for rows in tables for row in rows for cell in row}
    blank = {cell for cell in cells if cell.casefold() in MISSING or source.is_filler(cell)}
    only_marks = not described and all(yes_or_no(cell) for cell in cells - blank)
    if "available" in source.roles or only_marks:
        blank = set()
    for rows in zip(*tables, strict=True):
        width = max(map(len, rows))
        yield [any(k < len(row) and row[k] not in blank for row in rows) for k in range(width)]


def _people_by_id(source: TableSource) -> None:
    """In choice modelling, `id` is the person. Here it is so taken if each has one run of rows."""
    used = {name for names in source.roles.values() for name in names}
    if "participant" in (*source.roles, *source.options.columns) or "id" in used:
        return
    cells = source.table.text("id")
    if all(cells) and 1 < len(set(cells)) == len(list(groupby(cells))) <= len(cells) / 2:
        source.roles["participant"] = ("id",)
        source.ledger.notes.append("the column 'id' is taken as the participant.")


def _require_one_order(source: TableSource, lead: str, roles: Sequence[str]) -> None:
    """A choice of 2 is the second alternative, so patterns must agree on which that is."""
    mapped = source.options.columns
    if not (source.options.keys or PLACES.keys() & source.roles.keys()):
        return
    first = starred(mapped.get(lead, ""), source.roles[lead])
    for role in roles:
        own = starred(mapped.get(role, ""), source.roles[role])
        if own != first and set(own) == set(first):
            raise error_in(
                source.table.path,
                f"the choice is a place, but the columns of '{lead}' are in the order "
                f"{listed(first)}, and those of '{role}' in the order {listed(own)}. List one "
                "role's columns in the order that the choice counts, such as "
                f"{flag('columns', role, '+'.join(source.roles[role]))}.",
            )


def _read(source: TableSource) -> Iterator[TableTrial]:
    _people_by_id(source)
    sided = "values" not in source.roles and set(SIDE_VALUES) <= set(source.roles)
    if sided:
        source.roles["values"] = tuple(map(source.name, SIDE_VALUES))
    described = ["values"] * ("values" in source.roles) + attribute_roles(source)
    roles = described + [role for role in ("available", "chosen") if role in source.roles]
    require_same_alternatives(source, roles)
    header, mapped = list(source.table.columns), source.options.columns
    # The order is that of a list if there is one, and else that of the pattern first in the file.
    lead = min(
        roles,
        key=lambda r: (
            len(source.roles[r]) < 2,
            "*" in mapped.get(r, ""),
            min(map(header.index, source.roles[r])),
        ),
    )
    _require_one_order(source, lead, roles)
    columns = align_with(source, [lead])
    names = ["left", "right"] if sided else _names(source, roles)
    trials = []
    for row, present in enumerate(_present(source, described, lead)):
        menu = names if len(names) == len(present) else [str(k + 1) for k in range(len(present))]
        trials.append(trial := TableTrial(row, tuple(menu), width=len(menu), unnamed=True))
        trial.keep(present)
    if trials and max(trial.width for trial in trials) < 2:
        raise error_in(
            source.table.path,
            f"'{lead}' has one column, so it describes one alternative. Give a column for each, as "
            f"in {lead}=a+b+c. For a row for each alternative, name 'trial', 'item' and 'chosen'.",
        )
    if sided or all(name.isdecimal() for name in names):
        source.say_places()
    yield from completed(source, trials, columns * (not sided), ("left", "right"))
    if sided:
        source.roles.pop("values", None)


LAYOUT = Layout("alternatives given by their columns", (), _read, (*OPTIONAL, *SIDE_VALUES))
