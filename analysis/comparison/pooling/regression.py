"""Fits the surrogate by least squares, to exact values at points in and around the posterior."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from metrochoice.analysis.comparison.pooling.surrogate import Surrogate
from metrochoice.analysis.comparison.pooling.trial_sets import ExactValues, TrialSet
from metrochoice.model.arrays import Floats, Indices, Vector

_MOST_DEGREE = 6
_MOST_TERMS = 230
_BUDGET = 4000  # coefficients for one cell
_POINTS_PER_TERM = 3
_REACH = 2.5  # of a variable, whose unit is at least two posterior standard deviations
_FEW_AXES = 2
_GENTLEST, _STEEPEST = 0.1, 4.0  # for each unit of arc length
_HEADROOM = 1.0
_FALL = 8.0  # in log likelihood; a point that is further below the usual counts for less
_REFITS = 5
_RIDGE = 1e-6


def most_terms(cell: TrialSet) -> int:
    """Return the number of terms that a cell's polynomials have, given enough points."""
    return len(_plan(cell, _MOST_TERMS)[0])


def _plan(cell: TrialSet, terms: int) -> tuple[Indices, Indices]:
    axes, terms = len(cell.loadings), min(terms, _MOST_TERMS, _BUDGET // max(len(cell.repeats), 1))
    degrees = (d for d in range(_MOST_DEGREE + 1) if math.comb(axes + d, d) <= terms)
    return _terms(axes, max([2, *degrees]))


@cache
def _terms(axes: int, degree: int) -> tuple[Indices, Indices]:
    """Return the parents and variables of all terms up to a degree, and of higher single powers."""
    terms = [t for d in range(degree + 1) for t in combinations_with_replacement(range(axes), d)]
    terms += [(axis,) * d for d in range(degree + 1, _MOST_DEGREE + 1) for axis in range(axes)]
    place = {term: number for number, term in enumerate(terms)}
    return np.array([place[t[:-1]] for t in terms]), np.array([(0, *t)[-1] for t in terms])


def _coefficients(cell: TrialSet, columns: Floats, outputs: Floats, weights: Vector) -> Floats:
    """Fit low points loosely, except those that an earlier fit wrongly took for high ones."""
    highest, by_kind = outputs[:, 0], len(cell.repeats) > 0
    for _ in range(1 if by_kind else _REFITS):
        weighted = columns * (weights / (1 + (highest.clip(max=0) / _FALL) ** 2)) ** 2
        gram = weighted @ columns.T
        gram.flat[:: len(gram) + 1] += _RIDGE * (1 + gram.diagonal())
        found = np.linalg.solve(gram, weighted @ outputs[:, int(by_kind) :])
        highest = np.maximum(highest, found[:, 0] @ columns)
    return np.asarray(found.T)


def _edges(points: Floats, logs: Vector, low: Vector, high: Vector, unit: Vector) -> Floats:
    """Return the fall in log likelihood for each unit beyond each axis's lower and upper edge.

    The check looks only at draws, so an edge must be no steeper than the far `points` show.
    """
    beyond = np.stack([low - points, points - high])
    falls = np.divide(-logs[:, None], beyond, out=np.full(beyond.shape, np.inf), where=beyond > 0)
    return np.asarray(falls.min(axis=1, initial=np.inf).clip(_GENTLEST * unit, _STEEPEST * unit))


def _fitted(cell: TrialSet, effects: Floats, outputs: Floats, count: int, far: int) -> Surrogate:
    """The last `far` points can be fitted only by the high degrees that few axes allow.

    With none, the fit keeps close to the draws.
    """
    lengths = cell.warped(effects @ cell.loadings.T)
    centre, unit = lengths[:count].mean(axis=0), np.hypot(2 * lengths[:count].std(axis=0), 1)
    points, usual = (lengths - centre) / unit, np.median(outputs[:count, 0])
    outputs[:, 0] -= usual
    near = len(points) - far
    used = (np.arange(len(points)) < near) | (len(unit) <= _FEW_AXES)
    plausible = points[used & (outputs[:, 0] > -_FALL) & bool(far)]
    covered = np.vstack([points[: 2 * count].clip(-_REACH, _REACH), plausible])
    low, high = covered.min(axis=0), covered.max(axis=0)
    edges = _edges(points[near:], outputs[near:, 0], low, high, unit)
    used &= ((points >= low - 0.5) & (points <= high + 0.5)).all(axis=1)
    points, outputs = points[used], outputs[used]
    parent, variable = _plan(cell, len(points) // _POINTS_PER_TERM)
    columns = np.ones((len(parent), len(points)))
    for term in range(1, len(parent)):
        columns[term] = columns[parent[term]] * points[:, variable[term]]
    found = _coefficients(
        cell, columns, outputs, 1 / (1 + (points.clip(-_REACH, _REACH) ** 2).mean(axis=1))
    )
    ceiling = outputs[:, 0].max() + _HEADROOM + usual * bool(len(cell.repeats))
    sizes = len(low), len(parent), len(cell.repeats), found.size
    return Surrogate(
        person=np.array([cell.person]),
        ceiling=np.array([ceiling]),
        sizes=np.array([sizes]),
        loadings=cell.loadings,
        grid=cell.grid,
        table=((cell.lengths.T - centre) / unit).T,
        ranges=np.column_stack([low, high, *edges]),
        parent=parent,
        variable=variable,
        repeats=cell.repeats,
        coefficient=found.ravel(),
    )


def fit_surrogate(
    cells: Sequence[TrialSet], near: Sequence[ExactValues], far: Sequence[ExactValues]
) -> Surrogate:
    """The first `near` sample is from the posterior as known so far, and the second around it."""
    samples, counts = [*near, *far], (len(near[0].effects), sum(len(one.effects) for one in far))
    effects = np.concatenate([one.effects for one in samples])
    parts = [
        _fitted(cell, effects[:, cell.person], np.concatenate(outputs), *counts)
        for cell, *outputs in zip(cells, *(one.outputs for one in samples), strict=True)
    ]
    return Surrogate(*(np.ascontiguousarray(np.concatenate(f)) for f in zip(*parts, strict=True)))
