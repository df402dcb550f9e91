"""One simulated study, from the pilot's sessions to the group's p-values."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from metrochoice.analysis.data import Ledger, Person, Record
from metrochoice.analysis.estimates.kernel import rho_interval
from metrochoice.analysis.hypotheses.final_choices.question import FINAL_CHOICES
from metrochoice.analysis.hypotheses.hypothesis import Evidence, Hypothesis, Settings
from metrochoice.analysis.hypotheses.product_rule.question import PRODUCT_RULE
from metrochoice.analysis.hypotheses.status_quo import STATUS_QUO
from metrochoice.analysis.reading.log_file import StoredSession
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.analysis.reading.sources import gather
from metrochoice.analysis.statistics.workers import single_threaded
from metrochoice.config.study import Study, restore_study
from metrochoice.experiment.pilot import pilot_in_memory
from metrochoice.model.arrays import off_diagonal
from metrochoice.planning.scenarios import COMPANIONS


@dataclass(frozen=True)
class Replicate:
    """A unit of work. `study` is a resolved study as JSON, and `seed` is `pilot`'s."""

    study: str
    path: str
    tests: tuple[str, ...]
    participants: tuple[int, ...]
    resamples: int
    seed: int


def simulated_person(study: Study, seed: int, number: int) -> Person:
    """Return what `analyse` would read of one of `pilot`'s participants, with no files between."""
    log, _ = pilot_in_memory(study, seed, number)
    session = StoredSession(study.path, log.info, study, log.rows)
    return gather([session], [], ReadOptions(), Ledger())[0]


@lru_cache(maxsize=8)
def study_from(text: str, path: str) -> Study:
    """Return a study that was sent to a worker as JSON."""
    return restore_study(json.loads(text), Path(path))


_HYPOTHESES: dict[str, Hypothesis[Any, Any]] = {
    "cycle": PRODUCT_RULE,
    "bias": STATUS_QUO,
    "departure": FINAL_CHOICES,
}


def _p_values(test: str, people: Sequence[Any]) -> dict[str, float | None]:
    """Return the group's p-value for a test and for its companion, as `analyse` would."""
    if test == "cycle":
        cycles = PRODUCT_RULE.combine(people)
        return {test: cycles.test.p, COMPANIONS[test]: cycles.shared.shared_p}
    if test == "bias":
        bias = STATUS_QUO.combine(people)
        return {test: bias.mean_p, COMPANIONS[test]: bias.test.p}
    menus = FINAL_CHOICES.combine(people).menus
    return {test: menus.test.p, COMPANIONS[test]: menus.sharpness.sharpness_p}


def run_replicate(work: Replicate) -> Record:
    """Return the group's p-values at each number of participants, and ρ's precision."""
    study, settings = study_from(work.study, work.path), Settings(work.resamples, brief=True)
    findings: dict[str, list[Any]] = {test: [] for test in work.tests}
    p: dict[str, list[float | None]] = {}
    widths = []
    with single_threaded():
        for number in range(1, max(work.participants) + 1):
            evidence = Evidence(simulated_person(study, work.seed, number), settings)
            for test in work.tests:
                findings[test].append(_HYPOTHESES[test].assess(evidence))
            low, high = rho_interval(evidence.estimate)
            widths.append((high - low)[off_diagonal(len(low))].mean() / 2)
        for test, size in product(work.tests, work.participants):
            for name, value in _p_values(test, findings[test][:size]).items():
                p.setdefault(name, []).append(value)
    return {"p": p, "half_width": float(np.mean(widths))}
