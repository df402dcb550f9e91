"""When each key went down: the window says which was pressed, and the driver says when.

Only the window knows the layout, and whether a key was meant for it. So a key that the driver
alone hears is no answer, and one that the window alone hears is an answer with a rougher time.
"""

import importlib
import os
import sys
import types
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Protocol

from metrochoice.experiment.devices.keyboard.press import Press

WAIT = 0.1
"""Seconds by which either of the two may lag behind the other."""

_CLOCK_STEP = 0.002


class Driver(Protocol):
    def poll(self) -> list[tuple[int, float]]:
        """Return the code and the time of each new press."""


def load_driver() -> None:
    """Import Psychtoolbox, if it can be, before PsychoPy picks its clock.

    On Linux its sound module needs the JACK library, and without that the whole package fails,
    keyboard included. No sound is played here, so the module can go unloaded.
    """
    try:
        importlib.import_module("psychtoolbox")
    except ImportError as error:
        if error.name == "PsychPortAudio":
            silent = types.ModuleType("psychtoolbox.PsychPortAudio")
            vars(silent)["PsychPortAudio"] = None
            sys.modules[silent.__name__] = silent


def require_real_time() -> None:
    """Raise `OSError` on Linux if a thread may not have the priority that Psychtoolbox asks for.

    Refused that, its thread prints a complaint without Python's lock, which can crash the process.
    """
    if sys.platform == "linux":
        with ThreadPoolExecutor(1) as spare:
            trial = spare.submit(os.sched_setscheduler, 0, os.SCHED_FIFO, os.sched_param(2))
        if trial.exception():
            raise OSError(
                "Psychtoolbox needs real-time priority. Add the line 'YOUR_USER_NAME - rtprio 50' "
                "to /etc/security/limits.conf, and log in again."
            )


class DriverKeys:
    """Psychtoolbox's queue, which stamps every key in its own thread, whatever has the focus."""

    def __init__(self, clock: Any) -> None:
        from psychopy.hardware import keyboard

        # Without Psychtoolbox, PsychoPy still names it as the backend, and hears nothing.
        importlib.import_module("psychtoolbox")
        if not keyboard.getKeyboards():
            raise OSError("Psychtoolbox found no keyboard")
        require_real_time()
        self._keyboard = keyboard.Keyboard(backend="ptb", clock=clock)
        # PsychoPy's guess at whether the window has focus drops real answers when it is wrong.
        self._keyboard.device.muteOutsidePsychopy = False
        self._seen: deque[tuple[int, float]] = deque(maxlen=256)

    def poll(self) -> list[tuple[int, float]]:
        """Return the code and the time of each new press.

        PsychoPy lists keys still down apart from keys released. A tap between two polls is only
        in the second list, and a longer press is in both.
        """
        presses = []
        for released in (False, True):
            for key in self._keyboard.getKeys(waitRelease=released):
                if (press := (int(key.code), float(key.rt))) not in self._seen:
                    self._seen.append(press)
                    presses.append(press)
        return presses


@dataclass(frozen=True)
class Arrival:
    """An event that reached the window after `since`, and was read at `read`."""

    press: Press
    since: float
    read: float
    driver_codes: tuple[int, ...] = ()


class Stamps:
    """Gives events in the order of their arrival, and tells `fault` of each kind of fault once."""

    def __init__(
        self, driver: Driver | None, now: Callable[[], float], fault: Callable[[str], None]
    ) -> None:
        self._driver, self._now, self._fault = driver, now, fault
        self._waiting: deque[Arrival] = deque()
        self._stamps: list[tuple[int, float]] = []
        self._polled = now()
        self._trusted = True
        self._told: set[str] = set()

    def unsettled(self, time: float) -> bool:
        """Say whether a key that went down by `time` may still be on its way."""
        return bool(self._waiting) or any(time - WAIT < stamp <= time for _, stamp in self._stamps)

    def merge(self, arrivals: list[Arrival]) -> list[Press]:
        """Take what the window has just read, and return the events whose times are settled."""
        self._waiting += arrivals
        since, asked = self._polled, self._now()
        self._listen(asked)
        presses = []
        while self._waiting and (press := self._timed(self._waiting[0], asked)):
            presses.append(press)
            self._waiting.popleft()
        if not self._waiting:
            self._stamps = [stamp for stamp in self._stamps if stamp[1] > since - 2 * WAIT]
        return presses

    def _listen(self, asked: float) -> None:
        try:
            heard = self._driver.poll() if self._driver else []
        except Exception as error:  # a keyboard unplugged, in many forms
            heard, self._driver = [], None
            self._tell("stopped", f"stopped ({error})")
        since, now, self._polled = self._polled, self._now(), asked
        for code, time in heard:
            if since - WAIT <= time <= now + _CLOCK_STEP:
                self._stamps.append((code, time))
                self._trusted = True
            else:
                self._tell("wrong", f"gave a key a time that is wrong by {time - now:+.3g} s")
                self._trusted = False

    def _timed(self, arrival: Arrival, asked: float) -> Press | None:
        if not (self._driver and arrival.driver_codes):
            return arrival.press
        twins = [
            (code, time)
            for code, time in self._stamps
            if code in arrival.driver_codes and time >= arrival.since - WAIT
        ]
        if twins:
            # A key that bounced, or was pressed again in a stall, is read several times at once.
            presses = sum(
                (one.since, one.driver_codes) == (arrival.since, arrival.driver_codes)
                for one in self._waiting
            )
            twins.sort(key=lambda stamp: abs(stamp[1] - arrival.read))
            twin = min(twins[:presses], key=lambda stamp: stamp[1])
            self._stamps.remove(twin)
            return replace(arrival.press, time=min(twin[1], arrival.read), timed_by="driver")
        if self._trusted and asked < arrival.read + WAIT:
            return None
        if "wrong" not in self._told:
            self._tell("silent", "missed a key that the window heard")
        self._trusted = False  # until it hears again, do not keep the screen waiting for it
        return arrival.press

    def _tell(self, kind: str, what: str) -> None:
        if kind not in self._told:
            self._told.add(kind)
            self._fault(
                f"Psychtoolbox {what}. Keys that it did not time were timed by the window, to the "
                "frame: see the column timed_by. Run `metrochoice rig`."
            )
