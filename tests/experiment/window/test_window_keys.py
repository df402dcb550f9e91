"""Other layouts, the keypad, the focus and faulty drivers, with real X events.

A key is sent by what a US keyboard has in its place.
"""

import signal
import sys
import time

import pytest

from metrochoice.experiment.window.scene import BAR, TRACK
from tests.experiment.window.test_window import finish
from tests.helpers import CHAIN, PAIRS, info_of, rows_of
from tests.xserver import wait_for

BRISK = {"gap": 0.15, "ready": 0, "feedback": 0}
TWO_PAIRS = PAIRS | {"repeats": 1, "alternatives": ["a", "b"]}
MENUS = {"name": "menus", "kind": "menu", "decisions": 3}
AGE = {"name": "age", "kind": "form", "questions": [{"text": "Age?", "type": "number"}]}


def give(seat, folder, showing, *keys):
    """Press keys at the next screen, of which the last must end it."""
    before = len(rows_of(folder))
    wait_for(showing, "the next screen")
    time.sleep(0.05)
    for key in keys:
        seat.tap(key)
    wait_for(lambda: len(rows_of(folder)) > before, f"an answer to {keys}", 20)


@pytest.mark.parametrize("keyboard", ["ptb", "window"])
def test_named_keys_answer_on_german_french_and_russian_layouts_and_on_the_keypad(
    seat, study, tmp_path, keyboard
):
    blocks = [PAIRS | {"repeats": 1}, MENUS | {"decisions": 5}, AGE]
    path = study(
        blocks=blocks,
        timing=BRISK,
        text={"consent": "Agree?"},
        keys={"left": "a", "right": "m"},
        display={"keyboard": keyboard},
    )
    folder = tmp_path / "data" / "1"
    seat.set_layout("de")
    with seat.launch("run", path, "--participant", "1") as process:
        seat.turn_page()
        seat.turn_page("z")  # the key that bears Y
        seat.turn_page()
        for layout, keys in (("de", "a m"), ("fr", "q semicolon"), ("ru", "a m")):
            seat.set_layout(layout)
            for key in keys.split():
                give(seat, folder, seat.held_side, key)
        seat.turn_page()
        give(seat, folder, seat.shows_cards, "1")
        seat.set_layout("fr")
        give(seat, folder, seat.shows_cards, "2")  # é
        give(seat, folder, seat.shows_cards, "KP_3")
        give(seat, folder, seat.shows_cards, "Num_Lock", "KP_1")
        give(seat, folder, seat.shows_cards, "Num_Lock", "KP_2")
        seat.turn_page()
        keys = "KP_4", "Num_Lock", "KP_2", "KP_Enter"
        give(seat, folder, lambda: seat.shows(TRACK, -0.44, -0.41), *keys)
        finish(seat, process)
    rows, info = rows_of(folder), info_of(folder)
    assert [row["response"] for row in rows] == [*"amamam12312", "return"]
    assert {row["timed_by"] for row in rows} == {"driver" if keyboard == "ptb" else "window"}
    assert (rows[-1]["answer"], info["consent"]) == ("42", True)
    assert info["rig"]["key_places"] == {"y": "z", "z": "y"}


def test_typing_in_another_window_pauses_and_restarts_the_decision(seat, study, tmp_path):
    chain = CHAIN | {"decisions": 1, "stop": {"comparisons": 2}}
    path, folder = study(blocks=[chain], timing=BRISK), tmp_path / "data" / "1"
    seat.set_layout("us,ru", "-option", "grp:caps_toggle")
    with seat.launch("run", path, "--participant", "1") as process:
        seat.turn_page()
        seat.turn_page()
        give(seat, folder, seat.held_side, "Caps_Lock", "f")  # Cyrillic from here on
        wait_for(seat.held_side, "the second pair")
        seat.key("x", True)
        with seat.another_window_focused() as typed:
            seat.key("x", False)
            wait_for(lambda: seat.shows(BAR, -0.55, 0.475), "the request for a click")
            for key in ("f", "j", "space", "Escape", "Escape"):
                seat.tap(key, 0.03)
            assert typed() == 5
            time.sleep(0.3)
            assert (process.poll(), len(rows_of(folder))) == (None, 2)
        wait_for(lambda: not seat.shows(BAR, -0.55, 0.475), "the request to go")
        seat.turn_page()
        for _ in range(2):
            give(seat, folder, seat.held_side, "j")
        finish(seat, process)
    assert [(row["event"], row["attempt"], row["response"]) for row in rows_of(folder)] == [
        ("comparison", "1", "f"),
        ("restart", "1", "focus"),
        ("comparison", "2", "j"),
        ("comparison", "2", "j"),
        ("final", "2", ""),
    ]


