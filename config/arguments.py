"""Checks of the arguments of public functions. NumPy's numbers and arrays count as Python's."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from os import PathLike
from pathlib import Path

from metrochoice.config.errors import InputError


def _refusal(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{name}: {value!r} cannot be used. Give {wanted}.")


def whole(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return a whole number from `least` to `most`, or raise `InputError`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number and (most is None or number <= most):
            return number
    span = f"of {least:,} or more" if most is None else f"from {least:,} to {most:,}"
    raise _refusal(name, value, f"a whole number {span}")


def real(name: str, value: object, least: float, most: float) -> float:
    """Return a number from `least` to `most`, or raise `InputError`."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most:
        return float(value)
    span = f"of {least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
    raise _refusal(name, value, f"a number {span}")


def as_path(name: str, value: object) -> Path:
    """Return a path in which a leading `~` is the home folder, as it is for pandas and a shell."""
    if not isinstance(value, str | PathLike):
        raise InputError(f"{name}: a path is needed, not {type(value).__name__}.")
    path = Path(value)
    return path.expanduser() if path.parts[:1] == ("~",) else path


def several(value: object) -> list[object]:
    """Return the items of a list, a range or an array. Anything else is one item, and None none."""
    single = isinstance(value, str) or getattr(value, "ndim", None) == 0
    if isinstance(value, Iterable) and not single:
        return list(value)
    return [] if value is None else [value]


def words(name: str, value: object) -> list[str]:
    """Return each word once, from a list or from one text with commas between them."""
    found = []
    for item in several(value):
        if not isinstance(item, str):
            raise _refusal(name, item, "a name, or a list of names")
        found += [word.strip() for word in item.split(",") if word.strip()]
    return list(dict.fromkeys(found))
