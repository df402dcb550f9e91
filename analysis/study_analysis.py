"""A study's findings: each person's from their own data, and then the group's from those."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from metrochoice.analysis.data import Ledger, Person
from metrochoice.analysis.estimates.ddm_fit import fit_ddm
from metrochoice.analysis.estimates.kernel import kernel_table, rho_interval
from metrochoice.analysis.estimates.people import Group, Individual, average
from metrochoice.analysis.estimates.pi import estimate_pi, pi_bias
from metrochoice.analysis.estimates.quality import data_quality
from metrochoice.analysis.estimates.status_quo_factor import s_table
from metrochoice.analysis.estimates.strength import estimate_strength
from metrochoice.analysis.findings import named
from metrochoice.analysis.hypotheses.catalogue import HYPOTHESES
from metrochoice.analysis.hypotheses.final_choices.question import FINAL_CHOICES
from metrochoice.analysis.hypotheses.hypothesis import Analysis, Evidence, Settings, fingerprint
from metrochoice.analysis.hypotheses.product_rule.question import PRODUCT_RULE
from metrochoice.analysis.statistics.workers import as_finished, single_threaded
from metrochoice.config import limits
from metrochoice.model.arrays import off_diagonal

_MUCH_LEFT_OVER = 0.1
_WORTH_WORKERS = 5_000_000  # resampled rows; for fewer, starting processes costs more than it saves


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


def summarise_group(people: Sequence[Individual]) -> Group:
    """Combine people's estimates, and their findings on each hypothesis."""
    findings = {
        hypothesis.key: hypothesis.combine([hypothesis.own(one.findings) for one in people])
        for hypothesis in HYPOTHESES
    }
    return average(people, findings)


def _run(task: tuple[Person, Settings, int]) -> Individual:
    return analyse_person(*task)


def analyse_study(
    people: Sequence[Person],
    settings: Settings,
    ledger: Ledger,
    jobs: int | None,
    progress: Callable[[int, int], None],
) -> Analysis:
    """Analyse everyone, in `jobs` processes: by default, every core for a large analysis."""
    twins: Counter[int] = Counter()
    tasks, done = {}, {}
    for number, person in enumerate(people):
        tasks[number] = person, settings, twins[mark := fingerprint(person)]
        twins[mark] += 1
    work = settings.resamples * sum(len(person.comparisons) for person in people)
    workers = jobs or (None if work > _WORTH_WORKERS and len(people) > 1 else 1)
    progress(0, len(people))
    for number, individual in as_finished(_run, tasks, workers, None):
        done[number] = individual
        progress(len(done), len(people))
    individuals = [done[number] for number in tasks]
    return Analysis(settings, ledger, people, individuals, summarise_group(individuals))
