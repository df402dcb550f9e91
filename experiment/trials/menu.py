"""A menu: all the alternatives at once."""

from itertools import count

from metrochoice.config.blocks import StudyBlock
from metrochoice.config.design import Condition
from metrochoice.config.schema.blocks import MenuBlock
from metrochoice.config.study import Study
from metrochoice.experiment.schedule import Stream, Trial, stream
from metrochoice.experiment.stage import MenuView, Move, Notice
from metrochoice.experiment.trials.decisions import Decisions
from metrochoice.experiment.trials.kind import response_columns


def menu_view(
    study: Study, block: StudyBlock, condition: Condition, items: tuple[int, ...], jitter: float = 0
) -> MenuView:
    """Return a condition's members on screen, in the order of `items`."""
    spec = block.spec
    assert isinstance(spec, MenuBlock)
    return MenuView(
        items,
        condition,
        block.longest_limit,
        spec.layout,
        study.keyed(block),
        items.index(study.numbers[condition.default]) if condition.default else None,
        spec.answer_within,
        spec.revise,
        spec.reveal,
        jitter,
        spec.keeps_by_key,
        spec.record_pointer,
    )


class Menu(Decisions):
    """The alternatives take new places in each decision."""

    def run(self, trial: Trial) -> Notice | None:
        context, condition, ids, steps = self.context, trial.condition, self.study.ids, count(1)
        assert condition is not None
        self.stage.notice(self.script.ready(self.block, condition))
        rng = stream(context.seed, Stream.DECISION, *trial.place)
        items: tuple[int, ...] = tuple(rng.permutation(condition.members).tolist())
        view = menu_view(self.study, self.block, condition, items, context.jitter(trial))

        def note(move: Move) -> None:
            context.write(
                trial,
                move.kind,
                step=next(steps),
                item=None if move.place is None else ids[items[move.place]],
                place=None if move.place is None else move.place + 1,
                rt=move.time,
                on_screen=move.seconds,
                response=move.key or None,
                menu=None,
            )

        response = self.stage.choose(view, note)
        choice = None if response.place is None else items[response.place]
        correct = self.correct(choice, items)
        context.write(
            trial,
            "final",
            choice=None if choice is None else ids[choice],
            place=None if response.place is None else response.place + 1,
            menu="|".join(ids[item] for item in items),
            places=view.arrangement.logged,
            limit=condition.deadline or condition.respond_by,
            correct=correct,
            **response_columns(response),
        )
        for look in response.looks():
            note(look)
        context.write_path(trial, response.path)
        if choice is None:
            return self.script.too_slow
        if view.revise and self.verdict(correct) is None:
            return None  # the last selection counts no more than any other
        return self.script.chosen(choice, self.verdict(correct))
