"""A table with a row for each look: its columns, its trials, and the choices that they led to."""

import math
import statistics
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.cell_values import essence, numbers_in
from metrochoice.analysis.reading.filters import Selection
from metrochoice.analysis.reading.numbered_trials import NAMING, NumberedTrial, NumberedTrials
from metrochoice.analysis.reading.options import UNUSED, Assignments, ReadOptions, Roles
from metrochoice.analysis.reading.participants import names_of_people
from metrochoice.analysis.reading.repeats import SITTING
from metrochoice.analysis.reading.side_tables import (
    PLACE,
    SIZE,
    filled,
    read_side_table,
)
from metrochoice.analysis.reading.table_trials import TableSource
from metrochoice.config.errors import InputError, error_in, listed, suggest
from metrochoice.config.files.frames import GivenFrame
from metrochoice.config.files.tables import Table, column_name

FLAG = "--look-columns"
TARGETS = ("place", "place_from_0", "place_from_1", "item", "x")
"""The roles that say where a look fell. One is needed, and `x` needs `y`."""

_USUAL_NAMES = {
    "size": SIZE,
    "onset": ("onset", "onset_ms", "start", "time"),
    "end": ("end", "end_ms"),
    "order": ("fix_num", "fix_index", "fixation_number", "fixation_index", "current_fix_index"),
    "duration_ms": ("duration_ms", "dur_ms"),
    "duration": (
        *("duration", "dur", "fix_dur", "fix_duration", "fixation_duration"),
        *("eventduration", "event_duration", "current_fix_duration"),
    ),
    "blink": ("blink",),
    "y": ("y",),
}
_USUAL_TARGETS = (*PLACE, "roi", "place_from_0", "place_from_1", "x")
_ROLES = (*NAMING, *TARGETS, *_USUAL_NAMES)
_LENGTHS = ("duration", "duration_ms")
_PARTS = ("session", "block", "run")
_LONGEST_LOOK, _SHORTEST_LOOK = 20.0, 0.005  # the bounds of a credible median, in seconds


class NotJoinedError(InputError):
    """The looks cannot be told to belong to particular choices."""


@dataclass(frozen=True, eq=False)
class LookedTrial:
    """The `rows` of one trial, in order of time, and the choice that followed, if it is known."""

    person: str
    rows: list[int]
    choice: NumberedTrial | None = None


def named_columns(columns: Assignments | None) -> ReadOptions:
    """Parse what was given for the roles of the columns."""
    try:
        named = ReadOptions.parse(columns, None, None, None, None, False)
    except InputError as error:
        raise InputError(str(error).replace("--columns", FLAG)) from None
    for role in (role for role in named.columns if role not in _ROLES):
        raise InputError(f"{FLAG}: '{role}' is not one of ours. {suggest(role, _ROLES)}")
    return named


def _roles(table: Table, named: ReadOptions, choices: Sequence[NumberedTrials]) -> Roles:
    """A column that is not named goes by its name in the table of choices, or by a usual one."""
    if absent := named.absent(table.columns):
        cure = suggest(absent[0], table.columns)
        raise error_in(table.path, f"there is no column '{absent[0]}', which {FLAG} names. {cure}")
    roles = named.roles(table.columns, ())
    roles = {role: roles[role] for role in roles if named.columns.get(role, UNUSED) != UNUSED}
    free = set(table.columns).difference(*roles.values())
    people = [name for kind in names_of_people(table.columns) for name in kind]
    usual = {role: [role, *people * (role == "participant")] for role in NAMING}
    for role, names in (usual | _USUAL_NAMES).items():
        options = [one.roles[role] for one in choices if role in one.roles]
        fitting = (own for own in (*options, *zip(names)) if free.issuperset(own))
        if role not in named.columns and (own := next(fitting, None)):
            roles[role] = own
    if "duration" in named.columns and "duration_ms" not in named.columns:
        roles.pop("duration_ms", None)
    if "end" in named.columns and "end" in roles:
        if "onset" not in roles:
            raise InputError(f"{FLAG}: 'end' needs each look's start too. Add onset=NAME.")
        roles = {role: own for role, own in roles.items() if role not in _LENGTHS}
    elif roles.keys() & _LENGTHS or "onset" not in roles or named.columns.keys() & _LENGTHS:
        roles.pop("end", None)
    if len(targets := [role for role in TARGETS if role in roles]) > 1:
        raise InputError(f"{FLAG}: {listed(targets)} each say where a look fell. Name one.")
    if not targets and (name := next((n for n in _USUAL_TARGETS if n in free), "")):
        roles[name if name in TARGETS else "place"] = (name,)
    if "trial" not in roles or not roles.keys() & TARGETS or ("x" in roles and "y" not in roles):
        raise error_in(
            table.path,
            f"a table of looks needs a trial; and a place, an item, or x and y. Name them with "
            f"{FLAG}, as in trial=NAME,place=NAME.",
        )
    for role, own in roles.items():
        if len(own) > 1 and role not in (*NAMING, "place", "item"):
            raise InputError(f"{FLAG}: '{role}' needs one column, and has {listed(own)}. Name one.")
    return roles


