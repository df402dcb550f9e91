"""A square table in which each cell says how often its row beat its column."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, islice
from pathlib import Path

from metrochoice.analysis.reading.cell_values import counts
from metrochoice.analysis.reading.layouts.counts import WITHOUT_INCUMBENT
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.analysis.reading.table_trials import Layout, TableSource
from metrochoice.config import limits
from metrochoice.config.errors import InputError, error_in
from metrochoice.config.files.numbers import MISSING, parse_number
from metrochoice.config.files.sheets import Sheet, check_cells
from metrochoice.config.files.tables import Table, clean, column_name, require_one

_MARGINS = frozenset({"total", "totals", "grand total", "sum", "all", "wins", "losses"})
_BLANK = MISSING | {"-", "–", "—", "x", "*"}
_ROWS_LOSE = re.compile(r"\s*(los[et]|looser|beaten|rejected|unchosen)", re.IGNORECASE)
_COLUMNS = "participant", "item_a", "item_b", "wins_a", "wins_b"


@dataclass(frozen=True)
class _Matrix:
    """`names` gives each alternative's column, and `label` the column that names the rows."""

    sheet: Sheet
    header: int
    label: int
    names: dict[str, int]


def _cell(cells: Sequence[str], place: int) -> str:
    return clean(cells[place]) if place < len(cells) else ""


def _table(path: Path, sheet: Sheet, columns: dict[str, list[str]], lines: list[int]) -> Table:
    return Table(path, columns, lines, sheet.delimiter, unit=sheet.unit, row_name=sheet.row_name)


def _is_count(cell: str) -> bool:
    return cell.casefold() in _BLANK or parse_number(cell, decimal_comma=True) is not None


def _as_heading(name: str) -> str:
    """Return what a name shares with its column's heading. R writes X1 for 1, and a.b for a b."""
    return re.sub(r"[^\w]", ".", re.sub("^X(?=[0-9])", "", name).casefold())


def _with_row_names(sheet: Sheet) -> Sheet:
    """Give a square of counts with an empty diagonal its columns' names as those of its rows."""
    names = [clean(cell) for cell in sheet.head[0]] if sheet.head else []
    if len(names) < 3 or not all(names) or all(map(_is_count, names)):
        return sheet
    filled = (row for row in sheet.rows(0) if any(map(str.strip, row[1])))
    (first, _), *rows = islice(filled, len(names) + 2)
    if len(rows) != len(names) or not all(
        len(cells) == len(names)
        and (_cell(cells, k).casefold() in _BLANK or parse_number(cells[k]) == 0)
        and all(_is_count(clean(cell)) for cell in cells)
        for k, (_, cells) in enumerate(rows)
    ):
        return sheet
    named = [(first, ["", *names])]
    named += [(line, [name, *cells]) for name, (line, cells) in zip(names, rows, strict=True)]
    return replace(sheet, head=[cells for _, cells in named[:3]], rows=lambda k: named[k:])


def _as_in_rows(sheet: Sheet, header: int, label: int, names: dict[str, int]) -> dict[str, int]:
    """Return the columns' names as the rows spell them, where that is clear."""
    if len(set(map(_as_heading, names))) < len(names):
        return names
    rows = islice(sheet.rows(header), 1, len(names) + 1)
    spelt = {_as_heading(name := _cell(cells, label)): name for _, cells in rows}
    return {spelt.get(_as_heading(name), name): place for name, place in names.items()}


def _find(sheet: Sheet) -> _Matrix | None:
    """Find a row whose names begin the rows under it. R leaves out the corner cell."""
    head, widest = sheet.head, 0
    if len(head) == 1 and not sheet.delimiter:
        head = [cells for _, cells in islice(sheet.rows(0), 3)]
    for header, raw in enumerate(head):
        width = sum(bool(cell.strip()) for cell in raw)
        under = [cells for cells in head[header + 1 :] if any(map(str.strip, cells))][:2]
        for label, shift in ((0, 0), (0, 1), (1, 0)):
            cells = [*[""] * shift, *map(clean, raw)]
            names = {name: k for k, name in enumerate(cells) if name and k > label}
            firsts = {_cell(row, label) for row in under}
            known = set(map(_as_heading, firsts)) <= set(map(_as_heading, names))
            if len(firsts) == 2 and known and width > widest:  # only a title may lie above
                numbers = [_is_count(_cell(row, k)) for row in under for k in names.values()]
                if sum(numbers) > len(numbers) / 2:
                    return _Matrix(sheet, header, label, _as_in_rows(sheet, header, label, names))
        widest = max(widest, width)
    return None


def _wins(path: Path, matrix: _Matrix) -> Iterator[tuple[str, str, int, dict[str, float]]]:
    """Yield each row's participant, alternative and line, and its counts that are not blank."""
    rows = iter(matrix.sheet.rows(matrix.header))
    header = next(rows)[1]
    if len(set(filled := [clean(c) for c in header[matrix.label + 1 :] if c.strip()])) < len(
        filled
    ):
        raise error_in(path, "two columns of this win matrix have one name. Rename or remove one.")
    for number, (line, cells) in enumerate(rows):
        check_cells(path, number, len(matrix.names))
        name, person = _cell(cells, matrix.label), _cell(cells, 0) * matrix.label
        if not any(map(str.strip, cells)) or list(cells) == list(header):
            continue
        if name not in matrix.names:
            if name.casefold() in _MARGINS:
                continue
            message = f"'{name}' has a row in this win matrix, but no column. Give it both."
            raise matrix.sheet.error(path, line, message)
        wins = {}
        for other, place in matrix.names.items():
            cell = _cell(cells, place)
            if cell.isascii() and cell.isdecimal() and len(cell) < 9:
                wins[other] = float(cell)
            elif cell.casefold() not in _BLANK and other != name:
                one = _table(path, matrix.sheet, {other: [cell]}, [line])
                wins[other] = counts(one, other, halves=True)[0] or 0
        yield person, name, line, wins


