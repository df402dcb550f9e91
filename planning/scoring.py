"""One simulated participant, scored by each model as `compare` would score them."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from metrochoice.analysis.comparison.fitting.adjusted_values import can_adjust
from metrochoice.analysis.comparison.fitting.cross_validation import (
    Entry,
    Fit,
    Scores,
    fit,
    fold_trials,
    one_thread,
)
from metrochoice.analysis.comparison.fitting.given_looks import given_looks
from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.comparison.fitting.preparation import (
    FREE,
    RATINGS,
    gather_trials,
    has_ratings,
)
from metrochoice.analysis.comparison.fitting.side_information import SideInformation
from metrochoice.analysis.comparison.scoring.agreement import Tally, tally
from metrochoice.analysis.comparison.scoring.verdict import Judgement, judge
from metrochoice.analysis.data import Ledger, Record
from metrochoice.analysis.statistics.optimiser import maximise
from metrochoice.config.agents import strengths
from metrochoice.config.menu_rules import MODEL_RULES, parameter_ranges
from metrochoice.config.study import Study
from metrochoice.experiment.behaviour import over_sides
from metrochoice.experiment.pilot import pilot_info
from metrochoice.experiment.schedule import Stream, stream
from metrochoice.planning.replicate import simulated_person, study_from

_FOLDS = 5
_LONG_SESSION = 1500


def by_looks(models: Iterable[str]) -> bool:
    """Say whether some models are ranked given each trial's looks."""
    return any(MODEL_RULES[name].uses_looks for name in models)


def forms_for(models: Iterable[str]) -> tuple[str, ...]:
    """Return the forms of the algorithm that are in the same ranking as some models."""
    kind = by_looks(models)
    return tuple(n for n, one in MODEL_RULES.items() if one.is_algorithm and one.uses_looks == kind)


@dataclass(frozen=True)
class Scoring:
    """A unit of work. `study` is a resolved study as JSON; `seed` and `number` are `pilot`'s."""

    study: str
    path: str
    models: tuple[str, ...]
    seed: int
    number: int


def score_person(work: Scoring) -> Record:
    """Return what a verdict needs of a person's quick fits. A fit that failed is left out."""
    study = study_from(work.study, work.path)
    person = simulated_person(study, work.seed, work.number)
    if {"failed", "screened_out"} & set(person.statuses):
        return {"scores": {}}
    around = SideInformation(logged=bool(study.agent_spec.screen_aversion or person.records.routes))
    rated = has_ratings(person)
    (trials,) = gather_trials([person], [RATINGS if rated else FREE], around, Ledger())
    data = fold_trials(trials, _FOLDS, 0, adjust=rated and can_adjust([trials]))
    if by_looks(work.models):
        if (looked := given_looks(data)) is None:
            return {"scores": {}}
        data = looked
    fits = {name: fit(Entry(MODEL_RULES[name], data, quick=True)) for name in work.models}
    return {
        "trials": len(data.trials),
        "scores": {
            name: {"held_out": own.held_out, "fitted": float(own.scores.fitted.mean())}
            for name, own in fits.items()
            if own.scores
        },
        "tallies": [asdict(cell) for cell in tally(data, fits)],
    }


def _as_fit(person: Record, model: str) -> Fit:
    """A group is ranked on each person's mean scores, so those can stand for every trial's."""
    if (own := person["scores"].get(model)) is None:
        return Fit()
    held_out, fitted = (np.full(person["trials"], own[key]) for key in ("held_out", "fitted"))
    return Fit(held_out=own["held_out"], scores=Scores(held_out, fitted))


def judge_people(people: Sequence[Record], models: Sequence[str]) -> Judgement:
    """Return `compare`'s judgement of people from `score_person`. It takes two to decide."""
    people = [one for one in people if one["scores"]]
    found = judge(
        [{name: _as_fit(one, name) for name in models} for one in people],
        [[Tally(**cell) for cell in one["tallies"]] for one in people],
        forms_for(models),
    )
    alone = found.ranking.participants < 2
    return replace(found, verdict="undecided", supported_form=None) if alone else found


def closest_rival(study: Study, rival: str, seed: int) -> dict[str, Any]:
    """Return the `menu_parameters` with which a rival best mimics the study's agent.

    They are fitted to one long session of menus, on the values that a pilot's rival goes by.
    That session has the typical speed, no `menu_lapse` and no ignored default, since a pilot adds
    those to a rival as it does to the algorithm.
    """
    blocks = study.resolved()["blocks"]
    menus = [block for block in blocks if block["kind"] == "menu" and not block["practice"]]
    for block in menus:
        block["decisions"] = max(block["decisions"], _LONG_SESSION // len(menus))
        block["groups"] = None
    for block in (block for block in blocks if block["kind"] == "quiz"):
        block["pass_mark"] = 0
    spec = study.agent_spec
    plain = {"menu_speed": spec.typical_speed, "menu_lapse": 0, "ignore_default": 0}
    long = study.changed(blocks=blocks, agent=spec.model_dump(mode="json") | plain)
    person = simulated_person(long, seed, 1)
    agent = long.agent(stream(pilot_info(long, seed, 1)["seed"], Stream.AGENT))
    worth = strengths(over_sides(agent, long.agent_spec).rho())
    person.attributes[""] = dict(zip(long.ids, (worth - worth.min()).tolist(), strict=True))
    (trials,) = gather_trials([person], [""], SideInformation(), Ledger())
    trials = replace(trials, menus=replace(trials.menus, least=0.0, time_shape=1.0))
    trials = trials.take(~trials.menus.held)
    if by_looks([rival]):
        trials = replace(trials, menus=replace(trials.menus, looks=trials.looks))
        trials = trials.take(trials.looks.counts > 0) if trials.looks else trials
    problem, everything = Problem(MODEL_RULES[rival], trials), np.ones(len(trials), dtype=bool)
    with one_thread():
        best = maximise(
            problem.likelihood(cautious=True), problem.start(everything), problem.box, 1e-3
        )
    ranges, times = (
        parameter_ranges(MODEL_RULES[rival]),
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
