"""A model of choice as a source of answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.choice.freedoms import as_seen, full_probabilities, mixed, value_parameters
from metrochoice.model.choice_model import (
    ByTrial,
    ChoiceModel,
    Parameter,
    TimedModel,
)
from metrochoice.model.menus import Menus

_KNOTS = np.geomspace(0.01, 600, 401)


def _given(
    model: ChoiceModel, own: Sequence[Parameter], menus: Menus, settings: Mapping[str, float]
) -> ByTrial:
    """A parameter with no setting is at its `start`, but nobody stays or lapses unless told to."""
    starts = {one.name: one.start for one in (*own, *value_parameters(model, menus))}
    return {
        name: np.full(len(menus), float(value)) for name, value in {**starts, **settings}.items()
    }


def draw_choices(probabilities: Floats, rng: np.random.Generator) -> Indices:
    """Return a column for each row of `probabilities`."""
    cumulative = probabilities.cumsum(axis=1)
    drawn = rng.random(len(cumulative)) * cumulative[:, -1]
    return np.asarray((cumulative <= drawn[:, None]).sum(axis=1))


def choice_law(model: ChoiceModel, menu: Menus, settings: Mapping[str, float]) -> Vector:
    """Return the probabilities of the alternatives in one trial."""
    found = full_probabilities(model, menu, _given(model, model.parameters(menu), menu, settings))[
        0
    ]
    return np.asarray(found / found.sum())


@dataclass(frozen=True, eq=False)
class JointLaw:
    """One trial's probabilities by [choice, interval of time], and the intervals' ends."""

    table: Floats
    knots: Vector

    @property
    def mean_time(self) -> float:
        """The mean response time, in seconds."""
        return float(self.table.sum(axis=0) @ (self.knots[:-1] + self.knots[1:]) / 2)

    def draw(self, rng: np.random.Generator) -> tuple[int, float]:
        """Return a choice and its seconds."""
        cell = int(draw_choices(self.table.reshape(1, -1), rng)[0])
        choice, interval = divmod(cell, self.table.shape[1])
        return choice, float(rng.uniform(self.knots[interval], self.knots[interval + 1]))


def joint_law(model: TimedModel, menu: Menus, settings: Mapping[str, float]) -> JointLaw:
    """Return the law of the answers to one trial that come within its limit, or 10 minutes."""
    limit = float(menu.respond_by[0])
    knots = _KNOTS if np.isnan(limit) else np.linspace(0, 1, len(_KNOTS)) ** 2 * limit
    middles, count = (knots[:-1] + knots[1:]) / 2, len(knots) - 1
    copies = menu.take(np.zeros(count, dtype=np.int64))
    given = _given(model, model.timed_parameters(copies), copies, settings)
    copies = as_seen(model, copies, given)
    # Alternatives that the model cannot tell apart share one density.
    traits = np.column_stack([menu.values[0], *(cue[0] for cue in menu.cues.values())])
    if menu.layout[0] >= 0 or menu.held[0]:
        traits = np.arange(len(traits))[:, None]
    _, examples, kinds = np.unique(
        traits[: menu.sizes[0]], axis=0, return_index=True, return_inverse=True
    )
    densities = [model.density(copies, np.full(count, one), middles, given) for one in examples]
    table = np.array(densities)[kinds.ravel()] * np.diff(knots)
    table /= table.sum()
    by_choice = zip(table, menu.default[0], strict=False)  # a guess takes as long as any answer
    shares = [
        mixed(
            model,
            menu,
            _given(model, (), menu, settings),
            own / table.sum(axis=0).clip(min=1e-300),
            marked,
        )
        for own, marked in by_choice
    ]
    return JointLaw(np.array(shares) * table.sum(axis=0), knots)
