"""Looks, as counts of first looks, of moves, and of pairs of moves."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby, pairwise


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
