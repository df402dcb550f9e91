"""`metrochoice run` as its own process, in real PsychoPy under Xvfb, with real X key events."""

import os
import signal
import subprocess
import time

import pytest

from benchmarks.kills import kill_pilot, kill_window
from metrochoice.config import load_study
from metrochoice.experiment import pilot
from tests.helpers import CHAIN, DDM, MENU, PAIRS, QUIZ, info_of, only, quick, rows_of
from tests.xserver import wait_for

BRISK = {"gap": 0.25, "ready": 0.1, "feedback": 0.1}


def finish(seat, process):
    wait_for(lambda: seat.tap("space") or time.sleep(0.1) or process.poll() is not None, "the exit")
    assert process.returncode == 0, process.stdout.read()


def test_whole_session_is_logged_as_answered_and_analyses(seat, study, tmp_path):
    blocks = [
        PAIRS | {"repeats": 1},
        CHAIN | {"decisions": 1, "stop": {"deadline": 2.5}},
        MENU | {"decisions": 1, "deadline": 1.5},
        {"name": "free", "kind": "menu", "decisions": 1},
    ]
    path, keys = study(blocks=blocks, timing=BRISK, text={"consent": "Agree?"}), "fjjffjjf"
    with seat.launch("run", path, stdin=subprocess.PIPE) as process:
        print("Zoë 007", file=process.stdin, flush=True)
        for key in ("space", "y", "space"):
            seat.turn_page(key)
        sides = [seat.answer(key, delay=0.2) for key in keys[:6]]
        seat.turn_page()
        sides += [seat.answer(key, delay=0.2) for key in keys[6:]]
        seat.turn_page()
        wait_for(seat.shows_cards, "the timed menu")
        time.sleep(0.1)  # the pixels can show before the flip's time, and an earlier key is ignored
        seat.tap("1")
        wait_for(seat.shows_places, "the menu's places")
        time.sleep(0.1)
        seat.tap("3")
        seat.turn_page()
        wait_for(seat.shows_cards, "the free menu")
        time.sleep(0.1)
        seat.click(200, 400)
        finish(seat, process)

    (folder,) = (tmp_path / "data").iterdir()
    *answers, cut, final, early, timed, free = rows_of(folder)
    for row, key, side in zip(answers, keys, sides, strict=True):
        kept = (key == "f") == (side == "left")
        assert (row["participant"], row["response"], row["incumbent_side"]) == (
            "Zoë 007",
            key,
            side,
        )
        assert row["choice"] == row["incumbent" if kept else "proposal"]
        assert 0.15 < float(row["rt"]) <= float(row["on_screen"])
    assert (cut["outcome"], final["choice"]) == ("cut", answers[-1]["choice"])
    assert sum(float(row["rt"]) for row in answers[6:]) + float(cut["limit"]) == pytest.approx(
        2.5, abs=1e-5
    )
    assert (early["event"], early["response"], early["place"]) == ("early", "1", "1")
    assert (timed["response"], timed["choice"]) == ("3", timed["menu"][-1])
    assert (free["response"], free["choice"]) == ("mouse", free["menu"][0])
    info = info_of(folder)
    assert (info["status"], info["consent"], info["simulated"]) == ("complete", True, False)
    assert (info["rig"]["keyboard"], info["rig"]["refresh_rate"]) == ("ptb", None)
    quality = only(quick(folder))["quality"]
    assert (quality["comparisons"], quality["final_choices"]) == (9, 3)


