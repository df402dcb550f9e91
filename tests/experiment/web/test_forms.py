"""Every kind of question in Chromium: by keys alone, by the mouse alone, and enlarged."""

from tests.conftest import require
from tests.experiment.forms import AGE, BEEN, BID, DIET, EVERY_QUESTION, HAND, HOME, SURE, form
from tests.experiment.web.hosting import Server
from tests.experiment.web.sitter import Sitter
from tests.experiment.web.test_twin import assert_same_screens
from tests.helpers import PAIRS, ROOT, info_of, rows_of, write_study

AXE = ROOT / "node_modules" / "axe-core" / "axe.min.js"
FAULTS = "async () => (await axe.run()).violations.map((one) => one.id + one.nodes[0].html)"
SAFARI_ENTER = """() => document.activeElement.dispatchEvent(
  new KeyboardEvent("keydown", {key: "Enter", keyCode: 229, bubbles: true}))"""
TOO_WIDE = """() => [...document.querySelectorAll(".question form *")].filter((one) => {
  const { left, right } = one.getBoundingClientRect();
  return left < 0 || right > innerWidth;
}).length"""


class Filler(Sitter):
    def __init__(self, context, link):
        super().__init__(context.new_page())
        self.page.goto(link)

    def asked(self, words):
        assert words in self.until_kind("question")["text"]

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def told(self, words):
        self.page.locator(".told", has_text=words).wait_for(timeout=10_000)
        self.check()

    def check(self):
        assert self.page.evaluate(TOO_WIDE) == 0
        require(None if AXE.exists() else "the check of accessibility needs `npm install`")
        if not self.page.evaluate("window.axe !== undefined"):
            self.page.evaluate(AXE.read_text("utf-8"))
        assert self.page.evaluate(FAULTS) == []

    def click(self, *words):
        for one in words:
            self.page.get_by_text(one, exact=True).click()

    def confirm(self):
        self.page.get_by_role("button", name="Click here").click()


def logged(folder):
    rows = (row for row in rows_of(folder) if row["event"] != "restart")
    return [(row["answer"] or row["rating"], row["typed"]) for row in rows]


def by_keys(me):
    keyboard = me.page.keyboard
    me.asked("Age?")
    keyboard.type("1 1/2\n")
    me.told("one number in digits")
    me.keys("Control+a")
    keyboard.type("421\n")
    me.told("from 0 to 120")
    me.keys("Control+a")
    keyboard.insert_text("４２")
    me.page.evaluate(SAFARI_ENTER)
    keyboard.insert_text("．５")
    me.keys("Enter")
    me.asked("avoid")
    me.keys("1", "2", "4")
    me.told("no more than 2")
    me.keys("ArrowUp", "ArrowUp", "Space", "Enter")
    me.told("what you mean")
    me.keys("ArrowDown", "ArrowDown")
    keyboard.type("2 eggs")
    me.keys("Escape")
    me.asked("avoid")
    me.keys("Enter")
    me.asked("Home?")
    keyboard.type("cote d")
    me.keys("ArrowDown")
    me.told("Selected: Côte d'Ivoire")
    me.keys("Enter")
    me.asked("Been to?")
    keyboard.type("united")
    me.keys("ArrowDown", "ArrowDown", "Space", "Shift+Tab", "Space", "Enter")
    me.asked("Hand?")
    me.keys("2", "Backspace", "Space")
    me.asked("How sure?")
    me.keys("j", "ArrowRight")
    me.check()
    keyboard.insert_text("۸۳")
    me.keys("Space")
    me.asked("Why?")
    keyboard.insert_text("a\n" + "b" * 499)
    me.keys("Enter")
    me.told("501 characters")
    me.keys("Backspace", "Tab", "Enter")
    me.asked("How much")
    keyboard.type("1 ")
    me.told("again to confirm 1.0")
    keyboard.type("1/2\n")
    me.told("one number in digits")
    me.keys("Control+a")
    keyboard.type("1,5 ")
    me.asked("How much")
    keyboard.type("2  ")


