"""Polynomials that stand for the cells' likelihoods, and cost far less to evaluate.

A cell has one for its log likelihood, or one for the log odds of each kind of trial. The result
never rises much above the best exact value seen, and falls beyond the points of the fit.
"""

import math
from typing import NamedTuple

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.compiled import compiled

_index = np.uint64  # an index that cannot be negative is faster


class Surrogate(NamedTuple):
    """All the cells' polynomials, in arrays that compiled code can take.

    A cell's row of `sizes` says how many axes, terms, kinds of trial and coefficients it has, each
    after those of the cell before. An axis's `table` gives the polynomial's variable at the points
    of its `grid`. Its `ranges` are the least and the greatest value that the fit saw, and how
    steeply the result falls beyond each. Each term but the first is its `parent` term times one
    `variable`.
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
def _by_kind(terms: Vector, coefficients: Vector, repeats: Vector, slopes: Vector) -> float:
    """Return a cell's log likelihood from its log odds, and fill in its `slopes` in the terms."""
    rows, total = coefficients.reshape(len(repeats), len(terms)), 0.0
    odds = rows @ terms
    for kind in range(len(repeats)):
        small = math.exp(-abs(odds[kind]))
        total += repeats[kind] * (min(odds[kind], 0.0) - math.log1p(small))
        odds[kind] = repeats[kind] * (small if odds[kind] > 0 else 1.0) / (1 + small)
    np.dot(odds, rows, slopes)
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
        who, axes, terms, kinds = person[cell], sizes[cell, 0], sizes[cell, 1], sizes[cell, 2]
        for a in range(axes):
            row, place, pull[a] = _index(axis + a), 0.0, 0.0
            for k in range(size):
                place += loadings[row, k] * effects[who, k]
            step, stride = 0, last // 2
            while stride:
                step += stride * (grid[row, _index(step + stride)] < place)
                stride >>= 1
            rise = table[row, step + 1] - table[row, step]
            slope[a] = rise / (grid[row, step + 1] - grid[row, step])
            point[a] = table[row, step] + (place - grid[row, step]) * slope[a]
            within = min(max(point[a], ranges[row, 0]), ranges[row, 1])
            if within != point[a]:
                fall = ranges[row, 3] if point[a] > within else -ranges[row, 2]
                logs[who] -= fall * (point[a] - within)
                for k in range(size):
                    gradient[who, k] -= fall * slope[a] * loadings[row, k]
                point[a], slope[a] = within, 0.0
        total = coefficient[start]
        for t in range(1, terms):
            own = _index(term + t)
            value[t] = value[_index(parent[own])] * point[_index(variable[own])]
            adjoint[t] = coefficient[_index(start + t)]
            total += adjoint[t] * value[t]
        if kinds:
            rows = coefficient[start : start + kinds * terms]
            total = _by_kind(value[:terms], rows, repeats[kind : kind + kinds], adjoint[:terms])
        logs[who] += min(total, ceiling[cell])
        if total < ceiling[cell]:
            for back in range(1, terms):
                latest, own = _index(terms - back), _index(term + terms - back)
                above, factor = _index(parent[own]), _index(variable[own])
                adjoint[above] += adjoint[latest] * point[factor]
                pull[factor] += adjoint[latest] * value[above]
            for a in range(axes):
                for k in range(size):
                    gradient[who, k] += pull[a] * slope[a] * loadings[_index(axis + a), k]
        axis, term, kind, start = axis + axes, term + terms, kind + kinds, start + sizes[cell, 3]
