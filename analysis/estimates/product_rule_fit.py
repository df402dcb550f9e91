"""Maximum likelihood under the product rule, and under Bradley–Terry where s = 1.

For a pair, let x = ρ(first|second) and y = ρ(second|first). The rule says that log x − log y is
a difference of log π. Given that difference, the best x solves a quadratic, and what is left is
concave in log π, so Newton's method finds the maximum. Empty cells put the maximum on a boundary
or at infinity; it is approached by giving them a count that shrinks towards nothing.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from metrochoice.analysis.statistics.optimiser import maximise_concave
from metrochoice.model.arrays import Floats, Indices, Matrix, Vector
from metrochoice.model.compiled import compiled

_FLOORS = (1e-1, 1e-3, 1e-5, 1e-7)
_LONGEST_STEP = 5.0


class ProductRuleFit(NamedTuple):
    """For each of R tables: log π (R, n), G² (R,), and each pair's fitted x and y (R, P, 2)."""

    log_pi: Floats
    statistic: Vector
    fitted: Floats


@compiled
def _rest(accepted: float, kept: float, other_kept: float, ratio: float) -> tuple[float, float]:
    """Return x and 1 − x, each without cancellation, given y = ratio · x and ratio ≤ 1."""
    own, other = accepted + kept, ratio * (accepted + other_kept)
    root = math.sqrt((own - other) ** 2 + 4 * ratio * kept * other_kept)
    excess = kept - accepted + other
    rest = excess + root if excess > 0 else 4 * accepted * kept * (1 - ratio) / (root - excess)
    return 2 * accepted / (own + other + root), rest / (own + other + root)


@compiled
def _pair(
    a: float, k: float, b: float, m: float, lead: float, ordered: bool
) -> tuple[float, float, float, float]:
    """Return the slope and curvature of a pair's log likelihood, x and y. `lead` is at least 0."""
    ratio = math.exp(-lead)
    if not ordered:
        x = 1 / (1 + ratio)
        y = ratio * x
        return a * y - b * x, (a + b) * x * y, x, y
    x, not_x = _rest(a + b, k, m, ratio)
    y, not_y = ratio * x, not_x + x * (1 - ratio)
    give_x, give_y = not_x**2 * m * y, not_y**2 * k * x
    slope = a - k * x / not_x if give_x > give_y else m * y / not_y - b
    return slope, k * x * m * y / (give_x + give_y), x, y


@compiled
def _evaluate(
    pairs: Indices,
    counts: Floats,
    floor: float,
    ordered: bool,
    log_pi: Vector,
    slopes: Vector,
    links: Matrix,
    fitted: Floats,
) -> None:
    slopes[:] = 0
    links[:] = 0
    for p in range(len(pairs)):
        side = int(log_pi[pairs[p, 0]] < log_pi[pairs[p, 1]])
        i, j = pairs[p, side], pairs[p, 1 - side]
        slope, curvature, fitted[p, side], fitted[p, 1 - side] = _pair(
            max(counts[p, side, 0], floor),
            max(counts[p, side, 1], floor),
            max(counts[p, 1 - side, 0], floor),
            max(counts[p, 1 - side, 1], floor),
            log_pi[i] - log_pi[j],
            ordered,
        )
        slopes[i] += slope
        slopes[j] -= slope
        links[max(i, j), min(i, j)] = curvature


@compiled
def _newton_step(links: Matrix, slopes: Vector, step: Vector) -> float:
    """Solve the graph Laplacian's system by elimination, and return the promised gain, doubled.

    One alternative of each connected part does not move. `links` and `slopes` are overwritten.
    """
    for k in range(len(step) - 1, -1, -1):
        links[k, k] = 0
        for i in range(k):
            links[k, k] += links[k, i]
        for i in range(k):
            if links[k, i] > 0:
                share = links[k, i] / links[k, k]
                slopes[i] += share * slopes[k]
                for j in range(i):
                    links[i, j] += share * links[k, j]
    gain = 0.0
    for k in range(len(step)):
        step[k] = 0
        if links[k, k] > 0:
            for i in range(k):
                step[k] += links[k, i] * step[i]
            step[k] = (step[k] + slopes[k]) / links[k, k]
            gain += slopes[k] ** 2 / links[k, k]
    return gain


