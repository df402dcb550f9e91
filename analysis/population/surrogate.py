"""Polynomials that stand for the cells' likelihoods, and cost far less to evaluate.

A cell has one for its log likelihood, or one for the log odds of each kind of trial. The result
never rises much above the best exact value seen, and falls steeply beyond the points of the fit.
"""

import math
from typing import NamedTuple

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.compiled import compiled

_EDGE_SLOPE = 3.0  # for each unit of arc length, as three standard errors from a peak


class Surrogate(NamedTuple):
    """All the cells' polynomials, in arrays that compiled code can take.

    A cell's row of `sizes` says how many axes, terms, kinds of trial and coefficients it has, each
    after those of the cell before. An axis's `table` gives the polynomial's variable at the points
    of its `grid`. Its `ranges` are the least and the greatest value that the fit saw, and the arc
    length of one unit. Each term but the first is its `parent` term times one `variable`.
    """

    person: Indices
    ceiling: Vector
    sizes: Indices
    loadings: Floats
    grid: Floats
    table: Floats
    ranges: Floats
    parent: Indices
    variable: Indices
    repeats: Vector
    coefficient: Vector


@compiled
def _height(terms: Vector, coefficients: Vector, repeats: Vector, slopes: Vector) -> float:
    """Return a cell's log likelihood, and fill in its `slopes` in the terms."""
    count, total = len(terms), 0.0
    if len(repeats) == 0:
        for t in range(count):
            total, slopes[t] = total + coefficients[t] * terms[t], coefficients[t]
        return total
    rows = coefficients.reshape(len(repeats), count)
    odds = rows @ terms
    for kind in range(len(repeats)):
        small = math.exp(-abs(odds[kind]))
        total += repeats[kind] * (min(odds[kind], 0.0) - math.log1p(small))
        odds[kind] = repeats[kind] * (small if odds[kind] > 0 else 1.0) / (1 + small)
    np.dot(odds, rows, slopes[:count])
    return total


@compiled
def evaluate(surrogate: Surrogate, effects: Floats, logs: Vector, gradient: Floats) -> None:
    """Fill in each person's log likelihood, up to a constant, and its gradient in `effects`."""
    person, ceiling, sizes, loadings, grid, table = surrogate[:6]
    ranges, parent, variable, repeats, coefficient = surrogate[6:]
    size, last = effects.shape[1], table.shape[1] - 1
    point, slope, pull = np.empty(size), np.empty(size), np.empty(size)
    value, adjoint = np.ones(sizes[:, 1].max()), np.empty(sizes[:, 1].max())
    logs[:], gradient[:] = 0.0, 0.0
    axis = term = kind = start = 0
    for cell in range(len(person)):
        who, (axes, terms, kinds, coefficients) = person[cell], sizes[cell]
        for a in range(axes):
            place, pull[a] = 0.0, 0.0
            for k in range(size):
                place += loadings[axis + a, k] * effects[who, k]
            step, stride = 0, last // 2
            while stride:
                step += stride * (grid[axis + a, step + stride] < place)
                stride //= 2
            rise = table[axis + a, step + 1] - table[axis + a, step]
            slope[a] = rise / (grid[axis + a, step + 1] - grid[axis + a, step])
            point[a] = table[axis + a, step] + (place - grid[axis + a, step]) * slope[a]
            within = min(max(point[a], ranges[axis + a, 0]), ranges[axis + a, 1])
            beyond = (point[a] - within) * ranges[axis + a, 2]
            if beyond != 0:
                logs[who] -= (_EDGE_SLOPE + abs(beyond) / 2) * abs(beyond)
                fall = (math.copysign(_EDGE_SLOPE, beyond) + beyond) * ranges[axis + a, 2]
                for k in range(size):
                    gradient[who, k] -= fall * slope[a] * loadings[axis + a, k]
                point[a], slope[a] = within, 0.0
        for t in range(1, terms):
            value[t] = value[parent[term + t]] * point[variable[term + t]]
        total = _height(
            value[:terms],
            coefficient[start : start + coefficients],
            repeats[kind:][:kinds],
            adjoint,
        )
        logs[who] += min(total, ceiling[cell])
        if total < ceiling[cell]:
            for t in range(terms - 1, 0, -1):
                adjoint[parent[term + t]] += adjoint[t] * point[variable[term + t]]
                pull[variable[term + t]] += adjoint[t] * value[parent[term + t]]
            for a in range(axes):
                for k in range(size):
                    gradient[who, k] += pull[a] * slope[a] * loadings[axis + a, k]
        axis, term, kind, start = axis + axes, term + terms, kind + kinds, start + coefficients
