"""Tables, with every cell as text, and how one is found among a file's rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from metrochoice.config import limits
from metrochoice.config.errors import InputError, NoDataError, error_in, listed, plural
from metrochoice.config.files.delimited import text_sheets
from metrochoice.config.files.numbers import MISSING, may_be_thousands, parse_number
from metrochoice.config.files.sheets import Sheet, check_cells
from metrochoice.config.files.text import decode, read_bytes
from metrochoice.config.files.workbooks import workbook_sheets

Recogniser = Callable[[set[str]], bool]

RESHAPING = "See docs/reshaping.md for how to reshape them in pandas."

_QUALTRICS = '{"ImportId":', "{'ImportId':"
"""How the last of Qualtrics' three rows of headers begins."""


def clean(text: str) -> str:
    """Trim a name, and give its accents one spelling: macOS and Windows differ in that."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).strip().strip("\ufeff\u200b").strip()


def column_name(text: str) -> str:
    """Return a header without regard to letter case, spaces and hyphens."""
    return re.sub(r"[\s\-]+", "_", clean(text).casefold())


@dataclass(frozen=True)
class Table:
    """Columns of text, by `column_name`. `lines` holds each row's place in the file.

    `codes` gives the number behind each label of an SPSS or Stata column. In a file of several
    JSON lists, `parts` holds each row's line, and `lines` its place on that line. `headings`
    spells the columns' names as the file does. `row_name` is as in `Sheet`.
    """

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    delimiter: str = ","
    repeated: frozenset[str] = frozenset()
    unit: str = "line"
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    parts: list[int] | None = None
    headings: Mapping[str, str] = field(default_factory=dict)
    row_name: Callable[[int], str] | None = None

    def place(self, row: int) -> str:
        """Return where a row is in the file, in words."""
        part = f"line {self.parts[row]}, " if self.parts else ""
        return f"{part}{self.unit} {(self.row_name or str)(self.lines[row])}"

    def error(self, row: int, message: str, *columns: str) -> InputError:
        """Return an error about a row. A DataFrame's also names any `columns` at fault."""
        names = [f"'{self.headings.get(name, name)}'" for name in columns if name and self.row_name]
        where = f", {plural('column', len(names))} {listed(names, 4)}" * bool(names)
        return InputError(f"{self.path}, {self.place(row)}{where}: {message}")

    def take(self, rows: Sequence[int]) -> "Table":
        """Return some of the rows."""
        return replace(
            self,
            columns={name: [cells[k] for k in rows] for name, cells in self.columns.items()},
            lines=[self.lines[k] for k in rows],
            parts=[self.parts[k] for k in rows] if self.parts else None,
        )

    def text(self, name: str) -> list[str]:
        """Return a column, or empty cells if there is none of that name."""
        if name in self.repeated:
            raise error_in(self.path, f"two columns are called '{name}'. Rename or remove one.")
        return self.columns.get(name) or [""] * len(self.lines)

    def coded(self, name: str) -> list[str]:
        """As `text`, with the numbers that any labels stand for."""
        codes = self.codes.get(name)
        return [codes.get(cell, cell) for cell in self.text(name)] if codes else self.text(name)

    def numbers(self, name: str, *, large: bool = False) -> list[float | None]:
        """Return a column of numbers, with None where a cell is empty or NA.

        `large` says that values in the thousands are usual, so that 1.250 may mean 1250.
        """
        cells = self.coded(name)
        commas = [cell for cell in cells if "," in cell]
        points = [cell for cell in cells if "." in cell]
        hundreds = any(len(cell) == 3 and cell.isdecimal() for cell in cells)
        doubtful = commas if large or hundreds or self.delimiter != ";" else []
        far_below = hundreds and any(cell.index(".") < 3 for cell in points)  # 950, then 1.250
        if not commas and (far_below or (large and self.delimiter == ";")):
            doubtful = points
        # Written with a decimal mark, large values would not all have three decimals while
        # the others have none.
        if self.delimiter and doubtful and all(map(may_be_thousands, doubtful)):
            raise self.error(
                cells.index(doubtful[0]),
                f"'{doubtful[0]}' in column '{name}' could have a decimal or a thousands "
                "separator. Save the column with a decimal point and no thousands separator.",
            )
        if commas and any(map(may_be_thousands, points)):
            raise self.error(
                cells.index(commas[0]),
                f"column '{name}' mixes commas and points ('{commas[0]}', '{points[0]}'). "
                "Use one decimal mark, and no thousands separator.",
            )
        values = {cell: parse_number(cell, decimal_comma=True) for cell in dict.fromkeys(cells)}
        for cell, value in values.items():
            if value is None and cell.casefold() not in MISSING:
                cure = "Write digits alone, with no unit or thousands separator, or leave it empty."
                message = f"'{cell}' in column '{name}' is not a number. {cure}"
                raise self.error(cells.index(cell), message)
        return [values[cell] for cell in cells]


def read_table(
    path: Path, recognise: Recogniser, wanted: str, encoding: str | None = None, cure: str = ""
) -> Table:
    """Read the table whose header is the first row that `recognise` accepts.

    `wanted` says what the header should hold, and `cure` how to name an encoding.
    """
    data = read_bytes(path, limits.TABLE_BYTES)
    if path.suffix.lower() == ".xlsx":
        return require_table(path, workbook_sheets(path, data), recognise, wanted)
    return table_from_text(path, decode(data, path, encoding, cure), recognise, wanted)


