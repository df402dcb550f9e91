"""The table of trials: everything that was read, with a row for each event, and the way back.

A row holds all that is needed to understand it, so that any selection of rows can be read.
"""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metrochoice.analysis.data import Ledger, Person, Record
from metrochoice.analysis.reading.cell_values import json_names, yes_or_no
from metrochoice.analysis.reading.events import (
    ANSWER,
    CHAIN,
    CHECK,
    MENU,
    PAIR,
    RATING,
    STEP,
    Event,
    Journal,
)
from metrochoice.analysis.reading.options import ATTRIBUTE
from metrochoice.analysis.reading.person_builder import People, PersonBuilder, natural_order
from metrochoice.analysis.reading.table_trials import Layout
from metrochoice.config import limits
from metrochoice.config.design import Condition, free_menu
from metrochoice.config.errors import error_in, listed
from metrochoice.config.files.numbers import MISSING, parse_number
from metrochoice.config.files.sheets import cell_text
from metrochoice.config.files.spreadsheet import originals
from metrochoice.config.files.tables import Table, clean
from metrochoice.config.menu_layouts import logged_centres
from metrochoice.model import stopping

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    *("participant", "group", "simulated", "session", "block", "condition", "trial", "event"),
    *("step", "menu", "incumbent", "proposal", "choice", "outcome", "rt", "count", "tallied"),
    *("positions", "values", "default", "deadline", "respond_by", "time_left", "held_for"),
    *("item", "rating", "question", "answer", "looks", "revisable", "changes", "change_times"),
    *("centres", "fallback", "late_frames", "status", "response_window", "process"),
    *("study_order", "truth", "look_durations"),
)
LAYOUT = Layout("a table of trials", (), lambda source: (), one_row=False)

_FLAGS = ("simulated", "tallied", "revisable")
_WHOLE = ("session", "trial", "step", "count", "held_for", "late_frames")
_SECONDS = ("rt", "deadline", "respond_by", "time_left", "response_window")
_DISTINCTIVE = frozenset({"tallied", "held_for", "revisable", "change_times", "study_order"})
_UNUSED = "unused"
"""The event of a row that stands for a session, or for alternatives, with no trial."""
_OUTCOMES = {
    PAIR: ("accepted", "kept", "chosen", "tie", "timeout", "cut"),
    STEP: ("accepted", "kept", "timeout", "cut", "self"),
    CHAIN: ("chosen",),
    MENU: ("chosen", "missed"),
    CHECK: ("passed", "failed"),
    **dict.fromkeys((RATING, ANSWER, _UNUSED), ()),
}
_STOPS: dict[str, Any] = {
    stop.__name__.lower(): stop
    for stop in (
        *(stopping.Deadline, stopping.Comparisons),
        *(stopping.Geometric, stopping.Poisson, stopping.Pmf),
    )
}
_AFRESH = "Mend it, or make the table again."


def trials_frame(people: Sequence[Person], journals: Sequence[Journal]) -> "pd.DataFrame":
    """Return the table of trials."""
    import pandas as pd

    names = (name for one in people for name in (*_attributes(one), *one.trial_attributes))
    attributes = dict.fromkeys(ATTRIBUTE + name for name in names)
    cells: dict[str, list[Any]] = {name: [] for name in (*COLUMNS, *attributes)}
    for person, journal in zip(people, journals, strict=True):
        for row in _rows(person, journal):
            for name, column in cells.items():
                column.append(None if (cell := row.get(name)) == "" else cell)
    types: dict[str, str | None] = {
        **dict.fromkeys(_FLAGS, "bool"),
        **dict.fromkeys(_WHOLE, "Int64"),
        **dict.fromkeys((*_SECONDS, "rating"), "float64"),
    }
    return pd.DataFrame({name: pd.Series(cells[name], dtype=types.get(name)) for name in cells})


def _attributes(person: Person) -> dict[str, dict[str, float | None]]:
    """Return the attributes that are numbers."""
    return {name: own for name, own in person.attributes.items() if set(own.values()) - {None}}


