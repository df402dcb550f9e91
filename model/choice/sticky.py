"""A default that is kept without a look at the rest of the menu."""

import numpy as np

from metrochoice.model.arrays import Indices, Vector
from metrochoice.model.choice.freedoms import mixed, mixing_parameters
from metrochoice.model.choice.logit import Logit
from metrochoice.model.choice_model import ByTrial, ChoiceModel, Parameter, sensitivity
from metrochoice.model.menus import Menus

_STAYING = Logit()
_STAYING.freedoms = ("start",)


class Sticky(ChoiceModel):
    """The logit, with the freedom `start` as its own idea, which no fit or pilot leaves out."""

    name = "sticky"
    freedoms = "lapse", "size"
    summary = "The default is kept with some probability, and otherwise a logit chooses."
    signature = (
        "Offer defaults from very good to very bad: this model keeps a very bad one as often as "
        "a fairly bad one, and those who leave it choose as if there had been no default."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        return [sensitivity(), *mixing_parameters(_STAYING, menus)]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        default = menus.default[np.arange(len(menus)), choices]
        return mixed(_STAYING, menus, given, _STAYING.probability(menus, choices, given), default)
