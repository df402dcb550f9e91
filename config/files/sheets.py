"""What every format is turned into first: rows of text, among which a table can be sought."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from warnings import catch_warnings

import numpy as np

from metrochoice.config import limits
from metrochoice.config.errors import InputError, NoDataError, error_in

HEADER_WITHIN = 50

Rows = Iterable[tuple[int, Sequence[str]]]
"""Each row's place in the file, and its cells."""


@dataclass(frozen=True)
class Sheet:
    """`head` holds the rows that could be a header, and `rows(k)` all from `head[k]` on.

    `delimiter` is "" where numbers were stored as numbers, so that no mark in them is in doubt.
    `codes` gives, by column, the number that each label stands for. `row_name` gives a
    DataFrame's own label for a row's number.
    """

    name: str
    head: Sequence[Sequence[str]]
    rows: Callable[[int], Rows]
    delimiter: str = ""
    unit: str = "line"
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    row_name: Callable[[int], str] | None = None

    def error(self, path: Path, line: int, message: str) -> InputError:
        """Return an error about a row."""
        return InputError(f"{path}, {self.unit} {(self.row_name or str)(line)}: {message}")


def cell_text(value: object) -> str:
    """Return a stored value as it would be typed."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(int(value)) if value.is_integer() else str(value)
    if isinstance(value, datetime.time) and not value.second:
        return f"{value.hour}:{value.minute:02d}"
    return "" if value is None else str(value)


def sheet_of_columns(
    name: str,
    columns: Sequence[tuple[str, Sequence[str]]],
    codes: Mapping[str, Mapping[str, str]] | None = None,
) -> Sheet:
    """Return a sheet of named columns, whose rows are numbered from 1 as their program shows."""
    header = [heading for heading, _ in columns]

    def rows(skipped: int) -> Rows:
        body = zip(*(cells for _, cells in columns), strict=True)
        return islice(enumerate(chain([header], body)), skipped, None)

    return Sheet(name, [header], rows, "", "row", codes or {})


def check_cells(path: Path, rows: int, columns: int) -> None:
    """Refuse a table that is over the limit."""
    if rows * columns > limits.TABLE_CELLS:
        raise error_in(path, f"it is over the limit of {limits.TABLE_CELLS:,} cells. Split it.")


@contextmanager
def library_reading(path: Path, kind: str) -> Iterator[None]:
    """Turn the many ways in which a library fails on a damaged file into one clear error."""
    try:
        with catch_warnings(action="ignore"):  # about styles, attributes and the like
            yield
    except InputError:
        raise
    except ImportError as error:
        raise error_in(
            path,
            f"reading this {kind} needs a library that is not installed ({error.name}). Run "
            'python -m pip install "metrochoice[formats]" (in a copy of the repository, '
            '".[formats]"), or save the table as CSV.',
        ) from None
    except Exception as error:
        cure = "Save it again, or as CSV."
        raise NoDataError(f"{path}: this is not a readable {kind} ({error}). {cure}") from None