def test_a_click_alone_regains_the_keys_and_a_moved_escape_quits(seat, study, tmp_path):
    path, folder = study(blocks=[TWO_PAIRS], timing=BRISK), tmp_path / "data" / "1"
    seat.set_layout("us", "-option", "caps:escape")
    with seat.launch("run", path, "--participant", "1") as process:
        seat.turn_page()
        seat.turn_page()
        wait_for(seat.held_side, "a pair")
        with seat.another_window_focused():
            wait_for(lambda: seat.shows(BAR, -0.55, 0.475), "the request for a click")
            seat.click(500, 400)
            wait_for(lambda: not seat.shows(BAR, -0.55, 0.475), "the request to go", 20)
        seat.tap("Caps_Lock")
        process.communicate(timeout=20)
    assert info_of(folder)["status"] == "stopped"


def test_a_number_can_be_typed_on_a_scale_with_keys_that_also_stand_for_a_side(
    seat, study, tmp_path
):
    question = {"text": "How much?", "type": "scale", "scale": [-50, 50]}
    form = {"name": "form", "kind": "form", "questions": [question]}
    path = study(blocks=[form], timing=BRISK, keys={"left": "z", "right": "slash"})
    folder = tmp_path / "data" / "1"
    seat.set_layout("de")
    with seat.launch("run", path, "--participant", "1") as process:
        seat.turn_page()
        seat.turn_page()
        keys = "slash", "1", "7", "y", "Return"  # they bear -, 1, 7 and Z
        give(seat, folder, lambda: seat.shows(TRACK, -0.44, -0.41), *keys)
        finish(seat, process)
    assert [row["answer"] for row in rows_of(folder)] == ["-18"]


def test_dead_keys_give_accents_and_a_key_that_precedes_a_loss_of_focus_answers(
    seat, study, tmp_path, monkeypatch
):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    form = {"name": "form", "kind": "form", "questions": [{"text": "Why?", "type": "text"}]}
    path, folder = study(blocks=[form, TWO_PAIRS], timing=BRISK), tmp_path / "data" / "1"
    seat.set_layout("fr")
    with seat.launch("run", path, "--participant", "1") as process:
        seat.turn_page()
        seat.turn_page()
        keys = "f", "bracketleft", "e", "t", "e", "Return"
        give(seat, folder, lambda: seat.shows(TRACK, -0.44, -0.41), *keys)
        seat.turn_page()
        wait_for(seat.held_side, "a pair")
        time.sleep(0.05)
        process.send_signal(signal.SIGSTOP)  # so that it reads both at once
        seat.tap("j")
        with seat.another_window_focused():
            process.send_signal(signal.SIGCONT)
            wait_for(lambda: seat.shows(BAR, -0.55, 0.475), "the request for a click", 20)
    assert [(row["response"], row["answer"]) for row in rows_of(folder)] == [
        ("return", "fête"),
        ("j", ""),
        ("focus", ""),
    ]


FAULTY_DRIVER = """
import runpy
from metrochoice.experiment.devices.keyboard.timing import load_driver
load_driver()
from psychtoolbox import hid
real = hid.Keyboard.queue_get_event
def altered(self):
    event, left = real(self)
    return event | {change}, left
hid.Keyboard.queue_get_event = altered
runpy.run_module("metrochoice.cli", run_name="__main__")
"""


def with_driver(change):
    return [sys.executable, "-c", FAULTY_DRIVER.format(change=change)]


def test_a_driver_that_hears_nothing_costs_no_answer_and_is_reported(seat, study, tmp_path):
    path, folder = study(blocks=[TWO_PAIRS], timing=BRISK), tmp_path / "data" / "1"
    deaf = with_driver("{'Pressed': 0}")
    with seat.launch("run", path, "--participant", "1", command=deaf) as process:
        seat.turn_page()
        seat.turn_page()
        seat.answer("f", delay=0.2)
        seat.tap("Escape")
        seat.turn_page("Escape")
        printed = " ".join(process.communicate(timeout=60)[0].split())
    answer, _ = rows_of(folder)
    assert (answer["response"], answer["timed_by"]) == ("f", "window")
    assert 0.15 < float(answer["rt"]) <= float(answer["on_screen"])
    (fault,) = info_of(folder)["sittings"][0]["faults"]
    assert fault.startswith("Psychtoolbox missed a key")
    assert f"Warning: {fault}" in printed
    assert info_of(folder)["status"] == "stopped"


def test_rig_names_a_dead_key_and_a_driver_whose_times_are_wrong(seat, study):
    path = study(blocks=[TWO_PAIRS], text={"consent": "Agree?"})
    early = with_driver("{'Time': event['Time'] - 5}")
    seat.set_layout("de")
    with seat.launch("rig", path, "--wait", 3, command=early) as process:
        for key in ("f", "j", "space", "z", "x", "Escape"):
            seat.turn_page(key)
        report = " ".join(process.communicate(timeout=60)[0].split())
    assert "MEND Of 6 keys, these did not answer: N." in report
    assert "MEND Psychtoolbox timed 5 of 5 keys. Its times were a median of 5" in report
