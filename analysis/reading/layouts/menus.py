"""A row for each trial, with its alternatives joined in one cell or spread over columns."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial

from metrochoice.analysis.reading.cell_values import json_names, numbers_in, numbers_within
from metrochoice.analysis.reading.options import flag
from metrochoice.analysis.reading.padding import BLANKS, fillers, say_padded, without_padding
from metrochoice.analysis.reading.responses import answered
from metrochoice.analysis.reading.table_trials import Layout, TableSource, TableTrial, menu_fault
from metrochoice.analysis.reading.times import CLOCKS
from metrochoice.config.errors import error_in, listed
from metrochoice.config.files.numbers import MISSING
from metrochoice.config.files.tables import clean

LETTERS = "letters"
"""As in `--split letters`, for a cell such as AB."""

_SEPARATORS = (
    *(" vs. ", " vs ", " VS ", " Vs ", "_vs_", "-vs-", " v "),
    *(";", ",", "/", "+", ":", "-", "_", " "),
)
_LIST = re.compile(r"\[([^|]*)\]|c?\(([^|()]*)\)|\{([^|]*)\}")
_WORD = r"""'([^']*)'|"([^"]*)"|(\([^()]*\))"""
_AT_COMMAS, _AT_SPACES = re.compile(rf"\s*(?:{_WORD}|([^,]+))"), re.compile(rf"{_WORD}|([^\s;]+)")
_FILE = re.compile(
    r"(.*[/\\])?(.*?)(\.(?:png|jpe?g|gif|bmp|tiff?|svg|webp|wav|mp[34]))?", re.I | re.S
)

Splitter = Callable[[str], Sequence[str]]


def at_bars(cell: str) -> Sequence[str]:
    """Split at vertical bars. A list as JSON, Python, NumPy, R or MATLAB writes it serves too."""
    if (names := json_names(cell)) is not None:
        return names
    if not (found := _LIST.fullmatch(cell)):
        return cell.split("|")
    try:
        if found[1]:
            return ["" if one is None else str(one) for one in json.loads(cell, parse_float=str)]
    except (ValueError, RecursionError):
        pass
    inside = "".join(found.groups(""))
    commas = "," in re.sub(_WORD, "", inside)
    parts = ["".join(part) for part in (_AT_COMMAS if commas else _AT_SPACES).findall(inside)]
    return parts if len(parts) > 1 and "]" not in inside else [cell]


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
        if role == "pair" and len(trial.menu) > 2:
            cure = "Check --split, or use the role 'menu'."
            raise source.table.error(
                trial.row, f"this pair has {len(trial.menu)} parts. {cure}", source.name(role)
            )
    return trials


def _check_pattern(source: TableSource, role: str) -> None:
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
    _check_pattern(source, role)
    rows = list(zip(*map(source.table.text, source.roles[role]), strict=True))
    # What fills two places of one menu cannot be an alternative, whether or not it was chosen.
    twice = {name for name in fillers(set(rows)) if any(cells[-2] == name for cells in rows)}
    say_padded(source, twice)
    trials, blanks = [], BLANKS | twice
    for row, cells in enumerate(rows):
        places = tuple(k for k, cell in enumerate(cells) if cell not in blanks)
        gaps = places != tuple(range(len(places)))
        trials.append(
            TableTrial(row, tuple(cells[k] for k in places), places=places if gaps else None)
        )
    return trials


def add_values(source: TableSource, trials: Sequence[TableTrial]) -> None:
    """Give each row's trial its `values`, which are joined in a cell or spread over columns."""
    table, names = source.table, source.roles.get("values", ())

    def parse() -> list[tuple[float, ...] | None]:
        rows: Sequence[Sequence[float]]
        if len(names) > 1:
            rows = list(zip(*(numbers_in(table, name) for name in names), strict=True))
        else:
            cells, mark = table.text(names[0]), source.options.split
            at_mark = (
                mark
                and mark != LETTERS
                and not any("|" in cell or json_names(cell) for cell in cells)
            )
            parts = [cell.split(mark) if at_mark else at_bars(cell) for cell in cells]
            rows = numbers_within(table, names[0], [list(map(clean, part)) for part in parts])
        return [matched(trial, row) for trial, row in zip(trials, rows, strict=True)]

    def matched(trial: TableTrial, values: Sequence[float]) -> tuple[float, ...] | None:
        if menu_fault(trial.menu) or all(map(math.isnan, values)):
            return None
        if len(values) == len(trial.menu):
            return tuple(values)
        places = trial.places or range(len(trial.menu))
        width = len(source.roles.get("menu", ()))
        rest = (value for k, value in enumerate(values) if k not in places)
        if len(values) > places[-1] and (len(values) == width or all(map(math.isnan, rest))):
            return tuple(values[k] for k in places)
        found = f"there are {len(values)} values for {len(trial.menu)} alternatives"
        raise table.error(trial.row, f"{found}. Give one for each, in the same order.", *names)

    for trial, values in zip(trials, source.optional("values", parse) or (), strict=False):
        trial.values = values


def _read(role: str, source: TableSource) -> Iterator[TableTrial]:
    spread = len(source.roles[role]) > 1
    trials = (_spread if spread else _joined)(source, role)
    add_values(source, trials)
    done = answered(source, trials, ("left", "right"))
    return without_padding(source, list(done)) if spread else done


_OPTIONAL = *CLOCKS, "count", "values"
MENUS = Layout("menus", ("menu", "choice"), partial(_read, "menu"), _OPTIONAL)
PAIR_IN_ONE_CELL = Layout(
    "pairs in one cell", ("pair", "choice"), partial(_read, "pair"), _OPTIONAL
)
