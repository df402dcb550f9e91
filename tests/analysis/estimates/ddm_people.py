"""Simulated people for the DDM fit's tests and benchmark."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from metrochoice.analysis.data import COMPARISON, Person
from metrochoice.model import ddm_agent
from metrochoice.model.batch import CUT, KEPT


@dataclass(frozen=True)
class Design:
    """A DDM and its trials. Non-decision time varies by a uniform `span` or a normal `sd`.

    With a `deadline` the trials form chains, whose last comparison is cut. Otherwise they go
    through all ordered pairs in turn. With `ordered` false, no incumbent is recorded.
    """

    trials: int
    values: tuple[float, ...] = (-0.6, -0.2, 0.2, 0.6)
    accept: float = 1.2
    reject: float = 0.8
    non_decision: float = 0.3
    span: float = 0.0
    sd: float = 0.0
    lapse: float = 0.0
    lapse_time: float = 2.0
    deadline: float | None = None
    window: float = np.inf
    ordered: bool = True

    @cached_property
    def _decisions(self):
        return ddm_agent(self.values, self.accept, self.reject)

    def _answers(self, proposal, incumbent, rng):
        accepted, time = self._decisions.sample(proposal, incumbent, rng)
        shape = time.shape
        # Clipping on both sides keeps the normal's mean.
        normal = rng.normal(0, self.sd, shape).clip(-self.non_decision, self.non_decision)
        time = time + self.non_decision + self.span * rng.uniform(-0.5, 0.5, shape) + normal
        lapsed = rng.random(shape) < self.lapse
        accepted = np.where(lapsed, rng.random(shape) < 0.5, accepted)
        return accepted, np.where(lapsed, rng.uniform(0, self.lapse_time, shape), time)

    def _pairs(self, rows, rng):
        pairs = rng.permutation(np.argwhere(~np.eye(len(self.values), dtype=bool)))
        rows["proposal"], rows["incumbent"] = np.resize(pairs, (self.trials, 2)).T
        rows["outcome"], rows["time"] = self._answers(rows["proposal"], rows["incumbent"], rng)

    def _chains(self, rows, rng):
        size = len(self.values)
        proposals = (np.arange(size) + rng.integers(1, size, (self.trials, 1))) % size
        accepted, times = self._answers(proposals, np.arange(size), rng)  # for any incumbent
        left, trials = 0, []
        for k, first in enumerate(rng.integers(size, size=self.trials)):
            if left <= 0:
                incumbent, left = first, self.deadline
            proposal, time = proposals[k, incumbent], times[k, incumbent]
            outcome = CUT if left < min(time, self.window) else int(accepted[k, incumbent])
            trials.append((proposal, incumbent, outcome, min(time, left), left))
            incumbent = proposal if outcome == 1 and time <= self.window else incumbent
            left -= min(time, self.window)
        names = "proposal", "incumbent", "outcome", "time", "time_left"
        for name, column in zip(names, zip(*trials, strict=True), strict=True):
            rows[name] = column

    def person(self, rng):
        rows = np.zeros(self.trials, COMPARISON)
        rows["count"], rows["cell"], rows["time_left"] = 1, -1, np.nan
        (self._chains if self.deadline else self._pairs)(rows, rng)
        rows["timeout"] = late = rows["time"] > self.window
        rows["outcome"][late], rows["time"][late] = KEPT, self.window
        ids = [str(k) for k in range(len(self.values))]
        return Person("simulated", ids, ["block"], rows, [], self.ordered, simulated=True)
