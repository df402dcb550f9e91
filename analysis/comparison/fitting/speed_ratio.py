"""How much faster the unseen comparisons in a menu are than those answered with a key."""

import math
from collections.abc import Mapping

import numpy as np

from metrochoice.analysis.comparison.fitting.estimation import Estimate
from metrochoice.analysis.comparison.fitting.preparation import pair_times
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.model.arrays import Vector


def _log_mean(times: Vector) -> tuple[float, float]:
    """Return the log of the mean, and its variance."""
    return math.log(times.mean()), float(times.var(ddof=1) / len(times) / times.mean() ** 2)


def ratio_factor(trials: Trials, name: str, condition: str | None) -> tuple[float, float] | None:
    """Return the log of what turns a parameter into a ratio of speeds, and that log's variance.

    `speed` is a rate already. `steps` becomes one when divided by the time that the menus took.
    """
    if name not in ("speed", "steps") or not len(pairs := pair_times(trials)):
        return None
    factor, variance = _log_mean(pairs)
    if name == "speed":
        return factor, variance
    rows = (trials.menus.sizes > 2) & np.isfinite(trials.times)
    times = trials.times[rows & (trials.conditions == condition) if condition else rows]
    if len(times) < 2:
        return None
    taken, more = _log_mean(times)
    return factor - taken, variance + more


def speed_ratios(trials: Trials, parameters: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """Return the ratio that follows from each of the algorithm's `speed` and `steps`.

    The errors of the parameter and of the mean times are combined on the log scale (Zou and
    Donner, 2008).
    """
    ratios = {}
    for full_name, found in parameters.items():
        name, _, condition = full_name.removesuffix("]").partition("[")
        if (known := ratio_factor(trials, name, condition or None)) is None:
            continue
        ratio, ends = found.estimate * math.exp(known[0]), []
        for limit, side in ((found.low, -1), (found.high, 1)):
            reach = math.log(limit / found.estimate) if limit else math.inf
            ends.append(ratio * math.exp(side * math.sqrt(reach**2 + 1.96**2 * known[1])))
        ratios[full_name] = Estimate(ratio, ends[0], ends[1], found.note)
    return ratios
