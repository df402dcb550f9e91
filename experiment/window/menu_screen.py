"""A menu on screen: its cards, its marked place, and what the mouse uncovers."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Literal

from metrochoice.config import limits
from metrochoice.config.errors import error_in
from metrochoice.experiment.devices.keyboard.press import MOUSE, MOVE, Press
from metrochoice.experiment.pointer import PointerPath
from metrochoice.experiment.stage import MenuView, Move, Note
from metrochoice.experiment.trial_words import refusal_signs
from metrochoice.experiment.window.canvas import Canvas
from metrochoice.experiment.window.cards import INK
from metrochoice.experiment.window.presenter import Page, Screen
from metrochoice.experiment.window.scene import BAR, DIM, HELD, TEXT, TRACK, Element, Scene

Phase = Literal["choose", "look", "answer"]
_HEADING = 0, 0.36, 1.2, 0.07, 0.04


def first_phase(view: MenuView) -> Phase:
    """Under a deadline, a menu is looked at and then answered, unless it can be revised."""
    return "look" if view.condition.deadline and not view.revise else "choose"


def sign_heading(canvas: Canvas, sign: str) -> Element:
    """Return the heading that says why an answer was refused. `sign` names its text."""
    return canvas.text(refusal_signs(canvas.study.spec.text)[sign], *_HEADING, INK, BAR)


def menu_scene(
    canvas: Canvas,
    view: MenuView,
    phase: Phase,
    marked: int | None,
    visible: Iterable[int],
    sign: str = "",
) -> Scene:
    """Return a menu in which the `visible` places show their cards, and the rest are covered."""
    text, keys, count = canvas.study.spec.text, canvas.study.spec.keys.for_menus, len(view.items)
    if count > limits.MENU_ON_SCREEN:
        fault = f"a menu of {count} cannot be shown: the limit is {limits.MENU_ON_SCREEN}"
        raise error_in(canvas.study.path, f"{fault}. Use a subset, or a draw.")
    if view.keyed and count > len(keys):
        fault = f"a menu of {count} cannot be shown: each place needs an entry in keys > menu"
        raise error_in(canvas.study.path, f"{fault}. List more keys, or write mouse_only: true.")
    looking, shown, places = phase == "look", set(visible), view.arrangement
    heading = text.menu_look if looking else text.menu_revise if view.revise else text.menu_prompt
    ink = DIM if looking else TEXT
    scene = [sign_heading(canvas, sign) if sign else canvas.text(heading, *_HEADING, ink)]
    width, height = places.card
    crowded = view.keyed and view.layout == "ring"
    rim = min(0.022, 0.006 + height / 8 if crowded else 0.25 * width)
    if marked is not None:
        scene.append(canvas.solid(HELD, *places.centres[marked], width + rim, height + rim))
    framed = view.revise or view.default is not None
    drop = max(0.027, 0.022 + rim / 2 * framed)  # the keys' labels stay clear of any frame
    for place, (item, (x, y)) in enumerate(zip(view.items, places.centres, strict=True)):
        cover = None if place in shown else canvas.solid(TRACK, x, y, width, height, place)
        scene.append(cover or canvas.card(item, x, y, places.card, place))
        if view.keyed:
            room = 0.08 if view.layout == "grid" else min(0.08, width)
            label = canvas.script.label(keys[place]), x, y - height / 2 - drop, room, 0.042, 0.029
            clicks = None if view.reveal else place  # pointing at a label must uncover nothing
            scene.append(
                canvas.text(*label, DIM) if looking else canvas.text(*label, INK, DIM, clicks)
            )
    return scene + (canvas.always if phase == "answer" else canvas.lit)


class StartScreen(Page):
    """The notice before a menu, which only a click on its target ends."""

    def __init__(self, canvas: Canvas, scene: Scene, hint: Callable[[], Scene]) -> None:
        super().__init__(scene, (), "notice", hint)
        self._canvas = canvas

    def take(self, press: Press, elapsed: float) -> bool:
        return press.name == MOUSE and self._canvas.under(self.scene, press.point) is not None


class CheckScreen(Screen):
    """An attention check that a click answers, as well as a key."""

    def __init__(self, canvas: Canvas, scene: Scene, keys: Sequence[str]) -> None:
        super().__init__(scene, keys, "check")
        self._canvas = canvas

    def take(self, press: Press, elapsed: float) -> bool:
        if press.name == MOUSE and self.keys:
            card = self._canvas.under(self.scene, press.point)
            self.place = card.place if card else None
            return card is not None
        return super().take(press, elapsed)


class MenuScreen(Screen):
    """A card is uncovered only once the mouse moves, and a reveal is timed from flip to flip.

    With `scripted` moves, it plays those and takes no answer. `path` follows the pointer.
    An answer is refused, with a sign and a note, before a deadline or for a card not yet `seen`.
    """

    def __init__(
        self,
        canvas: Canvas,
        view: MenuView,
        phase: Phase,
        note: Note,
        scripted: Iterable[Move] | None = None,
    ) -> None:
        self._canvas, self._view, self._phase, self._note = canvas, view, phase, note
        self._scripted = None if scripted is None else deque(sorted(scripted, key=lambda m: m.time))
        self._marked, self.path = view.default, PointerPath()
        self._pointed: int | None = None
        self._drawn: tuple[int | None, int | None, str] = view.default, None, ""
        self._sign = ""
        self.seen = set() if view.reveal else set(range(len(view.items)))
        self._open: tuple[int, float] | None = None
        keys = canvas.study.spec.keys.for_menus[: len(view.items)] if view.keyed else []
        super().__init__(self._draw(), keys, "places" if phase == "answer" else "menu")
        self.other_keys = [canvas.study.spec.keys.next]
        self.place = view.default if view.revise else None

    def _draw(self) -> Scene:
        pointed = [] if self._pointed is None else [self._pointed]
        visible = pointed if self._view.reveal else range(len(self._view.items))
        visible = [] if self._phase == "answer" else visible
        return menu_scene(self._canvas, self._view, self._phase, self._marked, visible, self._sign)

    def succeed(self, look: "MenuScreen", seconds: float) -> None:
        """Go on from the screen on which the cards showed for so many `seconds`."""
        self.seen, self.earlier = look.seen, seconds
        self._sign = "too_early_prompt" * bool(look._sign)

    def _refuse(
        self, kind: Literal["early", "unseen"], place: int, press: Press, elapsed: float
    ) -> None:
        early = "too_early" if self._phase == "look" else "too_early_prompt"
        self._sign = early if kind == "early" else "unseen"
        self._note(Move(kind, place, self.earlier + elapsed, key=press.name))

    def mistimed(self, press: Press, elapsed: float) -> None:
        """A press can fall between the two screens of a menu with a deadline."""
        early = {"look": elapsed > 0, "answer": -self.earlier <= elapsed < 0}.get(self._phase)
        place = None if press.name == MOVE else self._place_of(press)
        if early and place is not None and self._scripted is None:
            self._refuse("early", place, press, elapsed)

    def _place_of(self, press: Press) -> int | None:
        if press.name in (MOUSE, MOVE):
            element = self._canvas.under(self.scene, press.point)
            return element.place if element else None
        if press.name == self._canvas.study.spec.keys.next and self._view.default is not None:
            return self._view.default if self._view.keeps_by_key else None
        return self.keys.index(press.name) if press.name in self.keys else None

    def follow(self, point: tuple[float, float] | None, elapsed: float) -> None:
        """Add the pointer's position to `path`, if that is known and the study asks for it."""
        if point and self._view.record_pointer:
            self.path.add(elapsed, *self._canvas.position(point))

    def take(self, press: Press, elapsed: float) -> bool:
        if self._scripted is not None:
            return False
        if press.name in (MOUSE, MOVE):
            self.follow(press.point, elapsed)
        place = self._place_of(press)
        if press.name in (MOUSE, MOVE) and self._view.reveal and self._phase != "answer":
            self._pointed = place
        if press.name == MOVE or place is None or place == self.place:
            return False
        if self._phase == "look" or place not in self.seen:
            self._refuse("early" if self._phase == "look" else "unseen", place, press, elapsed)
            return False
        self.place = place
        self._sign = ""
        if self._view.revise:
            self._marked = place
            self._note(Move("change", place, elapsed, key=press.name))
        return not self._view.revise

    def refresh(self, elapsed: float) -> bool:
        while self._scripted and self._scripted[0].time <= elapsed:
            if (move := self._scripted.popleft()).kind == "change":
                self._marked = move.place
            else:
                self._pointed = move.place
        if self._drawn == (self._marked, self._pointed, self._sign):
            return False
        revealed = self._pointed not in (None, self._drawn[1])
        self.news = "change" if self._marked != self._drawn[0] else "reveal" * revealed
        self._drawn, self.scene = (self._marked, self._pointed, self._sign), self._draw()
        return True

    def shown(self, elapsed: float) -> None:
        if self._open and self._open[0] != self._drawn[1]:
            self.close(elapsed)
        if self._open is None and self._drawn[1] is not None:
            self._open = self._drawn[1], elapsed
            self.seen.add(self._drawn[1])

    def close(self, elapsed: float) -> None:
        """End any reveal that is under way."""
        if self._open:
            (place, start), self._open = self._open, None
            self._note(Move("reveal", place, start, elapsed - start))
