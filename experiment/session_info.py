"""What `session.json` holds, and where a session's folder goes."""

import hashlib
import platform
import re
import unicodedata
import uuid
from datetime import datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from metrochoice.config import limits
from metrochoice.config.errors import InputError
from metrochoice.config.log_columns import LOG_FORMAT
from metrochoice.config.study import Study
from metrochoice.experiment.schedule import block_order, group_of

_RESERVED = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])", re.IGNORECASE)
_PACKAGES = ("metrochoice", "psychopy", "psychtoolbox", "pyglet", "numpy", "scipy", "pillow")


def session_folder(out: Path, participant: str, session: int = 1) -> Path:
    """Return a folder directly inside `out`, with a name that every system allows."""
    unprintable = any(unicodedata.category(char) in ("Cc", "Cs") for char in participant)
    if unprintable or not participant.strip() or len(participant) > limits.ID_LENGTH:
        raise InputError(f"A participant's ID needs 1 to {limits.ID_LENGTH} printable characters.")
    name = participant
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name) or _RESERVED.fullmatch(name):
        composed = unicodedata.normalize("NFC", name)
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode("ascii")
        stem = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:30] or "id"
        name = f"{stem}+{hashlib.sha256(composed.encode('utf-8')).hexdigest()[:8]}"
    return out / (name if session == 1 else f"{name}.{session}")


@cache
def software() -> dict[str, str]:
    """Return the versions that a session runs on."""
    versions = {"python": platform.python_version(), "system": platform.platform()}
    for name in _PACKAGES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def sitting(rig: dict[str, Any] | None, first_row: int) -> dict[str, Any]:
    """Return the record of one start or resumption."""
    started = datetime.now().astimezone().isoformat(timespec="seconds")
    return {"started": started, "first_row": first_row, "software": software(), "rig": rig}


def new_info(
    study: Study, participant: str, number: int, seed: int, *, simulated: bool, session: int = 1
) -> dict[str, Any]:
    """Return `session.json` for a session that is about to start. `number` balances."""
    resolved = study.resolved()
    # A pilot run twice from one seed is one session, and must count once.
    identity = uuid.uuid5(uuid.NAMESPACE_OID, repr((participant, seed, resolved)))
    return {
        "format": LOG_FORMAT,
        "id": str(identity if simulated else uuid.uuid4()),
        "participant": participant,
        "participant_number": number,
        "group": group_of(study, number),
        "session": session,
        "simulated": simulated,
        "status": "running",
        "rows": None,
        "seed": seed,
        "block_order": [study.blocks[k].name for k in block_order(study, number)],
        "consent": None,
        "payment": None,
        "software": software(),
        "rig": None,
        "sittings": [],
        "stimulus_hashes": dict(study.image_hashes),
        "study": resolved,
    }
