"""Who made each choice, where no column is called `participant`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from metrochoice.analysis.reading.options import ReadOptions, flag
from metrochoice.analysis.reading.table_trials import Reading, TableSource
from metrochoice.config.errors import error_in, listed

_NUMBER = r"[_.]?(id|idx|no|nr|num|number|code|name)"
_NAMES = (
    re.compile(
        r"(participant|subject|subj|sub|sbj|respondent|person|observer|worker|user|ppt|pp|vp)"
        rf"({_NUMBER})?|(prolific_)?pid"
    ),
    re.compile(
        rf"(judge|rater|annotator|assessor|panell?ist|voter)({_NUMBER})?|(par|part){_NUMBER}"
    ),
)
"""The second kind is used only where there is none of the first."""


def person_columns(source: TableSource) -> list[list[str]]:
    """Return the unused columns whose names say that they hold people, by kind."""
    used = {name for names in source.roles.values() for name in names}
    return names_of_people(name for name in source.table.columns if name not in used)


def names_of_people(columns: Iterable[str]) -> list[list[str]]:
    """Return those of `columns` whose names say that they hold people, by kind."""
    names = list(columns)
    return [[name for name in names if pattern.fullmatch(name)] for pattern in _NAMES]


def _fill_parts(source: TableSource, name: str) -> None:
    """In a line of JATOS's results, the ID may have been saved with only one of the trials."""
    table = source.table
    ids: dict[int, set[str]] = defaultdict(set)
    for part, cell in zip(table.parts or (), table.text(name), strict=False):
        ids[part].update(filter(None, [cell]))
    if table.parts:
        cells = [
            cell or (min(ids[part]) if len(ids[part]) == 1 else "")
            for part, cell in zip(table.parts, table.text(name), strict=True)
        ]
        source.table = replace(table, columns=table.columns | {name: cells})


def name_participants(source: TableSource) -> None:
    """Take a column such as `subject` as the participant, so that people are not pooled."""
    table = source.table
    if "participant" not in source.roles and "participant" not in source.options.columns:
        least = 1 if table.parts else 2
        kinds = (
            [name for name in names if len(set(table.columns[name]) - {""}) >= least]
            for names in person_columns(source)
        )
        found = next(filter(None, kinds), [])
        if len(found) > 1 and not source.options.pool:
            cure = f"Choose one, as in {flag('columns', 'participant', found[0])}."
            raise error_in(table.path, f"{listed(found)} could each be the participant. {cure}")
        if found:
            source.roles["participant"] = tuple(found)
            if not source.options.pool:
                source.ledger.notes.append(f"the column '{found[0]}' is taken as the participant.")
    for name in source.roles.get("participant", ()):
        _fill_parts(source, name)
    if "participant" in source.roles and table.lines and not any(source.joined("participant")):
        source.ledger.notes.append("the participant is empty, so the table's name stands for it.")
        del source.roles["participant"]


def file_owner(path: Path) -> str:
    """Return the participant of a file that names none. JATOS calls every file data.txt."""
    result = (folder for folder in path.parts[-3:-1] if folder.startswith("study_result_"))
    return next(result, path.stem)


def owners(source: TableSource) -> list[str]:
    """Return each row's participant, which is empty if that is the file."""
    table = source.table
    if "participant" in source.roles or not table.parts:
        return source.joined("participant")
    source.ledger.warnings.append(
        "each line was taken as one participant, as no column names them. If one does, add "
        "--columns participant=NAME; if the lines are one person's, add --pool."
    )
    return [f"{table.path.stem}-{part}" for part in table.parts]


def stated_id(reading: Reading) -> tuple[str, str] | None:
    """Return a column such as `subject` and its one value, in a file that is one participant."""
    if "participant" in reading.source.roles or "participant" in reading.source.options.columns:
        return None
    for name in (name for names in person_columns(reading.source) for name in names):
        if len(ids := set(reading.source.table.columns[name]) - {""}) == 1:
            return name, ids.pop()
    return None


def name_files(readings: Sequence[Reading], options: ReadOptions) -> None:
    """Settle who is meant by each file that names nobody.

    If other files have several people under `subject`, this one's `subject` counts too.
    """
    columns = {name for one in readings for name in one.source.roles.get("participant", ())}
    names: dict[str, Path] = {}
    for reading in readings:
        if (stated := stated_id(reading)) and stated[0] in columns:
            reading.source.roles["participant"], reading.name = (stated[0],), stated[1]
        elif "" in reading.named and not options.pool:
            other = names.setdefault(reading.name, reading.path)
            if other != reading.path and reading.name == reading.path.stem:
                cure = "Add a participant column, or rename one file."
                raise error_in(
                    reading.path, f"its name is its participant, and is used twice. {cure}"
                )
