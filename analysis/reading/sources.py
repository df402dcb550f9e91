"""From the paths and DataFrames that a user names to participants."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from metrochoice.analysis.data import Ledger, Person
from metrochoice.analysis.reading import tidy_table
from metrochoice.analysis.reading.events import Journal
from metrochoice.analysis.reading.filters import Selection
from metrochoice.analysis.reading.folders import find_files
from metrochoice.analysis.reading.guards import guard_study, guard_table
from metrochoice.analysis.reading.layouts import ROLES
from metrochoice.analysis.reading.log_file import StoredSession, info_file, read_session
from metrochoice.analysis.reading.options import ReadOptions, is_attribute
from metrochoice.analysis.reading.participants import name_files
from metrochoice.analysis.reading.person_builder import PersonBuilder, natural_order
from metrochoice.analysis.reading.sessions import add_session
from metrochoice.analysis.reading.table_file import nothing_read, read_foreign, read_frame
from metrochoice.analysis.reading.table_people import add_tables
from metrochoice.analysis.reading.table_trials import Reading
from metrochoice.config.errors import InputError, NoDataError, error_in, listed, suggest
from metrochoice.config.files.formats import TEXT_SUFFIXES
from metrochoice.config.files.frames import GivenFrame
from metrochoice.config.files.numbers import parse_number
from metrochoice.config.files.tables import Table, clean
from metrochoice.model.batch import CUT

POOLED = "all"


def read_sources(
    sources: Iterable[Path | GivenFrame], options: ReadOptions, ledger: Ledger
) -> tuple[list[StoredSession], list[Reading]]:
    """Read every session and table. Among several files, one with no data is passed over."""
    for role in options.columns:
        if role not in ROLES and not is_attribute(role):
            raise InputError(f"--columns: '{role}' is not one of ours. {suggest(role, ROLES, 60)}")
    files: list[tuple[Path | GivenFrame, bool]] = []
    for source in sources:
        if isinstance(source, Path):
            files += [(file, source.is_dir()) for file in find_files(source, ledger)]
        else:
            files.append((source, False))
    shelf, selection, skipped = _Shelf(ledger), Selection(options.where), []
    several = len(files) > 1
    for file, from_folder in files:
        try:
            if isinstance(file, GivenFrame):
                reading = read_frame(file, options, selection, one_of_several=several)
            elif info := info_file(file):
                shelf.add_session(read_session(file, info, options.encoding))
                continue
            else:
                reading = read_foreign(file, options, selection, one_of_several=several)
            shelf.add_table(reading, from_folder=from_folder)
        except NoDataError as error:
            skipped.append((file if isinstance(file, Path) else file.path, error))
    if skipped and not (shelf.sessions or shelf.tables):
        raise max(skipped, key=lambda one: one[0].is_file() and one[0].stat().st_size)[1]
    _say_once(((file, _not_read(file, error)) for file, error in skipped), ledger.warnings)
    sessions = [selection.of_session(one, ledger) for one in shelf.sessions.values()]
    selection.check(ledger)
    tidy = any(one.layout is tidy_table.LAYOUT and one.source.table.lines for one in shelf.tables)
    if shelf.tables and not (sessions or tidy or any(one.trials for one in shelf.tables)):
        raise nothing_read(shelf.tables)
    ledger.notes += [note for session in sessions for note in session.notes]
    ledger.warnings += _flagged(sessions)
    ledger.sources += [str(one.path) for one in sessions]
    ledger.sources += [str(one.path) for one in shelf.tables]
    return [session for session in sessions if session.rows or not options.where], shelf.tables


def _flagged(sessions: Iterable[StoredSession]) -> list[str]:
    """Return a warning that names those whose online answers raised a flag, if any did."""
    people = [
        f"{session.info['participant']} ({'; '.join(map(str, flags.values()))})"
        for session in sessions
        if isinstance(flags := session.info.get("flags"), dict) and flags
    ]
    told = f"Some online answers are implausibly fast or regular: {listed(people, 5)}."
    return [f"{told} A flag excludes nobody."] * bool(people)


def _not_read(file: Path, error: NoDataError) -> str:
    why = str(error).removeprefix(str(file)).lstrip(",: ")
    cause = re.split(" (?:Perhaps|A table needs|Such data|Use one of|Restore it)", why)[0]
    return f"not read, as {cause}"


def _say_once(remarks: Iterable[tuple[Path, str]], said: list[str]) -> None:
    """Add remarks about files. Those that differ only in their numbers are given for one file."""
    alike: dict[str, list[tuple[Path, str]]] = defaultdict(list)
    for path, remark in remarks:
        alike[re.sub(r"(?<![\w'=])[0-9][0-9,.]*", "", remark)].append((path, remark))
    for (path, remark), *others in alike.values():
        if all(other != path for other, _ in others):
            rest = listed((other.name for other, _ in others), 5)
            said.append(f"{path}: {remark}{f' Likewise in {rest}.' * bool(others)}")
        else:
            said += [f"{one}: {words}" for one, words in [(path, remark), *others]]


def gather(
    sessions: Iterable[StoredSession],
    tables: Sequence[Reading],
    options: ReadOptions,
    ledger: Ledger,
    journals: list[Journal] | None = None,
) -> list[Person]:
    """Return the participants, and add the journal of each to `journals`, if that is given."""
    builders: dict[str, PersonBuilder] = {}
    everyone: set[str] = set()

    def people(name: str) -> PersonBuilder:
        everyone.add(clean(name))
        name = POOLED if options.pool else name
        if clean(name) not in builders:
            builders[clean(name)] = PersonBuilder(name, keep_trials=journals is not None)
        return builders[clean(name)]

    studies = set()
    for session in sorted(sessions, key=lambda s: (s.info["session"], s.info["id"])):
        person = people(session.info["participant"])
        add_session(person, session, ledger, keep_restarted=options.keep_restarted)
        studies.add(session.study.name)
    if len(studies) > 1:
        ledger.notes.append(f"The group combines several studies: {listed(sorted(studies))}.")
    name_files(tables, options)
    for reading in tables:
        guard_table(reading, tables)
        ledger.left_out += reading.source.ledger.left_out
    _say_once(
        ((r.path, text) for r in tables for text in r.source.ledger.warnings), ledger.warnings
    )
    _say_once(((r.path, text) for r in tables for text in r.source.ledger.notes), ledger.notes)
    add_tables(tables, people, options, ledger)
    for table in (one.source.table for one in tables if one.layout is tidy_table.LAYOUT):
        if shared := everyone.intersection(table.text("participant")):
            raise error_in(
                table.path,
                f"'{min(shared)}' is in this table of trials and in another source, so trials "
                "could count twice. Leave one out; or give the people different IDs; or make one "
                "table from all the sources.",
            )
        tidy_table.add_tidy(table, people, ledger)
    ordered = [builders[name] for name in sorted(builders, key=natural_order)]
    found = [builder.build() for builder in ordered]
    _note_ties(found, ledger)
    guard_study(tables, everyone, options, ledger)
    if journals is not None:
        journals += [builder.journal for builder in ordered]
    return found


def _note_ties(people: Sequence[Person], ledger: Ledger) -> None:
    if ties := sum(person.ties for person in people):
        rows = (person.comparisons for person in people)
        decisive = sum(
            own["count"][(own["outcome"] != CUT) & ~own["timeout"]].sum() for own in rows
        )
        ledger.notes.append(
            f"Ties: {ties:,}, beside {decisive:,} decisive comparisons. A tie is left out of ρ, π "
            "and the tests, and counts as half a win for each in the strengths."
        )


class _Shelf:
    """Holds each session and table once, however often it is named or copied."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.sessions: dict[str, StoredSession] = {}
        self.tables: list[Reading] = []
        self._alike: dict[object, list[Reading]] = defaultdict(list)
        self._stems: dict[Path, Path] = {}

    def add_session(self, session: StoredSession) -> None:
        if other := self.sessions.get(session.info["id"]):
            twice = f"The session in {session.path} was given twice, and counts once."
            self.ledger.notes.append(twice)
            session = _fuller(other, session)
        self.sessions[session.info["id"]] = session

    def add_table(self, reading: Reading, *, from_folder: bool) -> None:
        path, alike = reading.path, self._alike[_outline(reading)]
        if not reading.source.table.lines:  # --where has left nothing to compare
            self.tables.append(reading)
        elif any(_same_values(twin.source.table, reading.source.table) for twin in alike):
            self.ledger.notes.append(f"The table in {path} was given twice, and counts once.")
        elif (first := self._stems.setdefault(path.with_suffix(""), path)) != path and (
            from_folder and path.suffix.lower() not in (*TEXT_SUFFIXES, ".xlsx")
        ):
            cure = "If it holds other trials, rename it."
            self.ledger.warnings.append(
                f"{path} was taken for a copy of {first.name}, and not read. {cure}"
            )
        else:
            alike.append(reading)
            self.tables.append(reading)


