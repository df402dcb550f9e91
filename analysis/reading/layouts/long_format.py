"""A row for each alternative of each trial, as in mlogit and in Stata's choice models."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress, groupby

from metrochoice.analysis.reading.cell_values import essence, yes_or_no
from metrochoice.analysis.reading.layouts.alternatives import (
    attribute_roles,
    column_numbers,
    flags_in,
    place_on_screen,
    tell_equals_apart,
)
from metrochoice.analysis.reading.options import ATTRIBUTE
from metrochoice.analysis.reading.padding import BLANKS
from metrochoice.analysis.reading.table_trials import (
    NO_RESPONSE,
    TIED,
    Layout,
    TableSource,
    TableTrial,
    menu_fault,
)
from metrochoice.analysis.reading.times import CLOCKS, LIMITS, row_times
from metrochoice.config.errors import listed
from metrochoice.config.files.numbers import MISSING


def _items(source: TableSource) -> list[str]:
    """Reshaping menus of several sizes leaves rows of NA, which are never chosen."""
    if "item" not in source.roles:  # each row is an alternative of its own
        return [f"row {row}" if cell else "" for row, cell in enumerate(source.joined("trial"))]
    items, marks = source.items("item", fillers=True), source.table.coded(source.name("chosen"))
    chosen = {i for i, mark in zip(items, marks, strict=True) if mark == i or yes_or_no(mark)}
    blanks = BLANKS - chosen
    return ["" if item in blanks else item for item in items]


def _share_limits(source: TableSource, trials: Sequence[list[int]]) -> None:
    """A trial's time limit may be written on only one of its rows."""
    for name in (source.name(role) for role in LIMITS if role in source.roles):
        cells = list(source.table.text(name))
        for rows in trials:
            given = [cells[row] for row in rows if cells[row].casefold() not in MISSING]
            if len(set(map(essence, set(given)))) > 1:
                cure = "Give each trial one limit."
                raise source.table.error(rows[0], f"this trial's rows differ in '{name}'. {cure}")
            for row in rows if 0 < len(given) < len(rows) else ():
                cells[row] = given[0]
        source.table = replace(source.table, columns=source.table.columns | {name: cells})


def _check_counts(source: TableSource, trials: Sequence[list[int]]) -> None:
    counts = source.text("count")
    for rows in trials if "count" in source.roles else ():
        if len({essence(counts[row]) for row in rows} - MISSING - {0}) > 1:
            source.ledger.warnings.append(
                f"the rows of a trial differ in their count, first at {source.table.place(rows[0])}"
                ", and only that of the chosen row was used. If each says how often its item was "
                "chosen, write a row for each menu and choice, with its count."
            )
            return


def _on_offer(source: TableSource, items: Sequence[str]) -> list[bool]:
    def available() -> list[bool]:
        cells = enumerate(source.table.coded(source.name("available")))
        return [flags_in(source, "available", row, [cell])[0] for row, cell in cells]

    flags = source.optional("available", available) or [True] * len(items)
    return [flag and not source.is_filler(item) for flag, item in zip(flags, items, strict=True)]


def _rows_by_trial(
    source: TableSource, items: Sequence[str], offered: Sequence[bool]
) -> list[list[int]]:
    """A trial's rows may lie anywhere in the table, unless its number is used again."""
    table, numbers = source.table, source.joined("trial")
    people, blocks = source.joined("participant"), source.joined("block")
    keys = list(zip(people, table.parts or people, blocks, numbers, strict=True))
    scattered: dict[object, list[int]] = defaultdict(list)
    for row, key in enumerate(keys):
        if items[row] and not numbers[row]:
            raise table.error(
                row, "the trial is empty. Fill in every row of that column.", *source.roles["trial"]
            )
        if items[row]:
            scattered[key].append(row)
        else:
            source.ledger.left_out["not a trial, as an alternative is missing"] += 1
    used = (row for row, item in enumerate(items) if item)
    runs = [list(rows) for _, rows in groupby(used, keys.__getitem__)]
    if len(runs) == len(scattered) or any(len(rows) < 2 for rows in runs):
        return list(scattered.values())
    marks = [yes_or_no(cell) for cell in table.coded(source.name("chosen"))]

    def repeats(rows: list[int]) -> bool:
        rows = [row for row in rows if offered[row]]
        return (
            len({items[row] for row in rows}) < len(rows) or sum(marks[r] is True for r in rows) > 1
        )

    if not any(map(repeats, scattered.values())) or any(map(repeats, runs)):
        return list(scattered.values())
    source.ledger.warnings.append(
        "trial numbers are used more than once, so each run of rows with one number was taken as "
        "a trial. If a column tells people or blocks apart, name it with --columns "
        "participant=NAME or block=NAME."
    )
    return runs


