"""Physical keys, and which of them answers to each name in a study.

A physical key is a *place*, and is called by what a US keyboard has there.
"""

import string
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from metrochoice.config.schema.keys import Keys
from metrochoice.config.schema.study_file import StudySpec

SIGNS = {
    **{"minus": "-", "equal": "=", "bracketleft": "[", "bracketright": "]", "semicolon": ";"},
    **{"apostrophe": "'", "grave": "`", "backslash": "\\", "comma": ",", "period": "."},
    "slash": "/",
}

# Each key's scan code on a PC, its virtual code on a Mac, and its USB usage. A scan code over 255
# is that of an extended key. The last is the key beside the left Shift on European keyboards.
_CODES = """
    a 30 0 4, b 48 11 5, c 46 8 6, d 32 2 7, e 18 14 8, f 33 3 9, g 34 5 10, h 35 4 11,
    i 23 34 12, j 36 38 13, k 37 40 14, l 38 37 15, m 50 46 16, n 49 45 17, o 24 31 18,
    p 25 35 19, q 16 12 20, r 19 15 21, s 31 1 22, t 20 17 23, u 22 32 24, v 47 9 25,
    w 17 13 26, x 45 7 27, y 21 16 28, z 44 6 29,
    1 2 18 30, 2 3 19 31, 3 4 20 32, 4 5 21 33, 5 6 23 34, 6 7 22 35, 7 8 26 36, 8 9 28 37,
    9 10 25 38, 0 11 29 39,
    return 28 36 40, escape 1 53 41, backspace 14 51 42, tab 15 48 43, space 57 49 44,
    minus 12 27 45, equal 13 24 46, bracketleft 26 33 47, bracketright 27 30 48,
    backslash 43 42 49, semicolon 39 41 51, apostrophe 40 39 52, grave 41 50 53, comma 51 43 54,
    period 52 47 55, slash 53 44 56,
    right 333 124 79, left 331 123 80, down 336 125 81, up 328 126 82, num_enter 284 76 88,
    num_1 79 83 89, num_2 80 84 90, num_3 81 85 91, num_4 75 86 92, num_5 76 87 93,
    num_6 77 88 94, num_7 71 89 95, num_8 72 91 96, num_9 73 92 97, num_0 82 82 98,
    num_decimal 83 65 99, less 86 10 100
"""
_ROWS = [entry.split() for entry in _CODES.split(",")]
SCAN_CODES, MAC_CODES, USB_CODES = ({row[0]: int(row[k]) for row in _ROWS} for k in (1, 2, 3))

PRINTING = tuple(place for place in SCAN_CODES if len(place) == 1 or place in (*SIGNS, "less"))
"""The places whose characters depend on the layout."""

Legends = Mapping[str, tuple[str, str]]
"""What each printing place types, alone and with Shift. It is "" where that is not known."""

US: Legends = {place: (SIGNS.get(place, place), "") for place in PRINTING if place != "less"}

NAMED_SYMBOLS = {
    **{0x20: "space", 0xFF08: "backspace", 0xFF09: "tab", 0xFF0D: "return", 0xFF1B: "escape"},
    **{0xFF51: "left", 0xFF52: "up", 0xFF53: "right", 0xFF54: "down", 0xFF8D: "num_enter"},
}
"""Keys that no layout moves, by the numbers that X11 gives them, as pyglet does everywhere."""

SYMBOLS = (
    NAMED_SYMBOLS
    | {ord(character): place for place, (character, _) in US.items()}
    | {0xFFB0 + digit: f"num_{digit}" for digit in range(10)}
)


@dataclass(frozen=True)
class Stroke:
    """A key going down in the window.

    `driver_codes` are the numbers by which Psychtoolbox may know it. `locked_out` marks a key of
    the keypad that types nothing, as NumLock is off.
    """

    place: str
    driver_codes: tuple[int, ...]
    locked_out: bool = False


Heard = Callable[[Stroke], None]


class System(Protocol):
    """What differs between operating systems. pyglet's own key names lose a key's place."""

    def listen(self, heard: Heard) -> None:
        """Report each key that goes down in the window, but not its repeats.

        The report comes before pyglet's own, which must follow even if this one fails.
        """

    def legends(self) -> Legends:
        """Return the layout now in use."""


def _together(keys: Keys) -> list[list[str]]:
    """Return the sets of keys that one screen can take."""
    screens = [keys.left, keys.right], [keys.agree, keys.decline], keys.for_menus
    return [[keys.quit, *own, keys.next] for own in screens]


def _chosen(spec: StudySpec) -> set[str]:
    """Return the keys that the study's author picked, or tells people of in their own words."""
    keys, usual = spec.keys, dict(Keys())
    picked = {
        key for job, key in keys if job != "by" and isinstance(key, str) and key != usual[job]
    }
    unnamed = (job for job in ("agree", "decline") if f"{{{job}}}" not in spec.text.consent_prompt)
    return picked | set(keys.menu or ()) | {getattr(keys, job) for job in unnamed}


class Naming:
    """A study's keys on one layout."""

    def __init__(self, spec: StudySpec, legends: Legends) -> None:
        self._spec, self.legends = spec, legends
        typed = {alone.lower() for alone, _ in legends.values()}
        self._latin = len(typed & set(string.ascii_lowercase)) > len(string.ascii_lowercase) / 2

    def _candidates(self, name: str) -> Iterator[tuple[int, str]]:
        """Yield places with their ranks: those that type it, then with Shift, then as in the US.

        Screens and keys bear capitals, so a letter's capital comes first: Turkish has two i's.
        """
        character = SIGNS.get(name, name)
        for level in (0, 1) if self._spec.keys.by != "place" else ():
            for place, typed in self.legends.items():
                if character.isalpha() and typed[level] == character.upper():
                    yield -1, place
                if typed[level].lower() == character:
                    yield level, place
        yield 2, name
        yield from ((3, place) for place in PRINTING[::-1])

    @cached_property
    def places(self) -> dict[str, str]:
        """The place of each name that depends on the layout. No screen has two in one place."""
        screens, places = _together(self._spec.keys), dict[str, str]()
        names = dict.fromkeys(name for screen in screens for name in screen if name in US)
        offers = [(*offer, name) for name in names for offer in self._candidates(name)]
        for _, place, name in sorted(offers, key=lambda offer: offer[0]):
            rivals = (other for screen in screens if name in screen for other in screen)
            if name not in places and all(places.get(other) != place for other in rivals):
                places[name] = place
        return places

    def names(self, place: str) -> tuple[str, ...]:
        """Return all that a key answers to. A screen takes the first that it has a use for."""
        if place not in PRINTING:
            twin = {"enter": "return"}.get(end := place.removeprefix("num_"), end)
            return tuple(dict.fromkeys((place, twin)))
        own = [name for name, its in self.places.items() if its == place]
        as_in_the_us = self._spec.keys.by == "auto" and place in _chosen(self._spec)
        return tuple(dict.fromkeys(own + [place] * as_in_the_us))

    @property
    def labels(self) -> dict[str, str]:
        """What is printed on the keys that answer to a name which they do not bear.

        Keyboards for other scripts carry the US characters beside their own.
        """
        labels = {}
        for name, place in self.places.items():
            typed = [text.lower() for text in self.legends.get(place, ("", ""))]
            printed = typed[0] if self._latin else SIGNS.get(place, place)
            if printed and SIGNS.get(name, name) not in (*typed, printed):
                labels[name] = printed.upper() if len(printed.upper()) == 1 else printed
        return labels
