"""Simulated people who follow one of the models of `compare`."""

from dataclasses import replace

import numpy as np

from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.model import Menus
from metrochoice.model.choice.answering import draw_choices, joint_law

GOODS, LIMITS = 36, (1.5, 10.0)


def unanswered(number, trials, rng, size=3):
    """Return menus like those of Shen and colleagues: skewed bids, and two limits on answering."""
    bids = rng.gamma(2, 10, GOODS).round(1)
    items = rng.random((trials, GOODS)).argsort(axis=1)[:, :size]
    limits = np.resize(LIMITS, trials)
    return Trials(
        *(f"sim-{number}", None, True, list(map(str, range(GOODS)))),
        *(Menus.of(bids[items], respond_by=limits), items),
        *(np.zeros(trials, dtype=np.int64), np.full(trials, np.nan)),
        np.array([f"within {limit:g} s" for limit in limits]),
        np.full(trials, ""),
    )


def with_free_values(trials, goods, rng):
    """Return the same trials on so many goods, whose values are to be estimated."""
    items = rng.random((len(trials), goods)).argsort(axis=1)[:, : trials.items.shape[1]]
    ids, features = trials.ids[:goods], np.eye(goods)[:, 1:]
    names = tuple(f"value[{name}]" for name in ids[1:])
    return replace(trials, ids=ids, items=items, features=features, weights=names, free=True)


def answered(problem, parameters, rng):
    """Return the problem's trials, with choices drawn at these parameters."""
    probabilities = problem.probabilities(parameters, np.arange(len(problem.trials)))
    return replace(problem.trials, choices=draw_choices(probabilities, rng))


def study_of(model, people, trials, rng):
    """Return people and their parameters. Studies differ by an SD of 0.7, and people by 0.4.

    Both are on the scale of the search, which is about logarithmic, around the model's `start`.
    """
    problems = [Problem(model, unanswered(number, trials, rng)) for number in range(people)]
    centre = rng.normal(problems[0].centre, 0.7)
    truths = [one.natural(one.box.clip(rng.normal(centre, 0.4))) for one in problems]
    return [answered(*both, rng) for both in zip(problems, truths, strict=True)], truths


def _with_times(problem, parameters, rng):
    menus = problem.menus(parameters, given := problem.given(parameters))
    answers = [
        joint_law(
            problem.model, menus.take(np.array([t])), {k: v[t] for k, v in given.items()}
        ).draw(rng)
        for t in range(len(menus))
    ]
    choices, times = map(np.array, zip(*answers, strict=True))
    return replace(problem.trials, choices=choices, times=times)


def population_of(model, people, trials, rng, *, timed=False, fixed=None, free=0):
    """Return people drawn from the pooled model itself, and its effects with their true means."""
    blank = [unanswered(number, trials, rng, 2 if timed else 3) for number in range(people)]
    blank = [with_free_values(one, free, rng) for one in blank] if free else blank
    design = EffectsModel(model, blank, timed=timed)
    centre, width = np.array([(one.centre, one.width) for one in design.effects]).T
    means, respond = rng.normal(centre, width / 6), _with_times if timed else answered
    for k, effect in enumerate(design.effects):
        means[k] = means[k] if effect.factor else (fixed or {}).get(effect.name, means[k])
    if values := [k for k, effect in enumerate(design.effects) if effect.is_value]:
        means[values] -= means[values].mean()
    found = [
        respond(problem, design.parameters(number, rng.normal(means, width / 8)), rng)
        for number, problem in enumerate(design.problems)
    ]
    return found, dict(zip(design.effects, means, strict=True))
