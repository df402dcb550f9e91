"""Ratings, questions and each form of menu in the real window, with real input and kills."""

import time
from contextlib import contextmanager

import pytest

from metrochoice.config.menu_layouts import START_TARGET, arrange
from metrochoice.experiment.window.cards import PAPER
from metrochoice.experiment.window.scene import BAR, HELD, TEXT, TRACK
from tests.experiment.window.test_window import finish
from tests.helpers import FORM, QUIZ, info_of, only, quick, rows_of
from tests.xserver import wait_for

BRISK = {"gap": 0.25, "ready": 0, "feedback": 0.1}
BUTTON, LINE = (-0.44, -0.41), -0.225


class Sitter:
    """Runs sittings of one session. Each but the last ends in a kill."""

    def __init__(self, seat, path):
        self.seat, self.path, self.folder = seat, path, path.parent / "data" / "P1"

    @contextmanager
    def sitting(self, pages):
        resume = ["--resume"] * self.folder.exists()
        with self.seat.launch("run", self.path, "--participant", "P1", *resume) as process:
            for _ in range(pages):
                self.seat.turn_page()
            yield process

    def see(self, colour, point, showing=True):
        wait_for(lambda: self.seat.shows(colour, *point) == showing, f"{colour} at {point}")
        time.sleep(0.08 * showing)

    def do(self, *actions):
        for action in actions:
            self.seat.tap(action) if isinstance(action, str) else self.seat.click(
                *self.seat.pixel(*action)
            )
            time.sleep(0.04)

    def answer(self, *actions):
        self.see(TRACK, BUTTON)
        rows = len(rows_of(self.folder))
        self.do(*actions)
        wait_for(lambda: len(rows_of(self.folder)) > rows, "the answer to be logged")

    def logged(self, *columns):
        return [tuple(row[name] for name in columns) for row in rows_of(self.folder)]


def test_quiz_ratings_bids_and_forms_by_key_and_mouse_survive_kills(seat, study):
    liking = {"name": "liking", "kind": "rating", "scale": [-3, 3]}
    bids = {"name": "bids", "kind": "rating", "bid": True, "scale": [0, 20], "step": 0.25}
    blocks = [QUIZ, liking, bids | {"alternatives": ["a", "b"]}, FORM]
    sitter = Sitter(seat, study(blocks=blocks, timing=BRISK, payment={"fee": 5, "currency": "$"}))
    with sitter.sitting(pages=2):
        sitter.answer("space", (0, 0.185), BUTTON)  # with nothing chosen, Space does nothing
        seat.turn_page()
        seat.turn_page()
        sitter.answer("1", "2", "space")
        seat.turn_page()
        sitter.answer((0.34, LINE), BUTTON)
        sitter.see(TRACK, BUTTON)
        sitter.do("3")  # never confirmed
    assert sitter.logged("answer", "passed", "rating", "response") == [
        ("Green", "0", "", "mouse"),
        ("Yellow", "1", "", "space"),
        ("", "", "2.000000", "mouse"),
    ]
    with sitter.sitting(pages=1):
        sitter.answer("9", "Return", "BackSpace", "minus", "2", "Return")  # 9 is off the scale
        sitter.answer("Right", "j", "j", "Left", "space")
        seat.turn_page()
        sitter.answer("1", "2", "period", "5", "space")
        sitter.answer((-0.25, LINE), "Right", "Return")
        seat.turn_page()
        sitter.answer("7", "Return", "BackSpace", "4", "2", "Return")  # 7 is out of range
        sitter.see(TRACK, BUTTON)
    assert [float(rating) for (rating,) in sitter.logged("rating") if rating] == [
        2,
        -2,
        1,
        12.5,
        5.25,
    ]
    with sitter.sitting(pages=1) as process:
        sitter.answer("2", "Return")
        sitter.answer((0.5, -0.1), "space")
        sitter.answer("n", "o", "comma", "space", "y", "BackSpace", "i", "Return")
        finish(seat, process)
        printed = process.stdout.read()
    assert sitter.logged("question", "answer")[-4:] == [
        ("age", "42"),
        ("hand", "Right"),
        ("hunger", "7"),
        ("how", "no, i"),
    ]
    assert f"Owed in all: {info_of(sitter.folder)['payment']['owed']} $" in printed
    assert sorted(only(quick(sitter.folder))["ratings"][0]["mean"].values()) == [-2, 1, 2]


