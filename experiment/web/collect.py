"""JATOS's exported results as session folders. Collecting again brings them up to date.

An export holds parcels of records. Each session's parcels are gathered, put in order, and replayed.
"""

import json
import re
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from metrochoice.config import limits
from metrochoice.config.errors import InputError, error_in
from metrochoice.config.files.text import decode_data, read_bytes, read_json
from metrochoice.config.log_columns import RECORDS_FILE, SESSION_FILE
from metrochoice.config.study import Study
from metrochoice.experiment.disk import replace_file
from metrochoice.experiment.session_info import session_folder
from metrochoice.experiment.web.bundle import KEY_FORMAT, key_file, place_info
from metrochoice.experiment.web.folder import Folder
from metrochoice.experiment.web.journal import (
    SUPERSEDED_FILE,
    create_journal,
    json_lines,
    read_journal,
    stored_study,
)
from metrochoice.experiment.web.records import Strict, Word
from metrochoice.experiment.web.replay import Replay
from metrochoice.experiment.web.request_limits import RECRUITMENT, participant_id
from metrochoice.experiment.web.shown import Json

_OPENING = re.compile(r'\{\s*"metrochoice"\s*:')
_DATA = "data.txt"
_EXPORT = "In JATOS, export the results as a JATOS Results Archive, or the data as plain text."


class _Parcel(Strict):
    """One call of `appendResultData`. `sitting` is the number of its sitting's first record."""

    metrochoice: Annotated[str, Field(pattern=r"^[0-9a-f]{8}$")]
    session: Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]
    participant: str
    address: dict[str, Word]
    place: int
    sitting: Annotated[int, Field(ge=0)]
    first: Annotated[int, Field(ge=0)]
    records: list[dict[str, Any]]


@dataclass
class _Gathered:
    """A session's parcels, which may repeat one another and come in any order."""

    parcels: list[_Parcel] = field(default_factory=list)

    def in_order(self) -> tuple[list[Json], list[Json], str | None]:
        """Return the records, those that a later sitting superseded, and any fault.

        With a fault, records that cannot be placed are among the superseded.
        """
        starts = sorted({parcel.sitting for parcel in self.parcels})
        ends = dict(pairwise(starts))
        found: dict[int, Json] = {}
        late, fault = [], None
        for parcel in self.parcels:
            for number, record in enumerate(parcel.records, start=parcel.first):
                superseded = number >= ends.get(parcel.sitting, number + 1)
                if not superseded and found.setdefault(number, record) == record:
                    continue
                if not superseded:
                    fault = f"Record {number + 1} was sent twice, and the two differ."
                if record.get("type") not in ("pause", "leave"):
                    late.append({"first": number, "records": [record]})
        if lost := [k for k, number in enumerate(sorted(found)) if k != number]:
            fault = f"Record {lost[0] + 1} is missing. Export all the results, and collect again."
        if len({(one.participant, one.place) for one in self.parcels}) > 1:
            fault = "Its parts name different participants or places."
        return [found[number] for number in sorted(found)], late, fault


@dataclass(frozen=True)
class _Key:
    """What `bundle` left with the researcher, from which each place's session follows."""

    study: Study
    secret: str
    places: int
    release: str


