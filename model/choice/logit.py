"""The multinomial logit (Luce, 1959; McFadden, 1974), and its near relatives.

One mixes it with a uniform guess. Another applies it after divisive normalisation (Louie, Khaw and
Glimcher, 2013).
"""

import math

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice_model import ByTrial, ChoiceModel, Parameter, sensitivity
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus


@compiled
def _softmax_of(values: Floats, sizes: Indices, choices: Indices, beta: Vector) -> Vector:
    """Return each choice's share of exp(`beta` · value) in its menu."""
    result = np.empty(len(sizes))
    for t in range(len(sizes)):
        total = 0.0
        for item in range(sizes[t]):
            total += math.exp(beta[t] * (values[t, item] - values[t, choices[t]]))
        result[t] = 1 / total
    return result


class Logit(ChoiceModel):
    """P(i) ∝ exp(beta · v(i)), with one beta."""

    name = "logit"
    summary = "Choice in proportion to exp(beta × value), with one beta for all trials."
    signature = (
        "It is the limit of several other models, so it wins outright over none of those. More "
        "trials for each person narrow down how far people depart from it."
    )
    takes_bonuses = False

    def parameters(self, menus: Menus) -> list[Parameter]:
        return [sensitivity(by_condition=False)]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        return _softmax_of(menus.values, menus.sizes, choices, given["beta"])


class LogitByCondition(Logit):
    """The logit with the freedom that the other rivals have."""

    name = "logit_by_condition"
    freedoms = "lapse", "start", "size"
    summary = "The logit, with a beta for each time limit and a bonus for a default or a place."
    signature = (
        "It is a special case of logit_lapse and sticky, so it wins outright over neither. Against "
        "the algorithm and the searches, use short deadlines in large menus with one outstanding "
        "alternative: they often never meet it, whereas a logit weighs every alternative."
    )
    takes_bonuses = True

    def parameters(self, menus: Menus) -> list[Parameter]:
        return [sensitivity()]


class LogitLapse(ChoiceModel):
    """A share `lapse` of the choices are guesses."""

    name = "logit_lapse"
    freedoms = "start", "size"
    summary = "The logit, except that a share of the choices are guesses."
    signature = (
        "Put very poor alternatives in the menus, under short and long limits: only here can the "
        "share of guesses differ between them."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        lapse = Parameter("lapse", 0.05, 0, 1, by_condition=True, step=0.05, simplest=0)
        return [sensitivity(), lapse]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        attentive = _softmax_of(menus.values, menus.sizes, choices, given["beta"])
        return attentive + given["lapse"] * (1 / menus.sizes - attentive)


class Normalisation(ChoiceModel):
    """P(i) ∝ exp(v(i) / (sigma + weight · Σv)). If any value is negative, the least counts as 0."""

    name = "normalisation"
    freedoms = "lapse", "start", "size"
    summary = "A logit on values divided by sigma + weight × the sum of the menu's values."
    signature = (
        "Keep the two best alternatives fixed and vary the value of the others: only "
        "normalisation makes choice between the two less accurate as the rest improve."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        step = 0.05 / float(menus.sizes.mean())
        # Far from 0, the sum would swamp all differences, and the search would start on a plain.
        if 0 < (reach := 10 * float(menus.values.max() - menus.least)) < menus.least:
            step *= reach / menus.least
        return [
            Parameter("sigma", 0.6, 1e-3, 1e3, "value", by_condition=True),
            Parameter("weight", step / 2, 0, 100, step=step, simplest=0),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        total = (menus.values * menus.shown).sum(axis=1) - menus.sizes * menus.origins.clip(max=0)
        beta = 1 / (given["sigma"] + given["weight"] * total)
        return _softmax_of(menus.values, menus.sizes, choices, beta)
