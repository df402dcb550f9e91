"""Every model for every person, on every core, and then the group's findings."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from metrochoice.analysis.comparison.findings import (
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
from metrochoice.analysis.comparison.fitting.preparation import LEAST_TRIALS
from metrochoice.analysis.comparison.fitting.speed_ratio import speed_ratios
from metrochoice.analysis.comparison.fitting.trials import LEAST_TIMED_PAIRS, Trials
from metrochoice.analysis.comparison.looks.evidence import Looks
from metrochoice.analysis.comparison.pooling.estimates import Population
from metrochoice.analysis.comparison.pooling.population import Pooling, pool
from metrochoice.analysis.comparison.scoring.agreement import tally
from metrochoice.analysis.comparison.scoring.context_effects import context_effects
from metrochoice.analysis.comparison.scoring.from_pairs import from_pairs
from metrochoice.analysis.comparison.scoring.ranking import rank
from metrochoice.analysis.comparison.scoring.ratings_check import gain_over_ratings
from metrochoice.analysis.comparison.scoring.verdict import judge
from metrochoice.analysis.findings import Interval
from metrochoice.analysis.statistics.workers import as_finished
from metrochoice.model.choice.ddm import PairDdm
from metrochoice.model.choice.freedoms import as_written
from metrochoice.model.choice.metropolis import Metropolis
from metrochoice.model.choice.metropolis_ddm import MetropolisDdm
from metrochoice.model.choice_model import ChoiceModel, TimedModel

_WORTH_WORKERS = 40  # fits; for fewer, starting processes costs more than it saves


@dataclass(frozen=True, eq=False)
class ComparisonPlan:
    """The `models` to compare, and those that are `pooled` for the population.

    `rated` says that the values are ratings, which `adjust` corrects by each person's choices.
    """

    models: Sequence[ChoiceModel]
    pooled: Sequence[ChoiceModel]
    folds: int
    seed: int
    times: bool = True
    rated: bool = False
    adjust: bool = False
    quick: bool = False
    equal_footing: bool = True

    def folded(self, trials: Trials) -> Folded:
        """Return a person's trials in folds, with the values that are asked for."""
        return fold_trials(trials, self.folds, self.seed, adjust=self.adjust)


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


def _run(task: Entry | Pooling) -> Fit | Population:
    return fit(task) if isinstance(task, Entry) else pool(task)


def _tasks(
    people: Sequence[Trials], folded: Sequence[Folded], plan: ComparisonPlan
) -> Iterator[tuple[tuple[int, bool, str], Entry | Pooling]]:
    """Pooling takes longest, so it goes first.

    It takes each model as written. The added freedoms and the curvature would give the surrogate
    so many weak parameters that it would take several times as long.
    """
    unbent = [replace(one.trials, adjusted=False) for one in folded]
    for model in plan.pooled:
        on_pairs = isinstance(model, PairDdm)
        whom = [with_times(one, only_pairs=True) if on_pairs else one for one in unbent]
        task = Pooling(as_written(model), list(filter(None, whom)), plan.seed, on_pairs)
        yield (-1, False, model.name), task
    timed = [model for model in plan.models if plan.times and isinstance(model, TimedModel)]
    for person, (trials, data) in enumerate(zip(people, folded, strict=True)):
        for model in plan.models:
            yield (person, False, model.name), Entry(model, data, quick=plan.quick)
        if timed and (answered := with_times(trials)):
            own = data if len(answered) == len(trials) else plan.folded(answered)
            for model in timed:
                entry = Entry(model, own, True, intervals=model.is_algorithm, quick=plan.quick)
                yield (person, True, model.name), entry


def _values_gain(
    people: Sequence[Trials], folded: Sequence[Folded], plan: ComparisonPlan
) -> Interval | None:
    if not (plan.adjust or (plan.rated and can_adjust(people))):
        return None
    other = [fold_trials(one, plan.folds, plan.seed, adjust=not plan.adjust) for one in people]
    return gain_over_ratings(*((other, folded) if plan.adjust else (folded, other)))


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
    ranking = rank([fits], prior_cost=plan.equal_footing)
    return Fits(len(trials or ()), fits, ranking.best, ranking.tied)


def run_contest(
    people: Sequence[Trials],
    plan: ComparisonPlan,
    looks: Looks | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Contest:
    """Return all the findings, which do not depend on how many workers there are."""
    folded = [plan.folded(one) for one in people]
    tasks, done = dict(_tasks(people, folded, plan)), {}
    progress(0, len(tasks))
    workers = jobs or (None if len(tasks) > _WORTH_WORKERS else 1)
    for key, result in as_finished(_run, tasks, workers, scheduler):
        done[key] = result
        progress(len(done), len(tasks))
    choices, timed = ([dict[str, Fit]() for _ in people] for _ in range(2))
    population = {}
    for person, is_timed, name in tasks:
        if isinstance(result := done[person, is_timed, name], Fit):
            (timed if is_timed else choices)[person][name] = result
        else:
            population[name] = result
    models = {model.name: model for model in plan.models}
    built_in = [
        form.name for form in (Metropolis, MetropolisDdm) if isinstance(models.get(form.name), form)
    ]
    participants = [
        Participant(
            *(one.id, one.group, one.simulated, _own(fits, one, plan)),
            _own(timed_fits, with_times(one), plan) if timed_fits else None,
            {} if plan.quick else speed_ratios(one, {name: fits[name] for name in built_in}),
        )
        for one, fits, timed_fits in zip(people, choices, timed, strict=True)
    ]
    forms = [name for name, model in models.items() if model.is_algorithm]
    judgement = judge(
        choices, list(map(tally, folded, choices)), forms, prior_cost=plan.equal_footing
    )
    tied = judgement.ranking.tied if len(judgement.ranking.tied) > 1 else []
    group = GroupComparison(
        judgement,
        rank(list(filter(None, timed)), prior_cost=plan.equal_footing) if any(timed) else None,
        any(one.simulated for one in people),
        {name: models[name].signature for name in tied if models[name].signature},
        _not_estimated(people, with_ddm=MetropolisDdm.name in built_in) if built_in else {},
        _troubles("choices", choices) + _troubles("times", timed),
        population,
        _values_gain(people, folded, plan),
        None if plan.quick else from_pairs(folded, choices, forms, jobs, scheduler),
        context_effects(people, choices),
    )
    summaries = {name: one.summary for name, one in models.items()}
    flags = plan.adjust, plan.rated, plan.quick, plan.equal_footing
    return Contest(summaries, participants, group, looks, *flags)
