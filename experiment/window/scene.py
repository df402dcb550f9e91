"""What a screen is made of, and its colours."""

from dataclasses import dataclass

from PIL import Image

BACKGROUND, TEXT, DIM, HELD, TRACK, BAR = (
    *("#23272e", "#f2f2f2", "#b4bac3", "#ffc933", "#454c57", "#7cc4f0"),
)

Pixels = tuple[int, int]


@dataclass(frozen=True)
class Live:
    """A box, in pixels from the top left, in which the study's code draws an alternative."""

    item: int
    left: float
    top: float
    width: float
    height: float


@dataclass(frozen=True, eq=False)
class Element:
    """A picture stretched over a box, in pixels from the top left.

    `place` marks what can be clicked. A picture that is not kept has a `slot`, whose texture the
    next such picture takes over.
    """

    image: Image.Image
    left: int
    top: int
    width: int
    height: int
    place: int | None = None
    slot: int | None = None
    live: Live | None = None

    def holds(self, x: float, y: float) -> bool:
        """Say whether a point is inside."""
        return 0 <= x - self.left < self.width and 0 <= y - self.top < self.height


Scene = list[Element]
