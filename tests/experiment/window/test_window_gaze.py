"""Sessions in the real window with ioHub's mouse tracker, in a network that has only loopback."""

import csv
import os
import signal
import time
from itertools import groupby

import pytest

from metrochoice.config.menu_layouts import arrange, as_logged
from metrochoice.experiment.window.scene import TEXT
from metrochoice.experiment.window.tracking import VALIDATION_TARGETS
from tests.experiment.window.test_window import finish
from tests.eye_tracker import CONFINED, why_no_namespace, write_stand_in
from tests.helpers import info_of, rows_of
from tests.xserver import wait_for

pytestmark = pytest.mark.skipif(bool(why_no_namespace()), reason=why_no_namespace() or "")

PLACES = arrange(3, "row", keyed=True)
MENUS = {"name": "menus", "kind": "menu", "layout": "row"}
BRISK = {"gap": 0.1, "ready": 0, "feedback": 0}
ROUTES = [(0, 2, 1), (1, 0, 2, 0), (2, 1), *[(0, 2), (2, 0)] * 4]


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def hub_of(process):
    import psutil

    children = psutil.Process(process.pid).children()
    (hub,) = (one for one in children if one.status() != "zombie" and "iohub" in one.cmdline()[-1])
    return hub


def gone(hub):
    import psutil

    try:
        return hub.status() == "zombie"
    except psutil.NoSuchProcess:
        return True


def look_and_choose(seat, route):
    wait_for(seat.shows_cards, "a menu")
    for place in route:
        seat.point_at(*PLACES.centres[place])
        time.sleep(0.2)
    seat.tap(str(route[-1] + 1))
    wait_for(lambda: not seat.shows_cards(), "the menu to go")


def follow_the_dots(seat):
    seat.turn_page()
    for x, y in VALIDATION_TARGETS:
        wait_for(lambda x=x, y=y: seat.shows(TEXT, x + 0.01, y), "a dot")
        seat.point_at(x + 0.01, y)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(write_stand_in(tmp_path)), prepend=os.pathsep)
    return {"model": "tobii", "validation": 0}


def test_a_whole_session_logs_the_looks_that_were_made(seat, study, tmp_path, cli):
    quickly = {"calibration": {"target_duration": 0.25, "target_delay": 0.25}}
    tracker = {"model": "mouse", "points": 3, "validation": 0.6, "fixation_check": 0.2}
    path = study(
        blocks=[MENUS | {"decisions": len(ROUTES), "record_pointer": True}],
        timing=BRISK,
        devices={"eye_tracker": tracker | {"settings": quickly}},
    )
    with seat.launch("run", path, "--participant", 1, command=CONFINED) as process:
        for _ in range(3):
            seat.turn_page()
        hub = hub_of(process)
        assert [one for one in hub.net_connections("inet") if one.laddr.ip != "127.0.0.1"] == []
        wait_for(lambda: seat.tap("space") or time.sleep(0.3) or seat.shows_prompt(), "its end")
        follow_the_dots(seat)
        seat.turn_page()
        for route in ROUTES:
            wait_for(lambda: seat.shows(TEXT, 0, PLACES.middle), "the cross")
            time.sleep(0.4 * (route == ROUTES[1]))
            assert not seat.shows_cards()
            seat.point_at(0.05, PLACES.middle + 0.02)
            look_and_choose(seat, route)
            seat.point_at(0.6, 0.45)
        finish(seat, process)
    assert gone(hub)

    folder = tmp_path / "data" / "1"
    (sitting,) = info_of(folder)["sittings"]
    calibration, validation = sitting["eye_tracker"]
    assert ("faults" in sitting, "CALIBRATION_OK" in calibration["result"]) == (False, True)
    assert validation["errors"] == pytest.approx([0.01] * 5, abs=0.002)
    rows, samples = rows_of(folder), table(folder / "gaze.csv")
    finals = [row for row in rows if row["event"] == "final"]
    for final, route in zip(finals, ROUTES, strict=True):
        looks = [r for r in rows if r["event"] == "look" and r["decision"] == final["decision"]]
        onset, menu = float(final["onset"]), final["menu"].split("|")
        # The cross is on the middle card, where the gaze may stay long enough to count.
        places = [int(look["place"]) - 1 for look in looks]
        assert places in (list(route), [1, *route])
        assert [look["item"] for look in looks] == [menu[place] for place in places]
        shown = [s for s in samples if onset < float(s["time"]) < onset + float(final["rt"])]
        arrivals = [float(next(same)["time"]) for _, same in groupby(shown, lambda s: s["x"])]
        onsets = [onset + float(look["rt"]) for look in looks]
        assert onsets[1 - len(route) :] == pytest.approx(arrivals[1 - len(route) :], abs=1 / 60)
        path = [p for p in table(folder / "pointer.csv") if p["decision"] == final["decision"]]
        for point, place in zip(path[-len(route) :], route, strict=True):
            centre = as_logged(PLACES.centres[place])
            assert (float(point["x"]), float(point["y"])) == pytest.approx(centre, abs=0.002)
        # The window saw the same moves by another route, so this checks the tracker's clock.
        moved = [onset + float(point["time"]) for point in path[1 - len(route) :]]
        assert onsets[1 - len(route) :] == pytest.approx(moved, abs=0.06)
    compared = cli("compare", "data", "--models", "logit,gaze_logit", "--quick", "--json").json
    assert compared["group"]["given_looks"]["models"].keys() == {"gaze_logit"}
    assert compared["group"]["look_details"]["given_looks"]["trials"] == len(ROUTES)


