"""Do people forget? Their changes of mind, against the algorithm and against a search with memory.

A search with memory never goes back to what it has dropped, however noisy or slow it is and
whichever changes it shows. So it is tested on returns alone. Someone who keeps gathering evidence
does go back without forgetting. So `forgets` also needs moves that are shown to be close to the
algorithm's.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy.special import bdtrc, stdtr

from metrochoice.analysis.data import Person, Record
from metrochoice.analysis.estimates.switching import (
    LEAST_ANSWERS,
    MEASURES,
    SLIP_SECONDS,
    Share,
    has_lasting_return,
    switching,
)
from metrochoice.analysis.findings import INLINE, Rows
from metrochoice.analysis.hypotheses.hypothesis import Analysis, Evidence, Hypothesis
from metrochoice.analysis.report.figures import BLUE, GREY, ORANGE, panels
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    alone_after_holm,
    finding,
    joined,
    p_is,
    people,
    rejects,
    sentence,
    sentences,
    untested,
)
from metrochoice.analysis.statistics.means import Mean, plain_mean
from metrochoice.analysis.statistics.monte_carlo import holm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LAPSES = 0.1
"""The share of decisions in which a search with memory may do anything at all."""
_LEEWAY = 0.05  # in a share: the deadline cuts slow comparisons, and ρ is not exactly logistic
_CLOSE_ODDS = 1.5
_LEAST_MOVES = 10
_WORDS = {
    "returns": "returns",
    "back": "moves straight back",
    "worse": "moves to a worse alternative",
    "late": "late moves",
}
_NO_PAIRS = (
    f"the algorithm's predictions need {LEAST_ANSWERS} answers to pairs, and menus whose "
    "alternatives were mostly compared or rated"
)
_FEW_MOVES = f"the algorithm's test needs {_LEAST_MOVES} changes of selection from a person"


@dataclass(frozen=True)
class Tests:
    """What a person's moves show, or the group's.

    `memory_p` and `algorithm_p` are small if the moves contradict that account. `close_p` is small
    if they are close to the algorithm's. `reason` says why there is no `algorithm_p`.
    """

    conclusion: Literal["forgets", "returns", "differs", "undecided"]
    memory_p: float
    algorithm_p: float | None
    close_p: float | None
    reason: str | None


@dataclass(frozen=True)
class OwnMeasure:
    """One person's share of a kind of move. `p` sets it against the algorithm's."""

    share: Share = field(metadata=INLINE)
    p: float | None


@dataclass(frozen=True)
class OwnForgetting:
    """`returned` of the person's `decisions` had a lasting return."""

    decisions: int
    returned: int
    moves: int
    tests: Tests = field(metadata=INLINE)
    measures: dict[str, OwnMeasure]


@dataclass(frozen=True)
class GroupMeasure:
    """Means over those whom the algorithm's test takes, or else over all who made such moves."""

    observed: Mean | None
    algorithm: Mean | None
    memory: Mean | None
    difference: Mean | None
    p: float | None


@dataclass(frozen=True)
class GroupForgetting:
    """`returned` is the mean share of decisions with a lasting return.

    The two counts are of people who contradict an account alone, after Holm's correction.
    """

    participants: int
    returned: Mean | None
    tests: Tests = field(metadata=INLINE)
    memory_rejected_holm: int
    algorithm_rejected_holm: int
    measures: dict[str, GroupMeasure]


def _testable(share: Share) -> bool:
    return share.moves >= _LEAST_MOVES and bool(np.isfinite(share.algorithm))


def _gap_p(name: str, everyone: Sequence[Share]) -> tuple[float, float] | None:
    """Return the p-values for "the mean share is the algorithm's" and for "it is far from that".

    Errors in people's predictions may lean the same way, so the first allows a bias of their size.
    Only a lack of late moves counts: a slow start, or showing changes late, gives an excess.
    """
    if not (shares := list(filter(_testable, everyone))):
        return None
    gaps = np.array([one.observed - one.algorithm for one in shares])
    error = np.linalg.norm([(one.error, one.algorithm_error) for one in shares]) / len(shares)
    df = shares[0].moves - 1
    if len(shares) > 1:
        error, df = max(error, gaps.std(ddof=1) / np.sqrt(len(shares))), len(shares) - 1

    def beyond(distance: float) -> float:
        return float(stdtr(df, -distance / max(error, 1e-9)))

    gap, predicted = gaps.mean(), float(np.mean([one.algorithm for one in shares]))
    leeway = _LEEWAY + float(np.mean([one.algorithm_error for one in shares]))
    low, high = (
        odds * predicted / (1 + (odds - 1) * predicted) - predicted
        for odds in (1 / _CLOSE_ODDS, _CLOSE_ODDS)
    )
    if name == "late":
        return beyond(-gap - leeway), beyond(gap - low)
    return min(2 * beyond(abs(gap) - leeway), 1.0), beyond(min(gap - low, high - gap))


