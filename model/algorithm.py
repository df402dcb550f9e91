"""The Neural Metropolis algorithm, one decision at a time.

People and agents both go through `decide`; only the source of answers differs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from metrochoice.model.arrays import TICK, Matrix, Vector, off_diagonal
from metrochoice.model.stopping import Deadline, Stop

Outcome = Literal["accepted", "kept", "timeout", "cut", "self"]


@dataclass(frozen=True, eq=False)
class Process:
    """Everything about a decision but the source of answers.

    Attributes:
        first: μ, the chance of each alternative being the first incumbent, of shape (n,).
        exploration: Q, the chance of each proposal, of shape (n, n) and indexed [proposal,
            incumbent]. Each column sums to 1.
        stop: The stopping rule: a `Deadline`, `Comparisons`, `Geometric`, `Poisson` or `Pmf`.
        response_window: The seconds that an answer is waited for, or None for no limit.
        keep_last: Under a counted rule, use the last comparison's outcome. The paper discards it.

    Raises:
        ValueError: If the shapes disagree, a distribution does not sum to 1, or the deadline could
            never be reached.
    """

    first: Vector
    exploration: Matrix
    stop: Stop
    response_window: float | None = None
    keep_last: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "first", np.array(self.first, dtype=float))
        object.__setattr__(self, "exploration", np.array(self.exploration, dtype=float))
        if self.exploration.shape != (self.size, self.size):
            raise ValueError("exploration must have shape (n, n), where first has shape (n,)")
        for name, table in (("first", self.first), ("exploration's columns", self.exploration)):
            if not (np.all(table >= 0) and np.all(np.abs(table.sum(axis=0) - 1) < 1e-9)):
                raise ValueError(f"{name} must hold probabilities that sum to 1")
        if self.response_window is not None and not self.response_window > 0:
            raise ValueError("response_window must be positive, or None")
        moves = (self.exploration * off_diagonal(self.size)).sum(axis=0)
        if isinstance(self.stop, Deadline) and moves.min() <= 0:
            raise ValueError("an incumbent that only proposes itself never reaches a deadline")

    @property
    def size(self) -> int:
        """The number of alternatives."""
        return len(self.first)


@dataclass(frozen=True)
class Question:
    """A comparison to be made.

    Attributes:
        incumbent: The number of the alternative that is held.
        proposal: The number of the alternative that is offered.
        step: The comparison's place in its decision, counted from 1.
        time_left: The seconds to the deadline, or None if there is none.
        response_window: The seconds that an answer is waited for, or None for no limit.
    """

    incumbent: int
    proposal: int
    step: int = 1
    time_left: float | None = None
    response_window: float | None = None

    @property
    def limit(self) -> float:
        """The seconds that an answer is waited for, which may be infinite."""
        waits = (self.time_left, self.response_window)
        return min((wait for wait in waits if wait is not None), default=math.inf)


@dataclass(frozen=True)
class Answer:
    """A response to a `Question`.

    Attributes:
        accepted: True if the proposal was taken, and False if the incumbent was kept.
        time: The seconds that it took.
    """

    accepted: bool
    time: float


@dataclass(frozen=True)
class Comparison:
    """How a question ended.

    Attributes:
        question: What was asked.
        outcome: `accepted` or `kept`; `timeout` at the response window; `cut` at the deadline; or
            `self` if the incumbent was proposed to itself.
        time: The seconds that it added to the decision's clock.
        used: False for a last comparison whose outcome is discarded.
    """

    question: Question
    outcome: Outcome
    time: float
    used: bool = True

    @property
    def winner(self) -> int:
        """The alternative that came out of the comparison."""
        return self.question.proposal if self.outcome == "accepted" else self.question.incumbent


def judge(question: Question, answer: Answer | None, *, used: bool = True) -> Comparison:
    """Apply the deadline and the response window to an answer, or to its absence."""
    if answer is not None and answer.time <= question.limit + TICK:
        return Comparison(question, "accepted" if answer.accepted else "kept", answer.time, used)
    window = question.response_window
    timed_out = window is not None and window <= question.limit + TICK
    return Comparison(question, "timeout" if timed_out else "cut", question.limit, used)


def _pick(probabilities: Vector, rng: np.random.Generator) -> int:
    cumulative = probabilities.cumsum()
    return int(cumulative.searchsorted(rng.random() * cumulative[-1], side="right"))


def decide(
    process: Process,
    ask: Callable[[Question], Answer | None],
    rng: np.random.Generator,
    record: Callable[[Comparison], None] = lambda _: None,
) -> tuple[int, float]:
    """Run one decision.

    Args:
        process: The first incumbent, the exploration and the stopping rule.
        ask: Answers a question, or returns None if no answer came within the question's limit.
        rng: The source of the first incumbent, the proposals and any number of steps.
        record: Called with each comparison, before the next is asked.

    Returns:
        The number of the final choice, and the seconds on the decision's clock.
    """
    stop = process.stop
    deadline = stop.seconds if isinstance(stop, Deadline) else None
    last = None if isinstance(stop, Deadline) else int(stop.draw(rng, 1)[0])
    incumbent, clock, step = _pick(process.first, rng), 0.0, 0
    while step != last and (deadline is None or clock < deadline - TICK):
        step += 1
        proposal = _pick(process.exploration[:, incumbent], rng)
        time_left = None if deadline is None else deadline - clock
        question = Question(incumbent, proposal, step, time_left, process.response_window)
        used = step != last or process.keep_last
        if proposal == incumbent:
            comparison = Comparison(question, "self", 0.0, used)
        else:
            comparison = judge(question, ask(question), used=used)
        record(comparison)
        clock += comparison.time
        if used:
            incumbent = comparison.winner
    return incumbent, clock
