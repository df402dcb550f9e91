"""The coordinates in which Hamiltonian moves are made, and the posterior's gradient in them.

A hierarchy has a funnel in its centred form if the data are weak, and in its non-centred form if
they are strong. So a person's effects are standardised by the mean and covariance that they would
have if that person's likelihood were normal, exp(b·x − x·H·x/2). With S the diagonal of spreads:

    effects = means + S·scores
    scores  = P⁻¹·S·(b − H·means) + Rᵀ·residuals,   P = I + S·H·S,   P⁻¹ = Rᵀ·R

This is only a change of variables. A poor b or H slows the chains, and leaves the posterior alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.comparison.pooling.hierarchy import (
    Draws,
    Priors,
    log_prior,
    log_prior_slopes,
)
from metrochoice.analysis.comparison.pooling.surrogate import Surrogate
from metrochoice.model.arrays import Floats, Vector
from metrochoice.model.compiled import compiled


@compiled
def _roots(curvature: Floats, spreads: Floats) -> Floats:
    """Return each chain's R for each person: the inverse of P's lower Cholesky factor."""
    people, size, _ = curvature.shape
    roots, factor = np.zeros((len(spreads), people, size, size)), np.empty((size, size))
    for chain in range(len(spreads)):
        for person in range(people):
            for row in range(size):
                for column in range(row + 1):
                    rest = spreads[chain, row] * spreads[chain, column]
                    rest = rest * curvature[person, row, column] + (row == column)
                    for k in range(column):
                        rest -= factor[row, k] * factor[column, k]
                    on_diagonal = row == column
                    factor[row, column] = (
                        math.sqrt(rest) if on_diagonal else rest / factor[column, column]
                    )
                for column in range(row + 1):
                    rest = 1.0 if row == column else 0.0
                    for k in range(column, row):
                        rest -= factor[row, k] * roots[chain, person, k, column]
                    roots[chain, person, row, column] = rest / factor[row, row]
    return roots


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("...jk,...k->...j", matrices, vectors))


@dataclass(frozen=True, eq=False)
class Target:
    """The posterior on the surrogate. `pull` and `curvature` hold each person's b and H.

    A position, (chains, rows, effects), has a row for each group's means, one for the spreads, and
    one for each person's residuals. A spread may be negative in it, so that 0 is no boundary.
    """

    surrogate: Surrogate
    priors: Priors
    pull: Floats
    curvature: Floats

    @classmethod
    def near(cls, surrogate: Surrogate, priors: Priors, draws: Draws) -> "Target":
        """Find b and H by regressing the slopes of each likelihood on the effects, at the draws."""
        _, slopes = surrogate.evaluate(draws.effects)
        middle = draws.effects.mean(axis=0)
        offsets = (draws.effects - middle).transpose(1, 2, 0)
        found = -np.linalg.solve(offsets @ offsets.mT, offsets @ slopes.transpose(1, 0, 2))
        values, vectors = np.linalg.eigh((found + found.mT) / 2)
        curvature = vectors * values.clip(min=0)[:, None] @ vectors.mT
        return cls(surrogate, priors, slopes.mean(axis=0) + _times(curvature, middle), curvature)

    def _parts(self, position: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the means, the spreads and the residuals."""
        row = position.shape[1] - len(self.priors.groups) - 1
        return position[:, :row], position[:, row : row + 1], position[:, row + 1 :]

    def _normal_law(self, means: Floats, spreads: Floats) -> tuple[Floats, Floats, Floats]:
        """Return b − H·means, R, and the scores at which the residuals are 0."""
        lead = self.pull - _times(self.curvature, means[:, self.priors.groups])
        roots = _roots(self.curvature, np.ascontiguousarray(spreads[:, 0]))
        return lead, roots, _times(roots.mT, _times(roots, spreads * lead))

    def position(self, state: Draws) -> Floats:
        """Return the position of a state of the hierarchy."""
        _, roots, middle = self._normal_law(state.means, state.spreads)
        offsets = state.scores(self.priors.groups) - middle
        weighted = offsets + state.spreads * _times(self.curvature, state.spreads * offsets)
        return np.concatenate([state.means, state.spreads, _times(roots, weighted)], axis=1)

    def state(self, position: Floats) -> Draws:
        """Return the state at a position."""
        means, spreads, residuals = self._parts(position)
        _, roots, middle = self._normal_law(means, spreads)
        scores = middle + _times(roots.mT, residuals)
        return Draws(means, np.abs(spreads), means[:, self.priors.groups] + spreads * scores)

    def log_density(self, position: Floats, scale: Floats) -> tuple[Vector, Floats]:
        """Return each chain's log density, given the weights' `scale`, and its gradient.

        A person adds log L(effects) − |scores|²/2 + log det R, where R is the Jacobian.
        """
        priors, (means, spreads, residuals) = self.priors, self._parts(position)
        lead, roots, middle = self._normal_law(means, spreads)
        scores = middle + _times(roots.mT, residuals)
        logs, by_effect = self.surrogate.evaluate(means[:, priors.groups] + spreads * scores)
        people = np.log(roots.diagonal(axis1=2, axis2=3)) - scores**2 / 2
        total = log_prior(priors, scale, means, spreads) + logs.sum(1) + people.sum((1, 2))

        # The chain rule, back through the formulas above.
        by_residual = _times(roots, spreads * by_effect - scores)
        by_right_side = _times(roots.mT, by_residual)  # which is S·(b − H·means)
        identity = np.eye(position.shape[2])
        lower_half = np.tri(len(identity)) - identity / 2
        by_root = residuals[..., None] * by_residual[..., None, :] * lower_half + identity / 2
        by_p = -by_right_side[..., None] * middle[..., None, :] - roots.mT @ by_root @ roots
        through_p = _times((by_p + by_p.mT) * self.curvature, spreads)
        by_mean, by_spread = log_prior_slopes(priors, scale, means, spreads)
        by_mean += priors.members @ (by_effect - _times(self.curvature, spreads * by_right_side))
        by_spread += (by_effect * scores + by_right_side * lead + through_p).sum(1, keepdims=True)
        return total, np.concatenate([by_mean, by_spread, by_residual], axis=1)
