"""A pandas DataFrame as a sheet, so that it is read as a file with the same cells would be."""

import datetime
import json
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from metrochoice.config.errors import InputError
from metrochoice.config.files.sheets import Sheet, cell_text, check_cells, sheet_of_columns

if TYPE_CHECKING:
    import pandas as pd

_BOOLEANS = {"True": "1", "False": "0"}
_NO_HEADING = "Unnamed: 0"  # what pd.read_csv calls a column of row names


def is_frame(value: object) -> TypeGuard["pd.DataFrame"]:
    """Say whether something is a DataFrame, without the wait for pandas to load."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def wrong_source(value: object, argument: str) -> InputError:
    """Return the error for something that is neither a path nor a DataFrame."""
    kind, cure = type(value), "Make a table of it with pd.DataFrame(...), with named columns."
    if hasattr(value, "to_pandas"):
        cure = "Convert it with .to_pandas()."
    elif hasattr(value, "to_frame"):
        cure = "Give the whole DataFrame, or list(...) of it if it holds paths."
    elif hasattr(value, "read") or not isinstance(value, Iterable):
        cure = "Give one of those."
    name = f"{kind.__module__.partition('.')[0]}.{kind.__name__}".removeprefix("builtins.")
    return InputError(f"{argument}: a path or a pandas DataFrame is needed, not {name}. {cure}")


@dataclass(frozen=True, eq=False)
class GivenFrame:
    """A DataFrame in place of a file. `path` is only what messages call it."""

    path: Path
    frame: "pd.DataFrame"

    def __str__(self) -> str:
        return str(self.path)

    def sheet(self) -> Sheet:
        """Return the frame as a sheet whose rows are known by their labels in the index."""
        index = self.frame.index

        def row_name(number: int) -> str:
            label = index[number - 1 : number].tolist()[0]
            return f"{label!r}{f' (position {number - 1})' * (not index.is_unique)}"

        return replace(frame_sheet(self.path, "", self.frame), row_name=row_name)


def frame_sheet(
    path: Path, name: str, frame: Any, labels: Mapping[str, Mapping[Any, str]] | None = None
) -> Sheet:
    """Return a DataFrame as a sheet, with its index first if that says anything.

    A column shows its `labels` if each of its values has one of its own.
    """
    check_cells(path, *frame.shape)
    columns = [(_heading(heading), _texts(column)) for heading, column in frame.items()]
    codes = {}
    for place, (heading, cells) in enumerate(columns):
        given = {cell_text(code): label for code, label in (labels or {}).get(heading, {}).items()}
        back = {given[cell]: cell for cell in set(cells) if given.get(cell)}
        if back and len(back) == len(set(cells) - {""}):
            columns[place], codes[heading] = (heading, [given.get(c, "") for c in cells]), back
        elif frame.iloc[:, place].dropna().infer_objects().dtype.kind == "b":
            codes[heading] = _BOOLEANS
    return sheet_of_columns(name, _index_columns(frame.index, columns) + columns, codes)


def _heading(label: object) -> str:
    """The levels of a heading, as a pivot leaves them, are joined: ('item', 1) is item_1."""
    if isinstance(label, tuple):
        return "_".join(filter(None, map(_text, label)))
    return "" if (text := _text(label)) == _NO_HEADING else text


def _index_columns(index: Any, columns: list[tuple[str, list[str]]]) -> list[tuple[str, list[str]]]:
    """Return an index's levels, less plain row numbers and copies of a column."""
    found = []
    for number, name in enumerate(index.names):
        cells = _texts(index.get_level_values(number).to_series())
        if name is not None:
            found.append((_heading(name), cells))
        elif set(cells) == {heading for heading, _ in columns}:  # the rows of a win matrix
            found.append(("", cells))
        elif index.nlevels > 1 and number < index.nlevels - 1:  # as from pd.concat(keys=people)
            found.append((f"index_{number}", cells))
        elif not all(cell.isdecimal() for cell in cells):
            found.append(("index" * (len(set(cells)) < len(cells)), cells))
    return [column for column in found if column not in columns]


def _texts(column: Any) -> list[str]:
    """Return a column's cells as text that loses no digit."""
    if column.dtype == "category":
        names = [*_texts(column.cat.categories.to_series()), ""]
        return [names[code] for code in column.cat.codes.tolist()]
    if getattr(column.dtype, "numpy_dtype", column.dtype) == np.float32:
        values = column.to_numpy(np.float32, na_value=np.nan)  # or 1.2 is 1.2000000476837158
    else:
        values = column.astype(object)
    return ["" if gone else _text(value) for value, gone in zip(values, column.isna(), strict=True)]


def _text(value: object) -> str:
    """A duration is in seconds, and a list of several things is written as JSON."""
    if isinstance(value, str | int | float):
        return cell_text(value)
    import pandas as pd

    if pd.api.types.is_list_like(value) and not isinstance(value, Mapping):
        parts = list(map(_text, value))  # type: ignore[call-overload]
        parts = sorted(parts) if isinstance(value, set | frozenset) else parts
        return json.dumps(parts, ensure_ascii=False) if len(parts) > 1 else "".join(parts)
    if pd.isna(value):
        return ""
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return cell_text(pd.Timedelta(value) / pd.Timedelta(seconds=1))
    return (
        value.decode("utf-8", "backslashreplace") if isinstance(value, bytes) else cell_text(value)
    )
