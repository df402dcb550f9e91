"""Does an unused column hold something that its owner expects to count?

Each check goes by how the cells lie. A few things leave no trace there: a catch trial is like any
other, and a weight is like a rating. Only for those is the file's own word for them taken.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import groupby

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.cell_values import DRAWN, essence, yes_or_no
from metrochoice.analysis.reading.guards import hidden_people
from metrochoice.analysis.reading.guards.columns import (
    Columns,
    counts_up,
    follows_items,
    run_count,
    spare_columns,
    trial_rows,
    unused,
    whole_numbers,
)
from metrochoice.analysis.reading.options import ReadOptions, flag
from metrochoice.analysis.reading.responses import response_columns
from metrochoice.analysis.reading.table_trials import Reading, TableTrial
from metrochoice.config.errors import listed

_TO_DROP = re.compile(
    r"pract|prac$|prac_?(proc|list|trial|block|[0-9])|training|warm.?up|tutorial|example"
    r"|demo\b|catch|filler|attention|instruct|übung|exclude|invalid|outlier"
)
_TO_KEEP = re.compile(r"(is_?)?(valid|included?|keep|usable)(_?trial)?")
_WEIGHT = re.compile(r"n|counts?|freq(uency)?|f?weights?|wins|votes")
_LEAST_ROWS = 4
_RARE, _UNLIKELY = 0.05, 1e-3


def _phase_warning(cells: Sequence[str], cure: str) -> str:
    found = listed((f"'{cell}'" for cell in dict.fromkeys(cells)), 4)
    return f"It looks like a phase ({found}), and all its rows were counted. To select, add {cure}."


def _marked(reading: Reading, name: str, cells: list[str]) -> str | None:
    """Find rows that the file itself calls practice, invalid or the like."""
    values = list(dict.fromkeys(cells))
    aside = [cell for cell in values if len(cell) < 40 and _TO_DROP.search(cell.casefold())]
    rest = [cell for cell in values if cell not in aside]
    if _TO_KEEP.fullmatch(name) and set(map(yes_or_no, values)) == {True, False}:
        cure = flag("where", name, next(filter(yes_or_no, values)))
    elif _TO_DROP.search(name):  # a column that marks such rows, or Builder's loop around them
        plain = sorted(cell for cell in values if yes_or_no(cell) is False)
        numbered = len(values) > 2 and "" not in values and counts_up(cells)
        if not plain or numbered or ("." in name and not name.endswith(".thisn")):
            return None
        cure = flag("where", name, plain[0])
    elif aside and rest and len(values) <= 10:
        drop = (flag("where", f"{name}!", cell) for cell in aside)
        cure = " ".join(drop) if len(rest) > 1 else flag("where", name, rest[0])
    else:
        return None
    return _phase_warning(cells, cure)


def _opening(reading: Reading, name: str, cells: list[str]) -> str | None:
    """Find a value that only a short run at the start of everyone's trials has."""
    sizes, first = Counter(cells), cells[0]
    if len(sizes) != 2 or "" in sizes or not _LEAST_ROWS <= sizes[first] <= len(cells) / 3:
        return None
    own = defaultdict(list)
    for trial, cell in zip(reading.trials, cells, strict=True):
        own[trial.person].append(cell)
    if any(one[0] != first or run_count(one) != 2 for one in own.values()):
        return None
    if follows_items(reading, cells):
        return None
    cure = flag("where", name, cells[-1])
    if hidden_people.names_nobody(reading):
        cure += f"; if they are two people, {flag('columns', 'participant', name)}"
    return _phase_warning(cells, cure)


def _screens(reading: Reading, name: str, cells: list[str]) -> str | None:
    """Find values that come in turn for each menu, as a choice and then a rating of it do."""
    size, menus = len(set(cells)), [trial.offer for trial in reading.trials]
    if len(cells) < _LEAST_ROWS * size or not reading.layout.one_row or counts_up(cells):
        return None
    runs = [
        tuple(cell for _, cell in run)
        for _, run in groupby(zip(menus, cells, strict=True), lambda row: row[0])
    ]
    usual, times = Counter(runs).most_common(1)[0]
    in_turn = len(usual) == len(set(usual)) == size and times >= max(_LEAST_ROWS, 0.6 * len(runs))
    by_menu = len(runs) == len(set(menus))  # a table that is merely sorted
    return _phase_warning(cells, flag("where", name, usual[0])) if in_turn and not by_menu else None


