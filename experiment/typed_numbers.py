"""Numbers as participants type them, in any script. `web/client/numbers.js` is its twin.

Nothing that could change a number's meaning is passed over: what is not plainly one is refused.
"""

import re
import sys
import unicodedata
from functools import cache

MOST_DIGITS = 15
"""As many as a spreadsheet keeps."""

SIGNS = {
    **dict.fromkeys("\u2212\uff0d\ufe63\u2010\u2011\u2013\u30fc", "-"),
    **dict.fromkeys(",\uff0c\u060c\u066b\uff0e\u3002", "."),
    **dict.fromkeys("\u00a0\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u200e\u200f\u061c", ""),
    "\uff0b": "+",
}
"""What keyboards and input methods give for a sign, a decimal mark or a space. The marks of
direction are invisible."""

_NUMBER = re.compile(r" *([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))? *")
_GROUPED = re.compile(r" *[+-]?[1-9][0-9]{0,2}\.[0-9]{3} *")
_FIRST_GROUP = re.compile(r" *[+-]?[0-9]{1,3}")


@cache
def zeros() -> str:
    """Return the zero of each script. Its other nine digits follow it in Unicode."""
    digits = filter(str.isdecimal, map(chr, range(sys.maxunicode + 1)))
    return "".join(digit for digit in digits if unicodedata.decimal(digit) == 0)


def _in_ascii(typed: str) -> str:
    return "".join(str(unicodedata.decimal(char, SIGNS.get(char, char))) for char in typed)


def plain_number(typed: str) -> str | None:
    """Return a number in ASCII digits, with a decimal point and no needless zeros, or None."""
    if not (found := _NUMBER.fullmatch(_in_ascii(typed))):
        return None
    sign, whole, fraction = found.groups("")
    digits = f"{whole.lstrip('0') or 0}.{fraction}".rstrip("0").rstrip(".")
    return "-" * (sign == "-" and digits != "0") + digits


def as_thousands(typed: str) -> str | None:
    """Return the other reading of a number whose mark could separate thousands, as in 1,250."""
    text = _in_ascii(typed)
    return plain_number(text.replace(".", "")) if _GROUPED.fullmatch(text) else None


def may_go_on(typed: str) -> bool:
    """Say whether a space after this could be within a number, as in 1 000 or 1 1/2."""
    return bool(_FIRST_GROUP.fullmatch(_in_ascii(typed)))
