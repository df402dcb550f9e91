"""Trials as a model of choice sees them: all that was known before the answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from metrochoice.model.arrays import Flags, Floats, Indices, Vector


@dataclass(frozen=True, eq=False)
class Scanpaths:
    """The looks in each of T trials, in order. Looks in a row at one alternative are one look.

    Attributes:
        columns: The column of `Menus.values` at each look, of shape (T, L), and −1 after the last.
        durations: Each look's seconds, of shape (T, L), and 0 after the last.
        width: W, the most alternatives in a menu.
        timed: Whether the durations are known. If not, each is 1.
        complete: False if the last look of each trial is withheld.
    """

    columns: Indices
    durations: Floats
    width: int
    timed: bool = True
    complete: bool = True

    @classmethod
    def of(
        cls, routes: Sequence[Sequence[int]], width: int, times: Sequence[Sequence[float]] | None
    ) -> "Scanpaths":
        """Return the looks at the columns in `routes`, which lasted `times` if those are known."""
        merged = []
        for trial, route in enumerate(routes):
            both = zip(route, times[trial] if times else [1.0] * len(route), strict=True)
            runs = groupby(both, lambda look: look[0])
            merged.append([(at, sum(time for _, time in run) if times else 1) for at, run in runs])
        columns = np.full((len(routes), max(1, *map(len, merged))), -1)
        durations = np.zeros(columns.shape)
        for trial, looks in enumerate(merged):
            if looks:
                columns[trial, : len(looks)], durations[trial, : len(looks)] = np.transpose(looks)
        return cls(columns, durations, width, bool(times))

    @cached_property
    def counts(self) -> Indices:
        """The number of looks in each trial, of shape (T,)."""
        return np.asarray((self.columns >= 0).sum(axis=1))

    @cached_property
    def last(self) -> Indices:
        """The column that was looked at last, of shape (T,)."""
        return np.asarray(self.columns[np.arange(len(self.columns)), self.counts - 1])

    @cached_property
    def shares(self) -> Floats:
        """Each alternative's share of the trial's looking time, of shape (T, W)."""
        times = np.zeros((len(self.columns), self.width))
        np.add.at(times, (np.arange(len(times))[:, None], self.columns), self.durations)
        return np.asarray(times / times.sum(axis=1, keepdims=True).clip(min=1e-300))

    @cached_property
    def log_shares(self) -> Floats:
        """The logs of `shares`, with 0 for an alternative that had no look."""
        return np.log(np.where(self.shares > 0, self.shares, 1))

    @cached_property
    def log_durations(self) -> Floats:
        """The logs of `durations`, with 0 after the last look."""
        return np.log(np.where(self.durations > 0, self.durations, 1))

    def take(self, rows: Indices) -> "Scanpaths":
        """Return the trials with these numbers."""
        return replace(self, columns=self.columns[rows], durations=self.durations[rows])

    def until(self, counts: Indices) -> "Scanpaths":
        """Return only so many looks of each trial."""
        kept = np.arange(self.columns.shape[1]) < counts[:, None]
        columns = np.where(kept, self.columns, -1)
        return replace(self, columns=columns, durations=self.durations * kept)


@dataclass(frozen=True, eq=False)
class Menus:
    """T trials of at most W alternatives. `Menus.of` builds plain ones.

    Attributes:
        values: The alternatives' values, of shape (T, W), in the order of the places on screen.
        sizes: The number of alternatives in each trial, of shape (T,). Trial t uses the first
            `sizes[t]` columns.
        deadline: The seconds after which the choice was taken, of shape (T,), or NaN for none.
        respond_by: The seconds up to which the person could answer, of shape (T,), or NaN for none.
        held: Which trials are pairs whose first column is the incumbent, of shape (T,).
        layout: Each trial's row of `distances`, of shape (T,), or −1 for none.
        distances: How far apart the alternatives are, of shape (layouts, W, W).
        least: The lowest value in all of the person's trials.
        cues: By name, arrays of shape (T, W) that say how far each alternative stands out, as the
            default does.
        time_shape: The shape of the gamma distribution of the time that one comparison takes.
        time_shape_known: That shape was measured in pairs. If not, a fit may estimate it.
        looks: Each trial's looks, for a model that `uses_looks`, and otherwise None. It has
            `columns` and `durations` of shape (T, L), `shares` of shape (T, W), and `last`.
    """

    values: Floats
    sizes: Indices
    deadline: Vector
    respond_by: Vector
    held: Flags
    layout: Indices
    distances: Floats
    least: float
    cues: Mapping[str, Floats] = field(default_factory=dict)
    time_shape: float = 1.0
    time_shape_known: bool = False
    looks: Scanpaths | None = None

    @classmethod
    def of(
        cls,
        values: Sequence[Sequence[float]] | Floats,
        *,
        deadline: float | Vector | None = None,
        respond_by: float | Vector | None = None,
    ) -> "Menus":
        """Return plain menus, with no incumbents, cues or distances.

        Args:
            values: A list of values for each of T trials. The lists may differ in length.
            deadline: The seconds after which the choice is taken: one number, T numbers, or None.
            respond_by: The seconds up to which an answer is allowed, in the same forms.
        """
        sizes = np.array([len(row) for row in values], dtype=np.int64)
        table = np.zeros((len(sizes), sizes.max()))
        for row, own in zip(table, values, strict=True):
            row[: len(own)] = own
        return cls(
            table,
            sizes,
            np.full(len(sizes), np.nan if deadline is None else deadline, dtype=float),
            np.full(len(sizes), np.nan if respond_by is None else respond_by, dtype=float),
            held=np.zeros(len(sizes), dtype=bool),
            layout=np.full(len(sizes), -1),
            distances=np.ones((0, 1, 1)),
            least=float(min(min(row) for row in values)),
        )

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def shown(self) -> Flags:
        """Which of the (T, W) entries are alternatives."""
        return np.arange(self.values.shape[1]) < self.sizes[:, None]

    @cached_property
    def default(self) -> Floats:
        """Each entry's share in being the default or the incumbent, (T, W), or 0 with neither."""
        marked = np.zeros(self.values.shape)
        for name in self.cues.keys() & {"default", "incumbent"}:
            marked += self.cues[name]
        return np.asarray(marked / marked.sum(axis=1, keepdims=True).clip(min=1e-300))

    @cached_property
    def origins(self) -> Vector:
        """`least`, or a trial's own lowest value where a negative bonus has made that lower."""
        if self.values.min(initial=self.least) >= self.least:  # far quicker than a least by row
            return np.full(len(self), self.least, dtype=float)
        return np.asarray(np.where(self.shown, self.values, np.inf).min(axis=1, initial=self.least))

    def with_values(self, values: Floats) -> "Menus":
        """Return the same trials with other values.

        Args:
            values: The new values, of shape (T, W). Entries that are not `shown` are ignored.
        """
        return replace(self, values=values * self.shown, least=float(values[self.shown].min()))

    def take(self, rows: Indices) -> "Menus":
        """Return some of the trials.

        Args:
            rows: Their numbers, counted from 0, in the order wanted.
        """
        return replace(
            self,
            values=self.values[rows],
            sizes=self.sizes[rows],
            deadline=self.deadline[rows],
            respond_by=self.respond_by[rows],
            held=self.held[rows],
            layout=self.layout[rows],
            cues={name: cue[rows] for name, cue in self.cues.items()},
            looks=self.looks and self.looks.take(rows),
        )
