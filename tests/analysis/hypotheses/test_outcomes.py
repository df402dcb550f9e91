"""From people's tests to the group's."""

import numpy as np
import pytest
from scipy import stats

from metrochoice.analysis.hypotheses.hypothesis import OwnTest, affected, group_test, own_test
from metrochoice.analysis.statistics.monte_carlo import Directed, Resampled, population_p

NULL = np.arange(999.0)


def test_share_affected_allows_for_false_alarms():
    low, high = stats.binomtest(8, 20).proportion_ci()
    found = affected(8, 20)
    assert (found.share, found.low, found.high) == pytest.approx(
        (0.35 / 0.95, (low - 0.05) / 0.95, high)
    )
    assert affected(0, 20).share == affected(1, 20).low == 0


def test_share_affected_counts_everyone_who_rejects_after_holm():
    people = [OwnTest(statistic=1, p=p) for p in (0.001, *[1.0] * 23)]
    assert group_test(people).affected.share == 1 / 24


def test_with_cuts_both_forms_of_a_statistic_must_be_extreme():
    assert Resampled(2000, NULL).p == 0.001
    assert Resampled(2000, NULL, 500).p == Resampled(500, NULL, 2000).p == 0.5


@pytest.mark.parametrize(("plain", "p"), [(-2000, 0.001), (-500, 0.5), (2000, 1)])
def test_one_persons_plain_effect_must_be_as_extreme_in_the_same_direction(plain, p):
    assert population_p([Directed(-2000, NULL, plain=plain)]) == p


def test_group_with_no_valid_terms_gets_a_reason_and_still_counts_people():
    people = [OwnTest(statistic=1, p=p, left_out="too thin") for p in (0.001, 0.04, 0.5)]
    found = group_test(people)
    assert (found.p, found.reason, found.rejected, found.rejected_holm) == (None, "too thin", 2, 1)
    assert group_test([*people, *[own_test(Resampled(500, NULL))] * 2]).combined == 2


def test_population_test_is_a_t_test_unless_peoples_own_data_say_less():
    effects, rng = [0.2, 0.5, 0.1, 0.4, -0.1, 0.3], np.random.default_rng(0)
    precise, vague = ([Directed(e, rng.normal(0, sd, 9999)) for e in effects] for sd in (0.01, 1))
    assert population_p(precise) == pytest.approx(stats.ttest_1samp(effects, 0).pvalue)
    assert population_p(vague) == pytest.approx(2 * stats.norm.sf(1.4 / 6**0.5), abs=0.02)
