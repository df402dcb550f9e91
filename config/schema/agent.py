"""The `agent` section of a study file."""

import math
from typing import Annotated, Literal

from pydantic import Field

from metrochoice.config.schema.fields import (
    Magnitude,
    Name,
    Number,
    Pause,
    Probability,
    Seconds,
    Section,
    as_list,
)

Values = str | dict[Name, Number]
Spread = Annotated[float, Field(ge=0, le=1)]
Ratio = Annotated[float, Field(ge=0.05, le=50)]


class Variation(Section):
    """Standard deviations between pilot participants: of values, and of two log factors."""

    values: Annotated[float, Field(ge=0, le=1e6)] = 0
    thresholds: Spread = 0
    time: Spread = 0


class AnyAgent(Section):
    """What can be said of an agent of any model."""

    status_quo: Annotated[float, Field(gt=0, le=2)] | None = None
    cycle: Annotated[float, Field(ge=-20, le=20)] = 0
    lapse: Probability = 0
    lapse_time: Seconds = 2
    side_bias: Annotated[float, Field(ge=-1, le=1)] = 0
    vary: Variation = Variation()
    menu_rule: Name = "algorithm"
    menu_share: Probability = 1
    menu_parameters: dict[Name, Number | dict[Name, Number]] = Field(default_factory=dict)
    menu_lapse: Probability = 0
    menu_speed: Ratio | Annotated[list[Ratio], Field(min_length=2, max_length=2)] = 1.0
    ignore_default: Probability = 0
    rating_noise: Spread = 0.05
    rating_error: Spread = 0
    rating_curve: Annotated[float, Field(ge=0.1, le=10)] = 1
    screen_aversion: Annotated[float, Field(ge=0, le=8)] = 0

    @property
    def menu_speeds(self) -> list[float]:
        """Everyone's `menu_speed`, or the ends of its range."""
        return as_list(self.menu_speed)

    @property
    def typical_speed(self) -> float:
        """The middle of `menu_speed`, on a log scale."""
        return math.sqrt(self.menu_speeds[0] * self.menu_speeds[-1])


class Ddm(AnyAgent):
    model: Literal["ddm"]
    values: Values | None = None
    accept: Magnitude = 1
    reject: Magnitude = 1
    noise: Magnitude = 1
    non_decision: Pause = 0


class Ou(AnyAgent):
    model: Literal["ou"]
    values: Values | None = None
    leak: Probability = 0
    drift: Number | Annotated[list[Number], Field(min_length=1)] = 0.1
    urgency: Number = 0
    noise: Magnitude = 0.3
    threshold: Magnitude = 1
    step: Annotated[float, Field(ge=1e-4, le=60)] = 0.02
    non_decision: Pause = 0


class TimedByTable(AnyAgent):
    mean_rt: Seconds | dict[Name, dict[Name, Seconds]] = 1.0
    rt_cv: Annotated[float, Field(ge=0, le=2)] = 0.5


class Kernel(TimedByTable):
    model: Literal["kernel"]
    rho: dict[Name, dict[Name, Probability]]


class Luce(TimedByTable):
    model: Literal["luce"]
    values: Values | None = None


class Empirical(AnyAgent):
    model: Literal["empirical"]
    file: str
    participant: str | None = None


AgentSpec = Annotated[Ddm | Ou | Kernel | Luce | Empirical, Field(discriminator="model")]
