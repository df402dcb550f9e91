"""`--where`: the rows that are kept."""

from collections.abc import Sequence
from dataclasses import replace

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.log_file import StoredSession
from metrochoice.analysis.reading.options import Filter
from metrochoice.analysis.reading.table_trials import TableSource
from metrochoice.config.errors import InputError, NoDataError, listed, suggest
from metrochoice.config.files.tables import clean

NOT_SELECTED = "not selected by --where"
_WHOLE_DECISIONS = ("participant", "session", "group", "block", "kind")


def _passing(cells: Sequence[set[str]], filters: Sequence[Filter]) -> list[bool]:
    """Filters on one column are alternatives. A cell may have two spellings: label and code."""
    wanted = {essence(clean(one.value)) for one in filters if not one.negated}
    unwanted = {essence(clean(one.value)) for one in filters if one.negated}
    found = ({essence(cell) for cell in spellings} for spellings in cells)
    return [(not wanted or bool(own & wanted)) and not own & unwanted for own in found]


class Selection:
    """The filters, and what they have met, so that a misspelt value does not pass unnoticed."""

    def __init__(self, filters: Sequence[Filter]) -> None:
        self.filters = filters
        self._seen: dict[str, set[str]] = {one.column: set() for one in filters}

    def _keep(self, column: str, cells: Sequence[str], codes: Sequence[str]) -> list[bool]:
        distinct = list(set(zip(cells, codes, strict=True)))
        self._seen[column].update(cell for both in distinct for cell in both)
        own = [one for one in self.filters if one.column == column]
        passes = dict(zip(distinct, _passing(list(map(set, distinct)), own), strict=True))
        return [passes[both] for both in zip(cells, codes, strict=True)]

    def of_table(self, source: TableSource) -> None:
        """Leave only the chosen rows. A column can be given by its own name or by its role."""
        table, tests = source.table, []
        for column in self._seen:
            name = column if column in table.columns else source.roles.get(column, ("",))[0]
            if name not in table.columns:
                message = (
                    f"--where: there is no column '{column}'. {suggest(column, table.columns)}"
                )
                raise NoDataError(f"{table.path}: {message}")
            tests.append(self._keep(column, table.text(name), table.coded(name)))
        if tests:
            rows = [row for row, passed in enumerate(zip(*tests, strict=True)) if all(passed)]
            source.ledger.left_out[NOT_SELECTED] += len(table.lines) - len(rows)
            source.table = table.take(rows)

    def of_session(self, session: StoredSession, ledger: Ledger) -> StoredSession:
        """Return a session with only the chosen rows. No filter may cut a decision in two."""
        rows = session.rows
        for column in self._seen:
            if column not in _WHOLE_DECISIONS:
                cure = f"For sessions, use one of: {listed(_WHOLE_DECISIONS)}."
                raise InputError(f"{session.path}: --where cannot select by '{column}'. {cure}")
            cells = [str(row[column]) for row in rows]
            rows = [
                r for r, kept in zip(rows, self._keep(column, cells, cells), strict=True) if kept
            ]
        ledger.left_out[NOT_SELECTED] += len(session.rows) - len(rows)
        chosen = {row["row"] for row in rows}
        others = tuple(row for row in session.rows if row["row"] not in chosen)
        return replace(session, rows=rows, unselected=others)

    def check(self, ledger: Ledger) -> None:
        """Refuse a value to keep that no row has, and warn of such a value to drop."""
        for one in self.filters:
            seen = self._seen[one.column]
            if seen and essence(clean(one.value)) not in set(map(essence, seen)):
                values = listed(f"'{cell}'" for cell in sorted(seen))
                message = f"--where {one}: no row has that value. The values are {values}."
                if not one.negated:
                    raise InputError(message)
                ledger.warnings.append(message)
