"""Markers, a button box, the photodiode, drawings and loading, in the real window."""

import csv
import sys
import time
import uuid

import numpy as np
import pytest
from PIL import Image

from metrochoice.config.examples import write_example
from metrochoice.experiment.window.scene import BAR
from tests.experiment.window.test_window import finish
from tests.experiment.window.test_window_keys import BRISK, give
from tests.helpers import MENU, PAIRS, info_of, only, quick, rows_of, write_study
from tests.serial_port import far_end
from tests.xserver import wait_for

CORNER = 0.65, -0.485


def test_markers_reach_lsl_and_a_serial_port_that_is_then_unplugged(seat, study, tmp_path):
    import pylsl

    name, folder = f"test-{uuid.uuid4().hex}", tmp_path / "data" / "1"
    with far_end(tmp_path / "triggers") as triggers, far_end(tmp_path / "box") as box:
        devices = {
            "markers": {"lsl": name, "port": triggers.name, "codes": {"page": 0, "pair": 13}},
            "buttons": {"port": box.name, "characters": {"b": ["f", "1"]}, "bytes": {2: "space"}},
            "photodiode": True,
        }
        blocks = [
            PAIRS | {"repeats": 1},
            MENU | {"decisions": 1, "deadline": 1, "answer_within": 1},
        ]
        path = study(blocks=blocks, timing=BRISK | {"fixation": 0.1}, devices=devices)
        with seat.launch("run", path, "--participant", "1") as process:
            (found,) = wait_for(lambda: pylsl.resolve_byprop("name", name, timeout=1), "the stream")
            inlet = pylsl.StreamInlet(found, recover=False)
            inlet.open_stream(30)
            seat.turn_page()
            assert seat.shows("#000000", *CORNER)
            box.write(b"?\2")
            wait_for(seat.held_side, "a pair")
            assert seat.shows("#ffffff", *CORNER)
            time.sleep(0.2)
            box.write(b"b")
            wait_for(lambda: rows_of(folder), "the button's answer")
            wait_for(seat.held_side, "a pair")
            sent = wait_for(lambda: len(triggers.read()) == 10 and triggers.received[:], "bytes")
            assert sent == [10, 0, 13, 0, 60, 0, 10, 0, 13, 0]
            triggers.unplug()
            box.unplug()
            for _ in range(3):
                give(seat, folder, seat.held_side, "j")
            triggers.plug_in()
            for _ in range(2):
                give(seat, folder, seat.held_side, "f")
            seat.turn_page()
            wait_for(lambda: len(rows_of(folder)) == 7, "the missed menu")
            samples = [inlet.pull_sample(30) for _ in range(23)]
            inlet.close_stream()
            finish(seat, process)
        assert [byte for byte in triggers.read() if byte][-8:] == [10, 13, 60, 10, 30, 31, 70, 50]
    rows, codes = rows_of(folder), [code for (code,), _ in samples]
    assert codes == [10, 13, 60] * 6 + [10, 30, 31, 70, 50]
    assert [(row["response"], row["timed_by"]) for row in rows[:2]] == [
        ("f", "box"),
        ("j", "driver"),
    ]
    assert [(row["marker"], row["end_marker"]) for row in rows] == [("13", "60")] * 6 + [
        ("30", "70")
    ]
    stamps = np.array([stamp for _, stamp in samples])
    rts = [float(row["rt"]) for row in rows[:6]]
    assert np.median(abs(stamps[2:18:3] - stamps[1:18:3] - rts)) < 0.002
    with (folder / "markers.csv").open(encoding="utf-8") as file:
        listed = list(csv.DictReader(file))
    assert [int(one["code"]) for one in listed] == codes
    assert [one["time"] for one in listed[1:18:3]] == [row["onset"] for row in rows[:6]]
    assert [listed[k]["lost_on"] for k in (4, 5, -1)] == ["", triggers.name, ""]
    faults = sorted(info_of(folder)["sittings"][0]["faults"])
    assert [fault.split(" failed")[0] for fault in faults] == [
        f"Markers to {triggers.name}",
        f"The button box on {box.name}",
    ]
    assert only(quick(folder))["quality"]["comparisons"] == 6


