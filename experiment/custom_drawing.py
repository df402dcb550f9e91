"""Alternatives drawn by a researcher's own code."""

import runpy
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from metrochoice.config.display_checks import drawing_source
from metrochoice.config.errors import error_in
from metrochoice.config.study import Study


@dataclass(frozen=True)
class Card:
    """One showing of an alternative, for the function named under `display > drawing`.

    Attributes:
        id: The alternative's id.
        attributes: Its stimulus columns by name, as text.
        centre: The x and y of the box to draw in, in PsychoPy's `height` units.
        size: That box's width and height, in the same units.
        degree: The length of one degree of visual angle in those units, or None if the study does
            not give its measurements.
        rng: A source of random draws that follows from the session's seed.
    """

    id: str
    attributes: Mapping[str, str]
    centre: tuple[float, float]
    size: tuple[float, float]
    degree: float | None
    rng: np.random.Generator


Frame = Callable[[float], object]
"""Draws one frame, given the seconds from the screen's onset to that frame."""


@dataclass(frozen=True)
class Drawing:
    """A study's function, and the file that it came from."""

    path: Path
    function: Callable[[Any, Card], Frame]

    def start(self, window: Any, card: Card) -> Frame:
        """Return what draws each frame of a card. Any fault in the code is an `InputError`."""
        with _blamed_on(self.path, f" while drawing '{card.id}'"):
            frame = self.function(window, card)
        if not callable(frame):
            cure = "It must return a function that takes the seconds, and draws one frame."
            raise error_in(self.path, f"the drawing function returned {frame!r}. {cure}")

        def guarded(seconds: float) -> None:
            with _blamed_on(self.path, f" while drawing '{card.id}'"):
                frame(seconds)

        return guarded


@contextmanager
def _blamed_on(path: Path, when: str = "") -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        steps = traceback.extract_tb(error.__traceback__)
        lines = [step.lineno for step in steps if step.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        cure = "Correct the code. If the session had begun, add --resume."
        fault = f"{type(error).__name__}{when}: {error}".rstrip(":. ")
        raise error_in(path, f"{fault}. {cure}", line) from None


def require_consent_to_code(study: Study, *, allowed: bool) -> None:
    """Refuse a study that names code, unless its user has allowed that."""
    if (source := drawing_source(study.spec, study.path.parent)) and not allowed:
        raise error_in(
            study.path,
            f"this study runs the Python code in {source[0]}, which can do anything that you can. "
            "If you trust it, add --allow-code.",
            study.document.line_of(("display", "drawing")),
        )


def load_drawing(study: Study, *, allowed: bool) -> Drawing | None:
    """Run the study's file of code, if it has one. Nothing else ever does."""
    require_consent_to_code(study, allowed=allowed)
    if not (source := drawing_source(study.spec, study.path.parent)):
        return None
    path, name = source
    with _blamed_on(path):
        function = runpy.run_path(str(path)).get(name)
    if not callable(function):
        raise error_in(path, f"it has no function '{name}'. Define it, or correct the study.")
    return Drawing(path, function)
