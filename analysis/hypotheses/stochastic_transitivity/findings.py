"""Do a person's binary choices satisfy stochastic transitivity, and the triangle inequality?"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.hypotheses.hypothesis import Evidence, Hypothesis
from metrochoice.analysis.hypotheses.stochastic_transitivity.bayes_factors import (
    bayes_factor,
    posterior_of,
)
from metrochoice.analysis.hypotheses.stochastic_transitivity.definitions import AXIOMS, shares_of
from metrochoice.analysis.hypotheses.stochastic_transitivity.p_values import p_value
from metrochoice.analysis.statistics.inequalities import Method, for_everyone

EVIDENCE = 3
"""A Bayes factor over this supports a condition, and one under its inverse opposes it."""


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
    supported = sum(value > EVIDENCE for value in values)
    opposed = sum(value < 1 / EVIDENCE for value in values + bounds)
    return GroupCondition(tests.tested, tests.rejected, tests.p, supported, opposed)


def _assess(evidence: Evidence) -> StochasticTransitivity:
    if evidence.skipped or evidence.settings.brief:
        return StochasticTransitivity(*(OwnCondition(reason=evidence.skipped) for _ in AXIOMS))
    return assess(evidence.counts, evidence.rng("Bayes factors"))


STOCHASTIC_TRANSITIVITY = Hypothesis("stochastic_transitivity", _assess, combine)
