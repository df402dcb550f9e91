"""A session's rows as its participant's events."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.events import ANSWER, CHECK, MENU, PAIR, RATING, STEP, Event
from metrochoice.analysis.reading.log_file import StoredSession, is_free_text
from metrochoice.analysis.reading.person_builder import PersonBuilder
from metrochoice.analysis.reading.restarts import Restarts, decision_of, is_timed, restarts_in
from metrochoice.config.design import Condition
from metrochoice.config.files.numbers import parse_number
from metrochoice.config.files.tables import clean
from metrochoice.config.log_columns import GAZE_EVENTS, REFUSALS, Cell, Row
from metrochoice.config.ratings import mean_ratings, value_blocks
from metrochoice.config.study import Study

SHORTEST_LOOK = 0.1
"""A reveal of fewer seconds is taken for the mouse on its way to another card."""
_SEEN_BEFORE = "in a timed decision that may have been seen before a restart"


def _number(cell: Cell) -> float:
    return math.nan if cell is None else float(cell)


def _add_study(person: PersonBuilder, session: StoredSession) -> None:
    study, info = session.study, session.info
    for trait, value in (
        ("the study's name", study.name),
        ("being simulated", info["simulated"]),
        ("having an incumbent", True),
        ("the response window", study.spec.timing.response_window),
    ):
        person.require_same(trait, value, session.path)
    hashes, met = info["stimulus_hashes"], _met(session)
    for item in study.alternatives:
        if item.id in met:
            person.item(item.id)
        shown = hashes.get(item.id, "")[:12] or item.label or item.id
        person.require_same(f"the stimulus '{item.id}'", shown, session.path)
        for name, cell in item.attributes.items():
            person.attributes.setdefault(name, {})[item.id] = parse_number(cell)
    if study.truth:
        person.truth |= dict(zip(study.ids, study.truth, strict=True))


def _met(session: StoredSession) -> set[str]:
    """Of a pool that is drawn from, only the alternatives that were offered are the person's."""
    study, names = session.study, set[str]()
    if not any(block.spec.draw for block in study.blocks):
        return set(study.ids)
    for row in (row for row in session.rows if not row["practice"]):
        names.update(str(row[role]) for role in ("incumbent", "proposal") if row.get(role))
        names.update(map(clean, str(row["menu"]).split("|")) if row.get("menu") else ())
    return names or set(study.ids[:2])


def add_session(
    person: PersonBuilder, session: StoredSession, ledger: Ledger, *, keep_restarted: bool = False
) -> None:
    """Add all that counts. An attempt that was restarted does not; one never finished does.

    Nor does the last attempt at a timed decision that was seen before, without `keep_restarted`.
    """
    _add_study(person, session)
    study, group = session.study, session.info.get("group")
    person.group = group if not person.statuses or person.group == group else None
    number = person.add_session(session.info["session"], session.info["status"])
    sources = value_blocks(study.spec, study.blocks, group)
    values = mean_ratings([*session.rows, *session.unselected], sources)
    if group or values or any(_has_conditions(block.spec) for block in study.blocks):
        person.labels.update({block.name: block.name for block in study.blocks})

    attempts: dict[tuple[Cell, ...], list[Row]] = defaultdict(list)
    for row in session.rows:
        attempts[*decision_of(row), row["attempt"]].append(row)
    restarts = restarts_in(session)
    places = {block.name: place for place, block in enumerate(study.blocks)}
    for rows in sorted(attempts.values(), key=lambda rows: places[str(rows[0]["block"])]):
        first, again = rows[0], restarts[decision_of(rows[0])]
        if _is_last_attempt_at_a_choice(rows):
            spoilt = again.seen and is_timed(rows) and not keep_restarted
            limit = _number(first.get("deadline") or first.get("respond_by") or 0)
            where = person.id, group, str(first["block"]), limit or None
            ledger.attempts.setdefault(where, Counter()).update(_tally(rows, again, spoilt=spoilt))
            if spoilt:
                ledger.left_out[_SEEN_BEFORE] += len(rows)
                continue
        if events := list(_events(rows, study, values, ledger)):
            person.add(events, number, session.path, ledger)


def _is_last_attempt_at_a_choice(rows: Sequence[Row]) -> bool:
    """Practice, and a menu that was never finished, are left out for reasons of their own."""
    logged = {row["event"] for row in rows}
    return bool(logged & {"comparison", "final"}) and not (
        "restart" in logged or rows[0]["practice"]
    )


def _tally(rows: Sequence[Row], restarts: Restarts, *, spoilt: bool) -> dict[str, int]:
    ends = (row for row in rows if row["event"] == "final" or row["kind"] == "pairs")
    return {
        "decisions": 1,
        "restarted": int(restarts.count > 0),
        "restarts": restarts.count,
        "left_out": int(spoilt),
        "missed": int(not spoilt and any(not row["choice"] for row in ends)),
        "refused": sum(row["event"] in REFUSALS for row in rows),
    }


def _has_conditions(block: object) -> bool:
    return any(getattr(block, key, None) for key in ("draw", "respond_by", "default"))


