"""A row for each trial, with its alternatives joined in one cell or spread over columns."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial

from metrochoice.analysis.reading.cell_values import json_names
from metrochoice.analysis.reading.layouts.alternatives import (
    LETTERS,
    align_with,
    at_bars,
    completed,
)
from metrochoice.analysis.reading.options import ATTRIBUTE, flag
from metrochoice.analysis.reading.padding import BLANKS, fillers, say_padded, without_padding
from metrochoice.analysis.reading.table_trials import Layout, TableSource, TableTrial
from metrochoice.analysis.reading.times import CLOCKS
from metrochoice.config.errors import error_in, listed
from metrochoice.config.files.numbers import MISSING
from metrochoice.config.files.tables import clean

_SEPARATORS = (
    *(" vs. ", " vs ", " VS ", " Vs ", "_vs_", "-vs-", " v "),
    *(";", ",", "/", "+", ":", "-", "_", " "),
)
_FILE = re.compile(
    r"(.*[/\\])?(.*?)(\.(?:png|jpe?g|gif|bmp|tiff?|svg|webp|wav|mp[34]))?", re.I | re.S
)

Splitter = Callable[[str], Sequence[str]]


def _at(separator: str, cells: Collection[str]) -> Splitter:
    """In img/fig_kiwi.png, the folder and the suffix are the picture's, and not an item's."""

    def split(cell: str) -> Sequence[str]:
        return list(cell) if separator == LETTERS else cell.split(separator)

    def stem(cell: str) -> str:
        return _FILE.fullmatch(cell)[2]  # type: ignore[index]

    def one_file(cell: str) -> bool:
        suffix = _FILE.fullmatch(cell)[3]  # type: ignore[index]
        return bool(suffix) and cell.count(suffix) == 1 and len(split(stem(cell))) > 1

    return (lambda cell: split(stem(cell))) if all(map(one_file, cells)) else split


def splitter(source: TableSource, role: str) -> Splitter:
    """Use --split or vertical bars; failing those, the one separator that every cell has."""
    cells = {cell for cell in source.text(role) if cell.casefold() not in MISSING}
    if (given := source.options.split) and not any(map(json_names, cells)):
        return _at(given, cells)
    if not cells or any(len(at_bars(cell)) > 1 for cell in cells):
        return at_bars
    fitting = [
        mark
        for mark in _SEPARATORS
        if all(cell.count(mark) == 1 if role == "pair" else mark in cell for cell in cells)
    ]
    if not fitting and all(cell.isalpha() and len(cell) == 2 for cell in cells):
        fitting = [LETTERS]
    # " vs " holds spaces, and a comma is often followed by one.
    found = [mark for mark in fitting if mark == fitting[0] or mark not in f"{fitting[0]} "]
    name, example = source.name(role), min(cells)
    if len(found) != 1:
        raise error_in(
            source.table.path,
            f"it is not clear how to split '{example}' in column '{name}' into alternatives. Join "
            'them with a vertical bar, or add --split "_" (or your separator), or --split letters.',
        )
    split = _at(found[0], cells)
    parts = " and ".join(f"'{clean(part)}'" for part in split(example))
    source.ledger.notes.append(
        f"the column '{name}' was split so that '{example}' is {parts}. --split can change that."
    )
    return split


def _joined(source: TableSource, role: str) -> list[TableTrial]:
    split = splitter(source, role)

    @cache
    def menu(cell: str) -> tuple[str, ...]:
        items = list(map(clean, split(cell)))
        while len(items) > 2 and not items[-1]:
            items.pop()
        return tuple(items)

    trials = [TableTrial(row, menu(cell)) for row, cell in enumerate(source.text(role))]
    for trial in trials:
        if source.options.empty:
            trial.keep([not source.is_filler(item) for item in trial.menu])
        if role == "pair" and len(trial.menu) > 2:
            cure = "Check --split, or use the role 'menu'."
            raise source.table.error(
                trial.row, f"this pair has {len(trial.menu)} parts. {cure}", source.name(role)
            )
    return trials


def check_pattern(source: TableSource, role: str) -> None:
    """A pattern meant for stimulus_1 and stimulus_2 also fits stimulus_onset."""
    kinds = defaultdict(list)
    for name in source.roles[role]:
        kinds[re.sub("[0-9]+", "0", name)].append(name)
    main = max(kinds.values(), key=len)
    if "*" in source.options.columns[role] and len(kinds) > 1 and len(main) > 1:
        others = listed((name for name in source.roles[role] if name not in main), 4)
        source.ledger.warnings.append(
            f"the pattern for '{role}' also fits {others}, whose cells were taken as alternatives. "
            f"If they are not, use {flag('columns', role, '+'.join(main))}."
        )


def _spread(source: TableSource, role: str) -> list[TableTrial]:
    """Where a menu is shorter than its columns, programs fill the rest with NA, NaN or nothing."""
    check_pattern(source, role)
    rows = list(zip(*map(source.table.text, source.roles[role]), strict=True))
    named = set(filter(source.is_filler, {cell for cells in rows for cell in cells}))
    # What fills two places of one menu cannot be an alternative, whether or not it was chosen.
    twice = {
        name for name in fillers(set(rows)) - named if any(cells[-2] == name for cells in rows)
    }
    say_padded(source, twice)
    trials, blanks = [], BLANKS | twice | named
    for row, cells in enumerate(rows):
        trials.append(trial := TableTrial(row, cells, width=len(cells)))
        trial.keep([cell not in blanks for cell in cells])
    return trials


def _read(role: str, source: TableSource) -> Iterator[TableTrial]:
    spread = len(source.roles[role]) > 1
    trials = (_spread if spread else _joined)(source, role)
    done = completed(source, trials, align_with(source, [role]), ("left", "right"))
    return without_padding(source, list(done)) if spread else done


OPTIONAL = *CLOCKS, "count", "values", "available", "position", "chosen", ATTRIBUTE
MENUS = Layout("menus", ("menu", "choice"), partial(_read, "menu"), OPTIONAL)
PAIR_IN_ONE_CELL = Layout("pairs in one cell", ("pair", "choice"), partial(_read, "pair"), OPTIONAL)
