"""Strengths, times and the use of values, by block and time limit, and by group."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from metrochoice.analysis.data import Cell, Person
from metrochoice.analysis.estimates.strength import Strength, estimate_strength
from metrochoice.analysis.findings import INLINE, Rows, to_json
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.report.text import MOST_ROWS, NOTHING, Part, filled_columns
from metrochoice.analysis.report.wording import mean_text
from metrochoice.analysis.statistics.means import Mean, plain_mean
from metrochoice.model.arrays import Floats, Indices
from metrochoice.model.batch import ACCEPTED, CUT


@dataclass(frozen=True)
class Setting:
    """A condition within people. Limits are in seconds."""

    block: str | None = None
    deadline: float | None = None
    respond_by: float | None = None

    @property
    def in_words(self) -> str:
        """The setting as a reader would name it."""
        deadline = self.deadline and f"deadline {self.deadline:g} s"
        window = self.respond_by and f"answer within {self.respond_by:g} s"
        return ", ".join(str(part) for part in (self.block, deadline, window) if part)


@dataclass(frozen=True)
class Summary:
    """One person's choices in one setting.

    `best_chosen` is the share of the `valued` trials, those whose values are known and differ, in
    which an alternative of the highest value was chosen. Guessing would give `best_by_chance`.
    """

    setting: Setting = field(metadata=INLINE)
    trials: int
    median_rt: float | None
    valued: int
    best_chosen: float | None
    best_by_chance: float | None
    strength: Strength


@dataclass(frozen=True)
class GroupSummary:
    """The people of one group in one setting. `strength` has the alternatives that all saw."""

    group: str | None
    setting: Setting = field(metadata=INLINE)
    participants: int
    trials: int
    median_rt: Mean | None
    best_chosen: Mean | None
    best_by_chance: Mean | None
    strength: dict[str, Mean]


def _best_chosen(values: Floats, choices: Indices, counts: Indices) -> Floats:
    """Return the trials whose values differ, those in which the best won, and chance's share."""
    best = values == values.max(axis=1, keepdims=True)  # all false where a value is NaN
    weights = counts * (best.any(axis=1) & ~best.all(axis=1))
    hits = best[np.arange(len(choices)), choices]
    return np.array([weights.sum(), weights @ hits, weights @ best.mean(axis=1)])


def _summarise(setting: Setting, part: Person) -> Summary:
    rows = part.comparisons
    rows = rows[(rows["outcome"] != CUT) & ~rows["timeout"]]
    pairs = np.column_stack([rows["incumbent_value"], rows["proposal_value"]])
    totals = _best_chosen(pairs, (rows["outcome"] == ACCEPTED) * 1, rows["count"])
    for cell in part.cells:
        if cell.values is not None:
            totals = totals + _best_chosen(cell.values, cell.choices, np.ones_like(cell.choices))
    times = np.concatenate([rows["time"], *(cell.times for cell in part.cells)])
    times, valued = times[np.isfinite(times)], int(totals[0])
    return Summary(
        setting,
        int(rows["count"].sum()) + part.ties + sum(len(cell.choices) for cell in part.cells),
        float(np.median(times)) if len(times) else None,
        valued,
        float(totals[1] / valued) if valued else None,
        float(totals[2] / valued) if valued else None,
        estimate_strength(part),
    )


def _order(setting: Setting) -> tuple[object, ...]:
    return natural_order(setting.block or ""), setting.deadline or 0, setting.respond_by or 0


def summarise_person(person: Person) -> list[Summary]:
    """Return a summary of each setting in a table's trials."""
    labels = [label or None for label in person.labels]
    blocks: dict[Setting, list[int]] = defaultdict(list)
    for rows in (person.comparisons, person.tied):
        for block, first in zip(*np.unique(rows["block"], return_index=True), strict=True):
            limits = (float(rows[name][first]) for name in ("deadline", "respond_by"))
            setting = Setting(labels[block], *(None if np.isnan(x) else x for x in limits))
            blocks[setting].append(block)
    cells: dict[Setting, list[Cell]] = defaultdict(list)
    for cell in person.cells:
        rule = cell.condition
        cells[Setting(labels[cell.block], rule.deadline, rule.respond_by)].append(cell)
    return [
        _summarise(
            setting,
            replace(
                person,
                comparisons=person.comparisons[
                    np.isin(person.comparisons["block"], blocks[setting])
                ],
                tied=person.tied[np.isin(person.tied["block"], blocks[setting])],
                cells=cells[setting],
            ),
        )
        for setting in sorted({*blocks, *cells}, key=_order)
    ]


def _mean_strength(strengths: Sequence[dict[str, float]]) -> dict[str, Mean]:
    """Strengths are relative, so each person's are centred again on the alternatives all saw."""
    shared = [item for item in strengths[0] if all(item in own for own in strengths)]
    if len(shared) < 2:
        return {}
    table = np.array([[own[item] for item in shared] for own in strengths])
    table -= table.mean(axis=1, keepdims=True)
    means = zip(shared, map(plain_mean, table.T.tolist()), strict=True)
    return {item: mean for item, mean in means if mean}


