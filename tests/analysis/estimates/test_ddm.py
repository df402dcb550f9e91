"""The DDM fit on simulated people. `benchmarks.ddm_fit` measures the coverage of its intervals."""

import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.stats import chi2
from scipy.stats import t as student

from metrochoice.analysis.estimates.ddm_fit import fit_ddm
from metrochoice.analysis.estimates.ddm_likelihood import NON_DECISION, DdmLikelihood
from metrochoice.analysis.statistics.optimiser import Box
from metrochoice.config import load_study
from metrochoice.planning.replicate import simulated_person
from tests.analysis.estimates.ddm_people import Design
from tests.helpers import CHAIN, DDM

ERRORS = 3.5  # standard errors within which an estimate must lie


def person_of(design):
    return design.person(np.random.default_rng(0))


def assert_recovered(fit, design):
    truths = asdict(design) | {"non_decision_range": design.span}
    for key in ("accept", "reject", "non_decision", "non_decision_range", "lapse"):
        assert abs(getattr(fit, key) - truths[key]) < ERRORS * getattr(fit, f"{key}_se"), key
    for item, value in enumerate(np.array(design.values) - np.mean(design.values)):
        assert abs(fit.values[str(item)] - value) < ERRORS * fit.values_se[str(item)]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"span": 0.3, "lapse": 0.05},
        {"span": 0.3, "deadline": 2},
        {"span": 0.3, "window": 1.2},
        {"span": 0.3, "reject": 1.2, "ordered": False},
        {"non_decision": 0},
        {"accept": 0.25, "reject": 0.25, "non_decision": 0.5, "span": 0.5},
    ],
    ids=str,
)
def test_truth_is_recovered(keys):
    design = Design(3000, **keys)
    fit = fit_ddm(person_of(design))
    assert_recovered(fit, design)
    assert fit.non_decision_se < 0.02
    for point in fit.quantiles:
        assert point.fitted == pytest.approx(point.observed, rel=0.1)
    assert (fit.accept == fit.reject) == (not design.ordered)


def test_limits_lie_where_another_optimiser_finds_the_cutoff():
    person = person_of(Design(300, span=0.2))
    fit, likelihood = fit_ddm(person), DdmLikelihood(person)

    def deviance(non_decision):
        box = likelihood.bounds().holding(NON_DECISION, non_decision / likelihood.unit)

        def cost(at):
            point = likelihood(at, Box(at, at))
            return -point.log_likelihood, -point.gradient

        start, bounds = box.clip(np.array([0, 0, 0, 1, 1, 0, 0.3, 0.01])), np.c_[box.low, box.high]
        return 2 * (fit.log_likelihood + minimize(cost, start, jac=True, bounds=bounds).fun)

    cutoff = 300 * math.log1p(student.ppf(0.975, 292) ** 2 / 292)
    joint = brentq(lambda x: chi2.sf(x, [1, 2]).mean() - 0.05, 1, 10)
    cutoff *= joint / chi2.isf(0.05, 1)
    assert deviance(fit.non_decision) == pytest.approx(0, abs=1e-3)
    limits = np.array([fit.non_decision_low, fit.non_decision_high])
    assert [deviance(limit) for limit in limits] == pytest.approx([cutoff] * 2, abs=0.1)
    assert 1.96 * fit.non_decision_se == pytest.approx(np.abs(limits - fit.non_decision).max())


@pytest.mark.parametrize("time", [0, 0.001, 600])
def test_one_stray_answer_barely_moves_the_fit(time):
    person = person_of(Design(300, span=0.2))
    clean = fit_ddm(person)
    person.comparisons["time"][0] = time
    fit = fit_ddm(person)
    assert abs(fit.non_decision - clean.non_decision) < clean.non_decision_se
    assert abs(fit.accept - clean.accept) < clean.accept_se
    for point, before in zip(fit.quantiles, clean.quantiles, strict=True):
        assert point.fitted == pytest.approx(before.fitted, rel=0.05)


def test_unit_of_time_does_not_matter():
    person = person_of(Design(120, span=0.2))
    rows = person.comparisons.copy()
    rows["time"] *= 100
    fit, slow = fit_ddm(person), fit_ddm(replace(person, comparisons=rows))
    assert slow.non_decision_high == pytest.approx(100 * fit.non_decision_high, rel=1e-3)
    assert slow.accept == pytest.approx(10 * fit.accept, rel=1e-3)


def test_two_hundred_alternatives():
    design = Design(6000, tuple(np.linspace(-1, 1, 200)), span=0.2)
    fit = fit_ddm(person_of(design))
    scaled = [(fit.values[k] - design.values[int(k)]) / fit.values_se[k] for k in fit.values]
    assert np.std(scaled) == pytest.approx(1, abs=0.15)  # three standard errors


def test_five_answers_a_parameter_are_needed_without_counting_the_range():
    design = Design(30, (0, 0.5, 1))
    assert fit_ddm(person_of(design)).fitted
    assert asdict(fit_ddm(person_of(replace(design, trials=24)))) == {
        "fitted": False,
        "reason": "there are 24 timed answers, and it needs 30",
    }


def test_piloted_chains_with_lapses_give_the_truth_and_their_final_choices(study):
    agent = DDM | {"lapse": 0.05, "lapse_time": 2}
    blocks = [CHAIN | {"decisions": 1200, "stop": {"deadline": 2}}]
    fit = fit_ddm(simulated_person(load_study(study(blocks=blocks, agent=agent)), 0, 1))
    for key in ("accept", "reject", "non_decision", "lapse"):
        assert abs(getattr(fit, key) - agent[key]) < ERRORS * getattr(fit, f"{key}_se") < 0.1
    for item, value in DDM["values"].items():
        assert abs(fit.values[item] - (value - 0.5)) < ERRORS * fit.values_se[item] < 0.15
    for point in fit.quantiles:
        assert point.fitted == pytest.approx(point.observed, rel=0.1)
    assert fit.final_choices[0].distance < 0.05
