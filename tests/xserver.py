"""A private X server, and a participant who looks at its pixels and presses its keys."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.util import find_spec

from PIL import Image, ImageColor

from metrochoice.experiment.window.cards import PAPER
from metrochoice.experiment.window.scene import HELD, TRACK
from tests.run import WINDOW_PACKAGES

COMMAND = [sys.executable, "-m", "metrochoice.cli"]


def why_no_window():
    if not (find_spec("psychopy") and find_spec("Xlib")):
        return "window tests need PsychoPy, on Linux with Python 3.11 or 3.12"
    return (
        None
        if shutil.which("Xvfb")
        else "window tests need these packages: " + " ".join(WINDOW_PACKAGES)
    )


@contextmanager
def x_server(size=(1024, 768)):
    options = ["-screen", "0", f"{size[0]}x{size[1]}x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(
        ["Xvfb", "-displayfd", "1", *options], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        try:
            seat = Seat(f":{int(server.stdout.readline())}", size, server.pid)
            yield seat
            seat.connection.close()
        finally:
            server.terminate()


def wait_for(condition, what, seconds=90):
    end = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < end, f"gave up waiting for {what}"
        time.sleep(0.003)
    return result


class Seat:
    """Expects a full-screen window."""

    def __init__(self, name, size, server_pid):
        from Xlib import display

        self.name, self.size, self.server_pid = name, size, server_pid
        self.connection = display.Display(name)
        self.root = self.connection.screen().root

    @contextmanager
    def launch(self, *arguments, command=COMMAND, **options):
        with subprocess.Popen(
            [*command, *map(str, arguments)],
            env=os.environ | {"DISPLAY": self.name},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            # A shell's background jobs ignore Ctrl-C, and their children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
            **options,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def _send(self, kind, detail=0, **where):
        from Xlib import X
        from Xlib.ext import xtest

        xtest.fake_input(self.connection, getattr(X, kind), detail, **where)
        sent = time.monotonic()  # the request is queued, and leaves with the next call
        self.connection.sync()
        return sent

    def key(self, name, down):
        """`name` is a keysym on a US keyboard, whatever the layout is now."""
        from Xlib import XK

        code = self.connection.keysym_to_keycode(XK.string_to_keysym(name))
        return self._send("KeyPress" if down else "KeyRelease", code)

    def set_layout(self, *options):
        subprocess.run(["setxkbmap", "-display", self.name, *options], check=True)

    @contextmanager
    def another_window_focused(self):
        """Yield a function that counts the keys which have reached the other window."""
        from Xlib import X

        ours = max(self.root.query_tree().children, key=lambda one: one.get_geometry().width)
        other = self.root.create_window(
            0, 0, 20, 20, 0, X.CopyFromParent, event_mask=X.KeyPressMask
        )
        other.map()
        other.set_input_focus(X.RevertToPointerRoot, X.CurrentTime)
        self.connection.sync()

        def typed():
            self.connection.sync()
            events = [self.connection.next_event() for _ in range(self.connection.pending_events())]
            return sum(event.type == X.KeyPress for event in events)

        yield typed
        ours.set_input_focus(X.RevertToPointerRoot, X.CurrentTime)
        other.destroy()
        self.connection.sync()

    def tap(self, name, seconds=0.005):
        self.key(name, True)
        time.sleep(seconds)
        self.key(name, False)

    def click(self, x, y, button=1):
        self._send("MotionNotify", x=x, y=y)
        self._send("ButtonPress", button)
        self._send("ButtonRelease", button)

    def drag(self, start, end):
        self.point_at(*start)
        self._send("ButtonPress", 1)
        self.point_at(*end)
        self._send("ButtonRelease", 1)

    def pixel(self, x, y):
        """The pixel at a point in the painter's units."""
        return round(self.size[0] / 2 + x * self.size[1]), round(self.size[1] * (0.5 - y))

    def point_at(self, x, y):
        left, top = self.pixel(x, y)
        self._send("MotionNotify", x=left, y=top)

    def shows(self, colour, x, y):
        return self.grab(*self.pixel(x, y), (1, 1)).getpixel((0, 0)) == ImageColor.getrgb(colour)

    def close_window(self):
        from Xlib.protocol import event

        atom = self.connection.intern_atom
        for window in self.root.query_tree().children:
            data = 32, [atom("WM_DELETE_WINDOW"), 0, 0, 0, 0]
            window.send_event(
                event.ClientMessage(window=window, client_type=atom("WM_PROTOCOLS"), data=data)
            )
        self.connection.sync()

    def grab(self, left=0, top=0, size=None):
        from Xlib import X

        size = size or self.size
        raw = self.root.get_image(left, top, *size, X.ZPixmap, 0xFFFFFFFF)
        return Image.frombytes("RGB", size, raw.data, "raw", "BGRX")

    def _row(self, y):
        """The colours across the screen, at a height in the painter's units."""
        strip = self.grab(0, round(self.size[1] * (0.5 - y)), (self.size[0], 1))
        return [strip.getpixel((x, 0)) for x in range(0, self.size[0], 2)]

    def held_side(self):
        """The side of the yellow frame's heading, if a pair is showing."""
        row, yellow = self._row(0.283), ImageColor.getrgb(HELD)
        if row.count(yellow) < len(row) / 5:
            return None
        return "left" if row.index(yellow) < len(row) / 2 else "right"

    def shows_prompt(self):
        """A browser's prompt is in a footer, which may stand on the bar that offers withdrawal."""
        heights = -0.405, *(pixels / self.size[1] - 0.5 for pixels in (30, 66))
        return any(red > 150 and blue < 100 for y in heights for red, _, blue in self._row(y))

    def shows_cards(self):
        return self._row(0.08).count(ImageColor.getrgb(PAPER)) > self.size[0] / 5

    def shows_places(self):
        return self._row(0.08).count(ImageColor.getrgb(TRACK)) > self.size[0] / 5

    def turn_page(self, key="space"):
        wait_for(self.shows_prompt, "a page of text")
        before = self.grab()
        time.sleep(0.05)
        self.tap(key)
        wait_for(lambda: self.grab() != before, "the page to go")
        time.sleep(0.05)

    def answer(self, key, delay=0.05):
        """Answer the next pair, and return the side on which the incumbent was seen."""
        side = wait_for(self.held_side, "a pair")
        time.sleep(delay)
        self.tap(key)
        wait_for(lambda: not self.held_side(), "the pair to go")
        return side
