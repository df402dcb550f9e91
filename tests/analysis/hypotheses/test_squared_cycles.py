"""The group's test of the product rule for any status-quo factor."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.hypotheses.product_rule.likelihood_ratio import any_s_p, squared_cycles

TRIANGLE = np.array([(0, 1), (0, 2), (1, 2)])


def estimate(accepted, shown):
    data = PairCounts(3, True, TRIANGLE, np.stack([accepted, shown - accepted], axis=-1) * 1.0)
    return squared_cycles(data, data)


def test_estimate_is_unbiased_over_every_possible_table():
    rho = np.array([(0.7, 0.1), (0.2, 0.5), (0.9, 0.3)])
    shown = np.array([(2, 3), (2, 2), (2, 2)])
    tables = np.reshape(list(product(*map(range, shown.ravel() + 1))), (-1, 3, 2))
    chances = stats.binom.pmf(tables, shown, rho).prod(axis=(1, 2))
    mean = chances @ [estimate(table, shown) for table in tables]
    assert mean == pytest.approx([(0.7 * 0.9 * 0.5 - 0.1 * 0.3 * 0.2) ** 2] * 2)


def test_one_answer_to_a_pair_gives_no_estimate():
    assert estimate(np.ones((3, 2)), np.array([(2, 1), (2, 2), (2, 2)])) is None


def test_p_value_is_the_weaker_t_test_or_the_shared_test_corrected_for_both():
    people = np.array([(0.3, 0.3), (0.5, 0.1), (0.4, 0.5), (0.2, 0.2)])
    p = stats.ttest_1samp(people[:, 1], 0, alternative="greater").pvalue
    assert any_s_p(people, None) == pytest.approx(p)
    assert any_s_p(people, 0.9) == pytest.approx(2 * p)
    assert any_s_p(people, 0.001) == 0.002
    assert any_s_p(np.zeros((5, 2)), None) == 1
    assert any_s_p(people[:1], None) is None
