"""Does an unused column hold something that its owner expects to count?"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.cell_values import DRAWN, essence, yes_or_no
from metrochoice.analysis.reading.guards.columns import COUNTER, spare_columns
from metrochoice.analysis.reading.options import ReadOptions, flag
from metrochoice.analysis.reading.table_trials import Reading
from metrochoice.config.errors import listed

_PERSON = re.compile(
    r".*(subj|particip|respondent|worker|judge|rater|observer|prolific_?p?id|sona|mturk).*"
    r"|.*(sujet|soggett|proband|teilnehmer|versuchsperson|proefpersoon).*|vpn"
    r"|resp(onse)?[_.]?(id|no|nr)"
    r"|(.*[_.])?(ss|sn|sid|uid|pid|user|person|initials|child|animal|monkey)([_.]?(id|no|nr))?"
)
_NOT_A_PERSON = re.compile(
    r"subjective|judge?ment|choice|response(?![_.]?(id|no|nr)$)|value|rating|conf|(_|\b)rt\b"
)
_IDENTIFIER = re.compile(r"(.*[_.])?(id|code|name|who|file|filename)|.*code")
_PHASE = re.compile(
    r"(.*[_.])?(phase|stage|screen|task|part|section|event|(trial|block)_?(type|kind|part))"
    r"|display|procedure|zone_type|screen_name"
)
_ASIDE = re.compile(
    r"pract|prac$|prac_?(proc|list|trial|block|[0-9])|train(ing)?\b|warm.?up|tutorial|example|demo\b|catch|filler|attention|instruct"
    r"|übung|exclude|invalid|outlier"
)
_KEPT = re.compile(r"(is_?)?(valid|included?|keep|usable)(_?trial)?")
_WANTED = re.compile(r"main|test|choice|experiment|exp\b|real|decision")
_COUNT = re.compile(
    r"n|num|counts?|cnt|freq|frequency|weights?|wt|fweight|times|tally|votes|total|anzahl"
    r"|(n_?)?(wins|games|repeats|repetitions|reps|responses|occurrences)|n_?resp"
    r"|(n|num|number)_?(of_)?(times|trials|obs|choices|chosen|votes|people|subjects|wins|cases)"
)
_TIES = re.compile(r"(n_?)?(tied?|ties|draws?|drawn)")
_AVAILABLE = re.compile(r"av|avail|available|availability|offered|shown")
_MEASURE = re.compile(
    r".*(conf|rating|correct|acc|side|pos|jitter|iti|isi|fix|dur|time|key|resp|reward|feedback"
    r"|value|cond|rep|session|run|block|trial|order|categor|diffic|size|level|\.).*"
)
_RAW = re.compile(r"trial_type|.*\.keys")
_LEAST_ROWS = 4

Guess = Callable[[Reading, str, list[str]], str | None]
"""Given a column's name and its cell for each trial, says what it looks like and what to do."""


def _follows_items(reading: Reading, cells: list[str]) -> bool:
    """Say whether the alternatives and the choice fix a column, as they fix the difficulty."""
    for place in (0, -1):  # as a price or a picture follows one item
        items = [trial.menu[place] for trial in reading.trials]
        if len(set(zip(items, cells, strict=True))) == len(set(items)) <= len(items) / 3:
            return True
    answers = [(trial.menu, trial.choice) for trial in reading.trials]
    return len(set(zip(answers, cells, strict=True))) == len(set(answers)) < len(answers) / 2


def _people(reading: Reading, name: str, cells: list[str]) -> str | None:
    sizes, trials = Counter(cells), reading.trials
    people = [trial.person for trial in trials]
    if reading.source.options.pool or len(set(zip(people, cells, strict=True))) == len(set(people)):
        return None
    likely = bool(_PERSON.fullmatch(name)) and not _NOT_A_PERSON.search(name)
    if not likely and len(set(people)) == 1 and len(cells) >= _LEAST_ROWS * len(sizes):
        if COUNTER.fullmatch(name) or "" in sizes:
            return None
        in_runs = sum(1 for _ in groupby(cells)) == len(sizes)
        even = min(sizes.values()) >= (0.5 if len(sizes) > 2 else 1) * max(sizes.values())
        unnamed = "participant" not in reading.source.roles and not _MEASURE.fullmatch(name)
        likely = (bool(_IDENTIFIER.fullmatch(name)) and (unnamed or in_runs)) or (
            unnamed and (in_runs or even)
        )
        likely = likely and not _follows_items(reading, cells)
    if not likely:
        return None
    return (
        f"It looks like people ({listed(sizes, 4)}), who were pooled as one. If it is, add "
        f"{flag('columns', 'participant', name)}; if it is a condition, "
        f"{flag('columns', 'block', name)}."
    )


