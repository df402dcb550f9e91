"""The real timeline, run on a browser's records as they arrive.

`Replay` runs an ordinary `Session`, whose stage is the records and whose log is held in memory.
"""

import csv
import io
import math
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import Any

from metrochoice.config.log_columns import Cell, Row, columns_of
from metrochoice.config.study import Study
from metrochoice.experiment.answers import checked_answer
from metrochoice.experiment.log import FINISHED, csv_line
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.session import Session
from metrochoice.experiment.session_info import sitting, software
from metrochoice.experiment.session_progress import Progress
from metrochoice.experiment.stage import (
    AskView,
    MenuView,
    Move,
    Note,
    Notice,
    PairView,
    Paused,
    Response,
    Stopped,
)
from metrochoice.experiment.trial_context import Log
from metrochoice.experiment.web.records import (
    Answered,
    Ended,
    Interrupted,
    Left,
    Mismatch,
    Moved,
    Read,
    Record,
    Start,
    parse_record,
)
from metrochoice.experiment.web.shown import Json, View, difference, shown

_WORDING = ("text", "prompt")
_ROUNDING = 2e-6  # times come rounded to the microsecond


class TextLog:
    """A log held as the bytes of `trials.csv`, since hundreds of sessions are open at once.

    `paths` holds the rows of `pointer.csv` that have not been taken away to be written.
    """

    def __init__(self, info: Json) -> None:
        self.info, self._columns = dict(info), columns_of(info["format"])
        self.text = bytearray(csv_line(self._columns))
        self.rows: list[Row] = []
        self.count, self.paths = 0, bytearray()

    def append(self, row: Row, *, urgent: bool = False) -> None:
        self.text += csv_line(row.get(name) for name in self._columns)
        self.count += 1

    def add_path(self, rows: Sequence[Sequence[Cell]]) -> None:
        self.paths += b"".join(map(csv_line, rows))

    def update(self, **info: Any) -> None:
        self.info = self.info | info

    def read(self) -> list[Row]:
        """Return the rows as a resumed session reads them."""
        return [dict(row) for row in csv.DictReader(io.StringIO(self.text.decode("utf-8")))]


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
        self._device, self._left = "", False
        self._number, self._closed, self._over = 0, False, False
        self._batches: SimpleQueue[list[object] | None] = SimpleQueue()
        self._idle: SimpleQueue[None] = SimpleQueue()
        self._stage = _ReplayStage(study, self, self.log)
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
        self._left = _goes(record)

    def _sit(self, start: Start) -> None:
        log, rig = self.log, start.rig.model_dump()
        own = sitting(rig, log.count + 1) | {"started": start.started}
        if not (log.count or log.info["consent"]):  # until then, a browser keeps no lasting secret
            self._device = start.device
        if start.device != self._device:
            own["other_browser"] = True
        sittings = [*log.info["sittings"], own]
        if len(sittings) > 1 and not self._left:  # that page may have gone beyond its last record
            sittings[-2].pop("left_between_trials", None)
        log.update(status="running", rig=log.info["rig"] or rig, sittings=sittings)
        log.rows = log.read()
        session = Session(self.study, self._stage, log)
        log.rows, self.progress = [], session.context.progress
        try:
            with suppress(Stopped):
                session.run()
        except Paused:
            raise Mismatch("it pauses the page that a pause shows") from None
        self.closing = self._stage.closing


def _goes(record: Record) -> bool:
    """A page that is left within a trial says so, even if the quit key has ended the sitting."""
    return isinstance(record, Left) or (isinstance(record, Interrupted) and record.reason == "left")


