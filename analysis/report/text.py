"""The parts of a printed summary, and their layout as plain text. No text is taken as markup."""

import math
import re
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

NOTHING = "–"
MOST_ROWS = 20


@dataclass(frozen=True)
class Prose:
    """Text that may be wrapped. A bare `str` is a line that never is, so that it can be copied."""

    text: str
    indent: str = ""


@dataclass(frozen=True)
class Caution:
    """A warning that the data may have been misread."""

    text: str


@dataclass(frozen=True)
class Verdict:
    """A question, its short answer, and the evidence in words.

    Where the question has them, `p` is from its main test, and `estimate` is the size of the
    effect that `measure` names, with 95% limits.
    """

    question: str
    answer: str
    detail: str
    p: float | None = None
    measure: str | None = None
    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True)
class Columns:
    """A small table."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


Part = str | Prose | Caution | Verdict | Columns


def filled_columns(rows: Sequence[Mapping[str, object]], title: str = "") -> list[Part]:
    """Return a table less its empty columns, or nothing if only the rows' names are left."""
    header = [name for name in rows[0] if any(row[name] != NOTHING for row in rows)] if rows else []
    table = Columns(header, [[row[name] for name in header] for row in rows])
    return ["", *filter(None, [title]), table] if len(header) > 1 else []


def plain(text: str) -> str:
    """Return text with its control characters spelt out, so that none can drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def _wrapped(prose: Prose) -> list[str]:
    return textwrap.wrap(
        plain(prose.text),
        max(40, min(100, shutil.get_terminal_size((100, 24)).columns - 1)),
        initial_indent=prose.indent,
        subsequent_indent=" " * len(prose.indent),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _aligned(table: Columns) -> Iterator[str]:
    """Nothing is ever cut short to fit, since that could change a number."""
    from rich.cells import cell_len

    lines = [[plain(str(cell)) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        padded = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)
        )
        yield f"  {'  '.join(padded)}".rstrip()


def as_text(parts: Iterable[Part]) -> str:
    """Return the parts as lines that fit the terminal."""
    lines: list[str] = []
    for part in parts:
        match part:
            case Prose():
                lines += _wrapped(part)
            case Caution():
                lines += [plain(f"Warning: {part.text}"), ""]
            case Verdict():
                lines += _wrapped(Prose(f"{part.question} {part.answer}"))
                lines += _wrapped(Prose(part.detail, "    "))
            case Columns():
                lines += _aligned(part)
            case _:
                lines.append(plain(part))
    return "\n".join(lines)
