"""Bonuses as the `id,amount` lines that Prolific takes."""

import re
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

from metrochoice.analysis.sharing.payments import Payments
from metrochoice.config.errors import error_in, listed, plural

_PLAIN_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")
_CENT = Decimal("0.01")


def write_bonuses(payments: Payments, path: Path) -> list[str]:
    """Write what each person is owed beyond the fee, and return what the researcher must know.

    A stranger chooses their own ID, so one that could be read as more than an ID is left out.
    """
    if path.exists():
        raise error_in(path, "it exists, and may record who has been paid. Name a new file.")
    settled = [row for row in payments.rows if row["owed"] and not row["simulated"]]
    currencies = {row["currency"] for row in settled}
    if len(currencies) != 1:
        fault = (
            "several currencies" if settled else "no finished session of a person, paid in money"
        )
        raise error_in(path, f"it was not written, as the data hold {fault}. Name other sessions.")
    amounts = defaultdict[str, Decimal](Decimal)
    for row in settled:
        amounts[row["participant"]] += Decimal(row["owed"]) - Decimal(row["fee"])
    lines, left_out = {}, defaultdict(list)
    for who, amount in amounts.items():
        if payments.from_prolific and who not in payments.from_prolific:
            left_out["they did not come from Prolific"].append(who)
        elif not _PLAIN_ID.fullmatch(who):
            left_out["their ID is not plain letters and digits"].append(who)
        elif amount < 0 or amount % _CENT:
            left_out["their bonus is negative, or finer than 0.01"].append(who)
        elif amount:
            lines[who] = amount.quantize(_CENT)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{who},{one}\n" for who, one in lines.items()), encoding="utf-8")
    total = f"{sum(lines.values(), 0 * _CENT)} {currencies.pop()}".strip()
    return [
        f"Wrote {path}: {len(lines)} {plural('participant', len(lines))}, and {total} in all.",
        *(f"Left out, as {why}: {listed(people)}" for why, people in left_out.items()),
    ]
