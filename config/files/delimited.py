"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from metrochoice.config import limits
from metrochoice.config.errors import NoDataError, error_in
from metrochoice.config.files.sheets import HEADER_WITHIN, Rows, Sheet

_MARKS = ",;\t|"


def text_sheets(path: Path, text: str, marks: str = _MARKS) -> list[Sheet]:
    """Return the text as each separator would split it. The header shows which is right."""
    text = text.rstrip("\x1a\x00")  # an old end-of-file mark, or what a power cut leaves
    if text[-9:].rstrip().endswith("\n```"):  # the end of a code fence, copied with the table
        text = text.rstrip().removesuffix("```")
    csv.field_size_limit(limits.STUDY_BYTES)
    head = io.StringIO(text[:1_000_000], newline=None).readlines()[:HEADER_WITHIN]
    return [
        Sheet(
            "",
            [next(csv.reader([line], delimiter=mark, skipinitialspace=True), []) for line in head],
            partial(_split, path, text, mark),
            mark,
        )
        for mark in marks
    ]


def data_sheets(path: Path, text: str) -> list[Sheet]:
    """As `text_sheets`, and also as R's write.table or a script's print statements save a table.

    These may separate by spaces. R gives no heading to its first column, the rows' names.
    """
    header = re.split("[\r\n]", text[:1_000_000], maxsplit=1)[0]
    if '" "' in header or not set(header) & set(_MARKS):
        (sheet,) = text_sheets(path, text, " ")
    elif header.startswith('"'):
        (sheet,) = text_sheets(path, text, max(_MARKS, key=header.count))
    else:
        return text_sheets(path, text)
    names, *rows = [cells for cells in sheet.head if cells] or [[]]
    widths, quoted = {len(cells) for cells in rows}, header.startswith('"') and '\n"' in text
    if quoted and widths == {len(names) + 1} and any(cells[-1] for cells in rows):
        if len({cells[0] for cells in rows}) == len(rows):
            return text_sheets(path, f'""{sheet.delimiter}{text}', sheet.delimiter)
    elif sheet.delimiter == " " and len(names) > 1 and widths == {len(names)}:
        return [*text_sheets(path, text), sheet]
    return text_sheets(path, text)


def _split(path: Path, text: str, delimiter: str, skipped: int) -> Rows:
    lines = io.StringIO(text, newline=None)
    for _ in range(skipped):
        lines.readline()
    finished, width = False, 0
    spanned: list[str] = []

    def feed() -> Iterator[str]:
        nonlocal finished
        for source in lines:
            spanned.append(source)
            yield source
        finished = True

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    line = skipped + 1
    try:
        for cells in reader:
            if finished:  # the reader ran off the end in the middle of a cell
                raise csv.Error
            width = width or len(cells)
            if (
                len(spanned) > 1
                and width > 2
                and all(source.count(delimiter) == width - 1 for source in spanned)
            ):
                cause = f"a quotation mark joins {len(spanned)} lines that each look like a row"
                raise error_in(path, f"{cause}. Remove it, or save the table as xlsx.", line)
            spanned.clear()
            yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error:
        error = error_in(path, "a quotation mark is never closed. Close or remove it.", line)
        cut_short = not text.endswith(("\n", "\r"))
        raise (NoDataError(error) if cut_short else error) from None