def _memory_p(returned: Sequence[int], decisions: Sequence[int]) -> float:
    """Test that lapses explain the lasting returns: by their sum, and by a t test over people."""
    p = float(bdtrc(sum(returned) - 1, sum(decisions), LAPSES))
    excess = np.divide(returned, decisions) - LAPSES
    if not np.ptp(excess):
        return p
    t = excess.mean() / excess.std(ddof=1) * np.sqrt(len(excess))
    return max(p, float(stdtr(len(excess) - 1, -t)))


def _tests(
    memory_p: float, shares: Mapping[str, Sequence[Share]]
) -> tuple[Tests, dict[str, float]]:
    """Return the tests of one person or many, and each measure's p-value with Holm's correction."""
    gaps = {name: found for name in MEASURES if (found := _gap_p(name, shares[name]))}
    by_measure = dict(zip(gaps, holm([p for p, _ in gaps.values()]), strict=True))
    algorithm_p = min(by_measure.values(), default=None)
    close_p = max(p for _, p in gaps.values()) if len(gaps) == len(MEASURES) else None
    moved = any(one.moves >= _LEAST_MOVES for one in shares["late"])
    reason = None if gaps else _NO_PAIRS if moved else _FEW_MOVES
    rest = memory_p, algorithm_p, close_p, reason
    if rejects(memory_p):
        close = rejects(close_p) and not rejects(algorithm_p)
        return Tests("forgets" if close else "returns", *rest), by_measure
    return Tests("differs" if rejects(algorithm_p) else "undecided", *rest), by_measure


def assess_person(person: Person, rng: np.random.Generator) -> OwnForgetting:
    """Return the finding for someone who had menus that could be revised."""
    courses, shares = person.records.courses, switching(person, rng)
    returned = sum(map(has_lasting_return, courses))
    alone = {name: [share] for name, share in shares.items()}
    tests, p = _tests(_memory_p([returned], [len(courses)]), alone)
    measures = {name: OwnMeasure(share, p.get(name)) for name, share in shares.items()}
    return OwnForgetting(len(courses), returned, shares["late"].moves, tests, measures)


def _assess(evidence: Evidence) -> OwnForgetting | None:
    if not evidence.person.records.courses:
        return None
    return assess_person(evidence.person, evidence.rng("forgetting"))


def _over_people(shares: Sequence[Share], p: float | None) -> GroupMeasure:
    tested = list(filter(_testable, shares))
    shown = tested or [one for one in shares if one.moves]
    return GroupMeasure(
        plain_mean((one.observed for one in shown), 0, 1),
        plain_mean((one.algorithm for one in tested), 0, 1),
        plain_mean((one.memory for one in shown if np.isfinite(one.memory)), 0, 1),
        plain_mean((one.observed - one.algorithm for one in tested), -1, 1),
        p,
    )


def _combine(everyone: Sequence[OwnForgetting | None]) -> GroupForgetting | None:
    if not (found := [one for one in everyone if one]):
        return None
    shares = {name: [one.measures[name].share for one in found] for name in MEASURES}
    memory_p = _memory_p([one.returned for one in found], [one.decisions for one in found])
    tests, p = _tests(memory_p, shares)
    return GroupForgetting(
        len(found),
        plain_mean((one.returned / one.decisions for one in found), 0, 1),
        tests,
        alone_after_holm(one.tests.memory_p for one in found),
        alone_after_holm(one.tests.algorithm_p for one in found),
        {name: _over_people(shares[name], p.get(name)) for name in MEASURES},
    )


def _answer(found: GroupForgetting) -> str:
    tests = found.tests
    gaps = [
        f"{'more' if one.difference.mean > 0 else 'fewer'} {_WORDS[name]}"
        for name, one in found.measures.items()
        if one.difference and rejects(one.p)
    ]
    differs = gaps and (
        f"they show {joined(gaps)} than their pairs predict under the algorithm. Someone who "
        "follows it could do so too, by showing only some changes of mind or showing them late, or "
        "by comparing or exploring otherwise than is assumed"
    )
    if tests.conclusion == "forgets":
        clause = "they return to what they had dropped, and move much as their pairs predict"
        return finding(max(tests.memory_p, tests.close_p or 0), "Yes", "Perhaps", clause)
    if tests.conclusion == "returns":
        return sentences(
            "Unclear: they return to what they had dropped, but gathering more evidence does that "
            "without forgetting, and so do frequent lapses.",
            sentence(differs or "their moves are not shown to be close to the algorithm's"),
        )
    if differs:
        return f"It is not shown, and {differs}."
    return "It is not shown, nor ruled out."


