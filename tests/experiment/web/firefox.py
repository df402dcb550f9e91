"""Firefox through WebDriver BiDi, with the few methods of a Playwright page that a sitter uses."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager
from itertools import count

from websockets.sync.client import connect

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
_KEYS = {"Space": " ", "Enter": "\ue007"}


class Page:
    def __init__(self, socket):
        self._socket, self._numbers = socket, count(1)
        self.keyboard = self.mouse = self
        self._call("session.new", capabilities={})
        self._context = self._call("browsingContext.getTree")["contexts"][0]["context"]

    def _call(self, method, **params):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (reply := json.loads(self._socket.recv(90))).get("id") != number:
            continue
        assert reply["type"] == "success", reply
        return reply["result"]

    def on(self, *_):
        """A page's errors show as a session that stops."""

    def goto(self, url):
        self._call("browsingContext.navigate", context=self._context, url=url, wait="complete")

    def evaluate(self, function, argument=None):
        expression = f"({function})({json.dumps(argument)}).then(JSON.stringify)"
        target = {"context": self._context}
        done = self._call(
            "script.evaluate", expression=expression, target=target, awaitPromise=True
        )
        return json.loads(done["result"]["value"])

    def _act(self, kind, actions):
        source = {"type": kind, "id": kind, "actions": actions}
        self._call("input.performActions", context=self._context, actions=[source])

    def type(self, text):
        self._act("key", [{"type": way, "value": k} for k in text for way in ("keyDown", "keyUp")])

    def press(self, key):
        self.type(_KEYS.get(key, key))

    def move(self, x, y):
        self._act("pointer", [{"type": "pointerMove", "x": round(x), "y": round(y)}])

    def click(self, x, y):
        self.move(x, y)
        self._act("pointer", [{"type": way, "button": 0} for way in ("pointerDown", "pointerUp")])


@contextmanager
def firefox(profile):
    """Under remote control, Firefox turns off its own updates and reports."""
    profile.mkdir()
    command = [FIREFOX, "--headless", "--profile", profile, "--remote-debugging-port", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        try:
            address = next(filter(None, (re.search(r"ws://\S+", line) for line in process.stderr)))
            with connect(f"{address[0]}/session", proxy=None) as socket:
                yield Page(socket)
        finally:
            process.terminate()