def test_rig_tries_the_buttons_and_sends_markers(seat, study, tmp_path):
    with far_end(tmp_path / "box") as box:
        buttons = {"port": box.name, "characters": {"b": "f", "y": "j"}}
        path = study(blocks=[PAIRS], devices={"markers": {"port": box.name}, "buttons": buttons})
        with seat.launch("rig", path, "--wait", 3) as process:
            for key in ("f", "j", "space", "Escape"):
                seat.turn_page(key)
            box.write(b"bg")
            report = " ".join(process.communicate(timeout=60)[0].split())
        assert box.read() == [20, 0] * 10
    assert "did not answer: J. Bytes that the study does not list: 103." in report
    assert "ok Code 20 went 10 times to" in report


def test_moving_dots_move_and_a_fault_in_the_code_loses_nothing(seat, tmp_path):
    write_example(tmp_path, "motion")
    with (tmp_path / "moving_dots.py").open("a", encoding="utf-8") as file:
        file.write(
            "\n\ndef fragile(window, card):\n"
            f"    assert not __import__('os').path.exists({str(tmp_path / 'break')!r})\n"
            "    return moving_dots(window, card)\n"
        )
    display, folder = {"drawing": "moving_dots.py:fragile"}, tmp_path / "data" / "1"
    path = write_study(
        tmp_path, stimuli="stimuli.csv", agent=None, blocks=[PAIRS], timing=BRISK, display=display
    )
    with seat.launch("run", path, "--participant", "1", "--allow-code") as process:
        seat.turn_page()
        seat.turn_page()
        wait_for(seat.held_side, "a pair")

        def dots(x):
            return np.array(seat.grab(*seat.pixel(x - 0.24, 0.19), (368, 322)).convert("L")) < 100

        for x in (-0.32, 0.32):
            first = dots(x)
            assert 0.01 < first.mean() < 0.05
            assert np.argwhere(first).mean(axis=0) == pytest.approx((161, 184), abs=40)
            wait_for(lambda x=x, first=first: (dots(x) & first).sum() < first.sum() / 2, "motion")
        (tmp_path / "break").touch()
        seat.tap("f")
        printed = process.communicate(timeout=60)[0]
    assert process.returncode == 2
    line = len((tmp_path / "moving_dots.py").read_bytes().splitlines()) - 1
    assert f"moving_dots.py, line {line}: AssertionError while drawing 'c" in printed
    assert [row["response"] for row in rows_of(folder)] == ["f"]
    assert len(info_of(folder)["rig"]["drawing_hash"]) == 64


SLOW_DISK = """
import pathlib, runpy, time
from metrochoice.experiment.window import pictures
def read_image(path, room):
    while not path.with_name("ready").exists():
        time.sleep(0.01)
pictures.read_image = read_image
runpy.run_module("metrochoice.cli", run_name="__main__")
"""


def test_loading_shows_its_progress_and_stops_at_the_quit_key(seat, study, tmp_path):
    Image.new("RGB", (50, 40)).save(tmp_path / "photo.png")
    path = study(stimuli=[{"id": "a", "image": "photo.png"}, "b", "c"])
    slow = [sys.executable, "-c", SLOW_DISK]
    with seat.launch("run", path, "--participant", "1", command=slow) as process:
        wait_for(lambda: seat.shows(BAR, -0.34, -0.05), "the progress bar")
        seat.tap("Escape")
        wait_for(lambda: not seat.shows(BAR, -0.34, -0.05), "the window to close", 20)
        (tmp_path / "ready").touch()
        assert "stopped while loading" in process.communicate(timeout=60)[0]
    assert not (tmp_path / "data").exists()
