"""What a participant does, as the screens receive it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

MOUSE, MOVE, TYPED, BLUR, FOCUS = "mouse", "move", "typed", "blur", "focus"
ERASE = "\b"


@dataclass(frozen=True)
class Press:
    """A key, a click (`MOUSE`), a `MOVE` of the mouse, or `TYPED` text, which may be `ERASE`.

    `BLUR` and `FOCUS` say that the window has lost or gained the keyboard. `point` is in fractions
    of the window, from its top left. `names` are all that a key answers to, in order, and
    `printed` is what it types, alone and with Shift. A move is `dragged` if a button is down.
    """

    name: str
    time: float
    point: tuple[float, float] = (0, 0)
    text: str = ""
    names: tuple[str, ...] = ()
    timed_by: Literal["driver", "window", "box"] = "window"
    printed: str = ""
    dragged: bool = False

    def among(self, keys: Collection[str]) -> "Press":
        """Return it under the first of its names that is one of `keys`."""
        name = next((name for name in self.names if name in keys), self.name)
        return self if name == self.name else replace(self, name=name)
