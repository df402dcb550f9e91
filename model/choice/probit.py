"""The independent multinomial probit (Thurstone, 1927)."""

import math

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice.acceptance import lump
from metrochoice.model.choice_model import ByTrial, ChoiceModel, Parameter, sensitivity
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus

_REACH = 5.5


@compiled
def _largest(values: Floats, sizes: Indices, choices: Indices, beta: Vector) -> Vector:
    """Integrate over the winner's noise, by the trapezoid rule about the integrand's peak."""
    width, result = values.shape[1], np.empty(len(sizes))
    levels, counts, state = np.empty(width), np.empty(width), np.empty(width, dtype=np.int64)
    for t in range(len(sizes)):
        states = lump(values[t, : sizes[t]], levels, counts, state)
        counts[state[choices[t]]] -= 1
        behind = beta[t] * (levels[:states] - values[t, choices[t]])
        nodes = 17 if sizes[t] <= 4 else 23 if sizes[t] <= 12 else 29
        centre, step, total = 0.6 * behind.max() + 0.4, 2 * _REACH / (nodes - 1), 0.0
        for node in range(nodes):
            noise = centre - _REACH + step * node
            term = math.exp(-noise * noise / 2)
            for level in range(states):
                if counts[level] and noise - behind[level] < 8:
                    below = math.erfc((behind[level] - noise) / math.sqrt(2)) / 2
                    term *= below ** int(counts[level])
            total += term
        result[t] = total * step / math.sqrt(2 * math.pi)
    return result


class Probit(ChoiceModel):
    """The choice has the largest beta · v + ε, where ε is standard normal."""

    name = "probit"
    freedoms = "lapse", "start", "size"
    summary = "The largest of beta × value plus independent normal noise."
    signature = (
        "Use menus from 2 to 12 or more alternatives, with clear differences in value: normal "
        "noise makes large errors rare, and looks sharper in larger menus."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        return [sensitivity()]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        return _largest(menus.values, menus.sizes, choices, given["beta"])
