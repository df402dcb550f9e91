"""MATLAB's files: tables, structs, cell arrays, vectors of one length, and plain matrices."""

import io
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from metrochoice.config.files.frames import frame_sheet
from metrochoice.config.files.sheets import Sheet, cell_text, check_cells, sheet_of_columns

Column = tuple[str, list[str]]

_ANSWER = re.compile(r"^(choices?|chosen.*|resp|responses?|winner|rts?|rt_ms)$", re.IGNORECASE)


def matlab_sheets(path: Path, data: bytes, _encoding: str | None) -> list[Sheet]:
    """Return all that could be a table. Columns with no names are column_1, column_2 and so on."""
    has_objects = bool(data[116:124].strip(b"\0 "))  # the header says where they are kept
    is_hdf5 = data[124:128] in (b"\0\2IM", b"\2\0MI")  # version 7.3, in either byte order
    if has_objects or is_hdf5:
        variables = _load_with_objects(path)
    else:
        from scipy.io import loadmat, whosmat

        sizes = whosmat(io.BytesIO(data))
        check_cells(path, 1, sum(math.prod(shape) for _, shape, _ in sizes))
        variables = loadmat(io.BytesIO(data))
    named = {name: value for name, value in variables.items() if not name.startswith("__")}
    return list(_from_fields(path, "", named))


def _load_with_objects(path: Path) -> Any:
    """SciPy reads neither version 7.3 nor objects, such as tables and strings."""
    import pandas as pd

    with pd.option_context("future.infer_string", True):  # which importing mat-io would leave on
        import matio

        sizes = matio.whosmat(str(path)).values()
        check_cells(path, 1, sum(math.prod(shape or ()) for shape, _ in sizes))
        return matio.load_from_mat(str(path))


def _text(value: Any) -> str:
    """MATLAB wraps every value in an array. One of several values is a menu."""
    if isinstance(value, np.ndarray):
        return "|".join(_text(item) for item in value.flat) if not value.dtype.names else ""
    return cell_text(value)


def _columns(name: str, array: Any) -> list[Column]:
    """Return a vector as a column, and a matrix as name_1, name_2 and so on."""
    if array.ndim < 2 or 1 in array.shape:
        return [(name, [_text(value) for value in array.flat])]
    return [(f"{name}_{k}", list(map(_text, cells))) for k, cells in enumerate(array.T, start=1)]


def _from_fields(path: Path, name: str, fields: Mapping[str, Any]) -> Iterator[Sheet]:
    """Yield the table that a struct's or a file's vectors make, and those that it contains."""
    import pandas as pd

    columns: list[Column] = []
    for key, given in fields.items():
        inner = f"{name}.{key}" if name else key
        value = np.asarray(given, dtype=object) if isinstance(given, pd.Categorical) else given
        if isinstance(value, pd.DataFrame):
            yield frame_sheet(path, inner, value.map(_unwrapped))
        elif not isinstance(value, np.ndarray) or value.ndim > 2 or not value.size:
            continue
        elif (names := value.dtype.names) and value.size == 1:
            yield from _from_fields(path, inner, {field: value.flat[0][field] for field in names})
        elif names and (runs := _runs_of_trials(path, value)):
            yield sheet_of_columns(inner, runs)
        elif names:
            check_cells(path, value.size, len(names))
            entries = [(field, list(map(_text, value[field].flat))) for field in names]
            yield sheet_of_columns(inner, entries)
        else:
            check_cells(path, 1, value.size)
            columns += (own := _columns(key, value))
            if len(own) > 1:
                yield _from_matrix(inner, [cells for _, cells in own], value, fields)
    lengths = Counter(len(cells) for _, cells in columns)
    single = [column for column in columns if len(column[1]) == 1]
    for length in (length for length, count in lengths.items() if length > 1 and count > 1):
        together = [column for column in columns if len(column[1]) == length]
        constants = [(heading, cells * length) for heading, cells in single]
        check_cells(path, length, len(together))
        yield sheet_of_columns(f"{name or 'vectors'} of {length}", together + constants)


def _runs_of_trials(path: Path, array: Any) -> list[Column] | None:
    """Return the columns of a struct array in which each element holds many trials, as vectors.

    An element that is one trial can have vectors too, such as its menu, but only one answer.
    """
    fields = {name: [np.ravel(one) for one in array[name].flat] for name in array.dtype.names}
    sizes = {name: tuple(map(len, parts)) for name, parts in fields.items()}
    single = [name for name in fields if max(sizes[name]) <= 1]
    shapes = Counter(size for name, size in sizes.items() if name not in single)
    if not shapes or any(map(_ANSWER.search, single)):
        return None
    ((lengths, together),) = shapes.most_common(1)
    vectors = [name for name in fields if sizes[name] == lengths]
    if together < 2 or not (max(lengths) > array.size or any(map(_ANSWER.search, vectors))):
        return None
    check_cells(path, sum(lengths), len(fields))
    constants = {name: list(map(_text, fields[name])) for name in single}
    constants.setdefault("element_id", [str(k + 1) for k in range(array.size)])
    return [(name, [_text(one) for part in fields[name] for one in part]) for name in vectors] + [
        (name, np.repeat(cells, lengths).tolist()) for name, cells in constants.items()
    ]


def _unwrapped(value: Any) -> Any:
    return _text(value) if isinstance(value, np.ndarray) else value


def _is_text(array: Any) -> bool:
    return all(np.asarray(item).dtype.kind in "UT" or not np.size(item) for item in array.flat)


def _from_matrix(name: str, body: list[list[str]], matrix: Any, beside: Mapping[str, Any]) -> Sheet:
    """A cell array's first row may name its columns, and so may a list of names beside a matrix."""
    if matrix.dtype == object and _is_text(matrix[0]):
        return sheet_of_columns(name, [(cells[0], cells[1:]) for cells in body])
    lists = [
        list(map(_text, other.flat))
        for other in beside.values()
        if isinstance(other, np.ndarray) and other.size == len(body) and _is_text(other)
    ]
    names = lists[0] if len(lists) == 1 else [f"column_{k + 1}" for k in range(len(body))]
    return sheet_of_columns(name, list(zip(names, body, strict=True)))
