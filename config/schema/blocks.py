"""The keys of a block of choices or ratings."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from metrochoice.config import limits
from metrochoice.config.errors import listed
from metrochoice.config.menu_layouts import Layout
from metrochoice.config.schema.fields import (
    Count,
    Magnitude,
    Name,
    Number,
    Probability,
    Seconds,
    Section,
    as_list,
    refuse,
)
from metrochoice.config.schema.scales import Ends, Labels, Scale, checked_scale

Deadlines = Seconds | Annotated[list[Seconds], Field(min_length=1, max_length=100)]
Menu = Annotated[list[Name], Field(min_length=2)]
Size = Annotated[int, Field(ge=2, le=limits.ALTERNATIVES)]
Portion = Annotated[int, Field(ge=2, le=limits.POOL)]
Gap = Annotated[float, Field(ge=0, le=1e9)]
DEFAULT_RULES = ("random", "best", "worst")


class StopRule(Section):
    deadline: Deadlines | None = None
    comparisons: Annotated[int, Field(ge=1, le=limits.STEPS)] | None = None
    geometric: Probability | None = None
    poisson: Annotated[float, Field(ge=0, le=limits.STEPS)] | None = None
    pmf: Annotated[list[Probability], Field(min_length=1, max_length=limits.STEPS)] | None = None

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise refuse(f"give exactly one of: {listed(type(self).model_fields)}.")
        if self.geometric is not None and self.geometric > 1 - 1 / limits.STEPS:
            raise refuse(
                "this is the probability of going on, so a decision would all but never end. "
                f"Use at most {1 - 1 / limits.STEPS}.",
                "geometric",
            )
        return self


class Draw(Section):
    """How each person's alternatives come from the pool."""

    size: Size | Annotated[list[Size], Field(min_length=1, max_length=100)] | None = None
    sample: Portion | None = None
    top: Portion | None = None
    min_rating: Number | None = None
    rest: Annotated[int, Field(ge=0, le=limits.ALTERNATIVES)] = 0
    bottom: Annotated[int, Field(ge=1, le=limits.POOL)] | None = None
    spread: Gap | None = None
    gap: Gap | Annotated[list[Gap], Field(min_length=1, max_length=100)] | None = None
    tolerance: Gap | None = None
    subsets: Literal["all"] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum((bool(self.rest), self.gap is not None, bool(self.subsets))) > 1:
            raise refuse("give at most one of rest, gap and subsets.")
        if self.spread is not None and (self.rest or self.gap is not None or self.subsets):
            raise refuse("this does not go with rest, gap or subsets. Remove one.", "spread")
        if self.bottom and not 0 < self.rest <= self.bottom:
            cure = f"Give a rest of 1 to {self.bottom}, such as rest: 1."
            raise refuse(f"this is where the rest of a menu comes from. {cure}", "bottom")
        if self.rest and not self.top:
            raise refuse("these come from below the top few. Add top, such as top: 6.", "rest")
        if self.tolerance is not None and self.gap is None:
            raise refuse("this applies only to a gap. Add gap, or remove it.", "tolerance")
        for key in ("size", "gap"):
            if len(set(given := as_list(getattr(self, key)))) < len(given):
                raise refuse("a number is listed twice. Remove one.", key)
        return self

    @property
    def uses_ratings(self) -> bool:
        """Whether the draw depends on the person's values."""
        return any(key is not None for key in (self.top, self.min_rating, self.gap, self.spread))


class AnyBlock(Section):
    name: Name | None = None
    alternatives: Menu | None = None
    practice: bool = False
    instructions: str | None = None
    break_every: Count | None = None
    checks: Annotated[int, Field(ge=0, le=1000)] = 0
    groups: Annotated[list[Name], Field(min_length=1)] | None = None
    draw: Draw | None = None


class RatingBlock(AnyBlock):
    kind: Literal["rating"]
    scale: Ends
    step: Magnitude = 1
    labels: Labels | None = None
    question: str | None = None
    repeats: Count = 1
    bid: bool = False

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if checked_scale(self.scale, self.step).low < 0 and self.bid:
            raise refuse("a bid cannot be negative. Start the scale at 0 or above.", "scale")
        if self.draw and self.draw != Draw(sample=self.draw.sample):
            raise refuse("a rating block can only draw a sample: draw: {sample: 50}.", "draw")
        return self

    @property
    def points(self) -> Scale:
        """The answers that can be given."""
        return Scale(self.scale[0], self.scale[1], self.step)


class ChoiceBlock(AnyBlock):
    feedback: bool = False


class PairsBlock(ChoiceBlock):
    kind: Literal["pairs"]
    repeats: Count = 1
    decisions: Count | None = None
    respond_by: Seconds | None = None

    @model_validator(mode="after")
    def _one_count(self) -> Self:
        draw = self.draw or Draw()
        if as_list(draw.size) not in ([], [2]):
            raise refuse("a pair has size 2. Remove size, or write sample or top.", "draw")
        if self.decisions and (not self.draw or self.repeats > 1 or draw.subsets):
            raise refuse(
                "a pairs block shows every ordered pair `repeats` times. For so many pairs at "
                "random, write decisions with draw: {size: 2}, and no repeats or subsets.",
                "decisions",
            )
        if not self.decisions and (draw.rest or draw.gap is not None or draw.spread is not None):
            raise refuse("say how many pairs to draw, such as decisions: 60.", "draw")
        return self


