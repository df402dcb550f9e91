"""Does a model fit? Observed choices beside its held-out predictions, and a test of the gaps.

Choices are counted in cells of value, size, time limit and default, and of the looks if the models
are given those. In each cell, the residuals of all people are summed and set against the larger of
two variances: the binomial one that the model itself implies, and the one seen between people. A
model's p-value is that of its worst cell, with Bonferroni's correction for the number of cells.

Each person's parameters are estimated from few trials, within bounds and under a weak prior. That
gives even a true model a small bias, which does not shrink as people are added. So the null
hypothesis is that no cell's share is off by more than `ALLOWANCE`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from metrochoice.analysis.comparison.fitting.cross_validation import Fit, Folded
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.statistics.means import t_margin
from metrochoice.model.arrays import Flags, Floats, Indices
from metrochoice.model.menus import Scanpaths

ALLOWANCE = 0.01
_RANKS = ("1", "2", "3", "4", "5 or lower")
_SHARES = {
    "value": "the alternative ranked {} in value",
    "size": "the best of {} alternatives",
    "condition": "the best ({})",
    "default": "the default ({})",
    "size_and_condition": "the best ({})",
    "default_by_value": "the default ({})",
    "advantage": "the best, if its advantage in looking time is {},",
    "last_look": "what they saw last, if it ranks {} in value,",
    "first_look": "what they saw first, if it ranks {} in value,",
    "first_duration": "what they saw first, if that look took {},",
}
_ADVANTAGES, _SECONDS = (-0.5, -0.25, -0.1, 0, 0.1, 0.25, 0.5), (0.2, 0.3, 0.5, 1)


def _bands(edges: Sequence[float], unit: str = "") -> tuple[str, ...]:
    between = (f"{low:g} to {high:g}" for low, high in pairwise(edges))
    names = f"under {edges[0]:g}", *between, f"{edges[-1]:g} or more"
    return tuple(name.replace("-", "−") + unit for name in names)


LOOK_LEVELS = {
    "advantage": _bands(_ADVANTAGES),
    "last_look": _RANKS,
    "first_look": _RANKS,
    "first_duration": _bands(_SECONDS, " (s)"),
}
"""The levels of the cells that go by looks, in rising order."""


@dataclass(frozen=True)
class Tally:
    """One person's trials in one cell. By model, the sums of what it predicted for them.

    `variance` is that of the `observed` count if the model is right.
    """

    by: str
    level: str
    trials: int
    observed: int
    predicted: dict[str, float]
    variance: dict[str, float]
    held_out: dict[str, float]


@dataclass(frozen=True)
class ObservedShare:
    """The mean over people of a share of choices, with 95% limits, and its predictions.

    By `value`, it is the share with each rank of value. By `size`, `condition` or both, it is the
    share with the highest value. By `default`, it is the share that kept the default, and by
    `default_by_value` the same for each size, in each half of the menu. `held_out` is each model's
    log score in the same trials. `misfit` is the observed less the predicted share of all the
    cell's trials, `z` is that in standard errors, and `p` its test, corrected for the number of
    cells.

    Given looks, there are four more. By `advantage`, it is the share with the highest value, by
    that alternative's share of the looking time less the largest other share. By `last_look` and
    `first_look`, it is the share that chose what was seen then, by its rank in value. By
    `first_duration`, it is the share that chose what was seen first, by the length of that look.
    """

    by: str
    level: str
    participants: int
    observed: float
    low: float
    high: float
    predicted: dict[str, float]
    held_out: dict[str, float]
    misfit: dict[str, float]
    z: dict[str, float]
    p: dict[str, float]

    @property
    def in_words(self) -> str:
        """What is chosen in this share of trials."""
        return _SHARES[self.by].format(self.level)


def _ranks(data: Folded) -> Indices:
    """Equal values share a rank. Estimated values go by the choices in the other folds."""
    values, shown = np.empty(data.trials.items.shape), data.trials.menus.shown
    for fold, trials in enumerate(data.without):
        own = trials.rough_values(data.folds != fold)
        values[data.folds == fold] = own[data.folds == fold]
    order = np.argsort(falling := np.where(shown, -values, np.finfo(float).max / 2))
    ordered = np.take_along_axis(falling, order, axis=1)
    ranks = (np.diff(ordered, prepend=ordered[:, :1]) > 0).cumsum(axis=1)
    return np.take_along_axis(ranks, np.argsort(order), axis=1)


def _look_cells(looks: Scanpaths, ranks: Indices) -> Iterator[tuple[str, str, Flags, Flags]]:
    """A cell follows one alternative of a trial. Of several that are best, it is the first."""
    trials, alone = np.arange(len(ranks)), np.eye(looks.width, dtype=bool)
    best, first, lowest = ranks.argmin(axis=1), looks.columns[:, 0], len(_RANKS) - 1
    lead = looks.shares[trials, best] - np.where(alone[best], 0, looks.shares).max(axis=1)
    found = {
        "advantage": (best, np.digitize(lead.round(9), _ADVANTAGES)),
        "last_look": (looks.last, ranks[trials, looks.last].clip(max=lowest)),
        "first_look": (first, ranks[trials, first].clip(max=lowest)),
    }
    if looks.timed:
        found["first_duration"] = first, np.digitize(looks.durations[:, 0].round(9), _SECONDS)
    for by, (column, levels) in found.items():
        for level, name in enumerate(LOOK_LEVELS[by]):
            yield by, name, levels == level, alone[column]


def _cells(data: Folded) -> Iterator[tuple[str, str, Flags, Flags]]:
    """Yield what is compared: the trials that count, and the alternatives whose share is taken."""
    ranks, menus, conditions = _ranks(data), data.trials.menus, data.trials.conditions
    for rank, name in enumerate(_RANKS[: menus.sizes.max()]):
        yield (
            "value",
            name,
            menus.sizes > 0,
            (ranks.clip(max=len(_RANKS) - 1) == rank) & menus.shown,
        )
    for size in np.unique(menus.sizes):
        yield "size", str(size), menus.sizes == size, ranks == 0
    defaults = (menus.default > 0) & (menus.default == menus.default.max(axis=1, keepdims=True))
    started = defaults.any(axis=1)
    better = 2 * (ranks * menus.default).sum(axis=1) <= (ranks * menus.shown).max(axis=1)
    for condition in np.unique(conditions).tolist():
        yield "condition", condition, (within := conditions == condition), ranks == 0
        yield "default", condition, within & started, defaults
        for size in (sizes := np.unique(menus.sizes[within])):
            rows, name = (
                within & (menus.sizes == size),
                condition + f", size {size}" * bool(size > 2),
            )
            yield "size_and_condition", name, rows & (len(sizes) > 1), ranks == 0
            yield "default_by_value", f"{name}, better half", rows & started & better, defaults
            yield "default_by_value", f"{name}, worse half", rows & started & ~better, defaults
    if menus.looks:
        yield from _look_cells(menus.looks, ranks)


def tally(data: Folded, fits: Mapping[str, Fit]) -> list[Tally]:
    """Return one person's cells, for the models that were fitted."""
    scores, found = {name: fit.scores for name, fit in fits.items() if fit.scores}, []
    for by, level, rows, marked in _cells(data):
        if rows.any():
            chances = {
                n: (marked * np.asarray(s.predicted))[rows].sum(1) for n, s in scores.items()
            }
            found.append(
                Tally(
                    by,
                    level,
                    int(rows.sum()),
                    int(marked[rows, data.trials.choices[rows]].sum()),
                    {name: float(p.sum()) for name, p in chances.items()},
                    {name: float((p * (1 - p)).clip(min=0).sum()) for name, p in chances.items()},
                    {name: float(one.held_out[rows].sum()) for name, one in scores.items()},
                )
            )
    return found


