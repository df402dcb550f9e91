"""Searches with full memory: some alternatives are seen, and the best impression of them is taken.

The start is drawn as the algorithm's is, and is always seen. An impression is beta · v plus noise.
Given the noise in the choice's own impression, the others are beaten independently, so the sum over
all the sets that may be seen is a product or a short recurrence. That leaves one integral, which
the trapezoid rule gives to about 1e-6. Its nodes are fixed, so the result is smooth, and the chance
of beating an alternative at each of them can be interpolated in a table.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import gammainc, ndtr

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice.cache import remembered
from metrochoice.model.choice.metropolis import first_incumbent, pull_parameters
from metrochoice.model.choice_model import ByTrial, ChoiceModel, Parameter, sensitivity
from metrochoice.model.compiled import compiled, inlined
from metrochoice.model.menus import Menus

_NODES = 32
_CELLS = 16  # rows of a table for each unit of lead
_NEGLIGIBLE = 1e-16
_ALL_SEEN = 40  # looks for each alternative, after which none is missed

Noise = tuple[Vector, Floats]
"""The nodes' weights, and by [lead, 0 or 1, node] the chance of winning and its rise in a cell."""

Curve = Callable[[Floats], Floats]


def _tabulated(below: Curve, density: Curve, first: float, step: float, reach: int) -> Noise:
    """A lead beyond ±`reach` must win, or lose, at every node."""
    nodes = first + step * np.arange(_NODES)
    points = np.linspace(-reach, reach, 2 * reach * _CELLS + 1)[:, None] + nodes
    table = np.stack([below(points), density(points) / _CELLS], axis=1)
    table[table < 1e-30] = 0  # products of smaller numbers soon become subnormal, and slow
    return density(nodes) / density(nodes).sum(), table


@cache
def _gumbel() -> Noise:
    return _tabulated(lambda x: np.exp(-np.exp(-x)), lambda x: np.exp(-x - np.exp(-x)), -3, 0.6, 24)


@cache
def _normal() -> Noise:
    return _tabulated(ndtr, lambda x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi), -5.25, 0.36, 14)


@inlined
def _fill_wins(lead: float, table: Floats, into: Vector) -> None:
    """Fill in the chance, at each node, of beating an alternative that is behind by `lead`."""
    last = len(table) - 1
    place = min(max(lead * _CELLS + last / 2, 0.0), last)
    cell = min(int(place), last - 1) if place > 0 else 0
    x = place - cell
    upper, leaving, arriving = x * x * (3 - 2 * x), x * (1 - x) ** 2, x * x * (x - 1)  # Hermite's
    for node in range(_NODES):
        level = (1 - upper) * table[cell, 0, node] + upper * table[cell + 1, 0, node]
        into[node] = level + leaving * table[cell, 1, node] + arriving * table[cell + 1, 1, node]


@inlined
def _sum(numbers: Vector) -> float:
    """Return the sum over the nodes. Four sums at a time keep the processor busy."""
    a = b = c = d = 0.0
    for node in range(0, _NODES, 4):
        a, b = a + numbers[node], b + numbers[node + 1]
        c, d = c + numbers[node + 2], d + numbers[node + 3]
    return (a + b) + (c + d)


@compiled
def _best_of_noticed(
    worth: Floats,
    sizes: Indices,
    choices: Indices,
    first: Floats,
    noticed: Vector,
    weights: Vector,
    table: Floats,
) -> Vector:
    """Return each choice's probability, if each but the start is seen with the chance `noticed`."""
    result, wins = np.empty(len(sizes)), np.empty(_NODES)
    unbeaten, started = np.empty(_NODES), np.empty(_NODES)  # with no start yet, and with one
    for t in range(len(sizes)):
        choice, seen = choices[t], noticed[t]
        for node in range(_NODES):
            unbeaten[node], started[node] = seen * weights[node], first[t, choice] * weights[node]
        for item in range(sizes[t]):
            if item != choice:
                _fill_wins(worth[t, choice] - worth[t, item], table, wins)
                start = first[t, item]
                for node in range(_NODES):
                    harmless = 1 - seen + seen * wins[node]
                    started[node] = started[node] * harmless + unbeaten[node] * start * wins[node]
                    unbeaten[node] *= harmless
        result[t] = _sum(started)
    return result


