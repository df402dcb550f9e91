"""The cookbook's designs, from `pilot` to `compare` or `analyse`."""

import json
from collections import Counter

import numpy as np
import pytest
from PIL import Image

from metrochoice.analysis import compare
from metrochoice.config import load_study
from metrochoice.config.menu_layouts import arrange
from metrochoice.experiment import pilot
from metrochoice.experiment.agent_stage import AgentStage
from metrochoice.experiment.stage import Move
from tests.helpers import LIKING, rows_of
from tests.test_docs import examples

RECIPES = {code.split()[1]: code for code in examples("yaml", ["cookbook.md"])}
QUICK = ("--models", "metropolis,logit", "--folds", 2, "--no-times", "--json")


@pytest.fixture
def cook(cli, tmp_path):
    def run(name, pictures):
        assert len(RECIPES[name].splitlines()) < 60
        (tmp_path / "study.yaml").write_text(RECIPES[name], encoding="utf-8")
        (folder := tmp_path / RECIPES[name].split()[3]).mkdir()
        for k in range(pictures):
            Image.new("RGB", (8, 8), (3 * k, 0, 0)).save(folder / f"{k}.png")
        assert cli("pilot", "study.yaml", "--participants", 1).code == 0
        return [row for row in rows_of(tmp_path / "pilot" / "sim-0-001") if row["practice"] == "0"]

    return run


def test_shen2024(cook, cli):
    rows = cook("shen2024", 36)
    finals = [row for row in rows if row["event"] == "final"]
    assert Counter(row["respond_by"] for row in finals) == {"1.500000": 180, "10.000000": 180}
    assert Counter(Counter(row["item"] for row in rows if row["rating"]).values()) == {3: 36}
    (person,) = cli("compare", "pilot", *QUICK).json["participants"]
    assert person["trials"] == sum(bool(row["choice"]) for row in finals)
    assert person["models"]["metropolis"]["held_out"] > np.log(1 / 3)


def test_thomas2021(cook, cli):
    sizes = Counter(row["menu"].count("|") + 1 for row in cook("thomas2021", 80) if row["choice"])
    assert sizes == {9: 50, 16: 50, 25: 50, 36: 50}
    result = cli("compare", "pilot", *QUICK).json
    assert {layout["size"]: layout["trials"] for layout in result["looks"]["layouts"]} == sizes
    fitted = result["participants"][0]["models"]["metropolis"]
    assert fitted["held_out"] > -np.log(list(sizes)).mean()
    assert "aversion" in fitted["parameters"]


def test_incumbents(cook, cli):
    cook("incumbents", 12)
    (block,) = cli("analyse", "pilot", "--resamples", 19, "--json").json["group"]["incumbents"]
    first = [moment["first"]["predicted"]["mean"] for moment in block["moments"]]
    assert first[0] == 1 > first[-1]


def test_forgetting(cook, cli, tmp_path):
    cook("forgetting", 12)
    assert "Do people forget" in cli("analyse", "pilot", "--resamples", 19, "--out", "out").out
    found = json.loads((tmp_path / "out" / "results.json").read_text(encoding="utf-8"))
    assert found["group"]["forgetting"]["memory_p"] < 0.05
    assert "<h2>Forgetting</h2>" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    written = {path.name for path in (tmp_path / "out").rglob("*forgetting*")}
    assert written >= {"forgetting.svg", "forgetting.csv", "group_forgetting_moves.csv"}


def test_logged_reveals_give_back_the_aversion_to_distance(study, tmp_path, monkeypatch):
    centres, choose = np.array(arrange(9, "square", keyed=False).centres), AgentStage.choose
    distance = np.linalg.norm(centres[:, None] - centres, axis=-1) + np.diag([np.inf] * 9)

    def walk(stage, view, note):
        place = 4
        for step in range(20):
            note(Move("reveal", place, step / 2, 0.4))
            note(Move("reveal", 0, step / 2 + 0.4, 0.05))  # crossed on the way
            place = stage.rng.choice(9, p=distance[place] ** -2 / (distance[place] ** -2).sum())
        return choose(stage, view, lambda _: None)

    monkeypatch.setattr(AgentStage, "choose", walk)
    menu = {"kind": "menu", "decisions": 100, "layout": "square", "reveal": True}
    agent = {"model": "luce", "vary": {"values": 1}}
    path = study(stimuli=list("abcdefghi"), blocks=[LIKING, menu], agent=agent)
    folders = pilot(load_study(path), tmp_path / "pilot", participants=1)
    looks = compare(folders, models="logit", times=False).to_dict()["looks"]
    assert looks["layouts"][0]["first_look"][4] == 1
    aversion = looks["aversion"]
    assert aversion["value"] == pytest.approx(2, abs=aversion["high"] - aversion["low"])


def test_places_of_a_log_are_used_when_asked_for(study, tmp_path):
    blocks = [LIKING, {"kind": "menu", "layout": "row", "deadline": 2}]
    folders = pilot(load_study(study(blocks=blocks)), tmp_path / "pilot", participants=1)
    for places in (None, "log"):
        found = compare(folders, models="metropolis", places=places, folds=2, times=False).to_dict()
        fitted = found["participants"][0]["models"]["metropolis"]["parameters"]
        assert ("aversion" in fitted) == bool(places)