def _rows(person: Person, journal: Journal) -> Iterator[Record]:
    order = {name: number for number, name in enumerate(person.ids, 1) if person.statuses}
    by_alternative: dict[str, Any] = {"study_order": order, "truth": person.truth}
    by_alternative |= {ATTRIBUTE + name: own for name, own in _attributes(person).items()}
    process = cache(_process_text)

    @cache
    def about(menu: tuple[str, ...]) -> Record:
        known = {key: _numbers(map(own.get, menu)) for key, own in by_alternative.items() if own}
        return known | {"menu": _names(menu)}

    def context(session: int | None, menu: tuple[str, ...]) -> Record:
        return about(menu) | {
            "participant": person.id,
            "group": person.group,
            "simulated": person.simulated,
            "session": session,
            "status": None if session is None else journal.statuses[session],
            "response_window": person.response_window,
        }

    offered: set[str] = set()
    for number, (session, events) in enumerate(journal.trials, 1):
        for event in events:
            offered.update(event.menu)
            row = context(session, event.menu) | _event_cells(event)
            row |= {"trial": number, "condition": journal.labels.get(event.block)}
            yield row | {"process": event.condition and process(event.condition)}
    idle: list[int | None] = [*sorted(journal.statuses.keys() - {s for s, _ in journal.trials})]
    others = tuple(name for name in person.ids if name not in offered)
    if not idle and (others or not journal.trials):
        idle = [min(journal.statuses, default=None)]
    for session in idle:
        yield context(session, others) | {"event": _UNUSED, "count": 0}


def _event_cells(event: Event) -> Record:
    roles = event.menu if event.kind in (PAIR, STEP) and event.ordered else (None, None)
    outcome = event.outcome or ("missed" if event.kind == MENU else "")
    return {
        "block": event.block,
        "event": event.kind,
        "step": event.step,
        "incumbent": roles[0],
        "proposal": roles[1],
        "choice": event.choice,
        "outcome": "chosen" if event.choice and not roles[0] else outcome,
        "rt": event.time,
        "count": event.count or 1,
        "tallied": event.count is not None,
        "positions": _numbers(place + 1 for place in event.positions or ()),
        "values": _numbers(event.values or ()),
        "default": event.default,
        "deadline": event.deadline,
        "respond_by": event.respond_by,
        "time_left": event.time_left,
        "held_for": event.held_for,
        "item": event.item,
        "rating": event.rating,
        "question": event.question,
        "answer": event.answer,
        "looks": _numbers(place + 1 for place in event.looks),
        "look_durations": _numbers(event.look_durations),
        "revisable": event.changes is not None,
        "changes": _names([name for _, name in event.changes or ()]),
        "change_times": _numbers(time for time, _ in event.changes or ()),
        "centres": event.centres,
        "fallback": event.fallback,
        "late_frames": event.late_frames,
        **{ATTRIBUTE + name: _numbers(numbers) for name, numbers in event.attributes},
    }


def _names(names: Sequence[str]) -> str:
    """Join names by bars, or write them as JSON if that would be ambiguous."""
    joined = "|".join(names)
    return joined if _split(joined) == list(names) else json.dumps(names, ensure_ascii=False)


def _split(cell: str) -> list[str]:
    return json_names(cell) or (cell.split("|") if cell else [])


def _numbers(numbers: Iterable[float | None]) -> str:
    return "|".join(cell_text(number) or "NA" for number in numbers)


def _assumptions(condition: Condition) -> Record:
    process = condition.process
    return {
        "stop": [type(process.stop).__name__.lower(), *asdict(process.stop).values()],  # type: ignore[arg-type]
        "first": process.first.tolist(),
        "exploration": process.exploration.tolist(),
        "response_window": process.response_window,
        "keep_last": process.keep_last,
        "settled": condition.settled,
        "default": condition.default,
        "open_ended": condition.open_ended,
    }


def _process_text(condition: Condition) -> str:
    """Return, as JSON, how a condition differs from what is assumed of any table's menu."""
    plain = _assumptions(free_menu(condition.members, condition.deadline, condition.respond_by))
    own = {key: value for key, value in _assumptions(condition).items() if value != plain[key]}
    return json.dumps(own, ensure_ascii=False) if own else ""