@inlined
def _add_to_means(means: Floats, wins: Vector, count: int, fewest: int, most: int) -> None:
    """Row k is a mean, over sets of k, of a product of `wins`. Add the `count`th alternative."""
    for k in range(most, fewest - 1, -1):
        share = k / count
        for node in range(_NODES):
            means[k, node] = (1 - share) * means[k, node] + share * wins[node] * means[k - 1, node]


@compiled
def _best_of_inspected(
    worth: Floats,
    sizes: Indices,
    choices: Indices,
    first: Floats,
    spans: Indices,
    weights: Vector,
    table: Floats,
) -> Floats:
    """Return each choice's probability, (T, W), given that k are seen after the start.

    It is found only for k from the first to the second of the trial's `spans`, and is otherwise 0.
    Given k, a set is seen with a chance in proportion to the sum of its members' `first`. `plain`
    holds the mean chance of beating k others. `pulled` weights each set by its `first` above the
    least, which few alternatives have, so those come last.
    """
    result, wins, total = np.zeros(worth.shape), np.empty(_NODES), np.empty(_NODES)
    plain, pulled = np.empty((worth.shape[1], _NODES)), np.empty((worth.shape[1], _NODES))
    for t in range(len(sizes)):
        choice, others, fewest, most, least = (
            choices[t],
            sizes[t] - 1,
            spans[t, 0],
            spans[t, 1],
            1.0,
        )
        for item in range(others + 1):
            least = min(least, first[t, item])
        for k in range(most + 1):
            for node in range(_NODES):
                plain[k, node], pulled[k, node] = weights[node], 0.0
        count = 0
        for late in range(2):
            for item in range(others + 1):
                extra = first[t, item] - least
                if item == choice or (extra > 0) != late:
                    continue
                _fill_wins(worth[t, choice] - worth[t, item], table, wins)
                count += 1
                low, high = max(fewest - others + count, 1), min(count, most)
                if late:
                    for k in range(high, low - 1, -1):
                        share = k / count
                        for node in range(_NODES):
                            joined = wins[node] * (pulled[k - 1, node] + extra * plain[k - 1, node])
                            pulled[k, node] = (1 - share) * pulled[k, node] + share * joined
                _add_to_means(plain, wins, count, low, high)
        for k in range(fewest, most + 1):
            starts = first[t, choice] + k * least
            for node in range(_NODES):
                total[node] = starts * plain[k, node] + pulled[k, node]
            result[t, k] = _sum(total)
    return result


@remembered
def _by_number_seen(
    worth: Floats, sizes: Indices, choices: Indices, first: Floats, spans: Indices
) -> Floats:
    """The clock changes only how likely each number is, so it needs no new integral."""
    return _best_of_inspected(worth, sizes, choices, first, spans, *_normal())


@compiled
def _numbers_seen(sizes: Indices, rows: Indices, at_least: Floats) -> tuple[Floats, Indices]:
    """Return the chance of seeing k after the start, (T, W), and the span of likely k, (T, 2)."""
    chances, spans = np.zeros((len(sizes), at_least.shape[1])), np.empty((len(sizes), 2), np.int64)
    for t, row in enumerate(rows):
        fewest, most = 0, sizes[t] - 1
        while fewest < most and at_least[row, fewest + 1] >= 1:
            fewest += 1
        while at_least[row, most] < _NEGLIGIBLE:
            most -= 1
        spans[t, 0], spans[t, 1] = fewest, most
        for k in range(fewest, most + 1):
            chances[t, k] = at_least[row, k] - (at_least[row, k + 1] if k < most else 0.0)
    return chances, spans


@remembered
def _inspections(clocks: Floats, sizes: Indices, counts: Indices) -> tuple[Floats, Indices]:
    """Return `_numbers_seen`, where `counts` runs from 0 up to the menus' width.

    The rows of `clocks` are the time allowed, the shape of the gamma time of one inspection, and
    the time spent on the start. Times are in units of the mean inspection.
    """
    order = np.lexsort(clocks)
    new = np.diff(clocks[:, order], prepend=np.nan).any(axis=0)
    rows = np.empty(len(order), dtype=np.int64)
    rows[order] = new.cumsum() - 1
    allowed, shape, spent = clocks[:, order[new], None]
    at_least = np.where(counts > 0, gammainc((counts + spent) * shape, allowed * shape), 1.0)
    return _numbers_seen(sizes, rows, at_least)


