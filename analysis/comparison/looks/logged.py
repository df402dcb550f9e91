"""The looks in our own logs: an eye tracker's, or the reveals of covered menus."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from metrochoice.analysis.comparison.looks.counts import Counts
from metrochoice.analysis.comparison.looks.evidence import Looks, weigh_looks
from metrochoice.analysis.comparison.looks.places import Places
from metrochoice.analysis.data import Ledger, Person
from metrochoice.config.menu_layouts import Point

Layouts = dict[int, tuple[Point, ...]]
"""The centres of the places, by size of menu."""


def logged_looks(people: Sequence[Person], ledger: Ledger) -> tuple[Looks | None, Layouts]:
    """Return what any looks show, and for which layouts: the most used one of each size."""
    routes = [
        (person.id, centres, route.places)
        for person in people
        for route in person.records.routes
        if route.places and (centres := person.records.centres.get((route.block, route.size)))
    ]
    layouts: Layouts = {}
    for centres, _ in Counter(centres for _, centres, _ in routes).most_common():
        if layouts.setdefault(len(centres), centres) != centres:
            ledger.warnings.append(
                f"Menus of {len(centres)} were looked at in several layouts, and the looks are "
                "those of the most used. For another, add --where block=NAME."
            )
    counts: dict[tuple[str, int], Counts] = defaultdict(Counts)
    for name, centres, looked_at in routes:
        if layouts[len(centres)] == centres:
            counts[name, len(centres)].add(looked_at)
    if not any(own.moves for own in counts.values()):
        return None, {}
    numbers = {size: list(map(float, range(size))) for size in layouts}
    places = Places(Path(), numbers, {size: np.array(own) for size, own in layouts.items()})
    return weigh_looks(counts, places), layouts
