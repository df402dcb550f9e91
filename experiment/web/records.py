"""What a browser reports: one record for each screen, move or interruption, in order."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from metrochoice.config import limits

Time = Annotated[float, Field(ge=0, lt=1e8)]
Place = Annotated[int, Field(ge=0, lt=1000)]
Position = Annotated[
    list[Annotated[float, Field(gt=-1e8, lt=1e8)]], Field(min_length=3, max_length=3)
]
Word = Annotated[str, Field(max_length=400)]


class Mismatch(Exception):
    """A session's records are not what the timeline would have given."""


class Strict(BaseModel):
    """Input from a stranger: no other keys, and no conversions."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)


class Rig(Strict):
    """Sizes are in CSS pixels, the refresh rate in hertz, and the clock's resolution in seconds."""

    browser: Word
    window: Annotated[list[Time], Field(min_length=2, max_length=2)]
    pixel_ratio: Time
    refresh_rate: Time
    clock_resolution: Time
    pointer: Literal["mouse", "touch"] | None = None


class Start(Strict):
    """The page was opened. `token` and `device` are hashes, and only `serve` has them."""

    type: Literal["start"]
    started: Word
    rig: Rig
    token: Word = ""
    device: Word = ""


class Read(Strict):
    """A notice ended."""

    type: Literal["notice"]
    shown: dict[str, Any]
    key: Word | None


class Answered(Strict):
    """A pair, a menu or a question ended. The other fields are those of `Response`."""

    type: Literal["pair", "menu", "question"]
    shown: dict[str, Any]
    place: Place | None
    rt: Time
    key: Word
    onset: Time
    on_screen: Time
    gap: Time
    late_frames: Annotated[int, Field(ge=0, lt=10**8)]
    answer: str
    typed: str = ""
    path: Annotated[list[Position], Field(max_length=2 * limits.PATH_POINTS)] = []


class Moved(Strict):
    """A selection, a reveal or a refused answer, in the menu that is showing."""

    type: Literal["change", "reveal", "early", "unseen"]
    place: Place
    time: Time
    seconds: Time | None
    key: Word


class Interrupted(Strict):
    """The screen was taken away before its end."""

    type: Literal["pause"]
    reason: Literal["key", "focus", "hidden", "small", "left", "reread"]
    on_screen: Time | None = None


class Left(Strict):
    """The page was closed, or the participant stopped."""

    type: Literal["leave"]


class Ended(Strict):
    """The browser came to the end of the session."""

    type: Literal["end"]
    status: Literal["complete", "declined", "failed", "screened_out"]


Record = Start | Read | Answered | Moved | Interrupted | Left | Ended
_RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="type")])


def parse_record(given: object) -> Record:
    """Return a record, or raise `Mismatch`."""
    try:
        return _RECORD.validate_python(given)
    except ValidationError as error:
        fault = error.errors()[0]
        where = " ".join(map(str, fault["loc"]))
        raise Mismatch(f"it is malformed at {where!a:.60}: {fault['msg']!a:.120}") from None
