"""Everything that is worked out for one participant."""

from dataclasses import dataclass, field

import numpy as np

from metrochoice.analysis.data import Person
from metrochoice.analysis.estimates.ddm_fit import DdmFit, NotFitted, fit_ddm
from metrochoice.analysis.estimates.kernel import KernelRow, kernel_table, rho_interval
from metrochoice.analysis.estimates.pi import estimate_pi, pi_bias
from metrochoice.analysis.estimates.quality import Quality, data_quality
from metrochoice.analysis.estimates.status_quo_factor import PairS, s_table
from metrochoice.analysis.estimates.strength import estimate_strength
from metrochoice.analysis.findings import PRIVATE, ByName, named
from metrochoice.analysis.hypotheses.catalogue import HYPOTHESES
from metrochoice.analysis.hypotheses.final_choices.conditions import FINAL_CHOICES
from metrochoice.analysis.hypotheses.hypothesis import Evidence, Settings
from metrochoice.analysis.hypotheses.product_rule.likelihood_ratio import PRODUCT_RULE
from metrochoice.analysis.statistics.workers import single_threaded
from metrochoice.config import limits
from metrochoice.model.arrays import off_diagonal

_MUCH_LEFT_OVER = 0.1


@dataclass(frozen=True, eq=False)
class Individual:
    """A participant's estimates, and by key the finding of each hypothesis."""

    id: str
    simulated: bool
    has_incumbent: bool
    kernel: list[KernelRow]
    pi: ByName
    pi_low: ByName
    pi_high: ByName
    pi_bias: ByName = field(metadata=PRIVATE)
    strength: ByName
    strength_low: ByName
    strength_high: ByName
    s: list[PairS]
    quality: Quality
    ddm: DdmFit | NotFitted | None
    notes: list[str]
    findings: dict[str, object] = field(metadata=PRIVATE)


def analyse_person(person: Person, settings: Settings, twin: int = 0) -> Individual:
    """Run every analysis on one participant."""
    evidence, strength = Evidence(person, settings, twin), estimate_strength(person)
    tested, found, counts = evidence.person, evidence.estimate, evidence.counts
    seen = (found.effective[0] + found.effective[0].T).any(axis=0)
    pi, pi_notes = estimate_pi(counts, seen, tested.ids)
    bias = pi_bias(tested, evidence.answered, seen, evidence.rng("pi"))
    with single_threaded():
        findings = {hypothesis.key: hypothesis.assess(evidence) for hypothesis in HYPOTHESES}
    if evidence.skipped:
        pi = np.full((3, person.size), np.nan)
        notes = [
            f"With over {limits.ALTERNATIVES} alternatives, only strengths are estimated. ρ, π, "
            "predictions, fits and all the tests were skipped."
        ]
    elif not len(person.comparisons):
        notes = ["There are no pairs, so ρ and π cannot be estimated, nor final choices predicted."]
    else:
        notes = _notes(evidence, findings) + pi_notes
    return Individual(
        id=person.id,
        simulated=person.simulated,
        has_incumbent=person.ordered,
        kernel=[] if evidence.skipped else kernel_table(person, found),
        pi=named(person.ids, pi[0]),
        pi_low=named(person.ids, pi[1]),
        pi_high=named(person.ids, pi[2]),
        pi_bias=named(tested.ids, bias),
        strength=strength.value,
        strength_low=strength.low,
        strength_high=strength.high,
        s=s_table(counts, *rho_interval(found), tested.ids),
        quality=data_quality(person),
        ddm=fit_ddm(person) if settings.fit and not evidence.skipped else None,
        notes=notes + strength.notes,
        findings=findings,
    )


def _notes(evidence: Evidence, findings: dict[str, object]) -> list[str]:
    """Say what these data cannot show."""
    notes, found, person = [], evidence.estimate, evidence.person
    cells = FINAL_CHOICES.own(findings).final_choices
    seen = found.effective[0] > 0
    if (~seen & off_diagonal(len(seen))).any():
        notes.append("Some ordered pairs were never answered, so they have no ρ.")
    if seen.any() and found.left_over[0][seen].mean() > _MUCH_LEFT_OVER:
        notes.append(
            f"Over {_MUCH_LEFT_OVER:.0%} of the mean pair's probability lies beyond the longest "
            "time seen, so ρ and its tests rest partly on extrapolation. A pairs block avoids this."
        )
    if person.comparisons["timeout"].any():
        notes.append(
            "Timeouts count as keeping the incumbent. That lowers ρ, and can by itself give a "
            "status-quo bias or break the product rule."
        )
    if reason := PRODUCT_RULE.own(findings).test.reason:
        notes.append(f"The product rule cannot be tested: {reason}.")
    for reason in dict.fromkeys(cell.reason for cell in cells if cell.reason):
        notes.append(f"Some final choices cannot be predicted: {reason}.")
    if any(cell.filled_pairs for cell in cells):
        notes.append(
            "Some predictions need pairs that were never answered. A logistic model of the other "
            "pairs is used for them (see filled_pairs)."
        )
    return notes