def search_amount(menus: Menus, given: ByTrial) -> Vector:
    """Return the amount of search. Both of a pair are always seen."""
    looks = np.where(np.isfinite(menus.deadline), given["rate"] * menus.deadline, given["steps"])
    return np.where(menus.sizes > 2, looks, np.inf)


def with_stays(menus: Menus, choices: Indices, given: ByTrial, chances: Vector) -> Vector:
    """Allow for keeping the incumbent of a pair, whatever the other is worth."""
    chances = np.maximum(chances, 0)
    return np.asarray(chances + given["stay"] * menus.held * ((choices == 0) - chances))


def search_parameters(menus: Menus) -> list[Parameter]:
    """The search starts where some alternatives are missed. Where none is, there is no slope."""
    larger, timed = menus.sizes > 2, np.isfinite(menus.deadline)
    deadlines = menus.deadline[larger & timed] if (larger & timed).any() else np.ones(1)
    others = float(menus.sizes[larger].mean()) - 1 if larger.any() else 1.0
    most = _ALL_SEEN * float(menus.sizes.max())
    rate, fastest = min(3.0, others / float(np.median(deadlines))), most / float(deadlines.min())
    return [
        sensitivity(),
        Parameter("rate", rate, min(1e-3, rate), fastest, trials=larger & timed, simplest=fastest),
        Parameter(
            "steps", others, 0.01, most, by_condition=True, trials=larger & ~timed, simplest=most
        ),
        *pull_parameters(menus),
        # A bonus fades as values differ. The algorithm's bias to an incumbent need not.
        Parameter("stay", 0.05, 0, 1, trials=menus.held, step=0.05, simplest=0),
    ]


class Consideration(ChoiceModel):
    """Each alternative but the start is seen with the chance 1 − exp(−rate · T / (n − 1)).

    A logit chooses among those seen, which is to say that the noise is Gumbel's. With no deadline,
    `steps` takes the place of rate · T.
    """

    name = "consideration"
    freedoms = "lapse", "size"
    summary = "A logit among the default and whichever others happen to be noticed in time."
    signature = (
        "Let people revise their choice, and record the changes: this search never goes back to "
        "an alternative that it has dropped. In final choices it is very close to the algorithm, "
        "and differs most where a large menu of near ties has a default and a long deadline."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        return search_parameters(menus)

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        worth, first = menus.values * given["beta"][:, None], first_incumbent(menus, given)
        noticed = -np.expm1(-search_amount(menus, given) / (menus.sizes - 1))
        chances = _best_of_noticed(worth, menus.sizes, choices, first, noticed, *_gumbel())
        return with_stays(menus, choices, given, chances)


class SerialSearch(ChoiceModel):
    """After the start, the others are inspected once each in a random order, with normal noise.

    Inspections take gamma times, with the mean 1 / `rate` and the shape `regularity`. The start
    takes as long as `first_look` of them. With no deadline, there is time for `steps` of them after
    the start.
    """

    name = "serial_search"
    freedoms = "lapse", "size"
    summary = "From the default, the others are inspected in turn, and the best seen is chosen."
    signature = (
        "Use deadlines from too short to see the menu to more than long enough: this search "
        "finds an outstanding alternative at a steady rate, and gains nothing once all are seen."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        larger, timed = menus.sizes > 2, np.isfinite(menus.deadline)
        return [
            *search_parameters(menus),
            Parameter("regularity", 3, 0.25, 400, trials=larger),
            Parameter("first_look", 0.5, 0, 10, trials=larger & timed, step=0.5, simplest=0),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        worth, first = menus.values * given["beta"][:, None], first_incumbent(menus, given)
        spent = given["first_look"] * np.isfinite(menus.deadline)
        clocks = np.array(
            [np.minimum(search_amount(menus, given), 1e9), given["regularity"], spent]
        )
        likely, spans = _inspections(clocks, menus.sizes, np.arange(worth.shape[1]))
        chances = _by_number_seen(worth, menus.sizes, choices, first, spans)
        return with_stays(menus, choices, given, np.einsum("tk,tk->t", likely, chances))
