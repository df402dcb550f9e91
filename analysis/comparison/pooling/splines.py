"""The surrogate of a model with one or two parameters: splines through a grid of exact values.

A trial depends on one copy of each parameter, so one pass over a grid, with all the copies moving
together, tabulates every set of a person's trials. The grid is finest near the guessed posterior,
and reaches as far as the prior does, so that it holds any plateau or second mode.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import spline_filter

from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.compiled import compiled

_KNOTS = 27  # along each axis
_REACH = 3.0  # widths of the prior
_DEPTH = 30.0  # a loss of log likelihood is interpolated as its logarithm, beyond about so much


class Spline(NamedTuple):
    """One set of trials. Knot j of an axis is at middle + unit · sinh((j − half the knots) · step).

    The log likelihood is −_DEPTH · sinh(spline), and is level beyond the grid. In `Splines`, each
    field has a first axis for the sets.
    """

    person: Indices
    loadings: Floats  # (2, effects): turns the person's effects into axes; 0 for an unused axis
    middle: Floats  # (2,)
    unit: Floats  # (2,)
    step: Floats  # (2,)
    coefficients: Floats  # (knots + 3, knots + 3), of cubic B-splines


@compiled
def _basis(offset: float, unit: float, step: float, weights: Vector, slopes: Vector) -> int:
    """Fill in the four B-splines that are not 0 at an offset from the middle. Return the first."""
    place = math.asinh(offset / unit) / step + (_KNOTS - 1) / 2
    rate = 1 / (step * math.hypot(unit, offset))
    if not 0 <= place <= _KNOTS - 1:
        place, rate = (_KNOTS - 1.0 if place > 0 else 0.0), 0.0
    t = place - int(place)
    s = 1 - t
    weights[0], weights[1] = s**3 / 6, 2 / 3 - t**2 + t**3 / 2
    weights[3], weights[2] = t**3 / 6, 2 / 3 - s**2 + s**3 / 2
    slopes[0], slopes[1] = -rate * s**2 / 2, rate * t * (1.5 * t - 2)
    slopes[3], slopes[2] = rate * t**2 / 2, -rate * s * (1.5 * s - 2)
    return int(place)


@compiled
def _evaluate(sets: Spline, effects: Floats) -> tuple[Floats, Floats]:
    logs, gradient = np.zeros(effects.shape[:2]), np.zeros(effects.shape)
    down, down_slopes, across, across_slopes = np.empty(4), np.empty(4), np.empty(4), np.empty(4)
    loadings, unit, step = sets.loadings, sets.unit, sets.step
    for one, person in enumerate(sets.person):
        for point in range(len(effects)):
            first, second = -sets.middle[one, 0], -sets.middle[one, 1]
            for k in range(effects.shape[2]):
                first += loadings[one, 0, k] * effects[point, person, k]
                second += loadings[one, 1, k] * effects[point, person, k]
            row = _basis(first, unit[one, 0], step[one, 0], down, down_slopes)
            column = _basis(second, unit[one, 1], step[one, 1], across, across_slopes)
            height = by_first = by_second = 0.0
            for i in range(4):
                for j in range(4):
                    coefficient = sets.coefficients[one, row + i, column + j]
                    height += coefficient * down[i] * across[j]
                    by_first += coefficient * down_slopes[i] * across[j]
                    by_second += coefficient * down[i] * across_slopes[j]
            loss = math.sinh(height)
            logs[point, person] -= _DEPTH * loss
            for k in range(effects.shape[2]):
                slope = by_first * loadings[one, 0, k] + by_second * loadings[one, 1, k]
                gradient[point, person, k] -= _DEPTH * math.sqrt(1 + loss**2) * slope
    return logs, gradient


def _directions(design: EffectsModel, person: int) -> list[Indices]:
    """Return for each parameter that varies the copy that each trial uses, or −1 for none."""
    problem, varies = design.problems[person], np.abs(design.loadings(person)).sum(axis=1)
    used = [*problem.copies.values(), *(np.full(len(problem.trials), k) for k in problem.weights)]
    return [copies for copies in used if varies[copies[copies >= 0]].any()]


def suits_splines(design: EffectsModel) -> bool:
    """Say whether nobody has more than two parameters, whatever their copies."""
    return all(len(_directions(design, person)) <= 2 for person in range(len(design.problems)))


def _splines_of(design: EffectsModel, person: int, effects: Floats) -> Iterator[Spline]:
    if not (directions := _directions(design, person)):
        return
    # Each array gets a last place, for the −1 of an unused axis.
    loadings = np.vstack([design.loadings(person), np.zeros(len(design.effects))])
    sums = effects @ loadings.T
    reach = _REACH * np.abs(loadings * [one.width for one in design.effects]).max(axis=1)
    middle, unit = np.median(sums, axis=0), np.hypot(2 * sums.std(axis=0), reach / 8) + (reach == 0)
    step = np.arcsinh(reach / unit) / (_KNOTS // 2) + (reach == 0)
    knots = middle + unit * np.sinh(np.outer(np.arange(_KNOTS) - _KNOTS // 2, step)) * (reach > 0)

    along_first = np.isin(np.arange(len(middle)), directions[0])
    shape = _KNOTS, _KNOTS if len(directions) == 2 else 1
    grid = [np.where(along_first, knots[i], knots[j]) for i, j in product(*map(range, shape))]
    scores = design.scores_at(person, np.array(grid)[:, :-1])

    used = np.column_stack([*directions, np.full(scores.shape[1], -1)])[:, :2]
    for axes in np.unique(used, axis=0):
        logs = scores[:, (used == axes).all(axis=1)].sum(axis=1).reshape(shape)
        heights = np.broadcast_to(np.arcsinh((logs.max() - logs) / _DEPTH), (_KNOTS, _KNOTS))
        coefficients = np.pad(spline_filter(heights, mode="mirror"), (1, 2), mode="reflect")
        yield Spline(
            np.array(person), loadings[axes], middle[axes], unit[axes], step[axes], coefficients
        )


class Splines:
    """The splines of all the people's sets of trials."""

    def __init__(self, design: EffectsModel, effects: Floats) -> None:
        """Tabulate the likelihoods around guessed `effects`, of shape (draws, people, effects)."""
        people = range(effects.shape[1])
        sets = [one for person in people for one in _splines_of(design, person, effects[:, person])]
        self._sets = Spline(*map(np.stack, zip(*sets, strict=True)))

    def evaluate(self, effects: Floats) -> tuple[Floats, Floats]:
        """Return each person's log likelihood, up to a constant, and its gradient."""
        return _evaluate(self._sets, np.ascontiguousarray(effects))
