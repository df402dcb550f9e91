"""The one way in for every command and function that reads data."""

import copy
import gc
import html
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union

from metrochoice.analysis.data import Ledger, Person, Record
from metrochoice.analysis.findings import to_json
from metrochoice.analysis.reading.events import Journal
from metrochoice.analysis.reading.exclusions import Exclusions, exclude
from metrochoice.analysis.reading.numbered_trials import NumberedTrials, numbered_trials
from metrochoice.analysis.reading.options import Assignments as Assignments
from metrochoice.analysis.reading.options import Fillers as Fillers
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.analysis.reading.options import Where as Where
from metrochoice.analysis.reading.preview import (
    Preview,
    TablePreview,
    preview_person,
    preview_tables,
)
from metrochoice.analysis.reading.reading_file import with_saved
from metrochoice.analysis.reading.sources import gather, read_sources
from metrochoice.analysis.reading.tidy_table import trials_frame
from metrochoice.config.arguments import as_path
from metrochoice.config.errors import InputError, listed
from metrochoice.config.files.frames import GivenFrame, is_frame, wrong_source

if TYPE_CHECKING:
    import pandas as pd

PathName = str | PathLike[str]
OneTable: TypeAlias = Union[PathName, "pd.DataFrame"]
"""A path, or a DataFrame in its place."""
Source: TypeAlias = Union[OneTable, Iterable[OneTable], "Data"]
"""What `read`, `analyse` and `compare` take."""

_MOST_REMARKS = 12


@dataclass(frozen=True, eq=False)
class Loaded:
    """Everyone who was read, before any exclusions, and how each kind of table was understood."""

    people: list[Person]
    ledger: Ledger
    tables: list[TablePreview]
    options: ReadOptions
    reading_file: Path | None = None
    numbered: Sequence[NumberedTrials] = ()

    def settings(self) -> Record:
        """Return the options that were in force, and any file that gave them, for the results."""
        file = self.reading_file and str(self.reading_file)
        return {"reading": to_json(self.options), "reading_file": file}

    def preview(self, rules: Exclusions) -> Preview:
        """Return what an analysis with these exclusions would start from, if anything."""
        ledger = copy.deepcopy(self.ledger)
        people = [preview_person(person) for person in exclude(self.people, rules, ledger)]
        return Preview(
            ledger.sources,
            self.tables,
            people,
            ledger.rows_left_out(),
            ledger.excluded,
            ledger.warnings,
            ledger.notes,
        )


class Data:
    """What `read` returns. Give it to `analyse` or `compare`, as often as you like.

    Printing it shows the people, the trials kept and left out, and any warnings.
    """

    def __init__(self, loaded: Loaded, journals: list[Journal]) -> None:
        self._loaded, self._journals = loaded, journals

    @property
    def trials(self) -> "pd.DataFrame":
        """Everything that was read, with a row for each trial and for each step of a chain.

        `analyse` and `compare` take this table too, whole or with some rows selected. It is a new
        copy each time, so give it a name before you change it.
        """
        return self._trials.copy()

    @cached_property
    def _trials(self) -> "pd.DataFrame":
        return trials_frame(self._loaded.people, self._journals)

    @property
    def sources(self) -> list[str]:
        """The files and DataFrames that were read."""
        return list(self._loaded.ledger.sources)

    @property
    def warnings(self) -> list[str]:
        """Signs that a table may have been misread, each with what to do about it."""
        return list(self._loaded.ledger.warnings)

    def _sections(self) -> tuple[str, dict[str, list[str]]]:
        preview = self._loaded.preview(Exclusions())
        remarks, more = preview.remarks, len(preview.remarks) - _MOST_REMARKS
        sections = {
            "Warnings": preview.warnings,
            "Sources": [listed(preview.sources, 3)],
            "Participants": [listed(one.id for one in preview.participants) or "none"],
            **{
                f"First trials of {table.files[0]}, read as {table.layout}": table.first_trials
                for table in preview.tables
            },
            "Left out, and notes": remarks[:_MOST_REMARKS] + [f"And {more} more."] * (more > 0),
        }
        shown = {_printable(title): list(map(_printable, sections[title])) for title in sections}
        return preview.headline, {title: lines for title, lines in shown.items() if lines}

    def __repr__(self) -> str:
        headline, sections = self._sections()
        wrapper = textwrap.TextWrapper(
            100, "  ", "    ", break_long_words=False, break_on_hyphens=False
        )
        parts = (
            "\n".join([f"{title}:", *map(wrapper.fill, sections[title])]) for title in sections
        )
        return "\n".join([headline, *parts])

    def _repr_html_(self) -> str:
        headline, sections = self._sections()
        parts = (
            f"<p><b>{html.escape(title)}</b></p>"
            f"<ul>{''.join(f'<li>{html.escape(line)}</li>' for line in lines)}</ul>"
            for title, lines in sections.items()
        )
        return f"<div><p>{html.escape(headline)}</p>{''.join(parts)}</div>"


