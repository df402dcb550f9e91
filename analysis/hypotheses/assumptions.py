"""Does acceptance depend on anything but the pair? The model says that it does not.

A trial's place in its chain, its side and its block get Mantel's test for trend, among answers to
the same ordered pair. Two things would make it reject a true model. Late in a chain only quick
answers are seen, and quick answers differ from slow ones: so answers are matched on time, and each
factor is measured from its mean among the comparisons still open at that time. And within a chain
one answer sets the next one's factors: so answers from the same decision are not compared with each
other. `held_for` counts the earlier answers themselves, so its score still varies more than
permutations would. Its variance is at least the jackknife's over decisions.

Earlier answers, and drift from trial to trial, get exact permutation tests. If neither matters, the
answers to one ordered pair within a block are exchangeable. Chains are left out of these tests,
since there one answer decides what is asked next.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtrc

from metrochoice.analysis.data import Person
from metrochoice.analysis.findings import PRIVATE
from metrochoice.analysis.hypotheses.hypothesis import (
    Analysis,
    Evidence,
    Hypothesis,
)
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    alone_after_holm,
    finding,
    joined,
    p_text,
    people,
    rejects,
)
from metrochoice.analysis.statistics.monte_carlo import Resampled, holm
from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.batch import ACCEPTED, CUT
from metrochoice.model.compiled import compiled
from metrochoice.model.law import in_chunks

_TRENDS = ("step", "time_left", "held_for", "side", "block")
_MATCHED = 8
_LEAST_INFORMATIVE = 10


@dataclass(frozen=True, eq=False)
class Check:
    """One factor's test, with `df` 0 if it could not be run. `slope` is in log odds a unit."""

    factor: str
    statistic: float = np.nan
    df: int = 0
    p: float = np.nan
    slope: float = np.nan
    p_holm: float = np.nan
    scores: Floats | None = field(default=None, metadata=PRIVATE)


def _strata(pair: Indices, time: Vector | None) -> Indices:
    """Number the sets of answers that are compared with each other."""
    order = np.lexsort((np.zeros(len(pair)) if time is None else time, pair))
    start = np.searchsorted(pair[order], pair[order])
    count = np.searchsorted(pair[order], pair[order], side="right") - start
    sets = np.ones_like(count) if time is None else np.maximum(1, np.rint(count / _MATCHED))
    stratum = np.empty(len(pair), np.int64)
    stratum[order] = start + (np.arange(len(pair)) - start) * sets // count
    return np.unique(stratum, return_inverse=True)[1]


def _from_open_mean(values: Floats, pair: Indices, time: Vector) -> Floats:
    """Subtract the mean over the same pair's comparisons that lasted at least as long."""
    key = pair << 35 | np.rint(time * 1e6).clip(max=2**35 - 1).astype(np.int64)
    order = np.argsort(key)
    start, end = np.searchsorted(key[order], key), np.searchsorted(pair[order], pair, side="right")
    sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(values[order], axis=0)])
    return np.asarray(values - (sums[end] - sums[start]) / (end - start)[:, None])


def _centre(values: Floats, group: Indices) -> tuple[Floats, Indices]:
    """Return values less their group's mean, and the size of each row's group."""
    count = np.bincount(group)
    means = np.column_stack([np.bincount(group, column) / count for column in values.T])
    return values - means[group], count[group]


def _jackknife_variance(
    accepted: Vector, factor: Vector, stratum: Indices, decision: Indices
) -> float:
    """Sum the squared changes in the score as each decision is left out.

    Its mean is at least the score's variance (Efron and Stein, 1981). `accepted` and `factor` are
    centred in each stratum.
    """
    keys, part = np.unique(stratum << 40 | decision, return_inverse=True)
    home = keys >> 40
    own, count = np.bincount(part), np.bincount(stratum)[home]
    answers, values, products = (
        np.bincount(part, column) for column in (accepted, factor, accepted * factor)
    )
    # A stratum's score is its couples' products of differences, summed, over its size.
    with_others = (count - 2 * own) * products + 2 * answers * values
    with_others += own * np.bincount(home, products)[home]
    score = np.bincount(home, with_others)[home] / (2 * count)
    change = (with_others - own * score) / np.maximum(count - own, 1)
    return float(np.square(np.bincount(keys % 2**40, change)).sum())


