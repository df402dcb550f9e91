"""The Neural Metropolis algorithm, run unseen while a person looks at a menu.

ρ is transitive, with π in proportion to exp(beta · v): see `model/acceptance.py`. A pair is
one comparison. In a menu, comparisons take gamma times that do not depend on the pair, so the
choice tends to the logit as time passes.
"""

import math

import numpy as np

from metrochoice.model.arrays import Flags, Floats, Indices, Vector
from metrochoice.model.choice_model import ByTrial, Parameter, TimedModel, sensitivity
from metrochoice.model.exploration import distance_exploration, without_self_proposals
from metrochoice.model.menu_chain import chosen_probability, renewal_counts
from metrochoice.model.menus import Menus
from metrochoice.model.rivals import timing
from metrochoice.model.rivals.remembered import remembered

_SETTLED = 80  # comparisons for each alternative, after which the choice is the logit's
_NO_RENEWALS: tuple[Floats, Indices] = np.zeros((0, 1)), np.zeros(0, dtype=np.int64)
_chain = remembered(chosen_probability)


def _first(menus: Menus, given: ByTrial) -> Floats:
    """Return μ, which is in proportion to exp(Σ pull · cue)."""
    if not menus.cues:
        return np.asarray(menus.shown / menus.sizes[:, None])
    pulls = sum(given[f"pull_{name}"][:, None] * cue for name, cue in menus.cues.items())
    weights = np.exp(np.clip(pulls, -300, 300)) * menus.shown
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _explorations(menus: Menus, aversions: Vector) -> tuple[Indices, Floats]:
    """Return each trial's row among the distinct Q, and those Q. Self-proposals take no time."""
    rows, width = np.full(len(menus), -1), menus.values.shape[1]
    placed = np.flatnonzero((menus.layout >= 0) & (aversions != 0))
    if not len(placed):
        return rows, np.zeros((0, width, width))
    keys = menus.layout[placed] + 1j * aversions[placed]
    _, examples, rows[placed] = np.unique(keys, return_index=True, return_inverse=True)
    tables = np.zeros((len(examples), width, width))
    for table, trial in zip(tables, placed[examples], strict=True):
        size = menus.sizes[trial]
        distance = menus.distances[menus.layout[trial], :size, :size]
        exploration = distance_exploration(distance, float(aversions[trial]))
        table[:size, :size] = without_self_proposals(exploration)
    return rows, tables


def _chosen(
    menus: Menus, choices: Indices, given: ByTrial, counts: Vector, renewed: Flags
) -> Vector:
    """`counts` is the mean number of comparisons. It is Poisson except where `renewed`."""
    rows, renewals = np.full(len(menus), -1), _NO_RENEWALS
    if menus.time_shape != 1 and (renewed := renewed & (menus.sizes > 2)).any():
        means, rows[renewed] = np.unique(counts[renewed], return_inverse=True)
        renewals = renewal_counts(means, menus.time_shape)
    return _chain(
        *(menus.values * given["beta"][:, None], menus.sizes, choices, _first(menus, given)),
        *(given["status_quo"], given["persistence"], menus.held),
        *_explorations(menus, given["aversion"]),
        *(counts, rows, *renewals),
    )


def _shared(menus: Menus) -> list[Parameter]:
    """Without pairs that have an incumbent, the bias cannot be told from the speed, and is 1."""
    larger, biased = menus.sizes > 2, np.full(len(menus), menus.held.any())
    bias = [
        Parameter("status_quo", 1, 0.01, 1.99, trials=biased, simplest=1),
        Parameter("persistence", 0.5, 0, 1, trials=biased, step=0.25),
    ]
    pulls = [
        Parameter(f"pull_{name}", 0, -12, 12, trials=larger & cue.any(axis=1))
        for name, cue in menus.cues.items()
    ]
    aversion = Parameter("aversion", 0, -4, 8, trials=larger & (menus.layout >= 0), simplest=0)
    return [sensitivity(by_condition=False), *bias, *pulls, aversion]


def _speed(menus: Menus, trials: Flags, seconds: float) -> Parameter:
    most = _SETTLED * float(menus.sizes.max()) / seconds
    usual = min(4 * float(menus.sizes.mean()) / 3, most)
    return Parameter("speed", usual, min(1e-3, usual), most, trials=trials, simplest=most)


class Metropolis(TimedModel):
    """`speed` is in comparisons per second. With no deadline, their number has the mean `steps`.

    For times, the person stops at a lognormal time that does not depend on the chain.
    """

    name = "metropolis"
    summary = "The algorithm: an incumbent is compared with proposals until time is up."
    signature = (
        "Offer a default, and impose short and long deadlines on menus of several sizes. The"
        " default's pull should fade with time, more slowly in larger menus, though any search "
        "from the default predicts that too. Add pairs with an incumbent, which fix the "
        "algorithm's status-quo bias."
    )
    takes_bonuses = False

    def parameters(self, menus: Menus) -> list[Parameter]:
        timed, larger = np.isfinite(menus.deadline), menus.sizes > 2
        usual, most = 4 * float(menus.sizes.mean()), _SETTLED * float(menus.sizes.max())
        shortest = float(menus.deadline[timed].min()) if timed.any() else 1.0
        return [
            *_shared(menus),
            _speed(menus, larger & timed, shortest),
            Parameter(
                "steps", usual, 0.01, most, by_condition=True, trials=larger & ~timed, simplest=most
            ),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        timed = np.isfinite(menus.deadline)
        counts = np.where(timed, given["speed"] * menus.deadline, given["steps"])
        return _chosen(menus, choices, given, counts, timed)

    def timed_parameters(self, menus: Menus) -> list[Parameter]:
        usual = 0.7 * math.sqrt(menus.sizes.mean())
        return [
            *_shared(menus),
            _speed(menus, menus.sizes > 2, 0.5),
            Parameter("stop_time", usual, 0.01, 1000, by_condition=True),
            *(timing.SPREAD, timing.NON_DECISION, *timing.growth_parameter(menus)),
        ]

    def density(self, menus: Menus, choices: Indices, times: Vector, given: ByTrial) -> Vector:
        delay = given["non_decision"]
        law = timing.grown(given["stop_time"], menus, given), given["spread"]
        counts = np.minimum(
            given["speed"] * (times - delay).clip(min=0), 4 * _SETTLED * menus.sizes
        )
        chances = _chosen(menus, choices, given, counts, np.zeros(len(menus), dtype=bool))
        in_time = timing.lognormal_cdf(menus.respond_by - delay, *law)
        return chances * timing.lognormal_density(times - delay, *law) / in_time
