"""The tests of one person's final choices, alone and as a term in the group's test.

The usual test is a bootstrap of the whole session. An agent with the person's smoothed law of
choice and time follows the algorithm through the same design. Its ρ is estimated from its own
comparisons, its choices are predicted from that estimate, and the two are compared just as the
person's were. Free menus with no incumbent also have an exact test, `LuceTest`. `ChoiceTests` picks
between the two, and takes the person's term from the jackknife where there are enough answers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metrochoice.analysis.data import Person
from metrochoice.analysis.estimates.folds import LEAST_ANSWERS, MOST_DEALT
from metrochoice.analysis.estimates.kernel import ComparisonSample, join
from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.estimates.predictions import Forecast, Predictor
from metrochoice.analysis.hypotheses.final_choices.jackknife import CountError, Jackknife
from metrochoice.analysis.hypotheses.hypothesis import Evidence, OwnTest
from metrochoice.analysis.statistics.conditional_tables import NO_CELL, Graph, conditional_tables
from metrochoice.analysis.statistics.monte_carlo import Directed, Resampled, add_up
from metrochoice.model import batch, exact
from metrochoice.model.agent import Agent
from metrochoice.model.arrays import Floats, Indices, Vector

_OFFSET = 0.375
TOO_THIN = (
    "with so few answers per pair, errors in the predictions add up over people; "
    f"a group test needs at least {LEAST_ANSWERS} answers to each ordered pair "
    "outside chains"
)
_OPEN_ENDED = (
    "the person chose when to answer, under a limit or from a default, so pairs alone do not "
    "predict the choice; `compare` fits such menus"
)


def root(counts: Floats) -> Floats:
    """Return Anscombe's (1948) transform, under which counts have about the same variance."""
    return np.asarray(2 * np.sqrt(counts + _OFFSET))


def unroot(values: Floats) -> Floats:
    """Undo `root`."""
    return np.asarray(np.square(values.clip(min=0) / 2) - _OFFSET)


@dataclass(frozen=True, eq=False)
class CellResamples:
    """A condition's counts, (data sets, menu), and mean times. The person's own come first."""

    counts: Floats
    expected: Floats
    imbalance: Floats
    time: Vector
    expected_time: Vector | None

    @property
    def gaps(self) -> Floats:
        """Observed less expected counts, on the scale of `root`."""
        return root(self.counts) - root(self.expected)

    @property
    def test(self) -> Resampled:
        """The test of the choices, by the Freeman–Tukey statistic."""
        statistic = np.square(self.gaps).sum(axis=-1)
        return Resampled(float(statistic[0]), statistic[1:])

    @property
    def flow_test(self) -> Resampled:
        """The test of the choices, by their squared `Forecast.imbalance`."""
        statistic = np.square(self.imbalance).sum(axis=-1) / self.counts[0].sum()
        return Resampled(float(statistic[0]), statistic[1:])

    @property
    def time_test(self) -> Resampled | None:
        """The two-sided test of the mean decision time, under a counted rule."""
        if self.expected_time is None:
            return None
        gap = np.log((self.time + 1e-6) / (self.expected_time + 1e-6))
        statistic = np.square((gap - gap.mean()) / max(float(gap.std()), 1e-3))
        return Resampled(float(statistic[0]), statistic[1:])


def _tally(choices: Indices, size: int) -> Floats:
    """Return counts of shape (tables, size) from choices of shape (tables, decisions)."""
    flat = (np.arange(len(choices))[:, None] * size + choices).ravel()
    return np.bincount(flat, minlength=len(choices) * size).reshape(-1, size).astype(float)


def _compare(
    counts: Sequence[Floats], times: Sequence[Vector], forecasts: Sequence[Forecast | None]
) -> dict[int, CellResamples]:
    found = {}
    for k, forecast in enumerate(forecasts):
        if forecast:
            decisions = counts[k][0].sum()
            imbalance = decisions * forecast.imbalance(counts[k] / decisions)
            expected = decisions * forecast.choice
            found[k] = CellResamples(counts[k], expected, imbalance, times[k], forecast.mean_time)
    return found


def _stack(parts: Sequence[CellResamples]) -> CellResamples:
    times = [part.expected_time for part in parts if part.expected_time is not None]
    return CellResamples(
        np.concatenate([part.counts for part in parts]),
        np.concatenate([part.expected for part in parts]),
        np.concatenate([part.imbalance for part in parts]),
        np.concatenate([part.time for part in parts]),
        np.concatenate(times) if times else None,
    )


