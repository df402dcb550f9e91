"""Observed choices beside each model's held-out predictions, by value, size and time limit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from metrochoice.analysis.comparison.fitting.cross_validation import Fit
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.model.arrays import Flags, Indices

_RANKS = ("1", "2", "3", "4", "5 or lower")


@dataclass(frozen=True)
class ObservedShare:
    """The mean over people of a share of choices, with 95% limits, and its predictions.

    By `value`, it is the share with each rank of value. By `size` and `condition`, it is the share
    with the highest value. By `default`, it is the share that kept the default. `held_out` is each
    model's log score in the same trials.
    """

    by: str
    level: str
    participants: int
    observed: float
    low: float
    high: float
    predicted: dict[str, float]
    held_out: dict[str, float]


def _ranks(trials: Trials, folds: Indices) -> Indices:
    """Equal values share a rank. Without ratings, go by the wins in the other folds."""
    values = trials.menus.values.copy()
    for fold in np.unique(folds) if trials.features is not None else ():
        values[folds == fold] = trials.popularity(folds != fold)[trials.items[folds == fold]]
    order = np.argsort(falling := np.where(trials.menus.shown, -values, np.finfo(float).max / 2))
    ordered = np.take_along_axis(falling, order, axis=1)
    ranks = (np.diff(ordered, prepend=ordered[:, :1]) > 0).cumsum(axis=1)
    return np.take_along_axis(ranks, np.argsort(order), axis=1).clip(max=len(_RANKS) - 1)


def _questions(trials: Trials, folds: Indices) -> Iterator[tuple[str, str, Flags, Flags]]:
    """Yield what is compared: the trials that count, and the alternatives whose share is taken."""
    ranks, menus = _ranks(trials, folds), trials.menus
    for rank, name in enumerate(_RANKS[: menus.sizes.max()]):
        yield "value", name, menus.sizes > 0, (ranks == rank) & menus.shown
    for size in np.unique(menus.sizes):
        yield "size", str(size), menus.sizes == size, ranks == 0
    defaults = np.zeros(ranks.shape, dtype=bool)
    for name in set(menus.cues) & {"default", "incumbent"}:
        defaults |= menus.cues[name] == 1
    for condition in np.unique(trials.conditions).tolist():
        yield "condition", condition, trials.conditions == condition, ranks == 0
        if (rows := (trials.conditions == condition) & defaults.any(axis=1)).any():
            yield "default", condition, rows, defaults


def agreement(
    people: Sequence[Trials], folds: Sequence[Indices], fits: Sequence[Mapping[str, Fit]]
) -> list[ObservedShare]:
    """Return every comparison, for the models that were fitted to everyone."""
    names = [name for name in fits[0] if all(own[name].scores for own in fits)]
    found: dict[tuple[str, str], list[list[float]]] = defaultdict(list)
    for trials, dealt, own in zip(people, folds, fits, strict=True):
        scores = [score for name in names if (score := own[name].scores)]
        for by, level, rows, marked in _questions(trials, dealt):
            observed = marked[np.arange(len(trials)), trials.choices][rows].mean()
            predicted = [(marked * np.asarray(s.predicted))[rows].sum(1).mean() for s in scores]
            found[by, level].append(
                [observed, *predicted, *(s.held_out[rows].mean() for s in scores)]
            )
    results = []
    for by, level in sorted(found, key=lambda key: (key[0], natural_order(key[1]))):
        table = np.array(found[by, level])
        (observed, *means), count, margin = table.mean(axis=0).tolist(), len(table), np.nan
        if count > 1:
            margin = stdtrit(count - 1, 0.975) * table[:, 0].std(ddof=1) / np.sqrt(count)
        low, high = np.clip([observed - margin, observed + margin], 0, 1).tolist()
        halves = (dict(zip(names, means[at:], strict=False)) for at in (0, len(names)))
        results.append(ObservedShare(by, level, count, observed, low, high, *halves))
    return results
