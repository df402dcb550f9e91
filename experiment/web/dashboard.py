"""The researcher's page, and the data as one file."""

import csv
import io
import json
import shutil
import tempfile
import time
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib import resources
from pathlib import Path

import jinja2

from metrochoice.config import limits
from metrochoice.config.log_columns import RECORDS_FILE, SESSION_FILE, SET_ASIDE_FILE, TRIALS_FILE
from metrochoice.experiment.log import FINISHED
from metrochoice.experiment.stage import REREAD
from metrochoice.experiment.web.enrolment import Enrolment
from metrochoice.experiment.web.folder import SET_ASIDE, WITHDRAWN
from metrochoice.experiment.web.visit import VisitStatus

_OVER = (*FINISHED, WITHDRAWN, SET_ASIDE)
STATES = tuple(dict.fromkeys(("complete", "under way", "left", "dropped out", *_OVER)))
_PART = 1 << 18
_LITTLE_ROOM = 200e6  # bytes
_UNSEEN = ("focus", "hidden")


@dataclass(frozen=True)
class _Interruptions:
    """`unfocused` counts the restarts that came from a loss of focus, or a hidden tab."""

    sittings: int
    restarts: int
    unfocused: int
    faults: tuple[str, ...]


@lru_cache(maxsize=limits.ONLINE_SESSIONS)
def _count(folder: Path, *_version: tuple[int, int]) -> _Interruptions:
    sittings = json.loads((folder / SESSION_FILE).read_bytes())["sittings"]
    header, *lines = (folder / TRIALS_FILE).read_text("utf-8", "replace").split("\n")
    likely = "\n".join([header, *(line for line in lines if ",restart," in line)])
    rows = csv.DictReader(io.StringIO(likely))
    causes = [row["response"] for row in rows if row["event"] == "restart"]
    causes = [cause for cause in causes if cause != REREAD]
    faults = dict.fromkeys(str(fault) for one in sittings for fault in one.get("faults", ()))
    unfocused = sum(cause in _UNSEEN for cause in causes)
    return _Interruptions(len(sittings), len(causes), unfocused, tuple(faults))


def _interruptions(folder: Path) -> _Interruptions | None:
    """Return what a session's files say, if it has them. They are read again once they change."""
    try:
        files = [(folder / name).stat() for name in (SESSION_FILE, TRIALS_FILE)]
        return _count(folder, *((one.st_mtime_ns, one.st_size) for one in files))
    except (OSError, ValueError, KeyError, TypeError, AttributeError, csv.Error):
        return None


def _state(enrolment: Enrolment, one: VisitStatus) -> str:
    if one.status in _OVER:
        return one.status
    if not enrolment.heard_lately(one):
        return "dropped out"
    return "left" if one.left else "under way"


def _little_room(out: Path) -> list[str]:
    with suppress(OSError):
        if (free := shutil.disk_usage(out).free) < _LITTLE_ROOM:
            return [f"The disk has only {free / 1e6:.0f} MB free. Free some space."]
    return []


def page(enrolment: Enrolment, token: str) -> str:
    """Return the progress of a study, in all and for each person."""
    source = (resources.files(__package__) / "dashboard.html").read_text(encoding="utf-8")
    enrolment.drop_deleted()
    latest_first = sorted(enrolment.standings, key=lambda one: -one.seen)
    people = [(one, _state(enrolment, one), _interruptions(one.folder)) for one in latest_first]
    counts = Counter((one.cell[0], state) for one, state, _ in people)
    counts.update((one.get("group", ""), one["status"]) for one in enrolment.unconsenting)
    template = jinja2.Environment(autoescape=True).from_string(source)
    return template.render(
        study=enrolment.study,
        states=STATES,
        people=people,
        counts=counts,
        now=time.time(),
        clock=time.strftime("%H:%M"),
        token=token,
        faults=[*enrolment.faults.told(), *_little_room(enrolment.out)],
        notes=enrolment.notes,
    )


def archive(enrolment: Enrolment) -> Iterator[bytes]:
    """Yield a ZIP of the online sessions' folders, less the answers of those who withdrew."""
    withdrawn = {one.folder for one in enrolment.standings if one.status == WITHDRAWN}
    with tempfile.TemporaryFile() as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
            for journal in sorted(enrolment.out.glob(f"*/{RECORDS_FILE}")):
                wanted = SET_ASIDE_FILE if journal.parent in withdrawn else "[!.]*"
                for path in sorted(journal.parent.glob(wanted)):
                    with suppress(FileNotFoundError, IsADirectoryError):
                        packed.writestr(f"data/{path.parent.name}/{path.name}", path.read_bytes())
        file.seek(0)
        while part := file.read(_PART):
            yield part
