"""Deals observations into folds, for cross-validation and the jackknife."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metrochoice.model.arrays import Indices


def deal_folds(strata: Sequence[NDArray[Any]], count: int, rng: np.random.Generator) -> Indices:
    """Return each observation's fold: at random, but as evenly as can be within each stratum.

    `strata` holds one or more labels for every observation, the broadest first.
    """
    order = np.lexsort((rng.random(len(strata[0])), *reversed(strata)))
    return np.argsort(order) % count
