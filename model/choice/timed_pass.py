"""The algorithm's own comparisons, with a memory: from the default, nothing is offered twice.

The law of the incumbent is a sum over all the sets that may have been seen, which is exact and
affordable for up to eight alternatives. In larger menus it is approximated, by following only each
alternative's own chance of being unseen. That is in error by 0.01 to 0.03.
"""

import numpy as np
from scipy.special import ndtr

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice.acceptance import fill_acceptance
from metrochoice.model.choice.cache import remembered
from metrochoice.model.choice.metropolis import first_incumbent
from metrochoice.model.choice.search import search_amount, search_parameters, with_stays
from metrochoice.model.choice_model import ByTrial, ChoiceModel, Parameter
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus

_MOST_EXACT = 8
_NEGLIGIBLE = 1e-12
_TINY = 1e-150


@compiled
def _paces(worth: Floats, sizes: Indices) -> Vector:
    """Return about how long a DDM takes for a menu's pairs, on average, where a tie takes 1."""
    paces = np.zeros(len(sizes))
    for t, size in enumerate(sizes):
        for j in range(size):
            for i in range(j):
                paces[t] += 1 / np.sqrt(1 + (worth[t, i] - worth[t, j]) ** 2 / 5)
    return paces / (sizes * (sizes - 1) / 2)


@compiled
def _by_sets(accepts: Floats, first: Vector, laws: Floats, held: Floats) -> None:
    """Fill `laws[k]` with the law of the incumbent after k comparisons.

    `held[seen, j]` is the chance that j is held when the bits of `seen` have been offered.
    """
    size = len(first)
    members, others = np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64)
    held[: 1 << size] = 0.0
    for j in range(size):
        held[1 << j, j] = first[j]
    for seen in range(1, 1 << size):
        count = 0
        for item in range(size):
            members[count], others[item - count] = item, item
            count += (seen >> item) & 1
        for a in range(count):
            j = members[a]
            laws[count - 1, j] += held[seen, j]
            share = held[seen, j] / max(size - count, 1)
            for b in range(size - count):
                offer = others[b]
                held[seen | (1 << offer), offer] += share * accepts[j, offer]
                held[seen | (1 << offer), j] += share * (1 - accepts[j, offer])


@compiled
def _by_margins(accepts: Floats, first: Vector, laws: Floats, steps: int) -> None:
    """Do the same for so many `steps`, as if any two alternatives were unseen independently.

    `unseen[j, i]` is the chance that j is held and i not yet offered. `odds[j, i]` times
    `unseen[j, l]` is the chance that, with j held, l is offered next and i is left unseen.
    """
    size = len(first)
    unseen = first.reshape(size, 1) * (1 - np.eye(size))
    odds, after = np.empty((size, size)), np.empty((size, size))
    laws[0, :size] = first
    for step in range(1, steps + 1):
        left = size - step
        for j in range(size):
            kept = 0.0
            for i in range(size):
                laws[step, i] += unseen[j, i] * accepts[j, i] / left
                kept += unseen[j, i] * (1 - accepts[j, i])
            laws[step, j] += kept / left
            for i in range(size):
                odds[j, i] = unseen[j, i] / (left * laws[step - 1, j] - unseen[j, i] + _TINY)
                after[j, i] = odds[j, i] * max(kept - unseen[j, i] * (1 - accepts[j, i]), 0.0)
        for j in range(size):
            for offer in range(size):
                moved = unseen[j, offer] * accepts[j, offer]
                for i in range(size):
                    after[offer, i] += moved * odds[j, i]
        for j in range(size):
            after[j, j], total = 0.0, _TINY
            for i in range(size):
                total += after[j, i]
            for i in range(size):
                unseen[j, i] = after[j, i] * ((left - 1) * laws[step, j] / total)


@compiled
def _held_at_the_end(
    worth: Floats, sizes: Indices, first: Floats, status_quo: Vector, at_least: Floats
) -> Floats:
    """Return the law of the last incumbent, if `at_least[t, k]` is the chance of k comparisons."""
    width, result = worth.shape[1], first.copy()
    accepts, laws = np.empty((width, width)), np.empty((width, width))
    held = np.empty((1 << _MOST_EXACT, _MOST_EXACT))
    for t, size in enumerate(sizes):
        fill_acceptance(worth[t, :size], status_quo[t], 0.0, accepts)
        laws[:], steps = 0.0, size - 1
        while steps and at_least[t, steps] < _NEGLIGIBLE:
            steps -= 1
        if size <= _MOST_EXACT:
            _by_sets(accepts, first[t, :size], laws, held)
        else:
            _by_margins(accepts, first[t, :size], laws, steps)
        for step in range(1, steps + 1):
            for j in range(size):
                result[t, j] += at_least[t, step] * (laws[step, j] - laws[step - 1, j])
    return result


_recalled = remembered(_held_at_the_end)  # one result serves every column of `probabilities`


class TimedPass(ChoiceModel):
    """Each alternative is compared once with the incumbent, in a random order, until time is up.

    The time of k comparisons is lognormal, with the variance of log time 1 / (k · `regularity`).
    With a `by_closeness` of 1, menus of close values are as much slower as they are for a DDM.
    """

    name = "timed_pass"
    freedoms = "lapse", "size"
    summary = "The algorithm's comparisons from the default, but nothing is ever offered twice."
    signature = (
        "Use small menus of near ties, with time for many more comparisons than there are "
        "alternatives. This search never returns to a default that it has dropped."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        larger = menus.sizes > 2
        return [
            *search_parameters(menus),
            Parameter("status_quo", 1, 0.01, 1.99, trials=larger),
            Parameter("regularity", 3, 0.25, 400, trials=larger),
            Parameter("by_closeness", 0.3, 0, 1, trials=larger, step=0.5),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        worth, steps = menus.values * given["beta"][:, None], np.arange(menus.values.shape[1])
        count = search_amount(menus, given) / _paces(worth, menus.sizes) ** given["by_closeness"]
        steps = steps.clip(min=1)
        at_least = ndtr(
            np.log(count[:, None] / steps) * np.sqrt(given["regularity"][:, None] * steps)
        )
        status_quo = np.where(menus.sizes > 2, given["status_quo"], 1.0)
        first = first_incumbent(menus, given)
        held = _recalled(worth, menus.sizes, first, status_quo, at_least)
        return with_stays(menus, choices, given, held[np.arange(len(menus)), choices])
