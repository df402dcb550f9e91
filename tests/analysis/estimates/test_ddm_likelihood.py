"""The DDM's likelihood and laws, against plain numerical integrals and differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from metrochoice.analysis.estimates.ddm_likelihood import DdmLikelihood
from metrochoice.analysis.statistics.optimiser import Box
from metrochoice.model import Menus, wiener
from metrochoice.model.choice import ddm
from metrochoice.model.derived_laws import JitteredLaw
from metrochoice.model.wiener import passage_cdf
from tests.analysis.estimates.ddm_people import Design

AT = np.array([0.1, 0.1, 0.9, 1.1, 0.8, 0.35, 0.2, 0.03])
INNER = wiener.WienerLaw(np.array([-2.0, 0.0, 0.7]), 1.2, 0.5, 0.3)
JITTERED = JitteredLaw(INNER, 0.4)
ROWS = np.arange(3)


def likelihood_of(trials, **keys):
    design = Design(trials, span=0.2, deadline=3, window=2, lapse=0.03, **keys)
    return DdmLikelihood(design.person(np.random.default_rng(0)))


def differences(function, at, step=1e-6):
    moves = step * np.eye(len(at))
    return np.array([function(at + move) - function(at - move) for move in moves]) / (2 * step)


@pytest.mark.parametrize("drift", [-30, -1, 0, 1e-5, 0.4, 30])
def test_cdf_slopes_are_the_cdfs_derivatives_in_both_series(drift):
    times = np.array([-1, 0.02, 0.3, 0.99, 1.01, 4])

    def cdf(x):
        return wiener.passage_cdf(times + x[0], np.array(x[1]), x[2], x[3] - x[2])

    at = np.array([0, drift, 0.6, 2])
    slopes = wiener.passage_cdf_slopes(times, np.full(6, drift * 1.0), np.full(6, 0.6), 2)
    assert slopes[0] == pytest.approx(cdf(at), abs=1e-14)
    assert slopes[1:] == pytest.approx(differences(cdf, at), rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("ordered", [True, False])
def test_gradient_and_information_are_the_likelihoods_derivatives(ordered):
    likelihood, at = likelihood_of(200, ordered=ordered), AT if ordered else np.delete(AT, 4)

    def point(x):
        return likelihood(x, Box(x, x))

    gradient = differences(lambda x: point(x).log_likelihood, at)
    assert point(at).gradient == pytest.approx(gradient, rel=1e-5)
    hessian = differences(lambda x: point(x).gradient, at)
    assert likelihood.information(at) == pytest.approx(-hessian, rel=2e-3, abs=0.01)


def test_likelihood_averages_answers_and_censored_trials_over_non_decision_time():
    likelihood, at = likelihood_of(30), np.append(AT[:-1], 0)
    *values, accept, reject, mean, span, _ = likelihood.natural(at)

    def given(delay, row, censored):
        time = np.array([row["time"] - delay])
        drift = np.array([values[row["proposal"]] - values[row["incumbent"]]])
        sides = (time, -drift, reject, accept), (time, drift, accept, reject)
        if censored:
            return 1 - sum(wiener.passage_cdf(*side)[0] for side in sides)
        return wiener.passage_cdf_slopes(*sides[row["outcome"]][:3], accept + reject)[1, 0]

    expected = [
        quad(given, mean - span / 2, mean + span / 2, args=trial)[0] / span
        for trial in zip(likelihood.rows, likelihood.censored, strict=True)
    ]
    assert likelihood.censored.any()
    found = likelihood(at, Box(at, at)).log_likelihood
    assert found == pytest.approx(np.log(expected).sum(), abs=1e-3)


@pytest.mark.parametrize("ordered", [True, False])
def test_the_pooled_ddm_is_the_one_fitted_to_a_person(ordered):
    """Pooling sees only the answers, each given that it was in time. Censoring adds the rest."""
    window = 1.2
    design = Design(120, span=0.2, window=window, ordered=ordered)
    likelihood = DdmLikelihood(design.person(np.random.default_rng(0)))
    at = np.append((AT if ordered else np.delete(AT, 4))[:-1], 0)
    *values, accept, reject, mean, span, _ = likelihood.natural(at)
    rows, late = likelihood.rows, likelihood.censored
    pairs = np.array(values)[np.column_stack([rows["incumbent"], rows["proposal"]])]
    menus = replace(Menus.of(pairs, respond_by=window), held=np.full(len(rows), ordered))
    settings = {"beta": 1, "accept": accept, "reject": reject if ordered else 9}
    settings |= {"non_decision": mean, "non_decision_spread": span / (2 * mean)}
    given = {name: np.full(len(rows), value) for name, value in settings.items()}

    pooled = ddm.PairDdm().density(menus, rows["outcome"], rows["time"], given)
    diffusion = ddm.Diffusion(pairs[:, 1] - pairs[:, 0], accept, reject, mean, span)
    missed = ddm.survival(diffusion, np.full(len(rows), window))
    expected = np.log(np.where(late, missed, pooled * (1 - missed))).sum()
    assert 10 < late.sum() < 100
    assert likelihood(at, Box(at, at)).log_likelihood == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("limit", [0.35, 0.6, 2, np.nan])
@pytest.mark.parametrize("spread", [0, 0.4, 1])
@pytest.mark.parametrize(("beta", "accept", "reject"), [(1, 1.2, 0.5), (8, 2, 2), (0, 0.3, 0.4)])
def test_the_pooled_density_of_answers_in_time_integrates_to_one(
    limit, spread, beta, accept, reject
):
    times = np.linspace(0, 1, 4001) ** 2 * np.nan_to_num(limit, nan=15)
    menus = Menus.of([[0, 1]], respond_by=limit)
    menus = replace(menus, held=np.array([True])).take(np.zeros(len(times), dtype=int))
    settings = {"beta": beta, "accept": accept, "reject": reject}
    settings |= {"non_decision": 0.2, "non_decision_spread": spread}
    given = {name: np.full(len(times), value * 1.0) for name, value in settings.items()}
    model, choices = ddm.PairDdm(), [np.full(len(times), choice) for choice in (0, 1)]
    shares = [np.trapezoid(model.density(menus, one, times, given), times) for one in choices]
    assert sum(shares) == pytest.approx(1, abs=5e-3)
    if np.isnan(limit):
        assert shares == pytest.approx(model.probabilities(menus, given)[0], abs=1e-4)


def test_slopes_are_the_derivatives_of_density_and_survival():
    rng = np.random.default_rng(0)
    drift, mean, span = rng.uniform([-3, 0.2, 0.05], [3, 0.5, 0.4], (60, 3)).T
    fields = drift, 1.3, 0.6, mean, span
    accepted, time = rng.random(60) < 0.5, rng.uniform(0, 3, 60)
    for plain, slopes, data in (
        (ddm.density, ddm.density_slopes, (accepted, time)),
        (ddm.survival, ddm.survival_slopes, (time,)),
    ):

        def moved(by, plain=plain, data=data):
            return plain(ddm.Diffusion(*map(np.add, fields, by)), *data)

        found = slopes(ddm.Diffusion(*fields), *data)
        assert found[0] == pytest.approx(moved(np.zeros(5)), abs=1e-12)
        assert found[1:] == pytest.approx(differences(moved, np.zeros(5)), rel=1e-5, abs=1e-7)


def test_thresholds_may_differ_between_trials():
    rng = np.random.default_rng(0)
    rows = rng.uniform([-3, 0.4, 0.4, 0.2, 0.05], [3, 2, 2, 0.5, 0.4], (20, 5))
    accepted, time = rng.random(20) < 0.5, rng.uniform(0, 3, 20)

    def both(fields, k):
        diffusion = ddm.Diffusion(*fields)
        return ddm.density(diffusion, accepted[k], time[k]), ddm.survival(diffusion, time[k], 24)

    singly = np.hstack([both((row[:1], *row[1:]), [k]) for k, row in enumerate(rows)])
    assert np.array(both(rows.T, slice(None))) == pytest.approx(singly, abs=1e-12)


def test_jittered_cdf_is_the_mean_of_shifted_cdfs():
    times, shifts = np.array([0, 0.1, 0.15, 0.3, 0.5, 1, 5]), np.arange(-0.1995, 0.2, 0.001)
    expected = np.mean([INNER.cdf(times - shift, ROWS) for shift in shifts], axis=0)
    assert JITTERED.cdf(times, ROWS) == pytest.approx(expected, abs=5e-6)


def test_jittered_transform_and_cells_agree_with_its_cdf():
    times, point = np.linspace(0, 20, 40_001), 0.5 + 3j
    cdf = JITTERED.cdf(times, ROWS)
    expected = np.diff(cdf) @ np.exp(-point * (times[1:] + times[:-1]) / 2)
    assert JITTERED.transform(np.array([point]))[..., 0] == pytest.approx(expected, abs=1e-5)
    capped = np.trapezoid(1 - cdf.sum(axis=0)[:, :1001], times[:1001])
    assert JITTERED.capped_mean(0.5) == pytest.approx(capped, abs=1e-5)


@pytest.mark.parametrize("span", [0.001, 0.4])
def test_late_survival_in_closed_form_is_that_of_the_quadrature(span):
    drift, time = np.linspace(-12, 12, 25), np.linspace(0.71, 4, 25)
    diffusion = ddm.Diffusion(drift, 1.3, 0.7, 0.3, span)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    times = time - 0.3 + span * nodes[:, None] / 2
    ended = passage_cdf(times, drift, 1.3, 0.7) + passage_cdf(times, -drift, 0.7, 1.3)
    assert ddm.survival(diffusion, time) == pytest.approx(1 - weights @ ended / 2, abs=1e-9)
