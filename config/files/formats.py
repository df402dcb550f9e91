"""The binary formats that a table of data may come in."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from metrochoice.config.files.matlab import matlab_sheets
from metrochoice.config.files.sheets import Sheet, library_reading
from metrochoice.config.files.statistics_packages import parquet_sheets, r_sheets, readstat_sheets
from metrochoice.config.files.workbooks import workbook_sheets


@dataclass(frozen=True)
class Format:
    """A file is known by how it begins, or else by its suffix."""

    name: str
    suffixes: tuple[str, ...]
    marks: tuple[bytes, ...]
    read: Callable[[Path, bytes, str | None], list[Sheet]]


FORMATS = (
    Format("workbook", (".xlsx",), (), lambda path, data, _: workbook_sheets(path, data)),
    Format(
        "SPSS file", (".sav", ".zsav"), (b"$FL2@", b"$FL3@"), partial(readstat_sheets, "read_sav")
    ),
    Format("Stata file", (".dta",), (b"<stata_dta>",), partial(readstat_sheets, "read_dta")),
    Format("R file", (".rdata", ".rda", ".rds"), (b"RDX2\n", b"RDX3\n"), r_sheets),
    Format("MATLAB file", (".mat",), (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"), matlab_sheets),
    Format("Parquet file", (".parquet", ".pq"), (b"PAR1\x15",), parquet_sheets),
)
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
DATA_SUFFIXES = (
    *TEXT_SUFFIXES,
    *(suffix for kind in FORMATS for suffix in kind.suffixes),
    *JSON_SUFFIXES,
)
"""The files that a folder stands for. Of copies in several formats, the earliest here is read."""


def binary_sheets(path: Path, data: bytes, encoding: str | None) -> list[Sheet] | None:
    """Return what could be tables in a file, or None if it is to be read as text."""
    marked = (kind for kind in FORMATS if data.startswith(kind.marks))
    named = (kind for kind in FORMATS if path.suffix.lower() in kind.suffixes)
    if not (data and (kind := next(marked, None) or next(named, None))):
        return None
    with library_reading(path, kind.name):
        return kind.read(path, data, encoding)
