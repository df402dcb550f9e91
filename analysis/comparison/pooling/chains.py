"""Markov chains on the hierarchy, with the surrogate for the people's likelihoods.

A step is a Hamiltonian move of everything at once, then Metropolis jumps of each person alone, and
then Gibbs moves of the means and spreads. The chains share their tuning, which ends with the
warm-up, and nothing else. Arrays have the chains along their first axis.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metrochoice.analysis.comparison.pooling import hierarchy
from metrochoice.analysis.comparison.pooling.coordinates import Target
from metrochoice.analysis.comparison.pooling.hierarchy import Draws, Priors
from metrochoice.analysis.comparison.pooling.surrogate import Surrogate
from metrochoice.model.arrays import Flags, Floats, Vector

CHAINS = 4

_DISPERSION = 2.0  # how many times as widely as the guessed posterior the chains start
_ACCEPTANCE = 0.85
_DIVERGENT = 1000.0  # the error in energy at which Stan, too, calls a move divergent
_MOST_LEAPS = 32
_ADAPTED = 256  # draws of the guess, for the first tuning
_MOST_HALVINGS = 2
_JUMPS = 4  # of each person, in a step


class Step(NamedTuple):
    """The chains' state after a step, and whether each one's Hamiltonian move diverged."""

    state: Draws
    diverged: Flags


def dispersed_starts(guess: Draws, rng: np.random.Generator) -> Draws:
    """Return a draw of `guess` for each chain, moved further from the middle."""
    chosen = guess.take(rng.choice(len(guess), CHAINS, replace=False))

    def further(some: Floats, every: Floats) -> Floats:
        return np.asarray(every.mean(axis=0) + _DISPERSION * (some - every.mean(axis=0)))

    return Draws(
        further(chosen.means, guess.means),
        np.abs(further(chosen.spreads, guess.spreads)),
        further(chosen.effects, guess.effects),
    )


class Chains:
    """Chains that start apart, around a `guess` at the posterior, which has one leading axis."""

    def __init__(
        self, surrogate: Surrogate, priors: Priors, guess: Draws, rng: np.random.Generator
    ) -> None:
        self._surrogate, self._priors, self._rng = surrogate, priors, rng
        self._state, self._step = dispersed_starts(guess, rng), 0.1
        self.halvings = 0
        self._guessed = guess.effects
        self._adapt_to(guess.take(rng.permutation(len(guess))[:_ADAPTED]))

    def _adapt_to(self, draws: Draws) -> None:
        """Give each coordinate a unit between its marginal SD and its local one."""
        self._target = Target.near(self._surrogate, self._priors, draws)
        positions = self._target.position(draws)
        scale = hierarchy.draw_scale(self._priors, draws, self._rng)
        _, slopes = self._target.log_density(positions, scale)
        self._units = (positions.var(axis=0) / (slopes**2).mean(axis=0)) ** 0.25
        widths = (positions.std(axis=0) / self._units)[: -len(self._priors.groups)]
        self._duration = math.pi * float(widths.max())  # half a swing of the widest of them

    def _hamiltonian_move(self, scale: Floats) -> tuple[Vector, Flags]:
        """Move every chain. Return its chance of acceptance, and whether it diverged."""
        target, rng = self._target, self._rng
        leaps = rng.integers(min(math.ceil(self._duration / self._step), _MOST_LEAPS)) + 1
        steps = self._step * rng.uniform(0.3, 1.3, (CHAINS, 1, 1)) * self._units
        position = start = target.position(self._state)
        momentum = rng.standard_normal(start.shape)
        height, slopes = target.log_density(position, scale)
        before = (momentum**2).sum(axis=(1, 2)) / 2 - height
        with np.errstate(all="ignore"):  # a divergent move may overflow
            for _ in range(leaps):
                momentum += steps * slopes / 2
                position = position + steps * momentum
                height, slopes = target.log_density(position, scale)
                momentum += steps * slopes / 2
            after = (momentum**2).sum(axis=(1, 2)) / 2 - height
        error = np.where(np.isfinite(after), after - before, np.inf)
        chance = np.exp(-error.clip(min=0))
        accepted = rng.random(CHAINS) < chance
        self._state = target.state(np.where(accepted[:, None, None], position, start))
        return chance, error > _DIVERGENT

    def _jump(self) -> None:
        """Offer each person some of the difference between two guessed draws of their effects.

        One person with two modes, or in a steep corner, would otherwise hold up the whole chain.
        People are accepted one by one, which is valid only if their offers are independent.
        """

        def log_density(effects: Floats) -> Floats:
            scores = replace(state, effects=effects).scores(self._priors.groups)
            logs, _ = self._surrogate.evaluate(effects)
            return np.asarray(logs - (scores**2).sum(axis=2) / 2)

        state, rng = self._state, self._rng
        effects, heights = state.effects, log_density(state.effects)
        for _ in range(_JUMPS):
            rows = rng.integers(len(self._guessed), size=(2, *heights.shape))
            one, other = self._guessed[rows, np.arange(heights.shape[1])]
            proposed = effects + (one - other) * rng.uniform(0, 1, (*heights.shape, 1))
            new_heights = log_density(proposed)
            accepted = rng.exponential(size=heights.shape) > heights - new_heights
            effects = np.where(accepted[..., None], proposed, effects)
            heights = np.where(accepted, new_heights, heights)
        self._state = replace(state, effects=effects)

    def _advance(self) -> tuple[Vector, Flags]:
        priors, rng = self._priors, self._rng
        scale = hierarchy.draw_scale(priors, self._state, rng)
        outcome = self._hamiltonian_move(scale)
        self._jump()
        state = hierarchy.draw_means(priors, scale, self._state, rng)
        self._state = hierarchy.draw_spreads(priors, scale, state, rng)
        return outcome

    def _tune_step(self, count: int) -> Draws:
        states = []
        for number in range(count):
            chance, _ = self._advance()
            self._step *= math.exp(2 * (chance.mean() - _ACCEPTANCE) / math.sqrt(number + 1))
            states.append(self._state)
        return Draws.stack(states[count // 4 :]).flat()

    def warm_up(self, *windows: int) -> None:
        """Adapt to the draws of each window of steps but the last, and tune the step in all."""
        for count in windows[:-1]:
            self._adapt_to(self._tune_step(count))
        self._tune_step(windows[-1])

    def shorten_step(self) -> bool:
        """Halve the step, as the usual cure for divergences. Return False if that is used up."""
        if self.halvings == _MOST_HALVINGS:
            return False
        self._step, self.halvings = self._step / 2, self.halvings + 1
        return True

    def draw(self, count: int) -> list[Step]:
        """Return the chains' next steps."""
        steps = []
        for _ in range(count):
            _, diverged = self._advance()
            steps.append(Step(self._state, diverged))
        return steps
