"""What a table says of each alternative of a trial: its value, attributes, place and presence."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from metrochoice.analysis.reading.cell_values import (
    essence,
    json_names,
    numbers_in,
    numbers_within,
    yes_or_no,
)
from metrochoice.analysis.reading.options import ATTRIBUTE, differing_parts, starred
from metrochoice.analysis.reading.responses import answered
from metrochoice.analysis.reading.table_trials import (
    NO_RESPONSE,
    TIED,
    TableSource,
    TableTrial,
    menu_fault,
)
from metrochoice.analysis.reading.times import row_times
from metrochoice.config import limits
from metrochoice.config.errors import error_in, listed
from metrochoice.config.files.numbers import MISSING
from metrochoice.config.files.tables import clean, column_name

LETTERS = "letters"
"""As in `--split letters`, for a cell such as AB."""

_LIST = re.compile(r"\[([^|]*)\]|c?\(([^|()]*)\)|\{([^|]*)\}")
_WORD = r"""'([^']*)'|"([^"]*)"|(\([^()]*\))"""
_AT_COMMAS, _AT_SPACES = re.compile(rf"\s*(?:{_WORD}|([^,]+))"), re.compile(rf"{_WORD}|([^\s;]+)")
_MIDDLE = dict.fromkeys(("centre", "center", "middle", "c", "m"), 1.0)
_DIRECTIONS = (
    {"left": 0.0, "l": 0.0, "right": 2.0, "r": 2.0} | _MIDDLE,
    {"top": 0.0, "bottom": 2.0} | _MIDDLE,
)

Entry = TypeVar("Entry")


def at_bars(cell: str) -> Sequence[str]:
    """Split at vertical bars. A list as JSON, Python, NumPy, R or MATLAB writes it serves too."""
    if (names := json_names(cell)) is not None:
        return names
    if not (found := _LIST.fullmatch(cell)):
        return cell.split("|")
    try:
        if found[1]:
            return ["" if one is None else str(one) for one in json.loads(cell, parse_float=str)]
    except (ValueError, RecursionError):
        pass
    inside = "".join(found.groups(""))
    commas = "," in re.sub(_WORD, "", inside)
    parts = ["".join(part) for part in (_AT_COMMAS if commas else _AT_SPACES).findall(inside)]
    return parts if len(parts) > 1 and "]" not in inside else [cell]


def attribute_roles(source: TableSource) -> list[str]:
    """Return the roles that are attributes, in the order of their names."""
    return sorted(role for role in source.roles if role.startswith(ATTRIBUTE))


def cells_of(source: TableSource, role: str) -> Sequence[Sequence[str]]:
    """Return each row's cells for a role, which are spread over columns or joined in one."""
    table, names, mark = source.table, source.roles[role], source.options.split
    if len(names) > 1:
        return list(
            zip(*map(table.text if role == "position" else table.coded, names), strict=True)
        )
    cells = table.text(names[0])
    at_mark = mark and mark != LETTERS and not any("|" in c or json_names(c) for c in cells)
    return [list(map(clean, cell.split(mark) if at_mark else at_bars(cell))) for cell in cells]


def _unfilled(source: TableSource, cells: Sequence[str]) -> list[str]:
    """Empty the fillers that are words. One that is a number may also be a true value."""
    words = {one for one in set(cells) if source.is_filler(one) and isinstance(essence(one), str)}
    return ["" if cell in words else cell for cell in cells]


def column_numbers(source: TableSource, name: str) -> list[float]:
    """Return a column of values, with NaN for those that are missing."""
    table = source.table
    return numbers_in(replace(table, columns={name: _unfilled(source, table.text(name))}), name)


def _numbers(source: TableSource, role: str) -> Sequence[Sequence[float]]:
    if len(names := source.roles[role]) > 1:
        return list(zip(*(column_numbers(source, name) for name in names), strict=True))
    parts = [_unfilled(source, cells) for cells in cells_of(source, role)]
    return numbers_within(source.table, names[0], parts)


def flags_in(source: TableSource, role: str, row: int, cells: Sequence[str]) -> list[bool]:
    """Return what some cells of 1 and 0 say."""
    flags = [False if source.is_filler(c) and not yes_or_no(c) else yes_or_no(c) for c in cells]
    if None in flags:
        fault = f"'{cells[flags.index(None)]}' is neither yes nor no, as '{role}' needs"
        raise source.table.error(row, f"{fault}. Write 1 or 0.", *source.roles[role])
    return list(map(bool, flags))


