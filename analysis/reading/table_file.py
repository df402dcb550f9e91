"""From one table, in a file or a DataFrame, to its trials."""

import csv
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from metrochoice.analysis.reading import tidy_table
from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.filters import Selection
from metrochoice.analysis.reading.guards.columns import trial_rows
from metrochoice.analysis.reading.hints import advice, advice_for_nobody, what_is_wanted
from metrochoice.analysis.reading.layouts import LAYOUTS, layout_of
from metrochoice.analysis.reading.log_file import LOG_COLUMNS
from metrochoice.analysis.reading.options import UNUSED, ReadOptions
from metrochoice.analysis.reading.other_shapes import not_ours, shape_of_marks, shape_of_text
from metrochoice.analysis.reading.participants import file_owner, name_participants
from metrochoice.analysis.reading.repeats import merge_repeats
from metrochoice.analysis.reading.table_trials import (
    Layout,
    Reading,
    TableSource,
    TableTrial,
    menu_fault,
)
from metrochoice.analysis.reading.times import settle_times
from metrochoice.analysis.reading.trial_columns import add_context
from metrochoice.config import limits
from metrochoice.config.errors import InputError, NoDataError, error_in, listed, plural
from metrochoice.config.files.delimited import data_sheets
from metrochoice.config.files.formats import JSON_SUFFIXES, TEXT_SUFFIXES, binary_sheets
from metrochoice.config.files.frames import GivenFrame
from metrochoice.config.files.json_tables import json_table, looks_like_json
from metrochoice.config.files.sheets import Sheet
from metrochoice.config.files.tables import Table, column_name, find_table, likely_header, no_header
from metrochoice.config.files.text import decode_data, decode_loosely, read_bytes, whole_lines

_LOOKED_AT = 4
_ITEM_ROLES = (
    *("left", "right", "incumbent", "proposal", "winner", "loser"),
    *("item_a", "item_b", "menu", "item", "default"),
)


def read_frame(
    given: GivenFrame, options: ReadOptions, selection: Selection, *, one_of_several: bool
) -> Reading:
    """Read a DataFrame of any layout."""
    if given.frame.empty:
        raise NoDataError(f"{given.path}: it is empty. Check how its rows were selected.")
    layout, source = _among(given.path, [given.sheet()], options)
    source.one_of_several = one_of_several
    return _interpret(layout, source, selection)


def read_foreign(
    path: Path, options: ReadOptions, selection: Selection, *, one_of_several: bool
) -> Reading:
    """Read a table of any layout and format.

    Among several files, one whose only fault is a last row with no line end was aborted there.
    """

    def read(data: bytes) -> Reading:
        layout, source = _open(path, data, options)
        source.one_of_several = one_of_several
        return _interpret(layout, source, selection)

    data = read_bytes(path, limits.TABLE_BYTES)
    delimited = path.suffix.lower() in TEXT_SUFFIXES and not data.startswith((b"[", b"{"))
    unended = delimited and data[data.rfind(b"\n") + 1 :].strip(b"\0\x1a \t\r") and b"\n" in data
    try:
        reading = read(data)
    except InputError as error:
        if not (one_of_several and unended):
            raise
        try:
            reading = read(whole_lines(data))
        except NoDataError:
            raise (error if isinstance(error, NoDataError) else NoDataError(error)) from None
        except InputError:
            raise error from None
        return _without_last_row(reading, str(error).removeprefix(str(path)).lstrip(",: "))
    short = unended and _stops_early(reading, decode_loosely(data))
    if short and one_of_several and _ends_in_new_name(reading):
        return _without_last_row(read(whole_lines(data)), f"{short}.")
    if unended and (why := short or _cut_name(reading)):
        reading.source.ledger.warnings.append(
            f"its last row may have been cut short, as {why}. It was read as it stands: correct "
            "or delete it, or end the line."
        )
    return reading


def nothing_read(readings: Sequence[Reading]) -> InputError:
    """Return the error for tables that gave no trial at all."""
    rows = sum((one.source.ledger.left_out for one in readings), Counter[str]())
    reasons = listed(
        f"{count:,} {plural('row', count)}: {why}" for why, count in rows.most_common()
    )
    largest = max(readings, key=lambda one: len(one.source.table.lines))
    return error_in(
        listed((one.path for one in readings), 3),
        f"no trial could be read, so there is nothing to analyse ({reasons or 'no rows'}). "
        f"{advice_for_nobody(largest, _attempt)}",
    )


def _attempt(table: Table, options: ReadOptions) -> Reading:
    if not (found := layout_of(table.columns, options)):
        raise no_header(table.path, list(table.columns), "")
    return _interpret(found[0], TableSource(table, options, found[1]), Selection(options.where))


