"""A session's rows as comparisons and final choices."""

import math
from collections import Counter, defaultdict

from metrochoice.analysis.data import Course, Ledger, Route
from metrochoice.analysis.reading.log_file import StoredSession, is_free_text
from metrochoice.analysis.reading.person_builder import PersonBuilder
from metrochoice.config.design import Condition
from metrochoice.config.files.numbers import parse_number
from metrochoice.config.files.tables import clean
from metrochoice.config.log_columns import Cell, Row
from metrochoice.config.menu_layouts import logged_centres
from metrochoice.config.ratings import mean_ratings, value_blocks
from metrochoice.model.batch import ACCEPTED, CUT, KEPT

SHORTEST_LOOK = 0.1
"""A reveal of fewer seconds is taken for the mouse on its way to another card."""
_OUTCOMES = {"accepted": ACCEPTED, "kept": KEPT, "timeout": KEPT, "cut": CUT}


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


def add_session(person: PersonBuilder, session: StoredSession, ledger: Ledger) -> None:
    """Add all that counts. An attempt that was restarted does not; one never finished does."""
    _add_study(person, session)
    study, group = session.study, session.info.get("group")
    person.group = group if not person.statuses or person.group == group else None
    person.statuses.append(session.info["status"])
    sources = value_blocks(study.spec, study.blocks, group)
    values = mean_ratings([*session.rows, *session.unselected], sources)
    if group or values or any(_has_conditions(block.spec) for block in study.blocks):
        person.labels |= {block.name: block.name for block in study.blocks}

    attempts: dict[tuple[Cell, ...], list[Row]] = defaultdict(list)
    for row in session.rows:
        attempts[row["block"], row["kind"], row["decision"], row["attempt"]].append(row)
    places = {block.name: place for place, block in enumerate(study.blocks)}
    for rows in sorted(attempts.values(), key=lambda rows: places[str(rows[0]["block"])]):
        events, first, block = [row["event"] for row in rows], rows[0], str(rows[0]["block"])
        if "restart" in events:
            ledger.left_out["in a decision that was restarted"] += len(rows) - 1
        elif first["practice"]:
            ledger.left_out["practice"] += len(rows)
        elif "check" in events:
            person.checks.append(bool(first["passed"]))
        elif "rating" in events:
            given = person.records.ratings.setdefault(block, {}).setdefault(str(first["item"]), [])
            given.append(_number(first["rating"]))
        elif first["kind"] == "form" and first["answer"] and not is_free_text(first, study):
            person.records.answers.append((block, str(first["question"]), str(first["answer"])))
        elif first["kind"] == "menu":
            _add_menu(person, session, rows, values, ledger)
        elif "answer" not in events:
            _add_comparisons(person, session, rows, values)


def _has_conditions(block: object) -> bool:
    return any(getattr(block, key, None) for key in ("draw", "respond_by", "default"))


def _count(person: PersonBuilder, last: Row) -> None:
    """Count a finished decision by the row that ended it."""
    choice, default = last.get("choice"), last.get("default")
    person.records.counts.setdefault(str(last["block"]), Counter()).update(
        trials=1,
        missed=int(not choice),
        fallbacks=int(bool(last.get("fallback"))),
        defaults=int(bool(choice and default)),
        default_chosen=int(bool(choice) and choice == default),
    )


def _add_choice(
    person: PersonBuilder,
    session: StoredSession,
    last: Row,
    condition: Condition,
    values: dict[str, float],
) -> tuple[int, int]:
    menu = tuple(session.study.ids[member] for member in condition.members)
    on_screen = [clean(name) for name in str(last["menu"]).split("|")]
    return person.add_choice(
        str(last["block"]),
        str(last["kind"]),
        menu,
        condition,
        str(last["choice"]),
        _number(last["rt"]),
        shown=[on_screen.index(name) for name in menu] if last["kind"] == "menu" else None,
        values=[values.get(name, math.nan) for name in menu] if values else None,
        default=condition.default,
    )


def _add_menu(
    person: PersonBuilder,
    session: StoredSession,
    rows: list[Row],
    values: dict[str, float],
    ledger: Ledger,
) -> None:
    last, block, records = rows[-1], str(rows[-1]["block"]), person.records
    if last["event"] != "final" or not (condition := session.study.condition_of(last)):
        ledger.left_out["in a menu that was never finished"] += len(rows)
        return
    _count(person, last)
    person.late_frames += int(last.get("late_frames") or 0)
    if last["choice"]:
        _add_choice(person, session, last, condition, values)
    else:
        ledger.left_out["no answer in time"] += 1
    menu = tuple(session.study.ids[member] for member in condition.members)
    if centres := logged_centres(str(last.get("places") or "")):
        person.require_same(f"the places of {len(menu)} in '{block}'", last["places"], session.path)
        records.centres[block, len(menu)] = centres
    if reveals := [row for row in rows if row["event"] == "reveal"]:
        looks = [row for row in reveals if _number(row["on_screen"]) >= SHORTEST_LOOK]
        ledger.left_out[f"a reveal of under {SHORTEST_LOOK:g} s"] += len(reveals) - len(looks)
        places = tuple(k - 1 for row in looks if (k := int(row["place"] or 0)) <= len(menu))
        records.routes.append(Route(block, len(menu), places))
    if getattr(session.study.named[block].spec, "revise", False):
        held = [(0.0, condition.default)] if condition.default else []
        held += [(_number(r["rt"]), str(r["item"])) for r in rows if r["event"] == "change"]
        rated = tuple(values[name] for name in menu) if set(menu) <= values.keys() else None
        course = tuple((time, menu.index(name)) for time, name in held if name in menu)
        records.courses.append(Course(block, menu, condition, course, rated))


def _add_comparisons(
    person: PersonBuilder, session: StoredSession, rows: list[Row], values: dict[str, float]
) -> None:
    last, chain, held_for = rows[-1], (-1, -1), 0
    block, kind = str(last["block"]), str(last["kind"])
    if last["event"] == "final" and (condition := session.study.condition_of(last)):
        chain = _add_choice(person, session, last, condition, values)
    if last["event"] == "final" or kind == "pairs":
        _count(person, last)
    for row in rows:
        person.late_frames += int(row.get("late_frames") or 0)
        outcome, proposal, incumbent = (
            str(row.get(key)) for key in ("outcome", "proposal", "incumbent")
        )
        if outcome not in _OUTCOMES:
            continue
        course = _number(row["step"]), _number(row["time_left"]), held_for
        person.add_comparison(
            block,
            proposal,
            incumbent,
            _OUTCOMES[outcome],
            # Answers were taken up to the limit, however long the pair lingered on screen.
            _number(row["limit" if outcome in ("cut", "timeout") else "rt"]),
            timeout=outcome == "timeout",
            chain=chain,
            course=course if kind == "chain" else (math.nan,) * 3,
            side=float(row["incumbent_side"] == "left"),
            values=(values.get(proposal, math.nan), values.get(incumbent, math.nan)),
            time_limits=(math.nan, _number(row.get("respond_by"))),
        )
        held_for = 0 if outcome == "accepted" else held_for + 1