def _columns_by_item(
    source: TableSource, role: str, trials: Sequence[TableTrial]
) -> dict[str, int] | None:
    """Columns such as price.fig belong to the alternative named, wherever it is in the menu."""
    labels = starred(source.options.columns.get(role, ""), source.roles[role])
    if not labels or all(label.isdecimal() for label in labels):
        return None
    for other in ("menu", "left", "incumbent"):
        if set(starred(source.options.columns.get(other, ""), source.roles.get(other, ()))) == {
            *labels
        }:
            return None  # they name the menu's columns
    items = {item: column_name(item) for item in {item for one in trials for item in one.menu}}
    found = {item: labels.index(name) for item, name in items.items() if name in labels}
    return found if found and len(found) == len(items.keys() - {""}) else None


def _matched(
    source: TableSource,
    role: str,
    trials: Sequence[TableTrial],
    rows: Sequence[Sequence[Entry]],
    blank: Callable[[Entry], bool],
) -> Iterator[tuple[Entry, ...] | None]:
    """Yield the entries of each trial's row that go with its alternatives, if it has any."""
    by_item = _columns_by_item(source, role, trials)
    for trial, entries in zip(trials, rows, strict=True):
        places = trial.places or range(len(trial.menu))
        rest = (entry for k, entry in enumerate(entries) if k not in places)
        if not (len(trial.menu) > 1 and all(trial.menu)) or all(map(blank, entries)):
            yield None
        elif by_item:
            yield tuple(entries[by_item[item]] for item in trial.menu)
        elif len(entries) == len(trial.menu):
            yield tuple(entries)
        elif len(entries) > places[-1] and (len(entries) == trial.width or all(map(blank, rest))):
            yield tuple(entries[k] for k in places)
        elif menu_fault(trial.menu):
            yield None
        else:
            what = "values" if role == "values" else f"entries of '{role}'"
            found = f"there are {len(entries)} {what} for {len(trial.menu)} alternatives"
            cure = "Give one for each, in the same order."
            raise source.table.error(trial.row, f"{found}. {cure}", *source.roles[role])


def _is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def _each_number(
    source: TableSource, role: str, trials: Sequence[TableTrial]
) -> list[tuple[float, ...] | None]:
    return list(_matched(source, role, trials, _numbers(source, role), math.isnan))


def _keep_available(source: TableSource, trials: Sequence[TableTrial]) -> None:
    found = _matched(source, "available", trials, cells_of(source, "available"), _is_missing)
    for trial, cells in zip(trials, found, strict=True):
        trial.keep(flags_in(source, "available", trial.row, cells or [""] * len(trial.menu)))


def place_on_screen(
    source: TableSource, rows: Iterable[tuple[TableTrial, Sequence[str] | None]]
) -> None:
    """Give trials their `screen`. Places count from 0 or 1; other numbers only give an order."""
    given = [
        (trial, [essence(cell) for cell in cells or ("",)])
        for trial, cells in rows
        if not menu_fault(trial.menu) and not trial.fault
    ]
    known = {cell for _, cells in given for cell in cells} - MISSING
    words = next((one for one in _DIRECTIONS if known <= one.keys()), {})
    whole = [n for n in known if isinstance(n, float) and n.is_integer()]
    first = min(whole, default=-1)
    counted = len(whole) == len(known) and first in (0, 1) and max(whole) <= limits.ALTERNATIVES
    screens = []
    for trial, cells in given:
        numbers = [words.get(str(cell), cell) for cell in cells]
        if len(distinct := {n for n in numbers if isinstance(n, float)}) < len(trial.menu):
            shown = listed(
                f"'{cell:g}'" if isinstance(cell, float) else f"'{cell}'" for cell in cells
            )
            raise source.table.error(
                trial.row,
                f"the positions ({shown}) do not give each alternative its own place. Number the "
                "places, or write left, centre and right; or add --columns position=none.",
                *source.roles["position"],
            )
        order = sorted(distinct)
        screens.append(
            [int(float(n) - first) if counted else order.index(float(n)) for n in numbers]
        )
    for (trial, _), screen in zip(given, screens, strict=True):
        trial.screen = tuple(screen)


def tell_equals_apart(trial: TableTrial) -> None:
    """Where ratings serve as names, the second of two 3s is another alternative: '3 (2)'."""
    if all(menu := trial.menu) and len(set(menu)) < len(menu):
        copies = (menu[: k + 1].count(item) for k, item in enumerate(menu))
        names = zip(menu, copies, strict=True)
        trial.menu = tuple(item + f" ({copy})" * (copy > 1) for item, copy in names)


