"""The files that a path stands for."""

from collections.abc import Iterator
from pathlib import Path

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.log_file import info_file
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.config.errors import InputError, error_in, listed
from metrochoice.config.files.formats import DATA_SUFFIXES
from metrochoice.config.log_columns import SESSION_FILE, SET_ASIDE_FILE, TRIALS_FILE

_OTHER_TABLES = (".xls", ".xlsm", ".ods", ".numbers", ".dat", ".sas7bdat", ".por", ".feather")
_JATOS_RESULTS = "study_result_*/comp-result_*/data.txt"
_JATOS_INDEX = "metadata.json"


def _set_aside(reason: Path) -> str:
    """Return the warning for a session whose folder holds the reason why it is set aside."""
    why = reason.read_text(encoding="utf-8", errors="replace").partition("\n")[0]
    return f"{reason.parent}: this online session is set aside, and was not read. {why}"


def _visible(file: Path) -> bool:
    """macOS leaves a ._ file beside each that it copies, and Excel a ~$ file beside an open one."""
    return not file.name.startswith((".", "~$"))


def _logs_in(folder: Path) -> Iterator[Path]:
    for info in sorted(folder.rglob(SESSION_FILE)):
        trials = info.with_name(TRIALS_FILE)
        workbook = trials.with_suffix(".xlsx")
        yield workbook if workbook.exists() and not trials.exists() else trials
    for pattern in ("*_data.csv", "*_beh.tsv"):
        files = filter(_visible, sorted(folder.rglob(pattern)))
        yield from (file for file in files if info_file(file))


def _tables_in(folder: Path, ledger: Ledger) -> list[Path]:
    files = [file for file in sorted(folder.iterdir()) if _visible(file) and file.is_file()]
    if others := [file.name for file in files if file.suffix.lower() in _OTHER_TABLES]:
        cure = "If they hold data, save them as CSV or xlsx."
        ledger.notes.append(f"{folder}: these files were not read: {listed(others, 5)}. {cure}")
    tables = [file for file in files if file.suffix.lower() in DATA_SUFFIXES]
    tables.sort(
        key=lambda file: (natural_order(file.stem), DATA_SUFFIXES.index(file.suffix.lower()))
    )
    if all(file.name == _JATOS_INDEX for file in tables):
        return sorted(folder.glob(_JATOS_RESULTS)) or tables
    if inner := _folders_of_tables(folder):
        cure = "If they hold data, name them too."
        ledger.notes.append(f"{folder}: these folders were not read: {listed(inner, 5)}. {cure}")
    return tables


def _folders_of_tables(folder: Path) -> list[str]:
    """Return the folders directly inside that hold tables, less those of our own results."""
    files = (file for file in folder.glob("*/*") if file.suffix.lower() in DATA_SUFFIXES)
    inner = {file.parent for file in files if _visible(file) and _visible(file.parent)}
    return sorted(one.name for one in inner if not (one / "report.html").exists())


def find_files(path: Path, ledger: Ledger) -> list[Path]:
    """A folder stands for the sessions anywhere in it, or else for the tables directly in it."""
    if path.suffix.lower() in (".yaml", ".yml"):
        cure = "Name the folder that `run` or `pilot` wrote to."
        raise error_in(path, f"a study file holds no data. {cure}")
    if not path.is_dir():
        return [path.with_name(TRIALS_FILE) if path.name == SESSION_FILE else path]
    logs, aside = list(_logs_in(path)), list(map(_set_aside, sorted(path.rglob(SET_ASIDE_FILE))))
    ledger.warnings += aside
    if aside and not logs:
        raise InputError(aside[0])
    if logs:
        for stray in sorted(set(path.rglob(TRIALS_FILE)) - set(logs)):
            ledger.notes.append(f"{stray} has no {SESSION_FILE} beside it, and was not read.")
        return logs
    if not (tables := _tables_in(path, ledger)):
        cure = "Name the folder that `run` or `pilot` wrote to, or a table."
        if inner := _folders_of_tables(path):
            cure = f"Name the folders in it that do: {listed(inner, 5)}."
        raise error_in(path, f"it holds no session and no table. {cure}")
    return tables
