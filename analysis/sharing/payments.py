"""What each participant is owed, as their sessions recorded it."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.builder import natural_order
from metrochoice.analysis.reading.log_file import StoredSession
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.analysis.reading.sources import read_sources
from metrochoice.config.errors import InputError, error_in, listed
from metrochoice.config.files.spreadsheet import as_text

COLUMNS = (
    *("participant", "session", "status", "owed", "currency", "fee", "prize", "left_over"),
    *("choice", "block", "decision", "moment", "item", "bid", "price", "simulated"),
)


@dataclass(frozen=True)
class Payments:
    """One row for each session, and the total in each currency."""

    rows: list[dict[str, str]]
    totals: dict[str, Decimal]
    notes: list[str]
    from_prolific: frozenset[str] = frozenset()

    def write(self, path: Path) -> None:
        """Write a table that Excel opens. An existing file may record who has been paid."""
        if path.exists():
            raise error_in(path, "it exists, and is left alone. Name a new file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            rows = ([as_text(row[name]) for name in COLUMNS] for row in self.rows)
            csv.writer(file, lineterminator="\n").writerows([COLUMNS, *rows])


def _row(session: StoredSession) -> dict[str, str]:
    info = session.info
    known = info | (info.get("payment") or {}) | {"simulated": "yes" if info["simulated"] else ""}
    return {name: "" if known.get(name) is None else str(known[name]) for name in COLUMNS}


def read_payments(paths: Sequence[Path]) -> Payments:
    """Read sessions, or folders of them. Raises `InputError`."""
    ledger = Ledger()
    sessions = read_sources(paths, ReadOptions(), ledger)[0]
    if not any(session.study.spec.payment for session in sessions):
        raise InputError(f"{listed(paths, 3)}: there is no session of a study with a payment key.")
    sessions.sort(key=lambda one: (natural_order(one.info["participant"]), one.info["session"]))
    rows, totals = [_row(session) for session in sessions], defaultdict[str, Decimal](Decimal)
    for session, row in zip(sessions, rows, strict=True):
        try:
            if row["owed"]:
                totals[row["currency"] + " (simulated)" * bool(row["simulated"])] += Decimal(
                    row["owed"]
                )
        except InvalidOperation:
            raise error_in(
                session.path, "its payment is damaged. Restore it from a copy."
            ) from None
    notes = ledger.warnings + ledger.notes
    ended = ("complete", "declined", "failed")
    if unfinished := [row["participant"] for row in rows if row["status"] not in ended]:
        notes.append(
            f"Nothing has been drawn or added up for unfinished sessions: {listed(unfinished)}. "
            "Resume them, or decide what to pay."
        )
    online = (one.info for one in sessions if isinstance(one.info.get("online"), dict))
    recruited = (info["participant"] for info in online if "PROLIFIC_PID" in info["online"])
    return Payments(rows, dict(totals), notes, frozenset(recruited))