def test_limits_defaults_revisions_and_reveals_survive_kills(seat, study):
    three = {"kind": "menu", "draw": {"size": 3}, "layout": "row", "decisions": 1}
    blocks = [
        three | {"name": "rush", "respond_by": 1.5, "decisions": 2, "default": "random"},
        three | {"name": "after", "deadline": 0.5, "answer_within": 1.2, "decisions": 2},
        three | {"name": "revised", "deadline": 3, "revise": True},
        three | {"name": "covered", "draw": {"size": 36}, "layout": "square", "reveal": True},
    ]
    stimuli, timing = [f"x{k}" for k in range(300)], BRISK | {"fixation": 0.3, "jitter": 0.2}
    sitter = Sitter(seat, study(stimuli=stimuli, agent=None, blocks=blocks, timing=timing))
    row, square = arrange(3, "row", keyed=True), arrange(36, "square", keyed=False)

    def edge(places, place, out=0.0):
        x, y = places.centres[place]
        return x - places.card[0] / 2 + 0.004 - out, y

    def menu():
        sitter.see(PAPER, edge(row, 1), showing=False)
        sitter.see(PAPER, edge(row, 1))

    def hover(place):
        seat.point_at(*square.centres[place])
        sitter.see(PAPER, edge(square, place))
        time.sleep(0.1)
        return seat.grab(*seat.pixel(*square.centres[place]), (40, 8)).tobytes()

    with sitter.sitting(pages=2):
        sitter.see(TEXT, (0.015, row.middle))
        menu()
        (marked,) = (place for place in range(3) if seat.shows(HELD, *edge(row, place, 0.01)))
        sitter.do("space")
        menu()  # and this one is missed
        seat.turn_page()
        for keys in (["2"], []):
            menu()
            sitter.see(TRACK, edge(row, 1))
            sitter.do(*keys)
        seat.turn_page()
        menu()
        sitter.do("1", "1", row.centres[2])
        sitter.see(HELD, edge(row, 2, 0.01))
    kept, missed, answered, late, *changes = rows_of(sitter.folder)
    assert kept["choice"] == kept["default"] == kept["menu"].split("|")[marked]
    assert float(kept["gap"]) > 0.55 - 0.02
    assert (missed["event"], missed["choice"], missed["limit"]) == ("final", "", "1.500000")
    assert (answered["place"], late["choice"]) == ("2", "")
    assert float(late["rt"]) > 1.65
    assert [(one["event"], one["place"], one["response"]) for one in changes] == [
        ("change", "1", "1"),
        ("change", "3", "mouse"),
    ]
    with sitter.sitting(pages=1):
        menu()
        sitter.do(row.centres[0], "2")
        seat.turn_page()
        sitter.see(TRACK, edge(square, 7))
        assert not any(seat.shows(PAPER, *edge(square, place)) for place in range(36))
        first = hover(7)
        assert hover(8) != first
        assert seat.shows(TRACK, *edge(square, 7))
    assert sitter.logged("event", "place")[6:] == [
        ("restart", ""),
        ("change", "1"),
        ("change", "2"),
        ("final", "2"),
        ("reveal", "8"),
    ]
    with sitter.sitting(pages=1) as process:
        sitter.see(TRACK, edge(square, 7))
        assert hover(7) == first
        hover(35)
        sitter.do(square.centres[35])
        finish(seat, process)
    *_, one, other, final = rows_of(sitter.folder)
    names = final["menu"].split("|")
    assert (one["item"], other["item"], final["choice"]) == (names[7], names[35], names[35])
    assert float(one["rt"]) + float(one["on_screen"]) == pytest.approx(float(other["rt"]), abs=1e-5)
    counts = only(quick(sitter.folder, keep_restarted=True))["block_counts"]
    assert [(one["trials"], one["missed"]) for one in counts] == [(2, 1), (2, 1), (1, 0), (1, 0)]


