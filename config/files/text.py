"""Bytes to text, in the one place where input is decoded.

A file with no mark may be in any code page. General detectors need paragraphs, and a table may hold
one accented name. So each page is tried, and kept only if every word comes out as one that could be
written in a language of that page.
"""

import codecs
import json
import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from metrochoice.config import limits
from metrochoice.config.errors import InputError, NoDataError, error_in, listed

_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœðþýšžºªµ"
_ALPHABETS = {
    "cp1252": [_WESTERN],
    "mac_roman": [_WESTERN],
    "cp1250": ["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"],
    "cp1254": ["çğıi̇öşüâîû"],
    "cp1257": ["ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"],
    "cp1251": ["абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґўђјљњћџ"],
    "cp1253": ["αβγδεζηθικλμνξοπρςστυφχψωάέήίόύώϊϋ"],
    "cp1255": ["אבגדהוזחטיךכלםמןנסעףפץצקרשת"],
    "cp1256": ["".join(map(chr, range(0x621, 0x64B))) + "پچژکگ"],
}
_EAST_ASIAN = ("cp932", "gbk", "cp949", "cp950")

# Spellings that are rare in western languages, and are what č, ě, ř, ń, ş and the like turn into.
_NOT_WESTERN = re.compile(
    r"[ðþýšž]|^è.|^â(?![gmnp])|[aeoy]è|[ìòù][a-z]|[aeiou][æø]|ø[aeáéí]|ñ(?![aeiouáéíóú])|iê|õ(?!e)"
    r"|ã(?![oe]|s?$)|[^çhlm]ãs?$|œ(?![ui])|[ºª][a-z]|[a-z]{2}[ºª]|(?<![aeiouy])ï|[a-z]µ|^[^àéèåµ]$"
)
_MISSPELT = re.compile(
    r"^[ěůńňğąęė].|è[aou]|[^a-zé]è[a-z]"  # Latin
    r"|^[ьъы].|[аеиоуыэюя][ьъы]|^[бвгджзйклмнпстфхцчшщ]{3,}$"  # Cyrillic
    r"|ς.|.σ$|[άέήίόύώ].*[άέήίόύώ]|^[α-ω]{5,}$"  # Greek, whose longer words have one accent
    r"|[ךםןףץ].|.[כמנצ]$|[ةى]."  # Hebrew and Arabic, which have final letters
)
_MAC_LETTER = re.compile(
    "[a-z][‘“]|[a-z][–—”][a-z]|[A-Za-z]{3}(?<![Qq]u)(?<!ll)’(?!s|t|re|ll|ve|d|hui)[a-z]"
)
_WORD = re.compile(r"[^\x00-\x40\x5b-\x60\x7b-\x7f]+")
_PUNCTUATION = re.compile("[’‘“”„«»…–—\xa0]|^[¿¡]")
_SIGNS = re.compile("[€£¥¢°±×÷½¼¾²³§•·©®™‰´]+|°[CF]|[A-Za-z]+[®™©€]|[ckm]?m[²³]|[A-Za-z]+´[a-z]+")
_UTF8 = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_MOST_WORDS = 2000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = (
    b"\x1f\x8b",
    b"ARROW1",
    b"FEA1",
    b"\x89HDF",
    b"\0" * 12 + b"\xc2\xea",
)  # last: SAS


class Decoding(NamedTuple):
    """A code page, and the words that depend on it."""

    page: str
    words: list[str]


def _parts(words: list[str]) -> Iterator[str]:
    """Yield the pieces of words that have more than ASCII letters and ordinary signs."""
    for word in words:
        for part in _PUNCTUATION.split(word):
            if not (part.isascii() or _SIGNS.fullmatch(part)):
                yield part


def _well_formed(word: str, alphabet: str) -> bool:
    lower = word.lower()
    foreign = [letter for letter in lower if not letter.isascii()]
    if not set(foreign) <= set(alphabet) or (_MISSPELT.search(lower) and not word.isupper()):
        return False
    for before, after in pairwise(word):
        if before.islower() and before != "ß" and after.isupper() and not after.isascii():
            return False
    if len(word) > 2 and word[0].isupper() and word[1].isupper() and word[2].islower():
        return word[1].isascii()
    if unicodedata.name(alphabet[0]).startswith("LATIN"):
        return len(lower) == 1 or len(foreign) < len(lower)
    return len(foreign) == len(lower)


def _could_be(reading: Decoding) -> bool:
    parts = list(_parts(reading.words))
    if reading.page in _EAST_ASIAN:
        names = (unicodedata.name(sign, "") for part in parts for sign in part if sign > "\x7f")
        scripts = "CJK", "HIRAGANA", "KATAKANA", "HANGUL SYLLABLE", "IDEOGRAPHIC", "FULLWIDTH"
        in_latin_word = any(re.search("[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", p) for p in parts)
        return not in_latin_word and all(name.startswith(scripts) for name in names)
    return any(
        all(_well_formed(part, alphabet) for part in parts) for alphabet in _ALPHABETS[reading.page]
    )


def _plainly_western(reading: Decoding) -> bool:
    """In Mac Roman, ë, ñ, ó, í and ì have the codes of Windows' dashes and quotation marks."""
    return (
        reading.page == "cp1252"
        and not any(_NOT_WESTERN.search(part.lower()) for part in _parts(reading.words))
        and not any(map(_MAC_LETTER.search, reading.words))
    )


