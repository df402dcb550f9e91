"""A guided chain: the algorithm, with the participant making each comparison."""

from dataclasses import replace
from functools import cached_property

from metrochoice.config.log_columns import Row
from metrochoice.experiment.schedule import ChainSides, Stream, Trial, stream
from metrochoice.experiment.stage import Notice, PairView
from metrochoice.experiment.trials.decisions import Decisions
from metrochoice.experiment.trials.pairs import answer_to, comparison_columns, pair_columns
from metrochoice.model.algorithm import Answer, Comparison, Question, decide


class Chain(Decisions):
    """Each step is logged before the next is shown."""

    @cached_property
    def _sides(self) -> ChainSides:
        return ChainSides(self.context.seed, self.number)

    def run(self, trial: Trial) -> Notice | None:
        assert trial.condition is not None
        context, ids = self.context, self.study.ids
        members, shown = trial.condition.members, context.progress.shown[self.block.name]
        columns: Row = {}
        deadline = trial.condition.deadline

        def named(question: Question) -> Question:
            held, offered = members[question.incumbent], members[question.proposal]
            return replace(question, incumbent=held, proposal=offered)

        def ask(question: Question) -> Answer | None:
            nonlocal shown, columns
            full, jitter = self.block.longest_limit, context.jitter(trial, question.step)
            view = PairView(
                named(question), self._sides[shown], full, jitter=jitter, deadline=deadline
            )
            response = self.stage.compare(view)
            shown, columns = shown + 1, pair_columns(view, response)
            return answer_to(view, response)

        def record(comparison: Comparison) -> None:
            seen: Row = {"rt": 0.0} if comparison.outcome == "self" else columns
            step = replace(comparison, question=named(comparison.question))
            context.write(trial, "comparison", **comparison_columns(step, ids), **seen)
            if comparison.outcome == "timeout":
                self.stage.notice(self.script.too_slow)

        self.stage.notice(self.script.ready(self.block, trial.condition))
        rng = stream(context.seed, Stream.DECISION, *trial.place)
        choice, clock = decide(trial.condition.process, ask, rng, record)
        correct = self.correct(members[choice], members)
        context.write(trial, "final", choice=ids[members[choice]], rt=clock, correct=correct)
        return self.script.chosen(members[choice], self.verdict(correct))
