"""ρ and response times for each ordered pair, with cut comparisons as censored.

Accepting and keeping are competing risks, and the estimate is Aalen and Johansen's. Where the
longest time seen for a pair was cut, some probability is left over. It goes to accepting and to
keeping as the slower half of that pair's answers did, at the time that a constant hazard, fitted
to that half, would give. With nothing cut, all this is the plain proportion and mean.
"""

from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from metrochoice.analysis.data import Person
from metrochoice.model.arrays import Flags, Floats, Indices, Matrix, Vector
from metrochoice.model.batch import ACCEPTED, CUT, KEPT
from metrochoice.model.compiled import compiled
from metrochoice.model.deadline_grid import Replays


class ComparisonSample(NamedTuple):
    """Comparisons from any number of data sets, each of which is a `table`."""

    table: Indices
    proposal: Indices
    incumbent: Indices
    outcome: Indices
    time: Vector
    copies: Indices
    block: Indices

    def take(self, rows: Flags | Indices) -> "ComparisonSample":
        """Return some of the rows."""
        places = np.flatnonzero(rows) if rows.dtype == bool else rows
        return ComparisonSample(*(column.take(places) for column in self))  # type: ignore[arg-type]


def join(samples: list[ComparisonSample]) -> ComparisonSample:
    """Return the rows of all the samples."""
    return ComparisonSample(*(np.concatenate(columns) for columns in zip(*samples, strict=True)))


def sample_of(person: Person) -> ComparisonSample:
    """Return a person's comparisons as table 0. A missing time is taken as their median."""
    rows, time = person.comparisons, person.comparisons["time"]
    filled = np.where(np.isnan(time), np.nanmedian(time) if person.timed else 1.0, time)
    pair = rows["proposal"], rows["incumbent"], rows["outcome"]
    return ComparisonSample(
        np.zeros(len(rows), np.int64), *pair, filled, rows["count"], rows["block"]
    )


def arrange(sample: ComparisonSample, size: int, *, ordered: bool) -> ComparisonSample:
    """Sort rows for `estimate`. With no incumbent, each counts for both orders of its pair."""
    if not ordered:
        swapped = sample._replace(
            proposal=sample.incumbent, incumbent=sample.proposal, outcome=1 - sample.outcome
        )
        sample = join([sample, swapped])
    ticks = np.rint(sample.time * 1e6).clip(max=2**34 - 1).astype(np.int64)
    key = (_group(sample, size) << 35) | (ticks << 1) | (sample.outcome == CUT)
    return sample.take(np.argsort(key))


def _group(sample: ComparisonSample, size: int) -> Indices:
    return (sample.table * size + sample.proposal) * size + sample.incumbent


