"""JATOS's exported results as session folders. Collecting again brings them up to date.

An export holds parcels of records. Each session's parcels are gathered, put in order, and replayed.
"""

import json
import re
import uuid
import zipfile
import zlib
from collections import Counter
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
from metrochoice.experiment.log import FINISHED
from metrochoice.experiment.session_info import session_folder
from metrochoice.experiment.web.bundle import KEY_FORMAT, key_file, place_info
from metrochoice.experiment.web.folder import (
    SET_ASIDE,
    WITHDRAWN,
    WITHDREW,
    Folder,
    feed,
    lacks_consent,
    status_of,
)
from metrochoice.experiment.web.journal import (
    SUPERSEDED_FILE,
    create_journal,
    json_lines,
    read_journal,
    stored_study,
)
from metrochoice.experiment.web.records import Strict, Word
from metrochoice.experiment.web.removal import remove, removed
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
    """Each session's status, by its folder, and what could not be read.

    `passed_over` counts the sessions that got no folder, by the reason.
    """

    statuses: dict[Path, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    passed_over: Counter[str] = field(default_factory=Counter)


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
    forgotten = {one.get("id") for one in removed(out)}
    for (name, session), gathered in sessions.items():
        if str(uuid.UUID(session)) in forgotten:
            done.passed_over["removed by `forget`"] += 1
        elif name in known:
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
    replay = _replayed(key.study, info, records)
    if replay.fault != WITHDREW:
        unknown = "The bundle has no such place." if place != first.place else None
        replay.fault = fault or unknown or replay.fault
    if lacks_consent(replay):
        declined = status_of(replay) == "declined"
        done.passed_over["declined" if declined else "left before consent"] += 1
        return
    spare = _spare(out, info)
    try:
        folder = session_folder(out, info["participant"])
    except InputError:
        folder, replay.fault = spare, replay.fault or "Its participant has no valid ID."
    if any(_holds_more(one, info, len(records), done) for one in {folder, spare}):
        return
    if not _claim(folder, replay, done):
        folder, replay.fault = spare, replay.fault or _outranked(info, out)
    create_journal(folder, info, records)
    if late:
        replace_file(folder / SUPERSEDED_FILE, json_lines(late))
    _write(folder, replay, done)
    if folder != spare and spare.exists():
        remove(spare, None)


def _replayed(study: Study, info: Json, records: list[Json]) -> Replay:
    replay = Replay(study, info)
    feed(replay, records)
    replay.close()
    return replay


def _write(folder: Path, replay: Replay, done: Collected) -> None:
    Folder(folder, replay).write()
    done.statuses[folder] = status_of(replay)
    if replay.fault:
        done.notes.append(f"{folder} is set aside. {replay.fault}")


def _spare(out: Path, info: Json) -> Path:
    """Return the folder of a session that cannot have its participant's own."""
    return out / f"set-aside+{info['id']}"


def _outranked(info: Json, out: Path) -> str:
    why = "has another session, which was finished first, went further or was withdrawn"
    cure = f"To use this one instead, collect it alone into another folder than {out.name}."
    return f"'{info['participant']}' {why}. {cure}"


def _holds_more(folder: Path, info: Json, count: int, done: Collected) -> bool:
    """Say whether a folder has more of this session than the results do."""
    if not (folder / RECORDS_FILE).exists():
        return False
    stored, records = read_journal(folder / RECORDS_FILE)
    if more := stored["id"] == info["id"] and len(records) > count:
        done.notes.append(f"{folder}: it holds more than these results, and is left alone.")
    return bool(more)


def _merit(replay: Replay) -> tuple[bool, bool, int]:
    """A withdrawal covers all of a person's sessions. Nobody gets a second try after an ending."""
    status = status_of(replay)
    rows = (
        -1 if status in (SET_ASIDE, "declined") else 0 if status in FINISHED else replay.log.count
    )
    return status == WITHDRAWN, status in FINISHED and status != "declined", rows


def _claim(folder: Path, replay: Replay, done: Collected) -> bool:
    """Say whether a session may have a folder. One of less merit that is there is moved aside."""
    if not (folder / RECORDS_FILE).exists():
        return not (folder / SESSION_FILE).exists()
    info, records = read_journal(folder / RECORDS_FILE)
    if info["id"] == replay.log.info["id"]:
        return True
    if "bundle" not in info["online"] or info["participant"] != replay.log.info["participant"]:
        return False
    holder = _replayed(stored_study(info, folder / RECORDS_FILE), info, records)
    if _merit(replay) <= _merit(holder):
        return False
    if (spare := _spare(folder.parent, info)).exists():
        remove(spare, None)
    folder.rename(spare)
    holder.fault = holder.fault or _outranked(info, folder.parent)
    _write(spare, holder, done)
    return True
