"""One model, fitted to one person and scored by cross-validation."""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from metrochoice.analysis.comparison.fitting.adjusted_values import adjusted
from metrochoice.analysis.comparison.fitting.estimation import Estimate, estimate
from metrochoice.analysis.comparison.fitting.likelihood import SMOOTHING, Problem
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.findings import PRIVATE, named
from metrochoice.analysis.statistics.folds import deal_folds
from metrochoice.analysis.statistics.optimiser import maximise
from metrochoice.analysis.statistics.workers import single_threaded
from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice_model import ChoiceModel

_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Scores:
    """Each trial's log score when it was held out, and its mean when it was fitted to.

    `predicted` holds the held-out probabilities of all the alternatives, of shape (T, W).
    """

    held_out: Vector
    fitted: Vector
    predicted: Floats | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    """`problem` says what went wrong, if anything. A fit that failed has no numbers."""

    parameters: dict[str, Estimate] = field(default_factory=dict)
    log_likelihood: float = math.nan
    held_out: float = math.nan
    problem: str | None = None
    scores: Scores | None = field(default=None, metadata=PRIVATE)


@dataclass(frozen=True, eq=False)
class Folded:
    """A person's trials, and the fold in which each is held out.

    `without` has all the trials again for each fold, with values that owe nothing to that fold.
    """

    trials: Trials
    folds: Indices
    without: list[Trials]


@dataclass(frozen=True, eq=False)
class Entry:
    """One model for one person. With `timed`, it is judged on choices and times together.

    A `quick` fit has the same scores, but its estimates are only the medians of the folds'.
    """

    model: ChoiceModel
    data: Folded
    timed: bool = False
    intervals: bool = True
    quick: bool = False


@contextmanager
def one_thread() -> Iterator[None]:
    """Make sums independent of the number of threads, and let a search overflow in silence."""
    with single_threaded(), np.errstate(all="ignore"):
        yield


def fold_trials(trials: Trials, count: int, seed: int, *, adjust: bool = False) -> Folded:
    """Deal at random, but evenly within each condition and size. `adjust` is for the ratings."""
    rng = np.random.default_rng([seed, zlib.crc32(trials.id.encode("utf-8", "replace"))])
    folds = deal_folds([trials.conditions, trials.menus.sizes], count, rng)
    if not adjust:
        return Folded(trials, folds, [trials] * (folds.max() + 1))
    with one_thread():
        without = [adjusted(trials, folds != fold) for fold in range(folds.max() + 1)]
        return Folded(adjusted(trials), folds, without)


def _check(predicted: Floats) -> None:
    if not np.allclose(predicted.sum(axis=1), 1, rtol=0, atol=2e-3):
        worst = max(predicted.sum(axis=1), key=lambda total: abs(total - 1))
        raise ArithmeticError(f"the model's probabilities for a menu sum to {worst:.4g}, not 1")
    if predicted.min() < -1e-6:
        raise ArithmeticError(f"the model gave a probability of {predicted.min():.4g}")


def cross_validate(
    model: ChoiceModel, data: Folded, *, timed: bool = False
) -> tuple[Scores, dict[str, float]]:
    """Fit without each fold in turn. Return the scores, and each parameter's median estimate.

    No search starts from anything that has seen its fold.
    """
    held_out, fitted = np.empty(len(data.folds)), np.zeros(len(data.folds))
    predicted, estimates = None if timed else np.zeros(data.trials.items.shape), []
    for fold, trials in enumerate(data.without):
        seen, unseen = data.folds != fold, np.flatnonzero(data.folds == fold)
        problem = Problem(model, trials, timed=timed)
        likelihood = problem.likelihood(seen, cautious=True)
        at = maximise(likelihood, problem.start(seen), problem.box, _TOLERANCE).at
        estimates.append(natural := problem.natural(at))
        scores = problem.ranked_scores(natural, SMOOTHING)
        held_out[unseen] = scores[unseen]
        fitted[seen] += scores[seen] / (len(data.without) - 1)
        if predicted is not None:
            predicted[unseen] = problem.probabilities(natural, unseen)
    if predicted is not None:
        _check(predicted)
    names = [coordinate.name for coordinate in problem.coordinates]
    return Scores(held_out, fitted, predicted), named(names, np.median(estimates, axis=0))


def fit(entry: Entry) -> Fit:
    """Return estimates and scores, or the reason that there are none."""
    try:
        with one_thread():
            scores, rough = cross_validate(entry.model, entry.data, timed=entry.timed)
            held_out = float(scores.held_out.mean())
            if entry.quick:
                parameters = {name: Estimate(value) for name, value in rough.items()}
                return Fit(parameters, held_out=held_out, scores=scores)
            problem = Problem(entry.model, entry.data.trials, timed=entry.timed)
            best = estimate(problem, intervals=entry.intervals)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return Fit(problem=f"the fit failed: {error}")
    doubt = None if best.converged else "the search stopped short of a clear maximum"
    return Fit(best.parameters, best.log_likelihood, held_out, doubt, scores)
