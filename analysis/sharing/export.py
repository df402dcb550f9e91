"""Sessions as a data set to share: Psych-DS, or BIDS behavioural files.

Each session's `session.json` goes along, so an export can be analysed as it is. So do its
markers, gaze and pointer paths, to a folder whose files neither standard prescribes.
"""

import csv
import json
import re
import secrets
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Literal

from metrochoice.analysis.data import Ledger, Record
from metrochoice.analysis.reading.folders import find_files
from metrochoice.analysis.reading.log_file import (
    SIDECAR_KEY,
    StoredSession,
    exported_info,
    info_file,
    is_free_text,
)
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.reading.sources import read_sources
from metrochoice.config.errors import InputError, error_in
from metrochoice.config.files.spreadsheet import as_text
from metrochoice.config.files.tables import clean
from metrochoice.config.log_columns import (
    COLUMN_NAMES,
    COLUMNS,
    GAZE_FILE,
    MARKERS_FILE,
    POINTER_FILE,
    TRIALS_FILE,
    Cell,
)

Layout = Literal["psych-ds", "bids"]

_BESIDE = {
    MARKERS_FILE: "every marker that was sent. `time` is on the clock of the sitting's `onset`.",
    GAZE_FILE: "an eye tracker's samples. `time` is on the clock of the sitting's `onset`, `x` and "
    "`y` are as in `places`, and `pupil` is in the tracker's own unit. Empty cells are a lost eye.",
    POINTER_FILE: "the pointer's path in each menu. `time` counts from the menu's onset, and "
    "`x` and `y` are as in `places`.",
}
_GAZE = "Samples of gaze are included. Eye movements can identify people: check your consent form."
_FORMS = "The answers to forms are personal data, and are included. --anonymise drops free text."
_ANONYMOUS_FORMS = (
    "Free text was left out. The other answers to forms are included: check that they cannot "
    "identify anyone."
)


def _write_json(path: Path, content: Record) -> None:
    path.write_text(
        json.dumps(content, ensure_ascii=False, indent=1), encoding="utf-8", newline="\n"
    )


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> None:
    """A CSV file is apt to be opened in a spreadsheet, so its text is kept from being run."""
    path.parent.mkdir(parents=True, exist_ok=True)
    tabs = path.suffix == ".tsv"

    def text(cell: Cell) -> str:
        if cell is None:
            return "n/a" if tabs else ""
        if isinstance(cell, str):
            return cell if tabs else as_text(cell)
        return f"{cell:.6f}" if isinstance(cell, float) else str(cell)

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t" if tabs else ",", lineterminator="\n")
        writer.writerows([header, *(map(text, row) for row in rows)])


def _beside(log: Path, name: str) -> Path:
    """Return where one of a log's other files belongs, in a session's folder or in an export."""
    if log.stem == Path(TRIALS_FILE).stem:
        return log.with_name(name)
    info, stem = exported_info(log.absolute()), log.stem.rpartition("_")[0]
    folder = info.parent.parent.parent / "sourcedata" if log.stem.endswith("_beh") else info.parent
    return folder / f"{stem}_{name}"


def _write_session(path: Path, session: StoredSession, sidecar: Record) -> None:
    _write_table(path, COLUMN_NAMES, ([row[name] for name in COLUMN_NAMES] for row in session.rows))
    exported_info(path).parent.mkdir(exist_ok=True)
    _write_json(exported_info(path), sidecar | {SIDECAR_KEY: session.info})
    for name in _BESIDE:
        if (source := _beside(session.path, name)).is_file():
            _beside(path, name).parent.mkdir(exist_ok=True)
            shutil.copyfile(source, _beside(path, name))


def _anonymised(session: StoredSession, name: str) -> StoredSession:
    """Replace the ID, and drop what could stand in for it: dates, order of arrival, free text."""
    sittings = [sitting | {"started": None} for sitting in session.info["sittings"]]
    info = {key: value for key, value in session.info.items() if key not in ("torn_rows", "online")}
    info |= {"participant": name, "participant_number": None, "sittings": sittings}
    rows = [row | {"participant": name, "typed": None} for row in session.rows]
    rows = [row | {"answer": None} if is_free_text(row, session.study) else row for row in rows]
    return replace(session, info=info, rows=rows)


def _labels(names: Sequence[str]) -> list[str]:
    """Return a label of letters and digits for each ID, distinct on any file system."""
    labels: list[str] = []
    for name in names:
        label = stem = re.sub("[^A-Za-z0-9]", "", name)[:40] or "p"
        while label.lower() in map(str.lower, labels):
            label = f"{stem}x{len(labels) + len(label)}"
        labels.append(label)
    return labels


def _description(sessions: Sequence[StoredSession]) -> tuple[str, str]:
    name = ", ".join(sorted({session.study.name for session in sessions}))
    simulated = sessions[0].info["simulated"]
    who = "SIMULATED agents, not people" if simulated else "participants"
    return name + " (simulated)" * simulated, (
        f"Choices and response times of {who}, from {len(sessions)} sessions run with Metrochoice "
        f"{metadata.version('metrochoice')}. Each row of a data file is one event. A JSON file "
        f"for each holds the study and the session's details, under the key {SIDECAR_KEY}."
    )