def read_formats(path: Path, recognise: Recogniser) -> Table:
    """Return a workbook's table with each number or date replaced by its format code."""
    sheets = workbook_sheets(path, read_bytes(path, limits.TABLE_BYTES), formats=True)
    return require_table(path, sheets, recognise, "")


def table_from_text(path: Path, text: str, recognise: Recogniser, wanted: str) -> Table:
    """As `read_table`, for text that has been decoded."""
    return require_table(path, text_sheets(path, text), recognise, wanted)


def find_table(path: Path, sheets: Sequence[Sheet], recognise: Recogniser) -> Table | None:
    """Return the table under the first row that `recognise` accepts, if there is such a row."""
    headers: list[tuple[int, int, int]] = []
    for number, sheet in enumerate(sheets):
        # A sheet can come once for each separator, and only its earliest header can win.
        found = [place for place, _, other in headers if sheets[other].name == sheet.name]
        for place, cells in enumerate(sheet.head[: min(found, default=len(sheet.head)) + 1]):
            if recognise({column_name(cell) for cell in cells}):
                headers.append((place, -len(cells), number))
                break
    if not headers:
        return None
    require_one(path, [sheets[number].name for *_, number in headers])
    place, _, number = min(headers)
    return _assemble(path, sheets[number], place)


def require_one(path: Path, names: Sequence[str]) -> None:
    """Refuse a file in which sheets or variables of different names could each be the table."""
    if len(set(names)) > 1:
        found = listed(dict.fromkeys(names))
        message = f"several sheets or variables hold such a table ({found})."
        raise error_in(path, f"{message} Save each as its own file.")


def likely_header(sheets: Sequence[Sheet]) -> list[str]:
    """Return the names in the first of the widest rows."""
    rows = (cells for sheet in sheets for cells in sheet.head if any(map(str.strip, cells)))
    return [clean(cell) for cell in max(rows, key=len, default=[]) if cell.strip()]


def no_header(path: Path, found: Sequence[str], wanted: str) -> NoDataError:
    """Return the error for a file whose columns, `found`, are not those `wanted`."""
    if not found:
        return NoDataError(f"{path}: the file is empty. {wanted}")
    seen = f"The columns seem to be: {listed((name[:40] for name in found), 20)}."
    return NoDataError(f"{path}: no header with the right columns was found. {seen} {wanted}")


def require_table(path: Path, sheets: Sequence[Sheet], recognise: Recogniser, wanted: str) -> Table:
    """As `find_table`, but there must be one."""
    if table := find_table(path, sheets, recognise):
        return table
    raise no_header(path, likely_header(sheets), wanted)


def _assemble(path: Path, sheet: Sheet, skipped: int) -> Table:
    stream = iter(sheet.rows(skipped))
    header = [clean(cell) for cell in next(stream)[1]]
    names = [column_name(cell) for cell in header]
    columns: list[list[str]] = [[] for _ in names]
    lines: list[int] = []
    known, spelt = _Cleaned(), set(map(str.casefold, filter(None, header)))
    if "trial_type" in names:  # some of jsPsych's exports write a lone quotation mark for nothing
        known['"'] = ""
    worded = not all(map(str.isdecimal, spelt))  # under 0, 1, 2, a row of 0, 1, 2 is no header
    for line, raw in stream:
        cells = [known[cell] for cell in raw]
        if not any(cells) or (worded and cells == header):
            continue
        suspect = worded and (cells[0] or cells[-1]).casefold() in spelt
        if suspect and spelt <= set(map(str.casefold, cells)):
            if list(map(column_name, cells)) == names:
                continue
            cause = "the header comes again here, with other columns or in another order"
            raise sheet.error(path, line, f"{cause}. Save each part as its own file.")
        if len(lines) == 1 and cells[0].startswith(_QUALTRICS):
            columns, lines = [[] for _ in names], []
            continue
        if any(cells[len(names) :]) or (names[-1] == "" and any(cells[len(names) - 1 :])):
            raise sheet.error(
                path,
                line,
                "this row has more cells than the header has names. Name the column, or quote "
                "any cell that holds the separator, such as a decimal comma.",
            )
        for column, cell in zip(columns, cells + [""] * (len(names) - len(cells)), strict=False):
            column.append(cell)
        lines.append(line)
        check_cells(path, len(lines), len(names))
    named = {name: column for name, column in zip(names, columns, strict=True) if name}
    repeated = frozenset(name for name, count in Counter(names).items() if name and count > 1)
    codes = {
        column_name(name): {clean(label): code for label, code in labels.items()}
        for name, labels in sheet.codes.items()
    }
    headings = dict(zip(names, header, strict=True))
    return Table(
        path,
        named,
        lines,
        sheet.delimiter,
        repeated,
        sheet.unit,
        codes,
        None,
        headings,
        sheet.row_name,
    )


class _Cleaned(dict[str, str]):
    """Cells by their raw text, so that equal cells are cleaned once and stored once."""

    def __missing__(self, raw: str) -> str:
        return self.setdefault(raw, clean(raw))
