"""Response times and time limits, with their units and their signs."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.options import UNUSED, flag
from metrochoice.analysis.reading.table_trials import TableSource, TableTrial
from metrochoice.config import limits
from metrochoice.config.errors import error_in, listed

CLOCKS = ("rt", "rt_ms")
LIMITS = ("deadline", "deadline_ms", "respond_by", "respond_by_ms")

_PLAUSIBLE = 0.05, 60.0
_ENOUGH_TO_JUDGE = 5
_NO_LIMIT = (0, -1, "inf", "infinity", "no", "free", "unlimited")


def unbracket(cell: str) -> list[str]:
    """Builder writes ['z'] and [3.39], and several of each if several keys were pressed."""
    if not (cell.startswith("[") and cell.endswith("]")):
        return [cell]
    return [part.strip().strip("'\"") for part in cell[1:-1].split(",")]


def clock(source: TableSource) -> tuple[tuple[str, ...], bool]:
    """Return any columns of response times, and whether they are in milliseconds."""
    mapped = source.options.columns
    role = max((r for r in CLOCKS if r in source.roles), key=mapped.__contains__, default="")
    for other in set(CLOCKS) - {role}:
        source.roles.pop(other, None)
    jspsych = role == "rt" and role not in mapped and "trial_type" in source.table.columns
    return source.roles.get(role, ()), role == "rt_ms" or jspsych


def read_times(source: TableSource, names: Sequence[str], *, milliseconds: bool) -> list[float]:
    """Return each row's time in seconds, or NaN. Of several columns, a row may fill only one."""
    table, scale = source.table, 1000 if milliseconds else 1
    times = [math.nan] * len(table.lines)
    for name in names:
        first = [unbracket(cell)[0] for cell in table.coded(name)]
        numbers = replace(table, columns={name: first}).numbers(name, large=milliseconds)
        for row, number in enumerate(numbers):
            if number is None or (number <= 0 and abs(times[row]) > 0):
                continue
            if times[row] > 0 and times[row] != number / scale:
                fault = f"several of the columns of times ({listed(names)}) are filled"
                raise table.error(row, f"{fault}. Name only those that time the choice.", *names)
            times[row] = number / scale
    return times


def check_unit(source: TableSource, name: str, times: list[float], *, milliseconds: bool) -> None:
    """Refuse times that cannot be in their unit. A few from an aborted session prove nothing."""
    known = [time for time in times if time > 0]
    if len(known) < (_ENOUGH_TO_JUDGE if source.one_of_several else 1):
        return
    if not _PLAUSIBLE[0] <= (typical := statistics.median(known)) <= _PLAUSIBLE[1]:
        unit, role = ("seconds", "rt") if milliseconds else ("milliseconds", "rt_ms")
        raise error_in(
            source.table.path,
            f"the typical time in '{name}' comes to {typical:g} s, which is not credible. If the "
            f"column is in {unit}, add {flag('columns', role, name)}; otherwise remove the column.",
        )


def _sign_follows(trials: list[TableTrial], negative: list[TableTrial]) -> str | None:
    """Return what the sign of the times records, if it is the choice in some form."""
    if len(negative) == len(trials):
        return None
    sides = sum((trial.time < 0) == (trial.chosen == 0) for trial in trials)
    first = sum(trial.chosen == 0 for trial in negative)
    wrong = len(trials) - sides if 2 * first > len(negative) else sides
    if wrong <= len(negative) // 10:
        return "the side chosen"
    signs: dict[object, list[bool]] = defaultdict(list)
    for trial in trials:
        signs[trial.person, frozenset(trial.menu), trial.choice].append(trial.time < 0)
    repeated = sum(len(found) > 1 and found[0] for found in signs.values())
    if repeated > 1 and all(len(set(found)) == 1 for found in signs.values()):
        return "the alternative chosen"
    return None


