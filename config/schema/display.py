"""The `display` section."""

import math
import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from metrochoice.config.schema.fields import Name, Section, refuse

Centimetres = Annotated[float, Field(ge=5, le=2000)]


class DisplaySection(Section):
    font: str | None = None
    direction: Literal["auto", "ltr", "rtl"] = "auto"
    attributes: list[Name] | dict[Name, str] = Field(default_factory=list)
    alt_text: Name | None = None
    screen: Annotated[int, Field(ge=0, le=15)] = 0
    keyboard: Literal["ptb", "window"] = "ptb"
    image_scale: Literal["fit", "relative"] = "fit"
    image_degrees: Annotated[float | Name, Field(union_mode="left_to_right")] | None = None
    screen_width: Centimetres | None = None
    viewing_distance: Centimetres | None = None
    drawing: str | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        degrees, measures = self.image_degrees, (self.screen_width, self.viewing_distance)
        if None in measures and (degrees is not None or any(measures)):
            cure = "Give both screen_width and viewing_distance, in centimetres."
            raise refuse(f"degrees of visual angle need two measurements. {cure}")
        if isinstance(degrees, float) and not 0 < degrees < 180:
            raise refuse("this should be above 0 and below 180.", "image_degrees")
        if isinstance(degrees, str) and self.image_scale == "relative":
            fault = "a column of degrees already sets each image's size"
            raise refuse(f"{fault}. Remove this, or give one number of degrees.", "image_scale")
        if self.drawing is not None and not re.fullmatch(r".+\.py:[^\W\d]\w*", self.drawing):
            raise refuse("name a file and a function in it, such as dots.py:draw.", "drawing")
        return self

    def share_of_width(self, degrees: float) -> float:
        """Return the share of the screen's width that spans an angle at its centre."""
        assert self.screen_width is not None
        assert self.viewing_distance is not None
        return 2 * self.viewing_distance * math.tan(math.radians(degrees / 2)) / self.screen_width

    def degrees_of(self, share: float) -> float:
        """The inverse of `share_of_width`."""
        assert self.screen_width is not None
        assert self.viewing_distance is not None
        return math.degrees(2 * math.atan(share * self.screen_width / 2 / self.viewing_distance))
