"""The `online` section of a study: recruiting, and the words that only a browser shows."""

from typing import Annotated, Literal
from urllib.parse import parse_qs, urlsplit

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
Ending = Literal[
    "complete", "declined", "failed", "screened_out", "withdrawn", "full", "unsuitable", "error"
]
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
    code: str = "Your code is {code}. Note it down, in case you are asked for it."
    go_back: str = "Return to the site that sent you here"
    cannot_load: str = (
        "The study has not loaded, and this page is still trying. Check your connection, load the "
        "page again, or try another network. If that does not help, please contact the researcher."
    )
    cannot_save: str = (
        "Your answers have not all been saved, and this page is still trying. Keep it open, and "
        "check your connection. If this lasts, please contact the researcher."
    )
    cannot_store: str = (
        "The study's server cannot store anything just now. Your connection is working. Keep this "
        "page open, as it is still trying. If this lasts, please contact the researcher."
    )
    withdraw: str = "Withdraw from the study"
    withdraw_question: str = (
        "Do you want to withdraw? The study will end, and your answers will not be used. "
        "You cannot undo this, or take part again."
    )
    withdraw_no: str = "No, go on with the study"
    withdraw_yes: str = "Yes, withdraw"
    withdrawn: str = (
        "You have withdrawn. Your answers will not be used, and the researcher is asked to delete "
        "them. Thank you for your time."
    )
    preview: str = "This is a preview. No answer is kept."
    no_preview: str = "This preview link is out of date. Please ask the researcher for a new one."


class Online(Section):
    """It is no part of a stored study, so it can change while sessions are under way."""

    participants: Annotated[int, Field(ge=1, le=limits.ONLINE_SESSIONS)] | None = None
    id_from: Name | None = None
    complete: Address | None = None
    declined: Address | None = None
    failed: Address | None = None
    screened_out: Address | None = None
    withdrawn: Address | None = None
    full: Address | None = None
    unsuitable: Address | None = None
    error: Address | None = None
    codes: dict[Ending, Name] = Field(default_factory=dict)
    idle_minutes: Annotated[float, Field(ge=0.001, le=100_000)] = 30
    min_window: Annotated[list[Pixels], Field(min_length=2, max_length=2)] = Field(
        default_factory=lambda: [640, 480]
    )
    one_browser: bool = False
    touchscreens: bool = False
    text: OnlineText = OnlineText()

    @property
    def id_names(self) -> list[str]:
        """The link's parameters that may hold the ID, in order. A recruiter's outrank any other."""
        own = [self.id_from] if self.id_from else []
        first = own if self.id_from in ("SESSION_ID", "survey_code") else []
        return list(dict.fromkeys([*first, "PROLIFIC_PID", "survey_code", *own, "participant"]))

    def code(self, ending: str) -> str | None:
        """Return an ending's code: the one under `codes`, or else Prolific's, from its address."""
        named = {str(name): code for name, code in self.codes.items()}
        in_address = parse_qs(urlsplit(getattr(self, ending) or "").query).get("cc", [None])
        return named.get(ending, in_address[0])

    @property
    def exits(self) -> dict[str, dict[str, str | None]]:
        """The addresses and codes that need not be earned, and that any page may know."""
        return {
            ending: {"address": getattr(self, ending), "code": self.code(ending)}
            for ending in ("withdrawn", "full", "unsuitable", "error")
        }
