"""Are the menus what they seem: with no filler among them, not mere places, and mostly kept?"""

import re
from collections import Counter
from itertools import chain
from string import ascii_lowercase

from metrochoice.analysis.reading.guards.columns import spare_columns
from metrochoice.analysis.reading.options import shell_word
from metrochoice.analysis.reading.repeats import SAME_TRIAL
from metrochoice.analysis.reading.table_trials import NO_RESPONSE, Reading
from metrochoice.config.errors import listed

_LEAST_TRIALS = 5
_LARGE_SHARE = 0.25
_RARE, _UNLIKELY = 0.1, 0.01
_MARGIN = 2  # the worst alternative may well be chosen half as often as the next


def doubled(reading: Reading) -> str | None:
    """Return the one name that menus hold twice, if it is never chosen."""
    names = {
        item
        for trial in reading.dropped
        if len(trial.menu) > 2
        for item, times in Counter(trial.menu).items()
        if item and times > 1
    }
    return min(names) if len(names) == 1 and names - {t.choice for t in reading.trials} else None


def _never_chosen(reading: Reading) -> tuple[str | None, bool]:
    """Return what could be bringing all menus to one length, and whether that is likely.

    A bad alternative is never chosen either. But it is offered no more often than the others, it
    does not keep to the last place, and the next worst is seldom chosen too.
    """
    menus = [trial.menu for trial in reading.trials]
    if len(set(map(len, menus))) > 1 or (size := len(menus[0])) < 3 or reading.trials[0].unnamed:
        return None, False
    won = Counter(trial.choice for trial in reading.trials)
    met, last = Counter(chain.from_iterable(menus)), Counter(menu[-1] for menu in menus)
    name = max((item for item in met if not won[item]), key=met.__getitem__, default=None)
    if name is None or (by_chance := (1 - 1 / size) ** met[name]) > _RARE:
        return None, False
    others = [item for item in met if item != name]
    lead = met[name] / max(met[item] for item in others)
    at_end = last[name] == met[name] < len(menus) and size < len(others)
    shunned = any(
        10 * won[item] * size < met[item] and (1 - 1 / size) ** met[item] < _UNLIKELY
        for item in others
    )
    if shunned and not (at_end or lead > 1.2):
        return None, False
    next_worst = min(won[item] / met[item] for item in others)
    commonest = lead > 1 and by_chance < _UNLIKELY
    return name, commonest or at_end or (1 - next_worst / _MARGIN) ** met[name] < _UNLIKELY


def check_fillers(reading: Reading) -> None:
    """Warn of an alternative that may stand for an empty place. A doubtful one gets a note."""
    ledger, twice = reading.source.ledger, doubled(reading)
    name, likely = (twice, True) if twice else _never_chosen(reading)
    if name:
        (ledger.warnings if likely else ledger.notes).append(
            f"'{name}' was taken as an alternative, but it is never chosen. If it only fills an "
            f"empty place, add --empty {shell_word(name)}."
        )


def check_places(reading: Reading) -> None:
    """Warn if every menu is 1, 2, 3, and nothing says what was in those places."""
    source, trials = reading.source, reading.trials
    described = trials[0].attributes or trials[0].values or trials[0].unnamed
    named = {"item", "menu", "pair", "left"} & set(source.roles)
    if described or not named or len(trials) < _LEAST_TRIALS:
        return
    long = "item" in source.roles
    menus = {tuple(sorted(t.menu, key=lambda i: (len(i), i))) if long else t.menu for t in trials}
    longest = max(menus, key=len)
    if any(menu != longest[: len(menu)] for menu in menus):
        return
    longest = tuple(name.removesuffix(".0") for name in longest)
    stem, attributes = re.sub("[0-9]+$", "", longest[0]), list(spare_columns(reading)[1])
    counted = (tuple(f"{stem}{first + k}" for k in range(len(longest))) for first in (0, 1))
    lettered = "".join(longest).casefold() in (ascii_lowercase[: len(longest)], "leftright")
    if longest in counted or (lettered and attributes):
        cure = "a column of names the role 'item'" if long else "their columns the role 'menu'"
        columns = "COLUMN" if long else "A+B+C"
        found = f" These differ within trials: {listed(attributes, 6)}." * bool(attributes)
        source.ledger.warnings.append(
            f"every menu is {listed(longest, 4)}, which look like places, and were ranked as "
            f"alternatives. If what was in them changed, give {cure}, or describe it with "
            f"--columns attribute.NAME={columns}.{found}"
        )


def check_dropped(reading: Reading) -> None:
    """Warn if a large share of the trials could not be used.

    Rows with no alternatives are no trials, and nor are the other screens of a trial that was kept.
    """
    kept = {trial.row: trial.menu for trial in reading.trials}
    lost: Counter[str | None] = Counter()
    for trial in reading.dropped:
        screen = trial.fault == NO_RESPONSE and any(
            kept.get(trial.row + step) == trial.menu for step in (-3, -2, -1, 1, 2, 3)
        )
        if any(trial.menu) and trial.fault != SAME_TRIAL and not screen:
            lost[trial.fault] += 1
    total = lost.total() + len(kept)
    if lost.total() >= _LEAST_TRIALS and lost.total() > _LARGE_SHARE * total:
        why = lost.most_common(1)[0][0]
        row = next(t.row for t in reading.dropped if t.fault == why and any(t.menu))
        reading.source.ledger.warnings.append(
            f"{lost.total():,} of {total:,} trials were left out, most often for this reason: "
            f"{why} (first at {reading.source.table.place(row)}). If that is not expected, "
            "check the roles of the columns with --dry-run."
        )
