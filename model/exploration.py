"""Exploration matrices Q, where Q[i, j] is the chance that i is proposed to incumbent j."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import shortest_path

from metrochoice.model.arrays import Floats, Matrix, off_diagonal


def uniform_exploration(size: int) -> Matrix:
    """Return the Q that proposes every other alternative equally often.

    Args:
        size: The number of alternatives, n.

    Returns:
        A matrix of shape (n, n), with 0 on the diagonal.

    Raises:
        ValueError: If there are fewer than two alternatives.
    """
    if size < 2:
        raise ValueError("a choice needs at least two alternatives")
    return off_diagonal(size) / (size - 1)


def distance_exploration(distance: Matrix, aversion: float) -> Matrix:
    """Return Q(i|j) = 1 / ((n − 1) d(i, j)^aversion), with the rest on the diagonal.

    Args:
        distance: d, of shape (n, n), in any unit. It is scaled so that its least value between two
            alternatives is 1.
        aversion: How steeply proposals fall with distance. With 0 they are uniform.

    Returns:
        A matrix of shape (n, n), indexed [proposal, incumbent].

    Raises:
        ValueError: If a distance between two alternatives is not positive and finite.
    """
    size = len(distance)
    others = off_diagonal(size)
    apart = np.asarray(distance, dtype=float)[others]
    if not np.all(np.isfinite(apart) & (apart > 0)):
        raise ValueError("distances between alternatives must be positive and finite")
    exploration = np.zeros((size, size))
    exploration[others] = (apart.min() / apart) ** aversion / (size - 1)
    rest = 1 - exploration.sum(axis=0)
    np.fill_diagonal(exploration, np.where(rest > 1e-12, rest, 0))
    return exploration


def euclidean_distances(points: Floats) -> Matrix:
    """Return the distances between the rows of `points`, which has shape (n, attributes)."""
    return np.asarray(np.linalg.norm(points[:, None] - points[None], axis=-1))


def graph_distances(size: int, edges: Sequence[tuple[int, int]]) -> Matrix:
    """Return shortest-path lengths in an undirected graph, infinite where no path exists."""
    adjacent = np.zeros((size, size))
    for one, other in edges:
        adjacent[one, other] = 1
    return np.asarray(shortest_path(adjacent, directed=False, unweighted=True))


def is_symmetric(exploration: Matrix) -> bool:
    """Say whether Q(i|j) = Q(j|i) throughout."""
    return bool(np.allclose(exploration, exploration.T, rtol=1e-9, atol=0))


def proposes_all(exploration: Matrix) -> bool:
    """Say whether Q is positive off the diagonal."""
    return bool(np.all(exploration[off_diagonal(len(exploration))] > 0))


def is_nice(exploration: Matrix) -> bool:
    """Say whether Q is nice in the paper's sense: symmetric, and positive off the diagonal.

    Args:
        exploration: Q, of shape (n, n).
    """
    return is_symmetric(exploration) and proposes_all(exploration)


def without_self_proposals(exploration: Matrix) -> Matrix:
    """Return Q given that the proposal is another alternative.

    Self-proposals take no time, so under a deadline this Q gives the same choices.
    """
    others = exploration * off_diagonal(len(exploration))
    return np.asarray(others / others.sum(axis=0))
