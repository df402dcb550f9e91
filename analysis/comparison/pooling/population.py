"""A model's parameters in the population, and their contrasts."""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from metrochoice.analysis.comparison.fitting.cross_validation import one_thread
from metrochoice.analysis.comparison.fitting.estimation import Estimate
from metrochoice.analysis.comparison.fitting.speed_ratio import ratio_factor
from metrochoice.analysis.comparison.fitting.trials import Trials, run_backwards
from metrochoice.analysis.comparison.pooling.effects import Effect, EffectsModel
from metrochoice.analysis.comparison.pooling.estimates import (
    Contrast,
    NamedDraws,
    Population,
    Typical,
)
from metrochoice.analysis.comparison.pooling.hierarchy import Draws
from metrochoice.analysis.comparison.pooling.plateaus import (
    find_plateaus,
    open_ends,
    without_plateaus,
)
from metrochoice.analysis.comparison.pooling.posterior import Sampler
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.model.arrays import Floats, Vector
from metrochoice.model.choice.metropolis import Metropolis
from metrochoice.model.choice_model import ChoiceModel

LEAST_PEOPLE = 5
_MOST_EFFECTS = 20
_MOSTLY_PRIOR = 0.4  # of the prior's standard deviation
_UNBOUNDED = "the data do not bound this parameter: it depends on the prior"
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


@dataclass(frozen=True, eq=False)
class _Level:
    """Draws of a parameter's mean. Those of a second fit, if any, can only widen its interval."""

    effect: Effect
    fits: list[Vector]
    open_ends: tuple[bool, bool]
    accurate: bool

    def estimate(self, natural: Callable[[Vector], Vector]) -> Estimate:
        if not self.accurate:
            return Estimate(math.nan, note="its limits could not be computed accurately enough")
        middles, lows, highs = zip(*(_quantiles(natural(one)) for one in self.fits), strict=True)
        if not any(self.open_ends):
            return Estimate(middles[0], min(lows), max(highs), _doubt(self.effect, self.fits[0]))
        sides = " or ".join(compress(("lower", "upper"), self.open_ends))
        low, high = np.where(self.open_ends, math.nan, (min(lows), max(highs))).tolist()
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


def _speed_ratio(task: Pooling, level: _Level, rng: np.random.Generator) -> Estimate | None:
    logs = [own[0] for one in task.people if (own := ratio_factor(one, level.effect.name, None))]
    if task.model.name != Metropolis.name or len(logs) < len(task.people):
        return None
    mean, error = np.mean(logs), np.std(logs, ddof=1) / math.sqrt(len(logs))
    return level.estimate(lambda draws: np.exp(draws + rng.normal(mean, error, len(draws))))


def _named(task: Pooling, effects: Sequence[Effect], draws: Draws) -> NamedDraws:
    means, own = draws.means.mean(axis=1)[None], draws.effects[None]
    if values := [k for k, effect in enumerate(effects) if effect.is_value]:
        for array in (means, own):
            array[..., values] -= array[..., values].mean(axis=-1, keepdims=True)
    levels = {k: one for k, one in enumerate(effects) if not one.factor}
    return NamedDraws(
        medians={one.name: one.natural(means[..., k]) for k, one in levels.items()},
        spreads={one.name: draws.spreads[None, :, k] for k, one in levels.items()},
        contrasts={
            f"{one.name}, {one.factor}: {one.level} against {one.reference}": (
                means[..., k] if one.scale == "linear" else np.exp(means[..., k])
            )
            for k, one in enumerate(effects)
            if one.factor
        },
        speed_ratios={},
        individuals={one.name: one.natural(own[..., k]) for k, one in levels.items()},
        participants=[one.id for one in task.people],
        diverging=np.zeros(means.shape[:2], dtype=bool),
    )


def _summarise(task: Pooling, design: EffectsModel) -> Population:
    rng = np.random.default_rng([task.seed, zlib.crc32(task.model.name.encode())])
    labels, effects = [one.group or "no group" for one in task.people], design.effects
    groups = sorted(set(labels), key=natural_order)
    sampler = Sampler(design, np.array([groups.index(label) for label in labels]), rng)
    first = second = sampler.posterior()
    sides = find_plateaus(effects, first.draws.means)
    if sides and first.accurate:
        second = sampler.posterior(without_plateaus(sampler.priors, effects, sides))
    named = _named(task, effects, first.draws)
    result = Population(len(labels), effective_draws=first.draws.effective, draws=named)
    if not first.accurate:
        return replace(result, problem="the posterior could not be computed accurately enough")
    means, unbounded = first.draws.means.copy(), set()
    if values := [k for k, effect in enumerate(effects) if effect.is_value]:
        means[..., values] -= means[..., values].mean(axis=-1, keepdims=True)
    for k, effect in enumerate(effects):
        if not effect.factor:
            fits = [means, second.draws.means] if effect.name in sides else [means]
            ends = open_ends(effect, means[..., k])
            draws = [one[..., k].mean(axis=1) for one in fits]
            level = _Level(effect, draws, ends, second.accurate or effect.name not in sides)
            own, spread = level.estimate(effect.natural), _quantiles(first.draws.spreads[:, k])
            unbounded |= {effect.name} if any(ends) else set()
            result.parameters[effect.name] = Typical(
                *(own.estimate, own.low, own.high, effect.scale),
                *(Estimate(math.nan) if math.isnan(own.estimate) else Estimate(*spread), own.note),
            )
            if ratio := _speed_ratio(task, level, rng):
                result.speed_ratio[effect.name] = ratio
        for one in _contrasts(effect, means[..., k], groups):
            result.contrasts.append(
                replace(one, note=_UNBOUNDED) if effect.name in unbounded else one
            )
    return result


def pool(task: Pooling) -> Population:
    """Return the population's estimates, or the reason that there are none."""
    count = len(task.people)
    if count < LEAST_PEOPLE:
        return Population(count, problem=f"it needs at least {LEAST_PEOPLE} participants")
    design = EffectsModel(task.model, task.people, timed=task.timed)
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
