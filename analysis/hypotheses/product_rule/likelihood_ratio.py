"""The likelihood-ratio test of the product rule, and the size of a departure from it.

The test is also run under a null that allows lapses. The size is the cyclic part,
w = √(noncentrality of G² / comparisons).

Where sparse tables show a status-quo bias, a group also needs a test that is valid for any s. Under
the rule, the product of ρ round a triple equals its reverse. With two answers to each ordered pair,
the square of their difference has an unbiased estimate (Hoeffding, 1948), whose mean is 0 whatever
s is, and above 0 for a cycle in either direction.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import lru_cache

import numpy as np
from scipy.special import chdtri, chndtr, chndtrinc, ndtri, stdtr

from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.findings import INLINE, PRIVATE, Interval
from metrochoice.analysis.hypotheses.hypothesis import (
    Evidence,
    GroupTest,
    OwnTest,
    group_test,
    own_test,
)
from metrochoice.analysis.hypotheses.product_rule.cycles import (
    Circulation,
    SharedCycle,
    Triple,
    Violations,
    circulation,
    count_violations,
    cycle_scores,
    shared_cycle,
    worst_triples,
)
from metrochoice.analysis.hypotheses.product_rule.null_tables import (
    allowing_lapses,
    anyone_beyond_lapses,
    binomial_tables,
    g_squared,
    is_rich,
    null_tables,
    tables_at_fitted_s,
)
from metrochoice.analysis.hypotheses.status_quo import STATUS_QUO, OwnBias, shows_bias
from metrochoice.analysis.statistics.monte_carlo import ALPHA, Resampled
from metrochoice.model.arrays import Floats, Vector

SMALL_CYCLE = 0.15
"""An upper limit on w below which the data are said to rule out a large departure."""
_FOR_A_MEAN = 99  # resamples
_NEEDS = (
    "with a status-quo bias and tables this sparse, a group test needs two people who answered "
    "every pair of a triple twice in each role"
)


def squared_cycles(censored: PairCounts, answered: PairCounts) -> Vector | None:
    """Return Hoeffding's estimate summed over triples, with cuts censored and with cuts dropped.

    It is None if no triple has enough answers.
    """
    counts = np.stack([censored.counts, answered.counts])
    accepted, shown = counts[..., 0], counts.sum(axis=-1)
    enough = (answered.shown > 1).all(axis=-1, keepdims=True) * np.ones(2)

    def round_triples(values: Floats) -> Vector:
        matrix = answered.as_matrix(values * enough)
        return np.asarray((matrix @ matrix * matrix.swapaxes(-1, -2)).sum(axis=(-1, -2)))

    if not round_triples(enough):
        return None
    rho = accepted / shown
    squares = rho**2 - rho * (1 - rho) / (shown - 1).clip(min=1)
    return (round_triples(squares) - round_triples(rho * rho[..., ::-1])) / 3


def _above_zero(values: Vector) -> float:
    if not (error := values.std(ddof=1) / np.sqrt(len(values))):
        return float(values.mean() < 1e-12)
    return float(stdtr(len(values) - 1, -values.mean() / error))


def any_s_p(people: Sequence[Vector], shared_p: float | None) -> float | None:
    """Join the one-sided t test over people and the test of a shared cycle, by Bonferroni's rule.

    With cuts, both forms of the estimate must be above 0.
    """
    p_values = [] if shared_p is None else [shared_p]
    if len(people) > 1:
        p_values.append(max(map(_above_zero, np.transpose(people))))
    return min(len(p_values) * min(p_values), 1.0) if p_values else None


@dataclass(frozen=True)
class Misfit:
    """What w is estimated from. Each field adds up over people.

    Chance raises G² above the noncentrality: by `null_mean` if the product rule holds, and by less
    if it fails. `least_bias` is how far it does so in resamples of the observed proportions, which
    are more extreme than the true ones. The lower limit uses the first, and the upper the second.
    """

    statistic: float
    df: float
    comparisons: float
    null_mean: float
    null_variance: float
    least_bias: float


def _noncentrality(statistic: float, df: float, below: float) -> float:
    if chndtr(statistic, df, 0) <= below:
        return 0.0
    if statistic > 1e6:  # beyond the library's range, where the law is normal
        return statistic - df + math.copysign(1.96, 0.5 - below) * 2 * math.sqrt(statistic)
    return float(chndtrinc(statistic, df, below))


def _cyclic_part(people: Sequence[Misfit]) -> Interval:
    """Return w over some people, with limits that invert the noncentral χ² (Steiger, 2004)."""
    if not people:
        return Interval()
    total = Misfit(*np.sum([astuple(person) for person in people], axis=0))
    df = max(total.df, total.null_variance / 2)
    excess = total.statistic - total.null_mean
    most = total.statistic - min(total.least_bias, total.null_mean)
    low = _noncentrality(max(df + excess, 0), df, 0.975)
    if len(people) > 1:  # rare upsets in firm pairs give G² a longer tail than χ² has
        spread = np.std([one.statistic - one.null_mean for one in people], ddof=1)
        low = min(low, max(excess - ndtri(0.975) * spread * math.sqrt(len(people)), 0))
    # A fit that is better than chance is luck, and must not make the upper limit vanish.
    high = _noncentrality(max(df + most, float(chdtri(df, 0.5))), df, 0.025)
    return Interval(*(math.sqrt(part / total.comparisons) for part in (max(excess, 0), low, high)))


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnProductRule:
    """G² and its tests, and the cyclic part as `size`, with 95% limits.

    `conditional_p` takes s to be 1, or a DDM's. `bias` is kept only where that matters.
    """

    test: OwnTest = field(metadata=INLINE)
    df: int = 0
    conditional_p: float | None = None
    lapse_p: float | None = None
    size: float = np.nan
    size_low: float = np.nan
    size_high: float = np.nan
    worst_triples: list[Triple] = field(default_factory=list)
    violations: Violations
    misfit: Misfit | None = field(default=None, metadata=PRIVATE)
    circulation: Circulation | None = field(default=None, metadata=PRIVATE)
    squared_cycles: Vector | None = field(default=None, metadata=PRIVATE)
    bias: OwnBias | None = field(default=None, metadata=PRIVATE)


@dataclass(frozen=True, eq=False)
class GroupProductRule:
    """The same, summed over people, and the test of a cycle that they share."""

    test: GroupTest = field(metadata=INLINE)
    df: int
    conditional_p: float | None
    lapse_p: float | None
    shared: SharedCycle = field(metadata=INLINE)
    size: float
    size_low: float
    size_high: float
    violations: Violations


def _scored(data: PairCounts, batches: Iterable[Floats]) -> Floats:
    """Return G² and the largest triple's score in each table, of shape (2, tables)."""
    return np.hstack([[data.fit(part).statistic, cycle_scores(data, part)] for part in batches])


