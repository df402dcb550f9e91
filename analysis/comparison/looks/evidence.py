"""Where looks start, how they move, how distance deters them, and whether they have a memory."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, stdtr, stdtrit

from metrochoice.analysis.comparison.looks.counts import Counts
from metrochoice.analysis.comparison.looks.places import Places
from metrochoice.analysis.findings import Interval
from metrochoice.model.arrays import Floats, Matrix, off_diagonal
from metrochoice.model.exploration import (
    distance_exploration,
    euclidean_distances,
    without_self_proposals,
)

CAVEAT = (
    "A look is not a proposal. People can compare what they are not looking at, and look without "
    "comparing. A move starts from the last look, whereas a proposal starts from the incumbent. "
    "Looks suggest what μ and Q might be; they do not measure them."
)
_WIDEST = (-10.0, 20.0)


@dataclass(frozen=True)
class Memory:
    """Returns (X, Y, X), observed and expected, with a test that looks are memoryless.

    `expected` is for a walk with each person's own transitions, and the test is of that.
    `expected_by_distance` is for the walk with the fitted aversion.
    """

    returns: int
    expected: float
    expected_by_distance: float
    p: float


@dataclass(frozen=True)
class LooksInLayout:
    """Places count from 0. `transitions[j][i]` is the share of moves from j that went to i."""

    size: int
    trials: int
    moves: int
    first_look: list[float]
    transitions: list[list[float]]
    aversion: Interval
    memory: Memory


@dataclass(frozen=True)
class Looks:
    """Everyone's looks. Intervals and tests are over people, or over moves if there is one."""

    participants: int
    aversion: Interval
    memory: Memory
    layouts: list[LooksInLayout]
    caveat: str = CAVEAT


def _walk(distance: Matrix, aversion: float) -> Matrix:
    return without_self_proposals(distance_exploration(distance, aversion))


def _aversion(moves: Sequence[Floats], distances: Sequence[Matrix]) -> Interval:
    """Maximise the pooled likelihood of `moves`, each indexed [person, to, from].

    People differ, so the interval is a jackknife over them (Miller, 1974).
    """
    logs = [np.log(np.where(off_diagonal(len(d)), d, 1)) for d in distances]

    def slopes(aversion: float) -> tuple[Floats, Floats]:
        """Return each person's score and information."""
        score, information = np.zeros((2, len(moves[0])))
        for counts, distance, log in zip(moves, distances, logs, strict=True):
            walk = _walk(distance, aversion)
            shortfall = (walk * log).sum(axis=0) - log
            score += (counts * shortfall).sum(axis=(1, 2))
            information += counts.sum(axis=1) @ (walk * shortfall**2).sum(axis=0)
        return score, information

    below, above = (slopes(end)[0].sum() for end in _WIDEST)
    if not below > 1e-9 > -1e-9 > above:
        return Interval()
    best = brentq(lambda aversion: slopes(aversion)[0].sum(), *_WIDEST, xtol=1e-10)
    score, information = slopes(best)
    margin = 1.96 / math.sqrt(information.sum())
    if (count := np.count_nonzero(information)) > 1:
        shifts = (score / (information.sum() - information))[information > 0]
        margin = stdtrit(count - 1, 0.975) * math.sqrt((count - 1) * shifts.var())
    return Interval(best, best - margin, best + margin)


def _returns(counts: Counts, walk: Matrix) -> Floats:
    """Return the returns seen, their mean and variance with no memory, and their mean in `walk`.

    In a memoryless walk, the places before and after a look are independent (Anderson and Goodman,
    1957), so the moments are those of pairing them at random.
    """
    size = len(walk)
    runs = np.zeros((size, size, size))
    for run, count in counts.runs.items():
        runs[run] = count
    before, after = runs.sum(axis=2).T, runs.sum(axis=0)  # by the middle place, then the other
    total, both = before.sum(axis=1).clip(min=1), before * after
    mean = both.sum(axis=1) / total
    twice = both.sum(axis=1) ** 2 - (both * (before + after - 1)).sum(axis=1)
    variance = twice / (total * (total - 1)).clip(min=1) + mean - mean**2
    return np.array([np.einsum("xyx->", runs), mean.sum(), variance.sum(), (before * walk.T).sum()])


def _memory(by_person: Floats) -> Memory:
    seen, expected, variance, by_distance = by_person.sum(axis=0).tolist()
    excess, p = (by_person[:, 0] - by_person[:, 1])[by_person[:, 2] > 1e-9], math.nan
    if len(excess) > 1 and np.ptp(excess) > 0:
        p = 2 * stdtr(
            len(excess) - 1, -abs(excess.mean()) * len(excess) ** 0.5 / excess.std(ddof=1)
        )
    elif len(excess):
        p = min(1.0, 2 * ndtr((0.5 - abs(seen - expected)) / math.sqrt(variance)))
    return Memory(round(seen), expected, by_distance, float(p))


def weigh_looks(counts: Mapping[tuple[str, int], Counts], places: Places | None) -> Looks:
    """Return what the looks show, by size of menu and in all. An aversion needs the `places`."""
    people, sizes = sorted({key[0] for key in counts}), sorted({key[1] for key in counts})
    layouts, all_moves, distances, all_returns = [], [], [], np.zeros((len(people), 4))
    for size in sizes:
        own = [counts.get((person, size), Counts()) for person in people]
        first, moves = np.zeros(size), np.zeros((len(people), size, size))
        for table, one in zip(moves, own, strict=True):
            first[list(one.first)] += list(one.first.values())
            for (start, end), count in one.moves.items():
                table[end, start] = count
        distance = euclidean_distances(places.points(range(size)) if places else np.eye(size))
        aversion = _aversion([moves], [distance])
        walk = _walk(distance, np.nan_to_num(aversion.value))
        returns, pooled = np.array([_returns(one, walk) for one in own]), moves.sum(axis=0)
        with np.errstate(invalid="ignore"):
            transitions = (pooled / pooled.sum(axis=0)).T.tolist()
        totals, shares = (int(first.sum()), int(pooled.sum())), (first / first.sum()).tolist()
        layouts.append(
            LooksInLayout(size, *totals, shares, transitions, aversion, _memory(returns))
        )
        all_moves.append(moves)
        distances.append(distance)
        all_returns += returns
    return Looks(len(people), _aversion(all_moves, distances), _memory(all_returns), layouts)
