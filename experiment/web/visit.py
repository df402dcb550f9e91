"""One participant's session on the server. Its journal is its whole state."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from metrochoice.config import limits
from metrochoice.config.log_columns import RECORDS_FILE
from metrochoice.config.study import Study
from metrochoice.experiment.disk import cure_for
from metrochoice.experiment.log import FINISHED
from metrochoice.experiment.web import plan
from metrochoice.experiment.web.folder import (
    SET_ASIDE,
    WITHDRAWN,
    Folder,
    feed,
    lacks_consent,
    status_of,
)
from metrochoice.experiment.web.journal import (
    SUPERSEDED_FILE,
    append_lines,
    json_lines,
    read_journal,
)
from metrochoice.experiment.web.records import Rig
from metrochoice.experiment.web.removal import remove
from metrochoice.experiment.web.replay import Replay
from metrochoice.experiment.web.request_limits import Rate, Refusal, digest
from metrochoice.experiment.web.shown import Json, shown

_shared = lru_cache(maxsize=8)(Study.resolved)  # or each session would hold all the stimuli
_QUIET_SECONDS, _CONTESTED_SECONDS = 8, 120
_REPEAT_SECONDS = 60


class Faults:
    """Failures to store, by cause, for the researcher. Each is printed at most once a minute."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seen: dict[str, tuple[int, float, float]] = {}  # times, last seen, last printed

    def note(self, error: Exception) -> None:
        """Count a failure."""
        cause = str(error)
        if isinstance(error, OSError):
            cause = f"Sessions could not be written ({error.strerror or error}). {cure_for(error)}."
            cause += " Browsers keep what is not stored, and send it again."
        with self._lock:
            now, (times, _, printed) = time.time(), self._seen.get(cause, (0, 0.0, 0.0))
            due = now - printed > _REPEAT_SECONDS
            self._seen[cause] = times + 1, now, now if due else printed
        if due:
            logging.getLogger(__name__).error("Error: %s", cause)

    def told(self) -> list[str]:
        """Return each cause, with how often and how lately it was met."""
        with self._lock:
            return [
                f"{cause} Failures: {times}, the last {(time.time() - last) // 60:.0f} min ago."
                for cause, (times, last, _) in self._seen.items()
            ]


@dataclass(frozen=True)
class VisitStatus:
    """What balancing and the progress page need. `seen` is the time of the last record."""

    folder: Path
    participant: str
    number: int
    cell: tuple[str, ...]
    status: str
    seen: float
    rows: int = 0
    remark: str = ""
    left: bool = False


def remark_on(info: Json, flags: dict[str, str]) -> str:
    """Return a session's flags in words, and any change of browser."""
    moved = any(one.get("other_browser") for one in info.get("sittings", ()))
    return "; ".join([*flags.values(), *["it went on in another browser"] * moved])


class _Open:
    """A session in memory. `starts` holds each sitting's token, device and first record.

    `owner` is the device on which it got under way. Until then, a browser keeps no lasting secret.
    """

    def __init__(self, folder: Path, study_of: Callable[[Json], Study]) -> None:
        self.path = folder / RECORDS_FILE
        info, records = read_journal(self.path)
        self.study = study_of(info)
        self.replay = Replay(self.study, info | {"study": _shared(self.study)})
        self.folder = Folder(folder, self.replay)
        stored = (self.path, folder / SUPERSEDED_FILE)
        self.size = sum(path.stat().st_size for path in stored if path.exists())
        self.count, self.left, self.owner = 0, False, ""
        self.starts: list[tuple[str, str, int]] = []
        self._take(records)

    def _take(self, records: list[Json]) -> None:
        fed = 0
        for k, record in enumerate(records):
            if record.get("type") == "start":
                feed(self.replay, records[fed:k])
                fed, device = k, record.get("device", "")
                self.owner = self.owner if self.under_way and self.starts else device
                self.starts.append((record.get("token", ""), device, self.count))
            self.count, self.left = self.count + 1, record.get("type") == "leave"
        feed(self.replay, records[fed:])

    @property
    def under_way(self) -> bool:
        log = self.replay.log
        return bool(log.count or log.info["consent"] or self.replay.fault)

    def store(self, path: Path, records: list[Json]) -> None:
        lines = json_lines(records)
        if self.size + len(lines) > limits.JOURNAL_BYTES:
            raise Refusal(413, "unavailable")
        append_lines(path, lines)
        self.size += len(lines)

    def add(self, records: list[Json]) -> None:
        if records:
            self.store(self.path, records)
            self._take(records)

    @property
    def status(self) -> str:
        return status_of(self.replay)