def _phase(reading: Reading, name: str, cells: list[str]) -> str | None:
    sizes = Counter(cells)
    aside = [cell for cell in sizes if len(cell) < 40 and _ASIDE.search(cell.casefold())]
    if _KEPT.fullmatch(name) and set(map(yes_or_no, sizes)) == {True, False}:
        cure = flag("where", name, next(filter(yes_or_no, sizes)))
    elif _ASIDE.search(name):  # a column that marks such rows, or Builder's loop around them
        plain = [cell for cell in sizes if yes_or_no(cell) is False]
        loop = COUNTER.fullmatch(name)
        if not plain or (loop and "" not in sizes) or ("." in name and not name.endswith(".thisn")):
            return None
        cure = flag("where", name, "" if loop else plain[0])
    elif (aside or _PHASE.fullmatch(name)) and len(sizes) <= 10 and len(aside) < len(sizes):
        rest = [cell for cell in sizes if cell not in aside]
        best = max(rest, key=lambda cell: (bool(_WANTED.search(cell.casefold())), sizes[cell]))
        drop = (flag("where", f"{name}!", cell) for cell in aside)
        cure = " ".join(drop) if aside and len(rest) > 1 else flag("where", name, best)
    else:
        return None
    if any(one.column == name for one in reading.source.options.where):
        return None
    found = listed((f"'{cell}'" for cell in sizes), 4)
    return f"It looks like a phase ({found}), and all its rows were counted. To select, add {cure}."


def _is_tally(reading: Reading) -> bool:
    """A tally lists every answer once, so a menu comes several times and an answer never twice."""
    answers = set()
    for trial in reading.trials:
        if (answer := (trial.person, trial.block, trial.menu, trial.chosen)) in answers:
            return False
        answers.add(answer)
    return len(answers) >= max(_LEAST_ROWS, 1.5 * len({answer[:3] for answer in answers}))


def _ties(reading: Reading, name: str, cells: list[str]) -> str | None:
    roles, found = reading.source.roles, set(map(essence, set(cells)))
    role = next(iter({"tie", "ties"} & set(reading.layout.optional) - set(roles)), None)
    results = role == "tie" and (found == {0.5, 1} or bool(found & DRAWN - {0.5}))
    if role and (results or _TIES.fullmatch(name)):
        return f"It looks like ties. If it is, add {flag('columns', role, name)}."
    marked = (trial for trial, cell in zip(reading.trials, cells, strict=True) if yes_or_no(cell))
    if "choice" in roles and _TIES.fullmatch(name) and any(trial.choice for trial in marked):
        return "It looks like ties, which were counted as wins. Write 'tie' as their choice."
    return None


def _count(reading: Reading, name: str, cells: list[str]) -> str | None:
    numbers = [essence(cell) for cell in set(cells) - {""}]
    whole = all(isinstance(n, float) and n >= 0 and n.is_integer() for n in numbers)
    optional = reading.layout.optional
    if name == "count":  # it was found to number the rows, and that has been said
        return None
    if "count" not in optional or "count" in reading.source.roles or COUNTER.fullmatch(name):
        return None
    if not (
        _COUNT.fullmatch(name) or (whole and not _MEASURE.fullmatch(name) and _is_tally(reading))
    ):
        return None
    if not whole:
        return "It looks like weights, which cannot be used: each row was counted once."
    return (
        "It looks like a count, but each row was counted once. If it says how many times the row "
        f"happened, add {flag('columns', 'count', name)}."
    )


_GUESSES: tuple[Guess, ...] = (_phase, _ties, _count, _people)


def _warning(name: str, guess: str) -> str:
    return f"this column was not used: {name}. {guess}"


def check(reading: Reading) -> None:
    """Warn of each unused column that looks like a phase, a count or people."""
    source = reading.source
    for name, cells in spare_columns(reading).items():
        if guess := next(filter(None, (one(reading, name, cells) for one in _GUESSES)), None):
            source.ledger.warnings.append(_warning(name, guess))
    for name in source.roles.get("block", ()):
        cells = [source.table.text(name)[trial.row] for trial in reading.trials]
        if any(_ASIDE.search(c.casefold()) for c in set(cells)) and (
            guess := _phase(reading, name, cells)
        ):
            source.ledger.warnings.append(f"the column '{name}' was used as the block. {guess}")
    for name in filter(_AVAILABLE.fullmatch, source.table.columns):
        flags = {cell: yes_or_no(cell) for cell in source.table.columns[name]}
        if set(flags.values()) == {True, False}:
            keep = flag("where", name, next(cell for cell in flags if flags[cell]))
            guess = f"It looks like which alternatives were on offer. If it is, add {keep}."
            source.ledger.warnings.append(_warning(name, guess))


def note_unused(readings: Sequence[Reading], options: ReadOptions, ledger: Ledger) -> None:
    """Name the other columns that were passed over. Builder's and jsPsych's files have too many."""
    filtered = {one.column for one in options.where}
    names = dict.fromkeys(
        name
        for reading in readings
        if not (options.keys and any(map(_RAW.fullmatch, reading.source.table.columns)))
        for name in spare_columns(reading)
        if not (COUNTER.fullmatch(name) or name in filtered)
        and not any(
            f": {name}. " in said or f"'{name}'" in said for said in reading.source.ledger.warnings
        )
    )
    if names:
        ledger.notes.append(
            f"These columns were not used: {listed(names, 8)}. Rows count alike whatever they "
            "hold: select by one with --where, or make it a condition with --columns block=NAME."
        )
