"""The normal hierarchy: its priors, its density, and what can be drawn from it directly.

For each effect, independently:

    mean[group] ~ Normal(centre, width)
    spread      ~ HalfNormal(spread_width)
    effect[person] = mean[person's group] + spread · score,   score ~ Normal(0, 1)
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metrochoice.analysis.comparison.pooling.effects import Effect
from metrochoice.model.arrays import Flags, Floats, Indices, Vector

USUAL_SCALE = 1 / 6
"""Of the weights' widths, so that a weight has a Cauchy prior of half a standard unit."""


@dataclass(frozen=True, eq=False)
class Priors:
    """Each array has a number for each effect, but `groups`, which has one for each person.

    Where `is_weight`, both widths are multiplied by one unknown scale. With fixed widths, many
    weights would favour whatever lets them all be large, such as a low speed.

    Choices say nothing of the sum of the free values (`is_value`). A standard normal factor keeps
    the sum of their means from wandering, and changes no difference between them.
    """

    centre: Vector
    width: Vector
    spread_width: Vector
    is_weight: Flags
    is_value: Flags
    groups: Indices

    @classmethod
    def of(cls, effects: Sequence[Effect], groups: Indices) -> "Priors":
        """Return the priors that the effects declare."""
        width = np.array([one.width for one in effects], dtype=float)
        return cls(
            centre=np.array([one.centre for one in effects], dtype=float),
            width=width,
            spread_width=width / 2,
            is_weight=np.array([one.is_weight for one in effects]),
            is_value=np.array([one.is_value for one in effects]),
            groups=groups,
        )

    @cached_property
    def members(self) -> Floats:
        """Of shape (groups, people): 1 where the person is in the group."""
        return np.asarray(np.arange(self.groups.max() + 1)[:, None] == self.groups, dtype=float)


@dataclass(frozen=True, eq=False)
class Draws:
    """Points of the hierarchy, after any leading axes, such as (chains, draws).

    The last axes are (groups, effects) for `means`, (1, effects) for `spreads`, and
    (people, effects) for `effects`.
    """

    means: Floats
    spreads: Floats
    effects: Floats

    @classmethod
    def stack(cls, steps: Sequence["Draws"]) -> "Draws":
        """Return the successive states of some chains as (chains, draws)."""
        return cls(
            np.stack([one.means for one in steps], axis=1),
            np.stack([one.spreads for one in steps], axis=1),
            np.stack([one.effects for one in steps], axis=1),
        )

    def __len__(self) -> int:
        return len(self.means)

    def take(self, rows: Indices) -> "Draws":
        """Return some places of the first axis."""
        return Draws(self.means[rows], self.spreads[rows], self.effects[rows])

    def flat(self) -> "Draws":
        """Return the draws with one leading axis, chain after chain."""
        parts = self.means, self.spreads, self.effects
        return Draws(*(one.reshape(-1, *one.shape[-2:]) for one in parts))

    def scores(self, groups: Indices) -> Floats:
        """Return how many spreads each person's effects are from their group's means."""
        return (self.effects - self.means[..., groups, :]) / self.spreads

    def population(self) -> Floats:
        """Return the means and then the spreads, along one last axis."""
        both = np.concatenate([self.means, self.spreads], axis=-2)
        return both.reshape(*both.shape[:-2], -1)


def log_prior(priors: Priors, scale: Floats, means: Floats, spreads: Floats) -> Vector:
    """Return each chain's log prior of its means and spreads, given the weights' `scale`."""
    of_means = ((means - priors.centre) / (priors.width * scale)) ** 2
    of_spreads = (spreads / (priors.spread_width * scale)) ** 2
    of_sums = (means @ priors.is_value) ** 2
    return np.asarray(-(of_means.sum((1, 2)) + of_spreads.sum((1, 2)) + of_sums.sum(1)) / 2)


def log_prior_slopes(
    priors: Priors, scale: Floats, means: Floats, spreads: Floats
) -> tuple[Floats, Floats]:
    """Return the gradient of `log_prior` in the means, and in the spreads."""
    by_sum = (means @ priors.is_value)[..., None] * priors.is_value
    by_mean = (priors.centre - means) / (priors.width * scale) ** 2 - by_sum
    return by_mean, -spreads / (priors.spread_width * scale) ** 2


# The next three functions draw one part of every chain's state, given the other parts.


def draw_scale(priors: Priors, state: Draws, rng: np.random.Generator) -> Floats:
    """Return what multiplies each effect's widths, of shape (chains, 1, effects).

    The weights' scale has a square that is inverse χ² on one degree of freedom, and so conjugate.
    """
    groups, weights = state.means.shape[1], priors.is_weight
    squares = ((state.means / priors.width) ** 2).sum(axis=1, keepdims=True)
    squares = (squares + (state.spreads / priors.spread_width) ** 2) @ weights + USUAL_SCALE**2
    freedom = 1 + (groups + 1) * weights.sum() - groups * priors.is_value.any()
    scale = np.sqrt(squares / rng.chisquare(freedom, squares.shape))
    return np.where(weights, scale[..., None], 1.0)


def draw_means(priors: Priors, scale: Floats, state: Draws, rng: np.random.Generator) -> Draws:
    """Draw the means from their normal law, and then condition on the factor for the values."""
    members, prior, own = priors.members, (priors.width * scale) ** -2, state.spreads**-2
    variance = 1 / (prior + members.sum(axis=1, keepdims=True) * own)
    centre = variance * (prior * priors.centre + own * (members @ state.effects))
    means = rng.normal(centre, np.sqrt(variance))
    excess = rng.normal(means @ priors.is_value) / (variance @ priors.is_value + 1)
    return replace(state, means=means - variance * priors.is_value * excess[..., None])


def draw_spreads(priors: Priors, scale: Floats, state: Draws, rng: np.random.Generator) -> Draws:
    """Propose the spreads from their law under a flat prior, and accept by the ratio of priors."""
    squares = ((state.effects - state.means[:, priors.groups]) ** 2).sum(axis=1, keepdims=True)
    proposed = np.sqrt(squares / rng.chisquare(len(priors.groups) - 1, squares.shape))
    loss = (proposed**2 - state.spreads**2) / (2 * (priors.spread_width * scale) ** 2)
    accepted = rng.exponential(size=loss.shape) > loss
    return replace(state, spreads=np.where(accepted, proposed, state.spreads))


def population_for(priors: Priors, effects: Floats, rng: np.random.Generator) -> Draws:
    """Return rough draws of the population to go with `effects`, (draws, people, effects)."""
    members, people = priors.members, len(priors.groups)
    spreads = effects.std(axis=1, keepdims=True)
    means = members @ effects / members.sum(axis=1, keepdims=True)
    return Draws(
        rng.normal(means, spreads / math.sqrt(people)),
        spreads * rng.lognormal(0, 1 / math.sqrt(2 * people), spreads.shape),
        effects,
    )
