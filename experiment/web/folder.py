"""A replayed session as an ordinary folder, or as one that is set aside.

These files follow from the journal, and can be written again from it.
"""

import json
from pathlib import Path

from metrochoice.config.columns import RECORDS_FILE, SESSION_FILE, SET_ASIDE_FILE, TRIALS_FILE
from metrochoice.experiment.web.flags import flags_of
from metrochoice.experiment.web.journal import replace_file
from metrochoice.experiment.web.replay import Replay
from metrochoice.experiment.web.shown import Json

UNVERIFIED = {TRIALS_FILE: "unverified-trials.txt", SESSION_FILE: "unverified-session.txt"}


def _encoded(info: Json) -> bytes:
    return json.dumps(info, ensure_ascii=False, indent=1).encode("utf-8", "backslashreplace")


class Folder:
    """Keeps a folder up to date with a replay. After an `OSError`, `write` can be called again."""

    def __init__(self, path: Path, replay: Replay) -> None:
        self._path, self._replay = path, replay
        self._written = 0
        self._info: Json | None = None
        self._aside = False
        self.flags: dict[str, str] = {}

    def write(self) -> None:
        """Write what is new. `session.json` comes last, and says `running` until all is on disk."""
        log, trials = self._replay.log, self._path / TRIALS_FILE
        if self._replay.fault:
            self._set_aside(self._replay.fault)
            return
        written, self._written = self._written, 0
        changed = log.info is not self._info
        if not written or (changed and log.info["status"] != "running"):
            replace_file(trials, bytes(log.text))
        elif written < len(log.text):
            with trials.open("ab") as file:
                file.write(log.text[written:])
        self._written = len(log.text)
        if changed:
            self.flags = flags_of(log.read())
            replace_file(self._path / SESSION_FILE, _encoded(log.info | {"flags": self.flags}))
            self._info = log.info
            for name in (SET_ASIDE_FILE, *UNVERIFIED.values()):
                (self._path / name).unlink(missing_ok=True)

    def _set_aside(self, fault: str) -> None:
        if self._aside:
            return
        log, trials, session = self._replay.log, *UNVERIFIED.values()
        kept = (
            f"Every record is kept in {RECORDS_FILE}, and the rows before this one in {trials}. "
            "No command reads them as data."
        )
        replace_file(self._path / trials, bytes(log.text))
        replace_file(self._path / session, _encoded(log.info))
        replace_file(self._path / SET_ASIDE_FILE, f"{fault}\n{kept}\n".encode())
        for name in reversed(UNVERIFIED):
            (self._path / name).unlink(missing_ok=True)
        self._aside = True