def _fuller(one: StoredSession, other: StoredSession) -> StoredSession:
    """Of two copies of a session, return the later. They must agree as far as both go."""
    essentials: tuple[str, ...] = (
        "block",
        "decision",
        "event",
        "incumbent",
        "proposal",
        "outcome",
        "choice",
    )
    essentials += ("item", "rating")
    for first, second in zip(one.rows, other.rows, strict=False):
        if any(first[name] != second[name] for name in essentials):
            message = f"it and {one.path} are one session, but differ at row {first['row']}"
            raise error_in(other.path, f"{message}. Name only the right one.")
    return max(one, other, key=lambda s: (len(s.rows), s.info["status"] == "complete"))


def _value(cell: str) -> float | str:
    number = parse_number(cell, decimal_comma=True)
    return cell if number is None or abs(number) > 1e15 else round(number, 6)


def _outline(reading: Reading) -> tuple[object, ...]:
    """Return what copies share, so that few tables need to be compared cell by cell.

    With no participant column the file's name is the participant, and two files may agree.
    """
    places = bytes((trial.chosen or 0) % 256 for trial in reading.trials)
    owner = "" if "participant" in reading.source.roles else reading.name
    return owner, len(reading.source.table.lines), hashlib.sha256(places).digest()


def _same_values(one: Table, other: Table) -> bool:
    """A spreadsheet's copy of a table may spell its numbers differently: 1,25 for 1.250."""
    return one.columns.keys() == other.columns.keys() and all(
        first == second or _value(first) == _value(second)
        for name, cells in one.columns.items()
        for first, second in zip(cells, other.columns[name], strict=True)
    )
