"""The `online` section of a study: recruiting, and the words that only a browser shows."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from metrochoice.config import limits
from metrochoice.config.schema.fields import Name, Section, refuse


def _address(text: str) -> str:
    address = text.strip()
    try:
        parts = urlsplit(address)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("http", "https") or not parts.netloc or len(address.split()) > 1:
        raise refuse("write a whole address that begins with https://, with no spaces.")
    rest = address.replace("{participant}", "")
    if "=XXXX" in rest or "%SURVEY_CODE%" in rest or "{" in rest:
        raise refuse("it holds a blank to fill in. Write {participant} where the ID belongs.")
    return address


Address = Annotated[str, AfterValidator(_address)]
Pixels = Annotated[int, Field(ge=200, le=8000)]


class OnlineText(Section):
    """{next} and the other keys are filled in, as in a study's `text`."""

    @classmethod
    def _holds_words(cls, key: str) -> bool:
        return True

    no_id: str = "This link holds no valid participant ID. Please use the link that you were given."
    too_small: str = (
        "This window is too small for the study. Please make it larger, or use a computer with a "
        "larger screen."
    )
    no_keyboard: str = (
        "This study needs a keyboard and a mouse. Please open it on a computer.\n\n"
        "If this device has a keyboard, press {next}."
    )
    touch: str = (
        "On this device, tap an option wherever the study says to click or to press a key. If "
        "options are covered, tap one to see it, and tap it again to choose it.\n\nTap to go on."
    )
    loading: str = "Loading…"
    saving: str = "Saving your answers. Please keep this page open, and check your connection."
    full: str = "This study has no free places. Thank you for your interest."
    elsewhere: str = (
        "The study has been opened in another tab or browser. Please go on there, or load this "
        "page again to go on here."
    )
    in_use: str = (
        "This session is open in another browser. Please go on there, or close it and wait here. "
        "That can take up to two minutes."
    )
    finished: str = "This session is over. Thank you for taking part."
    other_browser: str = "Please go on in the browser in which you began this study."
    unavailable: str = "This session cannot go on. Please contact the researcher."
    stopped: str = "You have stopped. To go on later, open the same link again."
    unverified: str = (
        "Your answers are saved, but they could not be checked. Please contact the researcher."
    )
    payment_later: str = "Your payment will be worked out after the study."
    goodbye: str = "That is the end, and your answers are saved. Thank you!"
    leave: str = "Press {next} to finish"


class Online(Section):
    """It is no part of a stored study, so it can change while sessions are under way."""

    participants: Annotated[int, Field(ge=1, le=limits.ONLINE_SESSIONS)] | None = None
    id_from: Name | None = None
    complete: Address | None = None
    declined: Address | None = None
    failed: Address | None = None
    screened_out: Address | None = None
    idle_minutes: Annotated[float, Field(ge=0.001, le=100_000)] = 30
    min_window: Annotated[list[Pixels], Field(min_length=2, max_length=2)] = Field(
        default_factory=lambda: [640, 480]
    )
    one_browser: bool = False
    touchscreens: bool = False
    text: OnlineText = OnlineText()