def _marks(source: TableSource, items: Sequence[str], trials: Sequence[list[int]]) -> list[bool]:
    """Return whether each row was chosen. The column says yes or no, or names the choice."""
    table, labels = source.table, source.text("chosen")
    marks = [yes_or_no(cell) for cell in table.coded(source.name("chosen"))]
    worded = [yes_or_no(cell) for cell in labels]
    marks = worded if None not in worded else marks
    named = [
        {labels[row] for row in rows if labels[row].casefold() not in MISSING} for rows in trials
    ]
    if all(len(names) < 2 for names in named):
        found = [
            {row for row in rows for name in names if essence(name) == essence(items[row])}
            for rows, names in zip(trials, named, strict=True)
        ]
        if None in marks or len(set().union(*named)) > 1:
            for rows, names, chosen in zip(trials, named, found, strict=True):
                if names and not chosen and None in marks:
                    among = listed(items[row] for row in rows)
                    message = (
                        f"the choice '{min(names)}' is not among this trial's items ({among})."
                    )
                    raise table.error(
                        rows[0], f"{message} Correct it, or empty it.", source.name("chosen")
                    )
            if all(chosen or not names for names, chosen in zip(named, found, strict=True)):
                picked = set().union(*found)
                return [row in picked for row in range(len(items))]
    for row in (row for rows in trials for row in rows if marks[row] is None):
        cure = "Write 1 for the alternative that was chosen, and 0 for the others."
        raise table.error(
            row,
            f"'{labels[row]}' says neither chosen nor not chosen. {cure}",
            source.name("chosen"),
        )
    return list(map(bool, marks))


def _read(source: TableSource) -> Iterator[TableTrial]:
    items, times, unnamed = _items(source), row_times(source), "item" not in source.roles
    offered = _on_offer(source, items)
    trials = _rows_by_trial(source, items, offered)
    if unnamed:
        source.say_places()
        places = {row: str(place) for rows in trials for place, row in enumerate(rows, 1)}
        items = [places.get(row, "") for row in range(len(items))]

    def numbers(role: str) -> list[float] | None:
        return source.optional(role, lambda: column_numbers(source, source.name(role)))

    values, attributes = numbers("value"), {r: numbers(r) for r in attribute_roles(source)}
    by_rating = not unnamed and source.roles["item"] == source.roles.get("value")
    marks, repeated, found = _marks(source, items, trials), 0, []
    _share_limits(source, trials)
    _check_counts(source, trials)
    for listed_rows in trials:
        wanted = [offered[row] for row in listed_rows]
        for row in (r for r in listed_rows if marks[r] and not offered[r]):
            if not source.is_filler(items[row]):
                fault = f"'{items[row]}' was chosen, but is not available. Correct one of the two."
                raise source.table.error(row, fault, *source.roles["available"])
        rows = list(compress(listed_rows, wanted))
        chosen = [row for row in rows if marks[row]]
        given = (times[row] for row in (*chosen, *listed_rows) if not math.isnan(times[row]))
        trial = TableTrial((chosen or listed_rows)[0], tuple(items[row] for row in listed_rows))
        trial.keep(wanted)
        if by_rating:
            tell_equals_apart(trial)
        menu = trial.menu
        trial.time, trial.fault, trial.unnamed = next(given, math.nan), menu_fault(menu), unnamed
        trial.values = tuple(values[row] for row in rows) if values else None
        trial.attributes = tuple(
            (role.removeprefix(ATTRIBUTE), tuple(own[row] for row in rows))
            for role, own in attributes.items()
            if own
        )
        repeated += len(set(menu)) < len(menu)
        if len(chosen) == 1:
            trial.chosen = rows.index(chosen[0])
        elif len(chosen) == len(menu) == 2:
            trial.chosen = TIED
        else:
            trial.fault = trial.fault or ("several different responses" if chosen else NO_RESPONSE)
        if trial.fault:
            trial.fault = "only one alternative" if len(menu) < 2 else trial.fault
            source.ledger.left_out[trial.fault] += len(listed_rows) - 1
        found.append(trial)
    cells = source.table.text(source.name("position")) if "position" in source.roles else []
    shown = [[cells[row] for row in rows if offered[row]] for rows in trials if cells]
    source.optional("position", partial(place_on_screen, source, zip(found, shown, strict=True)))
    yield from found
    if repeated:
        source.ledger.warnings.append(
            f"{repeated:,} trials list an item twice, and were left out. If a column tells people "
            "or blocks apart, name it with --columns participant=NAME or block=NAME."
        )


LAYOUT = Layout(
    "long format",
    ("trial", "item", "chosen"),
    _read,
    (*CLOCKS, "count", "value", "available", "position", ATTRIBUTE),
    one_row=False,
)
