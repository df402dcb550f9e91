"""Reading without the statistics, and what was read in a form that is easy to compare."""

import warnings
from collections import Counter
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from metrochoice.analysis.reading.loading import load
from metrochoice.model.batch import ACCEPTED
from tests.helpers import FIXTURES

CASES = FIXTURES / "tables"
BUILDER = {"columns": "left=l_img,right=r_img", "keys": "f=left,j=right"}
OPTIONS = {
    "builder-loop-columns": {"columns": "left=image_1,right=image_2", "keys": "z=left,m=right"},
    "folder-with-aborted-file": BUILDER,
    "jatos-lines": {"keys": "f=left,j=right"},
    "long-format": {"columns": "trial=chid,item=alt,chosen=choice"},
    "menu-in-columns": {"columns": "menu=item1+item2+item3,choice=chosen"},
    "no-row-filter": {"keys": "0=left,1=right", "where": "phase=main"},
    "pair-in-one-cell": {"columns": "pair=stim", "keys": "1=left,0=right"},
    "pooled-with-keys": {"keys": "-1=left,1=right"},
    "row-per-fixation": {"keys": "1=left,0=right"},
    "same-id-two-files": BUILDER,
    "ties/d.csv": {"columns": "choice=winner"},
}
# The MATLAB file holds no trials, and one of the folder's files is empty.
TABLES = sorted(
    path.relative_to(CASES).as_posix()
    for path in CASES.glob("*/**/*.*")
    if path.stat().st_size and path.suffix != ".mat"
)


def options_for(name):
    return OPTIONS.get(name) or OPTIONS.get(name.split("/")[0], {})


def read_csv(path):
    """Keep IDs such as 01, and floats, exact. pandas 3.1 warns that the second is needless."""
    with warnings.catch_warnings(action="ignore"):
        return pd.read_csv(path, dtype={"participant": str}, float_precision="round_trip")


def _plain(value):
    if is_dataclass(value):
        own = {part.name: _plain(getattr(value, part.name)) for part in fields(value)}
        return type(value).__name__, own
    if isinstance(value, dict):
        return [(key, _plain(item)) for key, item in value.items()]
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(item) for item in (value.tolist() if hasattr(value, "tolist") else value)]
    return "NaN" if value != value else value


def every_field(loaded, **changed):
    """Return all that is known of the people, exactly and in order, for comparison.

    It leaves out what no analysis can reach: facts about alternatives that a person never met,
    attributes that are not numbers, and the study's own numbers for a revisable menu's members.
    """
    found = []
    for person in loaded.people:
        met = sorted(person.ids)
        attributes = {
            name: known
            for name, own in sorted(person.attributes.items())
            if (known := {item: own[item] for item in met if own.get(item) is not None})
        }
        truth = {item: person.truth[item] for item in met if item in person.truth}
        courses = [
            replace(one, condition=replace(one.condition, members=()))
            for one in person.records.courses
        ]
        records = replace(person.records, courses=courses)
        own = replace(person, truth=truth, attributes=attributes, records=records, **changed)
        found.append(_plain(own)[1])
    return found


def findings(results):
    """Return results less the record of their sources and reading."""
    record = results.to_dict()
    del record["data"], record["settings"]["reading"]
    return record


@st.composite
def choice_rows(draw, names):
    """Rows of a table of menus and pairs, with any of the roles that a row may have."""
    pool = draw(st.lists(names, min_size=3, max_size=6, unique_by=str.casefold))
    roles = draw(st.sets(st.sampled_from(["rt", "count", "values", "default", "block", "group"])))
    limit = draw(st.sampled_from(["deadline", "respond_by"]))
    rows = []
    for _ in range(draw(st.integers(1, 12))):
        menu = draw(st.lists(st.sampled_from(pool), min_size=2, unique=True))
        value = st.none() | st.floats(-1e6, 1e6)
        optional = {
            "rt": st.floats(0.1, 30),
            "count": st.integers(1, 3),
            "values": st.lists(value, min_size=len(menu), max_size=len(menu)),
            "default": st.none() | st.sampled_from(menu),
            "block": st.sampled_from(["0.75 s", "0.8 s"]),
            "group": st.sampled_from(["x", "x", "y"]),
        }
        row = {
            "participant": draw(st.sampled_from(["P1", "P2", "P10"])),
            "menu": menu,
            "choice": draw(st.sampled_from([*menu, None, *["tie"] * (len(menu) == 2)])),
            limit: draw(st.sampled_from([None, 1.5, 40.0])),
        }
        rows.append(row | {role: draw(optional[role]) for role in sorted(roles)})
    return rows


def read_text(folder, text, name="t.csv", **options):
    (folder / name).write_text(text, encoding="utf-8")
    return load(folder / name, **options)


def csv_text(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def choices(loaded):
    """Count (participant, alternatives, choice). A tie's choice is None."""
    found = Counter()
    for person in loaded.people:
        ids = person.ids
        for row in person.comparisons:
            pair = ids[row["incumbent"]], ids[row["proposal"]]
            chosen = pair[int(row["outcome"] == ACCEPTED)]
            found[person.id, frozenset(pair), chosen] += int(row["count"])
        for row in person.tied:
            found[person.id, frozenset((ids[row["one"]], ids[row["other"]])), None] += row["count"]
        for cell in person.cells:
            menu = [ids[member] for member in cell.condition.members]
            found.update((person.id, frozenset(menu), menu[k]) for k in cell.choices)
    return found


def wins(loaded):
    """Count the choices of everyone by the alternative chosen."""
    found = Counter()
    for (_, _, chosen), count in choices(loaded).items():
        found[chosen] += count
    return found


def warnings_of(loaded):
    return " ".join(loaded.ledger.warnings)


def notes_of(loaded):
    return " ".join(loaded.ledger.notes)
