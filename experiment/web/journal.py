"""`records.jsonl`: a session's `session.json` as it began, and then its records, one a line."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from metrochoice.config.errors import error_in
from metrochoice.config.log_columns import RECORDS_FILE
from metrochoice.config.study import Study, restore_study
from metrochoice.experiment.disk import force_to_disk, replace_file
from metrochoice.experiment.web.shown import Json

JOURNAL_FORMAT = 1
SUPERSEDED_FILE = "superseded.jsonl"
"""Records from a tab that went on after another had taken the session over."""


def json_lines(records: Iterable[object]) -> bytes:
    """Return records as they are stored: in ASCII, so that none can hold a line end."""
    return b"".join(json.dumps(one, separators=(",", ":")).encode() + b"\n" for one in records)


def create_journal(folder: Path, info: Json, records: Iterable[object] = ()) -> None:
    """Start a journal, and force its name to disk too."""
    folder.mkdir(parents=True, exist_ok=True)
    heading = {"format": JOURNAL_FORMAT, "info": info}
    replace_file(folder / RECORDS_FILE, json_lines([heading, *records]))
    for holder in (folder, folder.parent):
        with suppress(OSError):  # Windows cannot open a folder, and needs no such step
            handle = os.open(holder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)


def stored_study(info: Json, path: Path) -> Study:
    """Return the study of a journal's first line. `path` is for messages."""
    return replace(restore_study(info["study"], path), image_hashes=info["stimulus_hashes"])


def append_lines(path: Path, lines: bytes) -> None:
    """Force lines to disk, or raise `OSError` and leave none of them."""
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        try:
            while lines:
                lines = lines[file.write(lines) :]
            force_to_disk(file)
        except OSError:
            with suppress(OSError):
                file.truncate(size)
            raise


def read_journal(path: Path) -> tuple[Json, list[Json]]:
    """Return the first line's info, and the records.

    Half a last line was never acknowledged, so it is removed, and the browser sends it again.
    """
    whole, end, torn = path.read_bytes().rpartition(b"\n")
    lines: list[Json] = []
    try:
        for line in whole.split(b"\n"):
            lines.append({**json.loads(line)})
        known, info = lines[0]["format"] == JOURNAL_FORMAT, {**lines[0]["info"]}
    except (ValueError, TypeError, KeyError):
        raise error_in(path, "it is damaged. Restore it from a copy.", len(lines) + 1) from None
    if not known:
        raise error_in(path, "it is in a later format. Upgrade Metrochoice to read it.")
    if torn:
        os.truncate(path, len(whole + end))
    return info, lines[1:]
