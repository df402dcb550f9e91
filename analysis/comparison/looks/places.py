"""Where the places of a menu are on the screen."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metrochoice.analysis.reading.side_tables import (
    PLACE,
    SIZE,
    column_for,
    filled,
    menu_sizes,
    read_side_table,
)
from metrochoice.config.errors import error_in
from metrochoice.config.files.frames import GivenFrame
from metrochoice.model.arrays import Floats

ANY_SIZE = 0


@dataclass(frozen=True, eq=False)
class Places:
    """By size of menu, the places' numbers in rising order, and their centres, of shape (n, 2)."""

    path: Path
    numbers: dict[int, list[float]]
    centres: dict[int, Floats]

    def key(self, size: int) -> int:
        """Return the key of the layout for menus with so many places."""
        key = size if size in self.numbers else ANY_SIZE
        if len(self.numbers.get(key, ())) < size:
            cure = "Add a row for each place of that size."
            raise error_in(self.path, f"it lacks the places of a menu of {size}. {cure}")
        return key

    def points(self, places: Sequence[int]) -> Floats:
        """Return the centres of some places, counted from 0."""
        return self.centres[self.key(max(places) + 1)][list(places)]


def read_places(source: Path | GivenFrame, encoding: str | None) -> Places:
    """Read a row for each place, with `x` and perhaps `y` and the menu's `size`."""
    table = read_side_table(source, {"place": PLACE, "x": ("x",)}, "places", encoding)
    size, nothing = column_for(table, SIZE), [0.0] * len(table.lines)
    rows = zip(
        menu_sizes(table, size) if size else [ANY_SIZE] * len(nothing),
        filled(table, column_for(table, PLACE)),
        filled(table, "x"),
        filled(table, "y") if "y" in table.columns else nothing,
        strict=True,
    )
    found: dict[int, dict[float, tuple[float, float]]] = defaultdict(dict)
    for row, (count, place, x, y) in enumerate(rows):
        if place in (own := found[count]) or (x, y) in own.values():
            cure = "Give each one row, or add a column 'size' if layouts differ by size of menu."
            raise table.error(row, f"place {place:g}, or its centre, is given twice. {cure}")
        own[place] = x, y
    for count, own in found.items():
        if count != ANY_SIZE and len(own) != count:
            raise error_in(table.path, f"size {count} has {len(own)} places. Give a row for each.")
    return Places(
        table.path,
        {count: sorted(own) for count, own in found.items()},
        {count: np.array([own[place] for place in sorted(own)]) for count, own in found.items()},
    )
