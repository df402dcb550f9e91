"""A person's data dealt into folds, for the jackknife and for cross-validation."""

from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.data import Person
from metrochoice.analysis.estimates.kernel import ComparisonSample, sample_of
from metrochoice.analysis.statistics.folds import deal_folds
from metrochoice.model.arrays import Indices

LEAST_ANSWERS = 3
"""For a group's results: leaving two folds out must leave an answer to the typical pair."""
MOST_FOLDS = 6
MOST_DEALT = 1_000_000
"""Comparisons. A tally is dealt, and resampled, as one row for each."""


@dataclass(frozen=True, eq=False)
class Folds:
    """`sample` has a row for each comparison. `rows` is its fold, and `cells` each decision's."""

    count: int
    sample: ComparisonSample
    rows: Indices
    cells: list[Indices]


def person_folds(person: Person, count: int, rng: np.random.Generator) -> Folds:
    """Deal each pair's answers and each condition's decisions. A chain stays in one piece."""
    each = np.repeat(np.arange(len(person.comparisons)), person.comparisons["count"])
    sample = sample_of(person).take(each)._replace(copies=np.ones_like(each))
    chain, decision = (person.comparisons[name][each] for name in ("cell", "decision"))
    sizes = [len(cell.choices) for cell in person.cells]
    starts = np.cumsum([0, *sizes])
    decisions = deal_folds([np.repeat(np.arange(len(sizes)), sizes)], count, rng)
    pair = np.stack([sample.proposal, sample.incumbent])
    pair = pair if person.ordered else np.sort(pair, axis=0)
    rows, single = np.empty(len(each), np.int64), chain < 0
    rows[single] = deal_folds(list(pair[:, single]), count, rng)
    rows[~single] = decisions[(starts[chain] + decision)[~single]]
    return Folds(count, sample, rows, np.split(decisions, starts[1:-1]))
