"""Bayes factors for the conditions on binary choice, against no constraint at all.

Every pair's probability has a uniform prior, which a condition restricts to the set that it
allows. The Bayes factor is then that set's posterior probability over its prior probability
(the encompassing prior, as in Heck and Davis-Stober, 2019). Weak transitivity's is a sum over
rankings, and the others' are found in one of two ways.

Strong and moderate transitivity are integrated. Fix a ranking, and lower a threshold from 1 to ½.
The pairs above it form a growing set, and each condition says which pair may join next. Under
strong transitivity there are few such sets (132 for six alternatives), so the probability of each
can be carried along a grid of thresholds. Unlike sampling, this stays accurate however little
probability the condition has.

The triangle inequality, and moderate transitivity among many alternatives, use importance sampling.
The pairs of a ranking are drawn from neighbours outward. Given the pairs that it spans, a pair is
allowed an interval. It is drawn within that interval, and the draw's weight is the product of the
intervals' probabilities. The mean weight is the probability wanted.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, ndtr

from metrochoice.analysis.hypotheses.stochastic_transitivity.definitions import (
    MOST_RANKED,
    Axiom,
    Shares,
    largest_violation,
    rankings,
)
from metrochoice.model.arrays import Floats, Indices, Matrix, Vector
from metrochoice.model.compiled import compiled

AIM = 0.075
"""The relative error at which a computation stops."""


class Mass(NamedTuple):
    """The probability of a set, and its numerical error, which is infinite if unknown."""

    value: float
    error: float

    def within(self, relative_error: float) -> bool:
        """Whether the error is no more than this share of the value."""
        return self.error <= relative_error * self.value


_UNKNOWN = Mass(0.0, np.inf)


@dataclass(frozen=True, eq=False)
class PairPosterior:
    """The probability of choosing a over b is Beta(shape[a, b], shape[b, a])."""

    shape: Matrix

    @property
    def size(self) -> int:
        """The number of alternatives."""
        return len(self.shape)

    @property
    def mean(self) -> Matrix:
        """The mean of each probability."""
        return np.asarray(self.shape / (self.shape + self.shape.T))

    @property
    def largest_variance(self) -> Matrix:
        """A variance whose normal tail bound, exp(−z²/2), holds for each beta distribution."""
        return np.asarray(0.25 / (self.shape + self.shape.T + 1))

    @cached_property
    def ranking_masses(self) -> Vector:
        """For each of `rankings`, the probability that every pair favours its better member."""
        favoured = betainc(self.shape.T, self.shape, 0.5)
        return np.asarray(favoured.ravel()[rankings(self.size)].prod(axis=1))

    def between(self, knots: Floats) -> Floats:
        """Return (P, K − 1): for each pair a < b, the probability between rising knots (P, K).

        Only the smaller tail is ever computed, so that tiny probabilities keep their precision.
        """
        pairs = np.triu_indices(self.size, 1)
        wins, losses = self.shape[pairs][:, None], self.shape.T[pairs][:, None]
        upper = knots > self.mean[pairs][:, None]
        tail = betainc(
            np.where(upper, losses, wins),
            np.where(upper, wins, losses),
            np.where(upper, 1 - knots, knots),
        )
        return np.asarray((np.diff(np.where(upper, -tail, tail)) + np.diff(upper)).clip(min=0))

    def both_ways(self, forward: Floats, backward: Floats) -> Floats:
        """Turn rows (P, K) for a over b, and for b over a, into (n², K), as `rankings` indexes."""
        table = np.zeros((self.size, self.size, forward.shape[1]))
        first, second = np.triu_indices(self.size, 1)
        table[first, second], table[second, first] = forward, backward
        return table.reshape(self.size**2, -1)


_QUADRATURE_CELLS = (16, 32, 64, 128, 256, 512, 1024)
_NEGLIGIBLE = 1e-3  # the share of the total that may be left out at each stage
_MOST_WORK = 3e8  # multiplications, over all grids
_BATCH = 64  # rankings at a time, to stay in the processor's cache


@cache
def _growth(axiom: Axiom, size: int) -> Indices:
    """Return rows (set, set without a pair, that pair), with the smaller sets first."""
    bit = {pair: 1 << k for k, pair in enumerate(combinations(range(size), 2))}
    # For each pair, and each triple that it is inside: the other inner pair, and the outer one.
    around = [
        [(bit[b, c], bit[a, c]) for c in range(b + 1, size)]
        + [(bit[c, a], bit[c, b]) for c in range(a)]
        for a, b in bit
    ]
    sets, number, rows = [0], {0: 0}, []
    for members in sets:
        for pair, triples in enumerate(around):
            grown = members | 1 << pair
            if grown != members and all(
                members & outer or (axiom == "moderate" and not members & inner)
                for inner, outer in triples
            ):
                if grown not in number:
                    number[grown] = len(sets)
                    sets.append(grown)
                rows.append((number[grown], number[members], pair))
    return np.array(sorted(rows))


@compiled
def _integrate(masses: Floats, orders: Indices, growth: Indices) -> Vector:
    """Return each ranking's probability by the trapezoid rule, from `masses` (cells, n²)."""
    count, sets = len(orders), growth[-1, 0] + 1
    middle, reached = np.zeros((sets, count)), np.zeros((sets, count))
    middle[0] = 1
    mass, gain = np.empty((orders.shape[1], count)), np.zeros(count)
    for cell in range(len(masses)):
        for pair in range(len(mass)):
            for k in range(count):
                mass[pair, k] = masses[cell, orders[k, pair]]
        for row in range(len(growth)):
            grown, source, pair = growth[row, 0], growth[row, 1], growth[row, 2]
            for k in range(count):
                gain[k] += middle[source, k] * mass[pair, k]
            if row + 1 == len(growth) or growth[row + 1, 0] != grown:
                for k in range(count):
                    middle[grown, k] = reached[grown, k] + gain[k] / 2
                for k in range(count):
                    reached[grown, k] += gain[k]
                gain[:] = 0
    return np.asarray(reached[sets - 1])


