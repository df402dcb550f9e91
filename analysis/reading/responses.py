"""Each trial's choice and time: from plain columns, PsychoPy Builder's, or jsPsych's."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache

from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.options import TIE, flag
from metrochoice.analysis.reading.table_trials import (
    NO_RESPONSE,
    TIED,
    TableSource,
    TableTrial,
    menu_fault,
)
from metrochoice.analysis.reading.times import check_unit, clock, read_times, unbracket
from metrochoice.config.errors import InputError, NoDataError, listed
from metrochoice.config.files.numbers import MISSING
from metrochoice.config.files.tables import column_name

PLACES = {"place_from_0": 0, "place_from_1": 1}
"""Roles that stand for `choice`, and the number that each gives to the first place."""

_TIES = frozenset(
    {"tie", "tied", "draw", "equal", "same", "both", "indifferent", "no preference", "="}
    | {"tie (bothbad)"}
)


def response_columns(header: Sequence[str]) -> list[str]:
    """Return the columns in which Builder or jsPsych keeps the keys that were pressed."""
    return [name for name in header if name.endswith(".keys")] or ["response"] * (
        "response" in header
    )


def _is_tie(cell: str) -> bool:
    return cell.casefold() in _TIES


def _pressed(source: TableSource, name: str) -> list[list[str]]:
    """Return the meaning of each key in each cell, which is "" for one that is not in --keys."""
    keys = {essence(key): side for key, side in source.options.keys.items()}
    if {keys.get(0), keys.get(1)} in ({"left", "right"}, {"incumbent", "proposal"}):
        keys.setdefault(0.5, TIE)
    codes = source.table.codes.get(name, {})

    @cache
    def meanings(cell: str) -> list[str]:
        return [
            keys.get(essence(key)) or keys.get(essence(codes.get(key, key))) or TIE * _is_tie(key)
            for key in unbracket(cell)
        ]

    return list(map(meanings, source.table.text(name)))


def _responses(source: TableSource, names: list[str]) -> tuple[list[list[str]], list[float]]:
    """Return each row's responses, and its time in seconds, which is NaN if there is none."""
    table, keyed = source.table, bool(source.options.keys)
    timer, milliseconds = clock(source)
    given: list[dict[tuple[str, str], None]] = [{} for _ in table.lines]
    times, timers = [math.nan] * len(given), []
    untimed = not timer and bool({"rt", "rt_ms"} & set(source.options.columns))
    for name in names:
        own = () if untimed else timer or (name.removesuffix("keys") + "rt",)
        cells = _pressed(source, name) if keyed else [[cell] for cell in table.text(name)]
        if not any(map(any, cells)):
            continue
        own_times = read_times(source, own, milliseconds=milliseconds)
        timers += ["+".join(own)] * any(one in table.columns for one in own)
        # Builder writes key_resp.keys again as trials.key_resp.keys, for each loop around it.
        component = name.removesuffix(".keys").rpartition(".")[2]
        for row, pressed in enumerate(cells):
            if any(pressed):
                given[row] |= {(component, meaning): None for meaning in pressed if meaning}
                if pressed[0] and math.isnan(times[row]):
                    times[row] = own_times[row]
    if keyed and given and not any(given):
        found = listed(sorted({cell for name in names for cell in table.text(name) if cell}))
        message = f"no response is among --keys. The responses are: {found or 'none'}."
        raise NoDataError(f"{table.path}: {message}")
    if timers:
        check_unit(source, timers[-1], times, milliseconds=milliseconds)
        source.roles |= {} if timer else {"rt": tuple(timers)}
    return [[meaning for _, meaning in row] for row in given], times


