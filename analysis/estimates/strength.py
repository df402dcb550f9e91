"""A strength for every alternative, from pairs and menus alike, that is always finite."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from metrochoice.analysis.data import Person
from metrochoice.model.arrays import Indices, Matrix, Vector
from metrochoice.model.batch import ACCEPTED, CUT
from metrochoice.model.compiled import compiled

# Luce's rule, P(i | menu) ∝ exp θ(i), fitted with the penalty α Σ θ².
#
# On pairs this is Bradley and Terry's model. The objective is strictly convex. Newton's steps are
# found by conjugate gradients, which need only the menus that were seen and never a full matrix.

_MOST_STEPS = 200
_LONGEST_STEP = 4.0
_CLOSE = 1e-6


class MenuCounts(NamedTuple):
    """Menu m holds `items[starts[m]:starts[m + 1]]`, and `wins` says how often each was chosen."""

    starts: Indices
    items: Indices
    wins: Vector


@compiled
def _evaluate(
    menus: MenuCounts, totals: Vector, theta: Vector, alpha: float
) -> tuple[float, Vector, Vector]:
    """Return the objective, its gradient, and the probability of each entry of each menu."""
    starts, items, wins = menus
    chances, gradient = np.empty(len(items)), 2 * alpha * theta
    loss = alpha * (theta * theta).sum()
    for m in range(len(totals)):
        top, mass = -np.inf, 0.0
        for k in range(starts[m], starts[m + 1]):
            top = max(top, theta[items[k]])
        for k in range(starts[m], starts[m + 1]):
            chances[k] = np.exp(theta[items[k]] - top)
            mass += chances[k]
        log_mass = np.log(mass)
        for k in range(starts[m], starts[m + 1]):
            chances[k] /= mass
            loss += wins[k] * (top - theta[items[k]] + log_mass)
            gradient[items[k]] += totals[m] * chances[k] - wins[k]
    return loss, gradient, chances


@compiled
def _newton_step(
    menus: MenuCounts, totals: Vector, chances: Vector, gradient: Vector, alpha: float
) -> Vector:
    """Solve Hessian × step = −gradient, with the Hessian's diagonal as the preconditioner."""
    starts, items, _ = menus
    diagonal = np.full(len(gradient), 2 * alpha)
    for m in range(len(totals)):
        for k in range(starts[m], starts[m + 1]):
            diagonal[items[k]] += totals[m] * chances[k] * (1 - chances[k])
    step, residual = np.zeros(len(gradient)), -gradient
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
def _widest_change(menus: MenuCounts, step: Vector) -> float:
    """Return the most that a step changes the log odds of two alternatives in one menu."""
    widest = 0.0
    for m in range(len(menus.starts) - 1):
        low, high = np.inf, -np.inf
        for k in range(menus.starts[m], menus.starts[m + 1]):
            low, high = min(low, step[menus.items[k]]), max(high, step[menus.items[k]])
        widest = max(widest, high - low)
    return widest


@compiled
def _hessian(menus: MenuCounts, totals: Vector, chances: Vector, size: int, alpha: float) -> Matrix:
    starts, items, _ = menus
    hessian = np.zeros((size, size))
    for i in range(size):
        hessian[i, i] = 2 * alpha
    for m in range(len(totals)):
        for k in range(starts[m], starts[m + 1]):
            for j in range(starts[m], starts[m + 1]):
                if j != k:
                    weight = totals[m] * chances[k] * chances[j]
                    hessian[items[k], items[j]] -= weight
                    hessian[items[k], items[k]] += weight
    return hessian


def _centred_variances(hessian: Matrix) -> Vector:
    """Return the variance of each θ(i) − mean θ. The Hessian is overwritten, to save memory."""
    factor = lapack.dpotrf(hessian.T, overwrite_a=True)[0]
    inverse = lapack.dtrtri(factor, overwrite_c=True)[0]
    inverse -= inverse.mean(axis=0)
    return np.asarray(np.einsum("ij,ij->i", inverse, inverse))


def fit_luce(menus: MenuCounts, size: int, alpha: float) -> tuple[Vector, Vector]:
    """Return θ, which sums to 0, and its standard errors by Laplace's approximation."""
    totals = np.add.reduceat(menus.wins, menus.starts[:-1])
    theta: Vector = np.zeros(size)
    loss, gradient, chances = _evaluate(menus, totals, theta, alpha)
    for _ in range(_MOST_STEPS):
        step = _newton_step(menus, totals, chances, gradient, alpha)
        step -= step.mean()
        if np.abs(step).max() < _CLOSE:
            break
        step /= max(1, _widest_change(menus, step) / _LONGEST_STEP)
        # Near the optimum the gain is below the rounding error of the loss.
        while (tried := _evaluate(menus, totals, theta + step, alpha))[0] > loss * (1 + 1e-10):
            step /= 2
        theta, (loss, gradient, chances) = theta + step, tried
    else:
        raise ArithmeticError("the fit of Luce's rule did not converge")
    variances = _centred_variances(_hessian(menus, totals, chances, size, alpha))
    return theta, np.sqrt(variances)


PENALTY = 0.05
"""α in the penalty α Σ θ²: a normal prior on each log strength, with variance 1 / 2α = 10."""


@dataclass(frozen=True)
class Strength:
    """Log strengths, centred on 0, with 95% limits. Alternatives never seen are absent."""

    value: dict[str, float]
    low: dict[str, float]
    high: dict[str, float]
    notes: list[str]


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


def _menus(person: Person) -> MenuCounts:
    """A chain's final choice is left out, since the comparisons that led to it are counted."""
    items, wins = _pairs(person)
    cells = [cell for cell in person.cells if cell.kind == "menu"]
    members = [cell.condition.members for cell in cells]
    counts = [np.bincount(c.choices, minlength=len(c.condition.members)) for c in cells]
    sizes = np.concatenate([[0], np.full(len(items) // 2, 2), [len(menu) for menu in members]])
    return MenuCounts(
        np.cumsum(sizes, dtype=np.int64),
        np.concatenate([items, *members], dtype=np.int64),
        np.concatenate([wins, *counts], dtype=np.float64),
    )


def _notes(menus: MenuCounts, size: int) -> list[str]:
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


def _named(ids: Sequence[str], values: Vector) -> dict[str, float]:
    return dict(zip(ids, values.tolist(), strict=True))


def estimate_strength(person: Person) -> Strength:
    """Fit Luce's rule to all of a person's answers, whoever was the incumbent."""
    menus = _menus(person)
    if not len(menus.items):
        return Strength({}, {}, {}, ["Strengths cannot be estimated without any answers."])
    seen = np.bincount(menus.items, minlength=person.size) > 0
    ids = [name for name, used in zip(person.ids, seen.tolist(), strict=True) if used]
    menus = menus._replace(items=(np.cumsum(seen, dtype=np.int64) - 1)[menus.items])
    theta, error = fit_luce(menus, len(ids), PENALTY)
    limits = (_named(ids, theta + sign * 1.96 * error) for sign in (-1, 1))
    return Strength(_named(ids, theta), next(limits), next(limits), _notes(menus, len(ids)))
