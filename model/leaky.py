"""First passage in the paper's Ornstein–Uhlenbeck family, which moves in discrete steps.

The density of the evidence still between the thresholds is carried forward on Gauss–Legendre
nodes, and what leaves on either side at each step is the joint law.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from metrochoice.model.arrays import Floats, Vector
from metrochoice.model.law import in_chunks

_MOST_STEPS = 200_000
_MOST_NODES = 1_000
_MOST_ENTRIES = 40_000_000
_DONE = 1e-10
_CHECK_EVERY = 500


def passage_masses(
    differences: Vector,
    drift: Callable[[int], float],
    leak: float,
    noise: float,
    threshold: float,
) -> Floats:
    """Return Pr[outcome at step m], of shape (2, L, steps), for each value difference.

    `drift` gives the gain at each step, counted from 0. Raises ValueError for an agent that
    would all but never reach its threshold.
    """
    count = 24 + math.ceil(4 * threshold / noise)
    if count > _MOST_NODES:
        raise ValueError(
            "the noise is too small beside the threshold to solve accurately: "
            "raise noise and step together, or use the ddm"
        )
    most = min(_MOST_STEPS, _MOST_ENTRIES // (2 * len(differences)))
    parts = [
        _propagate(differences[rows], drift, leak, noise, threshold, count, most)
        for rows in in_chunks(len(differences), count**2)
    ]
    steps = max(part.shape[-1] for part in parts)
    padded = [np.pad(part, ((0, 0), (0, 0), (0, steps - part.shape[-1]))) for part in parts]
    masses = np.concatenate(padded, axis=1)
    return np.asarray(masses / masses.sum(axis=(0, 2), keepdims=True))


def _propagate(
    differences: Vector,
    drift: Callable[[int], float],
    leak: float,
    noise: float,
    threshold: float,
    count: int,
    most: int,
) -> Floats:
    nodes, weights = (threshold * part for part in np.polynomial.legendre.leggauss(count))

    def one_step(sources: Vector, gain: float) -> Floats:
        """Chances of going from each source to each node, then below, then above."""
        centre = ((1 - leak) * sources + gain * differences[:, None])[:, None]
        inside = np.exp(-(((nodes[:, None] - centre) / noise) ** 2) / 2)
        inside *= weights[:, None] / (noise * math.sqrt(2 * math.pi))
        exits = [ndtr((side * centre - threshold) / noise) for side in (-1, 1)]
        return np.concatenate([inside, *exits], axis=1)

    state = one_step(np.zeros(1), drift(0))
    masses = [state[:, count:, 0].copy()]
    gain, moves, checked = math.nan, state, 1.0
    while (alive := float(state[:, :count].sum(axis=1).max())) > _DONE:
        step = len(masses)
        if step % _CHECK_EVERY == 0:
            # At the rate of the last stretch, is the rest gone by the last step allowed?
            hopeless = alive * min(alive / checked, 1) ** ((most - step) / _CHECK_EVERY) > _DONE
            settled = step >= 4 * _CHECK_EVERY and step > 2 * (threshold / noise) ** 2
            if step >= most or (settled and hopeless):
                raise ValueError(
                    f"the evidence may not reach the threshold within {most:,} steps: "
                    "lower threshold or leak, or raise noise"
                )
            checked = alive
        if drift(step) != gain:
            gain = drift(step)
            moves = one_step(nodes, gain)
        state = moves @ state[:, :count]
        masses.append(state[:, count:, 0].copy())
    return np.stack(masses, axis=-1).transpose(1, 0, 2)
