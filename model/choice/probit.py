"""The independent multinomial probit (Thurstone, 1927)."""

import math

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice.acceptance import lump
from metrochoice.model.choice_model import ByTrial, ChoiceModel, Parameter, sensitivity
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus
from metrochoice.model.special import bell, erfc, padded

_REACH = 5.5
_MOST_NODES = 29


@compiled
def _largest(values: Floats, sizes: Indices, choices: Indices, beta: Vector) -> Vector:
    """Integrate over the winner's noise, by the trapezoid rule about the integrand's peak."""
    width, result = values.shape[1], np.empty(len(sizes))
    levels, counts, state = np.empty(width), np.empty(width), np.empty(width, dtype=np.int64)
    terms, below = np.empty(padded(_MOST_NODES)), np.empty(padded(_MOST_NODES))
    for t in range(len(sizes)):
        states = lump(values[t, : sizes[t]], levels, counts, state)
        counts[state[choices[t]]] -= 1
        furthest = 0.0
        for level in range(states):
            levels[level] = beta[t] * (levels[level] - values[t, choices[t]])
            furthest = max(furthest, levels[level])
        nodes = 17 if sizes[t] <= 4 else 23 if sizes[t] <= 12 else _MOST_NODES
        first, step, length = 0.6 * furthest + 0.4 - _REACH, 2 * _REACH / (nodes - 1), padded(nodes)
        for node in range(length):
            terms[node] = bell((first + step * node) * math.sqrt(0.5))
        for level in range(states):
            if counts[level]:
                behind = levels[level] - first
                for node in range(length):
                    below[node] = erfc((behind - step * node) * math.sqrt(0.5)) / 2
                for _ in range(int(counts[level])):
                    for node in range(length):
                        terms[node] *= below[node]
        result[t] = terms[:nodes].sum() * step / math.sqrt(2 * math.pi)
    return result


class Probit(ChoiceModel):
    """The choice has the largest beta · v + ε, where ε is standard normal."""

    name = "probit"
    freedoms = "lapse", "start", "size"
    summary = "The largest of beta × value plus independent normal noise."
    signature = (
        "Use many trials with both small and large differences in value: normal noise makes large "
        "errors rarer than a logit does, though lapses can hide this. It is serial_search with "
        "ample time, so it wins outright over that in no design."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        return [sensitivity()]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        return _largest(menus.values, menus.sizes, choices, given["beta"])
