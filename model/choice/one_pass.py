"""One pass through the menu, keeping the winner of each comparison (Russo and Rosen, 1975)."""

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice.acceptance import fill_acceptance, lump
from metrochoice.model.choice.orders import Orders, order_table
from metrochoice.model.choice_model import ByTrial, ChoiceModel, Parameter, sensitivity
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus


@compiled
def _survives(
    worth: Floats,
    sizes: Indices,
    choices: Indices,
    status_quo: Vector,
    orders: Orders,
    starts: Indices,
) -> Vector:
    width, result = worth.shape[1], np.zeros(len(sizes))
    levels, counts, state = np.empty(width), np.empty(width), np.empty(width, dtype=np.int64)
    accepts, held = np.empty((width, width)), np.empty(width)
    for t in range(len(sizes)):
        size, choice = sizes[t], choices[t]
        states = lump(worth[t, :size], levels, counts, state)
        fill_acceptance(levels[:states], status_quo[t], 1.0, accepts)
        for row in range(starts[size], starts[size + 1]):
            held[:states] = 0.0
            held[state[orders[0, row]]], step, taken = 1.0, 0, 1.0
            while orders[step, row] != choice:  # follow the incumbent until the choice is offered
                step += 1
                proposal, taken = state[orders[step, row]], 0.0
                for level in range(states):
                    lost = held[level] * accepts[level, proposal]
                    held[level] -= lost
                    taken += lost
                held[proposal] += taken
            for later in range(step + 1, size):
                taken *= 1 - accepts[state[choice], state[orders[later, row]]]
            result[t] += taken
        result[t] /= starts[size + 1] - starts[size]
    return result


class OnePass(ChoiceModel):
    """The algorithm's comparisons, with each alternative offered once, in a random order."""

    name = "one_pass"
    freedoms = "lapse", "start", "size"
    summary = "Each alternative is compared once with the best so far, in a random order."
    signature = (
        "Use large menus with one outstanding alternative, under short and long deadlines: one "
        "pass meets it exactly once, and more time adds no comparisons."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        in_menus = menus.sizes > 2
        return [sensitivity(), Parameter("status_quo", 0.9, 0.01, 1, trials=in_menus, simplest=1)]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        worth, orders = menus.values * given["beta"][:, None], order_table(menus.values.shape[1])
        status_quo = np.where(menus.sizes > 2, given["status_quo"], 1.0)
        return _survives(worth, menus.sizes, choices, status_quo, *orders)
