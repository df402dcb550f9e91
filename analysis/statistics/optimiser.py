"""The searches for a maximum. A model supplies slopes and curvatures, and no loop of its own.

`maximise` takes one likelihood within bounds, which need not be concave. Its curvature is the outer
product of the trials' scores (Berndt, Hall, Hall and Hausman, 1974), corrected by BFGS updates from
the last few steps. That is never indefinite, and needs no second derivatives.

`maximise_concave` takes thousands of concave functions at once, or one of thousands of parameters.
It is given Newton's steps, so that each model can solve for them in the way that suits its Hessian.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from metrochoice.model.arrays import Flags, Floats, Indices, Matrix, Vector

_MEMORY = 6
_MOST_STEPS = 200
_MOST_SHORTENINGS = 12
_RIDGE = 1e-6  # keeps the step finite in a parameter that has no effect
_OVERSHOOT = 0.3  # of the slope at the start of a step
_BOLD_STEPS = 50  # after these, no step may overshoot
_MOST_HALVINGS = 60


Secants = tuple[tuple[Vector, Vector], ...]
"""Recent steps, each with the fall in the gradient along it."""


@dataclass(frozen=True, eq=False)
class Point:
    """Parameters, with the log likelihood, its gradient, and an estimate of minus its Hessian."""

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
        pressed = np.where(point.gradient > 0, point.at >= self.high, point.at <= self.low)
        return np.asarray(~pressed & (self.low < self.high))


Likelihood = Callable[[Vector, Box], Point]
"""Evaluates parameters. It may return a better point within the box, if it knows of one."""


def solve(curvature: Matrix, free: Flags, right: Vector) -> Vector:
    """Solve `curvature` · x = `right` for the free entries of x. The others are 0."""
    block, solution = curvature[free][:, free], np.zeros(len(free))
    block.flat[:: len(block) + 1] += _RIDGE * (1 + _RIDGE * block.diagonal())
    solution[free] = np.linalg.solve(block, right[free])
    return solution


def newton_target(point: Point, box: Box) -> Vector:
    """Climb the quadratic approximation at `point`, fixing each parameter that meets a bound."""
    if len(point.at) == 1:
        bend = point.curvature[0, 0] + box.damping + _RIDGE
        return box.clip(point.at + point.gradient / bend)
    at, free = box.clip(point.at), box.movable(point)
    start, curvature = at, point.curvature + box.damping * np.eye(len(at))
    pull = point.gradient - point.curvature @ (start - point.at)
    while True:
        step = solve(curvature, free, pull - curvature @ (at - start))
        reached = box.clip(at + step)
        blocked = np.flatnonzero(reached != at + step)
        if not len(blocked):
            return reached
        shares = (reached - at)[blocked] / step[blocked]
        first = blocked[shares.argmin()]
        at = box.clip(at + shares.min() * step)
        at[first], free[first] = reached[first], False


def _corrected(point: Point, secants: Secants) -> Point:
    """Make the curvature agree with `secants`."""
    curvature = point.curvature.copy()
    for step, fall in secants:
        expected = curvature @ step
        seen, foreseen = step @ fall, step @ expected
        if seen > 0.01 * foreseen > 0:
            curvature += fall[:, None] * (fall / seen) - expected[:, None] * (expected / foreseen)
    return replace(point, curvature=curvature, secants=secants)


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
        target = newton_target(point, replace(box, damping=damping))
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


def _search_line(likelihood: Likelihood, point: Point, target: Vector, box: Box) -> Point | None:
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