def _cell_masses(posterior: PairPosterior, cells: int) -> Floats:
    """Return (cells, n²), for cells that run from 1 down to ½.

    A quarter of the knots are evenly spaced. The rest follow the pairs, out to twice their spread.
    """
    pairs = np.triu_indices(posterior.size, 1)
    mean = np.minimum(posterior.mean, posterior.mean.T)[pairs]
    width = 4 * np.sqrt(mean * (1 - mean) * posterior.largest_variance[pairs])
    near = mean + width * np.linspace(-4, 4, 17)[:, None]
    points = np.unique(np.append(near.clip(0, 0.5), np.linspace(0, 0.5, 17)))
    crowd = ndtr((points[:, None] - mean) / width).mean(axis=1)
    share = 0.75 * (crowd - crowd[0]) / (crowd[-1] - crowd[0]) + points / 2
    half = np.interp(np.linspace(0, 1, cells + 1), share, points)
    masses = posterior.between(np.append(half, 1 - half[-2::-1]))
    return np.ascontiguousarray(posterior.both_ways(masses[:, ::-1], masses)[:, :cells].T)


def _that_matter(masses: Vector, total: float) -> Indices:
    """Return the largest of `masses`, leaving out a negligible share of `total`."""
    rising = np.argsort(masses, kind="stable")
    return rising[np.cumsum(masses[rising]) > _NEGLIGIBLE * total]


def integrated_mass(axiom: Axiom, posterior: PairPosterior) -> Mass:
    """Halve the cells until the result settles, and extrapolate to cells of no width.

    The error is the size of Richardson's correction, plus what was left out.
    """
    orders, ceilings = rankings(posterior.size), posterior.ranking_masses
    growth = _growth(axiom, posterior.size)

    def on_grid(chosen: Indices, cells: int) -> Vector:
        masses = _cell_masses(posterior, cells)
        batches = (chosen[k : k + _BATCH] for k in range(0, len(chosen), _BATCH))
        return np.concatenate([_integrate(masses, batch, growth) for batch in batches])

    likeliest = orders[np.argsort(ceilings, kind="stable")[-_BATCH:]]
    orders = orders[_that_matter(ceilings, on_grid(likeliest, _QUADRATURE_CELLS[0]).sum())]
    found, coarse, left_out, work = _UNKNOWN, 0.0, _NEGLIGIBLE, 0
    for cells in _QUADRATURE_CELLS:
        work += len(orders) * len(growth) * cells
        if not len(orders) or work > _MOST_WORK:
            break
        masses = on_grid(orders, cells)
        fine = float(masses.sum())
        if coarse > 0 and fine > 0:
            correction = (math.log(fine) - math.log(coarse)) / 3
            value = fine * math.exp(correction)
            found = Mass(value, value * (abs(correction) + left_out))
            if found.within(AIM):
                break
        # The first grid is too coarse to say which rankings matter.
        kept = _that_matter(masses, fine if coarse else 0.0)
        orders, coarse, left_out = orders[kept], float(masses[kept].sum()), left_out + _NEGLIGIBLE
    return found


