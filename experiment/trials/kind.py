"""What a kind of trial must provide, and the parts that several kinds share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from metrochoice.config.log_columns import Row
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.stage import Notice, Response
from metrochoice.experiment.trial_context import TrialContext


class Kind(ABC):
    """The trials of one kind in one block."""

    def __init__(self, context: TrialContext, number: int) -> None:
        self.context, self.number = context, number
        self.study, self.stage, self.script = context.study, context.stage, context.script
        self.block = context.study.blocks[number]

    @abstractmethod
    def plan(self, rng: np.random.Generator) -> Iterable[Trial]:
        """Return the trials in order. They may depend only on `rng` and on earlier answers."""

    @abstractmethod
    def run(self, trial: Trial) -> Notice | None:
        """Run and log a trial, and return what to show after it."""

    def correct(self, choice: int | None, among: Iterable[int]) -> int | None:
        """Return 1 for a right choice and 0 for a wrong one, where the study has a truth."""
        truth = self.study.truth
        if truth is None or choice is None:
            return None
        return int(truth[choice] == max(truth[item] for item in among))

    def verdict(self, correct: int | None) -> int | None:
        """Return what the participant is told of it."""
        return correct if getattr(self.block.spec, "feedback", False) else None


def response_columns(response: Response) -> Row:
    """Return what the log holds of any answer."""
    return {
        "rt": response.rt,
        "response": response.key,
        "onset": response.onset,
        "on_screen": response.on_screen,
        "gap": response.gap,
        "late_frames": response.late_frames,
        "timed_by": response.timed_by or None,
        "marker": response.marker,
        "end_marker": response.end_marker,
    }
