"""The page's ways out, what it stores before consent, and what it says when its host fails."""

import re

import pytest

from tests.experiment.web.hosting import Server
from tests.experiment.web.jatos import jatos_with
from tests.experiment.web.sitter import Sitter
from tests.experiment.web.studies import fruit_study
from tests.xserver import wait_for

ENDINGS = ("complete", "withdrawn", "full", "unsuitable", "error")
ONLINE = {end: f"http://localhost:1/?id={{participant}}&cc={end}" for end in ENDINGS}
BLOCK_STORAGE = """for (const name of ["localStorage", "sessionStorage"])
  Object.defineProperty(window, name, { get() { throw new DOMException("", "SecurityError"); } })"""


def short_study(folder, **online):
    blocks = [{"kind": "pairs", "alternatives": ["fig", "lime"]}]
    return fruit_study(folder, blocks=blocks, online=ONLINE | online)


def opened(context, link):
    page = context.new_page()
    page.goto(link)
    return Sitter(page)


def way_out(me):
    link = me.page.locator("#exits a").get_attribute("href")
    assert link.endswith("cc=" + me.page.inner_text("#exits strong"))
    return link.removeprefix("http://localhost:1/?")


def ask_to_withdraw(me):
    me.page.get_by_role("button", name="Withdraw from the study").click()


def test_the_ways_out_of_a_served_study(browser, tmp_path):
    with Server(short_study(tmp_path, participants=1, one_browser=True), tmp_path / "data") as site:
        wait_for(lambda: any("preview=" in line for line in site.output), "the links")
        preview = re.search(r"http\S+preview=\w+", "".join(site.output))[0]
        assert "participant=test" not in "".join(site.output)
        context = browser.new_context()
        tester = opened(context, preview)
        tester.finish()
        assert "This is a preview" in tester.page.inner_text("#exits")
        assert list(site.out.glob("[!.]*")) == []

        me = opened(context, f"{preview}&PROLIFIC_PID=5f1a")
        consent = me.until(lambda screen: "Do you agree" in screen["text"])
        assert me.page.evaluate("localStorage.length") == 0
        me.act(consent)
        me.next_screen()
        ask_to_withdraw(me)
        me.page.keyboard.press("Space")  # on No, and it does not turn the page
        assert (me.page.locator("dialog").count(), me.next_screen(0.2)["kind"]) == (0, "message")
        assert "metrochoice device" in me.page.evaluate("Object.keys(localStorage)")
        me.page.keyboard.press("Space")
        me.until_kind("pair")
        assert me.page.locator("#exits").is_hidden()

        late = opened(context, site.link("late"))
        late.message("no free places")
        assert way_out(late) == "id=late&cc=full"
        late.page.set_viewport_size({"width": 400, "height": 700})
        late.page.reload()
        late.message("too small")
        assert way_out(late) == "id=late&cc=unsuitable"

        me.page.keyboard.press("Escape")
        ask_to_withdraw(me)
        for key in ("Tab", "Enter"):
            me.page.keyboard.press(key)
        for _ in range(2):
            me.message("You have withdrawn")
            assert way_out(me) == "id=5f1a&cc=withdrawn"
            me.page.reload()
        assert "withdrew" in (site.out / "5f1a" / "set-aside.txt").read_text(encoding="utf-8")

        context.add_init_script(BLOCK_STORAGE)
        guarded = opened(context, site.link("guarded"))
        guarded.until_kind("pair")
        guarded.page.reload()
        guarded.until_kind("pair")
        refusal = {"refused": "busy", "cause": "cannot_store"}
        guarded.page.route("**/api/records", lambda route: route.fulfill(status=503, json=refusal))
        guarded.page.keyboard.press("f")
        guarded.act(guarded.until_kind("pair"))
        guarded.message("cannot store anything")
        guarded.page.unroute("**/api/records")
        assert guarded.finish()["kind"] == "complete"


@pytest.fixture
def jatos(tmp_path, cli):
    cli("bundle", short_study(tmp_path, participants=2), "--out", "study.jzip", "--places", 9)
    with jatos_with(tmp_path / "study.jzip") as stand_in:
        yield stand_in


def test_coming_back_to_jatos_after_each_way_out(browser, jatos, tmp_path, cli):
    context = browser.new_context()
    early = opened(context, jatos.link("participant=early"))
    early.next_screen()
    assert early.page.evaluate("localStorage.length") == 0
    early.page.goto("about:blank")
    wait_for(lambda: jatos.batch["p1"]["state"] == "left", "the place to be freed")
    for _ in range(2):
        done = opened(context, jatos.link("participant=done"))
        done.finish()
        assert done.page.inner_text("#exits strong") == "complete"
        assert jatos.runs[-1]["ended"] == "true"

    me = opened(context, jatos.link("participant=me"))
    me.until(lambda screen: "two options" in screen["text"])
    ask_to_withdraw(me)
    me.page.get_by_role("button", name="Yes, withdraw").click()
    me.message("You have withdrawn")
    opened(context, jatos.link("participant=me")).message("You have withdrawn")
    said = cli("collect", tmp_path, jatos.export_archive(tmp_path / "results.zip")).out
    assert ("1 complete, 1 withdrawn" in said, "1 left before consent" in said) == (True, True)


def test_no_lasting_failure_leaves_a_page_loading(browser, jatos):
    for broken in ("websockets", "study.json", "pictures/"):
        files, page = jatos.files, browser.new_page()
        jatos.websockets = broken != "websockets"
        jatos.files = {name: one for name, one in files.items() if not name.startswith(broken)}
        jatos.batch.clear()
        page.clock.install()
        page.goto(jatos.link("participant=me"))

        def told(page=page):
            page.clock.fast_forward(21_000)
            return "has not loaded" in page.inner_text("#message")

        wait_for(told, f"a message about {broken}")
        me = Sitter(page)
        assert way_out(me).endswith("cc=error")
        jatos.files, jatos.websockets = files, True
        assert "Welcome" in me.next_screen()["text"]  # it was still trying
        page.close()
    del jatos.files["client/waiting.js"]
    page = opened(browser, jatos.link("participant=me")).page
    assert "has not loaded" not in page.inner_text("body")
    page.evaluate("document.getAnimations().forEach((one) => one.finish())")
    assert "has not loaded" in page.inner_text("body")
