"""The families of agents."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from metrochoice.model.agent import Agent
from metrochoice.model.arrays import Floats, Indices, Vector, off_diagonal
from metrochoice.model.derived_laws import GammaLaw
from metrochoice.model.law import Atoms, common_step
from metrochoice.model.leaky import passage_masses
from metrochoice.model.wiener import WienerLaw

_EMPIRICAL_STEP = 0.001
"""Observed times are replayed to the nearest millisecond."""


def _require_positive(**numbers: float) -> None:
    for name, number in numbers.items():
        if not 0 < number < math.inf:
            raise ValueError(f"{name} must be positive and finite")


def _distinct(table: Floats) -> tuple[Floats, Indices]:
    """Return the distinct off-diagonal entries of `table`, (n, n, ...), and an index to them."""
    others = off_diagonal(len(table))
    entries, rows = np.unique(table[others], axis=0, return_inverse=True)
    index = np.zeros(others.shape, dtype=np.int64)
    index[others] = rows.ravel()
    return entries, index


def _differences(values: ArrayLike, non_decision: float) -> tuple[Vector, Indices]:
    worth = np.asarray(values, dtype=float)
    if worth.ndim != 1 or len(worth) < 2 or not np.all(np.isfinite(worth)):
        raise ValueError("values must be a list of at least two finite numbers")
    if not 0 <= non_decision < math.inf:
        raise ValueError("non_decision must be non-negative and finite")
    unit = 2.0 ** (np.frexp(np.ptp(worth))[1] - 44)  # merges what differs by rounding alone
    return _distinct(np.round((worth[:, None] - worth) / unit) * unit)


def ddm_agent(
    values: ArrayLike, accept: float, reject: float, noise: float = 1.0, non_decision: float = 0.0
) -> Agent:
    """Return a drift-diffusion agent.

    Evidence starts at 0, and drifts at v(proposal) − v(incumbent) a second until it reaches a
    threshold.

    Args:
        values: Each alternative's value v, of shape (n,).
        accept: The proposal is accepted when the evidence reaches +`accept`.
        reject: The incumbent is kept when it reaches −`reject`. A lower one favours the incumbent.
        noise: The evidence's standard deviation per √s. The paper's authors use √2.
        non_decision: Seconds added to every response time.

    Raises:
        ValueError: If a number is out of range, or there are fewer than two values.
    """
    _require_positive(accept=accept, reject=reject, noise=noise)
    drift, index = _differences(values, non_decision)
    return Agent(WienerLaw(drift / noise, accept / noise, reject / noise, non_decision), index)


def ou_agent(
    values: ArrayLike,
    *,
    leak: float,
    drift: float | Sequence[float],
    noise: float,
    threshold: float,
    step: float,
    urgency: float = 0.0,
    non_decision: float = 0.0,
) -> Agent:
    """Return an agent of the paper's Ornstein–Uhlenbeck family.

    At each step, evidence X changes by −leak·X + (v(proposal) − v(incumbent))·gain + noise·ε, where
    ε is standard normal. X starts at 0.

    Args:
        values: Each alternative's value v, of shape (n,).
        leak: The share of X lost in a step. 0 is a random walk, and 1 is extrema detection.
        drift: The gain, or a list with one for each step, of which the last holds from then on.
        noise: The standard deviation of the noise in one step.
        threshold: The comparison ends when abs(X) reaches this.
        step: The seconds that one step lasts.
        urgency: What is added to the gain for each second gone by.
        non_decision: Seconds added to every response time.

    Raises:
        ValueError: If a number is out of range, or there are fewer than two values.
    """
    _require_positive(noise=noise, threshold=threshold, step=step)
    if not 0 <= leak <= 1:
        raise ValueError("leak must be from 0 to 1")
    differences, index = _differences(values, non_decision)
    gains = np.atleast_1d(np.asarray(drift, dtype=float))

    def gain(count: int) -> float:
        return float(gains[min(count, len(gains) - 1)]) + urgency * count * step

    masses = passage_masses(differences, gain, leak, noise, threshold)
    steps = masses.shape[-1]
    law = Atoms(
        np.hstack(list(masses)),
        np.repeat([False, True], steps)[None],
        np.tile(non_decision + step * np.arange(1, steps + 1), 2)[None],
        common_step([step, non_decision]),
    )
    return Agent(law, index)


def kernel_agent(rho: ArrayLike, mean_rt: ArrayLike, rt_cv: float = 0.5) -> Agent:
    """Return an agent with a given kernel, and gamma times that do not depend on the outcome.

    Args:
        rho: The kernel ρ, of shape (n, n) and indexed [proposal, incumbent].
        mean_rt: The mean seconds of a comparison: one number, or a table like `rho`.
        rt_cv: The times' standard deviation over their mean. With 0 they are constant.

    Raises:
        ValueError: If `rho` does not hold probabilities, or a mean time is not positive.
    """
    table = np.stack(np.broadcast_arrays(np.asarray(rho, dtype=float), mean_rt), axis=-1)
    entries, index = _distinct(table)
    chance, mean = entries.T
    if not np.all((chance >= 0) & (chance <= 1)):
        raise ValueError("rho must hold probabilities")
    _require_positive(mean_rt=float(mean.min()))
    if rt_cv:
        _require_positive(rt_cv=rt_cv)
        return Agent(GammaLaw(chance, mean, rt_cv**-2), index)
    law = Atoms(
        np.column_stack([1 - chance, chance]),
        np.tile([False, True], (len(mean), 1)),
        np.column_stack([mean, mean]),
        common_step(np.unique(mean)),
    )
    return Agent(law, index)


def empirical_agent(
    size: int,
    proposal: ArrayLike,
    incumbent: ArrayLike,
    accepted: ArrayLike,
    time: ArrayLike,
    weight: ArrayLike = 1.0,
) -> Agent:
    """Return an agent that replays C observed comparisons.

    Args:
        size: The number of alternatives, n.
        proposal: The number of each comparison's proposal, of shape (C,).
        incumbent: The number of its incumbent, of shape (C,).
        accepted: Whether the proposal was accepted, of shape (C,).
        time: The seconds taken, of shape (C,). They are replayed to the nearest millisecond.
        weight: How often each is replayed, relative to the others of its pair: one number, or an
            array of shape (C,).

    Raises:
        ValueError: If some ordered pair has no comparison.
    """
    pair = np.asarray(proposal) * size + np.asarray(incumbent)
    weights = np.broadcast_to(np.asarray(weight, dtype=float), pair.shape)
    totals = np.bincount(pair, weights, minlength=size * size)
    if not np.all(totals.reshape(size, size)[off_diagonal(size)] > 0):
        raise ValueError("every ordered pair needs at least one comparison")
    order = np.argsort(pair, kind="stable")
    row = pair[order]
    column = np.arange(len(row)) - np.searchsorted(row, row)
    shape = (size * size, column.max() + 1)
    mass, outcome, ticks = np.zeros(shape), np.zeros(shape, dtype=bool), np.ones(shape)
    mass[totals == 0, 0] = 1  # the diagonal, which is never asked for
    mass[row, column] = weights[order] / totals[row]
    outcome[row, column] = np.asarray(accepted)[order]
    ticks[row, column] = np.round(np.asarray(time)[order] / _EMPIRICAL_STEP).clip(min=1)
    law = Atoms(mass, outcome, ticks * _EMPIRICAL_STEP, _EMPIRICAL_STEP)
    return Agent(law, np.arange(size * size).reshape(size, size))
