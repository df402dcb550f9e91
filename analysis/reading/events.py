"""What every source is turned into, and every `Person` is built from: events.

A trial is one event, or a chain's steps and its final choice. The table of trials has a row for
each event, so whatever an analysis needs of a trial must be a field here and a column there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from metrochoice.config.design import Condition

PAIR, STEP, CHAIN, MENU = "pair", "step", "chain", "menu"
RATING, CHECK, ANSWER = "rating", "check", "answer"


@dataclass(slots=True)
class Event:
    """Times are in seconds, and places count from 0. NaN and None stand for what is unknown.

    A pair's or step's `menu` has the incumbent first, if it is `ordered`. A larger one has the
    members of its `condition`, in order. `positions`, `values` and each of the named `attributes`
    follow the menu. `outcome` is accepted, kept, timeout, cut, self or tie for a comparison, and
    passed or failed for a check. `count` makes the event a tally of trials.
    `changes` is None where a menu could not be revised.
    """

    kind: str
    block: str
    menu: tuple[str, ...] = ()
    choice: str | None = None
    outcome: str = ""
    time: float = math.nan
    count: int | None = None
    positions: Sequence[int] | None = None
    values: Sequence[float] | None = None
    default: str | None = None
    deadline: float | None = None
    respond_by: float | None = None
    ordered: bool = True
    condition: Condition | None = None
    step: float = math.nan
    time_left: float = math.nan
    held_for: float = math.nan
    item: str = ""
    rating: float = math.nan
    question: str = ""
    answer: str = ""
    looks: tuple[int, ...] = ()
    look_durations: tuple[float, ...] = ()
    changes: tuple[tuple[float, str], ...] | None = None
    centres: str = ""
    fallback: str = ""
    late_frames: int = 0
    attributes: Sequence[tuple[str, Sequence[float]]] = ()


@dataclass
class Journal:
    """One person's trials in order, each with its session's number if it is from one.

    `statuses` is by that number. `labels` is by block, as in `Person`.
    """

    trials: list[tuple[int | None, Sequence[Event]]] = field(default_factory=list)
    statuses: dict[int, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
