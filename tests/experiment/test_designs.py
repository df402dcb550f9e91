"""Groups, time limits, ratings, questions and payment in the session's timeline."""

import csv
import json
import shutil
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image

from metrochoice.config import InputError, load_study
from metrochoice.experiment import pilot
from metrochoice.experiment.agent_stage import AgentStage
from metrochoice.experiment.assignment import participant_number
from metrochoice.experiment.log import SessionLog
from metrochoice.experiment.pilot import pilot_in_memory
from metrochoice.experiment.session import Session
from metrochoice.experiment.session_info import new_info, session_folder
from metrochoice.experiment.session_length import session_seconds
from metrochoice.experiment.stage import Paused, Stopped
from tests.experiment.test_sessions import Interrupted, sit
from tests.helpers import (
    CHAIN,
    DDM,
    FIXTURES,
    FORM,
    LIKING,
    MENU,
    PAIRS,
    QUIZ,
    info_of,
    quick,
    rows_of,
)

RUSH = {"name": "rush", "kind": "menu", "respond_by": 1.5}
REVISED = MENU | {"name": "revised", "revise": True}
GAMBLES = [
    {"id": "a", "prize": "$10.10", "chance": "25%"},
    {"id": "b", "prize": "$0.20", "chance": "1"},
    {"id": "c", "prize": "$4", "chance": "0.5"},
]


@pytest.fixture
def logs(study):
    def run(count=1, **keys):
        loaded = load_study(study(**keys))
        return [pilot_in_memory(loaded, 0, number + 1)[0] for number in range(count)]

    return run


@pytest.fixture
def read(monkeypatch):
    """The texts that participants are shown."""
    texts, notice = [], AgentStage.notice
    monkeypatch.setattr(
        AgentStage, "notice", lambda s, one: texts.append(one.text) or notice(s, one)
    )
    return texts


def test_groups_take_turns_and_are_crossed_with_the_order(logs):
    blocks = [LIKING, PAIRS | {"repeats": 1}, MENU, RUSH | {"groups": ["hurried"]}]
    found = logs(12, groups=["hurried", "relaxed"], blocks=blocks, counterbalance=True)
    orders = Counter((log.info["group"], *log.info["block_order"]) for log in found)
    assert sorted(orders.values()) == [1] * 6 + [3] * 2
    for log in found:
        assert {row["group"] for row in log.rows} == {log.info["group"]}
        assert log.rows[0]["block"] == "liking"
        assert any(row["block"] == "rush" for row in log.rows) == (log.info["group"] == "hurried")


def test_people_fill_the_smallest_group_whatever_their_ids(study, tmp_path):
    loaded = load_study(study(groups=["x", "y"], blocks=[PAIRS, MENU], counterbalance=True))

    def arrive(name, status="complete", session=1, group=None):
        number = participant_number(loaded, name, tmp_path / "data", group)
        info = new_info(loaded, name, number, 0, simulated=False, session=session)
        with SessionLog(session_folder(tmp_path / "data", name, session), info) as log:
            log.update(status=status)
        return info["group"], info["block_order"][0]

    first = [arrive(name) for name in ("P4", "P8", "P12", "P16")]
    assert len(set(first)) == 4
    assert arrive("P8", session=2) == first[1]
    assert arrive("P20", "failed")[0] == arrive("P22")[0] != arrive("P24")[0]
    assert [arrive(name, group="y")[0] for name in ("P25", "P26")] == ["y", "y"]
    with pytest.raises(InputError, match="no group 'z'"):
        arrive("P27", group="z")


@pytest.mark.parametrize("key", ["participant", "participant_number", "block_order"])
def test_damaged_session_does_not_stop_the_next_person(study, tmp_path, key):
    loaded = load_study(study(groups=["x", "y"]))
    info = new_info(loaded, "P1", 1, 0, simulated=False) | {key: None}
    (tmp_path / "P1").mkdir()
    (tmp_path / "P1" / "session.json").write_text(json.dumps(info), encoding="utf-8")
    assert participant_number(loaded, "P3", tmp_path) == 3


