"""What partial pooling reports, and how that follows from the draws."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from metrochoice.analysis.comparison.fitting.estimation import Estimate
from metrochoice.analysis.comparison.pooling.diagnostics import Diagnostics
from metrochoice.analysis.comparison.pooling.effects import Effect
from metrochoice.analysis.comparison.pooling.named_draws import (
    Quantities,
    centred,
    differences,
    levels,
    quantities,
)
from metrochoice.analysis.comparison.pooling.plateaus import open_ends
from metrochoice.analysis.comparison.pooling.posterior import Posterior
from metrochoice.analysis.findings import PRIVATE
from metrochoice.model.arrays import Flags, Floats

SECOND_FIT_FAILED = "the second fit failed its checks"

_MOSTLY_PRIOR = 0.4  # of the prior's standard deviation
_UNBOUNDED = "the data do not bound this parameter: it depends on the prior"
_MEASURES = {"log": "ratio", "log odds": "odds ratio", "linear": "difference"}
_CURE = "Try another --seed. If that fails too, use fewer parameters, or more trials a person"


@dataclass(frozen=True)
class Typical:
    """The median person's parameter, with 95% limits, and the people's `spread` on its `scale`."""

    estimate: float
    low: float
    high: float
    scale: str
    spread: Estimate
    note: str | None


@dataclass(frozen=True)
class Contrast:
    """A parameter at one `level` of a `factor`, against its `reference`, with 95% limits."""

    parameter: str
    factor: str
    level: str
    reference: str
    measure: str
    estimate: float
    low: float
    high: float
    note: str | None


@dataclass(frozen=True, eq=False)
class KeptDraws:
    """The first fit's draws, of shape (chains, draws). `individuals` add the `participants`."""

    population: Quantities
    speed_ratios: dict[str, Floats]
    individuals: dict[str, Floats]
    participants: list[str]
    diverging: Flags
    log_weights: Floats


@dataclass(frozen=True)
class Population:
    """Posterior medians and intervals. If there is a `problem`, there are no estimates.

    `second_diagnostics` are of the second fit, if a parameter's likelihood had a plateau.
    """

    participants: int
    parameters: dict[str, Typical] = field(default_factory=dict)
    contrasts: list[Contrast] = field(default_factory=list)
    speed_ratio: dict[str, Estimate] = field(default_factory=dict)
    effective_draws: float = math.nan
    problem: str | None = None
    diagnostics: Diagnostics | None = None
    second_diagnostics: Diagnostics | None = None
    draws: KeptDraws | None = field(default=None, metadata=PRIVATE, repr=False, compare=False)

    @property
    def checked_fits(self) -> dict[str, Diagnostics]:
        """The diagnostics of the `first` and the `second` fit, where they were run."""
        fits = {"first": self.diagnostics, "second": self.second_diagnostics}
        return {which: checks for which, checks in fits.items() if checks}


@dataclass(frozen=True, eq=False)
class PooledFit:
    """The `first` posterior, and a `second` if there are parameters with `plateaus`.

    `nuisances` have a plateau too, but are not worth a second fit, and so get no limits.
    """

    effects: Sequence[Effect]
    groups: Sequence[str]
    participants: list[str]
    first: Posterior
    plateaus: Mapping[str, int]
    second: Posterior | None
    nuisances: Collection[str] = ()


def _quantiles(draws: Floats) -> tuple[float, float, float]:
    middle, low, high = map(float, np.quantile(draws, [0.5, 0.025, 0.975]))
    return middle, low, high


def _doubt(effect: Effect, draws: Floats) -> str | None:
    _, low, high = _quantiles(draws)
    weak = (high - low) / 3.92 > _MOSTLY_PRIOR * effect.width
    return "the data say little: it depends on the prior" if weak else None


def _means(fit: PooledFit, posterior: Posterior, effect: Effect) -> Floats:
    """Return an effect's means, of shape (draws of all chains, groups)."""
    return centred(fit.effects, posterior.draws.flat().means)[..., fit.effects.index(effect)]


def _level(fit: PooledFit, effect: Effect, natural: Callable[[Floats], Floats]) -> Estimate:
    """Return the median person's parameter. A second fit can only widen its interval."""
    if effect.name in fit.nuisances:
        return Estimate(math.nan, note="it is allowed for, but the data do not bound it")
    means = _means(fit, fit.first, effect)
    middle, low, high = _quantiles(natural(means.mean(axis=1)))
    if fit.second and effect.name in fit.plateaus:
        if failures := fit.second.diagnostics.failures:
            why = "; ".join(failures)
            return Estimate(math.nan, note=f"{SECOND_FIT_FAILED} ({why}). {_CURE}")
        _, least, most = _quantiles(natural(_means(fit, fit.second, effect).mean(axis=1)))
        low, high = min(low, least), max(high, most)
    if not any(ends := open_ends(effect, means)):
        return Estimate(middle, low, high, _doubt(effect, means.mean(axis=1)))
    low, high = np.where(ends, math.nan, (low, high)).tolist()
    sides = " or ".join(compress(("lower", "upper"), ends))
    return Estimate(math.nan, low, high, f"the data set no firm {sides} limit")


def _typical(fit: PooledFit, effect: Effect, spreads: Floats) -> Typical:
    own = _level(fit, effect, effect.natural)
    spread = Estimate(math.nan) if math.isnan(own.estimate) else Estimate(*_quantiles(spreads))
    return Typical(own.estimate, own.low, own.high, effect.scale, spread, own.note)


def _contrasts(fit: PooledFit) -> list[Contrast]:
    unbounded = {
        one.name
        for one in fit.effects
        if not one.factor and any(open_ends(one, _means(fit, fit.first, one)))
    }
    return [
        Contrast(
            *(one.effect.name, one.factor, one.level, one.reference, _MEASURES[one.effect.scale]),
            *_quantiles(one.natural),
            note=_UNBOUNDED if one.effect.name in unbounded else _doubt(one.effect, one.draws),
        )
        for one in differences(fit.effects, fit.groups, fit.first.draws)
    ]


def _speed_ratio(fit: PooledFit, effect: Effect, factors: Floats) -> Estimate:
    return _level(fit, effect, lambda means: effect.natural(means) * np.resize(factors, len(means)))


def describe(fit: PooledFit, speed_factors: Mapping[str, Floats]) -> Population:
    """Return the estimates, or why they are withheld.

    `speed_factors` has draws of what turns a parameter into a ratio of speeds, by its name.
    """
    first, count, checks = fit.first, len(fit.participants), fit.first.diagnostics
    named = quantities(fit.effects, fit.groups, first.draws)
    draws = KeptDraws(
        population=named,
        speed_ratios={name: named.medians[name] * own for name, own in speed_factors.items()},
        individuals=levels(fit.effects, first.draws.effects),
        participants=fit.participants,
        diverging=first.diverging,
        log_weights=first.log_weights,
    )
    if checks.failures:
        return Population(
            count,
            effective_draws=checks.ess_bulk,
            problem=f"the fit failed its checks ({'; '.join(checks.failures)}). {_CURE}",
            diagnostics=checks,
            draws=draws,
        )
    by_name = {one.name: one for one in fit.effects if not one.factor}
    return Population(
        count,
        parameters={name: _typical(fit, one, named.spreads[name]) for name, one in by_name.items()},
        contrasts=_contrasts(fit),
        speed_ratio={
            name: _speed_ratio(fit, by_name[name], own) for name, own in speed_factors.items()
        },
        effective_draws=checks.ess_bulk,
        diagnostics=checks,
        second_diagnostics=fit.second.diagnostics if fit.second else None,
        draws=draws,
    )
