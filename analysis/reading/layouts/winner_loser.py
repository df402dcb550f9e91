"""A row for each pair, that names its winner and its loser. Nothing is known of their sides."""

from collections.abc import Iterator

from metrochoice.analysis.reading.cell_values import DRAWN, essence, pair_values, yes_or_no
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.reading.table_trials import (
    TIED,
    Layout,
    TableSource,
    TableTrial,
    menu_fault,
)
from metrochoice.analysis.reading.times import CLOCKS, row_times

_ROLES = "winner", "loser"


def _ties(source: TableSource) -> list[bool | None]:
    """The column says yes or no; or it gives the result, as a word or as the winner's score."""
    drawn = [essence(cell) in DRAWN for cell in source.text("tie")]
    if any(drawn):
        return list(drawn)
    flags = [yes_or_no(cell) for cell in source.table.coded(source.name("tie"))]
    if None in flags:
        row = flags.index(None)
        cure = "Write 1 or TRUE for a tie, and 0, FALSE or nothing for a win."
        raise source.table.error(
            row, f"'{source.text('tie')[row]}' is neither yes nor no. {cure}", source.name("tie")
        )
    return flags


def _read(source: TableSource) -> Iterator[TableTrial]:
    times, values = row_times(source), pair_values(source, _ROLES)
    ties = source.optional("tie", lambda: _ties(source))
    for word in sorted(w for w in set(source.items("winner")) if w.casefold() in DRAWN):
        source.ledger.warnings.append(
            f"the winner '{word}' was not read as a tie. For a tie, name the two "
            "alternatives, and write 1 in a column 'tie'."
        )
    for row, pair in enumerate(zip(*map(source.items, _ROLES), strict=True)):
        # In the order of their names, so that a place in the pair says nothing of the outcome.
        step = 1 if natural_order(pair[0]) <= natural_order(pair[1]) else -1
        chosen = TIED if ties and ties[row] else int(step < 0)
        both = values[row][::step] if values else None
        yield TableTrial(row, pair[::step], chosen, times[row], values=both, fault=menu_fault(pair))


LAYOUT = Layout(
    "winners and losers", _ROLES, _read, (*CLOCKS, "count", "tie", "winner_value", "loser_value")
)
