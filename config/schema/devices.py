"""The `devices` section: event markers, a photodiode's patch, a button box and an eye tracker."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from metrochoice.config.schema.fields import Name, Section, as_list, refuse
from metrochoice.config.schema.keys import Key

Byte = Annotated[int, Field(ge=0, le=255)]
Baud = Annotated[int, Field(ge=50, le=4_000_000)]


class Codes(Section):
    """Each event's marker. 0 sends none."""

    fixation: Byte = 10
    pair: Byte = 20
    check: Byte = 21
    menu: Byte = 30
    places: Byte = 31
    question: Byte = 40
    notice: Byte = 50
    page: Byte = 51
    answer: Byte = 60
    change: Byte = 61
    reveal: Byte = 62
    miss: Byte = 70
    pause: Byte = 90


class Markers(Section):
    lsl: Name | None = None
    port: Name | None = None
    baud: Baud = 115_200
    pulse: Annotated[float, Field(ge=0, le=0.1)] = 0.01
    codes: Codes = Codes()

    @model_validator(mode="after")
    def _has_a_line(self) -> Self:
        if (self.lsl or "").casefold() in ("true", "false", "yes", "no", "on", "off"):
            raise refuse("write the stream's name, such as Metrochoice, or leave this out.", "lsl")
        if not (self.lsl or self.port):
            raise refuse("name an LSL stream under lsl, a serial port under port, or both.")
        return self


class Photodiode(Section):
    corner: Literal["bottom_right", "bottom_left", "top_right", "top_left"] = "bottom_right"
    size: Annotated[float, Field(ge=0.005, le=0.2)] = 0.05


class Buttons(Section):
    """A button stands for one key, or for the first of several that a screen takes."""

    port: Name
    baud: Baud = 115_200
    characters: dict[str, Key | list[Key]] = Field(default_factory=dict)
    bytes: dict[Byte, Key | list[Key]] = Field(default_factory=dict)
    continuous: bool = False

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for character in self.characters:
            if len(character) != 1 or not character.isascii():
                fault = f"'{character}' is not one ASCII character"
                raise refuse(f"{fault}. Give a byte's number under bytes.", "characters")
            if ord(character) in self.bytes:
                raise refuse(f"{ord(character)} is also '{character}'. Remove one.", "bytes")
        if not any(self.keys.values()):
            raise refuse("say which key each button stands for, such as characters: {1: f, 2: j}.")
        return self

    @property
    def keys(self) -> dict[int, tuple[str, ...]]:
        """The keys that each byte stands for."""
        given = {ord(character): keys for character, keys in self.characters.items()} | self.bytes
        return {byte: tuple(as_list(keys)) for byte, keys in given.items()}


def _keys_in(settings: Any) -> set[str]:
    if isinstance(settings, dict):
        return set(settings) | _keys_in(list(settings.values()))
    return set().union(*map(_keys_in, settings)) if isinstance(settings, list) else set()


class EyeTrackerSection(Section):
    """`tolerance` is in heights of the 4:3 area. `validation` and `fixation_check` are seconds."""

    model: Literal["eyelink", "tobii", "gazepoint", "mouse"]
    settings: dict[str, Any] = Field(default_factory=dict)
    points: int = 9
    validation: Annotated[float, Field(ge=0, le=10)] = 1.5
    tolerance: Annotated[float, Field(ge=0.005, le=0.2)] = 0.03
    fixation_check: Annotated[float, Field(ge=0, le=5)] = 0
    recalibrate: Key = "c"

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.points not in (3, 5, 9, 13):
            raise refuse("a calibration has 3, 5, 9 or 13 points.", "points")
        for key in sorted(_keys_in(self.settings) & {"target_attributes", "filters"}):
            raise refuse(f"'{key}' can name code for ioHub to run. Remove it.", "settings")
        return self


class Devices(Section):
    markers: Markers | None = None
    photodiode: bool | Photodiode = False
    buttons: Buttons | None = None
    eye_tracker: EyeTrackerSection | None = None

    @model_validator(mode="after")
    def _one_speed(self) -> Self:
        markers, buttons = self.markers, self.buttons
        if markers and buttons and markers.port == buttons.port and markers.baud != buttons.baud:
            raise refuse("markers and buttons share a port, so give them the same baud.")
        return self

    @property
    def patch(self) -> Photodiode | None:
        """The photodiode's patch, if there is one."""
        return Photodiode() if self.photodiode is True else self.photodiode or None
