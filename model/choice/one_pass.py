"""One pass through the menu, keeping the winner of each comparison (Russo and Rosen, 1975)."""

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice.acceptance import fill_acceptance
from metrochoice.model.choice.orders import BATCH, Orders, batches, order_table
from metrochoice.model.choice_model import ByTrial, ChoiceModel, Parameter, sensitivity
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus
from metrochoice.model.special import padded


@compiled
def _survives(
    worth: Floats, sizes: Indices, status_quo: Vector, orders: Orders, starts: Indices
) -> Floats:
    """Return each alternative's chance of being the incumbent at the end, of shape (T, W)."""
    width, result = worth.shape[1], np.zeros(worth.shape)
    own, accepts = np.empty((width, width)), np.zeros((width, width, BATCH))
    held, total, taken = np.empty((width, BATCH)), np.empty((width, BATCH)), np.empty(BATCH)
    for trials in batches(sizes):
        size, length = sizes[trials[0]], padded(len(trials))
        for k, t in enumerate(trials):
            fill_acceptance(worth[t, :size], status_quo[t], 1.0, own)
            for j in range(size):
                for i in range(size):
                    accepts[j, i, k] = own[j, i]
        total[:size] = 0.0
        for row in range(starts[size], starts[size + 1]):
            for step in range(size):
                proposal = orders[step, row]
                for k in range(length):
                    taken[k] = step == 0
                for earlier in range(step):
                    incumbent = orders[earlier, row]
                    for k in range(length):
                        lost = held[incumbent, k] * accepts[incumbent, proposal, k]
                        held[incumbent, k] -= lost
                        taken[k] += lost
                for k in range(length):
                    held[proposal, k] = taken[k]
            for item in range(size):
                for k in range(length):
                    total[item, k] += held[item, k]
        for k, t in enumerate(trials):
            for item in range(size):
                result[t, item] = total[item, k] / (starts[size + 1] - starts[size])
    return result


class OnePass(ChoiceModel):
    """The algorithm's comparisons, with each alternative offered once, in a random order."""

    name = "one_pass"
    freedoms = "lapse", "start", "size"
    summary = "Each alternative is compared once with the best so far, in a random order."
    signature = (
        "Use large menus with one outstanding alternative, under short deadlines: one pass always "
        "meets it, but can lose it in any later comparison. With ample time, timed_pass is nearly "
        "the same model, so do not expect to tell those two apart."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        in_menus = menus.sizes > 2
        return [sensitivity(), Parameter("status_quo", 0.9, 0.01, 1, trials=in_menus, simplest=1)]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        return np.asarray(self.probabilities(menus, given)[np.arange(len(menus)), choices])

    def probabilities(self, menus: Menus, given: ByTrial) -> Floats:
        worth, orders = menus.values * given["beta"][:, None], order_table(menus.values.shape[1])
        status_quo = np.where(menus.sizes > 2, given["status_quo"], 1.0)
        return _survives(worth, menus.sizes, status_quo, *orders)
