"""The test of a system of linear inequalities, and its combination over people.

The statistic is the squared distance from the standardised data to the set that the inequalities
allow. It is referred to χ² on the rank of the inequalities that bind at the nearest point, which
is valid for normal data wherever in the set the truth lies (Cox and Shi, arXiv:1907.06317).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import nnls
from scipy.special import chdtrc, ndtr

from metrochoice.analysis.statistics.monte_carlo import ALPHA
from metrochoice.model.arrays import Matrix, Vector

Method = Literal["distance", "largest violation"]

MARGIN = 1e-6
"""Added to each bound, in standard errors, so that rounding never decides whether it binds."""

_BINDING = 1e-8


@dataclass(frozen=True)
class Outcome:
    """A test's result. For the largest violation, `statistic` is its z², and `p` is adjusted."""

    statistic: float
    df: int
    p: float
    method: Method = "distance"


SATISFIED = Outcome(0.0, 0, 1.0)


def by_distance(rows: Matrix, excess: Vector) -> Outcome:
    """Test inequalities that the data exceed by `excess` (R,), which is negative where they hold.

    The sampling error of `excess` is `rows` (R, D) times D independent standard normals.
    The nearest point is found by Lawson and Hanson's least-distance programming.
    """
    length = np.sqrt((rows**2).sum(axis=1))
    rows, excess = rows / length[:, None], excess / length - MARGIN
    largest = float(excess.max(initial=0))
    if largest <= 0:
        return SATISFIED
    system = np.vstack([rows.T, excess / largest])
    target = np.zeros(len(system))
    target[-1] = 1
    try:
        weights = nnls(system, target, maxiter=30 * len(rows))[0]
    except RuntimeError:  # too short a distance and too many df can only raise the p-value
        rank = int(np.linalg.matrix_rank(rows))
        return Outcome(largest**2, rank, float(chdtrc(rank, largest**2)))
    residual = system @ weights - target
    move = -largest * residual[:-1] / residual[-1]
    binding = (rows @ move - excess < _BINDING * max(largest, 1)) | (weights > 0)
    df = int(np.count_nonzero(weights))
    if binding.sum() > df:
        df = int(np.linalg.matrix_rank(rows[binding]))
    statistic = float(move @ move)
    return Outcome(statistic, df, float(chdtrc(df, statistic)))


def by_largest(z: float, among: int) -> Outcome:
    """Test the largest of `among` one-sided z-scores, with Bonferroni's correction."""
    p = min(1.0, among * float(ndtr(-z))) if z > 0 else 1.0
    return Outcome(max(z, 0.0) ** 2, 1, p, "largest violation")


@dataclass(frozen=True)
class Everyone:
    """How many people were tested, how many reject alone, and the test that it holds for all."""

    tested: int
    rejected: int
    p: float | None


def for_everyone(p_values: Iterable[float | None]) -> Everyone:
    """Combine independent people, leaving out those who have no p-value.

    Simes's rule finds a few clear violations, and Fisher's many slight ones. Each gets half the
    level.
    """
    p = np.sort([value for value in p_values if value is not None])
    if not len(p):
        return Everyone(0, 0, None)
    simes = float((p * len(p) / np.arange(1, len(p) + 1)).min())
    fisher = float(chdtrc(2 * len(p), -2 * np.log(p).sum())) if p[0] > 0 else 0.0
    combined = min(1.0, 2 * simes, 2 * fisher) if len(p) > 1 else simes
    return Everyone(len(p), int((p <= ALPHA).sum()), combined)
