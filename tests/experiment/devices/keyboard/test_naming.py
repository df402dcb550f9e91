"""Which key answers to a name, on the X server's own layouts."""

import ctypes
from types import SimpleNamespace

import pytest

from metrochoice.config import load_study
from metrochoice.config.schema.keys import KEY_NAMES
from metrochoice.experiment.devices.keyboard.names import PRINTING, SCAN_CODES, SIGNS, US, Naming
from metrochoice.experiment.devices.keyboard.press import Press
from metrochoice.experiment.devices.keyboard.x11 import X11
from metrochoice.experiment.window.rig import keys_used
from tests.conftest import require
from tests.helpers import FORM, MENU
from tests.xserver import why_no_window, x_server

LAYOUTS = ("us", "de", "fr", "ru", "us(dvorak)", "tr(f)", "cz", "gr", "il", "ara", "be", "es", "th")


@pytest.fixture(scope="module")
def legends():
    require(why_no_window())
    xlib, found = ctypes.CDLL("libX11.so.6"), {}
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    with x_server() as seat:
        for layout in LAYOUTS:
            seat.set_layout(layout)
            display = ctypes.c_void_p(xlib.XOpenDisplay(seat.name.encode()))
            found[layout] = X11(SimpleNamespace(_x_display=display)).legends()
            xlib.XCloseDisplay(display)
    return found


def answering(naming, screen):
    """Return the name that each place answers to, on a screen that takes some keys."""
    presses = {place: Press("", 0, names=naming.names(place)) for place in SCAN_CODES}
    named = {place: press.among(screen).name for place, press in presses.items()}
    return {place: name for place, name in named.items() if name}


@pytest.mark.parametrize("by", ["auto", "label", "place"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_key_has_a_place_of_its_own_which_bears_its_label(study, legends, layout, by):
    menu = [name for name in KEY_NAMES if name in US]
    naming = Naming(load_study(study(keys={"menu": menu, "by": by})).spec, legends[layout])
    answers, latin = answering(naming, menu), layout not in ("ru", "gr", "il", "ara", "th")
    assert sorted(set(answers.values())) == sorted(menu)
    for name in menu:
        place, shown = naming.places[name], naming.labels.get(name, SIGNS.get(name, name))
        printed = [text.lower() for text in legends[layout][place]]
        assert answers[place] == name
        if all(printed):  # a dead key has no character
            assert shown.lower() in printed + [SIGNS.get(place, place)] * (not latin)


@pytest.mark.parametrize(
    ("layout", "keys", "right"),
    [
        ("de", {}, {"z": "y", "n": "n"}),
        ("us(dvorak)", {}, {"t": "y", "l": "n"}),
        ("tr(f)", {"agree": "i", "by": "label"}, {"r": "i", "i": "n"}),  # I, and not İ
        ("ru", {}, {"y": "y", "n": "n"}),
        ("gr", {"agree": "q"}, {"q": "q", "n": "n"}),
        ("fr", {"agree": "a", "decline": "m", "by": "label"}, {"q": "a", "semicolon": "m"}),
        (
            "ru",
            {"agree": "comma", "decline": "period", "by": "label"},
            {"comma": "comma", "slash": "period"},
        ),
        # Studies written when keys went by their US place
        ("de", {"agree": "z"}, {"y": "z", "z": "z", "n": "n"}),
        ("de", {"agree": "semicolon"}, {"comma": "semicolon", "semicolon": "semicolon", "n": "n"}),
        ("de", {"agree": "z", "decline": "y"}, {"y": "z", "z": "y"}),
        ("de", {"agree": "z", "decline": "y", "by": "place"}, {"y": "y", "z": "z"}),
    ],
)
def test_keys_that_answer_the_consent_page(study, legends, layout, keys, right):
    spec = load_study(study(keys=keys)).spec
    assert answering(Naming(spec, legends[layout]), [spec.keys.agree, spec.keys.decline]) == right


def test_own_prompt_keeps_the_us_place_and_keys_by_place_take_this_layouts_names(study, legends):
    spec = load_study(study(text={"consent_prompt": "Drücken Sie Z"})).spec
    assert answering(Naming(spec, legends["de"]), ["y"]) == {"y": "y", "z": "y"}
    spec = load_study(study(keys={"left": "z", "right": "semicolon", "by": "place"})).spec
    assert Naming(spec, legends["de"]).labels == {"z": "Y", "y": "Z", "semicolon": "Ö"}
    assert Naming(spec, legends["ru"]).labels == {}


def test_keypad_stands_for_digits_unless_the_study_tells_them_apart(study):
    naming = Naming(load_study(study()).spec, US)
    assert answering(naming, ["1", "return"]) == {
        **dict.fromkeys(("1", "num_1"), "1"),
        **dict.fromkeys(("return", "num_enter"), "return"),
    }
    assert answering(naming, ["1", "num_1"]) == {"1": "1", "num_1": "num_1"}
    assert set(KEY_NAMES) <= set(SCAN_CODES) >= set(PRINTING)


def test_rig_asks_for_every_key_of_a_study(study):
    keys = {"menu": ["q", "w", "e", "r"], "next": "tab"}
    loaded = load_study(study(blocks=[MENU, FORM], keys=keys, text={"consent": "Agree?"}))
    assert keys_used(loaded) == ["tab", *"ynqwefj", "left", "right", "return", "escape"]