def _psych_ds(out: Path, people: dict[str, list[StoredSession]], name: str, about: str) -> None:
    variables = []
    for column in COLUMNS:
        levels = "".join(f" {level}: {meaning}." for level, meaning in column.levels.items())
        unit = {"unitText": "seconds"} if column.type == "seconds" else {}
        described = {"name": column.name, "description": column.description + levels}
        variables.append({"@type": "PropertyValue"} | described | unit)
    dataset = {"@context": "https://schema.org/", "@type": "Dataset", "name": name}
    _write_json(
        out / "dataset_description.json",
        dataset | {"description": about, "variableMeasured": variables},
    )
    for label, sessions in people.items():
        for number, session in enumerate(sessions, start=1):
            _write_session(out / "data" / f"subject-{label}_session-{number}_data.csv", session, {})


def _bids(out: Path, people: dict[str, list[StoredSession]], name: str, about: str) -> None:
    tool = {"Name": "Metrochoice", "Version": metadata.version("metrochoice")}
    dataset = {"Name": name, "BIDSVersion": "1.10.0", "DatasetType": "raw", "GeneratedBy": [tool]}
    _write_json(out / "dataset_description.json", dataset)
    _write_table(
        out / "participants.tsv", ["participant_id"], ([f"sub-{label}"] for label in people)
    )
    dictionary: Record = {
        column.name: {"Description": column.description}
        | ({"Levels": column.levels} if column.levels else {})
        | ({"Units": "s"} if column.type == "seconds" else {})
        for column in COLUMNS
    }
    for label, sessions in people.items():
        for number, session in enumerate(sessions, start=1):
            task = _labels([session.study.name])[0]
            file = out / f"sub-{label}" / "beh" / f"sub-{label}_task-{task}_run-{number}_beh.tsv"
            _write_session(file, session, {"TaskName": task, "TaskDescription": about} | dictionary)


def export(
    paths: Sequence[Path],
    out: Path,
    layout: Layout,
    *,
    anonymise: bool,
    encoding: str | None = None,
) -> tuple[int, Path | None, list[str]]:
    """Write a data set. Return its number of sessions, the key to any new IDs, and any notes."""
    if out.exists() and any(out.iterdir()):
        raise error_in(out, "it is not empty, and is left alone. Name a new folder.")
    for file in (file for path in paths for file in find_files(path, Ledger())):
        if file.exists() and not info_file(file):
            raise error_in(
                file, "only sessions can be exported. Name a folder from `run` or `pilot`."
            )
    ledger = Ledger()
    found = read_sources(paths, ReadOptions(encoding=encoding), ledger)[0]
    sessions = [session for session in found if session.info["status"] != "declined"]
    if declined := len(found) - len(sessions):
        ledger.notes.append(f"Left out, since consent was declined: {declined} of the sessions.")
    if len({session.info["simulated"] for session in sessions}) != 1:
        problem = "mix people with simulated agents" if sessions else "hold no session to share"
        raise InputError(f"These folders {problem}. Name folders of sessions of one kind.")
    people: dict[str, list[StoredSession]] = {}
    for session in sorted(sessions, key=lambda s: (s.info["session"], s.info["id"])):
        people.setdefault(clean(session.info["participant"]), []).append(session)
    names, key = sorted(people, key=natural_order), None
    labels = _labels(names)
    if anonymise:
        key = out.resolve().with_name(f"{out.resolve().name}-key.csv")
        if key.exists():
            raise error_in(
                key, "it is the key to an earlier export. Move it, or name a new folder."
            )
        secrets.SystemRandom().shuffle(names)
        labels = [f"p{number + 1:03d}" for number in range(len(names))]
        _write_table(key, ("shared_as", "participant"), zip(labels, names, strict=True))
    labelled = {
        label: [_anonymised(one, label) if anonymise else one for one in people[name]]
        for label, name in zip(labels, names, strict=True)
    }
    if any(row["kind"] == "form" for session in sessions for row in session.rows):
        ledger.notes.append(_ANONYMOUS_FORMS if anonymise else _FORMS)
    out.mkdir(parents=True, exist_ok=True)
    title, about = _description(sessions)
    (_bids if layout == "bids" else _psych_ds)(out, labelled, title, about)
    others = [name for name in _BESIDE if any(_beside(s.path, name).is_file() for s in sessions)]
    ledger.notes += [_GAZE] * (GAZE_FILE in others)
    about += "".join(f"\n\nA file whose name ends in `_{n}` holds {_BESIDE[n]}" for n in others)
    (out / "README.md").write_text(f"# {title}\n\n{about}\n", encoding="utf-8", newline="\n")
    return len(sessions), key, ledger.warnings + ledger.notes