@lru_cache(maxsize=1)  # the test of menus asks for it too
def likelihood_ratio_test(evidence: Evidence) -> tuple[OwnTest, Vector]:
    """Return the conditional test, and the largest triple's score in each of its resamples."""
    data, answered = evidence.counts, evidence.answered
    if not data.cycle_rank:
        reason = "it needs pairs that form a loop, such as a with b, b with c, and c with a"
        reason += ", each answered in both roles" * data.ordered
        return OwnTest(reason=evidence.untested(reason)), np.empty(0)
    tables = null_tables(answered, evidence.settings.resamples, evidence.rng("product rule"))
    null, largest = _scored(data, tables)
    censored, uncensored = data.fit(np.stack([data.counts, answered.counts])).statistic.tolist()
    return own_test(Resampled(censored, null, uncensored)), largest


def _allowing_for_s(
    evidence: Evidence, test: Resampled, largest: Vector
) -> tuple[Resampled, Vector]:
    """Return nulls that give the larger of the conditional p-value and that at the fitted s."""
    tables = tables_at_fitted_s(evidence.answered, len(largest), evidence.rng("fitted s"))
    both = [np.stack([test.null, largest]), _scored(evidence.counts, tables)]
    null, largest = np.sort(both).max(axis=0)
    return replace(test, null=null), largest


def _misfit(evidence: Evidence, test: Resampled) -> Misfit:
    data, count = evidence.answered, min(len(test.null), _FOR_A_MEAN)
    tables = binomial_tables(data, data.counts[..., 0] / data.shown, count, evidence.rng("size"))
    return Misfit(
        statistic=test.statistic,
        df=evidence.counts.cycle_rank,
        comparisons=evidence.counts.total,
        null_mean=float(test.null.mean()),
        null_variance=float(test.null.var()),
        least_bias=float(g_squared(data, tables).mean()) - (test.answered or 0),
    )


def assess(evidence: Evidence) -> OwnProductRule:
    """Return one person's tests, cyclic part and most cyclic triples."""
    data, answered, ids = evidence.counts, evidence.answered, evidence.person.ids
    found, largest = likelihood_ratio_test(evidence)
    if not (test := found.share):
        return OwnProductRule(test=found, violations=count_violations(data))
    misfit, bias = _misfit(evidence, test), STATUS_QUO.assess(evidence)
    size, sparse = _cyclic_part([misfit]), data.ordered and not is_rich(answered)
    triples = worst_triples(data, answered, ids, largest)
    if sparse and shows_bias(bias) and min([test.p, *(one.p for one in triples)]) <= ALPHA:
        test, largest = _allowing_for_s(evidence, test, largest)
        triples = worst_triples(data, answered, ids, largest)
    return OwnProductRule(
        test=replace(found, p=test.p),
        df=data.cycle_rank,
        conditional_p=found.p,
        lapse_p=allowing_lapses(answered, test, evidence.rng("lapses")),
        size=size.value,
        size_low=size.low if test.p == found.p or test.p <= ALPHA else 0.0,
        size_high=size.high,
        worst_triples=triples,
        violations=count_violations(data),
        misfit=misfit,
        circulation=circulation(data, ids, len(test.null), evidence.rng("shared cycle")),
        squared_cycles=squared_cycles(data, answered),
        bias=bias if sparse else None,
    )


def combine(people: Sequence[OwnProductRule]) -> GroupProductRule:
    """Where sparse tables show a status-quo bias, a test that is valid for any s must agree."""
    test = group_test([one.test for one in people])
    size = _cyclic_part([one.misfit for one in people if one.misfit])
    shared = shared_cycle([one.circulation for one in people if one.circulation])
    conditional_p, low = test.p, size.low
    biases = [one.bias for one in people if one.bias]
    if test.tested == 1:
        conditional_p, low = next((o.conditional_p, o.size_low) for o in people if o.misfit)
    elif test.p is not None and biases and shows_bias(STATUS_QUO.combine(biases)):
        squares = [one.squared_cycles for one in people if one.squared_cycles is not None]
        p = any_s_p(squares, shared.shared_p)
        test = (
            replace(test, p=None, reason=_NEEDS) if p is None else replace(test, p=max(test.p, p))
        )
        low = 0.0 if p is None or p > ALPHA else low
    return GroupProductRule(
        test=test,
        df=sum(one.df for one in people),
        conditional_p=conditional_p,
        lapse_p=anyone_beyond_lapses([one.lapse_p for one in people if one.lapse_p]),
        shared=shared,
        size=size.value,
        size_low=low,
        size_high=size.high,
        violations=Violations(*np.sum([astuple(one.violations) for one in people], 0).tolist()),
    )
