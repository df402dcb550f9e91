"""How to read a table whose columns, keys or rows are not as we would have them."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.config.errors import InputError, suggest
from metrochoice.config.files.tables import column_name

TIE = "tie"
SIDES = ("left", "right", "incumbent", "proposal", TIE)
UNUSED = "none"
"""As in `--columns count=none`, for a column that has one of our names and another meaning."""

Roles = dict[str, tuple[str, ...]]
"""The columns that play each role."""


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
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    keys: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    where: tuple[Filter, ...] = ()
    split: str | None = None
    pool: bool = False

    def __post_init__(self) -> None:
        # A rating can be both the name of an alternative and its value.
        names = [
            column_name(name)
            for role, name in self.columns.items()
            if "value" not in role and column_name(name) != UNUSED
        ]
        if len(set(names)) < len(names):
            raise InputError("--columns: one of the file's columns is named twice. Name each once.")
        for side in self.keys.values():
            if side not in SIDES and not (side.isdecimal() and int(side) > 0):
                cure = f"{suggest(side, SIDES)} For a menu, give a place: 1, 2, 3 and so on."
                raise InputError(f"--keys: '{side}' is not a side. {cure}")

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
            names = [n for n in _columns(name, header) if "*" not in name or n not in taken]
            if names:
                found[role] = tuple(names)
                taken.update(names)
        free = set(header) - taken - set(self.columns)
        return found | {role: (role,) for role in known if role in free}


def _columns(name: str, header: Collection[str]) -> list[str]:
    """Return the columns that `a`, `a+b+c` or `opt_*` stands for, or none if any is lacking."""
    if (whole := column_name(name)) in header:
        return [whole]
    found: list[str] = []
    for part in map(column_name, name.split("+")):
        pattern = re.compile(".*".join(map(re.escape, part.split("*"))))
        if not (part and (matches := sorted(filter(pattern.fullmatch, header), key=natural_order))):
            return []
        found += matches
    return list(dict.fromkeys(found))


def flag(name: str, key: str, value: str) -> str:
    """Return an option as it can be typed in any system's shell."""
    setting = f"{key}={value}"
    return (
        f"--{name} {setting}" if re.fullmatch(r"[\w=+.,/-]+", setting) else f'--{name} "{setting}"'
    )
