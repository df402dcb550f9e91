"""Is there a status-quo bias? Tests of s = 1, on average and by pair. They allow for cycles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from metrochoice.analysis.data import Record
from metrochoice.analysis.estimates.product_rule_fit import deviance
from metrochoice.analysis.estimates.status_quo_factor import mean_s, pair_weights
from metrochoice.analysis.findings import INLINE, PRIVATE, Interval
from metrochoice.analysis.hypotheses.assumptions import habit_warning
from metrochoice.analysis.hypotheses.hypothesis import (
    Analysis,
    Evidence,
    GroupTest,
    Hypothesis,
    OwnTest,
    evidence,
    group_test,
    own_test,
    prevalence,
)
from metrochoice.analysis.report.figures import (
    GREY,
    by_participant,
    panels,
)
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    alone_after_holm,
    finding,
    p_is,
    people,
    rejects,
    sentences,
    untested,
)
from metrochoice.analysis.statistics.means import mean_over_people
from metrochoice.analysis.statistics.monte_carlo import ALPHA, Directed, Resampled, population_p
from metrochoice.model.arrays import Floats, Vector
from metrochoice.model.law import in_chunks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NEAR_ONE = 0.1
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


def _verdict(analysis: Analysis) -> Verdict:
    """The direction comes first."""
    question, found = "Is there a status-quo bias?", STATUS_QUO.shared(analysis.group.findings)
    test = found.test
    if found.mean_p is None or test.p is None:
        return untested(question, test.reason)
    habit = habit_warning(analysis)
    own = (STATUS_QUO.own(person.findings).mean_p for person in analysis.people)
    if rejects(found.mean_p):
        favoured = "the incumbent" if found.s < 1 else "the proposal"
        answer = finding(found.mean_p, "Yes", "Perhaps", f"{favoured} is favoured")
        habit = habit if test.tested == 1 else None
    elif rejects(test.p):
        whose = "for some pairs" + " or people" * (test.tested > 1)
        clause = f"the role matters {whose}, though no common direction is shown"
        answer = finding(test.p, "Yes", "Perhaps", clause)
    elif alone := max(test.rejected_holm, alone_after_holm(own)):
        answer = f"For some: the role matters for {people(alone)}, after Holm's correction."
    elif not found.s_low <= 1 <= found.s_high:
        answer = "Unclear: the interval for the mean s excludes 1, but its test is not significant."
    elif found.s_low > 1 - _NEAR_ONE and found.s_high < 1 + _NEAR_ONE:
        answer, habit = "None was found, and on average any that exists is small.", None
    else:
        answer, habit = "None was found, but the data are too thin to rule one out.", None
    timeouts = sum(person.quality.timeouts for person in analysis.people)
    detail = sentences(
        f"The mean s is {found.s:.2f} (95% interval {found.s_low:.2f} to {found.s_high:.2f}, "
        f"{p_is(found.mean_p)}); below 1 favours the incumbent.",
        prevalence(test.affected),
        "The test by pair asks whether s is 1 throughout.",
        evidence(
            replace(test, affected=None),
            analysis.settings.resamples,
            f"G² = {test.statistic:.2f} on {found.df} df, ",
        ),
        f"Timeouts ({timeouts:,}) count as kept, which by itself lowers s." if timeouts else None,
    )
    return Verdict(
        question,
        sentences(answer, habit),
        detail,
        found.mean_p,
        "mean s",
        found.s,
        found.s_low,
        found.s_high,
    )


def _figure(results: Record) -> Figure | None:
    """Each participant's mean s."""
    if results["group"]["unbiased"]["p"] is None:
        return None
    figure, (axes,) = panels(1, 1, 3.1)
    axes.axhline(1, color=GREY, linewidth=0.8)
    by_participant(axes, results["participants"], "unbiased", "s", "mean_p")
    axes.set(ylabel="Mean s", title="Status-quo factor: below 1 favours the incumbent")
    return figure


STATUS_QUO = Hypothesis(
    "unbiased",
    _assess,
    _combine,
    verdicts=[_verdict],
    figures={"status_quo": _figure},
    tests=["unbiased"],
    section="hypotheses/status_quo.html",
)
