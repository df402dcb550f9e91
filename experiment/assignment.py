"""The number that gives a new participant their group and their order of blocks."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from metrochoice.config.errors import InputError, error_in, suggest
from metrochoice.config.files.tables import clean
from metrochoice.config.files.text import read_json
from metrochoice.config.files.yaml_file import read_yaml
from metrochoice.config.log_columns import SESSION_FILE
from metrochoice.config.study import Study
from metrochoice.experiment.schedule import block_order, group_of

Cell = tuple[str, ...]


@dataclass(frozen=True)
class _Earlier:
    participant: str
    number: int
    group: str
    order: tuple[str, ...]
    replaced: bool


class Lineage:
    """Tells which stored sessions are a study's own, even if its file has been renamed.

    A study with no `name` goes by its file's. Sessions under another name are its own if they have
    its stimuli and its kinds of block, and no study beside it has that name.
    """

    def __init__(self, study: Study) -> None:
        self._study, self.former_names = study, set[str]()

    @cached_property
    def _neighbours(self) -> set[str]:
        names = set()
        for path in self._study.path.parent.glob("*.y*ml"):
            name = path.stem
            with suppress(InputError, AttributeError):
                name = read_yaml(path).data.get("name") or name
            names.add(str(name))
        return names

    def includes(self, stored: dict[str, Any]) -> bool:
        """Say whether the `study` of a `session.json` is this one, as it is or as it was."""
        study, name = self._study, stored["name"]
        if name == study.name or name in self.former_names:
            return True
        unnamed = study.name == study.path.stem
        alike = [one["id"] for one in stored["stimuli"]] == study.ids and [
            one["kind"] for one in stored["blocks"]
        ] == [one.kind for one in study.spec.blocks]
        if renamed := unnamed and alike and name not in self._neighbours:
            self.former_names.add(name)
        return renamed


def _earlier(study: Study, out: Path) -> list[_Earlier]:
    """Return the sessions of people in this study. A damaged one must not stop the next."""
    found, lineage = [], Lineage(study)
    for path in sorted(out.glob(f"*/{SESSION_FILE}")):
        try:
            info = read_json(path)
            if lineage.includes(info["study"]) and not info["simulated"] and info["group"]:
                who = clean(info["participant"]), int(info["participant_number"])
                order = tuple(map(str, info["block_order"]))
                replaced = info["status"] in ("declined", "failed", "screened_out")
                found.append(_Earlier(*who, str(info["group"]), order, replaced))
        except (InputError, AttributeError, KeyError, TypeError, ValueError):
            continue
    return found


def participant_number(study: Study, participant: str, out: Path, group: str | None = None) -> int:
    """Start from the last number in the ID, or else from the place in the order of arrival.

    With groups, go on to the first number whose group, and then whose order, has the fewest
    people in `out`. Those who declined or failed a quiz are replaced. A person who returns keeps
    their group, and `group` overrides all this.
    """
    numbers, groups = re.findall(r"[0-9]+", participant), study.spec.groups or []
    start = int(numbers[-1]) if numbers else len(list(out.glob(f"*/{SESSION_FILE}"))) + 1
    if group is not None and group not in groups:
        raise error_in(study.path, f"it has no group '{group}'. {suggest(group, groups)}")
    if not groups:
        return start
    earlier = _earlier(study, out)
    for one in earlier:
        own = group_of(study, one.number)
        if one.participant == clean(participant) and own == (group or one.group):
            return one.number
    people = {one.participant: (one.group, *one.order) for one in earlier if not one.replaced}
    return least_crowded(study, start, people.values(), group)


def cell_of(study: Study, number: int) -> Cell:
    """Return the group and the order of blocks that a number gives."""
    names = (study.blocks[k].name for k in block_order(study, number))
    return group_of(study, number) or "", *names


def cycle_of(study: Study) -> int:
    """Return how many consecutive numbers are sure to hold every group in every order."""
    return 2 * len(study.blocks) * len(study.spec.groups or [None])


def least_crowded(study: Study, start: int, taken: Iterable[Cell], group: str | None = None) -> int:
    """Return the first number from `start` whose group, and then whose order, is least taken."""
    orders = Counter(taken)
    sizes = Counter(cell[0] for cell in orders.elements())

    def crowding(number: int) -> tuple[bool, int, int]:
        cell = cell_of(study, number)
        return group not in (None, cell[0]), sizes[cell[0]], orders[cell]

    return min(range(start, start + cycle_of(study)), key=crowding)
