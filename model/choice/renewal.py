"""Who is the incumbent when time is up, if comparisons are DDMs: a compiled twin of `deadline.py`.

Let K(i|j) be the Laplace transform of "i is proposed to j, and accepted at time t", and h(j) be 1
less that of "a comparison with j as incumbent ends at t". Started from j, the chance that c is
held at an exponential time of rate s is y(j), where

    h(j) y(j) + Σ K(i|j) (y(j) − y(i)) = h(j) if j is c, and otherwise 0.

A stopping rule is a weighted sum of such times. A deadline needs complex rates, which are those of
Euler summation (Abate and Whitt, 1995). Their number is fixed, so the result is smooth.

Time is counted in mean comparisons between equals. Each inner loop runs over lanes, one for each
rate of each of several trials, and calls no library, so that a processor takes several at once.
For the same reason, a row of a table has the real parts of its lanes, and then the imaginary ones.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, binom

from metrochoice.model.arrays import Complexes, Floats, Indices, Vector
from metrochoice.model.choice.acceptance import lump
from metrochoice.model.compiled import compiled, vectorised

_LANES = 96
_HALVINGS = 8
_NEGLIGIBLE = 25.0  # exp(−25) is taken as 0

# What each lane knows of a pair: the rate, the transform of the non-decision time, the ratio of
# thresholds, the proposal's lead in log π, two factors of `_passages`, and Q in each direction.
_RATE, _LAG, _REJECT, _LEAD, _UP, _DOWN, _FORTH, _BACK = range(8)


@dataclass(frozen=True, eq=False)
class Stopping:
    """A stopping time with a mean of 1, as a weighted sum of exponential times."""

    rates: Complexes
    weights: Complexes


def _deadline(terms: int, averaged: int, damping: float) -> Stopping:
    """The last partial sums are averaged with binomial weights. Aliasing is below exp(−damping)."""
    order = np.arange(terms)
    rates = damping / 2 + 1j * np.pi * order
    kept = bdtrc(np.maximum(order - terms + averaged, -1), averaged, 0.5)
    weights = np.where(order, (-1.0) ** order, 0.5) * kept / rates
    return Stopping(rates, weights / weights.real.sum())


def _last_of(count: int) -> Stopping:
    """The largest of `count` exponential times."""
    order = np.arange(1, count + 1)
    return Stopping(order * (1 / order).sum() + 0j, binom(count, order) * -((-1.0) ** order) + 0j)


DEADLINE = _deadline(24, 11, 11.5)
UNSEEN = _last_of(4)


@vectorised
def _decay(z: complex) -> complex:
    """Return exp(−z), for z in the sector of the rates, by a short series and then squaring."""
    w = z * -(0.5**_HALVINGS)
    less_one = w * (1 + w * (1 / 2 + w * (1 / 6 + w * (1 / 24 + w * (1 / 120)))))
    for _ in range(_HALVINGS):
        less_one *= 2 + less_one
    return 1 + less_one if z.real < _NEGLIGIBLE else 0j


@vectorised
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real**2 + z.imag**2))


@vectorised
def _root(z: complex) -> complex:
    """Return the square root of a number whose real part is positive."""
    real = math.sqrt((math.sqrt(z.real**2 + z.imag**2) + z.real) / 2)
    return complex(real, z.imag / (2 * real))


@vectorised
def _get(table: Floats, row: int, k: int) -> complex:
    return complex(table[row, k], table[row, _LANES + k])


@vectorised
def _put(table: Floats, row: int, k: int, z: complex) -> None:
    table[row, k], table[row, _LANES + k] = z.real, z.imag


@vectorised
def _fill(table: Floats, row: int, trial: int, each: int, number: float) -> None:
    """Give a number to all of a trial's lanes. An unsigned index saves a check of its sign."""
    for k in range(np.uint64(trial * each), np.uint64((trial + 1) * each)):
        table[row, k] = number


