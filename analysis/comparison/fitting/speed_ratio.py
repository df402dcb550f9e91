"""How much faster the unseen comparisons in a menu are than those answered with a key."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from metrochoice.analysis.comparison.fitting.cross_validation import Fit
from metrochoice.analysis.comparison.fitting.estimation import Estimate
from metrochoice.analysis.comparison.fitting.preparation import pair_times
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.model.arrays import Vector
from metrochoice.model.choice.metropolis import Metropolis
from metrochoice.model.choice.metropolis_ddm import MetropolisDdm

IN_DDM = f" in {MetropolisDdm.name}"
"""What follows a parameter's name in the key of a ratio from the paper's own model."""


def _log_mean(times: Vector) -> tuple[float, float]:
    """Return the log of the mean, and its variance."""
    return math.log(times.mean()), float(times.var(ddof=1) / len(times) / times.mean() ** 2)


def _to_rate(trials: Trials, name: str, condition: str | None) -> tuple[float, float] | None:
    """Return the log of what turns a parameter into a rate, and that log's variance.

    `speed` is a rate already. `steps` becomes one when divided by the time that the menus took.
    """
    if name == "speed":
        return 0.0, 0.0
    rows = (trials.menus.sizes > 2) & np.isfinite(trials.times)
    times = trials.times[rows & (trials.conditions == condition) if condition else rows]
    if name != "steps" or len(times) < 2:
        return None
    taken, variance = _log_mean(times)
    return -taken, variance


def ratio_factor(trials: Trials, name: str, condition: str | None) -> tuple[float, float] | None:
    """Return the log of what turns a parameter of `metropolis` into a ratio, and its variance."""
    if not (rate := _to_rate(trials, name, condition)) or not len(pairs := pair_times(trials)):
        return None
    factor, variance = _log_mean(pairs)
    return factor + rate[0], variance + rate[1]


def _product(parts: Sequence[Estimate], log_factor: float, variance: float) -> Estimate:
    """Errors are combined as independent on the log scale (Zou and Donner, 2008)."""
    product, ends = math.prod(one.estimate for one in parts) * math.exp(log_factor), []
    for side in (-1, 1):
        squares = 1.96**2 * variance
        for one in parts:
            limit = one.low if side < 0 else one.high
            squares += math.log(limit / one.estimate) ** 2 if limit else math.inf
        ends.append(product * math.exp(side * math.sqrt(squares)))
    return Estimate(product, ends[0], ends[1], parts[0].note)


def speed_ratios(trials: Trials, fits: Mapping[str, Fit]) -> dict[str, Estimate]:
    """Return the ratio that follows from each `speed` and `steps` of the two forms.

    `metropolis` goes by the mean time of all pairs, and the paper's own model by its `pair_time`.
    """
    plain, ddm = (fits.get(model.name, Fit()).parameters for model in (Metropolis, MetropolisDdm))
    ratios = {}
    for full_name, found in plain.items():
        if factor := ratio_factor(trials, *_split(full_name)):
            ratios[full_name] = _product([found], *factor)
    for full_name, found in ddm.items():
        if "pair_time" in ddm and (factor := _to_rate(trials, *_split(full_name))):
            ratios[full_name + IN_DDM] = _product([found, ddm["pair_time"]], *factor)
    return ratios


def _split(full_name: str) -> tuple[str, str | None]:
    name, _, condition = full_name.removesuffix("]").partition("[")
    return name, condition or None
