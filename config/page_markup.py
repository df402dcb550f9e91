"""Markdown on pages. A text is plain up to a line `[markdown]`, and Markdown after it.

A text read from a file starts with `[markdown: FILE]`, so that its pictures are found beside it.
"""

import posixpath
import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from html import escape
from itertools import pairwise
from typing import TYPE_CHECKING
from urllib.parse import unquote

if TYPE_CHECKING:
    from markdown_it import MarkdownIt
    from markdown_it.token import Token

_MARK = re.compile(r"(?mi)^ *(\[markdown(?::[^\]\n]*)?\]) *$\n?")
_BREAK = re.compile(r"(?m)^ *--- *$")


@cache
def _parser() -> "MarkdownIt":
    from markdown_it import MarkdownIt

    return MarkdownIt("commonmark", {"html": False}).enable("table")


def is_markdown(text: str) -> bool:
    """Say whether any of a text is Markdown."""
    return bool(_MARK.search(text))


def from_file(name: str, content: str) -> str:
    """Return a file's Markdown as a study's text."""
    return f"[markdown: {name}]\n{content}"


def _sections(text: str) -> tuple[str, list[tuple[str, str]]]:
    """Return the plain start, and then each mark with its Markdown."""
    plain, *rest = _MARK.split(text)
    return plain, list(zip(rest[::2], rest[1::2], strict=True))


@lru_cache(maxsize=256)
def split_pages(text: str) -> tuple[str, ...]:
    """Split at lines of three hyphens, other than those that Markdown takes for something else."""
    plain, sections = _sections(text)
    pages = _BREAK.split(plain)
    for mark, source in sections:
        lines = re.split(r"\r\n?|\n", source)
        rules = [t.map[0] for t in _parser().parse(source) if t.type == "hr" and t.map]
        ends = [-1, *(line for line in rules if _BREAK.match(lines[line])), len(lines)]
        first, *later = ("\n".join([mark, *lines[a + 1 : b]]) for a, b in pairwise(ends))
        pages[-1:] = [pages[-1] + first + "\n", *later]
    return tuple(pages)


def _parsed(mark: str, source: str) -> list["Token"]:
    """Each picture's `src` becomes its path from the study's folder."""
    tokens, folder = _parser().parse(source), posixpath.dirname(mark[10:-1].strip())
    for token in _inline(tokens, "image"):
        path = unquote(str(token.attrs["src"])).replace("\\", "/")
        token.attrs["src"] = (
            path if ":" in path else posixpath.normpath(posixpath.join(folder, path))
        )
    return tokens


def _inline(tokens: list["Token"], kind: str) -> Iterator["Token"]:
    return (one for token in tokens for one in token.children or () if one.type == kind)


def _all(text: str, kind: str) -> Iterator["Token"]:
    return (one for section in _sections(text)[1] for one in _inline(_parsed(*section), kind))


def pictures_in(text: str) -> list[tuple[str, str]]:
    """Return the path and the description of each Markdown picture."""
    return [(str(token.attrs["src"]), token.content) for token in _all(text, "image")]


def links_in(text: str) -> list[str]:
    """Return each link's address."""
    return [str(token.attrs["href"]) for token in _all(text, "link_open")]


def as_html(text: str, picture: Callable[[str], dict[str, str]] | None = None) -> str:
    """Return a page as HTML, in which any HTML of its own is text.

    `picture` gives an image's attributes from its path. Without it, the path is `data-picture`,
    so that nothing is fetched.
    """
    plain, sections = _sections(text)
    paragraphs = (escape(one).replace("\n", "<br>") for one in plain.strip().split("\n\n"))
    parts, parser = [f"<p>{one}</p>\n" for one in paragraphs if one], _parser()
    for section in sections:
        tokens = _parsed(*section)
        for token in _inline(tokens, "image"):
            path = str(token.attrs.pop("src"))
            token.attrs.update(picture(path) if picture else {"data-picture": path})
        parts.append(parser.renderer.render(tokens, parser.options, {}))
    return "".join(parts)