def _condition(text: str, size: int, deadline: float | None, respond_by: float | None) -> Condition:
    """Undo `_process_text`."""
    plain = free_menu(range(size), deadline, respond_by)
    given = _assumptions(plain) | json.loads(text or "{}")
    name, setting = given.pop("stop")
    stop = _STOPS[name](tuple(setting) if isinstance(setting, list) else setting)
    own = {key: given.pop(key) for key in ("settled", "default", "open_ended")}
    process = replace(plain.process, stop=stop, **given)
    if process.size != size or (deadline and name != "deadline"):
        raise ValueError
    return replace(plain, process=process, respond_by=respond_by, **own)


def is_tidy(header: Collection[str]) -> bool:
    """Say whether a header is that of a table of trials, even one that has lost some columns."""
    return len(_DISTINCTIVE.intersection(header)) > 1


def require_columns(table: Table) -> None:
    """Refuse a table of trials that is incomplete, as it would quietly give other results."""
    if lacking := [name for name in COLUMNS if name not in table.columns]:
        raise error_in(
            table.path,
            f"this table of trials has lost columns that the results depend on: {listed(lacking)}. "
            "Keep them all, even if they are empty, and select only rows.",
        )


class _Row:
    """A row's cells, parsed and checked."""

    def __init__(self, table: Table, columns: dict[str, list[Any]], index: int) -> None:
        self.table, self.columns, self.index = table, columns, index

    def __getitem__(self, name: str) -> Any:
        return self.columns[name][self.index]

    def require(self, holds: object, name: str, expected: str) -> None:
        if not holds:
            cell = self.table.text(name)[self.index][:60]
            fault = f"column '{name}' has '{cell}', where {expected} is needed."
            raise self.table.error(self.index, f"{fault} {_AFRESH}")

    def real(self, name: str) -> float:
        return math.nan if self[name] is None else float(self[name])

    def among(self, name: str, cell: str, menu: Sequence[str]) -> str:
        """Return the alternative meant. pandas and R turn 007 into 7, and None into nothing."""
        if cell in menu:
            return cell
        found = set(originals(cell, menu) if cell else (n for n in menu if n.casefold() in MISSING))
        self.require(len(found) == 1, name, f"one of the menu's alternatives ({listed(menu)})")
        return found.pop()

    def numbers(self, name: str, size: int | None = None) -> list[float]:
        parts = _split(self[name])
        found = [parse_number(part, decimal_comma=True) for part in parts]
        fit = (n is not None or part in ("", "NA") for n, part in zip(found, parts, strict=True))
        self.require(all(fit), name, "a list of numbers joined by |")
        self.require(size is None or len(parts) in (0, size), name, f"a list of {size} numbers")
        return [math.nan if number is None else number for number in found]

    def places(self, name: str, most: int, size: int | None = None) -> tuple[int, ...]:
        numbers = self.numbers(name, size)
        self.require(all(1 <= n <= most and n.is_integer() for n in numbers), name, "places from 1")
        return tuple(int(number) - 1 for number in numbers)


def _parsed(table: Table) -> list[_Row]:
    names = [*COLUMNS, *(name for name in table.columns if name.startswith(ATTRIBUTE))]
    # Every row has an empty limit, so these show whether empty cells were saved as NA, as R does.
    blank = "NA" if "NA" in (*table.text("deadline"), *table.text("respond_by")) else ""
    columns: dict[str, list[Any]] = {}
    rows = [_Row(table, columns, index) for index in range(len(table.lines))]
    for name in names:
        if name in (*_WHOLE, *_SECONDS, "rating"):
            columns[name] = table.numbers(name)
        elif name in _FLAGS:
            columns[name] = [yes_or_no(cell) if cell else None for cell in table.text(name)]
        else:
            columns[name] = ["" if cell == blank else cell for cell in table.text(name)]
        for value in set(columns[name]) if name in (*_FLAGS, *_WHOLE, *_SECONDS) else ():
            if expected := _expected(name, value):
                rows[columns[name].index(value)].require(False, name, expected)
    return rows


def _expected(name: str, value: float | None) -> str | None:
    """Return what a column needs, if `value` is not that."""
    if name in _FLAGS:
        return "TRUE or FALSE" if value is None else None
    if value is None:
        return None
    if name in _WHOLE:
        return None if 0 <= value < 2**53 and value.is_integer() else "a whole number"
    fits = value >= 0 if name in ("rt", "time_left") else 0 < value <= limits.SECONDS
    return None if fits else "a time in seconds"


