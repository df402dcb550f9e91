"""Removing sessions, and the little that is remembered of them."""

import json
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import filelock

from metrochoice.config.errors import error_in
from metrochoice.config.files.tables import clean
from metrochoice.config.log_columns import RECORDS_FILE, SESSION_FILE
from metrochoice.experiment.session_info import session_folder
from metrochoice.experiment.web.journal import append_lines, json_lines
from metrochoice.experiment.web.shown import Json

REMOVED_FILE = ".removed.jsonl"
"""A line for each session that was removed. It holds random numbers, and nothing about a person."""


def removed(out: Path) -> list[Json]:
    """Return what is remembered of the sessions that were removed from a folder."""
    path, found = out / REMOVED_FILE, []
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        with suppress(ValueError, TypeError):  # a line that a power cut tore
            found.append({**json.loads(line)})
    return found


def remove(folder: Path, trace: Json | None) -> None:
    """Delete a session's folder, and remember `trace`. The journal goes last, as it names it."""
    if trace:
        append_lines(folder.parent / REMOVED_FILE, b"\n" + json_lines([trace]))
    for path in sorted(folder.iterdir(), key=lambda one: one.name in (SESSION_FILE, RECORDS_FILE)):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
    folder.rmdir()


@dataclass(frozen=True)
class Found:
    """A session of one person. `collected` identifies it, if `collect` could write it again."""

    folder: Path
    collected: str | None = None


def _folders(root: Path) -> Iterator[Path]:
    return (path.parent for name in (RECORDS_FILE, SESSION_FILE) for path in root.rglob(name))


def _info(folder: Path) -> Json:
    """Return what a folder says of its session, or nothing if that is damaged."""
    with (
        suppress(OSError, ValueError, TypeError, KeyError),
        (folder / RECORDS_FILE).open("rb") as f,
    ):
        return {**json.loads(f.readline())["info"]}
    with suppress(OSError, ValueError, TypeError):
        return {**json.loads((folder / SESSION_FILE).read_bytes())}
    return {}


def sessions_of(root: Path, participant: str) -> list[Found]:
    """Return a person's sessions anywhere in a folder. Raises `InputError` if there is none."""
    if not root.is_dir():
        raise error_in(root, "there is no such folder. Name the folder of sessions, such as data.")
    who, found = clean(participant), []
    named = session_folder(root, who).name
    for folder in sorted(set(_folders(root.resolve()))):
        info = _info(folder)
        online = info["online"] if isinstance(info.get("online"), dict) else {}
        ids = [
            clean(str(one)) for one in (info.get("participant"), online.get("PROLIFIC_PID")) if one
        ]
        if who in ids or (not ids and folder.name.partition(".")[0] == named):
            _require_removable(folder)
            found.append(Found(folder, info.get("id") if "bundle" in online else None))
    if not found:
        cure = "Write the ID exactly as `payments` or the progress page shows it."
        raise error_in(root, f"it holds no session of '{who}'. {cure}")
    return found


def _require_removable(folder: Path) -> None:
    if set(_folders(folder)) != {folder} or any(folder.glob("*.y*ml")):
        raise error_in(folder, "it holds more than one person's session. Move the rest out of it.")
    if (folder / ".lock").exists():
        try:
            with suppress(NotImplementedError), filelock.FileLock(folder / ".lock", timeout=0):
                pass
        except filelock.Timeout:
            raise error_in(folder, "this session is running. Stop it first.") from None


def forget(session: Found) -> None:
    """Delete a session for good. `collect` will pass over its results."""
    trace = {"status": "forgotten", "id": session.collected}
    remove(session.folder, trace if session.collected else None)
