"""Tables of counts that share the data's sufficient statistics, for exact conditional tests.

A table is a flow on a graph, and pushing counts round a cycle leaves every node's total as it was.
Under a log-linear null, a table's conditional probability is proportional to 1 / Π count!
(Diaconis and Sturmfels, 1998). Tables are drawn by Besag and Clifford's (1989) parallel method:
run a reversible chain from the data to a hub, and then afresh from the hub to each table. The data
and the tables are then exchangeable, so p-values are exact however slowly the chain mixes.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metrochoice.model.arrays import Floats, Indices
from metrochoice.model.compiled import compiled

NO_CELL = -1
_STEPS_PER_EDGE = 10  # more can only add power
_MEAN_LENGTH = 8  # of the cycles, for storage
_CELLS_AT_ONCE = 500_000
_TABULATED = 256
_LOG_FACTORIALS = np.array([math.inf, *map(math.lgamma, range(1, _TABULATED + 1))])


class Graph(NamedTuple):
    """E edges, of which `ends` (E, 2) are the nodes.

    One unit of flow from the first node to the second adds 1 to the cells `cells[e, 0]` of the flat
    table, and takes 1 from `cells[e, 1]`; these are (E, 2, 2), padded with `NO_CELL`. `room` (E,)
    bounds the range of each edge's flow, and must be the same for all the tables.
    """

    ends: Indices
    cells: Indices
    room: Indices


@compiled
def _random_cycles(
    first: Indices,
    source: Indices,
    target: Indices,
    place: Indices,
    arcs: Indices,
    starts: Indices,
    rng: np.random.Generator,
) -> int:
    """Walk until the path meets itself. Fill in the cycles' `arcs` and `starts`, and count them.

    Arcs are sorted by `source`, and those of node v run from `first[v]`. `place` is −1 by node.
    """
    found = 0
    for _ in range(len(starts) - 1):
        if starts[found] + len(place) > len(arcs):
            break
        path = arcs[starts[found] :]
        origin = node = source[int(rng.random() * len(source))]
        previous, length = -1, 0
        while place[node] < 0 and (first[node + 1] - first[node] > 1 or length == 0):
            place[node] = length
            arc = first[node] + int(rng.random() * (first[node + 1] - first[node]))
            while target[arc] == previous:
                arc = first[node] + int(rng.random() * (first[node + 1] - first[node]))
            if length > 1 and rng.random() < 0.5:  # short cycles are the likeliest to have room
                for home in range(first[node], first[node + 1]):
                    arc = home if target[home] == origin else arc
            path[length], previous, node, length = arc, node, target[arc], length + 1
        loop = place[node]
        for k in range(length):
            place[source[path[k]]] = -1
        if loop >= 0:
            for k in range(length - loop):
                path[k] = path[k + loop]
            starts[found + 1] = starts[found] + length - loop
            found += 1
    return found


@compiled
def _log_factorial(count: int) -> float:
    """It is infinite for a negative count, so that no step leads to one."""
    if count >= _TABULATED:
        return math.lgamma(count + 1)
    return float(_LOG_FACTORIALS[np.uint64(max(count, -1) + 1)])


@compiled
def _walk(
    tables: Indices,
    cells: Indices,
    signs: Indices,
    starts: Indices,
    reach: Floats,
    tilt: Floats,
    steps: int,
    rng: np.random.Generator,
) -> None:
    """Take Metropolis steps in each table. Move m shifts the cells from `starts[m]` on.

    `tilt[m]` is the log of the factor by which a unit of that move multiplies a table's weight.
    """
    for row in range(len(tables)):
        table = tables[row]
        for _ in range(steps):
            draw = rng.random() * 2 * len(reach)
            whole = int(draw)  # it picks the move and its direction, and the rest its size
            move = np.uint64(whole >> 1)
            size = int(math.exp((draw - whole) * reach[move])) if reach[move] > 1 else 1
            shift = size * (2 * (whole & 1) - 1)
            log_ratio, own = shift * tilt[move], range(starts[move], starts[np.uint64(move + 1)])
            for k in own:
                old = table[np.uint64(cells[np.uint64(k)])]
                log_ratio += _log_factorial(old) - _log_factorial(old + shift * signs[np.uint64(k)])
            if log_ratio > -rng.standard_exponential():
                for k in own:
                    table[cells[k]] += shift * signs[k]


def _moves(
    graph: Graph, rng: np.random.Generator
) -> tuple[Indices, Indices, Indices, Floats] | None:
    """Return `_walk`'s moves, chosen without regard to the table; or None if there is no cycle."""
    ends, cells, room = (part[graph.room > 0] for part in graph)
    if not len(ends):
        return None
    both, cells = np.vstack([ends, ends[:, ::-1]]), np.vstack([cells, cells[:, ::-1]])
    order = np.argsort(both[:, 0], kind="stable")
    source, target = both[order, 0], both[order, 1]
    first = np.searchsorted(source, np.arange(source[-1] + 2))
    starts = np.zeros(_STEPS_PER_EDGE * len(both) + 1, np.int64)
    arcs = np.empty(_MEAN_LENGTH * len(starts) + len(first), np.int64)
    if not (
        found := _random_cycles(first, source, target, np.full_like(first, -1), arcs, starts, rng)
    ):
        return None
    starts, arcs = starts[: found + 1], arcs[: starts[found]]
    touched = cells[order[arcs]].reshape(-1, 4)
    real = touched != NO_CELL
    signs = np.broadcast_to([1, 1, -1, -1], real.shape)[real]
    reach = np.log(np.minimum.reduceat(np.tile(room, 2)[order[arcs]], starts[:-1])) / 2
    return touched[real], signs, np.append(0, real.sum(axis=1).cumsum())[starts], reach


def conditional_tables(
    table: Floats, graph: Graph, count: int, rng: np.random.Generator, tilt: Floats | None = None
) -> Iterator[Floats]:
    """Yield `count` tables like `table`, in batches along a new first axis.

    `tilt`, shaped like `table`, multiplies a table's weight by exp(Σ tilt × count).
    """
    hub, moves = np.rint(table).astype(np.int64).reshape(1, -1), _moves(graph, rng)
    steps = _STEPS_PER_EDGE * int(np.count_nonzero(graph.room))
    if moves:
        cells, signs, starts, _ = moves
        by_cell = np.zeros(table.size) if tilt is None else tilt.ravel()
        by_move = np.add.reduceat(by_cell[cells] * signs, starts[:-1])
        _walk(hub, *moves, by_move, steps, rng)
    at_once = max(1, _CELLS_AT_ONCE // hub.size)
    for done in range(0, count, at_once):
        tables = np.repeat(hub, min(at_once, count - done), axis=0)
        if moves:
            _walk(tables, *moves, by_move, steps, rng)
        yield tables.reshape(-1, *table.shape).astype(float)
