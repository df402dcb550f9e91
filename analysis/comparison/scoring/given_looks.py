"""The ranking of the models that are given each trial's looks, and what goes with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from metrochoice.analysis.comparison.fitting.cross_validation import Fit, Folded
from metrochoice.analysis.comparison.fitting.given_looks import looked_in
from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.comparison.scoring.agreement import ObservedShare
from metrochoice.model.choice import freedoms
from metrochoice.model.choice.gaze import LAST_USED, MetropolisGaze
from metrochoice.model.choice_model import ChoiceModel

CAVEAT = (
    "These scores show association, and not cause. People look at what they are about to choose, "
    "so a look can predict a choice that it did nothing to bring about. Leaving out the last look "
    "removes only the plainest part of that."
)


@dataclass(frozen=True)
class LookedTrials:
    """The trials in one ranking given looks, and how the models fit them.

    `unseen_choices` chose an alternative that had no look. `choices_alone` is the held-out score,
    on the same trials, of the model that is best without looks.
    """

    trials: int
    unseen_choices: int
    choices_alone: float
    agreement: list[ObservedShare]


@dataclass(frozen=True)
class IncumbentPath:
    """One trial, with only the alternatives that were looked at or chosen, the best first.

    `looks` and `choice` index `items`. `incumbent[k][i]` is the probability that i is the incumbent
    after look k, given the looks so far and not the choice. `durations` are seconds, if known.
    """

    participant: str
    size: int
    items: list[str]
    looks: list[int]
    durations: list[float] | None
    incumbent: list[list[float]]
    choice: int


@dataclass(frozen=True)
class LookDetails:
    """What goes with the two rankings. `trials_without_looks` are in neither."""

    trials_without_looks: int
    given_looks: LookedTrials
    without_last_look: LookedTrials | None
    example: IncumbentPath | None
    caveat: str = CAVEAT


def unseen_choices(trials: Trials) -> int:
    """Return how many of the trials, whose menus hold looks, chose something that had none."""
    assert trials.menus.looks
    return int((trials.menus.looks.shares[np.arange(len(trials)), trials.choices] == 0).sum())


def score_alone(people: Sequence[tuple[Trials, Fit]], *, drop_last: bool) -> float:
    """Return the mean score of fits to choices alone, on the trials that have looks."""
    scores = [
        fit.scores.held_out[looked_in(trials, drop_last=drop_last)].mean() if fit.scores else np.nan
        for trials, fit in people
    ]
    return float(np.mean(scores)) if scores else np.nan


def incumbent_path(
    models: Sequence[ChoiceModel], people: Sequence[tuple[Folded, Mapping[str, Fit]]]
) -> IncumbentPath | None:
    """Follow the first person's trial with the median number of looks, however well it fits."""
    model = next((one for one in models if isinstance(one, MetropolisGaze)), None)
    fitted = [(data, fits) for data, fits in people if model and fits[model.name].scores]
    if not (model and fitted):
        return None
    trials, estimates = fitted[0][0].trials, fitted[0][1][model.name].parameters
    assert trials.menus.looks
    trial = np.argsort(trials.menus.looks.counts, kind="stable")[len(trials) // 2]
    count, problem = trials.menus.looks.counts[trial], Problem(model, trials)
    natural = np.array([estimates[one.name].estimate for one in problem.coordinates])
    given, copies = problem.given(natural), np.full(count, trial)
    so_far = trials.menus.looks.take(copies).until(np.arange(count) + 1)
    menus = replace(problem.menus(natural, given).take(copies), looks=so_far)
    given = {name: column[copies] for name, column in given.items()}
    if LAST_USED in given:
        given[LAST_USED][:-1] = 1  # the earlier copies end where the trial went on
    held = model.probabilities(freedoms.as_seen(model, menus, given), given)
    route, choice = so_far.columns[-1, :count].tolist(), int(trials.choices[trial])
    columns = sorted({*route, choice}, key=lambda column: (-menus.values[0, column], column))
    return IncumbentPath(
        trials.id,
        int(menus.sizes[0]),
        [trials.ids[item] for item in trials.items[trial, columns]],
        [columns.index(column) for column in route],
        so_far.durations[-1, :count].tolist() if so_far.timed else None,
        held[:, columns].tolist(),
        columns.index(choice),
    )