def _ties(reading: Reading, name: str, cells: list[str]) -> str | None:
    roles, called = reading.source.roles, name.removeprefix("n_").removesuffix("s") in DRAWN
    role = next(iter({"tie", "ties"} & set(reading.layout.optional) - set(roles)), None)
    found = set(map(essence, set(cells))) if role == "tie" else set()
    if role and (called or found == {0.5, 1} or found & DRAWN - {0.5}):
        return f"It looks like ties. If it is, add {flag('columns', role, name)}."
    marked = (trial for trial, cell in zip(reading.trials, cells, strict=True) if yes_or_no(cell))
    if "choice" in roles and called and any(trial.choice for trial in marked):
        return "It looks like ties, which were counted as wins. Write 'tie' as their choice."
    return None


def _is_tally(reading: Reading) -> bool:
    """A tally lists every answer once, so a menu comes several times and an answer never twice."""
    answers = set()
    for trial in reading.trials:
        answer = trial.person, trial.block, trial.offer, trial.chosen
        if answer in answers or not math.isnan(trial.time):
            return False
        answers.add(answer)
    return len(answers) >= max(_LEAST_ROWS, 1.5 * len({answer[:3] for answer in answers}))


def _count(reading: Reading, name: str, cells: list[str]) -> str | None:
    if name == "count":  # it was found to number the rows, and that has been said
        return None
    if "count" not in reading.layout.optional or "count" in reading.source.roles:
        return None
    numbers, called = whole_numbers(cells), _WEIGHT.fullmatch(name)
    if not (called or (numbers and max(numbers) > 1 and _is_tally(reading))) or counts_up(cells):
        return None
    if not numbers:
        return "It looks like weights, which cannot be used: each row was counted once."
    return (
        "It looks like a count, but each row was counted once. If it says how many times the row "
        f"happened, add {flag('columns', 'count', name)}."
    )


def _uncounted(reading: Reading) -> dict[str, str]:
    """In a table of counts, find the outcomes that the wins leave over."""
    if "ties" not in reading.layout.optional:
        return {}
    by_row: Counter[int] = Counter()
    for trial in reading.trials:
        by_row[trial.row] += trial.count or 0
    read = list(by_row.values())
    columns = {
        name: numbers
        for name, cells in unused(reading).items()
        if (numbers := whole_numbers([cells[row] for row in by_row])) and any(numbers)
    }
    if read in columns.values():
        return {}
    for name, numbers in columns.items() if "ties" not in reading.source.roles else ():
        total = [one + other for one, other in zip(read, numbers, strict=True)]
        if total in columns.values() or (len(read) > 2 and len(set(total)) == 1 < len(set(read))):
            return {
                name: "It looks like ties, as the wins add up only with it. If it is, add "
                f"{flag('columns', 'ties', name)}."
            }
    for name, numbers in columns.items():
        gaps = [total - own for total, own in zip(numbers, read, strict=True)]
        if len(read) > 2 and min(gaps) >= 0 and 2 * sum(gaps) < sum(read):
            return {
                name: f"It looks like each pair's total, which is {sum(gaps):,} more than the wins "
                "in all. If the rest were ties, give them a column 'ties'."
            }
    return {}


def _offered_rows(reading: Reading, of_items: Columns) -> dict[str, str]:
    """In long format, find a column of yes and no whose no is never chosen."""
    groups, chosen, found = trial_rows(reading.source), {trial.row for trial in reading.trials}, {}
    for name, cells in of_items.items():
        flags = {cell: yes_or_no(cell) for cell in set(cells)}
        if set(flags.values()) != {True, False} or not all(flags[cells[row]] for row in chosen):
            continue
        offered = [(sum(bool(flags[cells[row]]) for row in rows), len(rows)) for rows in groups]
        chance = math.prod(yes / size for yes, size in offered if yes > 1)
        seldom_no = 3 * sum(yes for yes, _ in offered) >= 2 * sum(size for _, size in offered)
        if chance < _UNLIKELY or seldom_no:
            keep = flag("where", name, cells[min(chosen)])
            found[name] = f"It looks like which alternatives were on offer. If it is, add {keep}."
    return found


