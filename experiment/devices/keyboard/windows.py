"""Keys under Windows."""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from metrochoice.experiment.devices.keyboard.names import (
    PRINTING,
    SCAN_CODES,
    Heard,
    Legends,
    Stroke,
)

_KEY_DOWN = 0x100, 0x104  # the second comes with Alt, or if the active window lacks the focus
_KEY_TO_SCAN, _SCAN_TO_KEY = 0, 1
_SHIFT, _LEAVE_DEAD_KEYS = 0x10, 4
_EXTENDED, _REPEAT = 0x100, 1 << 30
_ARROWS = range(37, 41)
_KEYPAD = {f"num_{digit}": 96 + digit for digit in range(10)} | {"num_decimal": 110}
_PLACES = {code: place for place, code in SCAN_CODES.items()}


class Windows:
    def __init__(self, handle: Any, user32: Any) -> None:
        self._handle, self._user32 = handle, user32

    def listen(self, heard: Heard) -> None:
        def pressed(key: int, details: int) -> None:
            scan = details >> 16 & 0x1FF
            if not scan & 0xFF:  # a program sent it, as some response pads' drivers do
                scan = self._user32.MapVirtualKeyW(key, _KEY_TO_SCAN) + _EXTENDED * (key in _ARROWS)
            if (place := _PLACES.get(scan)) and not details & _REPEAT:
                # Psychtoolbox numbers the keypad as if NumLock were on, and sees no input method.
                plain = self._user32.MapVirtualKeyW(scan & 0xFF, _SCAN_TO_KEY)
                codes = (_KEYPAD[place],) if place in _KEYPAD else (key, plain)
                heard(Stroke(place, codes, _KEYPAD.get(place, key) != key))

        def both(theirs: Callable[..., Any], message: int, key: int, details: int) -> Any:
            with suppress(Exception):
                pressed(key, details)
            return theirs(message, key, details)

        handlers = self._handle._event_handlers
        for message in _KEY_DOWN:
            handlers[message] = partial(both, handlers[message])

    def legends(self) -> Legends:
        def typed(scan: int, *, shift: bool) -> str:
            state, text = (ctypes.c_ubyte * 256)(), ctypes.create_unicode_buffer(8)
            state[_SHIFT] = 0x80 * shift
            key = self._user32.MapVirtualKeyW(scan, _SCAN_TO_KEY)
            count = self._user32.ToUnicode(key, scan, state, text, len(text), _LEAVE_DEAD_KEYS)
            return text.value[: abs(count)][-1:]  # a dead key that is waiting comes first

        scans = {place: SCAN_CODES[place] for place in PRINTING}
        return {
            place: (typed(scan, shift=False), typed(scan, shift=True))
            for place, scan in scans.items()
        }