def _verdict(analysis: Analysis) -> Verdict | None:
    if (found := FORGETTING.shared(analysis.group.findings)) is None:
        return None
    question, tests, returned = (
        "Do people forget what they have dropped?",
        found.tests,
        found.returned,
    )
    if returned is None or found.measures["late"].observed is None:
        return untested(question, "nobody changed a selection")
    low, high = (np.nan if limit is None else limit for limit in (returned.low, returned.high))
    limits = f" (95% interval {low:.0%} to {high:.0%})" * bool(np.isfinite(low))
    shares = [
        f"{_WORDS[name]} {one.observed.mean:.0%} against {one.algorithm.mean:.0%}"
        for name, one in found.measures.items()
        if one.observed and one.algorithm
    ]
    alone = (
        f"Alone, after Holm's correction, a search with memory fails for "
        f"{people(found.memory_rejected_holm)} of {found.participants}, and the algorithm for "
        f"{found.algorithm_rejected_holm}."
    )
    predicted = found.measures["late"].algorithm
    tested = predicted.participants if predicted else 0
    among = f", in the {people(tested)} with enough data" * (tested < found.participants)
    detail = sentences(
        f"{returned.mean:.0%} of decisions{limits} had a lasting return. A search with memory is "
        f"allowed {LAPSES:.0%} for lapses, and any slips corrected within {SLIP_SECONDS:g} s: "
        f"{p_is(tests.memory_p)}.",
        sentence(tests.reason)
        if tests.algorithm_p is None
        else f"Observed against the algorithm{among}: {joined(shares)}; {p_is(tests.algorithm_p)}.",
        None
        if tests.close_p is None
        else f"The test that all are close has {p_is(tests.close_p)}.",
        alone if found.participants > 1 else None,
        "The algorithm's predictions assume that every change of mind is shown at once. Hiding or "
        "delaying changes cannot make a return, but it can conceal forgetting.",
    )
    measure = "share of decisions with a lasting return"
    return Verdict(
        question, _answer(found), detail, tests.memory_p, measure, returned.mean, low, high
    )


def _flat(record: Record) -> Record:
    """Spread each mean over people into columns."""
    row: Record = {}
    for key, value in record.items():
        if not isinstance(value, dict):
            row[key] = value
        elif "mean" in value:
            row |= {key if part == "mean" else f"{key}_{part}": value[part] for part in value}
    return row


def _rows(owner: Record) -> Rows:
    if found := owner["forgetting"]:
        yield "forgetting", _flat(found)
        for name, measure in found["measures"].items():
            yield "forgetting_moves", {"measure": name} | _flat(measure)


def _figure(results: Record) -> Figure | None:
    """Each kind of move, observed and under both accounts."""
    group = results["group"]["forgetting"]
    if not (shown := [name for name in MEASURES if group and group["measures"][name]["observed"]]):
        return None
    figure, all_axes = panels(1, len(shown), 3.1, sharey=True)
    marks = (("algorithm", BLUE, "s"), ("observed", "black", "o"), ("memory", ORANGE, "D"))
    found = [person["forgetting"] for person in results["participants"] if person["forgetting"]]
    for axes, name in zip(all_axes, shown, strict=True):
        means = group["measures"][name]
        for own in (one["measures"][name] for one in found):
            if not means["algorithm"] or own["p"] is not None:
                line = np.array([own[key] for key, _, _ in marks], dtype=float)
                axes.plot(line, ".-", color=GREY, linewidth=0.5, markersize=2, alpha=0.35)
        for place, (key, colour, marker) in enumerate(marks):
            if mean := means[key]:
                axes.plot(place, mean["mean"], marker, color=colour, markersize=4)
            if mean and mean["low"] is not None:
                axes.vlines(place, mean["low"], mean["high"], color=colour, zorder=3)
        axes.set_xticks(range(len(marks)), [key.capitalize() for key, _, _ in marks])
        axes.set(title=_WORDS[name].capitalize(), xlim=(-0.4, 2.4), ylim=(-0.03, 1.03))
    all_axes[0].set_ylabel("Share of moves")
    return figure


FORGETTING = Hypothesis(
    "forgetting",
    _assess,
    _combine,
    verdicts=[_verdict],
    figures={"forgetting": _figure},
    rows=_rows,
    section="hypotheses/forgetting.html",
)
