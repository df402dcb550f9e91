"""Numbers as spreadsheets write them, and as a workbook shows them."""

import math
import re
from decimal import ROUND_HALF_UP, Decimal

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_LITERAL = r'(?:"[^"]*"|\\.|\[\$[^\]]*\]|[_*].|[ $€£¥()+\-%])*'
_FORMAT = re.compile(rf"({_LITERAL})(#,##0|0)(?:\.(0+))?({_LITERAL})")
_MARKUP = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].')
MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "#null!", "none", "undefined", "."}
)


def parse_number(text: str, *, decimal_comma: bool = False) -> float | None:
    """Return the finite number that `text` spells, or None."""
    text = text.strip().replace("−", "-")
    if decimal_comma:
        text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        return None
    return number if math.isfinite(number := float(text)) else None


def may_be_thousands(text: str) -> bool:
    """Say whether a mark could be a decimal or a thousands separator, as in 1,250."""
    return bool(_GROUPED.fullmatch(text.strip()))


def _literal(code: str) -> str:
    return _MARKUP.sub(lambda found: "".join(filter(None, found.groups())), code)


def as_shown(cell: str, code: str) -> str | None:
    """Return a cell as a workbook shows it, as in 25% or $4.50, or None for an unusual `code`."""
    number = parse_number(cell)
    if code in ("General", "@"):
        return cell if number is None or number.is_integer() else f"{number:.10g}"
    if number is None or abs(number) > 1e15:
        return None
    sections = re.sub(r"\[[A-Za-z]+\]", "", code).split(";")  # less any colour
    own = 1 if number < 0 else 2 if number == 0 else 0
    sign = "-" * (number < 0 and len(sections) == 1)
    found = _FORMAT.fullmatch(sections[own if own < len(sections) else 0])
    if not found or len(found[3] or "") > 10:
        return None
    before, digits, decimals, after = found.groups("")
    value = abs(Decimal(cell)) * (100 if "%" in _MARKUP.sub("", before + after) else 1)
    value = value.quantize(Decimal(10) ** -len(decimals), ROUND_HALF_UP)
    text = f"{value:,f}" if "," in digits else f"{value:f}"
    return f"{sign}{_literal(before)}{text}{_literal(after)}".strip()
