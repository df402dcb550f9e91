"""`power --versus`."""

import json

import numpy as np
import pytest

from metrochoice.analysis import compare
from metrochoice.config import load_study
from metrochoice.config.examples import write_example
from metrochoice.experiment import pilot
from metrochoice.experiment.pilot import pilot_in_memory
from metrochoice.planning.design_search import SearchPlan, Variant, following
from metrochoice.planning.scoring import Scoring, closest_rival, rank_people, score_person
from tests.helpers import LIKING, MENU, PAIRS

MODELS = ("metropolis", "logit_lapse", "race")
KEYS = {
    "stimuli": list("abcdefgh"),
    "blocks": [LIKING, MENU | {"decisions": 60, "draw": {"size": 3}, "deadline": [1, 4]}],
    "agent": {"model": "luce", "mean_rt": 0.6, "vary": {"values": 1.5}},
}


def ranked(study, people, seed=0):
    text = json.dumps(study.resolved())
    works = (Scoring(text, str(study.path), MODELS, seed, k + 1) for k in range(people))
    return rank_people([score_person(work) for work in works], MODELS)


def test_ranking_is_that_of_compare_on_a_pilot(study, tmp_path):
    loaded = Variant(default="random", sizes=(3, 4)).of(load_study(study(**KEYS)))
    folders = pilot(loaded, tmp_path / "pilot", participants=2, seed=3)
    group = compare(folders, models=MODELS, times=False).to_dict()["group"]
    ranking = ranked(loaded, 2, seed=3)
    assert ranking.tied == group["tied"]
    for name in MODELS:
        assert vars(ranking.models[name]) == pytest.approx(group["models"][name])


def test_search_prefers_a_default_confirms_on_new_seeds_and_keeps_its_work(cli, study, tmp_path):
    command = ("power", study(**KEYS), "--versus", "logit_lapse", "--defaults", "none,random")
    command += ("--sizes", "3+8", "--search-people", 12, "--participants", "2,3", "--studies", 2)
    result = cli(*command, "--jobs", 1, "--json").json
    assert [design["default"] for design in result["designs"]] == ["random", "none"]
    assert [row["participants"] for row in result["groups"]] == [2, 3]
    assert result["recommended"] is None  # two studies cannot show a power of 0.8
    kept = (tmp_path / "power" / "finished.jsonl").read_bytes()
    assert kept.count(b"\n") == 2 * 12 + 2 * 2 * 3
    assert "SIMULATED" in cli(*command).out
    assert (tmp_path / "power" / "finished.jsonl").read_bytes() == kept
    search, loaded = SearchPlan(["race"], [], [2], 0.8, 5, 3, None, 0), load_study(tmp_path)
    assert len({w.seed for purpose in range(3) for w in search.works(loaded, purpose, 5, 1)}) == 15


def test_closest_rival_finds_the_parameters_of_a_rival_that_is_true(study):
    true = {"beta": {"1": 0.5, "4": 2}}
    loaded = following(load_study(study(**KEYS)), "logit_by_condition", true)
    found = closest_rival(loaded, "logit_by_condition", 0)["beta"]
    # With 750 choices at each deadline, each estimate has a standard error of under 10%.
    assert found == pytest.approx({"1.0": 0.5, "4.0": 2}, rel=0.3)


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
        ("--versus race --max-minutes 1", "the shortest design takes"),
        ("--versus race --participants 1", "at least 2"),
    ],
)
def test_search_that_cannot_work_is_refused(cli, study, flags, words):
    result = cli("power", study(**KEYS), *flags.split())
    assert (result.code, words in " ".join(result.err.split())) == (2, True)


def test_study_with_no_menus_is_refused(cli, study):
    assert "has none" in cli("power", study(blocks=[PAIRS]), "--versus", "race").err


def test_decisive_names_the_algorithm_only_when_it_is_true(tmp_path):
    study = load_study(write_example(tmp_path, "decisive"))
    fading = {"beta": 1, "lapse": {"1": 0.3, "4": 0}, "bonus_default": {"1": 2.6, "4": 0}}
    assert ranked(study, 8).winner == "metropolis"
    assert ranked(following(study, "logit_lapse", fading), 4).best != "metropolis"