@vectorised
def _passages(pair: Floats, lanes: int, into: Floats) -> None:
    """Fill in the transforms of acceptance and of rejection, each for a drift that favours it.

    The thresholds are 1 and `_REJECT`. A drift against one multiplies its transform by exp(−2 ·
    drift · threshold), which is `_UP` for acceptance and `_DOWN` for rejection.
    """
    for k in range(lanes):
        drift = abs(pair[_LEAD, k]) / 2
        excess = _root(drift**2 + 2 * _get(pair, _RATE, k)) - drift
        up, down = _decay(excess), _decay(excess * pair[_REJECT, k])
        up_and_back, down_and_back = up * up * pair[_UP, k], down * down * pair[_DOWN, k]
        common = _get(pair, _LAG, k) * _inverse(1 - up_and_back * down_and_back)
        _put(into, 0, k, common * up * (1 - down_and_back))
        _put(into, 1, k, common * down * (1 - up_and_back))


@vectorised
def _propose(
    pair: Floats, passages: Floats, lanes: int, way: int, system: Floats, move: int, stay: int
) -> None:
    """Enter a proposal in the rows `move`, of K, and `stay`, of h. `way` is `_FORTH` or `_BACK`."""
    sign = 1.0 if way == _FORTH else -1.0
    for k in range(lanes):
        up, down, better = pair[_UP, k], pair[_DOWN, k], sign * pair[_LEAD, k] > 0
        accepted = _get(passages, 0, k) * (1.0 if better else up)
        rejected = _get(passages, 1, k) * (down if better else 1.0)
        proposed = pair[way, k]
        _put(system, move, k, proposed * accepted)
        _put(system, stay, k, _get(system, stay, k) + proposed * (1 - accepted - rejected))


@vectorised
def _add_product(system: Floats, lanes: int, row: int, one: int, other: int) -> None:
    for k in range(lanes):
        _put(system, row, k, _get(system, row, k) + _get(system, one, k) * _get(system, other, k))


@vectorised
def _solve(system: Floats, states: int, lanes: int, into: Floats) -> None:
    """Fill `into` with y, where c is the last state. Rows of `system` are as `_row` gives them.

    States are removed one by one (Grassmann, Taksar and Heyman, 1985), which needs no pivoting.
    """
    last = states - 1
    for k in range(lanes):
        _put(into, last, k, _get(system, _row(last, states, states), k))
    for gone in range(last):
        first, end = _row(gone, gone + 1, states), _row(gone + 1, 0, states)
        for k in range(lanes):
            _put(into, gone, k, 0j)
        for row in range(first, end):
            for k in range(lanes):
                _put(into, gone, k, _get(into, gone, k) + _get(system, row, k))
        for k in range(lanes):
            _put(into, gone, k, _inverse(_get(into, gone, k)))
        for row in range(first, end):
            for k in range(lanes):
                _put(system, row, k, _get(system, row, k) * _get(into, gone, k))
        for j in range(gone + 1, states):
            for i in range(gone + 1, states + 1):
                if i != j:
                    through, onward = _row(j, gone, states), _row(gone, i, states)
                    _add_product(system, lanes, _row(j, i, states), through, onward)
    for k in range(lanes):
        leaving = _get(system, _row(last, states, states), k)
        _put(into, last, k, _get(into, last, k) * _inverse(leaving))
    for j in range(last - 1, -1, -1):
        for k in range(lanes):
            _put(into, j, k, 0j)
        for i in range(j + 1, states):
            for k in range(lanes):
                onward_to_c = _get(system, _row(j, i, states), k) * _get(into, i, k)
                _put(into, j, k, _get(into, j, k) + onward_to_c)


@vectorised
def _row(incumbent: int, proposal: int, states: int) -> int:
    """Return the row of the system that holds K, or h if `proposal` is `states`."""
    return incumbent * (states + 1) + proposal


