"""Joint laws of choice and response time. One `Law` holds a batch of L of them.

Arrays that are split by outcome have a first axis of length 2: kept, then accepted.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from metrochoice.model.arrays import TICK, Complexes, Flags, Floats, Indices, Vector

_CELL_BUDGET = 12_000_000
"""The most cells that a table of continuous laws may have, over all of its laws."""
_CELL_TOLERANCE = 1e-6
"""The error in cumulative probability that a table aims for."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Laws as mixtures of C cells, each an outcome with a time that is uniform on an interval.

    `mass` has shape (L, C). The others have that shape, or (1, C) if all laws share them.
    """

    mass: Floats
    accepted: Flags
    start: Floats
    width: Floats


def in_chunks(count: int, cost: int) -> Iterator[Indices]:
    """Split rows 0 … count − 1 so that temporary arrays, of `cost` items a row, stay small."""
    size = max(1, 250_000 // max(cost, 1))
    for start in range(0, count, size):
        yield np.arange(start, min(start + size, count))


def common_step(times: Iterable[float]) -> float:
    """Return the longest step of which every time is a whole multiple."""
    exact = [Fraction(time).limit_denominator(10**9) for time in times]
    denominator = math.lcm(*(time.denominator for time in exact))
    return math.gcd(*(int(time * denominator) for time in exact)) / denominator or TICK


class Law(ABC):
    """A batch of joint laws of outcome and time."""

    @property
    @abstractmethod
    def acceptance(self) -> Vector:
        """The probability of accepting, of shape (L,)."""

    @property
    @abstractmethod
    def mean(self) -> Vector:
        """The mean time in seconds, of shape (L,)."""

    @abstractmethod
    def cdf(self, times: Vector, rows: Indices) -> Floats:
        """Return Pr[outcome, and time ≤ t] for increasing `times`, of shape (2, rows, times)."""

    @abstractmethod
    def cells(self) -> Cells:
        """Return the laws as a table to sample from."""

    def transform(self, points: Complexes) -> Complexes | None:
        """Return E[e^(−s·time); outcome], of shape (2, L, points), if it is fit to invert."""
        return None

    @property
    def lattice(self) -> float | None:
        """A step of which every time with positive probability is a multiple, if any has one."""
        return None

    @property
    def atomic(self) -> bool:
        """Whether all the probability lies on the lattice."""
        return False

    def capped_mean(self, cap: float) -> Vector:
        """Return the mean of min(time, cap), of shape (L,)."""
        cells = self.cells()
        below = np.clip(cap - cells.start, 0, cells.width)
        share = below / np.where(cells.width > 0, cells.width, 1)
        capped = np.minimum(cells.start, cap) + below * (1 - share / 2)
        return np.asarray(np.einsum("...c,...c->...", cells.mass, capped))


class ContinuousLaw(Law):
    """A law with a density, which is tabulated on knots placed where its cdf bends."""

    @property
    @abstractmethod
    def onset(self) -> float:
        """The time before which no answer comes."""

    def _knots(self) -> Vector:
        count = len(self.mean)
        by_speed = np.argsort(self.mean)
        probes = by_speed[np.unique(np.linspace(0, count - 1, 64).astype(int))]
        spans = np.maximum(self.mean - self.onset, TICK)
        longest = spans.max()
        while self.cdf(np.array([self.onset + longest]), probes).sum(axis=0).min() < 1 - 1e-11:
            longest *= 1.5
        knots = self.onset + np.concatenate([[0], np.geomspace(spans.min() / 64, longest, 32)])
        most = min(_CELL_BUDGET // (2 * count), 16_000)
        points = np.sort(np.concatenate([knots, (knots[:-1] + knots[1:]) / 2]))  # and middles
        values = self.cdf(points, probes).reshape(-1, len(points))
        for _ in range(40):
            straight = (values[:, :-1:2] + values[:, 2::2]) / 2
            error = np.abs(values[:, 1::2] - straight).max(axis=0)
            # The worst intervals go first, so that a tight budget is spent where it counts.
            wanted = np.count_nonzero(error > max(_CELL_TOLERANCE, error.max() / 16))
            worst = np.argsort(-error)[: max(0, min(wanted, most - len(error)))]
            if not len(worst):
                break
            places = np.sort(np.concatenate([2 * worst + 1, 2 * worst + 2]))
            fresh = (points[places - 1] + points[places]) / 2
            points = np.insert(points, places, fresh)
            values = np.insert(values, places, self.cdf(fresh, probes).reshape(len(values), -1), 1)
        return np.asarray(points[::2])

    def cells(self) -> Cells:
        knots, count = self._knots(), len(self.mean)
        intervals = len(knots) - 1
        mass = np.empty((count, 2 * intervals))
        for rows in in_chunks(count, len(knots)):
            mass[rows] = np.hstack(list(np.diff(self.cdf(knots, rows)).clip(min=0)))
        return Cells(
            mass,
            np.repeat([False, True], intervals)[None],
            np.tile(knots[:-1], 2)[None],
            np.tile(np.diff(knots), 2)[None],
        )


@dataclass(frozen=True, eq=False)
class Atoms(Law):
    """Laws on finitely many times, all multiples of `step`. Shapes are those of `Cells`."""

    mass: Floats
    accepted: Flags
    time: Floats
    step: float

    @cached_property
    def acceptance(self) -> Vector:
        return np.asarray((self.mass * self.accepted).sum(axis=1).clip(0, 1))

    @cached_property
    def mean(self) -> Vector:
        return np.asarray((self.mass * self.time).sum(axis=1))

    @property
    def lattice(self) -> float:
        return self.step

    @property
    def atomic(self) -> bool:
        return True

    def cdf(self, times: Vector, rows: Indices) -> Floats:
        time = np.broadcast_to(self.time, self.mass.shape)[rows]
        outcome = np.broadcast_to(self.accepted, self.mass.shape)[rows].astype(int)
        shape = (2, len(rows), len(times) + 1)
        place = (outcome, np.arange(len(rows))[:, None], np.searchsorted(times, time - TICK))
        flat = np.ravel_multi_index(place, shape).ravel()
        binned = np.bincount(flat, self.mass[rows].ravel(), minlength=math.prod(shape))
        return np.asarray(binned.reshape(shape)[..., :-1].cumsum(axis=-1))

    def cells(self) -> Cells:
        return Cells(self.mass, self.accepted, self.time, np.zeros_like(self.time))
