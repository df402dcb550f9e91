"""Optional exclusions, each counted."""

import math
from dataclasses import dataclass, replace

from metrochoice.analysis.data import Ledger, Person, Record
from metrochoice.config.arguments import real
from metrochoice.config.errors import InputError, listed
from metrochoice.model.batch import CUT


@dataclass(frozen=True)
class Exclusions:
    """By default, nothing is excluded."""

    min_rt: float | None = None
    max_failed_checks: int | None = None
    complete_only: bool = False
    mix_simulated: bool = False

    def __post_init__(self) -> None:
        for name in ("min_rt", "max_failed_checks"):
            if (limit := getattr(self, name)) is not None:
                real(name, limit, 0, math.inf)

    def reason_to_exclude(self, person: Person) -> str | None:
        """Return why a participant is left out, if they are."""
        failed = person.checks.count(False)
        if set(person.statuses) == {"failed"}:
            return "failed the quiz"
        if "screened_out" in person.statuses and "complete" not in person.statuses:
            return "screened out"
        if not (len(person.comparisons) or person.cells or person.ties or person.records.ratings):
            return "declined consent" if "declined" in person.statuses else "no usable trials"
        if self.complete_only and set(person.statuses) - {"complete"}:
            return "an unfinished session"
        if self.max_failed_checks is not None and failed > self.max_failed_checks:
            return f"failed {failed} of {len(person.checks)} attention checks"
        return None


def exclude(people: list[Person], rules: Exclusions, ledger: Ledger) -> list[Person]:
    """Return those who remain."""
    kept = []
    for person in people:
        rows = person.comparisons
        if reason := rules.reason_to_exclude(person):
            ledger.excluded.append({"id": person.id, "reason": reason})
            continue
        quick = rows["time"] < (rules.min_rt or 0)
        fast = int((quick & (rows["outcome"] != CUT)).sum())
        ledger.left_out[f"answered in under {rules.min_rt or 0:g} s"] += fast
        kept.append(replace(person, comparisons=rows[~quick | (rows["outcome"] == CUT)]))
    if rules.min_rt and (untimed := [person.id for person in kept if not person.timed]):
        ledger.notes.append(
            f"No quick answers could be excluded for {listed(untimed, 5)}: no response times were "
            "read. Name their column with --columns rt=NAME or rt_ms=NAME."
        )
    return kept


def apply_exclusions(people: list[Person], rules: Exclusions, ledger: Ledger) -> list[Person]:
    """As `exclude`, but refuse to leave nobody, or a silent mixture of agents and people."""
    kept = exclude(people, rules, ledger)
    simulated = [person.id for person in kept if person.simulated]
    if 0 < len(simulated) < len(kept) and not rules.mix_simulated:
        raise InputError(
            f"These data mix people with simulated participants ({listed(simulated, 4)}). "
            "Name the folders of one kind, or add --mix-simulated if that is intended."
        )
    if not kept:
        raise nobody_left(ledger.sources, ledger.excluded, ledger.rows_left_out())
    return kept


def nobody_left(sources: list[str], excluded: list[Record], left_out: list[Record]) -> InputError:
    """Return the error for data in which no participant remains."""
    reasons = [f"{entry['id']}: {entry['reason']}" for entry in excluded]
    reasons += [f"{entry['rows']} rows: {entry['reason']}" for entry in left_out]
    return InputError(
        f"{listed(sources, 3)}: there is nothing to analyse ({listed(reasons) or 'no rows'}). "
        "Check the data, and any exclusions."
    )
