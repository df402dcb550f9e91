"""Tables that come beside the choices, whose columns are found by any of a few names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from metrochoice.config import limits
from metrochoice.config.arguments import as_path
from metrochoice.config.errors import error_in
from metrochoice.config.files.delimited import text_sheets
from metrochoice.config.files.formats import binary_sheets
from metrochoice.config.files.frames import GivenFrame, is_frame, wrong_source
from metrochoice.config.files.numbers import parse_number
from metrochoice.config.files.tables import Table, require_table
from metrochoice.config.files.text import decode_data, read_bytes

SIZE = ("size", "setsize", "set_size")
PLACE = ("place", "position", "item", "aoi")


def side_source(given: object, argument: str) -> Path | GivenFrame | None:
    """Return what was given for an argument such as `items`: a path, a DataFrame, or nothing."""
    if is_frame(given):
        return GivenFrame(Path(f"DataFrame of {argument}"), given)
    if isinstance(given, str | PathLike | None):
        return as_path(argument, given) if given else None
    raise wrong_source(given, argument)


def read_side_table(
    source: Path | GivenFrame,
    needed: Mapping[str, Sequence[str]],
    what: str,
    encoding: str | None,
    cure: str = "Rename them to match.",
) -> Table:
    """Read a table that has, for each role in `needed`, a column with one of its names."""
    if isinstance(source, GivenFrame):
        path, sheets = source.path, [source.sheet()]
    else:
        path, data = source, read_bytes(source, limits.TABLE_BYTES)
        stored = binary_sheets(path, data, encoding)
        sheets = (
            text_sheets(path, decode_data(data, path, encoding)[0]) if stored is None else stored
        )
    wanted = "; ".join(" or ".join(names) for names in needed.values())
    table = require_table(
        path,
        sheets,
        lambda header: all(header & set(names) for names in needed.values()),
        f"A table of {what} needs these columns: {wanted}. {cure}",
    )
    if not table.lines:
        raise error_in(path, f"there are no {what} under the header. Add a row for each.")
    if "trial" in needed:
        _check_numbering(table, column_for(table, needed["trial"]))
    return table


def _check_numbering(table: Table, name: str) -> None:
    """A slip in one row of a column of numbers would make that row a trial of its own."""
    cells = Counter(table.text(name))
    words = [cell for cell in cells if cell and parse_number(cell, decimal_comma=True) is None]
    if len(words) == 1 == cells[words[0]] and len(cells) > 2:
        fault = f"'{words[0]}' in column '{name}' is not a number, as the others are. Correct it."
        raise table.error(table.text(name).index(words[0]), fault)


def column_for(table: Table, names: Sequence[str]) -> str:
    """Return the first of `names` that the table has, or ""."""
    return next((name for name in names if name in table.columns), "")


def filled(table: Table, name: str) -> list[float]:
    """Return a column of numbers that has no gaps."""
    numbers = table.numbers(name)
    if None in numbers:
        raise table.error(numbers.index(None), f"'{name}' is empty. Fill in every row.")
    return [number for number in numbers if number is not None]


def menu_sizes(table: Table, name: str) -> list[int]:
    """Return a column of sizes of menu."""
    sizes = filled(table, name)
    for row, size in enumerate(sizes):
        if size < 2 or size != int(size):
            cure = "Give the number of alternatives in the menu, or rename the column."
            raise table.error(row, f"'{name}' is {size:g}. {cure}")
    return list(map(int, sizes))
