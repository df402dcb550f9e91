"""Ratings and questions on screen. An answer can be corrected until it is confirmed."""

import unicodedata
from abc import ABC, abstractmethod
from dataclasses import replace

from metrochoice.config.schema.scales import Scale
from metrochoice.experiment.answers import (
    AT_ONCE,
    Entered,
    chosen_options,
    is_long,
    needs_enter,
    one_line,
    read_answer,
    space_may_be_typed,
)
from metrochoice.experiment.devices.keyboard.press import ERASE, MOUSE, MOVE, TYPED, Press
from metrochoice.experiment.question_words import confirm_label, hints
from metrochoice.experiment.stage import AskView
from metrochoice.experiment.window.canvas import CARD, Canvas
from metrochoice.experiment.window.cards import FAINT, INK, PAPER
from metrochoice.experiment.window.presenter import Screen
from metrochoice.experiment.window.scene import BACKGROUND, BAR, DIM, HELD, TRACK, Element, Scene

_CONFIRM, _CLEAR, _ALONG, _SEARCH, _OTHER, _EARLIER, _LATER = range(-1, -8, -1)
_MESSAGE_SLOT, _SEARCH_SLOT, _COUNT_SLOT, _FIRST_ROW_SLOT = range(-2, -6, -1)
_ALERT = "#ffb4a8"
_LINE, _MARGIN = 1.0, 0.06
_ROWS = 7
_NUMERALS = frozenset("0123456789.,-")
_NOT_STEPS = ("comma", "period", "minus", "backspace")  # these, and the digits, type a number


def _can_step(press: Press) -> bool:
    """Other layouts put other names on those keys: German has its slash above the 7."""
    named_for_numbers = not press.name.isalpha() or press.name in _NOT_STEPS
    return not named_for_numbers and _NUMERALS.isdisjoint(press.printed)


def _edited(text: str, typed: str) -> str:
    """Enter and Tab arrive as text too, and are none."""
    if typed == ERASE:
        return text[:-1]
    return (text + typed).lstrip() if one_line(typed) == typed else text


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.strip()).lower()
    return "".join(char for char in letters if not unicodedata.combining(char))


class QuestionScreen(Screen, ABC):
    """`chosen` holds options or a point of the scale, and `entry` is what has been typed.

    With `scripted`, it shows that answer and takes none.
    """

    def __init__(self, canvas: Canvas, view: AskView, scripted: str | None = None) -> None:
        self.canvas, self.view, self._scripted = canvas, view, scripted
        self.chosen: set[int] = set()
        self.entry = ""
        self._refused = False  # an attempt to confirm has failed, and its cause is still there
        self._echo = ""  # what the last key types, if it has done other work
        if scripted:
            self._show(scripted)
        self._drawn = self._state
        super().__init__(self._draw(), event="question")
        self.other_keys = ["return", canvas.study.spec.keys.next, *self._own_keys]

    def _show(self, answer: str) -> None:
        self.entry = answer

    @property
    def _own_keys(self) -> list[str]:
        """The keys that change the answer, other than by typing."""
        return []

    @property
    def _state(self) -> tuple[object, ...]:
        """All that the scene depends on."""
        return frozenset(self.chosen), self.entry, self._message

    @abstractmethod
    def _field(self) -> Scene:
        """Return the question and the place for its answer."""

    @abstractmethod
    def _enter(self, press: Press, clicked: int | None) -> None:
        """Change the answer. `clicked` is the place under a click."""

    @property
    def reading(self) -> Entered:
        """The answer as it would be logged, or why it is none."""
        return read_answer(self.view, self.chosen, self.entry)

    def _words(self, name: str, **details: str) -> str:
        return self.canvas.script.word(name, **details)

    @property
    def _message(self) -> tuple[str, str]:
        """The line below the answer, and its colour."""
        reading = self.reading
        told = reading.problem and (self._refused or reading.problem in AT_ONCE)
        return self._words(reading.problem, **reading.details) if told else "", _ALERT

    @property
    def _message_y(self) -> float:
        """It is above the button where there is room. A quiz has another button below."""
        if self.view.scale or is_long(self.view):
            return -0.471
        return -0.1 if self.view.type == "number" else -0.344

    def _draw(self) -> Scene:
        canvas, ink = self.canvas, DIM if self.reading.problem else HELD
        label, scene = confirm_label(canvas.script, self.view), self._field()
        scene.append(canvas.text(label, 0, -0.41, 0.9, 0.065, 0.03, ink, TRACK, _CONFIRM))
        if self.view.optional and (self.chosen or self.entry):
            clear = self._words("clear")
            scene.append(canvas.text(clear, 0.56, -0.41, 0.18, 0.065, 0.03, DIM, TRACK, _CLEAR))
        message, ink = self._message
        if message:
            line = canvas.typed(message, 0, self._message_y, 1.25, 0.052, 0.028, ink, BACKGROUND)
            scene.append(replace(line, slot=_MESSAGE_SLOT))
        return scene + canvas.lit

    def _question(self, y: float, height: float) -> Element:
        lines = self.view.text, *hints(self.canvas.script, self.view)
        return self.canvas.text("\n".join(lines), 0, y, 1.2, height, 0.04)

    def _confirms(self, press: Press) -> bool:
        free = not needs_enter(self.view) or press.timed_by == "box"
        return press.name == "return" or (free and press.name == self.canvas.study.spec.keys.next)

    def _use(self, press: Press) -> None:
        """A key that has done some work must not also type."""
        self._echo = press.printed + press.name[-1] * press.name.startswith("num_")

    def _clear(self) -> None:
        self.chosen, self.entry = set(), ""

    def take(self, press: Press, elapsed: float) -> bool:
        echoed = press.name == TYPED and press.text in self._echo
        if self._scripted is not None or echoed:
            return False
        if press.names:
            self._echo = ""
        under = self.canvas.under(self.scene, press.point) if press.name == MOUSE else None
        clicked = under.place if under else None
        if clicked == _CONFIRM or self._confirms(press):
            self._refused = bool(self.reading.problem)
            return not self._refused
        if clicked == _CLEAR:
            self._clear()
        else:
            self._enter(press, clicked)
        self._refused = self._refused and bool(self.reading.problem)
        return False

    def refresh(self, elapsed: float) -> bool:
        if self._drawn == self._state:
            return False
        self._drawn, self.scene = self._state, self._draw()
        return True


