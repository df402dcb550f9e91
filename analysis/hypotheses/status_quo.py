"""Is there a status-quo bias? Tests of s = 1, on average and by pair. They allow for cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from metrochoice.analysis.estimates.product_rule_fit import deviance
from metrochoice.analysis.estimates.status_quo_factor import mean_s, pair_weights
from metrochoice.analysis.findings import INLINE, PRIVATE, Interval
from metrochoice.analysis.hypotheses.hypothesis import (
    Evidence,
    GroupTest,
    Hypothesis,
    OwnTest,
    group_test,
    own_test,
)
from metrochoice.analysis.statistics.means import mean_over_people
from metrochoice.analysis.statistics.monte_carlo import ALPHA, Directed, Resampled, population_p
from metrochoice.model.arrays import Floats, Vector
from metrochoice.model.law import in_chunks

_UNTESTED = "it needs the same pair with each of the two as the incumbent"
_NO_INCUMBENT = "these data record no incumbent"


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnBias:
    """The test of s = 1 in every pair; and the mean s, with its own test and 95% limits."""

    test: OwnTest = field(metadata=INLINE)
    df: int = 0
    mean_p: float | None = None
    s: float = np.nan
    s_low: float = np.nan
    s_high: float = np.nan
    lean: Directed | None = field(default=None, metadata=PRIVATE)


@dataclass(frozen=True, eq=False)
class GroupBias:
    """The same for the group. `mean_p` and the limits are for the population's mean s.

    `mean_rejected` people have their own `mean_p` at most 5%, and `test.affected` comes from them.
    """

    test: GroupTest = field(metadata=INLINE)
    df: int
    mean_p: float | None
    mean_rejected: int
    s: float
    s_low: float
    s_high: float


def _g_squared(first_wins: Floats, shown: Floats) -> Vector:
    """G² for "the first of each pair wins as often in either role". Both are (..., P, 2)."""
    share = first_wins.sum(axis=-1, keepdims=True) / shown.sum(axis=-1, keepdims=True)
    terms = deviance(first_wins, shown * share) + deviance(shown - first_wins, shown * (1 - share))
    return np.asarray(terms.sum(axis=(-1, -2)).clip(min=0))


@lru_cache(maxsize=1)  # the test of the product rule asks for it too
def _assess(evidence: Evidence) -> OwnBias:
    """The null deals each pair's wins between the two roles at random, as in Fisher's test."""
    data, answered, rng = evidence.counts, evidence.answered, evidence.rng("status quo")
    if not (data.ordered and len(data.pairs)):
        return OwnBias(
            test=OwnTest(reason=evidence.untested(_UNTESTED if data.ordered else _NO_INCUMBENT))
        )
    shown, weights = answered.shown, pair_weights(answered)
    wins = answered.counts[:, 0, 0] + answered.counts[:, 1, 1]
    good, bad, drawn = (n.astype(np.int64) for n in (wins, shown.sum(axis=1) - wins, shown[:, 0]))
    by_pair, lean = [], []
    for part in in_chunks(evidence.settings.resamples, len(wins)):
        as_proposal = rng.hypergeometric(good, bad, drawn, (len(part), len(wins)))
        dealt = np.stack([as_proposal, wins - as_proposal], axis=-1)
        by_pair.append(_g_squared(dealt, shown))
        lean.append((dealt / shown) @ [1, -1] @ weights)
    censored, uncensored = (
        float(_g_squared(one.counts[:, [0, 1], [0, 1]], one.shown)) for one in (data, answered)
    )
    s = mean_s(evidence.person, data, answered)
    # Weighting for cuts makes the mean vary as if there were fewer answers.
    scale = np.sqrt(weights.sum() * pair_weights(data).sum())
    plain = ((answered.counts[..., 0] / shown).sum(axis=1) - 1) @ weights
    directed = Directed(s.value - 1, np.concatenate(lean) / scale, plain=float(plain / scale))
    return OwnBias(
        test=own_test(Resampled(censored, np.concatenate(by_pair), uncensored)),
        df=len(data.pairs),
        mean_p=population_p([directed]),
        s=s.value,
        s_low=s.low,
        s_high=s.high,
        lean=directed,
    )


def _combine(people: Sequence[OwnBias]) -> GroupBias:
    leans = [one.lean for one in people if one.lean]
    s = mean_over_people([Interval(one.s, one.s_low, one.s_high) for one in people if one.lean], 2)
    by_mean = group_test([OwnTest(p=one.mean_p) for one in people])
    return GroupBias(
        test=replace(group_test([one.test for one in people]), affected=by_mean.affected),
        df=sum(one.df for one in people),
        mean_p=population_p(leans) if leans else None,
        mean_rejected=by_mean.rejected,
        s=s.value,
        s_low=s.low,
        s_high=s.high,
    )


def shows_bias(found: OwnBias | GroupBias) -> bool:
    """Say whether either test rejects s = 1."""
    return any(p is not None and p <= ALPHA for p in (found.mean_p, found.test.p))


STATUS_QUO = Hypothesis("unbiased", _assess, _combine)
