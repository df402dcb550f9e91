"""The renewal equation for thousands of small empirical laws at once, on a coarse grid.

Resampling needs this; a prediction that is reported comes from `deadline.py`.
"""

from typing import NamedTuple

import numpy as np

from metrochoice.model.algorithm import Process
from metrochoice.model.arrays import Flags, Floats, Indices, Vector
from metrochoice.model.compiled import compiled
from metrochoice.model.exploration import without_self_proposals
from metrochoice.model.stopping import Deadline


class Replays(NamedTuple):
    """Weighted comparisons, in order of `table`. Each table's weights sum to 1 for each pair."""

    table: Indices
    proposal: Indices
    incumbent: Indices
    accepted: Flags
    time: Vector
    weight: Vector


@compiled
def _renew(
    bounds: Indices,
    source: Indices,
    target: Indices,
    ticks: Indices,
    chance: Vector,
    first: Vector,
    last: int,
) -> Floats:
    size = len(first)
    choice = np.zeros((len(bounds) - 1, size))
    # The chance that a comparison starts, by tick and incumbent. One that would end after the
    # last tick lands in the second half, which is never read.
    starts = np.empty((2 * last + 2) * size)
    for table in range(len(choice)):
        part = slice(bounds[table], bounds[table + 1])
        held, weight = source[part], chance[part]
        onward = ticks[part] * size + target[part]
        starts[:] = 0
        for j in range(size):
            starts[j] = first[j]
        for tick in range(last):
            now = starts[tick * size :]
            for k in range(len(held)):
                now[np.uint64(onward[k])] += now[np.uint64(held[k])] * weight[k]
        for place in range(size, (last + 1) * size):
            starts[place] += starts[place - size]
        for k in range(bounds[table], bounds[table + 1]):
            unfinished = starts[last * size + source[k]]
            if ticks[k] <= last:
                unfinished -= starts[(last - ticks[k]) * size + source[k]]
            choice[table, source[k]] += chance[k] * unfinished
    return choice


def replay_deadline(process: Process, replays: Replays, tables: int, ticks: int) -> Floats:
    """Return each table's choice at the deadline, of shape (tables, n), on a grid of `ticks`."""
    assert isinstance(process.stop, Deadline)
    step = process.stop.seconds / (ticks + 0.5)
    proposed = without_self_proposals(process.exploration)[replays.proposal, replays.incumbent]
    choice = _renew(
        np.searchsorted(replays.table, np.arange(tables + 1)),
        replays.incumbent,
        np.where(replays.accepted, replays.proposal, replays.incumbent),
        np.rint(replays.time / step).clip(1, ticks + 1).astype(np.int64),
        replays.weight * proposed,
        process.first,
        ticks,
    )
    return choice.clip(0, 1)
