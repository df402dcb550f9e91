"""How well a person's pairs foretell their menus, with only the ratio of speeds free.

In each fold, `metropolis_ddm` is fitted to the training pairs alone, which fixes the DDM, the
lapses, and whatever is estimated of the values. The training menus then give the ratio of speeds.
They also give μ and Q, if there are defaults or places, since a pair shows neither.
The full fit is itself held back by the pairs, so the model is also fitted to the menus alone.

Even if the theory is true, a DDM from a few pairs is in error, and a fit that also sees the menus
predicts them better. To second order, that error costs half the trace of J Σ in each menu. Here Σ
is the covariance of what the pairs fix, and J is a menu's information about it, less what the free
parameters can make up for. A shortfall counts against the theory only beyond this allowance.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import softmax, stdtrit

from metrochoice.analysis.comparison.fitting.cross_validation import Fit, Folded, one_thread
from metrochoice.analysis.comparison.fitting.likelihood import SMOOTHING, Problem
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.statistics.means import Mean, plain_mean
from metrochoice.analysis.statistics.optimiser import maximise
from metrochoice.analysis.statistics.workers import as_finished
from metrochoice.model.arrays import Flags, Indices, Matrix, Vector
from metrochoice.model.choice.metropolis_ddm import MetropolisDdm
from metrochoice.model.choice_model import ByTrial, Parameter
from metrochoice.model.menus import Menus

FULL_FIT, MENUS_ALONE, BEST_RIVAL = "full_fit", "menus_alone", "best_rival"
LOGIT, GUESS = "logit_from_pairs", "guess"

_LEAST_PAIRS, _LEAST_MENUS = 30, 20
_SPEED = Parameter("speed", 3, 1e-3, 1e4)
_OF_SEARCH = ("speed", "pull_", "aversion")
_MEAN_OVER_MEDIAN = 25 / 12 / -math.log(1 - 0.5**0.25)  # for the largest of four exponentials
_HALF_CHI_SQUARE = 1.92
_TOLERANCE = 1e-3
_WORTH_WORKERS = 8  # people


@dataclass(frozen=True)
class Yardstick:
    """Another prediction of the same menus. `difference` is the pairs' score less its own.

    For one that was fitted to the menus, `better` says that it still leads reliably once the
    pairs' sampling error is allowed for. Limits, and so `better`, need three people. The best
    rival's are wider, to allow for its selection.
    """

    model: str | None
    held_out: float
    difference: float
    low: float | None
    high: float | None
    better: bool | None


@dataclass(frozen=True)
class FromPairs:
    """Scores are mean log probabilities of held-out menus, and people have equal weight.

    `allowance` is what the pairs' sampling error is expected to cost. `ratio` is the geometric mean
    of the ratio of speeds. It is given if most people's menus bound theirs, as `ratio_bounded` do.
    `also_fitted` names any parameters of μ and Q that were fitted to menus.
    """

    participants: int
    menus: int
    held_out: float
    allowance: float
    against: dict[str, Yardstick]
    ratio: Mean | None
    ratio_bounded: int
    also_fitted: list[str]


@dataclass(frozen=True, eq=False)
class _Person:
    """`scored` marks the menus that were predicted. The next four are means over them."""

    scored: Flags
    held_out: float
    unbound: float
    logit: float
    allowance: float
    log_ratio: float
    bounded: bool
    fitted: set[str]


class _OneSpeed(MetropolisDdm):
    """The model with one speed for all menus, whose searches last a mean of `seconds`, (T,).

    A menu for which that is NaN is passed over, at no cost.
    """

    def __init__(self, seconds: Vector) -> None:
        self.seconds = seconds

    def parameters(self, menus: Menus) -> list[Parameter]:
        others = (one for one in super().parameters(menus) if one.name not in ("speed", "steps"))
        return [*others, replace(_SPEED, trials=menus.sizes > 2)]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        rows = np.flatnonzero((menus.sizes == 2) | np.isfinite(self.seconds))
        own = {name: column[rows] for name, column in given.items()}
        own["steps"], found = own["speed"] * self.seconds[rows], 1 / menus.sizes
        found[rows] = super().probability(menus.take(rows), choices[rows], own)
        return found


def _seconds(trials: Trials, seen: Flags) -> Vector:
    """Return each menu's deadline, or else the usual time of its condition's `seen` menus."""
    larger, seconds = trials.menus.sizes > 2, trials.menus.deadline.copy()
    answered = larger & seen & np.isfinite(trials.times)
    for condition in set(trials.conditions[answered]):
        own = trials.conditions == condition
        seconds[own] = _MEAN_OVER_MEDIAN * np.median(trials.times[own & answered])
    return np.where(larger, seconds, np.nan)


def _allowance(of_pairs: Matrix, of_menus: Matrix, free: Flags) -> float:
    """Return half the trace of J Σ, from the curvatures of the two likelihoods."""
    fixed = np.ix_(~free, ~free)
    left = np.linalg.inv(np.linalg.inv(of_menus)[fixed])
    return float(np.trace(np.linalg.solve(of_pairs[fixed], left))) / 2


def _logit_scores(problem: Problem, natural: Vector) -> Vector:
    menus = problem.menus(natural, given := problem.given(natural))
    worth = np.where(menus.shown, menus.values * given["beta"][:, None], -np.inf)
    chances = softmax(worth, axis=1)[np.arange(len(menus)), problem.trials.choices]
    attentive = (1 - given["lapse"]) * (1 - SMOOTHING)
    return np.asarray(np.log(attentive * chances + (1 - attentive) / menus.sizes))


def _fold(trials: Trials, seen: Flags, scored: Flags) -> _Person:
    """Return the findings for the `scored` menus that are not `seen`."""
    pairs, menus = seen & (trials.menus.sizes == 2), seen & scored
    alone = Problem(_OneSpeed(np.full(len(trials), np.nan)), trials)
    of_pairs, box = alone.likelihood(pairs, cautious=True), alone.box
    at = maximise(of_pairs, alone.start(pairs), box, _TOLERANCE).at

    problem = Problem(_OneSpeed(_seconds(trials, seen)), trials)
    names = np.array([one.name for one in problem.coordinates])
    free = np.array(
        [not c.is_weight and c.name.startswith(_OF_SEARCH) for c in problem.coordinates]
    )

    def height(point: Vector) -> float:
        return float(problem.ranked_scores(problem.natural(point), SMOOTHING)[menus].sum())

    start = max((at + shift * (names == "speed") for shift in (-2, -1, 0, 1, 2)), key=height)
    held = replace(box, low=np.where(free, box.low, at), high=np.where(free, box.high, at))
    of_menus = problem.likelihood(menus, cautious=True)
    best = maximise(of_menus, start, held, _TOLERANCE).at
    at_ends = [height(np.where(names == "speed", end, best)) for end in (box.low, box.high)]
    unbound = maximise(of_menus, problem.start(menus), box, _TOLERANCE).at
    natural, unseen = problem.natural(best), scored & ~seen
    return _Person(
        unseen,
        float(problem.ranked_scores(natural, SMOOTHING)[unseen].mean()),
        float(problem.ranked_scores(problem.natural(unbound), SMOOTHING)[unseen].mean()),
        float(_logit_scores(problem, natural)[unseen].mean()),
        _allowance(of_pairs(at, box).curvature, of_menus(best, box).curvature, free) / menus.sum(),
        float(np.log(natural[np.isin(names, ("speed", "pair_time"))]).sum()),
        max(at_ends) < height(best) - _HALF_CHI_SQUARE,
        set(names[free].tolist()),
    )


def _usable(data: Folded) -> Flags:
    """Return which menus have a time to go by, whichever fold is held out."""
    seconds = [_seconds(data.trials, data.folds != fold) for fold in range(len(data.without))]
    return np.asarray(np.isfinite(seconds).all(axis=0))


def _person(data: Folded) -> _Person | None:
    """Return the findings over all folds, or None if a fit fails."""
    scored = _usable(data)
    try:
        with one_thread():
            folds = [
                _fold(data.without[fold], data.folds != fold, scored)
                for fold in np.unique(data.folds[scored])
            ]
    except (ArithmeticError, np.linalg.LinAlgError):
        return None
    weights = [one.scored.sum() for one in folds]
    means: dict[str, Any] = {
        name: np.average([getattr(one, name) for one in folds], weights=weights)
        for name in ("held_out", "unbound", "logit", "allowance", "log_ratio", "bounded")
    }
    means["bounded"] = bool(means["bounded"] > 0.5)
    return replace(folds[0], scored=scored, **means)


def _limits(differences: Vector, among: int) -> tuple[float, float] | tuple[None, None]:
    """Return 95% limits of the mean that hold for each of so many at once (Bonferroni's bound)."""
    found, count = plain_mean(differences), len(differences)
    if not found or found.high is None:
        return None, None
    widening = float(stdtrit(count - 1, 1 - 0.025 / among) / stdtrit(count - 1, 0.975))
    margin = widening * (found.high - found.mean)
    return found.mean - margin, found.mean + margin


def _yardstick(
    model: str | None, theirs: Vector, ours: Vector, allowance: Vector, among: int = 1
) -> Yardstick:
    """`among` counts the models of which this one was picked as the best."""
    (low, high), (_, credited) = (_limits(ours + x - theirs, among) for x in (0, allowance))
    better = None if credited is None else credited < 0
    return Yardstick(model, float(theirs.mean()), float((ours - theirs).mean()), low, high, better)


def _ratio(people: Sequence[_Person]) -> Mean | None:
    logs = plain_mean(one.log_ratio for one in people)
    if not logs or 2 * sum(one.bounded for one in people) <= len(people):
        return None
    low, high = (None if end is None else math.exp(end) for end in (logs.low, logs.high))
    return Mean(len(people), math.exp(logs.mean), low, high)


def from_pairs(
    folded: Sequence[Folded],
    fits: Sequence[Mapping[str, Fit]],
    forms: Collection[str],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> FromPairs | None:
    """Return the findings, or None if nobody has enough pairs, menus and a `metropolis_ddm` fit.

    `fits` are each person's, on the same folds. Every model that is not among `forms` is a rival.
    """
    scores = [
        {name: one.scores.held_out for name, one in own.items() if one.scores} for own in fits
    ]
    tasks = {
        k: data
        for k, data in enumerate(folded)
        if MetropolisDdm.name in scores[k]
        and data.trials.timed_pairs.sum() >= _LEAST_PAIRS
        and _usable(data).sum() >= _LEAST_MENUS
    }
    workers = jobs or (None if len(tasks) > _WORTH_WORKERS else 1)
    done = dict(as_finished(_person, tasks, workers, scheduler)) if tasks else {}
    if not (people := {k: one for k in tasks if (one := done[k])}):
        return None
    ours, unbound, logit, allowance = np.array(
        [(one.held_out, one.unbound, one.logit, one.allowance) for one in people.values()]
    ).T
    means = {
        name: np.array([scores[k][name][one.scored].mean() for k, one in people.items()])
        for name in fits[0]
        if all(name in scores[k] for k in people)
    }
    sizes = [folded[k].trials.menus.sizes[one.scored] for k, one in people.items()]
    against = {FULL_FIT: _yardstick(MetropolisDdm.name, means[MetropolisDdm.name], ours, allowance)}
    if rivals := [name for name in means if name not in forms]:
        best = max(rivals, key=lambda name: means[name].mean())
        against[BEST_RIVAL] = _yardstick(best, means[best], ours, allowance, len(rivals))
    against[MENUS_ALONE] = _yardstick(MetropolisDdm.name, unbound, ours, allowance)
    for key, theirs in ((LOGIT, logit), (GUESS, np.array([-np.log(n).mean() for n in sizes]))):
        against[key] = replace(_yardstick(None, theirs, ours, allowance), better=None)
    return FromPairs(
        len(people),
        sum(map(len, sizes)),
        float(ours.mean()),
        float(allowance.mean()),
        against,
        _ratio(list(people.values())),
        sum(one.bounded for one in people.values()),
        sorted(set().union(*(one.fitted for one in people.values())) - {_SPEED.name}),
    )
