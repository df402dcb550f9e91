"""Effective counts for the pairs that were seen in both roles."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from metrochoice.analysis.data import Person
from metrochoice.analysis.estimates.kernel import KernelEstimate
from metrochoice.analysis.estimates.product_rule_fit import ProductRuleFit, fit_product_rule
from metrochoice.model.arrays import Floats, Indices
from metrochoice.model.batch import ACCEPTED, KEPT


@dataclass(frozen=True, eq=False)
class PairCounts:
    """`pairs` is (P, 2), and `counts` is (P, 2, 2), as `fit_product_rule` takes them."""

    size: int
    ordered: bool
    pairs: Indices
    counts: Floats

    @cached_property
    def shown(self) -> Floats:
        """The count for each pair and role, of shape (P, 2)."""
        return np.asarray(self.counts.sum(axis=-1))

    @property
    def total(self) -> float:
        """The number of comparisons, had every pair been seen the harmonic mean number of times.

        A cycle is known only as well as its least-seen pairs, however often the others were seen.
        """
        return float(self.shown.size**2 / (1 / self.shown).sum()) / (1 if self.ordered else 2)

    @cached_property
    def cycle_rank(self) -> int:
        """The number of independent cycles among the pairs."""
        linked = self.as_matrix(np.ones((len(self.pairs), 2)))
        return len(self.pairs) - self.size + int(connected_components(csr_array(linked))[0])

    def as_matrix(self, values: Floats) -> Floats:
        """Turn (..., P, 2) into (..., n, n), with 0 for other pairs."""
        matrix = np.zeros((*values.shape[:-2], self.size, self.size))
        matrix[..., self.pairs, self.pairs[:, ::-1]] = values
        return matrix

    def from_matrix(self, matrix: Floats) -> Floats:
        """Turn (..., n, n) into (..., P, 2)."""
        return matrix[..., self.pairs, self.pairs[:, ::-1]]

    def fit(self, tables: Floats) -> ProductRuleFit:
        """Fit the product rule to tables like `counts`, of shape (R, P, 2, 2)."""
        return fit_product_rule(self.size, self.pairs, tables, ordered=self.ordered)


def pair_counts(found: KernelEstimate, *, ordered: bool) -> PairCounts:
    """Return the counts of an estimate's first table."""
    shown, accepted = found.effective[0], found.accepted[0]
    pairs = np.argwhere(np.triu((shown > 0) & (shown.T > 0), 1))
    both = pairs, pairs[:, ::-1]
    counts = np.stack([accepted[both], (shown - accepted)[both].clip(min=0)], axis=-1)
    return PairCounts(len(shown), ordered, pairs, counts)


def answered_counts(person: Person, like: PairCounts) -> PairCounts:
    """Return the whole counts of the same pairs, with cut comparisons left out."""
    rows = person.comparisons
    pair = rows["proposal"] * person.size + rows["incumbent"]
    accepted, kept = (
        np.bincount(pair, rows["count"] * (rows["outcome"] == outcome), person.size**2).reshape(
            -1, person.size
        )
        * 1.0
        for outcome in (ACCEPTED, KEPT)
    )
    if not person.ordered:
        accepted, kept = accepted + kept.T, kept + accepted.T
    return replace(
        like, counts=np.stack([like.from_matrix(accepted), like.from_matrix(kept)], axis=-1)
    )
