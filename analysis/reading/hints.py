"""What to tell someone whose table fits no layout, or gives no trials.

Roles are proposed from how the cells lie, and each proposal is tried before it is offered. Headings
settle only what cells cannot, such as which of two columns is the winner.
"""

import fnmatch
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, permutations, product

from metrochoice.analysis.reading.cell_values import essence, yes_or_no
from metrochoice.analysis.reading.guards.columns import fixes, runs_of, unused, whole_numbers
from metrochoice.analysis.reading.guards.fillers import doubled
from metrochoice.analysis.reading.layouts import CONTEXT, LAYOUTS, ROLES
from metrochoice.analysis.reading.options import ATTRIBUTE, ReadOptions, shell_word
from metrochoice.analysis.reading.other_shapes import (
    BEST_WORST,
    not_ours,
    shape_of_table,
)
from metrochoice.analysis.reading.participants import names_of_people
from metrochoice.analysis.reading.repeats import SAME_TRIAL
from metrochoice.analysis.reading.responses import response_columns
from metrochoice.analysis.reading.table_trials import NO_RESPONSE, Reading
from metrochoice.analysis.reading.times import CLOCKS, unbracket
from metrochoice.config.errors import InputError, listed, suggest
from metrochoice.config.files.numbers import MISSING
from metrochoice.config.files.tables import RESHAPING, Table, column_name

Attempt = Callable[[Table, ReadOptions], Reading]
"""Reads a table, or raises `InputError`."""
Proposal = dict[str, str]
"""Columns by role, as in --columns. The column under `_KEYS` holds keys of unknown meaning."""
Columns = dict[str, list[str]]

_KEYS = "keys"
_NO_LOSS = NO_RESPONSE, SAME_TRIAL
_SAMPLE, _MOST_TRIED = 300, 40
_ANSWER = re.compile(r"cho[io]?[sc]|select|pick|click|resp|answer|prefer|wi?o?n|best|better|key")
_LOSER = re.compile(r"(^|_)(not?n?|un)_?(cho|sel|pick|pref)|lo+s[et]|reject|wors[et]|least")
_HEADINGS = r".+[._](.+)", r"([^._]+)[._].+", r".*[^0-9._]([0-9]+)", r".*[^._]([a-d])"
"""Where a heading may name the alternative that it describes."""
_WANTED = (
    "A table needs one of these sets of columns: "
    + "; ".join(f"({', '.join(layout.roles)})" for layout in LAYOUTS if layout.roles)
    + "; or it can be a win matrix, with names along the top. Map other names with --columns, such "
    "as left=image_1,right=image_2. For a PsychoPy or jsPsych file, also say what the keys mean, "
    f"such as --keys z=left,m=right. Rankings and surveys need another shape. {RESHAPING}"
)


def _values(cells: Sequence[str]) -> set[float | str]:
    return set(map(essence, set(cells))) - MISSING


def _same(one: Sequence[str], other: Sequence[str]) -> int:
    return sum(a == b and a.casefold() not in MISSING for a, b in zip(one, other, strict=True))


def _families(columns: Columns) -> list[list[str]]:
    """Return the sets of columns that could be a menu: they share names, but not within a row."""
    values = {name: _values(cells) for name, cells in columns.items()}
    found: list[list[str]] = []
    for first in (name for name in columns if len(values[name]) > 1):
        family, rows = [first], len(columns[first])
        for name in list(columns)[list(columns).index(first) + 1 :]:
            shared = 3 * len(values[first] & values[name]) >= max(len(values[name]), 3)
            if shared and sum(_same(columns[name], columns[one]) for one in family) <= rows / 5:
                family.append(name)
        if len(family) > 1 and not any(set(family) <= set(other) for other in found):
            found.append(family)
    numbered = defaultdict(list)
    for name in columns:
        numbered[
            re.sub(r"left|right|middle|cent(re|er)|(?<=_)[a-z]$", "*", re.sub("[0-9]+", "0", name))
        ].append(name)
    alike = [family for family in numbered.values() if len(family) > 1]
    found = alike + [one for one in found if not any(set(one) <= set(other) for other in alike)]
    return sorted(found, key=lambda one: all(isinstance(v, float) for v in values[one[0]]))


