"""What each operating system needs, so that it shows the window sharp, on time and without end."""

import ctypes
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_PER_MONITOR, _PER_MONITOR_2 = 2, -4
_DISPLAY_LINK = "refreshEventHandlerMacOS"
_LONGEST_REFRESH, _MOST_SILENT_FLIPS = 0.1, 5


def _library(name: str) -> Any:
    return vars(ctypes)["WinDLL"](name)


def use_real_pixels() -> None:
    """Stop Windows from stretching the picture on a scaled display. Call it before any window."""
    if sys.platform != "win32":
        return
    with suppress(AttributeError, OSError):  # the first call needs Windows 10 of 2017
        if _library("user32").SetProcessDpiAwarenessContext(ctypes.c_void_p(_PER_MONITOR_2)):
            return
    with suppress(AttributeError, OSError):
        _library("shcore").SetProcessDpiAwareness(_PER_MONITOR)


def wait_after_swap(handle: Any) -> None:
    """In a window on Windows, pyglet waits for the refresh and then swaps: a frame too soon."""
    if sys.platform != "win32" or handle.fullscreen:
        return
    try:
        wait = _library("dwmapi").DwmFlush
    except (AttributeError, OSError):
        return

    def flip() -> None:
        handle.context.flip()
        wait()

    handle.flip = flip


def limit_wait_for_refresh(backend: Any) -> None:
    """Mend PsychoPy's class of pyglet windows, whose flip on macOS waits for a display link.

    It waits for ever if the link could not be made, as before macOS 14. Here each wait has a limit,
    and a link that has never answered is soon given up. Call it before any window.
    """
    swap = backend.swapBuffers
    if getattr(swap, "limited", False):
        return

    def swap_buffers(self: Any, flipThisFrame: bool = True) -> None:
        own = vars(self)
        if _DISPLAY_LINK in own:
            own["_link"], own["_link_tries"] = own.pop(_DISPLAY_LINK), _MOST_SILENT_FLIPS
        swap(self, flipThisFrame)
        if not (flipThisFrame and own.get("_link_tries")):
            return
        link, give_up = own["_link"], time.monotonic() + _LONGEST_REFRESH
        link.frameLock = True
        while link.frameLock and time.monotonic() < give_up:
            self.winHandle.dispatch_events()
        own["_link_tries"] = own["_link_tries"] - 1 if link.frameLock else math.inf

    vars(swap_buffers)["limited"] = True
    backend.swapBuffers = swap_buffers


def has_screen(number: int) -> bool:
    """Say whether PsychoPy would find a screen, counted from 0. If not, it takes the first."""
    from pyglet import canvas

    if sys.platform not in ("win32", "darwin"):
        with suppress(Exception):  # it may still be one monitor of a single X screen
            canvas.Display(x_screen=number)
            return True
    return number < len(canvas.get_display().get_screens())


@contextmanager
def stepping_aside(handle: Any) -> Iterator[None]:
    """Let another process's window have the screen and the keyboard, and then take them back."""
    hides = sys.platform == "win32" and handle.fullscreen  # as PsychoPy does for a calibration
    if hides:
        handle.set_fullscreen(False)
        handle.minimize()
    yield
    if hides:
        handle.set_fullscreen(True)
        handle.maximize()
    with suppress(Exception):  # the next page then asks for a click
        handle.activate()


def stay_awake(handle: Any) -> None:
    """Put off the screen saver. PsychoPy does so only on a flip, and a still page has none."""
    with suppress(Exception):  # a dark screen is better than a stopped session
        if sys.platform in ("win32", "darwin"):
            from psychopy import platform_specific

            platform_specific.sendStayAwake()
        else:
            from pyglet.libs.x11 import xlib

            xlib.XResetScreenSaver(handle._x_display)
