"""One person's pairs and menus, drawn from a block's pool.

A draw never fails. Where the ratings cannot supply it, it takes the nearest that they can, and
says so.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from metrochoice.config.ratings import value_blocks
from metrochoice.config.schema.blocks import RatingBlock
from metrochoice.config.schema.fields import as_list
from metrochoice.experiment.schedule import Stream, stream
from metrochoice.experiment.trial_context import TrialContext

_EQUAL = 1e-7


@dataclass(frozen=True)
class Case:
    """What a block interleaves: a size and perhaps a gap in value, or one subset."""

    size: int
    gap: float | None = None
    members: tuple[int, ...] = ()


class Pool:
    """`items` are the alternatives that this person's draws in a block come from.

    Samples and ties follow one random order of all the stimuli, so the same `sample` or `top`
    gives a person the same alternatives in every block. `part` numbers a kind in the block's mix.
    """

    def __init__(self, context: TrialContext, number: int, part: int = 0) -> None:
        whole = context.study.blocks[number]
        self._sitting, self._block = context, whole.parts[part]
        place = (number, part) if whole.mixed else (number,)
        self._rng, draw = stream(context.seed, Stream.DRAWS, *place), self._block.draw
        self._values = context.values() if self._block.uses_ratings else {}
        self._leads: dict[Case, tuple[list[tuple[int, int]], bool]] = {}
        self._used: dict[Case, int] = {}
        rank = stream(context.seed, Stream.POOL).permutation(len(context.study.ids))
        ranked = sorted(self._block.members, key=rank.item)
        if self._values:
            rated = (item for item in ranked if item in self._values)
            ranked = sorted(rated, key=lambda item: -self._values[item])
        needed = max(draw.sample or 0, (draw.top or 0) + draw.rest, *self._block.sizes)
        ranked = ranked[: max(needed, sum(not self._too_low(item) for item in ranked))]
        self.items = sorted(ranked[: draw.top], key=rank.item)[: draw.sample]
        self._rest = ranked[draw.top :][-(draw.bottom or 0) :]

    def _too_low(self, item: int) -> bool:
        least = self._block.draw.min_rating
        return least is not None and self._values[item] < least - _EQUAL

    def fallback(self, members: Sequence[int], *, off_gap: bool = False) -> str:
        """Return the keys of the draw that a menu does not meet."""
        spread, too_wide = self._block.draw.spread, False
        if spread is not None:
            too_wide = bool(np.ptp([self._values[item] for item in members]) > spread + _EQUAL)
        unmet = {"gap": off_gap, "spread": too_wide, "min_rating": any(map(self._too_low, members))}
        return "|".join(key for key, failed in unmet.items() if failed)

    def cases(self) -> list[Case]:
        """Return what the block's decisions are shared among."""
        draw, sizes = self._block.draw, self._block.sizes
        if draw.subsets:
            items = sorted(self.items)
            return [
                Case(size, members=menu) for size in sizes for menu in combinations(items, size)
            ]
        gaps: Sequence[float | None] = as_list(draw.gap) or [None]
        return [Case(size, gap) for size in sizes for gap in gaps]

    def menu(self, case: Case) -> tuple[list[int], str]:
        """Return the next menu for a case, and its `fallback`."""
        rest, off_gap = self._block.draw.rest, False
        if case.members:
            members = list(case.members)
        elif (spread := self._block.draw.spread) is not None:
            members = self._some(self._band(case.size, spread), case.size)
        elif case.gap is None:
            members = self._some(self.items, case.size - rest) + self._some(self._rest, rest)
        else:
            leads, off_gap = self._leads_for(case, case.gap)
            self._used[case] = turn = self._used.get(case, -1) + 1
            lead = leads[turn % len(leads)]
            ceiling = self._values[lead[1]]
            below = [k for k in self.items if k not in lead and self._values[k] <= ceiling]
            members = [*lead, *self._some(below, case.size - 2)]
        return members, self.fallback(members, off_gap=off_gap)

    def _some(self, items: Sequence[int], count: int) -> list[int]:
        return [items[k] for k in self._rng.choice(len(items), count, replace=False)]

    def _band(self, size: int, spread: float) -> list[int]:
        """Return at least `size` items within `spread` in value, from anywhere on the scale."""
        rising = sorted(self._values[item] for item in self.items)
        widths = [high - low for low, high in zip(rising, rising[size - 1 :], strict=False)]
        allowed = max(spread, min(widths)) + _EQUAL
        low = rising[self._some([k for k, one in enumerate(widths) if one <= allowed], 1)[0]]
        return [item for item in self.items if 0 <= self._values[item] - low <= allowed]

    @cached_property
    def _tolerance(self) -> float:
        """Unless the study says otherwise, a gap is met to within less than half a step."""
        study, given = self._sitting.study, self._block.draw.tolerance
        source = value_blocks(study.spec, study.blocks, self._sitting.group)[0].spec
        assert isinstance(source, RatingBlock)
        return source.step / 2 - _EQUAL if given is None else given + _EQUAL

    def _leads_for(self, case: Case, gap: float) -> tuple[list[tuple[int, int]], bool]:
        """Return each best and second best that can head a menu, and whether they miss the gap."""
        if case not in self._leads:
            values = np.array([self._values[item] for item in self.items])
            lead = values[:, None] - values
            others = (lead >= 0).sum(axis=1) - 1 - (lead == 0)  # no better than the second
            in_order = (lead > 0) | np.triu(lead == 0, 1)
            miss = np.where(in_order & (others >= case.size - 2), np.abs(lead - gap), np.inf)
            met = bool(miss.min() <= self._tolerance)
            found = np.argwhere(miss <= (self._tolerance if met else miss.min() + _EQUAL))
            found = self._rng.permutation(found)[: self._block.decisions]
            self._leads[case] = [(self.items[a], self.items[b]) for a, b in found], not met
        return self._leads[case]

    def default(self, rule: str, members: Sequence[int]) -> int:
        """Return the member of a menu that a block's `default` picks."""
        if rule in ("best", "worst"):
            value = (max if rule == "best" else min)(self._values[item] for item in members)
            members = [item for item in members if self._values[item] == value]
        elif rule != "random":
            return self._sitting.study.numbers[rule]
        return self._some(members, 1)[0]
