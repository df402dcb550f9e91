"""Ratings and questions on screen. An answer can be corrected until it is confirmed."""

from abc import ABC, abstractmethod

from metrochoice.config import limits
from metrochoice.config.files.numbers import may_be_thousands, parse_number
from metrochoice.experiment.devices.keyboard.press import ERASE, MOUSE, TYPED, Press
from metrochoice.experiment.stage import AskView
from metrochoice.experiment.window.canvas import CARD, Canvas
from metrochoice.experiment.window.cards import INK, PAPER
from metrochoice.experiment.window.presenter import Screen
from metrochoice.experiment.window.scene import BACKGROUND, DIM, HELD, TRACK, Element, Scene

_CONFIRM = -1
_LINE, _MARGIN = 1.0, 0.06
_NUMERALS = frozenset("0123456789.,-")
_NOT_STEPS = ("comma", "period", "minus", "backspace")  # these, and the digits, type a number


def _can_step(press: Press) -> bool:
    """Other layouts put other names on those keys: German has its slash above the 7."""
    named_for_numbers = not press.name.isalpha() or press.name in _NOT_STEPS
    return not named_for_numbers and _NUMERALS.isdisjoint(press.printed)


class QuestionScreen(Screen, ABC):
    """`entry` is what has been entered. With `scripted`, it shows that and takes no answer."""

    def __init__(self, canvas: Canvas, view: AskView, scripted: str | None = None) -> None:
        self.canvas, self.view, self._scripted = canvas, view, scripted
        self.entry = self._drawn = scripted or ""
        self._by_enter = view.type in ("number", "text")
        super().__init__(self._draw(), event="question")
        self._confirms = ["return"] + [canvas.study.spec.keys.next] * (not self._by_enter)
        self.other_keys = [*self._confirms, *self._own_keys]

    @property
    def _own_keys(self) -> list[str]:
        """The keys that change the entry, other than by typing."""
        return []

    @property
    @abstractmethod
    def answer(self) -> str | None:
        """The entry as it is logged, or None if it is no answer."""

    @abstractmethod
    def _field(self) -> Scene:
        """Return the question and the place for its answer."""

    @abstractmethod
    def _enter(self, press: Press, clicked: Element | None) -> None:
        """Change the entry."""

    @property
    def _ready(self) -> bool:
        return self.answer is not None or (self.view.optional and not self.entry.strip())

    def _draw(self) -> Scene:
        script = self.canvas.script
        label = script.fill(script.text.confirm_typed if self._by_enter else script.text.confirm)
        ink = HELD if self._ready else DIM
        button = self.canvas.text(label, 0, -0.41, 0.9, 0.065, 0.03, ink, TRACK, _CONFIRM)
        return [*self._field(), button, *self.canvas.lit]

    def _question(self, y: float, height: float) -> Element:
        script, view, parts = self.canvas.script, self.view, [self.view.text]
        if view.bounds:
            low, high = (f"{end:.10g}" for end in view.bounds)
            parts.append(script.fill(script.text.number_range, low=low, high=high))
        parts += [script.fill(script.text.optional)] * view.optional
        return self.canvas.text("\n".join(parts), 0, y, 1.2, height, 0.04)

    def _type(self, text: str, most: int) -> None:
        kept = "".join(filter(str.isprintable, text))
        self.entry = self.entry[:-1] if text == ERASE else (self.entry + kept).lstrip()[:most]

    def take(self, press: Press, elapsed: float) -> bool:
        if self._scripted is not None:
            return False
        clicked = self.canvas.under(self.scene, press.point) if press.name == MOUSE else None
        if press.name in self._confirms or (clicked and clicked.place == _CONFIRM):
            return self._ready
        self._enter(press, clicked)
        return False

    def refresh(self, elapsed: float) -> bool:
        if self._drawn == self.entry:
            return False
        self._drawn, self.scene = self.entry, self._draw()
        return True


class ChoiceScreen(QuestionScreen):
    """Options one below another, each with a key."""

    @property
    def answer(self) -> str | None:
        return self.entry or None

    @property
    def _own_keys(self) -> list[str]:
        return self.canvas.study.spec.keys.for_options[: len(self.view.options)]

    def _field(self) -> Scene:
        canvas, options = self.canvas, self.view.options
        pitch, scene = min(0.1, 0.6 / len(options)), [self._question(0.36, 0.22)]
        for place, option in enumerate(options):
            y, height = 0.235 - (place + 0.5) * pitch, 0.86 * pitch
            paper = HELD if option == self.entry else PAPER
            scene.append(canvas.text(option, 0.04, y, 1.0, height, 0.034, INK, paper, place))
            for key in self._own_keys[place : place + 1]:
                scene.append(
                    canvas.text(
                        canvas.script.label(key), -0.51, y, 0.07, height, 0.03, INK, DIM, place
                    )
                )
        return scene

    def _enter(self, press: Press, clicked: Element | None) -> None:
        if clicked and clicked.place is not None:
            self.entry = self.view.options[clicked.place]
        elif press.name in self._own_keys:
            self.entry = self.view.options[self._own_keys.index(press.name)]