def read_look_table(
    path: Path | GivenFrame,
    columns: Assignments | None,
    choices: Sequence[NumberedTrials],
    options: ReadOptions,
    encoding: str | None,
    ledger: Ledger,
) -> TableSource:
    """Return the rows that pass any `--where` on a column that this table has."""
    named = named_columns(columns)
    given = {role: column_name(name.split("+")[0]) for role, name in named.columns.items()}
    theirs = [one.roles["trial"][0] for one in choices if "trial" in one.roles]
    trial = [given["trial"]] if "trial" in given else [*theirs, "trial"]
    needed = {"trial": list(dict.fromkeys(trial))}
    needed |= {} if given.keys() & TARGETS else {"place": list(_USUAL_TARGETS)}
    cure = f"Rename them, or name yours with {FLAG}, as in trial=NAME,place=NAME."
    table = read_side_table(path, needed, "looks", encoding, cure)
    roles = _roles(table, named, choices)
    source = TableSource(table, replace(named, empty=options.empty), roles)
    known = {*table.columns, *(role for role in NAMING if role in roles)}
    filters = [one for one in options.where if one.column in known]
    Selection(filters).of_table(source)
    ledger.left_out["a look not selected by --where"] += source.ledger.left_out.total()
    if filters:
        keys = zip(*map(table.text, _key_columns(source, choices)), strict=True)
        kept = set(source.table.lines)
        rows = pairwise(zip(keys, map(kept.__contains__, table.lines), strict=True))
        if any(one[0] == other[0] and one[1] != other[1] for one, other in rows):
            ledger.warnings.append(
                f"{table.path}: --where removed some looks of a trial, and kept others. The models "
                "are given only those that were kept."
            )
    return source


def durations(source: TableSource, rows: Sequence[int], ledger: Ledger) -> list[float] | None:
    """Return each row's seconds, or NaN. The unit is judged from the `rows` that count."""
    role = "duration_ms" if "duration_ms" in source.roles else "duration"
    role = "end" if "end" in source.roles else role
    if not (name := source.name(role)):
        return None
    table, milliseconds = source.table, role == "duration_ms"
    numbers, what = numbers_in(table, name), f"'{name}'"
    if role == "end":
        onsets, what = numbers_in(table, source.name("onset")), f"{what} − '{source.name('onset')}'"
        numbers = [end - onset for end, onset in zip(numbers, onsets, strict=True)]
    if not (known := [numbers[row] for row in rows if numbers[row] > 0]):
        return None
    typical = statistics.median(known)
    if not milliseconds and typical > _LONGEST_LOOK:
        milliseconds = True
        ledger.notes.append(
            f"{table.path}: {what} is taken as milliseconds, as its median is {typical:g}."
        )
    scale = 1000 if milliseconds else 1
    if not _SHORTEST_LOOK <= typical / scale <= _LONGEST_LOOK:
        raise error_in(
            table.path,
            f"the typical look in {what} comes to {typical / scale:g} s, which is not credible. "
            f"Name the looks' lengths with {FLAG} duration=NAME for seconds, or duration_ms=NAME; "
            f"or add {FLAG} {role}={UNUSED}.",
        )
    table.numbers(name, large=milliseconds)  # which refuses 1,250 if it could be either number
    return [number / scale if number >= 0 else math.nan for number in numbers]


def _shared(source: TableSource, choices: Sequence[NumberedTrials]) -> list[str]:
    """Return the columns with no role, such as `session`, that tell trials apart in both tables."""
    used = {name for role in source.roles for name in source.roles[role]}
    theirs = {name for one in choices for name in one.cells if SITTING.fullmatch(name)}
    return [name for name in source.table.columns if name in theirs - used]


def _key_columns(source: TableSource, choices: Sequence[NumberedTrials]) -> list[str]:
    own = [name for role in (*NAMING, "size") for name in source.roles.get(role, ())]
    parts = [name for name in _PARTS if name not in source.options.columns]
    names = dict.fromkeys([*own, *parts, *_shared(source, choices)])
    return [name for name in names if name in source.table.columns]


def _essences(cells: Sequence[str]) -> list[Hashable]:
    known = {cell: essence(cell) for cell in set(cells)}
    return [known[cell] for cell in cells]


def _ordered_by(source: TableSource) -> str:
    """Return the column that puts a trial's looks in order, if any does."""
    named = "order" in source.options.columns
    return (named and source.name("order")) or source.name("onset") or source.name("order")


def _check_order(source: TableSource, keys: Sequence[Hashable], times: Sequence[float]) -> None:
    """Refuse looks that may belong to two trials, or that their onsets may put in a false order.

    A table in no order at all, where few rows follow one of their own trial, goes by its onsets.
    """
    table, onset = source.table, _ordered_by(source)
    starts = [row for row, key in enumerate(keys) if not row or key != keys[row - 1]]
    if onset and 2 * len(starts) > len(keys):
        return
    seen: set[Hashable] = set()
    for row in starts:
        if keys[row] in seen:
            raise table.error(
                row,
                f"trial {source.joined('trial')[row]} comes again here. If it is another trial, "
                "name the column that tells them apart 'participant', 'session', 'block' or 'run'. "
                "If not, sort the rows so that each trial's are together.",
            )
        seen.add(keys[row])
    for row in range(1, len(keys)) if onset == "time" else ():
        if keys[row] == keys[row - 1] and times[row] < times[row - 1]:
            cure = "Rename it 'onset' if it says when a look began, or else 'duration'."
            raise table.error(row, f"'time' falls within a trial. {cure}")


