"""When a browser that gives only an ID may take a session from the browser that has it.

A page sends nothing inside a trial, so a crash can be told from a person at work only by silence.
"""

import time

from metrochoice.experiment.web.guards import Refusal
from metrochoice.experiment.web.shown import Json

QUIET_SECONDS, CONTESTED_SECONDS = 8, 120


def _by_hand(records: list[Json]) -> bool:
    return any(record.get("key") for record in records)


class Handover:
    """A session is contested once someone answers in one browser while another wants it."""

    def __init__(self, heard: float) -> None:
        self._heard, self._wanted, self._contested = heard, False, False

    def opened(self, *, moved: bool) -> None:
        """Note a new sitting. `moved` says that the last one was in another browser."""
        self._heard, self._wanted = time.time(), self._wanted and not moved

    def uploaded(self, records: list[Json]) -> None:
        """Note new records from the browser that has the session."""
        if _by_hand(records):
            self._heard, self._contested = time.time(), self._contested or self._wanted

    def displaced(self, records: list[Json]) -> None:
        """Note new records from a browser that has lost the session to another."""
        self._contested = self._contested or _by_hand(records)

    def require_silence(self) -> None:
        """Raise `Refusal` while someone seems to be at work."""
        if abs(time.time() - self._heard) < (
            CONTESTED_SECONDS if self._contested else QUIET_SECONDS
        ):
            self._wanted = True
            raise Refusal(423, "in_use")
