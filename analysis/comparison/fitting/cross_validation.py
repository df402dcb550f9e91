"""One model, fitted to one person and scored by cross-validation."""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from metrochoice.analysis.comparison.fitting.estimation import Estimate, estimate
from metrochoice.analysis.comparison.fitting.likelihood import SMOOTHING, Problem
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.findings import PRIVATE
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
class Entry:
    """One model for one person. With `timed`, it is judged on choices and times together."""

    model: ChoiceModel
    trials: Trials
    folds: Indices
    timed: bool = False
    intervals: bool = True


@contextmanager
def one_thread() -> Iterator[None]:
    """Make sums independent of the number of threads, and let a search overflow in silence."""
    with single_threaded(), np.errstate(all="ignore"):
        yield


def trial_folds(trials: Trials, count: int, seed: int) -> Indices:
    """Return each trial's fold, at random, but even within each condition and size of menu."""
    rng = np.random.default_rng([seed, zlib.crc32(trials.id.encode("utf-8", "replace"))])
    return deal_folds([trials.conditions, trials.menus.sizes], count, rng)


def cross_validate(problem: Problem, folds: Indices, *, predict: bool = False) -> Scores:
    """Fit without each fold in turn. No search starts from anything that has seen its fold."""
    menus, count = problem.trials.menus, int(folds.max()) + 1
    held_out, fitted = np.empty(len(folds)), np.zeros(len(folds))
    predicted = np.zeros(menus.values.shape) if predict else None
    for fold in range(count):
        seen, unseen = folds != fold, np.flatnonzero(folds == fold)
        likelihood = problem.likelihood(seen, cautious=True)
        at = maximise(likelihood, problem.start(seen), problem.box, _TOLERANCE).at
        scores = problem.log_scores(natural := problem.natural(at), SMOOTHING)
        held_out[unseen] = scores[unseen]
        fitted[seen] += scores[seen] / (count - 1)
        if predicted is not None:
            shown, given = problem.setting(natural)
            own = {name: column[unseen] for name, column in given.items()}
            predicted[unseen] = problem.model.probabilities(shown.take(unseen), own)
    if predicted is not None and not np.allclose(predicted.sum(axis=1), 1, rtol=0, atol=2e-3):
        worst = max(predicted.sum(axis=1), key=lambda total: abs(total - 1))
        raise ArithmeticError(f"the model's probabilities for a menu sum to {worst:.4g}, not 1")
    if predicted is not None and predicted.min() < -1e-6:
        raise ArithmeticError(f"the model gave a probability of {predicted.min():.4g}")
    return Scores(held_out, fitted, predicted)


def fit(entry: Entry) -> Fit:
    """Return estimates and scores, or the reason that there are none."""
    problem = Problem(entry.model, entry.trials, timed=entry.timed)
    try:
        with one_thread():
            scores = cross_validate(problem, entry.folds, predict=not entry.timed)
            best = estimate(problem, intervals=entry.intervals)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return Fit(problem=f"the fit failed: {error}")
    doubt = None if best.converged else "the search stopped short of a clear maximum"
    return Fit(best.parameters, best.log_likelihood, float(scores.held_out.mean()), doubt, scores)
