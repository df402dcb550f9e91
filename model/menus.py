"""Trials as a model of choice sees them: all that was known before the answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from metrochoice.model.arrays import Flags, Floats, Indices, Vector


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
        )
