"""What a reader must be told of sessions that were run in a browser."""

from collections.abc import Iterable
from pathlib import Path

from metrochoice.analysis.reading.log_file import StoredSession
from metrochoice.config.errors import listed


def set_aside(reason: Path) -> str:
    """Return the warning for a session whose folder holds the reason why it is set aside."""
    why = reason.read_text(encoding="utf-8", errors="replace").partition("\n")[0]
    return f"{reason.parent}: this online session is set aside, and was not read. {why}"


def flagged(sessions: Iterable[StoredSession]) -> list[str]:
    """Return a warning that names those whose answers raised a flag, if any did."""
    people = [
        f"{session.info['participant']} ({'; '.join(map(str, flags.values()))})"
        for session in sessions
        if isinstance(flags := session.info.get("flags"), dict) and flags
    ]
    told = f"Some online answers are implausibly fast or regular: {listed(people, 5)}."
    return [f"{told} A flag excludes nobody."] * bool(people)
