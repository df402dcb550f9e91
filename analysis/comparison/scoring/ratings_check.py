"""How much better adjusted values predict than the ratings alone do."""

from collections.abc import Sequence

import numpy as np

from metrochoice.analysis.comparison.fitting.cross_validation import (
    Folded,
    cross_validate,
    one_thread,
)
from metrochoice.analysis.findings import Interval
from metrochoice.analysis.statistics.means import t_margin
from metrochoice.model.arrays import Vector
from metrochoice.model.choice.logit import Logit

LARGE_GAIN = 0.02
"""In log score per trial. Models seldom differ by as much, so the ratings' errors can decide."""


def trial_gains(rated: Folded, adjusted: Folded) -> Vector:
    """Return what a logit gains in each of one person's held-out trials."""
    with one_thread():
        before, after = (cross_validate(Logit(), one)[0].held_out for one in (rated, adjusted))
    return after - before


def gain_over_ratings(each: Sequence[Vector]) -> Interval:
    """Return the mean of `trial_gains`, with limits over people, or one person's trials."""
    gains = each[0] if len(each) == 1 else np.array([one.mean() for one in each])
    margin = t_margin(gains)
    return Interval(*(float(gains.mean() + side * margin) for side in (0, -1, 1)))
