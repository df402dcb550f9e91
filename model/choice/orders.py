"""The orders in which a search without replacement can meet the alternatives."""

from functools import cache
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from metrochoice.model.arrays import Indices
from metrochoice.model.compiled import compiled

Orders = NDArray[np.uint16]

BATCH = 64
_MOST_LISTED = 5
_LEAST_ORDERS = 120


@cache
def search_orders(size: int) -> Indices:
    """Return equally likely orders, one in each row: all of them, up to five alternatives.

    Beyond that there are too many, so this is a fixed sample of 120 or a few more, in which every
    alternative comes at every step equally often, and every order also comes reversed.
    """
    if size <= _MOST_LISTED:
        return np.array(list(permutations(range(size))), dtype=np.int64)
    rng, squares = np.random.default_rng(size), list[Indices]()
    while 2 * size * len(squares) < _LEAST_ORDERS:
        square = (np.arange(size)[:, None] + rng.permutation(size)) % size
        squares.append(rng.permutation(size)[square])
    return np.vstack([*squares, *(square[:, ::-1] for square in squares)]).astype(np.int64)


@cache
def order_table(width: int) -> tuple[Orders, Indices]:
    """Return the orders of all sizes up to `width` as columns, and where each size starts."""
    parts = [search_orders(size) for size in range(1, width + 1)]
    padded = [np.pad(part, ((0, 0), (0, width - part.shape[1]))) for part in parts]
    table = np.ascontiguousarray(np.vstack(padded).T, dtype=np.uint16)
    return table, np.cumsum([0, 0, *map(len, parts)])


@compiled
def batches(sizes: Indices) -> list[Indices]:
    """Return the trials in groups of one size, and of at most `BATCH`.

    A group shares its orders, so an innermost loop over its trials takes several at once.
    """
    groups: list[Indices] = []
    for size in range(1, sizes.max() + 1 if len(sizes) else 0):
        trials = np.flatnonzero(sizes == size)
        for first in range(0, len(trials), BATCH):
            groups.append(trials[first : first + BATCH])
    return groups