class TypedScreen(QuestionScreen):
    """A number, or one paragraph of text."""

    @property
    def answer(self) -> str | None:
        if self.view.type == "text":
            return self.entry.strip() or None
        number, bounds = parse_number(self.entry, decimal_comma=True), self.view.bounds
        within = number is not None and (bounds is None or bounds[0] <= number <= bounds[1])
        return self.entry if within else None

    def _field(self) -> Scene:
        room = (1.1, 0.36, 0.034) if self.view.type == "text" else (0.5, 0.1, 0.05)
        field = self.canvas.typed(f"{self.entry}|", 0, 0.05 - room[1] / 2, *room, INK, PAPER)
        return [self._question(0.27, 0.36), field]

    def _enter(self, press: Press, clicked: Element | None) -> None:
        if press.name == TYPED and self.view.type == "text":
            self._type(press.text, limits.TYPED_LENGTH)
        elif press.name == TYPED and press.text in _NUMERALS | {ERASE}:
            self._type(press.text, 15)


class ScaleScreen(QuestionScreen):
    """A line of evenly spaced values. It starts with no mark, which could anchor the answer."""

    _typing = False

    @property
    def _own_keys(self) -> list[str]:
        keys = self.canvas.study.spec.keys
        return [keys.left, keys.right, "left", "right"]

    @property
    def _point(self) -> int | None:
        scale, number = self.view.scale, parse_number(self.entry, decimal_comma=True)
        assert scale is not None
        if number is None:
            return None
        # Typed on a scale that reaches a thousand, 1,000 could mean that or 1.
        grouped = self._typing and may_be_thousands(self.entry)
        ambiguous = grouped and scale.low <= round(1000 * number) <= scale.high
        return None if ambiguous else scale.point_of(number)

    @property
    def answer(self) -> str | None:
        scale, point = self.view.scale, self._point
        return None if scale is None or point is None else scale.text(point)

    def _field(self) -> Scene:
        canvas, view, scale = self.canvas, self.view, self.view.scale
        assert scale is not None
        if view.item is None:
            y, scene = -0.1, [self._question(0.27, 0.36)]
        else:
            y, scene = -0.225, [self._question(0.425, 0.11), canvas.card(view.item, 0, 0.13, CARD)]
        point = self._point
        mark, ink = (0.0, DIM) if point is None else (_LINE * (point / scale.last - 0.5), HELD)
        scene += [
            canvas.solid(BACKGROUND, 0, y - 0.015, _LINE + 2 * _MARGIN, 0.11, 0),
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
            scene.append(
                canvas.text(label, _LINE * (share - 0.5), y - 0.108, width, 0.07, 0.025, DIM)
            )
        return scene + [canvas.solid(HELD, mark, y, 0.018, 0.054)] * (point is not None)

    def _enter(self, press: Press, clicked: Element | None) -> None:
        scale, keys, point = self.view.scale, self.canvas.study.spec.keys, self._point
        assert scale is not None
        steps = {keys.left: -1, keys.right: 1, "left": -1, "right": 1}
        if clicked:
            along = (press.point[0] - 0.5) * self.canvas.size[0] / self.canvas.unit
            self.entry, self._typing = scale.text(scale.nearest(along / _LINE + 0.5)), False
        elif press.name == TYPED and press.text in _NUMERALS | {ERASE}:
            self.entry = self.entry if self._typing or press.text == ERASE else ""
            self._typing = True
            self._type(press.text, 12)
        elif press.name in steps and (press.timed_by == "box" or _can_step(press)):
            step = steps[press.name]
            middle = (scale.last + (step > 0)) // 2
            moved = middle if point is None else min(max(point + step, 0), scale.last)
            self.entry, self._typing = scale.text(moved), False


def question_screen(canvas: Canvas, view: AskView, scripted: str | None = None) -> QuestionScreen:
    """Return the screen for a question's type."""
    if view.type == "choice":
        return ChoiceScreen(canvas, view, scripted)
    return (ScaleScreen if view.type == "scale" else TypedScreen)(canvas, view, scripted)
