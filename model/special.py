"""Special functions with no calls to the C library, so that a loop can take several at once.

They are polynomials, good to about 13 digits even far into the tails.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from metrochoice.model.compiled import inlined

_LANES = 8
_KNEE = 4.0
_EXP = np.array([1 / math.factorial(power) for power in range(13)])
_ERFCX = (
    Chebyshev.interpolate(lambda t: erfcx(_KNEE * (1 - t) / (1 + t)) / (1 + t), 19)
    .convert(kind=Polynomial)
    .coef
)


@inlined
def padded(count: int) -> int:
    """Return a length from `count` up, at which a loop has no remainder to take one by one."""
    return -(-count // _LANES) * _LANES


@inlined
def bell(x: float) -> float:
    """Return exp(−x²), or 0 where that is below about 1e-308."""
    exponent = min(x * x, 709.0)
    halvings = np.floor(exponent * (1 / math.log(2)) + 0.5)
    rest, total = halvings * math.log(2) - exponent, 0.0
    for power in range(len(_EXP) - 1, -1, -1):
        total = total * rest + _EXP[power]
    bits = np.int64((1023 - np.int64(halvings)) << 52)  # those of 2 to the power of −halvings
    scale: float = bits.view(np.float64)
    return total * scale


@inlined
def scaled_erfc(x: float) -> float:
    """Return erfc(x) / exp(−x²), for x ≥ 0."""
    near, total = 2 * _KNEE / (_KNEE + x), 0.0
    for power in range(len(_ERFCX) - 1, -1, -1):
        total = total * (near - 1) + _ERFCX[power]
    return total * near


@inlined
def erfc(x: float) -> float:
    """Return the complementary error function."""
    tail = bell(x) * scaled_erfc(abs(x))
    return tail if x >= 0 else 2 - tail
