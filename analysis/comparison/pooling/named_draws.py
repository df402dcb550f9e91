"""From the hierarchy's draws to the quantities that are reported, under their names."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.comparison.pooling.effects import Effect
from metrochoice.analysis.comparison.pooling.hierarchy import Draws
from metrochoice.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Difference:
    """Draws of an `effect` at one `level` of a `factor` less its `reference`, on its scale."""

    effect: Effect
    factor: str
    level: str
    reference: str
    draws: Floats

    @property
    def natural(self) -> Floats:
        """The draws as ratios, odds ratios or differences."""
        return self.draws if self.effect.scale == "linear" else np.exp(self.draws)


@dataclass(frozen=True, eq=False)
class Quantities:
    """Draws by name, each of shape (chains, draws). Spreads are on the scale of their effect."""

    medians: dict[str, Floats]
    spreads: dict[str, Floats]
    contrasts: dict[str, Floats]
    contrast_spreads: dict[str, Floats]

    def stacked(self) -> Floats:
        """Return them all, of shape (quantities, chains, draws)."""
        kinds = self.medians, self.spreads, self.contrasts, self.contrast_spreads
        return np.array([draws for kind in kinds for draws in kind.values()])


def centred(effects: Sequence[Effect], numbers: Floats) -> Floats:
    """Return `numbers`, whose last axis is the effects, with the free values summing to 0."""
    values = np.array([one.is_value for one in effects])
    return np.asarray(numbers - values * (numbers @ values / max(values.sum(), 1))[..., None])


def differences(effects: Sequence[Effect], groups: Sequence[str], draws: Draws) -> list[Difference]:
    """Return each effect of a condition or block, and each level against the first group's."""
    means, found = centred(effects, draws.means), []
    for k, one in enumerate(effects):
        own = means[..., k]
        if one.factor:
            found.append(Difference(one, one.factor, one.level, one.reference, own.mean(axis=-1)))
        else:
            found += [
                Difference(one, "group", name, groups[0], own[..., place] - own[..., 0])
                for place, name in enumerate(groups[1:], start=1)
            ]
    return found


def levels(effects: Sequence[Effect], numbers: Floats) -> dict[str, Floats]:
    """Return each parameter on its own scale, from `numbers` whose last axis is the effects."""
    numbers = centred(effects, numbers)
    return {
        one.name: one.natural(numbers[..., k]) for k, one in enumerate(effects) if not one.factor
    }


def _label(name: str, one: Effect | Difference) -> str:
    return f"{name}, {one.factor}: {one.level} against {one.reference}"


def quantities(effects: Sequence[Effect], groups: Sequence[str], draws: Draws) -> Quantities:
    """Return what describes the population. In a median, every group counts equally."""
    spreads = {one: draws.spreads[..., 0, k] for k, one in enumerate(effects)}
    return Quantities(
        medians=levels(effects, draws.means.mean(axis=-2)),
        spreads={one.name: own for one, own in spreads.items() if not one.factor},
        contrasts={
            _label(one.effect.name, one): one.natural for one in differences(effects, groups, draws)
        },
        contrast_spreads={_label(one.name, one): own for one, own in spreads.items() if one.factor},
    )
