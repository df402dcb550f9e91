"""YAML read with every scalar as text, so that `no`, `007` and `8:12` stay as typed.

The schema turns text into numbers and booleans where it expects them.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from metrochoice.config import limits
from metrochoice.config.errors import Place, error_in
from metrochoice.config.files.text import decode, read_bytes

NULLS = ("", "~", "null", "Null", "NULL")
_TOO_DEEP = f"nesting is deeper than the limit of {limits.YAML_DEPTH}. Check the brackets."
_PROSE = frozenset({"text", "instructions", "label"})
_HARD_SPACE = "[\u00a0\u2007\u202f]"
_LAYOUT = re.compile(
    rf"^(?:[ -]|{_HARD_SPACE})+|(?<=[:,\[{{])(?: |{_HARD_SPACE})+|(?: |{_HARD_SPACE})+(?=#|\r?$)",
    re.M,
)
"""Where a no-break space, as pasted from a web page, can only have been meant as a plain one."""


class Unset(str):
    """A scalar that is empty or `null`, and is not in quotes."""


@dataclass
class Document:
    """Nested dicts, lists and strings, and the line on which each place begins."""

    data: Any = None
    lines: dict[Place, int] = field(default_factory=dict)

    def line_of(self, place: Place) -> int | None:
        """Return the line of `place`, or of the nearest key above it."""
        above = (place[:depth] for depth in range(len(place), 0, -1))
        return next((self.lines[key] for key in above if key in self.lines), None)


class _Builder:
    def __init__(self, path: Path, text: str, events: Iterator[Any]) -> None:
        self.path, self.events = path, events
        self.source = re.split("\r\n|[\r\n\x85\u2028\u2029]", text)
        self.document = Document()
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.nodes = 0

    def build(self, event: Any, place: Place) -> Any:
        line, before = event.start_mark.line + 1, self.nodes
        self.document.lines.setdefault(place, line)
        if len(place) > limits.YAML_DEPTH:
            raise error_in(self.path, _TOO_DEEP, line)
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                message = f"*{event.anchor} names no earlier anchor. If it is text, quote it."
                raise error_in(self.path, message, line)
            value, size = self.anchors[str(event.anchor)]
            self._count(size, line)
            return value
        self._count(1, line)
        if isinstance(event, yaml.ScalarEvent):
            value = Unset(event.value) if event.value in NULLS and not event.style else event.value
            if _PROSE.intersection(place) and not event.style and self._next_is(event, r" +#\d"):
                message = "'#' starts a comment here, which cuts the text. Put the text in quotes."
                raise error_in(self.path, message, line)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(place)
        else:
            value = self._mapping(place, inline=event.flow_style)
        if event.anchor:
            self.anchors[event.anchor] = value, self.nodes - before
        return value

    def _count(self, nodes: int, line: int) -> None:
        self.nodes += nodes
        if self.nodes > limits.YAML_NODES:
            message = f"with its aliases expanded, it is over the limit of {limits.YAML_NODES:,}"
            raise error_in(self.path, f"{message} values. Use fewer aliases.", line)

    def _next_is(self, event: Any, pattern: str) -> bool:
        end = event.end_mark
        return any(
            re.compile(pattern).match(text, end.column)
            for text in self.source[end.line : end.line + 1]
        )

    def _sequence(self, place: Place) -> list[Any]:
        values: list[Any] = []
        items = []
        while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
            values.append(self.build(item, (*place, len(values))))
            items.append(item)
        for item, following in pairwise(items):  # as in [1,5, 3], but not [1,5,3]
            pair = [getattr(each, "value", "") for each in (item, following)]
            if all(map(str.isdecimal, pair)) and self._next_is(item, r",\d"):
                if any(self._next_is(other, r", +[^\s#\]]") for other in items):
                    cure = "Use a decimal point, or put a space after every comma."
                    message = f"'{','.join(pair)}' could be one number or two. {cure}"
                    raise error_in(self.path, message, item.start_mark.line + 1)
                break
        return values

    def _mapping(self, place: Place, *, inline: bool) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                message = "a key must be plain text. Quote any text that starts with a bracket."
                raise error_in(self.path, message, line)
            key = event.value.strip()
            if inline and own and not self._next_is(event, r"\s*:"):
                raise error_in(
                    self.path,
                    f"a comma splits '{key}' from what comes before it. Use a decimal point in a "
                    "number, and put quotes around text that holds a comma.",
                    line,
                )
            if key in own:
                first = self.document.lines[*place, key]
                message = f"the key '{key}' is also on line {first}. Remove or rename one."
                raise error_in(self.path, message, line)
            self.document.lines[*place, key] = line
            own[key] = self.build(next(self.events), (*place, key))
        merged = own.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                line = self.document.lines[*place, "<<"]
                raise error_in(self.path, "'<<' needs an alias of a mapping.", line)
            own = base | own
        return own


def read_yaml(path: Path) -> Document:
    """Read a file that holds one YAML document."""
    text = decode(read_bytes(path, limits.STUDY_BYTES), path)
    text = _LAYOUT.sub(lambda found: re.sub(_HARD_SPACE, " ", found[0]), text)
    events = yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    builder = _Builder(path, text, iter(events))
    try:
        for event in builder.events:
            if isinstance(event, yaml.NodeEvent):
                if builder.document.data is not None and getattr(event, "value", None) != "":
                    line = event.start_mark.line + 1 if event.start_mark else None
                    raise error_in(path, "a second document starts here. Remove the '---'.", line)
                value = builder.build(event, ())
                builder.document.data = builder.document.data or value
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        if "nesting" in str(problem):  # newer parsers have a limit too, and may reach it first
            raise error_in(path, _TOO_DEEP, mark.line + 1 if mark else None) from None
        raise error_in(
            path,
            f"this is not valid YAML ({problem}). Indent with spaces, not tabs; close every "
            "bracket; and quote text that holds a colon or starts with a symbol.",
            mark.line + 1 if mark else None,
        ) from None
    return builder.document
