"""The researcher's page, and the data as one file."""

import tempfile
import time
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from importlib import resources

import jinja2

from metrochoice.config.log_columns import RECORDS_FILE
from metrochoice.experiment.log import FINISHED
from metrochoice.experiment.web.enrolment import Enrolment
from metrochoice.experiment.web.visit import SET_ASIDE, VisitStatus

STATES = ("complete", "under way", "left", "dropped out", "declined", "failed", SET_ASIDE)
_PART = 1 << 18


def _state(enrolment: Enrolment, one: VisitStatus) -> str:
    if one.status in (*FINISHED, SET_ASIDE):
        return one.status
    if not enrolment.holds_a_place(one):
        return "dropped out"
    return "left" if one.left else "under way"


def page(enrolment: Enrolment, token: str) -> str:
    """Return the progress of a study, in all and for each person."""
    source = (resources.files(__package__) / "dashboard.html").read_text(encoding="utf-8")
    people = [
        (one, _state(enrolment, one)) for one in sorted(enrolment.standings, key=lambda s: -s.seen)
    ]
    template = jinja2.Environment(autoescape=True).from_string(source)
    return template.render(
        study=enrolment.study,
        states=STATES,
        people=people,
        counts=Counter((one.cell[0], state) for one, state in people),
        now=time.time(),
        token=token,
        notes=enrolment.notes,
    )


def archive(enrolment: Enrolment) -> Iterator[bytes]:
    """Yield a ZIP of the online sessions' folders, and of nothing else that lies beside them."""
    with tempfile.TemporaryFile() as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
            for journal in sorted(enrolment.out.glob(f"*/{RECORDS_FILE}")):
                for path in sorted(journal.parent.glob("[!.]*")):
                    with suppress(FileNotFoundError, IsADirectoryError):
                        packed.writestr(f"data/{path.parent.name}/{path.name}", path.read_bytes())
        file.seek(0)
        while part := file.read(_PART):
            yield part
