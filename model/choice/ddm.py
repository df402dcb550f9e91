"""The drift-diffusion model (DDM) of a comparison: its likelihood, and its form for pooling.

Evidence starts at 0 and drifts, with unit noise, until it reaches +accept or −reject. The response
time adds a non-decision time that is uniform between trials. Every fit of a DDM takes its
likelihood from here. docs/ddm.md gives the formulas.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from metrochoice.model.arrays import Flags, Floats, Indices, Vector
from metrochoice.model.choice.response_times import NON_DECISION
from metrochoice.model.choice_model import ByTrial, Parameter, TimedModel, sensitivity
from metrochoice.model.menus import Menus
from metrochoice.model.wiener import (
    LATE,
    hit_probability,
    mean_survival,
    passage_cdf,
    passage_cdf_slopes,
)

LEAST_SPAN = 1e-3
"""The density is a difference of cdfs over the span, so a constant time is given this much."""

SPREAD = Parameter("non_decision_spread", 0.15, 0, 1, step=0.3)
"""Half the span, as a share of the mean. At 1, non-decision time reaches down to 0."""

_NODES_OF_A_DIVISOR = 8  # a small chance of being in time needs a small relative error
_LEAST_IN_TIME = 1e-6
_MOST_NODES = 24
_EITHER = np.array([True, False])[:, None, None]  # broadcasts against [node, trial]
_ENDS = np.array([-0.5, 0.5])


@dataclass(frozen=True, eq=False)
class Diffusion:
    """The DDM of T trials. `drift` has shape (T,), and the others are numbers or have that shape.

    `drift` is positive towards acceptance. Non-decision time has the mean `non_decision` and the
    range `span`, which must be positive. All are in one unit of time, usually the second.
    """

    drift: Vector
    accept: Vector | float
    reject: Vector | float
    non_decision: Vector | float = 0.0
    span: Vector | float = LEAST_SPAN


def choice_probability(ddm: Diffusion, accepted: Flags) -> Vector:
    """Return the probability of each trial's outcome, with no limit on time."""
    return hit_probability(*_towards(ddm, accepted))


def density(ddm: Diffusion, accepted: Flags, time: Vector) -> Vector:
    """Return the joint density of each trial's outcome and response time."""
    before, after = passage_cdf(_ends(ddm, time), *_towards(ddm, accepted))
    return np.asarray(np.maximum(after - before, 0) / ddm.span)


def survival(ddm: Diffusion, time: Vector, least_nodes: int = 2) -> Vector:
    """Return the probability of no answer by `time`: the likelihood of a cut or a timeout.

    The mean over non-decision time has a closed form once the shortest decisions are over. Before
    that it is a quadrature, with more nodes where the span is wide.
    """
    earliest = time - ddm.non_decision - ddm.span / 2
    if np.all(earliest >= LATE * np.square(ddm.accept + ddm.reject)):
        return mean_survival(earliest, ddm.span, ddm.drift, ddm.accept, ddm.reject)
    nodes, weights = _nodes(ddm, least_nodes)
    ended = passage_cdf(_shifted(ddm, time, nodes), *_towards(ddm, _EITHER))
    return np.asarray(1 - weights @ ended.sum(axis=0))


def density_slopes(ddm: Diffusion, accepted: Flags, time: Vector) -> Floats:
    """Return `density`, then its derivatives by each field of `ddm`, in the shape (6, T).

    Each threshold must be one number, for all the trials.
    """
    before, after = _cdf_slopes(ddm, accepted, _ends(ddm, time)).swapaxes(0, 1)
    slopes = (after - before) / ddm.span
    by_span = (-(before[-1] + after[-1]) / 2 - slopes[0]) / ddm.span
    return np.vstack([slopes, by_span])


def survival_slopes(ddm: Diffusion, time: Vector) -> Floats:
    """Return `survival` and its derivatives, as `density_slopes` does for `density`."""
    nodes, weights = _nodes(ddm)
    ended = _cdf_slopes(ddm, _EITHER, _shifted(ddm, time, nodes)).sum(axis=1)
    slopes = np.vstack([-weights @ ended, (weights * nodes) @ ended[-1]])
    slopes[0] += 1
    return slopes


