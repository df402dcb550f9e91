"""The window's timing rules, on a fake clock and a fake 60 Hz monitor."""

import math
from types import SimpleNamespace

import pytest

from metrochoice.config import load_study
from metrochoice.experiment.devices.keyboard.press import Press
from metrochoice.experiment.log import MemoryLog
from metrochoice.experiment.session import Session
from metrochoice.experiment.session_info import new_info
from metrochoice.experiment.stage import MenuView, PairView
from metrochoice.experiment.window.painter import Painter
from metrochoice.experiment.window.preview import all_scenes
from metrochoice.experiment.window.window_stage import WindowStage
from metrochoice.model import Question
from tests.helpers import CHAIN, MENU, PAIRS

FRAME = 1 / 60


class FakeDisplay:
    tracker, inputs = None, SimpleNamespace(events=SimpleNamespace(pointer=None))
    size, period, synchronised = (400, 300), FRAME, True
    focused, last_marker, delivery = True, None, 0.001

    def __init__(self, presses=(), stalls=()):
        self.time, self.presses, self.stalls = 0.0, list(presses), set(stalls)
        self.scene, self.drawn = [], set()

    def now(self):
        return self.time

    def flip(self, scene, event=""):
        frame = math.floor(self.time / FRAME + 1e-6) + 1
        self.time, self.scene = (frame + 3 * (frame in self.stalls)) * FRAME, scene
        self.drawn |= {id(element.image) for element in scene}
        return self.time

    def next_press(self):
        due = self.presses and self.presses[0].time + self.delivery <= self.time
        return self.presses.pop(0) if due else None

    def rest(self, _until):
        self.time += 0.0005

    def was_uncovered(self):
        return False

    def unsettled(self, time):
        return any(press.time <= time for press in self.presses)

    def mark(self, _event, _time):
        pass

    def prepare(self, _scene):
        pass

    def begin(self, _trial):
        pass

    def show_mouse(self, _visible):
        pass


ONSET = 19 * FRAME  # the first blank frame, then a gap of 0.3 s


def stage_with(path, presses=(), stalls=()):
    study, display = (
        load_study(path),
        FakeDisplay([Press(key, ONSET + at) for key, at in presses], stalls),
    )
    return WindowStage(study, display, Painter(study, display.size))


@pytest.mark.parametrize(
    ("presses", "place", "rt"),
    [
        ([("j", 0.4321)], 1, 0.4321),
        ([("j", -0.002), ("x", 0.1), ("f", 0.25)], 0, 0.25),
        ([("f", 1.0039)], 0, 1.0039),  # in time, though the screen has gone before it is read
        ([("f", 1.0041)], None, 1.0),
    ],
)
def test_press_counts_only_between_onset_and_limit(study, presses, place, rt):
    response = stage_with(study(), presses).compare(PairView(Question(0, 1, time_left=1.004), 0, 3))
    assert (response.place, response.rt, response.gap) == (
        place,
        pytest.approx(rt),
        pytest.approx(0.3),
    )


def test_answer_in_time_counts_though_it_is_slow_to_arrive(study):
    stage = stage_with(study(), [("f", 0.99)])
    stage.display.delivery = 0.09
    response = stage.compare(PairView(Question(0, 1, time_left=1), 0, 3))
    assert (response.place, response.rt) == (0, pytest.approx(0.99))


@pytest.mark.parametrize("limit", [0.03, 0.5, 0.507, 0.51, 1.2345])
def test_deadline_goes_by_the_clock_and_late_frames_are_counted(study, limit):
    stage = stage_with(study(), stalls=[25, 35])
    response = stage.compare(PairView(Question(0, 1, time_left=limit), 0, 3))
    assert abs(response.on_screen - limit) <= FRAME / 2 + 0.001
    assert response.late_frames == 2 * (limit > 0.4)


def test_timed_menu_shows_for_its_deadline_and_only_then_takes_an_answer(study):
    stage = stage_with(study(), [("1", 1.0), ("9", 3.2), ("3", 3.5)])
    response = stage.choose(MenuView((2, 0, 1), stage.study.blocks[2].conditions[0], 3))
    assert (response.place, response.rt, response.on_screen) == (
        2,
        pytest.approx(3.5),
        pytest.approx(3),
    )


def test_the_countdown_never_covers_the_photodiodes_patch(study):
    devices = {"photodiode": {"corner": "top_left", "size": 0.1}}
    blocks = [MENU | {"deadline": 0.1, "answer_within": 0.1}]
    stage, flipped = stage_with(study(blocks=blocks, devices=devices)), []
    flip, painter = stage.display.flip, stage.painter
    stage.display.flip = lambda scene, event="": flipped.append(scene) or flip(scene, event)
    stage.compare(PairView(Question(0, 1, time_left=0.1), 0, 3))
    stage.choose(MenuView((2, 0, 1), stage.study.blocks[0].conditions[0], 3, answer_within=0.1))
    previewed = [scene for name, scene in all_scenes(stage.study, painter) if name]
    assert {scene[-1].image.getpixel((0, 0)) for scene in flipped + previewed} == {
        (0, 0, 0),
        (255, 255, 255),
    }


def test_no_picture_is_made_in_a_session_and_no_row_is_written_while_one_shows(study):
    blocks = [
        PAIRS | {"repeats": 1, "checks": 1, "break_every": 3},
        CHAIN | {"decisions": 1, "stop": {"deadline": 11}},
        MENU | {"decisions": 2},
    ]
    presses = [
        (key, 1.1 * k + 0.05 * n) for k in range(200) for n, key in enumerate(("space", "f", "2"))
    ]
    stage = stage_with(study(blocks=blocks, payment=True, timing={"response_window": 0.7}), presses)
    loaded = [scene for _, scene in all_scenes(stage.study, stage.painter)]
    cards = set(map(id, stage.painter._cards.values()))

    class Watched(MemoryLog):
        def append(self, row, *, urgent=False):
            # A refused answer is noted at once, as a change of mind is, with no wait for the disk.
            assert stage.display.scene == [] or (urgent and row["event"] == "early")
            super().append(row)

    log = Watched(new_info(stage.study, "P", 1, 3, simulated=False))
    Session(stage.study, stage, log).run()
    assert log.info["status"] == "complete"
    assert cards <= stage.display.drawn <= {id(e.image) for scene in loaded for e in scene}
