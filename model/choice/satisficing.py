"""Probabilistic satisficing, after Thomas, Molter and Krajbich (2021), with the looks unseen."""

import math
from dataclasses import replace

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice import response_times
from metrochoice.model.choice.cache import remembered
from metrochoice.model.choice.orders import Orders, order_table
from metrochoice.model.choice_model import ByTrial, Parameter, TimedModel, sensitivity
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus


@compiled
def _search(
    worth: Floats,
    appeal: Floats,
    urge: Floats,
    sizes: Indices,
    choices: Indices,
    orders: Orders,
    starts: Indices,
) -> tuple[Floats, Floats]:
    """Return the chance of stopping at each look with the choice, and of stopping there at all.

    The odds of stopping are the look's `urge` times the highest `appeal` seen.
    """
    chosen, stopped = np.zeros(worth.shape), np.zeros(worth.shape)
    strength, most = np.empty(worth.shape[1]), np.diff(starts).max()
    going, best, total, seen = np.empty(most), np.empty(most), np.empty(most), np.empty(most)
    stop, share = np.empty(most), np.empty(most)
    for t in range(len(sizes)):
        size, choice = sizes[t], choices[t]
        first, count = starts[size], starts[size + 1] - starts[size]
        for item in range(size):
            strength[item] = math.exp(min(worth[t, item] - worth[t, choice], 600.0))
        for row in range(count):
            going[row], best[row], total[row], seen[row] = 1 / count, 0.0, 0.0, 0.0
        for look in range(size):
            for row in range(count):
                item = orders[look, first + row]
                best[row] = max(best[row], appeal[t, item])
                total[row] += strength[item]
                seen[row] += item == choice
            now, last = urge[t, look], look == size - 1
            for row in range(count):  # a loop of its own, so that the divisions run in parallel
                odds = best[row] * now
                stop[row] = going[row] if last else going[row] * (odds / (1 + odds))
                share[row] = seen[row] * stop[row] / (total[row] + 1e-300)
                going[row] -= stop[row]
            ended, ended_well = 0.0, 0.0
            for row in range(count):
                ended, ended_well = ended + stop[row], ended_well + share[row]
            stopped[t, look], chosen[t, look] = ended, ended_well
    return chosen, stopped


@remembered
def _recall(
    worth: Floats, appeal: Floats, urge: Floats, sizes: Indices, choices: Indices
) -> tuple[Floats, Floats]:
    return _search(worth, appeal, urge, sizes, choices, *order_table(worth.shape[1]))


def _stops(menus: Menus, choices: Indices, given: ByTrial) -> tuple[Floats, Floats]:
    worth, width = menus.values * given["beta"][:, None], menus.values.shape[1]
    above = menus.values - menus.origins[:, None]
    appeal = np.exp((given["by_value"][:, None] * above).clip(max=300))
    urge = given["stop_odds"][:, None] * np.arange(1, width + 1) ** given["by_time"][:, None]
    return _recall(worth, appeal, urge, menus.sizes, choices)


class Satisficing(TimedModel):
    """Alternatives are looked at in a random order, and a logit chooses among those seen.

    After look k, the odds of stopping are stop_odds · k^by_time · exp(by_value · best), where best
    is the highest value seen, counted from the least value. The search ends when all are seen.
    """

    name = "satisficing"
    freedoms = "lapse", "start", "size"
    summary = "Search that is likelier to stop as time passes and as better values are found."
    signature = (
        "Use large menus in which few or many alternatives are good, and record free response "
        "times: the search ends sooner when many are good."
    )

    # Where nobody stops early it has no effect, and its profile then covers under 90%.
    without_intervals = ("by_value",)

    def parameters(self, menus: Menus) -> list[Parameter]:
        odds = 0.03 / float(menus.sizes.mean())
        return [
            sensitivity(),
            Parameter("stop_odds", odds, 1e-9, 100, by_condition=True, simplest=1e-9),
            Parameter("by_time", 0.5, 0, 6, trials=menus.sizes > 2, step=0.5, simplest=0),
            Parameter("by_value", 0.3, 0, 10, "per_value", step=0.3, simplest=0),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        return np.asarray(_stops(menus, choices, given)[0].sum(axis=1))

    def timed_parameters(self, menus: Menus) -> list[Parameter]:
        look = Parameter("look_time", 0.35, 1e-3, 100, by_condition=True)
        times = (
            look,
            response_times.SPREAD,
            response_times.NON_DECISION,
            *response_times.growth_parameter(menus),
        )
        return [*(replace(one, simplest=None) for one in self.parameters(menus)), *times]

    def density(self, menus: Menus, choices: Indices, times: Vector, given: ByTrial) -> Vector:
        chosen, stopped = _stops(menus, choices, given)
        looks, delay = np.arange(1, chosen.shape[1] + 1), given["non_decision"]
        law = response_times.grown(given["look_time"], menus, given)[:, None] * looks
        spread = given["spread"][:, None]
        density = chosen * response_times.lognormal_density((times - delay)[:, None], law, spread)
        if np.isnan(menus.respond_by).all():
            return np.asarray(density.sum(axis=1))
        in_time = stopped * response_times.lognormal_cdf(
            (menus.respond_by - delay)[:, None], law, spread
        )
        return np.asarray(density.sum(axis=1) / in_time.sum(axis=1))
