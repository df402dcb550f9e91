"""Which model predicts best, and which others the data cannot rule out.

A true model with more parameters reliably predicts a little worse than a simpler one that is nearly
true, so a plain interval for the difference names false winners. Estimating parameters raises the
score on fitted trials and lowers it on held-out ones by the same amount, to first order (Akaike,
1974; Stone, 1977). Halfway between is the score at the model's best parameters, which for the true
model no rival can beat. Where a model loses more by estimation than the best one does, the upper
limit of its difference is taken from those halfway scores.

The weak prior of those fits has a cost too, for a model whose best parameters are far from its
centre, as when the algorithm is very fast. That cost is alike in everyone, so enough people would
make it reliable. A prior that is two standard deviations off lowers a person's halfway score by at
most 3/8 of a log unit, and every upper limit gives that back.

People who agree closely make any difference reliable, even one that comes from rounding or from the
weak prior. So a model also stays tied if all held-out trials together favour the best by less than
20 to 1, or if the two fit every person equally well at their maxima.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from metrochoice.analysis.comparison.fitting.cross_validation import Fit, Scores
from metrochoice.model.arrays import Vector

_LEAST_EVIDENCE = math.log(20)
_SAME_MAXIMUM = 0.01
_PRIOR_COST = 3 / 8


@dataclass(frozen=True)
class Standing:
    """A model's mean held-out log score, and its difference from the best, with limits.

    `estimation_cost` is what the model loses in each trial by having to estimate its parameters.
    `best_for` counts the people for whom it scores highest. `fit_p` tests whether its predictions
    of choices fit, and `misfit` is the observed less the predicted share where they fit worst.
    """

    held_out: float = math.nan
    difference: float = math.nan
    low: float = math.nan
    high: float = math.nan
    estimation_cost: float = math.nan
    best_for: int = 0
    fit_p: float = math.nan
    misfit: float = math.nan
    misfit_where: str | None = None


@dataclass(frozen=True)
class Ranking:
    """`tied` is the best and all that are not reliably worse; `winner` is the best if it is alone.

    Intervals are over `participants`, or over the trials if there is one.
    """

    models: dict[str, Standing]
    best: str | None
    tied: list[str]
    winner: str | None
    participants: int

    @property
    def order(self) -> list[str]:
        """The models from the best to the worst, and then any that were not ranked."""
        return sorted(
            self.models, key=lambda name: np.nan_to_num(-self.models[name].held_out, nan=np.inf)
        )

    @property
    def ranked(self) -> list[str]:
        """The models that have a score."""
        return [name for name, one in self.models.items() if math.isfinite(one.held_out)]


def _margin(differences: Vector, rivals: int) -> float:
    """Any rival could have come first, so they share the 5% risk (Bonferroni's bound)."""
    quantile = stdtrit(len(differences) - 1, 1 - min(0.025, 0.05 / max(rivals, 1)))
    return float(quantile * differences.std(ddof=1) / math.sqrt(len(differences)))


def _fit_alike(people: Sequence[Mapping[str, Fit]], one: str, other: str) -> bool:
    gaps = [abs(fits[one].log_likelihood - fits[other].log_likelihood) for fits in people]
    return all(gap < _SAME_MAXIMUM for gap in gaps)


def rank(people: Sequence[Mapping[str, Fit]], *, prior_cost: bool = True) -> Ranking:
    """Compare the models on the same people: those for whom every working model was fitted.

    A model that failed for most people is not ranked, and then there is no winner. Without
    `prior_cost`, the upper limits are those of version 0.3.
    """
    names = list(people[0]) if people else []
    scored = [{n: fit.scores for n, fit in fits.items() if fit.scores} for fits in people]
    working = [name for name in names if 2 * sum(name in own for own in scored) > len(people)]
    people = [fits for fits in people if all(fits[name].scores for name in working)]
    scored = [own for own in scored if all(name in own for name in working)]
    if not (working and scored):
        return Ranking(dict.fromkeys(names, Standing()), None, [], None, 0)

    def units(name: str) -> Scores:
        if len(scored) == 1:
            return scored[0][name]
        means = np.array([(own[name].held_out.mean(), own[name].fitted.mean()) for own in scored])
        return Scores(means[:, 0], means[:, 1])

    scores = {name: units(name) for name in working}
    order = sorted(working, key=lambda name: -scores[name].held_out.mean())
    firsts = [max(working, key=lambda name: own[name].held_out.mean()) for own in scored]
    best, standings = scores[order[0]], dict.fromkeys(names, Standing())
    trials = len(scored) ** 2 / sum(1 / len(own[order[0]].held_out) for own in scored)
    for name, own in scores.items():
        behind, cost = own.held_out - best.held_out, (own.fitted - own.held_out) / 2
        extra = cost - (best.fitted - best.held_out) / 2
        credited = behind + extra * (extra.mean() > 0)
        high = float(credited.mean()) + _margin(credited, len(working) - 1)
        if name != order[0]:
            high += prior_cost * _PRIOR_COST * len(scored) / trials
            high = max(high, float(behind.mean()) + _LEAST_EVIDENCE / trials)
            high = max(high, 0.0) if _fit_alike(people, name, order[0]) else high
        standings[name] = Standing(
            float(own.held_out.mean()),
            float(behind.mean()),
            float(behind.mean()) - _margin(behind, len(working) - 1),
            high,
            float(cost.mean()),
            firsts.count(name),
        )
    tied = [name for name in order if standings[name].high >= -1e-9]
    alone = len(tied) == 1 < len(working) == len(names)
    return Ranking(standings, order[0], tied, order[0] if alone else None, len(scored))
