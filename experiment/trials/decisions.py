"""What chains and menus share: several alternatives under one stopping rule."""

from collections.abc import Iterator

import numpy as np

from metrochoice.config.design import Condition
from metrochoice.experiment.draws import Case, Pool
from metrochoice.experiment.schedule import Trial, evenly
from metrochoice.experiment.trials.kind import Kind


class Decisions(Kind):
    """Each combination of menu, or of size and gap, and time limit comes equally often."""

    def plan(self, rng: np.random.Generator) -> list[Trial]:
        block = self.block
        menus = [one for part in range(len(block.parts)) for one in self._menus(part, rng)]
        if block.mixed:
            menus = [menus[k] for k in rng.permutation(len(menus))]
        return [
            Trial(block, self.number, block.spec.kind, k, condition=condition, fallback=fallback)
            for k, (condition, fallback) in enumerate(menus, start=1)
        ]

    def _menus(self, part: int, rng: np.random.Generator) -> Iterator[tuple[Condition, str]]:
        """Yield the decisions of one part of the block, each with its fallback."""
        block, design = self.block.parts[part], self.study.design
        pool, rule = Pool(self.context, self.number, part), getattr(block.spec, "default", None)
        cases: list[tuple[Condition, Case | None]] = [(one, None) for one in block.conditions]
        if block.spec.draw:
            drawn = pool.cases()
            cases = [
                (one, case) for one, _ in cases for case in drawn if case.size == len(one.members)
            ]
        for pattern, case in evenly(cases, block.decisions, rng):
            members, fallback = pool.menu(case) if case else (pattern.members, "")
            condition = design.among(pattern, members)
            if rule:
                condition = design.with_default(condition, pool.default(rule, condition.members))
            yield condition, fallback
