"""The log likelihood of one person's comparisons under the DDM, in the form that a search takes.

The model is that of model/choice/ddm.py. An answer contributes its density, and a cut or timed-out
comparison its survival. Lapses keep one stray press from deciding the fit.

The parameters are the values after the first, one or two thresholds, and the three indexed below.
Time is counted in median response times, so that no bound or step depends on its unit.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metrochoice.analysis.data import Person
from metrochoice.analysis.statistics.optimiser import Box, Point
from metrochoice.model.arrays import Flags, Floats, Matrix, Vector
from metrochoice.model.batch import ACCEPTED, CUT
from metrochoice.model.choice.ddm import LEAST_SPAN, Diffusion, density_slopes, survival_slopes

NON_DECISION, SPREAD, LAPSE = -3, -2, -1
"""Spread is (range / (2 · mean))², from 0 to 1. The range's own score would vanish at 0."""

LEAST_LAPSE = 1e-6

_STEP = 1e-5
_GRID = 2 ** np.arange(0, 3, 0.5)  # of a lapse's longest time, in median response times
_STRAYS = 0.01
_MOST_STEPS = 50


class _Lapse(NamedTuple):
    """A lapse rate and longest time, and each trial's likelihood if it was a lapse."""

    rate: float
    longest: float
    guess: Vector


class _Lapses:
    """Coin tosses at a time that is uniform from 0 to a longest time, and their best fit.

    The likelihood jumps whenever that time passes an answer, so it is chosen from a grid. A
    hundredth of the lapses always spread up to `longest`, which exceeds every `time`, so that no
    answer is impossible. Times are in medians.
    """

    def __init__(self, time: Vector, censored: Flags, longest: float) -> None:
        self._ends = np.append(longest, _GRID)
        ends = self._ends[:, None]
        laws = np.where(censored, 1 - time / ends, 0.5 / ends) * (time < ends)
        self._guesses: Floats = (1 - _STRAYS) * laws + _STRAYS * laws[0]

    def best(self, own: Vector, start: float, low: float, high: float) -> _Lapse:
        """Return the most likely lapses, given each trial's likelihood `own` without them.

        The log likelihood is concave in the rate, so Newton's method finds it for every candidate.
        """
        gain = self._guesses - own
        rate = np.full(len(gain), low)
        if low < high and (rising := (gain / (own + low * gain)).sum(axis=1) > 0).any():
            rate[rising] = _best_rates(own, gain[rising], max(start, 1 / len(own)), low, high)
        k = np.log(own + rate[:, None] * gain).sum(axis=1).argmax()
        return _Lapse(float(rate[k]), float(self._ends[k]), self._guesses[k])


def _best_rates(own: Vector, gain: Floats, start: float, low: float, high: float) -> Vector:
    rate: Vector = np.full(len(gain), min(start, high))
    for _ in range(_MOST_STEPS):
        score = gain / (own + rate[:, None] * gain)
        slope = score.sum(axis=1)
        step = slope / np.einsum("kt,kt->k", score, score)
        before, rate = rate, np.minimum(np.maximum(rate + step, np.maximum(rate / 4, low)), high)
        if ((rate - before) * slope).max() < 1e-3:  # the step just taken leaves far less
            break
    return rate


