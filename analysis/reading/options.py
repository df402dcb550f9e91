"""How to read a table whose columns, keys or rows are not as we would have them."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from natsort import natsorted

from metrochoice.config.errors import InputError, suggest
from metrochoice.config.files.sheets import cell_text
from metrochoice.config.files.tables import clean, column_name

TIE = "tie"
SIDES = ("left", "right", "incumbent", "proposal", TIE)
UNUSED = "none"
"""As in `--columns count=none`, for a column that has one of our names and another meaning."""
ATTRIBUTE = "attribute."
"""How the role of an attribute begins, as in `attribute.price`."""

Roles = dict[str, tuple[str, ...]]
"""The columns that play each role."""
Assignments = str | Iterable[str] | Mapping[Any, Any]
"""`columns` or `keys`: a mapping, or a=b,c=d as it is typed after the flag, or several of those."""
Where = str | Iterable[str] | Mapping[Any, Any]
"""Conditions as they are typed after --where, or the value or values to keep by column."""
Fillers = str | float | Iterable[str | float]
"""One name that is no alternative, or several."""


@dataclass(frozen=True)
class Filter:
    """One `--where`. It keeps the rows in which `column` has `value`, or with `negated` has not."""

    column: str
    value: str
    negated: bool = False

    @classmethod
    def parse(cls, text: str) -> "Filter":
        """Read COLUMN=VALUE or COLUMN!=VALUE."""
        if not (found := re.fullmatch(r"([^=<>]*?[^=<>!\s])\s*(!?)==?(.*)", text, re.S)):
            cure = 'Write COLUMN=VALUE or COLUMN!=VALUE, such as --where "phase=main".'
            raise InputError(f"--where: '{text}' is not a condition. {cure}")
        return cls(column_name(found[1]), found[3].strip(), bool(found[2]))

    def __str__(self) -> str:
        return f"{self.column}{'!' * self.negated}={self.value}"


@dataclass(frozen=True)
class ReadOptions:
    """`columns` maps our names to the file's; `keys` maps responses to sides or menu places.

    `split` is what stands between the items in one cell, and `pool` takes everyone as one person.
    `empty` are the fillers that stand where a menu has no alternative. `keep_restarted` keeps a
    session's timed decisions that may have been seen before a restart.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    keys: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    where: tuple[Filter, ...] = ()
    split: str | None = None
    pool: bool = False
    empty: tuple[str, ...] = ()
    keep_restarted: bool = False

    def __post_init__(self) -> None:
        # A rating can be both the name of an alternative and its value.
        names = [
            column_name(name)
            for role, name in self.columns.items()
            if not _describes(role) and column_name(name) != UNUSED
        ]
        if len(set(names)) < len(names):
            raise InputError("--columns: one of the file's columns is named twice. Name each once.")
        for side in self.keys.values():
            if side not in SIDES and not (side.isdecimal() and int(side) > 0):
                cure = f"{suggest(side, SIDES)} For a menu, give a place: 1, 2, 3 and so on."
                raise InputError(f"--keys: '{side}' is not a side. {cure}")

    @classmethod
    def parse(
        cls,
        columns: Assignments | None,
        keys: Assignments | None,
        encoding: str | None,
        where: Where | None,
        split: str | None,
        pool: bool,
        empty: Fillers | None = None,
        keep_restarted: bool = False,
    ) -> "ReadOptions":
        """Take the options in any of the forms that a user may give them."""
        roles = {
            column_name(role) if role.casefold().startswith(ATTRIBUTE) else role: name
            for role, name in _settings(columns, "--columns").items()
        }
        if roles.get("menu", "") in (roles.get("available"), roles.get("chosen")):
            del roles["menu"]  # its cells are flags, so the columns' names are the alternatives
        fillers = () if empty is None else tuple(map(clean, _each(empty)))
        sides = _settings(keys, "--keys")
        return cls(roles, sides, encoding, _filters(where), split, pool, fillers, keep_restarted)

    def absent(self, header: Collection[str]) -> list[str]:
        """Return what `columns` names and a header lacks."""
        return [
            name
            for name in self.columns.values()
            if column_name(name) != UNUSED and not _columns(name, header)
        ]

    def roles(self, header: Collection[str], known: Iterable[str]) -> Roles:
        """Return the roles in a header: those mapped, and those `known` that have their own name.

        A column that fits two patterns goes to the longer, and to neither if it is named outright.
        """
        found: Roles = {}
        taken: set[str] = set()
        for role, name in sorted(self.columns.items(), key=lambda m: ("*" in m[1], -len(m[1]))):
            names = _columns(name, [n for n in header if "*" not in name or n not in taken])
            if names := names or _columns(name, header) * _describes(role):
                found[role] = tuple(names)
                taken.update(names)
        free = set(header) - taken - set(self.columns)
        known = [*known, *filter(is_attribute, header)]
        return found | {role: (role,) for role in known if role in free}