_SAMPLING_CELLS = 256  # in each pair's grid
_REACH = 10  # the standard deviations that this grid covers each way
_FIRST_DRAWS, _MOST_DRAWS = 1_000, 16_000
_LEAST_EFFECTIVE = 100  # with fewer effective draws, their variance cannot be trusted
_MOST_TILTS = 6
_FEW = 3  # a set of rankings that expects so few draws may well get none


@compiled
def _look_up(x: float, known: Floats, wanted: Floats, row: int) -> float:
    """Interpolate linearly in a row that never falls."""
    low, width = 0, known.shape[1] - 1
    if x >= known[row, width]:
        return float(wanted[row, width])
    if x <= known[row, 0]:
        return float(wanted[row, 0])
    while width > 1:  # the number of cells is a power of two
        width >>= 1
        low += width * (known[row, low + width] <= x)
    share = (x - known[row, low]) / (known[row, low + 1] - known[row, low])
    return float(wanted[row, low] + share * (wanted[row, low + 1] - wanted[row, low]))


@compiled
def _draw(
    knots: Floats, below: Floats, mean: Matrix, orders: Indices, draws: Floats, moderate: bool
) -> Vector:
    """Turn the uniform `draws` (R, P) into probabilities, in place, and return their weights."""
    size = len(mean)
    weights, p, means = np.ones(len(orders)), np.zeros((size, size)), mean.ravel()
    reversal = np.arange(size * size).reshape(size, size).T.ravel()
    for draw in range(len(orders)):
        for span in range(1, size):
            for a in range(size - span):
                c = a + span
                low, high = 0.5 if moderate else 0.0, 1.0
                for b in range(a + 1, c):
                    if moderate:
                        low = max(low, min(p[a, b], p[b, c]))
                    else:
                        low, high = max(low, p[a, b] + p[b, c] - 1), min(high, p[a, b] + p[b, c])
                column = a * (2 * size - a - 1) // 2 + span - 1
                pair = orders[draw, column]
                # An upper tail keeps its precision as the lower tail of the reversed pair.
                reverse = low > means[pair]
                if reverse:
                    pair, low, high = reversal[pair], 1 - high, 1 - low
                start = _look_up(low, knots, below, pair)
                mass = max(_look_up(high, knots, below, pair) - start, 0.0)
                drawn = _look_up(start + mass * draws[draw, column], below, knots, pair)
                p[a, c] = draws[draw, column] = 1 - drawn if reverse else drawn
                weights[draw] *= mass
    return weights


class _Grid:
    """Each pair's distribution, taken as flat within cells that are even on the arcsine scale."""

    def __init__(self, posterior: PairPosterior) -> None:
        pairs = np.triu_indices(posterior.size, 1)
        centre = np.arcsin(np.sqrt(posterior.mean[pairs]))
        reach = _REACH * np.sqrt(posterior.largest_variance[pairs])
        ends = np.clip([centre - reach, centre + reach], 0, np.pi / 2)
        self.posterior, self.mean = posterior, posterior.mean[pairs]
        self.knots = np.sin(np.linspace(ends[0], ends[1], _SAMPLING_CELLS + 1, axis=1)) ** 2
        masses = posterior.between(np.pad(self.knots, ((0, 0), (1, 1)), constant_values=(0, 1)))
        self.masses, self.outside = masses[:, 1:-1], float(masses[:, [0, -1]].sum())

    def tables(self, masses: Floats) -> tuple[Floats, Floats, Matrix]:
        """Return the knots, distribution functions and means that `_draw` takes."""
        both_ways = self.posterior.both_ways
        below = np.pad(both_ways(masses, masses[:, ::-1]).cumsum(axis=1), ((0, 0), (1, 0)))
        return both_ways(self.knots, 1 - self.knots[:, ::-1]), below, self.posterior.mean


def _effective(weights: Vector) -> float:
    """Return Kish's effective number of draws."""
    return float(1 / ((weights / weights.sum()) ** 2).sum()) if weights.any() else 0.0