class _Chooser:
    """Finds the place in a menu that a response names, directly or by its side or number."""

    def __init__(self, source: TableSource, sides: Sequence[str]) -> None:
        self.source, self.sides = source, list(sides)
        self.role = next((role for role in PLACES if role in source.roles), "choice")
        # Some tables name the column of the alternative chosen, such as model_a.
        self.columns = [name for role in (*sides, "menu") for name in source.roles.get(role, ())]
        self.columns *= len(self.columns) > 1 and len(source.roles.get(sides[0], ())) < 2
        self.keyed = bool(source.options.keys)
        self.codes = source.table.codes.get(source.name(self.role), {})

    def names_filler(self, trial: TableTrial, response: str) -> bool:
        source = self.source
        if not source.options.empty:
            return False
        if self.role == "choice" and not self.keyed:
            return source.is_filler(response) and response not in trial.menu
        cells = [source.table.text(name)[trial.row] for name in source.roles.get("menu", ())]
        first = PLACES.get(self.role, 1)
        return essence(response) in [k for k, c in enumerate(cells, first) if source.is_filler(c)]

    def place(self, trial: TableTrial, response: str) -> int:
        menu, code = trial.menu, self.codes.get(response, response)
        by_name = self.role == "choice" and not self.keyed
        if by_name and response in menu:
            return menu.index(response)
        if len(menu) == 2 and response.casefold() in self.sides:
            side = self.sides.index(response.casefold())
            swapped = trial.screen and trial.screen[0] > trial.screen[1] and "left" in self.sides
            return 1 - side if swapped else side
        if by_name and trial.unnamed and column_name(response) in map(column_name, menu):
            return list(map(column_name, menu)).index(column_name(response))
        if by_name and (column := column_name(response)) in self.columns:
            code, by_name = str(self.columns.index(column) + 1), False
        if len(menu) == 2 and _is_tie(response):
            return TIED
        number = essence(response if self.keyed else code)
        if isinstance(number, float) and by_name:  # 20.0 for 20, as pandas and MATLAB write
            if len(same := [k for k, item in enumerate(menu) if essence(item) == number]) == 1:
                return same[0]
        elif isinstance(number, float):
            place, places = number - PLACES.get(self.role, 1), trial.places or range(len(menu))
            if place.is_integer() and int(place) in places:
                return places.index(int(place))
        raise self._error(trial, response, by_name=by_name)

    def _error(self, trial: TableTrial, response: str, *, by_name: bool) -> InputError:
        table, among = self.source.table, listed(trial.menu)
        if not by_name:
            drop = flag("where", f"{self.source.roles[self.role][0]}!", response)
            counting = (
                "Check whether places count from 0 or from 1, and the order of the columns. If it "
                f"stands for no answer, or for none of these, add {drop}."
            )
            cure = "Check --keys." if self.keyed else counting
            return table.error(
                trial.row,
                f"'{response}' is no place or side among {among}. {cure}",
                *self.source.roles[self.role],
            )
        cure = "if it is a key, say what the keys mean, such as --keys z=left,m=right."
        numbers = {essence(cell) for cell in self.source.text("choice")} - MISSING
        if all(isinstance(number, float) and number >= 0 for number in numbers):
            role = "place_from_0" if 0 in numbers else "place_from_1"
            option = flag("columns", role, self.source.name("choice"))
            cure = f"if it is a place counted from {PLACES[role]}, use {option}; or {cure}"
        return table.error(
            trial.row,
            f"the choice '{response}' is not among this row's alternatives ({among}). Correct it; "
            f"empty it for a miss; write 'tie' for a tie in a pair; {cure}",
            *self.source.roles[self.role],
        )


def answered(
    source: TableSource, trials: Sequence[TableTrial], sides: Sequence[str]
) -> Iterator[TableTrial]:
    """Yield one trial for each row, with its choice and time. `sides` name a pair's places."""
    chooser, table = _Chooser(source, sides), source.table
    if chooser.role != "choice":
        source.roles.pop("choice", None)
        if chooser.keyed:
            raise InputError(f"--keys and --columns {chooser.role} both give the place. Use one.")
    named = source.name(chooser.role)
    names = [named] if named else response_columns(list(table.columns))
    responses, times = _responses(source, names)
    source.roles[chooser.role] = tuple(names)
    if "position" in source.roles and (
        chooser.role != "choice" or any(side.isdecimal() for side in source.options.keys.values())
    ):
        source.ledger.notes.append(
            "a choice's number counts the alternatives in the order of their columns, and not by "
            "their `position` on screen."
        )
    strays: Counter[str] = Counter()
    for trial, given, time in zip(trials, responses, times, strict=True):
        trial.time, trial.fault = time, menu_fault(trial.menu)
        if trial.fault:
            pass
        elif not given or (given[0].casefold() in MISSING and given[0] not in trial.menu):
            trial.fault = NO_RESPONSE
            if chooser.keyed:
                strays.update(
                    {key for name in names for key in unbracket(table.text(name)[trial.row])}
                )
        elif len(given) > 1:
            trial.fault = "several different responses"
        elif chooser.names_filler(trial, given[0]):
            trial.fault = "a filler was chosen"
        else:
            trial.chosen = chooser.place(trial, given[0])
        yield trial
    if keys := [key for key in strays if key.casefold() not in MISSING | {"space"}]:
        source.ledger.warnings.append(
            f"some trials have a response that is not among --keys ({listed(sorted(keys), 6)}), "
            "and were left out as having none. Add any that is an answer to --keys, as a side, a "
            f"place or '{TIE}'."
        )
