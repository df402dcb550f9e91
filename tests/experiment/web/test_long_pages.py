"""Pages in Chromium: reading a long form, its buttons, and what axe-core makes of every page."""

import os
from pathlib import Path

import pytest

from metrochoice.config import load_study
from metrochoice.experiment.web.preview import write_browser_preview
from tests.conftest import require
from tests.experiment.web.hosting import Server
from tests.experiment.web.sitter import Sitter
from tests.helpers import FORM, LIKING, ROOT, info_of, rows_of
from tests.long_pages import BLOCKS, long_study

AXE = ROOT / "node_modules" / "axe-core" / "axe.min.js"
SCREENS = {
    "short": {"viewport": {"width": 1280, "height": 600}},
    "zoomed": {"viewport": {"width": 640, "height": 300}, "device_scale_factor": 2},
    "tablet": {"viewport": {"width": 768, "height": 1024}, "has_touch": True, "is_mobile": True},
}
# The words that are wholly in view, by their numbers, and the smallest type on the page.
IN_VIEW = """() => {
  const frame = document.querySelector(".scroller").getBoundingClientRect();
  const walker = document.createTreeWalker(document.querySelector(".body"), NodeFilter.SHOW_TEXT);
  const seen = [];
  let count = 0;
  for (let node; (node = walker.nextNode()); )
    for (const word of node.data.matchAll(/\\S+/g)) {
      const range = new Range();
      range.setStart(node, word.index);
      range.setEnd(node, word.index + word[0].length);
      const { top, bottom, left, right } = range.getBoundingClientRect();
      if (top >= frame.top && bottom <= frame.bottom && left >= 0 && right <= innerWidth)
        seen.push(count);
      count += 1;
    }
  const sizes = [...document.querySelectorAll(".page *:not(input)")].map((one) =>
    parseFloat(getComputedStyle(one).fontSize));
  return { seen, count, least: Math.min(...sizes) };
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    path = long_study(folder, blocks=[*BLOCKS, LIKING, FORM], online={"touchscreens": True})
    with Server(path, folder / "data") as started:
        yield started


def photograph(page, name):
    if folder := os.environ.get("METROCHOICE_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")


def press(page, name):
    page.get_by_role("button", name=name).last.click()


def at_consent(browser, server, who, **screen):
    page = browser.new_context(**screen).new_page()
    page.goto(server.link(who))
    if screen.get("has_touch"):
        page.get_by_text("Tap to go on").tap()
    for words in ("First page", "Second page"):
        page.get_by_text(words).wait_for()
        press(page, "Next")
    page.get_by_role("heading", name="Consent to take part").wait_for()
    return page


@pytest.mark.parametrize("screen", SCREENS)
def test_every_word_of_a_long_form_comes_into_view_before_it_can_be_agreed_to(
    browser, server, screen
):
    page, seen = at_consent(browser, server, screen, **SCREENS[screen]), set()
    photograph(page, f"{screen}-start")
    while True:
        view = page.evaluate(IN_VIEW)
        seen |= set(view["seen"])
        assert view["least"] >= 16
        if not page.locator(".more").is_visible():
            break
        page.keyboard.press("y")
    photograph(page, f"{screen}-end")
    assert view["count"] > 1500
    assert seen == set(range(view["count"]))
    page.keyboard.press("y")
    assert "tick every statement" in page.inner_text(".controls")


def test_the_mouse_ticks_keeps_a_copy_and_rereads(browser, server):
    page = at_consent(browser, server, "mouse")
    assert "<b>Raw</b>" in page.inner_text("article")
    assert page.get_by_role("img", name="A red disc").evaluate("one => one.width") == 400
    press(page, "I decline")
    assert "end the study?" in page.inner_text(".controls")
    photograph(page, "declining")
    press(page, "Back")
    page.get_by_text("I am 18").click()
    page.get_by_text("contact me").click()
    with page.expect_download() as download:
        press(page, "Save a copy")
    copy = download.value.path().read_text(encoding="utf-8")
    assert all(one in copy for one in ("last words", "☐ You may share", "☑ I am 18", "data:image"))
    press(page, "I agree")
    page.get_by_text("Part 1 of 4").wait_for()
    press(page, "Full screen")
    page.wait_for_function("() => document.fullscreenElement")
    press(page, "Next")
    page.get_by_text("The frame is…").wait_for()
    photograph(page, "quiz")
    press(page, "Read the instructions again")
    page.get_by_text("The frame is yellow.").wait_for()
    Sitter(page).finish()
    assert page.get_by_text("That is the end").is_visible()
    form = info_of(server.out / "mouse")["consent_form"]
    assert [one["ticked"] for one in form["statements"]] == [True, False, True]
    assert rows_of(server.out / "mouse")[0]["response"] == "reread"


def test_the_keyboard_goes_back_and_ticks(browser, server):
    page = browser.new_page()
    page.goto(server.link("keys"))
    for words, key in [("First", "Space"), ("Second", "Backspace"), ("First", "Space")]:
        page.get_by_text(f"{words} page").wait_for()
        page.keyboard.press(key)
    page.get_by_text("Second page").wait_for()
    page.keyboard.press("Space")
    page.get_by_text("privacy notice").wait_for()
    page.keyboard.press("n")
    page.keyboard.press("Space")  # on Back, which has the focus
    while page.evaluate("document.activeElement.type") != "checkbox":
        page.keyboard.press("Tab")
    page.keyboard.press("Space")
    while page.evaluate("document.activeElement.textContent") != "I agree":
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.get_by_text("The frame is yellow.").wait_for()
    Sitter(page).until(lambda screen: "The frame is…" in screen["text"])
    page.keyboard.press("Backspace")
    page.get_by_text("The frame is yellow.").wait_for()


def test_axe_finds_no_serious_fault_on_any_page_or_form(browser, server):
    require(None if AXE.is_file() else "the test of accessibility needs axe-core: npm install")
    page, faults, checked = browser.new_page(), [], []

    def audit(screen):
        if screen["kind"] in ("menu", "pair"):
            return
        if not page.evaluate("'axe' in window"):
            page.evaluate(AXE.read_text(encoding="utf-8"))
        found = page.evaluate(
            "axe.run({resultTypes: ['violations']}).then((all) => all.violations)"
        )
        grave = (one for one in found if one["impact"] in ("serious", "critical"))
        faults.extend((screen["text"][:40], one["id"], one["nodes"][0]["html"]) for one in grave)
        checked.append(screen["text"])
        photograph(page, f"audit-{len(checked):02d}")
        if "1 of 2 done" in screen["text"]:
            press(page, "Withdraw")
            audit({"kind": "dialog", "text": "withdrawing"})
            page.locator("dialog button").first.click()
        if "I am 18" in screen["text"]:
            press(page, "I decline")
            audit({"kind": "notice", "text": "declining"})
            press(page, "Back")
            page.get_by_text("I am 18").click()
            page.locator(".scroller").focus()
            screen["text"] = page.inner_text("#stage")

    page.goto(server.link("axe"))
    audit(Sitter(page).finish(audit))
    page.goto(server.address)
    Sitter(page).message("no valid")
    audit({"kind": "message", "text": "no ID"})
    assert not faults
    wanted = "last words", "The frame is…", "1 of 2 done", "Age?", "drawn for payment", "Thank you"
    assert all(any(words in text for text in checked) for words in wanted)


def test_the_preview_shows_the_pages_with_no_server(browser, tmp_path):
    page = browser.new_page()
    page.goto(write_browser_preview(load_study(long_study(tmp_path)), tmp_path).as_uri())
    me = Sitter(page)
    me.until(lambda screen: "Consent to take part" in screen["text"])
    assert page.get_by_role("img", name="A red disc").evaluate("one => one.width") == 400
    page.get_by_text("I am 18").click()
    press(page, "I agree")
    me.until(lambda screen: "You have 30 seconds for each decision" in screen["text"])
    me.act({"kind": "notice", "text": "Space to go on"})
    me.until(lambda screen: "What this was about" in screen["text"])
