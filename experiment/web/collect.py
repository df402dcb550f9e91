"""JATOS's results as session folders. Collecting again brings them up to date."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from metrochoice.config.columns import RECORDS_FILE, SESSION_FILE
from metrochoice.config.errors import InputError, error_in
from metrochoice.config.files.text import read_json
from metrochoice.config.study import Study
from metrochoice.experiment.session_info import session_folder
from metrochoice.experiment.web.bundle import KEY_FORMAT, key_file, place_info
from metrochoice.experiment.web.folder import Folder
from metrochoice.experiment.web.guards import RECRUITMENT, participant_id
from metrochoice.experiment.web.jatos_results import Gathered, read_results
from metrochoice.experiment.web.journal import (
    SUPERSEDED_FILE,
    create_journal,
    json_lines,
    read_journal,
    replace_file,
    stored_study,
)
from metrochoice.experiment.web.replay import Replay
from metrochoice.experiment.web.shown import Json


@dataclass(frozen=True)
class Collected:
    """Each session's status, by its folder, and what could not be read."""

    statuses: dict[Path, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Key:
    study: Study
    secret: str
    places: int
    release: str


def _read_key(path: Path) -> _Key:
    key = read_json(path)
    try:
        if key["format"] != KEY_FORMAT:
            raise error_in(path, "it is in a later format. Upgrade Metrochoice to read it.")
        return _Key(stored_study(key, path), str(key["secret"]), int(key["places"]), key["release"])
    except (KeyError, TypeError, ValueError):
        raise error_in(path, "it is damaged. Restore it from a copy.") from None


def collect(keys: Path, results: Sequence[Path], out: Path) -> Collected:
    """Replay each session into `out`. `keys` is the folder in which `bundle` left its key."""
    done = Collected()
    sessions = read_results(results, done.notes)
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


def _collect_one(key: _Key, gathered: Gathered, out: Path, done: Collected) -> None:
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