def _gap(people: Sequence[Tally], model: str) -> tuple[float, float, float]:
    """Return a cell's misfit, its z score, and its two-sided p-value before any correction.

    The term in the excess keeps the tail right where events are rare, as in Bernstein's inequality.
    """
    trials = np.array([one.trials for one in people])
    residuals = np.array([one.observed - one.predicted[model] for one in people])
    misfit, variance = residuals.sum() / trials.sum(), sum(one.variance[model] for one in people)
    if len(people) > 1:
        between = ((residuals - misfit * trials) ** 2).sum() * len(people) / (len(people) - 1)
        variance = max(variance, between)

    def score(excess: float) -> float:
        return excess / math.sqrt(variance + excess / 3) if excess > 0 else 0.0

    z = math.copysign(score(abs(residuals.sum())), misfit)
    return float(misfit), z, float(2 * ndtr(-score((abs(misfit) - ALLOWANCE) * trials.sum())))


def _mean(people: Sequence[Tally], sums: Sequence[float]) -> Floats:
    return np.asarray(np.divide(sums, [one.trials for one in people]))


def agreement(people: Sequence[Sequence[Tally]], models: Sequence[str]) -> list[ObservedShare]:
    """Return every cell, for the people to whom all the `models` were fitted."""
    cells: dict[tuple[str, str], list[Tally]] = defaultdict(list)
    for one in (one for person in people for one in person if one.predicted.keys() >= {*models}):
        cells[one.by, one.level].append(one)
    results = []
    for by, level in sorted(cells, key=lambda key: (key[0], natural_order(key[1]))):
        own = cells[by, level]
        shares, margin = _mean(own, [one.observed for one in own]), math.nan
        if len(own) > 1:
            margin = t_margin(shares)
        low, high = np.clip([shares.mean() - margin, shares.mean() + margin], 0, 1).tolist()
        gaps = {name: _gap(own, name) for name in models}
        results.append(
            ObservedShare(
                *(by, level, len(own), float(shares.mean()), low, high),
                {n: float(_mean(own, [one.predicted[n] for one in own]).mean()) for n in models},
                {n: float(_mean(own, [one.held_out[n] for one in own]).mean()) for n in models},
                {name: misfit for name, (misfit, _, _) in gaps.items()},
                {name: z for name, (_, z, _) in gaps.items()},
                {name: min(len(cells) * p, 1.0) for name, (_, _, p) in gaps.items()},
            )
        )
    return results