@compiled
def _spread_mass(
    group: Indices, outcome: Indices, time: Vector, count: Indices
) -> tuple[Vector, Vector, Vector]:
    """Return each row's probability, its share of what is left over, and that share's time."""
    mass, tail, tail_time = np.zeros(len(group)), np.zeros(len(group)), np.zeros(len(group))
    start = 0
    while start < len(group):
        end, at_risk, answers = start, 0.0, 0
        while end < len(group) and group[end] == group[start]:
            at_risk += count[end]
            answers += outcome[end] != CUT
            end += 1
        open_still, split, exposure, slow_mass, passed = 1.0, 0.0, 0.0, 0.0, 0
        for k in range(start, end):
            if outcome[k] != CUT:
                mass[k] = open_still * count[k] / at_risk
                open_still -= mass[k]
                passed += 1
                if passed <= answers // 2:
                    split, exposure = time[k], 0.0
                else:
                    tail[k] = mass[k]
                    slow_mass += mass[k]
            exposure += time[k] - split
            at_risk -= count[k]
        share = open_still / slow_mass if answers and outcome[end - 1] == CUT else 0.0
        for k in range(start, end):
            tail[k] *= share
            tail_time[k] = time[end - 1] + exposure / max(answers - answers // 2, 1)
        start = end
    return mass, tail, tail_time


@compiled
def _add_up(
    group: Indices,
    accepted: Flags,
    time: Vector,
    count: Indices,
    mass: Vector,
    tail: Vector,
    tail_time: Vector,
    sums: Floats,
) -> tuple[Indices, Vector, Vector]:
    """Return the row, time and probability of each part that has one, and fill in `sums`.

    They are, by group: the probability of accepting, the mean time, what was left over, and the
    squared weights of keeping and of accepting.
    """
    rows, found = np.empty(2 * len(group), dtype=np.int64), 0
    times, weights = np.empty(len(rows)), np.empty(len(rows))
    for k in range(len(group)):
        own, weight = group[k], mass[k] + tail[k]
        sums[0, own] += weight * accepted[k]
        sums[1, own] += mass[k] * time[k] + tail[k] * tail_time[k]
        sums[2, own] += tail[k]
        sums[3 + accepted[k], own] += weight**2 / count[k]
        for when, chance in ((time[k], mass[k]), (tail_time[k], tail[k])):
            if chance > 0:
                rows[found], times[found], weights[found], found = k, when, chance, found + 1
    return rows[:found], times[:found], weights[:found]


@dataclass(frozen=True, eq=False)
class KernelEstimate:
    """Arrays of shape (tables, n, n), with NaN for ρ and time where no answer was seen.

    `effective` is the sample size for ρ: the number of answers, less what uneven weights
    cost. `left_over` is the probability beyond the longest time seen.
    """

    rho: Floats
    mean_rt: Floats
    effective: Floats
    left_over: Floats
    replays: Replays

    @property
    def accepted(self) -> Floats:
        """The effective count of acceptances."""
        return np.asarray(np.round(np.nan_to_num(self.rho) * self.effective, 9))


def estimate(
    sample: ComparisonSample, tables: int, size: int, window: float | None
) -> KernelEstimate:
    """Estimate every table of a sample that has been through `arrange`."""
    group, accepted = _group(sample, size), sample.outcome == ACCEPTED
    mass, tail, tail_time = _spread_mass(group, sample.outcome, sample.time, sample.copies)
    tail_time = tail_time.clip(max=window or np.inf)
    sums = np.zeros((5, tables * size**2))
    rows, time, weight = _add_up(
        group, accepted, sample.time, sample.copies, mass, tail, tail_time, sums
    )
    won, mean_time, left_over, *squares = sums.reshape(5, tables, size, size)
    # The larger of Kish's variance and the sandwich's, each over ρ(1 − ρ). Kish's is too small when
    # the rarer answer is also the slower, and so weighs more; the other is erratic when sparse.
    rho = np.round(won, 14).clip(0, 1)
    odds = np.divide(
        rho,
        1 - rho,
        out=np.ones(rho.shape),
        where=(squares[0] > 0) & (squares[1] > 0) & (rho > 0) & (rho < 1),
    )
    variance = np.maximum(squares[0] + squares[1], squares[0] * odds + squares[1] / odds)
    unseen = np.where(variance > 0, 0, np.nan)
    table, proposal, incumbent = (column.take(rows) for column in sample[:3])
    return KernelEstimate(
        rho + unseen,
        mean_time + unseen,
        _snap(np.divide(1, variance, out=np.zeros(rho.shape), where=variance > 0)),
        left_over,
        Replays(table, proposal, incumbent, accepted.take(rows), time, weight),
    )


def _snap(counts: Floats) -> Floats:
    """Remove rounding error from counts that are whole."""
    whole = np.rint(counts)
    return np.where(np.abs(counts - whole) <= 1e-10 * whole, whole, counts)


def estimate_person(person: Person) -> KernelEstimate:
    """Estimate from all of a person's comparisons."""
    sample = arrange(sample_of(person), person.size, ordered=person.ordered)
    return estimate(sample, 1, person.size, person.response_window)


@dataclass(frozen=True)
class KernelRow:
    """An ordered pair's counts, ρ with 95% limits, and mean time in seconds."""

    incumbent: str
    proposal: str
    shown: int
    accepted: int
    cut: int
    timeouts: int
    rho: float
    low: float
    high: float
    mean_rt: float
    left_over: float


def _lower_limit(share: Floats, count: Floats) -> Floats:
    hits = share * count
    return np.where(hits > 1e-9, betaincinv(hits.clip(min=1e-9), count - hits + 1, 0.025), 0)


def rho_interval(found: KernelEstimate) -> tuple[Matrix, Matrix]:
    """Return 95% Clopper–Pearson limits on the effective counts, and 0 and 1 for unseen pairs.

    They are widened, if need be, to take in any split of the probability that is left over.
    """
    rho, count, left = np.nan_to_num(found.rho[0]), found.effective[0], found.left_over[0]
    low, high = _lower_limit(rho, count), 1 - _lower_limit(1 - rho, count)
    return np.minimum(low, (rho - left).clip(min=0)), np.maximum(high, (rho + left).clip(max=1))


def _tally(person: Person, weights: Vector, mirrored: Vector | None = None) -> Matrix:
    rows, table = person.comparisons, np.zeros((person.size, person.size))
    np.add.at(table, (rows["proposal"], rows["incumbent"]), weights)
    if not person.ordered:
        np.add.at(
            table, (rows["incumbent"], rows["proposal"]), weights if mirrored is None else mirrored
        )
    return table


def kernel_table(person: Person, found: KernelEstimate) -> list[KernelRow]:
    """Return a row for every ordered pair, seen or not."""
    rows = person.comparisons
    count, outcome, timed = rows["count"], rows["outcome"], np.isfinite(rows["time"])
    shown, cut = _tally(person, count), _tally(person, count * (outcome == CUT))
    accepted = _tally(person, count * (outcome == ACCEPTED), count * (outcome == KEPT))
    timeouts = _tally(person, count * rows["timeout"])
    mean_rt = found.mean_rt[0]
    if not timed.all():  # only tables lack times, and tables are not censored
        known = _tally(person, timed * 1.0)
        mean_rt = _tally(person, np.nan_to_num(rows["time"])) / np.where(known, known, np.nan)
    low, high = (np.where(found.effective[0] > 0, limit, np.nan) for limit in rho_interval(found))
    counts = np.stack([shown, accepted, cut, timeouts], axis=-1).astype(int).tolist()
    measures = np.stack([found.rho[0], low, high, mean_rt, found.left_over[0]], axis=-1).tolist()
    return [
        KernelRow(person.ids[j], person.ids[i], *counts[i][j], *measures[i][j])
        for j, i in permutations(range(person.size), 2)
    ]
