"""A short memory for costly functions of arrays."""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., object])
_CALLS, _MOST_BYTES = 8, 2**25


def remembered(function: Function) -> Function:
    """Return the same result again for equal arrays, which callers must then leave unchanged.

    A fit moves one parameter at a time, and most of those for times leave the choice as it was.
    Of very large arrays, fewer calls are kept.
    """
    calls: deque[tuple[list[bytes], object]] = deque(maxlen=_CALLS)

    def recall(*arrays: Any) -> object:
        key = [array.tobytes() for array in (np.array([a.size for a in arrays]), *arrays)]
        for earlier, result in list(calls):
            if earlier == key:
                return result
        calls.appendleft((key, result := function(*arrays)))
        while len(calls) > 2 and len(calls) * sum(map(len, key)) > _MOST_BYTES:
            calls.pop()
        return result

    return cast(Function, recall)