class OptionsScreen(QuestionScreen):
    """Options one below another. In a short list each has a key, and a long one is searched.

    The arrow keys move a cursor. While it is on a chosen "other", typing goes to that one's box.
    """

    _search, _first = "", 0
    _cursor: int | None = None

    def _show(self, answer: str) -> None:
        self.chosen = set(map(self.view.options.index, chosen_options(self.view, answer)))
        self.entry = "…" * self._has_other
        self._first = min(self.chosen) // _ROWS * _ROWS

    @property
    def _option_keys(self) -> list[str]:
        count = 0 if is_long(self.view) else len(self.view.options)
        return self.canvas.study.spec.keys.for_options[:count]

    @property
    def _own_keys(self) -> list[str]:
        return [*self._option_keys, "up", "down", "space"]

    @property
    def _state(self) -> tuple[object, ...]:
        return *super()._state, self._search, self._first, self._cursor

    @property
    def _other(self) -> int | None:
        return len(self.view.options) - 1 if self.view.other else None

    @property
    def _has_other(self) -> bool:
        return self._other in self.chosen

    @property
    def _writing(self) -> bool:
        return self._has_other and self._cursor == self._other

    @property
    def _found(self) -> list[int]:
        sought, options = _folded(self._search), enumerate(self.view.options)
        return [k for k, one in options if not sought or k == self._other or sought in _folded(one)]

    @property
    def _message(self) -> tuple[str, str]:
        """A chosen option of a long list may be out of sight."""
        told = super()._message
        if told[0] or not (is_long(self.view) and self.chosen):
            return told
        named = "; ".join(self.view.options[k] for k in sorted(self.chosen))
        return self._words("selected", answer=named), HELD

    def _field(self) -> Scene:
        view, long = self.view, is_long(self.view)
        lines = (_ROWS + 2 if long else len(view.options)) + view.other
        pitch = min(0.1, (0.6 if long else 0.55) / lines)
        ys, height = [0.235 - (line + 0.5) * pitch for line in range(lines)], 0.86 * pitch
        shown = self._found[self._first : self._first + _ROWS] if long else self._found
        scene = [self._question(0.36, 0.22)]
        for row, place in enumerate(shown):
            scene += self._row(place, row, ys[row + long], height)
        if long:
            box = self._box(self._search, "search", ys[0], height, active=not self._writing)
            scene.append(replace(box, place=_SEARCH, slot=_SEARCH_SLOT))
            scene += self._turners(ys[_ROWS + 1], height)
        if self._has_other:
            box = self._box(self.entry, "other_prompt", ys[-1], height, active=self._writing)
            scene.append(replace(box, place=_OTHER))
        return scene

    def _row(self, place: int, row: int, y: float, height: float) -> Scene:
        canvas, option, on = self.canvas, self.view.options[place], place in self.chosen
        look = 0.04, y, 1.0, height, 0.034, INK, HELD if on else PAPER
        if is_long(self.view):  # too many to keep
            words = canvas.typed(option, *look)
            scene = [replace(words, place=place, slot=_FIRST_ROW_SLOT - row)]
        else:
            scene = [canvas.text(option, *look, place)]
        for key in self._option_keys[place : place + 1]:
            label = canvas.script.label(key)
            scene.append(canvas.text(label, -0.51, y, 0.07, height, 0.03, INK, DIM, place))
        if self.view.type == "several":
            sides = [(DIM, 0.036), (BACKGROUND, 0.028), *[(HELD, 0.02)] * on]
            scene += [canvas.solid(colour, 0.575, y, side, side, place) for colour, side in sides]
        if place == self._cursor:
            scene.append(canvas.solid(BAR, -0.467, y, 0.008, height))
        return scene

    def _box(self, text: str, prompt: str, y: float, height: float, *, active: bool) -> Element:
        words, ink = (text, INK) if text else (self._words(prompt), FAINT)
        words += "|" * (active and bool(text))
        return self.canvas.typed(words, 0.04, y, 0.9, height, 0.03, ink, "#ffffff")

    def _turners(self, y: float, height: float) -> Scene:
        canvas, count = self.canvas, len(self._found)
        last = min(self._first + _ROWS, count)
        where = f"{self._first + 1}–{last} / {count}" if count else self._words("no_match")
        line = canvas.typed(where, 0.04, y, 0.6, height, 0.028, DIM, BACKGROUND)
        buttons = [("↑", -0.37, _EARLIER)] * (self._first > 0)
        buttons += [("↓", 0.45, _LATER)] * (last < count)
        return [
            replace(line, slot=_COUNT_SLOT),
            *(
                canvas.text(arrow, x, y, 0.18, height, 0.03, HELD, TRACK, place)
                for arrow, x, place in buttons
            ),
        ]

    def _choose(self, place: int) -> None:
        self.chosen = self.chosen ^ {place} if self.view.type == "several" else {place}
        self._cursor = place

    def _move(self, step: int) -> None:
        if not (found := self._found):
            return
        at = found.index(self._cursor) + step if self._cursor in found else self._first
        at = min(max(at, 0), len(found) - 1)
        self._cursor, self._first = found[at], at // _ROWS * _ROWS * is_long(self.view)
        if self.view.type == "choice":
            self.chosen = {found[at]}

    def _enter(self, press: Press, clicked: int | None) -> None:
        if clicked in (_EARLIER, _LATER):
            first = self._first + (_ROWS if clicked == _LATER else -_ROWS)
            self._first = first if 0 <= first < len(self._found) else self._first
        elif clicked in (_SEARCH, _OTHER):
            self._cursor = self._other if clicked == _OTHER else None
        elif clicked is not None:
            self._choose(clicked)
        elif press.name in self._option_keys and (not self._writing or press.timed_by == "box"):
            self._choose(self._option_keys.index(press.name))
            self._use(press)
        elif press.name in ("up", "down"):
            self._move(1 if press.name == "down" else -1)
        elif press.name == TYPED:
            self._type(press.text)

    def _type(self, text: str) -> None:
        if self._writing and (self.entry or text not in (" ", ERASE)):
            self.entry = _edited(self.entry, text)
        elif self._writing and text == ERASE:
            return  # a held Backspace must stop at the start of the box
        elif text == " " and self._cursor is not None:
            if "space" not in self._option_keys:
                self._choose(self._cursor)
        elif text == ERASE and not self._search:
            if self.view.optional and not is_long(self.view):
                self._clear()
            elif self.view.optional and self._cursor is not None:
                self.chosen.discard(self._cursor)
        elif is_long(self.view) and (search := _edited(self._search, text)) != self._search:
            self._search, self._first, self._cursor = search, 0, None


