"""A comprehension quiz, which must be passed for the session to go on."""

from collections.abc import Iterator

import numpy as np

from metrochoice.config.blocks import StudyBlock
from metrochoice.config.schema.forms import QuizBlock, QuizQuestion
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.script import Script
from metrochoice.experiment.session_progress import Progress
from metrochoice.experiment.stage import AskView, Failed
from metrochoice.experiment.trials.kind import Kind, response_columns


def quiz_view(script: Script, question: QuizQuestion) -> AskView:
    """Return the screen of a quiz's question."""
    return AskView(script.fill(question.text), "choice", options=tuple(question.options))


def pass_mark(spec: QuizBlock) -> int:
    """Return the number of right answers that a try needs."""
    return len(spec.questions) if spec.pass_mark is None else spec.pass_mark


def tries_passed(block: StudyBlock, progress: Progress) -> list[bool]:
    """Say, for each finished try at a quiz, whether it was passed."""
    assert isinstance(block.spec, QuizBlock)
    marks = [int(row["passed"] or 0) for row in progress.ends if row["block"] == block.name]
    count, needed = block.decisions, pass_mark(block.spec)
    return [sum(marks[end - count : end]) >= needed for end in range(count, len(marks) + 1, count)]


class Quiz(Kind):
    """Each try asks every question. A retry follows the block's instructions again."""

    @property
    def _spec(self) -> QuizBlock:
        assert isinstance(self.block.spec, QuizBlock)
        return self.block.spec

    def plan(self, rng: np.random.Generator) -> Iterator[Trial]:
        count = self.block.decisions
        for done in range(self._spec.retries + 1):
            for k in range(count):
                yield Trial(self.block, self.number, "quiz", done * count + k + 1, item=k)
            if tries_passed(self.block, self.context.progress)[done]:
                return
        raise Failed

    def run(self, trial: Trial) -> None:
        question, done = (
            self._spec.questions[trial.item],
            (trial.decision - 1) // self.block.decisions,
        )
        if done and not trial.item:
            self.context.show(self.script.quiz_retry)
            self.context.show(self.script.instructions(self.block))
        response = self.stage.ask(quiz_view(self.script, question))
        self.context.write(
            trial,
            "answer",
            step=done + 1,
            question=self._spec.names[trial.item],
            answer=response.answer,
            passed=int(response.answer == question.answer),
            **response_columns(response),
        )
