"""Constant-time draws from tabulated laws, by Walker's alias method.

An entry of an alias table packs the chance of staying in its slot (31 bits) above the slot to go
to otherwise (32 bits, exclusive-ored with its own). A draw is then integer arithmetic with no
branch to mispredict. Unsigned indices skip the check for negative ones.
"""

from typing import NamedTuple

import numpy as np

from metrochoice.model.arrays import Flags, Floats, Indices, Vector
from metrochoice.model.compiled import compiled
from metrochoice.model.law import Cells

_WORD = 2**32 - 1


class AliasTables(NamedTuple):
    """`Cells` as alias tables, and an array whose last axis is accepted, start and width."""

    alias: Indices
    cells: Floats


@compiled
def _fill(mass: Floats, alias: Indices) -> None:
    count = mass.shape[1]
    short, tall = np.empty(count, np.int64), np.empty(count, np.int64)
    for row in range(len(mass)):
        height = mass[row] * (count / mass[row].sum())
        shorts = talls = 0
        for slot in range(count):
            if height[slot] < 1:
                short[shorts] = slot
                shorts += 1
            else:
                tall[talls] = slot
                talls += 1
        while shorts and talls:
            shorts -= 1
            low, high = short[shorts], tall[talls - 1]
            alias[row, low] = int(height[low] * 2**31) << 32 | (low ^ high)
            height[high] -= 1 - height[low]
            if height[high] < 1:
                talls -= 1
                short[shorts] = high
                shorts += 1


def alias_tables(mass: Floats) -> Indices:
    """Return a table for each row of `mass`, which has shape (rows, slots)."""
    alias = np.zeros(mass.shape, np.int64)
    _fill(np.ascontiguousarray(mass, dtype=float), alias)
    return alias


def sampler_for(cells: Cells) -> AliasTables:
    """Return the tables that `draw_answer` needs."""
    layout = np.stack([cells.accepted, cells.start, cells.width], axis=-1, dtype=float)
    return AliasTables(alias_tables(cells.mass), np.ascontiguousarray(layout))


@compiled
def draw_slot(alias: Indices, row: int, bits: int) -> int:
    """Turn the low 32 of 64 random `bits` into a slot of `row`."""
    scaled = (bits & _WORD) * alias.shape[1]
    slot = scaled >> 32
    entry = alias[np.uint64(row), np.uint64(slot)]
    moved = ((entry >> 32) - ((scaled & _WORD) >> 1) - 1) >> 63
    return int(slot ^ (entry & _WORD & moved))


@compiled
def draw_answer(alias: Indices, cells: Floats, row: int, bits: int) -> tuple[int, float]:
    """Turn 64 random `bits` into an outcome (1 to accept) and a time from law `row`.

    The high 32 pick the cell, and the low 16 the place in it. Those 16 are the least significant
    to `draw_slot`, so one number serves a whole step of the algorithm.
    """
    own, cell = np.uint64(row * (len(cells) > 1)), np.uint64(draw_slot(alias, row, bits >> 32))
    within = ((bits & 0xFFFF) + 0.5) / 0x10000
    return int(cells[own, cell, 0]), cells[own, cell, 1] + within * cells[own, cell, 2]


@compiled
def draw_answers(
    alias: Indices, cells: Floats, rows: Indices, bits: Indices
) -> tuple[Flags, Vector]:
    """Apply `draw_answer` to each of `rows`."""
    accepted, time = np.empty(len(rows), np.bool_), np.empty(len(rows))
    for k in range(len(rows)):
        accepted[k], time[k] = draw_answer(alias, cells, rows[k], bits[k])
    return accepted, time
