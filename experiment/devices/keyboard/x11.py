"""Keys under the X Window System."""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from metrochoice.experiment.devices.keyboard.names import (
    NAMED_SYMBOLS,
    PRINTING,
    SCAN_CODES,
    Heard,
    Legends,
    Stroke,
)

_KEY_PRESS, _KEY_RELEASE, _FOCUS_OUT = 2, 3, 10
_SHIFT, _NUM_LOCK = 1, 16
_KEY_EVENTS = 3
_KEYCODES = {place: code + 8 for place, code in SCAN_CODES.items()} | {
    **{"num_enter": 104, "up": 111, "left": 113, "right": 114, "down": 116}
}
_PLACES = {code: place for place, code in _KEYCODES.items()}
_CORE_KEYBOARD = 0x100


class X11:
    def __init__(self, handle: Any) -> None:
        self._handle, self._down = handle, set[int]()
        self._fell, self._rose = dict[int, int](), dict[int, int]()  # each key's last times
        self._xlib = ctypes.CDLL("libX11.so.6")
        self._xlib.XkbKeycodeToKeysym.restype = ctypes.c_ulong
        self._keysyms = ctypes.CDLL("libxkbcommon.so.0")

    def listen(self, heard: Heard) -> None:
        def pressed(event: Any) -> None:
            code, state, time = event.xkey.keycode, event.xkey.state, event.xkey.time
            # A held key may repeat as a release and a press that bear one time, in milliseconds.
            # An input method sends a press back a second time.
            echo = any(0 <= time - last.get(code, -2) <= 1 for last in (self._fell, self._rose))
            if code not in self._down and not echo and (place := self._place_of(code)):
                may_type = state & (_SHIFT | _NUM_LOCK)
                heard(Stroke(place, (code + 1,), place.startswith("num_") and not may_type))
            self._down.add(code)
            self._fell[code] = time

        def released(event: Any) -> None:
            self._down.discard(event.xkey.keycode)
            self._rose[event.xkey.keycode] = event.xkey.time

        self._keys_to_the_outer_window()
        self._before(_KEY_PRESS, pressed)
        self._before(_KEY_RELEASE, released)
        self._before(_FOCUS_OUT, lambda _: self._down.clear())  # a key may now come up unseen

    def _keys_to_the_outer_window(self) -> None:
        """In pyglet's inner one, dead keys do not combine, and a loss of focus overtakes a key."""
        handle = self._handle
        others = ctypes.c_long(handle._default_event_mask & ~_KEY_EVENTS)
        self._xlib.XSelectInput(handle._x_display, ctypes.c_ulong(handle._view), others)

    def _place_of(self, code: int) -> str | None:
        """Escape and its like can be moved, and a remote X server may number them otherwise."""
        symbol = self._xlib.XkbKeycodeToKeysym(self._handle._x_display, code, 0, 0)
        return NAMED_SYMBOLS.get(symbol) or _PLACES.get(code)

    def _before(self, kind: int, ours: Callable[[Any], None]) -> None:
        def both(theirs: Callable[[Any], None], event: Any) -> None:
            with suppress(Exception):
                ours(event)
            theirs(event)

        for table in (self._handle._event_handlers, self._handle._view_event_handlers):
            if kind in table:
                table[kind] = partial(both, table[kind])

    def legends(self) -> Legends:
        display, state = self._handle._x_display, (ctypes.c_ubyte * 32)()
        self._xlib.XkbGetState(display, _CORE_KEYBOARD, state)

        def typed(place: str, level: int) -> str:
            symbol = self._xlib.XkbKeycodeToKeysym(display, _KEYCODES[place], state[0], level)
            character = self._keysyms.xkb_keysym_to_utf32(symbol)
            return chr(character) if character else ""

        return {place: (typed(place, 0), typed(place, 1)) for place in PRINTING}
