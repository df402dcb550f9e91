"""The freedoms that put the models on an equal footing."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

from metrochoice.model import Menus
from metrochoice.model.choice import MODELS, freedoms
from metrochoice.model.choice.answering import choice_law
from tests.helpers import DDM, MENU
from tests.model.test_rivals import anywhere

FREE = MODELS["logit_by_condition"]
FITTED = [name for name in MODELS if name != "logit"]


def design():
    """Menus of 3 and 8 whose default is the worst, one with none, and both kinds of pair."""
    values = [[0, 1, 2], [0, 1, 1, 1, 2, 2, 3, 3], [1, 0, 3], [1, 2], [1, 2]]
    menus = Menus.of(values, deadline=np.array([1, 1, np.nan, np.nan, np.nan]))
    default, incumbent = np.zeros((2, 5, 8))
    default[:2, 0] = incumbent[3, 0] = 1
    return replace(menus, held=np.arange(5) == 3, cues={"default": default, "incumbent": incumbent})


def parameters(model, menus):
    return [
        *model.parameters(menus),
        *freedoms.value_parameters(model, menus),
        *freedoms.mixing_parameters(model, menus),
    ]


def chances(model, menus, **settings):
    starts = {one.name: one.start for one in parameters(model, menus)}
    given = {name: np.full(len(menus), value * 1.0) for name, value in (starts | settings).items()}
    return freedoms.full_probabilities(model, menus, given)


def test_a_lapse_comes_before_a_stay():
    found = chances(FREE, design(), beta=np.log(2), stay=0.3, lapse=0.3)
    assert found[0, :3] == pytest.approx([0.38, 0.24, 0.38])  # the logit is 1, 2 and 4 in 7
    assert found[2, :3] == pytest.approx(0.7 * np.array([2, 1, 8]) / 11 + 0.1)
    assert found[3, 1] == pytest.approx(0.7 * 0.7 * 2 / 3 + 0.15)
    assert found[4, 1] == pytest.approx(0.7 * 2 / 3 + 0.15)


def test_stays_depend_on_size_except_in_pairs():
    found = chances(FREE, design(), beta=0, stay=0.125, stay_by_size=1, lapse=0)
    stays, sizes = np.array([1 / 16, 0.125**0.5, 0, 0.125, 0]), design().sizes
    assert found[:, 0] == pytest.approx(stays + (1 - stays) / sizes)


def test_size_scales_values_from_the_least_and_leaves_bonuses_and_pairs():
    menus = design().with_values(design().values + 10)
    settings = {"by_size": 1, "bonus_default": 0.5, "bonus_incumbent": -0.25}
    seen = freedoms.as_seen(FREE, menus, {k: np.full(5, v) for k, v in settings.items()}).values
    assert seen[0].tolist() == [10.5, 10.75, 11.5, 0, 0, 0, 0, 0]
    assert seen[1].tolist() == [10.5, 12, 12, 12, 14, 14, 16, 16]
    assert seen[3:, :2].tolist() == [[10.75, 12], [11, 12]]


def test_freedoms_that_the_design_cannot_show_are_left_out():
    menus = Menus.of([[0, 1, 2], [0, 1]])
    assert [one.name for one in parameters(FREE, menus)] == ["beta", "lapse"]


def test_the_logit_stays_plain():
    assert [one.name for one in parameters(MODELS["logit"], design())] == ["beta"]


def test_a_model_as_written_ignores_the_freedoms_and_leaves_the_original():
    plain, settings = freedoms.as_written(FREE), {"beta": 1, "lapse": 1, "stay": 1, "by_size": 2}
    assert choice_law(plain, design(), settings) == pytest.approx([*softmax([0, 1, 2]), *[0] * 5])
    assert FREE.freedoms == ("lapse", "start", "size")


@pytest.mark.parametrize("name", MODELS)
def test_probabilities_sum_to_one_with_every_freedom(name):
    model, menus = MODELS[name], design()
    own = parameters(model, menus)
    assert len({one.name for one in own}) == len(own)
    for shares in np.random.default_rng(0).uniform(0.2, 0.8, (5, len(own))):
        found = chances(model, menus, **anywhere(own, shares))
        assert found.min() >= 0
        assert not found[~menus.shown].any()
        assert found.sum(axis=1) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("name", FITTED)
def test_every_model_can_lapse(name):
    menus = design()
    assert chances(MODELS[name], menus, lapse=1, stay=0) == pytest.approx(
        menus.shown / menus.sizes[:, None]
    )


@pytest.mark.parametrize("name", FITTED)
def test_every_model_can_keep_a_very_bad_default_with_no_bonus(name):
    menus = replace(Menus.of([[0, 9, 9]], deadline=1e-4), cues={"default": np.eye(3)[:1]})
    own = {one.name: one for one in parameters(MODELS[name], menus)}
    start = own["pull_default" if "pull_default" in own else "stay"]
    slow = {clock: own[clock].low for clock in own.keys() & {"speed", "rate", "speed_ratio"}}
    assert chances(MODELS[name], menus, **{start.name: start.high}, **slow, lapse=0)[0, 0] > 0.99


def test_every_pull_toward_the_default_has_the_same_prior():
    menus = replace(Menus.of([[0, 1, 2]], deadline=1), cues={"default": np.eye(3)[:1]})
    pulls = [
        p for one in MODELS.values() for p in one.parameters(menus) if p.name == "pull_default"
    ]
    assert len(pulls) >= 5
    assert len({(p.start, p.low, p.high, p.step) for p in pulls}) == 1


@pytest.mark.parametrize("name", FITTED)
def test_every_model_can_vary_with_the_time_limit(name):
    model, menus = MODELS[name], Menus.of([[0, 1, 2]] * 2, deadline=np.array([0.5, 4]))
    short, long = chances(model, menus)
    by_limit = [p for p in parameters(model, menus) if p.by_condition and p.trials is None]
    assert by_limit or long[2] > short[2] + 0.05


@pytest.mark.parametrize("name", FITTED)
def test_every_model_can_depend_on_size(name):
    """A logit's odds between two alternatives are the same in every menu."""
    menus = Menus.of([[0, 2, 1], [0, 2, *[1] * 10]], deadline=0.5)
    small, large = chances(MODELS[name], menus, lapse=0, by_size=-1)
    assert np.log(small[1] / small[0]) > np.log(large[1] / large[0]) + 0.1


@pytest.mark.parametrize("rule", ["logit_by_condition", "sticky", "race"])
def test_a_pilot_can_have_no_stays(cli, study, rule):
    agent = DDM | {"menu_rule": rule, "menu_parameters": {"beta": 0.001, "stay": 0}}
    path = study(agent=agent, blocks=[MENU | {"deadline": 1, "default": "a"}])
    (block,) = cli("predict", path, "--json").json["blocks"]
    assert block["choice"] == pytest.approx(dict.fromkeys("abc", 1 / 3), abs=0.01)


@pytest.mark.parametrize("rule", ["logit_by_condition", "sticky", "race"])
def test_a_pilot_can_set_lapses_and_stays(cli, study, rule):
    agent = DDM | {"menu_rule": rule, "menu_parameters": {"lapse": 0.3, "stay": 1}}
    blocks = [{"name": "free", "kind": "menu", "decisions": 9}, MENU | {"deadline": 1}]
    path = study(agent=agent, blocks=[block | {"default": "a"} for block in blocks])
    for block in cli("predict", path, "--json").json["blocks"]:
        assert block["choice"] == pytest.approx({"a": 0.8, "b": 0.1, "c": 0.1})
