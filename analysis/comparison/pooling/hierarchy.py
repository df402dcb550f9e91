"""Draws from the normal hierarchy, with the surrogate for the people's likelihoods.

A person's effects are the group's means plus independent normal deviations. Each step is a
Hamiltonian move in the means, the spreads and the standard scores (Neal, 2011), and then a Gibbs
move of the means and spreads given the effects. Interweaving the two forms (Yu and Meng, 2011)
mixes well whether people differ by much or by little.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metrochoice.analysis.comparison.pooling.surrogate import Surrogate, evaluate
from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.compiled import compiled

# Successive states of the hierarchy's Markov chain.


@dataclass(frozen=True, eq=False)
class Draws:
    """`states` has shape (draws, groups + 1 + people, effects): means, spreads, standard scores."""

    states: Floats
    groups: Indices

    @property
    def means(self) -> Floats:
        """Of shape (draws, groups, effects)."""
        return self.states[:, : -len(self.groups) - 1]

    @property
    def spreads(self) -> Floats:
        """Of shape (draws, effects)."""
        return self.states[:, -len(self.groups) - 1]

    @property
    def population(self) -> Floats:
        """All the means and spreads, one column for each."""
        return self.states[:, : -len(self.groups)].reshape(len(self.states), -1)

    @property
    def effects(self) -> Floats:
        """Of shape (draws, people, effects)."""
        scores = self.states[:, -len(self.groups) :]
        return self.means[:, self.groups] + self.spreads[:, None] * scores

    @cached_property
    def effective(self) -> float:
        """The least effective sample size of a mean or spread, by Geyer's (1992) estimator."""
        series, count = self.population, len(self.states) // 2 * 2
        spectrum = np.fft.rfft(series - series.mean(axis=0), 2 * count, axis=0)
        covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[:count]
        pairs = (covariance[::2] + covariance[1::2]) / covariance[0]
        falling = np.minimum.accumulate(pairs.clip(min=0), axis=0)
        return float(count / max(2 * falling.sum(axis=0).max() - 1, 1))

    def followed_by(self, later: "Draws") -> "Draws":
        """Return both runs as one."""
        return Draws(np.concatenate([self.states, later.states]), self.groups)


_ACCEPTANCE = 0.8
_SHIFTS = 10
_USUAL_SCALE = 1 / 6  # so that a weight has a Cauchy prior, of half a standard unit
_LEAPS = 32  # the most in one move


class Priors(NamedTuple):
    """Means are normal(`centre`, `width`), and standard deviations half-normal(`half`).

    For the effects marked by 1 in `weights`, both widths are multiplied by one unknown scale. With
    fixed widths, many weights would favour whatever lets them all be large, such as a low speed.

    Choices say nothing of the sum of the free values, which are marked by 1 in `values`. A standard
    normal factor keeps the sum of their means from wandering, and changes no difference.
    """

    centre: Vector
    width: Vector
    half: Vector
    weights: Vector
    values: Vector
    groups: Indices


@compiled
def _sum(means: Vector, values: Vector) -> float:
    total = 0.0
    for k in range(len(means)):
        total += means[k] * values[k]
    return total


@compiled
def _log_density(
    surrogate: Surrogate, priors: Priors, state: Floats, slopes: Floats, work: Floats, logs: Vector
) -> float:
    """Return the log posterior, and fill in its `slopes`. A spread may be negative here."""
    (centre, width, half, _, values, groups), effects, gradient = priors, work[0], work[1]
    people, size = effects.shape
    row, total = len(state) - people - 1, 0.0
    for i in range(people):
        for k in range(size):
            effects[i, k] = state[groups[i], k] + state[row, k] * state[row + 1 + i, k]
    evaluate(surrogate, effects, logs, gradient)
    for r in range(row + 1):
        level = _sum(state[r], values) if r < row else 0.0
        total -= level**2 / 2
        for k in range(size):
            unit = half[k] if r == row else width[k]
            score = (state[r, k] - (0.0 if r == row else centre[k])) / unit
            total, slopes[r, k] = total - score**2 / 2, -score / unit - level * values[k]
    for i in range(people):
        total += logs[i]
        for k in range(size):
            score = state[row + 1 + i, k]
            total -= score**2 / 2
            slopes[groups[i], k] += gradient[i, k]
            slopes[row, k] += gradient[i, k] * score
            slopes[row + 1 + i, k] = gradient[i, k] * state[row, k] - score
    return total


@compiled
def _gibbs(priors: Priors, state: Floats, rng: np.random.Generator) -> None:
    """Given the effects, draw the means, and the spreads by a proposal that lacks the prior."""
    centre, width, half, _, values, groups = priors
    people = len(groups)
    row, effects = len(state) - people - 1, np.empty(people)
    for k in range(state.shape[1]):
        spread, squares, chi_square = abs(state[row, k]), 0.0, 0.0
        for i in range(people):
            effects[i] = state[groups[i], k] + state[row, k] * state[row + 1 + i, k]
        for group in range(row):
            others = values[k] * (_sum(state[group], values) - state[group, k])
            weight, total = width[k] ** -2 + values[k], centre[k] / width[k] ** 2 - others
            for i in range(people):
                if groups[i] == group:
                    weight, total = weight + spread**-2, total + effects[i] / spread**2
            state[group, k] = total / weight + rng.standard_normal() / math.sqrt(weight)
        for i in range(people):
            effects[i] -= state[groups[i], k]
            squares += effects[i] ** 2
            chi_square += rng.standard_normal() ** 2 if i else 0.0
        proposed = math.sqrt(squares / chi_square)
        if -math.log(rng.random()) > (proposed**2 - spread**2) / (2 * half[k] ** 2):
            spread = proposed
        state[row, k] = spread
        for i in range(people):
            state[row + 1 + i, k] = effects[i] / spread


