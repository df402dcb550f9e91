"""Do rows repeat a trial, or do the trials' numbers start again?"""

import math
from collections import Counter
from collections.abc import Hashable
from itertools import groupby, pairwise

import numpy as np
from scipy.special import pdtrc

from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.guards.columns import counts_up, follows_items, spare_columns
from metrochoice.analysis.reading.options import flag
from metrochoice.analysis.reading.table_trials import Reading, TableTrial
from metrochoice.model.arrays import Floats, Indices

_LEAST_RUN = 5
_UNLIKELY = 1e-4
_MARGIN = 3  # times for the same answer are more alike than times in general
_LEAST_RUNS = 4
_MOSTLY = 0.9


def _answer(trial: TableTrial) -> Hashable:
    return trial.person, trial.block, trial.offer, trial.choice


def _pairs(sizes: Indices) -> Floats:
    return sizes * (sizes - 1.0) / 2


def _same_times(trials: list[TableTrial]) -> int:
    """Return how many rows repeat an answer and its time, if that is too many for chance.

    Times are rounded, so chance is measured by how often different answers share a time.
    """
    timed = [trial for trial in trials if not math.isnan(trial.time)]
    either_order = ((t.person, t.block, frozenset(t.menu), t.choice) for t in timed)
    answers = np.array(list(map(hash, either_order)), dtype=np.int64)
    _, answer, sizes = np.unique(answers, return_inverse=True, return_counts=True)
    time = np.unique([trial.time for trial in timed], return_inverse=True)[1]
    distinct = np.unique(time * len(sizes) + answer)
    if not (repeats := len(timed) - len(distinct)) or len(distinct) < _LEAST_RUNS:
        return 0
    unlike = math.comb(len(distinct), 2) - _pairs(np.bincount(distinct % len(sizes))).sum()
    chance = (_pairs(np.bincount(distinct // len(sizes))).sum() + 1) / max(unlike, 1)
    expected = np.minimum(sizes - 1, _MARGIN * chance * _pairs(sizes)).sum()
    return repeats if pdtrc(repeats - 1, expected) < _UNLIKELY else 0


def _same_neighbours(trials: list[TableTrial], spare: dict[str, list[str]]) -> int:
    """Return how many untimed rows repeat the row above, if that is too many for chance.

    A table that is only sorted has one run of each answer, and nothing that varies within it.
    """
    if not all(math.isnan(trial.time) for trial in trials):
        return 0
    answers = list(map(_answer, trials))
    again = [k for k, (one, other) in enumerate(pairwise(answers)) if one == other]
    if len(again) < len(trials) / 3 or len(trials) - len(again) < 2 * _LEAST_RUNS:
        return 0
    same_menu = sum((a.person, a.offer) == (b.person, b.offer) for a, b in pairwise(trials))
    sizes = Counter(trial.person for trial in trials)
    runs = Counter((answer, next(run).person) for answer, run in groupby(trials, _answer))
    rows = Counter(answers)
    chance = sum(rows[answer] * (rows[answer] - 1) / sizes[person] for answer, person in runs)
    if len(again) < _MOSTLY * same_menu or pdtrc(len(again) - 1, chance) > _UNLIKELY:
        return 0
    varying = (
        2 * sum(cells[k] != cells[k + 1] for k in again) > len(again) and not counts_up(cells)
        for cells in spare.values()
    )
    return len(again) if 2 * len(runs) <= runs.total() or any(varying) else 0


def _numbers_trials(cells: list[str], trials: list[TableTrial]) -> int:
    """Return how many rows repeat a trial, if a column's runs of equal cells are the trials."""
    runs = []
    for (cell, _), run in groupby(zip(cells, trials, strict=True), lambda r: (r[0], r[1].person)):
        runs.append(cell)
        if not cell or len({(_answer(trial), str(trial.time)) for _, trial in run}) > 1:
            return 0
    return len(trials) - len(runs) if len(runs) >= _LEAST_RUNS else 0


def _counts_within(cells: list[str], trials: list[TableTrial]) -> int:
    """Return how many rows repeat a trial, if a column counts 1, 2, 3 within each."""
    if not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return 0
    numbers = list(map(int, cells))
    steps = list(zip(pairwise(numbers), pairwise(trials), strict=True))
    onward = [_answer(a) == _answer(b) for (m, n), (a, b) in steps if n == m + 1]
    again = sum(n == numbers[0] for (_, n), _ in steps)
    counted = len(onward) + again == len(steps) and min(len(onward), again) >= _LEAST_RUNS
    return len(onward) if counted and all(onward) and numbers[0] <= 1 else 0


def check_rows(reading: Reading) -> None:
    """Warn of repeated rows, and name a column that would tell the trials apart."""
    source, trials = reading.source, reading.trials
    if not reading.layout.one_row or "count" in source.roles:
        return
    spare = spare_columns(reading)[0] if "trial" not in source.options.columns else {}
    repeats, cure = _same_times(trials), ""
    if not ("trial" in source.roles or "trial" in source.options.columns):
        repeats = repeats or _same_neighbours(trials, spare)
    counters = {name for name in spare if counts_up([cell for cell, _ in groupby(spare[name])])}
    for name, cells in sorted(spare.items(), key=lambda column: column[0] not in counters):
        numbered = name in counters and not follows_items(reading, cells)
        if (repeats or numbered) and (found := _numbers_trials(cells, trials)):
            repeats, cure = found, f"add {flag('columns', 'trial', name)}"
        elif found := _counts_within(cells, trials):
            repeats, cure = found, f"add {flag('where', name, cells[0])}"
        if cure:
            break
    if repeats:
        source.ledger.warnings.append(
            f"{repeats:,} of {len(trials):,} rows seem to repeat a trial, as in a file with a row "
            "for each fixation, and each was counted. To count each trial once, "
            f"{cure or 'remove the copies, or name the trials with --columns trial=NAME'}."
        )


def check_numbering(reading: Reading) -> None:
    """Warn if trial numbers start again where nobody is named, and no column changes with them."""
    source, trials = reading.source, reading.trials
    table = source.table
    name = source.roles.get("trial", ("trial_index",))[-1]
    if "participant" in source.roles or source.options.pool or name not in table.columns:
        return
    if "participant" in source.options.columns or not reading.layout.one_row:
        return
    numbers = [n for t in trials if isinstance(n := essence(table.columns[name][t.row]), float)]
    if len(numbers) < len(trials):
        return
    starts = [
        k
        for k in range(1, len(trials))
        if numbers[k] < numbers[k - 1] and trials[k].person == trials[k - 1].person
    ]
    edges = list(pairwise([0, *starts, len(trials)]))
    if not starts or any(end - start < _LEAST_RUN for start, end in edges):
        return
    for cells in table.columns.values():
        parts = [{cells[trial.row] for trial in trials[start:end]} for start, end in edges]
        if all(len(one) == len(other) == 1 and one != other for one, other in pairwise(parts)):
            return
    source.ledger.warnings.append(
        f"the numbers in '{name}' start again at {table.place(trials[starts[0]].row)}, and the "
        "parts were taken as one participant's. If they are different people, add a column "
        "'participant', or save each as its own file; if not, add --pool."
    )
