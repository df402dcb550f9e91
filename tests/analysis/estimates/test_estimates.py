"""Estimates and tests on cases that can be worked out another way."""

from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import xlogy

from benchmarks.error_rates import censoring_bias
from benchmarks.simulated_people import Design
from metrochoice.analysis.data import COMPARISON, Person
from metrochoice.analysis.estimates.kernel import ComparisonSample, arrange, estimate
from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.estimates.product_rule_fit import fit_product_rule
from metrochoice.analysis.estimates.status_quo_factor import mean_s
from metrochoice.analysis.statistics.monte_carlo import holm
from metrochoice.model.batch import ACCEPTED, CUT, KEPT
from tests.helpers import kernel_of, only, quick, write_csv


@pytest.fixture
def counts(tmp_path):
    def analyse(rows, header="incumbent,proposal,accepted,kept"):
        return quick(write_csv(tmp_path / "t.csv", header, rows), resamples=199)

    return analyse


def one_pair(*events):
    time, outcome = map(np.array, zip(*events, strict=True))
    ones = np.ones_like(outcome)
    sample = ComparisonSample(0 * ones, ones, 0 * ones, outcome, 1.0 * time, ones, 0 * ones)
    found = estimate(arrange(sample, 2, ordered=True), 1, 2, None)
    return [table[0, 1, 0] for table in (found.rho, found.mean_rt, found.left_over)]


def test_aalen_johansen_by_hand():
    # The cut at 2 passes its quarter on to the two later answers.
    assert one_pair((1, KEPT), (2, CUT), (3, ACCEPTED), (4, KEPT)) == pytest.approx(
        [3 / 8, 23 / 8, 0]
    )
    # A third is left beyond 4. It goes as the slower answer went, at 4 + (1 + 3) / 1 seconds.
    assert one_pair((1, KEPT), (2, ACCEPTED), (4, CUT)) == pytest.approx([2 / 3, 11 / 3, 1 / 3])
    assert np.isnan(one_pair((1, CUT))[0])


def test_censoring_removes_the_bias_of_dropping_cut_comparisons():
    ours, dropped = censoring_bias(
        Design(3, 0, chains=400, deadline=3, lean=0.7), people=60, seed=0
    )
    assert ours < 0.02 < dropped


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)).filter(any), min_size=12, max_size=12)
)
def test_product_rule_fit_matches_a_general_optimiser_on_sparse_tables(cells):
    pairs, table = np.array(list(combinations(range(4), 2))), np.reshape(cells, (6, 2, 2)) * 1.0
    fit = fit_product_rule(4, pairs, table[None], ordered=True)

    def logs(x):
        return x[4:, None] + x[pairs]

    def g_squared(rho):
        fitted = np.stack([rho, 1 - rho], axis=-1).clip(min=1e-300)
        return (
            2
            * (xlogy(table, table / table.sum(axis=-1, keepdims=True)) - xlogy(table, fitted)).sum()
        )

    inside = {"type": "ineq", "fun": lambda x: -logs(x).ravel() - 1e-9}
    run = optimize.minimize(
        lambda x: g_squared(np.exp(logs(x).clip(max=-1e-12))),
        np.full(10, -0.4),
        constraints=inside,
        options={"ftol": 1e-12, "maxiter": 500},
    )
    ratio = np.log(fit.fitted[0, :, 0] / fit.fitted[0, :, 1])
    assert ratio == pytest.approx(fit.log_pi[0, pairs[:, 0]] - fit.log_pi[0, pairs[:, 1]], abs=1e-6)
    assert fit.statistic[0] == pytest.approx(g_squared(fit.fitted[0]))
    assert fit.statistic[0] <= run.fun + 1e-4


def test_intervals_are_clopper_pearson_and_unseen_pairs_are_null(counts):
    person = only(counts([("a", "b", 3, 7), ("b", "a", 0, 5), ("a", "c", 4, 0)]))
    kernel = kernel_of(person)
    for pair, hits, shown in ((("a", "b"), 3, 10), (("b", "a"), 0, 5), (("a", "c"), 4, 4)):
        exact = stats.binomtest(hits, shown).proportion_ci()
        assert [kernel[pair][key] for key in ("rho", "low", "high")] == pytest.approx(
            [hits / shown, *exact]
        )
    assert [kernel["c", "b"][key] for key in ("shown", "rho", "low", "mean_rt")] == [
        0,
        None,
        None,
        None,
    ]
    assert (person["transitivity"]["df"], person["transitivity"]["p"]) == (0, None)
    assert set(person["pi"].values()) == {None}
    assert "π cannot be estimated" in " ".join(person["notes"])