def _advice(table: Table | None, options: ReadOptions) -> str:
    return advice(table, options, _attempt) if table and not options.absent(table.columns) else ""


def _misfit(path: Path, header: Sequence[str], options: ReadOptions, said: str) -> NoDataError:
    if said and not said.startswith("Perhaps"):
        return NoDataError(f"{path}: {said}")
    otherwise = f"{said} docs/tables.md has the other layouts."
    return no_header(path, header, otherwise if said else what_is_wanted(header, options))


def _with_roles(table: Table, options: ReadOptions) -> tuple[Layout, TableSource]:
    if LOG_COLUMNS.issubset(table.columns):
        cure = "Keep it as trials.csv, beside its session.json."
        if table.row_name:
            cure = (
                "Give the folder's path, since its session.json is needed too. For a DataFrame "
                "that can be filtered and then analysed, use read(folder).trials."
            )
        raise error_in(table.path, f"this is a session's log, apart from its folder. {cure}")
    if tidy_table.is_tidy(table.columns):
        tidy_table.require_columns(table)
        return tidy_table.LAYOUT, TableSource(table, options, {"participant": ("participant",)})
    if not (found := layout_of(table.columns, options)):
        raise _misfit(table.path, list(table.columns), options, _advice(table, options))
    return found[0], TableSource(table, options, found[1])


def _among(path: Path, sheets: Sequence[Sheet], options: ReadOptions) -> tuple[Layout, TableSource]:
    def known(header: set[str]) -> bool:
        return tidy_table.is_tidy(header) or layout_of(header, options) is not None

    if table := find_table(path, sheets, known):
        return _with_roles(table, options)
    failure = table = None
    try:
        for layout in LAYOUTS:
            if layout.reshape and (source := layout.reshape(path, sheets, options)):
                return layout, source
    except InputError as error:  # other tables can begin as a win matrix does
        failure = error
    header = likely_header(sheets)
    with suppress(InputError):
        table = find_table(path, sheets, set(map(column_name, header)).issubset) if header else None
    kind = shape_of_text(sheets)
    said = not_ours(kind) if kind else _advice(table, options)
    if failure and not (kind or said.startswith("Perhaps")):
        raise failure
    raise _misfit(path, header, options, said)


def _holds_table(path: Path, text: str, options: ReadOptions) -> bool:
    """Say whether a file that could not be decoded is data, and not notes that lie beside them."""
    mapped = "".join(options.columns.values())
    try:
        return not mapped.isascii() or bool(_among(path, data_sheets(path, text), options))
    except NoDataError:
        return looks_like_json(text)
    except InputError:
        return True


def _open(path: Path, data: bytes, options: ReadOptions) -> tuple[Layout, TableSource]:
    if (sheets := binary_sheets(path, data, options.encoding)) is not None:
        if not sheets:
            cure = "Save the trials as a data frame or a table, or as CSV."
            raise NoDataError(f"{path}: it holds nothing that could be a table. {cure}")
        return _among(path, sheets, options)
    try:
        text, notes = decode_data(data, path, options.encoding)
    except InputError as error:
        if not _holds_table(path, decode_loosely(data), options):
            raise NoDataError(error) from None
        raise
    if looks_like_json(text) or path.suffix.lower() in JSON_SUFFIXES:
        table, warnings = json_table(path, text)
        layout, source = _with_roles(table, options)
        source.ledger.warnings += warnings
    else:
        layout, source = _among(path, data_sheets(path, text), options)
    source.ledger.notes += notes
    return layout, source


def _interpret(layout: Layout, source: TableSource, selection: Selection) -> Reading:
    if not source.table.lines and source.one_of_several:
        raise NoDataError(f"{source.table.path}: it has a header, but no rows.")
    for role, name in source.options.columns.items():
        if layout is tidy_table.LAYOUT or (role not in source.roles and name.casefold() != UNUSED):
            source.ledger.warnings.append(
                f"--columns {role}={name} has no effect, as this table was read as {layout.name}."
            )
    if layout is tidy_table.LAYOUT:  # it was interpreted when it was made
        selection.of_table(source)
        return Reading(source, layout, [], [], "")
    if not layout.reshape and _ends_in_totals(source.table):
        source.table = source.table.take(range(len(source.table.lines) - 1))
        source.ledger.left_out["a row of totals"] += 1
    _share_labels(source)
    name_participants(source)
    selection.of_table(source)
    try:
        trials = list(layout.read(source))
    except InputError:
        groups = trial_rows(source)
        marks = source.text("chosen") if groups else []
        if kind := shape_of_marks([[marks[row] for row in rows] for rows in groups]):
            raise error_in(source.table.path, not_ours(kind)) from None
        raise
    add_context(source, trials)
    settle_times(source, trials)
    if layout.one_row:
        merge_repeats(source, trials)
    source.ledger.left_out.update(trial.fault for trial in trials if trial.fault)
    present = (trial.person for trial in trials if not (trial.fault and menu_fault(trial.menu)))
    named = [name for name in dict.fromkeys(present) if name or "participant" not in source.roles]
    usable = [trial for trial in trials if not trial.fault]
    dropped = [trial for trial in trials if trial.fault]
    return Reading(source, layout, usable, named, file_owner(source.table.path), dropped)