def test_miss_is_a_final_row_with_no_choice(logs, read):
    after = MENU | {"deadline": 1, "answer_within": 0.5, "decisions": 200}
    (log,) = logs(blocks=[RUSH | {"decisions": 200}, after])
    misses = [row for row in log.rows if not row["choice"]]
    assert {(row["block"], row["event"], row["rt"]) for row in misses} == {
        ("rush", "final", 1.5),
        ("menu", "final", 1.5),
    }
    assert max(row["rt"] for row in log.rows) == 1.5
    assert read.count("Too slow") == len(misses) < 40


def test_gaps_are_jittered_within_their_range_and_hold_the_cross(logs):
    (log,) = logs(timing={"gap": 0.5, "jitter": 0.4, "fixation": 0.25})
    gaps = [row["gap"] for row in log.rows if "gap" in row]
    assert 0.75 <= min(gaps) < 0.8 < 1.1 < max(gaps) <= 1.15
    assert len(set(gaps)) == len(gaps)


def test_feedback_follows_the_truth(logs, read):
    stimuli = [{"id": name, "n": n} for name, n in zip("abc", "122", strict=True)]
    blocks = [block | {"feedback": True} for block in (PAIRS, CHAIN, MENU)]
    (log,) = logs(stimuli=stimuli, truth="n", blocks=[*blocks, MENU | {"name": "silent"}])
    ends = [row for row in log.rows if row["event"] == "final" or row["kind"] == "pairs"]
    assert [row["correct"] for row in ends] == [int(row["choice"] != "a") for row in ends]
    told = ["Wrong" if row["choice"] == "a" else "Right" for row in ends[:-6]]
    assert [text for text in read if text in ("Right", "Wrong")] == told


def test_ratings_come_in_rounds_and_follow_the_agents_values(logs):
    (log,) = logs(blocks=[LIKING | {"repeats": 20}], agent=DDM | {"rating_noise": 0})
    items = [row["item"] for row in log.rows]
    assert all(sorted(items[k : k + 3]) == ["a", "b", "c"] for k in range(0, 60, 3))
    assert all(one != other for one, other in pairwise(items))
    assert {(row["event"], row["item"], row["rating"]) for row in log.rows} == {
        ("rating", "a", 0),
        ("rating", "b", 5),
        ("rating", "c", 10),
    }


def test_default_sets_the_first_incumbent(logs, study, cli):
    (log,) = logs(blocks=[MENU | {"default": "a", "deadline": [0.1, 1], "decisions": 600}])
    for block in cli("predict", "study.yaml", "--json").json["blocks"]:
        kept = [row["choice"] == "a" for row in log.rows if row["deadline"] == block["deadline"]]
        assert np.mean(kept) == pytest.approx(block["choice"]["a"], abs=3 * 0.5 / 300**0.5)
        assert (block["choice"]["a"] > 0.999) == (block["deadline"] == 0.1)


@pytest.mark.parametrize(("right", "tries", "status"), [(0, 3, "failed"), (1, 1, "complete")])
def test_quiz_has_a_pass_mark_and_retries(study, monkeypatch, read, right, tries, status):
    def ask(stage, view):
        reply = "Yellow" if stage._trial.item < right else "Green"
        return replace(AgentStage.ask(stage, view), answer=reply)

    monkeypatch.setattr(Interrupted, "ask", ask, raising=False)
    quiz = QUIZ | {"questions": QUIZ["questions"] * 2, "pass_mark": 1, "instructions": "Rules"}
    path = study(blocks=[quiz, MENU], payment={"fee": 3})
    info, rows = info_of(folder := sit(path)), rows_of(folder)
    steps = [int(row["step"]) for row in rows if row["kind"] == "quiz"]
    assert (steps, read.count("Rules")) == (sorted([*range(1, tries + 1)] * 2), tries)
    assert (info["status"], info["payment"]["owed"]) == (status, "3.00")
    assert any(row["kind"] == "menu" for row in rows) == (status == "complete")
    with pytest.raises(InputError, match="a finished session"):
        sit(path, resume=True)
    if status == "failed":
        with pytest.raises(InputError, match="failed the quiz"):
            quick(folder)