def test_partial_design_has_the_cycle_rank_of_pairs_seen_in_both_roles(counts):
    both = [
        (i, j, 5, 5)
        for pair in ("ab", "bc", "cd", "da", "xy", "yz", "zx")
        for i, j in permutations(pair)
    ]
    assert only(counts([*both, ("a", "c", 1, 9)]))["transitivity"]["df"] == 2


def test_alternative_that_never_wins_has_pi_zero_and_says_so(counts):
    person = only(
        counts(
            [("a", "b", 6, 2), ("a", "c", 8, 0), ("b", "c", 8, 0)], "item_a,item_b,wins_a,wins_b"
        )
    )
    assert person["pi"] == pytest.approx({"a": 0.75, "b": 0.25, "c": 0}, abs=1e-5)
    assert 0 < person["pi_high"]["c"] < 0.5
    assert "0 for all but a, b, which never lost to the rest" in person["notes"][0]
    assert person["unbiased"]["p"] is None


def test_status_quo_bias_is_found_and_is_not_a_cycle(counts):
    pi = {"a": 1, "b": 3, "c": 9}
    rows = [
        (j, i, hits := 120 * pi[i] // (pi[i] + pi[j]), 200 - hits) for i, j in permutations(pi, 2)
    ]
    person = only(counts(rows))
    assert person["transitivity"]["statistic"] == pytest.approx(0, abs=1e-8)
    tables = [[[a, 200 - a], [200 - b, b]] for a, b in ((30, 90), (12, 108), (30, 90))]
    by_pair = [
        stats.chi2_contingency(t, correction=False, lambda_="log-likelihood")[0] for t in tables
    ]
    assert [person["unbiased"][key] for key in ("statistic", "df", "p", "s")] == pytest.approx(
        [sum(by_pair), 3, 0.005, 0.6]
    )
    assert all(row["low"] < 0.6 < row["high"] for row in person["s"])


def test_worst_triple_and_classical_violations(counts):
    rows = [("a", "b", 38, 2), ("b", "c", 38, 2), ("c", "a", 38, 2)] + [
        (i, "d", 20, 20) for i in "abc"
    ]
    test = only(counts(rows, "item_a,item_b,wins_a,wins_b"))["transitivity"]
    assert (test["worst_triples"][0]["cycle"], test["worst_triples"][0]["p"]) == (
        ["a", "b", "c"],
        0.005,
    )
    assert test["violations"] == {
        "triples": 4,
        "weak": 4,
        "moderate": 4,
        "strong": 4,
        "triangle": 1,
    }
    assert 0.3 < test["size_low"] < test["size"] < test["size_high"]


def test_transitive_people_are_not_pooled_into_a_cycle(counts):
    orders = ("abc", "bca", "cab")
    rows = [
        (o, o[i], o[j], 1000 * 4 ** (j - i) // (1 + 4 ** (j - i)), 1000 // (1 + 4 ** (j - i)))
        for o in orders
        for i, j in combinations(range(3), 2)
    ]
    assert (
        counts(rows, "participant,item_a,item_b,wins_a,wins_b")["group"]["transitivity"]["p"] > 0.9
    )
    assert (
        counts([row[1:] for row in rows], "item_a,item_b,wins_a,wins_b")["group"]["transitivity"][
            "p"
        ]
        == 0.005
    )


def test_group_pi_is_the_mean_of_peoples_own(counts):
    rows = [(wins, "a", "b", wins, 10 - wins) for wins in (4, 5, 7, 8)]
    first, _ = counts(rows, "participant,item_a,item_b,wins_a,wins_b")["group"]["mean_pi"]
    interval = stats.ttest_1samp([0.4, 0.5, 0.7, 0.8], 0).confidence_interval()
    assert [first[key] for key in ("mean", "low", "high")] == pytest.approx(
        [0.6, *interval], abs=1e-6
    )


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


@pytest.mark.parametrize("shown", [(1, 2), (2, 2), (3, 3), (2, 5), (10, 10)])
def test_mean_s_interval_covers_with_few_answers(shown):
    covered = 0
    for accepted in np.ndindex(*np.add(shown, 1)):
        table = np.column_stack([accepted, np.subtract(shown, accepted)])[None] * 1.0
        data = PairCounts(2, True, np.array([[0, 1]]), table)
        found = mean_s(Person("", ["a", "b"], [], np.zeros(0, COMPARISON), []), data, data)
        covered += stats.binom.pmf(accepted, shown, 0.5).prod() * (found.low <= 1 <= found.high)
    assert covered >= 0.95
