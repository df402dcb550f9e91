"""Kinds of data that we do not read. Each is known by its cells, so that the error can name it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.guards.columns import runs_of, whole_numbers
from metrochoice.config.files.sheets import Sheet
from metrochoice.config.files.tables import RESHAPING, Table

BEST_WORST = "best-worst choices, with a best and a worst in each trial"
_RANKINGS = "rankings, with a rank for every alternative"
_SURVEY = "a survey export, with a row for each person and columns for each question"
_PAIR = re.compile(r"(.+?)(?:_?[<>=|/]_?|_(?:vs?\.?|over)_|[_.])(.+)")
_MOSTLY = 0.8
_MOST_COLUMNS = 25


def not_ours(kind: str) -> str:
    """Return the message for a kind of data."""
    return f"it seems to hold {kind}. Such data are not read as they stand. {RESHAPING}"


def shape_of_text(sheets: Sequence[Sheet]) -> str | None:
    """Return the kind of a file that its first lines give away."""
    for sheet in sheets:
        lines = [",".join(cells) for cells in sheet.head if cells]
        orders = sum(bool(re.fullmatch(r"\d+: *[\d{}]+(,[\d{} ]+)+", line)) for line in lines)
        if orders > 1 or any(line.startswith("# NUMBER ALTERNATIVES") for line in lines):
            return "rankings in PrefLib's format, with a line for each order and its count"
        if any(re.match(r"""\{["']ImportId""", line) for line in lines[:3]):
            return f"{_SURVEY}, from Qualtrics"
    return None


def shape_of_marks(trials: Sequence[Sequence[str]]) -> str | None:
    """Return the kind of data in which each trial's alternatives have such marks."""
    kinds: Counter[str] = Counter()
    for cells in trials:
        marks = Counter(essence(cell or "0") for cell in cells)
        if any(marks == Counter(range(k, len(cells) + k)) for k in (1, 0)[: len(cells) - 1]):
            kinds[_RANKINGS] += 1
        elif len(cells) > 2 and marks[0] == len(cells) - 2 and len(marks) == 3:
            kinds[f"{BEST_WORST}:{sorted(map(str, marks))}"] += 1
    for kind, count in kinds.most_common(1):
        if count >= max(2, _MOSTLY * len(trials)):
            return kind.partition(":")[0]
    return None


def _marks(table: Table) -> Iterator[list[tuple[str, ...]]]:
    """Yield each way to take some cells as trials: down a column in runs, or along the rows."""
    columns = [cells for cells in table.columns.values() if len(set(cells)) > 1][:_MOST_COLUMNS]
    numeric = [cells for cells in columns if all(len(cell) < 3 for cell in set(cells))]
    for keys in columns:
        if 2 * len(runs := runs_of(keys)) <= len(keys):
            yield from ([tuple(cells[k] for k in rows) for rows in runs] for cells in numeric)
    for start in range(min(len(numeric), 6)):
        for end in range(start + 3, len(numeric) + 1):
            yield list(zip(*numeric[start:end], strict=True))


def _in_order_of_rank(table: Table) -> bool:
    """Say whether every row lists the same names in an order of its own, and holds no answer."""
    columns = [cells for cells in table.columns.values() if len(set(cells)) > 1]
    names, size = Counter(frozenset(cells) for cells in columns).most_common(1)[0]
    rows = zip(*(cells for cells in columns if set(cells) == names), strict=True)
    others = (cells for cells in columns if set(cells) != names)
    answer = any(len(set(cells)) <= size for cells in others)
    return size == len(names) > 2 and not answer and all(len(set(row)) == size for row in rows)


def _questions(table: Table) -> list[list[str]]:
    """Return the numbered columns of a table whose other columns only tell its rows apart."""
    numbered = [name for name in table.columns if re.search("[0-9]", name)]
    rest = [set(cells) for name, cells in table.columns.items() if name not in numbered]
    apart = rest and all(len(values) == len(table.lines) for values in rest)
    return [table.columns[name] for name in numbered] if apart else []


def shape_of_table(table: Table) -> str | None:
    """Return the kind of a table that fits no layout, if it is a common one."""
    pairs = [found.groups() for name in table.columns if (found := _PAIR.fullmatch(name))]
    firsts, seconds = ({pair[side] for pair in pairs} for side in (0, 1))
    if firsts & seconds and len(firsts | seconds) > 2 and len(pairs) >= len(firsts | seconds):
        return "a column for each pair of alternatives, with a row for each person"
    for trials in _marks(table):
        # 1, 2, 3 each time may number the rows, so then it takes the file's word.
        ranked = len(set(trials)) > 1 or any("rank" in name for name in table.columns)
        if ranked and (kind := shape_of_marks(trials)):
            return kind
    columns = list(table.columns.values())
    if any(all(cell.count(">") > 1 and "<" not in cell for cell in cells) for cells in columns):
        return _RANKINGS
    if len(table.lines) < 3:
        return None
    if any(len(set(cells)) > 1 for cells in columns) and _in_order_of_rank(table):
        return _RANKINGS
    worded = sum(" " in cells[0] and whole_numbers(cells[1:]) is not None for cells in columns)
    stems = Counter(re.sub("[0-9]+", "0", name) for name in table.columns if re.match(r"q\d", name))
    questions = sum("?" in heading or heading.endswith("]") for heading in table.columns)
    answers = _questions(table)  # unlike a menu's cells, these can agree within a row
    again = any(len(set(row)) < len(list(row)) for row in zip(*answers, strict=True) if all(row))
    return _SURVEY if max(worded, stems.total(), questions, again * len(answers) - 1) > 2 else None
