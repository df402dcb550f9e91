"""Whether a pooled fit can be believed: have the chains converged, and is the surrogate right?

R-hat, the effective sizes and Pareto k are ArviZ's, which is imported only when they are needed.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from metrochoice.analysis.comparison.pooling.hierarchy import Draws
from metrochoice.model.arrays import Floats, Indices, Vector

MOST_R_HAT = 1.01
LEAST_EFFECTIVE = 400
MOST_PARETO_K = 0.7
MOST_SHIFT = 0.2

_TAILS = (0.11, 0.89)  # the quantiles of the tail effective size in ArviZ's summary
_BALANCINGS = 10
_LEAST_LOG = -300.0  # so that a product of two exponentials is not 0


@dataclass(frozen=True)
class Mixing:
    """The worst of each measure over the population's medians, spreads and contrasts."""

    r_hat: float
    ess_bulk: float
    ess_tail: float

    @property
    def converged(self) -> bool:
        """Whether all three pass."""
        enough = self.ess_bulk >= LEAST_EFFECTIVE and self.ess_tail >= LEAST_EFFECTIVE
        return enough and self.r_hat <= MOST_R_HAT


@dataclass(frozen=True)
class Diagnostics(Mixing):
    """All the checks of a fit, which has so many `draws` in each chain after the warm-up.

    `pareto_k` is of the population's importance weights. `shift` is the most that those weights
    move the posterior mean of a group's mean or a spread, in posterior standard deviations.
    The checks are of the last of so many `attempts`. In all of these together, divergences led to
    so many `halvings` of the step.
    """

    divergences: int
    pareto_k: float
    shift: float
    chains: int
    draws: int
    attempts: int = 1
    halvings: int = 0

    @property
    def only_too_short(self) -> bool:
        """Whether all passes that a longer run could not mend."""
        return not self.divergences and self.pareto_k <= MOST_PARETO_K and self.shift <= MOST_SHIFT

    @property
    def failures(self) -> list[str]:
        """The checks that fail, in words. A measure that is not a number fails."""
        passes = {
            f"R-hat is {self.r_hat:.3f}, over {MOST_R_HAT}": self.r_hat <= MOST_R_HAT,
            f"the bulk effective size is {self.ess_bulk:.0f}, under {LEAST_EFFECTIVE}": (
                self.ess_bulk >= LEAST_EFFECTIVE
            ),
            f"the tail effective size is {self.ess_tail:.0f}, under {LEAST_EFFECTIVE}": (
                self.ess_tail >= LEAST_EFFECTIVE
            ),
            f"{self.divergences} of the moves diverged": self.divergences == 0,
            f"Pareto k is {self.pareto_k:.2f}, over {MOST_PARETO_K}": (
                self.pareto_k <= MOST_PARETO_K
            ),
            f"the exact likelihood shifts an estimate by {self.shift:.2f} SD, over {MOST_SHIFT}": (
                self.shift <= MOST_SHIFT
            ),
        }
        return [failure for failure, passed in passes.items() if not passed]


def mixing(quantities: Floats) -> Mixing:
    """Return the measures for draws of shape (quantities, chains, draws)."""
    from arviz_stats.base import array_stats

    return Mixing(
        r_hat=float(array_stats.rhat(quantities).max()),
        ess_bulk=float(array_stats.ess(quantities, method="bulk").min()),
        ess_tail=float(array_stats.ess(quantities, method="tail", prob=_TAILS).min()),
    )


def _mean_ratios(means: Floats, spreads: Floats, effects: Floats, ratios: Vector) -> Vector:
    """Return one person's expected ratio of likelihoods, given each draw of the population.

    The `ratios` are known at the checked `effects`, which come from a mixture over all draws of
    the population. For one draw, they are reweighted by its normal density over the mixture's. The
    mixture's density is found by balancing the rows and columns of those normal densities in turn,
    as in multiple importance sampling with unknown constants.
    """
    origin, precisions = effects.mean(axis=0), spreads**-2
    effects, means = effects - origin, means - origin
    logs = (precisions * means) @ effects.T - precisions @ effects.T**2 / 2
    densities = np.exp((logs - logs.max(axis=1, keepdims=True)).clip(min=_LEAST_LOG))
    mixture = np.ones(len(effects))
    for _ in range(_BALANCINGS):
        mixture = (1 / (densities @ (1 / mixture))) @ densities
    return np.asarray(densities @ (ratios / mixture) / (densities @ (1 / mixture)))


def log_weights(draws: Draws, groups: Indices, effects: Floats, log_ratios: Floats) -> Vector:
    """Return for each draw the log of the population's exact posterior over its surrogate one.

    `log_ratios`, (points, people), are exact less surrogate log likelihoods at the `effects` of
    some of the draws. Given the population, people are independent. So the weight is the product
    of their expected ratios, with their own effects integrated out. A product of the ratios
    themselves would have the same expectation, and a variance that explodes with more people.
    """
    ratios = np.exp((log_ratios - log_ratios.max(axis=0)).clip(min=_LEAST_LOG))
    logs = np.zeros(len(draws))
    for person, group in enumerate(groups):
        means, spreads = draws.means[:, group], draws.spreads[:, 0]
        logs += np.log(_mean_ratios(means, spreads, effects[:, person], ratios[:, person]))
    return np.asarray(logs - logs.mean())


def largest_shift(draws: Draws, logs: Vector) -> float:
    """Return the most that the weights move the mean of a mean or a spread, in its SDs."""
    population = draws.population()
    moved = softmax(logs) @ population - population.mean(axis=0)
    return float(np.abs(moved / population.std(axis=0)).max())


def pareto_k(logs: Floats) -> float:
    """Return the shape of the upper tail of the weights, from logs of shape (chains, draws)."""
    from arviz_stats.base import array_stats

    weights = np.exp(logs - logs.max())  # given logs, ArviZ 0.8 would fit the tail of the logs
    try:
        with np.errstate(all="ignore"):
            return float(array_stats.pareto_khat(weights, tail="right"))
    except ValueError:  # the weights are too degenerate to have a tail
        return math.nan
