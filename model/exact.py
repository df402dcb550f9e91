"""Exact predictions for a process and an agent."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from metrochoice.model import chain
from metrochoice.model.agent import Agent
from metrochoice.model.algorithm import Process
from metrochoice.model.arrays import Floats, Matrix, Vector, total_variation
from metrochoice.model.deadline import incumbent_curve
from metrochoice.model.stopping import Counted, Deadline


@dataclass(frozen=True, eq=False)
class Prediction:
    """What `predict` returns.

    Attributes:
        choice: The probability that each alternative is the final choice, of shape (n,).
        mean_time: The mean seconds that a decision takes.
        stationary: π, of shape (n,). It is None if there are several closed classes.
        time_weighted: π*, the limit of `choice` at long deadlines, of shape (n,). It is None where
            π is.
        closed_classes: The smallest sets that the chain never leaves, as lists of numbers.
        error: An estimate of the numerical error of `choice`.
    """

    choice: Vector
    mean_time: float
    stationary: Vector | None
    time_weighted: Vector | None
    closed_classes: list[list[int]]
    error: float


def transition_of(process: Process, agent: Agent) -> Matrix:
    """Return M for an agent within a process, response window included."""
    if agent.size != process.size:
        raise ValueError(f"the agent has {agent.size} alternatives, the process {process.size}")
    return chain.transition_matrix(process.exploration, agent.rho(process.response_window))


def lemma_one(process: Process, rho: Floats, mean_rt: Floats) -> tuple[Floats, Floats]:
    """Return choice probabilities and mean decision times under a counted rule.

    `rho` and `mean_rt` have shape (..., n, n), so many kernels can go through at once.
    """
    assert isinstance(process.stop, Counted)
    transition = chain.transition_matrix(process.exploration, rho)
    choice, visits = process.stop.series(transition, process.first)
    if process.keep_last:
        choice = (transition @ choice[..., None])[..., 0]
    holding = chain.holding_time(process.exploration, mean_rt)
    return choice.clip(0, 1), (holding * visits).sum(axis=-1)


def limits(
    exploration: Matrix, rho: Matrix, mean_rt: Matrix
) -> tuple[Vector, Vector] | tuple[None, None]:
    """Return π and π*, or two Nones if the chain has no single π."""
    try:
        stationary = chain.stationary(chain.transition_matrix(exploration, rho))
    except chain.ReducibleChainError:
        return None, None
    holding = chain.holding_time(exploration, mean_rt)
    return stationary, chain.long_deadline_choice(stationary, holding)


def predict(process: Process, agent: Agent) -> Prediction:
    """Return what an agent would choose, without simulation.

    Args:
        process: The first incumbent, the exploration and the stopping rule.
        agent: The source of answers, with as many alternatives as the process.

    Raises:
        ValueError: If the agent does not fit the process.
    """
    classes = chain.closed_classes(transition_of(process, agent))
    rho, mean_rt = agent.rho(process.response_window), agent.mean_rt(process.response_window)
    if isinstance(process.stop, Deadline):
        mean_time = process.stop.seconds
        curve, error = incumbent_curve(process, agent, np.array([mean_time], dtype=float))
        choice = curve[0]
    else:
        choice, mean = lemma_one(process, rho, mean_rt)
        mean_time, error = float(mean), 0.0
    stationary, weighted = limits(process.exploration, rho, mean_rt)
    return Prediction(choice, mean_time, stationary, weighted, classes, error)


def choice_curve(process: Process, agent: Agent, deadlines: ArrayLike) -> Floats:
    """Return the final choice's distribution at each of several deadlines.

    Args:
        process: The first incumbent and the exploration. Its own stopping rule is ignored.
        agent: The source of answers, with as many alternatives as the process.
        deadlines: Seconds, of shape (d,).

    Returns:
        Probabilities, of shape (d, n).

    Raises:
        ValueError: If a deadline is negative, or the agent does not fit the process.
    """
    times = np.atleast_1d(np.asarray(deadlines, dtype=float))
    if not np.all(np.isfinite(times) & (times >= 0)):
        raise ValueError("deadlines must be non-negative and finite")
    timed = replace(process, stop=Deadline(1.0))
    transition_of(timed, agent)
    return incumbent_curve(timed, agent, times)[0]


def settling_time(
    process: Process, agent: Agent, distance: float = 0.01, longest: float = 3600.0
) -> float | None:
    """Return the deadline from which choice stays near π*.

    The answer is good to 0.5%, and staying is checked for at least as long again.

    Args:
        process: The first incumbent and the exploration. Its own stopping rule is ignored.
        agent: The source of answers, with as many alternatives as the process.
        distance: How near, in total variation.
        longest: The seconds after which to give up.

    Returns:
        Seconds, or None if choice has not settled by `longest`, as with a periodic chain whose
        times lie on one lattice.

    Raises:
        ReducibleChainError: If there is no single π*.
    """
    stationary = chain.stationary(transition_of(process, agent))
    mean_rt = agent.mean_rt(process.response_window)
    limit = chain.long_deadline_choice(stationary, chain.holding_time(process.exploration, mean_rt))
    horizon = 8 * float(mean_rt.max())
    while True:
        times = np.concatenate([[0], np.geomspace(horizon * 1e-4, horizon, 2000)])
        outside = total_variation(choice_curve(process, agent, times), limit) > distance
        if not outside.any():
            return 0.0
        last = np.flatnonzero(outside)[-1]
        if times[last] < horizon / 2:
            return float(times[last + 1]) if times[last] <= longest else None
        if horizon > 2 * longest:
            return None
        horizon *= 3


def settled(process: Process, agent: Agent) -> Process:
    """Return `process` started from the chain's long run, so that a counted rule ends there too."""
    return replace(process, first=chain.long_run(transition_of(process, agent), process.first))
