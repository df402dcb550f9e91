"""What a hypothesis is given, what it must provide, and what its test can find.

Start at `Hypothesis`, at the end. It is given each person's `Evidence`. Most hypotheses return an
`OwnTest` for each person, and join those with `group_test`.
"""

import hashlib
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Generic, TypeVar, cast

import numpy as np
from scipy.special import betaincinv

from metrochoice.analysis.data import Ledger, Person, Record
from metrochoice.analysis.estimates.kernel import estimate_person
from metrochoice.analysis.estimates.pair_counts import answered_counts, pair_counts
from metrochoice.analysis.estimates.people import Group, Individual
from metrochoice.analysis.findings import PRIVATE, Rows
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import is_least, p_is, sentences
from metrochoice.analysis.statistics.monte_carlo import ALPHA, Resampled, add_up, holm
from metrochoice.config import limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnTest:
    """One person's test. `share` is their term in the group's, if they can have one.

    `reason` says why there is no p-value, and `left_out` why there is no `share`.
    """

    statistic: float | None = None
    p: float | None = None
    reason: str | None = None
    share: Resampled | None = field(default=None, metadata=PRIVATE)
    left_out: str | None = field(default=None, metadata=PRIVATE)


def own_test(test: Resampled) -> OwnTest:
    """Return the finding of a test that is also the person's term in the group's."""
    return OwnTest(statistic=test.statistic, p=test.p, share=test)


@dataclass(frozen=True)
class Affected:
    """The share of the population with an effect that this design detects, with 95% limits."""

    share: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupTest:
    """The test that the null holds for everyone. `combined` people are in its p-value."""

    statistic: float | None = None
    p: float | None = None
    reason: str | None = None
    tested: int = 0
    combined: int = 0
    rejected: int = 0
    rejected_holm: int = 0
    affected: Affected | None = None


def affected(rejected: int, tested: int, rejected_holm: int = 0) -> Affected:
    """Return the prevalence of Ince and colleagues (2021), with Clopper–Pearson limits.

    A test may raise fewer false alarms than its level, so none is taken off the upper limit.
    Those who reject after Holm's correction are not false alarms, so the share is at least theirs.
    """
    low = betaincinv(rejected, tested - rejected + 1, 0.025) if rejected else 0.0
    high = betaincinv(rejected + 1, tested - rejected, 0.975) if rejected < tested else 1.0
    share, low = (max(rate - ALPHA, 0) / (1 - ALPHA) for rate in (rejected / tested, low))
    return Affected(max(share, rejected_holm / tested), float(low), float(high))


def _first(reasons: Iterable[str | None]) -> str | None:
    return min(filter(None, reasons), default=None)


def group_test(people: Sequence[OwnTest]) -> GroupTest:
    """Sum people's terms. A group of one has that person's own test."""
    p_values = [person.p for person in people if person.p is not None]
    if not p_values:
        return GroupTest(reason=_first(person.reason for person in people))
    shares = [person.share for person in people if person.share]
    p, combined = (add_up(shares).p, len(shares)) if len(shares) > 1 else (None, 0)
    if len(p_values) == 1:
        p, combined = p_values[0], 1
    rejected = sum(one <= ALPHA for one in p_values)
    rejected_holm = sum(one <= ALPHA for one in holm(p_values))
    return GroupTest(
        statistic=sum(person.statistic or 0.0 for person in people),
        p=p,
        reason=_first(person.left_out for person in people) if p is None else None,
        tested=len(p_values),
        combined=combined,
        rejected=rejected,
        rejected_holm=rejected_holm,
        affected=affected(rejected, len(p_values), rejected_holm) if len(p_values) > 1 else None,
    )


def prevalence(share: Affected | None) -> str | None:
    """Return the share of people affected, if there are several."""
    if share is None:
        return None
    return (
        f"An estimated {share.share:.0%} of people (95% interval {share.low:.0%} to "
        f"{share.high:.0%}) have an effect that this test detects in one person."
    )


def evidence(test: GroupTest, resamples: int, lead: str = "") -> str:
    """Return a test's p-value, and how many people reject alone. `lead` names its statistic."""
    if test.p is None:
        text = f"There is no p-value for the group: {test.reason}."
    else:
        least = is_least(test.p, resamples)
        text = f"{lead}{p_is(test.p)}" + f" (the least that {resamples} resamples can give)" * least
        if test.tested == 1:
            return f"{text}."
        some = f"the {test.combined} with enough answers per pair" * (test.combined < test.tested)
        text = f"Over {some or 'all people'}, {text}."
    text += (
        f" Alone, {test.rejected} of {test.tested} reach p ≤ {ALPHA}, where chance would give at "
        f"most about {ALPHA * test.tested:.1f}."
    )
    text = sentences(text, prevalence(test.affected))
    if test.rejected and test.tested > ALPHA * (resamples + 1):
        text += (
            f" For Holm's correction to single out one of {test.tested} people, use --resamples "
            f"{test.tested / ALPHA:.0f} or more."
        )
    return text


