"""What every layout makes of its rows, and what it is given to do so."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import TypeVar

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.options import UNUSED, ReadOptions, Roles
from metrochoice.config.errors import InputError, error_in, listed
from metrochoice.config.files.numbers import MISSING, may_be_thousands, parse_number
from metrochoice.config.files.sheets import Sheet, cell_text
from metrochoice.config.files.tables import Table

TIED = -1
NO_RESPONSE = "no response"

Parsed = TypeVar("Parsed")


@dataclass(slots=True)
class TableTrial:
    """One choice, or with `count` a tally of them. `fault` says why it cannot be used.

    `chosen` is a place in `menu`, or `TIED`. `places` are the alternatives' places among the
    `width` that the row lists, where some were empty, and `screen` their places on screen, if the
    table gives those. `attributes` pairs each name with a number for each alternative. `unnamed`
    alternatives stand for columns or places. Times are in seconds. A layout leaves the fields from
    `person` on as they are, and `person` stays empty where the file is the participant.
    """

    row: int
    menu: tuple[str, ...]
    chosen: int | None = None
    time: float = math.nan
    count: int | None = None
    values: tuple[float, ...] | None = None
    places: tuple[int, ...] | None = None
    fault: str | None = None
    width: int = 0
    screen: tuple[int, ...] | None = None
    attributes: tuple[tuple[str, tuple[float, ...]], ...] = ()
    unnamed: bool = False
    person: str = ""
    group: str = ""
    block: str = ""
    deadline: float | None = None
    respond_by: float | None = None
    default: str | None = None
    number: int = -1  # among its person's trials, once it is added, if it is a single choice

    @property
    def choice(self) -> str | None:
        """The alternative chosen, if one was."""
        return None if self.chosen in (None, TIED) else self.menu[self.chosen or 0]

    @property
    def offer(self) -> Hashable:
        """What two trials share if they offered the same things."""
        return self.menu, self.attributes, self.values if self.unnamed else None

    def keep(self, wanted: Sequence[bool]) -> None:
        """Drop some alternatives, none of which is before the one `chosen`."""
        if all(wanted):
            return
        self.width = self.width or len(self.menu)
        places = tuple(compress(self.places or range(len(self.menu)), wanted))
        self.places = None if places == tuple(range(len(places))) else places
        self.menu = tuple(compress(self.menu, wanted))
        self.values = self.values and tuple(compress(self.values, wanted))
        self.screen = self.screen and tuple(compress(self.screen, wanted))
        self.attributes = tuple((k, tuple(compress(own, wanted))) for k, own in self.attributes)


def _filler_key(cell: str) -> float | str:
    number = parse_number(cell)
    return cell.casefold() if number is None else number


def _plain_number(cell: str) -> str:
    """Spell 0,30 and 3E-01 as 0.3, and 30.0 as 30. A code such as 007 stays."""
    number = None if cell.isdecimal() else parse_number(cell, decimal_comma=True)
    return cell if number is None or may_be_thousands(cell) else cell_text(number)


@dataclass
class TableSource:
    """A table that is being read. What is said in `ledger` is about this file alone."""

    table: Table
    options: ReadOptions
    roles: Roles
    ledger: Ledger = field(default_factory=Ledger)
    one_of_several: bool = False

    def name(self, role: str) -> str:
        """Return the one column that plays a role, or "" if none does."""
        names = self.roles.get(role, ("",))
        if len(names) > 1:
            message = f"'{role}' needs one column, and --columns gives it {listed(names)}."
            raise error_in(self.table.path, f"{message} Name one.")
        return names[0]

    def text(self, role: str) -> list[str]:
        """Return the cells of a role's column, or empty cells if it has none."""
        return self.table.text(self.name(role))

    def joined(self, role: str) -> list[str]:
        """As `text`, for a role that several columns may play together."""
        if len(self.roles.get(role, ())) < 2:
            return self.text(role)
        rows = zip(*map(self.table.text, self.roles[role]), strict=True)
        return ["/".join(cells) if any(cells) else "" for cells in rows]

    @cached_property
    def _fillers(self) -> set[float | str]:
        return set(map(_filler_key, self.options.empty))

    def is_filler(self, cell: str) -> bool:
        """Say whether `--empty` names a cell, in any letter case and any spelling of a number."""
        return bool(self._fillers) and _filler_key(cell) in self._fillers

    def items(self, role: str, *, fillers: bool = False) -> list[str]:
        """Return a role's alternatives, with "" for a filler unless `fillers` are wanted.

        Several columns that are named outright make one name, such as 0.2/30.
        """
        if len(self.roles.get(role, ())) < 2 or "*" in self.options.columns[role]:
            return [c if fillers or not self.is_filler(c) else "" for c in self.text(role)]
        return [
            ""
            if all(cell.casefold() in MISSING or self.is_filler(cell) for cell in cells)
            else "/".join(map(_plain_number, cells))
            for cells in zip(*map(self.table.text, self.roles[role]), strict=True)
        ]

    def say_places(self) -> None:
        """Note that the alternatives have no names of their own."""
        self.ledger.notes.append(
            "no column names the alternatives, so they are places. Strengths, ρ and the tests of "
            "`analyse` then describe places, and `compare` goes by the values or attributes."
        )

    def optional(self, role: str, parse: Callable[[], Parsed]) -> Parsed | None:
        """Parse a role if it is there. A column that has our name by chance need not fit."""
        if role not in self.roles:
            return None
        try:
            return parse()
        except InputError as error:
            if role in self.options.columns:
                raise
            why = str(error).removeprefix(f"{self.table.path}").lstrip(",: ")
            self.set_aside(role, f"({why})")
            return None

    def set_aside(self, role: str, why: str) -> None:
        """Stop using a column that has one of our names, and say why."""
        del self.roles[role]
        self.ledger.warnings.append(
            f"the column '{role}' was not used {why} If that is right, add "
            f"--columns {role}={UNUSED}."
        )


@dataclass(frozen=True)
class Layout:
    """A way of putting choices in a table. It needs `roles`, and uses any of `optional`.

    In an `ordered` pair the incumbent is first, and in a `sided` one the left is.
    `one_row` is false where rows are not trials. `reshape`
    finds a table that has no header of roles, and returns it with one, and a note on how.
    """

    name: str
    roles: tuple[str, ...]
    read: Callable[[TableSource], Iterable[TableTrial]]
    optional: tuple[str, ...] = ()
    ordered: bool = False
    sided: bool = False
    one_row: bool = True
    reshape: Callable[[Path, Sequence[Sheet], ReadOptions], TableSource | None] | None = None


@dataclass(eq=False)
class Reading:
    """A table, and all that was made of it. `trials` are those that can be used, in order.

    `named` are all who had a trial, answered or not. `name` is the participant of any trial
    that names none. `dropped` are the trials that have a fault.
    """

    source: TableSource
    layout: Layout
    trials: list[TableTrial]
    named: list[str]
    name: str
    dropped: list[TableTrial] = field(default_factory=list)

    @property
    def path(self) -> Path:
        """The file."""
        return self.source.table.path


def menu_fault(menu: Sequence[str]) -> str | None:
    """Return why some alternatives make no trial, if they do not."""
    if not (menu and all(menu)):
        return "not a trial, as an alternative is missing"
    if len(menu) < 2:
        return "only one alternative, where a menu joins its ids with a vertical bar"
    return "an alternative against itself" if len(set(menu)) < len(menu) else None
