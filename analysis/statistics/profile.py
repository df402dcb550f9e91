"""Profile-likelihood intervals (see Venzon and Moolgavkar, 1988)."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.statistics.optimiser import (
    Box,
    Evaluation,
    Likelihood,
    Point,
    maximise,
    newton_target,
    solve,
)
from metrochoice.model.arrays import Floats, Vector

CUTOFF_95 = 3.8414
"""The 95% point of χ² on one degree of freedom: the deviance at a limit, in a large sample."""

_TOLERANCE = 0.01  # in log likelihood, of each maximum along the profile
_NEAR = 0.15  # in the root of the deviance; a last Newton step covers what is left
_MOST_STEPS = 20


@dataclass(frozen=True, eq=False)
class Profile:
    """One limit to find: of parameter `index`, on `side` −1 or 1, where the deviance is `cutoff`.

    The search starts from the highest peak, or from a lower one at `start`.
    """

    index: int
    side: int
    cutoff: float = CUTOFF_95
    start: Point | None = None


@dataclass(frozen=True, eq=False)
class Region:
    """What some profiles found of the parameters that the likelihood ratio does not reject.

    `limits` has a row for each profile: all the parameters at its limit, or NaN if none was found.
    `extent` has two rows: the least and the greatest parameters among all points met that were not
    rejected. If `highest` is `well_above` the peak, that was a local one, and the search stopped.
    """

    limits: Floats
    extent: Floats
    highest: Evaluation
    well_above: bool


class _TooLongError(Exception):
    """The search for one limit has used up its evaluations."""


def profile_region(
    likelihood: Likelihood,
    box: Box,
    peak: Point,
    profiles: Sequence[Profile],
    *,
    higher: float,
    most_evaluations: float = math.inf,
    height: Callable[[Vector], float] | None = None,
) -> Region:
    """Follow each profile in turn, until a point is met that is `higher` than `peak` by so much.

    A profile is given up after `most_evaluations`. Where the data often set no limit, pass the log
    likelihood alone as `height`. A bound that is not rejected is then taken with no search.
    """
    limits, met = np.full((len(profiles), len(peak.at)), np.nan), [peak.at]
    highest: Evaluation = peak
    floor, left = 0.0, 0.0

    def watched(at: Vector, within: Box) -> Evaluation:
        nonlocal highest, left
        if left <= 0:
            raise _TooLongError
        point, left = likelihood(at, within), left - 1
        if point.log_likelihood >= floor:
            met.append(point.at)
        if point.log_likelihood > highest.log_likelihood:
            highest = point
        return point

    for limit, profile in zip(limits, profiles, strict=True):
        index, side = profile.index, profile.side
        floor, left = peak.log_likelihood - profile.cutoff / 2, most_evaluations
        moved = peak.at.copy()
        moved[index] = bound = (box.high if side > 0 else box.low)[index]
        if height and height(moved) >= floor:
            met.append(moved)
        if height and (at_bound := [at for at in met if at[index] == bound]):
            limit[:] = at_bound[0]
            continue
        with suppress(_TooLongError):
            limit[:] = _follow(watched, box, profile.start or peak, index, side, floor)
        if highest.log_likelihood > peak.log_likelihood + higher:
            break
    extent = np.array([np.min(met, axis=0), np.max(met, axis=0)])
    return Region(limits, extent, highest, highest.log_likelihood > peak.log_likelihood + higher)


def _follow(
    likelihood: Likelihood, box: Box, peak: Point, index: int, side: int, floor: float
) -> Vector:
    """Return the parameters where one's profile from `peak` falls to `floor`, or meets a bound.

    The search is Newton's method on the root of the deviance, which is nearly linear, kept within a
    bracket.
    """
    origin = peak.at[index]
    room = abs((box.high if side > 0 else box.low)[index] - origin)
    if room == 0:
        return peak.at
    wanted = math.sqrt(2 * (peak.log_likelihood - floor))
    distance = min(_first_guess(box, peak, index, side, wanted), room)
    inner, nearest = peak, peak
    inside, outside, least_miss = 0.0, math.inf, wanted
    for _ in range(_MOST_STEPS):
        held = box.holding(index, origin + side * distance)
        point = maximise(
            likelihood, newton_target(nearest, held), held, _TOLERANCE, nearest.secants
        )
        root = math.sqrt(2 * max(peak.log_likelihood - point.log_likelihood, 0))
        if root <= wanted or root - wanted < least_miss:
            nearest, least_miss = point, abs(root - wanted)
        if root <= wanted:
            inner, inside = point, distance
            if distance == room:
                break
        else:
            outside = distance
        fall = -side * _profile_slope(point, held, index)
        distance += (wanted - root) * root / fall if fall > 0 and root > 0 else math.inf
        if abs(wanted - root) < _NEAR and abs(distance / abs(point.at[index] - origin) - 1) < _NEAR:
            held = box.holding(index, origin + side * min(distance, room))
            return newton_target(point, held)
        if outside - inside < 0.02 * inside:
            break
        if outside == math.inf:
            distance = min(distance, 3 * inside, room)
        elif not inside < distance < outside:
            distance = (inside + outside) / 2
    return inner.at


def _first_guess(box: Box, peak: Point, index: int, side: int, wanted: float) -> float:
    """Return the distance to the limit if the log likelihood were quadratic."""
    own = np.zeros(len(peak.at), dtype=bool)
    own[index] = True
    variance = solve(peak.curvature, box.movable(peak) | own, own * 1.0)[index]
    pull = max(-side * peak.gradient[index], 0) * variance  # 0 unless the peak is at a bound
    return float(math.sqrt(pull**2 + wanted**2 * variance) - pull)


def _profile_slope(point: Point, held: Box, index: int) -> float:
    """Return the held parameter's gradient, as it would be with the others at their maximum."""
    left = newton_target(point, held) - point.at
    return float(point.gradient[index] - point.curvature[index] @ left)
