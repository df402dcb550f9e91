"""The `stimuli` key: a list, a table or a folder of images."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from metrochoice.config import limits
from metrochoice.config.errors import InputError, Place, StudyError, listed, suggest
from metrochoice.config.files.images import check_images
from metrochoice.config.files.numbers import as_shown, parse_number
from metrochoice.config.files.tables import Table, clean, column_name, read_formats, read_table
from metrochoice.config.schema.study_file import StudySpec
from metrochoice.stimuli.alternative import Alternative

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".webp")
_SYSTEM_FILE = re.compile(r"\._.*|\.DS_Store|Thumbs\.db|desktop\.ini", re.IGNORECASE)

Entry = dict[str, str]


def read_stimuli(spec: StudySpec, folder: Path) -> tuple[list[Entry], dict[str, str]]:
    """Return an entry for each alternative, and the SHA-256 of each image by id.

    Image paths in the entries are relative to the study's `folder`.
    """
    table = None
    if not isinstance(spec.stimuli, str):
        entries = [
            {"id": item}
            if isinstance(item, str)
            else {column_name(key): clean(value) for key, value in item.items()}
            for item in spec.stimuli
        ]
        base = Path()
    else:
        base = Path(spec.stimuli.replace("\\", "/"))
        source = folder / base
        if not source.exists():
            cure = "Name a table or a folder beside the study file, or write a list: [a, b, c]."
            raise StudyError(("stimuli",), f"'{source}' does not exist. {cure}")
        if source.is_dir():
            files = sorted(source.iterdir(), key=lambda file: clean(file.name))
            entries = [
                {"id": clean(file.stem), "image": file.name} for file in files if _is_used(file)
            ]
        else:
            table = read_table(
                source,
                _is_header,
                "A stimulus table needs a column called 'id'.",
                spec.encoding,
                ", or add `encoding: cp1252` (or your code page) to the study file",
            )
            columns = {name: table.text(name) for name in table.columns}
            rows = zip(*columns.values(), strict=True)
            entries = [dict(zip(columns, row, strict=True)) for row in rows]
            base = base.parent

    def fault(row: int, message: str) -> Exception:
        return table.error(row, message) if table else StudyError(("stimuli", row), message)

    if not 2 <= len(entries) <= limits.POOL:
        count = f"{len(entries)} alternatives were found. Give from 2 to {limits.POOL:,}."
        raise StudyError(("stimuli",), " ".join([count, *skipped_files(spec, folder)]))
    if table and _ends_in_total(table):
        raise fault(-1, "this row adds up the others, and is no alternative. Remove it.")
    for row, entry in enumerate(entries):
        name = entry.get("id", "")
        if not name:
            raise fault(row, "this alternative has no id. Give it one, or remove it.")
        if "|" in name or len(name) > limits.ID_LENGTH or any(ord(char) < 32 for char in name):
            rule = f"one line of at most {limits.ID_LENGTH} characters, with no vertical bar"
            raise fault(row, f"an id must be {rule}. Put longer text under 'label'.")
        if any(name == earlier["id"] for earlier in entries[:row]):
            raise fault(row, f"the id '{name}' is used twice. Rename one.")
        if entry.get("image"):
            entry["image"] = (base / entry["image"].replace("\\", "/")).as_posix()
    files_of = {row: folder / one["image"] for row, one in enumerate(entries) if one.get("image")}
    checked, hashes = check_images(files_of.values()), {}
    for row, file in files_of.items():
        try:
            hashes[entries[row]["id"]] = checked[file].result()
        except InputError as error:
            raise fault(row, f"the image of '{entries[row]['id']}': {error}") from None
    if table:
        for column in _numeric_columns(spec) & set(table.columns):
            for entry, number in zip(entries, table.numbers(column), strict=True):
                if number is not None and "," in entry[column]:
                    entry[column] = entry[column].replace(",", ".")
        if table.path.suffix.lower() == ".xlsx":
            _apply_formats(spec, table, entries)
    return entries, hashes


def _is_used(file: Path) -> bool:
    return file.suffix.lower() in IMAGE_SUFFIXES and file.name[0] != "." and not file.is_dir()


def skipped_files(spec: StudySpec, folder: Path) -> list[str]:
    """Return a warning that names whatever a folder of images holds that is not used."""
    if not isinstance(spec.stimuli, str):
        return []
    source = folder / spec.stimuli.replace("\\", "/")
    names = [
        file.name + "/" * file.is_dir()
        for file in (sorted(source.iterdir()) if source.is_dir() else ())
        if not (_is_used(file) or _SYSTEM_FILE.fullmatch(file.name))
    ]
    rule = f"Only visible files directly in it that end in {listed(IMAGE_SUFFIXES)} are read."
    cure = "Convert or move any that should be."
    return [f"In {source}, these are not used: {', '.join(names)}. {rule} {cure}"] * bool(names)


def _is_header(names: set[str]) -> bool:
    return "id" in names


def _ends_in_total(table: Table) -> bool:
    if table.text("id")[-1].casefold() not in ("total", "grand total", "sum"):
        return False
    columns = (
        [parse_number(cell, decimal_comma=True) or 0 for cell in cells]
        for cells in table.columns.values()
    )
    return any(last and math.isclose(sum(rest), last, rel_tol=1e-3) for *rest, last in columns)


def _apply_formats(spec: StudySpec, table: Table, entries: list[Entry]) -> None:
    """Give the cells that a card shows the look that they have in the workbook."""
    formats = read_formats(table.path, _is_header)
    for column in sorted({"label", *map(column_name, spec.display.attributes)}):
        cells = zip(table.text(column), formats.text(column), strict=True)
        for row, (cell, code) in enumerate(cells):
            if cell == code:
                continue
            shown = as_shown(cell, code)
            if shown is None:
                fault = f"the format of column '{column}' ({code}) cannot be copied to a card"
                raise table.error(row, f"{fault}. Format the column as Text, and type it again.")
            if column in _numeric_columns(spec) and parse_number(shown) != parse_number(cell):
                fault = f"column '{column}' is both shown, as {shown}, and used as a number, {cell}"
                raise table.error(row, f"{fault}. Give each use a column of its own.")
            entries[row][column] = shown


def _numeric_columns(spec: StudySpec) -> set[str]:
    distance = getattr(spec.exploration, "distance", None) or []
    named = [spec.truth, spec.display.image_degrees, getattr(spec.agent, "values", None)]
    named += [distance] if isinstance(distance, str) else distance
    return {column_name(name) for name in named if isinstance(name, str)}


def alternative_from(entry: Mapping[str, str], folder: Path) -> Alternative:
    """Return the alternative that an entry describes."""
    attributes = {key: text for key, text in entry.items() if key not in ("id", "label", "image")}
    image = folder / entry["image"] if entry.get("image") else None
    return Alternative(clean(entry["id"]), entry.get("label") or None, image, attributes)


def attribute(alternatives: Sequence[Alternative], name: str, place: Place) -> list[str]:
    """Return a stimulus column that the study names at `place`."""
    known = dict.fromkeys(key for item in alternatives for key in item.attributes)
    if column_name(name) not in known:
        raise StudyError(place, f"the stimuli have no column '{name}'. {suggest(name, known)}")
    return [item.attributes.get(column_name(name), "") for item in alternatives]


def numeric_attribute(alternatives: Sequence[Alternative], name: str, place: Place) -> list[float]:
    """As `attribute`, for a column of numbers."""
    numbers = [parse_number(cell) for cell in attribute(alternatives, name, place)]
    bad = [
        item.id
        for item, number in zip(alternatives, numbers, strict=True)
        if number is None or abs(number) > 1e9
    ]
    if bad:
        cure = "Write digits alone, with a decimal point, within a billion of 0."
        raise StudyError(place, f"'{name}' is not a number for {listed(bad)}. {cure}")
    return [number for number in numbers if number is not None]
