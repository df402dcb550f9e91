"""A person's trials, split into the sets whose likelihood depends on the same few numbers.

The trials of one time limit and block, say, depend on one `beta` and one `lapse`, however many
effects the whole design has. Each such number is a sum of effects, and is called an axis here.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.model.arrays import Floats, Indices, Matrix, Vector

_KNOTS = np.linspace(-1, 1, 12)
_LINES = 5  # through draws, along which an axis's arc length is measured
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
    there are. Otherwise both are empty. `number` is the set's place among everyone's sets.
    """

    number: int
    person: int
    trials: Indices
    examples: Indices
    repeats: Vector
    axes: Indices
    loadings: Matrix
    grid: Floats
    lengths: Floats

    def lengths_at(self, effects: Floats) -> Floats:
        """Return the axes' arc lengths, for the person's effects of shape (points, effects)."""
        axes = self.loadings @ effects.T
        return np.column_stack(list(map(np.interp, axes, self.grid, self.lengths)))


@dataclass(frozen=True, eq=False)
class ExactValues:
    """The exact likelihood at `effects`, of shape (points, people, effects).

    `by_person`, (points, people), and `logs`, (sets, points), are log likelihoods. `odds` has for
    each set the log odds of its examples, of shape (points, kinds).
    """

    effects: Floats
    by_person: Floats
    logs: Floats
    odds: list[Floats]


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


def _sets_of(design: EffectsModel, person: int, effects: Floats, first: int) -> list[TrialSet]:
    """Trials are of one kind if they have the same likelihood at a few of the draws."""
    problem, loadings = design.problems[person], design.loadings(person)
    used = [*problem.copies.values(), *(np.full(len(problem.trials), k) for k in problem.weights)]
    if not used:
        return []
    patterns, pattern = np.unique(np.column_stack(used), axis=0, return_inverse=True)
    probe = design.log_scores(person, effects[:_LINES]).round(10)
    warps, found = _warps(design, person, effects), list[TrialSet]()
    for place, own in enumerate(patterns):
        if not len(axes := own[(own >= 0) & loadings[own].any(axis=1)]):
            continue
        trials = np.flatnonzero(pattern.ravel() == place)
        _, examples, repeats = np.unique(
            probe[:, trials], return_index=True, return_counts=True, axis=1
        )
        by_kind = (
            len(axes) >= _MANY_AXES and len(repeats) <= _FEW_KINDS and not problem.has_densities
        )
        kinds = slice(None if by_kind else 0)
        grid, lengths = warps(axes, trials)
        found.append(
            TrialSet(
                number=first + len(found),
                person=person,
                trials=trials,
                examples=trials[examples[kinds]],
                repeats=repeats[kinds].astype(float),
                axes=axes,
                loadings=loadings[axes],
                grid=grid,
                lengths=lengths,
            )
        )
    return found


def split_trials(design: EffectsModel, effects: Floats) -> list[TrialSet]:
    """Return all the sets, with arc lengths that suit draws of shape (draws, people, effects)."""
    found: list[TrialSet] = []
    for person in range(effects.shape[1]):
        found += _sets_of(design, person, effects[:, person], len(found))
    return found


def with_new_lengths(
    design: EffectsModel, trial_sets: Sequence[TrialSet], effects: Floats
) -> list[TrialSet]:
    """Return the same sets, with arc lengths that suit other draws."""
    warps = [_warps(design, person, effects[:, person]) for person in range(effects.shape[1])]
    found = (warps[one.person](one.axes, one.trials) for one in trial_sets)
    return [
        replace(one, grid=grid, lengths=lengths)
        for one, (grid, lengths) in zip(trial_sets, found, strict=True)
    ]


def exact_values(
    design: EffectsModel, trial_sets: Sequence[TrialSet], effects: Floats
) -> ExactValues:
    """Evaluate every person's exact likelihood at each point of `effects`."""
    by_person, logs, odds = [], [], []
    for person in range(effects.shape[1]):
        scores = design.log_scores(person, effects[:, person])
        by_person.append(scores.sum(axis=1))
        for one in (one for one in trial_sets if one.person == person):
            examples = scores[:, one.examples]
            logs.append(scores[:, one.trials].sum(axis=1))
            odds.append(examples - np.log(np.maximum(-np.expm1(examples), _SURE)))
    return ExactValues(effects, np.column_stack(by_person), np.array(logs), odds)
