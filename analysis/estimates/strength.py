"""A strength for every alternative, from pairs and menus alike, that is always finite.

The model is Luce's rule, P(i | menu) ∝ exp θ(i), which on pairs is Bradley and Terry's. With the
penalty α Σ θ², the log likelihood is strictly concave. Newton's steps are found by conjugate
gradients, which need only the menus that were seen and never a full matrix.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from metrochoice.analysis.data import Person
from metrochoice.analysis.statistics.optimiser import maximise_concave
from metrochoice.model.arrays import Floats, Indices, Matrix, Vector
from metrochoice.model.batch import ACCEPTED, CUT
from metrochoice.model.compiled import compiled

PENALTY = 0.05
"""α in the penalty α Σ θ²: a normal prior on each log strength, with variance 1 / 2α = 10."""

_LONGEST_STEP = 4.0
_CLOSE = 1e-6


@dataclass(frozen=True)
class Strength:
    """Log strengths, centred on 0, with 95% limits. Alternatives never seen are absent."""

    value: dict[str, float]
    low: dict[str, float]
    high: dict[str, float]
    notes: list[str]


class _MenuCounts(NamedTuple):
    """Menu m holds `items[starts[m]:starts[m + 1]]`, and `wins` says how often each was chosen."""

    starts: Indices
    items: Indices
    wins: Vector


def estimate_strength(person: Person) -> Strength:
    """Fit Luce's rule to all of a person's answers, whoever was the incumbent."""
    menus = _menus(person)
    if not len(menus.items):
        return Strength({}, {}, {}, ["Strengths cannot be estimated without any answers."])
    seen = np.bincount(menus.items, minlength=person.size) > 0
    ids = [name for name, used in zip(person.ids, seen.tolist(), strict=True) if used]
    menus = menus._replace(items=(np.cumsum(seen, dtype=np.int64) - 1)[menus.items])
    theta, error = _fit_luce(menus, len(ids), PENALTY)
    value, low, high = (
        dict(zip(ids, (theta + side * 1.96 * error).tolist(), strict=True)) for side in (0, -1, 1)
    )
    return Strength(value, low, high, _notes(menus, len(ids)))


def _pairs(person: Person) -> tuple[Indices, Vector]:
    """Return each distinct pair and its two numbers of wins, flat. A tie is half a win each."""
    rows, tied = person.comparisons, person.tied
    answered = (rows["outcome"] != CUT) & ~rows["timeout"]
    one = np.concatenate([rows["proposal"][answered], tied["one"]])
    other = np.concatenate([rows["incumbent"][answered], tied["other"]])
    count = np.concatenate([rows["count"][answered], tied["count"]])
    share = np.concatenate([rows["outcome"][answered] == ACCEPTED, np.full(len(tied), 0.5)])
    share = np.where(one < other, share, 1 - share)
    keys, pair = np.unique(
        np.minimum(one, other) * person.size + np.maximum(one, other), return_inverse=True
    )
    wins = [np.bincount(pair, count * part, len(keys)) for part in (share, 1 - share)]
    items = np.column_stack(np.divmod(keys, person.size))
    return items.ravel(), np.array(wins, dtype=np.float64).T.ravel()


def _menus(person: Person) -> _MenuCounts:
    """A chain's final choice is left out, since the comparisons that led to it are counted."""
    items, wins = _pairs(person)
    cells = [cell for cell in person.cells if cell.kind == "menu"]
    members = [cell.condition.members for cell in cells]
    counts = [np.bincount(c.choices, minlength=len(c.condition.members)) for c in cells]
    sizes = np.concatenate([[0], np.full(len(items) // 2, 2), [len(menu) for menu in members]])
    return _MenuCounts(
        np.cumsum(sizes, dtype=np.int64),
        np.concatenate([items, *members], dtype=np.int64),
        np.concatenate([wins, *counts], dtype=np.float64),
    )


def _notes(menus: _MenuCounts, size: int) -> list[str]:
    """Say where the prior, and not the data, sets a distance.

    In the graph, an alternative leads to each menu that it won, and a menu to all its members.
    """
    menu = size + np.repeat(np.arange(len(menus.starts) - 1), np.diff(menus.starts))
    won, nodes = menus.wins > 0, size + len(menus.starts) - 1
    ends = np.concatenate([menus.items[won], menu]), np.concatenate([menu[won], menus.items])
    graph = csr_array((np.ones(len(ends[0])), ends), shape=(nodes, nodes))
    if connected_components(graph, connection="strong")[0] == 1:
        return []
    if connected_components(graph, connection="weak")[0] > 1:
        return [
            "The alternatives fall into sets that were never compared with each other. Compare "
            "strengths only within a set."
        ]
    return [
        "Some alternatives never lost, or never won, against the rest. How far their strengths "
        "lie from the others depends on the regularisation."
    ]


def _fit_luce(menus: _MenuCounts, size: int, alpha: float) -> tuple[Vector, Vector]:
    """Return θ, which sums to 0, and its standard errors by Laplace's approximation."""
    totals = np.add.reduceat(menus.wins, menus.starts[:-1])

    def newton(_: Indices, at: Floats) -> tuple[Floats, Floats]:
        slope, chances = _evaluate(menus, totals, at[0], alpha)
        step = _newton_step(menus, totals, chances, slope, alpha)
        step -= step.mean()
        step *= (np.abs(step).max() >= _CLOSE) / max(1, _widest_change(menus, step) / _LONGEST_STEP)
        return slope[None], step[None]

    (theta,), converged = maximise_concave(newton, np.zeros((1, size)))
    if not converged:
        raise ArithmeticError("the fit of Luce's rule did not converge")
    chances = _evaluate(menus, totals, theta, alpha)[1]
    return theta, np.sqrt(_centred_variances(_curvature(menus, totals, chances, size, alpha)))


@compiled
def _evaluate(
    menus: _MenuCounts, totals: Vector, theta: Vector, alpha: float
) -> tuple[Vector, Vector]:
    """Return the objective's gradient, and the probability of each entry of each menu."""
    starts, items, wins = menus
    chances, gradient = np.empty(len(items)), -2 * alpha * theta
    for m in range(len(totals)):
        top, mass = -np.inf, 0.0
        for k in range(starts[m], starts[m + 1]):
            top = max(top, theta[items[k]])
        for k in range(starts[m], starts[m + 1]):
            chances[k] = np.exp(theta[items[k]] - top)
            mass += chances[k]
        for k in range(starts[m], starts[m + 1]):
            chances[k] /= mass
            gradient[items[k]] += wins[k] - totals[m] * chances[k]
    return gradient, chances


@compiled
def _newton_step(
    menus: _MenuCounts, totals: Vector, chances: Vector, gradient: Vector, alpha: float
) -> Vector:
    """Solve curvature × step = gradient, with the curvature's diagonal as the preconditioner."""
    starts, items, _ = menus
    diagonal = np.full(len(gradient), 2 * alpha)
    for m in range(len(totals)):
        for k in range(starts[m], starts[m + 1]):
            diagonal[items[k]] += totals[m] * chances[k] * (1 - chances[k])
    step, residual = np.zeros(len(gradient)), gradient
    direction = residual / diagonal
    error = first_error = (residual * direction).sum()
    for _round in range(10 * len(gradient)):
        if error <= 1e-10 * first_error:
            break
        curved = 2 * alpha * direction
        for m in range(len(totals)):
            mean = 0.0
            for k in range(starts[m], starts[m + 1]):
                mean += chances[k] * direction[items[k]]
            for k in range(starts[m], starts[m + 1]):
                curved[items[k]] += totals[m] * chances[k] * (direction[items[k]] - mean)
        length = error / (direction * curved).sum()
        step, residual = step + length * direction, residual - length * curved
        error, before = (residual * residual / diagonal).sum(), error
        direction = residual / diagonal + error / before * direction
    return step


@compiled
def _widest_change(menus: _MenuCounts, step: Vector) -> float:
    """Return the most that a step changes the log odds of two alternatives in one menu."""
    widest = 0.0
    for m in range(len(menus.starts) - 1):
        low, high = np.inf, -np.inf
        for k in range(menus.starts[m], menus.starts[m + 1]):
            low, high = min(low, step[menus.items[k]]), max(high, step[menus.items[k]])
        widest = max(widest, high - low)
    return widest


@compiled
def _curvature(
    menus: _MenuCounts, totals: Vector, chances: Vector, size: int, alpha: float
) -> Matrix:
    starts, items, _ = menus
    curvature = np.zeros((size, size))
    for i in range(size):
        curvature[i, i] = 2 * alpha
    for m in range(len(totals)):
        for k in range(starts[m], starts[m + 1]):
            for j in range(starts[m], starts[m + 1]):
                if j != k:
                    weight = totals[m] * chances[k] * chances[j]
                    curvature[items[k], items[j]] -= weight
                    curvature[items[k], items[k]] += weight
    return curvature


def _centred_variances(curvature: Matrix) -> Vector:
    """Return the variance of each θ(i) − mean θ. `curvature` is overwritten, to save memory."""
    factor = lapack.dpotrf(curvature.T, overwrite_a=True)[0]
    inverse = lapack.dtrtri(factor, overwrite_c=True)[0]
    inverse -= inverse.mean(axis=0)
    return np.asarray(np.einsum("ij,ij->i", inverse, inverse))