def _single_comparisons(
    predictor: Predictor, agent: Agent, tables: int, rng: np.random.Generator
) -> ComparisonSample:
    raw = predictor.raw
    single = (predictor.person.comparisons["cell"] < 0) & (raw.outcome != batch.CUT)
    rows = np.repeat(np.flatnonzero(single), raw.copies[single])
    proposal, incumbent, block = (
        np.tile(column[rows], tables) for column in (raw.proposal, raw.incumbent, raw.block)
    )
    accepted, time = agent.sample(proposal, incumbent, rng)
    table = np.repeat(np.arange(tables), len(rows))
    return ComparisonSample(
        table, proposal, incumbent, accepted * 1, time, np.ones_like(table), block
    )


def _simulate(
    predictor: Predictor, agent: Agent, tables: int, rng: np.random.Generator
) -> dict[int, CellResamples]:
    samples, counts, times = [_single_comparisons(predictor, agent, tables, rng)], [], []
    for cell in predictor.person.cells:
        members, decisions = np.array(cell.condition.members), len(cell.choices)
        process, among = cell.condition.process, agent.among(cell.condition.members)
        if cell.condition.settled:
            process = exact.settled(process, among)
        if cell.kind == "chain":
            choices, clocks, trace = batch.trace_decisions(process, among, tables * decisions, rng)
            pair = members[trace.proposal], members[trace.incumbent]
            table, ones = trace.decision // decisions, np.ones_like(trace.outcome)
            samples.append(
                ComparisonSample(table, *pair, trace.outcome, trace.time, ones, ones * cell.block)
            )
        else:
            choices, clocks = batch.run_decisions(process, among, tables * decisions, rng)
        counts.append(_tally(choices.reshape(tables, decisions), len(members)))
        times.append(clocks.reshape(tables, decisions).mean(axis=1))
    return _compare(counts, times, predictor.forecasts(predictor.arrange(join(samples)), tables))


def _bootstrap_session(
    predictor: Predictor, resamples: int, rng: np.random.Generator
) -> dict[int, CellResamples]:
    """Return the resamples of each cell that can be predicted, by its number."""
    if not any(predictor.sources):
        return {}
    cells, agent = predictor.person.cells, predictor.smoothed_agent()
    own_counts = [_tally(cell.choices[None], len(cell.condition.members)) for cell in cells]
    own_times = [np.array([cell.times.mean()]) for cell in cells]
    batches = [_compare(own_counts, own_times, predictor.own_forecasts)]
    for done in range(0, resamples, predictor.tables_at_once):
        tables = min(predictor.tables_at_once, resamples - done)
        batches.append(_simulate(predictor, agent, tables, rng))
    return {k: _stack([one[k] for one in batches]) for k in batches[0]}


def _predicts_luce(person: Person, numbers: Sequence[int]) -> bool:
    """Say whether the prediction for all of these cells is Luce's rule, with s = 1."""
    return not person.ordered and all(person.cells[k].condition.settled for k in numbers)


class LuceTest:
    """The exact test of free menus, for data with no incumbent.

    There the algorithm with a transitive kernel is Luce's rule, for which each alternative's total
    wins are sufficient. So choices are swapped between trials, pairs included, with those totals
    fixed. The table has an entry for each alternative of each menu, and then of each pair.
    """

    def __init__(
        self,
        person: Person,
        pairs: PairCounts,
        numbers: Sequence[int],
        resamples: int,
        rng: np.random.Generator,
    ) -> None:
        cells = [person.cells[number] for number in numbers]
        sizes = [len(cell.condition.members) for cell in cells] + [2] * len(pairs.pairs)
        counts = [
            np.bincount(cell.choices, minlength=n) for cell, n in zip(cells, sizes, strict=False)
        ]
        table = np.concatenate([*counts, pairs.counts[:, 0].ravel()], dtype=float)
        item = np.concatenate([*(cell.condition.members for cell in cells), pairs.pairs.ravel()])
        menu = np.repeat(np.arange(len(sizes)), sizes)
        trials, wins = np.bincount(menu, table), np.bincount(item, table, person.size)
        entries = np.full((len(table), 2, 2), NO_CELL)
        entries[:, 0, 0] = np.arange(len(table))
        room = np.rint(np.minimum(trials[menu], wins[item])).astype(np.int64)
        graph = Graph(np.column_stack([item, person.size + menu]), entries, room)

        in_menus = sum(sizes[: len(cells)])
        batches = conditional_tables(table, graph, resamples, rng)
        self._counts = np.vstack([table[:in_menus], *(part[:, :in_menus] for part in batches)])
        self._item, self._cell = item[:in_menus], np.array(numbers)[menu[:in_menus]]
        self._wins = wins
        by_chance = np.bincount(item, (trials / sizes)[menu], person.size)
        self._worth = np.log((wins + 0.5) / (by_chance + 0.5))

    def test(self, numbers: Sequence[int]) -> Resampled:
        """Return the Freeman–Tukey statistic of some cells' counts, and of the wins elsewhere."""
        chosen = np.isin(self._cell, numbers)
        counts = self._counts[:, chosen]
        elsewhere = self._wins - counts @ np.eye(len(self._wins))[self._item[chosen]]
        both: Floats = np.hstack([counts, elsewhere])
        statistic = np.square(root(both) - root(both.mean(axis=0))).sum(axis=1)
        return Resampled(float(statistic[0]), statistic[1:])

    def sharpness(self) -> Directed:
        """Return how much more than expected the menus' choices went to frequent winners."""
        score = self._counts @ self._worth[self._item] / self._counts[0].sum()
        score -= score.mean()
        return Directed(float(score[0]), score[1:])


