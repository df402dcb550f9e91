"""A session's folder: an append-only `trials.csv`, and a `session.json` replaced atomically."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import filelock

from metrochoice.config.errors import InputError, error_in, listed
from metrochoice.config.files.tables import clean
from metrochoice.config.files.text import read_json
from metrochoice.config.log_columns import (
    LOG_FORMAT,
    POINTER_FILE,
    RECORDS_FILE,
    SESSION_FILE,
    SIDE_FILES,
    TRIALS_FILE,
    Cell,
    Row,
    columns_of,
)
from metrochoice.config.study import restore_study
from metrochoice.experiment.disk import cure_for, force_to_disk, patiently, replace_file
from metrochoice.experiment.session_info import sitting

FINISHED = ("complete", "declined", "failed", "screened_out")


def csv_line(cells: Iterable[Cell]) -> bytes:
    """Return one line of `trials.csv`."""
    text = io.StringIO()
    plain = (f"{cell:.6f}" if isinstance(cell, float) else cell for cell in cells)
    csv.writer(text, lineterminator="\n").writerow(plain)
    return text.getvalue().encode("utf-8")


def _header(log_format: int) -> bytes:
    return csv_line(columns_of(log_format))


def start_side_file(path: Path) -> None:
    """Make one of `SIDE_FILES` ready for more rows: give it its header, or drop half a last row."""
    with path.open("a+b") as file:
        start = file.seek(max(0, file.seek(0, io.SEEK_END) - 4096))
        if file.truncate(start + file.read().rfind(b"\n") + 1) == 0:
            file.write(csv_line(SIDE_FILES[path.name]))


class MemoryLog:
    """A log that is never written, for studies of power."""

    def __init__(self, info: dict[str, Any]) -> None:
        self.info = info
        self.rows: list[Row] = []

    def append(self, row: Row, *, urgent: bool = False) -> None:
        self.rows.append(row)

    def add_path(self, rows: Sequence[Sequence[Cell]]) -> None:
        """No analysis reads paths, so they are not kept."""

    def update(self, **info: Any) -> None:
        self.info |= info


def _same(now: Any, before: Any, log_format: int) -> bool:
    """Before format 3, a text given as "" was stored as its default."""
    if isinstance(now, dict) and isinstance(before, dict) and now.keys() == before.keys():
        return all(_same(now[key], before[key], log_format) for key in now)
    if isinstance(now, list) and isinstance(before, list) and len(now) == len(before):
        return all(_same(*pair, log_format) for pair in zip(now, before, strict=True))
    return bool(now == before) or (log_format < 3 and now == "")


def check_folder(folder: Path, info: dict[str, Any], *, resume: bool) -> dict[str, Any] | None:
    """Refuse to overwrite a session, or to resume another. Return any stored info."""
    trials, who = folder / TRIALS_FILE, info["participant"]
    if (folder / RECORDS_FILE).exists():
        raise error_in(folder, f"'{who}' has an online session here. Use another ID or --session.")
    if not (folder / SESSION_FILE).exists():
        if trials.exists() and trials.stat().st_size > len(_header(LOG_FORMAT)):
            cure = "Restore that file, or use another --session number."
            raise error_in(folder, f"it holds trials but no {SESSION_FILE}. {cure}")
        if resume and not folder.exists() and not info["simulated"]:
            cure = "Check the ID and --out, or leave out --resume to start afresh."
            raise error_in(folder, f"there is no session of '{who}' to resume. {cure}")
        return None
    stored = read_json(folder / SESSION_FILE)
    if not isinstance(stored, dict) or stored.get("format") not in range(1, LOG_FORMAT + 1):
        raise error_in(folder, "it holds a session that this version cannot read. Use another ID.")
    unfinished = stored["status"] not in FINISHED
    if not resume or (not unfinished and not info["simulated"]):
        another = "another --out or --seed" if info["simulated"] else "another ID, or --session"
        another += "" if info["simulated"] else f" {info['session'] + 1}"
        cure = (
            f"Add --resume to go on with it, or use {another}" if unfinished else f"Use {another}"
        )
        state = "an unfinished" if unfinished else "a finished"
        message = f"'{stored['participant']}' has {state} session here, which is left alone."
        raise error_in(folder, f"{message} {cure}.")
    if (clean(stored["participant"]), stored["simulated"]) != (clean(who), info["simulated"]):
        raise error_in(
            folder, f"this session belongs to '{stored['participant']}'. Use another ID."
        )
    before = restore_study(stored["study"], folder / SESSION_FILE).resolved()
    ignored = ("devices",) if info["simulated"] else ("devices", "agent")
    changed = [
        key
        for key, now in info["study"].items()
        if key not in ignored and not _same(now, before[key], stored["format"])
    ]
    changed += ["the images"] * (stored["stimulus_hashes"] != info["stimulus_hashes"])
    if changed:
        raise error_in(
            folder,
            f"the study has changed since this session began (in: {listed(changed)}). Undo the "
            f"change to resume; the study as it was is in {SESSION_FILE}.",
        )
    return stored


class SessionLog:
    """Holds the folder's lock while open. A person's rows are forced to disk one by one.

    A session goes on in the log format in which it began.
    """

    def __init__(self, folder: Path, info: dict[str, Any], *, resume: bool = False) -> None:
        self.folder, self.info = folder, info
        self.rows: list[Row] = []
        self._resume, self._held = resume, ExitStack()
        self._unsaved_paths = b""

    def __enter__(self) -> Self:
        check_folder(self.folder, self.info, resume=self._resume)
        self.folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:
            unlocked = self._lock(held)
            rig, stored = (
                self.info["rig"],
                check_folder(self.folder, self.info, resume=self._resume),
            )
            path = self.folder / TRIALS_FILE
            try:
                self._file = held.enter_context(patiently(lambda: path.open("a+b", buffering=0)))
                if stored:
                    self.info = stored
                    self._recover()
                else:
                    self._file.truncate(0)
                    self._store(_header(LOG_FORMAT))
            except OSError as error:
                cure = f"{cure_for(error)}, then give the same command again."
                raise error_in(path, f"it cannot be written ({error.strerror}). {cure}") from None
            if self.info["status"] not in ("complete", "failed", "screened_out"):
                sittings = [*self.info["sittings"], sitting(rig, len(self.rows) + 1)]
                self.update(status="running", sittings=sittings)
                if unlocked and not self.info["simulated"]:
                    self.note_fault(unlocked)
            self._held = held.pop_all()
        return self

    def _lock(self, held: ExitStack) -> str:
        """Take the folder's lock, or say why its drive has none."""
        try:
            held.enter_context(filelock.FileLock(self.folder / ".lock", timeout=0))
        except filelock.Timeout:
            message = "another process is writing this session. Close it, or use another ID."
            raise error_in(self.folder, message) from None
        except (OSError, NotImplementedError) as error:
            # The error's own text has the path, and so the ID, which an export may have to hide.
            reason = getattr(error, "strerror", None) or "its drive has no locks"
            return f"The folder cannot be locked ({reason}). Never run a session twice at once."
        return ""

    def note_fault(self, message: str) -> None:
        """Record, with this sitting, something that went wrong but did not stop it."""
        if message not in self.info["sittings"][-1].get("faults", ()):
            self.add_to_sitting("faults", [message])

    def add_to_sitting(self, key: str, entries: Sequence[object]) -> None:
        """Add to one of this sitting's lists."""
        *earlier, last = self.info["sittings"]
        self.update(sittings=[*earlier, last | {key: [*last.get(key, []), *entries]}])

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self._held.close()

    def _recover(self) -> None:
        path = self.folder / TRIALS_FILE
        self._file.seek(0)
        whole, end, torn = self._file.read().rpartition(b"\n")
        cells = next(csv.reader(torn.decode("utf-8", errors="replace").splitlines()), [])
        # The row's number comes last, so it shows whether only the newline is missing.
        unended = cells[len(columns_of(self.info["format"])) - 1 :] == [str(whole.count(b"\n") + 1)]
        if unended:
            whole, torn = whole + end + torn, b""
        text = io.StringIO(whole.decode("utf-8", errors="replace"))
        self.rows = [dict(row) for row in csv.DictReader(text)]
        as_written = all(
            (row.get("row"), row.get("participant")) == (str(number), self.info["participant"])
            for number, row in enumerate(self.rows, start=1)
        )
        if not ((whole + end).startswith(_header(self.info["format"])) and as_written):
            cure = "Restore the original to resume; as it is, it may still be analysed."
            raise error_in(path, f"another program has changed it. {cure}")
        if unended:
            self._store(b"\n")
        if torn:  # half a row, from a power cut or a full disk
            fragments = [*self.info.get("torn_rows", []), torn.decode("utf-8", errors="replace")]
            self.update(torn_rows=fragments)
            self._file.truncate(len(whole) + 1)

    def _write(self, data: bytes) -> None:
        while data:
            data = data[patiently(partial(self._file.write, data)) :]

    def _store(self, data: bytes) -> None:
        self._write(data)
        if not self.info["simulated"]:
            force_to_disk(self._file)

    def append(self, row: Row, *, urgent: bool = False) -> None:
        line = csv_line(row.get(name) for name in columns_of(self.info["format"]))
        try:
            (self._write if urgent else self._store)(line)
        except OSError as error:
            raise InputError(
                f"{self.folder / TRIALS_FILE}: it cannot be written ({error.strerror}). Every "
                f"earlier row is safe. {cure_for(error)}, then run again with --resume. "
                f"The row not saved was: {line.decode('utf-8').strip()}"
            ) from None

    def add_path(self, rows: Sequence[Sequence[Cell]]) -> None:
        """If the file is held by another program, the rows wait for the next call."""
        path = self.folder / POINTER_FILE
        self._unsaved_paths += b"".join(map(csv_line, rows))
        try:
            start_side_file(path)
            with path.open("ab") as file:
                lines, self._unsaved_paths = self._unsaved_paths, b""
                file.write(lines)
        except OSError as error:
            self.note_fault(f"{POINTER_FILE} could not always be written ({error.strerror}).")

    def update(self, **info: Any) -> None:
        self.info |= info
        path, text = self.folder / SESSION_FILE, json.dumps(self.info, ensure_ascii=False, indent=1)
        try:
            replace_file(path, text.encode("utf-8"), durable=not self.info["simulated"])
        except OSError as error:
            if info.get("status") not in ("stopped", "crashed"):  # do not hide the first failure
                cure = f"{cure_for(error)}, then run again with --resume."
                raise error_in(path, f"it cannot be written ({error.strerror}). {cure}") from None
