"""One person's term in the group's test of final choices, by the jackknife.

A prediction from a few answers is biased, and so is a bootstrap that starts from them. That is
harmless in one person, but adds up over a group. So the gap between choices and predictions is
measured as `Forecast.imbalance`, which in the long run is linear in ρ and has no bias, and the
jackknife (Quenouille, 1956) removes the leading term of what bias there is earlier. It also splits
the gap into one nearly independent piece for each fold. Products of different pieces have mean 0
under the model, as in Chen and Qin's (2010) statistic, and flipping the pieces' signs gives their
distribution. Where ρ rests on chains or on single answers, the bias is left in.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from metrochoice.analysis.data import Cell
from metrochoice.analysis.estimates.folds import MOST_FOLDS, Folds, person_folds
from metrochoice.analysis.estimates.predictions import Forecast, PredictingBlocks, Predictor
from metrochoice.analysis.statistics.monte_carlo import Resampled
from metrochoice.model.arrays import Flags, Floats, Matrix, Vector
from metrochoice.model.batch import ACCEPTED, CUT

_DEALS = 4  # results are averaged over deals, so that they depend little on any one


@dataclass(frozen=True, eq=False)
class CountError:
    """The bias and the variance of a condition's observed less predicted counts."""

    bias: Vector
    variance: Vector


@dataclass(frozen=True, eq=False)
class _Pieces:
    """A condition's gaps by deal and fold: (D, K, menu) in imbalance, and (D, K, 1) in seconds.

    `others` (2, D, K, menu) is the whole imbalance, predicted from all the folds but each, and the
    correction for its bias.
    """

    imbalance: Floats
    time: Floats | None
    others: Floats
    error: CountError


def _win_shares(folds: Folds, size: int) -> Floats:
    """Return each alternative's wins less losses, over its answers, in each fold: (K, n)."""
    sample, (net, shown) = folds.sample, np.zeros((2, folds.count, size))
    answered = sample.outcome != CUT
    sign = np.where(sample.outcome == ACCEPTED, 1, -1) * answered
    for items, side in ((sample.proposal, 1), (sample.incumbent, -1)):
        np.add.at(net, (folds.rows, items), side * sign)
        np.add.at(shown, (folds.rows, items), answered)
    return np.asarray(net / shown.clip(min=1))


def _less_one(values: Floats, count: int) -> Floats:
    """Return, by deal and fold, the tables that leave one fold out."""
    return values.reshape(_DEALS, -1, *values.shape[1:])[:, :count]


def _pseudo_values(less_one: Floats, full: Floats | None) -> Floats:
    """Return Quenouille's pseudo-values, (D, K, anything); with no `full` estimate, uncorrected.

    Where leaving out a fold can leave a pair with no answer, a correction for bias puts the same
    jump into every piece. Without one, products of pieces have a mean of at most the squared bias
    (Efron and Stein, 1981).
    """
    count = less_one.shape[1]
    centre = less_one.mean(axis=1, keepdims=True) if full is None else full
    return np.asarray(count * centre - (count - 1) * less_one)


def _self_predicted(cell: Cell, in_fold: Flags, parts: Forecast) -> tuple[Floats, Floats | None]:
    """Return the pieces of imbalance and of time for chains that supply their own ρ.

    The errors of their choices and of their prediction nearly cancel, so both must leave with the
    same fold.
    """
    _, count, decisions = in_fold.shape
    others = ~in_fold / (~in_fold).sum(axis=-1, keepdims=True).clip(min=1)
    shares = others @ np.eye(len(cell.condition.members))[cell.choices]
    gaps = (shares - _less_one(parts.choice, count))[..., None]
    imbalance = _pseudo_values((_less_one(parts.rates, count) @ gaps)[..., 0], None)
    if parts.mean_time is None:
        return imbalance * decisions / count, None
    time = _pseudo_values(others @ cell.times - _less_one(parts.mean_time, count), None)
    return imbalance * decisions / count, time[..., None] * decisions / count


