"""What goes wrong at the window without stopping a session."""

from collections import deque

from metrochoice.experiment.devices.markers import MarkerSender
from metrochoice.experiment.log import SessionLog


class Faults:
    """Keeps each report until the screen is blank, when there is time to write."""

    def __init__(self) -> None:
        self._new: deque[str] = deque()
        self._written: set[str] = set()

    def report(self, message: str) -> None:
        """Any thread may call it."""
        self._new.append(message)

    def write(self, log: SessionLog, markers: MarkerSender) -> None:
        """Store the markers sent and the faults reported since the last call."""
        markers.save(log.folder, len(log.info["sittings"]))
        while self._new:
            if (message := self._new.popleft()) not in self._written:
                self._written.add(message)
                log.note_fault(message)
