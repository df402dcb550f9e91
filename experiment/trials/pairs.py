"""A comparison on its own."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from metrochoice.config.log_columns import Row
from metrochoice.config.schema.blocks import PairsBlock
from metrochoice.experiment.draws import Pool
from metrochoice.experiment.schedule import Trial, evenly
from metrochoice.experiment.stage import Notice, PairView, Response
from metrochoice.experiment.trials.kind import Kind, response_columns
from metrochoice.model.algorithm import Answer, Comparison, Question, judge

_SIDES = ("left", "right")


class Pairs(Kind):
    """Every ordered pair of the person's alternatives, in rounds, or so many pairs drawn."""

    @property
    def _spec(self) -> PairsBlock:
        assert isinstance(self.block.spec, PairsBlock)
        return self.block.spec

    def plan(self, rng: np.random.Generator) -> list[Trial]:
        pool, trials = Pool(self.context, self.number), list[Trial]()

        def add(pair: Sequence[int], side: int, fallback: str) -> None:
            trial = Trial(self.block, self.number, "pairs", len(trials) + 1, (pair[0], pair[1]))
            trials.append(replace(trial, side=side, fallback=fallback))

        if count := self._spec.decisions:
            cases, sides = pool.cases(), rng.permutation(count) % 2
            for case, side in zip(evenly(cases, count, rng), sides.tolist(), strict=True):
                pair, fallback = pool.menu(case)
                add(rng.permutation(pair).tolist(), side, fallback)
            return trials
        pairs = list(permutations(sorted(pool.items), 2))
        starts = rng.permutation(len(pairs))  # each pair changes sides from round to round
        for repeat in range(self._spec.repeats):
            for k in rng.permutation(len(pairs)):
                add(pairs[k], int(starts[k] + repeat) % 2, pool.fallback(pairs[k]))
        return trials

    def run(self, trial: Trial) -> Notice | None:
        limit, window = self._spec.respond_by, self.study.spec.timing.response_window
        question = Question(*trial.pair, time_left=limit, response_window=window)
        view = PairView(question, trial.side, limit, jitter=self.context.jitter(trial))
        response = self.stage.compare(view)
        columns = comparison_columns(judge(question, answer_to(view, response)), self.study.ids)
        correct = (
            self.correct(view.items[response.place or 0], trial.pair) if columns["choice"] else None
        )
        columns |= pair_columns(view, response) | {"respond_by": limit, "correct": correct}
        self.context.write(trial, "comparison", **columns)
        if response.place is None:
            return self.script.too_slow
        return None if self.verdict(correct) is None else self.script.chosen(None, correct)


def answer_to(view: PairView, response: Response) -> Answer | None:
    """Return a response as the algorithm takes it."""
    return None if response.place is None else Answer(response.place != view.side, response.rt)


def pair_columns(view: PairView, response: Response) -> Row:
    """Return what the log holds of a pair on screen."""
    limit = view.question.limit
    planned: Row = {"limit": limit} if limit < float("inf") else {}
    return response_columns(response) | planned | {"incumbent_side": _SIDES[view.side]}


def comparison_columns(comparison: Comparison, ids: list[str]) -> Row:
    """Return what the log holds of one step of the algorithm."""
    question, answered = comparison.question, comparison.outcome in ("accepted", "kept")
    return {
        "step": question.step,
        "incumbent": ids[question.incumbent],
        "proposal": ids[question.proposal],
        "outcome": comparison.outcome,
        "choice": ids[comparison.winner] if answered else None,
        "used": int(comparison.used),
        "time_left": question.time_left,
    }
