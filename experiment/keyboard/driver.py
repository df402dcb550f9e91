"""Psychtoolbox's keyboard queue, which stamps each key in a thread of its own."""

import importlib
import sys
import types
from collections import deque
from typing import Any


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


class DriverKeys:
    """It hears every key, whichever program has the focus."""

    def __init__(self, clock: Any) -> None:
        from psychopy.hardware import keyboard

        # Without Psychtoolbox, PsychoPy still names it as the backend, and hears nothing.
        importlib.import_module("psychtoolbox")
        if not keyboard.getKeyboards():
            raise OSError("Psychtoolbox found no keyboard")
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
