"""The searches for a maximum. A model supplies slopes and curvatures, and no loop of its own.

`maximise` takes one likelihood within bounds, which need not be concave. Its curvature is the outer
product of the trials' scores (Berndt, Hall, Hall and Hausman, 1974), corrected by BFGS updates from
the last few steps. That is never indefinite, and needs no second derivatives. The algebra of a
step is compiled, since with few parameters it would otherwise cost as much as the likelihood.

`maximise_concave` takes thousands of concave functions at once, or one of thousands of parameters.
It is given Newton's steps, so that each model can solve for them in the way that suits its Hessian.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from metrochoice.model.arrays import Flags, Floats, Indices, Matrix, Vector
from metrochoice.model.compiled import compiled

_MEMORY = 6
_MOST_STEPS = 200
_MOST_SHORTENINGS = 12
_RIDGE = 1e-6  # keeps the step finite in a parameter that has no effect
_OVERSHOOT = 0.3  # of the slope at the start of a step
_BOLD_STEPS = 50  # after these, no step may overshoot
_MOST_HALVINGS = 60


Secants = tuple[tuple[Vector, Vector], ...]
"""Recent steps, each with the fall in the gradient along it."""


class Evaluation(Protocol):
    """What a likelihood returns. A search reads the slopes only if it moves there."""

    @property
    def at(self) -> Vector:
        """The parameters."""

    @property
    def log_likelihood(self) -> float:
        """The height there."""

    @property
    def gradient(self) -> Vector:
        """Its derivatives."""

    @property
    def curvature(self) -> Matrix:
        """An estimate of minus its Hessian."""


@dataclass(frozen=True, eq=False)
class Point:
    """An `Evaluation` in full, with any `secants` of the search that reached it."""

    at: Vector
    log_likelihood: float
    gradient: Vector
    curvature: Matrix
    secants: Secants = ()


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on the parameters. Equal bounds hold a parameter fixed.

    Where the parameters share a scale, `damping` is added to the curvature of each. The search then
    raises it in place of shortening a step, so that a flat parameter does not hold back the others
    (Levenberg, 1944; Marquardt, 1963).
    """

    low: Vector
    high: Vector
    damping: float = 0.0

    def holding(self, index: int, value: float) -> "Box":
        """Return the same bounds with one parameter fixed."""
        low, high = self.low.copy(), self.high.copy()
        low[index] = high[index] = value
        return Box(low, high, self.damping)

    def clip(self, at: Vector) -> Vector:
        """Return the nearest parameters within the bounds."""
        return np.minimum(np.maximum(at, self.low), self.high)

    def movable(self, point: Point) -> Flags:
        """Return which parameters are neither fixed nor pressed against a bound."""
        return _movable(point.at, point.gradient, self.low, self.high)


Likelihood = Callable[[Vector, Box], Evaluation]
"""Evaluates parameters. It may return a better point within the box, if it knows of one."""


@compiled
def _movable(at: Vector, gradient: Vector, low: Vector, high: Vector) -> Flags:
    free = np.empty(len(at), dtype=np.bool_)
    for k in range(len(at)):
        pressed = at[k] >= high[k] if gradient[k] > 0 else at[k] <= low[k]
        free[k] = low[k] < high[k] and not pressed
    return free


@compiled
def solve(curvature: Matrix, free: Flags, right: Vector) -> Vector:
    """Solve `curvature` · x = `right` for the free entries of x. The others are 0.

    A curvature needs no pivoting, and Numba takes ten seconds to compile its own solver.
    """
    size, block, solution = len(free), curvature.copy(), right.copy()
    for k in range(size):
        block[k, k] += _RIDGE * (1 + _RIDGE * block[k, k])
    for k in range(size):
        for row in range(k + 1, size):
            if free[k] and free[row]:
                factor = block[row, k] / block[k, k]
                solution[row] -= factor * solution[k]
                for column in range(k + 1, size):
                    block[row, column] -= factor * block[k, column]
    for k in range(size - 1, -1, -1):
        for column in range(k + 1, size):
            if free[column]:
                solution[k] -= block[k, column] * solution[column]
        solution[k] = solution[k] / block[k, k] if free[k] else 0.0
        if not math.isfinite(solution[k]):
            raise np.linalg.LinAlgError("the curvature of the likelihood is singular")
    return solution


@compiled
def _within_bounds(
    origin: Vector, gradient: Vector, curvature: Matrix, low: Vector, high: Vector, damping: float
) -> Vector:
    size, free, damped = len(origin), _movable(origin, gradient, low, high), curvature.copy()
    start, pull = np.empty(size), np.empty(size)
    for k in range(size):
        start[k] = min(max(origin[k], low[k]), high[k])
        damped[k, k] += damping
    at = start.copy()
    while True:
        for k in range(size):
            pull[k] = gradient[k] - damping * (at[k] - start[k])
            for other in range(size):
                pull[k] -= curvature[k, other] * (at[other] - origin[other])
        step, share, first = solve(damped, free, pull), 1.0, -1
        for k in range(size):
            if not low[k] <= at[k] + step[k] <= high[k]:
                room = ((high[k] if step[k] > 0 else low[k]) - at[k]) / step[k]
                if first < 0 or room < share:
                    share, first = room, k
        for k in range(size):
            at[k] = min(max(at[k] + share * step[k], low[k]), high[k])
        if first < 0:
            return at
        at[first], free[first] = high[first] if step[first] > 0 else low[first], False


