"""All the sessions in a folder: who may start one, and in which group and order."""

import json
import logging
import secrets
import threading
import time
from functools import lru_cache
from pathlib import Path

from metrochoice.config import limits
from metrochoice.config.errors import InputError
from metrochoice.config.files.text import read_json
from metrochoice.config.log_columns import RECORDS_FILE, SESSION_FILE, TRIALS_FILE
from metrochoice.config.study import Study
from metrochoice.experiment.assignment import cell_of, least_crowded
from metrochoice.experiment.log import FINISHED
from metrochoice.experiment.session_info import new_info, session_folder, software
from metrochoice.experiment.web.description import describe
from metrochoice.experiment.web.journal import create_journal, read_journal, stored_study
from metrochoice.experiment.web.records import Rig
from metrochoice.experiment.web.request_limits import Rate, Refusal, participant_id
from metrochoice.experiment.web.shown import Json
from metrochoice.experiment.web.visit import Visit, VisitStatus, remark_on

_AWAKE_SECONDS, _MOST_AWAKE = 300, 1000
_UNFINISHED = ("running", "stopped", "crashed")
_described = lru_cache(maxsize=8)(describe)


def _standing(info: Json, seen: float, rows: int = 0) -> VisitStatus:
    who = str(info["participant"]), int(info["participant_number"])
    cell = info.get("group") or "", *info["block_order"]
    return VisitStatus(
        *who, cell, info["status"], seen, rows, remark_on(info, info.get("flags", {}))
    )


def _occupied(folder: Path) -> bool:
    """An ID can name anything that lies in `out`. A draft that a kill left there is no obstacle."""
    return any(folder.glob("[!.]*")) if folder.is_dir() else folder.exists()


class Enrolment:
    """Sessions that were run in the lab count too. `notes` tell of folders that cannot be read."""

    def __init__(self, study: Study, out: Path) -> None:
        self.study, self.out = study, out
        self.notes: list[str] = []
        self._lock, self._arrivals = threading.Lock(), Rate(10, 1000)
        self._studies = {json.dumps([study.resolved(), dict(study.image_hashes)]): study}
        self._visits: dict[str, Visit] = {}  # by folder, in lower case, as some systems fold it
        self._others: list[VisitStatus] = []
        self._taken: set[str] = set()
        for folder in sorted(out.iterdir()):
            try:
                self._find(folder)
            except (InputError, AttributeError, KeyError, TypeError, ValueError) as error:
                why = error if isinstance(error, InputError) else f"{folder}: it is damaged."
                self.notes.append(f"{why} That session is left alone, and cannot go on.")
                self._visits.pop(folder.name.casefold(), None)
                self._taken.add(folder.name.casefold())

    def _find(self, folder: Path) -> None:
        """A session that a killed server left behind is written again from its journal."""
        journal, session, trials = (folder / n for n in (RECORDS_FILE, SESSION_FILE, TRIALS_FILE))
        if not (journal.exists() or session.exists()):
            return
        files = session.exists() and trials.exists()
        info = read_json(session) if files or not journal.exists() else read_journal(journal)[0]
        rows = trials.read_bytes().count(b"\n") - 1 if files else 0
        standing = _standing(info, (journal if journal.exists() else session).stat().st_mtime, rows)
        ours = info["study"]["name"] == self.study.name and not info["simulated"]
        if ours and journal.exists() and "bundle" not in info["online"]:
            visit = self._visits[folder.name.casefold()] = Visit(folder, standing, self._study_of)
            if not files or info["status"] == "running":
                visit.rest()
        else:
            self._taken.add(folder.name.casefold())
            self._others += [standing] * ours

    def _study_of(self, info: Json) -> Study:
        """A session goes on with the study as it was when the session began."""
        key = json.dumps([info["study"], info["stimulus_hashes"]])
        if key not in self._studies:
            self._studies[key] = stored_study(info, self.study.path)
        return self._studies[key]

    @property
    def standings(self) -> list[VisitStatus]:
        """One for each session of this study."""
        return [*self._others, *(visit.standing for visit in list(self._visits.values()))]

    def holds_a_place(self, one: VisitStatus) -> bool:
        """Say whether a session is complete, or was heard from lately enough to be completed."""
        lately = time.time() - one.seen < 60 * self.study.spec.online.idle_minutes
        return one.status == "complete" or (one.status in _UNFINISHED and lately)

    def _folder(self, participant: str) -> Path:
        try:
            return session_folder(self.out, participant)
        except InputError:
            raise Refusal(400, "no_id") from None

    def visit(self, given: str) -> Visit | None:
        """Return the session of an ID, if there is one."""
        participant = participant_id(given)
        found = self._visits.get(self._folder(participant).name.casefold())
        return found if found and found.standing.participant == participant else None

    def begin(self, given: str, address: dict[str, str], rig: Rig, device: str) -> Json:
        """Start or resume a session. The reply describes only the blocks of its own group."""
        with self._lock:
            self._forget_deleted(given)
            visit = self.visit(given) or self._admit(participant_id(given), address)
        reply = visit.begin(rig, device, self.study)
        study, own = reply["study"], visit.standing.cell[1:]
        blocks = zip(study.named, _described(study)["blocks"], strict=True)
        kept = [block if name in own else None for name, block in blocks]
        return reply | {"study": _described(study) | {"blocks": kept}}

    def _forget_deleted(self, given: str) -> None:
        """A researcher who deletes a session's folder frees its ID."""
        if (visit := self.visit(given)) and self.out.exists() and not visit.folder.exists():
            del self._visits[visit.folder.name.casefold()]
            visit.discard()

    def _admit(self, participant: str, address: dict[str, str]) -> Visit:
        """Someone who has closed the page keeps their place under the cap, but not in a group."""
        folder = self._folder(participant)
        name = folder.name.casefold()
        if name in self._taken or name in self._visits or _occupied(folder):
            raise Refusal(409, "unavailable")
        self._arrivals.spend()
        everyone, cap = self.standings, self.study.spec.online.participants
        placed = [one for one in everyone if self.holds_a_place(one)]
        if len(everyone) >= limits.ONLINE_SESSIONS or (cap and len(placed) >= cap):
            raise Refusal(403, "full")
        present = (one.cell for one in placed if one.status in FINISHED or not one.left)
        start = max((one.number for one in everyone), default=0) + 1
        number = least_crowded(self.study, start, present)
        info = new_info(self.study, participant, number, secrets.randbits(48), simulated=False)
        online = address | {"release": software()["metrochoice"]}
        create_journal(folder, info | {"payment_seed": secrets.randbits(48), "online": online})
        standing = VisitStatus(
            participant, number, cell_of(self.study, number), "running", time.time()
        )
        self._visits[name] = Visit(folder, standing, self._study_of)
        return self._visits[name]

    def tidy(self, *, everything: bool = False) -> None:
        """Put to rest the sessions that are over or idle."""
        awake = sorted((v for v in list(self._visits.values()) if v.awake), key=lambda v: -v.used)
        for rank, visit in enumerate(awake):
            over = visit.standing.left or visit.standing.status not in _UNFINISHED
            idle = time.monotonic() - visit.used > _AWAKE_SECONDS / (30 if over else 1)
            try:
                if everything or idle or rank >= _MOST_AWAKE:
                    visit.rest()
            except OSError as error:
                logging.getLogger(__name__).warning("%s: %s", visit.folder, error)
                with self._lock:
                    self._forget_deleted(visit.standing.participant)
