"""The status-quo factor s = ρ(i|j) + ρ(j|i), with intervals. It does not assume transitivity."""

from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.data import Person
from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.findings import Interval
from metrochoice.model.arrays import Matrix, Vector
from metrochoice.model.batch import ACCEPTED, CUT


@dataclass(frozen=True)
class PairS:
    """One pair's s, with 95% limits."""

    a: str
    b: str
    s: float
    low: float
    high: float


def s_table(data: PairCounts, low: Matrix, high: Matrix, ids: list[str]) -> list[PairS]:
    """Return each pair's s, with limits joined from those of its two ρ (Newcombe, 1998)."""
    rho = data.counts[..., 0] / data.shown
    below, above = (np.linalg.norm(rho - data.from_matrix(limit), axis=1) for limit in (low, high))
    return [
        PairS(ids[i], ids[j], s, s - down, s + up)
        for (i, j), s, down, up in zip(data.pairs, rho.sum(axis=1), below, above, strict=True)
        if data.ordered
    ]


def pair_weights(data: PairCounts) -> Vector:
    """Return Mantel and Haenszel's (1959) weight for each pair."""
    return np.asarray(1 / (1 / data.shown).sum(axis=1))


def _within_chains(person: Person, data: PairCounts) -> tuple[Vector, Vector]:
    """Return, by pair, the couples of answers in opposite roles from one chain, and their s − 1."""
    rows = person.comparisons
    number = data.as_matrix(np.ones_like(data.shown).cumsum(axis=0))
    pair = number[rows["proposal"], rows["incumbent"]].astype(np.int64) - 1
    chosen = (rows["cell"] >= 0) & (rows["outcome"] != CUT) & (pair >= 0)
    rows, pair = rows[chosen], pair[chosen]
    keys, group = np.unique(
        (rows["cell"] << 20 | rows["decision"]) << 20 | pair, return_inverse=True
    )
    shown, lean = np.zeros((2, len(keys), 2))
    place = group, (rows["proposal"] > rows["incumbent"]) * 1
    np.add.at(shown, place, 1)
    np.add.at(lean, place, (rows["outcome"] == ACCEPTED) - 0.5)
    couples, excess = shown.prod(axis=1), (lean * shown[:, ::-1]).sum(axis=1)
    pairs, size = keys % 2**20, len(data.pairs)
    return np.bincount(pairs, couples, size) * 1.0, np.bincount(pairs, excess, size) * 1.0


def mean_s(person: Person, data: PairCounts, answered: PairCounts) -> Interval:
    """Return s averaged over pairs, those seen more counting for more, with 95% limits.

    In a chain, the winner of one comparison is the incumbent of the next, so luck would pass for a
    bias. Two answers from one chain are therefore never set against each other.
    """
    if not (data.ordered and len(data.pairs)):
        return Interval()
    couples, total = answered.shown.prod(axis=1), answered.shown.sum(axis=1)
    excess = couples * ((data.counts[..., 0] / data.shown).sum(axis=1) - 1)
    own_couples, own_excess = _within_chains(person, data)
    if (couples > own_couples).any():
        couples, excess = couples - own_couples, excess - own_excess
    weight = couples / total / np.sum(couples / total)
    s = float(np.clip(1 + np.sum(excess / total) / np.sum(couples / total), 0, 2))
    padded = (data.counts[..., 0] + 1) / (data.shown + 2)
    margin = 1.96 * float(np.sqrt(weight**2 @ (padded * (1 - padded) / data.shown).sum(axis=1)))
    margin += float((weight[:, None] / data.shown).max()) / 2  # for continuity
    return Interval(s, max(s - margin, 0), min(s + margin, 2))