def by_mouse(me):
    me.asked("avoid")
    me.confirm()
    me.told("Please give an answer")
    me.click("Milk", "Nuts", "Nuts", "Meat")
    me.confirm()
    me.asked("Home?")
    me.click("Place 150")
    me.told("Selected: Place 150")
    me.confirm()
    me.asked("Been to?")
    me.click("Place 199", "Åland")
    me.confirm()
    me.asked("Hand?")
    me.click("R")
    me.check()
    me.click("Clear")
    me.confirm()
    me.asked("How sure?")
    line, mouse = me.page.locator(".line").bounding_box(), me.page.mouse
    mouse.move(line["x"] + 0.22 * line["width"], line["y"])
    mouse.down()
    mouse.move(line["x"] + 0.83 * line["width"], line["y"] - 60)
    mouse.up()
    mouse.move(line["x"], line["y"])
    me.check()
    me.confirm()
    me.asked("How sure?")
    me.click("Somewhat")
    me.confirm()


def test_keys_alone_and_a_screening_question(browser, tmp_path):
    study = write_study(tmp_path, blocks=[EVERY_QUESTION, BID], timing={"gap": 0.05})
    with Server(study, tmp_path / "data") as server:
        me = Filler(browser, server.link("p1"))
        by_keys(me)
        assert me.finish()["kind"] == "complete"
        young = Filler(browser, server.link("p2"))
        young.asked("Age?")
        young.page.keyboard.type("17\n")
        assert "different group" in young.until_kind("screened_out")["text"]
    assert logged(server.out / "p1") == [
        ("42.5", "４２．５"),
        ("Meat|Something else", "2 eggs"),
        ("Côte d'Ivoire", ""),
        ("United Kingdom|United States", ""),
        ("", ""),
        ("83", "۸۳"),
        ("a " + "b" * 498, ""),
        ("1.500000", "1,5"),
        ("2.000000", "2"),
    ]
    assert info_of(server.out / "p2")["status"] == "screened_out"
    assert [row["passed"] for row in rows_of(server.out / "p2")] == ["0"]


def test_the_mouse_alone_at_twice_the_size(browser, tmp_path):
    blocks = [form(DIET, HOME, BEEN, HAND, SURE, SURE | {"name": "again"})]
    study = write_study(
        tmp_path, blocks=blocks, timing={"gap": 0.05}, online={"min_window": [200, 200]}
    )
    zoomed = browser.new_context(viewport={"width": 640, "height": 300}, device_scale_factor=2)
    with Server(study, tmp_path / "data") as server:
        me = Filler(zoomed, server.link("p1"))
        by_mouse(me)
        me.finish()
    answers = ["Meat|Milk", "Place 150", "Åland|Place 199", "", "83", "50"]
    assert logged(server.out / "p1") == [(answer, "") for answer in answers]


def test_both_timelines_screen_out_the_same_people(tmp_path):
    diet = DIET | {"other": None, "eligible": ["Meat"]}
    blocks = [form(SURE | {"eligible_range": [20, 100]}, diet, AGE | {"range": [18, 99]}), PAIRS]
    rows = assert_same_screens(write_study(tmp_path, blocks=blocks), seeds=range(24), faults=0.05)
    verdicts = {(row["question"], row["passed"]) for row in rows if row["event"] == "answer"}
    assert verdicts == {("sure", "0"), ("sure", "1"), ("diet", "0"), ("diet", "1"), ("age", "1")}


def test_a_click_on_the_label_of_a_key_chooses_its_place(browser, tmp_path):
    study = write_study(tmp_path, blocks=[{"kind": "menu", "decisions": 1}], timing={"ready": 0})
    with Server(study, tmp_path / "data") as server:
        me = Filler(browser, server.link("p1"))
        assert len(me.until_kind("menu")["places"]) == 3
        me.click("2")
        me.finish()
    assert [(row["place"], row["response"]) for row in rows_of(server.out / "p1")] == [
        ("2", "mouse")
    ]
