"""Counts, values and flags in a table's cells."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from metrochoice.analysis.reading.table_trials import TableSource
from metrochoice.config import limits
from metrochoice.config.files.numbers import MISSING, may_be_thousands, parse_number
from metrochoice.config.files.tables import Table

_YES = frozenset({"1", "true", "t", "yes", "y", "x", "chosen", "wahr", "vrai", "verdadero", "vero"})
_NO = frozenset({"0", "false", "f", "no", "n", "not chosen", "falsch", "faux", "falso"}) | MISSING
DRAWN = frozenset({"tie", "tied", "draw", "drawn", 0.5})
"""The `essence` of a result that is a tie."""


def essence(cell: str) -> float | str:
    """Return what two cells share if they differ only as 1 and 1.0, or as F and f, do."""
    number = parse_number(cell, decimal_comma=True)
    return cell.casefold() if number is None or abs(number) > 1e15 else number


@lru_cache(maxsize=64)
def yes_or_no(cell: str) -> bool | None:
    """Return what a cell such as 1, TRUE or no says, or None if it says neither."""
    word = f"{found:g}" if isinstance(found := essence(cell), float) else found
    return True if word in _YES else False if word in _NO else None


def json_names(cell: str) -> list[str] | None:
    """Return the names in a cell such as ["a", "b"], which is how a DataFrame's lists arrive."""
    try:
        names = json.loads(cell) if cell.startswith('["') else None
    except (ValueError, RecursionError):
        return None
    return names if names and all(isinstance(name, str) for name in names) else None


def counts(table: Table, name: str, *, halves: bool = False) -> list[float | None]:
    """Return a column of counts. With `halves`, they may end in a half, as ties are scored."""
    numbers = table.numbers(name, large=True)
    for row, (cell, number) in enumerate(zip(table.text(name), numbers, strict=True)):
        if number is not None and (
            not (0 <= number <= limits.COUNT and (number * (1 + halves)).is_integer())
            or may_be_thousands(cell)
        ):
            cure = f"Write a whole number up to {limits.COUNT}, with no thousands separator."
            raise table.error(row, f"'{cell}' in column '{name}' is not a count. {cure}")
    return numbers


def numbers_in(table: Table, name: str) -> list[float]:
    """Return a column of numbers, with NaN for those that are missing."""
    return [math.nan if number is None else number for number in table.numbers(name)]


def numbers_within(table: Table, name: str, parts: Sequence[Sequence[str]]) -> list[list[float]]:
    """Return the numbers of a column whose cells were each split into `parts`."""
    rows = [row for row, cells in enumerate(parts) for _ in cells]
    flat = replace(table, columns={}).take(rows)
    flat = replace(flat, columns={name: [cell for cells in parts for cell in cells]})
    numbers = iter(numbers_in(flat, name))
    return [[next(numbers) for _ in cells] for cells in parts]


def pair_values(source: TableSource, roles: Sequence[str]) -> list[tuple[float, ...]] | None:
    """Return the values of a pair, from columns such as left_value and right_value."""
    names = [f"{role}_value" for role in roles]
    found = [
        source.optional(name, lambda name=name: numbers_in(source.table, source.name(name)))  # type: ignore[misc]
        for name in names
    ]
    if found[0] is not None and found[1] is not None:
        return list(zip(found[0], found[1], strict=True))
    for name, other in (names, names[::-1]):
        if name in source.roles:
            source.set_aside(name, f"as there is no '{other}' to go with it.")
    return None
