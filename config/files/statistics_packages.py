"""Files of SPSS, Stata, R and Parquet, through the libraries of the `formats` extra."""

import bz2
import gzip
import io
import lzma
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from metrochoice.config import limits
from metrochoice.config.errors import NoDataError, error_in
from metrochoice.config.files.frames import frame_sheet
from metrochoice.config.files.sheets import Sheet, check_cells
from metrochoice.config.files.tables import RESHAPING

_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


def readstat_sheets(reader: str, path: Path, data: bytes, encoding: str | None) -> list[Sheet]:
    """Read with one of pyreadstat's functions. Values declared missing come out empty."""
    import pyreadstat

    read = getattr(pyreadstat, reader)
    about = read(io.BytesIO(data), metadataonly=True, encoding=encoding)[1]
    check_cells(path, about.number_rows or 0, about.number_columns)
    most = limits.TABLE_CELLS // max(about.number_columns, 1) + 1  # some files state no length
    frame, about = read(io.BytesIO(data), encoding=encoding, row_limit=most)
    for name, kind in about.readstat_variable_types.items():
        if kind == "float":  # or 1.2 would come out as 1.2000000476837158
            frame[name] = frame[name].astype(np.float32)
    return [frame_sheet(path, "", frame, about.variable_value_labels)]


def parquet_sheets(path: Path, data: bytes, _encoding: str | None) -> list[Sheet]:
    """Read a Parquet file."""
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(data))
    about = file.metadata
    check_cells(path, about.num_rows, about.num_columns)
    check_unpacked(
        path, sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    )
    return [frame_sheet(path, "", file.read().to_pandas(integer_object_nulls=True))]


def check_unpacked(path: Path, size: int) -> None:
    """Refuse a compressed file that would be too large."""
    if size > limits.UNPACKED_BYTES:
        most = limits.UNPACKED_BYTES // 10**6
        raise error_in(path, f"unpacked, it is over the limit of {most} MB. Save the table alone.")


def r_sheets(path: Path, data: bytes, encoding: str | None) -> list[Sheet]:
    """Return the data frames and named matrices of an RData or RDS file. No R code is run."""
    import rdata

    while unpacker := next((u for mark, u in _UNPACKERS.items() if data.startswith(mark)), None):
        with unpacker.open(io.BytesIO(data)) as file:
            data = file.read(limits.UNPACKED_BYTES + 1)
        check_unpacked(path, len(data))
    parsed = rdata.parser.parse_data(data, extension=".rda" if data[:2] == b"RD" else ".rds")
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "factor": _factor, "ordered": _factor}
    classes["data.frame"] = _data_frame
    content = rdata.conversion.convert(
        parsed, constructor_dict=classes, default_encoding=encoding or "utf-8"
    )
    sheets = list(_r_tables(path, "", content))
    arrays = content.values() if isinstance(content, dict) else [content]
    if not sheets and any(getattr(one, "ndim", 0) > 2 for one in arrays):
        found = "it holds an array of several matrices, such as one of wins for each person"
        raise NoDataError(f"{path}: {found}. Such data are not read as they stand. {RESHAPING}")
    return sheets


def _data_frame(columns: Any, attributes: Mapping[str, Any]) -> Any:
    """A column may itself be a matrix or a data frame. Its parts are named as R's CSV has them."""
    import pandas as pd
    import rdata

    if isinstance(columns, dict):
        flat = {}
        for name, column in columns.items():
            if getattr(column, "ndim", 1) == 2:
                parts = column.to_pandas() if hasattr(column, "to_pandas") else pd.DataFrame(column)
                for label, part in parts.items():
                    end = label + 1 if isinstance(label, int) else label
                    flat[f"{name}.{end}" if parts.shape[1] > 1 else name] = part.array
            elif getattr(column, "ndim", 1) == 1:
                flat[name] = column
        columns = flat
    return rdata.conversion.DEFAULT_CLASS_MAP["data.frame"](columns, attributes)


def _factor(codes: Any, attributes: Mapping[str, Any]) -> Any:
    """Some writers give a missing value the code 0, which rdata would take as the last level."""
    levels = np.array([None, *attributes["levels"]], dtype=object)
    return levels[np.maximum(np.ma.filled(codes, 0), 0)]


def _r_tables(path: Path, name: str, value: Any) -> Iterator[Sheet]:
    import pandas as pd

    if isinstance(value, dict):
        for key, item in value.items():
            yield from _r_tables(path, f"{name}${key}" if name else str(key), item)
    elif isinstance(value, pd.DataFrame):
        yield frame_sheet(path, name, value)
    elif hasattr(value, "to_pandas") and value.ndim == 2:  # a matrix with dimnames
        yield frame_sheet(path, name, value.to_pandas().rename_axis(None))