def _mean(weights: Vector, missed: float) -> Mass:
    """Return the estimate. Its error includes `missed`, the most that the draws cannot reach."""
    if _effective(weights) < _LEAST_EFFECTIVE:
        return _UNKNOWN
    value = float(weights.mean())
    return Mass(value, value * float((weights / value).std()) / math.sqrt(len(weights)) + missed)


def _after_pilot(run: Callable[[int], Mass], pilot: Mass, aim: float) -> Mass:
    """Run twice the draws that a pilot suggests for the relative error `aim`, or else the most.

    A pilot is never the result: one that looks precise has often missed the largest weights.
    """
    shortfall = pilot.error / pilot.value / aim if pilot.value else math.inf
    count = int(np.clip(2 * _FIRST_DRAWS * shortfall * shortfall, _FIRST_DRAWS, _MOST_DRAWS))
    found = run(count)
    return found if found.value or count == _MOST_DRAWS else run(_MOST_DRAWS)


def moderate_mass(posterior: PairPosterior, rng: np.random.Generator, aim: float) -> Mass:
    """Draw rankings by the root of their probability, as an unlikely one may fit better."""
    ceilings, orders = posterior.ranking_masses, rankings(posterior.size)
    if not ceilings.any():
        return _UNKNOWN
    grid = _Grid(posterior)
    tables = grid.tables(grid.masses)
    chances = np.sqrt(ceilings) / np.sqrt(ceilings).sum()
    rising = np.argsort(chances, kind="stable")

    def run(count: int) -> Mass:
        drawn = rng.choice(len(orders), count, p=chances)
        weights = _draw(*tables, orders[drawn], rng.random((count, orders.shape[1])), True)
        rare = rising[np.cumsum(chances[rising]) * count < _FEW]
        return _mean(weights / chances[drawn], grid.outside + float(ceilings[rare].sum()))

    return _after_pilot(run, run(_FIRST_DRAWS), aim)


def triangle_mass(posterior: PairPosterior, rng: np.random.Generator, aim: float) -> Mass:
    """Tilt the pairs' distributions toward the allowed set until the weights are even enough.

    That is safe here: the set is convex and the density log-concave, so there is only one mode.
    The inequality is the same under every ranking, so the likeliest is used.
    """
    grid, size = _Grid(posterior), posterior.size
    order = rankings(size)[posterior.ranking_masses.argmax()]
    better, worse = np.divmod(order, size)
    columns = np.argsort(np.minimum(better, worse) * size + np.maximum(better, worse))
    offset = (grid.knots[:, 1:] + grid.knots[:, :-1]) / 2 - grid.mean[:, None]
    tilt = np.zeros(len(order))

    def weigh(count: int) -> tuple[Vector, Floats]:
        masses = grid.masses * np.exp(tilt[:, None] * offset)
        totals, draws = masses.sum(axis=1), rng.random((count, len(order)))
        tables = grid.tables(masses / totals[:, None])
        weights = _draw(*tables, np.tile(order, (count, 1)), draws, False)
        shifts = np.where(better < worse, draws, 1 - draws)[:, columns] - grid.mean
        return weights * np.exp(np.log(totals).sum() - shifts @ tilt), shifts

    steepest = _REACH / np.sqrt(posterior.largest_variance[np.triu_indices(size, 1)])
    for _ in range(_MOST_TILTS):
        weights, shifts = weigh(_FIRST_DRAWS)
        if not weights.any():
            return _UNKNOWN
        if (pilot := _mean(weights, grid.outside)).within(aim):
            break
        while _effective(weights) < min(_LEAST_EFFECTIVE, np.count_nonzero(weights) / 2):
            weights = np.sqrt(weights)
        pull = np.average(shifts, axis=0, weights=weights) - shifts.mean(axis=0)
        tilt += pull / shifts.var(axis=0).clip(min=np.finfo(float).eps)
        tilt = tilt.clip(-steepest, steepest)
    return _after_pilot(lambda count: _mean(weigh(count)[0], grid.outside), pilot, aim)


# Moderate transitivity is quick to integrate for five alternatives, and possible for six.
_QUICK, _POSSIBLE = 5, 6
_MODERATE_ORDERINGS = {
    3: 4,
    4: 176,
    5: 158_592,
    6: 4_582_203_136,
    7: 6_048_167_743_120_384,
    8: 4.89398246812617e23,
}
"""How many orders of a ranking's pairs are moderately transitive. A test counts them again."""

