"""Event markers. A line that fails is reported and passed over; it never stops a session."""

import csv
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from metrochoice.config.log_columns import MARKERS_FILE
from metrochoice.experiment.devices.lines import Line


@dataclass(frozen=True)
class Marker:
    """An event at `time`, whose code every working line had taken `delay` seconds later."""

    time: float
    event: str
    code: int
    delay: float
    lost_on: str


class MarkerSender:
    """With no lines, it does nothing."""

    def __init__(
        self,
        lines: Sequence[Line],
        codes: Mapping[str, int],
        now: Callable[[], float],
        fault: Callable[[str], None],
    ) -> None:
        self.lines, self._codes, self._now, self._fault = lines, codes, now, fault
        self.broken: list[Line] = []
        self._reported: list[Line] = []  # until they next take a marker
        self._unsaved: list[Marker] = []

    def _on_each(self, action: Callable[[Line], None]) -> None:
        for line in self.lines:
            try:
                if line not in self.broken:
                    action(line)
            except Exception as error:  # each library has errors of its own
                self.broken.append(line)
                if line not in self._reported:
                    self._reported.append(line)
                    self._fault(
                        f"Markers to {line.name} failed at {self._now():.3f} s ({error}). "
                        f"{MARKERS_FILE} shows which were lost."
                    )

    def send(self, event: str, time: float) -> int | None:
        """Mark an event that happened at `time`, and return its code if any line took it."""
        if not (self.lines and (code := self._codes.get(event))):
            return None
        self._on_each(lambda line: line.send(code, time, self._now()))
        self._reported = list(self.broken)
        lost_on = "|".join(line.name for line in self.broken)
        self._unsaved.append(Marker(time, event, code, self._now() - time, lost_on))
        return code if len(self.broken) < len(self.lines) else None

    def tick(self) -> None:
        """End any pulse that has lasted long enough."""
        if self.lines:
            self._on_each(lambda line: line.tick(self._now()))

    def reconnect(self) -> None:
        """Try the broken lines again. It can be slow, so it belongs between trials."""
        for line in list(self.broken):
            try:
                line.reconnect()
            except Exception:
                continue
            self.broken.remove(line)

    def save(self, folder: Path, sitting: int) -> None:
        """Add the new markers to the session's list. If that fails, they wait for the next call."""
        if not self._unsaved:
            return
        try:
            with (folder / MARKERS_FILE).open("a", encoding="utf-8", newline="") as file:
                table = csv.writer(file, lineterminator="\n")
                if not file.tell():
                    table.writerow(["sitting", *(field.name for field in fields(Marker))])
                for marker in self._unsaved:
                    cells = (f"{c:.6f}" if isinstance(c, float) else c for c in astuple(marker))
                    table.writerow([sitting, *cells])
            self._unsaved.clear()
        except OSError as error:
            self._fault(f"{MARKERS_FILE} could not always be written ({error.strerror}).")
