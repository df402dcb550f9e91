"""The keys of a study file.

Checks that span several keys are in `config/design.py` and `config/block_checks.py`.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from metrochoice.config import limits
from metrochoice.config.schema.agent import AgentSpec
from metrochoice.config.schema.blocks import ChainBlock, MenuBlock, PairsBlock, RatingBlock
from metrochoice.config.schema.devices import Devices
from metrochoice.config.schema.display import DisplaySection
from metrochoice.config.schema.fields import (
    Magnitude,
    Name,
    Pause,
    Probability,
    Seconds,
    Section,
    refuse,
)
from metrochoice.config.schema.forms import FormBlock, QuizBlock
from metrochoice.config.schema.keys import Keys
from metrochoice.config.schema.online import Online
from metrochoice.config.schema.texts import Text

STUDY_FORMAT = 1

Money = Annotated[float, Field(ge=0, le=1e9)]


class Timing(Section):
    gap: Pause = 0.3
    jitter: Pause = 0
    fixation: Pause = 0
    response_window: Seconds | None = None
    ready: Pause = 1.0
    feedback: Pause = 1.0
    countdown: bool = True


class Exploration(Section):
    distance: Name | Annotated[list[Name], Field(min_length=1)] | None = None
    graph: list[Annotated[list[Name], Field(min_length=2, max_length=2)]] | None = None
    matrix: dict[Name, dict[Name, Probability]] | None = None
    aversion: Annotated[float, Field(ge=0, le=100)] = 1

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if sum(rule is not None for rule in (self.distance, self.graph, self.matrix)) != 1:
            raise refuse("give exactly one of distance, graph and matrix, or write 'uniform'.")
        if self.matrix is not None and self.aversion != 1:
            raise refuse("aversion has no effect on a matrix. Remove it.", "aversion")
        return self


class Payment(Section):
    """Payment in money. `prize` and `chance` name stimulus columns."""

    currency: Annotated[str, Field(max_length=10)] = ""
    decimals: Annotated[int, Field(ge=0, le=4)] = 2
    fee: Money = 0
    prize: Name | None = None
    chance: Name | None = None
    rate: Magnitude = 1
    endowment: Money | None = None
    blocks: list[Name] | None = None

    @model_validator(mode="after")
    def _of_a_prize(self) -> Self:
        for key, given in (("chance", self.chance), ("rate", self.rate != 1)):
            if given and not self.prize:
                raise refuse("this applies to a prize. Name its column under prize.", key)
        return self


Block = Annotated[
    PairsBlock | ChainBlock | MenuBlock | RatingBlock | FormBlock | QuizBlock,
    Field(discriminator="kind"),
]


class StudySpec(Section):
    """A whole study file."""

    format: Annotated[int, Field(ge=1)] = STUDY_FORMAT
    name: Name | None = None
    stimuli: str | list[Name | dict[Name, str]]
    encoding: str | None = None
    truth: Name | None = None
    exploration: Literal["uniform"] | Exploration = "uniform"
    first: Literal["uniform"] | dict[Name, Probability] = "uniform"
    last_comparison: Literal["discard", "keep"] = "discard"
    keys: Keys = Keys()
    timing: Timing = Timing()
    display: DisplaySection = DisplaySection()
    devices: Devices = Devices()
    text: Text = Text()
    counterbalance: bool | list[Name] = False
    groups: Annotated[list[Name], Field(min_length=2, max_length=100)] | None = None
    values_from: Name | Annotated[list[Name], Field(min_length=1)] | None = None
    payment: bool | Payment = False
    blocks: Annotated[list[Block], Field(min_length=1, max_length=limits.BLOCKS)]
    agent: AgentSpec | None = None
    online: Online = Field(default=Online(), exclude=True)

    @model_validator(mode="after")
    def _free_key(self) -> Self:
        keys, tracker = self.keys, self.devices.eye_tracker
        if tracker and tracker.recalibrate in (keys.next, keys.quit, keys.agree, keys.decline):
            fault = f"the key '{tracker.recalibrate}' has another job on pages of text"
            raise refuse(f"{fault}. Give the eye_tracker another, under recalibrate.", "devices")
        return self