def _events(
    rows: Sequence[Row], study: Study, values: dict[str, float], ledger: Ledger
) -> Iterator[Event]:
    """Yield what counts of one attempt at a decision."""
    logged, first = [row["event"] for row in rows], rows[0]
    last = next((row for row in reversed(rows) if row["event"] not in GAZE_EVENTS), first)
    block, time = str(first["block"]), _number(first["rt"])
    condition = study.condition_of(last) if last["event"] == "final" else None
    if "restart" in logged:
        ledger.left_out["in a decision that was restarted"] += len(rows) - 1
    elif first["practice"]:
        ledger.left_out["practice"] += len(rows)
    elif "check" in logged:
        yield Event(CHECK, block, outcome="passed" if first["passed"] else "failed", time=time)
    elif "rating" in logged:
        rating = _number(first["rating"])
        yield Event(RATING, block, time=time, item=str(first["item"]), rating=rating)
    elif first["kind"] == "form" and first["answer"] and not is_free_text(first, study):
        question, answer = str(first["question"]), str(first["answer"])
        yield Event(ANSWER, block, time=time, question=question, answer=answer)
    elif first["kind"] == "menu" and not condition:
        ledger.left_out["in a menu that was never finished"] += len(rows)
    elif "answer" not in logged:
        yield from _comparisons(rows, values)
        if condition:
            final = _final_choice(last, study, condition, values)
            if final.kind == MENU:
                _add_moves(final, rows, study, ledger)
                _add_gaze(final, rows, study, ledger)
            yield final


def _event(row: Row, kind: str, menu: tuple[str, ...], values: dict[str, float]) -> Event:
    return Event(
        kind,
        str(row["block"]),
        menu,
        str(row["choice"]) if row["choice"] else None,
        time=_number(row["rt"]),
        values=[values.get(name, math.nan) for name in menu] if values else None,
        fallback=str(row.get("fallback") or ""),
        late_frames=int(row.get("late_frames") or 0),
    )


def _comparisons(rows: Sequence[Row], values: dict[str, float]) -> Iterator[Event]:
    held_for = 0
    for row in (row for row in rows if row["event"] == "comparison"):
        pair, outcome = (str(row["incumbent"]), str(row["proposal"])), str(row["outcome"])
        event = _event(row, STEP if row["kind"] == "chain" else PAIR, pair, values)
        event.outcome, event.respond_by = outcome, float(row.get("respond_by") or 0) or None
        if outcome in ("cut", "timeout"):
            # Answers were taken up to the limit, however long the pair lingered on screen.
            event.time, event.choice = _number(row["limit"]), None
        if event.kind == STEP:
            event.step, event.time_left = _number(row["step"]), _number(row["time_left"])
            event.held_for = held_for
        if outcome == "self":
            event.choice = None
        else:
            event.positions = (0, 1) if row["incumbent_side"] == "left" else (1, 0)
            held_for = 0 if outcome == "accepted" else held_for + 1
        yield event


def _final_choice(row: Row, study: Study, condition: Condition, values: dict[str, float]) -> Event:
    menu = tuple(study.ids[member] for member in condition.members)
    event = _event(row, str(row["kind"]), menu, values)
    event.condition, event.default = condition, condition.default
    event.deadline, event.respond_by = condition.deadline, condition.respond_by
    if event.kind == MENU:
        on_screen = [clean(name) for name in str(row["menu"]).split("|")]
        event.positions = [on_screen.index(name) for name in menu]
        event.centres = str(row.get("places") or "")
    return event


def _add_gaze(final: Event, rows: Sequence[Row], study: Study, ledger: Ledger) -> None:
    """Give a menu's final choice an eye tracker's looks. Of covered cards, reveals say more."""
    gaze = [row for row in rows if row["event"] in GAZE_EVENTS]
    if getattr(study.named[final.block].spec, "reveal", False):
        ledger.left_out["gaze in a covered menu, whose reveals are its looks"] += len(gaze)
        return
    looks = [row for row in gaze if 0 < int(row["place"] or 0) <= len(final.menu)]
    blinks = sum(row["event"] == "blink" for row in gaze)
    ledger.left_out["a blink, or an eye that the tracker had lost"] += blinks
    ledger.left_out["a look off every alternative"] += len(gaze) - len(looks) - blinks
    final.looks = tuple(int(row["place"] or 0) - 1 for row in looks)
    final.look_durations = tuple(_number(row["on_screen"]) for row in looks)


def _add_moves(final: Event, rows: Sequence[Row], study: Study, ledger: Ledger) -> None:
    """Give a menu's final choice the reveals and the changes of mind that led to it."""
    if reveals := [row for row in rows if row["event"] == "reveal"]:
        looks = [row for row in reveals if _number(row["on_screen"]) >= SHORTEST_LOOK]
        ledger.left_out[f"a reveal of under {SHORTEST_LOOK:g} s"] += len(reveals) - len(looks)
        looks = [row for row in looks if int(row["place"] or 0) <= len(final.menu)]
        final.looks = tuple(int(row["place"] or 0) - 1 for row in looks)
        final.look_durations = tuple(_number(row["on_screen"]) for row in looks)
    if getattr(study.named[final.block].spec, "revise", False):
        changes = (row for row in rows if row["event"] == "change" and row["item"] in final.menu)
        final.changes = tuple((_number(row["rt"]), str(row["item"])) for row in changes)
