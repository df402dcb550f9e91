"""What is estimated for each participant, and the means of those estimates over people."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from metrochoice.analysis.estimates.ddm_fit import DdmFit, NotFitted
from metrochoice.analysis.estimates.kernel import KernelRow
from metrochoice.analysis.estimates.quality import Quality
from metrochoice.analysis.estimates.status_quo_factor import PairS
from metrochoice.analysis.findings import INLINE, PRIVATE, ByName, Interval
from metrochoice.analysis.statistics.means import Mean, as_mean, mean_over_people


@dataclass(frozen=True, eq=False)
class Individual:
    """A participant's estimates, and by key the finding of each hypothesis."""

    id: str
    simulated: bool
    has_incumbent: bool
    kernel: list[KernelRow]
    pi: ByName
    pi_low: ByName
    pi_high: ByName
    pi_bias: ByName = field(metadata=PRIVATE)
    strength: ByName
    strength_low: ByName
    strength_high: ByName
    s: list[PairS]
    quality: Quality
    ddm: DdmFit | NotFitted | None
    notes: list[str]
    findings: dict[str, object] = field(metadata=PRIVATE)


@dataclass(frozen=True)
class MeanKernelRow:
    """An ordered pair's means over people, for description only."""

    incumbent: str
    proposal: str
    participants: int
    rho: float
    mean_rt: float


@dataclass(frozen=True)
class MeanPi:
    """An alternative's mean π."""

    alternative: str
    over_people: Mean = field(metadata=INLINE)


@dataclass(frozen=True)
class MeanS:
    """A pair's mean s."""

    a: str
    b: str
    over_people: Mean = field(metadata=INLINE)


@dataclass(frozen=True, eq=False)
class Group:
    """The group's mean estimates, and by key the finding of each hypothesis."""

    participants: int
    simulated: int
    kernel: list[MeanKernelRow]
    mean_pi: list[MeanPi]
    mean_s: list[MeanS]
    findings: dict[str, object] = field(metadata=PRIVATE)


def _mean_kernel(people: Sequence[Individual]) -> list[MeanKernelRow]:
    pairs: dict[tuple[str, str], list[KernelRow]] = defaultdict(list)
    for row in (row for person in people for row in person.kernel):
        if np.isfinite(row.rho):
            pairs[row.incumbent, row.proposal].append(row)
    return [
        MeanKernelRow(
            *pair,
            len(rows),
            float(np.mean([row.rho for row in rows])),
            float(np.mean([row.mean_rt for row in rows])),
        )
        for pair, rows in pairs.items()
    ]


def _mean_share(people: Sequence[Individual], item: str) -> Mean:
    """The limits span those of the plain estimates and of the estimates less their bias."""
    own = np.array([(one.pi[item], one.pi_low[item], one.pi_high[item]) for one in people])
    bias = np.array([[one.pi_bias[item]] for one in people])
    plain, corrected = (
        mean_over_people([Interval(*row) for row in rows], 1) for rows in (own, own - bias)
    )
    low, high = np.minimum(plain.low, corrected.low), np.maximum(plain.high, corrected.high)
    return as_mean(len(people), Interval(plain.value, low, high))


def _mean_pi(everyone: Sequence[Individual]) -> list[MeanPi]:
    """Shares of π are comparable only if everyone had the same alternatives."""
    ranked = [[item for item, pi in one.pi.items() if np.isfinite(pi)] for one in everyone]
    people = [one for one, items in zip(everyone, ranked, strict=True) if items]
    if len({frozenset(items) for items in ranked if items}) != 1:
        return []
    return [MeanPi(item, _mean_share(people, item)) for item in next(filter(None, ranked))]


def _mean_s(people: Sequence[Individual]) -> list[MeanS]:
    s: dict[tuple[str, ...], list[Interval]] = defaultdict(list)
    for row in (row for person in people for row in person.s):
        s[tuple(sorted((row.a, row.b)))].append(Interval(row.s, row.low, row.high))
    return [
        MeanS(a, b, as_mean(len(each), mean_over_people(each, 2))) for (a, b), each in s.items()
    ]


def average(people: Sequence[Individual], findings: dict[str, object]) -> Group:
    """Return the means over people, with the group's `findings`."""
    return Group(
        participants=len(people),
        simulated=sum(person.simulated for person in people),
        kernel=_mean_kernel(people),
        mean_pi=_mean_pi(people),
        mean_s=_mean_s(people),
        findings=findings,
    )
