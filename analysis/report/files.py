"""Results as JSON and CSV, in a folder where nobody else's file is written over."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path

from metrochoice.analysis.data import Record
from metrochoice.config.errors import error_in
from metrochoice.config.files.spreadsheet import as_text

_MOST_INDENTED = 10_000_000  # characters; nobody reads more by eye


def results_json(results: Record) -> str:
    """Return the results as JSON, indented unless they are large."""
    text = json.dumps(results, separators=(",", ":"), allow_nan=False)
    return (text if len(text) > _MOST_INDENTED else json.dumps(results, indent=1)) + "\n"


def _cell(value: object) -> object:
    if isinstance(value, str):
        return as_text(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def spreadsheet_csv(rows: Sequence[Record]) -> str:
    """Return CSV that Excel reads as UTF-8, and in which no name is run as a formula."""
    names, text = list(dict.fromkeys(chain.from_iterable(rows))), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
    return "\ufeff" + text.getvalue()


def replaceable(folder: Path, files: Iterable[str], command: str) -> set[str]:
    """Return the files that `command` wrote before, and refuse if any others are in the way."""
    if folder.is_file():
        raise error_in(folder, "it is a file. Give --out a folder.")
    manifest = folder / f".metrochoice-{command}"
    earlier = set(manifest.read_text(encoding="utf-8").splitlines()) if manifest.exists() else set()
    for name in files:
        if (folder / name).exists() and name not in earlier:
            raise error_in(folder / name, f"`{command}` did not write it. Use another --out.")
    return earlier


def replace_files(folder: Path, files: Mapping[str, str], command: str) -> None:
    """Write `files` in place of those that `command` wrote before, and over no others."""
    manifest, earlier = folder / f".metrochoice-{command}", replaceable(folder, files, command)
    folder.mkdir(parents=True, exist_ok=True)
    manifest.write_text("\n".join(sorted(earlier | set(files))), encoding="utf-8")
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    for path in (*folder.glob("*.csv"), *folder.glob("figures/*.svg")):
        if path.relative_to(folder).as_posix() in earlier - set(files):
            path.unlink()  # left in place, it would pass for a current result
    manifest.write_text("\n".join(sorted(files)), encoding="utf-8")
