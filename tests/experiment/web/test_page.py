"""What the page does about the participant's device, keys and attention."""

import math
import time

import pytest
from PIL import Image

from tests.conftest import require
from tests.experiment.web.desktop import focus, on_the_screen
from tests.experiment.web.hosting import Server
from tests.experiment.web.sitter import Sitter, why_no_browser
from tests.helpers import PAIRS, QUIZ, info_of, rows_of, write_study
from tests.xserver import wait_for

KEY = (
    """([key, code, repeat]) => dispatchEvent(new KeyboardEvent("keydown", {key, code, repeat}))"""
)


@pytest.fixture
def serve(tmp_path):
    def served(*blocks, **keys):
        keys = {"blocks": list(blocks) or [PAIRS | {"repeats": 1}], "timing": {"gap": 0.05}} | keys
        return Server(write_study(tmp_path, **keys), tmp_path / "data")

    return served


def opened(context, server, who="p1"):
    page = context.new_page()
    page.goto(server.link(who))
    return Sitter(page)


def test_a_device_that_will_not_do_is_told_before_it_takes_a_place(browser, serve):
    with serve(text={"consent": "Agree?"}) as server:
        small = opened(browser.new_context(viewport={"width": 600, "height": 700}), server)
        small.message("too small")
        tablet = browser.new_context(has_touch=True, is_mobile=True)
        tablet = opened(tablet, server, "p2")
        tablet.message("needs a keyboard")
        opened(browser.new_context(), server, "{{%25PROLIFIC_PID%25}}").message("no valid")
        assert not list(server.out.glob("*/records.jsonl"))
        small.page.set_viewport_size({"width": 800, "height": 700})
        tablet.page.keyboard.press("Space")
        assert ["Welcome" in me.next_screen()["text"] for me in (small, tablet)] == [True] * 2
        small.act({"kind": "notice", "text": "Space to go on"})
        small.until_kind("pair")
        small.page.set_viewport_size({"width": 500, "height": 700})
        small.message("too small")
        small.page.set_viewport_size({"width": 800, "height": 700})
        small.finish()
    assert [row["event"] for row in rows_of(server.out / "p1")][:2] == ["restart", "comparison"]


def test_a_folder_and_a_port_serve_one_study_and_a_stop_is_recorded(browser, serve, cli):
    with serve() as server:
        me = opened(browser, server)
        me.page.wait_for_function("document.body.innerText.includes('Welcome')")
        assert "a server is writing" in cli("serve", server.study).err
        assert "cannot be used" in cli("serve", ".", "--out", "b", "--port", server.port).err
    assert info_of(server.out / "p1")["status"] == "stopped"


def test_a_second_tab_goes_on_and_the_first_is_told(browser, serve):
    with serve() as server:
        context = browser.new_context()
        first = opened(context, server)
        first.act(first.until_kind("pair"))
        waiting = first.until_kind("pair")
        second = opened(context, server)
        instructions = second.next_screen()
        assert "two options" in instructions["text"]
        first.act(waiting)
        first.message("another tab")
        second.act(instructions)
        second.finish()
    assert [row["decision"] for row in rows_of(server.out / "p1")] == list("123456")


def test_another_browser_waits_and_then_goes_on_by_itself(browser, serve):
    with serve() as server:
        first, second = opened(browser.new_context(), server), browser.new_page()
        first.act(first.until_kind("pair"))
        first.until_kind("pair")
        second.goto(server.link("p1"))
        second = Sitter(second)
        second.message("open in another browser")
        second.finish()
    assert [row["decision"] for row in rows_of(server.out / "p1")] == list("123456")


def test_the_quit_key_pauses_and_then_stops(browser, serve):
    with serve() as server:
        me = opened(browser, server)
        before = me.until_kind("pair")
        for expected in ("paused", "stopped"):
            me.page.keyboard.press("Escape")
            assert expected in me.next_screen(2 if expected == "stopped" else 60)["text"]
        wait_for(lambda: info_of(server.out / "p1")["status"] == "stopped", "the stop")
        me.page.reload()
        assert me.until_kind("pair")["cards"] == before["cards"]


