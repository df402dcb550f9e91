"""A stored session, read back and checked: as written, torn by a crash, or saved by Excel."""

import codecs
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from metrochoice.config import limits
from metrochoice.config.errors import InputError, NoDataError, error_in, listed
from metrochoice.config.files.spreadsheet import as_text, originals
from metrochoice.config.files.tables import Table, clean, read_table, table_from_text
from metrochoice.config.files.text import decode_data, read_bytes, read_json
from metrochoice.config.log_columns import COLUMNS, LOG_FORMAT, SESSION_FILE, TRIALS_FILE, Cell, Row
from metrochoice.config.menu_layouts import logged_centres
from metrochoice.config.schema.blocks import RatingBlock
from metrochoice.config.schema.forms import FormBlock
from metrochoice.config.schema.study_file import Block
from metrochoice.config.study import Study, restore_study

SIDECAR_KEY = "Metrochoice"
"""The key under which an export's JSON file holds `session.json`."""
LOG_COLUMNS = frozenset({"block", "kind", "decision", "event", "outcome", "attempt", "row"})

_RESTORE = "Restore the file from a copy, or mend the row."
_WANTED = "A session log needs the columns that Metrochoice wrote. Restore it from a copy."
_NEEDED = {
    "rating": ["item", "rating"],
    "answer": ["question"],
    "change": ["item", "rt"],
    "reveal": ["item", "place", "on_screen"],
    "look": ["on_screen"],
}
_INFO: dict[str, Any] = {
    **dict.fromkeys(("id", "participant", "status"), str),
    **dict.fromkeys(("format", "session"), int),
    **dict.fromkeys(("study", "stimulus_hashes"), dict),
    "simulated": bool,
    "sittings": list,
    "rows": int | None,
}


@dataclass(frozen=True, eq=False)
class StoredSession:
    """`info` is `session.json`. `notes` tell of damage that reading worked around.

    `unselected` holds the rows that a filter took out, whose ratings still give values.
    """

    path: Path
    info: dict[str, Any]
    study: Study
    rows: list[Row]
    notes: tuple[str, ...] = ()
    unselected: tuple[Row, ...] = ()


def is_free_text(row: Row, study: Study) -> bool:
    """Say whether a row holds what a participant wrote in their own words."""
    spec = study.named[str(row["block"])].spec
    if not isinstance(spec, FormBlock) or row["event"] != "answer":
        return False
    return spec.questions[spec.names.index(str(row["question"]))].type == "text"


def exported_info(data: Path) -> Path:
    """Return where an export keeps a session's JSON.

    BIDS allows any key in a sidecar. Psych-DS would read one as JSON-LD, so it goes elsewhere.
    """
    if data.stem.endswith("_beh"):
        return data.with_suffix(".json")
    return data.absolute().parent.parent / "materials" / f"{data.stem.removesuffix('_data')}.json"


def info_file(trials: Path) -> Path | None:
    """Return the JSON file that belongs to a log, if `trials` is one."""
    if trials.stem.endswith(("_data", "_beh")) and (exported := exported_info(trials)).is_file():
        stored = read_json(exported)
        if isinstance(stored, dict) and SIDECAR_KEY in stored:
            return exported
    own = trials.with_name(SESSION_FILE)
    return own if trials.stem == Path(TRIALS_FILE).stem and own.is_file() else None


def _read_info(path: Path) -> dict[str, Any]:
    info = read_json(path)
    if isinstance(info, dict):
        info = info.get(SIDECAR_KEY, info)
    if (
        isinstance(info, dict)
        and isinstance(info.get("format"), int)
        and info["format"] > LOG_FORMAT
    ):
        raise error_in(
            path, f"it is in log format {info['format']}. Upgrade Metrochoice to read it."
        )
    for key, kind in _INFO.items():
        if not (isinstance(info, dict) and isinstance(info.get(key), kind)):
            raise error_in(
                path, f"its entry '{key}' is missing or damaged. Restore it from a copy."
            )
    return dict(info)


