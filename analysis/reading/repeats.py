"""Tables with several rows for one trial, such as one for each fixation."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import groupby

from metrochoice.analysis.reading.options import UNUSED
from metrochoice.analysis.reading.table_trials import NO_RESPONSE, TableSource, TableTrial

SAME_TRIAL = "another row of the same trial"
COUNTS_ONCE = "and the same answer. Each trial counts once."
_MOSTLY = 0.9
_OFTEN = 1 / 3
_SITTINGS = ("session", "run", "day", "round", "rep", "visit", "wave", "phase", "part", "block")
SITTING = re.compile(rf"({'|'.join(_SITTINGS)}|repetition|repeat)[_.]?(id|n|no|nr|num|number)?")

Sets = list[list[TableTrial]]


def _content(trial: TableTrial) -> Hashable:
    """A time may be given on only one of a trial's rows, so it is compared apart."""
    return trial.offer, trial.chosen, trial.deadline, trial.respond_by


def _agree(rows: Sequence[TableTrial]) -> bool:
    answers = [trial for trial in rows if not trial.fault]
    times = {trial.time for trial in answers if not math.isnan(trial.time)}
    return len({t.offer for t in rows}) == 1 and len(set(map(_content, answers))) < 2 > len(times)


def _mostly_agree(sets: Sets) -> bool:
    several = [rows for rows in sets if len(rows) > 1]
    return sum(map(_agree, several)) >= _MOSTLY * len(several)


def _grouped(trials: Sequence[TableTrial], key: Callable[[TableTrial], Hashable]) -> Sets:
    sets = defaultdict(list)
    for trial in trials:
        sets[key(trial)].append(trial)
    return list(sets.values())


def _runs(cells: Sequence[str]) -> int:
    return sum(1 for _ in groupby(cells))


def _keep_one(rows: Sequence[TableTrial]) -> None:
    kept = min(rows, key=lambda trial: (bool(trial.fault), math.isnan(trial.time)))
    for trial in rows:
        if trial is not kept:
            trial.fault = SAME_TRIAL


def merge_repeats(source: TableSource, trials: Sequence[TableTrial]) -> None:
    """Mark all but one of the rows that have the same person, block and trial, and that agree.

    Where numbers start again in each session, two real trials can agree by chance. So rows are
    merged only if agreement is the rule in this table, or if they share a response time too.
    """
    if "trial" not in source.roles or "count" in source.roles:
        return
    table, numbers = source.table, source.joined("trial")
    used = {name for names in source.roles.values() for name in names}
    sittings = [
        cells
        for name, cells in table.columns.items()
        if name.startswith(_SITTINGS) and name not in used
        if SITTING.fullmatch(name) or _runs(cells) < _runs(numbers)  # and so not running_time
    ]

    def key(trial: TableTrial) -> Hashable:
        sitting = (column[trial.row] for column in sittings)
        part = table.parts[trial.row] if table.parts else 0
        return trial.person, trial.group, trial.block, numbers[trial.row], part, *sitting

    rows = [t for t in trials if numbers[t.row] and t.fault in (None, NO_RESPONSE)]
    sets = _grouped(rows, key)
    if len(sets) == len(rows):
        return
    merge = _mostly_agree(sets)
    if not merge:  # the numbers start again, so only neighbouring rows can be one trial
        sets = [list(run) for _, run in groupby(rows, key)]
        if sum(len(run) > 1 for run in sets) < _OFTEN * len(sets):
            sets = []
        merge = bool(sets) and _mostly_agree(sets)
    clashes = [run for run in sets if not _agree(run)]
    if merge:
        parts = (_grouped(run, lambda t: (_content(t), str(t.time))) for run in clashes)
        sets = [run for run in sets if _agree(run)] + [run for part in parts for run in part]
    else:
        timed = [trial for trial in rows if not (trial.fault or math.isnan(trial.time))]
        sets = _grouped(timed, lambda trial: (key(trial), _content(trial), trial.time))
    for run in sets:
        _keep_one(run)
    name = "+".join(source.roles["trial"])
    if several := [run for run in sets if len(run) > 1]:
        source.ledger.warnings.append(
            f"{sum(map(len, several)):,} rows repeat {len(several):,} trials, with the same "
            f"'{name}' {COUNTS_ONCE} If the rows are separate trials, add --columns trial={UNUSED}."
        )
    if clashes := [run for run in clashes if len({trial.offer for trial in run}) < len(run)]:
        source.ledger.warnings.append(
            f"rows with the same '{name}' and alternatives differ in their answer or time, first "
            f"at {table.place(clashes[0][0].row)}, and count as separate trials. If they repeat a "
            "trial, keep one row of each with --where COLUMN=VALUE; if not, add "
            f"--columns trial={UNUSED}."
        )
