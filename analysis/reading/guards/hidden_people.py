"""Does an unused column tell people apart, in a table that was taken as one person's?"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from scipy.special import chdtrc

from metrochoice.analysis.reading.guards.columns import (
    Columns,
    counts_up,
    fixes,
    follows_items,
    run_count,
    whole_numbers,
)
from metrochoice.analysis.reading.options import UNUSED, flag
from metrochoice.analysis.reading.participants import names_of_people, stated_id
from metrochoice.analysis.reading.repeats import SITTING
from metrochoice.analysis.reading.table_trials import Reading, TableTrial
from metrochoice.config.errors import listed

_LEAST_TRIALS = 6
_MANY_LEVELS = 5
"""A condition seldom has so many."""
_MANY_BLOCKS = 9
_RARE, _UNLIKELY = 0.03, 1e-3
_LABEL = re.compile(r"(?=.*[^\W\d])[\w-]+")


def names_nobody(reading: Reading) -> bool:
    """Say whether the file was taken as one person's only for want of a column."""
    source = reading.source
    told = "participant" in source.roles or "participant" in source.options.columns
    return not (told or source.options.pool or source.table.parts or stated_id(reading))


def _in_runs(cells: Sequence[str], sizes: Counter[str]) -> bool:
    """Each value has one run, or a few long ones, as when second sessions come at the end."""
    runs, by_chance = run_count(cells), len(cells) - sum(n * n for n in sizes.values()) / len(cells)
    orders = math.lgamma(len(cells) + 1) - sum(math.lgamma(n + 1) for n in sizes.values())
    chance = math.exp(math.lgamma(len(sizes) + 1) - orders) if runs == len(sizes) else 1
    return chance < _RARE or 4 * runs <= by_chance


def _tastes_differ(trials: Sequence[TableTrial], cells: Sequence[str]) -> bool:
    """Pearson's χ² of each alternative's share of wins, across the column's values."""
    met: dict[str, Counter[str]] = defaultdict(Counter)
    won: dict[str, Counter[str]] = defaultdict(Counter)
    for trial, cell in zip(trials, cells, strict=True):
        for item in trial.menu:
            met[item][cell] += 1
            won[item][cell] += item == trial.choice
    statistic, freedom = 0.0, 0
    for item, own in met.items():
        if 0 < (share := won[item].total() / own.total()) < 1:
            squares = sum((won[item][cell] - n * share) ** 2 / n for cell, n in own.items())
            statistic += squares / (share * (1 - share))
            freedom += len(own) - 1
    return freedom > 0 and chdtrc(freedom, statistic) < _UNLIKELY


def _numbered_apart(reading: Reading, cells: Sequence[str], spare: Columns) -> bool:
    """Say whether trial numbers recur, but never under one value of the column."""
    numbers = reading.source.joined("trial")
    for other in ([numbers[trial.row] for trial in reading.trials], *spare.values()):
        size = len(set(other))
        dense = len(set(cells)) <= size and size * len(set(cells)) <= 1.25 * len(cells)
        if dense and len(set(zip(cells, other, strict=True))) == len(cells):
            return True
    return False


def _mixed_people(reading: Reading, cells: Sequence[str], spare: Columns) -> bool:
    """Where rows are not in runs, a column of people must be told from a condition or a rating."""
    sizes = Counter(cells)
    labels, numbers = all(map(_LABEL.fullmatch, sizes)), whole_numbers(list(sizes)) or []
    if not (labels or numbers):
        return False
    if len(sizes) >= _MANY_BLOCKS and counts_up(cells):  # trial numbers, or people in turn
        return _tastes_differ(reading.trials, cells)
    even = min(sizes.values()) >= max(0.9 * max(sizes.values()), _LEAST_TRIALS)
    if labels:
        codes = all(re.search("[0-9]", cell) for cell in sizes)
        likely = codes or len(sizes) >= _MANY_LEVELS or (even and len(sizes) > 2)
    else:  # the levels of a condition are round numbers, and a rating's are not equally common
        equal = even and len(set(sizes.values())) == 1
        serials = min(numbers) > 100 and len(sizes) * _LEAST_TRIALS <= len(cells)
        likely = any(n % 5 for n in numbers) and (serials or (equal and len(sizes) > 2))
    return (
        likely
        or _numbered_apart(reading, cells, spare)
        or ((even or labels) and _tastes_differ(reading.trials, cells))
    )


def _in_every_file(name: str, values: set[str], readings: Sequence[Reading]) -> bool:
    """A few values that recur in file after file are the blocks of each file's participant."""
    tables = [one.source.table for one in readings[:_MANY_BLOCKS]]
    alike = sum(not values.isdisjoint(table.columns.get(name, ())) for table in tables)
    return len(values) < _MANY_BLOCKS and alike > 2


def check(reading: Reading, spare: Columns, readings: Sequence[Reading]) -> dict[str, str]:
    """Return what to say of the likeliest column of people. Age and the like split less finely."""
    trials, found = reading.trials, []
    people = [trial.person for trial in trials]
    answers = [(trial.offer, trial.choice, str(trial.time)) for trial in trials]
    nobody = names_nobody(reading) and len(trials) >= _LEAST_TRIALS
    for name, cells in spare.items() if not reading.source.options.pool else ():
        sizes = Counter(cells)
        if any(names_of_people([name])) and not fixes(people, cells):
            found.append((2, len(sizes), name))
        elif (
            not nobody
            or SITTING.fullmatch(name)
            or 10 * sizes[""] > len(cells)
            or 1.5 * len(sizes) > len(cells)
            or fixes(cells, answers)
            or follows_items(reading, cells)
            or _in_every_file(name, set(sizes), readings)
        ):
            continue
        elif (runs := _in_runs(cells, sizes)) or _mixed_people(reading, cells, spare):
            found.append((int(runs), len(sizes), name))
    if not found:
        return {}
    _, size, name = max(found, key=lambda one: one[:2])
    values = listed(dict.fromkeys(spare[name]), 4)
    return {
        name: f"It looks like people: its {size:,} values ({values}) "
        f"were pooled as one. If it is, add {flag('columns', 'participant', name)}; if it is a "
        f"condition, {flag('columns', 'block', name)}"
        + f"; if the file is one person's, --columns participant={UNUSED}" * nobody
        + "."
    }
