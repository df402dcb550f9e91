"""Where each look of a table fell: it gives a place, an item, columns of 1 and 0, or x and y."""

from collections.abc import Sequence

import numpy as np

from metrochoice.analysis.comparison.looks.places import Places
from metrochoice.analysis.comparison.looks.table import FLAG, TARGETS, LookedTrial
from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.cell_values import essence, numbers_in
from metrochoice.analysis.reading.layouts.alternatives import flags_in
from metrochoice.analysis.reading.numbered_trials import NumberedTrial
from metrochoice.analysis.reading.responses import PLACES
from metrochoice.analysis.reading.table_trials import TableSource
from metrochoice.config.errors import InputError, error_in, listed
from metrochoice.config.files.numbers import MISSING

OFF, BLINK = -1, -2
"""What stands for the place of a look that fell on no alternative, or was lost."""

_SIDES = {"left": 0.0, "l": 0.0, "right": 1.0, "r": 1.0}
_SIDES |= dict.fromkeys(("centre", "center", "middle", "c", "m"), 0.5)

Sized = Sequence[tuple[LookedTrial, int]]
"""Trials, each with the number of places in its layout."""


def _role(source: TableSource) -> str:
    return next(role for role in TARGETS if role in source.roles)


def _flagged(source: TableSource, role: str) -> list[int]:
    """Return which of the columns is 1 in each row."""
    rows = list(zip(*map(source.table.coded, source.roles[role]), strict=True))
    known: dict[tuple[str, ...], int] = {}
    for row, cells in enumerate(rows):
        if cells not in known:
            if sum(flags := flags_in(source, role, row, cells)) > 1:
                fault = f"several of {listed(source.roles[role])} are 1. A look is at one place."
                raise source.table.error(row, fault, *source.roles[role])
            known[cells] = flags.index(True) if any(flags) else OFF
    return [known[cells] for cells in rows]


def missed(source: TableSource) -> list[int | None]:
    """Return `OFF` or `BLINK` for the rows that say so themselves, and None for the others."""
    role, table = _role(source), source.table
    found: list[int | None]
    if role == "x":
        x, y = (table.numbers(source.name(axis)) for axis in "xy")
        found = [BLINK if None in point else None for point in zip(x, y, strict=True)]
    elif len(source.roles[role]) > 1:
        found = [OFF if column == OFF else None for column in _flagged(source, role)]
    else:
        words = dict.fromkeys((*MISSING, "off"), OFF) | {"blink": BLINK}
        cells = source.text(role)
        known = {c: OFF if source.is_filler(c) else words.get(c.casefold()) for c in set(cells)}
        found = [known[cell] for cell in cells]
    if "blink" in source.roles:
        for row, cell in enumerate(table.coded(source.name("blink"))):
            found[row] = BLINK if flags_in(source, "blink", row, [cell])[0] else found[row]
    return found


def _in_rectangles(source: TableSource, trials: Sized, places: Places | None) -> list[list[int]]:
    if not (places and places.rectangles):
        raise error_in(
            source.table.path,
            "looks that are given as x and y need --places, with each place's rectangle: x, y, "
            "width and height, or left, right, top and bottom.",
        )
    points = np.transpose([numbers_in(source.table, source.name(axis)) for axis in "xy"])
    found = []
    for trial, size in trials:
        low, high = places.rectangles[places.key(size)][:, :size]
        inside = ((low <= points[trial.rows, None]) & (points[trial.rows, None] <= high)).all(
            axis=2
        )
        for row in np.array(trial.rows)[inside.sum(axis=1) > 1]:
            if ((low < points[row]) & (points[row] < high)).all(axis=1).sum() > 1:  # not on an edge
                cure = "Make them smaller, so that none overlap."
                raise source.table.error(
                    row, f"this look is in two of {places.path}'s rectangles. {cure}"
                )
        found.append(np.where(inside.any(axis=1), inside.argmax(axis=1), OFF).tolist())
    return found


def _by_flags(source: TableSource, trials: Sized) -> list[list[int]]:
    """The columns of `place` are in the order on screen, and those of `item` in the menu's."""
    role, found = _role(source), []
    columns, names = _flagged(source, role), source.roles[role]
    if len(names) != (most := max(size for _, size in trials)):
        raise error_in(
            source.table.path,
            f"'{role}' has {len(names)} columns ({listed(names, 6)}), and the largest menu has "
            f"{most} places. Give {FLAG} one column for each, in order.",
        )
    for trial, size in trials:
        places = dict(enumerate(range(size)))
        if role == "item" and (choice := trial.choice):
            places = dict(zip(choice.listed, choice.shown, strict=True))
        found.append([places.get(columns[row], OFF) for row in trial.rows])
    return found


def _names(choice: NumberedTrial | None) -> dict[float | str, int]:
    """Return the places of a trial's alternatives, by their names as written and in essence."""
    if not choice:
        return {}
    named: dict[float | str, int] = dict(zip(map(essence, choice.menu), choice.shown, strict=True))
    return named | dict(zip(choice.menu, choice.shown, strict=True))