def _towards(ddm: Diffusion, accepted: Flags) -> tuple[Floats, Floats, Floats]:
    """The drift towards an outcome's threshold, the distance to it, and that to the other."""
    return (
        np.where(accepted, ddm.drift, -ddm.drift),
        np.where(accepted, ddm.accept, ddm.reject),
        np.where(accepted, ddm.reject, ddm.accept),
    )


def _shifted(ddm: Diffusion, time: Vector, nodes: Vector) -> Floats:
    """Decision times by [node, trial], at places from −½ to ½ in the span."""
    return time - ddm.non_decision + ddm.span * nodes[:, None]


def _ends(ddm: Diffusion, time: Vector) -> Floats:
    """The shortest and the longest decision time that each response time allows."""
    return _shifted(ddm, time, _ENDS)


def _nodes(ddm: Diffusion, least: int = 2) -> tuple[Vector, Vector]:
    """The cdf bends over times of the order of the squared threshold."""
    bends = np.max(ddm.span / np.minimum(ddm.accept, ddm.reject) ** 2)
    return _gauss_legendre(max(least, min(int(2 + 8 * bends), _MOST_NODES)))


@cache
def _gauss_legendre(count: int) -> tuple[Vector, Vector]:
    """Nodes and weights for a mean over −½ to ½."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return nodes / 2, weights / 2


def _cdf_slopes(ddm: Diffusion, accepted: Flags, decision_time: Floats) -> Floats:
    """An outcome's cdf, and its derivatives by drift, accept, reject and non-decision time."""
    drift, near, _ = _towards(ddm, accepted)
    cdf, by_time, by_drift, by_near, by_width = passage_cdf_slopes(
        decision_time, drift, near, float(ddm.accept + ddm.reject)
    )
    by_accept, by_reject = by_width + by_near * accepted, by_width + by_near * ~accepted
    return np.array([cdf, np.where(accepted, by_drift, -by_drift), by_accept, by_reject, -by_time])


class PairDdm(TimedModel):
    """The DDM of pairs, whose drift is beta · Δv. With no incumbent, `reject` is `accept`."""

    name = "ddm"
    without_intervals = (SPREAD.name,)
    takes_bonuses = False

    def parameters(self, menus: Menus) -> list[Parameter]:
        return [
            sensitivity(),
            Parameter("accept", 1, 0.02, 50, by_condition=True),
            Parameter("reject", 1, 0.02, 50, by_condition=True, trials=menus.held),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        return choice_probability(Diffusion(*_evidence(menus, given)), choices == 1)

    def timed_parameters(self, menus: Menus) -> list[Parameter]:
        return [*self.parameters(menus), NON_DECISION, SPREAD]

    def density(self, menus: Menus, choices: Indices, times: Vector, given: ByTrial) -> Vector:
        """Timeouts are not among the trials, so an answer is conditional on being in time."""
        mean = given[NON_DECISION.name]
        fields = (
            *_evidence(menus, given),
            mean,
            np.hypot(2 * mean * given[SPREAD.name], LEAST_SPAN),
        )
        found = density(Diffusion(*fields), choices == 1, times)
        if (limited := np.isfinite(menus.respond_by)).any():
            ddm = Diffusion(*(field[limited] for field in fields))
            late = survival(ddm, menus.respond_by[limited], _NODES_OF_A_DIVISOR)
            found[limited] /= np.maximum(1 - late, _LEAST_IN_TIME)
        return found


def _evidence(menus: Menus, given: ByTrial) -> tuple[Vector, Vector, Vector]:
    """Each pair's drift towards its second column, and its two thresholds."""
    drift = given["beta"] * (menus.values[:, 1] - menus.values[:, 0])
    return drift, given["accept"], np.where(menus.held, given["reject"], given["accept"])
