"""Each model of choice, against the algorithm's exact predictions or a direct simulation."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, softmax

from metrochoice import model
from metrochoice.model.choice import MODELS
from metrochoice.model.choice.answering import choice_law, joint_law
from metrochoice.model.exploration import euclidean_distances, without_self_proposals

VALUES = np.array([0.3, 1.1, 0.3, -0.6])
DRAWS = 200_000
TIMED = [name for name, one in MODELS.items() if isinstance(one, model.TimedModel)]


def chances(name, menus, **settings):
    """Unlike `choice_law`, this does not rescale."""
    own = MODELS[name]
    given = {
        one.name: np.full(len(menus), settings.get(one.name, one.start) * 1.0)
        for one in own.parameters(menus)
    }
    return own.probabilities(menus, given)


def assert_shares(choices, expected):
    shares = np.bincount(choices, minlength=len(expected)) / len(choices)
    assert np.all(
        np.abs(shares - expected) < 4.5 * np.sqrt(expected * (1 - expected) / len(choices))
    )


@pytest.mark.parametrize("shape", [1, 4])
@pytest.mark.parametrize("speed", [0.4, 3, 30])
@pytest.mark.parametrize("placed", [False, True])
def test_the_fitted_algorithm_is_the_exact_one(shape, speed, placed):
    distances = euclidean_distances(np.array([[0.0], [1], [2], [4]]))
    default = np.array([[1.0, 0, 0, 0]])
    menus = replace(
        model.Menus.of([VALUES], deadline=1.5),
        layout=np.array([0 if placed else -1]),
        distances=distances[None],
        cues={"default": default},
        time_shape=shape,
    )
    exploration = without_self_proposals(model.distance_exploration(distances, 1.5 * placed))
    process = model.Process(softmax(2 * default[0]), exploration, model.Deadline(1.5))
    agent = model.kernel_agent(model.luce_kernel(1.7 * VALUES, 0.7), 1 / speed, shape**-0.5)
    found = chances(
        "metropolis",
        menus,
        beta=1.7,
        status_quo=0.7,
        persistence=1,
        speed=speed,
        pull_default=2,
        aversion=1.5,
    )
    assert found[0] == pytest.approx(model.predict(process, agent).choice, abs=2e-5)


@pytest.mark.parametrize(("accept", "reject"), [(1.2, 0.5), (0.6, 1.1)])
def test_the_fitted_kernel_includes_the_ddm(accept, reject):
    agent = model.ddm_agent(VALUES, accept, reject, 1.0, 0.0)
    settings = {"beta": 2 * accept, "status_quo": 2 * reject / (accept + reject), "persistence": 0}
    ordered = list(permutations(range(4), 2))
    pairs = replace(
        model.Menus.of([VALUES[list(pair)] for pair in ordered]), held=np.ones(12, bool)
    )
    rho = np.array([agent.rho()[proposal, incumbent] for incumbent, proposal in ordered])
    assert chances("metropolis", pairs, **settings) == pytest.approx(
        np.column_stack([1 - rho, rho])
    )
    process = model.Process(np.full(4, 0.25), model.uniform_exploration(4), model.Poisson(2.5))
    found = chances("metropolis", model.Menus.of([VALUES]), steps=2.5, **settings)
    assert found[0] == pytest.approx(model.predict(process, agent).choice)


@pytest.mark.parametrize("size", [3, 36])
def test_the_logit_is_the_limit_even_for_rare_choices(size):
    values = np.random.default_rng(size).integers(-3, 4, (5, size)).astype(float)
    found = chances("metropolis", model.Menus.of(values), beta=2, steps=80 * size)
    assert np.log(found) == pytest.approx(np.log(softmax(2 * values, axis=1)), abs=1e-8)


def test_lapses_and_normalisation_follow_their_formulas():
    menus = model.Menus.of([VALUES + 1])
    lapsing = 0.8 * softmax(2 * VALUES) + 0.05
    assert chances("logit_lapse", menus, beta=2, lapse=0.2)[0] == pytest.approx(lapsing)
    divided = softmax((VALUES + 1) / (0.2 + 0.1 * (VALUES + 1).sum()))
    assert chances("normalisation", menus, sigma=0.2, weight=0.1)[0] == pytest.approx(divided)


def test_probit_against_simulation():
    noisy = 1.3 * VALUES + np.random.default_rng(0).standard_normal((DRAWS, 4))
    assert_shares(noisy.argmax(axis=1), chances("probit", model.Menus.of([VALUES]), beta=1.3)[0])


def test_race_against_simulation():
    drifts, bound = 0.5 + 1.2 * (VALUES - VALUES.min()), 2.0
    rng, menus = np.random.default_rng(0), model.Menus.of([VALUES])
    arrivals = rng.wald(1 / drifts, 1, (DRAWS, 4))
    assert_shares(arrivals.argmin(axis=1), chances("race", menus, beta=1.2, drift=0.5)[0])
    arrivals = rng.wald(bound / drifts, bound**2, (DRAWS, 4))
    law = joint_law(
        MODELS["race"], menus, {"beta": 1.2, "drift": 0.5, "bound": bound, "non_decision": 0.3}
    )
    assert_shares(arrivals.argmin(axis=1), law.table.sum(axis=1))
    assert law.mean_time == pytest.approx(0.3 + arrivals.min(axis=1).mean(), abs=0.005)


@pytest.mark.parametrize("size", [4, 12])
def test_searches_against_simulation(size):
    """Above five alternatives the orders are a sample, which is good to about 0.01."""
    rng, rows = np.random.default_rng(size), np.arange(DRAWS)
    values = rng.normal(size=size)
    orders = rng.random((DRAWS, size)).argsort(axis=1)
    held = orders[:, 0]
    for proposal in orders.T[1:]:
        accepted = rng.random(DRAWS) < 0.8 * expit(1.5 * (values[proposal] - values[held]))
        held = np.where(accepted, proposal, held)
    best = np.maximum.accumulate(values[orders], axis=1) - values.min()
    odds = 0.05 * np.arange(1, size + 1) ** 0.5 * np.exp(0.7 * best)
    stops = rng.random(odds.shape) < odds / (1 + odds)
    stops[:, -1] = True
    seen = np.arange(size) <= stops.argmax(axis=1)[:, None]
    noisy = np.where(seen, 1.5 * values[orders] + rng.gumbel(size=odds.shape), -np.inf)
    menus = model.Menus.of([values])
    for choices, found in (
        (held, chances("one_pass", menus, beta=1.5, status_quo=0.8)),
        (
            orders[rows, noisy.argmax(axis=1)],
            chances("satisficing", menus, beta=1.5, stop_odds=0.05, by_time=0.5, by_value=0.7),
        ),
    ):
        if size <= 5:
            assert_shares(choices, found[0])
        assert found[0] == pytest.approx(np.bincount(choices) / DRAWS, abs=0.01)


def anywhere(parameters, shares):
    """Return each parameter at a share of the way between its bounds, on the scale searched."""
    return {
        one.name: one.low * (one.high / one.low) ** share
        if one.low > 0
        else one.step
        * np.sinh(np.interp(share, [0, 1], np.arcsinh(np.array([one.low, one.high]) / one.step)))
        for one, share in zip(parameters, shares, strict=False)
    }


@pytest.mark.parametrize("name", MODELS)
@given(
    values=st.lists(st.integers(-6, 6).map(lambda n: n / 2), min_size=2, max_size=40),
    shares=st.lists(st.floats(0, 1), min_size=8, max_size=8),
    deadline=st.sampled_from([None, 0.5, 6]),
)
def test_probabilities_sum_to_one_anywhere_within_the_bounds(name, values, shares, deadline):
    menus = model.Menus.of([values], deadline=deadline)
    with np.errstate(all="ignore"):
        found = chances(name, menus, **anywhere(MODELS[name].parameters(menus), shares))
    assert found.min() >= 0
    assert found.sum() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("name", TIMED)
@pytest.mark.parametrize("drift", [-3, 0.5])
def test_densities_sum_to_one_before_a_limit(name, drift):
    """With a negative drift most races never end, and the few that do must still sum to 1."""
    edges = np.linspace(0, 1, 4001) ** 2 * 10
    times, own = (edges[1:] + edges[:-1]) / 2, MODELS[name]
    menus = model.Menus.of([VALUES] * len(times), respond_by=10)
    settings = {"drift": drift, "bound": 0.5}
    given = {
        one.name: np.full(len(times), settings.get(one.name, one.start) * 1.0)
        for one in own.timed_parameters(menus)
    }
    total = sum(own.density(menus, np.full(len(times), k), times, given) for k in range(4))
    assert total @ np.diff(edges) == pytest.approx(1, abs=2e-3)


def test_a_bonus_is_added_to_the_default():
    menus = replace(model.Menus.of([VALUES]), cues={"default": np.array([[0.0, 0, 0, 1]])})
    found = choice_law(MODELS["logit_by_condition"], menus, {"beta": 2, "bonus_default": 0.5})
    assert found == pytest.approx(softmax(2 * (VALUES + np.array([0, 0, 0, 0.5]))))
