"""What every figure shares: a style that suits colour-blind readers, and drawing on demand.

Matplotlib is slow to import, so that waits until something is drawn.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from metrochoice.analysis.data import Record
from metrochoice.analysis.statistics.monte_carlo import ALPHA
from metrochoice.config.errors import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Drawing: TypeAlias = Callable[[], "Figure | None"]
"""Draws one figure, or returns None if the data have nothing to show in it."""

# Okabe and Ito's palette. Marks also differ in shape or fill, for print in grey.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER, GREY = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#6b7280"),
)
SERIES = tuple(zip((BLUE, ORANGE, GREEN, PINK, SKY, AMBER, "#000000"), "osD^vPX", strict=True))
WIDTH = 8.6
MOST_ITEMS = 24
_MOST_NAMES = 25

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",  # the browser draws the text, so every script works
    "svg.hashsalt": "metrochoice",
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def panels(rows: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure of the report's width, and its axes in reading order."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())


def short(name: str, most: int = 18) -> str:
    """Return a label that fits, keeping its end, where file names differ."""
    return name if len(name) <= most else f"{name[:4]}…{name[5 - most :]}"


def label_items(axes: Axes, names: Sequence[str], room: int = 36) -> None:
    """Put alternatives along the x axis, slanted if they are over `room` characters in all."""
    labels = [short(name) for name in names]
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    crowded = len(labels) * (max(map(len, labels)) + 1) > room
    axes.set_xticks(range(len(labels)), labels, **(slant if crowded else {}))


def diagonal(axes: Axes, top: float, across: str, up: str, title: str) -> None:
    """Set up axes on which agreement is the diagonal."""
    axes.plot([0, top], [0, top], color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlabel=across, ylabel=up, title=title)


def shares(cells: Sequence[Record]) -> np.ndarray:
    """Return predicted and observed shares, of shape (2, points)."""
    points = [
        (cell["predicted"][item], count / sum(cell["observed"].values()))
        for cell in cells
        for item, count in cell["observed"].items()
    ]
    return np.reshape(points, (-1, 2)).T


def by_participant(axes: Axes, people: Sequence[Record], test: str, size: str, p_key: str) -> None:
    """Draw each person's `size` in a `test` with its limits, filled if `p_key` is significant."""
    people = sorted((p for p in people if p[test]["p"] is not None), key=lambda p: p[test][size])
    for rejected, colour, fill, label in (
        (False, BLUE, "white", f"p > {ALPHA}"),
        (True, ORANGE, ORANGE, f"p ≤ {ALPHA}"),
    ):
        chosen = [
            (k, p[test]) for k, p in enumerate(people) if (p[test][p_key] <= ALPHA) == rejected
        ]
        places = [k for k, _ in chosen]
        value, low, high = ([t[size + end] for _, t in chosen] for end in ("", "_low", "_high"))
        axes.vlines(places, low, high, color=colour, linewidth=1, alpha=0.7)
        axes.plot(places, value, "o", color=colour, markerfacecolor=fill, markersize=4, label=label)
    axes.set_xlim(-1, len(people))
    if len(people) <= _MOST_NAMES:
        label_items(axes, [person["id"] for person in people], room=100)
    else:
        axes.set(xticks=[], xlabel=f"{len(people)} participants, in order of size")
    axes.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib as mpl

    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _png(figure: Figure) -> bytes:
    with _styled():
        figure.savefig(picture := io.BytesIO(), format="png")
    return picture.getvalue()


def _svg(figure: Figure) -> str:
    with _styled():
        if engine := figure.get_layout_engine():  # left in place, it has everything drawn twice
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(text := io.StringIO(), format="svg", metadata={"Date": None})
        figure.set_layout_engine(engine)
    return text.getvalue()


class Figures(Mapping[str, "Figure"]):
    """Matplotlib figures by name: those that the data allow. Simulated data are marked."""

    def __init__(self, drawings: Mapping[str, Drawing], *, simulated: bool) -> None:
        self._drawings, self._simulated = drawings, simulated
        self._drawn: dict[str, Figure | None] = {}

    def _draw(self, name: str) -> Figure | None:
        with _styled():
            if (figure := self._drawings[name]()) is None:
                return None
            if self._simulated:  # not as the title, which a user may well replace
                figure.suptitle(" ", size=8)
                figure.text(0.995, 0.99, "Simulated data", ha="right", va="top", size=8, c=ORANGE)
        # A notebook shows a figure that pyplot did not make only if it has this.
        vars(figure)["_repr_png_"] = partial(_png, figure)
        return figure

    def _kept(self, name: str) -> Figure | None:
        if name in self._drawings and name not in self._drawn:
            self._drawn[name] = self._draw(name)
        return self._drawn.get(name)

    def __getitem__(self, name: str) -> Figure:
        if (figure := self._kept(name)) is None:
            names = listed(list(self), len(self._drawings)) or "none"
            raise KeyError(f"These results have no figure {name!r}. They have: {names}.")
        return figure

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._kept(name) is not None

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._drawings if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"Figures: {', '.join(self) or 'none'}"

    def as_svg(self) -> dict[str, str]:
        """Return the text of each figure's SVG file, by name."""
        figures = ((name, self._drawn.get(name) or self._draw(name)) for name in self._drawings)
        return {name: _svg(figure) for name, figure in figures if figure}
