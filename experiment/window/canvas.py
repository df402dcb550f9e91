"""Text, cards and blocks of colour, as pictures placed on a background.

Lengths here are fractions of the height of the largest 4:3 area that the screen holds, from its
centre and with y upward, so the same layout fits any screen. Every picture is made once, except
what is being typed, and the cards of a pool too large to keep.
"""

from collections.abc import Callable, Iterator

from PIL import Image

from metrochoice.config import limits
from metrochoice.config.errors import error_in
from metrochoice.config.menu_layouts import as_logged
from metrochoice.config.study import Study
from metrochoice.experiment.script import Script
from metrochoice.experiment.window.cards import (
    PAPER,
    Content,
    contents,
    draw_card,
    largest_size,
    lay_on,
    picture_box,
    type_size,
)
from metrochoice.experiment.window.fonts import typesetter_for
from metrochoice.experiment.window.pictures import Pictures, Rooms
from metrochoice.experiment.window.scene import BACKGROUND, TEXT, Element, Live, Pixels, Scene

CARD = 0.52, 0.46
_PILOT = "PILOT: a simulated agent is answering"
_SMALLEST = 0.014
_TYPED_SLOT = -1


def _words(script: Script) -> Iterator[str]:
    """Yield all that a study can show, other than its cards."""
    spec = script.study.spec
    yield from (script.fill(part or "", seconds="0.123456789") for _, part in spec.text)
    yield from map(script.label, (spec.keys.left, spec.keys.right, *spec.keys.for_menus))
    yield getattr(spec.payment, "currency", "")
    for block in spec.blocks:
        for owner in (block, *getattr(block, "questions", ())):
            for key in ("instructions", "question", "text", "labels", "options", "other"):
                yield script.fill("".join(getattr(owner, key, None) or ""))


