"""Sessions in Chromium, with a fault at random moments. Any loss fails an assertion."""

import json
import random
from collections import Counter
from contextlib import suppress
from itertools import cycle

from tests.experiment.web.sitter import ENDINGS, Sitter
from tests.helpers import info_of, rows_of

FAULTS = (
    "reload",
    "killed server",
    "offline spell",
    "repeated upload",
    "lost reply",
    "new browser",
)


def lose_the_reply(route):
    from playwright.sync_api import Error

    with suppress(Error):  # the next fault may have taken the server, or the page
        route.fetch()
    with suppress(Error):
        route.abort()


class Ordeal:
    """Watches what the server acknowledges, and what the participant answers."""

    def __init__(self, browser, server, seed):
        self.browser, self.server, self.rng = browser, server, random.Random(seed)
        self.done, self.acknowledged = Counter(), 0
        self._kinds = cycle(self.rng.sample(FAULTS, len(FAULTS)))

    def _open(self):
        self.page = self.browser.new_context().new_page()
        self.page.on("response", self._note)
        self.page.goto(self.server.link(self.who))
        self.me = Sitter(self.page, self.rng.random())

    def _note(self, response):
        if response.url.endswith("api/records") and response.status == 200:
            sent = response.request.post_data_json
            self._stored |= dict(enumerate(sent["records"], start=sent["first"]))
            self._uploads.append(sent)

    def _restore(self):
        self.page.context.set_offline(False)
        if self.server.process.poll() is not None:
            self.server.start()
        self._spell = 0

    def _strike(self, kind):
        """Return whether the screen that was showing is gone."""
        self.done[kind] += 1
        if kind in ("reload", "new browser"):
            self._restore()
            if kind == "reload":
                self.page.reload()
            else:
                self.page.context.close()
                self._open()
            return True
        if kind == "repeated upload" and self._uploads:
            self._restore()
            again = self.rng.choice(self._uploads)
            reply = self.page.request.post(f"{self.server.address}/api/records", data=again)
            assert reply.status in (200, 409)
        elif kind == "lost reply":
            self._restore()
            self.page.route("**/api/records", lose_the_reply, times=1)
        elif kind != "repeated upload":
            self._spell = self.rng.randint(1, 6)
            self.page.context.set_offline(kind == "offline spell")
            if kind == "killed server" and self.server.process.poll() is None:
                self.server.kill()
                self._check_journal()
        return False

    def _check_journal(self):
        lines = (self.server.out / self.who / "records.jsonl").read_bytes().split(b"\n")[1:]
        assert {k: json.loads(lines[k]) for k in self._stored} == self._stored

    def sit(self, who, faults, decisions):
        """Sit a session with so many faults. `decisions` is how many it has, at least."""
        self.who, self._stored, self._uploads, self._spell = who, {}, [], 0
        moments, count = set(self.rng.sample(range(4, decisions), faults)), 0
        self._open()
        while (screen := self.me.next_screen(1 if self._spell else 60))["kind"] not in ENDINGS:
            assert self._spell or screen["kind"] != "message", screen["text"]
            count += screen["kind"] != "message"
            if self._spell == 1 or screen["kind"] == "message":
                self._restore()
            self._spell = max(0, self._spell - 1)
            struck = count in moments and (moments.remove(count) or self._strike(next(self._kinds)))
            if not struck and screen["kind"] != "message":
                self.me.act(screen)
        self.page.context.close()
        self._check_journal()
        self.acknowledged += len(self._stored)
        return self._check_log(self.server.out / who)

    def _check_log(self, folder):
        rows = rows_of(folder)
        steps = ("restart", "change", "reveal")
        ends = Counter(
            (row["block"], row["kind"], row["decision"])
            for row in rows
            if row["event"] not in steps and (row["kind"], row["event"]) != ("chain", "comparison")
        )
        assert (info_of(folder)["status"], set(ends.values())) == ("complete", {1})
        assert [int(row["row"]) for row in rows] == list(range(1, len(rows) + 1))
        return len(ends)
