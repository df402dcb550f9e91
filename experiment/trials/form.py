"""A form: one question a screen."""

import numpy as np

from metrochoice.config.schema.forms import FormBlock, FormQuestion
from metrochoice.config.schema.scales import Scale
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.script import Script
from metrochoice.experiment.stage import AskView
from metrochoice.experiment.trials.kind import Kind, response_columns


def form_view(script: Script, question: FormQuestion) -> AskView:
    """Return the screen of a form's question."""
    ends, bounds = question.scale, question.range
    return AskView(
        script.fill(question.text),
        question.type,
        options=tuple(question.options or ()),
        scale=Scale(ends[0], ends[1], question.step or 1) if ends else None,
        labels=tuple(question.labels or ()),
        bounds=(bounds[0], bounds[1]) if bounds else None,
        optional=question.optional,
    )


class Form(Kind):
    """The questions come in the order written."""

    def plan(self, rng: np.random.Generator) -> list[Trial]:
        numbers = range(self.block.decisions)
        return [Trial(self.block, self.number, "form", k + 1, item=k) for k in numbers]

    def run(self, trial: Trial) -> None:
        spec = self.block.spec
        assert isinstance(spec, FormBlock)
        response = self.stage.ask(form_view(self.script, spec.questions[trial.item]))
        self.context.write(
            trial,
            "answer",
            question=spec.names[trial.item],
            answer=response.answer or None,
            **response_columns(response),
        )
