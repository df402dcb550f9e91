"""Cheap stand-ins for the people's likelihoods, and the exact values from which they are made."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.analysis.comparison.pooling.hierarchy import Draws, Priors
from metrochoice.analysis.comparison.pooling.polynomials import fit_polynomials, most_terms
from metrochoice.analysis.comparison.pooling.splines import Splines, suits_splines
from metrochoice.analysis.comparison.pooling.trial_sets import (
    ExactValues,
    exact_values,
    split_trials,
    with_new_lengths,
)
from metrochoice.model.arrays import Floats, Indices

_LEAST_POINTS = 64  # exact values at draws, and as many around them, in a round
_WIDEST = 3.0  # times as far from the centre as the draws
_FAR_POINTS = 24
_CANDIDATES = 24  # points tried on the surrogate, for each suspect one that is evaluated exactly


class Surrogate(Protocol):
    """What the chains run on."""

    def evaluate(self, effects: Floats) -> tuple[Floats, Floats]:
        """Return each person's log likelihood, up to a constant, and its gradient.

        `effects` and the gradient have the shape (points, people, effects).
        """


class Likelihoods(ABC):
    """The exact values found so far. They hold under any prior, so a second fit reuses them.

    `points` is how many a round of improvement needs. `rescaled` is false while the surrogate's
    scales are too crude to keep.
    """

    points = _LEAST_POINTS
    rescaled = True

    @abstractmethod
    def surrogate(self, priors: Priors, guess: Draws, rng: np.random.Generator) -> Surrogate:
        """Return the best surrogate that can be made near a guess at the posterior."""

    @abstractmethod
    def at_draws(self, draws: Draws, count: int) -> ExactValues:
        """Return the exact values at so many of the draws."""

    @abstractmethod
    def rescale(self, guess: Draws) -> None:
        """Lay out the surrogate's scales anew, near a guess that has moved."""


def likelihoods_near(design: EffectsModel, guess: Draws) -> Likelihoods:
    """Tabulate the likelihoods if they have so few parameters, and otherwise fit polynomials."""
    return _Tabulated(design, guess) if suits_splines(design) else _Regressed(design, guess)


class _Tabulated(Likelihoods):
    def __init__(self, design: EffectsModel, guess: Draws) -> None:
        self._design = design
        self.rescale(guess)

    def surrogate(self, priors: Priors, guess: Draws, rng: np.random.Generator) -> Surrogate:
        return self._splines

    def at_draws(self, draws: Draws, count: int) -> ExactValues:
        return exact_values(self._design, [], draws.effects[_evenly(len(draws), count)])

    def rescale(self, guess: Draws) -> None:
        self._splines = Splines(self._design, guess.effects)


class _Regressed(Likelihoods):
    """Every exact value is kept, and goes into all later fits."""

    def __init__(self, design: EffectsModel, guess: Draws) -> None:
        self._design, self._sets = design, split_trials(design, guess.effects)
        self.points, self.rescaled = max(_LEAST_POINTS, *map(most_terms, self._sets)), False
        self._values: list[ExactValues] = []
        self.at_draws(guess, self.points)

    def _refit(self, effects: Floats) -> Surrogate:
        self._values.append(exact_values(self._design, self._sets, effects))
        return fit_polynomials(self._sets, self._values, self._latest)

    def surrogate(self, priors: Priors, guess: Draws, rng: np.random.Generator) -> Surrogate:
        """Fit around the guess, and again where that fit is most suspect."""
        half = self.points // 2
        rough = self._refit(np.concatenate([_around(guess, half, rng), _far(priors, guess, rng)]))
        return self._refit(_suspects(rough, priors, guess, half, rng))

    def at_draws(self, draws: Draws, count: int) -> ExactValues:
        effects = draws.effects[_evenly(len(draws), count)]
        self._latest: ExactValues = exact_values(self._design, self._sets, effects)
        self._values.append(self._latest)
        return self._latest

    def rescale(self, guess: Draws) -> None:
        self._sets, self.rescaled = with_new_lengths(self._design, self._sets, guess.effects), True


def _evenly(total: int, count: int) -> Indices:
    return np.linspace(0, total - 1, count).astype(np.int64)


def _around(guess: Draws, count: int, rng: np.random.Generator) -> Floats:
    """Return the effects of some draws, each moved further from the middle."""
    middle = guess.effects.mean(axis=0)
    chosen = guess.effects[rng.integers(len(guess), size=count)]
    return np.asarray(middle + (chosen - middle) * rng.uniform(1, _WIDEST, chosen.shape))


def _far(priors: Priors, guess: Draws, rng: np.random.Generator) -> Floats:
    """Return draws moved far along one effect, to where the chains may have missed a plateau.

    Weights seldom have one, and are moved only if there is nothing else.
    """
    points = guess.effects[rng.integers(len(guess), size=_FAR_POINTS)]
    moved = np.flatnonzero(~priors.is_weight | priors.is_weight.all())
    for point, k in zip(points, np.resize(moved, _FAR_POINTS), strict=True):
        point[:, k] += rng.uniform(-2, 2, len(point)) * priors.width[k]
    return points


def _suspects(
    surrogate: Surrogate, priors: Priors, guess: Draws, count: int, rng: np.random.Generator
) -> Floats:
    """Return each person's points at which the surrogate posterior most exceeds a normal one.

    A false peak of the surrogate, which would trap a chain, is among them. So is a true long tail.
    """
    points = _around(guess, _CANDIDATES * count, rng)
    middle = guess.effects.mean(axis=0)
    drawn = (guess.effects - middle).transpose(1, 0, 2)
    offsets = (points - middle).transpose(1, 0, 2)
    precisions = np.linalg.inv(drawn.mT @ drawn / len(guess))
    normal = -((offsets @ precisions) * offsets).sum(axis=2).T / 2
    variances = (guess.spreads**2).mean(axis=0) + guess.means.var(axis=0)[priors.groups]
    prior = -((points - guess.means.mean(axis=0)[priors.groups]) ** 2 / variances).sum(axis=2) / 2
    logs, _ = surrogate.evaluate(points)
    highest = np.argsort(logs + prior - normal, axis=0)[-count:]
    return np.take_along_axis(points, highest[..., None], axis=0)