def test_stopping_on_a_page_between_two_tries_of_a_quiz(browser, serve):
    with serve(QUIZ, PAIRS | {"repeats": 1}, text={"quiz_retry": "Once more"}) as server:
        me = opened(browser, server)
        me.quiz = "Green"
        me.until(lambda screen: "Once more" in screen["text"])
        me.page.keyboard.press("Escape")
        assert "paused" in me.next_screen()["text"]
        me.page.keyboard.press("Escape")
        me.message("You have stopped")
        me.page.reload()
        me.quiz = "Yellow"
        me.finish()
    assert info_of(server.out / "p1")["status"] == "complete"


def test_a_window_made_too_small_while_the_page_waits_is_still_told(browser, serve):
    with serve(QUIZ, PAIRS | {"repeats": 1}) as server:
        me = opened(browser, server)
        question = me.until_kind("question")
        me.page.context.set_offline(True)
        me.act(question)
        me.message("Saving")
        me.page.set_viewport_size({"width": 500, "height": 700})
        me.message("too small")
        me.page.context.set_offline(False)
        me.page.locator("#stage", has_text="two options").wait_for()
        assert "too small" in me.page.inner_text("#message")
        me.page.set_viewport_size({"width": 800, "height": 700})
        assert me.finish()["kind"] == "complete"


def test_keys_on_other_layouts_and_held_keys(browser, serve):
    menus = {"kind": "menu", "decisions": 3}
    with serve(PAIRS | {"repeats": 1}, menus, timing={"gap": 0.05, "ready": 0}) as server:
        me = opened(browser, server)
        pairs = [
            ("F", "KeyF"),
            ("а", "KeyF"),
            ("о", "KeyJ"),
            ("f", "KeyY"),
            ("j", "KeyC"),
            ("j", ""),
        ]
        for kind, keys in (
            ("pair", pairs),
            ("menu", [("é", "Digit2"), ("End", "Numpad1"), ("3", "")]),
        ):
            for key in keys:
                me.until_kind(kind)
                for ignored in (("j", "KeyJ", True), ("1", "Digit1", True), ("u", "KeyF", False)):
                    me.page.evaluate(KEY, ignored)
                me.page.evaluate(KEY, [*key, False])
        me.finish()
    assert [row["response"] for row in rows_of(server.out / "p1")] == list("ffjfjj213")


def test_a_response_time_ends_at_the_event_s_stamp_and_not_at_its_handling(browser, serve):
    late = """() => {
      const event = new KeyboardEvent("keydown", {key: "f", code: "KeyF"});
      while (performance.now() < event.timeStamp + 300);
      dispatchEvent(event);
      return event.timeStamp / 1000;
    }"""
    with serve() as server:
        me = opened(browser, server)
        me.until_kind("pair")
        stamp = me.page.evaluate(late)
        me.finish()
    row = rows_of(server.out / "p1")[0]
    assert float(row["onset"]) + float(row["rt"]) == pytest.approx(stamp, abs=2e-6)


def test_relative_sizes_and_right_to_left_text(browser, serve, tmp_path):
    for name, side in (("small", 700), ("large", 2100)):  # the second is reduced on its way
        Image.new("RGB", (side, side), "red").save(tmp_path / f"{name}.png")
    stimuli = [{"id": name, "image": f"{name}.png"} for name in ("small", "large")]
    keys = {"text": {"welcome": "F לחצו על המקש\n\nWelcome to you"}, "agent": None}
    with serve(stimuli=stimuli, display={"image_scale": "relative"}, **keys) as server:
        me = opened(browser, server)
        welcome = me.next_screen()
        directions = me.page.locator("article [dir]").evaluate_all(
            "all => all.map((one) => one.dir)"
        )
        me.act(welcome)
        me.until_kind("pair")
        small, large = sorted(one.bounding_box()["width"] for one in me.page.locator("img").all())
    assert directions == ["rtl", "ltr"]
    assert large / small == pytest.approx(3, abs=0.01)


