"""Do a person's binary choices satisfy stochastic transitivity, and the triangle inequality?"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.data import Record
from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.findings import Rows
from metrochoice.analysis.hypotheses.assumptions import habit_warning
from metrochoice.analysis.hypotheses.hypothesis import (
    Analysis,
    Evidence,
    Hypothesis,
)
from metrochoice.analysis.hypotheses.stochastic_transitivity.bayes_factors import (
    bayes_factor,
    posterior_of,
)
from metrochoice.analysis.hypotheses.stochastic_transitivity.definitions import AXIOMS, shares_of
from metrochoice.analysis.hypotheses.stochastic_transitivity.p_values import p_value
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    alone_after_holm,
    finding,
    not_for,
    p_is,
    people,
    rejects,
    sentences,
)
from metrochoice.analysis.statistics.inequalities import Method, for_everyone

_EVIDENCE = 3
"""A Bayes factor over this supports a condition, and one under its inverse opposes it."""

_LEAST_FOR_SUPPORT = 5  # alternatives; of the 64 patterns of majorities among four, 24 are rankings


@dataclass(frozen=True)
class OwnCondition:
    """One condition, for one person. `reason` says why the test or the Bayes factor is missing.

    `bayes_factor` is against the unconstrained model. `bayes_factor_error` is its Monte Carlo
    standard error, or the error of numerical integration, and is 0 for an exact value. Where it
    cannot be computed, `bayes_factor_below` may hold an upper bound.
    """

    statistic: float | None = None
    df: int | None = None
    p: float | None = None
    method: Method | None = None
    reason: str | None = None
    bayes_factor: float | None = None
    bayes_factor_error: float | None = None
    bayes_factor_below: float | None = None


@dataclass(frozen=True)
class StochasticTransitivity:
    """The four conditions, for one person."""

    weak: OwnCondition
    moderate: OwnCondition
    strong: OwnCondition
    triangle: OwnCondition


@dataclass(frozen=True)
class GroupCondition:
    """One condition, for a group. `p` tests that it holds for everyone; the rest count people."""

    tested: int
    rejected: int
    p: float | None
    supported: int
    opposed: int


@dataclass(frozen=True)
class GroupStochasticTransitivity:
    """The four conditions, for a group."""

    weak: GroupCondition
    moderate: GroupCondition
    strong: GroupCondition
    triangle: GroupCondition


def assess(counts: PairCounts, rng: np.random.Generator) -> StochasticTransitivity:
    """Test each condition, and give its Bayes factor. Only the Bayes factors use `rng`."""
    shares = shares_of(counts)
    if not shares.size:
        roles = " in both roles" * counts.ordered
        reason = f"This needs three alternatives whose three pairs were all answered{roles}."
        return StochasticTransitivity(*(OwnCondition(reason=reason) for _ in AXIOMS))
    posterior, findings = posterior_of(shares), []
    for axiom in AXIOMS:
        test, factor = p_value(axiom, shares), bayes_factor(axiom, shares, posterior, rng)
        findings.append(
            OwnCondition(
                statistic=test.statistic,
                df=test.df,
                p=test.p,
                method=test.method,
                reason=factor.reason,
                bayes_factor=factor.value,
                bayes_factor_error=factor.error,
                bayes_factor_below=factor.below,
            )
        )
    return StochasticTransitivity(*findings)


def combine(people: Iterable[StochasticTransitivity]) -> GroupStochasticTransitivity:
    """Summarise a group. People's choices are never pooled, as that can create cycles."""
    everyone = list(people)
    return GroupStochasticTransitivity(
        *(_summarise([getattr(person, axiom) for person in everyone]) for axiom in AXIOMS)
    )


def _summarise(findings: list[OwnCondition]) -> GroupCondition:
    tests = for_everyone(finding.p for finding in findings)
    values = [f.bayes_factor for f in findings if f.bayes_factor is not None]
    bounds = [f.bayes_factor_below for f in findings if f.bayes_factor_below is not None]
    supported = sum(value > _EVIDENCE for value in values)
    opposed = sum(value < 1 / _EVIDENCE for value in values + bounds)
    return GroupCondition(tests.tested, tests.rejected, tests.p, supported, opposed)


