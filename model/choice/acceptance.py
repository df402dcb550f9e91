"""A family of transitive kernels for fitting, compiled. Tests hold it to the agents' own kernels.

`status_quo` is s for two equally good alternatives. With a `persistence` of 0, the bias is that of
a DDM with unequal thresholds, which fades as the alternatives differ. With 1, a bias toward the
incumbent is the same in every pair, as in `luce_kernel`. Between them it is partly each.
"""

import math

from metrochoice.model.arrays import Floats, Indices, Vector
from metrochoice.model.compiled import compiled, inlined


@inlined
def lump(values: Vector, levels: Vector, counts: Vector, state: Indices) -> int:
    """Fill in the distinct `levels`, their `counts` and each value's `state`. Return how many."""
    found = 0
    for item in range(len(values)):
        level = 0
        while level < found and levels[level] != values[item]:
            level += 1
        if level == found:
            levels[level], counts[level] = values[item], 0
            found += 1
        counts[level] += 1
        state[item] = level
    return found


@inlined
def _reaches(lead: float, near: float, far: float) -> float:
    """Return the chance that a diffusion with drift `lead` / 2 meets +`near` before −`far`."""
    if abs(lead) < 1e-12:
        return far / (near + far)
    share = math.expm1(-far * abs(lead)) / math.expm1(-(near + far) * abs(lead))
    return share if lead > 0 else share * math.exp(near * lead)


@inlined
def _parts(status_quo: float, persistence: float) -> tuple[float, float]:
    """Return the constant factor of s, and the ratio of the thresholds that gives the rest."""
    constant = status_quo**persistence if status_quo < 1 else 1.0
    return constant, status_quo / (2 * constant - status_quo)


@compiled
def pair_chance(lead: float, outcome: int, status_quo: float, persistence: float) -> float:
    """Return the chance that a proposal ahead by `lead` in log π is accepted (1) or not (0)."""
    constant, reject = _parts(status_quo, persistence)
    if outcome:
        return constant * _reaches(lead, 1.0, reject)
    return 1 - constant + constant * _reaches(-lead, reject, 1.0)


@inlined
def fill_acceptance(worth: Vector, status_quo: float, persistence: float, into: Floats) -> None:
    """Fill `into` with ρ for log π = `worth`, transposed: indexed [incumbent, proposal]."""
    (constant, reject), size = _parts(status_quo, persistence), len(worth)
    top, bottom = worth[0], worth[0]
    for i in range(size):
        top, bottom = max(top, worth[i]), min(bottom, worth[i])
    if reject == 1 and top - bottom < 600:  # one exponential for each is then enough
        for j in range(size):  # the diagonal holds it for now
            into[j, j] = math.exp(worth[j] - top)
            for i in range(j):
                share = constant / (into[i, i] + into[j, j])
                into[j, i], into[i, j] = share * into[i, i], share * into[j, j]
    else:
        for j in range(size):
            for i in range(j):
                into[j, i] = constant * _reaches(worth[i] - worth[j], 1.0, reject)
                into[i, j] = constant * _reaches(worth[j] - worth[i], 1.0, reject)
    for j in range(size):
        into[j, j] = constant * reject / (1 + reject)
