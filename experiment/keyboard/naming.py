"""Which physical key answers to each name in a study."""

import string
from collections.abc import Iterator
from functools import cached_property

from metrochoice.config.keys import Keys
from metrochoice.config.schema import StudySpec
from metrochoice.experiment.keyboard.places import PRINTING, SIGNS, US, Legends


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
