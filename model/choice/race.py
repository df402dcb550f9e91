"""A race of independent diffusions to one bound (Tillman, Van Zandt and Logan, 2020)."""

import math

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice.acceptance import lump
from metrochoice.model.choice.response_times import NON_DECISION, grown, growth_parameter
from metrochoice.model.choice_model import ByTrial, Parameter, TimedModel
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus

_REACH = 5.5


@compiled
def _running(time: float, drift: float) -> float:
    """Return the chance that a diffusion with unit noise has not yet reached 1."""
    root = math.sqrt(2 * time)
    ahead, mirror = (drift * time - 1) / root, (drift * time + 1) / root
    if ahead < -6 and drift >= 0:
        return 1.0
    if mirror < 20:
        returned = math.exp(2 * drift) * math.erfc(mirror)
    else:  # the asymptotic series, since the product would overflow
        series = 1 - 0.5 / mirror**2 + 0.75 / mirror**4
        returned = math.exp(-ahead * ahead) * series / (mirror * math.sqrt(math.pi))
    return max(math.erfc(ahead) - returned, 0.0) / 2


@compiled
def _arriving(time: float, drift: float) -> float:
    return math.exp(-((drift * time - 1) ** 2) / (2 * time)) / math.sqrt(2 * math.pi * time**3)


@compiled
def _all_running(time: float, drifts: Vector, counts: Vector) -> float:
    chance = 1.0
    for level in range(len(drifts)):
        if counts[level]:
            chance *= _running(time, drifts[level]) ** int(counts[level])
    return chance


@compiled
def _wins(drifts: Floats, sizes: Indices, choices: Indices) -> Vector:
    """Integrate over log time, by the trapezoid rule, while the fastest may be running."""
    width, result = drifts.shape[1], np.empty(len(sizes))
    levels, counts, state = np.empty(width), np.empty(width), np.empty(width, dtype=np.int64)
    for t in range(len(sizes)):
        states = lump(drifts[t, : sizes[t]], levels, counts, state)
        counts[state[choices[t]]] -= 1
        fastest = levels[:states].max()
        root = math.sqrt(_REACH**2 + 4 * fastest)
        time, latest = (2 / (root + _REACH)) ** 2, ((root + _REACH) / (2 * fastest)) ** 2
        latest = min(latest, 10.0 ** (1 + 12 / sizes[t]))  # by then some racer has arrived
        span = math.log(latest / time)
        nodes = max(17 if sizes[t] <= 4 else 29, int(span * (2 if sizes[t] <= 4 else 4)))
        ratio, total = math.exp(span / (nodes - 1)), 0.0
        for _ in range(nodes):
            others = _all_running(time, levels[:states], counts)
            total += time * _arriving(time, drifts[t, choices[t]]) * others
            if others < 1e-10:
                break
            time *= ratio
        result[t] = total * span / (nodes - 1)
    return result


@compiled
def _wins_at(
    drifts: Floats, sizes: Indices, choices: Indices, times: Vector, limits: Vector
) -> Vector:
    width, result = drifts.shape[1], np.zeros(len(sizes))
    levels, counts, state = np.empty(width), np.empty(width), np.empty(width, dtype=np.int64)
    for t in range(len(sizes)):
        if times[t] <= 1e-9:
            continue
        states = lump(drifts[t, : sizes[t]], levels, counts, state)
        late = 0.0 if math.isnan(limits[t]) else _all_running(limits[t], levels[:states], counts)
        counts[state[choices[t]]] -= 1
        others = _all_running(times[t], levels[:states], counts)
        result[t] = _arriving(times[t], drifts[t, choices[t]]) * others / max(1 - late, 1e-6)
    return result


def _drifts(menus: Menus, given: ByTrial) -> Floats:
    above = menus.values - menus.origins[:, None]
    return given["drift"][:, None] + given["beta"][:, None] * above


class Race(TimedModel):
    """Each alternative drifts at drift + beta · (v − the least v), with unit noise.

    Choices alone cannot tell the bound from the drifts, so there it is 1.
    """

    name = "race"
    freedoms = "lapse", "start", "size"
    summary = "Each alternative gathers noisy evidence, and the first to reach a bound is chosen."
    signature = (
        "Record free response times, and compare menus that are all good with menus that are all "
        "poor: a race is quicker, and less accurate, when all are good."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        return [
            Parameter("beta", 2, 1e-3, 1000, "per_value", by_condition=True, is_sensitivity=True),
            Parameter("drift", 1, 0.01, 1000, by_condition=True),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        return _wins(_drifts(menus, given), menus.sizes, choices)

    def timed_parameters(self, menus: Menus) -> list[Parameter]:
        return [
            Parameter("beta", 0.5, 1e-3, 1000, "per_value", by_condition=True),
            Parameter("drift", 0.3, -100, 100, by_condition=True, step=0.5),
            Parameter("bound", 2.5, 0.05, 100, by_condition=True),
            NON_DECISION,
            *growth_parameter(menus),
        ]

    def density(self, menus: Menus, choices: Indices, times: Vector, given: ByTrial) -> Vector:
        bound, delay = grown(given["bound"], menus, given), given["non_decision"]
        clock = bound**-2  # in this unit of time the bound is 1
        drifts = _drifts(menus, given) * bound[:, None]
        limits = np.maximum((menus.respond_by - delay) * clock, 1e-9)
        return _wins_at(drifts, menus.sizes, choices, (times - delay) * clock, limits) * clock
