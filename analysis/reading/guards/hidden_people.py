"""Does an unused column tell people apart, in a table that was taken as one person's?"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from scipy.special import chdtrc

from metrochoice.analysis.reading.cell_values import essence, yes_or_no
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
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.reading.repeats import SITTING
from metrochoice.analysis.reading.table_trials import NO_RESPONSE, Reading, TableTrial
from metrochoice.config.errors import listed

_LEAST_TRIALS = 6
_MANY_LEVELS = 5
"""A condition seldom has so many."""
_MANY_BLOCKS, _MOST_SITTINGS, _MOST_CLOCKS = 9, 30, 5
_RARE, _UNLIKELY = 0.03, 1e-3
_QUANTITY = re.compile(r"[0-9.]+ ?([a-z]{1,3}|%)")
_SAMPLE = 200
_SWITCHES = ({0, 1}, {1, 2})


def names_nobody(reading: Reading) -> bool:
    """Say whether the file was taken as one person's only for want of a column."""
    source = reading.source
    told = "participant" in source.roles or "participant" in source.options.columns
    return not (told or source.options.pool or source.table.parts or stated_id(reading))


def _in_runs(cells: Sequence[str], rare: float) -> bool:
    """Each value has one run, or a few long ones, as when second sessions come at the end."""
    sizes = Counter(cells)
    runs, by_chance = run_count(cells), len(cells) - sum(n * n for n in sizes.values()) / len(cells)
    orders = math.lgamma(len(cells) + 1) - sum(math.lgamma(n + 1) for n in sizes.values())
    chance = math.exp(math.lgamma(len(sizes) + 1) - orders) if runs == len(sizes) else 1
    return chance < rare or 4 * runs <= by_chance


def _orders(columns: Iterable[Sequence[str]]) -> list[list[int]]:
    """Return the trials as each of the first few counters or clocks would sort them."""
    unique = (cells for cells in columns if len(set(cells)) == len(cells))
    return [
        sorted(range(len(cells)), key=list(map(natural_order, cells)).__getitem__)
        for cells in islice(unique, _MOST_CLOCKS)
    ]


def _numbered_apart(cells: Sequence[str], others: Iterable[Sequence[str]]) -> bool:
    """Say whether another column's values recur, but never under one value of this one.

    That is how trials are numbered within people. It must be too much for chance.
    """
    values = len(set(cells))
    together = sum(math.comb(n, 2) for n in Counter(cells).values()) / math.comb(len(cells), 2)
    for other in others:
        if len(set(zip(cells[:_SAMPLE], other, strict=False))) < len(cells[:_SAMPLE]):
            continue
        sizes = Counter(other)
        clashes = together * sum(math.comb(n, 2) for n in sizes.values())
        telling = values <= len(sizes) and math.exp(-clashes) < _RARE
        if telling and len(set(zip(cells, other, strict=True))) == len(cells):
            return True
    return False


def _tastes_differ(trials: Sequence[TableTrial], cells: Sequence[str], unlikely: float) -> bool:
    """Pearson's χ² of each alternative's share of wins, across the column's values.

    A trend with a number is left out: confidence has one, and an ID does not. Two values may say
    whether the answer was right, unless they are about equally common. The test is scaled to the
    statistic's variance, which small counts raise.
    """
    sizes = Counter(cells)
    if len(sizes) == 2 and (min(sizes.values()) < 0.8 * max(sizes.values()) or "0" in sizes):
        return False
    met: dict[str, Counter[str]] = defaultdict(Counter)
    won: dict[str, Counter[str]] = defaultdict(Counter)
    for trial, cell in zip(trials, cells, strict=True):
        for item in trial.menu:
            met[item][cell] += 1
        won[trial.choice or ""][cell] += 1
    numbers = {cell: n for cell in sizes if isinstance(n := essence(cell), float)}
    ranks = {cell: k for k, cell in enumerate(sorted(numbers, key=numbers.__getitem__))}
    statistic, freedom, variance = 0.0, 0, 0.0
    for item, own in met.items():
        if 0 < (share := won[item].total() / own.total()) < 1 < len(own):
            excess = {cell: won[item][cell] - n * share for cell, n in own.items()}
            squares = sum(excess[cell] ** 2 / n for cell, n in own.items())
            if len(ranks) > 2 and own.keys() <= ranks.keys():
                mean = sum(n * ranks[cell] for cell, n in own.items()) / own.total()
                scatter = sum(n * (ranks[cell] - mean) ** 2 for cell, n in own.items())
                squares -= sum(excess[cell] * ranks[cell] for cell in own) ** 2 / scatter
                freedom -= 1
            statistic += squares / (share * (1 - share))
            freedom += len(own) - 1
            variance += max(1 / (share * (1 - share)) - 6, 0) * sum(1 / n for n in own.values())
    if not freedom:
        return False
    scale = (1 - 1 / len(met)) / (1 + variance / 2 / freedom)  # one's wins are the others' losses
    return bool(chdtrc(freedom * scale, statistic * scale) < unlikely)


