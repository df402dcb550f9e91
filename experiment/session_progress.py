"""How far a session has got, worked out from its rows alone."""

from collections import Counter
from collections.abc import Iterable

from metrochoice.config.log_columns import GAZE_EVENTS, REFUSALS, Row

Key = tuple[str, str, int]
MOVES = ("change", "reveal", *REFUSALS)


def key_of(row: Row) -> Key:
    """Return the decision that a row belongs to."""
    return str(row["block"]), str(row["kind"]), int(row["decision"] or 0)


class Progress:
    """Decisions are keyed by block, kind and number."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.rows = 0
        self.done: set[Key] = set()
        self.restarts: Counter[Key] = Counter()
        self.open: dict[Key, int] = {}  # decisions under way, and the pairs shown in each
        self.shown: Counter[str] = Counter()  # pairs shown in each block's finished chains
        self.ends: list[Row] = []  # the last row of each finished decision
        self.changes: dict[Key, list[Row]] = {}
        for row in rows:
            self.note(row)

    def note(self, row: Row) -> None:
        """Take account of one more row."""
        self.rows += 1
        if row["event"] in GAZE_EVENTS:
            return
        key = key_of(row)
        if row["event"] == "restart":
            self.restarts[key] += 1
            self.open.pop(key, None)
            self.changes.pop(key, None)
        elif row["event"] in MOVES:
            self.open[key] = 0
            if row["event"] == "change":
                self.changes.setdefault(key, []).append(row)
        elif row["event"] == "comparison" and row["kind"] == "chain":
            self.open[key] = self.open.get(key, 0) + (row["outcome"] != "self")
        else:
            self.done.add(key)
            self.shown[key[0]] += self.open.pop(key, 0)
            self.ends.append(row)