def test_lottery_is_played_out_and_a_miss_pays_only_the_fee(logs, read):
    payment = {"fee": 0.1, "prize": "prize", "chance": "chance", "currency": "$"}
    menu = RUSH | {"decisions": 1, "default": "a", "respond_by": 0.1}  # too quick to switch
    paid = [
        log.info["payment"] for log in logs(400, stimuli=GAMBLES, blocks=[menu], payment=payment)
    ]
    outcomes = Counter((one["choice"], one.get("won"), one["owed"]) for one in paid)
    assert set(outcomes) == {("a", True, "10.20"), ("a", False, "0.10"), (None, None, "0.10")}
    played = 400 - outcomes[None, None, "0.10"]
    wins = outcomes["a", True, "10.20"]
    assert wins / played == pytest.approx(0.25, abs=3 * (0.25 * 0.75 / played) ** 0.5)
    assert read.count("You win $10.10.\n\nIn all, you will be paid $10.20.") == wins


def test_bid_is_settled_at_a_random_price(logs):
    bids = LIKING | {"bid": True, "scale": [0, 2], "step": 0.5}
    found = logs(100, blocks=[bids], payment={"fee": 1, "endowment": 3})
    for log in found:
        paid = log.info["payment"]
        row, bid, price = (
            log.rows[paid["decision"] - 1],
            Decimal(paid["bid"]),
            Decimal(paid["price"]),
        )
        assert (row["item"], row["rating"]) == (paid["item"], bid)
        assert paid["choice"] == (paid["item"] if bid >= price else None)
        assert Decimal(paid["owed"]) == 4 - price * (bid >= price)
    assert {log.info["payment"]["price"] for log in found} == {
        "0.00",
        "0.50",
        "1.00",
        "1.50",
        "2.00",
    }


def test_revised_menu_pays_what_was_selected_at_a_random_moment(logs):
    found = logs(60, blocks=[REVISED | {"decisions": 1, "default": "a"}], payment=True)
    for log in found:
        *changes, final = log.rows
        held = ["a"] + [
            row["item"] for row in changes if row["rt"] <= log.info["payment"]["moment"]
        ]
        assert log.info["payment"]["choice"] == held[-1]
        assert final["choice"] == ["a", *(row["item"] for row in changes)][-1]
    assert any(log.info["payment"]["choice"] != log.rows[-1]["choice"] for log in found)
    assert {int(log.info["payment"]["moment"]) for log in found} == {0, 1, 2}


def test_table_of_payments_adds_up_and_marks_unfinished_sessions(cli, study, tmp_path):
    path = study(stimuli=GAMBLES, payment={"fee": 5, "prize": "prize", "currency": "$"})
    owed = [info_of(sit(path, name))["payment"]["owed"] for name in ("=1", "P2")]
    with pytest.raises(Stopped):
        sit(path, "P3", at=2, error=Stopped)
    result = cli("payments", "data", "--out", "owed.csv")
    assert f"Total: {sum(map(Decimal, owed))} $" in result.out
    assert "unfinished sessions: P3" in result.out
    with (tmp_path / "owed.csv").open(encoding="utf-8-sig", newline="") as file:
        table = {row["participant"]: row["owed"] for row in csv.DictReader(file)}
    assert table == {"'=1": owed[0], "P2": owed[1], "P3": ""}
    assert cli("payments", "data", "--out", "owed.csv").code == 2


def test_picture_in_instructions_is_shown_and_guarded_on_resume(cli, study, tmp_path):
    Image.new("RGB", (40, 20), "red").save(tmp_path / "x.png")
    path = study(blocks=[PAIRS | {"instructions": "Look:\n[picture: x.png]\n---\nGo"}])
    assert cli("check", path, "--preview").code == 0
    pages = sorted((tmp_path / "preview" / "4x3").glob("*instructions.png"))
    red = [(np.array(Image.open(page)) == (255, 0, 0)).all(axis=-1).any() for page in pages]
    assert red == [True, False]
    with pytest.raises(Stopped):
        sit(path, at=2, error=Stopped)
    Image.new("RGB", (40, 20), "blue").save(tmp_path / "x.png")
    with pytest.raises(InputError, match="the images"):
        sit(path, resume=True)


