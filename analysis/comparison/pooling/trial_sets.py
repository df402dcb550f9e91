"""A person's trials, split into the sets whose likelihood depends on the same few numbers.

The trials of one time limit and block, say, depend on one `beta` and one `lapse`, however many
effects the whole design has. Each such number is a sum of effects, and is called an axis here.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.model.arrays import Floats, Indices, Matrix, Vector

_KNOTS = np.linspace(-1, 1, 12)
_LINES = 3
_REACH = 2.5  # widths of the prior
_FINE = np.linspace(-1, 1, 257)
_LEAST_SLOPE = 1e-3
_SURE = 1e-9
_MANY_AXES = 4
_FEW_KINDS = 100


@dataclass(frozen=True, eq=False)
class TrialSet:
    """`trials` of one `person`. `loadings`, of shape (axes, effects), turns effects into axes.

    Each row of `lengths` is an axis's arc length at the values in that row of `grid`. Where many
    axes act on a few kinds of trial, `examples` has one of each kind, and `repeats` says how many
    there are. Otherwise both are empty.
    """

    person: int
    trials: Indices
    examples: Indices
    repeats: Vector
    axes: Indices
    loadings: Matrix
    grid: Floats
    lengths: Floats

    def warped(self, axes: Floats) -> Floats:
        """Return the arc lengths at points of shape (points, axes)."""
        return np.column_stack(list(map(np.interp, axes.T, self.grid, self.lengths)))

    def outputs(self, logs: Floats) -> Floats:
        """Return from the trials' `logs` their sum, and then each example's log odds."""
        own = logs[:, self.examples]
        odds = own - np.log(np.maximum(-np.expm1(own), _SURE))
        return np.column_stack([logs[:, self.trials].sum(axis=1), odds])


@dataclass(frozen=True, eq=False)
class ExactValues:
    """`effects`, of shape (points, people, effects), and each cell's exact `outputs` there."""

    effects: Floats
    outputs: list[Floats]


def _arc_length(knots: Vector, squares: Vector, grid: Vector) -> Vector:
    """Return how far the trials' log likelihoods have moved, in all, at each point of the grid.

    This is the scale on which the information is constant, so a log likelihood is close to a
    parabola on it, and an endless plateau, as of a lapse rate toward 0, shrinks to an end point.
    `squares` holds the sum of their squared changes from each knot to the next.
    """
    middles, slopes = (knots[1:] + knots[:-1]) / 2, np.sqrt(squares) / np.diff(knots)
    smooth = PchipInterpolator(middles, np.log(slopes + _LEAST_SLOPE))
    speed = np.exp(smooth(grid.clip(middles[0], middles[-1])))
    return np.concatenate([[0], np.cumsum((speed[1:] + speed[:-1]) * np.diff(grid) / 2)])


def _warps(
    design: EffectsModel, person: int, effects: Floats
) -> Callable[[Indices, Indices], tuple[Floats, Floats]]:
    """Return what gives the grids and arc lengths of some axes, for some trials, near `effects`."""
    problem, loadings = design.problems[person], design.loadings(person)
    reach = _REACH * np.abs(loadings * [one.width for one in design.effects]).max(axis=1)
    sums = effects @ loadings.T
    middle, unit = np.median(sums, axis=0), sums.std(axis=0) + 1e-12
    knots = middle + unit * np.sinh(np.outer(_KNOTS, np.arcsinh(reach / unit)))
    grids = middle + unit * np.sinh(np.outer(_FINE, np.arcsinh(2 * reach / unit)))
    squares = np.zeros((len(middle), len(knots) - 1, len(problem.trials)))
    for copies in problem.copies.values():
        moved = np.isin(np.arange(len(middle)), copies)
        for base in sums[:: math.ceil(len(sums) / _LINES)]:
            line = design.scores_at(person, np.where(moved, knots, base))
            squares[moved] += np.diff(line, axis=0) ** 2 / _LINES

    def warps(axes: Indices, trials: Indices) -> tuple[Floats, Floats]:
        lengths = [  # choice depends on differences of values, which a warp would bend
            grids[:, k] / unit[k]
            if k in problem.weights
            else _arc_length(knots[:, k], squares[k][:, trials].sum(axis=1), grids[:, k])
            for k in axes
        ]
        return grids.T[axes], np.array(lengths)

    return warps


def _cells_of(design: EffectsModel, person: int, effects: Floats) -> Iterator[TrialSet]:
    problem, loadings = design.problems[person], design.loadings(person)
    used = [*problem.copies.values(), *(np.full(len(problem.trials), k) for k in problem.weights)]
    patterns, pattern = np.unique(np.column_stack(used), axis=0, return_inverse=True)
    probe = design.log_scores(person, effects[:_LINES]).round(10)
    warps = _warps(design, person, effects)
    for number, own in enumerate(patterns):
        axes = own[(own >= 0) & loadings[own].any(axis=1)]
        trials = np.flatnonzero(pattern.ravel() == number)
        _, first, counts = np.unique(
            probe[:, trials], return_index=True, return_counts=True, axis=1
        )
        by_kind = len(axes) >= _MANY_AXES and len(counts) <= _FEW_KINDS and not problem.timed
        kinds = slice(None if by_kind else 0)
        examples, repeats = trials[first][kinds], counts[kinds] * 1.0
        if len(axes):
            grid, lengths = warps(axes, trials)
            yield TrialSet(person, trials, examples, repeats, axes, loadings[axes], grid, lengths)


def find_cells(design: EffectsModel, effects: Floats) -> list[TrialSet]:
    """Return all the cells, with arc lengths that suit draws of shape (draws, people, effects)."""
    return [one for i in range(effects.shape[1]) for one in _cells_of(design, i, effects[:, i])]


def with_new_lengths(
    design: EffectsModel, cells: Sequence[TrialSet], effects: Floats
) -> list[TrialSet]:
    """Return the same cells, with arc lengths that suit other draws."""
    warps = [_warps(design, person, effects[:, person]) for person in range(effects.shape[1])]
    found = (warps[cell.person](cell.axes, cell.trials) for cell in cells)
    return [
        replace(cell, grid=grid, lengths=lengths)
        for cell, (grid, lengths) in zip(cells, found, strict=True)
    ]


def sample_at(design: EffectsModel, cells: Sequence[TrialSet], effects: Floats) -> ExactValues:
    """Evaluate the exact likelihoods."""
    outputs = []
    for person in range(effects.shape[1]):
        logs = design.log_scores(person, effects[:, person])
        if not np.isfinite(logs).all():
            raise ArithmeticError("the model gave a probability that is not a number")
        outputs += [cell.outputs(logs) for cell in cells if cell.person == person]
    return ExactValues(effects, outputs)
