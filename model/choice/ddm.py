"""The drift-diffusion model of pairs, in the form that partial pooling takes."""

from collections.abc import Callable

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice.response_times import NON_DECISION
from metrochoice.model.choice_model import ByTrial, Parameter, TimedModel, sensitivity
from metrochoice.model.menus import Menus
from metrochoice.model.wiener import hit_probability, passage_cdf, passage_density


def _passage(
    law: Callable[[Floats, Floats, float, float], Floats],
    menus: Menus,
    choices: Indices,
    times: Vector,
    given: ByTrial,
) -> Vector:
    """Apply one of `wiener`'s functions to the threshold of each trial's choice."""
    second, accept = choices == 1, given["accept"]
    reject = np.where(menus.held, given["reject"], accept)
    drift = given["beta"] * (menus.values[:, 1] - menus.values[:, 0]) * np.where(second, 1, -1)
    thresholds = np.where(second, accept + 1j * reject, reject + 1j * accept)
    found = np.empty(len(menus))
    for both in np.unique(thresholds):
        rows = thresholds == both
        found[rows] = law(times[rows], drift[rows], both.real, both.imag)
    return found


class PairDdm(TimedModel):
    """Evidence drifts at beta · Δv, with unit noise. With no incumbent, `reject` is `accept`."""

    name = "ddm"
    takes_bonuses = False

    def parameters(self, menus: Menus) -> list[Parameter]:
        return [
            sensitivity(),
            Parameter("accept", 1, 0.02, 50, by_condition=True),
            Parameter("reject", 1, 0.02, 50, by_condition=True, trials=menus.held),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        unused = np.zeros(len(menus))
        return _passage(lambda _, *rest: hit_probability(*rest), menus, choices, unused, given)

    def timed_parameters(self, menus: Menus) -> list[Parameter]:
        return [*self.parameters(menus), NON_DECISION]

    def density(self, menus: Menus, choices: Indices, times: Vector, given: ByTrial) -> Vector:
        delay, limited = given["non_decision"], np.isfinite(menus.respond_by)
        density = _passage(passage_density, menus, choices, times - delay, given)
        if not limited.any():
            return density
        limits = np.nan_to_num(menus.respond_by) - delay
        in_time = sum(
            _passage(passage_cdf, menus, c, limits, given) for c in (choices, 1 - choices)
        )
        return density / np.where(limited, np.maximum(in_time, 1e-6), 1)