def is_attribute(role: str) -> bool:
    """Say whether a role is `attribute.NAME`."""
    return role.startswith(ATTRIBUTE) and role != ATTRIBUTE


def _describes(role: str) -> bool:
    return "value" in role or is_attribute(role)


def _each(given: object) -> list[str]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(map(cell_text, given if several else [given]))  # type: ignore[call-overload]


def _settings(given: Assignments | None, option: str) -> dict[str, str]:
    """A list of columns stands for a+b+c. Of several texts, a later one may overrule a name."""
    if isinstance(given, Mapping):
        return {
            cell_text(name): UNUSED if value is None else "+".join(_each(value))
            for name, value in given.items()
        }
    found: dict[str, str] = {}
    for text in () if given is None else _each(given):
        pairs = [[side.strip() for side in part.rsplit("=", 1)] for part in text.split(",") if part]
        if any(len(pair) != 2 or not all(pair) for pair in pairs) or len(dict(pairs)) < len(pairs):
            cure = "Write name=value,name=value, with each name once."
            raise InputError(f"{option}: '{text}' is not understood. {cure}")
        found |= dict(pairs)
    return found


def _filters(where: Where | None) -> tuple[Filter, ...]:
    if isinstance(where, Mapping):
        wanted = {column: _each(given) for column, given in where.items()}
        for column in (column for column, values in wanted.items() if not values):
            raise InputError(f"--where: no value is given for '{column}'. Give those to keep.")
        where = [f"{column}={value}" for column, values in wanted.items() for value in values]
    return tuple(Filter.parse(text) for text in _each(() if where is None else where) if text)


def _columns(name: str, header: Collection[str]) -> list[str]:
    """Return the columns that `a`, `a+b+c` or `opt_*` stands for, or none if any is lacking.

    Matches that differ only by a number are in its order, and others in that of the header.
    """
    if (whole := column_name(name)) in header:
        return [whole]
    found: list[str] = []
    for part in map(column_name, name.split("+")):
        if not (part and (matches := list(filter(_pattern(part).fullmatch, header)))):
            return []
        numbered = len({re.sub("[0-9]+", "0", match) for match in matches}) == 1
        found += natsorted(matches) if numbered else matches
    return list(dict.fromkeys(found))


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile("(.*)".join(map(re.escape, column_name(text).split("*"))))


def starred(pattern: str, columns: Sequence[str]) -> list[str]:
    """Return what `*` matched in each of a pattern's columns, if that tells them all apart."""
    matches = map(_pattern(pattern).fullmatch, columns)
    labels = ["_".join(found.groups()).strip("._") if found else "" for found in matches]
    return labels if all(labels) and len(set(labels)) == len(labels) > 1 else []


def differing_parts(names: Sequence[str]) -> list[str]:
    """Return names less the beginning and the end that they all share."""

    def shared(texts: Sequence[str]) -> int:
        letters = zip(*texts, strict=False)
        return len(list(takewhile(lambda each: len(set(each)) == 1, letters)))

    start = shared(names)
    rests = [name[start:] for name in names]
    end = shared([rest[::-1] for rest in rests])
    return [rest[: len(rest) - end] for rest in rests]


def flag(name: str, key: str, value: str) -> str:
    """Return an option as it can be typed in any system's shell."""
    return f"--{name} {shell_word(f'{key}={value}')}"


def shell_word(text: str) -> str:
    """Return text in quotes, if a shell could take it for more than one plain word."""
    return text if re.fullmatch(r"[\w=+.,/-]+", text) else f'"{text}"'
