"""What is known beside the choices: the alternatives' attributes, and the places on screen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from metrochoice.analysis.comparison.looks.metropolis_looks import FIRST_LOOK
from metrochoice.analysis.comparison.looks.places import Places
from metrochoice.analysis.data import Person
from metrochoice.analysis.reading.side_tables import read_side_table
from metrochoice.config.errors import InputError, error_in, listed, suggest
from metrochoice.config.files.frames import GivenFrame
from metrochoice.config.files.tables import Table, column_name
from metrochoice.config.menu_layouts import Point
from metrochoice.model.arrays import Matrix, Vector, off_diagonal
from metrochoice.model.exploration import euclidean_distances

PULLS = ("first", "last", "order", "centre")
_SAME = 1e-3  # logged places are rounded

Centres = tuple[Point, ...]


def read_items(source: Path | GivenFrame, encoding: str | None) -> Table:
    """Read a table with a row for each alternative."""
    table = read_side_table(source, {"id": ("id",)}, "alternatives", encoding)
    seen: set[str] = set()
    for row, name in enumerate(table.text("id")):
        if not name:
            raise table.error(row, "'id' is empty. Name the alternative, or remove the row.")
        if name in seen:
            raise table.error(row, f"the id '{name}' is used twice. Give each one row.")
        seen.add(name)
    return table


def _unequal(distances: Matrix) -> Matrix | None:
    apart = distances[off_diagonal(len(distances))]
    return distances if np.ptp(apart) > _SAME * apart.max() else None


def trial_distances(points: Matrix) -> Matrix | None:
    """Return one trial's distances, if they differ. Equals are as near as the nearest others."""
    found = euclidean_distances(points)
    if not found.any():
        return None
    return _unequal(np.maximum(found, found[found > 0].min()) * off_diagonal(len(found)))


@dataclass(frozen=True, eq=False)
class SideInformation:
    """`distance` names the attributes over which alternatives are apart, in place of `places`.

    `pulls` are among `PULLS`. `first_looks` gives, by size of menu, where first looks fall,
    and `looked_at` the layouts for which that holds, if the looks come from logs. With `logged`,
    alternatives are as far apart as a log's places. `varying` are the attributes that tables
    give in each trial.
    """

    items: Table | None = None
    places: Places | None = None
    distance: Sequence[str] = ()
    pulls: Sequence[str] = ()
    first_looks: Mapping[int, Vector] = field(default_factory=dict)
    looked_at: Mapping[int, Centres] = field(default_factory=dict)
    logged: bool = False
    varying: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in self.pulls:
            if name not in PULLS:
                raise InputError(f"--pull: there is no '{name}'. {suggest(name, PULLS)}")

    def column(self, name: str, person: Person, flag: str) -> Mapping[str, float | None]:
        """Return an attribute that belongs to the alternatives, by their ids."""
        if self.items is not None and name in self.items.columns:
            return dict(zip(self.items.text("id"), self.items.numbers(name), strict=True))
        if name in person.attributes:
            return person.attributes[name]
        known = [*(self.items.columns if self.items else ()), *person.attributes, *self.varying]
        cure = (
            "Give a table with a column 'id' and one for each attribute, with --items FILE; or "
            f"name its columns in the table of choices, with --columns attribute.{name}=a+b+c."
        )
        cure = suggest(name, (other for other in known if other != "id")) if known else cure
        raise InputError(f"{flag}: the alternatives have no numeric attribute '{name}'. {cure}")

    def attributes(
        self, names: Sequence[str], ids: Sequence[str], person: Person, flag: str
    ) -> Matrix:
        """Return some attributes of some alternatives, of shape (ids, names)."""
        columns = [self.column(column_name(name), person, flag) for name in names]
        for name, column in zip(names, columns, strict=True):
            if missing := [item for item in ids if column.get(item) is None]:
                fault = f"there is no '{name}' for {listed(missing, 5)}. Give a number for each."
                raise error_in(self.items.path if self.items else flag, fault)
        return np.array([[column[item] for column in columns] for item in ids], dtype=float)

    def distances(self, key: Sequence[int], person: Person, centres: Centres = ()) -> Matrix | None:
        """Return the distances among some alternatives, or some places, if they are not all one."""
        if self.distance:
            ids = [person.ids[item] for item in key]
            found = euclidean_distances(self.attributes(self.distance, ids, person, "--distance"))
            for one, other in np.argwhere((found == 0) & off_diagonal(len(key)))[:1]:
                raise InputError(
                    f"--distance: '{ids[one]}' and '{ids[other]}' are at distance 0. Add an "
                    "attribute that tells them apart."
                )
        elif self.places is not None:
            found = euclidean_distances(self.places.points(key))
        elif self.logged and centres:
            found = euclidean_distances(np.array(centres))
        else:
            return None
        return _unequal(found)

    def any_varies(self, names: Sequence[str]) -> bool:
        """Say whether any of some attributes is given in each trial."""
        return any(column_name(name) in self.varying for name in names)

    def cues(self, places: tuple[int, ...], centres: Centres = ()) -> dict[str, Vector]:
        """Return how far each of a menu's places, which are in order, stands out in each way."""
        found: dict[str, Vector] = {}
        order = np.linspace(1, 0, len(places))
        for name in self.pulls:
            if name == "centre":
                known = np.array(centres or [(place, 0) for place in places])
                points = self.places.points(places) if self.places else known
                away = np.linalg.norm(points - points.mean(axis=0), axis=1)
                found[name] = (away.max() - away) / away.max()
            else:
                found[name] = {"first": order == 1, "last": order == 0, "order": order}[name] * 1.0
        if self.looked_at and self.looked_at.get(len(places)) != centres:
            return found
        if len(shares := self.first_looks.get(len(places), ())) == places[-1] + 1:
            found[FIRST_LOOK] = np.log(np.asarray(shares)[list(places)] * len(places))
        return found