_NO_PAIRS = "it needs comparisons of pairs, and there are none"

Own = TypeVar("Own")
Shared = TypeVar("Shared")


def fingerprint(person: Person) -> int:
    """Return a seed from the data, so that results depend on no ID, and on nobody else."""
    digest = hashlib.sha256()
    for name in ("proposal", "incumbent", "outcome", "count"):
        digest.update(person.comparisons[name].astype("<i8").tobytes())
    return int.from_bytes(digest.digest()[:8], "little")


@dataclass(frozen=True)
class Settings:
    """`simulate` asks for predictions from so many simulated decisions, and `fit` for the DDM.

    `brief` leaves out what simulation studies do not need: curves, scores and order constraints.
    """

    resamples: int
    seed: int = 0
    simulate: int | None = None
    fit: str | None = None
    brief: bool = field(default=False, metadata=PRIVATE)


class Evidence:
    """One person's data, with the estimates that several hypotheses share.

    `counts` treats cut comparisons as censored, and `answered` leaves them out. A person with too
    many alternatives for tables of all pairs appears with no data, and `skipped` says so.
    """

    def __init__(self, person: Person, settings: Settings, twin: int = 0) -> None:
        """`twin` tells apart people whose data are identical."""
        self.skipped = None
        if person.size > limits.ALTERNATIVES:
            self.skipped = f"this was skipped, as there are over {limits.ALTERNATIVES} alternatives"
            person = replace(
                person, ids=person.ids[:2], comparisons=person.comparisons[:0], cells=[]
            )
        self.person, self.settings = person, settings
        self._seed = [settings.seed, fingerprint(person), twin]
        self.estimate = estimate_person(person)
        self.counts = pair_counts(self.estimate, ordered=person.ordered)
        self.answered = answered_counts(person, self.counts)

    def untested(self, reason: str) -> str:
        """Return why a test is missing: its own `reason`, unless there are no pairs to work on."""
        return self.skipped or (reason if len(self.person.comparisons) else _NO_PAIRS)

    def rng(self, purpose: str) -> np.random.Generator:
        """Return this person's generator for one purpose, so that no test shifts another."""
        return np.random.default_rng([*self._seed, zlib.crc32(purpose.encode())])


@dataclass(frozen=True, eq=False)
class Analysis:
    """All that was found, and from what. `data` and `people` are in the same order."""

    settings: Settings
    ledger: Ledger
    data: Sequence[Person]
    people: list[Individual]
    group: Group


@dataclass(frozen=True)
class Hypothesis(Generic[Own, Shared]):
    """A question, answered for each person and then for the group. People are never pooled.

    Attributes:
        key: Its findings go under this key in the JSON or, if `inline`, under their fields' names.
        assess: Returns one person's finding, as a dataclass.
        combine: Returns the group's finding, from everyone's.
        verdicts: Each returns an answer in words, or None if the data do not bear on it.
        figures: Each draws a figure from the whole JSON, or returns None.
        tests: The keys in the JSON whose single values become columns of the table `tests`.
        rows: Yields its tables' rows from a person's JSON, or the group's. If it has neither
            these nor `tests`, its single values make a table called `key`.
        section: The template of its part of the report, as a path under `analysis`.
    """

    key: str
    assess: Callable[[Evidence], Own]
    combine: Callable[[Sequence[Own]], Shared]
    verdicts: Sequence[Callable[[Analysis], Verdict | None]] = ()
    figures: Mapping[str, Callable[[Record], "Figure | None"]] = field(default_factory=dict)
    tests: Sequence[str] = ()
    rows: Callable[[Record], Rows] | None = None
    section: str = "hypotheses/section.html"
    inline: bool = False

    def own(self, findings: Mapping[str, object]) -> Own:
        """Pick this hypothesis's finding from a person's."""
        return cast(Own, findings[self.key])

    def shared(self, findings: Mapping[str, object]) -> Shared:
        """Pick this hypothesis's finding from the group's."""
        return cast(Shared, findings[self.key])
