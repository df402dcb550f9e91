"""The probability of moderate transitivity or the triangle inequality, by importance sampling.

The pairs of a ranking are drawn from neighbours outward. Given the pairs that it spans, a pair
is allowed an interval. It is drawn within that interval, and the draw's weight is the product of
the intervals' probabilities. The mean weight is the probability wanted.
"""

import math
from collections.abc import Callable

import numpy as np

from metrochoice.analysis.hypotheses.transitivity_conditions import rankings
from metrochoice.analysis.hypotheses.transitivity_posterior import UNKNOWN, Mass, Posterior
from metrochoice.model.arrays import Floats, Indices, Matrix, Vector
from metrochoice.model.compiled import compiled

_CELLS, _REACH = 256, 10  # a pair's grid, and how many standard deviations it covers each way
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

    def __init__(self, posterior: Posterior) -> None:
        pairs = np.triu_indices(posterior.size, 1)
        centre = np.arcsin(np.sqrt(posterior.mean[pairs]))
        reach = _REACH * np.sqrt(posterior.largest_variance[pairs])
        ends = np.clip([centre - reach, centre + reach], 0, np.pi / 2)
        self.posterior, self.mean = posterior, posterior.mean[pairs]
        self.knots = np.sin(np.linspace(ends[0], ends[1], _CELLS + 1, axis=1)) ** 2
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
        return UNKNOWN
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


def moderate_mass(posterior: Posterior, rng: np.random.Generator, aim: float) -> Mass:
    """Draw rankings by the root of their probability, as an unlikely one may fit better."""
    ceilings, orders = posterior.ranking_masses, rankings(posterior.size)
    if not ceilings.any():
        return UNKNOWN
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


def triangle_mass(posterior: Posterior, rng: np.random.Generator, aim: float) -> Mass:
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
            return UNKNOWN
        if (pilot := _mean(weights, grid.outside)).within(aim):
            break
        while _effective(weights) < min(_LEAST_EFFECTIVE, np.count_nonzero(weights) / 2):
            weights = np.sqrt(weights)
        pull = np.average(shifts, axis=0, weights=weights) - shifts.mean(axis=0)
        tilt += pull / shifts.var(axis=0).clip(min=np.finfo(float).eps)
        tilt = tilt.clip(-steepest, steepest)
    return _after_pilot(lambda count: _mean(weigh(count)[0], grid.outside), pilot, aim)
