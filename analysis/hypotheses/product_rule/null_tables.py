"""Tables of pairs that a person who obeys the product rule could have given, lapses or not.

A lapse is an answer decided by a coin toss. It flattens the firmest preferences most, so a person
with a perfect ranking and a few lapses breaks the product rule without having any cycle.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.estimates.product_rule_fit import deviance
from metrochoice.analysis.statistics.conditional_tables import NO_CELL, Graph, conditional_tables
from metrochoice.analysis.statistics.monte_carlo import ALPHA, Resampled, holm
from metrochoice.model.arrays import Floats, Vector
from metrochoice.model.law import in_chunks

MOST_LAPSES = 0.25
"""The largest share of answers that the null lets a person guess."""
_RATES = np.append(0, MOST_LAPSES / 2.0 ** np.arange(4, -1, -1))
_EM_STEPS = 8
_ROUGH = 99  # resamples, for a p-value that cannot be significant


def g_squared(data: PairCounts, batches: Iterable[Floats]) -> Vector:
    """Return the product rule's G² in each table of some batches."""
    return np.concatenate([data.fit(tables).statistic for tables in batches])


def binomial_tables(
    data: PairCounts, rho: Floats, count: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Yield batches of tables like `data.counts`, drawn from `rho`, of shape (P, 2)."""
    shown = np.rint(data.shown).astype(np.int64)
    for part in in_chunks(count, data.counts.size):
        accepted = rng.binomial(shown, rho.clip(0, 1), (len(part), *shown.shape))
        if not data.ordered:
            accepted[..., 1] = shown[:, 0] - accepted[..., 0]
        yield np.stack([accepted, shown - accepted], axis=-1).astype(float)


def is_rich(data: PairCounts) -> bool:
    """Cochran's (1954) rule: no expected count is under 1, and at most a fifth are under 5."""
    rho = data.fit(data.counts[None]).fitted[0]
    expected = np.stack([rho, 1 - rho]) * data.shown
    return bool(expected.min() >= 1 and np.mean(expected < 5) <= 0.2)


def _graph(data: PairCounts) -> Graph:
    cell = np.arange(data.counts.size).reshape(-1, 2, 2)
    if data.ordered:
        accepted = data.counts[..., 0].sum(axis=1, keepdims=True)
        room = np.minimum(data.shown, accepted).sum(axis=1) - accepted[:, 0]
        cells = np.stack([cell[:, 0], cell[:, 1, ::-1]], axis=-1)
    else:
        room = data.shown[:, 0]
        cells = np.stack([cell[:, 0], np.full_like(cell[:, 0], NO_CELL)], axis=-1)
    return Graph(data.pairs, cells, np.rint(room).astype(np.int64))


def null_tables(data: PairCounts, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield tables with the data's acceptances in each pair, and net acceptances of each item.

    That is exact with no incumbent, for s = 1, and for any DDM. For other s it is conservative in
    rich tables, which get a parametric bootstrap instead, and can be liberal in sparse ones.
    """
    if data.ordered and is_rich(data):
        yield from binomial_tables(data, data.fit(data.counts[None]).fitted[0], count, rng)
        return
    for tables in conditional_tables(data.counts, _graph(data), count, rng):
        if not data.ordered:
            tables[:, :, 1] = tables[:, :, 0, ::-1]
        yield tables


def tables_at_fitted_s(data: PairCounts, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield tables with the same totals, weighted as the fitted s implies. It needs incumbents.

    Given the totals, s matters only through the chances of keeping. Those are taken from the fit,
    with half an answer added each way.
    """
    rho = data.fit(data.counts[None]).fitted[0]
    kept = np.log(((1 - rho) * data.shown + 0.5) / (data.shown + 1))
    tilt = np.stack([np.zeros_like(kept), kept], axis=-1)
    return conditional_tables(data.counts, _graph(data), count, rng, tilt)


def upset_rate(data: PairCounts) -> float:
    """Return the lapse rate that there would be if every answer against a majority were one."""
    wins = data.counts[:, 0] + data.counts[:, 1, ::-1]
    return float(2 * wins.min(axis=1).sum() / wins.sum())


def _fit(data: PairCounts) -> tuple[Floats, Vector]:
    """Return ρ (rates, P, 2) and G² at each lapse rate, by the EM algorithm."""
    rate = _RATES[:, None, None, None]
    meant = (data.counts - rate / 2 * data.shown[..., None]).clip(min=data.counts * rate / 2)
    for _ in range(_EM_STEPS):
        rho = data.fit(meant).fitted.clip(1e-12, 1 - 1e-12)
        attentive = (1 - rate) * np.stack([rho, 1 - rho], axis=-1)
        chance = attentive + rate / 2
        meant = data.counts * attentive / chance
    misfit = deviance(data.counts, chance * data.shown[..., None]).sum(axis=(1, 2, 3))
    return chance[..., 0], misfit / (1 if data.ordered else 2)


def allowing_lapses(data: PairCounts, plain: Resampled, rng: np.random.Generator) -> float:
    """Set the misfit that lapses leave against G² in a bootstrap from the fit with lapses.

    Lapses are not fitted to the resamples, which can only raise their G². The null includes the
    product rule with no lapses, so the p-value is at least that of the `plain` test.
    """
    rho, misfit = _fit(data)
    best, p = int(misfit.round(3).argmin()), plain.p
    if best and p < 1:
        count = len(plain.null) if p <= ALPHA else min(len(plain.null), _ROUGH)
        null = g_squared(data, binomial_tables(data, rho[best], count, rng))
        p = max(p, Resampled(float(misfit[best]), null).p)
    return p


def anyone_beyond_lapses(p_values: Sequence[float]) -> float | None:
    """Return the least of people's p-values, after Holm's correction.

    Their statistics are not summed: thin data fit too few lapses, and that error would add up.
    """
    return min(holm(p_values), default=None)
