"""The Monte Carlo tables against their law, found by listing every table."""

from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.hypotheses.product_rule.null_tables import null_tables, tables_at_fitted_s
from tests.helpers import only, quick, write_csv

TRIANGLE, SQUARE = [(0, 1), (0, 2), (1, 2)], [(0, 1), (0, 3), (1, 2), (2, 3)]


def table_of(accepted, shown):
    return np.stack([accepted, shown - np.array(accepted)], axis=-1) * 1.0


def statistics(pairs, accepted):
    accepted, net = np.array(accepted), np.zeros(4)
    np.add.at(net, pairs, accepted - accepted[:, ::-1])
    return *accepted.sum(axis=1), *net


@pytest.mark.parametrize(
    ("pairs", "accepted", "ordered"),
    [
        (TRIANGLE, [(2, 1), (1, 1), (3, 1)], True),
        (SQUARE, [(2, 1), (1, 1), (1, 2), (2, 0)], True),
        (list(combinations(range(4), 2)), [(2, 1), (1, 2), (3, 0), (2, 1), (1, 2), (2, 1)], False),
    ],
)
def test_tables_have_the_conditional_law(pairs, accepted, ordered):
    pairs, shown, rng = np.array(pairs), 3, np.random.default_rng(0)
    splits = [[(k, sum(own) - k) for k in range(4) if 0 <= sum(own) - k <= 3] for own in accepted]
    alike = [
        one for one in product(*splits) if statistics(pairs, one) == statistics(pairs, accepted)
    ]
    weights = np.exp([-gammaln(table_of(one, shown) + 1).sum() / (2 - ordered) for one in alike])
    data, seen = PairCounts(4, ordered, pairs, table_of(accepted, shown)), Counter()
    for _ in range(1500):  # tables from one hub are not independent
        (table,) = next(null_tables(data, 1, rng))
        seen[tuple(map(tuple, table[..., 0].astype(int).tolist()))] += 1
    assert len(alike) > 1
    assert set(seen) <= set(alike)
    expected = 1500 * weights / weights.sum()
    assert stats.chisquare([seen[one] for one in alike], expected).pvalue > 0.001


def test_tables_at_the_fitted_s_have_the_conditional_law_of_that_fit():
    pairs, rng = np.array(TRIANGLE), np.random.default_rng(0)
    alike = np.array([[(8, 0), (7, 1), (8, 0)], [(7, 1), (8, 0), (7, 1)]])
    data = PairCounts(3, True, pairs, table_of(alike[0], 10))
    rho = (data.fit(data.counts[None]).fitted[0] * 10 + 0.5) / 11
    kept = np.prod((1 - rho) ** (10 - alike), axis=(1, 2))
    weights = kept * np.exp([-gammaln(table_of(one, 10) + 1).sum() for one in alike])
    moved = [next(tables_at_fitted_s(data, 1, rng))[0, 0, 1, 0] for _ in range(1000)]
    assert stats.binomtest(int(sum(moved)), 1000, weights[1] / weights.sum()).pvalue > 0.001


def test_large_counts_mix_as_well_as_small_ones(tmp_path):
    rows = [
        ("a", "b", 501_500, 498_500),
        ("b", "c", 500_000, 500_000),
        ("a", "c", 500_000, 500_000),
    ]
    path = write_csv(tmp_path / "t.csv", "item_a,item_b,wins_a,wins_b", rows)
    test = only(quick(path, resamples=4999))["transitivity"]
    assert test["p"] == pytest.approx(stats.chi2.sf(test["statistic"], 1), abs=0.015)


def test_rich_data_tell_the_product_rule_from_a_logit_order_effect(tmp_path):
    worth = {"a": 0, "b": 1.5, "c": 3}
    rows = [
        (
            j,
            i,
            hits := round(500_000 * stats.logistic.cdf(worth[i] - worth[j] - 1.5)),
            500_000 - hits,
        )
        for i, j in product(worth, repeat=2)
        if i != j
    ]
    path = write_csv(tmp_path / "t.csv", "incumbent,proposal,accepted,kept", rows)
    assert only(quick(path, resamples=199))["transitivity"]["p"] == 0.005
