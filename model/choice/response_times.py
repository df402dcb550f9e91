"""What the models of response times share."""

import math

import numpy as np

from metrochoice.model.arrays import Vector
from metrochoice.model.choice_model import ByTrial, Parameter
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus
from metrochoice.model.special import bell, erfc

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


@compiled
def _normal_within(numbers: Vector, limits: Vector, spread: Vector) -> Vector:
    """Return a centred normal's density, given that it is within `limits` (NaN for none)."""
    density, in_time = np.empty(len(spread)), np.empty(len(spread))
    for t in range(len(spread)):
        density[t] = bell(numbers[t] * math.sqrt(0.5) / spread[t])
    for t in range(len(spread)):
        early = max(erfc(-limits[t] * math.sqrt(0.5) / spread[t]) / 2, 1e-300)
        in_time[t] = 1.0 if math.isnan(limits[t]) else early
    for t in range(len(spread)):
        density[t] /= in_time[t] * spread[t] * math.sqrt(2 * math.pi)
    return density


def lognormal_within(time: Vector, limit: Vector, median: Vector, spread: Vector) -> Vector:
    """Return the density at `time`, given a time within `limit` unless that is NaN.

    `spread` is the standard deviation of the log.
    """
    time, limit = np.maximum(time, 1e-300), np.maximum(limit, 1e-300)
    return _normal_within(np.log(time / median), np.log(limit / median), spread) / time