def _damped_target(point: Point, box: Box, damping: float) -> Vector:
    if len(point.at) == 1:
        return box.clip(point.at + point.gradient / (point.curvature[0, 0] + damping + _RIDGE))
    return _within_bounds(point.at, point.gradient, point.curvature, box.low, box.high, damping)


def newton_target(point: Point, box: Box) -> Vector:
    """Climb the quadratic approximation at `point`, fixing each parameter that meets a bound."""
    return _damped_target(point, box, box.damping)


@compiled
def _update(curvature: Matrix, step: Vector, fall: Vector) -> None:
    """Make the BFGS update in place, unless the secant shows next to no curvature."""
    expected, seen, foreseen = np.zeros(len(step)), 0.0, 0.0
    for row in range(len(step)):
        for column in range(len(step)):
            expected[row] += curvature[row, column] * step[column]
        seen, foreseen = seen + step[row] * fall[row], foreseen + step[row] * expected[row]
    if seen > 0.01 * foreseen > 0:
        for row in range(len(step)):
            added, removed = fall[row] / seen, expected[row] / foreseen
            for column in range(len(step)):
                curvature[row, column] += added * fall[column] - removed * expected[column]


def _corrected(found: Evaluation, secants: Secants) -> Point:
    """Make the curvature agree with `secants`."""
    curvature = found.curvature.copy()
    for step, fall in secants:
        _update(curvature, step, fall)
    return Point(found.at, found.log_likelihood, found.gradient, curvature, secants)


def maximise(
    likelihood: Likelihood, start: Vector, box: Box, tolerance: float, secants: Secants = ()
) -> Point:
    """Return a local maximum, where a further step promises a gain below `tolerance`."""
    point = _corrected(likelihood(box.clip(start), box), secants)
    if box.damping:
        return _climb_damped(likelihood, point, box, tolerance)
    for _ in range(_MOST_STEPS):
        target = newton_target(point, box)
        if point.gradient @ (target - point.at) < 2 * tolerance:
            break
        if (better := _search_line(likelihood, point, target, box)) is None:
            break
        secant = better.at - point.at, point.gradient - better.gradient
        point = _corrected(better, (*point.secants, secant)[-_MEMORY:])
    return point


def _climb_damped(likelihood: Likelihood, point: Point, box: Box, tolerance: float) -> Point:
    damping = 20 * box.damping
    for _ in range(2 * _MOST_STEPS):
        target = _damped_target(point, box, damping)
        step = target - point.at
        promised = float(point.gradient @ step)
        if promised <= 2 * tolerance * (damping <= 20 * box.damping):
            break
        trial = likelihood(target, box)
        gain = trial.log_likelihood - point.log_likelihood
        if gain > 0:
            secant = step, point.gradient - trial.gradient
            point = _corrected(trial, (*point.secants, secant)[-_MEMORY:])
        if gain > 0.3 * promised:
            damping = max(damping / 4, box.damping)
        elif promised < 2 * tolerance:
            break
        elif gain < 0.1 * promised:
            damping = max(4 * damping, 0.5 * promised / float(step @ step))
    return point


def _search_line(
    likelihood: Likelihood, point: Point, target: Vector, box: Box
) -> Evaluation | None:
    """Return a better point on the way to `target`, shortening the step by a fitted parabola."""
    for _ in range(_MOST_SHORTENINGS):
        trial, step = likelihood(target, box), target - point.at
        gain, promised = trial.log_likelihood - point.log_likelihood, float(point.gradient @ step)
        if gain > 1e-4 * promised:
            return trial
        target = box.clip(point.at + step * max(0.1, promised / (promised - gain) / 2))
    return None


NewtonSteps = Callable[[Indices, Floats], tuple[Floats, Floats]]
"""Takes the numbers of K functions and a point for each, (K, n). Returns their gradients and steps.

A step may be shorter than Newton's. A step of 0 says that the function is at its maximum.
"""


def maximise_concave(newton: NewtonSteps, start: Floats) -> tuple[Floats, bool]:
    """Return the maxima of R concave functions from `start`, (R, n), and whether all were reached.

    A step is halved while it ends on a steep downward slope. Heights are never compared, since near
    the top they differ by less than their rounding error.
    """
    at, rows = start.copy(), np.arange(len(start))
    slope, step = newton(rows, at)
    for number in range(_MOST_STEPS):
        if not (moving := step.any(axis=1)).all():
            rows, slope, step = rows[moving], slope[moving], step[moving]
        if not len(rows):
            return at, True
        steepest = -_OVERSHOOT * (number < _BOLD_STEPS) * _along(slope, step)
        origin, share = at[rows], 1.0
        at[rows] = reached = origin + step
        slope, following = newton(rows, reached)
        for _ in range(_MOST_HALVINGS):
            if not (over := _along(slope, step) < steepest).any():
                break
            share /= 2
            at[rows[over]] = reached = origin[over] + share * step[over]
            slope[over], following[over] = newton(rows[over], reached)
        step = following
    return at, not step.any()


def _along(slope: Floats, step: Floats) -> Vector:
    return np.asarray(np.einsum("kn,kn->k", slope, step))
