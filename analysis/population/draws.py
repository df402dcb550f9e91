"""Successive states of the hierarchy's Markov chain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metrochoice.model.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Draws:
    """`states` has shape (draws, groups + 1 + people, effects): means, spreads, standard scores."""

    states: Floats
    groups: Indices

    @property
    def means(self) -> Floats:
        """Of shape (draws, groups, effects)."""
        return self.states[:, : -len(self.groups) - 1]

    @property
    def spreads(self) -> Floats:
        """Of shape (draws, effects)."""
        return self.states[:, -len(self.groups) - 1]

    @property
    def population(self) -> Floats:
        """All the means and spreads, one column for each."""
        return self.states[:, : -len(self.groups)].reshape(len(self.states), -1)

    @property
    def effects(self) -> Floats:
        """Of shape (draws, people, effects)."""
        scores = self.states[:, -len(self.groups) :]
        return self.means[:, self.groups] + self.spreads[:, None] * scores

    @cached_property
    def effective(self) -> float:
        """The least effective sample size of a mean or spread, by Geyer's (1992) estimator."""
        series, count = self.population, len(self.states) // 2 * 2
        spectrum = np.fft.rfft(series - series.mean(axis=0), 2 * count, axis=0)
        covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[:count]
        pairs = (covariance[::2] + covariance[1::2]) / covariance[0]
        falling = np.minimum.accumulate(pairs.clip(min=0), axis=0)
        return float(count / max(2 * falling.sum(axis=0).max() - 1, 1))

    def followed_by(self, later: "Draws") -> "Draws":
        """Return both runs as one."""
        return Draws(np.concatenate([self.states, later.states]), self.groups)