def plausible_readings(data: bytes) -> list[Decoding]:
    """Return the different ways in which text that is not UTF-8 could be read.

    Windows' western page is far the commonest, so it stands alone if its words look western. So
    does the Japanese page, if it gives kana.
    """
    if b"\0" in data.rstrip(b"\0") or _partly_utf8(data):
        return []
    # Cut only at bytes that no page uses as the second half of a character.
    pieces = dict.fromkeys(re.findall(rb"[\x40-\xff]+", data))
    sample = b" ".join([piece for piece in pieces if not piece.isascii()][:_MOST_WORDS])
    found: dict[tuple[str, ...], Decoding] = {}
    for page in (*_ALPHABETS, *_EAST_ASIAN):
        try:
            words = dict.fromkeys(_WORD.findall(sample.decode(page)))
            reading = Decoding(page, [word for word in words if not word.isascii()])
            if not (_could_be(reading) and data.decode(page)):
                continue
        except UnicodeError:
            continue
        if _plainly_western(reading) or (
            page == "cp932" and re.search("[ぁ-ヺ]{2}", sample.decode(page))
        ):
            return [reading]
        found.setdefault(tuple(reading.words), reading)
    return list(found.values())


def _partly_utf8(data: bytes) -> bool:
    """Say whether some line is UTF-8, as when rows from two programs were pasted together."""
    for line in data.splitlines():
        if _UTF8.search(line) and "\ufffd" not in line.decode("utf-8", "replace"):
            return True
    return False


def read_bytes(path: Path, most: int) -> bytes:
    """Return a file's contents, refusing one of more than `most` bytes."""
    try:
        if path.is_dir():
            raise error_in(path, "this is a folder. Name a file.")
        with path.open("rb") as file:
            data = file.read(min(most, path.stat().st_size or most) + 1)
    except FileNotFoundError:
        raise error_in(path, "there is no such file. Check the name and the folder.") from None
    except OSError as error:
        cure = "If it is open in Excel, close it."
        raise error_in(path, f"it cannot be read ({error.strerror}). {cure}") from None
    if len(data) > most:
        raise error_in(path, f"it is larger than the limit of {most // 10**6} MB. Split it.")
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes, path: Path, encoding: str | None = None, cure: str = "") -> str:
    """Return text from UTF-8, UTF-16 or UTF-32, or else from `encoding`.

    A code page leaves no mark, so none is assumed here. `decode_data` looks for one.
    """
    if data.startswith(_WORKBOOKS):
        raise error_in(path, "this is not a text file. Save it as text, or a table as .xlsx.")
    marked = _marked_encoding(data)
    if data.startswith(_OTHER_FORMATS):
        cure = "Unpack it if it is compressed, or save the table as CSV."
        raise NoDataError(f"{path}: this is not text, nor a format that can be read. {cure}")
    line = 1
    for name in [marked] if marked else ["utf-8", *filter(None, [encoding])]:
        try:
            return data.decode(name).lstrip("\ufeff")
        except LookupError:
            raise error_in(path, f"'{name}' is not an encoding. Try cp1252.") from None
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    raise error_in(
        path,
        "the text is not valid UTF-8 or UTF-16; it was probably saved in a Windows or Mac code "
        f"page. Save it again with the UTF-8 encoding (in Excel, 'CSV UTF-8'){cure}.",
        line,
    )


def decode_data(data: bytes, path: Path, encoding: str | None) -> tuple[str, list[str]]:
    """As `decode`, but also read a code page where the text shows which. Return any note too."""
    cure = ", or add --encoding cp1252 (or your code page)"
    try:
        return decode(data, path, encoding, cure), []
    except InputError as error:
        if encoding or data.startswith(_WORKBOOKS) or _marked_encoding(data):
            raise
        readings = plausible_readings(data)
        if len(readings) != 1:
            each = "; ".join(f"{listed(r.words, 3)} in {r.page}" for r in readings[:6])
            raise InputError(f"{error}{f' It could read: {each}.' * bool(each)}") from None
    page, words = readings[0]
    note = (
        f"it is not UTF-8, and was read in the code page {page}. That affects: {listed(words)}. "
        "If these are misspelt, name the right code page with --encoding."
    )
    return data.decode(page), [note]


def decode_loosely(data: bytes) -> str:
    """Return text that is good enough to find a header or a line end in, but not a name."""
    return data.decode(_marked_encoding(data) or "utf-8", "replace")


def whole_lines(data: bytes) -> bytes:
    """Return a text's bytes up to its last line end."""
    marked = _marked_encoding(data) or ""
    if marked == "utf-16-le" or (marked == "utf-16" and data.startswith(codecs.BOM_UTF16_LE)):
        return b"".join(data.rpartition(b"\n\0")[:2])
    return b"".join(data.rpartition(b"\n")[:2])


def read_json(path: Path) -> Any:
    """Return the contents of a JSON file."""
    text = decode(read_bytes(path, limits.TABLE_BYTES), path)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        message = (
            f"this is not valid JSON ({getattr(error, 'msg', error)}). Restore it from a copy."
        )
        raise error_in(path, message, getattr(error, "lineno", None)) from None
