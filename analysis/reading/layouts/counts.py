"""A row for each pair, with the number of times that each alternative won."""

from collections.abc import Iterator
from functools import partial

from metrochoice.analysis.reading.cell_values import counts, pair_values
from metrochoice.analysis.reading.table_trials import (
    TIED,
    Layout,
    TableSource,
    TableTrial,
    menu_fault,
)


def read_counts(
    items: tuple[str, str], wins: tuple[str, str], source: TableSource
) -> Iterator[TableTrial]:
    """`wins` are those of `items`, in the same order. A half win for each is one tie."""
    table = source.table
    pairs = zip(*map(source.items, items), strict=True)
    firsts, seconds = (counts(table, source.name(role), halves=True) for role in wins)
    ties, values, halved = counts(table, source.name("ties")), pair_values(source, items), False
    for row, (pair, first, second) in enumerate(zip(pairs, firsts, seconds, strict=True)):
        fault = menu_fault(pair)
        if fault or first is None or second is None:
            yield TableTrial(row, pair, fault=fault or "a count is missing")
            continue
        if first % 1 != second % 1:
            message = f"{first:g} and {second:g} are not counts: a tie gives half a win to both."
            raise table.error(
                row,
                f"{message} Correct them, or give the ties a column 'ties'.",
                *map(source.name, wins),
            )
        halved |= first % 1 > 0
        tallies = (1, second), (0, first), (TIED, (ties[row] or 0) + 2 * (first % 1))
        for chosen, count in tallies:
            yield TableTrial(
                row, pair, chosen, count=int(count), values=values[row] if values else None
            )
    if halved:
        source.ledger.notes.append(
            "a half win for each of a pair was read as one tie. Two ties look like one win each, "
            "so there may have been more: a column 'ties' would give their number."
        )


def _layout(name: str, items: tuple[str, str], wins: tuple[str, str], *, ordered: bool) -> Layout:
    roles = (*items, *wins[::-1]) if ordered else (*items[::-1], *wins[::-1])
    optional = "ties", *(f"{item}_value" for item in items)
    read = partial(read_counts, items, wins)
    return Layout(name, roles, read, optional, ordered=ordered, one_row=False)


WITH_INCUMBENT = _layout(
    "counts with an incumbent", ("incumbent", "proposal"), ("kept", "accepted"), ordered=True
)
WITHOUT_INCUMBENT = _layout(
    "counts of wins", ("item_b", "item_a"), ("wins_b", "wins_a"), ordered=False
)
