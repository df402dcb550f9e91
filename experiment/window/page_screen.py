"""Pages that wait for a key or a button. What is too long for the screen turns, sheet by sheet."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from PIL import Image

from metrochoice.config.errors import error_in
from metrochoice.config.page_markup import is_markdown
from metrochoice.experiment.devices.keyboard.press import MOUSE, Press
from metrochoice.experiment.stage import BACK, REREAD, Notice, Paused, with_ticks
from metrochoice.experiment.window.cards import PAPER, lay_on
from metrochoice.experiment.window.painter import Painter
from metrochoice.experiment.window.presenter import Page, Screen
from metrochoice.experiment.window.scene import BACKGROUND, DIM, HELD, TEXT, TRACK, Element, Scene

if TYPE_CHECKING:
    from metrochoice.experiment.window.sheets import Sheets

LEAST_TYPE = 16
"""Pixels. The type of a page that turns is never smaller."""
_BODY = 0, 0.045, 1.2, 0.8
_BUTTONS_Y, _BUTTON_HEIGHT = -0.466, 0.05
_SHEET_SLOT, _REREAD_PLACE = -20, -20


def _fits(painter: Painter, notice: Notice) -> bool:
    """Say whether `Painter.notice` can show a page with its type at full size."""
    if is_markdown(notice.text) or notice.statements:
        return False
    points, height = (0.032, 0.44) if notice.pictures else (0.036, 0.8)
    room = round(1.15 * painter.unit), round(height * painter.unit)
    size = round(points * painter.unit)
    return notice.item is not None or painter.type.fits(notice.text, size, *room, split=False)


class PageScreen(Page):
    """`reply` is what `Stage.notice` returns. `sheet` counts from 0, up to `last`."""

    def __init__(
        self, painter: Painter, notice: Notice, event: str = "", hint: Callable[[], Scene] = list
    ) -> None:
        self.painter, self.notice, self._script = painter, notice, painter.script
        self._keys, self._back = painter.study.spec.keys, painter.script.back_key
        taken = *notice.keys, self._back
        free = [key for key in self._keys.for_options if key not in taken]
        self._tick_keys = free[: len(notice.statements)]
        self._frame = painter.solid(BACKGROUND, *_BODY)
        self._sheets = None if _fits(painter, notice) else self._typeset()
        self.sheet, self.last = 0, self._sheets.count - 1 if self._sheets else 0
        self.reply: str | None = None
        self._ticked: set[int] = set()
        self._warning = ""
        super().__init__(self.draw(), notice.keys, event, hint)
        self.other_keys = [self._keys.next, self._back, "up", "down", *self._tick_keys]
        self._changed = False

    def _typeset(self) -> "Sheets":
        from metrochoice.experiment.window.sheets import Sheets

        painter, notice, room = self.painter, self.notice, (self._frame.width, self._frame.height)
        labels = [f"[{self._script.label(key)}] " for key in self._tick_keys]
        labels += [""] * len(notice.statements)
        statements = [key + text for key, (text, _) in zip(labels, notice.statements, strict=False)]
        size = max(LEAST_TYPE, round(0.03 * painter.unit))

        def picture(path: str) -> Image.Image:
            most = int(0.95 * room[0]), int(0.7 * room[1])
            image = painter.images.illustration(painter.study.path.parent / path, most)
            backed = Image.new("RGB", image.size, PAPER)
            lay_on(backed, image)
            return backed

        sheets = Sheets(painter.type, notice.text, notice.pictures, statements, room, size, picture)
        if sheets.too_wide:
            fault = f"the page '{notice.text[:60]}…' is wider than the screen"
            raise error_in(painter.study.path, f"{fault}. Give its table fewer columns.")
        return sheets

    @property
    def _buttons(self) -> list[tuple[str, str, float]]:
        """Each button's key, its label's name, and its centre.

        Agree and Decline take no place of another button's, so that no second click answers.
        """
        keys, notice = self._keys, self.notice
        back = [(self._back, "back_button", -0.47)]
        if self._warning == "confirm_decline":
            return [*back, (keys.decline, "decline_button", 0)]
        back *= bool(self.sheet or notice.back)
        if self.sheet == self.last and notice.consent:
            ends = (keys.decline, "decline_button", 0.26), (keys.agree, "agree_button", 0.51)
            return [*back, *ends]
        stop = [(keys.quit, "stop_button", -0.47)] * (keys.quit in notice.keys)
        return [*back, *stop, (keys.next, "next_button", 0)]

    def draw(self) -> Scene:
        """Return the sheet that is turned to, with its prompt and buttons."""
        painter, notice, script = self.painter, self.notice, self._script
        if self._sheets:
            scene = [replace(self._frame, image=self._sheets.draw(self.sheet), slot=_SHEET_SLOT)]
        else:
            whole = painter.notice(replace(notice, prompt=""))
            scene = [element for element in whole if element not in painter.always]
        prompt = notice.prompt if self.sheet == self.last else script.fill(script.text.proceed)
        if prompt := script.word(self._warning) if self._warning else prompt:
            scene.append(painter.text(prompt, 0, -0.405, 1.2, 0.07, 0.032, HELD))
        copy = script.word("ask_for_copy") * (notice.consent and self.sheet == self.last)
        turned = f"{self.sheet + 1} / {self.last + 1}" * bool(self.last)
        if status := "   ·   ".join(filter(None, (notice.progress, copy, turned))):
            scene.append(painter.text(status, 0, 0.478, 1.2, 0.04, 0.027, DIM))
        for place, (_, name, x) in enumerate(() if painter.pilot else self._buttons):
            box = x, _BUTTONS_Y, 0.32 if name == "back_button" else 0.23, _BUTTON_HEIGHT
            scene.append(painter.text(script.word(name) or " ", *box, 0.028, TEXT, TRACK, place))
        return scene + painter.always

    def _statement_at(self, press: Press) -> int | None:
        x, y = (share * side for share, side in zip(press.point, self.painter.size, strict=True))
        for k in range(len(self.notice.statements)):
            assert self._sheets is not None
            sheet, top, bottom = self._sheets.spot(k)
            clicked = press.name == MOUSE and self._frame.holds(x, y)
            pressed = press.name in self._tick_keys[k : k + 1]
            if sheet == self.sheet and (
                pressed or (clicked and top <= y - self._frame.top <= bottom)
            ):
                return k
        return None

    def take(self, press: Press, elapsed: float) -> bool:
        key, before = press.name, (self.sheet, self._warning, set(self._ticked))
        clicked = self.painter.under(self._plain, press.point) if key == MOUSE else None
        if clicked and clicked.place is not None:
            key = self._buttons[clicked.place][0]
        if self._sheets and (statement := self._statement_at(press)) is not None:
            self._ticked ^= {statement}
            self._sheets.tick(statement, ticked=statement in self._ticked)
            self._warning = ""
        elif key in (*self.keys, *self.other_keys):
            self.reply = self._act(key)
        if before != (self.sheet, self._warning, self._ticked):
            self._plain, self._changed = self.draw(), True
        return self.reply is not None

    def _act(self, key: str) -> str | None:
        keys, notice = self._keys, self.notice
        confirming, self._warning = self._warning == "confirm_decline", ""
        if notice.consent and key == keys.decline and (key != keys.next or self.sheet == self.last):
            self._warning = "confirm_decline" * (not confirming)
            return key if confirming else None
        if confirming:
            return None
        if self.sheet < self.last and key in (keys.next, "down"):
            self.sheet += 1
        elif key not in notice.keys:
            if key == self._back and notice.back and not self.sheet:
                return BACK
            self.sheet = max(0, self.sheet - (key in (self._back, "up")))
        elif not (notice.consent and key == keys.agree):
            return key
        elif self.sheet == self.last:
            needed = {k for k, (_, required) in enumerate(notice.statements) if required}
            if needed <= self._ticked:
                return with_ticks(key, self._ticked - needed)
            self._warning = "must_tick"
        return None

    def refresh(self, elapsed: float) -> bool:
        changed, self._changed = self._changed, False
        return super().refresh(elapsed) or changed


def reread_button(painter: Painter) -> Element:
    """Return the button that a quiz's questions have."""
    words = painter.script.word("reread_button") or " "
    return painter.text(words, 0, -0.473, 0.9, 0.045, 0.028, TEXT, TRACK, _REREAD_PLACE)


class Rereadable(Screen):
    """A quiz's question, which can be left for the instructions."""

    def __init__(self, painter: Painter, question: Screen) -> None:
        self._painter, self._question, self._button = painter, question, [reread_button(painter)]
        super().__init__(question.scene + self._button, question.keys, question.event)
        self._key = {painter.script.back_key} - {*question.keys, *question.other_keys}
        self.other_keys = [*question.other_keys, *self._key]

    def take(self, press: Press, elapsed: float) -> bool:
        clicked = press.name == MOUSE and self._painter.under(self._button, press.point)
        if clicked or press.name in self._key:
            raise Paused(REREAD)
        return self._question.take(press, elapsed)

    def refresh(self, elapsed: float) -> bool:
        changed = self._question.refresh(elapsed)
        self.scene = self._question.scene + self._button
        return changed
