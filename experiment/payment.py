"""The one decision that counts for real, and what it pays. It follows from the seed and the log."""

from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from metrochoice.config.log_columns import Row
from metrochoice.config.payment_terms import Terms, exact
from metrochoice.config.schema.blocks import MenuBlock, RatingBlock
from metrochoice.config.study import Study
from metrochoice.experiment.schedule import Stream, stream
from metrochoice.experiment.script import Script
from metrochoice.experiment.session_progress import Progress, key_of
from metrochoice.experiment.stage import Notice


@dataclass(frozen=True)
class Settlement:
    """`choice` is the alternative that the person gets, if any. `moment` is in seconds.

    For a bid, `item` is what was bid for, and `left_over` is the rest of the endowment.
    """

    block: str | None = None
    decision: int | None = None
    choice: str | None = None
    moment: float | None = None
    item: str | None = None
    bid: Decimal | None = None
    price: Decimal | None = None
    left_over: Decimal | None = None
    won: bool | None = None
    prize: Decimal | None = None
    fee: Decimal | None = None
    owed: Decimal | None = None
    currency: str | None = None

    def record(self) -> dict[str, Any]:
        """Return the `payment` of `session.json`. Amounts are text, so that they stay exact."""
        return {
            key: f"{value:f}" if isinstance(value, Decimal) else value
            for key, value in asdict(self).items()
            if value is not None or key in ("block", "decision", "choice")
        }


def _candidates(study: Study, progress: Progress) -> list[Row]:
    """With money, a miss can be drawn too, so that nothing is gained by skipping a poor menu."""
    if study.terms is None:
        return [row for row in progress.ends if row.get("choice") and not int(row["practice"] or 0)]
    paid = study.terms.blocks
    return [row for row in progress.ends if row["block"] in paid and row["kind"] != "attention"]


def _auction(
    terms: Terms, bids: RatingBlock, drawn: Settlement, item: str, bid: Decimal, price: Decimal
) -> Settlement:
    """Settle a bid by the rule of Becker, DeGroot and Marschak (1964), at a random `price`."""
    left_over = terms.endowment(bids) - price * (bid >= price)
    bid, price, left_over = map(terms.rounded, (bid, price, left_over))
    bought = item if bid >= price else None
    return replace(drawn, choice=bought, item=item, bid=bid, price=price, left_over=left_over)


def _outcome(study: Study, progress: Progress, row: Row, rng: np.random.Generator) -> Settlement:
    block, _, decision = key = key_of(row)
    spec, drawn = study.named[block].spec, Settlement(block, decision)
    if isinstance(spec, RatingBlock) and (terms := study.terms):
        price = Decimal(spec.points.text(int(rng.integers(spec.points.last + 1))))
        return _auction(
            terms, spec, drawn, str(row["item"]), exact(float(row["rating"] or 0)), price
        )
    held = row.get("choice")
    if isinstance(spec, MenuBlock) and spec.revise:
        moment = round(rng.uniform(0, float(row["deadline"] or 0)), 6)
        drawn = replace(drawn, moment=moment)
        earlier = [one for one in progress.changes.get(key, []) if float(one["rt"] or 0) <= moment]
        held = earlier[-1]["item"] if earlier else row.get("default")
    return replace(drawn, choice=str(held) if held else None)


def _in_money(study: Study, terms: Terms, paid: Settlement, rng: np.random.Generator) -> Settlement:
    if paid.choice and terms.prizes:
        item = study.numbers[paid.choice]
        won = bool(rng.random() < terms.chances[item]) if terms.chances else None
        prize = terms.rounded(Decimal(0) if won is False else terms.prizes[item])
        paid = replace(paid, won=won, prize=prize)
    fee = terms.rounded(exact(terms.spec.fee))
    owed = fee + (paid.left_over or 0) + (paid.prize or 0)
    return replace(paid, fee=fee, owed=owed, currency=terms.spec.currency)


def settle(study: Study, progress: Progress, seed: int, *, drawn: bool) -> Settlement | None:
    """Return the payment, if there is any. Without `drawn`, only the fee is paid."""
    rng, paid = stream(seed, Stream.PAYMENT), None
    if study.spec.payment and drawn and (rows := _candidates(study, progress)):
        paid = _outcome(study, progress, rows[rng.integers(len(rows))], rng)
    return _in_money(study, study.terms, paid or Settlement(), rng) if study.terms else paid


def example_settlements(study: Study) -> list[Settlement]:
    """Return one payment of each form that a study can give, for its previews."""
    terms, first = study.terms, study.ids[0]
    if terms is None:
        revised = any(getattr(block.spec, "revise", False) for block in study.blocks)
        examples = [Settlement("-", 1, first)] + [Settlement("-", 1)] * revised
        return examples if study.spec.payment else []
    examples, rng = [], np.random.default_rng(0)
    for block in (block for block in study.blocks if block.name in terms.blocks):
        drawn = Settlement(block.name, 1)
        if isinstance(bids := block.spec, RatingBlock):
            last = bids.points.last
            low, high = (Decimal(bids.points.text(point)) for point in (last // 2, last))
            examples += [
                _auction(terms, bids, drawn, first, *two) for two in ((high, low), (low, high))
            ]
        else:
            examples += [replace(drawn, choice=first), drawn]
    return [_in_money(study, terms, one, rng) for one in examples or [Settlement()]]


def payment_notices(script: Script, paid: Settlement) -> list[Notice]:
    """Return the pages that tell a participant of their payment."""
    text, numbers, pages, lines = script.text, script.study.numbers, [], []
    if paid.item:
        pages.append(script.page(text.payment_bid, numbers[paid.item]))
        lines.append(text.bought if paid.choice else text.not_bought)
    elif paid.choice:
        pages.append(script.page(text.payment, numbers[paid.choice]))
    elif paid.block:
        lines.append(text.payment_none)
    if paid.prize is not None:
        lines.append(text.lost if paid.won is False else text.loss if paid.prize < 0 else text.won)
    if paid.owed is not None:
        lines.append(text.owed)
    amounts = vars(paid) | {"total": paid.owed, "prize": paid.prize and abs(paid.prize)}
    written = {key: script.money(one) for key, one in amounts.items() if isinstance(one, Decimal)}
    return pages + [script.page(script.fill("\n\n".join(lines), **written))] * bool(lines)
