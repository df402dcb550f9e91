"""Opening the window and the lab's devices. PsychoPy is imported only then."""

import gc
import importlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from metrochoice.config.errors import InputError, StudyError
from metrochoice.config.log_columns import SESSION_FILE
from metrochoice.config.schema.devices import Devices
from metrochoice.config.study import Study
from metrochoice.experiment.devices.eye_tracker import EyeTracker
from metrochoice.experiment.devices.keyboard.timing import load_driver
from metrochoice.experiment.devices.lab import open_lab
from metrochoice.experiment.window.desktop import (
    has_screen,
    limit_wait_for_refresh,
    use_real_pixels,
    wait_after_swap,
)
from metrochoice.experiment.window.display import Display
from metrochoice.experiment.window.fonts import start_qt
from metrochoice.experiment.window.inputs import Inputs
from metrochoice.experiment.window.scene import BACKGROUND

_WINDOWED = 960, 720
_PILOT_INSTEAD = "Without one, `metrochoice pilot` runs simulated participants."


def require_display() -> None:
    """Say in one line why no window can open, where that is known without the slow import."""
    if sys.platform not in ("win32", "darwin") and not os.environ.get("DISPLAY"):
        raise InputError(f"There is no display to open a window on. {_PILOT_INSTEAD}")
    if find_spec("psychopy") is None:
        raise InputError(
            "A window needs PsychoPy, which needs Python 3.11 or 3.12: install Metrochoice "
            f"there. {_PILOT_INSTEAD}"
        )


@contextmanager
def _no_window() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each windowing library fails in its own way
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"No window could open on the display ({reason}). {_PILOT_INSTEAD}"
        ) from None


def import_psychopy() -> None:
    """Do the slow imports, in the order that they need, while there is no window to freeze."""
    # With no graphics driver, Mesa draws on every core, and keys are stamped late. Keep one free.
    os.environ.setdefault("LP_NUM_THREADS", str((os.cpu_count() or 1) - 1))
    use_real_pixels()
    start_qt()
    load_driver()
    with _no_window():
        from psychopy import logging

        logging.console.setLevel(logging.ERROR)
        importlib.import_module("psychopy.visual.image")
        if sys.platform == "darwin":
            backends = importlib.import_module("psychopy.visual.backends.pygletbackend")
            limit_wait_for_refresh(backends.PygletBackend)
    with suppress(Exception):  # it is tried again later, and then reported
        importlib.import_module("psychopy.hardware.keyboard")


def _close(window: Any) -> None:
    with suppress(Exception):  # the display may be gone, and the data are already safe
        window.close()


def _screen(wanted: int, fault: Callable[[str], None] | None) -> int:
    """Refuse a screen that is not there, or tell `fault` and take the first."""
    if not wanted or has_screen(wanted):
        return wanted
    absent = f"this computer has no screen {wanted} (the first is 0)"
    if fault is None:
        cure = "Connect it and extend the desktop to it, or lower this number."
        raise StudyError(("display", "screen"), f"{absent}. {cure}")
    fault(f"The window opened on screen 0, as {absent}.")
    return 0


@contextmanager
def open_display(
    study: Study, devices: Devices, fault: Callable[[str], None], folder: Path, *, windowed: bool
) -> Iterator[Display]:
    """Open a window, and close it without `core.quit`, which would end the process.

    `fault` hears of what goes wrong without stopping anything, perhaps from another thread. An eye
    tracker's files go to `folder`.
    """
    if windowed and devices.eye_tracker:
        raise InputError("An eye tracker is calibrated to the whole screen. Leave out --windowed.")
    import_psychopy()
    from psychopy import clock, visual

    with ExitStack() as held:
        timer = clock.Clock()
        with study.located():
            # A session under way must be able to finish, and its study cannot be changed.
            lenient = windowed or (folder / SESSION_FILE).exists()
            screen = _screen(study.spec.display.screen, fault if lenient else None)
            tracker = None
            if devices.eye_tracker:
                tracker = EyeTracker(devices.eye_tracker, screen, folder, timer, fault)
                held.callback(tracker.close)
            more = [tracker] if tracker else []
            lab = held.enter_context(open_lab(devices, timer.getTime, fault, more))
        with _no_window():
            window = visual.Window(
                _WINDOWED,
                fullscr=not windowed,
                screen=screen,
                units="height",
                color=BACKGROUND,
                colorSpace="hex",
                winType="pyglet",
                title="Metrochoice",
                checkTiming=False,
                autoLog=False,
            )
        held.callback(_close, window)
        wait_after_swap(window.winHandle)
        inputs = Inputs(window.winHandle, study.spec, timer, lab.buttons, fault)
        display = Display(window, timer, inputs, lab.markers)
        display.tracker = tracker
        display.show_mouse(False)
        gc.freeze()  # a full collection over all that PsychoPy imports would drop frames
        yield display
