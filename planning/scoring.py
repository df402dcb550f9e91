"""One simulated participant, scored by each model as `compare` would score them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from metrochoice.analysis.comparison.findings import ALGORITHM
from metrochoice.analysis.comparison.fitting.cross_validation import (
    Fit,
    Scores,
    cross_validate,
    fold_trials,
    one_thread,
)
from metrochoice.analysis.comparison.fitting.estimation import estimate
from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.comparison.fitting.preparation import (
    FREE,
    RATINGS,
    gather_trials,
    has_ratings,
)
from metrochoice.analysis.comparison.fitting.side_information import SideInformation
from metrochoice.analysis.comparison.scoring.ranking import Ranking, rank
from metrochoice.analysis.data import Ledger, Record
from metrochoice.analysis.statistics.optimiser import maximise
from metrochoice.config.agents import strengths
from metrochoice.config.menu_rules import parameter_ranges
from metrochoice.config.study import Study
from metrochoice.experiment.behaviour import over_sides
from metrochoice.experiment.pilot import pilot_info
from metrochoice.experiment.schedule import Stream, stream
from metrochoice.model.choice import MODELS
from metrochoice.planning.replicate import simulated_person, study_from

FOLDS = 5
_LONG_SESSION = 1500
_NEAR = 2.0  # in log likelihood


@dataclass(frozen=True)
class Scoring:
    """A unit of work. `study` is a resolved study as JSON; `seed` and `number` are `pilot`'s."""

    study: str
    path: str
    models: tuple[str, ...]
    seed: int
    number: int


def score_person(work: Scoring) -> Record:
    """Return what a ranking needs of each model's fit. A fit that failed is left out."""
    study, found = study_from(work.study, work.path), dict[str, Any]()
    person = simulated_person(study, work.seed, work.number)
    if "failed" in person.statuses:
        return {}
    around = SideInformation(logged=bool(study.agent_spec.screen_aversion or person.records.routes))
    (trials,) = gather_trials(
        [person], [RATINGS if has_ratings(person) else FREE], around, Ledger()
    )
    data = fold_trials(trials, FOLDS, 0)
    problems = {name: Problem(MODELS[name], trials) for name in work.models}
    for name, problem in problems.items():
        with suppress(ArithmeticError, np.linalg.LinAlgError), one_thread():
            scores, _ = cross_validate(problem.model, data)
            means = {key: float(getattr(scores, key).mean()) for key in ("held_out", "fitted")}
            found[name] = means | {"trials": len(trials), "log_likelihood": None}
    # Maxima matter only if a rival's equals the algorithm's, so find them only where it may.
    for name, own in found.items():
        others = found.keys() - {name} if name == ALGORITHM else found.keys() & {ALGORITHM}
        gaps = (abs(own["fitted"] - found[other]["fitted"]) for other in others)
        if min(gaps, default=math.inf) * len(trials) < _NEAR:
            with suppress(ArithmeticError, np.linalg.LinAlgError), one_thread():
                own["log_likelihood"] = estimate(problems[name], intervals=False).log_likelihood
    return found


def _as_fit(own: Record) -> Fit:
    scores = Scores(*(np.full(own["trials"], own[key]) for key in ("held_out", "fitted")))
    return Fit({}, own["log_likelihood"] or math.nan, own["held_out"], scores=scores)


def rank_people(people: Sequence[Record], models: Sequence[str]) -> Ranking:
    """Return `compare`'s ranking of two or more people from `score_person`."""
    return rank(
        [
            {name: _as_fit(own[name]) if name in own else Fit() for name in models}
            for own in people
            if own
        ]
    )


def closest_rival(study: Study, rival: str, seed: int) -> dict[str, Any]:
    """Return the `menu_parameters` with which a rival best mimics the study's agent.

    They are fitted to one long session of menus, on the values that a pilot's rival goes by.
    """
    blocks = study.resolved()["blocks"]
    menus = [block for block in blocks if block["kind"] == "menu" and not block["practice"]]
    for block in menus:
        block["decisions"] = max(block["decisions"], _LONG_SESSION // len(menus))
        block["groups"] = None
    for block in (block for block in blocks if block["kind"] == "quiz"):
        block["pass_mark"] = 0
    long = study.changed(blocks=blocks)
    person = simulated_person(long, seed, 1)
    agent = long.agent(stream(pilot_info(long, seed, 1)["seed"], Stream.AGENT))
    worth = strengths(over_sides(agent, long.agent_spec).rho())
    person.attributes[""] = dict(zip(long.ids, (worth - worth.min()).tolist(), strict=True))
    (trials,) = gather_trials([person], [""], SideInformation(), Ledger())
    trials = trials.take(~trials.menus.held)
    problem, everything = Problem(MODELS[rival], trials), np.ones(len(trials), dtype=bool)
    with one_thread():
        best = maximise(
            problem.likelihood(cautious=True), problem.start(everything), problem.box, 1e-3
        )
    ranges, times = (
        parameter_ranges(MODELS[rival]),
        np.fmax(trials.menus.deadline, trials.menus.respond_by),
    )
    found: dict[str, Any] = {}
    for coordinate, value in zip(problem.coordinates, problem.natural(best.at), strict=True):
        name = coordinate.parameter.name
        if name not in ranges:
            continue
        number = float(np.clip(float(f"{value:.3g}"), *ranges[name]))
        if not coordinate.label:
            found[name] = number
            continue
        for limit in np.unique(times):
            key = "none" if np.isnan(limit) else repr(float(limit))
            own = np.isclose(times, limit, equal_nan=True) & (trials.conditions == coordinate.label)
            if own.any() or key not in found.setdefault(name, {}):
                found.setdefault(name, {})[key] = number
    return found
