"""One participant's data, in the form that every analysis reads."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metrochoice.config.design import Condition
from metrochoice.config.menu_layouts import Point
from metrochoice.model.arrays import Floats, Indices, Vector

Record = dict[str, Any]
"""A part of the results, as it appears in the JSON."""


@dataclass(frozen=True, eq=False)
class Course:
    """A menu whose choice could be changed. `menu` names the condition's members, in order.

    `held` has each selection's time and its position in `menu`; a default is selected at 0.
    `values` are the members' mean ratings, if all were rated.
    """

    block: str
    menu: tuple[str, ...]
    condition: Condition
    held: tuple[tuple[float, int], ...]
    values: tuple[float, ...] | None


@dataclass(frozen=True)
class Route:
    """The places uncovered in one menu of `size`, in order, counted from 0.

    `trial` numbers the choice as `Cell.trials` does, and is −1 if none was made. `durations` are
    the seconds at each of `places`, or empty if they are unknown.
    """

    block: str
    size: int
    places: tuple[int, ...]
    trial: int = -1
    durations: tuple[float, ...] = ()


@dataclass
class SessionRecords:
    """What a session holds beside its choices. It is empty for other people's tables.

    `ratings` is by block and then by alternative, and `answers` by block and question. `counts` is
    by block, and counts `trials`, `missed`, `fallbacks`, `defaults` and `default_chosen`.
    `centres` holds the places of a menu, by block and size.
    """

    ratings: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    answers: list[tuple[str, str, str]] = field(default_factory=list)
    counts: dict[str, Counter[str]] = field(default_factory=dict)
    centres: dict[tuple[str, int], tuple[Point, ...]] = field(default_factory=dict)
    courses: list[Course] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)


COMPARISON = np.dtype(
    [
        ("block", np.int64),
        ("proposal", np.int64),
        ("incumbent", np.int64),
        ("outcome", np.int64),  # KEPT, ACCEPTED or CUT; a timeout is KEPT
        ("timeout", np.bool_),
        ("time", np.float64),
        ("count", np.int64),  # above 1 for a row of a table of counts
        ("tallied", np.bool_),  # from such a table, so its place among the rows means nothing
        ("cell", np.int64),  # the finished chain that it is part of, or −1
        ("decision", np.int64),  # that chain's place among its cell's choices
        ("step", np.float64),  # this and the rest are NaN where they do not apply
        ("time_left", np.float64),
        ("held_for", np.float64),
        ("side", np.float64),  # 1 if the proposal was on the right
        ("proposal_value", np.float64),  # the rated values that a table gives
        ("incumbent_value", np.float64),
        ("deadline", np.float64),  # a table's, in seconds: the choice was taken at this time
        ("respond_by", np.float64),  # or the answer could come at any time up to this
        ("default", np.int64),  # a table's marked default: 0 the incumbent, 1 the proposal, or −1
        ("trial", np.int64),  # its place among the person's comparisons and final choices
    ]
)
TIE = np.dtype(
    [
        ("block", np.int64),
        ("one", np.int64),
        ("other", np.int64),
        ("count", np.int64),
        ("deadline", np.float64),
        ("respond_by", np.float64),
    ]
)


@dataclass(frozen=True, eq=False)
class Cell:
    """Final choices from one block, menu and stopping rule, as positions in the menu.

    `shown` and `values` have shape (decisions, menu), in the order of `condition.members`. They
    hold each member's place on screen, from 0, and its rated value, and are None if unknown.
    `trials` numbers the decisions as `COMPARISON["trial"]` does, and `tallied` is true if any
    come from a table of counts. `defaults` holds each decision's marked default, or −1.
    """

    block: int
    kind: str
    condition: Condition
    choices: Indices
    times: Vector
    shown: Indices | None = None
    values: Floats | None = None
    trials: Indices | None = None
    tallied: bool = False
    defaults: Indices | None = None


@dataclass(frozen=True, eq=False)
class Person:
    """`ordered` is false where no incumbent was recorded; the two roles are then arbitrary.

    `labels` holds, for each of `blocks`, what a table's block column calls it, or "".
    `attributes` holds a study's numeric stimulus columns, by column and then by alternative.
    `trial_attributes` holds those that a table gives, by name and then by the trial's number. They
    are in the order of a cell's members, or of the incumbent and the proposal.
    """

    id: str
    ids: list[str]
    blocks: list[str]
    comparisons: NDArray[np.void]
    cells: list[Cell]
    ordered: bool = True
    simulated: bool = False
    response_window: float | None = None
    truth: dict[str, float] = field(default_factory=dict)
    statuses: list[str] = field(default_factory=list)
    checks: list[bool] = field(default_factory=list)
    late_frames: int = 0
    group: str | None = None
    labels: list[str] = field(default_factory=list)
    tied: NDArray[np.void] = field(default_factory=lambda: np.zeros(0, TIE))
    attributes: dict[str, dict[str, float | None]] = field(default_factory=dict)
    records: SessionRecords = field(default_factory=SessionRecords)
    trial_attributes: dict[str, dict[int, Sequence[float]]] = field(default_factory=dict)

    @property
    def ties(self) -> int:
        """The number of pairs that ended in a tie. They are not among `comparisons`."""
        return int(self.tied["count"].sum())

    @property
    def size(self) -> int:
        """The number of alternatives."""
        return len(self.ids)

    @property
    def timed(self) -> bool:
        """Whether there are response times."""
        return bool(np.isfinite(self.comparisons["time"]).any())


ATTEMPT_COUNTS = {
    "decisions": "Decisions",
    "restarted": "Restarted",
    "restarts": "Restarts",
    "left_out": "Left out",
    "missed": "Missed",
    "refused": "Refused answers",
}
"""What is counted of the decisions in each condition of a session, with its heading."""


@dataclass
class Ledger:
    """What was read, and what was left out and why. `warnings` tell of a possible misreading.

    `as_read` says in words how other people's tables were understood, before any exclusions.
    `attempts` holds `ATTEMPT_COUNTS`, by participant, group, block and time limit.
    """

    sources: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    excluded: list[Record] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    as_read: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    attempts: dict[tuple[str, str | None, str, float | None], Counter[str]] = field(
        default_factory=dict
    )

    def restarts(self, *, by_person: bool = False) -> list[Record]:
        """Return the counts in each condition, among the participants who were not excluded."""
        excluded = {one["id"] for one in self.excluded}
        totals: dict[tuple[Any, ...], Counter[str]] = {}
        for key, counts in self.attempts.items():
            if key[0] not in excluded:
                totals.setdefault(key if by_person else key[1:], Counter()).update(counts)
        names = ("participant",) * by_person + ("group", "block", "time_limit")
        order = {block: k for k, block in enumerate(dict.fromkeys(key[:-1] for key in totals))}
        return [
            dict(zip(names, key, strict=True))
            | {name: totals[key][name] for name in ATTEMPT_COUNTS}
            for key in sorted(totals, key=lambda key: (order[key[:-1]], key[-1] or np.inf))
        ]

    def caveats(self) -> list[str]:
        """Return what was left out, and the notes, as sentences."""
        lines = [
            f"Rows left out ({one['reason']}): {one['rows']:,}." for one in self.rows_left_out()
        ]
        lines += [f"Participant {one['id']} left out: {one['reason']}." for one in self.excluded]
        return lines + self.notes

    def record(self) -> Record:
        """Return the `data` part of the JSON, whose notes begin with the warnings."""
        own = ("attempts", "unused")
        return {name: part for name, part in vars(self).items() if name not in own} | {
            "left_out": self.rows_left_out(),
            "notes": self.warnings + self.notes,
            "restarts": self.restarts(),
        }

    def rows_left_out(self) -> list[Record]:
        """Return `left_out` as it appears in the JSON."""
        return [{"reason": why, "rows": rows} for why, rows in sorted((+self.left_out).items())]
