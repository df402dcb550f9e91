"""What the server refuses, and how fast it may be asked."""

import hashlib
import re
from time import monotonic

from metrochoice.config.files.tables import clean

RECRUITMENT = ("PROLIFIC_PID", "STUDY_ID", "SESSION_ID")
"""What is kept of a participant's address, beside their ID."""
_UNFILLED = re.compile(
    r"%[A-Z_]+%|\{[%\s]*[A-Za-z_][^{}]*\}|\[%?[A-Z_]+%?\]|^(XXXX+|PROLIFIC_PID)$"
)
"""Blanks as Prolific, SONA, Qualtrics and others write them. `client/link.js` has the same."""


class Refusal(Exception):
    """`reason` names one of the study's online texts, if the participant is to be told."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(status, reason)
        self.status, self.reason = status, reason


class Rate:
    """Allows `burst` requests at once, and `per_second` in the long run."""

    def __init__(self, per_second: float, burst: int) -> None:
        self._per_second, self._burst = per_second, burst
        self._left, self._then = float(burst), monotonic()

    def spend(self) -> None:
        """Count a request, or raise `Refusal`."""
        now = monotonic()
        self._left = min(self._burst, self._left + (now - self._then) * self._per_second)
        self._then = now
        if self._left < 1:
            raise Refusal(429, "busy")
        self._left -= 1


def digest(secret: str) -> str:
    """Return what is stored of a secret."""
    return hashlib.sha256(secret.encode("utf-8", "replace")).hexdigest()


def participant_id(given: str) -> str:
    """Return an ID as it is logged, or "" if it is a blank that no service filled in."""
    return "" if _UNFILLED.search(given) or not given.isprintable() else clean(given)
