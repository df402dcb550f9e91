"""The code for Windows and macOS, against stand-ins for their libraries. It has met neither."""

import sys
from functools import partial
from types import SimpleNamespace
from unittest.mock import Mock, call

import pytest

from metrochoice.config import load_study
from metrochoice.experiment.devices.keyboard.events import WindowEvents
from metrochoice.experiment.devices.keyboard.macos import MacOS
from metrochoice.experiment.devices.keyboard.names import MAC_CODES, SCAN_CODES, USB_CODES
from metrochoice.experiment.devices.keyboard.windows import Windows
from metrochoice.experiment.window import desktop

KEY_DOWN, SYSTEM_KEY_DOWN, EXTENDED, REPEAT = 0x100, 0x104, 1 << 24, 1 << 30


class GermanWindows:
    KEYS = {21: ord("Z"), 44: ord("Y"), 33: ord("F"), 75: 37, 79: 35}  # noqa: RUF012

    def MapVirtualKeyW(self, code, from_scan):
        return (self.KEYS if from_scan else {v: k for k, v in self.KEYS.items()}).get(code, 0)

    def ToUnicode(self, key, _scan, state, text, _room, _flags):
        text.value = "" if key < 65 else chr(key) if state[0x10] else chr(key).lower()
        return len(text.value)


def heard_by(events):
    return [(one.press.text or one.press.name, one.driver_codes) for one in events.poll()]


@pytest.mark.parametrize(
    ("key", "details", "right"),
    [
        (ord("Y"), 44 << 16, [("y", (89, 89))]),
        (ord("Y"), 44 << 16 | REPEAT, []),
        (0xE5, 33 << 16, [("f", (0xE5, 70))]),  # taken by an input method
        (ord("F"), 0, [("f", (70, 70))]),  # sent by a program, with no scan code
        (97, 79 << 16, [("num_1", (97,))]),
        (35, 79 << 16, [("num_1", (97,)), ("1", ())]),  # NumLock is off
        (35, 79 << 16 | EXTENDED, []),  # the real End key
        (37, 75 << 16 | EXTENDED, [("left", (37, 37))]),
    ],
)
@pytest.mark.parametrize("message", [KEY_DOWN, SYSTEM_KEY_DOWN])
def test_windows_key_messages(study, message, key, details, right):
    theirs = Mock()
    handle = Mock(_event_handlers={KEY_DOWN: theirs, SYSTEM_KEY_DOWN: theirs})
    system, spec = partial(Windows, user32=GermanWindows()), load_study(study()).spec
    events = WindowEvents(handle, system, spec, lambda: 0, pytest.fail)
    handle._event_handlers[message](message, key, details)
    assert heard_by(events) == right
    theirs.assert_called_once_with(message, key, details)


@pytest.mark.parametrize("fails", ["at the start", "at each key", "in silence"])
def test_keys_answer_and_quit_whatever_fails_in_the_systems_own_code(study, fails):
    def theirs(_message, key, _details):
        events.on_key_press({27: 0xFF1B, 70: ord("f"), 97: 0xFFB1}[key], 0)

    user32, faults = GermanWindows(), []
    user32.MapVirtualKeyW = Mock(side_effect=ValueError) if "key" in fails else lambda *_: 0
    handle = Mock(_event_handlers={KEY_DOWN: theirs, SYSTEM_KEY_DOWN: theirs})
    system = Mock(side_effect=OSError) if "start" in fails else partial(Windows, user32=user32)
    events = WindowEvents(handle, system, load_study(study()).spec, lambda: 0, faults.append)
    for key in (70, 97, 27):
        handle._event_handlers[KEY_DOWN](KEY_DOWN, key, 0)
    events.on_key_release(0xFF1B, 0)
    theirs(KEY_DOWN, 27, 0)  # a repeat
    assert [one.press.names for one in events.poll()] == [("f",), ("num_1", "1"), ("escape",)]
    assert ["could not be read" in fault for fault in faults] == [True]


def test_backspace_erases_while_shift_is_down(study):
    events = WindowEvents(Mock(), Mock(), load_study(study()).spec, lambda: 0, pytest.fail)
    events.on_text_motion_select(0xFF08)
    assert heard_by(events) == [("\b", ())]


def test_macos_keys_with_no_symbol_and_a_layout_that_cannot_be_read(study, monkeypatch):
    view, faults = SimpleNamespace(getSymbol=lambda _: None), []
    monkeypatch.setattr("ctypes.CDLL", Mock(side_effect=OSError("no Carbon")))
    spec = load_study(study()).spec
    events = WindowEvents(Mock(), lambda _: MacOS(view), spec, lambda: 0, faults.append)
    for kind, code in ((10, 3), (11, 3), (10, 179), (10, 0)):
        symbol = view.getSymbol(Mock(type=lambda k=kind: k, keyCode=lambda c=code: c))
        assert events.on_key_press(symbol, 0)
    assert heard_by(events) == [("f", (9,)), ("a", (4,))]
    assert ["no Carbon" in fault for fault in faults] == [True]


def test_no_two_places_share_a_code():
    for codes in (SCAN_CODES, MAC_CODES, USB_CODES):
        assert len(set(codes.values())) == len(codes)


@pytest.fixture
def windows(monkeypatch):
    libraries = Mock()
    monkeypatch.setattr(desktop, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(desktop, "_library", lambda name: getattr(libraries, name))
    return libraries


def test_windows_is_asked_for_real_pixels_by_the_newest_call_that_it_has(windows):
    desktop.use_real_pixels()
    assert [name for name, *_ in windows.mock_calls] == ["user32.SetProcessDpiAwarenessContext"]
    del windows.user32.SetProcessDpiAwarenessContext
    desktop.use_real_pixels()
    assert windows.shcore.mock_calls == [call.SetProcessDpiAwareness(2)]


def test_a_window_on_windows_swaps_and_then_waits(windows):
    windows.handle.fullscreen = False
    desktop.wait_after_swap(windows.handle)
    windows.handle.flip()
    assert windows.mock_calls == [call.handle.context.flip(), call.dwmapi.DwmFlush()]


def test_a_desktop_that_lacks_a_library_stops_nothing(windows, monkeypatch):
    monkeypatch.setattr(desktop, "_library", Mock(side_effect=OSError))
    monkeypatch.setitem(sys.modules, "psychopy", windows.psychopy)
    windows.psychopy.platform_specific.sendStayAwake.side_effect = AttributeError
    handle = SimpleNamespace(fullscreen=False, flip="pyglet's")
    desktop.use_real_pixels()
    desktop.wait_after_swap(handle)
    desktop.stay_awake(handle)
    assert handle.flip == "pyglet's"


def test_a_still_page_keeps_the_display_awake(windows, monkeypatch):
    from metrochoice.experiment.window.display import Display

    monkeypatch.setitem(sys.modules, "psychopy", windows.psychopy)
    display = Mock(_woken=0.0)
    for second in range(60):
        display.now.return_value = second
        Display.next_press(display)
    assert windows.psychopy.platform_specific.sendStayAwake.call_count == 5
