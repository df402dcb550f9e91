"""Kernels ρ, indexed [proposal, incumbent]: their properties, and two ways to write one."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, softmax

from metrochoice.model.arrays import Matrix, Vector, off_diagonal


def is_positive(rho: Matrix) -> bool:
    """Say whether 0 < ρ(i|j) < 1 for all distinct i and j.

    Args:
        rho: The kernel ρ, of shape (n, n) and indexed [proposal, incumbent].
    """
    entries = rho[off_diagonal(len(rho))]
    return bool(np.all((entries > 0) & (entries < 1)))


def is_unbiased(rho: Matrix, tolerance: float = 1e-8) -> bool:
    """Say whether ρ(i|j) + ρ(j|i) = 1, so that being the incumbent confers nothing.

    Args:
        rho: The kernel ρ, of shape (n, n) and indexed [proposal, incumbent].
        tolerance: How far from 1 each sum may be.
    """
    return bool(np.all(np.abs(rho + rho.T - 1)[off_diagonal(len(rho))] <= tolerance))


def is_transitive(rho: Matrix, tolerance: float = 1e-8) -> bool:
    """Say whether every cycle of three is as likely as its reverse, which is the product rule.

    Args:
        rho: The kernel ρ, of shape (n, n) and indexed [proposal, incumbent].
        tolerance: The relative difference allowed between the two products.
    """
    others = rho * off_diagonal(len(rho))
    for corner in range(len(rho)):
        round_trip = others[:, corner, None] * others.T * others[corner]
        if not np.allclose(round_trip, round_trip.T, rtol=tolerance, atol=1e-290):
            return False
    return True


def log_strengths(rho: Matrix) -> Vector:
    """Return the log π, centred on 0, that best explains log ρ(i|j)/ρ(j|i) by least squares.

    It is exact for a positive, transitive kernel. Off the diagonal, `rho` must be above 0.
    """
    logs = np.log(np.where(off_diagonal(len(rho)), rho, 1))
    return np.asarray((logs - logs.T).mean(axis=1))


def decompose(rho: Matrix, tolerance: float = 1e-8) -> tuple[Vector, Matrix]:
    """Return Proposition 3's π and s, for which ρ(i|j) = s(i, j) π(i) / (π(i) + π(j)).

    Args:
        rho: The kernel ρ, of shape (n, n) and indexed [proposal, incumbent].
        tolerance: As for `is_transitive`.

    Returns:
        π, of shape (n,), and the symmetric s, of shape (n, n).

    Raises:
        ValueError: Unless the kernel is positive and transitive.
    """
    if not is_positive(rho):
        raise ValueError("the kernel has an entry of 0 or 1, so Proposition 3 does not apply")
    if not is_transitive(rho, tolerance):
        raise ValueError("the kernel is not transitive, so no π and s reproduce it")
    return softmax(log_strengths(rho)), (rho + rho.T) * off_diagonal(len(rho))


def luce_kernel(values: ArrayLike, status_quo: float = 1.0) -> Matrix:
    """Return the kernel ρ(i|j) = s π(i) / (π(i) + π(j)).

    Args:
        values: Each alternative's log strength, of shape (n,), so that π = softmax(values).
        status_quo: s. Below 1, it favours the incumbent.

    Returns:
        A matrix of shape (n, n), indexed [proposal, incumbent].

    Raises:
        ValueError: If s is not positive, or makes some ρ exceed 1.
    """
    worth = np.asarray(values, dtype=float)
    rho = status_quo * expit(worth[:, None] - worth) * off_diagonal(len(worth))
    if not (status_quo > 0 and rho.max() <= 1):
        raise ValueError("status_quo must be positive, and small enough to keep every ρ within 1")
    return np.asarray(rho)


def add_cycle(rho: Matrix, strength: float) -> Matrix:
    """Return a kernel that favours each alternative over the one before, the first over the last.

    Args:
        rho: The kernel ρ, of shape (n, n) and indexed [proposal, incumbent].
        strength: What is added to those log odds, and taken from the log odds the other way.

    Returns:
        A matrix like `rho`.

    Raises:
        ValueError: If there are fewer than three alternatives.
    """
    if len(rho) < 3:
        raise ValueError("a cycle needs at least three alternatives")
    ring = np.roll(np.eye(len(rho)), 1, axis=0)
    return np.asarray(expit(logit(rho) + strength * (ring - ring.T)) * off_diagonal(len(rho)))
