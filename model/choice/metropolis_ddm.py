"""The paper's own model: the algorithm, with a drift-diffusion model (DDM) for each comparison.

Close pairs take longer, so with time the choice tends to π*, and not to the logit π. A pair is one
comparison. An unseen comparison in a menu is the same, but `speed` · `pair_time` times as fast.

| Parameter | Meaning | In the DDM's terms |
|---|---|---|
| `beta` | The slope of log π | 2 · accept · drift for a unit of value |
| `status_quo` | s for two equals | 2 · reject / (accept + reject) |
| `pair_time` | Mean seconds for a pair of equals | accept · reject + non-decision time |
| `non_decision_share` | The part of that which is not decision | |
| `speed` | Unseen comparisons of equals in a second | |
| `steps` | With no deadline, the mean time of search, in such comparisons | |
"""

from dataclasses import replace
from typing import Any

import numpy as np

from metrochoice.model.arrays import Flags, Floats, Indices, Vector
from metrochoice.model.choice import ddm, renewal
from metrochoice.model.choice.cache import remembered
from metrochoice.model.choice.metropolis import Metropolis, explorations, first_incumbent
from metrochoice.model.choice.response_times import NON_DECISION
from metrochoice.model.choice_model import ByTrial, LearnsFromPairTimes, Parameter
from metrochoice.model.menus import Menus

_AS_IN_METROPOLIS = ("beta", "status_quo", "pull_", "aversion", "speed", "steps")
_DELAY = Parameter("non_decision_share", 0.3, 0, 0.9, step=0.3)
_PAIR_TIME = Parameter("pair_time", 1.2, 0.02, 200)

# A fit moves one parameter at a time. The pulls, and those of pairs' times, then need no new solve.
_RULES = [
    (remembered(renewal.held_from_each_start), rule) for rule in (renewal.DEADLINE, renewal.UNSEEN)
]


def _threshold_ratio(given: ByTrial) -> Vector:
    return given["status_quo"] / (2 - given["status_quo"])


@remembered
def _pair_chances(lead: Vector, reject: Vector, choices: Indices) -> Vector:
    """`lead` is the second column's, in log π. Time plays no part, so `accept` may be 1."""
    return ddm.choice_probability(ddm.Diffusion(lead / 2, 1.0, reject), choices == 1)


@remembered
def _pair_densities(
    values: Floats, held: Flags, limits: Vector, choices: Indices, times: Vector, *numbers: Vector
) -> Vector:
    pairs = Menus(
        *(values, np.full(len(values), 2), np.full(len(values), np.nan), limits, held),
        *(np.full(len(values), -1), np.ones((0, 1, 1)), 0.0),
    )
    names = "beta", "accept", "reject", NON_DECISION.name, ddm.SPREAD.name
    model, given = ddm.PairDdm(), dict(zip(names, numbers, strict=True))
    joint = model.density(pairs, choices, times, given)
    return joint / np.maximum(model.probability(pairs, choices, given), 1e-300)


class MetropolisDdm(LearnsFromPairTimes):
    """With no deadline, the search stops at an unseen time that does not depend on the chain."""

    name = "metropolis_ddm"
    summary = (
        "The paper's own algorithm: each comparison is a drift-diffusion process, as in the "
        "person's pairs, so close ones take longer."
    )
    signature = (
        "Use timed pairs with an incumbent, which fix how long each comparison takes. Then impose "
        "short and long deadlines on menus with near ties, and on menus with a very bad default."
    )
    takes_bonuses = False
    freedoms = ("lapse",)
    is_algorithm = True

    def parameters(self, menus: Menus) -> list[Parameter]:
        """Without pairs' times there is no non-decision time, as in the paper."""
        shared = Metropolis().parameters(menus)
        return [
            *(one for one in shared if one.name.startswith(_AS_IN_METROPOLIS)),
            replace(_DELAY, start=0, trials=np.zeros(len(menus), dtype=bool)),
        ]

    def pair_parameters(self, menus: Menus, timed: Flags) -> list[Parameter]:
        return [
            replace(_PAIR_TIME, trials=timed),
            replace(_DELAY, trials=timed | (menus.sizes > 2)),
            replace(ddm.SPREAD, trials=timed),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        worth, reject = menus.values * given["beta"][:, None], _threshold_ratio(given)
        found, larger, timed = np.empty(len(menus)), menus.sizes > 2, np.isfinite(menus.deadline)
        if len(pairs := np.flatnonzero(~larger)):
            biased = np.where(menus.held, reject, 1.0)[pairs]
            found[pairs] = _pair_chances(worth[pairs, 1] - worth[pairs, 0], biased, choices[pairs])
        duration = np.where(timed, given["speed"] * menus.deadline, given["steps"])
        layout, tables = explorations(menus, given["aversion"])
        first = first_incumbent(menus, given)
        by_trial = worth, menus.sizes, choices, reject, given[_DELAY.name], duration, layout
        for (solve, rule), ruled in zip(_RULES, (timed, ~timed), strict=True):
            if len(rows := np.flatnonzero(larger & ruled)):
                own: list[Any] = [column.take(rows, axis=0) for column in by_trial]
                own += tables, rule.rates, rule.weights
                held = solve(*own)
                found[rows] = np.einsum("tw,tw->t", held, first.take(rows, axis=0))
        return found.clip(0, 1)

    def probabilities(self, menus: Menus, given: ByTrial) -> Floats:
        """Where times are nearly constant the inversion overshoots, and clipping moves the sum."""
        found = super().probabilities(menus, given)
        return np.asarray(found / found.sum(axis=1, keepdims=True))

    def pair_density(self, pairs: Menus, choices: Indices, times: Vector, given: ByTrial) -> Vector:
        reject, delay = _threshold_ratio(given), given[_PAIR_TIME.name] * given[_DELAY.name]
        accept = np.sqrt((given[_PAIR_TIME.name] - delay) / reject)
        return _pair_densities(
            *(pairs.values[:, :2], pairs.held, pairs.respond_by, choices, times),
            *(given["beta"] / (2 * accept), accept, accept * reject, delay, given[ddm.SPREAD.name]),
        )
