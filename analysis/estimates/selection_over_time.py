"""The selection over time in menus that could be revised, beside the algorithm's exact curve.

The process starts afresh at each change of incumbent. So each decision is predicted from its first
selection and the time of that, and μ is not needed. Nothing is fitted: ρ and the times come from
the person's comparisons in other blocks.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from metrochoice.analysis.data import Cell, Course, Person
from metrochoice.analysis.estimates.predictions import Predictor
from metrochoice.analysis.estimates.strength import estimate_strength
from metrochoice.analysis.statistics.means import Mean, plain_mean
from metrochoice.config import limits
from metrochoice.model import exact
from metrochoice.model.arrays import Floats, Vector

MEASURES = ("first", "best")
_STEPS = 10


@dataclass(frozen=True)
class Moment:
    """Of the `selected` decisions, those with a selection by `time`, the shares on the first
    selection (or the default) and on a best alternative. NaN stands for unknown."""

    time: float
    selected: int
    first: float
    first_predicted: float
    best: float
    best_predicted: float


@dataclass(frozen=True)
class Incumbents:
    """One person's decisions in one block, at one deadline. `best_by` says what ranks a menu."""

    block: str
    deadline: float
    decisions: int
    best_by: str | None
    moments: list[Moment]


@dataclass(frozen=True)
class CurveAgreement:
    """Means over people. `difference` is the observed less the predicted."""

    observed: Mean | None
    predicted: Mean | None
    difference: Mean | None


@dataclass(frozen=True)
class GroupMoment:
    """The same as a `Moment`, over people."""

    time: float
    first: CurveAgreement
    best: CurveAgreement


@dataclass(frozen=True)
class GroupIncumbents:
    """Those with no prediction are left out, unless that is everyone."""

    block: str
    deadline: float
    participants: int
    moments: list[GroupMoment]


def _curves(person: Person, courses: Sequence[Course], times: Vector) -> list[Floats | None]:
    """Return each decision's predicted incumbent, of shape (times, menu), where pairs give one."""
    alike: dict[tuple[tuple[str, ...], int], list[int]] = defaultdict(list)
    for number, course in enumerate(courses):
        if course.held and set(course.menu) <= set(person.ids):
            alike[course.menu, course.held[0][1]].append(number)
    curves: list[Floats | None] = [None] * len(courses)
    if not person.timed or person.size > limits.ALTERNATIVES:
        return curves
    cells = []
    for (menu, start), numbers in alike.items():
        condition, members = courses[numbers[0]].condition, tuple(map(person.ids.index, menu))
        process = replace(condition.process, first=np.eye(len(menu))[start])
        condition = replace(condition, members=members, process=process)
        cells.append(Cell(-1, "menu", condition, np.zeros(0, np.int64), np.zeros(0)))
    predictor = Predictor(replace(person, cells=cells))
    for cell, source, numbers in zip(cells, predictor.sources, alike.values(), strict=True):
        if source:
            agent = predictor.own_kernels(source.blocks).agent.among(cell.condition.members)
            since = np.concatenate([(times - courses[k].held[0][0]).clip(0) for k in numbers])
            held = exact.choice_curve(cell.condition.process, agent, since).round(9)
            for number, curve in zip(numbers, np.split(held, len(numbers)), strict=True):
                curves[number] = curve
    return curves


def _worths(person: Person, courses: Sequence[Course]) -> tuple[str | None, list[Vector]]:
    """Rank by what the revisable menus played no part in."""
    if all(course.values for course in courses):
        return "ratings", [np.array(course.values) for course in courses]
    for name in ("truth", "pairs"):
        known = (
            person.truth if name == "truth" else estimate_strength(replace(person, cells=[])).value
        )
        if all(set(course.menu) <= known.keys() for course in courses):
            return name, [np.array([known[item] for item in course.menu]) for course in courses]
    return None, [np.full(len(course.menu), np.nan) for course in courses]


def _summarise(person: Person, block: str, deadline: float, courses: list[Course]) -> Incumbents:
    times, decisions = np.linspace(0, deadline, _STEPS + 1), len(courses)
    curves = _curves(person, courses, times)
    predicted = any(curve is not None for curve in curves)
    kept = [
        k for k, one in enumerate(courses) if one.held and (curves[k] is not None or not predicted)
    ]
    best_by, worths = _worths(person, [courses[k] for k in kept])
    totals, selected = np.zeros((len(times), 4)), np.zeros(len(times), dtype=int)
    for number, worth in zip(kept, worths, strict=True):
        starts, members = map(np.array, zip(*courses[number].held, strict=True))
        latest = starts.searchsorted(times, side="right") - 1
        seen, curve = np.eye(len(worth))[members[latest]], curves[number]
        expected = seen * np.nan if curve is None else curve
        best = (worth == worth.max()) * (1 if best_by else np.nan)
        shares = seen[:, members[0]], expected[:, members[0]], seen @ best, expected @ best
        totals += np.where((latest >= 0)[:, None], np.column_stack(shares), 0)
        selected += latest >= 0
    means = totals / np.where(selected, selected, np.nan)[:, None]
    rows = zip(times.round(9).tolist(), selected.tolist(), means.tolist(), strict=True)
    moments = [Moment(time, count, *shares) for time, count, shares in rows]
    return Incumbents(block, deadline, decisions, best_by if kept else None, moments)


def person_incumbents(person: Person) -> list[Incumbents]:
    """Return a summary for each block and deadline in which a person could revise."""
    alike: dict[tuple[str, float], list[Course]] = defaultdict(list)
    for course in person.records.courses:
        alike[course.block, course.condition.deadline or 0].append(course)
    return [_summarise(person, *key, alike[key]) for key in sorted(alike)]


def _agreement(moments: Sequence[Moment], measure: str) -> CurveAgreement:
    table = np.array(
        [[getattr(one, measure + end) for end in ("", "_predicted")] for one in moments]
    )
    seen, expected = table[np.isfinite(table[:, 0])].T
    known = np.isfinite(expected)
    return CurveAgreement(
        plain_mean(seen.tolist(), 0, 1),
        plain_mean(expected[known].tolist(), 0, 1),
        plain_mean((seen - expected)[known].tolist(), -1, 1),
    )


def group_incumbents(people: Sequence[Sequence[Incumbents]]) -> list[GroupIncumbents]:
    """Return the means over people, with intervals."""
    alike: dict[tuple[str, float], list[Incumbents]] = defaultdict(list)
    for one in (one for own in people for one in own):
        alike[one.block, one.deadline].append(one)
    found = []
    for key in sorted(alike):
        predicted = [one for one in alike[key] if np.isfinite(one.moments[-1].first_predicted)]
        each = predicted or alike[key]
        moments = [
            GroupMoment(same[0].time, *(_agreement(same, measure) for measure in MEASURES))
            for same in zip(*(one.moments for one in each), strict=True)
        ]
        found.append(GroupIncumbents(*key, len(each), moments))
    return found