def settle_times(source: TableSource, trials: list[TableTrial]) -> None:
    """Deal with times of 0 or less, in the trials that have no other fault.

    Some programs sign a time by the choice. Leaving such rows out would bias every result.
    """
    timed = [trial for trial in trials if not trial.fault and abs(trial.time) > 0]
    negative = [trial for trial in timed if trial.time < 0]
    varied = len({trial.time for trial in negative}) > 2  # and so not a code for "missing"
    enough = varied or len(negative) >= _ENOUGH_TO_JUDGE
    usual = bool(negative) and -statistics.median(t.time for t in negative) < _PLAUSIBLE[1]
    if enough and usual and (meaning := _sign_follows(timed, negative)):
        source.ledger.warnings.append(
            f"the sign of the response times follows {meaning}, so it was dropped, and the "
            f"{len(negative):,} trials with negative times were kept."
        )
        for trial in negative:
            trial.time = -trial.time
    elif len(negative) > len(timed) / 10 and len(timed) >= 2 * _ENOUGH_TO_JUDGE:
        share = f"{len(negative):,} of {len(timed):,} response times have a negative sign"
        unused = f"--columns rt={UNUSED},rt_ms={UNUSED}"
        if varied:
            cure = f"Remove the signs, or add {unused} to use the choices without times."
            raise source.table.error(
                negative[0].row,
                f"{share}, of unknown meaning. {cure}",
                *source.roles.get("rt", source.roles.get("rt_ms", ())),
            )
        source.ledger.warnings.append(
            f"{share}, and those rows were left out. To keep their choices, empty the times."
        )
    zeros, long = 0, []
    for trial in (trial for trial in trials if not trial.fault):
        if trial.time < 0:
            trial.fault = "a response time of zero or less"
        elif trial.time == 0:
            trial.time, zeros = math.nan, zeros + 1
        elif trial.time > _PLAUSIBLE[1]:
            long.append(trial.time)
    if zeros:
        source.ledger.notes.append(
            f"response times of 0 were taken as not recorded ({zeros:,}), and their choices were "
            "kept. If they mark trials with no answer, empty those choices."
        )
    if long:
        source.ledger.notes.append(
            f"response times over {_PLAUSIBLE[1]:g} s were kept ({len(long)}, up to "
            f"{max(long):g} s). If they stand for missing values, empty those cells."
        )


def time_limits(source: TableSource, role: str) -> list[float | None] | None:
    """Return each row's `deadline` or `respond_by` in seconds, with None for no limit."""
    both = [name for name in (role, f"{role}_ms") if name in source.roles]
    used = max(both, key=source.options.columns.__contains__, default=role)
    for other in set(both) - {used}:
        del source.roles[other]

    def parse() -> list[float | None]:
        table, name, scale = source.table, source.name(used), 1 if used == role else 1000
        cells = ["" if essence(cell) in _NO_LIMIT else cell for cell in table.coded(name)]
        numbers = replace(table, columns={name: cells}).numbers(name, large=scale > 1)
        seconds = [number and round(number / scale, 6) for number in numbers]
        known = [limit for limit in seconds if limit is not None]
        other = flag("columns", f"{role}_ms" if scale == 1 else role, name)
        unit = f"If it is in {'milliseconds' if scale == 1 else 'seconds'}, add {other}."
        for row, limit in enumerate(seconds):
            if limit is not None and not 0.02 <= limit <= limits.SECONDS:
                raise table.error(row, f"{limit:g} s in '{name}' is not a credible limit. {unit}")
        if known and min(known) >= 200 and used not in source.options.columns:
            raise error_in(table.path, f"{min(known):g} s or more is not a likely limit. {unit}")
        return seconds

    return source.optional(used, parse)


def row_times(source: TableSource) -> list[float]:
    """Return each row's time from the column `rt` or `rt_ms`, in seconds."""
    names, milliseconds = clock(source)
    times = read_times(source, names, milliseconds=milliseconds)
    check_unit(source, "+".join(names), times, milliseconds=milliseconds)
    return times
