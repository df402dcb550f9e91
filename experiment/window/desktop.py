"""What each operating system needs, so that it shows the window sharp, on time and without end."""

import ctypes
import sys
from contextlib import suppress
from typing import Any

_PER_MONITOR, _PER_MONITOR_2 = 2, -4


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


def stay_awake(handle: Any) -> None:
    """Put off the screen saver. PsychoPy does so only on a flip, and a still page has none."""
    with suppress(Exception):  # a dark screen is better than a stopped session
        if sys.platform in ("win32", "darwin"):
            from psychopy import platform_specific

            platform_specific.sendStayAwake()
        else:
            from pyglet.libs.x11 import xlib

            xlib.XResetScreenSaver(handle._x_display)
