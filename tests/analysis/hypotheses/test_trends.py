"""The trend tests, where answers are few or depend on each other."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.simulated_people import Design
from metrochoice.analysis.hypotheses.assumptions import _jackknife_variance, check_trend


def test_jackknife_variance_is_that_of_leaving_out_each_decision():
    rng = np.random.default_rng(0)
    accepted, factor, stratum, decision = rng.integers([2, 5, 4, 7], size=(40, 4)).T

    def score(kept):
        compared = (stratum[:, None] == stratum) & kept[:, None] & kept
        products = (accepted[:, None] - accepted) * (factor[:, None] - factor)
        products = products * compared * (decision[:, None] != decision)
        return np.sum(products.sum(axis=1) / compared.sum(axis=1).clip(min=1)) / 2

    def centred(values):
        return values - (np.bincount(stratum, values) / np.bincount(stratum))[stratum]

    changes = [score(decision >= 0) - score(decision != k) for k in range(7)]
    found = _jackknife_variance(centred(accepted), centred(factor), stratum, decision)
    assert found == pytest.approx(np.square(changes).sum())


def test_how_long_an_incumbent_was_held_does_not_add_up_to_an_effect():
    design, rng = Design(3, 0, chains=15, lean=0.7), np.random.default_rng(0)
    checks = [check_trend(design.person(k, rng)[0], "held_for") for k in range(1000)]
    assert 0.6 < np.nanmean([check.statistic for check in checks]) < 1


@pytest.mark.parametrize("following", [5, 6])
def test_side_in_few_pairs_is_no_more_significant_than_the_sign_test(following):
    person = Design(3, 2).person(0, np.random.default_rng(0))[0]
    rows = np.sort(person.comparisons, order=["proposal", "incumbent", "side"])
    rows["outcome"] = rows["side"] * (np.arange(12) < 2 * following)
    exact = stats.binomtest(following, following).pvalue
    assert exact <= check_trend(replace(person, comparisons=rows), "side").p < 1.5 * exact
