"""Trials in a real browser: refused answers, restarts, and each kind of pointer."""

import re

import pytest

from tests.experiment.web.hosting import Server
from tests.experiment.web.sitter import TWO_FRAMES, Sitter
from tests.experiment.web.studies import fruit_study
from tests.helpers import PAIRS, info_of, quick, rows_of

ONE = {"kind": "menu", "decisions": 1}
TIMING = {"gap": 0.05, "ready": 0, "feedback": 0}


@pytest.fixture
def served(tmp_path):
    def serve(*blocks, **keys):
        keys = {"blocks": list(blocks), "timing": TIMING, "text": {}, "payment": None} | keys
        return Server(fruit_study(tmp_path, **keys), tmp_path / "data")

    return serve


def arrive(browser, server, **device):
    page = browser.new_context(**device).new_page()
    page.goto(server.link("p1"))
    return Sitter(page)


def test_refused_answers_are_shown_and_logged_and_a_restart_buys_nothing(browser, served):
    blocks = (
        ONE | {"name": "early", "deadline": 1.5, "default": "fig"},
        ONE | {"name": "covered", "deadline": 1.5, "reveal": True},
        ONE | {"name": "blind", "deadline": 0.2, "reveal": True},
        ONE | {"name": "paused", "respond_by": 30},
    )
    with served(*blocks, display={"alt_text": "prize"}) as server:
        me = arrive(browser, server)
        page, looking = me.page, me.until_kind("menu")
        page.keyboard.press("2")
        assert looking["text"].split()[-1] == "1.5"
        page.get_by_role("status").get_by_text("Too early").wait_for()
        places = me.next_screen()
        assert "That was too early" in places["text"]
        page.mouse.click(*places["places"][0], button="right")
        page.keyboard.press("3")

        places = me.until_kind("menu")["places"]
        page.mouse.move(*places[1])
        me.next_screen()
        page.mouse.click(*places[0])
        page.get_by_text("that you have uncovered").wait_for()
        page.get_by_role("button", name="Option 2").click()

        me.act(me.until_kind("notice"))
        me.until(lambda screen: "Too slow" in screen["text"])
        me.until_kind("menu")
        assert page.get_by_role("button", name="4 Fig").get_by_alt_text("4").count() == 1
        page.keyboard.press("Escape")
        me.finish()
    rows = rows_of(server.out / "p1")
    assert [(row["event"], row["place"]) for row in rows[:-1]] == [
        *[("early", "2"), ("final", "3")],
        *[("reveal", "2"), ("unseen", "1"), ("final", "2")],
        *[("final", ""), ("restart", "")],
    ]
    assert float(rows[0]["rt"]) < 1.5 < float(rows[3]["rt"]) < float(rows[4]["rt"])
    assert float(rows[-2]["on_screen"]) > 0
    counts = quick(server.out)["data"]["restarts"]
    assert [(one["refused"], one["missed"], one["left_out"]) for one in counts] == [
        *[(1, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    ]


def test_a_finger_answers_pairs_and_covered_menus_where_the_study_allows_it(browser, served):
    pairs = PAIRS | {"repeats": 1, "alternatives": ["fig", "lime"]}
    online = {"touchscreens": True, "codes": {"unsuitable": "NO"}}
    with served(pairs, ONE | {"reveal": True}, online=online) as server:
        me = arrive(browser, server, has_touch=True, is_mobile=True)
        page = me.page
        me.message("tap an option")
        assert page.locator("#exits").is_hidden()
        page.touchscreen.tap(300, 300)
        for _ in range(2):
            me.until_kind("pair")
            page.get_by_text("Lime").tap()
        places = me.until_kind("menu")["places"]
        for place in (0, 1, 0, 0):  # only a tap on the card that is showing chooses it
            page.touchscreen.tap(*places[place])
            page.evaluate(TWO_FRAMES)
        me.finish()
    assert [
        (row["event"], row["response"], row["place"]) for row in rows_of(server.out / "p1")
    ] == [
        *[("comparison", "touch", "")] * 2,
        *[("reveal", "mouse", place) for place in "121"],
        ("final", "touch", "1"),
    ]
    assert [row["choice"] for row in rows_of(server.out / "p1")[:2]] == ["lime"] * 2
    assert info_of(server.out / "p1")["rig"]["pointer"] == "touch"


@pytest.mark.parametrize("hand", ["mouse", "keyboard"])
def test_a_whole_session_of_menus_with_one_device_alone(browser, served, hand):
    blocks = [
        ONE | {"name": "free", "checks": 1, "default": "fig"},
        ONE | {"name": "timed", "deadline": 0.3, "decisions": 2, "break_every": 1},
        ONE | {"name": "revised", "deadline": 2, "revise": True},
    ]
    with served(*blocks, text={"consent": "Do you agree?"}, payment=True) as server:
        me, interrupted = arrive(browser, server), False
        page = me.page
        while "That is the end" not in (screen := me.next_screen())["text"]:
            kind, text = screen["kind"], screen["text"]
            assert kind != "message", text
            if kind == "menu" and not interrupted:
                interrupted = page.evaluate("dispatchEvent(new Event('blur'))")
            elif "Look, and decide" in text:
                continue
            elif hand == "keyboard":
                me.act(screen)
            elif kind == "menu":
                page.mouse.click(*screen["places"][1])
            elif kind == "pair":
                page.get_by_text("Choose this one", exact=True).click()
            else:
                page.get_by_role("button", name=re.compile("^(Next|(I a|A)gree)")).click()
    rows = rows_of(server.out / "p1")
    assert info_of(server.out / "p1")["status"] == "complete"
    assert [bool(row["choice"]) for row in rows if row["event"] == "final"] == [True] * 4
    assert [row["passed"] for row in rows if row["event"] == "check"] == ["1"]
    answers = [row["response"] for row in rows[1:] if row["response"]]
    assert [one == "mouse" for one in answers] == [hand == "mouse"] * 5