def _first_number(source: TableSource, trials: Sized, numbers: Sequence[float | str]) -> int:
    """Return what the first place is called. It is never guessed: 0 often means no place."""
    if (role := _role(source)) in PLACES:
        return PLACES[role]
    seen = {(numbers[row], size) for trial, size in trials for row in trial.rows}
    zero, full = any(n == 0 for n, _ in seen), any(n == size for n, size in seen)
    if zero != full or not any(isinstance(n, float) and n >= 0 for n, _ in seen):
        return int(full)
    name = source.name(role)
    raise error_in(
        source.table.path,
        f"it is not clear whether the places in '{name}' count from 0 or from 1. Add {FLAG} "
        f"place_from_0={name} or place_from_1={name}. Any other number is then off the menu.",
    )


def _unknown(source: TableSource, row: int, places: Places | None, among: str) -> InputError:
    cell, name = source.text(role := _role(source))[row], source.name(role)
    if places and isinstance(essence(cell), float):
        fault = f"place {cell} is not in {places.path} ({among}). Number them alike in both tables"
    else:
        fault = f"'{cell}' is no place or alternative of this trial ({among}). Correct it"
    cure = f"If it stands for none, empty the cell, or add --empty {cell}."
    return source.table.error(row, f"{fault}. {cure}", name)


def _as_places(source: TableSource, trials: Sized, places: Places | None) -> list[list[int]]:
    role, found = _role(source), []
    cells, codes = source.text(role), source.table.coded(source.name(role))
    known = {cell: essence(cell) for cell in {*cells, *codes}}
    numbers = [known[code] for code in codes]
    listed_places = places if role not in PLACES else None
    first = 0 if listed_places else _first_number(source, trials, numbers)
    for trial, size in trials:
        names = places.numbers[places.key(size)][:size] if listed_places and places else []
        names = names or list(map(float, range(first, first + size)))
        lookup: dict[float | str, int] = {number: k for k, number in enumerate(names)}
        if size <= 3:
            sides = ((side, share * (size - 1)) for side, share in _SIDES.items())
            lookup |= {side: int(place) for side, place in sides if place.is_integer()}
        own = []
        for row in trial.rows:
            place = lookup.get(number := numbers[row], lookup.get(known[cells[row]]))
            spare = isinstance(number, float) and (role in PLACES or (number < 0 and not places))
            if place is None and not spare:
                raise _unknown(source, row, listed_places, listed(f"{n:g}" for n in names))
            own.append(OFF if place is None else place)
        found.append(own)
    return found


def _as_items(source: TableSource, trials: Sized) -> list[list[int]]:
    cells, found = source.text(_role(source)), []
    for trial, _ in trials:
        names, own = _names(trial.choice), []
        for row in trial.rows:
            place = names[cells[row]] if cells[row] in names else names.get(essence(cells[row]))
            if place is None:
                among = listed(trial.choice.menu) if trial.choice else "which has no known choice"
                raise _unknown(source, row, None, among)
            own.append(place)
        found.append(own)
    return found


def _places_or_items(
    source: TableSource, trials: Sized, places: Places | None, ledger: Ledger
) -> list[list[int]]:
    """Labs use `item` and `aoi` for both. So read it either way, and say if both ways work."""
    role, name = _role(source), source.name(_role(source))
    if role in PLACES:
        return _as_places(source, trials, places)
    if role == "item" and role in source.options.columns:
        return _as_items(source, trials)
    readings: dict[str, list[list[int]]] = {}
    errors: dict[str, InputError] = {}
    for way in ("item", "place") if role == "item" and not places else ("place", "item"):
        try:
            as_items = way == "item"
            readings[way] = (
                _as_items(source, trials) if as_items else _as_places(source, trials, places)
            )
        except InputError as error:
            errors[way] = error
    if not readings:
        cells = source.text(role)
        some = [cells[row] in _names(one.choice) for one, _ in trials[:50] for row in one.rows]
        raise errors["item" if sum(some) > 0.9 * len(some) else "place"]
    (way, found), *others = readings.items()
    if others and others[0][1] != found and name != "place" and role not in source.options.columns:
        ledger.warnings.append(
            f"{source.table.path}: '{name}' could hold places or the alternatives' names, and was "
            f"read as {way}s. Say which, with {FLAG} place={name} or item={name}."
        )
    return found


def places_looked_at(
    source: TableSource, trials: Sized, places: Places | None, ledger: Ledger
) -> list[list[int]]:
    """Return each trial's places on screen, from 0, with `OFF` for a look at none."""
    if (role := _role(source)) == "x":
        return _in_rectangles(source, trials, places)
    if len(source.roles[role]) > 1:
        return _by_flags(source, trials)
    return _places_or_items(source, trials, places, ledger)
