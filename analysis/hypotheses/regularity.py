"""Regularity: does adding alternatives to a menu ever make one of its members more likely?

Every random utility model says that it cannot. Only menus under one stopping rule are compared.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.data import Person
from metrochoice.analysis.hypotheses.hypothesis import (
    Analysis,
    Evidence,
    Hypothesis,
)
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    alone_after_holm,
    finding,
    not_for,
    p_is,
    people,
    rejects,
)
from metrochoice.analysis.statistics.inequalities import (
    Everyone,
    Method,
    Outcome,
    by_distance,
    by_largest,
    for_everyone,
)
from metrochoice.model.arrays import Flags, Indices, Matrix
from metrochoice.model.batch import ACCEPTED, CUT

_MOST_MENUS = 3_000  # every two are compared
_MOST_JOINT = 1_500  # inequalities in the test by distance; all menus of six give 1,260
_FREE = "free response"

_Tallies = defaultdict[tuple[Hashable, frozenset[int]], Counter[int]]
"""How often each alternative was chosen, by stopping rule and menu."""


@dataclass(frozen=True)
class Regularity:
    """`inequalities` has one for each member of a menu, and each larger menu that contains it.

    `violations` is how many of them the proportions break. `reason` says why there is no test.
    """

    statistic: float | None = None
    df: int | None = None
    p: float | None = None
    method: Method | None = None
    reason: str | None = None
    inequalities: int = 0
    violations: int = 0


def assess(person: Person) -> Regularity:
    """Test regularity over all of a person's nested menus."""
    tallies = _tallies(person)
    if len(tallies) > _MOST_MENUS and len({len(menu) for _, menu in tallies}) > 1:
        return Regularity(
            reason=f"Regularity is tested on up to {_MOST_MENUS:,} different menus, and there are "
            f"{len(tallies):,}. Analyse a subset that was chosen in advance."
        )
    offered = np.zeros((len(tallies), person.size), dtype=bool)
    chosen = np.zeros(offered.shape)
    for k, ((_, menu), tally) in enumerate(tallies.items()):
        offered[k, list(menu)] = True
        chosen[k, list(tally)] = list(tally.values())
    nested = _nested(offered, [rule for rule, _ in tallies])
    if not len(nested):
        return Regularity(
            reason="This needs two menus under one stopping rule, of which one contains the other."
        )
    if chosen.sum(axis=1)[nested[:, :2]].min(axis=1).max() < 2:
        # With one choice from either menu, no corrected violation exceeds one standard error.
        return Regularity(reason="This needs at least two choices from each of two nested menus.")
    small, large, item = nested.T
    share = chosen / chosen.sum(axis=1, keepdims=True)
    gain = share[large, item] - share[small, item]
    test = _test(offered, chosen, nested, gain)
    broken = int((gain > 0).sum())
    return Regularity(test.statistic, test.df, test.p, test.method, None, len(nested), broken)


def combine(people: Iterable[Regularity]) -> Everyone:
    """Test that regularity holds for everyone."""
    return for_everyone(person.p for person in people)


def _tallies(person: Person) -> _Tallies:
    """Pool the blocks. A pair is a free menu of two, unless it has an incumbent."""
    tallies: _Tallies = defaultdict(Counter)
    for cell in person.cells:
        if cell.kind == "menu" and len(cell.choices):
            members, process = cell.condition.members, cell.condition.process
            rule = _FREE if cell.condition.settled else (process.stop, process.keep_last)
            tallies[rule, frozenset(members)].update(members[k] for k in cell.choices.tolist())
    if not person.ordered and any(rule == _FREE for rule, _ in tallies):
        rows = person.comparisons
        rows = rows[(rows["outcome"] != CUT) & ~rows["timeout"]]
        accepted, pair = rows["outcome"] == ACCEPTED, (rows["proposal"], rows["incumbent"])
        wins = np.zeros((person.size, person.size), dtype=np.int64)
        np.add.at(wins, (np.where(accepted, *pair), np.where(~accepted, *pair)), rows["count"])
        for winner, loser in np.argwhere(wins).tolist():
            tallies[_FREE, frozenset((winner, loser))][winner] += int(wins[winner, loser])
    return tallies


def _nested(offered: Flags, rules: list[Hashable]) -> Indices:
    """Return rows (smaller menu, larger menu, a member of the smaller)."""
    sizes = offered.sum(axis=1)
    if len(set(sizes.tolist())) < 2:
        return np.zeros((0, 3), dtype=np.int64)
    numbers: dict[Hashable, int] = {}
    rule = np.array([numbers.setdefault(name, len(numbers)) for name in rules])
    members = offered.astype(np.float32)
    inside = (members @ members.T == sizes[:, None]) & (sizes[:, None] < sizes)
    small, large = np.nonzero(inside & (rule[:, None] == rule))
    link, item = np.nonzero(offered[small])
    return np.column_stack([small[link], large[link], item])


def _test(offered: Flags, chosen: Matrix, nested: Indices, gain: Matrix) -> Outcome:
    """A menu's proportions sum to 1, and have a variance of at most 1/2n in any direction."""
    small, large, item = nested.T
    count = chosen.sum(axis=1)
    excess = gain - 0.5 / np.minimum(count[small], count[large])  # the continuity correction
    if len(nested) > _MOST_JOINT:
        z = excess / np.sqrt(0.25 / count[small] + 0.25 / count[large])
        return by_largest(float(z.max()), len(nested))
    used = np.unique(nested[:, :2])
    place, member = np.nonzero(offered[used])
    menu = used[place]

    def error_of(menus: Indices) -> Matrix:
        centred = (member == item[:, None]) - 1 / offered.sum(axis=1)[menu]
        return np.asarray((menu == menus[:, None]) * centred / np.sqrt(2 * count[menu]))

    return by_distance(error_of(large) - error_of(small), excess)


def _assess(evidence: Evidence) -> Regularity:
    if evidence.skipped or evidence.settings.brief:
        return Regularity(reason=evidence.skipped)
    return assess(evidence.person)


def _verdict(analysis: Analysis) -> Verdict | None:
    """Only data with nested menus get an answer."""
    found = REGULARITY.shared(analysis.group.findings)
    if found.p is None:
        return None
    own = [REGULARITY.own(person.findings).p for person in analysis.people]
    answer = "No violation was found, but the test is conservative."
    if rejects(found.p):
        answer = finding(
            found.p, "No", "Perhaps not", "a larger menu makes some choice more likely"
        )
    elif alone := alone_after_holm(own):
        answer = not_for(alone, "it fails")
    detail = (
        "Regularity says that adding alternatives never makes an old one more likely. Its test "
        f"gives {p_is(found.p)}"
    )
    if len(analysis.people) > 1:
        detail += (
            f" over the {people(found.tested)} with nested menus; {found.rejected} reject alone"
        )
    return Verdict("Are choices from menus regular?", answer, f"{detail}.", found.p)


REGULARITY = Hypothesis("regularity", _assess, combine, verdicts=[_verdict], tests=["regularity"])
