"""Stopping rules: a deadline, or a law for the number of steps N."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from metrochoice.model.arrays import Floats, Indices, Vector


@dataclass(frozen=True)
class Deadline:
    """Stop at a time. A comparison that is still open is cut, and the incumbent stands.

    Attributes:
        seconds: What the comparisons' own times add up to.
    """

    seconds: float

    def __post_init__(self) -> None:
        if not 0 < self.seconds < math.inf:
            raise ValueError("a deadline must be positive and finite")


class Counted(ABC):
    """A rule that draws N without regard to the answers, so that Lemma 1 applies."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Indices:
        """Return draws of the number of steps N, of shape (size,).

        Args:
            rng: The source of random draws.
            size: How many to draw.
        """

    @property
    @abstractmethod
    def mean(self) -> float:
        """The expected N."""

    @abstractmethod
    def series(self, transition: Floats, first: Vector) -> tuple[Floats, Floats]:
        """Return Lemma 1's two sums: Σ Pr[N = m] M^(m−1) μ and Σ Pr[N ≥ m] M^(m−1) μ.

        Args:
            transition: One column-stochastic M or many, of shape (..., n, n).
            first: μ, of shape (n,).

        Returns:
            The final choice's distribution, and the expected steps with each incumbent, both of
            shape (..., n).
        """


@dataclass(frozen=True)
class Pmf(Counted):
    """Stop after a number of steps N with any distribution.

    Attributes:
        probabilities: Pr[N = 1], Pr[N = 2] and so on, which sum to 1.
    """

    probabilities: tuple[float, ...]

    def __post_init__(self) -> None:
        if abs(sum(self.probabilities) - 1) > 1e-9 or min(self.probabilities) < 0:
            raise ValueError("the probabilities of N must be non-negative and sum to 1")

    def draw(self, rng: np.random.Generator, size: int) -> Indices:
        return 1 + rng.choice(len(self.probabilities), size=size, p=self.probabilities)

    @property
    def mean(self) -> float:
        return sum(steps * chance for steps, chance in enumerate(self.probabilities, start=1))

    def series(self, transition: Floats, first: Vector) -> tuple[Floats, Floats]:
        held = np.broadcast_to(first, transition.shape[:-1])
        choice, visits = np.zeros(held.shape), np.zeros(held.shape)
        at_least = np.cumsum(self.probabilities[::-1])[::-1]
        for stops, reaches in zip(self.probabilities, at_least, strict=True):
            choice += stops * held
            visits += reaches * held
            held = (transition @ held[..., None])[..., 0]
        return choice, visits


@dataclass(frozen=True)
class Comparisons(Counted):
    """Stop after a fixed number of steps.

    Attributes:
        count: That number, at least 1. A proposal of the incumbent itself counts as a step.
    """

    count: int

    def __post_init__(self) -> None:
        if self.count < 1:
            raise ValueError("a decision needs at least one comparison")

    def draw(self, rng: np.random.Generator, size: int) -> Indices:
        return np.full(size, self.count, dtype=np.int64)

    @property
    def mean(self) -> float:
        return self.count

    def series(self, transition: Floats, first: Vector) -> tuple[Floats, Floats]:
        return Pmf((0.0,) * (self.count - 1) + (1.0,)).series(transition, first)


@dataclass(frozen=True)
class Geometric(Counted):
    """Stop at each step with the same probability.

    Attributes:
        go_on: The probability of going on, the paper's ζ, from 0 to below 1.
    """

    go_on: float

    def __post_init__(self) -> None:
        if not 0 <= self.go_on < 1:
            raise ValueError("the probability of going on must be at least 0 and below 1")

    def draw(self, rng: np.random.Generator, size: int) -> Indices:
        return rng.geometric(1 - self.go_on, size=size)

    @property
    def mean(self) -> float:
        return 1 / (1 - self.go_on)

    def series(self, transition: Floats, first: Vector) -> tuple[Floats, Floats]:
        visits = np.linalg.solve(np.eye(len(first)) - self.go_on * transition, first)
        return (1 - self.go_on) * visits, visits


@dataclass(frozen=True)
class Poisson(Counted):
    """Stop after N = 1 + Poisson(λ) steps.

    Attributes:
        rate: The paper's λ, the mean number of steps after the first.
    """

    rate: float

    def __post_init__(self) -> None:
        if not 0 <= self.rate < math.inf:
            raise ValueError("the Poisson rate must be non-negative and finite")

    def draw(self, rng: np.random.Generator, size: int) -> Indices:
        return 1 + rng.poisson(self.rate, size=size)

    @property
    def mean(self) -> float:
        return 1 + self.rate

    def series(self, transition: Floats, first: Vector) -> tuple[Floats, Floats]:
        # With μ as a border column, one exponential gives both e^(λ(M−I)) and the integral
        # of e^(u(M−I)) μ over u up to λ, which is the expected visits before the last step.
        size = len(first)
        bordered = np.zeros((*transition.shape[:-2], size + 1, size + 1))
        bordered[..., :size, :size] = transition - np.eye(size)
        bordered[..., :size, size] = first
        exponential = expm(self.rate * bordered)
        choice = exponential[..., :size, :size] @ first
        return choice, choice + exponential[..., :size, size]


Stop = Deadline | Counted