def _trend(
    name: str, accepted: Vector, factors: Floats, stratum: Indices, decision: Indices
) -> Check:
    """Return the score test of `factors`, (answers, k), with its permutation variance.

    The p-value, but not the statistic, has Mantel and Haenszel's (1959) correction for continuity.
    """
    centred, count = _centre(factors, stratum)
    share = np.bincount(stratum, accepted)[stratum] / count
    together = np.unique(stratum << 40 | decision, return_inverse=True)[1]
    within, mates = _centre(factors, together)
    contrast = centred - within * (mates / count)[:, None]
    weight = share * (1 - share) * count / np.maximum(count - 1, 1)
    if np.sum((weight > 0) & (np.abs(contrast).max(axis=1) > 1e-9)) < _LEAST_INFORMATIVE:
        return Check(name)
    score, variance = accepted @ contrast, (contrast.T * weight) @ contrast
    slope = float(score[0] / variance[0, 0]) if len(score) == 1 else np.nan
    if name == "held_for":
        robust = _jackknife_variance(accepted - share, centred[:, 0], stratum, decision)
        variance = np.maximum(variance, robust)
    statistic = float(score @ np.linalg.pinv(variance, 1e-9, hermitian=True) @ score)
    df = int(np.linalg.matrix_rank(variance, 1e-9 * np.abs(variance).max(), hermitian=True))
    shrunk = 1 if name == "time_left" else 1 - 0.5 / max(np.abs(score).max(), 0.5)
    return Check(name, statistic, df, float(chdtrc(df, shrunk**2 * statistic)), slope)


def check_trend(person: Person, factor: str) -> Check | None:
    """Return the test of one of `_TRENDS`, or None if the data do not record it."""
    rows = person.comparisons
    rows = rows[np.isfinite(rows[factor]) & (rows["count"] == 1)]
    values = rows[factor][:, None] * 1.0
    if factor == "block":
        values = (values == np.unique(values)) * 1.0
    answered = (rows["outcome"] != CUT) & ~rows["timeout"]
    if not answered.any() or (factor == "block" and values.shape[1] < 2):
        return None
    first, second, accepted = rows["proposal"], rows["incumbent"], rows["outcome"] == ACCEPTED
    if not person.ordered:  # ask whether the lower-numbered wins, and which side it was on
        swap = first > second
        first, second = np.minimum(first, second), np.maximum(first, second)
        accepted, values = accepted ^ swap, (1.0 - swap)[:, None]
    pair, time = first * person.size + second, None
    if factor != "side" and np.isfinite(rows["time_left"]).any():
        values, time = _from_open_mean(values, pair, rows["time"]), rows["time"][answered]
    chain = (rows["cell"] + 1) << 20 | rows["decision"]
    decision = np.where(rows["cell"] < 0, -1 - np.arange(len(rows)), chain)[answered]
    stratum, decision = _strata(pair[answered], time), np.unique(decision, return_inverse=True)[1]
    return _trend(factor, accepted[answered] * 1.0, values[answered], stratum, decision)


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


def _history_scores(person: Person, resamples: int, rng: np.random.Generator) -> dict[str, Floats]:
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


def _history_test(scores: Floats) -> tuple[Resampled, int]:
    """Return the test of the sum of squared standardised scores, and how many scores can vary."""
    varied = scores[:, np.ptp(scores, axis=0) > 1e-6]
    statistic = np.square((varied - varied.mean(axis=0)) / varied.std(axis=0)).sum(axis=1)
    return Resampled(float(statistic[0]), statistic[1:]), varied.shape[1]


FACTORS = {
    "step": "the step",
    "time_left": "the time left",
    "held_for": "how long the incumbent had been held",
    "side": "the side",
    "block": "the block",
    "previous_answer": "the previous answer",
    "trial_order": "the order of trials",
}


