"""The keys of a block of questions: a form, or a quiz."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from metrochoice.config.errors import suggest
from metrochoice.config.schema.blocks import AnyBlock
from metrochoice.config.schema.fields import Magnitude, Name, Section, refuse
from metrochoice.config.schema.scales import Ends, Labels, checked_scale

Options = Annotated[list[Name], Field(min_length=2, max_length=12)]
_KEYS_OF = {"choice": ("options",), "scale": ("scale", "step", "labels"), "number": ("range",)}


def _require_distinct(names: list[str], key: str) -> None:
    for name in names:
        if names.count(name) > 1:
            raise refuse(f"'{name}' is used twice. Change one.", key)


class FormQuestion(Section):
    name: Name | None = None
    text: Annotated[str, Field(min_length=1)]
    type: Literal["choice", "number", "scale", "text"]
    options: Options | None = None
    scale: Ends | None = None
    step: Magnitude | None = None
    labels: Labels | None = None
    range: Ends | None = None
    optional: bool = False

    @model_validator(mode="after")
    def _keys_of_its_type(self) -> Self:
        for owner, keys in _KEYS_OF.items():
            for key in keys:
                if getattr(self, key) is not None and owner != self.type:
                    raise refuse(f"this belongs to a question of type {owner}. Remove it.", key)
        if self.type in ("choice", "scale") and not (self.options or self.scale):
            raise refuse(f"the key '{_KEYS_OF[self.type][0]}' is missing. Add it.")
        if self.scale:
            checked_scale(self.scale, self.step or 1)
        if self.range and self.range[0] >= self.range[1]:
            raise refuse("write the lowest value and then the highest, such as [18, 99].", "range")
        _require_distinct(self.options or [], "options")
        return self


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