@dataclass(frozen=True)
class Collected:
    """Each session's status, by its folder, and what could not be read."""

    statuses: dict[Path, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def collect(keys: Path, results: Sequence[Path], out: Path) -> Collected:
    """Replay each session into `out`. `keys` is the folder in which `bundle` left its key."""
    done = Collected()
    sessions = _read_results(results, done.notes)
    files = {name: key_file(keys, name) for name, _ in sessions}
    known = {name: _read_key(path) for name, path in files.items() if path.exists()}
    cure = "`bundle` wrote it beside the study. Put it back there."
    for name in files.keys() - known.keys():
        message = f"{files[name]}: this key is missing, so its results were not read. {cure}"
        if not known:
            raise InputError(message)
        done.notes.append(message)
    for (name, _), gathered in sessions.items():
        if name in known:
            _collect_one(known[name], gathered, out, done)
    return done


def _read_results(paths: Sequence[Path], notes: list[str]) -> dict[tuple[str, str], _Gathered]:
    """Return the sessions, by bundle and identifier. Add a note for whatever cannot be read."""
    sessions: dict[tuple[str, str], _Gathered] = {}
    for path in paths:
        read = 0
        for name, text in _texts(path):
            for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
                parcels, whole = _parcels(line)
                for parcel in parcels:
                    key = parcel.metrochoice, parcel.session
                    sessions.setdefault(key, _Gathered()).parcels.append(parcel)
                read += len(parcels)
                if not whole:
                    notes.append(f"{name}, line {number}: it is damaged, or is not from a bundle.")
        if not read:
            raise error_in(path, f"it holds no results of a Metrochoice bundle. {_EXPORT}")
    return sessions


def _texts(path: Path) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each file of results in a file, an archive or a folder."""
    if path.is_dir():
        for file in sorted(path.rglob(_DATA)) or sorted(path.glob("[!.]*.txt")):
            yield from _texts(file)
    elif zipfile.is_zipfile(path) or path.suffix.lower() in (".zip", ".jrzip"):
        try:
            with zipfile.ZipFile(path) as packed:
                members = [one for one in packed.infolist() if Path(one.filename).name == _DATA]
                if sum(one.file_size for one in members) > limits.UNPACKED_BYTES:
                    raise error_in(path, "it is too large. Export the results in several parts.")
                for one in members:
                    yield f"{path}: {one.filename}", decode_data(packed.read(one), path, None)[0]
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
            raise error_in(path, f"it cannot be unpacked. {_EXPORT}") from None
    else:
        yield str(path), decode_data(read_bytes(path, limits.UNPACKED_BYTES), path, None)[0]


def _parcels(line: str) -> tuple[list[_Parcel], bool]:
    """Return a line's parcels, and whether they are all that it holds.

    An export may take the line ends out of a result, and so run its parcels together.
    """
    starts = [found.start() for found in _OPENING.finditer(line)]
    parcels, whole = [], not line[: starts[0] if starts else None].strip()
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        try:
            parcels.append(_Parcel.model_validate(json.loads(line[start:end])))
        except (ValueError, ValidationError, RecursionError):
            whole = False
    return parcels, whole


def _read_key(path: Path) -> _Key:
    key = read_json(path)
    try:
        if key["format"] != KEY_FORMAT:
            raise error_in(path, "it is in a later format. Upgrade Metrochoice to read it.")
        return _Key(stored_study(key, path), str(key["secret"]), int(key["places"]), key["release"])
    except (KeyError, TypeError, ValueError):
        raise error_in(path, "it is damaged. Restore it from a copy.") from None


def _collect_one(key: _Key, gathered: _Gathered, out: Path, done: Collected) -> None:
    records, late, fault = gathered.in_order()
    first = gathered.parcels[0]
    address = {name: first.address[name] for name in RECRUITMENT if name in first.address}
    place = min(max(first.place, 1), key.places)
    info = place_info(key.study, key.secret, participant_id(first.participant), place)
    online = address | {"release": key.release, "bundle": first.metrochoice}
    info |= {"id": str(uuid.UUID(first.session)), "online": online}
    folder, misplaced = _home(out, info)
    if (holder := _holder(folder)) and holder[1] > len(records):
        done.notes.append(f"{folder}: it holds more than these results, and is left alone.")
        return
    create_journal(folder, info, records)
    if late:
        replace_file(folder / SUPERSEDED_FILE, json_lines(late))
    replay = Replay(key.study, info)
    replay.feed(records)
    replay.close()
    unknown = "The bundle has no such place." if place != first.place else None
    replay.fault = fault or unknown or replay.fault or misplaced
    Folder(folder, replay).write()
    done.statuses[folder] = "set aside" if replay.fault else replay.log.info["status"]
    if replay.fault:
        done.notes.append(f"{folder} is set aside. {replay.fault}")


def _holder(folder: Path) -> tuple[str, int] | None:
    """Return the identifier of the session in a folder, and its number of records."""
    if (folder / RECORDS_FILE).exists():
        info, records = read_journal(folder / RECORDS_FILE)
        return info["id"], len(records)
    return ("", 0) if (folder / SESSION_FILE).exists() else None


def _home(out: Path, info: Json) -> tuple[Path, str | None]:
    """Return a session's folder, and a fault if it cannot have its participant's own."""
    spare = out / f"set-aside+{info['id']}"
    try:
        folder = session_folder(out, info["participant"])
    except InputError:
        return spare, "Its participant has no valid ID."
    if (holder := _holder(folder)) and holder[0] != info["id"]:
        cure = f"To use this one instead, collect it alone into another folder than {out.name}."
        return spare, f"'{info['participant']}' began another session first. {cure}"
    return folder, None
