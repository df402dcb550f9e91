"""What a table of any layout may say of a trial: who, in which block, how often and how fast."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from metrochoice.analysis.reading.cell_values import counts, essence
from metrochoice.analysis.reading.options import UNUSED
from metrochoice.analysis.reading.participants import owners
from metrochoice.analysis.reading.table_trials import TableSource, TableTrial, menu_fault
from metrochoice.analysis.reading.times import time_limits
from metrochoice.config import limits
from metrochoice.config.errors import InputError, listed
from metrochoice.config.files.numbers import MISSING

_WHOLE = re.compile(r"(-?(?:0|[1-9][0-9]*))(\.0+)?")
_LEAST_RUN = 5


def _add_counts(source: TableSource, trials: Sequence[TableTrial]) -> None:
    try:
        numbers = counts(source.table, source.name("count"))
    except InputError as error:
        cure = f"If the column is not how often each row happened, add --columns count={UNUSED}."
        raise InputError(f"{error} {cure}") from None
    known = [number for trial in trials if (number := numbers[trial.row]) is not None]
    rising = sum(after == before + 1 for before, after in pairwise(known))
    if "count" not in source.options.columns and rising >= max(_LEAST_RUN, 0.8 * len(known)):
        del source.roles["count"]
        source.ledger.warnings.append(
            "the column 'count' seems to number the rows, and was not used. If it says how many "
            "times each row happened, add --columns count=count."
        )
        return
    several = max(known, default=0) > 1
    if several and not all(math.isnan(trial.time) for trial in trials):
        source.ledger.notes.append("response times were not used, as a row stands for many trials.")
    for trial in trials:
        if (number := numbers[trial.row]) is None:
            trial.fault = trial.fault or "a count is missing"
        elif several or not number:
            trial.count, trial.time = int(number), math.nan


def _add_defaults(source: TableSource, trials: Sequence[TableTrial]) -> None:
    """A cell names the alternative that was marked as the default, or its side in a pair."""

    def marked(trial: TableTrial, cell: str) -> str | None:
        sides = (
            dict(zip(("left", "right"), trial.menu, strict=False)) if len(trial.menu) == 2 else {}
        )
        named: dict[float | str, str] = {essence(side): item for side, item in sides.items()}
        named |= {essence(item): item for item in trial.menu}
        if trial.fault or (essence(cell) not in named and cell.casefold() in MISSING):
            return None
        if essence(cell) not in named:
            fault = f"the default '{cell}' is not among this trial's items ({listed(trial.menu)})"
            raise source.table.error(
                trial.row, f"{fault}. Name one, or leave the cell empty.", source.name("default")
            )
        return cell if cell in trial.menu else named[essence(cell)]

    cells = source.text("default")
    found = source.optional("default", lambda: [marked(one, cells[one.row]) for one in trials])
    for trial, default in zip(trials, found or (), strict=False):
        trial.default = default


def _unify_whole_numbers(source: TableSource, trials: Sequence[TableTrial]) -> None:
    """A column with empty cells is often saved as 20.0, and the one beside it as 20."""
    names = {item for trial in trials if not trial.fault for item in trial.menu}
    short = {name: found[1] for name in names if (found := _WHOLE.fullmatch(name))}
    if len(short) == len(names) > len(set(short.values())):
        example = min(name for name in names if short[name] != name)
        source.ledger.notes.append(f"'{example}' is taken as '{short[example]}', and so on.")
        for trial in (trial for trial in trials if not trial.fault):
            trial.menu = tuple(short[item] for item in trial.menu)
            trial.fault = menu_fault(trial.menu)


def add_context(source: TableSource, trials: Sequence[TableTrial]) -> None:
    """Complete the trials that a layout made."""
    table, people = source.table, owners(source)
    groups, blocks = source.joined("group"), source.joined("block")
    deadlines, windows = time_limits(source, "deadline"), time_limits(source, "respond_by")
    for trial in trials:
        row = trial.row
        trial.person, trial.block = people[row], blocks[row]
        trial.group = "" if groups[row].casefold() in MISSING - {"none"} else groups[row]
        trial.deadline = deadlines[row] if deadlines else None
        trial.respond_by = windows[row] if windows else None
        if trial.fault:
            continue
        if not trial.person and "participant" in source.roles:
            cure = f"Fill in every row of that column, or add --columns participant={UNUSED}."
            raise table.error(
                row, f"the participant is empty. {cure}", *source.roles["participant"]
            )
        if len(trial.menu) > limits.ALTERNATIVES:
            raise table.error(row, f"a menu is limited to {limits.ALTERNATIVES} alternatives.")
        if trial.deadline and trial.respond_by:
            cure = "Empty one, or add --columns deadline=none or respond_by=none."
            raise table.error(row, f"this trial has both a deadline and a respond_by. {cure}")
    if "count" in source.roles:
        _add_counts(source, trials)
    _unify_whole_numbers(source, trials)
    _add_defaults(source, trials)