def test_limits_and_the_mouse(browser, serve):
    blocks = [
        {"kind": "pairs", "alternatives": ["a", "b"], "respond_by": 0.2},
        {"kind": "menu", "decisions": 1, "deadline": 0.2, "answer_within": 0.2},
        {"kind": "rating", "scale": [-1, 1], "step": 0.25, "alternatives": ["a", "b"]},
    ]
    with serve(*blocks, timing={"gap": 0.05, "fixation": 0.1, "ready": 0}) as server:
        me = opened(browser, server)
        while (screen := me.next_screen())["kind"] != "question":
            if screen["kind"] == "notice":
                me.act(screen)
        line, confirm = me.page.locator(".line").bounding_box(), me.page.locator(".confirm")
        confirm.click()  # there is nothing to confirm yet
        me.page.mouse.click(line["x"] + line["width"] / 4, line["y"])
        me.page.keyboard.press("ArrowRight")
        confirm.click()
        me.until_kind("question")
        me.page.keyboard.type("0,3 ")  # no point of the scale
        me.page.keyboard.press("Backspace")
        me.page.keyboard.press("Backspace")
        me.page.keyboard.type("75\n")
        me.finish()
    *misses, clicked, typed = rows_of(server.out / "p1")
    assert [(row["outcome"], row["choice"]) for row in misses] == [("cut", "")] * 2 + [("", "")]
    assert all(float(row["gap"]) > 0.1 and float(row["on_screen"]) > 0.1 for row in misses)
    assert (float(clicked["rating"]), float(typed["rating"])) == (-0.25, 0.75)


def test_losing_the_focus_or_hiding_the_tab_restarts_the_decision(seat, serve, tmp_path):
    """Playwright pretends that a page always has the focus, so this uses real X events alone."""
    require(why_no_browser())

    def with_control(key):
        seat.key("Control_L", True)
        seat.tap(key)
        seat.key("Control_L", False)

    def restarts():
        return [row["event"] for row in rows_of(server.out / "p1")].count("restart")

    other = seat.root.create_window(0, 0, 2, 2, 0, 0)
    other.map()
    with serve() as server, on_the_screen(seat, server.link("p1"), tmp_path / "profile") as window:
        seat.turn_page()
        seat.turn_page()
        wait_for(seat.held_side, "a pair")
        focus(seat, other)
        wait_for(lambda: restarts() == 1, "the restart")
        focus(seat, window)
        seat.turn_page()
        wait_for(seat.held_side, "the pair again")
        with_control("t")
        wait_for(lambda: restarts() == 2, "the second restart")
        time.sleep(0.5)
        with_control("w")
        seat.turn_page()
        seat.answer("f")
        wait_for(lambda: len(rows_of(server.out / "p1")) == 3, "the answer")
    first, _, row = rows_of(server.out / "p1")[:3]
    assert (first["response"], row["timed_by"]) == ("focus", "browser")
    assert (row["decision"], row["attempt"], row["response"]) == ("1", "3", "f")


def test_with_equal_effort_a_click_starts_a_menu_and_no_key_answers_it(browser, serve):
    block = {"kind": "menu", "decisions": 1, "default": "a", "layout": "ring", "equal_effort": True}
    with serve(block) as server:
        me = opened(browser, server)
        (target,) = me.until(lambda screen: "square to begin" in screen["text"])["places"]
        me.page.keyboard.press("Space")
        me.page.mouse.click(target[0] + 100, target[1])
        assert me.next_screen(0.4)["kind"] == "message"  # nothing new has come
        me.page.mouse.click(*target)
        menu = me.next_screen()
        distances = [math.dist(target, place) for place in menu["places"]]
        assert max(distances) - min(distances) < 1
        for key in ("Space", "1"):
            me.page.keyboard.press(key)
        me.page.mouse.click(*menu["places"][menu["cards"].index("a")])
        me.finish()
    (row,) = rows_of(server.out / "p1")
    assert (row["choice"], row["default"], row["response"]) == ("a", "a", "mouse")
