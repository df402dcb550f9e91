"""The posterior of the hierarchy, with few evaluations of each person's likelihood.

The sampler runs on a surrogate. The exact likelihood at some of its draws then shows how far the
surrogate has moved the answer. Until that is negligible, those values improve the surrogate, and
the sampler runs again.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from metrochoice.analysis.models.ascent import Box, Point, maximise
from metrochoice.analysis.population.cells import Sample, find_cells, sample_at, with_new_lengths
from metrochoice.analysis.population.draws import Draws
from metrochoice.analysis.population.effects import Design
from metrochoice.analysis.population.hierarchy import Chain, Priors
from metrochoice.analysis.population.regression import fit_surrogate, most_terms
from metrochoice.analysis.population.surrogate import Surrogate, evaluate
from metrochoice.model.arrays import Floats, Indices, Vector

_DIFFERENCE = 1e-6
_LEAST_POINTS = 64
_WIDEST = 3.0  # times as far from the centre as the posterior's own draws
_MOST_ROUNDS = 8
_WARM_UP = (50, 100)
_SHORT = 256
_BATCH = 1000
_MOST_BATCHES = 16
_HOPELESS = 8  # effective draws in a batch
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


def _at_mode(design: Design, person: int, centre: Vector, spread: Vector) -> Point:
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


def _error(surrogate: Surrogate, draws: Draws, checked: Sample) -> float:
    """Return the largest shift that the exact likelihoods would cause, to the first order.

    It is the sum over people of the covariance between their importance weight at the `checked`
    draws and the quantity, which is replaced by its regression on their effects to reduce noise.
    """
    points, effects, population = checked.effects, draws.effects, draws.population
    logs, unused = np.empty(points.shape[:2]), np.empty_like(points[0])
    for point, row in zip(points, logs, strict=True):
        evaluate(surrogate, point, row, unused)
    totals = np.column_stack([one[:, 0] for one in checked.outputs])
    weights = softmax(totals @ np.eye(logs.shape[1])[surrogate.person] - logs, axis=0)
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


def _long_run(chain: Chain, surrogate: Surrogate) -> Draws:
    """Draw until there are enough, or until it is plain that there will not be."""
    draws = chain.draw(surrogate, _BATCH)
    for batches in range(1, _MOST_BATCHES):
        if not _HOPELESS * batches <= draws.effective < _ENOUGH:
            break
        draws = draws.followed_by(chain.draw(surrogate, _BATCH))
    return draws


def posterior(design: Design, groups: Indices, rng: np.random.Generator) -> Posterior:
    """Return draws of the groups' means, the spreads and the people's effects."""
    centre, width = np.array([(one.centre, one.width) for one in design.effects], dtype=float).T
    values = np.array([one.is_value for one in design.effects], dtype=float)
    modes = [_at_mode(design, person, centre, width / 2) for person in range(len(groups))]
    effects = np.stack(
        [rng.multivariate_normal(one.at, np.linalg.inv(one.curvature), _SHORT) for one in modes], 1
    )
    chain = Chain(Priors(centre, width, width / 2, values, groups), effects[0], rng)
    cells = find_cells(design, effects)
    count = max(_LEAST_POINTS, *map(most_terms, cells))
    samples, error = [sample_at(design, cells, effects[:count])], math.inf
    for number in range(_MOST_ROUNDS):
        if number and error > _PROMISING:
            cells = with_new_lengths(design, cells, effects)
        samples.insert(1, sample_at(design, cells, _around(effects, count, rng)))
        surrogate = fit_surrogate(cells, samples)
        for length in _WARM_UP:
            chain.draw(surrogate, length, tune=True)
        draws = chain.draw(surrogate, _SHORT) if error > _PROMISING else _long_run(chain, surrogate)
        effects = draws.effects
        chosen = np.linspace(0, len(effects) - 1, count).astype(int)
        samples.insert(0, sample_at(design, cells, effects[chosen]))
        error = _error(surrogate, draws, samples[0])
        if len(effects) > _SHORT and Posterior(draws, error).accurate:
            break
    return Posterior(draws, error)