@compiled
def _states(
    worth: Floats, sizes: Indices, choices: Indices, layout: Indices
) -> tuple[Indices, Floats, Floats, Indices]:
    """Return each trial's number of states, their worth and counts, and each alternative's state.

    The choice is the last state. With a uniform Q, other alternatives of equal worth share one.
    """
    found, state = np.empty_like(sizes), np.empty(worth.shape, dtype=np.int64)
    levels, counts, others = np.empty(worth.shape), np.ones(worth.shape), np.empty(worth.shape[1])
    for t in range(len(sizes)):
        last, choice = sizes[t] - 1, choices[t]
        for item in range(last):
            others[item] = levels[t, item] = worth[t, item + (item >= choice)]
            state[t, item] = item
        if layout[t] < 0:
            last = lump(others[:last], levels[t], counts[t], state[t])
        for item in range(sizes[t] - 1, choice, -1):
            state[t, item] = state[t, item - 1]
        levels[t, last], state[t, choice], found[t] = worth[t, choice], last, last + 1
    return found, levels, counts, state


@vectorised
def _column(state: int, last: int, choice: int) -> int:
    """Return the alternative that a state stands for, where none are lumped."""
    return choice if state == last else state + (state >= choice)


@vectorised
def held_from_each_start(
    worth: Floats,
    sizes: Indices,
    choices: Indices,
    reject: Vector,
    delay: Vector,
    duration: Vector,
    layout: Indices,
    explorations: Floats,
    rates: Complexes,
    weights: Complexes,
) -> Floats:
    """Return the chance that each trial ends on its choice, for each first incumbent, as (T, W).

    `worth` is log π, of shape (T, W). `reject` is the ratio of the thresholds, and `delay` the
    non-decision time. Q is uniform where `layout` is −1, and otherwise that row of `explorations`.
    The search lasts `duration` times the `Stopping` that has these `rates` and `weights`.
    """
    found, levels, counts, state = _states(worth, sizes, choices, layout)
    result, each = np.zeros(worth.shape), len(rates)
    pair, passages = np.empty((_BACK + 1, 2 * _LANES)), np.empty((2, 2 * _LANES))
    system = np.empty((found.max() * (found.max() + 1), 2 * _LANES))
    held = np.empty((found.max(), 2 * _LANES))
    for states in range(2, found.max() + 1):
        alike = np.flatnonzero(found == states)
        for start in range(0, len(alike), _LANES // each):
            trials = alike[start : start + _LANES // each]
            lanes = len(trials) * each
            for n, t in enumerate(trials):
                waiting, deciding = delay[t] / duration[t], (1 - delay[t]) / duration[t] / reject[t]
                for p in range(each):
                    _put(pair, _RATE, n * each + p, rates[p] * deciding)
                    _put(pair, _LAG, n * each + p, rates[p] * waiting)
                _fill(pair, _REJECT, n, each, reject[t])
            for k in range(lanes):
                _put(pair, _LAG, k, _decay(_get(pair, _LAG, k)))

            for i in range(states):
                of_i, several = _row(i, states, states), False
                system[of_i] = 0
                for t in trials:
                    several |= counts[t, i] > 1
                for j in range(i + several):  # i is proposed to j, and then j to i
                    for n, t in enumerate(trials):
                        if layout[t] < 0:
                            share = 1 / (sizes[t] - 1)
                            forth, back = (counts[t, i] - (i == j)) * share, counts[t, j] * share
                        else:
                            one = _column(i, states - 1, choices[t])
                            other = _column(j, states - 1, choices[t])
                            forth = explorations[layout[t], one, other]
                            back = explorations[layout[t], other, one]
                        lead = levels[t, i] - levels[t, j]
                        up = math.exp(-abs(lead))
                        down = up if reject[t] == 1 else math.exp(-abs(lead) * reject[t])
                        _fill(pair, _LEAD, n, each, lead)
                        _fill(pair, _UP, n, each, up)
                        _fill(pair, _DOWN, n, each, down)
                        _fill(pair, _FORTH, n, each, forth)
                        _fill(pair, _BACK, n, each, back)
                    _passages(pair, lanes, passages)
                    of_j = _row(j, states, states)
                    _propose(pair, passages, lanes, _FORTH, system, _row(j, i, states), of_j)
                    if i != j:
                        _propose(pair, passages, lanes, _BACK, system, _row(i, j, states), of_i)

            _solve(system, states, lanes, held)
            for n, t in enumerate(trials):
                for item in range(sizes[t]):
                    total = 0.0
                    for p in range(each):
                        total += (weights[p] * _get(held, state[t, item], n * each + p)).real
                    result[t, item] = total
    return result