def read_session(trials: Path, info_path: Path, encoding: str | None = None) -> StoredSession:
    """Read a log and the JSON that describes it."""
    for file in (info_path, trials):
        if not (file.is_file() and file.stat().st_size):
            raise NoDataError(f"{file}: the file is missing or empty. Restore it from a copy.")
    info = _read_info(info_path)
    study = restore_study(info["study"], info_path)
    remarks: list[str] = []
    if trials.suffix.lower() == ".xlsx":
        table, torn = read_table(trials, LOG_COLUMNS.issubset, _WANTED), False
    else:
        table, torn = _read_text(trials, encoding, remarks)
    rows = _typed_rows(table, info, study)
    notes = [f"{trials}: its last row was cut short by an interruption, and is left out."] * torn
    notes += [f"{trials}: {remark}" for remark in remarks[:1]]
    numbers = [int(row["row"] or 0) for row in rows]
    if len(set(numbers)) < len(numbers):
        twice = next(k for k, number in enumerate(numbers) if number in numbers[:k])
        raise table.error(twice, f"row number {numbers[twice]} appears twice. {_RESTORE}")
    written = max([*numbers, info.get("rows") or 0])
    if written > len(rows):
        notes.append(f"{trials}: {written - len(rows)} of the {written} rows written are missing.")
    rows.sort(key=lambda row: int(row["row"] or 0))
    return StoredSession(trials, info, study, rows, tuple(notes))


def _read_text(path: Path, encoding: str | None, remarks: list[str]) -> tuple[Table, bool]:
    """Return the table, and whether a torn last row was dropped. Add any note to `remarks`."""
    data = read_bytes(path, limits.TABLE_BYTES)

    def parse(part: bytes) -> Table:
        text, notes = decode_data(part, path, encoding)
        remarks.extend(notes)
        return table_from_text(path, text, LOG_COLUMNS.issubset, _WANTED)

    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or 0 in data[:4]
    whole, newline, rest = data.rpartition(b"\n")
    if wide or not newline or not rest.strip() or b"\r" in rest:
        return parse(data), False
    table = parse(whole + newline)
    try:  # an editor may have dropped the last newline: the row's number shows if it is whole
        longer = parse(data)
    except InputError:
        return table, True
    complete = len(longer.lines) == len(table.lines) or longer.text("row")[-1] == str(
        len(longer.lines)
    )
    if not complete and whole.isascii():  # the tear may have split a character
        remarks.clear()
    return (longer, False) if complete else (table, True)


def _typed_rows(table: Table, info: dict[str, Any], study: Study) -> list[Row]:
    known = {
        "block": [block.name for block in study.blocks],
        **dict.fromkeys(("incumbent", "proposal", "choice", "item", "default"), study.ids),
        "group": study.spec.groups or [],
        "question": [name for block in study.blocks for name in getattr(block.spec, "names", ())],
        "incumbent_side": ["left", "right"],
    }
    columns: dict[str, list[Any]] = {}
    for column in COLUMNS:
        if column.since > info["format"] and column.name not in table.columns:
            columns[column.name] = [None] * len(table.lines)
            continue
        if column.name not in table.columns:
            raise error_in(table.path, f"the column '{column.name}' is missing. {_WANTED}")
        if column.type == "text":
            names = known.get(column.name) or list(column.levels)
            columns[column.name] = _names(table, column.name, names)
            continue
        numbers = table.numbers(column.name)
        for k, number in enumerate(numbers):
            if (
                number is not None
                and column.type != "number"
                and not (0 <= number < 1e9 and (column.type == "seconds" or number.is_integer()))
            ):
                raise table.error(k, f"{number:g} is not possible in '{column.name}'. {_RESTORE}")
        whole = column.type == "integer"
        columns[column.name] = [int(n) if whole and n is not None else n for n in numbers]
    for k, name in enumerate(columns["participant"]):
        # A spreadsheet may have changed the ID; only another ID among the rows is a fault.
        if name != columns["participant"][0] and name != clean(info["participant"]):
            raise table.error(k, f"this row belongs to '{name}', not to this session. {_RESTORE}")
    guarded = {f"'{name}": name for name in study.ids} | {name: name for name in study.ids}
    for k, menu in enumerate(columns["menu"]):
        if menu:
            first, bar, rest = menu.partition("|")
            columns["menu"][k] = guarded.get(first, first) + bar + rest
    for name in ("answer", "typed"):
        columns[name] = [_unguarded(cell) for cell in columns[name]]
    columns["participant"] = [info["participant"]] * len(table.lines)
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    for k, row in enumerate(rows):
        if table.path.suffix == ".tsv":
            _settle_missing(row, study)
        if fault := row_fault(row, study):
            raise table.error(k, f"{fault}. {_RESTORE}")
    return rows


