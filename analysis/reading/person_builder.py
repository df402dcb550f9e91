"""Builds one participant from their events, from any number of sessions or tables."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from natsort import natsort_key
from numpy.typing import NDArray

from metrochoice.analysis.data import (
    COMPARISON,
    TIE,
    Cell,
    Course,
    Ledger,
    Person,
    Route,
    SessionRecords,
)
from metrochoice.analysis.reading.events import ANSWER, CHECK, PAIR, RATING, STEP, Event, Journal
from metrochoice.config import limits
from metrochoice.config.design import Condition
from metrochoice.config.errors import InputError
from metrochoice.config.menu_layouts import logged_centres
from metrochoice.model.batch import ACCEPTED, CUT, KEPT

_NUMBER = re.compile(r"(?<![0-9][.,])([0-9]+|(?<!\S))[.,]([0-9]+)(?![.,]?[0-9])|([0-9]+)")
"""A decimal, or else a whole number. The parts of 1.2.10 are whole numbers."""
_LONGEST = 1000  # Python refuses to convert integers of some thousands of digits
_OUTCOMES = {"accepted": ACCEPTED, "kept": KEPT, "timeout": KEPT, "cut": CUT}
_PACK = 1024
_UNKNOWN = math.nan, math.nan


@lru_cache(maxsize=4 * limits.RANKED_ALTERNATIVES)
def natural_order(name: str) -> tuple[Any, ...]:
    """Return a sort key under which img-2 comes before img-10, and 0.75 s before 0.8 s.

    natsort's own decimals would take Bid.10 for 0.1, so every number is given a fraction of one
    length and sorted as two integers. Other characters keep the order of their code points.
    """
    plain = name.encode("utf-8", "surrogatepass").decode("ascii", "surrogateescape")
    padded = _NUMBER.sub(lambda n: f"{n[1] or n[3] or 0}.{n[2] or '':0<20}", plain[:_LONGEST])
    return natsort_key(padded), len(name), name


@lru_cache(maxsize=256)
def _rules(condition: Condition) -> tuple[object, ...]:
    """Return what two conditions share if they are the same but for their members."""
    process = condition.process
    start = process.first.tobytes(), process.exploration.tobytes()
    return condition.rule, condition.respond_by, process.stop, process.keep_last, start


@dataclass
class _Choices:
    block: int
    kind: str
    menu: tuple[str, ...]
    condition: Condition
    choices: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    shown: list[Sequence[int] | None] = field(default_factory=list)
    values: list[Sequence[float] | None] = field(default_factory=list)
    trials: list[int] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    defaults: list[int] = field(default_factory=list)
    tallied: bool = False

    def cell(self, numbers: dict[str, int]) -> Cell:
        def each(column: Sequence[Any]) -> Any:
            return np.repeat(column, self.counts, axis=0) if self.tallied else np.array(column)

        blank = [math.nan] * len(self.menu)
        return Cell(
            self.block,
            self.kind,
            replace(self.condition, members=tuple(numbers[name] for name in self.menu)),
            each(self.choices),
            each(self.times),
            each(self.shown) if all(self.shown) else None,
            each([row or blank for row in self.values]) if any(self.values) else None,
            each(self.trials),
            self.tallied,
            each(self.defaults) if max(self.defaults) >= 0 else None,
        )


class PersonBuilder:
    """Alternatives and blocks are numbered as they are first named.

    The trials are noted in `journal` only with `keep_trials`, since that takes much memory.
    """

    def __init__(self, name: str, *, keep_trials: bool = False) -> None:
        self.id = name
        self.journal, self._keep_trials = Journal(), keep_trials
        self.group: str | None = None
        self.statuses = self.journal.statuses
        self.checks: list[bool] = []
        self.late_frames = 0
        self.truth: dict[str, float] = {}
        self.attributes: dict[str, dict[str, float | None]] = {}
        self.labels = self.journal.labels
        self.records = SessionRecords()
        self._ids: dict[str, int] = {}
        self._blocks: dict[str, int] = {}
        self._rows: list[tuple[Any, ...]] = []
        self._packed: list[NDArray[np.void]] = []
        self._ties: list[tuple[Any, ...]] = []
        self._cells: list[_Choices] = []
        self._cell_numbers: dict[object, int] = {}
        self._traits: dict[str, tuple[Any, object]] = {}
        self._trials = 0
        self._trial_attributes: dict[str, dict[int, Sequence[float]]] = {}

    def require_same(self, trait: str, value: Any, source: object) -> None:
        """Refuse to join two sources that differ in something that the analysis takes as one."""
        before, where = self._traits.setdefault(trait, (value, source))
        if before != value:
            raise InputError(
                f"{source}: the data of '{self.id}' here and in {where} differ in {trait} "
                f"({value} against {before}), so they cannot be combined. Analyse them apart."
            )

    def trait(self, name: str, default: Any) -> Any:
        """Return what `require_same` was told."""
        return self._traits.get(name, (default,))[0]

    @property
    def next_trial(self) -> int:
        """The number that the next comparison or final choice will have."""
        return self._trials

    def item(self, name: str) -> int:
        """Return an alternative's number."""
        return self._ids.setdefault(name, len(self._ids))

    def _block(self, name: str) -> int:
        return self._blocks.setdefault(name, len(self._blocks))

    def add_session(self, number: int, status: str) -> int:
        """Note a session, and return its number: the next free one, if its own is taken."""
        number = max(number, max(self.statuses, default=0) + 1)
        self.statuses[number] = status
        return number

    def add(
        self, events: Sequence[Event], session: int | None, source: object, ledger: Ledger
    ) -> None:
        """Add one trial from `source`: one event, or a chain's steps and then any final choice."""
        if self._keep_trials:
            self.journal.trials.append((session, events))
        last, chain = events[-1], (-1, -1)
        if last.kind == CHECK:
            self.checks.append(last.outcome == "passed")
        elif last.kind == RATING:
            given = self.records.ratings.setdefault(last.block, {})
            given.setdefault(last.item, []).append(last.rating)
        elif last.kind == ANSWER:
            self.records.answers.append((last.block, last.question, last.answer))
        elif session is not None and last.kind != STEP:
            self._count(last)
        for name, numbers in last.attributes if last.choice else ():
            if not all(map(math.isnan, numbers)):
                self._trial_attributes.setdefault(name, {})[self._trials] = numbers
        if last.condition:
            chain = self._add_decision(last, last.condition, source, ledger)
        for event in events:
            self.late_frames += event.late_frames
            if event.kind in (PAIR, STEP):
                self._add_pair(event, chain, source, ledger)

    def _count(self, last: Event) -> None:
        choice, default = last.choice, last.default
        self.records.counts.setdefault(last.block, Counter()).update(
            trials=1,
            missed=int(not choice),
            fallbacks=int(bool(last.fallback)),
            defaults=int(bool(choice and default)),
            default_chosen=int(bool(choice) and choice == default),
        )

    def _add_pair(
        self, event: Event, chain: tuple[int, int], source: object, ledger: Ledger
    ) -> None:
        self.require_same("having an incumbent", event.ordered, source)
        (incumbent, proposal), values = event.menu, event.values or _UNKNOWN
        time_limits = event.deadline or math.nan, event.respond_by or math.nan
        if event.outcome == "tie":
            self.add_tie(event.block, incumbent, proposal, event.count or 1, time_limits)
            ledger.left_out["a tie"] += event.count is None
        elif event.outcome != "self":
            self.add_comparison(
                event.block,
                proposal,
                incumbent,
                _OUTCOMES[event.outcome],
                event.time,
                timeout=event.outcome == "timeout",
                count=event.count,
                chain=chain,
                course=(event.step, event.time_left, event.held_for),
                side=event.positions[0] < event.positions[1] if event.positions else math.nan,
                values=(values[1], values[0]),
                time_limits=time_limits,
                default=event.default,
            )

    def _add_decision(
        self, event: Event, condition: Condition, source: object, ledger: Ledger
    ) -> tuple[int, int]:
        block, menu, values, records = event.block, event.menu, event.values, self.records
        if event.centres:
            self.require_same(f"the places of {len(menu)} in '{block}'", event.centres, source)
            records.centres[block, len(menu)] = logged_centres(event.centres)
        if event.looks:
            trial = -1 if event.choice is None else self._trials
            records.routes.append(Route(block, len(menu), event.looks, trial, event.look_durations))
        if event.changes is not None:
            held = [(0.0, event.default)] if event.default else []
            course = tuple((time, menu.index(name)) for time, name in (*held, *event.changes))
            rated = tuple(values) if values and not any(map(math.isnan, values)) else None
            records.courses.append(Course(block, menu, condition, course, rated))
        if event.choice is None:
            ledger.left_out["no answer in time"] += 1
            return -1, -1
        return self.add_choice(
            block,
            event.kind,
            menu,
            condition,
            event.choice,
            event.time,
            count=event.count,
            shown=event.positions,
            values=values,
            default=event.default,
        )

    def add_comparison(
        self,
        block: str,
        proposal: str,
        incumbent: str,
        outcome: int,
        time: float = math.nan,
        *,
        timeout: bool = False,
        count: int | None = None,
        chain: tuple[int, int] = (-1, -1),
        course: tuple[float, float, float] = (math.nan,) * 3,
        side: float = math.nan,
        values: tuple[float, float] = _UNKNOWN,
        time_limits: tuple[float, float] = _UNKNOWN,
        default: str | None = None,
    ) -> None:
        """Add a trial, in the order that it happened, or with `count` a tally of trials.

        `chain` comes from `add_choice`; `course` is the step, the time left and the tenure.
        `values` are the proposal's and the incumbent's; `time_limits` are deadline and respond_by.
        """
        names = self._block(block), self.item(proposal), self.item(incumbent)
        tally = (1, False) if count is None else (count, True)
        marked = -1 if default is None else int(default == proposal)
        given = *values, *time_limits, marked, self._trials
        self._rows.append((*names, outcome, timeout, time, *tally, *chain, *course, side, *given))
        self._trials += 1
        if len(self._rows) == _PACK:  # as tuples, rows take several times the memory
            self._packed.append(np.array(self._rows, dtype=COMPARISON))
            self._rows.clear()

    def add_tie(
        self,
        block: str,
        one: str,
        other: str,
        count: int = 1,
        time_limits: tuple[float, float] = _UNKNOWN,
    ) -> None:
        """Add a pair that neither alternative won."""
        self._ties.append(
            (self._block(block), self.item(one), self.item(other), count, *time_limits)
        )

    def add_choice(
        self,
        block: str,
        kind: str,
        menu: tuple[str, ...],
        condition: Condition,
        choice: str,
        time: float,
        *,
        count: int | None = None,
        shown: Sequence[int] | None = None,
        values: Sequence[float] | None = None,
        default: str | None = None,
    ) -> tuple[int, int]:
        """Add a final choice from `menu`, which lists the condition's members in order.

        `shown` and `values` give each member's place on screen and its rated value.
        """
        key = block, kind, menu, _rules(condition)
        number = self._cell_numbers.setdefault(key, len(self._cells))
        if number == len(self._cells):
            self._cells.append(_Choices(self._block(block), kind, menu, condition))
            for name in menu:
                self.item(name)
        cell = self._cells[number]
        cell.choices.append(menu.index(choice))
        cell.times.append(time)
        cell.shown.append(shown)
        cell.values.append(values)
        cell.defaults.append(-1 if default is None else menu.index(default))
        cell.trials.append(self._trials)
        cell.counts.append(1 if count is None else count)
        cell.tallied |= count is not None
        self._trials += 1
        return number, len(cell.choices) - 1

    def _check_size(self, comparisons: int) -> None:
        finals = sum(sum(cell.counts) for cell in self._cells)
        for what, found, most in (
            ("alternatives", len(self._ids), limits.RANKED_ALTERNATIVES),
            ("comparisons", comparisons, limits.COUNT),
            ("final choices", finals, limits.FINAL_CHOICES),
        ):
            if found > most:
                where = next(iter(self._traits.values()))[1]
                raise InputError(
                    f"{where}: '{self.id}' has {found:,} {what}, and the limit is {most:,}. "
                    "Check that the columns are the right ones."
                )

    def build(self) -> Person:
        """Return the person. A study's alternatives keep their order, and a table's are sorted."""
        rows = np.concatenate([*self._packed, np.array(self._rows, dtype=COMPARISON)])
        ties = np.array(self._ties, dtype=TIE)
        self._check_size(int(rows["count"].sum()))
        ids = list(self._ids) if self.statuses else sorted(self._ids, key=natural_order)
        numbers = {name: number for number, name in enumerate(ids)}
        renumber = np.array([numbers[name] for name in self._ids], dtype=np.int64)
        for column in (rows["proposal"], rows["incumbent"], ties["one"], ties["other"]):
            column[:] = renumber[column]
        return Person(
            self.id,
            ids,
            list(self._blocks),
            rows,
            [cell.cell(numbers) for cell in self._cells],
            self.trait("having an incumbent", True),
            self.trait("being simulated", False),
            self.trait("the response window", None),
            self.truth,
            list(self.statuses.values()),
            self.checks,
            self.late_frames,
            self.group,
            [self.labels.get(block, "") for block in self._blocks],
            ties,
            self.attributes,
            self.records,
            dict(sorted(self._trial_attributes.items())),
        )


People = Callable[[str], PersonBuilder]
"""Gives the builder for a participant's ID."""
