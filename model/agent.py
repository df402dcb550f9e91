"""An agent: a joint law of choice and time for every ordered pair of alternatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from metrochoice.model.algorithm import Answer, Question
from metrochoice.model.arrays import Flags, Floats, Indices, Matrix, off_diagonal
from metrochoice.model.derived_laws import FlippedLaw, LapsingLaw
from metrochoice.model.law import Law
from metrochoice.model.sampling import AliasTables, draw_answer, draw_answers, sampler_for


@dataclass(frozen=True, eq=False)
class Agent:
    """The paper's binary choice model. Build one with `ddm_agent` and its siblings.

    Matrices returned have 0 on the diagonal, where no comparison is made.

    Attributes:
        law: A batch of joint laws of choice and time. Pairs that behave alike share one.
        index: Each pair's row of `law`, of shape (n, n) and indexed [proposal, incumbent].
    """

    law: Law
    index: Indices

    @property
    def size(self) -> int:
        """The number of alternatives."""
        return len(self.index)

    def rho(self, response_window: float | None = None) -> Matrix:
        """Return ρ, the chance that the proposal is accepted. A timeout keeps the incumbent.

        Args:
            response_window: The seconds that an answer is waited for, or None for no limit.

        Returns:
            A matrix of shape (n, n), indexed [proposal, incumbent].
        """
        if response_window is None:
            return np.asarray(self.law.acceptance[self.index] * off_diagonal(self.size))
        return self.cdf([response_window])[1, ..., 0]

    def mean_rt(self, response_window: float | None = None) -> Matrix:
        """Return each comparison's mean time. A timeout takes the window's time.

        Args:
            response_window: The seconds that an answer is waited for, or None for no limit.

        Returns:
            Seconds, of shape (n, n) and indexed [proposal, incumbent].
        """
        means = self.law.mean if response_window is None else self.law.capped_mean(response_window)
        return np.asarray(means[self.index] * off_diagonal(self.size))

    def cdf(self, times: ArrayLike) -> Floats:
        """Return the chance that a comparison has ended in each outcome by each time.

        Args:
            times: Seconds from the start of the comparison, of shape (t,), in any order.

        Returns:
            An array of shape (2, n, n, t), indexed [kept or accepted, proposal, incumbent, time].
        """
        ordered, back = np.unique(np.asarray(times, dtype=float), return_inverse=True)
        by_law = self.law.cdf(ordered, np.arange(len(self.law.mean)))[..., back]
        return np.asarray(by_law[:, self.index] * off_diagonal(self.size)[..., None])

    @cached_property
    def _sampler(self) -> AliasTables:
        return sampler_for(self.law.cells())

    def sample(
        self, proposal: ArrayLike, incumbent: ArrayLike, rng: np.random.Generator
    ) -> tuple[Flags, Floats]:
        """Draw one comparison for each pair given.

        Args:
            proposal: The number of each pair's proposal, in an array of any shape.
            incumbent: The number of each pair's incumbent. It is broadcast against `proposal`.
            rng: The source of random draws.

        Returns:
            Whether each proposal was accepted, and the seconds taken, both in that shape.
        """
        rows = np.asarray(self.index[np.asarray(proposal), np.asarray(incumbent)])
        bits = rng.integers(-(2**63), 2**63, size=rows.size)
        accepted, time = draw_answers(*self._sampler, rows.ravel(), bits)
        return accepted.reshape(rows.shape), time.reshape(rows.shape)

    def answer(self, question: Question, rng: np.random.Generator) -> Answer:
        """Return an answer to one of `decide`'s questions.

        Args:
            question: The pair to compare. Its time limits are left for `decide` to apply.
            rng: The source of random draws.
        """
        row, bits = self.index[question.proposal, question.incumbent], rng.integers(-(2**63), 2**63)
        accepted, time = draw_answer(*self._sampler, int(row), int(bits))
        return Answer(bool(accepted), float(time))

    def among(self, members: Sequence[int]) -> "Agent":
        """Return the same agent on a subset of the alternatives.

        Args:
            members: The numbers of those to keep. They are numbered anew from 0, in this order.
        """
        if list(members) == list(range(self.size)):
            return self
        subset = Agent(self.law, self.index[np.ix_(members, members)])
        if "_sampler" in vars(self):
            vars(subset)["_sampler"] = self._sampler
        return subset

    def with_lapses(self, rate: float, longest: float = 2.0) -> "Agent":
        """Return an agent that guesses on a share of comparisons.

        Args:
            rate: That share, from 0 to 1.
            longest: A guess comes at a time that is uniform up to so many seconds.

        Raises:
            ValueError: If either is out of range.
        """
        if not (0 <= rate <= 1 and longest > 0):
            raise ValueError("rate must be from 0 to 1, and longest must be positive")
        return Agent(LapsingLaw(self.law, rate, longest), self.index) if rate else self

    def with_rho(self, rho: Matrix) -> "Agent":
        """Return an agent with another kernel and the same times, by reversing some answers.

        Args:
            rho: The kernel ρ, of shape (n, n) and indexed [proposal, incumbent].

        Raises:
            ValueError: If `rho` does not hold probabilities.
        """
        if not np.all((rho >= 0) & (rho <= 1)):
            raise ValueError("rho must hold probabilities")
        before, after = self.rho().ravel(), rho.ravel()
        to_accept = (after - before).clip(min=0) / np.maximum(1 - before, 1e-300)
        to_keep = (before - after).clip(min=0) / np.maximum(before, 1e-300)
        law = FlippedLaw(self.law, self.index.ravel(), to_accept, to_keep)
        return Agent(law, np.arange(before.size).reshape(self.index.shape))

    def with_coin_tosses(self, rate: float) -> "Agent":
        """Return an agent that replaces some answers by a coin toss, at the same time.

        Args:
            rate: The share of answers replaced, from 0 to 1.
        """
        half = np.full(len(self.law.mean), rate / 2)
        law = FlippedLaw(self.law, np.arange(len(half)), half, half)
        return Agent(law, self.index) if rate else self
