"""Pictures on pages of text, each named by a line of its own: `[picture: example.png]`."""

import re
from collections.abc import Iterator
from pathlib import Path

from metrochoice.config.errors import InputError, Place, StudyError
from metrochoice.config.files.images import check_image
from metrochoice.config.schema.study_file import StudySpec

_LINE = re.compile(r"(?mi)^ *\[picture: *(.+?) *\] *$\n?")
_PAGES = frozenset(
    (
        *("welcome", "consent", "declined", "goodbye", "rest", "practice", "pairs", "chain"),
        *("counted_chain", "last_discarded", "menu", "timed_menu", "mouse_menu"),
        *("timed_mouse_menu", "respond_by", "answer_within", "revise", "reveal", "default"),
        *("revise_default", "rating", "bid", "auction", "form", "quiz", "quiz_retry"),
        *("quiz_failed", "instructions", "clicked_default", "equal_effort"),
    )
)


def split_pictures(text: str) -> tuple[str, tuple[str, ...]]:
    """Return a page's words, and its pictures' paths from the study's folder."""
    paths = tuple(name.replace("\\", "/") for name in _LINE.findall(text))
    return _LINE.sub("", text).strip(), paths


def _texts(spec: StudySpec) -> Iterator[tuple[Place, str]]:
    yield from ((("text", key), text or "") for key, text in spec.text)
    for number, block in enumerate(spec.blocks):
        yield ("blocks", number, "instructions"), block.instructions or ""
        yield ("blocks", number, "question"), getattr(block, "question", None) or ""
        for k, question in enumerate(getattr(block, "questions", ())):
            yield ("blocks", number, "questions", k, "text"), question.text


def picture_paths(spec: StudySpec) -> list[str]:
    """Return every picture's path from the study's folder."""
    return [path for _, text in _texts(spec) for path in split_pictures(text)[1]]


def picture_hashes(spec: StudySpec, folder: Path) -> dict[str, str]:
    """Check each picture, and return its SHA-256 under a name that no stimulus can have."""
    hashes = {}
    for place, text in _texts(spec):
        words, paths = split_pictures(text)
        if "[picture:" in words.lower():
            raise StudyError(place, "[picture: FILE] needs a line of its own. Start a new line.")
        for path in paths:
            if place[-1] not in _PAGES:
                raise StudyError(place, "only pages of instructions can hold a picture. Remove it.")
            try:
                hashes[f"picture|{path}"] = check_image(folder / path)
            except InputError as error:
                raise StudyError(place, f"the picture {error}") from None
    return hashes
