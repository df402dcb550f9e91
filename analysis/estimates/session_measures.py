"""What a session's ratings, forms, misses, defaults and revisions add to the results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.data import Person
from metrochoice.analysis.estimates.selection_over_time import (
    MEASURES,
    GroupIncumbents,
    Incumbents,
    group_incumbents,
    person_incumbents,
)
from metrochoice.analysis.findings import Rows, to_json
from metrochoice.analysis.report.text import MOST_ROWS, NOTHING, Part, filled_columns
from metrochoice.analysis.report.wording import mean_text
from metrochoice.analysis.statistics.means import Mean, plain_mean

# Each alternative's mean rating, and how well a person's repeated ratings agree.


@dataclass(frozen=True)
class Ratings:
    """One person's block of ratings. Both measures need alternatives that were rated twice.

    `consistency` is the intraclass correlation of single ratings, ICC(1,1) of Shrout and Fleiss
    (1979). `repeat_sd` is the standard deviation of one alternative's ratings, on their scale.
    """

    block: str
    ratings: int
    consistency: float | None
    repeat_sd: float | None
    mean: dict[str, float]


@dataclass(frozen=True)
class GroupRatings:
    """The means of those measures over people."""

    block: str
    participants: int
    consistency: Mean | None
    repeat_sd: Mean | None


def agreement(by_item: Sequence[Sequence[float]]) -> tuple[float | None, float | None]:
    """Return `consistency` and `repeat_sd`, from a one-way analysis of variance."""
    counts, means = np.array([[len(given), np.mean(given)] for given in by_item]).T
    items, total = len(counts), counts.sum()
    if total == items:
        return None, None
    within = sum(float(np.var(given)) * len(given) for given in by_item) / (total - items)
    if items < 2 or len({rating for given in by_item for rating in given}) == 1:
        return None, float(np.sqrt(within))
    between = counts @ (means - counts @ means / total) ** 2 / (items - 1)
    each = (total - counts @ counts / total) / (items - 1)  # the repeats, if they are all equal
    return float((between - within) / (between + (each - 1) * within)), float(np.sqrt(within))


def person_ratings(person: Person) -> list[Ratings]:
    """Return a summary of each of a person's blocks of ratings."""
    return [
        Ratings(
            block,
            sum(map(len, given.values())),
            *agreement(list(given.values())),
            {item: float(np.mean(given[item])) for item in sorted(given)},
        )
        for block, given in person.records.ratings.items()
    ]


def group_ratings(people: Sequence[Sequence[Ratings]]) -> list[GroupRatings]:
    """Return the means over those who did each block."""
    blocks: dict[str, list[Ratings]] = {}
    for one in (one for own in people for one in own):
        blocks.setdefault(one.block, []).append(one)
    return [
        GroupRatings(
            block,
            len(each),
            plain_mean([one.consistency for one in each], most=1),
            plain_mean([one.repeat_sd for one in each], 0),
        )
        for block, each in blocks.items()
    ]


@dataclass(frozen=True)
class BlockCounts:
    """`default_chosen` is the share of the answered decisions with a default that ended on it."""

    block: str
    trials: int
    missed: int
    fallbacks: int
    default_chosen: float | None


@dataclass(frozen=True)
class GroupCounts:
    """Counts are summed, and shares are averaged over people."""

    block: str
    participants: int
    trials: int
    missed: int
    fallbacks: int
    default_chosen: Mean | None


@dataclass(frozen=True)
class FormAnswer:
    """An answer on a form. Free text is never among the results."""

    block: str
    question: str
    answer: str


@dataclass(frozen=True)
class OwnMeasures:
    """A participant's keys in the JSON."""

    ratings: list[Ratings]
    answers: list[FormAnswer]
    block_counts: list[BlockCounts]
    incumbents: list[Incumbents]


@dataclass(frozen=True)
class GroupMeasures:
    """The group's keys in the JSON."""

    ratings: list[GroupRatings]
    block_counts: list[GroupCounts]
    incumbents: list[GroupIncumbents]


@dataclass(frozen=True, eq=False)
class SessionMeasures:
    """`own` is in the order of `people`."""

    people: Sequence[Person]
    own: list[OwnMeasures]
    group: GroupMeasures

    def rows(self) -> Rows:
        """Yield the rows of the result tables, each with its table's name."""
        for person, own in zip(self.people, map(to_json, self.own), strict=True):
            who = {"participant": person.id, "simulated": person.simulated, "group": person.group}
            for name in ("answers", "block_counts"):
                yield from ((name, who | row) for row in own[name])
            for block in own["ratings"]:
                for item, mean in block.pop("mean").items():
                    yield (
                        "ratings",
                        who | {"block": block["block"], "alternative": item, "mean": mean},
                    )
                yield "rating_consistency", who | block
            for block in own["incumbents"]:
                moments = block.pop("moments")
                yield from (("incumbents", who | block | moment) for moment in moments)
        marked = {"simulated": any(person.simulated for person in self.people)}
        for block in to_json(self.group.incumbents):
            for moment in block.pop("moments"):
                means = {
                    f"{measure}_{part}_{key}": (mean or {}).get(key)
                    for measure in MEASURES
                    for part, mean in moment[measure].items()
                    for key in ("mean", "low", "high")
                }
                yield "group_incumbents", marked | block | {"time": moment["time"]} | means

    def outline(self) -> list[Part]:
        """Return the group's ratings and counts, to print."""
        ratings = [
            {"Ratings": one.block, "Consistency of repeats (ICC)": mean_text(one.consistency)}
            for one in self.group.ratings
        ]
        counts = [
            {
                "Block": one.block,
                "Missed": _out_of(one.missed, one.trials),
                "Draws that fell back": _out_of(one.fallbacks, one.trials),
                "Chose the default": mean_text(one.default_chosen),
            }
            for one in self.group.block_counts[:MOST_ROWS]
        ]
        return filled_columns(ratings) + filled_columns(counts)


def _out_of(count: int, total: int) -> str:
    return f"{count:,} of {total:,}" if count else NOTHING


def _counts(person: Person) -> list[BlockCounts]:
    return [
        BlockCounts(
            block,
            counts["trials"],
            counts["missed"],
            counts["fallbacks"],
            counts["default_chosen"] / counts["defaults"] if counts["defaults"] else None,
        )
        for block, counts in person.records.counts.items()
    ]


def _group_counts(people: Sequence[OwnMeasures]) -> list[GroupCounts]:
    blocks: dict[str, list[BlockCounts]] = {}
    for one in (one for own in people for one in own.block_counts):
        blocks.setdefault(one.block, []).append(one)
    return [
        GroupCounts(
            block,
            len(each),
            sum(one.trials for one in each),
            sum(one.missed for one in each),
            sum(one.fallbacks for one in each),
            plain_mean([one.default_chosen for one in each], 0, 1),
        )
        for block, each in blocks.items()
    ]


def measure_sessions(people: Sequence[Person]) -> SessionMeasures:
    """Return the results for each person, and over people."""
    own = [
        OwnMeasures(
            person_ratings(person),
            [FormAnswer(*answer) for answer in person.records.answers],
            _counts(person),
            person_incumbents(person),
        )
        for person in people
    ]
    ratings, incumbents = [one.ratings for one in own], [one.incumbents for one in own]
    group = GroupMeasures(group_ratings(ratings), _group_counts(own), group_incumbents(incumbents))
    return SessionMeasures(people, own, group)