def _flagged(source: TableSource, trials: Sequence[TableTrial]) -> Iterator[TableTrial]:
    """Yield the trials, with the choices that columns of 1 and 0 give."""
    times, rows = row_times(source), cells_of(source, "chosen")
    flags = [flags_in(source, "chosen", row, cells) for row, cells in enumerate(rows)]
    matched = _matched(source, "chosen", trials, flags, lambda flag: not flag)
    for trial, everything, own in zip(trials, flags, matched, strict=True):
        trial.time, trial.fault = times[trial.row], menu_fault(trial.menu)
        if trial.fault or not own:
            trial.fault = trial.fault or NO_RESPONSE
        elif sum(own) < sum(everything):
            fault = f"the alternative chosen is not among those on offer ({listed(trial.menu)})"
            cure = "Check the order of the columns of 'chosen'."
            raise source.table.error(trial.row, f"{fault}. {cure}", *source.roles["chosen"])
        elif sum(own) == 1 or sum(own) == len(own) == 2:
            trial.chosen = own.index(True) if sum(own) == 1 else TIED
        else:
            trial.fault = "several different responses"
        yield trial


def _align(source: TableSource, leads: Sequence[Sequence[str]], *, patterned: bool) -> None:
    """Put each role's columns in the order of the menu's, if their names say how they pair up."""
    for role in ("values", *attribute_roles(source), "available", "chosen", "position"):
        own = differing_parts(names := source.roles.get(role, ()))
        numbered = all(part.isdecimal() for part in own)
        if "*" not in source.options.columns.get(role, "") and (numbered or not patterned):
            continue
        for lead in (differing_parts(one) for one in leads if len(one) == len(names) > 1):
            fits = [
                [own.index(part)]
                if part in own
                else [k for k, o in enumerate(own) if o.startswith(part) or part.startswith(o)]
                for part in lead
            ]
            if sorted(fits) == [[k] for k in range(len(own))] and (
                not numbered or set(lead) == set(own)
            ):
                source.roles[role] = tuple(names[k] for (k,) in fits)
                break


def completed(
    source: TableSource, trials: Sequence[TableTrial], lead: Sequence[str], sides: Sequence[str]
) -> Iterator[TableTrial]:
    """Yield a trial for each row, with all else that it says. `lead` are the menu's columns."""
    if "available" in source.roles:
        _keep_available(source, trials)
    rated = ("values", *(f"{side}_value" for side in sides), *attribute_roles(source))
    if lead and {name for role in rated for name in source.roles.get(role, ())} >= set(lead):
        for trial in trials:
            tell_equals_apart(trial)
    for role in ("values", *attribute_roles(source)):
        found = source.optional(role, partial(_each_number, source, role, trials))
        for trial, numbers in zip(trials, found or (), strict=False):
            if role == "values":
                trial.values = numbers
            elif numbers:
                trial.attributes += ((role.removeprefix(ATTRIBUTE), numbers),)
    if "position" in source.roles:
        rows = _matched(source, "position", trials, cells_of(source, "position"), _is_missing)
        place_on_screen(source, [one for one in zip(trials, rows, strict=True) if one[1]])
    elif differing_parts(lead) in (differing_parts(("right", "left")), ["r", "l"]):
        for trial in trials if "left" not in source.roles else ():
            trial.screen = (1, 0) if len(trial.menu) == 2 else None
    done = _flagged(source, trials) if "chosen" in source.roles else answered(source, trials, sides)
    for trial in done:
        if len(trial.menu) == 1 < trial.width:
            trial.fault = "only one alternative"
        if "position" in source.roles and not trial.screen:  # a fault only if it was answered
            place_on_screen(source, [(trial, None)])
        yield trial


def align_with(source: TableSource, roles: Sequence[str]) -> list[str]:
    """Order the other roles' columns by those of `roles`, which hold the menu, and return those."""
    lead = [name for role in roles for name in source.roles[role]]
    patterned = any("*" in source.options.columns.get(role, "") for role in roles)
    _align(source, [roles, lead] if len(roles) > 1 else [lead], patterned=patterned)
    return lead


def require_same_alternatives(source: TableSource, roles: Sequence[str]) -> None:
    """Refuse patterns that name different alternatives, where nothing else says which there are."""
    labels = {r: starred(source.options.columns.get(r, ""), source.roles[r]) for r in roles}
    named = [role for role in roles if labels[role]]
    for role in named[1:]:
        own, first = set(labels[role]), set(labels[named[0]])
        numbered = all(label.isdecimal() for label in own | first)
        if own != first and (len(own) != len(first) or (own & first and not numbered)):
            raise error_in(
                source.table.path,
                f"the columns of '{named[0]}' are for {listed(labels[named[0]])}, and those of "
                f"'{role}' for {listed(labels[role])}. Give each a column for every alternative.",
            )