def _spelt(family: Sequence[str], columns: Columns) -> str:
    """Return a pattern for numbered columns, if it fits no others."""
    stem = family[0].rstrip("0123456789")
    fitting = [name for name in columns if name.startswith(stem)]
    numbered = all(name.removeprefix(stem).isdecimal() for name in family)
    return f"{stem}*" if stem and numbered and fitting == list(family) else "+".join(family)


def _answers(columns: Columns, names: Sequence[str]) -> list[str]:
    """Of columns that could each be the answer, return one whose heading says so, or a lone one."""
    called = [name for name in names if _ANSWER.search(name) and not _LOSER.search(name)]
    return called or list(names[:1] if len({tuple(columns[name]) for name in names}) == 1 else [])


def _naming(columns: Columns, family: Sequence[str]) -> list[str]:
    """Return the other columns that nearly always hold one of their row's alternatives."""
    rows = [set(map(essence, row)) for row in zip(*map(columns.__getitem__, family), strict=True)]
    words = {*family, "left", "right"}
    found = []
    for name, cells in columns.items():
        filled = [
            (essence(c), row) for c, row in zip(cells, rows, strict=True) if c and row - MISSING
        ]
        among = sum(cell in row or cell in words or cell == "tie" for cell, row in filled)
        copy = len(cells) > 3 and any(cells == columns[one] for one in family)
        if name not in family and not copy and among > 0.8 * len(filled):
            found.append(name)
    return found


def _are_quantities(columns: Columns, family: Sequence[str]) -> bool:
    """Numbers that name alternatives are whole, and never come twice in a row of the table."""
    values = set().union(*(_values(columns[name]) for name in family))
    if not all(isinstance(value, float) for value in values):
        return False
    rows = zip(*map(columns.__getitem__, family), strict=True)
    filled = ([cell for cell in row if cell.casefold() not in MISSING] for row in rows)
    fractions = not all(float(value).is_integer() for value in values)
    return fractions or any(len(set(row[:2])) < len(row[:2]) for row in filled)


def _places_or_keys(columns: Columns, taken: Collection[str], size: int) -> Iterator[Proposal]:
    """Propose an answer that is a place or a key, in a column that is not `taken`."""
    few = {name: _values(cells) for name, cells in columns.items() if name not in taken}
    few = {name: values for name, values in few.items() if 1 < len(values) <= size}
    if response_columns(list(columns)) and not any(map(_ANSWER.search, few)):
        yield {_KEYS: "+".join(response_columns(list(columns)))}
    for name in filter(_ANSWER.search, few):  # any such column would seem to read
        if size > 2 and few[name] <= set(range(size)) and 0 in few[name]:
            yield {"place_from_0": name}
        elif few[name] <= set(range(1, size + 1)):
            yield {"place_from_1": name}
        else:  # in a pair, 1 may as well mean the left as the right
            yield {_KEYS: name} | ({} if response_columns([name]) else {"choice": name})


