"""A stage whose answers are a browser's records, each checked against the timeline's own screen."""

import math
import unicodedata
from dataclasses import replace
from typing import Protocol

from metrochoice.config import limits
from metrochoice.config.files.numbers import parse_number
from metrochoice.config.study import Study
from metrochoice.experiment.log import FINISHED
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.session_info import software
from metrochoice.experiment.sitting import Log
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
from metrochoice.experiment.web.records import (
    Answered,
    Interrupted,
    Left,
    Mismatch,
    Moved,
    Read,
    Record,
    Start,
)
from metrochoice.experiment.web.shown import View, difference, shown

_WORDING = ("text", "prompt")
_ROUNDING = 2e-6  # times come rounded to the microsecond


class Records(Protocol):
    """A session's records, in order."""

    def peek(self) -> Record | None:
        """Wait for the next record. Return None if there will be no more."""

    def drop(self) -> None:
        """Go on to the record after it."""


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise Mismatch(fault)


class ReplayStage:
    """`closing` gathers the notices that follow the session's end, which need no record."""

    def __init__(self, study: Study, records: Records, log: Log) -> None:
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
            raise Paused("" if record.reason == "key" else record.reason)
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
        return Response(**given, timed_by="browser" if given["key"] else "")

    def notice(self, notice: Notice) -> str | None:
        if self._log.info["status"] in FINISHED:
            self.closing.append(notice)
        if self.closing or notice.seconds == 0:
            return None
        key = self._checked(self._next(), "notice", notice).key
        _require(key in notice.keys or (key is None and notice.seconds), "its key ends no notice")
        return key

    def compare(self, view: PairView) -> Response:
        response = self._response(self._next(), "pair", view)
        keys = [{self._keys.left}, {self._keys.right}]
        _check_choice(response, keys, view.question.limit)
        return response

    def choose(self, view: MenuView, note: Note) -> Response:
        keys = [{"mouse"} for _ in view.items]
        for own, key in zip(keys, self._keys.for_menus if view.keyed else (), strict=False):
            own.add(key)
        if view.default is not None and not view.revise:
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
            else:
                _require(view.reveal and record.seconds is not None, "no card was covered")
            note(Move(record.type, record.place, record.time, record.seconds, record.key))
        response = self._response(record, "menu", view)
        if view.revise:
            _require((response.place, response.key) == (held, ""), "it is not the last selection")
        elif deadline:
            _check_choice(response, keys, response.on_screen + (view.answer_within or math.inf))
            _require(response.rt >= response.on_screen, "it was answered before the menu went")
        else:
            _check_choice(response, keys, view.condition.respond_by or math.inf)
        return response

    def ask(self, view: AskView) -> Response:
        response = self._response(self._next(), "question", view)
        _require(response.key in ("mouse", "return", self._keys.next), "its key confirms nothing")
        answer = "" if view.optional and not response.answer else _answer(view, response.answer)
        _require(answer is not None, "the question cannot take its answer")
        return replace(response, place=None, answer=answer or "")


def _check_choice(response: Response, keys: list[set[str]], limit: float) -> None:
    """`keys` holds those that choose each place."""
    if response.place is None:
        _require(limit < math.inf and not response.key, "it has no answer, and no time limit")
        return
    _require(response.place < len(keys), "the screen has no such place")
    _require(response.key in keys[response.place], "its key is not that of its place")
    _require(response.rt <= limit + _ROUNDING, "its answer came after the time limit")


def _answer(view: AskView, given: str) -> str | None:
    """Return an answer as it is logged, or None if the screen could not have given it."""
    if view.type == "choice":
        return given if given in view.options else None
    breaks = any(unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") for char in given)
    if breaks or not 0 < len(given) <= limits.TYPED_LENGTH:
        return None
    if view.type == "text":
        return given
    if (number := parse_number(given, decimal_comma=True)) is None:
        return None
    if scale := view.scale:
        text = scale.text(scale.nearest((number - scale.low) / (scale.high - scale.low)))
        return text if abs(float(text) - number) < 1.5e-6 else None  # a last digit may round apart
    return given if not view.bounds or view.bounds[0] <= number <= view.bounds[1] else None
