"""Findings are frozen dataclasses. This is where they become JSON."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from metrochoice.analysis.data import Record
from metrochoice.model.arrays import Floats, Indices

PRIVATE = {"json": "omit"}
"""Metadata of a field that the group's tests need, and the JSON leaves out."""
INLINE = {"json": "inline"}
"""Metadata of a field whose own keys go beside those of its owner."""

ByName = dict[str, float]
Rows = Iterator[tuple[str, Record]]
"""Rows of the result tables, each with its table's name."""


@dataclass(frozen=True)
class Interval:
    """An estimate with 95% limits. NaN stands for what is unknown."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def named(names: Sequence[str], values: Floats | Indices) -> ByName:
    """Return values by alternative."""
    return dict(zip(names, values.tolist(), strict=True))


def to_json(finding: object) -> Any:
    """Return plain JSON values, with None for any number that is not finite."""
    if isinstance(finding, float):
        return float(finding) if math.isfinite(finding) else None
    if isinstance(finding, str | int | None):
        return finding
    if isinstance(finding, np.generic):
        return to_json(finding.item())
    if isinstance(finding, Mapping):
        return {key: to_json(item) for key, item in finding.items()}
    if isinstance(finding, list | tuple):
        return [to_json(item) for item in finding]
    if not is_dataclass(finding):
        raise TypeError(f"{type(finding).__name__} has no form in JSON")
    record: dict[str, Any] = {}
    for part in fields(finding):
        if part.metadata == INLINE:
            record |= to_json(getattr(finding, part.name))
        elif part.metadata != PRIVATE:
            record[part.name] = to_json(getattr(finding, part.name))
    return record


def scalars(record: Record, prefix: str = "") -> Record:
    """Return the entries of a record that fit in a table's cells."""
    return {
        prefix + key: value for key, value in record.items() if not isinstance(value, dict | list)
    }
