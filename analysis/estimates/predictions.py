"""From a person's comparisons to predicted final choices, for their data or any like them.

There are three steps, each for many data sets ("tables") at once. `Predictor` picks the blocks that
predict a cell, `complete` fills the gaps in their kernel, and `forecast` runs the algorithm on it.

Proportions from a few answers are often 0 or 1. Resampling from them understates chance, and a
prediction from them is too sure of itself. So for resampling and scoring, a kernel is drawn towards
a prior. No reported ρ is smoothed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import betaln, expit, softmax

from metrochoice.analysis.data import Cell, Person
from metrochoice.analysis.estimates.folds import MOST_DEALT
from metrochoice.analysis.estimates.kernel import (
    ComparisonSample,
    KernelEstimate,
    arrange,
    estimate,
    sample_of,
)
from metrochoice.analysis.statistics.optimiser import maximise_concave
from metrochoice.model import exact
from metrochoice.model.agent import Agent
from metrochoice.model.agents import empirical_agent
from metrochoice.model.arrays import Flags, Floats, Indices, Vector, off_diagonal
from metrochoice.model.batch import CUT
from metrochoice.model.chain import holding_time, transition_matrix
from metrochoice.model.deadline_grid import Replays, replay_deadline
from metrochoice.model.stopping import Deadline, Geometric

_PRIOR_SD = 2.5  # of log odds: the scale of Gelman and colleagues' (2008) default prior
_LONGEST_STEP, _CLOSE = 2, 1e-3  # in log odds
_STRENGTHS = 2.0 ** np.arange(-5, 6)  # equally likely beforehand
_SLIP = 0.02
"""In a log score, every rule is mixed with this much of the uniform, so that none is infinite."""
_FOR_EVER = Geometric(1 - 1e-9)
_TICKS_PER_ANSWER = 10
_ROWS_AT_ONCE = 1_000_000
_QUANTILES = 16


@dataclass(frozen=True, eq=False)
class Kernels:
    """An estimate with no gaps: unseen pairs take the logistic ρ, and the typical time."""

    rho: Floats
    mean_rt: Floats
    effective: Floats
    replays: Replays
    typical_time: float

    @cached_property
    def agent(self) -> Agent:
        """The agent that replays the first table."""
        rows = self.replays.table == 0
        return empirical_agent(self.rho.shape[-1], *(column[rows] for column in self.replays[1:]))

    def smoothed(self, times: Vector | None = None) -> "Kernels":
        """Return the posterior mean law.

        With `times` for the prior's answers, it is under Jeffreys' prior, for resampling. Without,
        it is under a fitted prior at the typical time, for prediction.
        """
        if times is None:
            share, times = _fitted_share(self.rho, self.effective), np.array([self.typical_time])
        else:
            share = _jeffreys_share(self.effective)
        return replace(
            self,
            rho=self.rho + share * (0.5 - self.rho),
            mean_rt=self.mean_rt + share * (times.mean() - self.mean_rt),
            replays=_with_prior(self.replays, share, times),
        )


def _jeffreys_share(effective: Floats) -> Floats:
    """Return the weight in each answered pair of Jeffreys' prior: half an answer each way."""
    return np.where(effective > 0, 1 / (effective + 1), 0)


def _fitted_share(rho: Floats, effective: Floats) -> Floats:
    """The same for a symmetric beta prior whose strength is learnt from each table (Good, 1965).

    So a firm person is smoothed little, and an indifferent one much.
    """
    half = _STRENGTHS[:, None, None, None]
    evidence = betaln(half + rho * effective, half + (1 - rho) * effective) - betaln(half, half)
    weight = softmax(evidence.sum(axis=(-1, -2), keepdims=True), axis=0)
    return np.where(effective > 0, (weight * 2 * half / (effective + 2 * half)).sum(axis=0), 0)