class Jackknife:
    """It needs two answers to the typical pair, which `Predictor.answers` counts."""

    def __init__(self, predictor: Predictor, resamples: int, rng: np.random.Generator) -> None:
        self.person, self.count = predictor.person, min(predictor.answers, MOST_FOLDS)
        self._deals = [person_folds(self.person, self.count, rng) for _ in range(_DEALS)]
        self._signs = rng.choice([-1.0, 1.0], (resamples, self.count))
        self._doubles = list(combinations(range(self.count), 2)) if self.count > 2 else []
        left_out = np.eye(self.count, dtype=bool)
        left_out = np.vstack([left_out, *(left_out[a] | left_out[b] for a, b in self._doubles)])
        kept = np.vstack([~left_out[:, deal.rows] for deal in self._deals])
        forecasts = predictor.forecasts_from(self._deals[0].sample, kept)
        self._pieces = {
            number: self._split(number, whole, parts, source)
            for number, (source, whole, parts) in enumerate(
                zip(predictor.sources, predictor.own_forecasts, forecasts, strict=True)
            )
            if source and whole and parts
        }

    def _split(
        self, number: int, whole: Forecast, parts: Forecast, source: PredictingBlocks
    ) -> _Pieces:
        cell, count = self.person.cells[number], self.count
        in_fold = (
            np.array([deal.cells[number] for deal in self._deals])[:, None]
            == np.arange(count)[:, None]
        )
        sizes = in_fold.sum(axis=-1, keepdims=True)

        def pseudo_values(full: Floats, partial: Floats) -> Floats:
            return _pseudo_values(_less_one(partial, count), full if source.steady else None)

        counts = in_fold @ np.eye(len(cell.condition.members))[cell.choices]
        shares, time = counts[0].sum(axis=0) / len(cell.choices), None
        partial = parts.imbalance(shares)
        if cell.block in source.blocks:
            pieces, time = _self_predicted(cell, in_fold, parts)
        else:
            pieces = (counts - sizes * shares) @ whole.rates[0].T
            pieces += sizes * pseudo_values(whole.imbalance(shares)[0], partial)
            if whole.mean_time is not None and parts.mean_time is not None:
                seconds = pseudo_values(whole.mean_time, parts.mean_time[:, None])
                time = in_fold @ cell.times[:, None] - sizes * seconds

        partial = len(cell.choices) * partial.reshape(_DEALS, -1, len(shares))
        paired = np.array([[k in double for double in self._doubles] for k in range(count)])
        less_two = paired @ partial[:, count:] / (count - 1)
        others = np.stack([partial[:, :count], (count - 2) * (partial[:, :count] - less_two)])

        predicted = _pseudo_values(_less_one(parts.choice, count), whole.choice[0])
        bias = len(cell.choices) * (predicted.mean(axis=(0, 1)) - whole.choice[0])
        variance = count * (counts - sizes * predicted).var(axis=1, ddof=1).mean(axis=0)
        return _Pieces(pieces, time, others, CountError(bias, variance))

    def _test(self, pieces: Floats, decisions: int) -> Resampled:
        """Sum the products of different folds' pieces, which are (D, K, anything)."""
        products = pieces @ pieces.swapaxes(1, 2) * (1 - np.eye(self.count)) / decisions
        by_resample = products[np.arange(len(self._signs)) % _DEALS]
        null = np.einsum("rk,rkl,rl->r", self._signs, by_resample, self._signs)
        return Resampled(float(products.sum()) / _DEALS, null)

    def test(self, numbers: Sequence[int]) -> Resampled:
        """Return the term for some cells: each one's gaps, and each alternative's over them all."""
        cells = [self.person.cells[number] for number in numbers]
        pieces = [self._pieces[number].imbalance for number in numbers]
        by_item = np.zeros((_DEALS, self.count, self.person.size))
        for cell, piece in zip(cells, pieces, strict=True):
            by_item[..., cell.condition.members] += piece
        decisions = sum(len(cell.choices) for cell in cells)
        return self._test(np.concatenate([*pieces, by_item], axis=-1), decisions)

    def time_test(self, number: int) -> Resampled | None:
        """Return the term for a cell's mean decision time, under a counted rule."""
        time = self._pieces[number].time
        return None if time is None else self._test(time, len(self.person.cells[number].choices))

    def count_error(self, number: int) -> CountError:
        """Return the error of a cell's predicted counts."""
        return self._pieces[number].error

    def sharpness(self, numbers: Sequence[int]) -> tuple[float, float, Vector]:
        """Return the net flow, from the observed choices, away from alternatives that win in pairs.

        It is positive if choices favour those more than predicted. Each fold says which they are,
        and the other folds make the prediction, so that luck in the pairs cannot do both. Also
        return the correction for bias that is in it, and each alternative's mean weight.
        """
        weights: Matrix = np.array([_win_shares(deal, self.person.size) for deal in self._deals])
        total = np.zeros(2)
        for number in numbers:
            own = weights[..., self.person.cells[number].condition.members]
            total -= (self._pieces[number].others * own).sum(axis=-1).mean(axis=(1, 2))
        return total.sum(), total[1], weights.mean(axis=(0, 1))
