"""What each participant is owed, as their sessions recorded it, and as Prolific takes it."""

import csv
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from pathlib import Path

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.log_file import StoredSession
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.reading.sources import read_sources
from metrochoice.config.errors import InputError, error_in, listed, plural
from metrochoice.config.files.spreadsheet import as_text

# What each participant is owed, as their sessions recorded it.

COLUMNS = (
    *("participant", "session", "status", "owed", "currency", "fee", "prize", "left_over"),
    *("choice", "block", "decision", "moment", "item", "bid", "price", "simulated"),
)


@dataclass(frozen=True)
class Payments:
    """One row for each session, and the total in each currency.

    `from_prolific` gives Prolific's own ID for each participant who came from there.
    """

    rows: list[dict[str, str]]
    totals: dict[str, Decimal]
    notes: list[str]
    from_prolific: Mapping[str, str] = field(default_factory=dict)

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
    ended = ("complete", "declined", "failed", "screened_out")
    if unfinished := [row["participant"] for row in rows if row["status"] not in ended]:
        notes.append(
            f"Nothing has been drawn or added up for unfinished sessions: {listed(unfinished)}. "
            "Resume them, or decide what to pay."
        )
    online = (one.info for one in sessions if isinstance(one.info.get("online"), dict))
    recruited = {
        info["participant"]: str(info["online"]["PROLIFIC_PID"])
        for info in online
        if "PROLIFIC_PID" in info["online"]
    }
    return Payments(rows, dict(totals), notes, recruited)


# Bonuses as the `id,amount` lines that Prolific takes.

_PLAIN_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")
_CENT = Decimal("0.01")


def write_bonuses(payments: Payments, path: Path) -> list[str]:
    """Write what each person is owed beyond the fee, and return what the researcher must know.

    Someone who was stopped early usually returns the study, and so gets no fee from Prolific. What
    they are owed goes into a second file. Everyone who is in neither is named.
    """
    returned = path.with_name(f"{path.stem}-returned{path.suffix}")
    for one in (path, returned):
        if one.exists():
            raise error_in(one, "it exists, and may record who has been paid. Name a new file.")
    settled = [row for row in payments.rows if row["owed"] and not row["simulated"]]
    currencies = {row["currency"] for row in settled}
    if len(currencies) != 1:
        fault = (
            "several currencies" if settled else "no finished session of a person, paid in money"
        )
        raise error_in(path, f"it was not written, as the data hold {fault}. Name other sessions.")
    bonuses, fees = defaultdict[str, Decimal](Decimal), defaultdict[str, Decimal](Decimal)
    for row in settled:
        if row["status"] == "complete":
            bonuses[row["participant"]] += Decimal(row["owed"]) - Decimal(row["fee"])
        else:
            fees[row["participant"]] += Decimal(row["owed"])
    left_out, currency = defaultdict[str, list[str]](list), currencies.pop()
    told = [_write_lines(path, _payable(bonuses, payments, left_out), currency)]
    if owed := _payable(fees, payments, left_out):
        told += [
            _write_lines(returned, owed, currency),
            f"These were stopped early, and told that they get the fee: {', '.join(owed)}.",
            "Pay that file's line to each who returned the study. Approving them pays the fee too.",
        ]
    people = (row["participant"] for row in payments.rows if not row["simulated"])
    for who in dict.fromkeys(who for who in people if who not in bonuses and who not in fees):
        left_out["they declined or did not finish"].append(who)
    return told + [f"Left out, as {why}: {', '.join(people)}" for why, people in left_out.items()]


def _payable(
    amounts: Mapping[str, Decimal], payments: Payments, left_out: dict[str, list[str]]
) -> dict[str, Decimal]:
    """Return amounts by Prolific's ID, and add everyone else to `left_out`, under the reason.

    A stranger chooses their own ID, so one that could be read as more than an ID is left out.
    """
    lines = defaultdict[str, Decimal](Decimal)
    for who, amount in amounts.items():
        paid_as = payments.from_prolific.get(who, who)
        if payments.from_prolific and who not in payments.from_prolific:
            left_out["they did not come from Prolific"].append(who)
        elif not _PLAIN_ID.fullmatch(paid_as):
            left_out["their ID is not plain letters and digits"].append(who)
        elif amount < 0 or amount % _CENT:
            left_out["their bonus is negative, or finer than 0.01"].append(who)
        elif amount:
            lines[paid_as] += amount.quantize(_CENT)
        else:
            left_out["they are owed nothing more"].append(who)
    return lines


def _write_lines(path: Path, lines: Mapping[str, Decimal], currency: str) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{who},{one}\n" for who, one in lines.items()), encoding="utf-8")
    total = f"{sum(lines.values(), 0 * _CENT)} {currency}".strip()
    return f"Wrote {path}: {len(lines)} {plural('participant', len(lines))}, and {total} in all."