class Canvas:
    """Makes the elements of a study's screens, for a window of `size` pixels.

    `screen_width` is the monitor's, if the window does not fill it. `beat` is called often during
    long work. Every scene ends in `always`, or in `lit` if it shows something to be answered.
    """

    def __init__(
        self,
        study: Study,
        size: Pixels,
        *,
        pilot: bool = False,
        screen_width: float | None = None,
        beat: Callable[[], None] = lambda: None,
    ) -> None:
        self.study, self.size, self.script = study, size, Script(study)
        self.unit = min(size[1], size[0] * 3 / 4)
        self.pilot = pilot
        self.keeps_cards = len(study.ids) <= limits.ALTERNATIVES
        self._contents = contents(study)
        self._pictures: dict[object, Image.Image] = {}
        self._cards: dict[tuple[int, Pixels], Image.Image] = {}
        self._card_type: dict[Pixels, int] = {}
        self._image_boxes: dict[Pixels, dict[int, tuple[float, float]]] = {}
        self._typed: dict[object, Image.Image] = {}
        words = [*_words(self.script), *(content.text for content in self._contents)]
        self.type = typesetter_for(study, words, beat)
        largest, across = self._rooms(self._box(0, 0, *CARD)[2:]), screen_width or size[0]
        self.images = Pictures(study, largest, across, beat, keep=self.keeps_cards)
        banner = [self.text(_PILOT, 0, -0.478, 0.8, 0.044, 0.026, TEXT, "#b3261e")] if pilot else []
        self.always, self.lit = banner + self._patch("#000000"), banner + self._patch("#ffffff")

    def _patch(self, colour: str) -> Scene:
        if not (patch := self.study.spec.devices.patch):
            return []
        block = self.solid(colour, 0, 0, patch.size, patch.size)
        left = (self.size[0] - block.width) * patch.corner.endswith("right")
        top = (self.size[1] - block.height) * patch.corner.startswith("bottom")
        return [Element(block.image, left, top, block.width, block.height)]

    def _rooms(self, size: Pixels) -> Rooms:
        boxes = (picture_box(content, size) for content in self._contents)
        return {item: (int(box[2]) or 1, int(box[3]) or 1) for item, box in enumerate(boxes)}

    def _box(self, x: float, y: float, width: float, height: float) -> tuple[int, int, int, int]:
        across, down = max(1, round(width * self.unit)), max(1, round(height * self.unit))
        left = round(self.size[0] / 2 + (x - width / 2) * self.unit)
        return left, round(self.size[1] / 2 - (y + height / 2) * self.unit), across, down

    @property
    def _least(self) -> int:
        return max(1, round(_SMALLEST * self.unit))

    def position(self, point: tuple[float, float]) -> tuple[float, float]:
        """Return a point that is given in fractions of the window, as the log has it."""
        across, down = (size / self.unit for size in self.size)
        return as_logged(((point[0] - 0.5) * across, (0.5 - point[1]) * down))

    def under(self, scene: Scene, point: tuple[float, float]) -> Element | None:
        """Return what can be clicked at a point, given in fractions of the window."""
        x, y = point[0] * self.size[0], point[1] * self.size[1]
        return next((e for e in scene if e.place is not None and e.holds(x, y)), None)

    def solid(
        self, colour: str, x: float, y: float, width: float, height: float, place: int | None = None
    ) -> Element:
        """Return a block of colour."""
        if colour not in self._pictures:
            self._pictures[colour] = Image.new("RGB", (2, 2), colour)
        return Element(self._pictures[colour], *self._box(x, y, width, height), place)

    def _set(self, text: str, room: Pixels, points: float, *inks: str) -> Image.Image | None:
        size = largest_size(
            lambda size, split: self.type.fits(text, size, *room, split=split),
            max(round(points * self.unit), self._least),
            self._least,
        )
        if size is None:
            return None
        image = Image.new("RGB", room, inks[1])
        self.type.draw(image, text, size, (0, 0, *room), inks[0])
        return image

    def text(
        self,
        text: str,
        x: float,
        y: float,
        width: float,
        height: float,
        points: float,
        colour: str = TEXT,
        paper: str = BACKGROUND,
        place: int | None = None,
    ) -> Element:
        """Return text, at `points` or as much smaller as it must be."""
        box = self._box(x, y, width, height)
        key = text, box[2:], points, colour, paper
        if key not in self._pictures:
            if (image := self._set(text, box[2:], points, colour, paper)) is None:
                message = f"the text '{text[:40]}…' does not fit its place on screen. Shorten it."
                raise error_in(self.study.path, message)
            self._pictures[key] = image
        return Element(self._pictures[key], *box, place)

    def typed(
        self, text: str, x: float, y: float, width: float, height: float, points: float, *inks: str
    ) -> Element:
        """Return what a participant has entered, or as much of its end as fits."""
        box = self._box(x, y, width, height)
        key = text, box, inks
        while key not in self._typed:
            if (image := self._set(text, box[2:], points, *inks)) is not None:
                self._typed = {key: image}
            text = text[len(text) // 4 + 1 :]
        return Element(self._typed[key], *box, slot=_TYPED_SLOT)

    def _type_for(self, cards: list[Content], size: Pixels) -> int:
        if (points := type_size(cards, size, self.type, self._least)) is None:
            longest = max((card.text for card in cards), key=len).strip()[:40]
            cure = "Shorten it, show fewer attributes, or use a smaller menu or another layout."
            raise error_in(self.study.path, f"the text '{longest}…' does not fit its card. {cure}")
        return points

    def card(
        self, item: int, x: float, y: float, shape: tuple[float, float], place: int | None = None
    ) -> Element:
        """Return an alternative."""
        box = self._box(x, y, *shape)
        if (size := box[2:]) not in self._card_type:
            self._card_type[size] = self._type_for(self._contents, size)
            self._image_boxes[size] = self.images.sizes(self._rooms(size))
            self.images.expect(self._image_boxes[size])
        content, image = self._contents[item], self._cards.pop((item, size), None)
        if image is None:
            own = self.images.image(item, self._image_boxes[size][item]) if content.image else None
            image = draw_card(content, size, self.type, self._card_type[size], own)
        self._cards[item, size] = image
        left, top, width, height = picture_box(content, size)
        live = Live(item, box[0] + left, box[1] + top, width, height) if content.drawn else None
        if self.keeps_cards:
            return Element(image, *box, place, live=live)
        if len(self._cards) > 2 * limits.MENU_ON_SCREEN:
            del self._cards[next(iter(self._cards))]
        return Element(image, *box, place, int(x > 0) if place is None else place, live)

    def check_card(self, x: float, y: float, *, target: bool, place: int | None = None) -> Element:
        """Return one card of an attention check."""
        box, text = self._box(x, y, *CARD), self.study.spec.text
        if ("check", target) not in self._pictures:
            cards = [Content(text.attention_other), Content(text.attention_target)]
            points = self._type_for(cards, box[2:])
            self._pictures["check", target] = draw_card(cards[target], box[2:], self.type, points)
        return Element(self._pictures["check", target], *box, place)

    def picture(self, path: str, x: float, y: float, width: float, height: float) -> Element:
        """Return a picture from a page of instructions, as large as fits."""
        box = self._box(x, y, width, height)
        if (path, box) not in self._pictures:
            image = self.images.illustration(self.study.path.parent / path, box[2:])
            self._pictures[path, box] = backed = Image.new("RGB", image.size, PAPER)
            lay_on(backed, image)
        fitted = self._pictures[path, box]
        left, top = box[0] + (box[2] - fitted.width) // 2, box[1] + (box[3] - fitted.height) // 2
        return Element(fitted, left, top, *fitted.size)