def _corrected(checks: list[Check]) -> list[Check]:
    adjusted = iter(holm([check.p for check in checks if check.df]))
    return [replace(check, p_holm=next(adjusted)) if check.df else check for check in checks]


def _permuted(factor: str, scores: Floats) -> Check:
    test, df = _history_test(scores)
    return Check(factor, test.statistic, df, test.p, scores=scores) if df else Check(factor)


def _assess(evidence: Evidence) -> list[Check]:
    """Return a test for each factor that the data record."""
    person, resamples = evidence.person, evidence.settings.resamples
    checks = [check for factor in _TRENDS if (check := check_trend(person, factor))]
    history = _history_scores(person, resamples, evidence.rng("history"))
    return _corrected(checks + [_permuted(*item) for item in history.items()])


def _summed(factor: str, own: Sequence[Check]) -> Check:
    """Sum people's permutation scores, or else their χ²."""
    if len(own) == 1:
        return own[0]
    if scores := [one.scores for one in own if one.scores is not None]:
        return _permuted(factor, np.sum(scores, axis=0))
    statistic, df = sum(one.statistic for one in own), sum(one.df for one in own)
    slopes = [one.slope for one in own if np.isfinite(one.slope)]
    slope = float(np.median(slopes)) if slopes else np.nan
    return Check(factor, statistic, df, float(chdtrc(df, statistic)), slope)


def _combine(people: Sequence[list[Check]]) -> list[Check]:
    tested = [check for person in people for check in person if check.df]
    by_factor = {factor: [one for one in tested if one.factor == factor] for factor in FACTORS}
    return _corrected([_summed(factor, own) for factor, own in by_factor.items() if own])


def _history_factors(analysis: Analysis) -> list[str]:
    """Name what answers may depend on: in the group at 5%, or in one person after Holm."""
    own = [check for one in analysis.people for check in ASSUMPTIONS.own(one.findings)]
    return [
        FACTORS[check.factor]
        for check in ASSUMPTIONS.shared(analysis.group.findings)
        if check.factor in ("previous_answer", "trial_order")
        and (rejects(check.p) or alone_after_holm(c.p for c in own if c.factor == check.factor))
    ]


def habit_warning(analysis: Analysis) -> str | None:
    """Return a qualification if answers are not independent, as the tests take them to be."""
    if found := _history_factors(analysis):
        return f"But answers seem to depend on {joined(found)}, which by itself can cause this."
    return None


def _verdict(analysis: Analysis) -> Verdict | None:
    """Each factor that the data record."""
    if not (checks := ASSUMPTIONS.shared(analysis.group.findings)):
        return None
    own = (ASSUMPTIONS.own(one.findings) for one in analysis.people)
    least = (min((c.p_holm for c in person if c.df), default=None) for person in own)
    p = min(check.p_holm for check in checks)
    if found := [FACTORS[check.factor] for check in checks if rejects(check.p_holm)]:
        answer = finding(p, "Yes", "Perhaps", f"it depends on {joined(found)}")
    elif alone := alone_after_holm(least):
        answer = f"For some: it does for {people(alone)}, after Holm's correction."
    elif hints := _history_factors(analysis):
        answer = (
            f"Unclear: it seems to depend on {joined(hints)}, but not after correcting for the "
            "number of factors."
        )
    else:
        answer = "Nothing was found."
    each = "; ".join(f"{FACTORS[check.factor]} {p_text(check.p_holm)}" for check in checks)
    detail = f"Holm-corrected p-values: {each}. The model assumes that none of these matters."
    return Verdict("Does acceptance depend on more than the pair?", answer, detail, p)


ASSUMPTIONS = Hypothesis(
    "assumptions",
    _assess,
    _combine,
    verdicts=[_verdict],
    rows=lambda owner: (("assumptions", row) for row in owner["assumptions"]),
    section="hypotheses/assumptions.html",
)
