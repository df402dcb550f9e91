"""What partial pooling finds."""

import math
from dataclasses import dataclass, field

from metrochoice.analysis.comparison.fitting.estimation import Estimate
from metrochoice.analysis.findings import PRIVATE
from metrochoice.model.arrays import Flags, Floats


@dataclass(frozen=True)
class Typical:
    """The median person's parameter, with 95% limits, and the people's `spread` on its `scale`."""

    estimate: float
    low: float
    high: float
    scale: str
    spread: Estimate
    note: str | None


@dataclass(frozen=True)
class Contrast:
    """A parameter at one `level` of a `factor`, against its `reference`, with 95% limits."""

    parameter: str
    factor: str
    level: str
    reference: str
    measure: str
    estimate: float
    low: float
    high: float
    note: str | None


@dataclass(frozen=True, eq=False)
class NamedDraws:
    """Draws by the names under which they are reported, each of shape (chains, draws).

    `individuals` have a last axis for the `participants`. Spreads are on the scale of pooling, and
    all else is on the parameter's own.
    """

    medians: dict[str, Floats]
    spreads: dict[str, Floats]
    contrasts: dict[str, Floats]
    speed_ratios: dict[str, Floats]
    individuals: dict[str, Floats]
    participants: list[str]
    diverging: Flags


@dataclass(frozen=True)
class Population:
    """Posterior medians and intervals. If there is a `problem`, there are no estimates."""

    participants: int
    parameters: dict[str, Typical] = field(default_factory=dict)
    contrasts: list[Contrast] = field(default_factory=list)
    speed_ratio: dict[str, Estimate] = field(default_factory=dict)
    effective_draws: float = math.nan
    problem: str | None = None
    draws: NamedDraws | None = field(default=None, metadata=PRIVATE, repr=False, compare=False)
