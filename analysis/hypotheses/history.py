"""Do answers depend on earlier answers, or drift from trial to trial? Exact permutation tests.

If they do neither, the answers to one ordered pair within a block are exchangeable. Chains are left
out, since there one answer decides what is asked next.
"""

from collections.abc import Iterator

import numpy as np

from metrochoice.analysis.data import Person
from metrochoice.analysis.hypotheses.monte_carlo import Resampled
from metrochoice.model.arrays import Floats, Indices
from metrochoice.model.batch import ACCEPTED, CUT
from metrochoice.model.compiled import compiled
from metrochoice.model.law import in_chunks


@compiled
def _shuffle(answers: Floats, order: Indices, start: Indices, rng: np.random.Generator) -> None:
    """Shuffle each row within strata. `order` lists them in turn, and `start` where each begins."""
    for row in range(len(answers)):
        own = answers[row]
        for k in range(len(order)):
            if k > start[k]:
                one, other = order[k], order[start[k] + int(rng.random() * (k - start[k] + 1))]
                own[one], own[other] = own[other], own[one]


@compiled
def _agreement(answers: Floats, later: Indices, earlier: Indices, signs: Floats) -> Floats:
    """Return for each row the signed sum of the products of some couples of its answers."""
    totals = np.zeros(len(answers))
    for row in range(len(answers)):
        own, total = answers[row], 0.0
        for k in range(len(signs)):
            total += own[later[k]] * own[earlier[k]] * signs[k]
        totals[row] = total
    return totals


def _successive(group: Indices) -> tuple[Indices, Indices]:
    """Return each row that has an earlier one in its group, and the latest of those."""
    order = np.argsort(group, kind="stable")
    same = group[order][1:] == group[order][:-1]
    return order[1:][same], order[:-1][same]


class _Trials:
    """A person's single comparisons, in order. An answer is +1 to accept, and −1 to keep."""

    def __init__(self, person: Person) -> None:
        rows = person.comparisons
        single = (rows["cell"] < 0) & np.isnan(rows["step"]) & ~rows["tallied"].any()
        self.rows = rows = rows[single & (rows["outcome"] != CUT) & ~rows["timeout"]]
        self.size, self.answers = person.size, np.where(rows["outcome"] == ACCEPTED, 1.0, -1.0)
        low, high = np.sort([rows["proposal"], rows["incumbent"]], axis=0)
        self.pair = (rows["block"] * person.size + low) * person.size + high
        self.role = np.where(rows["proposal"] == low, 1, -1)
        self.stratum = np.unique(2 * self.pair + (self.role > 0), return_inverse=True)[1]

    def versions(self, resamples: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Yield the answers as given, and then batches of them shuffled."""
        yield self.answers[None]
        order = np.argsort(self.stratum, kind="stable")
        start = np.searchsorted(self.stratum[order], self.stratum[order])
        for part in in_chunks(resamples, len(order)):
            batch = np.tile(self.answers, (len(part), 1))
            _shuffle(batch, order, start, rng)
            yield batch

    def repeats(self) -> list[tuple[Indices, Indices, Floats]]:
        """Return four ways to repeat: couples of rows, and the signs that make a repeat +1.

        They are the pair's last winner, the ordered pair's last answer, and the previous trial's
        role and side.
        """
        side, same = np.nan_to_num(2 * self.rows["side"] - 1), np.ones(len(self.rows))
        ways = (self.pair, self.role * same), (self.stratum, same)
        couples = [(*_successive(group), sign) for group, sign in ways]
        couples += [(*_successive(self.rows["block"]), sign) for sign in (same, side)]
        return [(later, earlier, sign[later] * sign[earlier]) for later, earlier, sign in couples]

    def trends(self) -> Floats:
        """Return weights (trials, 2 + n) for trends: in accepting, in choosing each pair's usual
        winner, and in choosing each alternative."""
        place = np.arange(len(self.rows)) * 1.0
        place -= (np.bincount(self.stratum, place) / np.bincount(self.stratum))[self.stratum]
        pair = np.unique(self.pair, return_inverse=True)[1]
        usual = np.sign(np.bincount(pair, self.role * self.answers))[pair] * self.role
        items = np.eye(self.size)
        weights = np.column_stack(
            [
                np.ones(len(place)),
                usual,
                items[self.rows["proposal"]] - items[self.rows["incumbent"]],
            ]
        )
        return np.asarray(weights * place[:, None] / (place.std() or 1))


def history_scores(person: Person, resamples: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Return scores by factor, of shape (1 + resamples, k) with the data's first.

    They can be summed over people. There are none if no order of trials is known, or none matters.
    """
    trials = _Trials(person)
    if np.all(np.abs(np.bincount(trials.stratum, trials.answers)) == np.bincount(trials.stratum)):
        return {}
    repeats, trends, habit, drift = trials.repeats(), trials.trends(), [], []
    for answers in trials.versions(resamples, rng):
        habit.append(np.column_stack([_agreement(answers, *way) for way in repeats]))
        scores = answers @ trends
        drift.append(np.column_stack([scores[:, :2], np.square(scores[:, 2:]).sum(axis=1)]))
    return {"previous_answer": np.vstack(habit), "trial_order": np.vstack(drift)}


def history_test(scores: Floats) -> tuple[Resampled, int]:
    """Return the test of the sum of squared standardised scores, and how many scores can vary."""
    varied = scores[:, np.ptp(scores, axis=0) > 1e-6]
    statistic = np.square((varied - varied.mean(axis=0)) / varied.std(axis=0)).sum(axis=1)
    return Resampled(float(statistic[0]), statistic[1:]), varied.shape[1]