class ChoiceTests:
    """Cells are named by their numbers in `Person.cells`."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._resamples = evidence, evidence.settings.resamples
        self.person, self.predictor = evidence.person, Predictor(evidence.person)
        self.resampled = _bootstrap_session(
            self.predictor, self._resamples, evidence.rng("session")
        )
        self._done: dict[tuple[int, ...], OwnTest] = {}
        self.luce = None
        if (numbers := list(self.resampled)) and _predicts_luce(self.person, numbers):
            rng = evidence.rng("Luce")
            self.luce = LuceTest(self.person, evidence.answered, numbers, self._resamples, rng)

    @cached_property
    def _jackknife(self) -> Jackknife:
        return Jackknife(self.predictor, self._resamples, self._evidence.rng("jackknife"))

    @property
    def _thin(self) -> bool:
        return self.predictor.answers < LEAST_ANSWERS

    def numbers(self, kind: str, block: int | None = None) -> list[int]:
        """Return all `chain` or all `menu` cells, or one block's."""
        cells = enumerate(self.person.cells)
        return [k for k, cell in cells if cell.kind == kind and block in (None, cell.block)]

    def test(self, cells: Sequence[int]) -> OwnTest:
        """Return the test of those of some cells that can be predicted."""
        if (key := tuple(cells)) not in self._done:
            self._done[key] = self._test(cells)
        return self._done[key]

    def _test(self, cells: Sequence[int]) -> OwnTest:
        if not (numbers := [k for k in cells if k in self.resampled]):
            reason = (
                "no comparisons link these alternatives" if cells else "there are no such choices"
            )
            if cells and all(self.person.cells[k].condition.open_ended for k in cells):
                reason = _OPEN_ENDED
            elif cells and self.predictor.too_large:
                reason = f"there are over {MOST_DEALT:,} comparisons"
            evidence = self._evidence
            return OwnTest(
                reason=evidence.untested(reason) if cells else evidence.skipped or reason
            )
        own = add_up([self.resampled[k].test for k in numbers])
        if self.luce and self._thin:  # its null is narrower, as it has no cycles
            exact = self.luce.test(numbers)
            return OwnTest(statistic=own.statistic, p=exact.p, share=exact)
        share = None if self._thin else self._jackknife.test(numbers)
        # Smoothing draws ρ towards ½. That makes the first test liberal where proposals are seldom
        # accepted, and the second where they mostly are.
        p = max(own.p, add_up([self.resampled[k].flow_test for k in numbers]).p)
        return OwnTest(statistic=own.statistic, p=p, share=share, left_out=TOO_THIN)

    def time_test(self, number: int) -> OwnTest | None:
        """Return the test of a cell's mean decision time, if its rule predicts one."""
        if not (own := self.resampled[number].time_test):
            return None
        share = None if self._thin else self._jackknife.time_test(number)
        return OwnTest(statistic=own.statistic, p=own.p, share=share, left_out=TOO_THIN)

    def count_error(self, number: int) -> CountError | None:
        """Return the error of a cell's predicted counts, by the wider of the two methods."""
        if self.predictor.answers < LEAST_ANSWERS:
            return None
        error, resampled = self._jackknife.count_error(number), self.resampled[number]
        variance = (resampled.counts - resampled.expected)[1:].var(axis=0)
        return CountError(error.bias, np.maximum(error.variance, variance))

    def sharpness(self) -> Directed | None:
        """Return how much sharper than predicted the menus were, if that can be told."""
        numbers = [k for k in self.numbers("menu") if k in self.resampled]
        if not numbers or self._thin:
            return None
        effect, correction, weights = self._jackknife.sharpness(numbers)
        cells = self.person.cells
        null = np.sum(
            [
                self.resampled[k].imbalance[1:] @ weights[list(cells[k].condition.members)]
                for k in numbers
            ],
            axis=0,
        )
        decisions = sum(len(cells[k].choices) for k in numbers)
        return Directed(
            effect / decisions, (null.mean() - null) / decisions, correction / decisions
        )
