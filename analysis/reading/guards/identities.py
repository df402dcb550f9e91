"""Is one person taken for two, or are two taken for one? The same for alternatives."""

import re
import statistics
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading import tidy_table
from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.guards.columns import whole_numbers
from metrochoice.analysis.reading.options import ReadOptions, flag
from metrochoice.analysis.reading.participants import stated_id
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.reading.table_trials import Reading
from metrochoice.config.errors import listed
from metrochoice.config.files.numbers import MISSING
from metrochoice.config.files.tables import clean

_MOST_PAIRS = 5
_FEW_TRIALS = 5
_MARKUP = re.compile(r"\x1b\[[0-9;]*m|</?[a-z]{1,6}/?>|&nbsp;")


def _bare(name: str) -> float | str:
    """Return what is left of a name without its case, spaces, markup and a number's spelling."""
    folded = _MARKUP.sub("", unicodedata.normalize("NFKC", name).casefold())
    first_line = re.split(r"[\x00-\x1f]", folded)[0]
    return essence(re.sub(r"\s|^[*`'\"]+|[*`'\".,;]+$", "", first_line))


def _lookalikes(
    what: str, names: Iterable[str], menus: Collection[Sequence[str]] = ()
) -> list[str]:
    """Two names that meet in one of `menus` are meant to differ."""
    seen: dict[float | str, str] = {}
    pairs = []
    for name in sorted(names):
        if (other := seen.setdefault(_bare(name), name)) != name and other:
            pairs.append((other, name))
    for some in (set(pair) for pair in pairs[:_MOST_PAIRS]):
        if any(map(some.issubset, menus)):
            return []
    shown = listed((f"'{one}' and '{other}'" for one, other in pairs), _MOST_PAIRS)
    return [f"{shown} are taken as two {what}. If they are one, spell them alike."] * bool(pairs)


def _strays(what: str, trials: Counter[str]) -> list[str]:
    """Find a name in just one trial, where all the others are of one numbered series and recur."""
    series = Counter(re.sub("[0-9]+", "0", name) for name in trials)
    if len(series) != 2 or len(trials) < 3 or statistics.median(trials.values()) < _FEW_TRIALS:
        return []
    return [
        f"'{name}' is taken as {what}, but it has one trial, and is spelt unlike the others. If it "
        "is a slip, correct it."
        for name, count in trials.items()
        if count == 1 == series[re.sub("[0-9]+", "0", name)] and name.casefold() not in MISSING
    ]


def _distinguishing(readings: Sequence[Reading]) -> str | None:
    """Return a column, such as the date, whose one value in each file is its own."""
    tables = [reading.source.table for reading in readings]
    for name in tables[0].columns:
        each = [set(table.columns.get(name, ())) - {""} for table in tables]
        if all(len(found) == 1 for found in each) and len(set().union(*each)) == len(tables):
            return name
    return None


def _numbered_as_one(name: str, readings: Sequence[Reading]) -> bool:
    """Say whether files share out one run of trial numbers, as when a session is split by block."""
    each = []
    for reading in readings:
        cells = reading.source.joined("trial")
        own = (cells[t.row] for t in reading.trials if (t.person or reading.name) == name)
        each.append(set(whole_numbers(list(own)) or [0]))
    spans = sorted((min(one), max(one)) for one in each)
    mingled = all(after[0] < before[1] for before, after in pairwise(spans))
    return mingled and len(set().union(*each)) == sum(map(len, each)) > _FEW_TRIALS * len(each)


def _shared_ids(readings: Sequence[Reading]) -> list[str]:
    files: dict[str, list[Reading]] = defaultdict(list)
    for reading in readings:
        for name in {trial.person or reading.name for trial in reading.trials}:
            files[name].append(reading)
    shared = sorted((name for name, own in files.items() if len(own) > 1), key=natural_order)
    if all(_numbered_as_one(name, files[name]) for name in shared[:_MOST_PAIRS]):
        return []
    first = files[shared[0]]
    column, other = first[0].source.roles.get("participant", ()), _distinguishing(first)
    cure = "give them different IDs"
    if column and other:
        cure += f", or add {flag('columns', 'participant', '+'.join([*column, other]))}"
    return [
        f"Files that share a participant ID were joined: '{shared[0]}' is in "
        f"{listed((reading.path for reading in first), 4)}"
        f"{f', and likewise {listed(shared[1:], 5)}' * (len(shared) > 1)}. That is right for one "
        f"person's sessions. If they are different people, {cure}."
    ]


def _split_ids(readings: Sequence[Reading]) -> list[str]:
    files: dict[tuple[str, str], list[Path]] = defaultdict(list)
    for reading in readings:
        if reading.trials and (stated := stated_id(reading)):
            files[stated].append(reading.path)
    return [
        f"{listed(paths, 4)} share the ID '{name}' in column '{column}', but each was taken as "
        f"one participant. To join them, add {flag('columns', 'participant', column)}."
        for (column, name), paths in files.items()
        if len(paths) > 1
    ][:1]


def _many_judges(readings: Sequence[Reading]) -> list[str]:
    trials: Counter[str] = Counter()
    for reading in readings:
        for trial in reading.trials:
            trials[trial.person or reading.name] += 1 if trial.count is None else trial.count
    if len(trials) < 2 * _FEW_TRIALS or statistics.median(trials.values()) >= _FEW_TRIALS:
        return []
    return [
        f"Most of the {len(trials):,} participants have under {_FEW_TRIALS} trials. If the design "
        "is to take all judges as one, add --pool."
    ]


def check(
    readings: Sequence[Reading], people: Collection[str], options: ReadOptions, ledger: Ledger
) -> None:
    """Add what may be amiss with the IDs of participants and alternatives."""
    trials = [trial for one in readings for trial in one.trials]
    tidy = [one.source.table for one in readings if one.layout is tidy_table.LAYOUT]
    items = Counter(item for trial in trials for item in trial.menu)
    menus = {trial.menu for trial in trials}
    menus |= {tuple(cell.split("|")) for table in tidy for cell in table.text("menu")}
    ledger.warnings += _lookalikes("alternatives", set().union(*menus), menus)
    ledger.warnings += _strays("an alternative", items)
    for what in ("block", "group"):
        names = {getattr(trial, what) for trial in trials}
        ledger.warnings += _lookalikes(f"{what}s", names.union(*(t.text(what) for t in tidy)))
    for item in sorted(item for item in items if item.casefold() in MISSING):
        (ledger.notes if item.casefold() == "none" else ledger.warnings).append(
            f"'{item}' is taken as an alternative. If it stands for a missing value, empty those "
            "cells."
        )
    if not options.pool:
        ledger.warnings += _shared_ids(readings) + _split_ids(readings)
        # An ID that is misspelt in one row of a long table may have no trial of its own.
        written = {name for one in readings for name in one.source.joined("participant")}
        ledger.warnings += _lookalikes("participants", {*people, *map(clean, written)})
        ledger.warnings += _strays("a participant", Counter(t.person for t in trials if t.person))
        ledger.warnings += [
            f"'{name}' is taken as a participant. If it stands for a missing ID, fill those in."
            for name in sorted(people)
            if name.casefold() in MISSING
        ]
        ledger.notes += _many_judges(readings)
    elif len(people) > 1:
        ledger.notes.append(
            f"--pool takes {len(people):,} participants as one. People who differ can make cycles "
            "that none of them has, and the intervals and tests treat all answers as independent."
        )
