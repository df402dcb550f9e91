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
from metrochoice.model.choice.logit import Logit

LARGE_GAIN = 0.02
"""In log score per trial. Models seldom differ by as much, so the ratings' errors can decide."""


def gain_over_ratings(rated: Sequence[Folded], adjusted: Sequence[Folded]) -> Interval:
    """Return a logit's gain in held-out score, with limits over people, or one person's trials."""
    with one_thread():
        each = [
            cross_validate(Logit(), after)[0].held_out - cross_validate(Logit(), before)[0].held_out
            for before, after in zip(rated, adjusted, strict=True)
        ]
    gains = each[0] if len(each) == 1 else np.array([one.mean() for one in each])
    margin = t_margin(gains)
    return Interval(*(float(gains.mean() + side * margin) for side in (0, -1, 1)))
