"""The surrogate of a model with three or more parameters: polynomials fitted by least squares.

Each set of trials has a polynomial in the arc lengths of its axes, fitted to exact
values in and around the posterior. A polynomial is not to be trusted outside its data, where it can
have false peaks. So it is used only within the ellipsoid of the points that were found plausible,
and never rises much above the best of them. Beyond the ellipsoid, the surrogate falls along
straight lines from its centre, and more steeply where the edge is already low.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numba.typed import List

from metrochoice.analysis.comparison.pooling.trial_sets import ExactValues, TrialSet
from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.compiled import compiled

_MOST_DEGREE = 6
_MOST_TERMS = 230
_MOST_COEFFICIENTS = 4000  # for one set of trials
_POINTS_PER_TERM = 3
_ENCLOSINGS = 12
_RADIUS = 2.0  # of the ellipsoid along each variable
_MARGIN = 1.5  # points within so many times the ellipsoid are fitted
_HEADROOM = 1.0  # of the ceiling over the best exact value
_LEAST_FALL = 8.0  # in log likelihood, from the ellipsoid to twice its size
_PLAUSIBLE = 8.0  # in log likelihood; a point that is further below the usual counts for less
_SURE = 5.0  # log odds above which a choice is as good as certain
_REFITS = 3
_RIDGE = 1e-6


class Polynomial(NamedTuple):
    """The surrogate of one set of trials. Its variables are the axes' standardised arc lengths."""

    person: int
    loadings: Floats  # (axes, effects): turns the person's effects into axes
    grid: Floats  # (axes, knots): values of each axis
    variables: Floats  # (axes, knots): the variable at those values
    ellipsoid: Floats  # (axes, axes): x·ellipsoid·x is at most 1 where the polynomial is trusted
    parent: Indices  # (terms,): the first term is 1, and any other is its parent term
    factor: Indices  # (terms,): times this variable
    coefficients: Floats  # (1, terms) for the log likelihood, or (kinds, terms) for log odds
    repeats: Vector  # (kinds,): the number of trials of each kind; empty for the log likelihood
    ceiling: float


# Evaluating


@compiled
def _terms(parent: Indices, factor: Indices, variables: Floats) -> Floats:
    """Return the terms, (terms, points), at `variables` of shape (axes, points)."""
    terms = np.ones((len(parent), variables.shape[1]))
    for term in range(1, len(parent)):
        above, axis = np.uint64(parent[term]), np.uint64(factor[term])  # unsigned is faster
        for point in range(variables.shape[1]):
            terms[term, point] = terms[above, point] * variables[axis, point]
    return terms


@compiled
def _slopes_in_variables(
    parent: Indices, factor: Indices, variables: Floats, terms: Floats, by_term: Floats
) -> Floats:
    """Carry slopes in the terms back through `_terms`. This overwrites `by_term`."""
    by_variable = np.zeros(variables.shape)
    for back in range(1, len(parent)):
        term = np.uint64(len(parent) - back)
        above, axis = np.uint64(parent[term]), np.uint64(factor[term])
        for point in range(variables.shape[1]):
            by_term[above, point] += by_term[term, point] * variables[axis, point]
            by_variable[axis, point] += by_term[term, point] * terms[above, point]
    return by_variable


@compiled
def _variables(one: Polynomial, effects: Floats) -> tuple[Floats, Floats]:
    """Return the variables at the points of `effects`, and their slopes in the axes."""
    loadings, grid, table = one.loadings, one.grid, one.variables
    shape = len(loadings), len(effects)
    variables, slopes = np.empty(shape), np.empty(shape)
    for axis, point in np.ndindex(shape):
        place = 0.0
        for k in range(effects.shape[2]):
            place += loadings[axis, k] * effects[point, one.person, k]
        knot, stride = 0, grid.shape[1] // 2
        while stride:  # bisection, among a power of 2 intervals
            knot += stride * (grid[axis, np.uint64(knot + stride)] < place)
            stride //= 2
        rise = table[axis, knot + 1] - table[axis, knot]
        slopes[axis, point] = rise / (grid[axis, knot + 1] - grid[axis, knot])
        variables[axis, point] = (
            table[axis, knot] + (place - grid[axis, knot]) * slopes[axis, point]
        )
    return variables, slopes


