"""What varies between people: each parameter's level, and its effects of time limit and block.

All are on scales with no bounds: the log of a positive parameter or a sensitivity, the log odds of
a share, and otherwise the parameter itself.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from scipy.special import expit, logit

from metrochoice.analysis.comparison.fitting.likelihood import Problem, all_parameters
from metrochoice.analysis.comparison.fitting.trials import Labels, Trials
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.model.arrays import Floats, Vector
from metrochoice.model.choice_model import ChoiceModel, Parameter

Scale = Literal["log", "log odds", "linear"]

_JOIN = "\x1f"


@dataclass(frozen=True)
class Effect:
    """A parameter's level; or, with a `factor`, how it differs between `level` and `reference`.

    The population's mean has a normal prior with `centre` and `width`, and its standard deviation a
    half-normal prior of half that width. Log odds are of the parameter's place between its
    `bounds`. A weight gives a value to an attribute, or is itself a free value.
    """

    name: str
    scale: Scale
    centre: float
    width: float
    factor: str = ""
    level: str = ""
    reference: str = ""
    is_weight: bool = False
    is_value: bool = False
    bounds: tuple[float, float] = (0, 1)

    def natural(self, numbers: Floats) -> Floats:
        """Return the parameter from its scale."""
        if self.scale == "log odds":
            return np.asarray(self.bounds[0] + np.ptp(self.bounds) * expit(numbers))
        return np.exp(numbers) if self.scale == "log" else numbers


def _level(parameter: Parameter, size: float) -> Effect:
    """A parameter's scale follows from its bounds and its unit."""
    if parameter.low >= 0 and parameter.high <= 2 and parameter.unit == "none":
        low, high = parameter.low, parameter.high
        centre = float(logit(np.clip((parameter.start - low) / (high - low), 0.01, 0.9)))
        return Effect(parameter.name, "log odds", centre, 3, bounds=(low, high))
    if parameter.low >= 0 or parameter.is_sensitivity:
        return Effect(parameter.name, "log", math.log((parameter.start or 0.1) * size), 3)
    return Effect(parameter.name, "linear", parameter.start * size, 3 * parameter.step * size)


class EffectsModel:
    """The effects of one model in one study, and each person's likelihood of them."""

    def __init__(self, model: ChoiceModel, people: Sequence[Trials], *, timed: bool) -> None:
        self._alone = len(all_parameters(model, people[0], timed=timed)) == 1
        self.problems = [
            Problem(model, one, timed=timed, split=partial(self._cells, one), anchored=False)
            for one in people
        ]
        self.effects: list[Effect] = []
        self._codes: dict[tuple[str, str], dict[int, float]] = {}
        self._scales: dict[str, Scale] = {}
        own = [one for problem in self.problems for one in problem.coordinates]
        self.anchor = next(
            (c.parameter.name for c in own if people[0].weights and c.parameter.unit != "none"),
            None,
        )
        for name in dict.fromkeys(one.parameter.name for one in own if not one.is_weight):
            copies = [one for one in own if one.parameter.name == name]
            level = _level(copies[0].parameter, float(np.median([one.size for one in copies])))
            self._add(level, sorted({one.label for one in copies}, key=natural_order))
        self._add_weights(people)
        sensitivities = {c.parameter.name for c in own if c.parameter.is_sensitivity}
        self.taken_as_positive = sorted(sensitivities & {one.name for one in self.effects})
        self._maps = [self._map(problem) for problem in self.problems]

    def _cells(self, trials: Trials, parameter: Parameter) -> Labels:
        """A model of one parameter has no other way to differ between time limits."""
        by_limit, nothing = parameter.by_condition or self._alone, np.full(len(trials), "")
        blocks = trials.blocks if by_limit or parameter.by_block else nothing
        return np.char.add(np.char.add(trials.conditions if by_limit else nothing, _JOIN), blocks)

    def _add(self, level: Effect, labels: Sequence[str]) -> None:
        """Effects are centred, and a block that only repeats the time limits has none."""
        self._scales[level.name] = level.scale
        columns, cells = [np.ones(len(labels))], [label.split(_JOIN) for label in labels]
        effects = [level]
        for place, factor in enumerate(("condition", "block")):
            reference, *others = sorted({cell[place] for cell in cells}, key=natural_order)
            for other in others:
                column = np.array([cell[place] == other for cell in cells], dtype=float)
                if np.linalg.matrix_rank([*columns, column]) > len(columns):
                    columns.append(column - column.mean())
                    effects.append(
                        Effect(
                            level.name, level.scale, 0, level.width / 2, factor, other, reference
                        )
                    )
        for effect, column in list(zip(effects, columns, strict=True))[level.name == self.anchor :]:
            for label, code in zip(labels, column, strict=True):
                self._codes.setdefault((level.name, label), {})[len(self.effects)] = code
            self.effects.append(effect)

    def _add_weights(self, people: Sequence[Trials]) -> None:
        """Every alternative has a free value, so that none is the reference."""
        own = [one for problem in self.problems for one in problem.coordinates if one.is_weight]
        names = [f"value[{item}]" for one in people if one.free for item in one.ids]
        for name in dict.fromkeys(names or [one.name for one in own]):
            size = float(np.median([one.size for one in own if one.name == name] or [1]))
            self._codes[name, ""], self._scales[name] = {len(self.effects): 1}, "linear"
            self.effects.append(
                Effect(name, "linear", 0, 3 * size, is_weight=True, is_value=bool(names))
            )

    def _map(self, problem: Problem) -> tuple[Floats, Floats, Floats, Vector, Vector]:
        matrix, trials = np.zeros((len(problem.coordinates), len(self.effects))), problem.trials
        for row, one in zip(matrix, problem.coordinates, strict=True):
            codes = self._codes.get((one.parameter.name, one.label), {})
            row[list(codes)] = list(codes.values())
            if one.is_weight and trials.free:
                row[list(self._codes[f"value[{trials.ids[0]}]", ""])] = -1
        scales = np.array([self._scales[one.parameter.name] for one in problem.coordinates])
        low, high = problem.natural(problem.box.low), problem.natural(problem.box.high)
        return matrix, scales == "log", scales == "log odds", low, high

    def loadings(self, person: int) -> Floats:
        """Return what turns effects into a person's parameters, on their unbounded scales."""
        return self._maps[person][0]

    def _bounded(self, person: int, sums: Floats) -> Floats:
        _, logged, shares, low, high = self._maps[person]
        found = np.where(
            logged,
            np.exp(sums.clip(max=300)),
            np.where(shares, low + (high - low) * expit(sums), sums),
        )
        return np.asarray(found.clip(low, high))

    def parameters(self, person: int, effects: Floats) -> Floats:
        """Return a person's parameters for effects of shape (..., effects), within their bounds."""
        return self._bounded(person, effects @ self.loadings(person).T)

    def scores_at(self, person: int, sums: Floats) -> Floats:
        """Return the trials' log likelihoods at each row of unbounded parameters."""
        problem = self.problems[person]
        scores = np.array([problem.log_scores(row) for row in self._bounded(person, sums)])
        if not np.isfinite(scores).all():
            raise ArithmeticError("the model gave a probability that is not a number")
        return scores

    def log_scores(self, person: int, effects: Floats) -> Floats:
        """Return the trials' log likelihoods at each row of `effects`, of shape (rows, T)."""
        return self.scores_at(person, effects @ self.loadings(person).T)
