"""`power --versus`."""

import json

import numpy as np
import pytest

from metrochoice.analysis import compare
from metrochoice.config import load_study
from metrochoice.experiment import pilot
from metrochoice.experiment.pilot import pilot_in_memory
from metrochoice.planning.design_search import SearchPlan, Variant, following, rivals_named
from metrochoice.planning.power import power
from metrochoice.planning.scoring import (
    Scoring,
    closest_rival,
    forms_for,
    judge_people,
    score_person,
)
from tests.helpers import LIKING, MENU, PAIRS

FORMS = forms_for(["sticky"])
MODELS = (*FORMS, "logit_lapse", "sticky")
KEYS = {
    "stimuli": list("abcdefgh"),
    "blocks": [LIKING, MENU | {"decisions": 60, "draw": {"size": 3}, "deadline": [1, 4]}],
    "agent": {"model": "luce", "mean_rt": 0.6, "vary": {"values": 1.5}},
}


def test_judgement_is_that_of_compare_on_a_pilot(study, tmp_path):
    loaded = Variant(default="random", sizes=(3, 4)).of(load_study(study(**KEYS)))
    folders = pilot(loaded, tmp_path / "pilot", participants=2, seed=3)
    result = compare(folders, models=MODELS, times=False, quick=True, jobs=1).to_dict()
    works = (Scoring(json.dumps(loaded.resolved()), str(loaded.path), MODELS, 3, k) for k in (1, 2))
    found = judge_people([json.loads(json.dumps(score_person(work))) for work in works], MODELS)
    group = result["group"]
    assert (found.verdict, found.ranking.tied) == (group["verdict"], group["tied"])
    for name in MODELS:
        assert vars(found.ranking.models[name]) == pytest.approx(group["models"][name])


def test_search_prefers_a_default_confirms_on_new_seeds_and_keeps_its_work(cli, study, tmp_path):
    command = ("power", study(**KEYS), "--versus", "logit_lapse", "--defaults", "none,random")
    command += ("--sizes", "3+8", "--search-people", 12, "--participants", "2,3", "--studies", 2)
    result = cli(*command, "--jobs", 1, "--json").json
    assert [design["default"] for design in result["designs"]] == ["random", "none"]
    assert [row["participants"] for row in result["groups"]] == [2, 3]
    assert result["recommended"] is None  # two studies cannot show a power of 0.8
    for row in result["groups"]:
        assert row["power"] == row["verdicts"]["algorithm"]["supported"]
        assert row["false_wins"]["logit_lapse"] == row["verdicts"]["logit_lapse"]["supported"]
        assert [sum(one["rate"] for one in own.values()) for own in row["verdicts"].values()] == [
            1,
            1,
        ]
    kept = (tmp_path / "power" / "finished.jsonl").read_bytes()
    assert kept.count(b"\n") == 2 * 12 + 2 * 2 * 3
    assert "SIMULATED" in cli(*command).out
    assert (tmp_path / "power" / "finished.jsonl").read_bytes() == kept
    search, loaded = SearchPlan(["race"], [], [2], 0.8, 5, 3, None, 0, 1), load_study(tmp_path)
    assert len({w.seed for purpose in range(3) for w in search.works(loaded, purpose, 5, 1)}) == 15


def test_closest_rival_finds_the_parameters_of_a_rival_that_is_true(study):
    true = {"beta": {"1": 0.5, "4": 2}}
    loaded = following(load_study(study(**KEYS)), "logit_by_condition", true)
    found = closest_rival(loaded, "logit_by_condition", 0)["beta"]
    # With 750 choices at each deadline, each estimate has a standard error of under 10%.
    assert found == pytest.approx({"1.0": 0.5, "4.0": 2}, rel=0.3)


def test_closest_rival_carries_the_freedoms_and_leaves_lapses_to_the_agent(study):
    block = MENU | {"draw": {"size": [3, 8]}, "default": "random", "deadline": 2}
    agent = KEYS["agent"] | {"ignore_default": 0.5, "menu_lapse": 0.3}
    loaded = load_study(study(**KEYS | {"blocks": [block], "agent": agent}))
    true = {"beta": 1.5, "stay": 0.4, "stay_by_size": 1, "by_size": -0.7}
    found = closest_rival(following(loaded, "logit_lapse", true), "logit_lapse", 0)
    plain = {name: one["2.0"] if isinstance(one, dict) else one for name, one in found.items()}
    assert {name: plain[name] for name in true} == pytest.approx(true, rel=0.3)
    assert plain["lapse"] < 0.1


def test_only_the_nearest_rivals_are_true_though_all_are_fitted(study):
    mix = [{"draw": {"size": 4, "spread": 2}}, {"draw": {"size": 3}, "default": "worst"}]
    path = study(**KEYS | {"blocks": [LIKING, MENU | {"decisions": 30, "deadline": 1, "mix": mix}]})
    small = {"participants": 2, "studies": 2, "search_people": 3, "jobs": 1}
    result = power(path, versus="logit,sticky", nearest=1, spreads=3, **small)
    (design,), (group,) = (result.to_dict()[key] for key in ("designs", "groups"))
    assert (design["name"], list(design["against"])) == ("spread 3", ["logit", "sticky"])
    assert list(group["false_wins"]) == [design["nearest"]]
    assert "not known for 1 rival" in " ".join(str(result).split())
    changed = Variant(deadlines=(2,), default="none", spread=3).of(load_study(path)).blocks[1]
    found = [(one.draw.spread, one.spec.default, one.longest_limit) for one in changed.parts]
    assert found == [(3, None, 2), (None, None, 2)]
    rivals, nearest = rivals_named(["all"], None)
    assert (nearest, "consideration" in rivals, set(FORMS) & set(rivals)) == (2, True, set())


def test_agent_with_screen_aversion_proposes_neighbours(study):
    block = MENU | {"layout": "row", "reveal": True, "deadline": 1.2, "decisions": 100}

    def first_moves(aversion):
        agent = KEYS["agent"] | {"screen_aversion": aversion}
        rows = pilot_in_memory(
            load_study(study(**KEYS | {"blocks": [block], "agent": agent})), 0, 1
        )[0].rows
        places = [[row["place"] for row in rows if row.get("step") == step] for step in (1, 2)]
        return np.abs(np.subtract(*places))

    assert np.mean(first_moves(8) == 1) > 0.95 > 0.5 > np.mean(first_moves(0) == 1)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--versus rase", "Did you mean 'race'"),
        ("--versus metropolis", "there is no rival"),
        ("--sizes 3", "need --versus"),
        ("--versus race --sizes 3+9", "needs 9 alternatives"),
        ("--versus race --sizes 3+x", "write positive numbers"),
        ("--versus race --defaults wurst", "Did you mean 'worst'"),
        ("--versus race --layouts ring", "screen_aversion"),
        ("--versus race --spreads 1", "has a spread"),
        ("--versus race --max-minutes 1", "the shortest design takes"),
        ("--versus race --participants 1", "at least 2"),
    ],
)
def test_search_that_cannot_work_is_refused(cli, study, flags, words):
    result = cli("power", study(**KEYS), *flags.split())
    assert (result.code, words in " ".join(result.err.split())) == (2, True)


def test_study_with_no_menus_is_refused(cli, study):
    assert "has none" in cli("power", study(blocks=[PAIRS]), "--versus", "race").err