@pytest.mark.parametrize("keyboard", ["ptb", "window", "broken ptb"])
def test_held_early_and_late_keys_do_not_count_and_instant_taps_do(
    seat, study, tmp_path, monkeypatch, keyboard
):
    if keyboard == "broken ptb":
        (tmp_path / "psychtoolbox.py").write_text("raise ImportError('broken')", encoding="utf-8")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    timing = {"gap": 0.8, "response_window": 1.2}
    path = study(
        stimuli=["a", "b"],
        agent=None,
        blocks=[PAIRS | {"repeats": 2}],
        timing=timing,
        display={"keyboard": keyboard.split()[-1]},
    )
    with seat.launch("run", path, "--participant", "1") as process:
        seat.turn_page()
        seat.turn_page()
        wait_for(seat.held_side, "the first pair")
        time.sleep(0.1)
        seat.key(
            "f", True
        )  # answers the first pair, and is held, repeating, all through the second
        for showing in (False, True, False):
            wait_for(
                lambda showing=showing: bool(seat.held_side()) == showing, "the screen to change"
            )
        seat.key("f", False)
        seat.tap("j")  # after the limit
        time.sleep(0.7)
        seat.tap("j")  # in the gap
        wait_for(seat.held_side, "the third pair")
        time.sleep(0.1)
        seat.tap("f", seconds=0)
        wait_for(lambda: not seat.held_side(), "the pair to go")
        seat.answer("j")
        finish(seat, process)
        assert ("Warning" in process.stdout.read()) == (keyboard == "broken ptb")
    assert (info_of(tmp_path / "data" / "1")["rig"]["keyboard"] == "ptb") == (keyboard == "ptb")
    rows, route = rows_of(tmp_path / "data" / "1"), "driver" if keyboard == "ptb" else "window"
    assert [row["response"] for row in rows] == ["f", "", "f", "j"]
    assert [row["timed_by"] for row in rows] == [route, "", route, route]


def test_escape_ctrl_c_and_closing_each_leave_a_session_that_resumes(seat, study, tmp_path):
    path, folder = study(blocks=[PAIRS | {"repeats": 1}], timing=BRISK), tmp_path / "data" / "P"

    def escape(_process):
        seat.tap("Escape")
        seat.turn_page()  # a first Escape only asks
        seat.answer("f")
        seat.tap("Escape")
        seat.turn_page("Escape")

    stops = (
        escape,
        lambda process: process.send_signal(signal.SIGINT),
        lambda _: seat.close_window(),
    )
    for sitting, stop in enumerate(stops):
        with seat.launch(
            "run", path, "--participant", "P", *["--resume"] * bool(sitting)
        ) as process:
            for _ in range(1 if sitting else 2):
                seat.turn_page()
            seat.answer("f")
            stop(process)
            assert "--resume" in process.communicate(timeout=60)[0]
        assert info_of(folder)["status"] == "stopped"
        assert only(quick(folder))["quality"]["comparisons"] == 2 + sitting


def test_kill_9_in_the_window_loses_nothing(seat, tmp_path):
    assert kill_window(seat, tmp_path, kills=2, seed=0) >= 2


def test_kill_9_of_a_pilot_loses_nothing(tmp_path):
    assert kill_pilot(tmp_path, kills=3, seed=0) >= 3


def test_shown_pilot_is_marked_and_logs_what_an_unseen_one_does(seat, study, tmp_path):
    blocks = [
        CHAIN | {"decisions": 1, "stop": {"deadline": 1.5}},
        MENU | {"decisions": 1, "deadline": 0.3},
        MENU | {"name": "moves", "decisions": 1, "deadline": 1, "revise": True, "reveal": True},
        QUIZ,
    ]
    path = study(blocks=blocks, timing=BRISK, agent=DDM | {"accept": 0.5})
    with seat.launch("pilot", path, "--show") as process:
        wait_for(lambda: bytes((179, 38, 30)) * 50 in seat.grab().tobytes(), "the red banner")
        assert process.wait(90) == 0
    (unseen,) = pilot(load_study(path), tmp_path / "unseen", participants=1)
    assert rows_of(tmp_path / "pilot" / unseen.name) == rows_of(unseen)


def test_rig_hears_the_keys_and_says_what_to_mend(seat):
    with seat.launch("rig") as process:
        for key in ("f", "j", "space", *"12345", "Escape"):
            seat.turn_page(key)
        report = " ".join(process.communicate(timeout=60)[0].split())
    assert "ok All 9 keys answered: F, J, Space, 1, 2, 3, 4, 5, Escape." in report
    assert "Psychtoolbox timed 9 of 9 keys. Its times were a median of" in report
    assert "MEND Flips do not wait for the monitor" in report


def test_run_without_a_display_says_so_in_one_line(cli, study, monkeypatch, tmp_path):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    result = cli("run", study(), "--participant", "1")
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert "metrochoice pilot" in result.err
    assert not (tmp_path / "data").exists()
