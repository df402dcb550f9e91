"""What the models of response times share."""

import math

import numpy as np
from scipy.special import ndtr

from metrochoice.model.arrays import Floats, Vector
from metrochoice.model.choice_model import ByTrial, Parameter
from metrochoice.model.menus import Menus

NON_DECISION = Parameter("non_decision", 0.15, 0, 5, step=0.3)
SPREAD = Parameter("spread", 0.5, 0.02, 5, by_condition=True)
_USUAL_SIZE = 4


def growth_parameter(menus: Menus) -> list[Parameter]:
    """Return `growth`, the power of the menu's size in a time scale, if sizes above 2 differ."""
    several = len(np.unique(menus.sizes[menus.sizes > 2])) > 1
    return [Parameter("growth", 0, -3, 3, trials=menus.sizes > 2, step=0.3)] * several


def grown(scale: Vector, menus: Menus, given: ByTrial) -> Vector:
    """Return `scale` · (size / 4)^growth. Pairs have a scale of their own."""
    if "growth" not in given:
        return scale
    return np.where(menus.sizes > 2, scale * (menus.sizes / _USUAL_SIZE) ** given["growth"], scale)


def lognormal_density(time: Floats, median: Floats, spread: Floats) -> Floats:
    """Return the density at `time`, where `spread` is the standard deviation of the log."""
    time = np.maximum(time, 1e-300)
    score = np.log(time / median) / spread
    return np.asarray(np.exp(-(score**2) / 2) / (time * spread * math.sqrt(2 * math.pi)))


def lognormal_cdf(time: Floats, median: Floats, spread: Floats) -> Floats:
    """Return the probability of a time up to `time`, which is 1 where that is NaN."""
    score = np.log(np.maximum(time, 1e-300) / median) / spread
    return np.where(np.isnan(time), 1, np.maximum(ndtr(score), 1e-300))