def _ends_in_totals(table: Table) -> bool:
    """Say whether the last row has one label that is new, and otherwise only its columns' sums."""
    filled = [cells for cells in table.columns.values() if len(cells) > 3 and cells[-1]]
    words = [cells for cells in filled if isinstance(essence(cells[-1]), str)]
    if not len(words) == 1 < len(filled) or words[0].count(words[0][-1]) > 1:
        return False
    for cells in (cells for cells in filled if cells is not words[0]):
        numbers = [n for n in map(essence, cells[:-1]) if isinstance(n, float)]
        if len(numbers) < 3 or abs(sum(numbers) - float(essence(cells[-1]))) > 0.01:
            return False
    return True


def _share_labels(source: TableSource) -> None:
    """Give a code the same label in every column, or 'fig' and '1' would be two alternatives."""
    table = source.table
    names = [name for role in _ITEM_ROLES for name in source.roles.get(role, ())]
    pairs = {(code, label) for name in names for label, code in table.codes.get(name, {}).items()}
    labels = dict(pairs)
    bare = [
        n for n in names if n not in table.codes and not labels.keys().isdisjoint(table.text(n))
    ]
    if len(labels) < len(pairs):
        if bare:
            cause = f"the codes in {listed(bare)} lack labels, and the other columns' labels differ"
            raise error_in(table.path, f"{cause}. Label every value in each column.")
        return
    choice = source.roles.get("choice", ("",))[0]
    if labels and choice and choice not in table.codes and not source.options.keys:
        rows = zip(table.text(choice), *map(table.coded, names), strict=True)
        if all(cell in codes for cell, *codes in rows if cell):
            bare.append(choice)
    if labels and bare:
        columns = {name: [labels.get(cell, cell) for cell in table.text(name)] for name in bare}
        codes = {name: {label: code for code, label in pairs} for name in bare}
        source.table = replace(
            table, columns=table.columns | columns, codes={**table.codes, **codes}
        )
        source.ledger.notes.append(
            f"the codes in {listed(bare)} were given the labels of the other alternatives' columns."
        )


def _stops_early(reading: Reading, text: str) -> str | None:
    """Return a reason if a last line with no end has fewer cells than those before it all have."""
    lines = text.rstrip("\0\x1a").rsplit("\n", _LOOKED_AT)[-_LOOKED_AT:]
    mark = reading.source.table.delimiter or ","
    cells = (next(csv.reader([line.replace("\r", "")], delimiter=mark), []) for line in lines)
    *before, last = map(len, cells)
    if len(set(before)) == 1 and last < before[0]:
        return f"it has {last} of {before[0]} cells"
    return None


def _names(trial: TableTrial) -> set[str]:
    return {*trial.menu, trial.person, trial.group, trial.block} - {""}


def _new_names(reading: Reading) -> dict[str, str]:
    """Return the names that only the last row has, each with another name that it begins."""
    table, trials = reading.source.table, reading.trials
    if not trials or trials[-1].row != len(table.lines) - 1:
        return {}
    known = {name for trial in trials[:-1] for name in _names(trial)}
    final = next((cells[-1] for cells in reversed(table.columns.values()) if cells[-1]), "")
    new = [name for name in _names(trials[-1]) - known if final.endswith(name)]
    return {name: whole for name in new for whole in sorted(known) if whole.startswith(name)}


def _cut_name(reading: Reading) -> str | None:
    """Return a reason if the last row ends in the beginning of a name, such as 'pl' for 'plum'."""
    found = [pair for pair in _new_names(reading).items() if not pair[0][-1].isdecimal()]
    return f"'{found[0][0]}' could be the start of '{found[0][1]}'" if found else None


def _ends_in_new_name(reading: Reading) -> bool:
    """Say whether reading the last row would add a person or an alternative that is a fragment."""
    return bool(_new_names(reading))


def _without_last_row(reading: Reading, why: str) -> Reading:
    reading.source.ledger.left_out["a last row that was cut short"] += 1
    reading.source.ledger.warnings.append(
        f"its last row seems to have been cut short, and was left out ({why})"
    )
    return reading