def _margin(own: dict[str, tuple[int, dict[str, float]]]) -> str | None:
    """Return the name of a row and column of totals in any language: both hold the others' sums."""
    wins = {name: row for name, (_, row) in own.items()}
    for name in list(wins)[:: max(len(wins) - 1, 1)] if len(wins) > 3 else ():
        rest = [one for one in wins if one != name]
        if any(wins[name].values()) and all(
            wins[one].get(name, 0) == sum(wins[one].get(other, 0) for other in rest)
            and wins[name].get(one, 0) == sum(wins[other].get(one, 0) for other in rest)
            for one in rest
        ):
            return name
    return None


def _as_counts(path: Path, matrix: _Matrix, source: TableSource) -> Table:
    people: dict[str, dict[str, tuple[int, dict[str, float]]]] = {}
    above = below = gaps = False
    for person, name, line, wins in _wins(path, matrix):
        if name in people.setdefault(person, {}):
            message = f"'{name}' has two rows in this win matrix. Remove one."
            raise matrix.sheet.error(path, line, message)
        above |= any(matrix.names[other] > matrix.names[name] for other in wins)
        below |= any(matrix.names[other] < matrix.names[name] for other in wins)
        gaps |= len(wins) + (name not in wins) < len(matrix.names)
        people[person][name] = line, {other: count for other, count in wins.items() if count}
    if not (above and below):
        cure = "Fill in both halves, with 0 where an alternative never won."
        raise error_in(path, f"only one half of this win matrix is filled in. {cure}")
    if gaps:
        source.ledger.notes.append("empty cells of this win matrix were read as no wins.")
    lines, rows = [], []
    for person, own in people.items():
        if lacking := [n for n in matrix.names if n not in own and n.casefold() not in _MARGINS]:
            message = f"'{lacking[0]}' has a column in this win matrix, but no row. Give it both."
            raise error_in(path, message)
        if margin := _margin(own):
            del own[margin]
            source.ledger.notes.append(f"'{margin}' holds the totals, and was left out.")
        for one, other in combinations([n for n in own if n.casefold() not in _MARGINS], 2):
            both = own[one][1].get(other, 0), own[other][1].get(one, 0)
            if any(both):
                lines.append(own[one][0])
                rows.append((person, one, other, *map(str, both)))
        source.ledger.left_out["an alternative against itself"] += sum(
            name in wins for name, (_, wins) in own.items() if name.casefold() not in _MARGINS
        )
    if len(rows) > 2 and all(float(row[3]) + float(row[4]) == 100 for row in rows):
        source.ledger.warnings.append(
            "every pair's wins add up to 100. They were read as counts: if they are percentages, "
            "the intervals and p-values are wrong."
        )
    if len(rows) > 2 and all(row[3] == row[4] for row in rows) and len({r[3] for r in rows}) > 1:
        source.ledger.warnings.append(
            "this matrix is symmetric, so every pair came out even. Check that it holds wins, and "
            "not the number of comparisons."
        )
    columns = {name: [row[k] for row in rows] for k, name in enumerate(_COLUMNS)}
    return replace(_table(path, matrix.sheet, columns, lines), delimiter="")


def _reshape(path: Path, sheets: Sequence[Sheet], options: ReadOptions) -> TableSource | None:
    winner = column_name(options.columns.get("winner", "row")).removesuffix("s")
    found = list(filter(None, map(_find, sheets)))
    with suppress(InputError):  # a fault in a file that may well be no matrix
        found = found or list(filter(None, map(_find, map(_with_row_names, sheets))))
    if not found or set(options.columns) - {"winner"} or winner not in ("row", "column"):
        return None
    require_one(path, [matrix.sheet.name for matrix in found])
    if (size := len(found[0].names)) > limits.RANKED_ALTERNATIVES:
        most = f"the limit is {limits.RANKED_ALTERNATIVES:,}"
        raise error_in(path, f"this win matrix has {size:,} alternatives, and {most}. Use fewer.")
    roles = {name: (name,) for name in _COLUMNS[1 - found[0].label :]}
    source = TableSource(Table(path, {}, []), options, dict(roles))
    source.table = _as_counts(path, found[0], source)
    loser = "column" if winner == "row" else "row"
    if winner == "column":
        source.roles |= {"wins_a": ("wins_b",), "wins_b": ("wins_a",)}
    source.roles["winner"] = (f"the {winner}",)
    source.ledger.notes.append(
        f"this win matrix was read as how often the {winner} beat the {loser}. If it is the other "
        f"way round, use --columns winner={loser}."
    )
    corner = found[0].sheet.head[found[0].header][:1] if not found[0].label else []
    if "winner" not in options.columns and any(map(_ROWS_LOSE.match, corner)):
        source.ledger.warnings.append(
            f"the corner of this win matrix says '{clean(corner[0])}', but the rows were read as "
            "the winners. If they are the losers, add --columns winner=column."
        )
    return source


LAYOUT = Layout("a win matrix", (), WITHOUT_INCUMBENT.read, one_row=False, reshape=_reshape)
