"""Is one person taken for two, or are two taken for one? The same for alternatives."""

import re
import statistics
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.options import ReadOptions, flag
from metrochoice.analysis.reading.participants import stated_id
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.reading.table_trials import Reading
from metrochoice.config.errors import listed
from metrochoice.config.files.numbers import MISSING
from metrochoice.config.files.tables import clean

_MOST_PAIRS = 5
_FEW_TRIALS = 5


def _lookalikes(what: str, names: Iterable[str]) -> list[str]:
    seen: dict[str, str] = {}
    pairs = []
    for name in sorted(names):
        folded = unicodedata.normalize("NFKC", name).casefold()
        essence = re.sub(r"[\s\x00-\x1f]|^0+(?=.)|\.0*$", "", folded)
        if (other := seen.setdefault(essence, name)) != name and other:
            pairs.append(f"'{other}' and '{name}'")
    if not pairs:
        return []
    cure = "If they are one, spell them alike."
    return [f"{listed(pairs, _MOST_PAIRS)} are taken as two {what}. {cure}"]


def _distinguishing(readings: Sequence[Reading]) -> str | None:
    """Return a column, such as the date, whose one value in each file is its own."""
    tables = [reading.source.table for reading in readings]
    for name in tables[0].columns:
        each = [set(table.columns.get(name, ())) - {""} for table in tables]
        if all(len(found) == 1 for found in each) and len(set().union(*each)) == len(tables):
            return name
    return None


def _shared_ids(readings: Sequence[Reading]) -> list[str]:
    files: dict[str, list[Reading]] = defaultdict(list)
    for reading in readings:
        for name in {trial.person or reading.name for trial in reading.trials}:
            files[name].append(reading)
    shared = sorted((name for name, own in files.items() if len(own) > 1), key=natural_order)
    if not shared:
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
    items = {item for one in readings for trial in one.trials for item in trial.menu}
    ledger.notes += _lookalikes("alternatives", items)
    for what in ("block", "group"):
        names = {getattr(trial, what) for one in readings for trial in one.trials}
        ledger.notes += _lookalikes(f"{what}s", names)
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
