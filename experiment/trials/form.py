"""A form: one question a screen."""

from collections.abc import Iterator

import numpy as np

from metrochoice.config.blocks import StudyBlock
from metrochoice.config.schema.forms import FormBlock, FormQuestion
from metrochoice.config.schema.scales import Scale
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.script import Script
from metrochoice.experiment.session_progress import Progress
from metrochoice.experiment.stage import AskView, ScreenedOut
from metrochoice.experiment.trials.kind import Kind, response_columns


def form_view(script: Script, question: FormQuestion) -> AskView:
    """Return the screen of a form's question."""
    ends, bounds = question.scale, question.range
    return AskView(
        script.fill(question.text),
        question.type,
        options=tuple(question.listed),
        scale=Scale(ends[0], ends[1], question.step or 1) if ends else None,
        labels=tuple(question.labels or ()),
        bounds=(bounds[0], bounds[1]) if bounds else None,
        optional=question.optional,
        other=question.other is not None,
        most=question.at_most,
    )


def admissions(block: StudyBlock, progress: Progress) -> list[bool]:
    """Say, for each question of a form that has been answered, whether the session went on."""
    return [str(row.get("passed")) != "0" for row in progress.ends if row["block"] == block.name]


class Form(Kind):
    """The questions come in the order written, up to an answer that screens the person out."""

    @property
    def _spec(self) -> FormBlock:
        assert isinstance(self.block.spec, FormBlock)
        return self.block.spec

    def plan(self, rng: np.random.Generator) -> Iterator[Trial]:
        for k, question in enumerate(self._spec.questions):
            yield Trial(self.block, self.number, "form", k + 1, item=k)
            if question.screens and not admissions(self.block, self.context.progress)[k]:
                raise ScreenedOut

    def run(self, trial: Trial) -> None:
        question = self._spec.questions[trial.item]
        response = self.stage.ask(form_view(self.script, question))
        self.context.write(
            trial,
            "answer",
            question=self._spec.names[trial.item],
            answer=response.answer or None,
            typed=response.typed or None,
            passed=int(question.admits(response.answer)) if question.screens else None,
            **response_columns(response),
        )
