"""What programs put in the places that a short menu leaves free."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from metrochoice.analysis.reading.table_trials import TableSource, TableTrial

BLANKS = frozenset(
    {"", "NA", "NaN", "nan", "null", "NULL", "N/A", "n/a", "#N/A", ".", "<NA>", "#NULL!"}
)
"""Never an alternative in a menu's columns. An option may well be called "none"."""

_FILLER = re.compile(
    r"(0|-1|-9+|99+)(\.0+)?|[-–—_?]+|na|none|undefined|(blank|empty)(\.[a-z]+)?", re.IGNORECASE
)


def fillers(menus: Collection[Sequence[str]]) -> set[str]:
    """Return the names, such as 0 or -99, that only ever bring menus up to one length."""
    names = {item for menu in menus for item in menu}
    if len(set(map(len, menus))) > 1 or names & BLANKS:
        return set()
    numbers = {int(name) for name in names if name.isdecimal() and len(name) < 9}

    def pads(name: str) -> bool:
        if name.isdecimal() and any(int(name[:9]) / 2 < n < int(name[:9]) for n in numbers):
            return False  # 99 may be the last of a hundred alternatives
        ends = [menu[menu.index(name) :] for menu in menus if name in menu]
        width = len(next(iter(menus)))
        at_end = all(len(end) < width - 1 and set(end) == {name} for end in ends)
        return at_end and (len(ends) < len(menus) or max(map(len, ends)) > 1)

    return set(filter(pads, filter(_FILLER.fullmatch, names)))


def say_padded(source: TableSource, names: Iterable[str]) -> None:
    """Warn that some names were not taken as alternatives."""
    source.ledger.warnings += [
        f"'{name}' only fills the end of some menus, and was taken as an empty place. If it is an "
        "alternative, give it another name."
        for name in sorted(names)
    ]


def without_padding(source: TableSource, trials: Sequence[TableTrial]) -> Iterator[TableTrial]:
    """Yield answered trials, less any filler that nobody chose."""
    found = fillers({trial.menu for trial in trials if not trial.fault})
    found -= {trial.choice for trial in trials if found}
    say_padded(source, found)
    for trial in trials:
        if not trial.fault and trial.menu[-1] in found:
            trial.keep([item not in found for item in trial.menu])
        yield trial
