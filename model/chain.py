"""The Markov chain of incumbents: M, its long-run behaviour, and reversibility."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from metrochoice.model.arrays import Floats, Matrix, Vector, off_diagonal


class ReducibleChainError(ValueError):
    """The chain can be trapped in more than one set, so it has no single π.

    Attributes:
        classes: The sets that are never left, each as a list of alternatives' numbers.
    """

    def __init__(self, classes: list[list[int]]) -> None:
        super().__init__(f"no single π exists: each of the sets {classes} is never left")
        self.classes = classes


def transition_matrix(exploration: Matrix, rho: Floats) -> Floats:
    """Return the chain of incumbents M, with M(i|j) = Q(i|j) ρ(i|j) off the diagonal.

    Args:
        exploration: Q, of shape (n, n) and indexed [proposal, incumbent].
        rho: One kernel ρ or many, of shape (..., n, n) and indexed alike.

    Returns:
        An array of the shape of `rho`, in which each column sums to 1.
    """
    size = len(exploration)
    moves = exploration * rho * off_diagonal(size)
    return np.asarray(moves + np.eye(size) * (1 - moves.sum(axis=-2, keepdims=True)).clip(min=0))


def closed_classes(transition: Matrix) -> list[list[int]]:
    """Return the smallest sets of alternatives that the chain never leaves."""
    linked = transition > 0
    count, label = connected_components(csr_array(linked), connection="strong")
    leaky = set(label[(linked & (label[:, None] != label)).any(axis=0)])
    return [np.flatnonzero(label == k).tolist() for k in range(count) if k not in leaky]


def _balance(transition: Matrix) -> Vector:
    """π of an irreducible chain, by state reduction: no subtraction, so tiny entries hold."""
    reduced = transition.copy()
    leaving = np.ones(len(reduced))
    for state in range(len(reduced) - 1, 0, -1):
        leaving[state] = max(reduced[:state, state].sum(), 1e-300)
        onward = reduced[:state, state] / leaving[state]
        reduced[:state, :state] += np.outer(onward, reduced[state, :state])
    weight = np.ones(len(reduced))
    for state in range(1, len(reduced)):
        weight[state] = reduced[state, :state] @ weight[:state] / leaving[state]
        weight[: state + 1] /= weight[: state + 1].sum()
    return weight


def long_run(transition: Matrix, first: Vector) -> Vector:
    """Return the long-run share of steps spent with each incumbent, starting from μ.

    This is π where there is a single π, and is defined for reducible chains too.
    """
    classes = closed_classes(transition)
    moves, mass = transition.copy(), np.array(first, dtype=float)
    for state in sorted(set(range(len(mass))).difference(*classes)):
        moves[state, state] = 0
        onward = moves[:, state] / moves[:, state].sum()
        mass += mass[state] * onward
        moves += np.outer(onward, moves[state])
        mass[state] = moves[state] = 0
    for members in classes:
        mass[members] = mass[members].sum() * _balance(transition[np.ix_(members, members)])
    return mass


def stationary(transition: Matrix) -> Vector:
    """Return π, the long-run share of steps spent with each incumbent.

    Args:
        transition: The column-stochastic M, of shape (n, n), from `transition_matrix`.

    Returns:
        Probabilities, of shape (n,).

    Raises:
        ReducibleChainError: If there is more than one π.
    """
    classes = closed_classes(transition)
    if len(classes) > 1:
        raise ReducibleChainError(classes)
    return long_run(transition, np.full(len(transition), 1 / len(transition)))


def holding_time(exploration: Matrix, mean_rt: Floats) -> Floats:
    """Return τ, the mean seconds that a step takes with each incumbent."""
    return np.asarray((exploration * mean_rt * off_diagonal(len(exploration))).sum(axis=-2))


def long_deadline_choice(stationary: Vector, holding_time: Vector) -> Vector:
    """Return π*, the share of clock time for which each alternative is the incumbent."""
    weight = stationary * holding_time
    return np.asarray(weight / weight.sum()) if weight.sum() > 0 else stationary


def is_reversible(transition: Matrix, tolerance: float = 1e-8) -> bool:
    """Say whether some π has M(i|j) π(j) = M(j|i) π(i) throughout.

    Args:
        transition: The column-stochastic M, of shape (n, n), from `transition_matrix`.
        tolerance: The relative difference allowed between the two sides.
    """
    for members in closed_classes(transition):
        within = transition[np.ix_(members, members)]
        flow = within * _balance(within)
        if np.allclose(flow, flow.T, rtol=tolerance, atol=1e-290):
            return True
    return False
