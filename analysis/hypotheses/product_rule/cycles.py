"""Cycles among three alternatives: a person's clearest, and whether people share one.

A person's triples are also counted by the classical conditions that their proportions break.

The test of a shared cycle asks whether people depart from the product rule round the same triple,
in the same direction. The product of three observed ρ round a triple is unbiased, so under the
product rule it and its reverse have the same mean, whatever s is and however few the answers.
Lapses upset that, but they add half their rate to every ρ, and that can be taken off again.
Repeating a key, or repeating a pair's winner against a status-quo bias, shifts ρ in much the same
way.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.sparse import coo_array

from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.hypotheses.product_rule.null_tables import MOST_LAPSES, upset_rate
from metrochoice.analysis.statistics.monte_carlo import monte_carlo_p
from metrochoice.model.arrays import Floats, Indices, Matrix, Vector
from metrochoice.model.compiled import compiled

_WORST = 5
_EQUAL = 1e-9
_LEAST_PEOPLE = 6
"""With fewer, no pattern of signs is as rare as 5%."""
_RATES = np.linspace(0, MOST_LAPSES, 51)


@dataclass(frozen=True)
class Triple:
    """In `cycle`, each is favoured over the next, and the last over the first."""

    cycle: list[str]
    log_ratio: float
    z: float
    p: float


@dataclass(frozen=True)
class Violations:
    """The number of triples, and of those whose proportions break each condition."""

    triples: int
    weak: int
    moderate: int
    strong: int
    triangle: int


def _triangles(data: PairCounts) -> Indices:
    """Return (T, 3): the triples, in increasing order, whose three pairs were all seen."""
    linked = np.triu(data.as_matrix(np.ones((len(data.pairs), 2))) > 0)
    return np.argwhere(linked[:, :, None] & linked[None] & linked[:, None])


def _log_ratios(data: PairCounts, tables: Floats) -> tuple[Floats, Floats]:
    """Return log ρ(i|j)/ρ(j|i) and its variance, with half a count added to every cell."""
    accepted, shown = tables[..., 0] + 0.5, tables.sum(axis=-1) + 1
    logs = np.log(accepted / shown)
    variance = 1 / accepted - data.ordered / shown
    both = variance + variance[..., ::-1]
    return data.as_matrix(logs - logs[..., ::-1]), data.as_matrix(both)


@compiled
def _largest(ratio: Floats, variance: Floats, triangles: Indices) -> Vector:
    largest = np.zeros(len(ratio))
    for r in range(len(ratio)):
        for t in range(len(triangles)):
            i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
            cycle = ratio[r, i, j] + ratio[r, j, k] + ratio[r, k, i]
            spread = math.sqrt(variance[r, i, j] + variance[r, j, k] + variance[r, k, i])
            largest[r] = max(largest[r], abs(cycle) / spread)
    return largest


def cycle_scores(data: PairCounts, tables: Floats) -> Vector:
    """Return the largest standardised cycle in each table."""
    return _largest(*_log_ratios(data, tables), np.ascontiguousarray(_triangles(data)))


def worst_triples(
    data: PairCounts, answered: PairCounts, ids: list[str], null: Vector
) -> list[Triple]:
    """Return the most cyclic triples, each p-value judged against the largest in each resample.

    Where comparisons were cut, a triple must stand out both with and without weighting for that.
    """
    triangles = _triangles(data)
    ratio, variance = _log_ratios(data, np.stack([data.counts, answered.counts]))
    edges = slice(None), triangles, np.roll(triangles, -1, axis=1)
    cycles = ratio[edges].sum(axis=-1)
    scores = np.abs(cycles) / np.sqrt(variance[edges].sum(axis=-1))
    cycle, score, least = cycles[0], scores[0], scores.min(axis=0)
    return [
        Triple(
            cycle=[ids[k] for k in triangles[t][:: 1 if cycle[t] >= 0 else -1]],
            log_ratio=float(abs(cycle[t])),
            z=float(score[t]),
            p=monte_carlo_p(least[t], null, _EQUAL),
        )
        for t in np.argsort(-score, kind="stable")[:_WORST]
    ]


def count_violations(data: PairCounts) -> Violations:
    """Count the triples whose proportions, averaged over the two roles, break each condition."""
    rho = data.counts[..., 0] / data.shown
    wins: Matrix = data.as_matrix((rho + 1 - rho[:, ::-1]) / 2)
    triangles = _triangles(data)
    broken = np.zeros((4, len(triangles)), dtype=bool)
    for a, b, c in permutations(triangles.T):
        first, second, outer = wins[a, b], wins[b, c], wins[a, c] + _EQUAL
        weaker, stronger = np.minimum(first, second), np.maximum(first, second)
        chained = weaker >= 0.5 - _EQUAL
        broken[:3] |= chained & np.array([outer < 0.5, outer < weaker, outer < stronger])
        broken[3] |= first + second - outer > 1
    return Violations(len(triangles), *broken.sum(axis=1).tolist())


@dataclass(frozen=True, eq=False)
class Circulation:
    """For each pair (a, b) in a triple, the products with a over b, less their reverses.

    Each is a quadratic in the lapse rate, which is at most `most_lapses`, and is kept as its three
    coefficients. `signs` are this person's coin tosses, one for each resample.
    """

    flows: dict[tuple[str, str], Vector]
    most_lapses: float
    signs: Vector


@dataclass(frozen=True)
class SharedCycle:
    """The test, and the triple that leans most: each over the next, and the last over the first.

    `shared_lapse_p` is the largest p-value over lapse rates.
    """

    shared_p: float | None = None
    shared_lapse_p: float | None = None
    shared_reason: str | None = None
    shared_cycle: list[str] | None = None


def circulation(
    data: PairCounts,
    ids: Sequence[str],
    resamples: int,
    rng: np.random.Generator,
) -> Circulation:
    """Return one person's term."""
    rho = data.as_matrix(data.counts[..., 0] / data.shown)
    linked = data.as_matrix(np.ones_like(data.shown))

    def round_trips(lapse_rate: float) -> Floats:
        meant = rho - lapse_rate / 2 * linked
        forward = meant * (meant @ meant).T
        return np.asarray(forward - forward.T)

    plain, up, down = map(round_trips, (0, 1, -1))
    terms = np.stack([plain, (up - down) / 2, (up + down) / 2 - plain], axis=-1)
    flows = {
        (ids[i], ids[j]): terms[i, j]
        for i, j in np.argwhere(linked * (linked @ linked))
        if ids[i] < ids[j]
    }
    return Circulation(flows, upset_rate(data), rng.choice([-1.0, 1.0], resamples))


