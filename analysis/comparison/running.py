"""Every model for every person, on every core, and then the group's findings."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from metrochoice.analysis.comparison.findings import (
    CHOICES,
    GIVEN_LOOKS,
    TIMES,
    TITLES,
    WITHOUT_LAST,
    Contest,
    Fits,
    GroupComparison,
    Participant,
    Trouble,
)
from metrochoice.analysis.comparison.fitting.adjusted_values import can_adjust
from metrochoice.analysis.comparison.fitting.cross_validation import (
    Entry,
    Fit,
    Folded,
    fit,
    fold_trials,
)
from metrochoice.analysis.comparison.fitting.estimation import FIXED, ORIGIN
from metrochoice.analysis.comparison.fitting.given_looks import (
    given_looks,
    looked_in,
    without_looks,
)
from metrochoice.analysis.comparison.fitting.preparation import LEAST_TRIALS
from metrochoice.analysis.comparison.fitting.speed_ratio import speed_ratios
from metrochoice.analysis.comparison.fitting.trials import LEAST_TIMED_PAIRS, Trials
from metrochoice.analysis.comparison.looks.evidence import Looks
from metrochoice.analysis.comparison.plan import ComparisonPlan
from metrochoice.analysis.comparison.pooling.estimates import Population
from metrochoice.analysis.comparison.pooling.population import Pooling, pool
from metrochoice.analysis.comparison.scoring.agreement import tally
from metrochoice.analysis.comparison.scoring.context_effects import context_effects
from metrochoice.analysis.comparison.scoring.from_pairs import from_pairs
from metrochoice.analysis.comparison.scoring.given_looks import (
    LookDetails,
    LookedTrials,
    incumbent_path,
    score_alone,
    unseen_choices,
)
from metrochoice.analysis.comparison.scoring.ranking import Ranking, rank
from metrochoice.analysis.comparison.scoring.ratings_check import gain_over_ratings, trial_gains
from metrochoice.analysis.comparison.scoring.verdict import judge
from metrochoice.analysis.statistics.workers import Key, Result, Task, as_finished
from metrochoice.model.arrays import Vector
from metrochoice.model.choice.ddm import PairDdm
from metrochoice.model.choice.freedoms import as_written
from metrochoice.model.choice.metropolis import Metropolis
from metrochoice.model.choice.metropolis_ddm import MetropolisDdm

_WORTH_WORKERS = 40  # fits; for fewer, starting processes costs more than it saves


_DROPS_LAST = {GIVEN_LOOKS: False, WITHOUT_LAST: True}

_Key = tuple[int, str, str]
"""A person's number, or −1 for everyone; the ranking's name; and the model's name."""


@dataclass(frozen=True, eq=False)
class _Ready:
    """A person's trials in folds: all of them, and any that are to be fitted with `times`.

    `gains` are what each trial gains by adjusted values, if the ratings are checked. `looks` has
    the trials for each ranking given looks in which the person takes part.
    """

    choices: Folded
    times: Folded | None
    gains: Vector | None
    looks: dict[str, Folded]


def with_times(trials: Trials, *, only_pairs: bool = False) -> Trials | None:
    """Return the trials in which the person chose when to answer, and was in time, if enough.

    Times that are all the same were not the person's, and no density fits them.
    """
    timed = (
        np.isfinite(trials.times) & ~trials.late & ((trials.menus.sizes == 2) | (not only_pairs))
    )
    return (
        trials.take(timed)
        if timed.sum() >= LEAST_TRIALS and np.ptp(trials.times[timed]) > 1e-9
        else None
    )


def _get_ready(plan: ComparisonPlan, check_ratings: bool, trials: Trials) -> _Ready:
    folded = partial(fold_trials, count=plan.folds, seed=plan.seed)
    choices, times, gains = folded(trials, adjust=plan.adjust), None, None
    if plan.timed and (answered := with_times(trials)):
        times = choices if len(answered) == len(trials) else folded(answered, adjust=plan.adjust)
    if check_ratings:
        other = folded(trials, adjust=not plan.adjust)
        gains = trial_gains(other, choices) if plan.adjust else trial_gains(choices, other)
    looks = {
        table: data
        for table, drop_last in _DROPS_LAST.items()
        if plan.given_looks and (data := given_looks(choices, drop_last=drop_last))
    }
    return _Ready(choices, times, gains, looks)


def _run(task: Entry | Pooling) -> Fit | Population:
    return fit(task) if isinstance(task, Entry) else pool(task)


