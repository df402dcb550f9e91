"""All the sessions in a folder: who may start one, and in which group and order."""

import json
import secrets
import threading
import time
from collections import Counter
from functools import lru_cache
from pathlib import Path

from metrochoice.config import limits
from metrochoice.config.errors import InputError, plural
from metrochoice.config.files.text import read_json
from metrochoice.config.log_columns import RECORDS_FILE, SESSION_FILE, TRIALS_FILE
from metrochoice.config.study import Study
from metrochoice.experiment.assignment import Lineage, cell_of, least_crowded
from metrochoice.experiment.log import FINISHED
from metrochoice.experiment.session_info import new_info, session_folder, software
from metrochoice.experiment.web import plan
from metrochoice.experiment.web.description import describe
from metrochoice.experiment.web.journal import create_journal, read_journal, stored_study
from metrochoice.experiment.web.records import Rig
from metrochoice.experiment.web.removal import removed
from metrochoice.experiment.web.request_limits import Rate, Refusal, digest, participant_id
from metrochoice.experiment.web.shown import Json
from metrochoice.experiment.web.visit import Faults, Visit, VisitStatus, remark_on

_AWAKE_SECONDS, _MOST_AWAKE = 300, 1000
_UNFINISHED = ("running", "stopped", "crashed")
_described = lru_cache(maxsize=8)(describe)


def _standing(folder: Path, info: Json, seen: float, rows: int = 0) -> VisitStatus:
    who = str(info["participant"]), int(info["participant_number"])
    cell = info.get("group") or "", *info["block_order"]
    return VisitStatus(
        folder, *who, cell, info["status"], seen, rows, remark_on(info, info.get("flags", {}))
    )


def _occupied(folder: Path) -> bool:
    """An ID can name anything that lies in `out`. A draft that a kill left there is no obstacle."""
    return any(folder.glob("[!.]*")) if folder.is_dir() else folder.exists()