@compiled
def _newton_steps(
    pairs: Indices,
    counts: Floats,
    ordered: bool,
    floor: float,
    tolerances: Vector,
    fitted: Floats,
    tables: Indices,
    rows: Indices,
    log_pi: Floats,
) -> tuple[Floats, Floats]:
    """Return the gradients and steps of `tables[rows]` at `log_pi`, and fill in their `fitted`."""
    size = log_pi.shape[1]
    slopes, steps = np.empty_like(log_pi), np.empty_like(log_pi)
    links, scratch = np.empty((size, size)), np.empty(size)
    for k in range(len(rows)):
        table, step = tables[rows[k]], steps[k]
        _evaluate(pairs, counts[table], floor, ordered, log_pi[k], scratch, links, fitted[table])
        for i in range(size):
            slopes[k, i] = scratch[i]
        gain, longest = _newton_step(links, scratch, step), _LONGEST_STEP
        for i in range(size):
            longest = max(longest, abs(step[i]))
        for i in range(size):
            step[i] *= _LONGEST_STEP / longest if gain >= tolerances[table] else 0.0
    return slopes, steps


@compiled
def _g_squared(counts: Floats, fitted: Floats, ordered: bool) -> Vector:
    """Return each table's summed `deviance`. With no incumbent, it holds every answer twice."""
    totals = np.zeros(len(counts))
    for table, p, side in np.ndindex(fitted.shape):
        accepted, kept = counts[table, p, side, 0], counts[table, p, side, 1]
        rho = fitted[table, p, side]
        for count, chance in ((accepted, rho), (kept, 1 - rho)):
            if count > 0:
                totals[table] += count * math.log(count / max((accepted + kept) * chance, 1e-300))
    return np.maximum(totals * (2 if ordered else 1), 0.0)


def deviance(counts: Floats, expected: Floats) -> Floats:
    """Return the G² terms of observed against expected counts, cell by cell."""
    filled = counts > 0
    ratio = np.where(filled, counts, 1) / np.where(filled, np.maximum(expected, 1e-300), 1)
    return np.asarray(2 * counts * np.log(ratio))


def fit_product_rule(size: int, pairs: Indices, counts: Floats, *, ordered: bool) -> ProductRuleFit:
    """Fit R tables on the same P `pairs`, of shape (P, 2).

    `counts` has shape (R, P, 2, 2): which of the pair was proposed, then accepted and kept.
    Without an incumbent, "accepted" holds each one's wins and "kept" its losses.
    """
    counts = np.ascontiguousarray(counts, dtype=float)
    log_pi, fitted = np.zeros((len(counts), size)), np.zeros(counts.shape[:-1])
    if not len(pairs):
        return ProductRuleFit(log_pi, np.zeros(len(counts)), fitted)
    pairs, tables = np.ascontiguousarray(pairs, dtype=np.int64), np.arange(len(counts))
    smallest = (counts if ordered else counts[..., :1]).min(axis=(1, 2, 3))
    for floor in _FLOORS:
        tolerances = np.where(smallest < floor, floor * 1e-2, 1e-13)
        newton = partial(_newton_steps, pairs, counts, ordered, floor, tolerances, fitted, tables)
        log_pi[tables], _ = maximise_concave(newton, log_pi[tables])
        if not len(tables := np.flatnonzero(smallest < floor)):
            break
    return ProductRuleFit(log_pi, _g_squared(counts, fitted, ordered), fitted)


def log_pi_covariance(
    size: int, pairs: Indices, counts: Floats, fit: ProductRuleFit, ordered: bool
) -> Matrix:
    """Return the large-sample covariance of log π in the first table of `fit`, up to a shift."""
    shown, fitted = counts.sum(axis=-1), fit.fitted[0]
    variance = ((1 - fitted) / (shown * fitted)).sum(axis=-1) if ordered else None
    weight = shown[:, 0] * fitted.prod(axis=-1) if variance is None else 1 / variance
    links = np.zeros((size, size))
    links[pairs[:, 0], pairs[:, 1]] = links[pairs[:, 1], pairs[:, 0]] = weight
    return np.linalg.pinv(np.diag(links.sum(axis=0)) - links, hermitian=True)
