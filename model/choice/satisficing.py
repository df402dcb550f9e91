"""Probabilistic satisficing, after Thomas, Molter and Krajbich (2021), with the looks unseen."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice import response_times
from metrochoice.model.choice.cache import remembered
from metrochoice.model.choice.orders import BATCH, Orders, batches, order_table
from metrochoice.model.choice_model import ByTrial, Parameter, TimedModel, sensitivity
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus
from metrochoice.model.special import bell, erfc, padded


@compiled
def _search(
    values: Floats,
    origins: Vector,
    sizes: Indices,
    choices: Indices,
    beta: Vector,
    stop_odds: Vector,
    by_time: Vector,
    by_value: Vector,
    orders: Orders,
    starts: Indices,
) -> tuple[Floats, Floats]:
    """Return the chance of stopping at each look with the choice, and of stopping there at all.

    The odds of stopping are the look's urge times the highest appeal seen.
    """
    powers, power = np.ones(values.shape[1]), 0.0  # of each look's number; most trials share them
    chosen, stopped, shape = (
        np.zeros(values.shape),
        np.zeros(values.shape),
        (values.shape[1], BATCH),
    )
    strength, wanted = np.zeros(shape), np.zeros(shape)  # by [item, trial]
    appeals, urges, ended, ended_well = (
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape),
    )
    going, best, total, seen = np.empty(BATCH), np.empty(BATCH), np.empty(BATCH), np.empty(BATCH)
    for trials in batches(sizes):
        size, length = sizes[trials[0]], padded(len(trials))
        for k, t in enumerate(trials):
            if by_time[t] != power:
                power = by_time[t]
                for look in range(len(powers)):
                    powers[look] = math.exp(power * math.log(look + 1))
            for item in range(size):
                lead = beta[t] * (values[t, item] - values[t, choices[t]])
                strength[item, k] = math.exp(min(lead, 600.0))
                appeals[item, k] = math.exp(min(by_value[t] * (values[t, item] - origins[t]), 300))
                wanted[item, k], urges[item, k] = item == choices[t], stop_odds[t] * powers[item]
                ended[item, k], ended_well[item, k] = 0.0, 0.0
        for row in range(starts[size], starts[size + 1]):
            going[:length] = 1 / (starts[size + 1] - starts[size])
            best[:length], total[:length], seen[:length] = 0.0, 1e-300, 0.0
            for look in range(size):
                item, last = orders[look, row], look == size - 1
                for k in range(length):  # short loops, since a long one would not run in parallel
                    best[k] = max(best[k], appeals[item, k])
                    total[k] += strength[item, k]
                    seen[k] += wanted[item, k]
                for k in range(length):
                    odds = best[k] * urges[look, k]
                    stop = going[k] if last else going[k] * (odds / (1 + odds))
                    going[k] -= stop
                    ended[look, k] += stop
                    ended_well[look, k] += seen[k] * stop / total[k]
        for k, t in enumerate(trials):
            for look in range(size):
                stopped[t, look], chosen[t, look] = ended[look, k], ended_well[look, k]
    return chosen, stopped


@remembered
def _recall(values: Floats, *by_trial: Any) -> tuple[Floats, Floats]:
    arguments: list[Any] = [*by_trial, *order_table(values.shape[1])]
    return _search(values, *arguments)


def _stops(menus: Menus, choices: Indices, given: ByTrial) -> tuple[Floats, Floats]:
    parameters = (given[name] for name in ("beta", "stop_odds", "by_time", "by_value"))
    return _recall(menus.values, menus.origins, menus.sizes, choices, *parameters)


@compiled
def _stopping_at(
    chosen: Floats, stopped: Floats, log_times: Vector, log_limits: Vector, spread: Vector
) -> Vector:
    """Return the density of the choice and the log time, given an answer within the limit.

    Times and limits are in looks. After k looks the time is lognormal, with the median k.
    """
    count, per_spread = len(spread), math.sqrt(0.5) / spread
    density, in_time, share = np.zeros(count), np.zeros(count), np.empty(count)
    for look in range(chosen.shape[1]):
        centre = math.log(look + 1)
        for t in range(count):
            share[t] = bell((log_times[t] - centre) * per_spread[t])
        for t in range(count):
            density[t] += chosen[t, look] * share[t]
        for t in range(count):
            early = max(erfc((centre - log_limits[t]) * per_spread[t]) / 2, 1e-300)
            share[t] = 1.0 if math.isnan(log_limits[t]) else early
        for t in range(count):
            in_time[t] += stopped[t, look] * share[t]
    return density * per_spread / (in_time * math.sqrt(math.pi))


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
        return np.asarray(np.einsum("tw->t", _stops(menus, choices, given)[0]))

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
        look, delay = response_times.grown(given["look_time"], menus, given), given["non_decision"]
        taken, allowed = (np.maximum(one - delay, 1e-300) for one in (times, menus.respond_by))
        logs = np.log(taken / look), np.log(allowed / look)
        return _stopping_at(*_stops(menus, choices, given), *logs, given["spread"]) / taken