def _tasks(ready: Sequence[_Ready], plan: ComparisonPlan) -> Iterator[tuple[_Key, Entry | Pooling]]:
    """Pooling takes longest, so it goes first.

    It takes each model as written. The added freedoms and the curvature would give the surrogate
    so many weak parameters that it would take several times as long.
    """
    unbent = [replace(one.choices.trials, adjusted=False) for one in ready]
    for model in plan.pooled:
        on_pairs = isinstance(model, PairDdm)
        whom = [with_times(one, only_pairs=True) if on_pairs else one for one in unbent]
        task = Pooling(as_written(model), list(filter(None, whom)), plan.seed, on_pairs)
        yield (-1, CHOICES, model.name), task
    for person, own in enumerate(ready):
        for model in plan.fitted:
            yield (person, CHOICES, model.name), Entry(model, own.choices, quick=plan.quick)
        if own.times:
            for model in plan.timed:
                entry = Entry(model, own.times, True, model.is_algorithm, plan.quick)
                yield (person, TIMES, model.name), entry
        for table, data in own.looks.items():
            for model in plan.given_looks:
                entry = Entry(model, data, intervals=table == GIVEN_LOOKS, quick=plan.quick)
                yield (person, table, model.name), entry


def _work(
    people: Sequence[Trials],
    plan: ComparisonPlan,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> tuple[list[_Ready], dict[_Key, Fit | Population]]:
    """Get each person ready, and then make all the fits, which are returned in a fixed order."""
    timed = sum(with_times(one) is not None for one in people)
    looked = sum(
        looked_in(one, drop_last=drop) is not None for one in people for drop in (False, True)
    )
    fits = (
        len({one.name for one in plan.pooled})
        + len(people) * len(plan.fitted)
        + timed * len(plan.timed)
        + looked * len(plan.given_looks)
    )
    workers, finished = jobs or (None if fits > _WORTH_WORKERS else 1), count(1)

    def each(function: Callable[[Task], Result], tasks: Mapping[Key, Task]) -> dict[Key, Result]:
        done = {}
        for key, result in as_finished(function, tasks, workers, scheduler):
            done[key] = result
            progress(next(finished), len(people) + fits)
        return {key: done[key] for key in tasks}

    progress(0, len(people) + fits)
    check_ratings = plan.adjust or (plan.rated and can_adjust(people))
    ready = list(each(partial(_get_ready, plan, check_ratings), dict(enumerate(people))).values())
    return ready, each(_run, dict(_tasks(ready, plan)))


def _troubles(table: str, people: Sequence[Mapping[str, Fit]]) -> list[Trouble]:
    found: Counter[tuple[str, str, str]] = Counter()
    for fits in people:
        for model, own in fits.items():
            notes = {"": own.problem} | {name: one.note for name, one in own.parameters.items()}
            found.update(
                (model, name, note)
                for name, note in notes.items()
                if note and note not in (FIXED, ORIGIN)
            )
    return [
        Trouble(table, m, name or None, note, n) for (m, name, note), n in sorted(found.items())
    ]


def _not_estimated(people: Sequence[Trials], *, with_ddm: bool) -> dict[str, str]:
    """Say which of the algorithm's parameters this design says nothing about, and what would."""
    menus = [one.menus for one in people]
    larger = any((own.sizes > 2).any() for own in menus)
    reasons = {
        "status_quo": (
            any(own.held.any() for own in menus),
            "In menus it acts only as a slower speed, so it is taken as 1. "
            "It needs pairs with an incumbent.",
        ),
        "speed": (
            any((np.isfinite(own.deadline) & (own.sizes > 2)).any() for own in menus),
            "It needs menus with a deadline. With a free response, choices give only the number of "
            "comparisons, steps."
            if larger
            else "It needs menus of three or more.",
        ),
        "pull": (
            any(set(own.cues) - {"incumbent"} for own in menus),
            "The first incumbent is taken as uniform. "
            "It needs a default in menus, or --pull for a place.",
        ),
        "aversion": (
            any((own.layout >= 0).any() for own in menus),
            "Proposals are taken as uniform. "
            "It needs unequal distances, from --places or --distance.",
        ),
        "pair_time": (
            not with_ddm or any(one.timed_pairs.any() for one in people),
            f"So {MetropolisDdm.name} has no non-decision time, and no ratio of speeds. "
            f"It needs {LEAST_TIMED_PAIRS} pairs with times.",
        ),
    }
    return {name: reason for name, (known, reason) in reasons.items() if not known}


def _own(fits: dict[str, Fit], trials: Trials | None, plan: ComparisonPlan) -> Fits:
    ranking = rank([fits], prior_cost=plan.footing.prior_cost)
    return Fits(len(trials or ()), fits, ranking.best, ranking.tied)


def _given_looks(
    table: str,
    ready: Sequence[_Ready],
    fits: Mapping[str, Sequence[Mapping[str, Fit]]],
    plan: ComparisonPlan,
    best_alone: str | None,
) -> tuple[Ranking | None, LookedTrials | None]:
    """Rank and test the models given looks, as those of choices alone are."""
    if not (whom := [k for k, one in enumerate(ready) if table in one.looks]):
        return None, None
    own = [fits[table][k] for k in whom]
    tallies = [tally(ready[k].looks[table], fits[table][k]) for k in whom]
    found = judge(own, tallies, (), prior_cost=plan.footing.prior_cost)
    whom = [k for k in whom if all(fits[table][k][name].scores for name in found.ranking.ranked)]
    trials = [ready[k].looks[table].trials for k in whom]
    alone = [(ready[k].choices.trials, fits[CHOICES][k][best_alone]) for k in whom if best_alone]
    return found.ranking, LookedTrials(
        sum(map(len, trials)),
        sum(map(unseen_choices, trials)),
        score_alone(alone, drop_last=_DROPS_LAST[table]),
        found.agreement,
    )


def _with_looks(
    group: GroupComparison,
    ready: Sequence[_Ready],
    fits: Mapping[str, Sequence[Mapping[str, Fit]]],
    plan: ComparisonPlan,
) -> GroupComparison:
    (ranking, used), (earlier, used_earlier) = (
        _given_looks(table, ready, fits, plan, group.choices.best) for table in _DROPS_LAST
    )
    if not used:
        return group
    lacking = without_looks([one.choices.trials for one in ready])
    both = zip(ready, fits[GIVEN_LOOKS], strict=True)
    path = incumbent_path(plan.given_looks, [(r.looks[GIVEN_LOOKS], own) for r, own in both if own])
    details = LookDetails(lacking, used, used_earlier, path)
    return replace(group, given_looks=ranking, without_last_look=earlier, look_details=details)


def run_contest(
    people: Sequence[Trials],
    plan: ComparisonPlan,
    looks: Looks | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Contest:
    """Return all the findings, which do not depend on how many workers there are."""
    ready, done = _work(people, plan, jobs, scheduler, progress)
    tables = {table: [dict[str, Fit]() for _ in people] for table in TITLES}
    population = {}
    for (person, table, name), result in done.items():
        if isinstance(result, Fit):
            tables[table][person][name] = result
        else:
            population[name] = result
    choices = tables[CHOICES] = [
        {name: own[same] for name, same in plan.fitted_as.items()} for own in tables[CHOICES]
    ]
    timed = tables[TIMES]
    folded = [one.choices for one in ready]
    gains = [one.gains for one in ready if one.gains is not None]
    models = {model.name: model for model in plan.models}
    built_in = [
        form.name for form in (Metropolis, MetropolisDdm) if isinstance(models.get(form.name), form)
    ]
    participants = [
        Participant(
            *(one.id, one.group, one.simulated, _own(fits, one, plan)),
            _own(timed_fits, with_times(one), plan) if timed_fits else None,
            {} if plan.quick else speed_ratios(one, {name: fits[name] for name in built_in}),
            *(
                _own(tables[table][k], ready[k].looks[table].trials, plan)
                if table in ready[k].looks
                else None
                for table in _DROPS_LAST
            ),
        )
        for k, (one, fits, timed_fits) in enumerate(zip(people, choices, timed, strict=True))
    ]
    forms = [name for name, model in models.items() if model.is_algorithm]
    judgement = judge(
        choices, list(map(tally, folded, choices)), forms, prior_cost=plan.footing.prior_cost
    )
    tied = judgement.ranking.tied if len(judgement.ranking.tied) > 1 else []
    group = GroupComparison(
        judgement,
        rank(list(filter(None, timed)), prior_cost=plan.footing.prior_cost) if any(timed) else None,
        any(one.simulated for one in people),
        {name: models[name].signature for name in tied if models[name].signature},
        _not_estimated(people, with_ddm=MetropolisDdm.name in built_in) if built_in else {},
        [one for table, fits in tables.items() for one in _troubles(table, fits)],
        population,
        gain_over_ratings(gains) if gains else None,
        None if plan.quick else from_pairs(folded, choices, forms, jobs, scheduler),
        context_effects(people, choices),
    )
    summaries = {one.name: one.summary for one in (*plan.models, *plan.given_looks)}
    return Contest(summaries, participants, _with_looks(group, ready, tables, plan), looks, plan)
