"""Quick forms of benchmarks/calibration.py, and the biases that would grow in large groups."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.error_rates import rates
from benchmarks.simulated_people import Design
from metrochoice.analysis.estimates.predictions import Predictor
from metrochoice.analysis.hypotheses.final_choices.jackknife import Jackknife
from metrochoice.analysis.hypotheses.final_choices.question import FINAL_CHOICES
from metrochoice.analysis.hypotheses.hypothesis import Evidence, Settings
from metrochoice.analysis.hypotheses.product_rule.question import PRODUCT_RULE
from metrochoice.analysis.hypotheses.status_quo import STATUS_QUO
from metrochoice.analysis.statistics.monte_carlo import add_up


def findings(hypothesis, design, people):
    rng, settings = np.random.default_rng(0), Settings(199, brief=True)
    return [
        hypothesis.assess(Evidence(design.person(k, rng)[0], settings, k)) for k in range(people)
    ]


@pytest.mark.parametrize(
    "design", [Design(4, 3, 20, 20, 3), Design(3, 1, 30, deadline=3, spread=0)], ids=str
)
def test_one_persons_error_rates(design):
    people = 200
    most = stats.binom.ppf(0.9999, people, [0.05, 0.08]) / people
    found = rates(design, people)
    assert len(found) > 10
    for (_, name), rate in found.items():
        assert 1 - rate <= most[1] if name.startswith("covers") else rate <= most[0], name


@pytest.mark.parametrize(
    "design",
    [Design(5, 4, 30, lean=0.7, spread=2.8), Design(4, 3, 30, incumbent=False, cycle=1.5)],
    ids=str,
)
def test_true_model_on_free_menus_is_not_rejected_in_a_very_large_group(design):
    menus = FINAL_CHOICES.combine(findings(FINAL_CHOICES, design, 200)).menus
    assert min(menus.test.p, menus.sharpness.sharpness_p) > 0.005


def test_status_quo_bias_is_no_cycle_in_a_very_large_group():
    found = PRODUCT_RULE.combine(findings(PRODUCT_RULE, Design(5, 10, s=0.7), 300))
    assert min(found.test.p, found.shared.shared_p) > 0.005
    assert found.size_low == 0


def test_status_quo_bias_in_firm_pairs_does_not_break_the_product_rule():
    people = findings(PRODUCT_RULE, Design(4, 30, s=0.9, spread=8), 300)
    found = PRODUCT_RULE.combine(people)
    assert found.conditional_p <= 0.01
    assert found.test.p > 0.05
    assert found.size_low == 0
    assert found.test.rejected < sum(one.conditional_p <= 0.05 for one in people) / 2


@pytest.mark.parametrize(("repeats", "people"), [(4, 24), (30, 3)])
def test_cycle_is_still_found_beside_a_status_quo_bias(repeats, people):
    design = Design(4, repeats, s=0.6, cycle=1.5, spread=0)
    assert PRODUCT_RULE.combine(findings(PRODUCT_RULE, design, people)).test.p <= 0.05


@pytest.mark.parametrize("kind", ["chains", "menus"])
def test_predictions_from_sparse_chains_are_not_rejected_in_a_very_large_group(kind):
    design = Design(4, 0, 200 * (kind == "menus"), 40, 2, spread=3)
    rng, terms = np.random.default_rng(0), []
    for number in range(300):
        predictor = Predictor(design.person(number, rng)[0])
        terms.append(Jackknife(predictor, 199, rng).test([len(predictor.sources) - 1]))
    assert add_up(terms).p > 0.05


def test_chains_that_supply_their_own_rho_can_still_be_rejected():
    rng, terms = np.random.default_rng(0), []
    for number in range(24):
        person = Design(4, 0, 0, 40, 2, spread=3).person(number, rng)[0]
        person.cells[0].choices[:8] = 0
        terms.append(Jackknife(Predictor(person), 199, rng).test([0]))
    assert add_up(terms).p == 0.005


def test_cut_comparisons_give_a_firm_person_no_status_quo_bias():
    people = findings(STATUS_QUO, Design(5, 4, chains=20, deadline=3, firm=1), 300)
    assert sum(one.mean_p <= 0.05 for one in people) <= 15


def test_share_with_a_status_quo_bias_comes_from_peoples_mean_s():
    people = findings(STATUS_QUO, Design(5, 4, s=0.75), 48)
    found = STATUS_QUO.combine(people)
    assert found.mean_rejected == sum(one.mean_p <= 0.05 for one in people) > found.test.rejected
    assert found.test.affected.share == pytest.approx((found.mean_rejected / 48 - 0.05) / 0.95)


def test_winners_staying_on_in_chains_is_no_bias():
    found = STATUS_QUO.combine(findings(STATUS_QUO, Design(3, 0, chains=6, deadline=8), 800))
    assert found.mean_p > 0.005
    assert found.s == pytest.approx(1, abs=0.02)


def test_firm_people_do_not_hide_the_others_cycle():
    people = findings(PRODUCT_RULE, Design(5, 4, cycle=0.7, firm=0.5), 24 * 10)
    groups = [PRODUCT_RULE.combine(people[k : k + 24]) for k in range(0, len(people), 24)]
    assert sum(group.test.p <= 0.05 for group in groups) >= stats.binom.ppf(0.01, 10, 0.8)
    assert sum(group.shared.shared_p <= 0.05 for group in groups) >= stats.binom.ppf(0.01, 10, 0.95)


@pytest.mark.parametrize("repeats", [2, 3])
def test_a_groups_limits_for_counts_and_pi_need_three_answers_per_pair(repeats):
    found = rates(Design(4, repeats, 30, lean=0.7), 6, sizes=[6])
    for name in ("covers menu counts", "covers π"):
        assert (1, name) in found
        assert ((6, name) in found) == (repeats == 3)
