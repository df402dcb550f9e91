"""The four classical conditions on binary choice, and the proportions that they are judged on."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations
from typing import Literal

import numpy as np

from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.model.arrays import Indices, Matrix

Axiom = Literal["weak", "moderate", "strong", "triangle"]
AXIOMS: tuple[Axiom, ...] = ("weak", "moderate", "strong", "triangle")

MOST_RANKED = 8
"""The most alternatives whose rankings are all listed: there are 40,320."""

# A triple (a, b, c) breaks a condition if every row of one of its patterns holds. With x for a
# probability less ½, the row (u, v, w, bound) says that u·x(a,b) + v·x(b,c) + w·x(a,c) > bound.
_CHAIN = [(1, 0, 0, 0), (0, 1, 0, 0)]
_PATTERNS = {
    "weak": np.array([[*_CHAIN, (0, 0, -1, 0)]]),
    "moderate": np.array([[*_CHAIN, (1, 0, -1, 0), (0, 1, -1, 0)]]),
    "strong": np.array([[*_CHAIN, (1, 0, -1, 0)], [*_CHAIN, (0, 1, -1, 0)]]),
    "triangle": np.array([[(1, 1, -1, 0.5)]]),
}
_CYCLIC = ("weak", "triangle")  # rotating the triple gives the same pattern


@dataclass(frozen=True, eq=False)
class Shares:
    """Arrays of shape (n, n), which are 0 for a pair that was not seen.

    `lead[a, b]` is the proportion of choices of a over b, less ½. `count` is the effective number
    of answers, and `step` is the most that one answer changes the proportion.
    """

    lead: Matrix
    count: Matrix
    step: Matrix

    @property
    def size(self) -> int:
        """The number of alternatives."""
        return len(self.lead)

    @cached_property
    def variance(self) -> Matrix:
        """The largest variance that each proportion can have."""
        return np.divide(0.25, self.count, out=np.zeros(self.count.shape), where=self.count > 0)

    @cached_property
    def triples(self) -> Indices:
        """The triples whose three pairs were all seen, of shape (T, 3)."""
        seen = np.triu(self.count > 0)
        return np.argwhere(seen[:, :, None] & seen[None] & seen[:, None])


def shares_of(counts: PairCounts) -> Shares:
    """Average each pair's two roles, and keep the alternatives that are in a complete triple."""
    shown = counts.shown
    rho = counts.counts[..., 0] / shown
    roles = 2 if counts.ordered else 1  # with no incumbent, both hold the same comparisons
    lead = counts.as_matrix((rho - rho[:, ::-1]) / 2)
    count = counts.as_matrix(2 * roles / (1 / shown + 1 / shown[:, ::-1]))
    step = counts.as_matrix(1 / (roles * np.minimum(shown, shown[:, ::-1])))
    seen = (count > 0).astype(float)
    kept = (seen @ seen * seen).any(axis=1)
    return Shares(*(matrix[kept][:, kept] for matrix in (lead, count, step)))


@cache
def rankings(size: int) -> Indices:
    """Return (n!, P): each ranking's pairs, as flat indices [better, worse] into an (n, n) array.

    The pairs of places come in the order of `np.triu_indices`.
    """
    orders = np.array(list(permutations(range(size))))
    better, worse = np.triu_indices(size, 1)
    return np.asarray(orders[:, better] * size + orders[:, worse])


def largest_violation(
    axiom: Axiom, triples: Indices, lead: Matrix, variance: Matrix, allowance: Matrix
) -> tuple[float, int]:
    """Return the z-score of the clearest violation by a triple, and how many were possible.

    A violation needs all of several inequalities, so its score is the least of theirs. Each is
    first reduced by the largest `allowance` among its pairs.
    """
    turns = list(permutations(triples.T))[: 2 if axiom in _CYCLIC else 6]
    largest = -np.inf
    for a, b, c in turns:
        pairs = np.array([a, b, a]), np.array([b, c, c])
        leads, variances, allowances = lead[pairs], variance[pairs], allowance[pairs]
        for pattern in _PATTERNS[axiom]:
            weights, bounds = pattern[:, :3], pattern[:, 3:]
            allowed = (np.abs(weights)[..., None] * allowances).max(axis=1)
            z = (weights @ leads - bounds - allowed) / np.sqrt(weights**2 @ variances)
            largest = max(largest, float(z.min(axis=0).max()))
    return largest, len(triples) * len(turns) * len(_PATTERNS[axiom])
