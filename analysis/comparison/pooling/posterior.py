"""The posterior of the hierarchy, with few evaluations of each person's likelihood.

The sampler runs on a surrogate. The exact likelihood at some of its draws then shows how far the
surrogate has moved the answer. Until that is negligible, those values improve the surrogate, and
the sampler runs again.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.analysis.comparison.pooling.hierarchy import Draws, MarkovChain, Priors
from metrochoice.analysis.comparison.pooling.regression import fit_surrogate, most_terms
from metrochoice.analysis.comparison.pooling.surrogate import Surrogate, evaluate
from metrochoice.analysis.comparison.pooling.trial_sets import (
    ExactValues,
    find_cells,
    sample_at,
    with_new_lengths,
)
from metrochoice.analysis.statistics.optimiser import Box, Point, maximise
from metrochoice.model.arrays import Floats, Indices, Vector

_DIFFERENCE = 1e-6
_LEAST_POINTS = 64
_WIDEST = 3.0  # times as far from the centre as the posterior's own draws
_FAR = 24  # points in each round
_WIDE_ROUNDS = 4  # after these, the far points are given up
_MOST_ROUNDS = 12
_WARM_UP = (50, 100)
_SHORT = 256
_BATCH = 500
_MOST_BATCHES = 32
_HOPELESS = 4  # effective draws in a batch
_ENOUGH = 400
_PROMISING = 0.5
_NEGLIGIBLE = 0.2


@dataclass(frozen=True, eq=False)
class Posterior:
    """`error` estimates the most that the surrogate moves a mean or spread, in posterior SDs."""

    draws: Draws
    error: float

    @property
    def accurate(self) -> bool:
        """Whether the draws can be reported."""
        return self.draws.effective >= _ENOUGH / 2 and self.error <= _NEGLIGIBLE


def _at_mode(design: EffectsModel, person: int, centre: Vector, spread: Vector) -> Point:
    """Return the person's most probable effects under a normal population."""
    steps = np.vstack([0 * spread, np.diag(spread * _DIFFERENCE)])

    def at_point(at: Vector, box: Box) -> Point:
        here, *there = design.log_scores(person, at + steps)
        slopes = (np.array(there) - here) / (spread * _DIFFERENCE)[:, None]
        pull = (centre - at) / spread**2
        height = float(here.sum() + pull @ (at - centre) / 2)
        curvature = slopes @ slopes.T + np.diag(spread**-2.0)
        return Point(at, height, slopes.sum(axis=1) + pull, curvature)

    found = maximise(at_point, centre, Box(centre - 8 * spread, centre + 8 * spread), 0.1)
    return at_point(found.at, Box(found.at, found.at))


def _error(surrogate: Surrogate, draws: Draws, checked: ExactValues) -> float:
    """Return the largest shift that the exact likelihoods would cause, to the first order.

    It is the sum over people of the covariance between their importance weight at the `checked`
    draws and the quantity, which is replaced by its regression on their effects to reduce noise.
    """
    points, effects, population = checked.effects, draws.effects, draws.population
    logs, unused = np.empty(points.shape[:2]), np.empty_like(points[0])
    for point, row in zip(points, logs, strict=True):
        evaluate(surrogate, point, row, unused)
    totals = np.column_stack([one[:, 0] for one in checked.outputs])
    weights = softmax(totals @ np.eye(points.shape[1])[surrogate.person] - logs, axis=0)
    standard = (population - population.mean(axis=0)) / population.std(axis=0)
    shift = np.zeros(standard.shape[1])
    for person, own_weights in enumerate(weights.T - 1 / len(points)):
        own = effects[:, person] - effects[:, person].mean(axis=0)
        shift += own_weights @ points[:, person] @ np.linalg.solve(own.T @ own, own.T @ standard)
    return float(np.abs(shift).max())


def _around(effects: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return `count` points that reach further out than the draws."""
    centre, chosen = effects.mean(axis=0), effects[rng.integers(len(effects), size=count)]
    return np.asarray(centre + (chosen - centre) * rng.uniform(1, _WIDEST, chosen.shape))


def _far(effects: Floats, priors: Priors, rng: np.random.Generator) -> Floats:
    """Return draws moved far along one effect, to where the chain may have missed a plateau."""
    moved = np.resize(np.argsort(priors.weights)[: max(1, int(sum(1 - priors.weights)))], _FAR)
    points = effects[rng.integers(len(effects), size=_FAR)]
    for point, k in zip(points, moved, strict=True):
        point[:, k] += rng.uniform(-2, 2, len(point)) * priors.width[k]
    return points


def _long_run(chain: MarkovChain, surrogate: Surrogate) -> Draws:
    """Draw until there are enough, or until it is plain that there will not be."""
    draws = chain.draw(surrogate, _BATCH)
    for batches in range(1, _MOST_BATCHES):
        if not _HOPELESS * batches <= draws.effective < _ENOUGH:
            break
        draws = draws.followed_by(chain.draw(surrogate, _BATCH))
    return draws


class Sampler:
    """Keeps its chain and its exact values, so that a second prior costs less than the first."""

    def __init__(self, design: EffectsModel, groups: Indices, rng: np.random.Generator) -> None:
        centre, width = np.array([(one.centre, one.width) for one in design.effects], dtype=float).T
        weights = np.array([one.is_weight for one in design.effects], dtype=float)
        values = np.array([one.is_value for one in design.effects], dtype=float)
        self._design, self._rng = design, rng
        self.priors = Priors(centre, width, width / 2, weights, values, groups)
        modes = [_at_mode(design, person, centre, width / 2) for person in range(len(groups))]
        self._effects: Floats = np.stack(
            [rng.multivariate_normal(m.at, np.linalg.inv(m.curvature), _SHORT) for m in modes], 1
        )
        self._chain = MarkovChain(self.priors, self._effects[0], rng)
        self._cells = find_cells(design, self._effects)
        self._count = max(_LEAST_POINTS, *map(most_terms, self._cells))
        self._samples = [sample_at(design, self._cells, self._effects[: self._count])]
        self._far: list[ExactValues] = []

    def _round(self, *, long: bool, wide: bool) -> Posterior:
        design, chain, samples = self._design, self._chain, self._samples
        around = _around(self._effects, self._count, self._rng)
        samples.insert(1, sample_at(design, self._cells, around))
        self._far.append(
            sample_at(design, self._cells, _far(self._effects, self.priors, self._rng))
        )
        surrogate = fit_surrogate(self._cells, samples, self._far if wide else [])
        for length in _WARM_UP:
            chain.draw(surrogate, length, tune=True)
        draws = _long_run(chain, surrogate) if long else chain.draw(surrogate, _SHORT)
        self._effects = draws.effects
        chosen = np.linspace(0, len(self._effects) - 1, self._count).astype(int)
        samples.insert(0, sample_at(design, self._cells, self._effects[chosen]))
        return Posterior(draws, _error(surrogate, draws, samples[0]))

    def posterior(self, priors: Priors | None = None) -> Posterior:
        """Return draws under the design's own priors, or under others."""
        if priors:
            self._chain.change_priors(priors)
        promising = bool(priors)
        for number in range(_MOST_ROUNDS):
            found = self._round(long=promising, wide=number < _WIDE_ROUNDS)
            if promising and found.accurate:
                break
            promising = found.error <= _PROMISING
            if not (promising and number):  # the first lengths came from a crude start
                self._cells = with_new_lengths(self._design, self._cells, self._effects)
        return found
