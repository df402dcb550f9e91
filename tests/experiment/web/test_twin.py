"""For one seed and the same answers, the browser's timeline and Python's show the same screens."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from metrochoice.config import load_study
from metrochoice.config.examples import write_example
from metrochoice.experiment.session_info import new_info
from metrochoice.experiment.session_progress import Progress
from metrochoice.experiment.web import plan
from metrochoice.experiment.web.description import describe
from metrochoice.experiment.web.replay import Replay
from tests.conftest import require
from tests.experiment.web.studies import fruit_study
from tests.helpers import LIKING, write_study

POINTS = [{"id": f"s{k}", "x": str(k * k), "y": str(7 * k % 5)} for k in range(12)]
IDS = [point["id"] for point in POINTS]
STOPS = [
    {"deadline": [0.9, 3]},
    {"comparisons": 4},
    {"geometric": 0.4},
    {"geometric": 0.85},
    {"poisson": 2},
    {"poisson": 12},
    {"pmf": [0.2, 0.3, 0.5]},
]
EXPLORATIONS = {
    "uniform": "uniform",
    "distance": {"distance": ["x", "y"], "aversion": 0.7},
    "graph": {"graph": [[IDS[k], IDS[k + 1]] for k in range(11)]},
    "matrix": {
        "matrix": {
            held: {name: ((j + k) % 12 + 1) / 78 for k, name in enumerate(IDS)}
            for j, held in enumerate(IDS)
        }
    },
}
DRAWS = [
    {"size": [2, 5]},
    {"size": 3, "sample": 6},
    {"size": 4, "top": 5, "rest": 1},
    {"size": [2, 3], "top": 4, "subsets": "all"},
    {"size": 3, "min_rating": 2},
    {"size": [2, 4], "gap": [0, 1.5, 5]},
    {"size": 3, "gap": 1, "tolerance": 0.5, "min_rating": 1, "sample": 8},
    {"size": [3, 7], "spread": 1},
    {"size": 3, "top": 4, "rest": 1, "bottom": 3},
]


def sit_in_node(study, seeds, faults):
    require(None if shutil.which("node") else "the browser's timeline is tested with Node")
    infos = [new_info(study, "p", k + 1, seed, simulated=False) for k, seed in enumerate(seeds)]
    jobs = [
        {
            "study": describe(study, with_answers=True),
            "plan": plan.plan(study, info),
            "progress": plan.resumption(study, info, Progress()),
            "faults": faults,
        }
        for info in infos
    ]
    script = Path(__file__).with_name("twin.js")
    done = subprocess.run(
        ["node", script], input=json.dumps(jobs).encode(), capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode()
    return zip(infos, json.loads(done.stdout), strict=True)


def assert_same_screens(path, seeds=(0, 2**32 - 1, 2**48 - 1, 20250101123), faults=0.01):
    """Replay checks every screen. What `serve` would resume from must be what the page knew."""
    study, rows = load_study(path), []
    for info, sittings in sit_in_node(study, seeds, faults):
        replay = Replay(study, info)
        for sitting in sittings:
            replay.feed(sitting["records"])
            assert replay.fault is None
            told = json.loads(json.dumps(plan.resumption(study, replay.log.info, replay.progress)))
            own = sitting["progress"] | {"answers": {}}
            assert told == own | ({} if told["ratings"] else {"ratings": {}})
        assert replay.log.info["status"] == sittings[-1]["records"][-1]["status"]
        replay.close()
        rows += replay.log.read()
    return rows


@pytest.mark.parametrize("rule", EXPLORATIONS)
def test_every_stopping_rule_under_every_exploration_rule(tmp_path, rule):
    ways = {}, {"draw": {"size": 4, "top": 6}, "last_comparison": "keep"}, {"menus": [IDS[3:6]]}
    chains = [
        {"kind": "chain", "decisions": 4, "stop": stop} | way for stop in STOPS for way in ways
    ]
    path = write_study(
        tmp_path,
        stimuli=POINTS,
        blocks=[LIKING, *chains],
        exploration=EXPLORATIONS[rule],
        first={name: (k + 1) / 78 for k, name in enumerate(IDS)},
        timing={"response_window": 1.1, "jitter": 0.2},
        agent=None,
    )
    rows = assert_same_screens(path)
    expected = {"accepted", "kept", "timeout", "cut"} | ({"self"} if rule != "uniform" else set())
    assert {row["outcome"] for row in rows} - {""} == expected
    assert any(row["event"] == "restart" for row in rows)


def test_every_draw_and_default(tmp_path):
    liking = LIKING | {"scale": [-1, 4], "step": 0.5, "repeats": 3}
    rules = "random", "best", "worst"
    menus = [
        {"kind": "menu", "decisions": 23, "draw": draw, "default": rule, "respond_by": [0.5, 2]}
        for draw in DRAWS
        for rule in rules
    ]
    mix = [
        {"draw": DRAWS[-2], "deadline": [2, 3], "share": 2},
        {"draw": DRAWS[-1], "default": "worst"},
        {"draw": {"size": 4}, "default": "random"},
    ]
    pairs = [
        {"kind": "pairs", "draw": {"top": 4}, "repeats": 2, "checks": 3, "break_every": 5},
        {"kind": "pairs", "draw": {"size": 2, "gap": [0.5, 2]}, "decisions": 9, "respond_by": 1},
        {"kind": "pairs", "draw": {"top": 3, "rest": 1}, "decisions": 5},
        {"kind": "menu", "decisions": 3, "default": "s4", "deadline": 1, "answer_within": 0.8},
        {"kind": "rating", "scale": [0, 3], "draw": {"sample": 2}, "repeats": 5, "checks": 1},
        {"kind": "pairs", "draw": {"spread": 0.5}, "decisions": 5},
        {"kind": "menu", "decisions": 17, "deadline": 1, "checks": 2, "mix": mix},
        {"kind": "menu", "decisions": 4, "default": "best", "layout": "ring", "equal_effort": True},
    ]
    path = write_study(tmp_path, stimuli=POINTS, blocks=[liking, *menus, *pairs], agent=None)
    rows = assert_same_screens(path, seeds=range(10**9, 10**9 + 10))
    assert {"gap", "spread", "min_rating"} <= {row["fallback"] for row in rows}


def test_every_kind_through_many_interruptions(tmp_path):
    rows = assert_same_screens(fruit_study(tmp_path), seeds=range(30), faults=0.08)
    assert {row["kind"] for row in rows} == {
        *("pairs", "chain", "menu", "rating", "form", "quiz", "attention")
    }
    assert max(int(row["step"] or 0) for row in rows if row["kind"] == "quiz") == 3


@pytest.mark.parametrize("example", ["gambles", "pictures", "dots", "standard", "decisive"])
def test_examples(tmp_path, example):
    assert assert_same_screens(write_example(tmp_path, example), seeds=(5, 6))


def test_another_seed_is_noticed(tmp_path):
    study = load_study(fruit_study(tmp_path, blocks=[{"kind": "pairs"}]))
    ((info, sittings),) = sit_in_node(study, [1], 0)
    replay = Replay(study, info | {"seed": 2})
    replay.feed(sittings[0]["records"])
    assert "the pair differs" in replay.fault


def test_this_numpy_draws_as_the_browser_does():
    plan.require_known_draws()
