"""The columns of a table that play no role, and what their cells go with."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import groupby, pairwise

from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.options import UNUSED
from metrochoice.analysis.reading.table_trials import Reading, TableSource

Columns = dict[str, list[str]]

MOSTLY = 0.9


def unused(reading: Reading) -> Columns:
    """Return the columns with no role. One that the user set aside has been thought about."""
    source, options = reading.source, reading.source.options
    known = {name for names in source.roles.values() for name in names}
    known |= {role for role, name in options.columns.items() if name.casefold() == UNUSED}
    return {name: cells for name, cells in source.table.columns.items() if name not in known}


def trial_rows(source: TableSource) -> list[list[int]]:
    """Return the rows of each trial in long format, and nothing for another layout."""
    if "item" not in source.roles:
        return []
    keys = list(zip(*map(source.joined, ("participant", "block", "trial")), strict=True))
    if 2 * len(runs := runs_of(keys)) <= len(keys):
        return runs
    scattered = defaultdict(list)
    for row, key in enumerate(keys):
        scattered[key].append(row)
    return list(scattered.values())


def spare_columns(reading: Reading) -> tuple[Columns, Columns]:
    """Return the unused columns that describe trials, and those that describe alternatives.

    The first differ between trials, and have a cell for each. The second differ within the trials
    of a long table, and have a cell for each row.
    """
    groups, of_trials, of_items = trial_rows(reading.source), {}, {}
    for name, cells in unused(reading).items():
        mixed = sum(len({cells[row] for row in rows} - {""}) > 1 for rows in groups)
        if mixed > (1 - MOSTLY) * len(groups):
            of_items[name] = cells
        elif len(set(own := [cells[trial.row] for trial in reading.trials])) > 1:
            of_trials[name] = own
    return of_trials, of_items


def runs_of(keys: Sequence[Hashable]) -> list[list[int]]:
    """Return the rows of each run of equal keys."""
    return [list(rows) for _, rows in groupby(range(len(keys)), keys.__getitem__)]


def run_count(cells: Iterable[Hashable]) -> int:
    """Return the number of runs of equal cells."""
    return sum(1 for _ in groupby(cells))


def fixes(keys: Sequence[Hashable], cells: Sequence[Hashable]) -> bool:
    """Say whether equal keys always have equal cells."""
    return len(set(zip(keys, cells, strict=True))) == len(set(keys))


def whole_numbers(cells: Sequence[str]) -> list[int] | None:
    """Return a column as numbers, if all are whole and none is negative. Empty cells are 0."""
    found = {}
    for cell in dict.fromkeys(cells):
        number = essence(cell or "0")
        if not (isinstance(number, float) and number >= 0 and number.is_integer()):
            return None
        found[cell] = int(number)
    return [found[cell] for cell in cells]


def counts_up(cells: Sequence[str]) -> bool:
    """Say whether a column numbers its rows, though it may start again or skip a few."""
    steps = [b - a for a, b in pairwise(whole_numbers(cells) or ()) if b >= a]
    return 2 * len(steps) >= len(cells) and steps.count(1) >= 0.8 * len(steps)


def follows_items(reading: Reading, cells: Sequence[str]) -> bool:
    """Say whether the alternatives and the choice fix a column, as they fix the difficulty."""
    for place in (0, -1):  # as a price or a picture follows one item
        items = [trial.menu[place] for trial in reading.trials]
        if len(set(items)) <= len(items) / 3 and fixes(items, cells):
            return True
    chosen = [trial.choice for trial in reading.trials]
    if fixes(chosen, cells) and fixes(cells, chosen):  # the choice, under another name
        return True
    answers = [(trial.offer, trial.choice) for trial in reading.trials]
    sides = [trial.chosen for trial in reading.trials]
    sizes = [len(trial.menu) for trial in reading.trials]
    return any(len(set(by)) < len(by) / 2 and fixes(by, cells) for by in (answers, sides, sizes))