class Enrolment:
    """Sessions that were run in the lab count too. `notes` tell of folders that cannot be used.

    `unconsenting` holds the traces of those who declined or left before consent.
    """

    def __init__(self, study: Study, out: Path) -> None:
        self.study, self.out = study, out
        self.notes: list[str] = []
        self._lock, self._arrivals = threading.Lock(), Rate(10, 1000)
        self._studies = {json.dumps([study.resolved(), dict(study.image_hashes)]): study}
        self._visits: dict[str, Visit] = {}  # by folder, in lower case, as some systems fold it
        self._others: dict[str, VisitStatus] = {}
        self._taken: set[str] = set()
        self._recruits: dict[str, str] = {}  # sessions that began under another ID than Prolific's
        self._lineage, self._foreign = Lineage(study), Counter[str]()
        self.faults = Faults()
        for folder in sorted(out.iterdir()):
            try:
                self._find(folder)
            except (InputError, AttributeError, KeyError, TypeError, ValueError) as error:
                why = error if isinstance(error, InputError) else f"{folder}: it is damaged."
                self.notes.append(f"{why} That session is left alone, and cannot go on.")
                self._visits.pop(folder.name.casefold(), None)
                self._taken.add(folder.name.casefold())
        names = {study.name, *self._lineage.former_names}
        self.unconsenting = [one for one in removed(out) if one.get("study") in names]
        self._erased = {token: one for one in self.unconsenting for token in one["tokens"]}
        self._note_other_names()

    def _note_other_names(self) -> None:
        for name in sorted(self._lineage.former_names):
            self.notes.append(
                f"This study's file seems to have been renamed, so the sessions of '{name}' count "
                f"as its own. Write name: {name} in it, and reports will call them one study."
            )
        for name, count in self._foreign.items():
            self.notes.append(
                f"{self.out} holds {count} {plural('session', count)} of the study '{name}', which "
                f"cannot go on and do not count here. If that is this study, write name: {name}."
            )

    def _find(self, folder: Path) -> None:
        """A session that a killed server left behind is written again from its journal."""
        journal, session, trials = (folder / n for n in (RECORDS_FILE, SESSION_FILE, TRIALS_FILE))
        if not (journal.exists() or session.exists()):
            return
        files, name = session.exists() and trials.exists(), folder.name.casefold()
        info = read_json(session) if files or not journal.exists() else read_journal(journal)[0]
        rows = trials.read_bytes().count(b"\n") - 1 if files else 0
        seen = (journal if journal.exists() else session).stat().st_mtime
        standing = _standing(folder, info, seen, rows)
        ours = not info["simulated"] and self._lineage.includes(info["study"])
        if ours and journal.exists() and "bundle" not in info["online"]:
            visit = self._visits[name] = Visit(standing, self._study_of, self.faults)
            self._recruits[info["online"].get("PROLIFIC_PID", "")] = standing.participant
            if (
                info["status"] == "running"
                or (info["status"] == "stopped" and not rows)
                or not files
            ):
                visit.rest()
            return
        self._taken.add(name)
        if ours:
            self._others[name] = standing
        elif not info["simulated"]:
            self._foreign[info["study"]["name"]] += 1

    def _study_of(self, info: Json) -> Study:
        """A session goes on with the study as it was when the session began."""
        key = json.dumps([info["study"], info["stimulus_hashes"]])
        if key not in self._studies:
            self._studies[key] = stored_study(info, self.study.path)
        return self._studies[key]

    @property
    def standings(self) -> list[VisitStatus]:
        """One for each session of this study."""
        return [*self._others.values(), *(visit.standing for visit in list(self._visits.values()))]

    def heard_lately(self, one: VisitStatus) -> bool:
        """Say whether a session has been silent for less than `idle_minutes`."""
        return time.time() - one.seen < 60 * self.study.spec.online.idle_minutes

    def _holds_a_place(self, one: VisitStatus) -> bool:
        """Someone who closed the page before their first trial is replaced at once."""
        expected = self.heard_lately(one) and (one.rows > 0 or not one.left)
        return one.status == "complete" or (one.status in _UNFINISHED and expected)

    def _folder(self, participant: str) -> Path:
        try:
            return session_folder(self.out, participant)
        except InputError:
            raise Refusal(400, "no_id") from None

    def visit(self, given: str) -> Visit | None:
        """Return the session of an ID, if there is one."""
        own = participant_id(given)
        for participant in (own, self._recruits.get(own, own)):
            found = self._visits.get(self._folder(participant).name.casefold())
            if found and found.standing.participant == participant:
                return found
        return None

    def begin(self, given: str, address: dict[str, str], rig: Rig, device: str) -> Json:
        """Start or resume a session. The reply describes only the blocks of its own group."""
        with self._lock:
            visit = self._stored(given) or self._admit(participant_id(given), address)
            visit.used = time.monotonic()
        reply = visit.begin(rig, device, self.study)
        study, own = reply["study"], visit.standing.cell[1:]
        blocks = zip(study.named, _described(study)["blocks"], strict=True)
        kept = [block if name in own else None for name, block in blocks]
        return reply | {"study": _described(study) | {"blocks": kept}}

    def upload(
        self, given: str, token: str, first: int, records: list[Json], *, report: bool
    ) -> Json:
        """Store a sitting's records. `report` asks for the quizzes' results and the ending."""
        if not (trace := self._erased.get(digest(token))):
            if not (visit := self._stored(given)):
                raise Refusal(403, "unavailable")
            reply = visit.upload(token, first, records, self.study if report else None)
            if visit.standing.status == "declined":
                self._erase_unconsenting(visit)
            return reply
        if trace["status"] != "declined":
            raise Refusal(409, "elsewhere")
        closing = {
            "status": "declined",
            "pages": plan.plain_closing(self.study, "declined"),
            "address": plan.address_for(self.study.spec.online, "declined", participant_id(given)),
            "code": self.study.spec.online.code("declined"),
        }
        return {"stored": first + len(records), "quizzes": {}, "closing": closing}

    def _erase_unconsenting(self, visit: Visit) -> bool:
        with self._lock:
            if trace := visit.erase_unconsenting():
                self.unconsenting.append(trace)
                self._erased |= dict.fromkeys(trace["tokens"], trace)
                self._visits.pop(visit.folder.name.casefold(), None)
        return bool(trace)

    def _stored(self, given: str) -> Visit | None:
        """Return the session of an ID. A researcher who deletes its folder frees the ID."""
        visit = self.visit(given)
        return None if visit is None or self._drop_if_deleted(visit) else visit

    def _drop_if_deleted(self, visit: Visit) -> bool:
        if visit.folder.exists() or not self.out.exists():
            return False
        if self._visits.get(name := visit.folder.name.casefold()) is visit:
            self._visits.pop(name, None)
        visit.discard()
        return True

    def drop_deleted(self) -> None:
        """Stop counting the sessions whose folders have been deleted."""
        with self._lock:
            for visit in list(self._visits.values()):
                self._drop_if_deleted(visit)
            gone = {name for name, one in self._others.items() if not one.folder.exists()}
            self._others = {name: one for name, one in self._others.items() if name not in gone}
            self._taken -= gone

    def _admit(self, participant: str, address: dict[str, str]) -> Visit:
        """Someone who left midway keeps their place under the cap, but not in a group."""
        folder = self._folder(participant)
        name = folder.name.casefold()
        if name in self._taken or name in self._visits or _occupied(folder):
            raise Refusal(409, "unavailable")
        self._arrivals.spend()
        everyone, cap = self.standings, self.study.spec.online.participants
        placed = [one for one in everyone if self._holds_a_place(one)]
        arrivals = len(everyone) + len(self.unconsenting)
        if arrivals >= limits.ONLINE_SESSIONS or (cap and len(placed) >= cap):
            raise Refusal(403, "full")
        present = (one.cell for one in placed if one.status in FINISHED or not one.left)
        start = max((one.number for one in everyone), default=0) + 1
        number = least_crowded(self.study, start, present)
        info = new_info(self.study, participant, number, secrets.randbits(48), simulated=False)
        online = address | {"release": software()["metrochoice"]}
        create_journal(folder, info | {"payment_seed": secrets.randbits(48), "online": online})
        standing = VisitStatus(
            folder, participant, number, cell_of(self.study, number), "running", time.time()
        )
        self._visits[name] = Visit(standing, self._study_of, self.faults)
        return self._visits[name]

    def tidy(self, *, everything: bool = False) -> None:
        """Put to rest the sessions that are over or idle."""
        awake = sorted((v for v in list(self._visits.values()) if v.awake), key=lambda v: -v.used)
        for rank, visit in enumerate(awake):
            over = visit.standing.left or visit.standing.status not in _UNFINISHED
            idle = time.monotonic() - visit.used > _AWAKE_SECONDS / (30 if over else 1)
            try:
                due = everything or idle or rank >= _MOST_AWAKE
                if due and not (self._drop_if_deleted(visit) or self._erase_unconsenting(visit)):
                    visit.rest()
            except OSError as error:
                self.faults.note(error)
