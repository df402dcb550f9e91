"""What chains and menus share: several alternatives under one stopping rule."""

import numpy as np

from metrochoice.config.design import Condition
from metrochoice.experiment.draws import Case, Pool
from metrochoice.experiment.schedule import Trial, evenly
from metrochoice.experiment.trials.kind import Kind


class Decisions(Kind):
    """Each combination of menu, or of size and gap, and time limit comes equally often."""

    def plan(self, rng: np.random.Generator) -> list[Trial]:
        block, design, pool = self.block, self.study.design, Pool(self.context, self.number)
        cases: list[tuple[Condition, Case | None]] = [(one, None) for one in block.conditions]
        if block.spec.draw:
            drawn = pool.cases()
            cases = [
                (one, case) for one, _ in cases for case in drawn if case.size == len(one.members)
            ]
        trials, rule = list[Trial](), getattr(block.spec, "default", None)
        for pattern, case in evenly(cases, block.decisions, rng):
            members, fallback = pool.menu(case) if case else (pattern.members, "")
            condition = design.among(pattern, members)
            if rule:
                condition = design.with_default(condition, pool.default(rule, condition.members))
            heading = block, self.number, block.spec.kind, len(trials) + 1
            trials.append(Trial(*heading, condition=condition, fallback=fallback))
        return trials