def looked_trials(source: TableSource, choices: Sequence[NumberedTrials]) -> list[LookedTrial]:
    """Group the rows into trials, each in the order of its onsets, or else of its rows."""
    table, names = source.table, _key_columns(source, choices)
    for name in names:  # Excel's merged cells leave all rows but the first empty
        needed = name in (*source.roles["trial"], *source.roles.get("participant", ()), *_PARTS)
        if needed and "" in (cells := table.text(name)) and (any(cells) or name == "trial"):
            raise table.error(cells.index(""), f"'{name}' is empty. Fill in every row.")
    onset, people = _ordered_by(source), source.joined("participant")
    times = filled(table, onset) if onset else range(len(people))
    keys = list(zip(*(_essences(table.text(name)) for name in names), strict=True))
    _check_order(source, keys, times)
    trials: dict[Hashable, list[int]] = defaultdict(list)
    for row, key in enumerate(keys):
        trials[key].append(row)
    return [
        LookedTrial(people[own[0]], sorted(own, key=times.__getitem__)) for own in trials.values()
    ]


def _partners(source: TableSource, own: NumberedTrials, alone: bool) -> dict[str, Sequence[str]]:
    """Return, by column of the looks, what a table of choices has in its place for each trial."""
    found: dict[str, Sequence[str]] = {name: own.cells[name] for name in _shared(source, [own])}
    for role in NAMING:
        names, theirs = source.roles.get(role, ()), own.roles.get(role, ())
        if len(names) != len(theirs):
            theirs = names if own.cells.keys() >= set(names) else ()
        found |= {name: own.cells[other] for name, other in zip(names, theirs, strict=False)}
    person = source.roles.get("participant", ())
    if len(person) == 1 and person[0] not in found and not alone:
        found[person[0]] = [one.person for one in own.trials]
    if (size := source.name("size")) and size not in found:
        found[size] = own.cells.get(size) or [str(len(one.menu)) for one in own.trials]
    return found


def join(
    source: TableSource, trials: Sequence[LookedTrial], choices: Sequence[NumberedTrials]
) -> list[LookedTrial]:
    """Give each trial its choice, where there is one, by all the columns that both tables have."""
    table, found = source.table, dict[int, NumberedTrial]()
    if not (numbered := [one for one in choices if "trial" in one.roles]):
        raise NotJoinedError(
            f"{table.path}: the choices are not in a table with a column 'trial', so no look can "
            "be joined to its choice. Add that column, or name it with --columns trial=NAME."
        )
    people = {one.person for own in numbered for one in own.trials}
    alone = len(people) == len({one.person for one in trials}) == 1
    columns = {name: _essences(table.text(name)) for name in _key_columns(source, choices)}
    indexes: dict[tuple[str, ...], dict[Hashable, list[int]]] = {}
    examples = []
    for own in numbered:
        partners = _partners(source, own, alone)
        if not partners.keys() >= set(source.roles["trial"]):
            raise NotJoinedError(
                f"{table.path}: a trial is named by {listed(source.roles['trial'])} here, and by "
                f"{listed(own.roles['trial'])} in {own.path}. Name as many columns in each."
            )
        if (names := tuple(partners)) not in indexes:
            index = indexes[names] = defaultdict(list)
            for k, one in enumerate(trials):
                index[tuple(columns[name][one.rows[0]] for name in names)].append(k)
        keys = zip(*map(_essences, partners.values()), strict=True)
        for choice, key in zip(own.trials, keys, strict=True):
            for k in (matches := indexes[names].get(key, [])):
                if len(matches) > 1 or k in found:
                    row = trials[k].rows[0]
                    words = listed(f"{name} {table.text(name)[row]}" for name in names)
                    where = "this table" if len(matches) > 1 else str(own.path)
                    raise NotJoinedError(
                        f"{table.path}, {table.place(row)}: {where} has several trials with "
                        f"{words}. Give both tables the column that tells them apart, and call "
                        "it 'participant', 'session', 'block' or 'run'."
                    )
                found[k] = choice
        if own.trials:
            theirs = listed(f"{name} {cells[0]}" for name, cells in partners.items())
            ours = listed(f"{n} {table.text(n)[0]}" for n in names if trials)
            examples.append(
                f" The first here has {ours}, and the first in {own.path} has {theirs}."
            )
    if not found:
        size = source.name("size")
        cure = f" If '{size}' is not the menu's size, add {FLAG} size={UNUSED}." * bool(size)
        raise NotJoinedError(
            f"{table.path}: none of its trials is among the choices.{''.join(examples[:1])} Name "
            f"people and trials alike in both tables.{cure}"
        )
    return [replace(one, choice=found.get(k)) for k, one in enumerate(trials)]