def _wide(columns: Columns, families: Sequence[list[str]]) -> Iterator[Proposal]:
    """Propose a menu over columns, with an answer that is a name, or else a place or a key."""
    members = {name for family in families for name in family}
    menus = [
        dict(zip(("left", "right"), sorted(family, key=lambda n: "right" in n), strict=True))
        if len(family) == 2
        else {"menu": _spelt(family, columns)}
        for family in families
    ]
    for family, menu in zip(families, menus, strict=True):
        naming = [name for name in _naming(columns, family) if not _LOSER.search(name)]
        if not _are_quantities(columns, family) or len(family) == 2:
            naming = [name for name in naming if name not in members] or naming
        else:  # flags and small numbers agree by chance
            naming = [name for name in naming if len(_values(columns[name])) > len(family)]
        yield from (menu | {"choice": name} for name in _answers(columns, naming))
    for family, menu in zip(families, menus, strict=True):
        size = len(family)
        if len(set().union(*(_values(columns[name]) for name in family))) <= size:
            continue  # these may be the places on screen, with which any keys would seem to read
        if _are_quantities(columns, family):
            continue
        yield from (menu | answer for answer in _places_or_keys(columns, family, size))
        for marks in (one for one in families if len(one) == size and one != family):
            rows = zip(*map(columns.__getitem__, marks), strict=True)
            if all(Counter(map(yes_or_no, row)) == {True: 1, False: size - 1} for row in rows):
                yield {"menu": _spelt(family, columns), "chosen": _spelt(marks, columns)}


def _outcomes(columns: Columns, families: Sequence[list[str]]) -> Iterator[Proposal]:
    """Propose two columns of alternatives as winner and loser, or with two columns of wins."""
    for family in (one for one in families if len(one) == 2):
        for winner, loser in permutations(family):
            if _LOSER.search(loser) and not _LOSER.search(winner):
                yield {"winner": winner, "loser": loser}
        wins = [n for n, cells in columns.items() if n not in family and whole_numbers(cells)]
        wins = [name for name in wins if "win" in name]
        for pair in permutations(wins, 2) if len(wins) == 2 else ():
            own = zip(family, pair, strict=True)
            if all(
                item in name or item[-1] == name[-1] != pair[pair[0] == name][-1]
                for item, name in own
            ):
                yield dict(
                    zip(("item_a", "item_b", "wins_a", "wins_b"), (*family, *pair), strict=True)
                )


def _long(columns: Columns, people: Sequence[str]) -> Iterator[Proposal]:
    """Propose runs of rows as trials, if one row of each is marked and the others' names differ."""
    flags = {name: list(map(yes_or_no, cells)) for name, cells in columns.items()}
    flags = {name: marks for name, marks in flags.items() if set(marks) == {True, False}}
    for trial, keys in columns.items() if flags else ():
        runs = runs_of(list(zip(people, keys, strict=True)))
        if 2 * len(runs) > len(keys) + 1:
            continue
        one_each = [
            name
            for name, marks in flags.items()
            if sum(sum(bool(marks[k]) for k in rows) == 1 for rows in runs) >= 0.8 * len(runs)
        ]
        items = [
            name
            for name, cells in columns.items()
            if name not in one_each
            if all(len({cells[k] for k in rows}) == len(rows) for rows in runs)
        ]
        items.sort(key=lambda n: (isinstance(essence(columns[n][0]), float), len(set(columns[n]))))
        for item in items[:1]:
            free = [name for name in one_each if not fixes(columns[item], columns[name])]
            for chosen in _answers(columns, free or one_each):
                yield {"trial": trial, "item": item, "chosen": chosen}


def _by_headings(columns: Columns, header: Sequence[str]) -> Iterator[Proposal]:
    """Propose columns such as price.fig and price.kiwi, or p1 and p2, as what describes a menu."""
    patterns: dict[str, list[str]] = defaultdict(list)
    for name, form in product(columns, _HEADINGS):
        found = re.fullmatch(form, name)
        if found and all(isinstance(value, float) for value in _values(columns[name])):
            patterns[name[: found.start(1)] + "*" + name[found.end(1) :]].append(found[1])
    alike: dict[frozenset[str], list[str]] = defaultdict(list)
    for pattern, labels in patterns.items():
        if len(labels) > 1:
            alike[frozenset(labels)].append(pattern)
    for ends, group in sorted(alike.items(), key=lambda one: -len(one[1])):
        roles, taken = {}, set()
        for pattern in group:
            names = [pattern.replace("*", label) for label in patterns[pattern]]
            flags = all(yes_or_no(cell) is not None for name in names for cell in columns[name])
            role = "available" if flags else ATTRIBUTE + pattern.replace("*", "").strip("._")
            exact = len(fnmatch.filter(header, pattern)) == len(names)
            role = ATTRIBUTE + pattern.replace("*", "").strip("._") if role in roles else role
            roles[role] = pattern if exact else "+".join(names)
            taken.update(names)
        for name, cells in columns.items() if not min(ends).isdecimal() else ():
            if len(named := set(map(column_name, set(cells))) - MISSING) > 1 and named <= ends:
                yield roles | {"choice": name}
        if len(group) > 1:
            yield from (roles | answer for answer in _places_or_keys(columns, taken, len(ends)))


