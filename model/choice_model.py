"""What a model of choice must offer to be fitted, scored and simulated."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from metrochoice.model.arrays import Flags, Floats, Indices, Vector
from metrochoice.model.menus import Menus

ByTrial = Mapping[str, Vector]
"""Each parameter's value in each trial, by name."""


@dataclass(frozen=True, eq=False)
class Parameter:
    """A number to estimate.

    Attributes:
        name: Its key in `given`, and its name in the results.
        start: A plausible value, from which the search starts.
        low: The least value allowed.
        high: The greatest value allowed.
        unit: `value` if it is in the unit of the values, `per_value` if in one over that, and
            otherwise `none`. With either of the first two, `start`, `low` and `high` are for values
            that have a standard deviation of 1 within a menu.
        by_condition: Estimate one for each time limit, and another for pairs.
        trials: Which trials it affects, of shape (T,), or None for all.
        step: The search is on a log scale. If `low` is not positive, it is linear within `step` of
            0.
        simplest: A value at which the model becomes a simpler one. A second search starts there.
        by_block: In pooling, let it differ between blocks, as any does that is `by_condition`.
        is_sensitivity: It makes higher values likelier. Pooling then takes it to be positive, and
            is withheld if people choose the lower values.

    Raises:
        ValueError: Unless low ≤ start ≤ high, all are finite, and `step` is positive. A
            sensitivity needs a positive `start` too.
    """

    name: str
    start: float
    low: float
    high: float
    unit: Literal["none", "value", "per_value"] = "none"
    by_condition: bool = False
    trials: Flags | None = None
    step: float = 1.0
    simplest: float | None = None
    by_block: bool = False
    is_sensitivity: bool = False

    def __post_init__(self) -> None:
        if not (-np.inf < self.low <= self.start <= self.high < np.inf and self.step > 0):
            raise ValueError(f"'{self.name}' needs finite low ≤ start ≤ high, and a positive step")
        if self.is_sensitivity and self.start <= 0:
            raise ValueError(f"'{self.name}' is a sensitivity, and needs a positive start")


def sensitivity(*, by_condition: bool = True) -> Parameter:
    """Return `beta`, by which values are multiplied."""
    return Parameter(
        "beta",
        1.5,
        -1000,
        1000,
        "per_value",
        by_condition,
        step=0.25,
        by_block=True,
        is_sensitivity=True,
    )


class ChoiceModel(ABC):
    """A model of choice among several alternatives, which `compare` can fit.

    Subclass it, set `name`, and write `parameters` and `probability`.

    Attributes:
        name: What the results call it.
        summary: A sentence about it, which the report prints.
        signature: What design would single it out, which the report prints in a tie.
        takes_bonuses: Let the fit add to the values a free multiple of each of the menus' cues,
            such as being the default.
        without_intervals: The names of parameters that get no limits for one person.
        freedoms: What the fit adds, as it does for the built-in rivals: any of `"lapse"`, for a
            share of guesses; `"start"`, for keeping a default with no search; and `"size"`, for
            sharper or flatter choices in larger menus. Name those that the model lacks.
        is_algorithm: It is a form of the algorithm, and not a rival, in the verdict.
        uses_looks: It reads `menus.looks`. It is then ranked with the other models that are given
            each trial's looks, and not with those of choices alone.
    """

    name: str
    summary: str = ""
    signature: str = ""
    takes_bonuses: bool = True
    without_intervals: tuple[str, ...] = ()
    freedoms: tuple[Literal["lapse", "start", "size"], ...] = ()
    is_algorithm: bool = False
    uses_looks: bool = False

    @abstractmethod
    def parameters(self, menus: Menus) -> Sequence[Parameter]:
        """Return the parameters to estimate.

        Args:
            menus: The trials that they are to explain.
        """

    @abstractmethod
    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        """Return the probability of one choice in each trial.

        Args:
            menus: The T trials.
            choices: The column of `menus.values` that is chosen in each trial, of shape (T,).
            given: Each parameter's value in each trial, by name, of shape (T,).

        Returns:
            Probabilities, of shape (T,).
        """

    def probabilities(self, menus: Menus, given: ByTrial) -> Floats:
        """Return the probability of every alternative in each trial.

        Args:
            menus: The T trials.
            given: Each parameter's value in each trial, by name, of shape (T,).

        Returns:
            Probabilities of shape (T, W), with 0 in the columns that a trial does not use.
        """
        columns = [
            self.probability(menus, np.minimum(column, menus.sizes - 1), given)
            for column in range(menus.values.shape[1])
        ]
        return np.asarray(np.column_stack(columns) * menus.shown)


class TimedModel(ChoiceModel):
    """A `ChoiceModel` that also predicts when a person answers, in trials with no `deadline`."""

    @abstractmethod
    def timed_parameters(self, menus: Menus) -> Sequence[Parameter]:
        """Return the parameters of `density`.

        Args:
            menus: The trials that they are to explain.
        """

    @abstractmethod
    def density(self, menus: Menus, choices: Indices, times: Vector, given: ByTrial) -> Vector:
        """Return the joint density of each trial's choice and time.

        Args:
            menus: The T trials.
            choices: The column of `menus.values` that is chosen in each trial, of shape (T,).
            times: The seconds that each answer took, of shape (T,).
            given: Each parameter's value in each trial, by name, of shape (T,).

        Returns:
            Densities per second, of shape (T,), given that the answer came by `respond_by`.
        """


class LearnsFromPairTimes(ChoiceModel):
    """A `ChoiceModel` whose fit also uses the times of pairs. It is scored on choices alone."""

    @abstractmethod
    def pair_parameters(self, menus: Menus, timed: Flags) -> Sequence[Parameter]:
        """Return the parameters that the times add. Each replaces any other of its name.

        The first is the scale of time, for which the fit tries several starts.

        Args:
            menus: All the T trials.
            timed: Which of them are pairs with a time, of shape (T,).
        """

    @abstractmethod
    def pair_density(self, pairs: Menus, choices: Indices, times: Vector, given: ByTrial) -> Vector:
        """Return the density of each pair's time, given its choice.

        Args:
            pairs: The P pairs that have a time.
            choices: The column of `pairs.values` that is chosen in each, of shape (P,).
            times: The seconds that each answer took, of shape (P,).
            given: Each parameter's value in each pair, by name, of shape (P,).

        Returns:
            Densities per second, of shape (P,), given that the answer came by `respond_by`.
        """
