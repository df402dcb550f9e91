"""The paper's own model, against the exact prediction and a plain simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

from metrochoice import model
from metrochoice.model.choice import MODELS
from metrochoice.model.exploration import euclidean_distances
from tests.model.diffusers import search
from tests.model.test_rivals import assert_shares

MODEL = MODELS["metropolis_ddm"]
VALUES = np.array([0.3, 1.1, 0.3, -0.6, 0.3])
DISTANCES = euclidean_distances(np.array([[0.0], [1], [2], [4], [7]]))
DEFAULT = np.eye(5)[2]


def given_for(menus, accept, reject, delay, *, drift=1, ratio=1, seconds=1, **others):
    """From the DDM's own terms to the model's."""
    pair_time = accept * reject + delay
    settings = {one.name: one.start for one in MODEL.parameters(menus)} | {
        "beta": 2 * accept * drift,
        "status_quo": 2 * reject / (accept + reject),
        "pair_time": pair_time,
        "non_decision_share": delay / pair_time,
        "speed": ratio / pair_time,
        "steps": seconds * ratio / pair_time,
    }
    return {name: np.full(len(menus), value * 1.0) for name, value in (settings | others).items()}


def chances(deadline, *ddm, **others):
    """Each alternative is solved for apart, so nothing forces these to sum to 1."""
    menus = replace(
        model.Menus.of([VALUES] * 5, deadline=deadline),
        layout=np.zeros(5, dtype=np.int64),
        distances=DISTANCES[None],
        cues={"default": np.tile(DEFAULT, (5, 1))},
    )
    return MODEL.probability(menus, np.arange(5), given_for(menus, *ddm, pull_default=2, **others))


@pytest.mark.parametrize("ddm", [(1, 1, 0), (1.2, 0.6, 0.3), (0.5, 0.9, 0.2)])
@pytest.mark.parametrize("deadline", [0.15, 0.7, 3, 40])
@pytest.mark.parametrize("aversion", [0, 1.5])
def test_choices_under_a_deadline_are_the_exact_ones(ddm, deadline, aversion):
    exploration = model.distance_exploration(DISTANCES, aversion)
    process = model.Process(softmax(2 * DEFAULT), exploration, model.Deadline(1.5 * deadline))
    exact = model.predict(process, model.ddm_agent(1.3 * VALUES, *ddm[:2], non_decision=ddm[2]))
    found = chances(deadline, *ddm, drift=1.3, ratio=1.5, aversion=aversion)
    assert found == pytest.approx(exact.choice, abs=1e-4)


@pytest.mark.parametrize("deadline", [2000, None])
def test_the_limit_weighs_the_logit_by_the_time_that_each_is_held(deadline):
    times = model.ddm_agent(VALUES, 1.2, 0.6, non_decision=0.3).mean_rt()
    logit = softmax(2.4 * VALUES)
    limit = logit * (model.uniform_exploration(5) * times).sum(axis=0)
    found = chances(deadline, 1.2, 0.6, 0.3, seconds=2000)
    assert found == pytest.approx(limit / limit.sum(), abs=1e-5)
    assert np.abs(found - logit).max() > 0.01


@pytest.mark.parametrize("deadline", [1.5, None])
def test_choices_are_those_of_a_plain_simulation(deadline):
    rng, count = np.random.default_rng(0), 20_000
    unseen = rng.exponential(size=(4, count)).max(axis=0) * 12 / 25
    seconds = 1.5 * (np.ones(count) if deadline else unseen)
    first = rng.choice(5, count, p=softmax(2 * DEFAULT))
    held = search(np.tile(VALUES, (count, 1)), first, 2 * seconds, 1.2, 0.6, 0.3, rng)
    assert_shares(held, chances(deadline, 1.2, 0.6, 0.3, ratio=2, seconds=1.5))


def test_a_trial_does_not_depend_on_those_beside_it():
    rng = np.random.default_rng(0)
    values = [rng.integers(4, size=size) / 2 for size in rng.integers(2, 8, 120)]
    menus = model.Menus.of(values, deadline=rng.choice([np.nan, 0.5, 4], 120))
    choices, given = rng.integers(menus.sizes), given_for(menus, 1.2, 0.6, 0.3)
    given = {name: column * rng.uniform(0.8, 1.2, 120) for name, column in given.items()}
    alone = [
        MODEL.probability(menus.take(t), choices[t], {k: v[t] for k, v in given.items()})[0]
        for t in np.arange(120)[:, None]
    ]
    assert MODEL.probability(menus, choices, given) == pytest.approx(alone, abs=1e-10)


@pytest.mark.parametrize("deadline", [0.4, 5, 300, None])
def test_finite_differences_are_not_lost_in_rounding(deadline):
    at = [chances(deadline, 1.2, 0.6, 0.3, drift=1 + step) for step in (0, 1e-6, -1e-4, 1e-4)]
    assert (at[1] - at[0]) / 1e-6 == pytest.approx((at[3] - at[2]) / 2e-4, abs=1e-4)


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("choice", [0, 1])
def test_a_pair_is_one_comparison_of_the_same_ddm(held, choice):
    edges = np.linspace(0, 1, 801) ** 2 * 20
    times, choices = (edges[1:] + edges[:-1]) / 2, np.full(800, choice)
    pairs = replace(model.Menus.of([[0.2, 0.9]] * 800), held=np.full(800, held))
    given = given_for(pairs, 1.2, 0.6, 0.3, ratio=7, non_decision_spread=0)
    joint = MODEL.probability(pairs, choices, given) * MODEL.pair_density(
        pairs, choices, times, given
    )
    agent = model.ddm_agent([0.2, 0.9], 1.2, 0.6 if held else 1.2, non_decision=0.3)
    exact = agent.law.cdf(edges[1:], agent.index[1, :1])[choice, 0]
    assert np.cumsum(joint * np.diff(edges)) == pytest.approx(exact, abs=2e-4)