def _by_values(columns: Columns, families: Sequence[list[str]]) -> Iterator[Proposal]:
    """Propose columns of numbers that cannot be names as values, with a place or a key."""
    for family in (one for one in families if _are_quantities(columns, one)):
        values = {"values": "+".join(family)}
        yield from (values | answer for answer in _places_or_keys(columns, family, len(family)))


def _in_one_cell(columns: Columns) -> Iterator[Proposal]:
    """Propose a column whose cell holds another column's cell, and more."""
    for menu, choice in permutations(columns, 2):
        rows = (row for row in zip(columns[menu], columns[choice], strict=True) if row[1])
        could = len(set(columns[choice])) > 1 and not _LOSER.search(choice)
        if could and all(b in a and b != a for a, b in rows):
            yield {"menu": menu, "choice": choice}


def _tried(table: Table, options: ReadOptions, proposal: Proposal, attempt: Attempt) -> str:
    """Return the flags for a proposal, if they read most of the table's trials."""
    own = {role: names[0] for role, names in options.roles(table.columns, ROLES).items()}
    mapped = {r: name for r, name in proposal.items() if r != _KEYS and own.get(r) != name}
    keys, about = options.keys, ""
    if _KEYS in proposal and not keys:
        cells = chain.from_iterable(map(table.text, proposal[_KEYS].split("+")))
        pressed = Counter(key for cell in cells for key in unbracket(cell))
        size = 2 if "left" in proposal else len(set(pressed) - {""})
        found = [key for key, _ in pressed.most_common() if key.casefold() not in MISSING][:size]
        keys = {key: str(place) for place, key in enumerate(found, start=1)}
        places = ("left", "right") if "left" in proposal else range(1, min(max(size, 2), 3) + 1)
        sides = ",".join(f"KEY={place}" for place in places)
        about = f"--keys {sides} with the keys that chose each ({listed(sorted(found), 6)})"
    with suppress(InputError):
        trial = replace(options, columns={**options.columns, **mapped}, keys=keys)
        reading = attempt(table, trial)
        faults = (one for one in reading.dropped if one.fault not in _NO_LOSS)
        lost = sum(len(set(one.menu)) > 1 for one in faults)
        idle = any("has no effect" in said for said in reading.source.ledger.warnings)
        if not idle and len(reading.trials) > 2 * lost:
            setting = shell_word(",".join(f"{role}={name}" for role, name in mapped.items()))
            return " and ".join(filter(None, [f"--columns {setting}" * bool(mapped), about]))
    return ""


def _in_place_of(table: Table, options: ReadOptions, wrong: str, attempt: Attempt) -> str:
    """Return advice, if a role's columns hold 1s and 0s, and read when they are so called."""
    rest = replace(options, columns={r: n for r, n in options.columns.items() if r != wrong})
    for role in ("available", "chosen")[wrong == "choice" :]:
        if flags := _tried(table, rest, {role: options.columns[wrong]}, attempt):
            return f"Perhaps use {flags} in place of '{wrong}', and check it with --dry-run."
    return ""