class _ReplayStage:
    """Answers the timeline from the records, and checks each against the timeline's own screen.

    `closing` gathers the notices that follow the session's end, which need no record.
    """

    def __init__(self, study: Study, records: Replay, log: Log) -> None:
        self._keys, self._records, self._log = study.spec.keys, records, log
        self.closing: list[Notice] = []
        self.where = "before the first trial"
        # Another release may word a page otherwise, and that must not cost a session.
        own = software()["metrochoice"]
        self._unchecked = () if log.info.get("online", {}).get("release", own) == own else _WORDING

    def begin(self, trial: Trial) -> None:
        self.where = f"at block '{trial.block.name}', decision {trial.decision}"

    def _next(self) -> Record:
        record = self._records.peek()
        if record is None or isinstance(record, Start | Left):
            raise Stopped
        self._records.drop()
        if isinstance(record, Interrupted):
            raise Paused("" if record.reason == "key" else record.reason, record.on_screen)
        return record

    def _checked(self, record: Record, kind: str, view: View) -> Read | Answered:
        _require(record.type == kind, f"it is a {record.type}, where the timeline has a {kind}")
        assert isinstance(record, Read | Answered)
        planned = {key: one for key, one in shown(view).items() if key not in self._unchecked}
        if fault := difference(planned, record.shown):
            raise Mismatch(f"the {kind} differs: {fault}")
        return record

    def _response(self, record: Record, kind: str, view: View) -> Response:
        given = self._checked(record, kind, view).model_dump(exclude={"type", "shown"})
        given["path"] = [tuple(map(float, point)) for point in given["path"]]
        asked = isinstance(view, MenuView) and view.record_pointer
        _require(asked or not given["path"], "it has a path, which the study does not record")
        return Response(**given, timed_by="browser" if given["key"] else "")

    def notice(self, notice: Notice) -> str | None:
        if self._log.info["status"] in FINISHED:
            self.closing.append(notice)
        if self.closing or notice.seconds == 0:
            return None
        key = self._checked(self._next(), "notice", notice).key
        _require(notice.accepts(key), "its key ends no notice")
        return key

    def compare(self, view: PairView) -> Response:
        response = self._response(self._next(), "pair", view)
        pointers = {"touch", "mouse"} if view.clickable else {"touch"}
        keys = [{self._keys.left, *pointers}, {self._keys.right, *pointers}]
        _check_choice(response, keys, view.question.limit)
        return response

    def choose(self, view: MenuView, note: Note) -> Response:
        keys = [{"mouse", "touch"} for _ in view.items]
        for own, key in zip(keys, self._keys.for_menus if view.keyed else (), strict=False):
            own.add(key)
        if view.default is not None and view.keeps_by_key:
            keys[view.default].add(self._keys.next)
        held, deadline = view.default, view.condition.deadline
        while isinstance(record := self._next(), Moved):
            _require(record.place < len(keys), "the menu has no such place")
            _require(record.key in keys[record.place], "its key is not that of its place")
            if record.type == "change":
                _require(
                    view.revise and record.time <= (deadline or 0) + _ROUNDING, "no change was open"
                )
                held = record.place
            elif record.type == "early":
                _require(deadline and not view.revise, "no answer could be early")
            else:
                timed = record.type == "unseen" or record.seconds is not None
                _require(view.reveal and timed, "no card was covered")
            note(Move(record.type, record.place, record.time, record.seconds, record.key))
        response = self._response(record, "menu", view)
        if view.revise:
            _require((response.place, response.key) == (held, ""), "it is not the last selection")
        elif deadline:
            blind = view.reveal and response.place is None  # no card may have been uncovered
            wait = view.answer_within or (0 if blind else math.inf)
            _check_choice(response, keys, response.on_screen + wait)
            _require(response.rt >= response.on_screen, "it was answered before the menu went")
        else:
            _check_choice(response, keys, view.condition.respond_by or math.inf)
        return response

    def ask(self, view: AskView) -> Response:
        response = self._response(self._next(), "question", view)
        confirming = "mouse", "touch", "return", self._keys.next
        _require(response.key in confirming, "its key confirms nothing")
        answer = checked_answer(view, response.answer, response.typed)
        _require(answer is not None, "the question cannot take its answer")
        return replace(response, place=None, answer=answer or "")


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise Mismatch(fault)


def _check_choice(response: Response, keys: list[set[str]], limit: float) -> None:
    """`keys` holds those that choose each place."""
    if response.place is None:
        _require(limit < math.inf and not response.key, "it has no answer, and no time limit")
        return
    _require(response.place < len(keys), "the screen has no such place")
    _require(response.key in keys[response.place], "its key is not that of its place")
    _require(response.rt <= limit + _ROUNDING, "its answer came after the time limit")