class DecisionsBlock(ChoiceBlock):
    decisions: Count = 20
    menus: Annotated[list[Menu], Field(min_length=1, max_length=1000)] | None = None
    last_comparison: Literal["discard", "keep"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _rule_under_stop(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key in StopRule.model_fields and key not in cls.model_fields:
                raise refuse(f"here this belongs under stop. Write stop: {{{key}: ...}}.", key)
        return data

    @model_validator(mode="after")
    def _one_subset(self) -> Self:
        if self.menus and self.alternatives:
            raise refuse("give alternatives (one subset) or menus (several), not both.")
        if self.menus and self.draw:
            raise refuse("give menus (the same for everyone) or draw (for each person), not both.")
        if self.draw and not (self.draw.size or self.draw.sample or self.draw.top):
            raise refuse("say how many alternatives a decision has, such as size: 4.", "draw")
        return self


class ChainBlock(DecisionsBlock):
    kind: Literal["chain"]
    stop: StopRule


class MenuKind(Section):
    """One entry of a block's `mix`. A key that it lacks is the block's."""

    share: Annotated[int, Field(ge=1, le=1000)] = 1
    draw: Draw | None = None
    default: Name | None = None
    deadline: Deadlines | None = None
    respond_by: Deadlines | None = None


class MenuBlock(DecisionsBlock):
    kind: Literal["menu"]
    deadline: Deadlines | None = None
    answer_within: Seconds | None = None
    respond_by: Deadlines | None = None
    stop: StopRule | None = None
    layout: Layout = "grid"
    mouse_only: bool = False
    default: Name | None = None
    revise: bool = False
    reveal: bool = False
    equal_effort: bool = False
    keep_key: bool = True
    start_click: bool = False
    record_pointer: bool = False
    mix: Annotated[list[MenuKind], Field(min_length=1, max_length=20)] | None = None

    @property
    def keeps_by_key(self) -> bool:
        """Whether the `next` key keeps any default."""
        return self.keep_key and not (self.equal_effort or self.revise)

    @property
    def starts_by_click(self) -> bool:
        """Whether a click on a square opens each decision, and so puts the pointer in one place."""
        return self.start_click or self.equal_effort

    def of_kind(self, kind: MenuKind, decisions: int) -> Self:
        """Return a block that has only one kind of its `mix`. It is not checked."""
        own = {key: value for key, value in kind if key != "share" and value is not None}
        return self.model_copy(update=own | {"mix": None, "decisions": decisions})

    @model_validator(mode="after")
    def _same_movement(self) -> Self:
        if self.equal_effort and self.layout != "ring":
            fault = "only a ring has all its places equally far from the start"
            raise refuse(f"{fault}. Add layout: ring.", "equal_effort")
        marked = self.default or any(kind.default for kind in self.mix or ())
        if self.equal_effort and self.revise and marked:
            fault = "with revise, a default is selected from the start, and kept with no movement"
            cure = "Remove default or revise, or write start_click: true in place of this."
            raise refuse(f"{fault}. {cure}", "equal_effort")
        return self

    @model_validator(mode="after")
    def _one_task(self) -> Self:
        kinds = [self.of_kind(kind, self.decisions) for kind in self.mix or ()]
        if not all(
            one.draw and (one.draw.size or one.draw.sample or one.draw.top) for one in kinds
        ):
            raise refuse("each kind of menu needs a draw, such as draw: {size: 4}.", "mix")
        if kinds and self.menus:
            raise refuse("give menus (the same for everyone) or mix (drawn), not both.", "mix")
        if len({(bool(one.deadline), bool(one.respond_by)) for one in kinds}) > 1:
            fault = "these kinds are answered in different ways, but have the same instructions"
            raise refuse(f"{fault}. Give all a deadline, all respond_by, or none either.", "mix")
        return self

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        timed = self.of_kind(self.mix[0], self.decisions) if self.mix else self
        if self.stop and (timed.deadline or self.stop.deadline):
            raise refuse(
                "in a menu block, stop is the counted rule assumed for free responses. "
                "For a time limit, write deadline beside kind, and no stop.",
                "stop",
            )
        if timed.deadline and timed.respond_by:
            raise refuse(
                "give deadline (look, then answer) or respond_by (answer at any time), not both. "
                "To limit the answer after a deadline, write answer_within.",
                "respond_by",
            )
        if self.revise and not timed.deadline:
            raise refuse("the choice can be changed until a deadline. Add deadline.", "revise")
        if self.answer_within and (self.revise or not timed.deadline):
            raise refuse(
                "this limits the answer that follows a deadline, and this block has no such "
                "answer. Remove it, or write respond_by.",
                "answer_within",
            )
        return self
