"""How the data were understood, before any statistics: for `--dry-run`, and for `read`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from metrochoice.analysis.data import Person, Record
from metrochoice.analysis.reading import tidy_table
from metrochoice.analysis.reading.guards.hidden_people import names_nobody
from metrochoice.analysis.reading.table_trials import TIED, Reading, TableTrial
from metrochoice.config.errors import listed, plural

_EXAMPLES = 5
_IN_OPENING = 3


@dataclass(frozen=True)
class TablePreview:
    """Files that were read alike. `roles` and `first_trials` are those of the first.

    With `unnamed`, each file was taken as one person's, though it has unused columns.
    """

    files: list[str]
    layout: str
    roles: dict[str, list[str]]
    unused: list[str]
    first_trials: list[str]
    unnamed: bool = False


@dataclass(frozen=True)
class PersonPreview:
    """How much there is of one participant."""

    id: str
    group: str | None
    simulated: bool
    alternatives: int
    comparisons: int
    ties: int
    final_choices: int
    blocks: list[str]


@dataclass(frozen=True)
class Preview:
    """The whole of a dry run."""

    sources: list[str]
    tables: list[TablePreview]
    participants: list[PersonPreview]
    left_out: list[Record]
    excluded: list[Record]
    warnings: list[str]
    notes: list[str]
    side_tables: list[str] = field(default_factory=list)

    @property
    def opening(self) -> list[str]:
        """Who was read, what was kept and dropped, and the first trials, to open a report."""
        dropped = "; ".join(f"{one['rows']:,} ({one['reason']})" for one in self.left_out)
        firsts = (
            f"{Path(table.files[0]).name}, {trial}."
            for k in range(_IN_OPENING)  # one from each kind of table, before a second from any
            for table in self.tables
            for trial in table.first_trials[k : k + 1]
        )
        people = f"Participants: {listed((one.id for one in self.participants), 8)}."
        return [
            f"{self.headline} Rows left out: {dropped or 'none'}.",
            " ".join([people, *self.unnamed]),
            *islice(firsts, _IN_OPENING),
        ]

    @property
    def unnamed(self) -> list[str]:
        """A sentence, if files were taken as people. No guard can tell every column of people."""
        return [
            "No column names the participants, so each file is one. If a file holds several "
            "people, add --columns participant=NAME."
        ] * any(table.unnamed for table in self.tables)

    @property
    def headline(self) -> str:
        """How many people and trials were kept, in a sentence."""
        people = self.participants
        totals = {
            "participant": len(people),
            "comparison": sum(person.comparisons for person in people),
            "tie": sum(person.ties for person in people),
            "final choice": sum(person.final_choices for person in people),
        }
        counted = (f"{n:,} {plural(noun, n)}" for noun, n in totals.items() if n or noun != "tie")
        simulated = sum(person.simulated for person in people)
        marked = f" ({simulated} of the participants SIMULATED)" * bool(simulated)
        return f"Read {', '.join(counted)}{marked}."

    @property
    def remarks(self) -> list[str]:
        """What was left out, and the notes, as sentences."""
        return [
            *self.unnamed,
            *(f"Rows left out ({one['reason']}): {one['rows']:,}." for one in self.left_out),
            *(f"Participant {one['id']} left out: {one['reason']}." for one in self.excluded),
            *(f"Note: {note}" for note in self.notes),
        ]


def _in_words(reading: Reading, trial: TableTrial) -> str:
    layout, size = reading.layout, len(trial.menu)
    places = ("incumbent", "proposal") if layout.ordered else ("left", "right") * layout.sided
    names = []
    for k, item in enumerate(trial.menu):
        value = trial.values[k] if trial.values else math.nan
        about = [*places[k : k + 1], *[f"value {value:g}"] * (not math.isnan(value))]
        about += [f"{name} {own[k]:g}" for name, own in trial.attributes if not math.isnan(own[k])]
        names.append(f"{item} ({', '.join(about)})" if about else item)
    if trial.chosen == TIED:
        deed = f"tied {names[0]} with {names[1]}"
    else:
        place = trial.chosen or 0
        chosen = names.pop(place)
        shown = trial.screen or trial.places or range(size)
        where = f", in place {shown[place] + 1} of {max(size, max(shown) + 1)}," * (size > 2)
        deed = f"chose {chosen}{where} over {listed(names, 4)}"
    who = trial.person or reading.name
    who = "participant " * who.isdecimal() + who + f" (group {trial.group})" * bool(trial.group)
    details = [
        f"{trial.count:,} times" if (trial.count or 1) > 1 else "",
        "" if math.isnan(trial.time) else f"in {trial.time:.4g} s",
        f"at a deadline of {trial.deadline:g} s" if trial.deadline else "",
        f"with {trial.respond_by:g} s allowed" if trial.respond_by else "",
        f"in block {trial.block}" if trial.block else "",
    ]
    words = ", ".join(filter(None, [f"{who} {deed}", *details]))
    return f"{reading.source.table.place(trial.row)}: {words}"


def preview_tables(readings: Sequence[Reading]) -> list[TablePreview]:
    """Describe each kind of other people's table once."""
    kinds: dict[object, list[Reading]] = {}
    for reading in (one for one in readings if one.layout is not tidy_table.LAYOUT):
        kind = reading.layout.name, *sorted(reading.source.roles.items())
        kinds.setdefault(kind, []).append(reading)
    previews = []
    for alike in kinds.values():
        first = next((one for one in alike if one.trials), alike[0])
        source, reshaped = first.source, bool(first.layout.reshape)
        spelt = source.table.headings
        roles = {
            role: [spelt.get(name, name) for name in names]
            for role, names in sorted(
                source.roles.items(), key=lambda r: r[0] not in first.layout.roles
            )
            if not (reshaped and set(names) <= set(source.table.columns))
        }
        used = {name for names in source.roles.values() for name in names}
        trials = islice((trial for trial in first.trials if trial.count != 0), _EXAMPLES)
        unused = [spelt.get(n, n) for n in source.table.columns if n not in used and not reshaped]
        previews.append(
            TablePreview(
                [str(one.path) for one in alike],
                first.layout.name,
                roles,
                unused,
                [_in_words(first, trial) for trial in trials],
                bool(unused) and names_nobody(first),
            )
        )
    return previews


def preview_person(person: Person) -> PersonPreview:
    """Count a participant's data."""
    return PersonPreview(
        person.id,
        person.group,
        person.simulated,
        person.size,
        int(person.comparisons["count"].sum()),
        person.ties,
        sum(len(cell.choices) for cell in person.cells),
        person.blocks,
    )