def row_fault(row: Row, study: Study) -> str | None:
    """Return what makes a row impossible, if anything does."""
    needed = ["block", "kind", "decision", "event", "attempt", "row"]
    spec = study.named[str(row["block"])].spec if row["block"] else None
    if row["event"] == "comparison":
        needed += ["incumbent", "proposal", "outcome", "rt", "step"]
        needed += ["limit"] * (row["outcome"] in ("cut", "timeout"))
    elif row["event"] == "final":
        missable = any(
            getattr(spec, key, None) for key in ("respond_by", "answer_within", "revise")
        )
        missable |= bool(row["deadline"] and getattr(spec, "reveal", False))
        needed += ["choice"] * (not missable) + ["rt", "menu"]
    needed += _NEEDED.get(str(row["event"]), [])
    if empty := [name for name in needed if row[name] is None]:
        return f"'{empty[0]}' is empty"
    if row["event"] == "comparison":
        role = {"accepted": "proposal", "kept": "incumbent"}.get(str(row["outcome"]))
        if role and row["choice"] != row[role]:
            return f"the outcome is '{row['outcome']}', but the choice is not the {role}"
        if (row["incumbent"] == row["proposal"]) != (row["outcome"] == "self"):
            return "the outcome does not fit the pair"
    if row["event"] == "final" and study.condition_of(row) is None:
        return "its choice, menu and deadline fit no condition of its block"
    return _other_fault(row, spec, study)


def _other_fault(row: Row, spec: Block | None, study: Study) -> str | None:
    if row["event"] == "rating" and not (
        isinstance(spec, RatingBlock)
        and spec.points.point_of(float(row["rating"] or 0)) is not None
    ):
        return "its rating is not on the scale of its block"
    if row["event"] == "answer" and row["question"] not in getattr(spec, "names", ()):
        return "its question is not in its block"
    if row["places"] and len(logged_centres(str(row["places"]))) != str(row["menu"]).count("|") + 1:
        return "its places do not fit its menu"
    if row["place"] is not None and not 0 < int(row["place"]) <= max(
        study.named[str(row["block"])].sizes, default=0
    ):
        return "its place is not in its menu"
    return None


def _settle_missing(row: Row, study: Study) -> None:
    """BIDS writes n/a for an empty cell, and that can also be an alternative or an answer."""
    spec = study.named[str(row["block"])].spec if row["block"] else None
    missed = row["outcome"] in ("cut", "timeout") or (row["places"] and row["place"] is None)
    if missed and row["choice"] == "n/a":
        row["choice"] = None
    if row["default"] == "n/a" and not getattr(spec, "default", None):
        row["default"] = None
    for name, asked in zip(getattr(spec, "names", ()), getattr(spec, "questions", ()), strict=True):
        required = name == row["question"] and not getattr(asked, "optional", False)
        if required and row["answer"] is None and "n/a" in getattr(asked, "listed", asked.options):
            row["answer"] = "n/a"


def _unguarded(cell: str | None) -> str | None:
    return cell[1:] if cell and as_text(cell[1:]) == cell else cell


def _names(table: Table, column: str, names: list[str]) -> list[Cell]:
    """Return a text column, with what a spreadsheet did to `names` undone."""
    cells = table.text(column)
    absent = ("", "n/a") if table.path.suffix == ".tsv" else ("",)
    meaning: dict[str, str | None] = {}
    for cell in dict.fromkeys(cells):
        if cell in names or cell in absent or not names:
            meaning[cell] = None if cell in absent and cell not in names else cell
            continue
        found = originals(cell, names)
        if len(found) != 1:
            raise table.error(
                cells.index(cell),
                f"'{cell}' in column '{column}' is not one of {listed(names)}. A spreadsheet may "
                f"have turned it into a number or a date, or the encoding is wrong. {_RESTORE}",
            )
        meaning[cell] = found[0]
    for cell, name in meaning.items():
        twins = originals(cell, names) if name and column in ("incumbent", "proposal") else []
        if len(twins) > 1 and any(cell != name for cell, name in meaning.items() if name):
            message = f"a spreadsheet has made {listed(twins)} alike in '{column}'. {_RESTORE}"
            raise table.error(cells.index(cell), message)
    return [meaning[cell] for cell in cells]