def _with_prior(replays: Replays, share: Floats, times: Vector) -> Replays:
    """Give `share` (tables, n, n) of each pair to a coin toss, at one of equally likely `times`."""
    places = np.nonzero(share)
    each = 2 * len(times)
    extra = (
        *(np.repeat(axis, each) for axis in places),
        np.tile(np.arange(each) < len(times), len(places[0])),
        np.tile(times, 2 * len(places[0])),
        np.repeat(share[places] / each, each),
    )
    kept = 1 - share[replays.table, replays.proposal, replays.incumbent]
    return _extended(replays._replace(weight=replays.weight * kept), Replays._make(extra))


def _extended(replays: Replays, extra: Replays) -> Replays:
    """Return the rows of both, in order of table."""
    columns = [np.concatenate(parts) for parts in zip(replays, extra, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Replays._make(column[order] for column in columns)


def complete(found: KernelEstimate, typical_time: float) -> Kernels:
    """Fill an estimate's unseen pairs."""
    rho, mean_rt, replays = np.nan_to_num(found.rho), np.nan_to_num(found.mean_rt), found.replays
    unseen = (found.effective == 0) & off_diagonal(rho.shape[-1])
    if len(gapped := np.flatnonzero(unseen.any(axis=(1, 2)))):
        model = _logistic_kernel(found.accepted[gapped], found.effective[gapped])
        rho[unseen], mean_rt[unseen] = model[unseen[gapped]], typical_time
        chance = np.concatenate([rho[unseen], 1 - rho[unseen]])
        accepted = np.arange(len(chance)) < len(chance) // 2
        places = (np.tile(axis, 2) for axis in np.nonzero(unseen))
        extra = (*places, accepted, np.full(len(chance), typical_time), chance)
        replays = _extended(replays, Replays._make(extra))
    return Kernels(rho, mean_rt, found.effective, replays, typical_time)


def _logistic_kernel(accepted: Floats, shown: Floats) -> Floats:
    """Return ρ from a strength for each alternative and one effect of incumbency.

    The arrays have shape (tables, n, n). The fit is the posterior mode under a weak normal prior.
    """
    size = accepted.shape[-1]

    def rho_at(theta: Floats) -> Floats:
        return np.asarray(
            expit(theta[:, :size, None] - theta[:, None, :size] + theta[:, size:, None])
        )

    def newton(tables: Indices, theta: Floats) -> tuple[Floats, Floats]:
        rho = rho_at(theta)
        residual, weight = accepted[tables] - shown[tables] * rho, shown[tables] * rho * (1 - rho)
        both = weight + np.swapaxes(weight, 1, 2)
        slope, curvature = -theta / _PRIOR_SD**2, np.zeros((*theta.shape, size + 1))
        slope[:, :size] += residual.sum(axis=2) - residual.sum(axis=1)
        slope[:, size] += residual.sum(axis=(1, 2))
        curvature[:, :size, :size] = np.eye(size) * both.sum(axis=2)[..., None] - both
        curvature[:, size, :size] = weight.sum(axis=2) - weight.sum(axis=1)
        curvature[:, :size, size] = curvature[:, size, :size]
        curvature[:, size, size] = weight.sum(axis=(1, 2))
        curvature += np.eye(size + 1) / _PRIOR_SD**2
        step = np.linalg.solve(curvature, slope[..., None])[..., 0]
        length = np.abs(step).max(axis=1, keepdims=True)
        return slope, step * (length.max() >= _CLOSE) / (length / _LONGEST_STEP).clip(min=1)

    theta, _ = maximise_concave(newton, np.zeros((len(accepted), size + 1)))
    return rho_at(theta) * off_diagonal(size)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Each table's predicted choice, (tables, menu), and under a counted rule its mean time.

    `rates` (tables, menu, menu) is the chain's generator: it turns shares of incumbents into each
    alternative's net inflow. It is 0 on the long-run shares, π or under a deadline π*.
    """

    choice: Floats
    rates: Floats
    mean_time: Floats | None = None

    @staticmethod
    def stack(parts: Sequence["Forecast"]) -> "Forecast":
        """Return the tables of all the parts."""
        times = [part.mean_time for part in parts if part.mean_time is not None]
        return Forecast(
            np.concatenate([part.choice for part in parts]),
            np.concatenate([part.rates for part in parts]),
            np.concatenate(times) if times else None,
        )

    def imbalance(self, shares: Floats) -> Floats:
        """Return the net inflow from observed `shares`, less that from the predicted ones."""
        return np.asarray((self.rates @ (shares - self.choice)[..., None])[..., 0])


def forecast(kernels: Kernels, cell: Cell) -> Forecast:
    """Predict a cell from each table. Under a deadline this uses a coarse grid of times."""
    members, process = np.array(cell.condition.members), cell.condition.process
    within = (slice(None), members[:, None], members)
    rho, mean_rt = kernels.rho[within], kernels.mean_rt[within]
    transition = transition_matrix(process.exploration, rho)
    rates = transition - np.eye(len(members))
    if cell.condition.settled:
        return Forecast(_FOR_EVER.series(transition, process.first)[0].clip(0, 1), rates)
    if not isinstance(process.stop, Deadline):
        choice, mean_time = exact.lemma_one(process, rho, mean_rt)
        return Forecast(choice, rates, mean_time)
    holding = holding_time(process.exploration, mean_rt).clip(min=1e-9) / kernels.typical_time
    place = np.full(kernels.rho.shape[-1], -1)
    place[members] = np.arange(len(members))
    replays = kernels.replays
    replays = replays._replace(proposal=place[replays.proposal], incumbent=place[replays.incumbent])
    if len(members) < len(place):
        rows = (replays.proposal >= 0) & (replays.incumbent >= 0)
        replays = Replays(*(column[rows] for column in replays))  # type: ignore[arg-type]
    ticks = int(
        np.clip(_TICKS_PER_ANSWER * process.stop.seconds / kernels.typical_time, 30, 20_000)
    )
    return Forecast(
        replay_deadline(process, replays, len(kernels.rho), ticks), rates / holding[:, None]
    )


def exact_choice(cell: Cell, agent: Agent) -> Vector:
    """Return the exact prediction in a cell, for an agent on all of a person's alternatives."""
    process, among = cell.condition.process, agent.among(cell.condition.members)
    if cell.condition.settled:
        return exact.settled(process, among).first
    return exact.predict(process, among).choice


def log_score(prediction: Vector, counts: Vector) -> float:
    """Return the summed log probability of some choices."""
    return float(counts @ np.log((1 - _SLIP) * prediction + _SLIP / len(prediction)))


@dataclass(frozen=True, eq=False)
class PredictingBlocks:
    """The blocks whose comparisons predict a cell, and the pairs that they leave unseen.

    `answers` is the median number of answers to the pairs that the prediction needs. It is
    `steady` if each of those that was answered has two answers outside chains, which a deal into
    folds keeps apart.
    """

    blocks: tuple[int, ...]
    unseen: Flags
    answers: int
    steady: bool


def _choose_source(person: Person, cell: Cell) -> PredictingBlocks | None:
    """Use the other blocks; add the cell's own only if that supplies pairs which they lack.

    Returns None if the pairs seen do not even link the menu's alternatives, or the person chose
    when to stop.
    """
    if cell.condition.open_ended:
        return None
    rows = person.comparisons[person.comparisons["outcome"] != CUT]
    within = np.ix_(cell.condition.members, cell.condition.members)
    needed = (cell.condition.process.exploration > 0) & off_diagonal(len(cell.condition.members))

    def answers_in(chosen: Flags) -> Floats:
        pair = (rows["proposal"] * person.size + rows["incumbent"])[chosen]
        count = np.bincount(pair, rows["count"][chosen], person.size**2).reshape(-1, person.size)
        return np.asarray(count if person.ordered else count + count.T, dtype=float)

    chosen = rows["block"] != cell.block
    answers, with_own = answers_in(chosen), answers_in(np.ones(len(rows), dtype=bool))
    if (needed & (answers[within] == 0) & (with_own[within] > 0)).any():
        answers, chosen = with_own, np.ones(len(rows), dtype=bool)
    label = connected_components(csr_array(answers), directed=False)[1][
        list(cell.condition.members)
    ]
    if (needed & (label[:, None] != label)).any() or not chosen.any() or not needed.any():
        return None
    blocks, unseen = (
        tuple(np.unique(rows["block"][chosen]).tolist()),
        needed & (answers[within] == 0),
    )
    single = answers_in(chosen & (rows["cell"] < 0))[within][needed & ~unseen]
    return PredictingBlocks(
        blocks, unseen, int(np.median(answers[within][needed])), bool((single > 1).all())
    )


class Predictor:
    """`sources` has an entry for each of the person's cells: None if it cannot be predicted."""

    def __init__(self, person: Person) -> None:
        self.person, self.raw = person, sample_of(person)
        comparisons = int(self.raw.copies.sum())
        self.too_large = comparisons > MOST_DEALT
        usable = comparisons and not self.too_large
        self.sources = [_choose_source(person, c) if usable else None for c in person.cells]
        self._times = np.sort(self.raw.time[self.raw.outcome != CUT])
        self.typical_time = max(float(self._times.mean()), 0.001) if len(self._times) else 1.0
        self.sample = self.arrange(self.raw)
        cost = comparisons + person.size**2 + sum(len(cell.choices) for cell in person.cells)
        self.tables_at_once = max(1, _ROWS_AT_ONCE // cost)
        self._own: dict[tuple[tuple[int, ...], bool], Kernels] = {}

    @property
    def answers(self) -> int:
        """The number of answers to a typical pair, in the cell that has the fewest."""
        return min((source.answers for source in self.sources if source), default=0)

    def arrange(self, sample: ComparisonSample) -> ComparisonSample:
        """Sort a sample for estimation."""
        return arrange(sample, self.person.size, ordered=self.person.ordered)

    def kernels(self, sample: ComparisonSample, tables: int, blocks: tuple[int, ...]) -> Kernels:
        """Return complete kernels from some blocks of an arranged sample."""
        person = self.person
        chosen = np.array([block in blocks for block in range(len(person.blocks))])[sample.block]
        part = sample if chosen.all() else sample.take(chosen)
        return complete(
            estimate(part, tables, person.size, person.response_window), self.typical_time
        )

    def own_kernels(
        self, blocks: tuple[int, ...] | None = None, *, smoothed: bool = False
    ) -> Kernels:
        """Return the person's own law, from some of their blocks or from all."""
        blocks = tuple(np.unique(self.raw.block).tolist()) if blocks is None else blocks
        if (blocks, smoothed) not in self._own:
            self._own[blocks, smoothed] = (
                self.own_kernels(blocks).smoothed()
                if smoothed
                else self.kernels(self.sample, 1, blocks)
            )
        return self._own[blocks, smoothed]

    def smoothed_agent(self) -> Agent:
        """Return an agent with the person's smoothed law. The prior takes their usual times."""
        slices = np.array_split(self._times, min(_QUANTILES, len(self._times)))
        return self.own_kernels().smoothed(np.array([part.mean() for part in slices])).agent

    @cached_property
    def own_forecasts(self) -> list[Forecast | None]:
        """Each cell's prediction from the person's own data."""
        cells = zip(self.person.cells, self.sources, strict=True)
        return [forecast(self.own_kernels(s.blocks), cell) if s else None for cell, s in cells]

    def forecasts(self, sample: ComparisonSample, tables: int) -> list[Forecast | None]:
        """Predict each cell from each table of an arranged sample."""
        needed = {source.blocks for source in self.sources if source}
        kernels = {blocks: self.kernels(sample, tables, blocks) for blocks in needed}
        cells = zip(self.person.cells, self.sources, strict=True)
        return [forecast(kernels[s.blocks], cell) if s else None for cell, s in cells]

    def forecasts_from(self, sample: ComparisonSample, subsets: Flags) -> list[Forecast | None]:
        """Predict each cell from each of some subsets, (tables, rows), of a sample."""
        batches = []
        for done in range(0, len(subsets), self.tables_at_once):
            chosen = subsets[done : done + self.tables_at_once]
            table, rows = np.nonzero(chosen)
            tables = self.arrange(sample.take(rows)._replace(table=table))
            batches.append(self.forecasts(tables, len(chosen)))
        by_cell = ([part for part in parts if part] for parts in zip(*batches, strict=True))
        return [Forecast.stack(parts) if parts else None for parts in by_cell]
