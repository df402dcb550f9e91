"""The rule by which a study's agent answers menus, and that rule's parameters."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from metrochoice.config.errors import StudyError, suggest
from metrochoice.config.files.numbers import parse_number
from metrochoice.config.schema.agent import AgentSpec
from metrochoice.model.choice import GIVEN_LOOKS, MODELS
from metrochoice.model.choice.freedoms import mixing_parameters, value_parameters
from metrochoice.model.choice_model import ChoiceModel, Parameter, TimedModel
from metrochoice.model.menus import Menus, Scanpaths

PLAIN_RULES = ("algorithm", "best", "luce", "uniform")
MODEL_RULES = MODELS | GIVEN_LOOKS
_NO_LIMIT = "none"
_PLACE = "agent", "menu_parameters"


def parameter_ranges(model: ChoiceModel) -> dict[str, tuple[float, float]]:
    """Return the widest bounds of each parameter that the model can have in a study's menus."""
    menus = Menus.of([[0.0] * 100, [0.0] * 3, [0.0] * 2], deadline=np.array([0.1, np.nan, np.nan]))
    menus = replace(menus, held=menus.sizes == 2, cues={"default": menus.shown * 1.0})
    menus = replace(menus, looks=Scanpaths.of([[0]] * 3, 100, [[1.0]] * 3))
    found: list[Parameter] = [*model.parameters(menus), *value_parameters(model, menus)]
    found += mixing_parameters(model, menus)
    found += model.timed_parameters(menus) if isinstance(model, TimedModel) else ()
    # A fit seeks `stay` on a log scale, which has no 0. An agent needs no such bound.
    found = [replace(one, low=0) if one.name == "stay" else one for one in found]
    return {
        one.name: (max(p.low for p in same), min(p.high for p in same))
        for one in found
        if one.name != "aversion" and (same := [p for p in found if p.name == one.name])
    }


def check_menu_rule(spec: AgentSpec, limits: Iterable[float | None]) -> None:
    """Refuse an unknown rule, and parameters that it lacks or cannot take at `limits`."""
    rule, rules = spec.menu_rule, (*PLAIN_RULES, *MODEL_RULES)
    if rule not in rules:
        raise StudyError(("agent", "menu_rule"), f"there is no '{rule}'. {suggest(rule, rules)}")
    ranges = parameter_ranges(MODEL_RULES[rule]) if rule in MODEL_RULES else {}
    for name, given in spec.menu_parameters.items():
        if name not in ranges:
            cure = suggest(name, ranges) if ranges else "Remove it, or name a model as menu_rule."
            raise StudyError((*_PLACE, name), f"the rule '{rule}' has no '{name}'. {cure}")
        low, high = ranges[name]
        for limit, value in (given if isinstance(given, dict) else {_NO_LIMIT: given}).items():
            if limit != _NO_LIMIT and parse_number(limit) is None:
                cure = f"Write a time limit in seconds, or {_NO_LIMIT}."
                raise StudyError((*_PLACE, name), f"'{limit}' is not a time limit. {cure}")
            if not low <= value <= high:
                raise StudyError((*_PLACE, name), f"give a number from {low:g} to {high:g}.")
    for seconds in limits:
        settings_at(spec, seconds)


def settings_at(spec: AgentSpec, limit: float | None) -> dict[str, float]:
    """Return the rule's parameters for menus with a time limit, in seconds, or with none."""
    settings = {}
    for name, given in spec.menu_parameters.items():
        if isinstance(given, dict):
            by_limit = {parse_number(key): value for key, value in given.items()}
            if limit not in by_limit:
                key = f"{limit:g}" if limit else _NO_LIMIT
                message = f"it has no value for the time limit of some menus. Add one for {key}."
                raise StudyError((*_PLACE, name), message)
            settings[name] = by_limit[limit]
        else:
            settings[name] = given
    return settings
