"""The keys of a block of questions: a form, or a quiz."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from metrochoice.config.errors import suggest
from metrochoice.config.schema.blocks import AnyBlock
from metrochoice.config.schema.fields import Magnitude, Name, Section, as_list, refuse
from metrochoice.config.schema.scales import Ends, Labels, checked_scale

SHORT_LIST = 12
"""Up to so many options are all on screen, each with a key. More are searched."""
BETWEEN_OPTIONS = "|"
"""What joins the options of one answer in the log."""

Options = Annotated[list[Name], Field(min_length=2, max_length=SHORT_LIST)]
SomeOptions = Annotated[list[Name], Field(min_length=1)]
_LISTS = ("choice", "several")
_TYPES_WITH = {
    **dict.fromkeys(("options", "other", "eligible", "screen_out"), _LISTS),
    **dict.fromkeys(("scale", "step", "labels"), ("scale",)),
    "at_most": ("several",),
    "range": ("number",),
    "eligible_range": ("number", "scale"),
}


def _require_distinct(names: list[str], key: str) -> None:
    for name in names:
        if names.count(name) > 1:
            raise refuse(f"'{name}' is used twice. Change one.", key)


class FormQuestion(Section):
    name: Name | None = None
    text: Annotated[str, Field(min_length=1)]
    type: Literal["choice", "several", "number", "scale", "text"]
    options: Annotated[list[Name], Field(min_length=2, max_length=1000)] | None = None
    other: Name | None = None
    at_most: Annotated[int, Field(ge=1)] | None = None
    scale: Ends | None = None
    step: Magnitude | None = None
    labels: Labels | None = None
    range: Ends | None = None
    optional: bool = False
    eligible: SomeOptions | None = None
    screen_out: SomeOptions | None = None
    eligible_range: Ends | None = None

    @property
    def listed(self) -> list[str]:
        """The options as they are shown, with `other` last."""
        return [*(self.options or ()), *as_list(self.other)]

    @property
    def screens(self) -> bool:
        """Whether some answers end the session."""
        return bool(self.eligible or self.screen_out or self.eligible_range)

    def admits(self, answer: str) -> bool:
        """Say whether a session goes on after an answer, as it is logged."""
        if self.eligible_range:
            return self.eligible_range[0] <= float(answer) <= self.eligible_range[1]
        chosen = set(answer.split(BETWEEN_OPTIONS) if self.type == "several" else [answer])
        wanted = not self.eligible or not chosen.isdisjoint(self.eligible)
        return wanted and chosen.isdisjoint(self.screen_out or ())

    @model_validator(mode="after")
    def _keys_of_its_type(self) -> Self:
        for key, owners in _TYPES_WITH.items():
            if getattr(self, key) is not None and self.type not in owners:
                fault = f"this belongs to a question of type {' or '.join(owners)}"
                raise refuse(f"{fault}. Remove it.", key)
        for key in ("options", "scale"):
            if self.type in _TYPES_WITH[key] and not getattr(self, key):
                raise refuse(f"the key '{key}' is missing. Add it.")
        if self.scale:
            checked_scale(self.scale, self.step or 1)
        if self.range and self.range[0] >= self.range[1]:
            raise refuse("write the lowest value and then the highest, such as [18, 99].", "range")
        return self

    @model_validator(mode="after")
    def _options_can_be_told_apart(self) -> Self:
        if (self.other or "").lower() in ("true", "false"):
            raise refuse("write the option's own words here, such as `other: Other`.", "other")
        _require_distinct(self.listed, "options")
        for option in self.listed if self.type == "several" else ():
            if BETWEEN_OPTIONS in option:
                fault = f"'{option}' holds {BETWEEN_OPTIONS}, which joins the options in the log"
                raise refuse(f"{fault}. Reword it.", "options")
        return self

    @model_validator(mode="after")
    def _someone_is_eligible(self) -> Self:
        for key in ("eligible", "screen_out"):
            for option in getattr(self, key) or ():
                if option not in self.listed:
                    cure = suggest(option, self.listed)
                    raise refuse(f"'{option}' is not one of the options. {cure}", key)
        if both := [one for one in self.eligible or () if one in (self.screen_out or ())]:
            raise refuse(f"'{both[0]}' is also under eligible. Remove one.", "screen_out")
        may_tick_none = self.type == "several" and not self.eligible
        if self.optional and self.screens and not may_tick_none:
            raise refuse("a question that screens people needs an answer. Remove this.", "optional")
        if self.screen_out and not self.optional and not any(map(self.admits, self.listed)):
            raise refuse("every answer would end the session. Remove an option.", "screen_out")
        if self.eligible_range:
            (least, most), (low, high) = self.eligible_range, self.range or self.scale or (0, 0)
            if least > most:
                cure = "write the lowest value and then the highest, such as [18, 65]."
                raise refuse(cure, "eligible_range")
            if (self.range or self.scale) and not self._takes_one_from(least, most):
                fault = f"no answer from {low:g} to {high:g} lies within it"
                raise refuse(f"{fault}. Widen it.", "eligible_range")
        return self

    def _takes_one_from(self, least: float, most: float) -> bool:
        if self.range:
            return least <= self.range[1] and self.range[0] <= most
        scale = checked_scale(self.scale or [], self.step or 1)
        return any(self.admits(scale.text(point)) for point in range(scale.last + 1))


class QuizQuestion(Section):
    name: Name | None = None
    text: Annotated[str, Field(min_length=1)]
    options: Options
    answer: Name

    @model_validator(mode="after")
    def _answer_is_an_option(self) -> Self:
        _require_distinct(self.options, "options")
        if self.answer not in self.options:
            cure = suggest(self.answer, self.options)
            raise refuse(f"'{self.answer}' is not one of the options. {cure}", "answer")
        return self


class QuestionsBlock(AnyBlock):
    @model_validator(mode="after")
    def _only_questions(self) -> Self:
        for key in ("alternatives", "checks", "draw"):
            if getattr(self, key):
                raise refuse("a block of questions has no use for this. Remove it.", key)
        _require_distinct(self.names, "questions")
        return self

    @property
    def names(self) -> list[str]:
        """Each question's name in the log."""
        questions: list[FormQuestion | QuizQuestion] = getattr(self, "questions", [])
        return [question.name or f"q{k + 1}" for k, question in enumerate(questions)]


class FormBlock(QuestionsBlock):
    kind: Literal["form"]
    questions: Annotated[list[FormQuestion], Field(min_length=1, max_length=200)]

    @property
    def screens(self) -> bool:
        """Whether an answer to any of its questions can end the session."""
        return any(question.screens for question in self.questions)


class QuizBlock(QuestionsBlock):
    kind: Literal["quiz"]
    questions: Annotated[list[QuizQuestion], Field(min_length=1, max_length=200)]
    pass_mark: Annotated[int, Field(ge=0)] | None = None
    retries: Annotated[int, Field(ge=0, le=100)] = 2

    @model_validator(mode="after")
    def _can_be_passed(self) -> Self:
        if (self.pass_mark or 0) > len(self.questions):
            fault = f"this is a number of right answers, and can be at most {len(self.questions)}"
            raise refuse(f"{fault}. Lower it.", "pass_mark")
        return self
