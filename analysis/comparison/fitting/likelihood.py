"""One model's likelihood for one person's trials, as a function of a vector of numbers.

A trial depends on one copy of each parameter, so a single finite difference in a parameter gives
every trial's score for all of its copies.

A model that `LearnsFromPairTimes` is fitted to each pair's time as well, given its choice. That
term is in `log_scores` and `likelihood`, and never in `ranked_scores`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metrochoice.analysis.comparison.fitting.adjusted_values import CURVATURE, bending
from metrochoice.analysis.comparison.fitting.trials import Labels, Trials
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.statistics.optimiser import Box, Evaluation, Likelihood, Point
from metrochoice.config.errors import InputError
from metrochoice.model.arrays import Flags, Floats, Indices, Matrix, Vector
from metrochoice.model.choice import freedoms
from metrochoice.model.choice_model import (
    ByTrial,
    ChoiceModel,
    LearnsFromPairTimes,
    Parameter,
    TimedModel,
)
from metrochoice.model.menus import Menus

SMOOTHING = 0.001
"""The weight of a uniform guess in every prediction that is scored."""

_STRAY = Parameter("stray", 0.01, 1e-4, 0.5)
"""The share of answers that are guesses at a time of their own, in every model of times."""

_OTHER_CURVATURE = replace(CURVATURE, name="curvature_of_adjusted_values")
"""For a model that has a `curvature` of its own."""

NUISANCES = (_STRAY.name,)
"""Parameters that every fit allows for, and that nobody studies."""

_STRAY_MEDIAN = 2.0
_PRIOR_SD = 2.0
_DAMPING = 0.01
_DIFFERENCE = 1e-6
_FLOOR = 1e-300

Splitter = Callable[[Parameter], Labels | None]


@dataclass(frozen=True, eq=False)
class Coordinate:
    """One copy of a parameter, for the trials of one `label`. `size` restores the values' unit."""

    name: str
    parameter: Parameter
    label: str
    size: float
    is_weight: bool = False


class _Scored(NamedTuple):
    """The steps from the `natural` parameters to the trials' log scores."""

    natural: Vector
    given: dict[str, Vector]
    menus: Menus
    own: Vector
    logs: Vector


class _Deferred:
    """An `Evaluation` whose slopes wait until they are read. A search rejects a point in four."""

    def __init__(
        self, at: Vector, log_likelihood: float, slopes: Callable[[], tuple[Vector, Matrix]]
    ) -> None:
        self.at, self.log_likelihood, self._find = at, log_likelihood, slopes

    @cached_property
    def _slopes(self) -> tuple[Vector, Matrix]:
        return self._find()

    @property
    def gradient(self) -> Vector:
        return self._slopes[0]

    @property
    def curvature(self) -> Matrix:
        return self._slopes[1]


def _check_finite(total: float) -> None:
    if not math.isfinite(total):
        raise ArithmeticError("the model gave a probability that is not a number")


def _pair_parameters(model: ChoiceModel, trials: Trials) -> list[Parameter]:
    """Return what the times of pairs add to a fit of choices, which for most models is nothing."""
    if not (isinstance(model, LearnsFromPairTimes) and (timed := trials.timed_pairs).any()):
        return []
    return [*model.pair_parameters(trials.menus, timed), replace(_STRAY, trials=timed)]


def all_parameters(model: ChoiceModel, trials: Trials, *, timed: bool) -> list[Parameter]:
    """Return a model's own parameters, and those that the fit adds, with any curvature last."""
    menus = trials.menus
    if timed:
        assert isinstance(model, TimedModel)
        own = [*model.timed_parameters(menus), _STRAY]
    else:
        own = [*model.parameters(menus), *freedoms.mixing_parameters(model, menus)]
        of_pairs = {one.name: one for one in _pair_parameters(model, trials)}
        own = [of_pairs.pop(one.name, one) for one in own]
        own += of_pairs.values()
    bend = _OTHER_CURVATURE if any(one.name == CURVATURE.name for one in own) else CURVATURE
    return own + freedoms.value_parameters(model, menus) + [bend] * trials.adjusted


def _check_names(model: ChoiceModel, names: Sequence[str]) -> None:
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"The model '{model.name}' has two parameters called '{twice[0]}'. Rename yours: the "
            "fit adds 'stray' with times, a 'bonus_' for each cue, a weight for each attribute, "
            "and the parameters of the model's freedoms."
        )


