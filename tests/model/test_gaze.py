"""The models that are given looks, against enumeration and simulation."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import expit

from benchmarks import simulated_lookers
from metrochoice.model import Menus
from metrochoice.model.choice import GIVEN_LOOKS
from metrochoice.model.menus import Scanpaths


def chances(name, values, places, seconds, *, complete=True, **given):
    looks = replace(Scanpaths.of([places], len(values), [list(seconds)]), complete=complete)
    menus = replace(Menus.of([values]), looks=looks)
    return GIVEN_LOOKS[name].probabilities(menus, {k: np.array([v]) for k, v in given.items()})[0]


@pytest.mark.parametrize(("seed", "back"), list(enumerate([1, 1, 0.6, 0.2, 0.001])))
def test_the_incumbent_is_summed_out_exactly(seed, back):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=5)
    places, seconds = (np.cumsum(rng.integers(1, 4, 8)) % 4).tolist(), rng.uniform(0.05, 1, 8)
    right = np.zeros(5)
    for outcomes in product(("cut", "kept", "accepted"), repeat=7):
        held, chance = places[0], 1.0
        for k, outcome in enumerate(outcomes, start=1):
            place, length = places[k], seconds[k]
            weights = np.where(np.arange(5) == held, back, 1.0) * (np.arange(5) != places[k - 1])
            chance *= weights[place] / weights.sum()
            cut = np.exp(-length / 0.2)
            wins = expit(1.3 * (values[place] - values[held]) - 0.4 + 0.7 * np.log(length / 0.3))
            chance *= cut if outcome == "cut" else (1 - cut) * abs((outcome == "kept") - wins)
            held = place if outcome == "accepted" else held
        right[held] += chance
    given = {"beta": 1.3, "bias": -0.4, "comparison_time": 0.2, "by_length": 0.7}
    found = chances("metropolis_gaze", values, places, seconds, look_back=back, **given)
    assert found == pytest.approx(right / right.sum(), abs=1e-12)


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("gaze_logit", {"beta": 1.2, "by_share": 1.5, "last_look": 1.5}),
        ("logit_looked_at", {"beta": 1.5}),
        # The least value is 3 on the simulator's scale, and its noise is 1/4.
        ("glam", {"beta": 1.5, "gamma": 0.25, "gaze_bonus": 3 * 0.75, "drift": 16}),
    ],
)
def test_rivals_agree_with_their_simulators(name, given):
    values, places = np.array([1.0, 0, -1, 1]), [0, 1, 2, 1]
    seconds, rng, count = np.array([0.3, 0.2, 0.6, 0.2]), np.random.default_rng(0), 6000
    rule = simulated_lookers.WORLDS[name]
    seen = np.bincount(
        [rule(values, places, seconds, np.ones(3), rng) for _ in range(count)], None, 4
    )
    found = chances(name, values, places, seconds, **given)
    assert (abs(seen / count - found) <= 4 * np.sqrt(found * (1 - found) / count)).all()


def test_the_last_comparison_may_be_discarded():
    def after(count, **more):
        given = {"beta": 1, "bias": 0.2, "comparison_time": 0.2, "by_length": 0.5} | more
        looks = [0, 1, 2][:count], [0.3, 0.4, 1.3][:count]
        return chances("metropolis_gaze", [0, 1, 2], *looks, **given)

    found = after(3, last_used=0.25)
    assert found == pytest.approx(0.25 * after(3) + 0.75 * after(2))


def test_a_withheld_look_may_have_been_at_something_new():
    found = chances("logit_looked_at", [0, 0, 0], [0, 1], [1, 1], complete=False, beta=1, unseen=-1)
    assert found == pytest.approx(np.exp([0, 0, -1]) / np.exp([0, 0, -1]).sum())


def test_looks_in_a_row_at_one_alternative_are_one():
    looks = Scanpaths.of([[2, 2, 0], []], 3, [[0.25, 0.5, 0.25], []])
    assert (looks.columns.tolist(), looks.counts.tolist()) == ([[2, 0], [-1, -1]], [2, 0])
    assert looks.shares.tolist() == [[0.25, 0, 0.75], [0, 0, 0]]
