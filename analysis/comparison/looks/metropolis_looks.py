"""The algorithm with μ and Q taken from the looks, in place of being fitted to the choices."""

from dataclasses import replace

import numpy as np

from metrochoice.analysis.comparison.looks.evidence import Looks
from metrochoice.model.arrays import Vector
from metrochoice.model.choice.metropolis import Metropolis
from metrochoice.model.choice_model import Parameter
from metrochoice.model.menus import Menus

FIRST_LOOK = "first_look"


def first_looks(looks: Looks) -> dict[int, Vector]:
    """Return the shares of first looks by size, with half a look added so that none is 0."""
    return {
        one.size: (np.array(one.first_look) * one.trials + 0.5) / (one.trials + one.size / 2)
        for one in looks.layouts
    }


class MetropolisFromLooks(Metropolis):
    """μ is the distribution of first looks, and Q has the looks' aversion to distance."""

    name = "metropolis_looks"
    summary = "The algorithm, starting where first looks fall and exploring as looks move."
    signature = "Vary the layout of large menus under short deadlines, where μ and Q matter most."

    def __init__(self, looks: Looks) -> None:
        self.fixed = {
            "aversion": float(np.nan_to_num(looks.aversion.value)),
            f"pull_{FIRST_LOOK}": 1,
        }

    def _held(self, one: Parameter) -> Parameter:
        value = self.fixed.get(one.name)
        return one if value is None else replace(one, start=value, low=value, high=value)

    def parameters(self, menus: Menus) -> list[Parameter]:
        return list(map(self._held, super().parameters(menus)))

    def timed_parameters(self, menus: Menus) -> list[Parameter]:
        return list(map(self._held, super().timed_parameters(menus)))
