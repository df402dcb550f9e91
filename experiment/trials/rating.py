"""A rating of one alternative, or a bid for it."""

import numpy as np

from metrochoice.config.log_columns import Row
from metrochoice.config.schema.blocks import RatingBlock
from metrochoice.experiment.draws import Pool
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.script import Script
from metrochoice.experiment.stage import AskView
from metrochoice.experiment.trials.kind import Kind, response_columns


def rating_view(script: Script, spec: RatingBlock, item: int) -> AskView:
    """Return the screen on which an alternative is rated."""
    standard = script.text.bid_question if spec.bid else script.text.rating_question
    text = script.fill(standard if spec.question is None else spec.question)
    return AskView(text, "scale", item, scale=spec.points, labels=tuple(spec.labels or ()))


class Rating(Kind):
    """Each alternative comes once in each round, and never twice in a row."""

    @property
    def _spec(self) -> RatingBlock:
        assert isinstance(self.block.spec, RatingBlock)
        return self.block.spec

    def plan(self, rng: np.random.Generator) -> list[Trial]:
        items, order = sorted(Pool(self.context, self.number).items), list[int]()
        for _ in range(self._spec.repeats):
            shuffled = rng.permutation(items).tolist()
            order += shuffled[::-1] if order[-1:] == shuffled[:1] else shuffled
        return [
            Trial(self.block, self.number, "rating", decision, item=item)
            for decision, item in enumerate(order, start=1)
        ]

    def run(self, trial: Trial) -> None:
        response = self.stage.ask(rating_view(self.script, self._spec, trial.item))
        given: Row = {"item": self.study.ids[trial.item], "rating": float(response.answer)}
        given["typed"] = response.typed or None
        self.context.write(trial, "rating", **given, **response_columns(response))
