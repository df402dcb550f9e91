"""An attention check: two cards, one of which says to choose it."""

from collections.abc import Iterable, Iterator

import numpy as np

from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.stage import Notice, PairView
from metrochoice.experiment.trials.kind import Kind
from metrochoice.experiment.trials.pairs import pair_columns
from metrochoice.model.algorithm import Question


class Attention(Kind):
    """Checks have no block of their own."""

    def plan(self, rng: np.random.Generator) -> list[Trial]:
        checks = [
            Trial(self.block, self.number, "attention", k + 1, side=int(rng.integers(2)))
            for k in reversed(range(self.block.spec.checks))
        ]
        return checks[::-1]

    def among(self, trials: Iterable[Trial], rng: np.random.Generator) -> Iterator[Trial]:
        """Yield a block's trials, with one check in each of so many equal stretches."""
        count = self.block.spec.checks
        spots = (np.arange(count) + rng.random(count)) * self.block.decisions / max(count, 1)
        checks = self.plan(rng)
        for place, trial in enumerate(trials):
            yield trial
            yield from (checks[k] for k in np.flatnonzero(spots.astype(int) == place))

    def run(self, trial: Trial) -> Notice | None:
        question = Question(*trial.pair, response_window=self.study.spec.timing.response_window)
        jitter, clickable = (
            self.context.jitter(trial),
            self.block.spec.kind not in ("pairs", "chain"),
        )
        view = PairView(question, trial.side, check=True, jitter=jitter, clickable=clickable)
        response = self.stage.compare(view)
        passed = int(response.place == trial.side)
        self.context.write(trial, "check", passed=passed, **pair_columns(view, response))
        return self.script.too_slow if response.place is None else None