class Problem:
    """`split` gives the labels by which a parameter has copies; by default, the conditions.

    Where values are estimated, they take over the scale of the first parameter that has one, whose
    copy with most trials is then 1, unless `anchored` is false.
    """

    def __init__(
        self,
        model: ChoiceModel,
        trials: Trials,
        *,
        timed: bool = False,
        split: Splitter | None = None,
        anchored: bool = True,
    ) -> None:
        self.model, self.trials, self.timed = model, trials, timed
        self.coordinates: list[Coordinate] = []
        self._constants: dict[str, float] = {}
        self.copies: dict[str, Indices] = {}
        self.anchor: str | None = None
        parameters = all_parameters(model, trials, timed=timed)
        _check_names(model, [*(one.name for one in parameters), *trials.weights])
        self._bend = parameters[-1].name if trials.adjusted else None
        self._bent = bending(trials.menus) if trials.adjusted else None
        for parameter in parameters:
            by_condition = trials.conditions if parameter.by_condition else None
            self._add(parameter, split(parameter) if split else by_condition, anchored)
        self.weights = len(self.coordinates) + np.arange(len(trials.weights))
        for column, name in enumerate(trials.weights):
            alone = np.eye(len(trials.weights))[column]
            size = 1.0 if trials.free else 1 / trials.spread(trials.weighted(alone))
            weight = Parameter(name, 0, -30, 30, step=1.5)
            self.coordinates.append(Coordinate(name, weight, "", size, is_weight=True))

        own = [coordinate.parameter for coordinate in self.coordinates]
        self._logged = np.array([one.low > 0 for one in own], dtype=bool)
        self._step = np.array([one.step for one in own])
        self._size = np.array([coordinate.size for coordinate in self.coordinates])
        self.centre = self.internal([one.start for one in own])
        low, high = (self.internal([getattr(one, end) for one in own]) for end in ("low", "high"))
        self.box = Box(low, high, _DAMPING)
        self.simplest = self.internal([math.nan if p.simplest is None else p.simplest for p in own])
        self._precision = np.full(len(own), _PRIOR_SD**-2)
        self._precision[self.weights] = 1
        mixing = [_STRAY] if timed else freedoms.mixing_parameters(model, trials.menus)
        self._mixing = [one.name for one in mixing if one.name in self.copies]
        self._costly = [name for name in self.copies if name not in self._mixing]
        self._of_pairs = [] if timed else [one.name for one in _pair_parameters(model, trials)]
        self.has_densities = timed or bool(self._of_pairs)
        self._chose_default = trials.menus.default[np.arange(len(trials)), trials.choices]

    def _add(self, parameter: Parameter, labels: Labels | None, anchored: bool) -> None:
        trials, name = self.trials, parameter.name
        size = trials.scale ** {"none": 0, "value": 1, "per_value": -1}[parameter.unit]
        affected = np.ones(len(trials), bool) if parameter.trials is None else parameter.trials
        labels = np.full(len(trials), "") if labels is None else labels
        levels = sorted(set(labels[affected].tolist()), key=natural_order)
        several, constant = len(levels) > 1, parameter.start * size
        if parameter.low == parameter.high:
            levels = []
        elif (
            anchored and trials.weights and parameter.unit != "none" and levels and not self.anchor
        ):
            commonest = max(levels, key=lambda level: np.sum(affected & (labels == level)))
            self.anchor, constant = f"{name}[{commonest}]" if several else name, 1.0
            levels.remove(commonest)
        self._constants[name] = constant
        for level in levels:
            copies = self.copies.setdefault(name, np.full(len(trials), -1))
            copies[affected & (labels == level)] = len(self.coordinates)
            full_name = f"{name}[{level}]" if several else name
            self.coordinates.append(Coordinate(full_name, parameter, level, size))

    def internal(self, plain: Sequence[float] | Vector) -> Vector:
        """Return the point of the search for parameters in the units of `Parameter`."""
        numbers = np.asarray(plain, dtype=float)
        logs = np.log(np.where(self._logged, numbers, 1))
        return np.where(self._logged, logs, np.arcsinh(numbers / self._step))

    def natural(self, at: Vector) -> Vector:
        """Return the parameters at a point of the search, in the units of the data."""
        return np.asarray(self._size * np.where(self._logged, np.exp(at), self._step * np.sinh(at)))

    def start(self, among: Flags) -> Vector:
        """Return a point to search from, which depends on no choice outside `among`."""
        at, trials = self.centre.copy(), self.trials
        if trials.features is not None:
            weights = trials.rough_weights(among)
            at[self.weights] = np.arcsinh(weights / (self._size * self._step)[self.weights])
        at = self.box.clip(at)
        return self._scanned(at, among, list(self.copies) if self.timed else self._of_pairs[:1])

    def _scanned(self, at: Vector, among: Flags, names: Sequence[str]) -> Vector:
        """Move each parameter in coarse steps. If all times seem stray, no slope leads to them."""
        for name in names:
            moved = np.isin(np.arange(len(at)), self.copies[name]) & (name != _STRAY.name)
            options = [self.box.clip(at + shift * moved) for shift in (0, -1.5, -0.5, 0.5, 1.5)]
            logs = [self.log_scores(self.natural(one))[among].sum() for one in options]
            gains = np.array(logs) - logs[0]
            at = options[gains.argmax()] if gains.max() > 0.05 * among.sum() else at
        return at

    @cached_property
    def _sources(self) -> tuple[Indices, Vector]:
        """Return where each trial's parameters are, among the coordinates and these constants."""
        count, constants = len(self.coordinates), self._constants
        table = np.repeat(count + np.arange(len(constants))[:, None], len(self.trials), axis=1)
        for row, name in zip(table, constants, strict=True):
            if name in self.copies:
                np.copyto(row, self.copies[name], where=self.copies[name] >= 0)
        return table, np.array(list(constants.values()), dtype=float)

    def given(self, natural: Vector) -> dict[str, Vector]:
        """Return the parameters of every trial."""
        table, constants = self._sources
        return dict(zip(self._constants, np.concatenate((natural, constants))[table], strict=True))

    def menus(self, natural: Vector, given: ByTrial) -> Menus:
        """Return the menus, with whatever is estimated of their values."""
        trials = self.trials
        if trials.features is not None:
            return trials.menus.with_values(trials.weighted(natural[self.weights]))
        return self._bent(given[self._bend][0]) if self._bend and self._bent else trials.menus

    def probabilities(self, natural: Vector, rows: Indices) -> Floats:
        """Return the probability of every alternative in some trials, of shape (rows, W)."""
        menus = self.menus(natural, given := self.given(natural)).take(rows)
        own = {name: column[rows] for name, column in given.items()}
        return freedoms.full_probabilities(self.model, menus, own)

    def _own(self, menus: Menus, given: ByTrial) -> Vector:
        """Return what the model itself gives each trial. This is the costly step."""
        model, trials = self.model, self.trials
        seen = freedoms.as_seen(model, menus, given)
        if self.timed:
            assert isinstance(model, TimedModel)
            found = model.density(seen, trials.choices, trials.times, given)
        else:
            found = model.probability(seen, trials.choices, given)
        if np.shape(found) != trials.choices.shape:
            raise ArithmeticError(
                f"the model gave an array of shape {np.shape(found)}, not a number for each trial"
            )
        return found

    @cached_property
    def _stray_density(self) -> Vector:
        menus = self.trials.menus
        density = _STRAY_MEDIAN / (_STRAY_MEDIAN + self.trials.times) ** 2 / menus.sizes
        return np.asarray(density * (1 + np.nan_to_num(_STRAY_MEDIAN / menus.respond_by)))

    def _logs(self, own: Floats, given: ByTrial, smoothing: float) -> Floats:
        """Return the log scores, (..., T), for one or more results of `_own`."""
        menus = self.trials.menus
        found: Floats
        if self.timed:
            found = own + given[_STRAY.name] * (self._stray_density - own)
        else:
            found = freedoms.mixed(self.model, menus, given, own, self._chose_default)
            if smoothing:
                found = found + smoothing * (1 / menus.sizes - found)
        return np.log(np.maximum(found, _FLOOR))

    @cached_property
    def _pairs(self) -> Trials:
        return self.trials.take(self.trials.timed_pairs)

    def _pair_logs(self, menus: Menus, given: ByTrial) -> Vector | float:
        """Return the log density of each pair's time, given its choice, and 0 for other trials."""
        if not self._of_pairs:
            return 0.0
        assert isinstance(self.model, LearnsFromPairTimes)
        rows, pairs, logs = self.trials.timed_pairs, self._pairs, np.zeros(len(menus))
        own = {name: column[rows] for name, column in given.items()}
        valued = replace(pairs.menus, values=menus.values[rows])
        found = self.model.pair_density(valued, pairs.choices, pairs.times, own)
        logs[rows] = np.log(found + own[_STRAY.name] * (2 * self._stray_density[rows] - found))
        return logs

    def log_scores(self, natural: Vector, smoothing: float = 0) -> Vector:
        """Return the log probability, or log density, of all that is fitted in each trial."""
        return self._scored(natural, smoothing).logs

    def ranked_scores(self, natural: Vector, smoothing: float = 0) -> Vector:
        """Return the part of `log_scores` that all models have, and by which they are compared."""
        menus = self.menus(natural, given := self.given(natural))
        return self._logs(self._own(menus, given), given, smoothing)

    def ranked_height(self, peak: Point) -> float:
        """Return the sum of `ranked_scores` at a maximum of the likelihood."""
        if not self._of_pairs:
            return peak.log_likelihood
        return float(self.ranked_scores(self.natural(peak.at)).sum())

    @cached_property
    def _moves(self) -> tuple[Indices, Flags]:
        """Return which row of `_moved` changes each coordinate, and in which trials it acts."""
        names, numbers = self._costly + self._mixing, np.arange(len(self.coordinates))
        rows, acts = np.empty_like(numbers), np.ones((len(numbers), len(self.trials)), dtype=bool)
        rows[self.weights] = len(names) + np.arange(len(self.weights))
        for k, one in enumerate(self.coordinates):
            if not one.is_weight:
                rows[k], acts[k] = (
                    names.index(one.parameter.name),
                    self.copies[one.parameter.name] == k,
                )
        return rows, acts

    def _moved(self, here: _Scored, shifted: Vector, smoothing: float) -> Floats:
        """Return the log scores with each parameter, and then each weight, shifted in turn."""
        given, others = here.given, self.given(shifted)
        cases = []
        for name in self._costly:
            moved = given | {name: others[name]}
            cases.append(
                (self.menus(here.natural, moved) if name == self._bend else here.menus, moved)
            )
        own = np.array([self._own(*case) for case in cases]).reshape(-1, len(self.trials))
        parts = [self._logs(own, given, smoothing)]
        for name in self._mixing:
            cases.append((here.menus, moved := given | {name: others[name]}))
            parts.append(self._logs(here.own[None], moved, smoothing))
        for weight in self.weights:
            weighted = np.where(np.arange(len(shifted)) == weight, shifted, here.natural)
            cases.append((valued := self.menus(weighted, given), given))
            parts.append(self._logs(self._own(valued, given)[None], given, smoothing))
        logs = np.concatenate(parts)
        return logs + [self._pair_logs(*case) for case in cases] if self._of_pairs else logs

    def _scored(self, natural: Vector, smoothing: float) -> _Scored:
        menus = self.menus(natural, given := self.given(natural))
        logs = self._logs(own := self._own(menus, given), given, smoothing)
        return _Scored(natural, given, menus, own, logs + self._pair_logs(menus, given))

    def likelihood(self, among: Flags | None = None, *, cautious: bool = False) -> Likelihood:
        """Return what `maximise` needs. A `cautious` fit is smoothed, and has a weak prior."""
        trials = slice(None) if among is None else np.flatnonzero(among)
        precision, smoothing = self._precision * cautious, SMOOTHING * cautious
        (rows, acts), prior = self._moves, np.diag(precision)
        acts = acts[:, trials]

        def evaluate(at: Vector, box: Box) -> Evaluation:
            here, pull = self._scored(self.natural(at), smoothing), precision * (self.centre - at)
            height = float(here.logs[trials].sum() + pull @ (at - self.centre) / 2)

            def slopes() -> tuple[Vector, Matrix]:
                steps = np.where(at + _DIFFERENCE > self.box.high, -_DIFFERENCE, _DIFFERENCE)
                changes = self._moved(here, self.natural(at + steps), smoothing) - here.logs
                scores = changes[:, trials][rows] * acts / steps[:, None]
                _check_finite((gradient := scores.sum(axis=1) + pull).sum())
                return gradient, scores @ scores.T + prior

            _check_finite(height)
            return _Deferred(at, height, slopes)

        return evaluate
