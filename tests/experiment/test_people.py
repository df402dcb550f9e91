"""Agents that lapse, ignore defaults, think faster in menus and rate with errors."""

from collections import Counter

import numpy as np
import pytest

from metrochoice.config import load_study
from metrochoice.experiment.pilot import pilot_in_memory
from metrochoice.planning.prediction import predict

AGENT = {"model": "luce", "values": {"a": 0, "b": 1, "c": 2}, "mean_rt": 0.8}
MENU = {"kind": "menu", "deadline": 1, "default": "a"}
HUMAN = {"menu_lapse": 0.2, "ignore_default": 0.3, "menu_speed": 2}
LOGIT = {"menu_rule": "logit_by_condition", "menu_parameters": {"beta": 1, "bonus_default": 3}}
RACE = {"menu_rule": "race", "menu_parameters": {"bonus_default": 3}}


@pytest.fixture
def loaded(study):
    def load(block=MENU, **keys):
        return load_study(study(stimuli=list("abc"), blocks=[block], agent=AGENT | keys))

    return load


def shares(study, **options):
    return np.array(list(predict(study, **options).to_dict()["blocks"][0]["choice"].values()))


@pytest.mark.parametrize("rule", [{}, LOGIT])
def test_lapses_and_ignored_defaults_are_mixtures(loaded, rule):
    heeded, ignored = (shares(loaded(MENU | {"default": d}, **rule)) for d in ("a", None))
    expected = 0.8 * (0.7 * heeded + 0.3 * ignored) + 0.2 / 3
    found = shares(loaded(menu_lapse=0.2, ignore_default=0.3, **rule))
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("deadline", [1, None])
def test_speed_in_menus_is_that_of_a_quicker_agent_and_spares_chains(loaded, deadline):
    fast, quick = (
        predict(loaded(MENU | {"deadline": deadline}, **keys), curve=2, within=0.05).to_dict()
        for keys in ({"menu_speed": [2, 8]}, {"mean_rt": 0.2})
    )
    one, other = fast["blocks"][0], quick["blocks"][0]
    for key in ("choice", "mean_time", *["settling_time"] * bool(deadline)):
        assert one[key] == pytest.approx(other[key], rel=0.01)
    if deadline:
        assert one["curve"][1]["choice"] == pytest.approx(other["curve"][1]["choice"], abs=1e-4)
    chain = {"kind": "chain", "stop": {"deadline": 1}}
    assert shares(loaded(chain, **HUMAN)).tolist() == shares(loaded(chain)).tolist()


@pytest.mark.parametrize(("rule", "deadline"), [({}, 1), (LOGIT, 1), (RACE, None)])
def test_pilot_and_simulation_agree_with_the_prediction(loaded, rule, deadline):
    study = loaded(MENU | {"decisions": 1500, "deadline": deadline}, **HUMAN, **rule)
    counts = Counter(row["choice"] for row in pilot_in_memory(study, 0, 1)[0].rows)
    assert [counts[item] / 1500 for item in "abc"] == pytest.approx(shares(study), abs=0.045)
    assert shares(study, simulate=50_000) == pytest.approx(shares(study), abs=0.01)


@pytest.mark.parametrize("rule", [{}, RACE])
def test_speeds_differ_between_people_over_their_range(loaded, rule):
    def mean_times(speed):
        study = loaded(MENU | {"deadline": None, "decisions": 2}, menu_speed=speed, **rule)
        logs = (pilot_in_memory(study, 0, number)[0] for number in range(1, 31))
        return np.array([np.mean([row["rt"] for row in log.rows]) for log in logs])

    speeds = mean_times(1) / mean_times([0.5, 2])
    assert 0.5 <= speeds.min() < 0.65 < 1.5 < speeds.max() <= 2


def test_ratings_are_curved_and_their_errors_last(loaded):
    def ratings(**keys):
        block = {"kind": "rating", "scale": [0, 100], "repeats": 3}
        study = loaded(block, rating_noise=0, **keys)
        logs = (pilot_in_memory(study, 0, number)[0] for number in range(1, 61))
        return np.array([[r["rating"] for r in log.rows if r["item"] == "b"] for log in logs])

    assert (ratings(rating_curve=2) == 25).all()
    found = ratings(rating_error=0.1)
    assert not np.ptp(found, axis=1).any()
    assert found[:, 0].std() == pytest.approx(10, rel=0.3)