@compiled
def _log_likelihood(one: Polynomial, terms: Floats) -> tuple[Vector, Floats]:
    """Return the log likelihood at each point, and its slopes in the terms."""
    outputs, repeats = one.coefficients @ terms, one.repeats
    totals = np.zeros(terms.shape[1])
    if not len(repeats):
        return outputs[0], np.outer(one.coefficients, np.ones(len(totals)))
    for kind in range(len(repeats)):
        for point in range(len(totals)):  # each output gives way to the slope in it
            odds = outputs[kind, point]
            small = math.exp(-abs(odds))
            totals[point] += repeats[kind] * (min(odds, 0.0) - math.log(1 + small))
            outputs[kind, point] = repeats[kind] * (small if odds > 0 else 1.0) / (1 + small)
    return totals, one.coefficients.T @ outputs


@compiled
def _projected(ellipsoid: Floats, variables: Floats) -> tuple[Floats, Vector, Floats]:
    """Draw any point that is outside the ellipsoid in to its surface.

    Return the points, how many times as far out each was (at least 1), and that ratio's gradient.
    """
    axes, points = variables.shape
    inside, ratios, outward = variables.copy(), np.ones(points), np.zeros((axes, points))
    for point in range(points):
        square = 0.0
        for axis in range(axes):
            for other in range(axes):
                outward[axis, point] += ellipsoid[axis, other] * variables[other, point]
            square += outward[axis, point] * variables[axis, point]
        ratios[point] = math.sqrt(max(square, 1.0))
        for axis in range(axes):
            inside[axis, point] /= ratios[point]
            outward[axis, point] *= (square > 1) / ratios[point]
    return inside, ratios, outward


@compiled
def _evaluate(polynomials: Sequence[Polynomial], effects: Floats) -> tuple[Floats, Floats]:
    logs, gradient = np.zeros(effects.shape[:2]), np.zeros(effects.shape)
    for one in polynomials:
        variables, by_axis = _variables(one, effects)
        inside, ratios, outward = _projected(one.ellipsoid, variables)
        terms = _terms(one.parent, one.factor, inside)
        totals, by_term = _log_likelihood(one, terms)
        by_variable = _slopes_in_variables(one.parent, one.factor, inside, terms, by_term)
        for point in range(len(effects)):
            height = min(totals[point], one.ceiling)
            fall = one.ceiling - height + _LEAST_FALL
            logs[point, one.person] += height - fall * (ratios[point] - 1)
            radial = 0.0
            for axis in range(len(inside)):
                by_variable[axis, point] *= totals[point] < one.ceiling
                radial += by_variable[axis, point] * inside[axis, point]
            for axis in range(len(inside)):
                slope = by_variable[axis, point] - (fall + radial) * outward[axis, point]
                slope *= by_axis[axis, point]
                for k in range(effects.shape[2]):
                    gradient[point, one.person, k] += slope * one.loadings[axis, k]
    return logs, gradient


@compiled
def _new_list(first: Polynomial) -> list[Polynomial]:
    polynomials: list[Polynomial] = List()
    polynomials.append(first)
    return polynomials


@compiled
def _append(polynomials: list[Polynomial], one: Polynomial) -> None:
    polynomials.append(one)


class Polynomials:
    """The polynomials of all the people's sets of trials."""

    def __init__(self, polynomials: Sequence[Polynomial]) -> None:
        # Numba's list is filled by compiled functions, since its own methods are never cached.
        self._polynomials = _new_list(polynomials[0])
        for one in polynomials[1:]:
            _append(self._polynomials, one)

    def evaluate(self, effects: Floats) -> tuple[Floats, Floats]:
        """Return each person's log likelihood, up to a constant, and its gradient.

        `effects` and the gradient have the shape (points, people, effects).
        """
        return _evaluate(self._polynomials, np.ascontiguousarray(effects))


# Fitting


@cache
def _monomials(axes: int, degree: int) -> tuple[Indices, Indices]:
    """Return the parents and factors of all terms up to a degree, and of higher single powers."""
    terms = [t for d in range(degree + 1) for t in combinations_with_replacement(range(axes), d)]
    terms += [(axis,) * d for d in range(degree + 1, _MOST_DEGREE + 1) for axis in range(axes)]
    place = {term: number for number, term in enumerate(terms)}
    return np.array([place[t[:-1]] for t in terms]), np.array([(0, *t)[-1] for t in terms])