class DdmLikelihood:
    """A person's timed comparisons. `members` are the alternatives that appear in them."""

    def __init__(self, person: Person) -> None:
        self.rows = rows = person.comparisons[np.isfinite(person.comparisons["time"])]
        self.members, index = np.unique([rows["proposal"], rows["incumbent"]], return_inverse=True)
        self.proposal, self.incumbent = index.reshape(2, -1)
        self.censored = (rows["outcome"] == CUT) | rows["timeout"]
        self.accepted = (rows["outcome"] == ACCEPTED) & ~self.censored
        self.thresholds = 1 + person.ordered  # with no incumbent, the two are one parameter
        self.longest = float(rows["time"].max(initial=0)) * 1.001

        times = rows["time"][~self.censored & (rows["time"] > 0)]
        self.unit = float(np.median(times)) if len(times) else 1.0
        self.time = rows["time"] / self.unit
        self._answered, self._cut = np.flatnonzero(~self.censored), np.flatnonzero(self.censored)

    @property
    def answers(self) -> int:
        """The number of comparisons that were answered."""
        return len(self._answered)

    @cached_property
    def _lapses(self) -> _Lapses:
        return _Lapses(self.time, self.censored, self.longest / self.unit)

    def quantile(self, share: float) -> float:
        """Return a quantile of the answers' times, in medians."""
        return float(np.quantile(self.time[~self.censored], share))

    def bounds(self, latest: float = 1.0) -> Box:
        """Return the parameters' bounds, with mean non-decision time at most `latest` medians."""
        limits = [(-50.0, 50.0)] * (len(self.members) - 1) + [(0.02, 50)] * self.thresholds
        return Box(*np.array([*limits, (0, latest), (0, 1), (LEAST_LAPSE, 0.5)]).T)

    def natural(self, at: Vector) -> Vector:
        """Return centred values, accept, reject, non-decision time, its range and the lapse rate.

        Times are in seconds, and the noise is 1 per √s.
        """
        values, accept, reject = self._split(at)
        root, mean = math.sqrt(self.unit), at[NON_DECISION] * self.unit
        shared = accept * root, reject * root, mean, 2 * mean * math.sqrt(at[SPREAD]), at[LAPSE]
        return np.concatenate([(values - values.mean()) / root, shared])

    def lapse_time(self, at: Vector) -> float:
        """Return the most likely longest time of a lapse; with no lapses, the longest time seen."""
        if at[LAPSE] <= LEAST_LAPSE:
            return self.longest
        return self._scores(at, Box(at, at))[0].longest * self.unit

    def __call__(self, at: Vector, box: Box) -> Point:
        """Evaluate `at`, with the lapse rate moved to its best value within `box`."""
        lapse, log_likelihood, scores = self._scores(at, box)
        by_drift, shared = scores[0], scores[1:]
        cross = np.array([self._by_value(row) for row in by_drift * shared])
        curvature = self._assemble(by_drift**2, cross, shared @ shared.T)
        gradient = np.concatenate([self._by_value(by_drift), shared.sum(axis=1)])
        return Point(np.append(at[:LAPSE], lapse.rate), log_likelihood, gradient, curvature)

    def information(self, at: Vector) -> Matrix:
        """Return minus the Hessian, by differences of scores. One in drift serves all values."""
        first = len(self.members) - 1
        scores = self._scores(at, Box(at, at))[2]
        falls = []
        for moved in at + _STEP * np.eye(len(at))[first:]:
            falls.append((scores - self._scores(moved, Box(moved, moved))[2]) / _STEP)
        by_drift = (scores[0] - self._scores(at, Box(at, at), _STEP)[2][0]) / _STEP
        cross = np.array([self._by_value(fall[0]) for fall in falls])
        shared = np.array([fall[1:].sum(axis=1) for fall in falls])
        return self._assemble(by_drift, cross, (shared + shared.T) / 2)

    def _split(self, at: Vector) -> tuple[Vector, float, float]:
        """The values, with the first at 0, and the two thresholds."""
        first = len(self.members) - 1
        return np.concatenate([[0], at[:first]]), float(at[first]), float(at[NON_DECISION - 1])

    def _by_value(self, by_drift: Vector) -> Vector:
        """Sum the trials' derivatives by their drifts into derivatives by the free values."""
        size = len(self.members)
        gained = np.bincount(self.proposal, by_drift, size)
        return np.asarray(gained - np.bincount(self.incumbent, by_drift, size), dtype=float)[1:]

    def _assemble(self, by_drift: Vector, cross: Matrix, shared: Matrix) -> Matrix:
        """Join the trials' curvatures in drift with the rows of the shared parameters."""
        size = len(self.members)
        pairs = np.bincount(self.proposal * size + self.incumbent, by_drift, size**2)
        links = pairs.reshape(size, size) + pairs.reshape(size, size).T
        first = size - 1
        whole = np.empty((first + len(shared),) * 2)
        whole[:first, :first] = (np.diag(links.sum(axis=0)) - links)[1:, 1:]
        whole[first:, :first], whole[:first, first:] = cross, cross.T
        whole[first:, first:] = shared
        return whole

    def _scores(self, at: Vector, box: Box, nudge: float = 0) -> tuple[_Lapse, float, Floats]:
        """Return the best lapses, the log likelihood, and the scores.

        Scores have a column per trial, and a row for its drift and for each shared parameter.
        `nudge` is added to every drift.
        """
        values, accept, reject = self._split(at)
        mean, spread = at[NON_DECISION], at[SPREAD]
        span = math.sqrt(LEAST_SPAN**2 + 4 * mean**2 * spread)
        drift = values[self.proposal] - values[self.incumbent] + nudge
        own, by_drift, by_accept, by_reject, by_delay, by_span = self._diffusion(
            drift, accept, reject, mean, span
        )
        own = np.maximum(own, 0)
        best = self._lapses.best(own, at[LAPSE], box.low[LAPSE], box.high[LAPSE])
        lapse, guess = best.rate, best.guess
        mixed = (1 - lapse) * own + lapse * guess

        by_thresholds = [by_accept, by_reject] if self.thresholds == 2 else [by_accept + by_reject]
        by_mean = by_span * (4 * mean * spread / span) + by_delay
        by_spread, by_lapse = by_span * (2 * mean**2 / span), (guess - own) / (1 - lapse)
        slopes = np.array([by_drift, *by_thresholds, by_mean, by_spread, by_lapse])
        log_likelihood = float(np.log(mixed).sum()) - self.answers * math.log(self.unit)
        return best, log_likelihood, slopes * ((1 - lapse) / mixed)

    def _diffusion(self, drift: Vector, *shared: float) -> Floats:
        """Return each trial's likelihood with no lapses, and its derivatives by the arguments."""
        slopes, answered, cut = np.empty((6, len(drift))), self._answered, self._cut
        slopes[:, answered] = density_slopes(
            Diffusion(drift[answered], *shared), self.accepted[answered], self.time[answered]
        )
        if len(cut):
            slopes[:, cut] = survival_slopes(Diffusion(drift[cut], *shared), self.time[cut])
        return slopes
