"""Numba's compiler, as a decorator that keeps a function's type."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk where possible."""
    return _with_options(function)


def inlined(function: Function) -> Function:
    """Compile `function` into the body of each caller, whose loops may then run in parallel."""
    return _with_options(function, fastmath={"contract"}, forceinline=True)


def vectorised(function: Function) -> Function:
    """Like `inlined`, where no NaN can occur. A real factor of a complex number then costs less."""
    return _with_options(function, fastmath={"contract", "nnan", "nsz"}, forceinline=True)


def _with_options(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # no folder is writable, as on some managed lab machines
        return cast(Function, numba.njit(error_model="numpy", **options)(function))
