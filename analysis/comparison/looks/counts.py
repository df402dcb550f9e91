"""A table of looks, as counts of first looks, of moves, and of pairs of moves."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from pathlib import Path

from metrochoice.analysis.comparison.looks.places import ANY_SIZE, Places
from metrochoice.analysis.reading.participants import names_of_people
from metrochoice.analysis.reading.side_tables import (
    PLACE,
    SIZE,
    column_for,
    filled,
    menu_sizes,
    read_side_table,
)
from metrochoice.config.errors import error_in, listed
from metrochoice.config.files.frames import GivenFrame
from metrochoice.config.files.tables import Table

_ONSET = ("onset", "start", "time")
_PARTS = ("session", "block", "run", "trial")

Trial = tuple[str, int, tuple[str, ...]]
"""A person, a size of menu, and the cells that name one of their trials."""


@dataclass
class Counts:
    """One person's looks at one layout. Places count from 0, and tuples are in order of time."""

    first: Counter[int] = field(default_factory=Counter)
    moves: Counter[tuple[int, int]] = field(default_factory=Counter)
    runs: Counter[tuple[int, int, int]] = field(default_factory=Counter)

    def add(self, places: Iterable[int]) -> None:
        """Count one trial's looks. Looks in a row at one place are one look."""
        route = [place for place, _ in groupby(places)]
        self.first[route[0]] += 1
        self.moves.update(pairwise(route))
        self.runs.update(zip(route, route[1:], route[2:], strict=False))


def _trials(table: Table, sizes: Sequence[int]) -> list[Trial]:
    """Return each row's trial. Excel's merged cells leave all rows but the first without one."""
    named = [name for kind in names_of_people(table.columns) for name in kind]
    person = column_for(table, ["participant", *named])
    for name in (person, *_PARTS):
        if "" in (cells := table.text(name)) and (any(cells) or name == "trial"):
            raise table.error(cells.index(""), f"'{name}' is empty. Fill in every row.")
    parts = zip(*map(table.text, _PARTS), strict=True)
    return list(zip(table.text(person), sizes, parts, strict=True))


def _check_order(table: Table, keys: Sequence[Trial], onset: str, times: Sequence[float]) -> None:
    """Refuse looks that may belong to two trials, or that `onset` may put in a false order.

    A table in no order at all, where few rows follow one of their own trial, goes by its onsets.
    """
    starts = [row for row, key in enumerate(keys) if not row or key != keys[row - 1]]
    if onset and 2 * len(starts) > len(keys):
        return
    seen: set[Trial] = set()
    for row in starts:
        if keys[row] in seen:
            raise table.error(
                row,
                f"trial {keys[row][2][-1]} comes again here. If it is another trial, name the "
                "column that tells them apart 'participant', 'session', 'block' or 'run'. If not, "
                "sort the rows so that each trial's are together.",
            )
        seen.add(keys[row])
    for row in range(1, len(keys)) if onset == "time" else ():
        if keys[row] == keys[row - 1] and times[row] < times[row - 1]:
            cure = "Rename it 'onset' if it says when a look began, or else 'duration'."
            raise table.error(row, f"'time' falls within a trial. {cure}")


def read_looks(
    source: Path | GivenFrame, places: Places, encoding: str | None
) -> dict[tuple[str, int], Counts]:
    """Return the counts by person and layout.

    A trial's looks are in the order of their onsets, or else of the rows. A look with no place,
    such as one between the alternatives, is passed over.
    """
    table = read_side_table(source, {"trial": ("trial",), "place": PLACE}, "looks", encoding)
    size, onset = column_for(table, SIZE), column_for(table, _ONSET)
    if not size and len(places.numbers) > 1:
        raise error_in(
            table.path, f"{places.path} has several sizes of menu. Add a column 'size' here."
        )
    looked = table.numbers(column_for(table, PLACE))
    table = table.take([row for row, place in enumerate(looked) if place is not None])
    count = len(table.lines)
    sizes = menu_sizes(table, size) if size else [next(iter(places.numbers))] * count
    times = filled(table, onset) if onset else range(count)
    numbers = {}
    for own in set(sizes):
        known = places.numbers[places.key(own)]
        numbers[own] = {n: k for k, n in enumerate(known if own == ANY_SIZE else known[:own])}
    keys = _trials(table, [len(numbers[own]) for own in sizes])
    _check_order(table, keys, onset, times)
    trials: dict[Trial, list[tuple[float, int]]] = defaultdict(list)
    for row, place in enumerate(place for place in looked if place is not None):
        if place not in (own_places := numbers[sizes[row]]):
            among = listed(f"{number:g}" for number in own_places)
            cure = "Number the places alike in both tables, or leave the cell empty."
            raise table.error(
                row,
                f"place {place:g} is not in {places.path} ({among}). {cure}",
                column_for(table, PLACE),
            )
        trials[keys[row]].append((times[row], own_places[place]))
    found: dict[tuple[str, int], Counts] = defaultdict(Counts)
    for (person, width, _), looks in trials.items():
        found[person, width].add(place for _, place in sorted(looks, key=lambda look: look[0]))
    if not any(counts.moves for counts in found.values()):
        cure = "Check that there is a row for each look, and that 'trial' numbers the trials."
        raise error_in(table.path, f"no trial has looks at two places. {cure}")
    return dict(found)