def _by_hand(records: list[Json]) -> bool:
    return any(record.get("key") for record in records)


class _Handover:
    """When a browser that gives only an ID may take a session from the browser that has it.

    A page sends nothing inside a trial, so a crash can be told from a person at work only by
    silence. A session is contested once someone answers in one browser while another wants it.
    """

    def __init__(self, heard: float) -> None:
        self._heard, self._wanted, self._contested = heard, False, False

    def opened(self, *, moved: bool) -> None:
        """Note a new sitting. `moved` says that the last one was in another browser."""
        self._heard, self._wanted = time.time(), self._wanted and not moved

    def uploaded(self, records: list[Json]) -> None:
        """Note new records from the browser that has the session."""
        if _by_hand(records):
            self._heard, self._contested = time.time(), self._contested or self._wanted

    def displaced(self, records: list[Json]) -> None:
        """Note new records from a browser that has lost the session to another."""
        self._contested = self._contested or _by_hand(records)

    def require_silence(self) -> None:
        """Raise `Refusal` while someone seems to be at work."""
        if abs(time.time() - self._heard) < (
            _CONTESTED_SECONDS if self._contested else _QUIET_SECONDS
        ):
            self._wanted = True
            raise Refusal(423, "in_use")


class Visit:
    """Only the newest sitting can add to a session, so it cannot fork."""

    def __init__(
        self, standing: VisitStatus, study_of: Callable[[Json], Study], faults: Faults
    ) -> None:
        self.folder, self.standing = standing.folder, standing
        self._study_of, self._faults = study_of, faults
        self._lock = threading.Lock()
        self._open: _Open | None = None
        self._tokens: frozenset[str] | None = None
        self._openings, self._knocks, self._uploads = Rate(1, 60), Rate(1, 60), Rate(30, 300)
        self._handover = _Handover(standing.seen)
        self.used = time.monotonic()

    @property
    def awake(self) -> bool:
        """Whether the session is in memory."""
        return self._open is not None

    def _wake(self) -> _Open:
        self.used = time.monotonic()
        if self._open is None:
            self._open = _Open(self.folder, self._study_of)
            self._publish(self._open)
        return self._open

    def _publish(self, session: _Open) -> bool:
        """Bring the folder and `standing` up to date, and say whether that could be done."""
        self._tokens, log = frozenset(start[0] for start in session.starts), session.replay.log
        try:
            session.folder.write()
            written = True
        except OSError as error:  # the journal is safe, and the next upload tries again
            self._faults.note(error)
            written = False
        self.standing = replace(
            self.standing,
            status=session.status,
            seen=session.path.stat().st_mtime,
            rows=log.count,
            remark=session.replay.fault or remark_on(log.info, session.folder.flags),
            left=session.left,
        )
        return written

    def rest(self) -> None:
        """Write the folder in full, and free the memory. An unfinished session reads `stopped`."""
        with self._lock:
            session = self._wake()
            if self._publish(session):
                session.replay.close()
                self._publish(session)
                self._open = None

    def discard(self) -> None:
        """Free the memory, and write nothing."""
        with self._lock:
            if self._open:
                self._open.replay.close()
            self._open = None

    def erase_unconsenting(self) -> Json | None:
        """Delete the folder of someone who declined, or left without agreeing. Return its trace.

        The tokens let a browser repeat its last upload. A page that is still open, or has crashed,
        may hold a consent and answers that it could not send, so its session stays.
        """
        with self._lock:
            session = self._open
            if not (session and lacks_consent(session.replay)):
                return None
            if session.status != "declined" and not session.left:
                return None
            trace = {
                "status": "declined" if session.status == "declined" else "left",
                "study": session.study.name,
                "group": self.standing.cell[0],
                "tokens": [start[0] for start in session.starts],
            }
            remove(self.folder, trace)
            session.replay.close()
            self._open = None
            return trace

    def begin(self, rig: Rig, device: str, served: Study) -> Json:
        """Start a sitting, or give the ending of a session that is over."""
        with self._lock:
            session, token, device = self._wake(), secrets.token_urlsafe(24), digest(device)
            devices = [start[1] for start in session.starts] or [device]
            own = device in (session.owner, devices[-1])
            (self._openings if own else self._knocks).spend()
            gone = session.left or time.time() - self.standing.seen > _CONTESTED_SECONDS
            bound = session.starts and (session.under_way or not gone)
            if served.spec.online.one_browser and bound and device != session.owner:
                raise Refusal(403, "other_browser")
            if not own:
                self._let_in_another(session, served)
            if session.status in (SET_ASIDE, WITHDRAWN):
                raise Refusal(409, "unverified" if session.status == SET_ASIDE else WITHDRAWN)
            if session.study.image_hashes != served.image_hashes:
                raise Refusal(409, "unavailable")
            reply: Json = {"study": session.study}
            if session.status in FINISHED:
                return reply | {"closing": self._closing(session, served, own=own)}
            if len(session.starts) >= limits.SITTINGS:
                raise Refusal(409, "unavailable")
            started = datetime.now().astimezone().isoformat(timespec="seconds")
            start = {"type": "start", "started": started, "rig": rig.model_dump()}
            session.add([start | {"token": digest(token), "device": device}])
            self._handover.opened(moved=device != devices[-1])
            self._publish(session)
            info, progress = session.replay.log.info, session.replay.progress
            return reply | {
                "token": token,
                "next": session.count,
                "plan": plan.plan(session.study, info),
                "progress": plan.resumption(session.study, info, progress),
            }

    def _let_in_another(self, session: _Open, served: Study) -> None:
        """An ending's address earns credit, so an ID alone fetches it only for a short while."""
        if session.status in FINISHED:
            if time.time() - self.standing.seen > 60 * served.spec.online.idle_minutes:
                raise Refusal(403, "finished")
        elif not (session.replay.fault or session.left):
            self._handover.require_silence()

    def upload(self, token: str, first: int, records: list[Json], served: Study | None) -> Json:
        """Store records numbered from `first`, less those that are stored already.

        With `served`, the reply also gives the quizzes' results, and any ending.
        """
        token = digest(token)
        if self._tokens is not None and token not in self._tokens:
            raise Refusal(403, "unavailable")
        self._uploads.spend()
        with self._lock:
            session = self._wake()
            tokens = [start[0] for start in session.starts]
            if token not in tokens:
                raise Refusal(403, "unavailable")
            sitting = tokens.index(token)
            end = session.starts[sitting + 1][2] if token != tokens[-1] else session.count
            fresh = records[max(0, end - first) :]
            if token != tokens[-1]:
                if any(record.get("type") not in ("pause", "leave") for record in fresh):
                    late = {"sitting": sitting + 1, "first": max(first, end), "records": fresh}
                    session.store(self.folder / SUPERSEDED_FILE, [late])
                if session.starts[sitting][1] != session.starts[-1][1]:
                    self._handover.displaced(fresh)
                raise Refusal(409, "elsewhere")
            if first > end or any(record.get("type") == "start" for record in fresh):
                raise Refusal(400, "unavailable")
            session.add(fresh)
            self._handover.uploaded(fresh)
            self._publish(session)
            reply: Json = {"stored": session.count}
            if served:
                reply["quizzes"] = plan.quiz_results(session.study, session.replay.progress)
                reply["closing"] = self._closing(session, served, own=True)
            return reply

    def _closing(self, session: _Open, served: Study, *, own: bool) -> Json | None:
        """What a person is paid is not shown to another browser that gives their ID."""
        if (status := session.status) not in FINISHED:
            return None
        told = [shown(page) for page in session.replay.closing]
        return {
            "status": status,
            "pages": told if own else plan.plain_closing(session.study, status),
            "address": plan.address_for(served.spec.online, status, self.standing.participant),
            "code": served.spec.online.code(status),
        }