def _event(row: _Row, menu: tuple[str, ...], condition: Callable[..., Condition]) -> Event:
    kind, outcome, size = row["event"], row["outcome"], len(menu)
    allowed = _OUTCOMES[kind]
    row.require(outcome in allowed or not allowed, "outcome", f"one of {listed(allowed)}")
    for name in {RATING: ("item", "rating"), ANSWER: ("question",), STEP: ("step",)}.get(kind, ()):
        row.require(row[name] not in ("", None), name, "a value")
    row.require(row["block"], "block", "a name")
    row.require(row["count"] == 1 or (row["tallied"] and row["count"]), "count", "1, or a tally")
    event = Event(
        kind,
        row["block"],
        menu,
        outcome=outcome if kind in (PAIR, STEP, CHECK) else "",
        time=row.real("rt"),
        count=int(row["count"]) if row["tallied"] else None,
        positions=row.places("positions", limits.TABLE_CELLS, size) or None,
        values=row.numbers("values", size) or None,
        default=row.among("default", row["default"], menu) if row["default"] else None,
        deadline=row["deadline"],
        respond_by=row["respond_by"],
        step=row.real("step"),
        time_left=row.real("time_left"),
        held_for=row.real("held_for"),
        item=row["item"],
        rating=row.real("rating"),
        question=row["question"],
        answer=row["answer"],
        looks=row.places("looks", size),
        look_durations=tuple(row.numbers("look_durations", len(_split(row["looks"])))),
        centres=row["centres"],
        fallback=row["fallback"],
        late_frames=int(row["late_frames"] or 0),
    )
    if kind in (RATING, ANSWER, CHECK):
        return event
    if row["session"] is None:  # a study's attributes belong to its alternatives
        names = (name for name in row.columns if name.startswith(ATTRIBUTE) and row[name])
        event.attributes = [(n.removeprefix(ATTRIBUTE), row.numbers(n, size)) for n in names]
    distinct = len(set(menu)) == size or outcome == "self"
    row.require(1 < size <= limits.ALTERNATIVES and all(menu) and distinct, "menu", "a menu")
    row.require(len(set(event.positions or menu)) == size or size == 2, "positions", "each once")
    if outcome in ("accepted", "kept", "chosen"):
        event.choice = row.among("choice", row["choice"], menu)
    elif outcome != "self":
        row.require(not row["choice"], "choice", f"an empty cell (the outcome is {outcome})")
    if kind in (PAIR, STEP):
        _settle_pair(row, event)
    else:
        _settle_menu(row, event, condition)
    return event


def _settle_pair(row: _Row, event: Event) -> None:
    menu = event.menu
    row.require(len(menu) == 2, "menu", "a pair")
    event.ordered = event.outcome in ("accepted", "kept") or bool(
        row["incumbent"] or row["proposal"]
    )
    for name, member in zip(("incumbent", "proposal"), menu, strict=True) if event.ordered else ():
        row.require(row.among(name, row[name], [member]), name, member)
    if event.choice:
        outcome = "accepted" if event.choice == menu[1] else "kept"
        row.require(event.outcome in ("chosen", outcome), "outcome", f"{outcome}, for this choice,")
        event.outcome = outcome


def _settle_menu(row: _Row, event: Event, condition: Callable[..., Condition]) -> None:
    menu = event.menu
    try:
        event.condition = condition(row["process"], len(menu), event.deadline, event.respond_by)
    except (ValueError, TypeError, KeyError, RecursionError):
        row.require(False, "process", "a process that fits the menu and the deadline")
    starts_on = event.condition and event.condition.default
    row.require(starts_on in (None, event.default), "default", f"the process's own ({starts_on})")
    centres = logged_centres(event.centres)
    row.require(not event.centres or len(centres) == len(menu), "centres", "each place's x and y")
    if row["revisable"]:
        row.require(event.deadline, "deadline", "the deadline of a revisable menu")
        times = row.numbers("change_times")
        names = [row.among("changes", name, menu) for name in _split(row["changes"])]
        row.require(len(times) == len(names), "change_times", "a time for each of the changes")
        event.changes = tuple(zip(times, names, strict=True))


