"""The window's own events. They are stamped when read, so up to a frame late."""

import ctypes
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from metrochoice.config.schema.study_file import StudySpec
from metrochoice.experiment.devices.keyboard.macos import MacOS
from metrochoice.experiment.devices.keyboard.names import SYMBOLS, US, Naming, Stroke, System
from metrochoice.experiment.devices.keyboard.press import (
    BLUR,
    ERASE,
    FOCUS,
    MOUSE,
    MOVE,
    TYPED,
    Press,
)
from metrochoice.experiment.devices.keyboard.timing import Arrival
from metrochoice.experiment.devices.keyboard.windows import Windows
from metrochoice.experiment.devices.keyboard.x11 import X11

_KEYPAD_TEXT = {f"num_{digit}": digit for digit in "0123456789"} | {"num_decimal": "."}
_BACKSPACE = 0xFF08
_MAIN_BUTTON = 1
_REPEAT = 0.02  # a held key may repeat as a release and a press that are closer than this


def system_of(handle: Any) -> System:
    """Return this computer's way of reading the keys of a pyglet window."""
    if sys.platform == "win32":
        return Windows(handle, ctypes.WinDLL("user32"))
    if sys.platform == "darwin":
        from pyglet.window.cocoa import pyglet_view

        return MacOS(pyglet_view)
    return X11(handle)


def _key(naming: Naming, place: str, time: float) -> Press:
    names, printed = naming.names(place), "".join(naming.legends.get(place, ()))
    return Press(names[0] if names else "", time, names=names, printed=printed)


class WindowEvents:
    """Until `system` has reported a key, pyglet's names serve, so that no fault in it deafens."""

    def __init__(
        self,
        handle: Any,
        system: Callable[[Any], System],
        spec: StudySpec,
        now: Callable[[], float],
        fault: Callable[[str], None],
    ) -> None:
        self._handle, self._spec = handle, spec
        self._now, self._fault = now, fault
        self._arrivals: list[Arrival] = []
        self._since, self._system_hears, self._told = now(), False, False
        self._naming, self._rose = Naming(spec, US), dict[int | None, float]()
        self.closed = self.exposed = False
        self.pointer: tuple[float, float] | None = None  # where it was last seen
        handle.push_handlers(self)
        self._system: System | None = None
        try:
            found = system(handle)
            found.listen(self._from_system)
            self._system = found
        except Exception as error:  # the system's libraries fail in many ways
            self._do_without_system(str(error) or type(error).__name__)

    def _do_without_system(self, reason: str) -> None:
        if not self._told:
            self._told = True
            self._fault(
                f"The system's own key events could not be read ({reason}). The window named and "
                "timed the keys, which may be wrong on a layout other than the US one."
            )

    def naming(self) -> Naming:
        """Return the study's keys on the layout now in use, which can change at any time."""
        try:
            legends = self._system.legends() if self._system else US
        except Exception as error:  # the system's libraries fail in many ways
            legends, self._system = US, None
            self._fault(f"The keyboard's layout is unknown ({error}), so keys went by US place.")
        if legends != self._naming.legends:
            self._naming = Naming(self._spec, legends)
        return self._naming

    def _dispatch(self) -> None:
        started = self._now()
        self._handle.dispatch_events()
        self._since = started

    def collect_before(self, time: float) -> None:
        """Read the events that arrived during a flip, so that none passes for an answer to it."""
        waiting = len(self._arrivals)
        self._dispatch()
        self._arrivals[waiting:] = [
            replace(arrival, press=replace(arrival.press, time=time - 1e-6))
            for arrival in self._arrivals[waiting:]
        ]

    def poll(self) -> list[Arrival]:
        """Return the new events."""
        self._dispatch()
        arrivals, self._arrivals = self._arrivals, []
        return arrivals

    def _add(self, press: Press, driver_codes: tuple[int, ...] = ()) -> bool:
        self._arrivals.append(Arrival(press, self._since, press.time, driver_codes))
        return True

    def _from_system(self, stroke: Stroke) -> None:
        self._stroke(stroke)
        self._system_hears = True

    def _stroke(self, stroke: Stroke) -> None:
        time = self._now()
        self._add(_key(self.naming(), stroke.place, time), stroke.driver_codes)
        if stroke.locked_out and stroke.place in _KEYPAD_TEXT:
            self.on_text(_KEYPAD_TEXT[stroke.place])

    # Returning True keeps an event from PsychoPy's handlers, whose buffers nothing would empty.

    def on_key_press(self, symbol: int | None, _modifiers: int) -> bool:
        if not self._system_hears and symbol in SYMBOLS:
            self._do_without_system("none came")
            if (time := self._now()) > self._rose.get(symbol, -math.inf) + _REPEAT:
                self._add(_key(Naming(self._spec, US), SYMBOLS[symbol], time))
        return True

    def on_key_release(self, symbol: int | None, _modifiers: int) -> bool:
        self._rose[symbol] = self._now()
        return True

    def on_activate(self) -> None:
        self._add(Press(FOCUS, self._now()))

    def on_deactivate(self) -> None:
        self._add(Press(BLUR, self._now()))

    def on_text(self, text: str) -> bool:
        return self._add(Press(TYPED, self._now(), text=text))

    def on_text_motion(self, motion: int) -> bool:
        return self.on_text(ERASE) if motion == _BACKSPACE else True

    def on_text_motion_select(self, motion: int) -> bool:
        """Shift is down, as it is for French digits."""
        return self.on_text_motion(motion)

    def _point(self, name: str, x: int, y: int, *, dragged: bool = False) -> bool:
        self.pointer = point = x / self._handle.width, 1 - y / self._handle.height
        return self._add(Press(name, self._now(), point, dragged=dragged))

    def on_mouse_motion(self, x: int, y: int, *_change: int) -> bool:
        return self._point(MOVE, x, y)

    def on_mouse_drag(self, x: int, y: int, *_change: int) -> bool:
        return self._point(MOVE, x, y, dragged=True)

    def on_mouse_press(self, x: int, y: int, button: int, _modifiers: int) -> bool:
        return self._point(MOUSE, x, y) if button == _MAIN_BUTTON else True

    def on_expose(self) -> None:
        self.exposed = True

    def on_close(self) -> bool:
        self.closed = True
        return True
