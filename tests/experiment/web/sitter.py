"""A participant in Chromium, who reads the page and presses the keys that it names."""

import random
import re
import shutil
import time
from contextlib import contextmanager

QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
# Resolves once the stage shows something new that has not been acted on, or a message covers it.
NEXT_SCREEN = """(patience) => new Promise((resolve) => {
  const end = performance.now() + patience;
  const look = () => {
    const [stage, message] = ["stage", "message"].map((id) => document.getElementById(id));
    const first = stage?.firstElementChild;
    if (first && !first.seen && message.hidden && stage.innerText.trim()) {
      first.seen = true;
      const places = [...stage.querySelectorAll("[data-place]:not(.text)")].map((one) => {
        const { x, y, width, height } = one.getBoundingClientRect();
        return [x + width / 2, y + height / 2];
      });
      const cards = [...stage.querySelectorAll("[data-card]")].map((one) => one.innerText.trim());
      resolve({ kind: stage.dataset.screen, text: stage.innerText, places, cards });
    } else if (performance.now() > end) {
      resolve({ kind: "message", text: message?.innerText ?? "" });
    } else setTimeout(look, 5);
  };
  look();
})"""
TWO_FRAMES = "() => new Promise((go) => requestAnimationFrame(() => requestAnimationFrame(go)))"
ENDINGS = ("complete", "declined", "failed", "screened_out")


def why_no_browser():
    return None if shutil.which("chromium") else "the browser's tests need Chromium"


@contextmanager
def chromium(**options):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        arguments = [*QUIET, *options.pop("args", ())]
        path = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=path, args=arguments, **options)
        try:
            yield browser
        finally:
            browser.close()


class Sitter:
    """`seen` holds each screen acted on, with the key pressed. `errors` are the page's own."""

    def __init__(self, page, seed=0, consent="y", quiz="Yellow"):
        self.page, self.rng, self.consent, self.quiz = page, random.Random(seed), consent, quiz
        self.seen, self.errors = [], []
        page.on("pageerror", self._note_error)

    def _note_error(self, error):
        self.errors.append(error)

    def next_screen(self, seconds=60):
        screen = self.page.evaluate(NEXT_SCREEN, 1000 * seconds)
        assert not self.errors, self.errors
        return screen

    def until(self, wanted, watch=lambda screen: None):
        """Answer up to the first screen that is wanted, and return it unanswered."""
        while not wanted(screen := self.next_screen()):
            assert screen["kind"] != "message", screen["text"]
            watch(screen)
            self.act(screen)
        return screen

    def until_kind(self, kind):
        return self.until(lambda screen: screen["kind"] == kind)

    def finish(self, watch=lambda screen: None):
        """Answer up to the last page, and return it."""
        return self.until(lambda s: s["kind"] in ENDINGS and "to go on" not in s["text"], watch)

    def message(self, words):
        self.page.locator("#message", has_text=words).wait_for(timeout=60_000)

    def act(self, screen):
        answer = getattr(self, f"_{screen['kind']}", self._notice)
        self.seen.append(screen | {"key": answer(screen, screen["text"])})

    def _press(self, key):
        self.page.keyboard.press(key)
        return key

    def _notice(self, screen, text):
        while "Read on" in text:
            self._press("Space")
            text = self.page.inner_text("#stage")
        if "to agree" in text:
            if self.consent == "n":
                self._press("n")  # declining asks once more
            return self._press(self.consent)
        named = re.findall(r"(\w+) to (?:go on|finish)", text)
        return self._press(named[-1]) if named else None

    def _pair(self, screen, text):
        if "Choose this one" in screen["cards"]:
            return self._press("fj"[screen["cards"].index("Choose this one")])
        time.sleep(0.25 * ("Time left" in text))  # or a chain would have hundreds of steps
        return self._press(self.rng.choice("fj"))

    def _menu(self, screen, text):
        if "Look, and decide" in text:
            return None
        if screen["cards"] or re.search(r"^1$", text, re.M):
            return self._press(str(self.rng.randrange(len(screen["places"])) + 1))
        for place in screen["places"][:2]:
            self.page.mouse.move(*place)
            self.page.evaluate(TWO_FRAMES)
            time.sleep(0.15)
        self.page.mouse.click(*screen["places"][1])
        return "mouse"

    def _question(self, screen, text):
        lines = text.splitlines()
        if "Type your answer" in text:
            entry = "33" if "A number" in text else "=1+1, «ça» <b>"
        elif self.quiz in lines:
            entry = lines[lines.index(self.quiz) - 1]
        else:
            entry = "2" if "Hand?" in text else str(self.rng.randrange(1, 8))
        self.page.keyboard.type(entry)
        self._press("Enter" if "Type your answer" in text else "Space")
        return entry
