"""From a study's keys to the model's processes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from metrochoice.config import limits
from metrochoice.config.errors import Place, StudyError, listed, plural, suggest
from metrochoice.config.schema.study_file import Exploration, StudySpec
from metrochoice.config.stimulus_files import numeric_attribute
from metrochoice.model import exploration as explore
from metrochoice.model import stopping
from metrochoice.model.algorithm import Process
from metrochoice.model.arrays import Matrix, Vector, off_diagonal
from metrochoice.stimuli.alternative import Alternative

_MOVE_MORE = "Lower the aversion, or change the matrix."


@dataclass(frozen=True, eq=False)
class Condition:
    """One menu under one stopping rule. The process numbers `members` from 0, in order.

    `settled` marks a free menu with no rule of its own, whose choice is taken to follow π.
    `respond_by` is the time that such a menu allowed for an answer, in seconds.
    `default` is the id of a marked alternative, on which the process starts. `open_ended` marks
    menus that are cut short or not settled, and in which the person chose when to stop: pairs alone
    do not predict them.
    """

    members: tuple[int, ...]
    process: Process
    settled: bool = False
    respond_by: float | None = None
    default: str | None = None
    open_ended: bool = False

    @property
    def deadline(self) -> float | None:
        """The deadline in seconds, if there is one."""
        stop = self.process.stop
        return stop.seconds if isinstance(stop, stopping.Deadline) else None

    @property
    def rule(self) -> str:
        """The stopping rule and any default, in words."""
        return self._stopping + f", default {self.default}" * bool(self.default)

    @property
    def _stopping(self) -> str:
        match self.process.stop:
            case _ if self.respond_by:
                return f"answer within {self.respond_by:g} s"
            case _ if self.settled or self.open_ended:
                return "free response"
            case stopping.Deadline(seconds):
                return f"deadline {seconds:g} s"
            case stopping.Comparisons(count):
                return f"{count} {plural('comparison', count)}"
            case stopping.Geometric(go_on):
                return f"geometric {go_on:g}"
            case stopping.Poisson(rate):
                return f"Poisson {rate:g}"
        return "given distribution of N"


def free_menu(
    members: Sequence[int], deadline: float | None = None, respond_by: float | None = None
) -> Condition:
    """Return the condition assumed for a menu of which only a time limit, if any, is known."""
    size = len(members)
    uniform = np.full(size, 1 / size), explore.uniform_exploration(size)
    if deadline:
        return Condition(tuple(members), Process(*uniform, stopping.Deadline(deadline)))
    process = Process(*uniform, stopping.Comparisons(size))
    return Condition(tuple(members), process, settled=True, respond_by=respond_by)


def positions(names: Iterable[str], ids: Sequence[str], place: Place) -> list[int]:
    """Return where each of `names` stands among `ids`."""
    found = []
    for name in names:
        if name not in ids:
            raise StudyError((*place, name), f"'{name}' is not a stimulus. {suggest(name, ids)}")
        found.append(ids.index(name))
    return found


def pair_table(
    table: Mapping[str, Mapping[str, float]], ids: Sequence[str], place: Place
) -> Matrix:
    """Turn {incumbent: {proposal: value}} into a matrix, with NaN where nothing is given."""
    matrix = np.full((len(ids), len(ids)), np.nan)
    for (name, row), incumbent in zip(table.items(), positions(table, ids, place), strict=True):
        matrix[positions(row, ids, (*place, name)), incumbent] = list(row.values())
    return matrix


def distribution(chances: Sequence[float] | Vector, place: Place) -> Vector:
    """Return probabilities that the study gives at `place`, which must sum to 1."""
    total = float(np.sum(chances))
    if abs(total - 1) > 1e-5:
        cure = "Make them sum to 1 (write a third as 0.333333)."
        raise StudyError(place, f"these probabilities sum to {total:.6g}. {cure}")
    return np.asarray(np.divide(chances, total))


def _require_connected(linked: Matrix, ids: Sequence[str], place: Place) -> None:
    count, label = connected_components(linked, directed=False)
    if count > 1:
        apart = listed(name for name, part in zip(ids, label, strict=True) if part != label[0])
        cure = "Add a link between them."
        raise StudyError(place, f"it is disconnected: nothing joins {ids[0]} to {apart}. {cure}")


class Design:
    """A study's μ and Q, from which those of any subset follow."""

    def __init__(self, spec: StudySpec, alternatives: Sequence[Alternative]) -> None:
        self.spec, self.ids = spec, [item.id for item in alternatives]
        self.first: Vector = np.ones(len(self.ids))
        if isinstance(spec.first, dict):
            self.first = np.zeros(len(self.ids))
            self.first[positions(spec.first, self.ids, ("first",))] = list(spec.first.values())
            self.first = distribution(self.first, ("first",))
        self._distance: Matrix | None = None
        self._matrix: Matrix | None = None
        if isinstance(rule := spec.exploration, Exploration):
            if rule.matrix is not None:
                self._matrix = self._read_matrix(rule.matrix)
            elif rule.graph is not None:
                self._distance = self._read_graph(rule.graph)
            elif rule.distance is not None:
                self._distance = self._read_distance(rule.distance, alternatives)

    def _read_matrix(self, table: Mapping[str, Mapping[str, float]]) -> Matrix:
        place = ("exploration", "matrix")
        matrix = np.nan_to_num(pair_table(table, self.ids, place))
        columns = [distribution(matrix[:, j], (*place, name)) for j, name in enumerate(self.ids)]
        return np.column_stack(columns)

    def _read_graph(self, edges: Sequence[Sequence[str]]) -> Matrix:
        place = ("exploration", "graph")
        ends = [positions(edge, self.ids, (*place, k)) for k, edge in enumerate(edges)]
        distance = explore.graph_distances(len(self.ids), [(one, other) for one, other in ends])
        _require_connected(np.isfinite(distance).astype(float), self.ids, place)
        return distance

    def _read_distance(self, names: str | list[str], alternatives: Sequence[Alternative]) -> Matrix:
        place = ("exploration", "distance")
        columns = [names] if isinstance(names, str) else names
        points = [numeric_attribute(alternatives, name, place) for name in columns]
        distance = explore.euclidean_distances(np.transpose(points))
        for one, other in np.argwhere((distance == 0) & off_diagonal(len(distance)))[:1]:
            twins = f"'{self.ids[one]}' and '{self.ids[other]}' are at distance 0"
            raise StudyError(place, f"{twins}. Add a column that tells them apart.")
        return distance

    def exploration(self, members: Sequence[int], place: Place = ()) -> Matrix:
        """Return Q on a subset: the rule applied afresh, or the matrix cut down and rescaled."""
        within = np.ix_(members, members)
        if self._distance is not None and isinstance(self.spec.exploration, Exploration):
            aversion = self.spec.exploration.aversion
            return explore.distance_exploration(self._distance[within], aversion)
        if self._matrix is None:
            return explore.uniform_exploration(len(members))
        totals = self._matrix[within].sum(axis=0)
        if totals.min() <= 0:
            name = self.ids[members[int(totals.argmin())]]
            cure = "Change the subset or the exploration matrix."
            raise StudyError(place, f"'{name}' proposes nothing in this subset. {cure}")
        return np.asarray(self._matrix[within] / totals)

    def rule_table(self, members: Sequence[int]) -> tuple[Matrix | None, float | None]:
        """Return what Q on any subset of `members` follows from.

        That is distances and their aversion, or a matrix alone, or neither for a uniform Q.
        """
        within = np.ix_(members, members)
        if self._distance is not None and isinstance(self.spec.exploration, Exploration):
            return self._distance[within], self.spec.exploration.aversion
        return None if self._matrix is None else self._matrix[within], None

    def process(
        self, members: Sequence[int], stop: stopping.Stop, place: Place, *, keep_last: bool
    ) -> Process:
        """Return the algorithm on a subset."""
        first, exploration = self.first[list(members)], self.exploration(members, place)
        if first.sum() <= 0:
            cure = "Give one of them a probability under 'first'."
            raise StudyError(place, f"no alternative of this subset can come first. {cure}")
        moves = (exploration * off_diagonal(len(members))).sum(axis=0)
        if isinstance(stop, stopping.Deadline) and moves.min() < 1 / limits.STEPS:
            raise StudyError(
                ("exploration",),
                f"'{self.ids[members[int(moves.argmin())]]}' all but never proposes another "
                f"alternative, so a deadline would never come. {_MOVE_MORE}",
            )
        window = self.spec.timing.response_window
        return Process(first / first.sum(), exploration, stop, window, keep_last)

    def require_any_subset(self, pool: Sequence[int], place: Place) -> None:
        """Refuse a μ or a Q that could fail on some draw, in the middle of a session."""
        if barred := [self.ids[item] for item in pool if self.first[item] <= 0]:
            cure = "Give each a probability under 'first'."
            raise StudyError(place, f"{listed(barred, 5)} can be drawn, but not come first. {cure}")
        # In a subset, no share of real proposals is below the pool's least Q over its greatest.
        chances, others = self.exploration(pool, place), off_diagonal(len(pool))
        greatest = chances.max() if self._matrix is not None else chances[others].max()
        if not chances[others].min() >= greatest / limits.STEPS > 0:
            fault = "in some draws, an alternative would all but never propose another"
            raise StudyError(place, f"{fault}. {_MOVE_MORE}")

    def among(self, like: Condition, members: Sequence[int]) -> Condition:
        """Return a condition with other members, as many as before."""
        members = tuple(sorted(members))
        if members == like.members:
            return like
        process = self.process(members, like.process.stop, (), keep_last=like.process.keep_last)
        return replace(like, members=members, process=process)

    def with_default(self, condition: Condition, item: int) -> Condition:
        """Return a condition whose first incumbent is `item`."""
        return replace(
            condition,
            process=replace(condition.process, first=np.equal(condition.members, item) * 1.0),
            default=self.ids[item],
            settled=False,
            open_ended=condition.open_ended or condition.settled,
        )
