"""Decisions that were begun more than once, and whether that bought time under a limit."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from metrochoice.analysis.reading.log_file import StoredSession
from metrochoice.config.log_columns import Cell, Row

Decision = tuple[Cell, ...]
"""A block, a kind and a number."""


@dataclass(frozen=True)
class Restarts:
    """How often a decision began again. `seen` is false only if the log rules out a first look."""

    count: int = 0
    seen: bool = False


def decision_of(row: Row) -> Decision:
    """Return the decision that a row belongs to."""
    return row["block"], row["kind"], row["decision"]


def is_timed(rows: Sequence[Row]) -> bool:
    """Say whether an attempt had a deadline, a time to respond by, or a response window."""
    return any(row.get(name) for row in rows for name in ("deadline", "respond_by", "limit"))


def restarts_in(session: StoredSession) -> dict[Decision, Restarts]:
    """Return the restarts of every decision, whatever rows a filter has taken out.

    A sitting that is cut off within a trial may leave no row. The next one begins with that trial.
    An agent remembers nothing from one sitting to the next.
    """
    sittings = [one for one in session.info["sittings"] if isinstance(one, dict)]
    after_cuts = [
        later.get("first_row")
        for earlier, later in pairwise(sittings)
        if not earlier.get("left_between_trials")
    ]
    decisions: dict[Decision, list[Row]] = defaultdict(list)
    for row in (*session.rows, *session.unselected):
        decisions[decision_of(row)].append(row)
    found = {}
    for decision, rows in decisions.items():
        last = max(int(row["attempt"] or 1) for row in rows)
        marks = [row for row in rows if row["event"] == "restart"]
        cuts = [row for row in rows if row["row"] in after_cuts]
        if session.info["simulated"] and cuts:
            found[decision] = Restarts(len(marks))
            continue
        blank = sum(row["on_screen"] == 0 and row["attempt"] != last for row in marks)
        earlier = (row for row in rows if row["attempt"] != last and row["event"] != "restart")
        seen = bool(cuts) or blank < last - 1 or any(row["outcome"] != "self" for row in earlier)
        unmarked = sum(row["event"] != "restart" for row in cuts)
        found[decision] = Restarts(max(len(marks), last - 1) + unmarked, seen)
    return found