def add_tidy(table: Table, people: People, ledger: Ledger) -> None:
    """Add the rows to their participants, in the order of `trial` and `step`."""
    by_person: dict[str, list[_Row]] = defaultdict(list)
    for row in _parsed(table):
        row.require(row["participant"], "participant", "an ID")
        row.require(row["event"] in _OUTCOMES, "event", f"one of {listed(_OUTCOMES)}")
        row.require(row["trial"] is not None or row["event"] == _UNUSED, "trial", "a number")
        by_person[row["participant"]].append(row)
    groups: dict[PersonBuilder, set[str]] = defaultdict(set)
    for name, rows in by_person.items():
        groups[people(name)].add(rows[0]["group"])
    condition = cache(_condition)
    for name in sorted(by_person, key=natural_order):
        builder, rows = people(name), by_person[name]
        rows.sort(key=lambda row: (row["trial"] is None, row["trial"], row["step"] or math.inf))
        mixed = len(groups[builder] - {""}) > 1
        builder.group = None if mixed else max(groups[builder]) or None
        sessions = _add_person(builder, rows, table.path)
        for _, run in groupby((r for r in rows if r["event"] != _UNUSED), lambda r: r["trial"]):
            first, *rest = own = list(run)
            events = [_event(row, _menu(row), condition) for row in own]
            _check_trial(first, rest)
            label = first["condition"]
            if mixed and first["group"] and first["session"] is None:  # --pool makes it a block
                events[0].block = f"{first['group']}{'/' if label else ': '}{first['block']}"
                label = "/".join(filter(None, (first["group"], label)))
            same = builder.labels.setdefault(events[0].block, label) == label
            first.require(same, "condition", "that of the block's other rows")
            builder.add(events, sessions.get(first["session"]), table.path, ledger)


def _menu(row: _Row) -> tuple[str, ...]:
    return tuple(map(clean, _split(row["menu"])))


def _check_trial(first: _Row, rest: Sequence[_Row]) -> None:
    """Only a chain has several rows: its steps, and then its final choice."""
    for before, row in zip([first, *rest], rest, strict=False):
        follows = row["event"] == CHAIN or (row["event"] == STEP and row["step"] > before["step"])
        if not (before["event"] == STEP and follows and row["block"] == before["block"]):
            raise row.table.error(
                row.index,
                f"'{row['participant']}' has two trials numbered {row['trial']:.0f} in column "
                "'trial'. If both should count, number them apart, or name them as two people.",
            )


def _add_person(builder: PersonBuilder, rows: Sequence[_Row], path: Path) -> dict[float, int]:
    """Add what a person's rows have in common, and return the builder's number for each session."""
    first, statuses, order = rows[0], dict[float, str](), dict[str, float]()
    attributes = [name for name in first.columns if name.startswith(ATTRIBUTE)]
    known: dict[str, dict[str, Any]] = {"study_order": order, "truth": builder.truth}
    for row in rows:
        for name in ("group", "simulated", "response_window"):
            row.require(row[name] == first[name], name, "that of the person's other rows")
        if row["session"] is not None:
            same = statuses.setdefault(row["session"], row["status"]) == row["status"]
            row.require(same and row["status"], "status", "the session's one status")
        menu = _menu(row)
        for name in ("study_order", "truth", *attributes * (row["session"] is not None)):
            if not row[name]:
                continue
            if name not in known:
                known[name] = builder.attributes.setdefault(name.removeprefix(ATTRIBUTE), {})
            for item, number in zip(menu, row.numbers(name, len(menu)), strict=True):
                same = math.isnan(number) or known[name].setdefault(item, number) == number
                row.require(same or name == "study_order", name, f"the same number for '{item}'")
    builder.require_same("being simulated", first["simulated"], path)
    if statuses:
        builder.require_same("the response window", first["response_window"], path)
    offered = dict.fromkeys(name for row in rows for name in _menu(row))
    offered = offered or dict.fromkeys(row["item"] for row in rows if row["event"] == RATING)
    for name in sorted(offered, key=lambda name: order.get(name, math.inf)):
        builder.item(name)
    return {
        number: builder.add_session(int(number), statuses[number]) for number in sorted(statuses)
    }
