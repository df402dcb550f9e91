"""Statistics beside their Monte Carlo null distributions, for one person and summed over many."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from metrochoice.model.arrays import Vector

ALPHA = 0.05
_TIE = 1e-4  # statistics from an iterative fit are equal only to about this


def monte_carlo_p(statistic: float, null: Vector, tie: float) -> float:
    """Return the share of the data and the resamples, together, that reach the statistic.

    A resample that falls short by no more than `tie` counts, so that rounding decides nothing.
    """
    return float((1 + np.sum(null >= statistic - tie)) / (1 + len(null)))


@dataclass(frozen=True, eq=False)
class Resampled:
    """A statistic for which large values speak against the null.

    Where comparisons were cut, `statistic` treats them as censored and `answered` leaves them
    out. The null is exact for the second and unbiased for the first, so both must be extreme.
    """

    statistic: float
    null: Vector
    answered: float | None = None

    @property
    def p(self) -> float:
        """The Monte Carlo p-value."""
        least = self.statistic if self.answered is None else min(self.statistic, self.answered)
        return monte_carlo_p(least, self.null, _TIE)


def add_up(tests: Sequence[Resampled]) -> Resampled:
    """Return the sum of statistics, against the sums of their resamples."""
    return Resampled(
        sum(test.statistic for test in tests),
        np.sum([test.null for test in tests], axis=0),
        sum(test.statistic if test.answered is None else test.answered for test in tests),
    )


@dataclass(frozen=True, eq=False)
class Directed:
    """One person's signed effect, whose mean is 0 under the null, and its resamples.

    `correction` is what was added to `effect` to remove a bias. `plain` is the effect as its
    resamples are computed, if that differs.
    """

    effect: float
    null: Vector
    correction: float = 0.0
    plain: float | None = None


def population_p(people: Sequence[Directed]) -> float:
    """Return the two-sided p-value for a mean effect of 0 in the population.

    It is the larger of two. The t test over people lets the effect differ between them. The summed
    resamples hold where most people's data can hardly vary, which misleads a t test. As much bias
    as was removed is allowed to be left. One person has no t test, so their plain effect must be
    as extreme, and in the same direction.
    """
    effects = np.array([person.effect for person in people])
    total = max(abs(effects.sum()) - abs(sum(person.correction for person in people)), 0)
    if len(people) == 1 and (plain := people[0].plain) is not None:
        total = min(total, max(plain * np.sign(effects[0]), 0))
    null = np.abs(np.sum([person.null for person in people], axis=0))
    within = monte_carlo_p(total, null, 1e-9)
    if len(people) == 1 or not np.ptp(effects):
        return within
    t = total / (effects.std(ddof=1) * np.sqrt(len(people)))
    return max(within, float(2 * stdtr(len(people) - 1, -t)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return p-values corrected for their number, by Holm's method."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.maximum.accumulate(scaled).clip(max=1)
    return [float(p) for p in adjusted]
