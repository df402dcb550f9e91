"""Chromium on a private X server, with nothing driving it but real keys."""

import os
import subprocess
from contextlib import contextmanager

from tests.experiment.web.sitter import QUIET
from tests.xserver import wait_for


def _window(seat):
    from Xlib import X, error

    for window in seat.root.query_tree().children:
        try:
            showing = window.get_attributes().map_state == X.IsViewable
            if showing and window.get_geometry().width > seat.size[0] / 2:
                return window
        except error.XError:
            continue
    return None


def focus(seat, window):
    from Xlib import X

    window.set_input_focus(X.RevertToParent, X.CurrentTime)
    seat.connection.sync()


@contextmanager
def on_the_screen(seat, address, profile):
    """Fill the screen with a page, give it the focus, and yield its window."""
    options = [
        "--kiosk",
        "--test-type",
        "--no-first-run",
        "--disable-sync",
        "--disable-gpu",
        *QUIET,
    ]
    options += [f"--user-data-dir={profile}", "--window-position=0,0"]
    options += ["--window-size={},{}".format(*seat.size)] + ["--no-sandbox"] * (os.geteuid() == 0)
    with subprocess.Popen(
        ["chromium", *options, address],
        env=os.environ | {"DISPLAY": seat.name},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            window = wait_for(lambda: _window(seat), "the browser's window")
            focus(seat, window)
            yield window
        finally:
            process.terminate()
