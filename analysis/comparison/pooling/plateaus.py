"""Means whose likelihood levels off, as that of a lapse rate does toward 0.

Such a plateau is as wide as the prior makes it, so the data set no limit on that side. The other
limit is drawn toward the plateau by its weight, and by any allowance for people to differ, since a
few who are far from it can then explain the data. A second fit has neither: its prior is flat in
the rate itself, or in the reciprocal of a count, and its people and conditions are alike.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from metrochoice.analysis.comparison.pooling.effects import Effect
from metrochoice.analysis.comparison.pooling.hierarchy import Draws, Priors
from metrochoice.model.arrays import Floats, Vector

_BINS = np.array([0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1])
_WITHIN_95 = math.exp(-(1.96**2) / 2)
_LONG = 2  # a normal distribution has 1.3
_SHIFT = 3  # widths; on a log scale, where the width is 3, it multiplies the prior by exp(±mean)
_ALIKE = 0.02  # what is left of a prior's width, since a sampler cannot take 0


def open_ends(effect: Effect, means: Floats) -> tuple[bool, bool]:
    """Return whether the prior alone sets the lower limit of a mean, and the upper.

    `means` has shape (draws, groups), and their likelihood is the posterior over the prior.
    """
    edges = np.quantile(means.mean(axis=1), _BINS[1:-1])
    prior = ndtr((edges - effect.centre) / effect.width * math.sqrt(means.shape[1]))
    likelihood = np.diff(_BINS) / np.diff([0, *prior, 1]).clip(min=1e-12)
    low, high = (likelihood[[0, -1]] > _WITHIN_95 * likelihood.max()).tolist()
    return low, high


def _long_tails(draws: Vector) -> tuple[bool, bool]:
    """Return whether the far tail on each side is out of proportion to the other side's."""
    least, low, middle, high, most = np.quantile(draws, [0.005, 0.025, 0.5, 0.975, 0.995])
    return middle - least > _LONG * (high - middle), most - middle > _LONG * (middle - low)


def find_plateaus(effects: Sequence[Effect], means: Floats) -> dict[str, int]:
    """Return the parameters with a plateau on one side only, and that side as −1 or 1."""
    found = {}
    for k, effect in enumerate(effects):
        ends = open_ends(effect, means[..., k])
        below, above = ends if any(ends) else _long_tails(means[..., k].mean(axis=1))
        if below != above and not (effect.factor or effect.is_weight):
            found[effect.name] = 1 if above else -1
    return found


def without_plateaus(priors: Priors, effects: Sequence[Effect], sides: Mapping[str, int]) -> Priors:
    """Return the priors of the second fit."""
    side = np.array([sides.get(one.name, 0) for one in effects])
    is_level, kept = np.array([not one.factor for one in effects]), np.where(side, _ALIKE, 1)
    return replace(
        priors,
        centre=priors.centre - _SHIFT * priors.width * side * is_level,
        width=priors.width * np.where(is_level, 1, kept),
        spread_width=priors.spread_width * kept,
    )


def narrowed(draws: Draws, old: Priors, new: Priors) -> Draws:
    """Return the first fit's draws as a guess at the second's, shrunk as the priors have shrunk."""
    means = draws.means * new.width / old.width
    spreads = draws.spreads * new.spread_width / old.spread_width
    return Draws(means, spreads, means[:, old.groups] + spreads * draws.scores(old.groups))