def _printable(text: str) -> str:
    """Spell out control characters, so that no name in a file can drive the terminal."""
    return "".join(mark if mark.isprintable() else repr(mark)[1:-1] for mark in text)


def read(
    source: Source,
    *,
    columns: Assignments | None = None,
    keys: Assignments | None = None,
    encoding: str | None = None,
    where: Where | None = None,
    split: str | None = None,
    empty: Fillers | None = None,
    pool: bool = False,
    keep_restarted: bool = False,
    reading: PathName | None = None,
) -> Data:
    """Read sessions and tables, to look at them or to give them to `analyse` and `compare`.

    Args:
        source: The path of a session, a table or a folder of them; a pandas DataFrame; or a list
            of these. A DataFrame is read as a file with the same cells would be, and is not
            changed. The named levels of its index count as columns.
        columns: The table's column for each role, where it has another name:
            `{"left": "img_1", "right": "img_2"}`, or `"left=img_1,right=img_2"`. A menu that is
            spread over columns is a list of them, or a pattern such as `"opt_*"`.
        keys: What each response means: `{"z": "left", "m": "right"}`, or `"z=left,m=right"`. For
            a menu, give places from 1.
        encoding: The code page of a file that is not UTF-8, such as `"cp1252"`.
        where: The rows to keep: `{"phase": "main"}`, with a value or a list for each column, or
            conditions such as `"phase=main"` and `["phase!=practice", "day=1"]`.
        split: What separates the alternatives in one cell, or `"letters"` for a cell such as AB.
        empty: A filler that is no alternative, such as `"blank.png"`, or a list of them.
        pool: Take everyone as one participant.
        keep_restarted: Keep timed decisions that may have been seen before a restart.
        reading: A YAML file of these options for reading. Any given here are added to it.

    Returns:
        The data. Print it to see how the source was understood. Its `trials` is one tidy table.

    Raises:
        InputError: The source cannot be read. The message names the place and the cure.
    """
    options = ReadOptions.parse(columns, keys, encoding, where, split, pool, empty, keep_restarted)
    journals: list[Journal] = []
    loaded = _load(source, options, reading, journals)
    return source if isinstance(source, Data) else Data(loaded, journals)


def load(
    source: Source,
    *,
    columns: Assignments | None = None,
    keys: Assignments | None = None,
    encoding: str | None = None,
    where: Where | None = None,
    split: str | None = None,
    empty: Fillers | None = None,
    pool: bool = False,
    keep_restarted: bool = False,
    reading: PathName | None = None,
) -> Loaded:
    """As `read`, for an analysis, which may write in the ledger that it is given."""
    return _load(
        source,
        ReadOptions.parse(columns, keys, encoding, where, split, pool, empty, keep_restarted),
        reading,
    )


def _load(
    source: Source,
    options: ReadOptions,
    reading: PathName | None,
    journals: list[Journal] | None = None,
) -> Loaded:
    if isinstance(source, Data):
        if given := [
            name for name, value in (vars(options) | {"reading": reading}).items() if value
        ]:
            raise InputError(
                f"These data have been read already, so {listed(given)} can have no effect. Give "
                "such options to `read`."
            )
        return replace(source._loaded, ledger=copy.deepcopy(source._loaded.ledger))
    ledger, saved = Ledger(), as_path("reading", reading) if reading else None
    options = with_saved(options, saved) if saved else options
    with _no_collection():
        sessions, tables = read_sources(_paths_and_frames(source), options, ledger)
        people = gather(sessions, tables, options, ledger, journals)
        numbered = list(map(numbered_trials, tables))
    loaded = Loaded(people, ledger, preview_tables(tables), options, saved, numbered)
    if loaded.tables:
        ledger.as_read = loaded.preview(Exclusions()).opening
    return loaded


def _paths_and_frames(source: object) -> list[Path | GivenFrame]:
    """In a list, a DataFrame is called by its place there, from 1."""
    if isinstance(source, str | PathLike):
        return [as_path("The data", source)]
    if is_frame(source):
        return [GivenFrame(Path("DataFrame"), source)]
    other_table = any(hasattr(source, name) for name in ("to_frame", "to_pandas", "read"))
    if other_table or isinstance(source, Mapping | bytes) or not isinstance(source, Iterable):
        raise wrong_source(source, "The data")
    found: list[Path | GivenFrame] = []
    for place, one in enumerate(source, start=1):
        if isinstance(one, str | PathLike):
            found.append(as_path("The data", one))
        elif is_frame(one):
            found.append(GivenFrame(Path(f"DataFrame {place}"), one))
        elif isinstance(one, Data):
            cure = "Give all the sources to one `read`, or list the `.trials` of each."
            raise InputError(f"What `read` returned cannot be part of a list. {cure}")
        else:
            raise wrong_source(one, f"Item {place} of the data")
    if not found:
        raise InputError("The list of data is empty. Give at least one path or DataFrame.")
    return found


@contextmanager
def _no_collection() -> Iterator[None]:
    """Reading makes millions of small objects and no cycles, which Python would keep rescanning."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