EVERYTHING = {
    "stimuli": [f"x{k}" for k in range(8)],
    "groups": ["x", "y"],
    "timing": {"jitter": 0.2},
    "payment": {"fee": 1},
    "agent": {"model": "luce", "vary": {"values": 1}, "lapse": 0.2},
    "blocks": [
        QUIZ | {"questions": QUIZ["questions"] * 2, "retries": 20},
        LIKING | {"bid": True},
        {"kind": "pairs", "draw": {"gap": 2}, "decisions": 3, "respond_by": 2},
        CHAIN | {"draw": {"top": 3}, "decisions": 2},
        RUSH | {"draw": {"size": [3, 4]}, "default": "worst", "decisions": 3},
        REVISED | {"draw": {"size": 4, "top": 5}, "reveal": True, "decisions": 3},
        FORM,
    ],
}


@pytest.mark.parametrize("error", [Stopped, Paused])
def test_session_broken_after_any_row_goes_on_as_an_unbroken_one(study, tmp_path, error):
    loaded = load_study(study(**EVERYTHING))
    info = new_info(loaded, "P", 1, 7, simulated=True)

    class Breaking(AgentStage):
        def notice(self, notice):
            return "space" if "escape" in notice.keys else super().notice(notice)

        def choose(self, view, note):
            return super().choose(view, lambda move: (note(move), self.check()))

        def compare(self, view):
            return self.check() or super().compare(view)

        def ask(self, view):
            return self.check() or super().ask(view)

        def check(self):
            self.left -= 1
            if self.left == 0:
                raise error

    def run(name, left, resume=False):
        with SessionLog(tmp_path / name, dict(info), resume=resume) as log:
            stage = Breaking(loaded, log.info)
            stage.left = left
            Session(loaded, stage, log).run()
        rows = rows_of(tmp_path / name)
        attempt = [(r["block"], r["decision"], r["attempt"]) for r in rows]
        void = {key for key, row in zip(attempt, rows, strict=True) if row["event"] == "restart"}
        ignored = dict.fromkeys(("row", "attempt", "onset"))
        kept = [row | ignored for key, row in zip(attempt, rows, strict=True) if key not in void]
        return kept, log.info["payment"], stage.left

    *unbroken, left = run("whole", 0)
    for at in range(1, -left + 1):
        try:
            found = run(str(at), at)
        except Stopped:
            found = run(str(at), 0, resume=True)
        assert list(found[:2]) == unbroken
    assert {row["event"] for row in unbroken[0]} >= {"answer", "rating", "change", "reveal"}


def test_expected_length_is_near_a_pilots(study):
    loaded = load_study(study(**EVERYTHING | {"agent": {"model": "luce", "vary": {"values": 1}}}))
    lengths = [pilot_in_memory(loaded, 0, number)[1] for number in range(1, 6)]
    assert session_seconds(loaded) == pytest.approx(np.mean(lengths), rel=0.1)


@pytest.mark.parametrize("rows", [3, 17, 34])
def test_unfinished_session_of_format_1_resumes_in_its_format_and_on_its_schedule(tmp_path, rows):
    shutil.copytree(FIXTURES / "format-1", tmp_path, dirs_exist_ok=True)
    folder, original = tmp_path / "sim-0-001", FIXTURES / "format-1" / "sim-0-001"
    lines = (original / "trials.csv").read_bytes().splitlines(keepends=True)
    (folder / "trials.csv").write_bytes(b"".join(lines[: rows + 1]))
    stopped = info_of(original) | {"status": "stopped", "rows": None, "payment": None}
    (folder / "session.json").write_text(json.dumps(stopped), encoding="utf-8")
    pilot(load_study(tmp_path), tmp_path, participants=1, resume=True)

    def ends(session):
        ignored = dict.fromkeys(("row", "attempt", "onset"))
        kept = (r for r in rows_of(session) if r["kind"] != "chain" or r["event"] == "final")
        return [row | ignored for row in kept if row["event"] != "restart"]

    assert ends(folder) == ends(original)
    assert info_of(folder) | {"sittings": 0, "rows": 0} == info_of(original) | {
        "sittings": 0,
        "rows": 0,
    }
    assert quick(folder)["data"]["notes"] == []