def _leading_triple(total: dict[tuple[str, str], float]) -> list[str]:
    flow = total | {(b, a): -value for (a, b), value in total.items()}
    a, b = max(sorted(flow), key=lambda pair: round(flow[pair], 9))
    thirds = sorted(c for first, c in flow if first == b and (c, a) in flow)
    return [a, b, max(thirds, key=lambda c: round(flow[b, c] + flow[c, a], 9))]


def shared_cycle(everyone: Sequence[Circulation]) -> SharedCycle:
    """Test the squared length of the summed flows, by flipping people's signs (Fisher, 1935)."""
    people = [person for person in everyone if person.flows]
    if len(people) < _LEAST_PEOPLE:
        need = f"{_LEAST_PEOPLE} people who each answered all three pairs of a triple"
        return SharedCycle(shared_reason=f"it needs at least {need}")
    pairs = {pair: k for k, pair in enumerate(sorted({p for one in people for p in one.flows}))}
    rows = np.repeat(np.arange(len(people)), [len(one.flows) for one in people])
    columns = [pairs[pair] for one in people for pair in one.flows]
    terms = np.array([term for one in people for term in one.flows.values()])
    most = np.array([person.most_lapses for person in people])[rows]
    signs = np.array([np.append(1, person.signs) for person in people])

    def p_at(lapse_rate: float) -> float:
        values = polyval(np.minimum(lapse_rate, most), terms.T, tensor=False)
        flows = coo_array((values, (rows, columns))).tocsr()
        lengths = ((flows @ flows.T).toarray() @ signs * signs).sum(axis=0)
        return monte_carlo_p(lengths[0], lengths[1:], 1e-9 * lengths[0] + 1e-12)

    p_values, total = list(map(p_at, _RATES)), np.bincount(columns, terms[:, 0])
    leading = _leading_triple(dict(zip(pairs, total.tolist(), strict=True)))
    return SharedCycle(p_values[0], max(p_values), None, leading)
