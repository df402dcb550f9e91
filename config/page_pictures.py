"""The files that pages name: pictures, such as `[picture: example.png]`, and Markdown."""

import re
from collections.abc import Iterator
from pathlib import Path

from metrochoice.config.errors import InputError, Place, StudyError
from metrochoice.config.files.images import check_image
from metrochoice.config.files.text import decode, read_bytes
from metrochoice.config.page_markup import from_file, is_markdown, links_in, pictures_in
from metrochoice.config.schema.study_file import StudySpec

_LINE = re.compile(r"(?mi)^ *\[picture: *(.+?) *\] *$\n?")
_FILE = re.compile(r"(?i)\[markdown: *(.+?) *\]|(\S+\.md)")
_MOST_BYTES = 1_000_000
_PAGES = frozenset(
    (
        *("welcome", "consent", "declined", "goodbye", "rest", "practice", "pairs", "chain"),
        *("counted_chain", "last_discarded", "menu", "timed_menu", "mouse_menu"),
        *("timed_mouse_menu", "respond_by", "answer_within", "revise", "reveal", "default"),
        *("revise_default", "rating", "bid", "auction", "form", "quiz", "quiz_retry"),
        *("quiz_failed", "instructions", "clicked_default", "equal_effort", "debriefing"),
    )
)


def split_pictures(text: str) -> tuple[str, tuple[str, ...]]:
    """Return a page's words, and its pictures' paths from the study's folder."""
    paths = tuple(name.replace("\\", "/") for name in _LINE.findall(text))
    return _LINE.sub("", text).strip(), paths


def texts_of(spec: StudySpec) -> Iterator[tuple[Place, str]]:
    """Yield each text that a participant reads, with its place in the study."""
    yield from ((("text", key), text or "") for key, text in spec.text)
    for number, block in enumerate(spec.blocks):
        yield ("blocks", number, "instructions"), block.instructions or ""
        yield ("blocks", number, "question"), getattr(block, "question", None) or ""
        for k, question in enumerate(getattr(block, "questions", ())):
            yield ("blocks", number, "questions", k, "text"), question.text


def with_pages_read(spec: StudySpec, folder: Path) -> StudySpec:
    """Return a study in which a page that is a file's name holds that file's Markdown."""
    text, blocks = spec.text, list(spec.blocks)
    for place, given in texts_of(spec):
        if place[-1] not in _PAGES or not (named := _FILE.fullmatch(given.strip())):
            continue
        name = (named[1] or named[2]).replace("\\", "/")
        try:
            data = read_bytes(folder / name, _MOST_BYTES)
            content = decode(data, folder / name)
        except InputError as error:
            raise StudyError(place, f"the page {error}") from None
        if not content.strip():
            raise StudyError(place, f"{name} is empty. Write the page in it.")
        read = {str(place[-1]): from_file(name, "\n".join(content.splitlines()))}
        if isinstance(number := place[1], int):
            blocks[number] = blocks[number].model_copy(update=read)
        else:
            text = text.model_copy(update=read)
    return spec.model_copy(update={"text": text, "blocks": blocks})


def _paths(text: str) -> list[str]:
    return [*split_pictures(text)[1], *(path for path, _ in pictures_in(text))]


def _check_markdown(place: Place, text: str) -> None:
    if is_markdown(text) and place[-1] not in _PAGES:
        raise StudyError(place, "only pages can be Markdown. Remove the line [markdown].")
    for address in links_in(text):
        if not address.lower().startswith(("https://", "http://", "mailto:")):
            cure = "Begin it with https:// or mailto:."
            raise StudyError(place, f"the link '{address}' is not a whole address. {cure}")
    for path, _ in pictures_in(text):
        if re.match(r"\w\w+:", path):
            cure = "Save it beside the study, and give its file's name."
            raise StudyError(place, f"the picture '{path[:60]}' is not a file. {cure}")


def picture_paths(spec: StudySpec) -> list[str]:
    """Return every picture's path from the study's folder."""
    return [path for _, text in texts_of(spec) for path in _paths(text)]


def picture_hashes(spec: StudySpec, folder: Path) -> dict[str, str]:
    """Check each picture, and return its SHA-256 under a name that no stimulus can have."""
    hashes = {}
    if not spec.text.consent and (spec.text.consent_required or spec.text.consent_optional):
        raise StudyError(("text",), "statements to tick need a consent form. Add consent.")
    for place, text in texts_of(spec):
        _check_markdown(place, text)
        words, paths = split_pictures(text)[0], _paths(text)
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
