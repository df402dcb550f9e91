"""Tests of weak, moderate and strong stochastic transitivity, and of the triangle inequality.

Stochastic transitivity says that some ranking of the alternatives fits, so its p-value is the
largest over all rankings (an intersection–union test). The p-value of the nearest ranking alone
would not be valid: the true ranking can be further away, and yet have more degrees of freedom.
"""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from metrochoice.analysis.hypotheses.stochastic_transitivity.definitions import (
    MOST_RANKED,
    Axiom,
    Shares,
    largest_violation,
    rankings,
)
from metrochoice.analysis.statistics.inequalities import (
    MARGIN,
    SATISFIED,
    Outcome,
    by_distance,
    by_largest,
)
from metrochoice.model.arrays import Indices, Matrix, Vector

_MOST_PROJECTIONS = 5_040  # every ranking of seven alternatives
_BATCH = 720  # rankings whose lower bounds are held in memory at once
_CLEARLY_FITS = 0.5

# Rows (u, v, w, bound), for places a < b < c: u·x(a,b) + v·x(b,c) + w·x(a,c) ≤ bound.
_WITHIN_TRIPLES: dict[Axiom, list[tuple[int, int, int, float]]] = {
    "moderate": [(1, 1, -1, 0.5)],  # the convex hull of x(a,c) ≥ min(x(a,b), x(b,c))
    "strong": [(1, 0, -1, 0), (0, 1, -1, 0)],
    "triangle": [(1, 1, -1, 0.5), (-1, -1, 1, 0.5)],
}


def p_value(axiom: Axiom, shares: Shares) -> Outcome:
    """Test one condition. There must be a complete triple."""
    if shares.size > MOST_RANKED:
        return _by_triples(axiom, shares)
    if axiom == "triangle":
        first = rankings(shares.size)[:1]  # the inequalities are the same under every ranking
        return _given_ranking(axiom, shares, first[0], _excess(axiom, shares, first)[0])
    if axiom == "weak":
        return _weak(shares)
    ranked = _over_rankings(axiom, shares)
    if axiom == "strong":
        return ranked
    # The hull leaves out some violations, which single triples show. Each test gets half the level.
    smaller = min(ranked, _by_triples(axiom, shares), key=lambda outcome: outcome.p)
    return replace(smaller, p=min(1.0, 2 * smaller.p))


def _by_triples(axiom: Axiom, shares: Shares) -> Outcome:
    return by_largest(
        *largest_violation(axiom, shares.triples, shares.lead, shares.variance, shares.step / 2)
    )


def _reversals(shares: Shares) -> Matrix:
    """Return, for [a, b], the squared z-score against ranking a above b."""
    z = 2 * np.sqrt(shares.count) * (-shares.lead - shares.step / 2) - MARGIN
    return np.asarray(z.clip(min=0) ** 2)


def _weak(shares: Shares) -> Outcome:
    """A ranking bounds each pair separately, so all rankings can be tested at once."""
    costs = _reversals(shares).ravel()[rankings(shares.size)]
    statistic = costs.sum(axis=1)
    if statistic.min() == 0:
        return SATISFIED
    df = np.count_nonzero(costs, axis=1)
    p = chdtrc(df, statistic)
    best = np.lexsort((statistic, -p))[0]
    return Outcome(float(statistic[best]), int(df[best]), float(p[best]))


@cache
def _system(axiom: Axiom, size: int) -> tuple[Matrix, Vector]:
    """Return A and b of A·x ≤ b, where x holds the leads of a ranking's pairs."""
    column = {pair: k for k, pair in enumerate(combinations(range(size), 2))}
    rows = [] if axiom == "triangle" else list(-np.eye(len(column)))
    bounds = [0.0] * len(rows)
    for a, b, c in combinations(range(size), 3):
        for *weights, bound in _WITHIN_TRIPLES[axiom]:
            rows.append(np.zeros(len(column)))
            rows[-1][[column[a, b], column[b, c], column[a, c]]] = weights
            bounds.append(bound)
    return np.array(rows), np.array(bounds)


def _excess(axiom: Axiom, shares: Shares, orders: Indices) -> Matrix:
    """Return (rankings, rows): A·x − b, less half a step as a continuity correction.

    It is −∞ for an inequality that involves a pair that was not seen.
    """
    rows, bounds = _system(axiom, shares.size)
    involved = np.argsort(rows == 0, axis=1, kind="stable")[:, :3]
    involved = np.where(np.take_along_axis(rows, involved, 1) != 0, involved, involved[:, :1])
    step = np.where(shares.count > 0, shares.step, np.inf).take(orders)
    return np.asarray(shares.lead.take(orders) @ rows.T - bounds - step[:, involved.T].max(1) / 2)


def _given_ranking(axiom: Axiom, shares: Shares, pairs: Indices, excess: Vector) -> Outcome:
    seen = np.isfinite(excess)
    rows = _system(axiom, shares.size)[0][seen] * np.sqrt(shares.variance.take(pairs))
    return by_distance(rows, excess[seen])


def _summed_violations(axiom: Axiom, shares: Shares, orders: Indices, excess: Matrix) -> Vector:
    """Bound each ranking's squared distance by that to a weighted sum of its broken rows."""
    rows, variance = _system(axiom, shares.size)[0], shares.variance.take(orders)
    spread = np.sqrt(variance @ rows.T**2)
    broken = (excess - MARGIN * spread).clip(min=0)
    weights = np.divide(broken, spread**2, out=np.zeros(broken.shape), where=broken > 0)
    total, scale = (weights * broken).sum(axis=1), ((weights @ rows) ** 2 * variance).sum(axis=1)
    return np.asarray(np.divide(total**2, scale, out=np.zeros(total.shape), where=scale > 0))


def _over_rankings(axiom: Axiom, shares: Shares) -> Outcome:
    """Return the best-fitting ranking's test, with a larger p-value if the search stops early.

    A lower bound on a ranking's distance, with the most df possible, is an upper bound on its p.
    """
    orders, most_df = rankings(shares.size), np.count_nonzero(shares.count) // 2
    reversals = _reversals(shares).take(orders).sum(axis=1)
    queue = np.lexsort((-shares.lead.take(orders).sum(axis=1), reversals))
    first = orders[queue[:1]]
    best = _given_ranking(axiom, shares, first[0], _excess(axiom, shares, first)[0])
    untried, projections = 0.0, 1  # `untried` bounds the p-values of the rankings passed over

    def worth_trying(least_distance: float) -> bool:
        nonlocal untried
        ceiling = float(chdtrc(most_df, least_distance))
        if best.p > _CLEARLY_FITS or projections == _MOST_PROJECTIONS:
            untried = max(untried, ceiling)
        return ceiling > max(best.p, untried)

    for start in range(1, len(queue), _BATCH):
        batch = queue[start : start + _BATCH]
        if not worth_trying(reversals[batch[0]]):
            break
        excess = _excess(axiom, shares, orders[batch])
        summed = _summed_violations(axiom, shares, orders[batch], excess)
        least = np.maximum(reversals[batch], summed)
        for k in np.argsort(least, kind="stable"):
            if not worth_trying(least[k]):
                break
            outcome = _given_ranking(axiom, shares, orders[batch[k]], excess[k])
            best = max(best, outcome, key=lambda found: (found.p, -found.statistic))
            projections += 1
    return replace(best, p=max(best.p, untried))
