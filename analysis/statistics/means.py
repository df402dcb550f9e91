"""The population's mean of something that each person has an estimate of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from metrochoice.analysis.findings import Interval
from metrochoice.model.arrays import Vector

_LEAST_FOR_LIMITS = 3


@dataclass(frozen=True)
class Mean:
    """A mean over people, with 95% limits if they can be given."""

    participants: int
    mean: float
    low: float | None = None
    high: float | None = None


def as_mean(people: int, found: Interval) -> Mean:
    """Return a mean to report. Its limits need at least three people."""
    if people < _LEAST_FOR_LIMITS:
        return Mean(people, found.value)
    return Mean(people, found.value, found.low, found.high)


def t_margin(values: Vector) -> float:
    """Return half the width of the 95% t interval for the mean of two or more values."""
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))


def plain_mean(
    values: Iterable[float | None], least: float = -np.inf, most: float = np.inf
) -> Mean | None:
    """Return the mean of the known values, with a t interval unless they are all the same."""
    known = np.array([value for value in values if value is not None])
    if not len(known):
        return None
    mean = float(known.mean())
    if not np.ptp(known):
        return Mean(len(known), mean)
    margin = t_margin(known)
    return as_mean(len(known), Interval(mean, max(mean - margin, least), min(mean + margin, most)))


def mean_over_people(people: Sequence[Interval], most: float) -> Interval:
    """Return the mean, with a t interval that is kept within 0 and `most`.

    People who happen to agree cannot make the mean surer than their own data do, so it is at least
    as wide as their own intervals imply (Zou and Donner, 2008).
    """
    if len(people) < 2:
        return people[0] if people else Interval()
    values, lows, highs = np.array([(one.value, one.low, one.high) for one in people]).T
    mean, margin = float(values.mean()), t_margin(values)
    below, above = (
        max(margin, float(np.linalg.norm(limits - values)) / len(people))
        for limits in (lows, highs)
    )
    return Interval(mean, max(mean - below, 0.0), min(mean + above, most))
