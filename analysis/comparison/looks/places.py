"""Where the places of a menu are on the screen."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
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
from metrochoice.config.files.tables import Table
from metrochoice.model.arrays import Floats

ANY_SIZE = 0
_EDGES = ("left", "top", "right", "bottom")


@dataclass(frozen=True, eq=False)
class Places:
    """By size of menu, the places' numbers in rising order, and their centres, of shape (n, 2).

    Any `rectangles` are of shape (2, n, 2): the corners with the least x and y, and the greatest.
    """

    path: Path
    numbers: dict[int, list[float]]
    centres: dict[int, Floats]
    rectangles: dict[int, Floats] = field(default_factory=dict)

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


def _geometry(table: Table) -> tuple[Floats, Floats | None]:
    """Return each row's centre, and its half width and height if it has a rectangle."""

    def numbers(*names: str) -> Floats:
        return np.transpose([filled(table, name) for name in names])

    if table.columns.keys() >= set(_EDGES):
        one, other = numbers(*_EDGES[:2]), numbers(*_EDGES[2:])
        return (one + other) / 2, np.abs(other - one) / 2
    if "x" not in table.columns:
        raise error_in(table.path, "give each place its x, or all of left, right, top and bottom.")
    centres = numbers("x", "y") if "y" in table.columns else numbers("x") * [1, 0]
    sized = table.columns.keys() >= {"y", "width", "height"}
    return centres, np.abs(numbers("width", "height")) / 2 if sized else None


def read_places(source: Path | GivenFrame, encoding: str | None) -> Places:
    """Read a row for each place, with its centre or its rectangle, and any menu's `size`."""
    table = read_side_table(source, {"place": PLACE, "x": ("x", "left")}, "places", encoding)
    size, (centres, halves) = column_for(table, SIZE), _geometry(table)
    sizes = menu_sizes(table, size) if size else [ANY_SIZE] * len(centres)
    found: dict[int, dict[float, int]] = defaultdict(dict)
    for row, place in enumerate(filled(table, column_for(table, PLACE))):
        own = found[sizes[row]]
        if place in own or (centres[list(own.values())] == centres[row]).all(axis=1).any():
            cure = "Give each one row, or add a column 'size' if layouts differ by size of menu."
            raise table.error(row, f"place {place:g}, or its centre, is given twice. {cure}")
        own[place] = row
    for count, own in found.items():
        if count != ANY_SIZE and len(own) != count:
            raise error_in(table.path, f"size {count} has {len(own)} places. Give a row for each.")
    rows = {count: [own[place] for place in sorted(own)] for count, own in found.items()}
    corners = None if halves is None else np.array([centres - halves, centres + halves])
    return Places(
        table.path,
        {count: sorted(own) for count, own in found.items()},
        {count: centres[own] for count, own in rows.items()},
        {} if corners is None else {count: corners[:, own] for count, own in rows.items()},
    )