def _best_and_worst(columns: Columns, families: Sequence[list[str]]) -> bool:
    """Say whether two columns each point at one alternative of a trial, and never at the same."""
    for family in (one for one in families if len(one) > 2):
        places = set(range(1, len(family) + 1))
        numbering = [n for n in columns if n not in family and _values(columns[n]) == places]
        answers = numbering if any(map(_LOSER.search, numbering)) else []  # or a decoy's place
        for pair in (_naming(columns, family), answers):
            if len(pair) == 2 and not _same(*map(columns.__getitem__, pair)):
                return True
    marks = {name: list(map(yes_or_no, cells)) for name, cells in columns.items()}
    marks = {name: own for name, own in marks.items() if set(own) == {True, False}}
    return any(
        3 * marks[worst].count(True) <= len(marks[worst]) + 3
        and abs(marks[best].count(True) - marks[worst].count(True)) < 2
        and not any(one and other for one, other in zip(marks[best], marks[worst], strict=True))
        for best, worst in permutations(marks, 2)
        if _LOSER.search(worst)  # or it could mark a decoy
    )


def advice(table: Table, options: ReadOptions, attempt: Attempt) -> str:
    """Return flags that read a table, or what kind of data it holds instead, or else nothing."""
    roles = options.roles(table.columns, ROLES)
    sample = table.take(range(min(len(table.lines), _SAMPLE)))
    people = [*roles.get("participant", ()), *chain(*names_of_people(table.columns))]
    known = {n for r in (*CONTEXT, *CLOCKS) if r != "trial" for n in roles.get(r, ())}
    columns = {n: c for n, c in sample.columns.items() if any(c) and n not in {*known, *people}}
    if not columns:
        return ""
    families = _families(columns)
    if _best_and_worst(columns, families):
        return not_ours(BEST_WORST)
    if "choice" in options.columns and (said := _in_place_of(table, options, "choice", attempt)):
        return said
    proposals = chain(
        _long(columns, sample.text(people[0] if people else "")),
        _outcomes(columns, families),
        _wide(columns, families),
        _by_headings(columns, list(table.columns)),
        _by_values(columns, families),
        _in_one_cell(columns),
    )
    units = [{}, *[{"rt_ms": "rt"}] * (roles.get("rt") == ("rt",))]
    for proposal in (one | unit for one in islice(proposals, _MOST_TRIED) for unit in units):
        promising = options.where or _tried(sample, options, proposal, attempt)
        if promising and (flags := _tried(table, options, proposal, attempt)):
            return f"Perhaps add {flags}, and check it with --dry-run."
    kind = shape_of_table(sample)
    return not_ours(kind) if kind else ""


def advice_for_nobody(reading: Reading, attempt: Attempt) -> str:
    """Return a cure for a table whose roles gave no trial.

    The menu may be 1s and 0s; people may share trial numbers; or a filler may come twice in each.
    """
    table, options = reading.source.table, reading.source.options
    if "menu" in options.columns and (said := _in_place_of(table, options, "menu", attempt)):
        return said
    nameless = "item" in reading.source.roles and "participant" not in reading.source.roles
    for name in islice(unused(reading), _MOST_TRIED) if nameless else ():
        if flags := _tried(table, options, {"participant": name}, attempt):
            return f"Perhaps add {flags}, and check it with --dry-run."
    if filler := doubled([reading]):
        return f"If '{filler}' only fills an empty place, add --empty {shell_word(filler)}."
    return "Check the roles that --columns gives, and any --keys and --where."


def what_is_wanted(found: Sequence[str], options: ReadOptions) -> str:
    """Return the cure for a header that fits no layout, where there is no better `advice`."""
    header = [column_name(name) for name in found]
    if not header:
        return "Restore it from a copy, or leave it out."
    if absent := options.absent(header):
        return f"--columns names '{absent[0]}', which is not there. {suggest(absent[0], header)}"
    if header[0] == "column_1":
        example = "--columns left=column_1,right=column_2,choice=column_3"
        return f"They have no names of their own, so give their roles, as in {example}."
    return _WANTED