def _affordable(trial_set: TrialSet, terms: int) -> tuple[Indices, Indices]:
    """Return the monomials of the highest degree that has about so many terms, or else of 2."""
    axes, outputs = len(trial_set.axes), max(len(trial_set.repeats), 1)
    terms = min(terms, _MOST_TERMS, _MOST_COEFFICIENTS // outputs)
    degrees = (d for d in range(_MOST_DEGREE + 1) if math.comb(axes + d, d) <= terms)
    return _monomials(axes, max([2, *degrees]))


def most_terms(trial_set: TrialSet) -> int:
    """Return the number of terms that a set's polynomial has, given enough points."""
    parent, _ = _affordable(trial_set, _MOST_TERMS)
    return len(parent)


def _least_squares(terms: Floats, outputs: Floats, weights: Vector) -> Floats:
    """Return coefficients of shape (outputs, terms), for `outputs` of shape (points, outputs)."""
    weighted = terms * weights**2
    gram = weighted @ terms.T
    gram.flat[:: len(gram) + 1] += _RIDGE * (1 + gram.diagonal())
    return np.ascontiguousarray(np.linalg.solve(gram, weighted @ outputs).T)


def _coefficients(
    terms: Floats, logs: Vector, odds: Floats, repeats: Vector, usual: float, nearness: Vector
) -> Floats:
    """Fit low points loosely, except those that an earlier fit wrongly took for high ones.

    `logs` are counted from the `usual` log likelihood. If there are kinds of trial, their `odds`
    are fitted instead, and an error is forgiven where both the fit and the truth are sure.
    """
    highest, outputs = logs, odds if len(repeats) else logs[:, None]
    for _ in range(_REFITS):
        weights = nearness / (1 + (highest.clip(max=0) / _PLAUSIBLE) ** 2)
        found = _least_squares(terms, outputs, weights)
        fitted = found @ terms
        if len(repeats):
            highest = np.maximum(highest, -repeats @ np.logaddexp(0, -fitted) - usual)
            sure = np.minimum(fitted.T, odds) > _SURE
            outputs = np.where(sure, fitted.T, odds)
        else:
            highest = np.maximum(highest, fitted[0])
    return found


def _enclosing(points: Floats) -> tuple[Vector, Floats]:
    """Return the centre c and matrix A of a small ellipsoid, (x − c)·A·(x − c) ≤ 1, around points.

    It is that of their covariance, after the outer points have gained weight again and again.
    """
    weights, axes = np.full(len(points), 1 / len(points)), points.shape[1]
    for _ in range(_ENCLOSINGS):
        centre = weights @ points
        offsets = points - centre
        precision = np.linalg.inv((offsets.T * weights) @ offsets + _RIDGE * np.eye(axes))
        squares = ((offsets @ precision) * offsets).sum(axis=1)
        weights = weights * (1 + squares) / (weights @ (1 + squares))
    return centre, precision / squares.max()


def _polynomial(
    trial_set: TrialSet, values: Sequence[ExactValues], latest: ExactValues
) -> Polynomial:
    person, number = trial_set.person, trial_set.number
    lengths = trial_set.lengths_at(np.concatenate([one.effects[:, person] for one in values]))
    usual = np.median(latest.logs[number])
    logs = np.concatenate([one.logs[number] for one in values]) - usual
    odds = np.concatenate([one.odds[number] for one in values])

    # The ellipsoid of the plausible points sets the variables' origin and unit.
    centre, matrix = _enclosing(lengths[logs > -_PLAUSIBLE])
    unit = np.sqrt(np.linalg.inv(matrix).diagonal()) / _RADIUS
    points, ellipsoid = (lengths - centre) / unit, matrix * np.outer(unit, unit)
    used = ((points @ ellipsoid) * points).sum(axis=1) <= _MARGIN**2

    # Points count for more if they are near the latest draws.
    drawn = trial_set.lengths_at(latest.effects[:, person])
    distances = (lengths[used] - drawn.mean(axis=0)) / np.hypot(2 * drawn.std(axis=0), 1)
    nearness = 1 / (1 + (distances**2).mean(axis=1))

    parent, factor = _affordable(trial_set, used.sum() // _POINTS_PER_TERM)
    terms = _terms(parent, factor, np.ascontiguousarray(points[used].T))
    return Polynomial(
        person=person,
        loadings=np.ascontiguousarray(trial_set.loadings),
        grid=np.ascontiguousarray(trial_set.grid),
        variables=np.ascontiguousarray(((trial_set.lengths.T - centre) / unit).T),
        ellipsoid=ellipsoid,
        parent=parent,
        factor=factor,
        coefficients=_coefficients(
            terms, logs[used], odds[used], trial_set.repeats, usual, nearness
        ),
        repeats=trial_set.repeats,
        ceiling=float(logs.max() + _HEADROOM + (usual if odds.size else 0)),
    )


def fit_polynomials(
    trial_sets: Sequence[TrialSet], values: Sequence[ExactValues], latest: ExactValues
) -> Polynomials:
    """Fit to all the exact `values`, of which `latest` are at the latest draws."""
    return Polynomials([_polynomial(one, values, latest) for one in trial_sets])
