"""A model's parameters in the population, and their contrasts."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy.special import ndtr

from metrochoice.analysis.contest.estimation import Estimate
from metrochoice.analysis.contest.fitting import one_thread
from metrochoice.analysis.contest.speed import ratio_factor
from metrochoice.analysis.contest.trials import Trials, run_backwards
from metrochoice.analysis.population.effects import Design, Effect
from metrochoice.analysis.population.estimates import Contrast, Population, Typical
from metrochoice.analysis.population.posterior import Posterior, posterior
from metrochoice.analysis.reading.builder import natural_order
from metrochoice.model.arrays import Floats, Vector
from metrochoice.model.choice_model import ChoiceModel
from metrochoice.model.rivals.metropolis import Metropolis

LEAST_PEOPLE = 5
_MOST_EFFECTS = 20
_BINS = np.array([0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1])
_WITHIN_RANGE = math.exp(-(1.96**2) / 2)
_MOSTLY_PRIOR = 0.4  # of the prior's standard deviation
_MEASURES = {"log": "ratio", "log odds": "odds ratio", "linear": "difference"}


@dataclass(frozen=True, eq=False)
class Pooling:
    """One model, for everyone."""

    model: ChoiceModel
    people: Sequence[Trials]
    seed: int
    timed: bool = False


def _quantiles(draws: Floats) -> tuple[float, float, float]:
    middle, low, high = map(float, np.quantile(draws, [0.5, 0.025, 0.975]))
    return middle, low, high


def _doubt(effect: Effect, draws: Vector) -> str | None:
    _, low, high = _quantiles(draws)
    weak = (high - low) / 3.92 > _MOSTLY_PRIOR * effect.width
    return "the data say little: it depends on the prior" if weak else None


def _open_ends(effect: Effect, draws: Vector, groups: int) -> tuple[bool, bool]:
    """Return whether the prior alone sets the lower limit of a mean, and the upper.

    The posterior over the prior is the likelihood. Where it levels off, as that of a lapse rate
    does toward 0, its average far out stays within the usual 95% range of its greatest value.
    """
    edges = (np.quantile(draws, _BINS[1:-1]) - effect.centre) / effect.width * math.sqrt(groups)
    likelihood = np.diff(_BINS) / np.diff([0, *ndtr(edges), 1]).clip(min=1e-300)
    low, high = likelihood[[0, -1]] > _WITHIN_RANGE * likelihood.max()
    return bool(low), bool(high)


def _estimate(natural: Vector, open_ends: tuple[bool, bool], doubt: str | None) -> Estimate:
    middle, low, high = _quantiles(natural)
    if not any(open_ends):
        return Estimate(middle, low, high, doubt)
    sides = " or ".join(compress(("lower", "upper"), open_ends))
    low, high = np.where(open_ends, math.nan, (low, high)).tolist()
    return Estimate(math.nan, low, high, f"the data set no firm {sides} limit")


def _contrasts(effect: Effect, means: Floats, groups: Sequence[str]) -> Iterator[Contrast]:
    """`means` has shape (draws, groups)."""
    found = [("group", name, groups[0], means[:, k] - means[:, 0]) for k, name in enumerate(groups)]
    if effect.factor:
        found = [found[0], (effect.factor, effect.level, effect.reference, means.mean(axis=1))]
    for factor, level, reference, draws in found[1:]:
        numbers = _quantiles(draws if effect.scale == "linear" else np.exp(draws))
        names = effect.name, factor, level, reference, _MEASURES[effect.scale]
        yield Contrast(*names, *numbers, _doubt(effect, draws))


def _describe(
    task: Pooling, design: Design, found: Posterior, groups: Sequence[str], rng: np.random.Generator
) -> Population:
    means, count = found.draws.means.copy(), len(task.people)
    if values := [k for k, effect in enumerate(design.effects) if effect.is_value]:
        means[..., values] -= means[..., values].mean(axis=-1, keepdims=True)
    result, unbounded = Population(count, effective_draws=found.draws.effective), set()
    for k, effect in enumerate(design.effects):
        draws = means[..., k].mean(axis=1)
        if not effect.factor:
            ends, doubt = _open_ends(effect, draws, len(groups)), _doubt(effect, draws)
            own = _estimate(effect.natural(draws), ends, doubt)
            spread = Estimate(*_quantiles(found.draws.spreads[:, k]))
            if any(ends):
                unbounded.add(effect.name)
                spread = Estimate(math.nan)
            result.parameters[effect.name] = Typical(
                own.estimate, own.low, own.high, effect.scale, spread, own.note
            )
            factors = [f[0] for one in task.people if (f := ratio_factor(one, effect.name, None))]
            if task.model.name == Metropolis.name and len(factors) == count:
                error = np.std(factors, ddof=1) / math.sqrt(count) * rng.standard_normal(len(draws))
                ratios = np.exp(draws + np.mean(factors) + error)
                result.speed_ratio[effect.name] = _estimate(ratios, ends, doubt)
        result.contrasts.extend(
            replace(one, note="the data do not bound this parameter: it depends on the prior")
            if effect.name in unbounded
            else one
            for one in _contrasts(effect, means[..., k], groups)
        )
    return result


def _summarise(task: Pooling, design: Design) -> Population:
    rng = np.random.default_rng([task.seed, zlib.crc32(task.model.name.encode())])
    labels = [one.group or "no group" for one in task.people]
    groups = sorted(set(labels), key=natural_order)
    found = posterior(design, np.array([groups.index(label) for label in labels]), rng)
    if not found.accurate:
        why = "the posterior could not be computed accurately enough"
        return Population(len(labels), effective_draws=found.draws.effective, problem=why)
    return _describe(task, design, found, groups, rng)


def pool(task: Pooling) -> Population:
    """Return the population's estimates, or the reason that there are none."""
    count = len(task.people)
    if count < LEAST_PEOPLE:
        return Population(count, problem=f"it needs at least {LEAST_PEOPLE} participants")
    design = Design(task.model, task.people, timed=task.timed)
    if not design.effects:
        return Population(count, problem="it has no parameters to estimate")
    if run_backwards(task.people) and any(one.name == "beta" for one in design.effects):
        why = "they take beta to be positive, but people choose the lower values"
        return Population(count, problem=why)
    if len(design.effects) > _MOST_EFFECTS:
        why = f"it has {len(design.effects)} effects for each person, of at most {_MOST_EFFECTS}"
        return Population(count, problem=why)
    try:
        with one_thread():
            return _summarise(task, design)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return Population(count, problem=f"the fit failed: {error}")