def _like_ids(sizes: Counter[str]) -> bool:
    """Say whether values, by their spelling and their numbers of trials, are IDs and no levels."""
    usual = Counter(sizes.values()).most_common(1)[0]
    equal = usual[0] == max(sizes.values()) >= _LEAST_TRIALS and 2 * usual[1] > len(sizes)
    if numbers := whole_numbers(list(sizes)):
        serials = min(numbers) > 100 and len(sizes) * _LEAST_TRIALS <= sizes.total()
        rounded = not any(n % 5 for n in numbers)
        return (serials or equal) and not rounded and set(numbers) not in _SWITCHES
    if all(_QUANTITY.fullmatch(cell) for cell in sizes):
        return False
    even = min(sizes.values()) >= max(0.9 * max(sizes.values()), _LEAST_TRIALS)
    codes = all(re.search("[0-9@]", cell) for cell in sizes)
    return codes or len(sizes) >= _MANY_LEVELS or (even and len(sizes) > 2)


def _is_block(name: str, values: set[str], readings: Sequence[Reading]) -> bool:
    """A person's blocks lie just as people do, but they recur in each person's file.

    In a lone file, only the heading can tell.
    """
    tables = [one.source.table for one in readings[:_MANY_BLOCKS]]
    alike = sum(not values.isdisjoint(table.columns.get(name, ())) for table in tables)
    if alike > 2 and len(values) < max(_MANY_BLOCKS, 2 * len(readings)):
        return True
    highest = max(whole_numbers(list(values)) or [_MOST_SITTINGS])
    few = len(values) < _MANY_LEVELS or highest < _MOST_SITTINGS
    return few and "id" not in name and bool(SITTING.fullmatch(name))


def _filled_down(cells: list[str]) -> list[str]:
    """Merged cells leave an ID in only the first of a person's rows."""
    given = list(filter(None, cells))
    once = cells[0] and len(set(given)) == len(given) and all(map(_could_name, given))
    above = ""
    return [above := cell or above for cell in cells] if once else cells


def _could_name(cell: str) -> bool:
    number = essence(cell)
    return isinstance(number, str) or (number >= 0 and number.is_integer())


def _candidates(reading: Reading, spare: Columns) -> Columns:
    """Return the columns that divide the trials, and follow from neither menus nor answers."""
    answers = [(trial.offer, trial.choice, str(trial.time)) for trial in reading.trials]
    found = {}
    for name, given in spare.items() if len(answers) >= _LEAST_TRIALS else ():
        sizes = Counter(cells := _filled_down(given))
        switch = all(isinstance(essence(c), str) and yes_or_no(c) is not None for c in sizes)
        divides = 10 * sizes[""] <= len(cells) and 1 < len(sizes) <= len(cells) / 1.5
        if divides and not (switch or fixes(cells, answers) or follows_items(reading, cells)):
            found[name] = cells
    return found


def _evidence(
    reading: Reading, spare: Columns, readings: Sequence[Reading]
) -> Iterator[tuple[int, str, list[str]]]:
    """Yield 2 for a column whose values come one after another, and 1 for another sign of people.

    Each of many files is another chance of a false alarm, so they need more.
    """
    trials, files, numbers = reading.trials, len(readings), reading.source.joined("trial")
    others = [[numbers[trial.row] for trial in trials], *spare.values()]
    candidates = _candidates(reading, spare)
    orders = _orders(others) if candidates else []
    missed = [trial.row for trial in reading.dropped if trial.fault == NO_RESPONSE]
    # In a table sorted by question, it is the people who count up and start again.
    questions = others[0], [frozenset(trial.menu) for trial in trials]
    in_turn = any(2 < run_count(one) < len(trials) / 3 for one in questions)
    for name, cells in candidates.items():
        sizes = Counter(cells)
        if _is_block(name, set(sizes), readings):
            if _tastes_differ(trials, cells, _UNLIKELY**2 / files):
                yield 1, name, cells
        elif _in_runs(cells, _RARE / files):
            yield 2, name, cells
        elif not all(map(_could_name, sizes)):
            continue
        elif any(_in_runs([cells[k] for k in order], _UNLIKELY) for order in orders):
            yield 2, name, cells
        elif _tastes_differ(trials, cells, _UNLIKELY / files):
            yield 1, name, cells
        elif in_turn or len(sizes) < _MANY_BLOCKS or not counts_up(cells):  # or it counts trials
            column = reading.source.table.columns[name]
            shares = sizes + Counter(column[row] for row in missed if column[row])
            if _like_ids(shares) or _numbered_apart(cells, others):
                yield 1, name, cells


def check(reading: Reading, spare: Columns, readings: Sequence[Reading]) -> dict[str, str]:
    """Return what to say of the likeliest column of people. Age and the like split less finely."""
    if reading.source.options.pool:
        return {}
    people, nobody = [trial.person for trial in reading.trials], names_nobody(reading)
    found = [
        (3, name, cells)
        for name, cells in spare.items()
        if any(names_of_people([name])) and not fixes(people, cells)
    ]
    found += _evidence(reading, spare, readings) if nobody else ()
    if not found:
        return {}
    _, name, cells = max(found, key=lambda one: (one[0], len(set(one[2]))))
    size = len(set(cells))
    return {
        name: f"It looks like people: its {size:,} values ({listed(dict.fromkeys(cells), 4)}) "
        f"were pooled as one. If it is, add {flag('columns', 'participant', name)}; if it is a "
        f"condition, {flag('columns', 'block', name)}"
        + f"; if the file is one person's, --columns participant={UNUSED}" * nobody
        + "."
    }