def _offered_places(reading: Reading, spare: Columns) -> dict[str, str]:
    """Find columns of yes and no, each of which rules out one place of the menu."""
    trials, closing = reading.trials, dict[str, float]()
    if "available" in reading.source.roles or max(len(trial.menu) for trial in trials) < 3:
        return {}
    for name, cells in spare.items():
        if len(set(cells)) > 2 or set(map(yes_or_no, set(cells))) != {True, False}:
            continue
        taken = Counter(zip(map(yes_or_no, cells), map(_place, trials), strict=True))
        closed = [place for yes, place in taken if yes and not taken[False, place]]
        if len(closed) == 1 < sum(not yes for yes, _ in taken):
            shown = Counter(
                yes_or_no(cell)
                for trial, cell in zip(trials, cells, strict=True)
                if closed[0] in (trial.places or range(len(trial.menu)))
            )
            wins = range(taken[True, closed[0]])
            chance = math.prod((shown[True] - k) / (shown.total() - k) for k in wins)
            closing |= {name: chance} if chance < _RARE else {}
    if math.prod(closing.values()) > _UNLIKELY:
        return {}
    return {
        listed(closing): "Where it says no, one alternative is never chosen. If it says which "
        "were on offer, add --columns available=A+B+C, with a column for each alternative."
    }


def _place(trial: TableTrial) -> int | None:
    return trial.places[trial.chosen or 0] if trial.places else trial.chosen


def check(reading: Reading, readings: Sequence[Reading]) -> None:
    """Warn of each unused column that looks like a phase, ties, a count, an offer or people."""
    source = reading.source
    spare, of_items = spare_columns(reading)
    selected = {one.column for one in source.options.where}
    found = _uncounted(reading) | _offered_rows(reading, of_items) | _offered_places(reading, spare)
    for name, cells in spare.items():
        checks = *(_marked, _opening, _screens) * (name not in selected), _ties, _count
        if guess := next(filter(None, (one(reading, name, cells) for one in checks)), None):
            found.setdefault(name, guess)
    rest = {name: cells for name, cells in spare.items() if name not in found}
    if people := hidden_people.check(reading, rest, readings):
        found |= people  # this names the cause of any trial numbers that are used again
        said = source.ledger.warnings
        said[:] = [one for one in said if not one.startswith("trial numbers are used more")]
    source.ledger.warnings += [f"this column was not used: {n}. {why}" for n, why in found.items()]
    for name in (name for name in source.roles.get("block", ()) if name not in selected):
        cells = [source.table.text(name)[trial.row] for trial in reading.trials]
        if guess := _marked(reading, name, cells):
            source.ledger.warnings.append(f"the column '{name}' was used as the block. {guess}")


def note_unused(readings: Sequence[Reading], options: ReadOptions, ledger: Ledger) -> None:
    """Name the other columns that were passed over. Builder's and jsPsych's files have too many."""
    filtered = {one.column for one in options.where}
    names = dict.fromkeys(
        name
        for reading in readings
        if not (options.keys and response_columns(list(reading.source.table.columns)))
        for columns in spare_columns(reading)
        for name, cells in columns.items()
        if not (name in filtered or counts_up(cells))
        and not any(
            f": {name}. " in said or f"'{name}'" in said for said in reading.source.ledger.warnings
        )
    )
    ledger.unused = list(names)
    ledger.notes += _unused_note(ledger.unused)


def _unused_note(names: Sequence[str]) -> list[str]:
    return [
        f"These columns were not used: {listed(names, 8)}. Rows count alike whatever they "
        "hold: select by one with --where, or make it a condition with --columns block=NAME. "
        "Those that describe the alternatives can be `values` or `attribute.NAME`."
    ] * bool(names)


def note_as_used(names: Collection[str], ledger: Ledger) -> None:
    """Take columns out of the note on unused ones, as something else has now read them."""
    old, ledger.unused = _unused_note(ledger.unused), [n for n in ledger.unused if n not in names]
    ledger.notes[:] = [note for note in ledger.notes if note not in old]
    ledger.notes += _unused_note(ledger.unused)
