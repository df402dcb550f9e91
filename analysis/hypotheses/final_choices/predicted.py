"""One condition's final choices beside the predictions, for a person and summed over people.

The algorithm and some plain rivals are scored on final choices that they have not seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from metrochoice.analysis.data import Cell
from metrochoice.analysis.estimates.kernel import join
from metrochoice.analysis.estimates.predictions import Kernels, Predictor, forecast, log_score
from metrochoice.analysis.findings import PRIVATE, ByName, named
from metrochoice.analysis.hypotheses.final_choices.jackknife import CountError
from metrochoice.analysis.hypotheses.hypothesis import OwnTest, group_test
from metrochoice.model import chain, exact
from metrochoice.model.arrays import Floats, Vector

RULES = ("model", "stationary", "time_weighted", "uniform", "best")
_FOLDS = 5


@dataclass(frozen=True)
class Score:
    """A rule's total-variation distance from the observed shares, and its mean log score."""

    distance: float
    log_score: float


def rivals(kernels: Kernels, table: int, cell: Cell, *, timed: bool) -> dict[str, Vector]:
    """Return the choice of each rival that has one: π, π*, a uniform guess and the best."""
    process, within = cell.condition.process, np.ix_(*[cell.condition.members] * 2)
    rho = kernels.rho[table][within]
    stationary, weighted = exact.limits(process.exploration, rho, kernels.mean_rt[table][within])
    uniform = np.full(process.size, 1 / process.size)
    settled = stationary
    if settled is None:
        settled = chain.long_run(chain.transition_matrix(process.exploration, rho), uniform)
    best = settled > settled.max() - 1e-9
    choices = stationary, weighted if timed else None, uniform, best / best.sum()
    return {rule: one for rule, one in zip(RULES[1:], choices, strict=True) if one is not None}


def log_scores(predictor: Predictor, number: int, blocks: tuple[int, ...]) -> dict[str, float]:
    """Return each rule's mean log score in a cell, predicted from the smoothed law of `blocks`.

    If those include the cell's own, each decision is predicted without the chains of its fold.
    """
    person, raw = predictor.person, predictor.raw
    cell, rows = person.cells[number], person.comparisons
    own = rows["cell"] == number
    if cell.block in blocks and own.any():
        folds, fold = _FOLDS, np.where(own, rows["decision"] % _FOLDS, -1)
        parts = [raw._replace(table=raw.table + k).take(fold != k) for k in range(folds)]
        kernels = predictor.kernels(predictor.arrange(join(parts)), folds, blocks).smoothed()
    else:
        folds, kernels = 1, predictor.own_kernels(blocks, smoothed=True)
    scores: dict[str, list[float]] = {}
    for k, choice in enumerate(forecast(kernels, cell).choice):
        counts = np.bincount(cell.choices[k::folds], minlength=len(choice)) * 1.0
        for rule, one in ({"model": choice} | rivals(kernels, k, cell, timed=person.timed)).items():
            scores.setdefault(rule, []).append(log_score(one, counts) / len(cell.choices))
    return {rule: sum(parts) for rule, parts in scores.items() if len(parts) == folds}


@dataclass(frozen=True)
class MeanTime:
    """The mean decision time under a counted rule, in seconds, against Lemma 1."""

    observed: float
    predicted: float
    p: float | None


@dataclass(frozen=True)
class CurvePoint:
    """The predicted choice if the deadline were `time` seconds."""

    time: float
    choice: ByName


@dataclass(frozen=True)
class Pair:
    """An ordered pair."""

    incumbent: str
    proposal: str