def summarise_groups(
    people: Sequence[Person], summaries: Sequence[Sequence[Summary]]
) -> list[GroupSummary]:
    """Return the means over each group's people, in each setting."""
    alike: dict[tuple[str | None, Setting], list[Summary]] = defaultdict(list)
    for person, own in zip(people, summaries, strict=True):
        for summary in own:
            alike[person.group, summary.setting].append(summary)
    keys = sorted(alike, key=lambda key: (natural_order(key[0] or ""), _order(key[1])))
    return [
        GroupSummary(
            *key,
            len(alike[key]),
            sum(one.trials for one in alike[key]),
            plain_mean([one.median_rt for one in alike[key]], 0),
            plain_mean([one.best_chosen for one in alike[key]], 0, 1),
            plain_mean([one.best_by_chance for one in alike[key]], 0, 1),
            _mean_strength([one.strength.value for one in alike[key]]),
        )
        for key in keys
    ]


# What blocks, time limits, groups and values add to the results.


@dataclass(frozen=True)
class OwnConditions:
    """A participant's keys in the JSON."""

    group: str | None
    ties: int
    conditions: list[Summary]


@dataclass(frozen=True)
class GroupConditions:
    """The group's keys in the JSON."""

    ties: int
    conditions: list[GroupSummary]


@dataclass(frozen=True, eq=False)
class Conditions:
    """Each participant's summaries, in the order of `people`, and each group's."""

    people: Sequence[Person]
    own: list[OwnConditions]
    group: GroupConditions

    def rows(self) -> Rows:
        """Yield the rows of the result tables, each with its table's name."""
        for person, own in zip(self.people, self.own, strict=True):
            who = {"participant": person.id, "simulated": person.simulated, "group": person.group}
            for summary in own.conditions:
                numbers = to_json(summary)
                found = numbers.pop("strength")
                yield "conditions", who | numbers
                for item, value in found["value"].items():
                    row = {"alternative": item, "strength": value}
                    limits = {end: found[end][item] for end in ("low", "high")}
                    yield "condition_strength", who | to_json(summary.setting) | row | limits
        simulated = any(person.simulated for person in self.people)
        for group in self.group.conditions:
            which = {"simulated": simulated, "group": group.group} | to_json(group.setting)
            means = {
                f"{name}_{key}": getattr(getattr(group, name), key, None)
                for name in ("median_rt", "best_chosen", "best_by_chance")
                for key in ("mean", "low", "high")
            }
            sizes = {"participants": group.participants, "trials": group.trials}
            yield "group_conditions", which | sizes | means
            for item, mean in group.strength.items():
                yield "group_condition_strength", which | {"alternative": item} | to_json(mean)

    def outline(self) -> list[Part]:
        """Return each group's means in each setting, to print."""
        groups = self.group.conditions
        rows = [
            {
                "Group": one.group or NOTHING,
                "Condition": one.setting.in_words or NOTHING,
                "People": one.participants,
                "Trials": one.trials,
                "Median time, s": mean_text(one.median_rt),
                "Chose best": mean_text(one.best_chosen),
                "By chance": f"{one.best_by_chance.mean:.2f}" if one.best_by_chance else NOTHING,
                "Highest mean strengths": ", ".join(
                    sorted(one.strength, key=lambda item: -one.strength[item].mean)[:4]
                )
                or NOTHING,
            }
            for one in groups[:MOST_ROWS]
        ]
        more = [f"  and {len(groups) - len(rows)} more, in group_conditions.csv"]
        title = "By condition (means over people, with 95% intervals):"
        return [*filled_columns(rows, title), *more * (len(groups) > len(rows))]


def _says_more(person: Person) -> bool:
    """Say whether a table gave anything beyond the choices and their times."""
    rows, rules = person.comparisons, [cell.condition for cell in person.cells]
    return (
        bool(person.group)
        or any(person.labels)
        or any(
            np.isfinite(rows[name]).any() for name in ("proposal_value", "deadline", "respond_by")
        )
        or any(cell.values is not None for cell in person.cells)
        or any(rule.deadline or rule.respond_by for rule in rules)
    )


def summarise_conditions(people: Sequence[Person]) -> Conditions:
    """Summarise the tables, if any says more than its choices, and the sessions that do.

    A chain's steps are left out, since its final choice stands for them.
    """
    wanted = any(_says_more(person) for person in people if not person.statuses)
    own = [
        summarise_person(
            replace(one, comparisons=one.comparisons[np.isnan(one.comparisons["step"])])
        )
        if (any(one.labels) if one.statuses else wanted)
        else []
        for one in people
    ]
    return Conditions(
        people,
        [OwnConditions(one.group, one.ties, found) for one, found in zip(people, own, strict=True)],
        GroupConditions(sum(one.ties for one in people), summarise_groups(people, own)),
    )
