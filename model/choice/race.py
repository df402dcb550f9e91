"""A race of independent diffusions to one bound (Tillman, Van Zandt and Logan, 2020)."""

import math

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice.acceptance import lump
from metrochoice.model.choice.response_times import NON_DECISION, grown, growth_parameter
from metrochoice.model.choice_model import ByTrial, Parameter, TimedModel
from metrochoice.model.compiled import compiled, inlined
from metrochoice.model.menus import Menus
from metrochoice.model.special import bell, padded, scaled_erfc

_REACH = 5.5


@inlined
def _running(root: float, per_root: float, drift: float, ever: float) -> float:
    """Return the chance that a diffusion with unit noise has not yet reached 1.

    `root` is √(time / 2), and `per_root` is 1 / √(2 · time). `ever` is exp(2 · drift), which
    matters only for a negative drift, and is then the chance of ever arriving.
    """
    ahead, mirror = drift * root - per_root, drift * root + per_root
    height = bell(ahead) / 2
    short, returned = height * scaled_erfc(abs(ahead)), height * scaled_erfc(abs(mirror))
    short = short if ahead >= 0 else 1 - short
    return max(short - (returned if mirror >= 0 else ever - returned), 0.0)


@inlined
def _arriving(root: float, per_root: float, drift: float) -> float:
    """Return the density of the time of arrival, with the arguments of `_running`."""
    return bell(drift * root - per_root) * per_root**3 * (2 / math.sqrt(math.pi))


@compiled
def race_wins(drifts: Floats, sizes: Indices, choices: Indices) -> Vector:
    """Integrate over log time, by the trapezoid rule, while the fastest may be running.

    No drift is negative.
    """
    width, result = drifts.shape[1], np.empty(len(sizes))
    levels, counts, state = np.empty(width), np.empty(width), np.empty(width, dtype=np.int64)
    roots, per_roots, terms, running = np.empty(0), np.empty(0), np.empty(0), np.empty(0)
    for t in range(len(sizes)):
        states, own = lump(drifts[t, : sizes[t]], levels, counts, state), drifts[t, choices[t]]
        counts[state[choices[t]]] -= 1
        fastest = own
        for level in range(states):
            fastest = max(fastest, levels[level])
        far = math.sqrt(_REACH**2 + 4 * fastest) + _REACH
        earliest, latest = (2 / far) ** 2, (far / (2 * fastest)) ** 2
        if latest > 10:
            latest = min(latest, 10.0 ** (1 + 12 / sizes[t]))  # by then some racer has arrived
        span = math.log(latest / earliest)
        nodes = max(17 if sizes[t] <= 4 else 29, int(span * (2 if sizes[t] <= 4 else 4)))
        length = padded(nodes)
        if length > len(roots):
            roots, per_roots = np.empty(length), np.empty(length)
            terms, running = np.empty(length), np.empty(length)
        root, ratio = math.sqrt(earliest / 2), math.exp(span / (nodes - 1) / 2)
        for node in range(length):
            roots[node], root = root, root * ratio
        for node in range(length):
            per_roots[node] = 0.5 / roots[node]
            terms[node] = 2 * roots[node] ** 2 * _arriving(roots[node], per_roots[node], own)
        for level in range(states):
            if counts[level]:
                drift = levels[level]
                for node in range(length):
                    running[node] = _running(roots[node], per_roots[node], drift, 1.0)
                for _ in range(int(counts[level])):
                    for node in range(length):
                        terms[node] *= running[node]
        result[t] = terms[:nodes].sum() * span / (nodes - 1)
    return result


@compiled
def _wins_at(
    drifts: Floats, sizes: Indices, choices: Indices, times: Vector, limits: Vector
) -> Vector:
    """Take one column at a time, so that the trials run in parallel."""
    count = len(sizes)
    roots, last_roots = np.sqrt(np.maximum(times, 1e-9) / 2), np.sqrt(limits / 2)
    per_roots, per_last_roots = 0.5 / roots, 0.5 / last_roots
    result, late, column, ever = np.ones(count), np.ones(count), np.empty(count), np.ones(count)
    limited = not np.isnan(limits).all()
    for item in range(drifts.shape[1]):
        for t in range(count):
            column[t] = drifts[t, item]
        for t in range(count):
            ever[t] = bell(math.sqrt(2 * abs(column[t])))
        for t in range(count):
            running = _running(roots[t], per_roots[t], column[t], ever[t])
            arriving = _arriving(roots[t], per_roots[t], column[t])
            factor = arriving if item == choices[t] else running
            result[t] *= factor if item < sizes[t] else 1.0
        for t in range(count * limited):
            running = _running(last_roots[t], per_last_roots[t], column[t], ever[t])
            late[t] *= running if item < sizes[t] else 1.0
    for t in range(count):
        in_time = 1.0 if math.isnan(limits[t]) else max(1 - late[t], 1e-6)
        result[t] = 0.0 if times[t] <= 1e-9 else result[t] / in_time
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
        return race_wins(_drifts(menus, given), menus.sizes, choices)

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
