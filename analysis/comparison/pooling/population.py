"""Pools one model over people: checks that it can be done, fits, and describes the fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.comparison.fitting.likelihood import NUISANCES
from metrochoice.analysis.comparison.fitting.speed_ratio import ratio_factor
from metrochoice.analysis.comparison.fitting.trials import Trials, run_backwards
from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.analysis.comparison.pooling.estimates import PooledFit, Population, describe
from metrochoice.analysis.comparison.pooling.hierarchy import Draws, Priors
from metrochoice.analysis.comparison.pooling.named_draws import quantities
from metrochoice.analysis.comparison.pooling.plateaus import (
    find_plateaus,
    narrowed,
    without_plateaus,
)
from metrochoice.analysis.comparison.pooling.posterior import (
    first_guess,
    sample_posterior,
)
from metrochoice.analysis.comparison.pooling.surrogate import likelihoods_near
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.statistics.workers import single_threaded
from metrochoice.model.arrays import Floats
from metrochoice.model.choice.metropolis import Metropolis
from metrochoice.model.choice_model import ChoiceModel

LEAST_PEOPLE = 5
_MOST_EFFECTS = 20


@dataclass(frozen=True, eq=False)
class Pooling:
    """One model, for everyone."""

    model: ChoiceModel
    people: Sequence[Trials]
    seed: int
    timed: bool = False


def fit_population(design: EffectsModel, rng: np.random.Generator) -> PooledFit:
    """Return the posterior, and a second one under other priors if it shows a plateau."""
    people, effects = [problem.trials for problem in design.problems], design.effects
    labels = [one.group or "no group" for one in people]
    groups = sorted(set(labels), key=natural_order)
    priors = Priors.of(effects, np.array([groups.index(label) for label in labels]))

    def watched(draws: Draws) -> Floats:
        return quantities(effects, groups, draws).stacked()

    guess = first_guess(design, priors, rng)
    likelihoods = likelihoods_near(design, guess)
    first, second = sample_posterior(likelihoods, priors, guess, watched, rng), None
    draws = first.draws.flat()
    plateaus = {} if first.diagnostics.failures else find_plateaus(effects, draws.means)
    nuisances = {*NUISANCES, *design.problems[0].model.without_intervals} & plateaus.keys()
    if plateaus := {name: side for name, side in plateaus.items() if name not in nuisances}:
        others = without_plateaus(priors, effects, plateaus)
        second = sample_posterior(
            likelihoods, others, narrowed(draws, priors, others), watched, rng
        )
    return PooledFit(
        effects, groups, [one.id for one in people], first, plateaus, second, nuisances
    )


def _speed_factors(task: Pooling, fit: PooledFit, rng: np.random.Generator) -> dict[str, Floats]:
    """Return draws of the median person's factor from the algorithm's speeds to their ratios."""
    factors: dict[str, Floats] = {}
    if not isinstance(task.model, Metropolis):
        return factors
    for name in (one.name for one in fit.effects if not one.factor):
        logs = [own[0] for one in task.people if (own := ratio_factor(one, name, None))]
        if len(logs) == len(task.people):
            error = np.std(logs, ddof=1) / math.sqrt(len(logs))
            factors[name] = rng.lognormal(np.mean(logs), error, fit.first.diverging.shape)
    return factors


def _why_not_pooled(design: EffectsModel, people: Sequence[Trials]) -> str | None:
    if not design.effects:
        return "it has no parameters to estimate"
    if design.taken_as_positive and run_backwards(people):
        names = " and ".join(design.taken_as_positive)
        return f"they take {names} to be positive, but people choose the lower values"
    if len(design.effects) > _MOST_EFFECTS:
        return f"it has {len(design.effects)} effects for each person, of at most {_MOST_EFFECTS}"
    return None


def pool(task: Pooling) -> Population:
    """Return the population's estimates, or the reason that there are none."""
    count, rng = len(task.people), np.random.default_rng(task.seed)
    if count < LEAST_PEOPLE:
        return Population(count, problem=f"it needs at least {LEAST_PEOPLE} participants")
    design = EffectsModel(task.model, task.people, timed=task.timed)
    if reason := _why_not_pooled(design, task.people):
        return Population(count, problem=reason)
    try:
        with single_threaded():
            fit = fit_population(design, rng)
            return describe(fit, _speed_factors(task, fit, rng))
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return Population(count, problem=f"the fit failed: {error}")
