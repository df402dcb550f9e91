"""Keys under macOS."""

import ctypes
from contextlib import suppress
from ctypes import byref, c_uint8, c_uint16, c_uint32, c_ulong, c_void_p
from typing import Any

from metrochoice.experiment.devices.keyboard.names import (
    MAC_CODES,
    PRINTING,
    USB_CODES,
    Heard,
    Legends,
    Stroke,
)

_CARBON = "/System/Library/Frameworks/Carbon.framework/Carbon"
_KEY_DOWN = 10
_AS_PRINTED, _SHIFT, _NO_DEAD_KEYS = 3, 2, 1
_PLACES = {code: place for place, code in MAC_CODES.items()}
# Keyboards for Europe give these keys another USB usage.
_ALSO = {"backslash": (50,), "grave": (100,), "less": (53,)}


class MacOS:
    def __init__(self, view_module: Any) -> None:
        self._view_module = view_module

    def listen(self, heard: Heard) -> None:
        """pyglet passes each key's event, other than a repeat, through one function."""
        theirs = self._view_module.getSymbol

        def symbol_of(event: Any) -> Any:
            with suppress(Exception):
                if event.type() == _KEY_DOWN and (place := _PLACES.get(event.keyCode())):
                    heard(Stroke(place, (USB_CODES[place], *_ALSO.get(place, ()))))
            return theirs(event)

        self._view_module.getSymbol = symbol_of

    def legends(self) -> Legends:
        carbon = ctypes.CDLL(_CARBON)
        carbon.TISCopyCurrentKeyboardLayoutInputSource.restype = c_void_p
        carbon.TISGetInputSourceProperty.restype = carbon.CFDataGetBytePtr.restype = c_void_p
        carbon.LMGetKbdType.restype = c_uint8
        source = c_void_p(carbon.TISCopyCurrentKeyboardLayoutInputSource())
        if not source:
            raise OSError("macOS names no keyboard layout")
        try:
            wanted = c_void_p.in_dll(carbon, "kTISPropertyUnicodeKeyLayoutData")
            if not (data := carbon.TISGetInputSourceProperty(source, wanted)):
                raise OSError("the keyboard layout has no table of characters")
            layout = c_void_p(carbon.CFDataGetBytePtr(c_void_p(data)))

            def typed(place: str, modifiers: int) -> str:
                dead, count, text = c_uint32(), c_ulong(), (c_uint16 * 4)()
                carbon.UCKeyTranslate(
                    *(layout, c_uint16(MAC_CODES[place]), c_uint16(_AS_PRINTED), modifiers),
                    *(carbon.LMGetKbdType(), _NO_DEAD_KEYS, byref(dead), c_ulong(len(text))),
                    *(byref(count), text),
                )
                return "".join(map(chr, text[: count.value]))

            return {place: (typed(place, 0), typed(place, _SHIFT)) for place in PRINTING}
        finally:
            carbon.CFRelease(source)
