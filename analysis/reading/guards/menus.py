"""Are the menus what they seem: not mere places, and mostly kept?"""

import re
from collections import Counter
from string import ascii_lowercase

from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.guards.columns import spare_columns
from metrochoice.analysis.reading.options import flag
from metrochoice.analysis.reading.repeats import SAME_TRIAL
from metrochoice.analysis.reading.table_trials import NO_RESPONSE, Reading
from metrochoice.config.errors import listed

_LEAST_TRIALS = 5
_LARGE_SHARE = 0.25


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


def check_equals(reading: Reading) -> None:
    """Warn of trials that were lost because two numbers are equal, as two ratings may be."""
    source = reading.source
    names = [name for role in ("left", "right", "menu") for name in source.roles.get(role, ())]
    equal = [t for t in reading.dropped if all(t.menu) and len(set(t.menu)) < len(t.menu)]
    items = {item for trial in (*equal, *reading.trials) for item in trial.menu} if equal else ()
    if names and items and all(isinstance(essence(item), float) for item in items):
        source.ledger.warnings.append(
            f"{len(equal):,} trials hold one number twice, and were left out. If the numbers are "
            f"ratings, and not names, add {flag('columns', 'values', '+'.join(names))}."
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
