"""An alternative as a card: its picture, its label and its table of attributes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from PIL import Image, ImageDraw

from metrochoice.config.files.tables import column_name
from metrochoice.config.study import Study

if TYPE_CHECKING:
    from metrochoice.experiment.window.typesetting import Typesetter

PAPER, INK, FAINT, RULE = "#f7f4ec", "#1b1f24", "#565d66", "#d5d0c2"

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Content:
    """What a card shows. `table` holds headings and values. Code fills a `drawn` one.

    `alt` describes the image to a screen reader.
    """

    label: str = ""
    image: Path | None = None
    table: tuple[tuple[str, str], ...] = ()
    drawn: bool = False
    alt: str = ""

    @property
    def text(self) -> str:
        """All its words."""
        return " ".join([self.label, *(cell for row in self.table for cell in row)])


def contents(study: Study) -> list[Content]:
    """Return each alternative's card. The id shows only where there is nothing else to show."""
    chosen = study.spec.display.attributes
    headings = chosen if isinstance(chosen, dict) else {name: name for name in chosen}
    cards, drawn = [], study.spec.display.drawing is not None
    described = study.spec.display.alt_text
    for item in study.alternatives:
        table = tuple((to, item.attributes.get(column_name(of), "")) for of, to in headings.items())
        label = item.label or ("" if item.image or table or drawn else item.id)
        alt = item.attributes.get(column_name(described), "") if described else ""
        cards.append(Content(label, item.image, table, drawn, alt))
    return cards


def _layout(content: Content, size: tuple[int, int]) -> tuple[Box, list[tuple[str, Box, str]]]:
    """Return the picture's box, and each piece of text with its box and its colour."""
    margin = 0.05 * min(size)
    width, height = size[0] - 2 * margin, size[1] - 2 * margin
    picture = max(5, len(content.table) + 1) * bool(content.image or content.drawn)
    line = height / (picture + bool(content.label) + len(content.table))
    pieces, top = [], margin + picture * line
    if content.label:
        pieces.append((content.label, (margin, top, width, line), INK))
        top += line
    for heading, value in content.table:
        pieces.append((heading, (margin, top, 0.48 * width, line), FAINT))
        pieces.append((value, (margin + 0.52 * width, top, 0.48 * width, line), INK))
        top += line
    return (margin, margin, width, picture * line), pieces


def picture_box(content: Content, size: tuple[int, int]) -> Box:
    """Return the part of a card that is for its image or its drawing."""
    return _layout(content, size)[0]


def largest_size(fits: Callable[[int, bool], bool], most: int, least: int) -> int | None:
    """Return the largest size at which `fits(size, split_words)` holds, sparing words if it can."""
    for split in (False, True):
        size = most
        while size >= least:
            if fits(size, split):
                return size
            size = min(size - 1, int(size * 0.94))
    return None


def lay_on(paper: Image.Image, image: Image.Image, corner: tuple[int, int] = (0, 0)) -> None:
    """Paste an image that may be partly transparent."""
    paper.paste(image, corner, image if image.mode == "RGBA" else None)


def type_size(
    cards: Sequence[Content], size: tuple[int, int], setter: "Typesetter", least: int
) -> int | None:
    """Return one size of type for all cards, so that none stands out, or None if none fits."""
    pieces = {(text, box[2:]) for content in cards for text, box, _ in _layout(content, size)[1]}
    longest_first = sorted(pieces, key=lambda piece: -len(piece[0]))

    def fits(points: int, split: bool) -> bool:
        return all(setter.fits(text, points, *room, split=split) for text, room in longest_first)

    return largest_size(fits, max(least, size[1] // 7), least)


def draw_card(
    content: Content,
    size: tuple[int, int],
    setter: "Typesetter",
    points: int,
    image: Image.Image | None = None,
) -> Image.Image:
    """Draw one card, with type of a size from `type_size`."""
    (left, top, width, height), texts = _layout(content, size)
    card = Image.new("RGB", size, PAPER)
    if image:
        corner = int(left + (width - image.width) / 2), int(top + (height - image.height) / 2)
        lay_on(card, image, corner)
    pen = ImageDraw.Draw(card)
    for text, box, colour in texts:
        if colour == FAINT and box[1] > top:
            pen.line([(left, box[1]), (left + width, box[1])], RULE, max(1, size[1] // 200))
        setter.draw(card, text, points, box, colour)
    return card
