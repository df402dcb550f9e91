"""A replayed session as an ordinary folder, or as one that is set aside.

These files follow from the journal, and can be written again from it. `session.json` also gets
flags for answers that an attentive person would hardly give. A flag excludes nobody.
"""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from statistics import quantiles

from metrochoice.config.log_columns import (
    POINTER_FILE,
    RECORDS_FILE,
    SESSION_FILE,
    SET_ASIDE_FILE,
    SIDE_FILES,
    TRIALS_FILE,
    Row,
)
from metrochoice.experiment.disk import replace_file
from metrochoice.experiment.log import csv_line
from metrochoice.experiment.web.replay import Replay
from metrochoice.experiment.web.shown import Json

SET_ASIDE, WITHDRAWN = "set aside", "withdrawn"
WITHDREW = "The participant withdrew. Delete their records with `metrochoice forget`."
_UNVERIFIED = {TRIALS_FILE: "unverified-trials.txt", SESSION_FILE: "unverified-session.txt"}

_FEWEST = 10  # with fewer timed choices, nothing is flagged
_FAST, _FAST_SHARE = 0.2, 0.25  # flagged if this share of choices took under so many seconds
_NARROW = 0.1  # flagged if the times' interquartile range is below this share of their median
_ONE_SIDE, _FEWEST_SIDES = 0.95, 20  # flagged if one key has this share of at least so many pairs


def feed(replay: Replay, records: list[Json]) -> None:
    """Replay records. A withdrawal among them sets the session aside, whatever else they hold."""
    if any(record.get("type") == "withdraw" for record in records):
        replay.close()
        replay.fault = WITHDREW
    replay.feed(records)


def status_of(replay: Replay) -> str:
    """Return the status of a session's log, or why it has no log."""
    if replay.fault:
        return WITHDRAWN if replay.fault == WITHDREW else SET_ASIDE
    return str(replay.log.info["status"])


def lacks_consent(replay: Replay) -> bool:
    """Say whether a study asks for consent, and has been refused it or not yet given it."""
    asked = replay.study.spec.text.consent
    return bool(asked and not (replay.log.info["consent"] or replay.log.count or replay.fault))


class Folder:
    """Keeps a folder up to date with a replay. After an `OSError`, `write` can be called again."""

    def __init__(self, path: Path, replay: Replay) -> None:
        self._path, self._replay = path, replay
        self._written = self._path_bytes = 0
        self._info: Json | None = None
        self._aside: str | None = None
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
        self._write_paths(log.paths)
        if changed:
            self.flags = _flags_of(log.read())
            replace_file(self._path / SESSION_FILE, _encoded(log.info | {"flags": self.flags}))
            self._info = log.info
            for name in (SET_ASIDE_FILE, *_UNVERIFIED.values()):
                (self._path / name).unlink(missing_ok=True)

    def _write_paths(self, new: bytearray) -> None:
        if new:
            lines = csv_line(SIDE_FILES[POINTER_FILE]) * (not self._path_bytes) + new
            with (self._path / POINTER_FILE).open("ab") as file:
                file.truncate(self._path_bytes)  # less any earlier replay's, or a failed write's
                file.write(lines)
            self._path_bytes += len(lines)
            new.clear()

    def _set_aside(self, fault: str) -> None:
        if self._aside == fault:
            return
        log, trials, session = self._replay.log, *_UNVERIFIED.values()
        gone = [*reversed(_UNVERIFIED), POINTER_FILE]
        if fault == WITHDREW:
            gone += [trials, session]
            kept = f"Until then they are in {RECORDS_FILE}."
        else:
            kept = (
                f"Every record is kept in {RECORDS_FILE}, and the rows before this one in {trials}."
            )
            replace_file(self._path / trials, bytes(log.text))
            replace_file(self._path / session, _encoded(log.info))
        reason = f"{fault}\n{kept} No command reads them as data.\n"
        replace_file(self._path / SET_ASIDE_FILE, reason.encode())
        for name in gone:
            (self._path / name).unlink(missing_ok=True)
        self._aside = fault


def _encoded(info: Json) -> bytes:
    return json.dumps(info, ensure_ascii=False, indent=1).encode("utf-8", "backslashreplace")


def _flags_of(rows: Iterable[Row]) -> dict[str, str]:
    """Return each flag that a log's rows raise, with its evidence.

    Only choices that were free to come at any moment count: not those after a menu's deadline.
    """
    times, sides = [], Counter[object]()
    for row in rows:
        pair = row["outcome"] in ("accepted", "kept")
        free = row["kind"] == "menu" and row["choice"] and not row["deadline"]
        if pair or free:
            times.append(float(row["rt"] or 0))
        if pair:
            sides[row["response"]] += 1
    if len(times) < _FEWEST:
        return {}
    flags, fast = {}, sum(time < _FAST for time in times)
    low, middle, high = quantiles(times, n=4)
    if fast >= _FAST_SHARE * len(times):
        flags["fast"] = f"{fast} of {len(times)} choices took under {_FAST:g} s"
    if high - low < _NARROW * middle:
        flags["regular"] = f"the middle half of the times is {low:.3f} to {high:.3f} s"
    most = max(sides.values(), default=0)
    if sides.total() >= _FEWEST_SIDES and most >= _ONE_SIDE * sides.total():
        flags["one_side"] = f"{most} of {sides.total()} pairs were answered with one key"
    return flags