def test_killing_the_tracker_or_the_session_loses_no_answer(seat, study, tmp_path, stand_in):
    path = study(blocks=[MENUS | {"decisions": 9}], timing=BRISK, devices={"eye_tracker": stand_in})
    folder = tmp_path / "data" / "1"

    def recalibrate():
        wait_for(seat.shows_cards, "a menu")
        seat.tap("Escape")
        for key in ("c", "space", "space", "space"):
            seat.turn_page(key)

    with seat.launch("run", path, "--participant", 1, command=CONFINED) as process:
        for _ in range(4):
            seat.turn_page()
        look_and_choose(seat, (0,))
        wait_for(seat.shows_cards, "a menu")
        hub_of(process).kill()
        look_and_choose(seat, (1,))
        recalibrate()
        look_and_choose(seat, (2,))
        wait_for(seat.shows_cards, "a menu")
        hub = hub_of(process)
        look_and_choose(seat, (0,))
        wait_for(seat.shows_cards, "a menu")
        hub.send_signal(signal.SIGSTOP)
        look_and_choose(seat, (1,))
        wait_for(lambda: rows_of(folder)[-1]["decision"] == "5", "the answer, with no looks", 1.5)
        process.kill()
        hub.send_signal(signal.SIGCONT)
        wait_for(lambda: gone(hub), "the tracker's process to end", 10)

    rows, (sitting,) = rows_of(folder), info_of(folder)["sittings"]
    assert [row["place"] for row in rows if row["event"] == "final"] == list("12312")
    assert {row["decision"] for row in rows if row["event"] == "look"} == {"1", "3", "4"}
    assert "The eye tracker failed at" in sitting["faults"][0]
    assert [event["result"] for event in sitting["eye_tracker"]] == ["NINE_POINTS"] * 2
    first, messages = rows[0], (folder / "own.txt").read_text(encoding="utf-8").splitlines()
    assert {"TRIALID 1 menu 1", f"MARKER {first['marker']} {first['onset']}"} <= set(messages)


def test_rig_tries_the_tracker(seat, study, stand_in):
    path = study(blocks=[MENUS], devices={"eye_tracker": stand_in | {"validation": 0.4}})
    with seat.launch("rig", path, "--wait", 1, command=CONFINED) as process:
        wait_for(lambda: seat.shows_prompt() and not seat.tap("space"), "the keys")
        wait_for(
            lambda: seat.tap("space") or time.sleep(0.2) or process.poll() is not None, "the exit"
        )
        said = " ".join(process.stdout.read().split())
    assert "ok The eye tracker gave 50 samples in a second" in said
    assert "MEND It saw the eye at 5 of 5 dots" in said  # nobody followed them
