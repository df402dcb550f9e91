"""Limits of a profile-likelihood interval (see Venzon and Moolgavkar, 1988)."""

import math
from dataclasses import replace

import numpy as np

from metrochoice.analysis.statistics.optimiser import (
    Box,
    Likelihood,
    Point,
    maximise,
    newton_target,
    solve,
)

_TOLERANCE = 0.01  # in log likelihood, of each maximum along the profile
_NEAR = 0.15  # in the root of the deviance; a last Newton step covers what is left
_MOST_STEPS = 20


def profile_limit(
    likelihood: Likelihood, box: Box, peak: Point, index: int, side: int, floor: float
) -> tuple[Point, Point]:
    """Follow one parameter from `peak` until the profile falls to `floor`, or meets a bound.

    `side` is −1 or 1. Returns the point at the limit, and the highest point met on the way, which
    is `peak` unless that is only a local maximum. The search is Newton's method on the root of the
    deviance, which is nearly linear, kept within a bracket.
    """
    origin = peak.at[index]
    room = abs((box.high if side > 0 else box.low)[index] - origin)
    if room == 0:
        return peak, peak
    wanted = math.sqrt(2 * (peak.log_likelihood - floor))
    distance = min(_first_guess(box, peak, index, side, wanted), room)
    inner, nearest, highest = peak, peak, peak
    inside, outside, least_miss = 0.0, math.inf, wanted
    for _ in range(_MOST_STEPS):
        held = box.holding(index, origin + side * distance)
        point = maximise(
            likelihood, newton_target(nearest, held), held, _TOLERANCE, nearest.secants
        )
        highest = max(highest, point, key=lambda each: each.log_likelihood)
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
            return replace(point, at=newton_target(point, held), log_likelihood=floor), highest
        if outside - inside < 0.02 * inside:
            break
        if outside == math.inf:
            distance = min(distance, 3 * inside, room)
        elif not inside < distance < outside:
            distance = (inside + outside) / 2
    return inner, highest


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
