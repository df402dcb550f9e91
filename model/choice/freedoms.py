"""The freedoms that a fit adds to a model, so that none wins by one that is not its own idea.

| Freedom | Parameters | Effect |
|---|---|---|
| bonus | `bonus_…`, for each condition | Adds to the value of a default or a place |
| size | `by_size` | Multiplies differences in value by a power of the menu's size |
| start | `stay`, for each condition, and `stay_by_size` | The default is kept with no search |
| lapse | `lapse` | A share of the choices are guesses |

The first two change the menus that the model sees, and the others change its probabilities. Here a
parameter that is not in `given` has no effect.
"""

import copy
from dataclasses import replace

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice_model import ByTrial, ChoiceModel, Parameter
from metrochoice.model.menus import Menus

_USUAL_SIZE = 4


def as_written(model: ChoiceModel) -> ChoiceModel:
    """Return the model with no `freedoms`."""
    plain = copy.copy(model)
    plain.freedoms = ()
    return plain


def _sizes_differ(sizes: Indices) -> bool:
    return len(np.unique(sizes[sizes > 2])) > 1


def _relative_size(menus: Menus) -> Vector:
    """Pairs are a condition apart, and need no allowance."""
    return np.where(menus.sizes > 2, menus.sizes / _USUAL_SIZE, 1.0)


def value_parameters(model: ChoiceModel, menus: Menus) -> list[Parameter]:
    """Return the parameters that `as_seen` applies.

    Each condition has its own bonus. One for all would be multiplied by each condition's `beta`,
    and force a default's pull to grow as choice sharpens.
    """
    found = [
        Parameter(f"bonus_{name}", 0, -20, 20, "value", True, np.asarray(cue.any(axis=1)), step=0.5)
        for name, cue in menus.cues.items()
        if model.takes_bonuses
    ]
    if "size" in model.freedoms and _sizes_differ(menus.sizes):
        found.append(Parameter("by_size", 0, -3, 3, trials=menus.sizes > 2, step=0.25))
    return found


def as_seen(model: ChoiceModel, menus: Menus, given: ByTrial) -> Menus:
    """Return the menus with the values that the model goes by. Their origin stays where it was."""
    values = menus.values
    if "size" in model.freedoms and "by_size" in given:
        factor = _relative_size(menus) ** given["by_size"]
        values = menus.least + (values - menus.least) * factor[:, None]
    for name, cue in menus.cues.items() if model.takes_bonuses else ():
        values = values + given[f"bonus_{name}"][:, None] * cue
    return menus if values is menus.values else replace(menus, values=values * menus.shown)


def mixing_parameters(model: ChoiceModel, menus: Menus) -> list[Parameter]:
    """Return the parameters that `mixed` applies."""
    found, started = [], np.asarray(menus.default.any(axis=1))
    if "start" in model.freedoms and started.any():
        found.append(Parameter("stay", 0.1, 1e-4, 1, by_condition=True, trials=started))
        if _sizes_differ(menus.sizes[started]):
            in_menus = started & (menus.sizes > 2)
            found.append(Parameter("stay_by_size", 0, -3, 3, trials=in_menus, step=0.5))
    if "lapse" in model.freedoms:
        found.append(Parameter("lapse", 0.02, 0, 1, step=0.02, simplest=0))
    return found


def mixed(
    model: ChoiceModel, menus: Menus, given: ByTrial, chances: Vector, default: Vector
) -> Vector:
    """Return the probability of one alternative in each trial, allowing for stays and lapses.

    `chances` is the model's own probability of it, and `default` its entry of `menus.default`.
    """
    if "start" in model.freedoms and "stay" in given:
        # At 1, this is a search whose rate is shared among the alternatives.
        stay = given["stay"] ** _relative_size(menus) ** -given.get("stay_by_size", np.zeros(1))
        chances = chances + stay * menus.default.any(axis=1) * (default - chances)
    if "lapse" in model.freedoms and "lapse" in given:
        chances = chances + given["lapse"] * (1 / menus.sizes - chances)
    return chances


def full_probabilities(model: ChoiceModel, menus: Menus, given: ByTrial) -> Floats:
    """Return the probability of every alternative, (T, W), with all the model's freedoms."""
    own = model.probabilities(as_seen(model, menus, given), given)
    columns = zip(own.T, menus.default.T, strict=True)
    return np.column_stack([mixed(model, menus, given, *one) for one in columns]) * menus.shown
