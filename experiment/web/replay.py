"""The real timeline, run on a browser's records as they arrive."""

import csv
import io
import threading
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from metrochoice.config.columns import Row, columns_of
from metrochoice.config.study import Study
from metrochoice.experiment.log import FINISHED, csv_line
from metrochoice.experiment.progress import Progress
from metrochoice.experiment.session import Session
from metrochoice.experiment.session_info import sitting
from metrochoice.experiment.stage import Notice, Paused, Stopped
from metrochoice.experiment.web.records import (
    Ended,
    Interrupted,
    Left,
    Mismatch,
    Record,
    Start,
    parse_record,
)
from metrochoice.experiment.web.replay_stage import ReplayStage
from metrochoice.experiment.web.shown import Json


class TextLog:
    """A log held as the bytes of `trials.csv`, since hundreds of sessions are open at once."""

    def __init__(self, info: Json) -> None:
        self.info, self._columns = dict(info), columns_of(info["format"])
        self.text = bytearray(csv_line(self._columns))
        self.rows: list[Row] = []
        self.count = 0

    def append(self, row: Row, *, urgent: bool = False) -> None:
        self.text += csv_line(row.get(name) for name in self._columns)
        self.count += 1

    def update(self, **info: Any) -> None:
        self.info = self.info | info

    def read(self) -> list[Row]:
        """Return the rows as a resumed session reads them."""
        return [dict(row) for row in csv.DictReader(io.StringIO(self.text.decode("utf-8")))]


def _goes(record: Record) -> bool:
    """A page that is left within a trial says so, even if the quit key has ended the sitting."""
    return isinstance(record, Left) or (isinstance(record, Interrupted) and record.reason == "left")


class Replay:
    """`Session` asks for answers, so it runs in a thread that waits for records.

    That thread works only while a caller waits in `feed` or `close`. `fault` says why the records
    do not match, and `closing` holds the pages that follow the end.
    """

    def __init__(self, study: Study, info: Json) -> None:
        self.study, self.log = study, TextLog(info)
        self.progress = Progress()
        self.fault: str | None = None
        self.closing: list[Notice] = []
        self._waiting: deque[object] = deque()
        self._head: Record | None = None
        self._device = ""
        self._number, self._closed, self._over = 0, False, False
        self._batches: SimpleQueue[list[object] | None] = SimpleQueue()
        self._idle: SimpleQueue[None] = SimpleQueue()
        self._stage = ReplayStage(study, self, self.log)
        threading.Thread(target=self._run, daemon=True).start()
        self._idle.get()

    def feed(self, records: Iterable[object]) -> None:
        """Run the timeline as far as these records take it."""
        self._hand_over(list(records))

    def close(self) -> None:
        """End the thread. An unfinished session becomes `stopped`."""
        self._hand_over(None)

    def _hand_over(self, batch: list[object] | None) -> None:
        if not self._over:
            self._batches.put(batch)
            self._idle.get()

    def peek(self) -> Record | None:
        """Wait for the next record. Return None if there will be no more."""
        while self._head is None and not self._closed:
            if self._waiting:
                self._number += 1
                self._head = parse_record(self._waiting.popleft())
                continue
            self._idle.put(None)
            batch = self._batches.get()
            self._closed = batch is None
            self._waiting.extend(batch or ())
        return self._head

    def drop(self) -> None:
        """Go on to the record after it."""
        self._head = None

    def _run(self) -> None:
        try:
            while record := self.peek():
                self.drop()
                self._between_sittings(record)
        except Exception as error:  # whatever a stranger's records bring about, they are kept
            why = str(error) if isinstance(error, Mismatch) else f"the timeline failed: {error!r}"
            self.fault = f"Record {self._number}, {self._stage.where}: {why}."
        finally:
            self._over = True
            self._idle.put(None)

    def _between_sittings(self, record: Record) -> None:
        status = self.log.info["status"]
        if isinstance(record, Start):
            if status not in FINISHED:
                self._sit(record)
        elif isinstance(record, Ended):
            if record.status != status:
                raise Mismatch(f"it ends as {record.status}, where the timeline is {status}")
        elif not _goes(record):
            raise Mismatch(f"it is a {record.type}, where the timeline has {status}")

    def _sit(self, start: Start) -> None:
        log, rig = self.log, start.rig.model_dump()
        own = sitting(rig, log.count + 1) | {"started": start.started}
        self._device = self._device or start.device
        if start.device != self._device:
            own["other_browser"] = True
        sittings = [*log.info["sittings"], own]
        log.update(status="running", rig=log.info["rig"] or rig, sittings=sittings)
        log.rows = log.read()
        session = Session(self.study, self._stage, log)
        log.rows, self.progress = [], session.sitting.progress
        try:
            with suppress(Stopped):
                session.run()
        except Paused:
            raise Mismatch("it pauses the page that a pause shows") from None
        self.closing = self._stage.closing