@compiled
def _shift(priors: Priors, state: Floats, rng: np.random.Generator) -> None:
    """Draw the level of each person's free values, which no choice depends on."""
    row, values = len(state) - len(priors.groups) - 1, priors.values
    for i in range(row + 1, len(state)):
        weight, total = 0.0, 0.0
        for k in range(len(values)):
            weight += values[k] / state[row, k] ** 2
            total -= values[k] * state[i, k] / state[row, k]
        shift = total / weight + rng.standard_normal() / math.sqrt(weight)
        for k in range(len(values)):
            state[i, k] += values[k] * shift / state[row, k]


@compiled
def _rescaled(priors: Priors, state: Floats, rng: np.random.Generator) -> Priors:
    """Return the priors at a draw of the weights' scale, whose square is inverse χ² on 1 df."""
    centre, width, half, weights, values, groups = priors
    row, squares, df = len(state) - len(groups) - 1, _USUAL_SCALE**2, 1
    for k in range(len(weights)):
        for r in range(row + 1 if weights[k] else 0):
            squares, df = squares + (state[r, k] / (half[k] if r == row else width[k])) ** 2, df + 1
    chi_square = 0.0
    for _ in range(df - row if _sum(values, values) else df):
        chi_square += rng.standard_normal() ** 2
    factor = 1 + weights * (math.sqrt(squares / chi_square) - 1)
    return Priors(centre, width * factor, half * factor, weights, values, groups)


@compiled
def _run(
    surrogate: Surrogate,
    unscaled: Priors,
    states: Floats,
    scales: Floats,
    step: float,
    tuning: float,
    rng: np.random.Generator,
) -> tuple[Floats, float]:
    """Fill `states` onward from the first. Return the mean squared slopes, and the tuned step."""
    (count, rows, size), people = states.shape, len(unscaled.groups)
    work, logs = np.empty((2, people, size)), np.empty(people)
    slopes, momentum, squares = (
        np.empty((rows, size)),
        np.empty((rows, size)),
        np.zeros((rows, size)),
    )
    for draw in range(1, count):
        state, leap = states[draw - 1].copy(), step * (0.2 + 1.3 * rng.random())
        priors = _rescaled(unscaled, state, rng)
        gain = -_log_density(surrogate, priors, state, slopes, work, logs)
        for r in range(rows):
            for k in range(size):
                squares[r, k] += slopes[r, k] ** 2 / count
                momentum[r, k] = rng.standard_normal()
                gain += momentum[r, k] ** 2 / 2
        height = 0.0
        for _ in range(1 + int(_LEAPS * rng.random())):
            for r in range(rows):
                for k in range(size):
                    momentum[r, k] += leap * scales[r, k] * slopes[r, k] / 2
                    state[r, k] += leap * scales[r, k] * momentum[r, k]
            height = _log_density(surrogate, priors, state, slopes, work, logs)
            for r in range(rows):
                for k in range(size):
                    momentum[r, k] += leap * scales[r, k] * slopes[r, k] / 2
                    height -= momentum[r, k] ** 2 / 2
        chance = math.exp(min(gain + height, 0.0)) if math.isfinite(height) else 0.0
        if rng.random() >= chance:
            state = states[draw - 1].copy()
        step *= math.exp(tuning * (chance - _ACCEPTANCE) / math.sqrt(draw))
        for _ in range(_SHIFTS if _sum(priors.values, priors.values) else 0):
            _gibbs(priors, state, rng)
            _shift(priors, state, rng)
        _gibbs(priors, state, rng)
        for r in range(rows):
            for k in range(size):
                states[draw, r, k] = state[r, k]
    return squares, step


class MarkovChain:
    """One Markov chain, which keeps its place and its tuning when the surrogate is refitted."""

    def __init__(self, priors: Priors, effects: Floats, rng: np.random.Generator) -> None:
        groups, self._priors, self._rng = priors.groups, priors, rng
        means = np.array([effects[groups == one].mean(axis=0) for one in range(groups.max() + 1)])
        spreads = effects.std(axis=0)
        self._state = np.vstack([means, spreads, (effects - means[groups]) / spreads])
        self._scales, self._step = np.ones_like(self._state), 0.1
        self._scales[: -len(groups)] = spreads / math.sqrt(len(groups))

    def change_priors(self, priors: Priors) -> None:
        """Shrink the state and its scales wherever the new priors are narrower."""
        old, self._priors, row = self._priors, priors, -len(priors.groups) - 1
        for array in (self._state, self._scales):
            array[:row] *= priors.width / old.width
            array[row] *= priors.half / old.half

    def draw(self, surrogate: Surrogate, count: int, *, tune: bool = False) -> Draws:
        """Return the next draws. Tuning sets each scale between the marginal and the local one."""
        states = np.empty((count + 1, *self._state.shape))
        states[0] = self._state
        squares, self._step = _run(
            surrogate, self._priors, states, self._scales, self._step, float(tune), self._rng
        )
        self._state = states[-1].copy()
        if tune:
            self._scales = np.sqrt(np.sqrt((states.var(axis=0) + 1e-9) / squares))
        return Draws(states[1:], self._priors.groups)
