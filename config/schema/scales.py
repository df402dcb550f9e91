"""The evenly spaced answers of a rating, a bid or a question."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Annotated

from pydantic import Field

from metrochoice.config import limits
from metrochoice.config.schema.fields import Name, Number, refuse

Ends = Annotated[list[Number], Field(min_length=2, max_length=2)]
Labels = Annotated[list[Name], Field(min_length=2, max_length=7)]


@dataclass(frozen=True)
class Scale:
    """Points are numbered from 0, at `low`, to `last`, at `high`."""

    low: float
    high: float
    step: float = 1

    @property
    def last(self) -> int:
        """The number of the highest point."""
        return round((self.high - self.low) / self.step)

    @cached_property
    def decimals(self) -> int:
        """The number of decimals with which points are shown."""
        exact = (Decimal(repr(float(number))).normalize() for number in (self.low, self.step))
        return min(6, max(0, *(-int(number.as_tuple().exponent) for number in exact)))

    def text(self, point: int) -> str:
        """Return a point's value, as it is shown."""
        return f"{self.low + point * self.step:z.{self.decimals}f}"

    def nearest(self, share: float) -> int:
        """Return the point nearest to a share of the way from `low` to `high`."""
        return round(min(max(share, 0), 1) * self.last)

    def point_of(self, value: float) -> int | None:
        """Return the point that has this value, if there is one."""
        point = self.nearest((value - self.low) / (self.high - self.low))
        return point if abs(float(self.text(point)) - value) < 1e-7 else None


def checked_scale(ends: list[float], step: float) -> Scale:
    """Return the scale that a section's keys `scale` and `step` give, or refuse them."""
    steps = (ends[1] - ends[0]) / step
    if steps <= 0:
        raise refuse("write the lowest value and then the highest, such as [0, 10].", "scale")
    if not math.isclose(steps, round(steps), rel_tol=1e-9):
        fault = f"steps of {step:g} do not lead from {ends[0]:g} to {ends[1]:g}"
        raise refuse(f"{fault}. Change the scale, or its step.", "scale")
    if steps >= limits.SCALE_POINTS:
        raise refuse(f"it has over {limits.SCALE_POINTS:,} points. Use a larger step.", "scale")
    return Scale(ends[0], ends[1], step)