def _assess(evidence: Evidence) -> StochasticTransitivity:
    if evidence.skipped or evidence.settings.brief:
        return StochasticTransitivity(*(OwnCondition(reason=evidence.skipped) for _ in AXIOMS))
    return assess(evidence.counts, evidence.rng("Bayes factors"))


def reversed_majorities(analysis: Analysis) -> str | None:
    """Return the answer if weak stochastic transitivity fails, which lapses cannot bring about."""
    weak = STOCHASTIC_TRANSITIVITY.shared(analysis.group.findings).weak
    if weak.p is not None and rejects(weak.p):
        whose = "some people's majorities" if weak.tested > 1 else "majorities"
        return finding(weak.p, "No", "Perhaps not", f"{whose} go round a cycle")
    own = (STOCHASTIC_TRANSITIVITY.own(one.findings).weak.p for one in analysis.people)
    return not_for(alone, "they go round a cycle") if (alone := alone_after_holm(own)) else None


def _own_condition(name: str, found: OwnCondition) -> str:
    factor = "no Bayes factor"
    if found.bayes_factor is not None:
        factor = f"Bayes factor {float(f'{found.bayes_factor:.2g}'):,g}"
    elif found.bayes_factor_below is not None:
        factor = f"Bayes factor under {found.bayes_factor_below:.2g}"
    return f"{name}, {factor}, {p_is(found.p)}" if found.p is not None else name


def _conditions_text(analysis: Analysis) -> str:
    """Give one person's Bayes factors, or count a group's."""
    if len(analysis.people) == 1:
        own = STOCHASTIC_TRANSITIVITY.own(analysis.people[0].findings)
        each = "; ".join(_own_condition(name, one) for name, one in vars(own).items())
        return (
            f"A Bayes factor over {_EVIDENCE} supports a condition, one under 1/{_EVIDENCE} "
            f"opposes it, and the tests are conservative: {each}."
        )
    each = "; ".join(
        f"{name}, {one.supported} for and {one.opposed} against, {p_is(one.p)}"
        for name, one in vars(STOCHASTIC_TRANSITIVITY.shared(analysis.group.findings)).items()
    )
    return (
        "For it and the related conditions, here are the people with a Bayes factor over "
        f"{_EVIDENCE} or under 1/{_EVIDENCE}, and a conservative test that it holds for everyone: "
        f"{each}. A few people can be against by chance."
    )


def _verdict(analysis: Analysis) -> Verdict | None:
    """Weak stochastic transitivity, with the stronger conditions as detail."""
    weak = STOCHASTIC_TRANSITIVITY.shared(analysis.group.findings).weak
    if weak.p is None:
        return None
    too_few = None
    if all(len(person.pi) < _LEAST_FOR_SUPPORT for person in analysis.people):
        too_few = (
            f"With under {_LEAST_FOR_SUPPORT} alternatives, no data can give it a Bayes factor "
            f"over {_EVIDENCE}."
        )
    if failure := reversed_majorities(analysis):
        answer = failure
    elif not (weak.supported or weak.opposed):
        answer = "No violation was found, but the Bayes factors do not establish this."
    elif len(analysis.people) == 1:
        answer = f"The Bayes factor {'supports' if weak.supported else 'opposes'} this."
    else:
        answer = (
            f"The Bayes factors support this for {weak.supported} of {people(weak.tested)}, and "
            f"oppose it for {weak.opposed}."
        )
    return Verdict(
        "Are majority choices transitive?",
        sentences(answer, habit_warning(analysis) if failure or weak.opposed else None),
        sentences("This is weak stochastic transitivity.", too_few, _conditions_text(analysis)),
        weak.p,
    )


def _rows(owner: Record) -> Rows:
    for condition, row in owner["stochastic_transitivity"].items():
        yield "stochastic_transitivity", {"condition": condition} | row


STOCHASTIC_TRANSITIVITY = Hypothesis(
    "stochastic_transitivity",
    _assess,
    combine,
    verdicts=[_verdict],
    rows=_rows,
    section="hypotheses/stochastic_transitivity/section.html",
)