def test_with_equal_effort_a_click_starts_a_menu_and_only_a_click_keeps_the_default(seat, study):
    block = {"kind": "menu", "decisions": 1, "default": "a", "layout": "ring", "equal_effort": True}
    path = study(stimuli=list("abcdefghijkl"), blocks=[block], timing=BRISK, agent=None)
    sitter = Sitter(seat, path)
    places, target = arrange(12, "ring", keyed=False), START_TARGET[:2]
    with sitter.sitting(pages=2) as process:
        sitter.see(TEXT, target)
        sitter.do("space", places.centres[0])
        time.sleep(0.5)
        assert seat.shows(TEXT, *target)
        sitter.do(target)
        rims = {(x, y): (x + places.card[0] / 2 + 0.005, y) for x, y in places.centres}
        wait_for(lambda: any(seat.shows(HELD, *rim) for rim in rims.values()), "the default")
        (marked,) = (centre for centre, rim in rims.items() if seat.shows(HELD, *rim))
        sitter.do("space", "1", target, marked)
        finish(seat, process)
    assert sitter.logged("choice", "default", "response") == [("a", "a", "mouse")]


def test_refused_answers_are_shown_and_logged_and_a_check_takes_a_click(seat, study):
    one = {"kind": "menu", "decisions": 1, "layout": "row", "deadline": 1.5}
    blocks = [
        one | {"name": "early", "default": "a", "keep_key": False, "start_click": True},
        one | {"name": "covered", "reveal": True, "checks": 1},
        one | {"name": "blind", "reveal": True, "deadline": 0.2},
    ]
    sitter, sign = Sitter(seat, study(blocks=blocks, timing=BRISK)), (-0.59, 0.36)
    keyed, covered = (arrange(3, "row", keyed=keyed) for keyed in (True, False))
    edge = covered.centres[0][0] - 0.17, covered.middle
    with sitter.sitting(pages=2) as process:
        sitter.see(TEXT, START_TARGET[:2])
        sitter.do(START_TARGET[:2])
        sitter.see(PAPER, edge)
        sitter.do("Escape")
        seat.turn_page()
        sitter.see(TEXT, START_TARGET[:2])
        sitter.do(START_TARGET[:2])
        sitter.see(PAPER, edge)
        sitter.do("2")
        sitter.see(BAR, sign)
        sitter.see(TRACK, edge)
        sitter.see(BAR, sign)
        seat.click(*seat.pixel(*keyed.centres[0]), button=3)
        sitter.do("space", "3")
        seat.turn_page()
        sitter.see(TRACK, edge)
        seat.point_at(*covered.centres[0])
        sitter.see(PAPER, edge)
        sitter.see(TRACK, edge)
        sitter.do(covered.centres[1])
        sitter.see(BAR, sign)
        sitter.do(covered.centres[0])
        sitter.see(TRACK, (-0.385, -0.325))
        sitter.do((0.32, 0))
        seat.turn_page()
        finish(seat, process)
    assert sitter.logged("event", "place", "response") == [
        *[("restart", "", ""), ("early", "2", "2"), ("final", "3", "3")],
        *[("reveal", "1", "mouse"), ("unseen", "2", "mouse"), ("final", "1", "mouse")],
        *[("check", "", "mouse"), ("final", "", "")],
    ]
    assert 0 < float(rows_of(sitter.folder)[0]["on_screen"]) < 1.5
