"""One person's choices, in the form that every model is fitted to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from metrochoice.model.arrays import Flags, Floats, Indices, Vector
from metrochoice.model.menus import Menus, Scanpaths

Labels = NDArray[np.str_]

LEAST_TIMED_PAIRS = 10


@dataclass(frozen=True, eq=False)
class Trials:
    """`choices` are columns of `menus`, and `items`, of shape (T, W), index `ids`.

    `times` are in seconds, and NaN unless the person chose when to answer. `conditions` tell time
    limits apart, and pairs from larger menus. Where values are to be estimated, they are a weighted
    sum of `features`, whose weights are called `weights`. Their shape is (ids, F), or (T, W, F)
    if they change from trial to trial; with `free`, each alternative is a feature. `adjusted` marks
    values that were learnt from ratings and choices. `attributes`, each of shape (T, W), are those
    by which decoys and compromises are recognised. `looks` are kept apart from `menus`, so that no
    model of choices alone can see them.
    """

    id: str
    group: str | None
    simulated: bool
    ids: list[str]
    menus: Menus
    items: Indices
    choices: Indices
    times: Vector
    conditions: Labels
    blocks: Labels
    features: Floats | None = None
    weights: tuple[str, ...] = ()
    free: bool = False
    adjusted: bool = False
    attributes: Mapping[str, Floats] = field(default_factory=dict)
    looks: Scanpaths | None = None

    def __len__(self) -> int:
        return len(self.choices)

    def take(self, chosen: Flags) -> "Trials":
        """Return some of the trials."""
        rows, features = np.flatnonzero(chosen), self.features
        return replace(
            self,
            menus=self.menus.take(rows),
            items=self.items[rows],
            choices=self.choices[rows],
            times=self.times[rows],
            conditions=self.conditions[rows],
            blocks=self.blocks[rows],
            features=features[rows] if features is not None and features.ndim == 3 else features,
            attributes={name: own[rows] for name, own in self.attributes.items()},
            looks=self.looks and self.looks.take(rows),
        )

    def weighted(self, weights: Vector) -> Floats:
        """Return the weighted sum of the features, of shape (T, W)."""
        assert self.features is not None
        values = self.features @ weights
        return np.asarray(values[self.items] if values.ndim == 1 else values)

    def rough_weights(self, among: Flags) -> Vector:
        """Return weights of the features, by least squares on the choices in some of the trials."""
        assert self.features is not None
        if self.features.ndim == 2:
            design = np.column_stack([np.ones(len(self.ids)), self.features])
            return np.asarray(np.linalg.lstsq(design, self.popularity(among), rcond=None)[0][1:])
        shown, sizes = self.menus.shown & among[:, None], self.menus.sizes[:, None]
        centred = self.features - (self.features.sum(axis=1) / sizes)[:, None]
        excess = np.eye(shown.shape[1])[self.choices] * sizes - 1
        return np.asarray(np.linalg.lstsq(centred[shown], excess[shown], rcond=None)[0])

    def rough_values(self, among: Flags) -> Floats:
        """Return values, (T, W), that depend on no model, and on no choice outside `among`."""
        if self.features is None:
            return self.menus.values
        if self.features.ndim == 2:
            return self.popularity(among)[self.items]
        return self.weighted(self.rough_weights(among))

    def spread(self, numbers: Floats) -> float:
        """Return the standard deviation within menus of `numbers`, (T, W), or 1 if that is 0."""
        shown, sizes = self.menus.shown, self.menus.sizes
        centred = (numbers - (numbers * shown).sum(axis=1, keepdims=True) / sizes[:, None]) * shown
        unit = 2.0 ** np.frexp(np.abs(centred).max())[1]  # so that squares stay in range
        found = float(unit * np.sqrt(((centred / unit) ** 2).sum() / (sizes - 1).sum()))
        return found if found > 1e-12 * np.abs(numbers).max() else 1.0

    @property
    def late(self) -> Flags:
        """Which answers came after their `respond_by`."""
        return self.times > self.menus.respond_by

    @cached_property
    def timed_pairs(self) -> Flags:
        """Which trials are pairs answered in time. None are, if their times are few or all one."""
        timed = (self.menus.sizes == 2) & np.isfinite(self.times) & ~self.late
        enough = timed.sum() >= LEAST_TIMED_PAIRS and np.ptp(self.times[timed]) > 1e-9
        return np.asarray(timed & enough)

    @cached_property
    def scale(self) -> float:
        """The size of a usual difference in value."""
        return self.spread(self.menus.values) if self.features is None else 1.0

    @property
    def lean(self) -> float:
        """How far choices favour the higher of given values, as a z score against guessing."""
        if self.features is not None:
            return 0.0
        values, shown, sizes = self.menus.values / self.scale, self.menus.shown, self.menus.sizes
        centred = (values - (values.sum(axis=1) / sizes)[:, None]) * shown
        variance = float(((centred**2).sum(axis=1) / sizes).sum())
        lead = float(centred[np.arange(len(self)), self.choices].sum())
        return lead / variance**0.5 if variance > 1e-6 else 0.0

    def popularity(self, among: Flags) -> Vector:
        """Return the log of how often each alternative won, over chance, in some of the trials."""
        items, shown, count = self.items[among], self.menus.shown[among], len(self.ids)
        wins = np.bincount(items[np.arange(len(items)), self.choices[among]], minlength=count)
        chance = np.bincount(items.ravel(), (shown / shown.sum(1, keepdims=True)).ravel(), count)
        return np.asarray(np.log((wins + 1) / (chance + 1)))


def run_backwards(people: Sequence[Trials]) -> bool:
    """Say whether people as a whole clearly choose the lower values."""
    return bool(sum(one.lean for one in people) < -2 * len(people) ** 0.5)