class TypedScreen(QuestionScreen):
    """A number, or one paragraph of text."""

    def _field(self) -> Scene:
        room = (1.1, 0.36, 0.034) if self.view.type == "text" else (0.5, 0.1, 0.05)
        field = self.canvas.typed(f"{self.entry}|", 0, 0.05 - room[1] / 2, *room, INK, PAPER)
        return [self._question(0.27, 0.36), field]

    def _enter(self, press: Press, clicked: int | None) -> None:
        if press.name == TYPED:
            self.entry = _edited(self.entry, press.text)


class ScaleScreen(QuestionScreen):
    """A line of evenly spaced values. It starts with no mark, which could anchor the answer."""

    _dragging = False

    @property
    def _scale(self) -> Scale:
        assert self.view.scale is not None
        return self.view.scale

    def _show(self, answer: str) -> None:
        self._mark(self._scale.point_of(float(answer)) or 0)

    def _mark(self, point: int) -> None:
        self.chosen, self.entry = {point}, self._scale.text(point)

    @property
    def _own_keys(self) -> list[str]:
        keys = self.canvas.study.spec.keys
        return [keys.left, keys.right, "left", "right"]

    @property
    def _point(self) -> int | None:
        answer = self.reading.answer
        return self._scale.point_of(float(answer)) if answer else None

    @property
    def _message(self) -> tuple[str, str]:
        answer, next_key = self.reading.answer, self.canvas.study.spec.keys.next
        if answer and self.entry.endswith(" ") and next_key == "space":
            return self._words("confirm_again", answer=answer), HELD
        return super()._message

    def _confirms(self, press: Press) -> bool:
        typing = press.name == "space" and press.timed_by != "box" and not self.chosen
        within = typing and space_may_be_typed(self._scale, self.entry)
        return super()._confirms(press) and not within

    def _field(self) -> Scene:
        canvas, view, scale, point = self.canvas, self.view, self._scale, self._point
        if view.item is None:
            y, scene = -0.1, [self._question(0.27, 0.36)]
        else:
            y, scene = -0.225, [self._question(0.425, 0.11), canvas.card(view.item, 0, 0.13, CARD)]
        mark, ink = (0.0, DIM) if point is None else (_LINE * (point / scale.last - 0.5), HELD)
        scene += [
            canvas.solid(BACKGROUND, 0, y - 0.015, _LINE + 2 * _MARGIN, 0.11, _ALONG),
            canvas.typed(self.entry, mark, y + 0.078, 0.3, 0.07, 0.048, ink, BACKGROUND),
            canvas.solid(DIM, 0, y, _LINE, 0.006),
        ]
        parts = max(count for count in range(1, 11) if scale.last % count == 0)
        for tick in range(parts + 1):
            x, value = _LINE * (tick / parts - 0.5), scale.text(tick * scale.last // parts)
            scene.append(canvas.solid(DIM, x, y, 0.005, 0.03))
            scene.append(canvas.text(value, x, y - 0.05, min(_LINE / parts, 0.2), 0.042, 0.028))
        for k, label in enumerate(view.labels):
            share, width = k / (len(view.labels) - 1), min(0.3, _LINE / len(view.labels))
            words = canvas.text(label, _LINE * (share - 0.5), y - 0.108, width, 0.07, 0.025, DIM)
            scene.append(replace(words, place=int(share * scale.last + 0.5)))
        return scene + [canvas.solid(HELD, mark, y, 0.018, 0.054)] * (point is not None)

    def _enter(self, press: Press, clicked: int | None) -> None:
        scale, keys = self._scale, self.canvas.study.spec.keys
        steps = {keys.left: -1, keys.right: 1, "left": -1, "right": 1}
        if press.name == MOUSE:
            self._dragging = clicked == _ALONG
        if clicked is not None and clicked >= 0:
            self._mark(clicked)
        elif self._dragging and (press.name == MOUSE or (press.name == MOVE and press.dragged)):
            along = (press.point[0] - 0.5) * self.canvas.size[0] / self.canvas.unit
            self._mark(scale.nearest(along / _LINE + 0.5))
        elif press.name == TYPED and (press.text == ERASE or one_line(press.text).strip()):
            kept = "" if self.chosen and press.text != ERASE else self.entry
            self.chosen, self.entry = set(), _edited(kept, press.text)
        elif press.name == TYPED and not self.chosen:
            self.entry = _edited(self.entry, press.text)
        elif press.name in steps and (press.timed_by == "box" or _can_step(press)):
            step, point = steps[press.name], self._point
            middle = (scale.last + (step > 0)) // 2
            self._mark(middle if point is None else min(max(point + step, 0), scale.last))
            self._use(press)


def question_screen(canvas: Canvas, view: AskView, scripted: str | None = None) -> QuestionScreen:
    """Return the screen for a question's type."""
    if view.options:
        return OptionsScreen(canvas, view, scripted)
    return (ScaleScreen if view.type == "scale" else TypedScreen)(canvas, view, scripted)


def example_answers(view: AskView) -> tuple[str, ...]:
    """Return answers whose screens hold every picture that is kept."""
    if view.options:
        return view.options[: 1 if is_long(view) else None]
    if view.scale:
        return (view.scale.text(view.scale.nearest(0.7)),)
    return (f"{view.bounds[0]:.10f}".rstrip("0").rstrip(".") if view.bounds else "1",)