_TRIANGLE_VOLUMES = {
    3: Mass(2 / 3, 0.0),
    4: Mass(0.24985, 0.00016),
    5: Mass(0.048045, 0.000055),
    6: Mass(4.4135e-3, 9.1e-6),
    7: Mass(1.8844e-4, 6.3e-7),
    8: Mass(3.615e-6, 2.1e-8),
}
"""The means of 60 runs of `triangle_mass` on the prior, with their errors. A test samples again."""

_LARGEST_ERROR = 0.2
_SMALLEST_MASS = 1e-250  # below this, the terms of a sum may have underflowed
_MOST_ROWS = 4  # inequalities in one pattern of violation


@dataclass(frozen=True)
class BayesFactor:
    """A value with its error, or else the reason for none, and an upper bound if one is known."""

    value: float | None = None
    error: float | None = None
    below: float | None = None
    reason: str | None = None


def posterior_of(shares: Shares) -> PairPosterior:
    """Update the uniform prior with the effective counts. An unseen pair keeps its prior."""
    return PairPosterior(1 + shares.count * (0.5 + shares.lead))


def prior_mass(axiom: Axiom, size: int) -> Mass:
    """Return the volume that a condition allows.

    Under the prior, the pairs are equally likely to point either way, and to be in any order of
    firmness. So stochastic transitivity has an exact volume: the share of those orders that fit.
    """
    if axiom == "triangle":
        return _TRIANGLE_VOLUMES[size]
    pairs = math.comb(size, 2)
    hooks = math.prod((2 * span - 1) ** (size - span) for span in range(1, size))
    share = {
        "weak": 1.0,
        "moderate": _MODERATE_ORDERINGS[size] / math.factorial(pairs),
        "strong": 1 / hooks,  # the orders are Young tableaux of staircase shape
    }
    return Mass(share[axiom] * math.factorial(size) / (1 << pairs), 0.0)


def _posterior_mass(axiom: Axiom, posterior: PairPosterior, rng: np.random.Generator) -> Mass:
    """Return the probability that a condition holds."""
    if axiom == "weak":
        return Mass(float(posterior.ranking_masses.sum()), 0.0)
    if axiom == "triangle":
        return triangle_mass(posterior, rng, AIM)
    if axiom == "moderate" and posterior.size > _QUICK:
        sampled = moderate_mass(posterior, rng, AIM)
        if sampled.within(_LARGEST_ERROR) or posterior.size > _POSSIBLE:
            return sampled
    return integrated_mass(axiom, posterior)


def _ceiling(axiom: Axiom, shares: Shares, posterior: PairPosterior) -> float:
    """Bound the posterior mass by that of weak transitivity, and by that of the worst triple."""
    lead, variance = posterior.mean - 0.5, posterior.largest_variance
    z = max(largest_violation(axiom, shares.triples, lead, variance, 0 * lead)[0], 0.0)
    weak = 1.0 if axiom == "triangle" else float(posterior.ranking_masses.sum())
    return max(min(weak, _MOST_ROWS * math.exp(-(z**2) / 2)), _SMALLEST_MASS)


def bayes_factor(
    axiom: Axiom, shares: Shares, posterior: PairPosterior, rng: np.random.Generator
) -> BayesFactor:
    """Return the Bayes factor for one condition, whose error includes that of the prior mass."""
    if shares.size > MOST_RANKED:
        return BayesFactor(
            reason=f"Bayes factors are computed for up to {MOST_RANKED} alternatives, and there "
            f"are {shares.size}. Analyse a subset that was chosen in advance."
        )
    mass, prior = _posterior_mass(axiom, posterior, rng), prior_mass(axiom, shares.size)
    if mass.value > _SMALLEST_MASS and mass.within(_LARGEST_ERROR):
        value = mass.value / prior.value
        error = value * math.hypot(mass.error / mass.value, prior.error / prior.value)
        return BayesFactor(value, error)
    below = _ceiling(axiom, shares, posterior) / (prior.value - 3 * prior.error)
    if below < 1:
        reason = "The Bayes factor is too small to compute reliably, so an upper bound is given."
        return BayesFactor(below=below, reason=reason)
    return BayesFactor(
        reason=f"The Bayes factor could not be computed to within {_LARGEST_ERROR:.0%}. "
        "It is easier to compute for fewer alternatives."
    )
