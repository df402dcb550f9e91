"""Where the places of a menu are, for every stage and for the log.

Lengths are fractions of the height of a 4:3 area, from its centre and with y upward.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from metrochoice.config.files.numbers import parse_number

Layout = Literal["grid", "square", "row", "ring"]
Point = tuple[float, float]

_WIDTH, _HEIGHT, _MIDDLE = 1.3, 0.77, -0.045
_SHAPE, _TALLEST = 1.13, 0.4
_KEY_LABEL = 0.085
MOST_IN_A_CIRCLE = 16
START_TARGET = 0.0, _MIDDLE - 0.03, 0.04, 0.04
"""The centre, width and height of what is clicked before a menu: the middle of an unkeyed ring."""


def as_logged(point: Point) -> Point:
    """Return a point as the log has it: from the area's top left, with y downward."""
    return point[0] + 2 / 3, 0.5 - point[1]


@dataclass(frozen=True)
class Arrangement:
    """The centre of each place, in order, and the width and height of every card.

    `middle` is the height about which they are arranged.
    """

    centres: tuple[Point, ...]
    card: Point
    middle: float

    @property
    def logged(self) -> str:
        """The centres as the log holds them."""
        return "|".join(f"{x:.4f} {y:.4f}" for x, y in map(as_logged, self.centres))


def _grid(count: int, columns: int, *, keyed: bool, tall: bool = False) -> Arrangement:
    """Places go in reading order. `tall` lets narrow cards keep more of their height."""
    rows, across = math.ceil(count / columns), min(0.025, 0.5 / columns) if columns > 20 else 0.025
    across, below = (across, _KEY_LABEL) if keyed else (min(across, 0.15 / columns), 0.018)
    height = min(_HEIGHT / rows - below, (_WIDTH / columns - across) / _SHAPE, _TALLEST)
    width, height = _SHAPE * height, max(height, 0.12 * tall)
    centres, middle = [], _MIDDLE - 0.02 * (not keyed)
    for place in range(count):
        row, column = divmod(place, columns)
        x = (column - (min(columns, count - row * columns) - 1) / 2) * (width + across)
        centres.append((x, middle - (row - (rows - 1) / 2) * (height + below)))
    return Arrangement(tuple(centres), (width, height), middle)


def _ring(count: int, *, keyed: bool) -> Arrangement:
    """Places go clockwise from the top, on a circle or, if they are many, on an ellipse."""
    label, room = 0.05 * keyed, 0.375
    for height in np.arange(0.3, 0.005, -0.002).tolist():
        width, down = _SHAPE * height, room - (height + label) / 2
        across = down if count <= MOST_IN_A_CIRCLE else (_WIDTH - width) / 2
        angle = np.linspace(0, 2 * np.pi, 720 * count + 1)
        curve = np.column_stack([across * np.sin(angle), down * np.cos(angle)])
        pitch = np.array([width, height + label]) + min(0.02, height / 8)
        if count > MOST_IN_A_CIRCLE:  # evenly in units of a card, so that cards can be large
            walked = np.cumsum(np.abs(np.diff(curve, axis=0) / pitch).max(axis=1))
            points = curve[np.searchsorted(walked, walked[-1] * np.arange(count) / count)]
        else:
            points = curve[:-1:720]
        if (np.abs(points[:, None] - points) < pitch).all(axis=-1).sum() == count:
            break
    middle = _MIDDLE - 0.03 + label / 2
    return Arrangement(tuple((x, y + middle) for x, y in points.tolist()), (width, height), middle)


@lru_cache(maxsize=256)
def arrange(count: int, layout: Layout, *, keyed: bool) -> Arrangement:
    """Return the places of a menu. `keyed` leaves room for a key's name below each."""
    if layout == "ring":
        return _ring(count, keyed=keyed)
    if layout == "row":
        return _grid(count, count, keyed=keyed, tall=True)
    if layout == "square":
        return _grid(count, math.isqrt(count - 1) + 1, keyed=keyed)
    grids = (_grid(count, columns, keyed=keyed) for columns in range(1, count + 1))
    return max(grids, key=lambda grid: grid.card[1])


def logged_centres(cell: str) -> tuple[Point, ...]:
    """Return the centres in a log's `places`, or none if it is not a list of them."""
    pairs = [[parse_number(part) for part in place.split(" ")] for place in cell.split("|")]
    centres = [
        (xy[0], xy[1]) for xy in pairs if len(xy) == 2 and xy[0] is not None and xy[1] is not None
    ]
    return tuple(centres) if len(set(centres)) == len(pairs) else ()
