"""The pointer's path in a menu. `web/client/pointer.js` is its twin."""

import math

from metrochoice.config import limits

PathPoint = tuple[float, float, float]
"""Seconds since the menu appeared, and x and y as in the log's `places`."""
_STEP = 0.01


class PointerPath:
    """Keeps the start, and the last position in each hundredth of a second in which it moved.

    Once it is full, only its last point changes, so that it still ends where the pointer did.
    """

    def __init__(self) -> None:
        self.points: list[PathPoint] = []

    def add(self, time: float, x: float, y: float) -> None:
        """Take a position that is not earlier than the last."""
        points = self.points
        same_step = len(points) > 1 and math.floor(points[-1][0] / _STEP) == math.floor(
            time / _STEP
        )
        if same_step or len(points) == limits.PATH_POINTS:
            points.pop()
        points.append((time, x, y))