@dataclass(frozen=True, eq=False, kw_only=True)
class CellFinding:
    """Counts, predicted shares, and 95% predictive limits for the counts."""

    block: str
    kind: str
    menu: list[str]
    rule: str
    deadline: float | None
    decisions: int
    observed: ByName
    predicted: ByName | None = None
    low: ByName | None = None
    high: ByName | None = None
    stationary: ByName | None = None
    time_weighted: ByName | None = None
    statistic: float | None = None
    p: float | None = None
    reason: str | None = None
    scores: dict[str, Score] | None = None
    mean_time: MeanTime | None = None
    curve: list[CurvePoint] | None = None
    rho_from: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnCell(CellFinding):
    """A person's condition, with what the group's tests and limits need."""

    held_out: bool | None = None
    filled_pairs: list[Pair] = field(default_factory=list)
    test: OwnTest | None = field(default=None, metadata=PRIVATE)
    time_test: OwnTest | None = field(default=None, metadata=PRIVATE)
    error: CountError | None = field(default=None, metadata=PRIVATE)

    @property
    def key(self) -> tuple[object, ...]:
        """What cells of different people share when they are the same condition."""
        return self.block, self.kind, self.rule, *self.menu


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupCell(CellFinding):
    """Counts are summed, and each person's own prediction is averaged."""

    participants: int


def count_limits(cell: CellFinding, low: Vector, high: Vector) -> tuple[ByName, ByName]:
    """Return limits as whole counts, by alternative."""
    limits = np.rint([low, high]).clip(0, cell.decisions).astype(int)
    return named(cell.menu, limits[0]), named(cell.menu, limits[1])


def _group_limits(
    group: GroupCell, cells: Sequence[OwnCell]
) -> tuple[ByName | None, ByName | None]:
    """The limits are corrected for bias, and allow for as much again to be left."""
    if len(cells) == 1:
        return cells[0].low, cells[0].high
    errors = [cell.error for cell in cells if cell.error]
    if len(errors) < len(cells) or not group.predicted:
        return None, None
    bias, variance = np.sum([(error.bias, error.variance) for error in errors], axis=0)
    centre = group.decisions * np.array(list(group.predicted.values())) + bias
    margin = 1.96 * np.sqrt(variance) + np.abs(bias)
    return count_limits(group, centre - margin, centre + margin)


def combine_cells(everyone: Sequence[OwnCell]) -> GroupCell:
    """Return one condition over people.

    Those whose choices could not be predicted are left out, unless that is everyone.
    """
    cells = [cell for cell in everyone if cell.test] or everyone
    first, weights = cells[0], [cell.decisions for cell in cells]

    def mean(values: Sequence[Sequence[float]]) -> Floats:
        return np.asarray(np.average(values, axis=0, weights=weights))

    def shares(values: Sequence[ByName | None]) -> ByName | None:
        known = [list(value.values()) for value in values if value]
        return named(first.menu, mean(known)) if len(known) == len(values) else None

    result = GroupCell(
        block=first.block,
        kind=first.kind,
        menu=first.menu,
        rule=first.rule,
        deadline=first.deadline,
        participants=len(cells),
        decisions=sum(weights),
        observed={item: sum(cell.observed[item] for cell in cells) for item in first.menu},
        predicted=shares([cell.predicted for cell in cells]),
        stationary=shares([cell.stationary for cell in cells]),
        time_weighted=shares([cell.time_weighted for cell in cells]),
        rho_from=list(dict.fromkeys(name for cell in cells for name in cell.rho_from)),
    )
    if not (tests := [cell.test for cell in cells if cell.test]):
        return replace(result, reason=first.reason)
    total, (low, high) = group_test(tests), _group_limits(result, cells)
    scores = {}
    for rule in RULES:
        own = [cell.scores[rule] for cell in cells if cell.scores and rule in cell.scores]
        if len(own) == len(cells):
            scores[rule] = Score(*mean([(one.distance, one.log_score) for one in own]))
    curve = [
        CurvePoint(points[0].time, shares([point.choice for point in points]) or {})
        for points in zip(*(cell.curve or () for cell in cells), strict=True)
    ]
    times = [(time.observed, time.predicted) for cell in cells if (time := cell.mean_time)]
    mean_time = None
    if len(times) == len(cells):
        observed, predicted = mean(times)
        timing = group_test([cell.time_test for cell in cells if cell.time_test])
        mean_time = MeanTime(observed, predicted, timing.p)
    return replace(
        result,
        statistic=total.statistic,
        p=total.p,
        reason=total.reason,
        low=low,
        high=high,
        scores=scores,
        curve=curve or None,
        mean_time=mean_time,
    )
