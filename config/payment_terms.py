"""The terms of payment in money, read from the study and its stimuli. Amounts are exact."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from metrochoice.config.block_checks import require_names
from metrochoice.config.blocks import StudyBlock
from metrochoice.config.errors import StudyError, listed
from metrochoice.config.files.numbers import may_be_thousands, parse_number
from metrochoice.config.schema.blocks import RatingBlock
from metrochoice.config.schema.fields import Item
from metrochoice.config.schema.study_file import Payment, StudySpec
from metrochoice.config.stimulus_files import attribute
from metrochoice.stimuli.alternative import Alternative

_SIGNS = "$€£¥₹₩₪₺₽"
_UNIT = f"[A-Z]{{0,2}}[{_SIGNS}]|[A-Z]{{3}}|R|Rs|Rp|RM|kr|zł|Kč|Ft|points?"
_AMOUNT = re.compile(rf"([-−]?)\s*({_UNIT})?\s*([-−]?[\d.,]+)\s*({_UNIT})?")


def exact(number: float) -> Decimal:
    """Return a number as it was typed."""
    return Decimal(repr(float(number)))


@dataclass(frozen=True)
class Terms:
    """`blocks` names those from which one decision is drawn. `prizes` are in money."""

    spec: Payment
    blocks: frozenset[str]
    prizes: tuple[Decimal, ...] | None
    chances: tuple[float, ...] | None

    def rounded(self, amount: Decimal) -> Decimal:
        """Return an amount in whole units of the smallest coin, with halves going up."""
        return amount.quantize(Decimal(1).scaleb(-self.spec.decimals), ROUND_HALF_UP)

    def endowment(self, bids: RatingBlock) -> Decimal:
        """Return what a person is given to spend, if a bid of this block is drawn."""
        return exact(bids.scale[1] if self.spec.endowment is None else self.spec.endowment)


def _prize(cell: str) -> tuple[Decimal, str] | None:
    """Return an amount and its unit. One such as p, ¢ or k would change the amount."""
    found = _AMOUNT.fullmatch(cell.strip())
    if not found or may_be_thousands(found[3].replace("−", "-")):
        return None
    number = parse_number(found[1] + found[3], decimal_comma=True)
    unit = (found[2] or found[4] or "").replace("points", "point")
    return None if number is None or abs(number) > 1e9 else (exact(number), unit)


def _require_one_currency(payment: Payment, units: set[str]) -> None:
    if len(units) > 1:
        fault = f"these amounts are in different units ({listed(sorted(units))})"
        raise StudyError(("payment", "prize"), f"{fault}. Write them all in one.")
    signs = {*units, payment.currency} & set(_SIGNS)
    if len(signs) > 1 and payment.rate == 1:
        fault = f"the prizes are in {listed(units)}, and would be paid in {payment.currency}"
        raise StudyError(("payment", "currency"), f"{fault}. Change this, or give a rate.")


def _chance(cell: str) -> float | None:
    number = parse_number(cell.removesuffix("%"), decimal_comma=True)
    share = None if number is None else number / (100 if cell.endswith("%") else 1)
    return share if share is not None and 0 <= share <= 1 else None


def _column(
    alternatives: Sequence[Alternative],
    key: str,
    name: str,
    parse: Callable[[str], Item | None],
    fault: str,
) -> list[Item]:
    found, place = [], ("payment", key)
    for item, cell in zip(alternatives, attribute(alternatives, name, place), strict=True):
        if (value := parse(cell)) is None:
            raise StudyError(place, f"'{cell}', for {item.id}, {fault}")
        found.append(value)
    return found


def _paid_blocks(payment: Payment, blocks: Sequence[StudyBlock]) -> frozenset[str]:
    payable = [
        block.name
        for block in blocks
        if not block.spec.practice
        and (block.spec.kind in ("pairs", "chain", "menu") or getattr(block.spec, "bid", False))
    ]
    what = "block of choices or bids, other than practice, called"
    require_names(payment.blocks or [], payable, what, ("payment", "blocks"))
    return frozenset(payable if payment.blocks is None else payment.blocks)


def _require_payable(terms: Terms, paid: Sequence[StudyBlock]) -> None:
    """Refuse an amount that would never be paid, or not as it is written."""
    payment = terms.spec
    bids = {block.name: block.spec for block in paid if isinstance(block.spec, RatingBlock)}
    if payment.prize and not paid:
        cure = "Add a block of choices or bids that is paid, or remove this."
        raise StudyError(("payment", "prize"), f"no decision can be drawn to win it. {cure}")
    if payment.endowment is not None and not bids:
        cure = "For an amount that everyone gets, write fee."
        fault = "it is given only when a bid is drawn, and no bids are paid"
        raise StudyError(("payment", "endowment"), f"{fault}. {cure}")
    for key, amount in (("fee", payment.fee), ("endowment", payment.endowment or 0)):
        if terms.rounded(exact(amount)) != exact(amount):
            fault = f"it would be rounded to {terms.rounded(exact(amount))}"
            raise StudyError(("payment", key), f"{fault}. Change it, or raise decimals.")
    for name, spec in bids.items():
        if terms.endowment(spec) < exact(spec.scale[1]):
            fault = f"it must cover the highest bid in '{name}', {spec.scale[1]:g}"
            raise StudyError(("payment", "endowment"), f"{fault}. Raise it.")
        if any(terms.rounded(exact(x)) != exact(x) for x in (spec.scale[0], spec.step)):
            fault = f"the bids in '{name}' have more decimals than the money"
            raise StudyError(("payment", "decimals"), f"{fault}. Raise this, or their step.")


def read_terms(
    spec: StudySpec, alternatives: Sequence[Alternative], blocks: Sequence[StudyBlock]
) -> Terms | None:
    """Return the terms, if the study pays money. Raises `StudyError`."""
    if not isinstance(payment := spec.payment, Payment):
        return None
    prizes, chances = [], []
    if payment.prize:
        cure = "is not an amount. Write it like 12.50 or $12.50, with no thousands separator."
        amounts = _column(alternatives, "prize", payment.prize, _prize, cure)
        _require_one_currency(payment, {unit for _, unit in amounts if unit})
        prizes = [amount * exact(payment.rate) for amount, _ in amounts]
        if exact(payment.fee) + min(prizes) < 0:
            cure = f"Raise the fee to at least {-min(prizes).normalize():f}."
            raise StudyError(("payment", "fee"), f"a loss could leave a person in debt. {cure}")
    if payment.chance:
        cure = "is not a chance. Write it like 0.3 or 30%."
        chances = _column(alternatives, "chance", payment.chance, _chance, cure)
    terms = Terms(
        payment, _paid_blocks(payment, blocks), tuple(prizes) or None, tuple(chances) or None
    )
    _require_payable(terms, [block for block in blocks if block.name in terms.blocks])
    return terms
