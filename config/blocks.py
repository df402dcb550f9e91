"""A study's blocks, with their names resolved and their conditions worked out."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

from metrochoice.config import limits
from metrochoice.config.design import Condition, Design, distribution, positions
from metrochoice.config.errors import Place, StudyError, listed, suggest
from metrochoice.config.log_columns import Cell
from metrochoice.config.menu_layouts import MOST_IN_A_CIRCLE
from metrochoice.config.schema.blocks import (
    DEFAULT_RULES,
    ChainBlock,
    Draw,
    MenuBlock,
    PairsBlock,
    RatingBlock,
    StopRule,
)
from metrochoice.config.schema.fields import as_list
from metrochoice.config.schema.forms import FormBlock, QuizBlock
from metrochoice.config.schema.study_file import Block
from metrochoice.model import stopping


@dataclass(frozen=True, eq=False)
class StudyBlock:
    """Only chains and menus have `conditions`. With a draw, those are patterns, one for each size
    and time limit, and `members` is the pool.

    `mixed` has a block for each kind of menu in a `mix`. The whole then has all their conditions,
    and a `spec` that says only whether there are draws, defaults and time limits.
    """

    name: str
    spec: Block
    members: tuple[int, ...]
    conditions: tuple[Condition, ...] = ()
    mixed: tuple["StudyBlock", ...] = ()

    @property
    def parts(self) -> tuple["StudyBlock", ...]:
        """Each kind of menu that is interleaved, or else the block itself."""
        return self.mixed or (self,)

    @property
    def draw(self) -> Draw:
        """The block's draw, or one that takes everything."""
        return self.spec.draw or Draw()

    @property
    def own_pool(self) -> int:
        """The number of alternatives that one person's decisions come from, less any `rest`."""
        return self.draw.sample or self.draw.top or len(self.members)

    @property
    def sizes(self) -> list[int]:
        """The numbers of alternatives that are in one trial."""
        if isinstance(self.spec, ChainBlock | MenuBlock):
            found = sorted({len(condition.members) for condition in self.conditions})
            return found or as_list(self.draw.size) or [self.own_pool + self.draw.rest]
        return {"pairs": [2], "rating": [1]}.get(self.spec.kind, [])

    @property
    def decisions(self) -> int:
        """The number of decisions, ratings or questions. In a `pairs` block, each trial is one."""
        match self.spec:
            case PairsBlock(decisions=given, repeats=repeats):
                return given or repeats * self.own_pool * (self.own_pool - 1)
            case RatingBlock(repeats=repeats):
                return repeats * self.own_pool
            case FormBlock() | QuizBlock():
                return len(self.spec.questions)
        return self.spec.decisions

    @property
    def uses_ratings(self) -> bool:
        """Whether its trials depend on the person's values."""
        if self.mixed:
            return any(part.uses_ratings for part in self.mixed)
        return self.draw.uses_ratings or getattr(self.spec, "default", None) in ("best", "worst")

    @property
    def longest_limit(self) -> float | None:
        """The longest deadline or `respond_by`, which is the one scale of all its countdowns."""
        if isinstance(self.spec, PairsBlock):
            return self.spec.respond_by
        return (
            max((one.deadline or one.respond_by or 0 for one in self.conditions), default=0) or None
        )

    def is_for(self, group: str | None) -> bool:
        """Say whether a group does this block."""
        return not self.spec.groups or group in self.spec.groups

    @cached_property
    def _by_menu(self) -> dict[object, list[Condition]]:
        found: dict[object, list[Condition]] = {}
        for one in self.conditions:
            found.setdefault(len(one.members) if self.spec.draw else one.members, []).append(one)
        return found

    def condition_like(
        self, members: tuple[int, ...], deadline: Cell, respond_by: Cell
    ) -> Condition | None:
        """Return the condition, or its pattern, that has a logged menu and time limit."""
        if self.spec.draw and not set(members) <= set(self.members):
            return None
        for one in self._by_menu.get(len(members) if self.spec.draw else members, []):
            times = (one.deadline, deadline), (one.respond_by, respond_by)
            if all(abs((own or 0) - float(logged or 0)) < 1e-5 for own, logged in times):
                return one
        return None


def resolve_block(design: Design, number: int) -> StudyBlock:
    """Return one of the study's blocks. Raises `StudyError`."""
    spec, place = design.spec.blocks[number], ("blocks", number)
    name = spec.name or f"{spec.kind}{number + 1}"
    if isinstance(spec, FormBlock | QuizBlock):
        return StudyBlock(name, spec, ())
    if isinstance(spec, MenuBlock) and spec.mix:
        return _mixed(design, name, spec, place)
    return _plain(design, name, spec, place)


def _mixed(design: Design, name: str, spec: MenuBlock, place: Place) -> StudyBlock:
    kinds = spec.mix or []
    shares = list(accumulate((kind.share for kind in kinds), initial=0))
    ends = pairwise(spec.decisions * share // shares[-1] for share in shares)
    specs = [
        spec.of_kind(kind, end - start) for kind, (start, end) in zip(kinds, ends, strict=True)
    ]
    parts = tuple(_plain(design, name, one, (*place, "mix", k)) for k, one in enumerate(specs))
    default = next((one.default for one in specs if one.default), None)
    whole = specs[0].model_copy(
        update={"decisions": spec.decisions, "draw": Draw(), "default": default}
    )
    conditions = tuple(one for part in parts for one in part.conditions)
    return StudyBlock(name, whole, parts[0].members, conditions, parts)


def _plain(design: Design, name: str, spec: Block, place: Place) -> StudyBlock:
    menus = _subsets(design, spec, place)
    block = StudyBlock(name, spec, tuple(sorted(set().union(*menus))))
    if spec.draw:
        require_supply(block, len(block.members), (*place, "draw"))
    if not isinstance(spec, ChainBlock | MenuBlock):
        _require_decisions(block, len(as_list(block.draw.gap)), place)
        return block
    count = len(menus)
    if spec.draw:
        design.require_any_subset(block.members, (*place, "draw"))
        menus = [block.members[:size] for size in block.sizes]
        count = len(menus) * max(1, len(as_list(spec.draw.gap)))
        if spec.draw.subsets:
            count = sum(math.comb(block.own_pool, size) for size in block.sizes)
    if (largest := max(map(len, menus))) > limits.ALTERNATIVES:
        cure = f"The limit is {limits.ALTERNATIVES}: add a draw, such as draw: {{size: 9}}."
        raise StudyError(place, f"a decision would have {largest} alternatives. {cure}")
    if isinstance(spec, MenuBlock):
        _check_default(design, spec, menus, (*place, "default"))
        if spec.equal_effort and largest > MOST_IN_A_CIRCLE:
            fault = f"with equal_effort, a circle holds {MOST_IN_A_CIRCLE} places, not {largest}"
            raise StudyError(place, f"{fault}. Draw smaller menus.")
    conditions = [one for members in menus for one in _conditions(design, spec, members, place)]
    _require_decisions(block, count * len(conditions) // len(menus), place)
    return StudyBlock(name, spec, block.members, tuple(conditions))


def require_supply(
    block: StudyBlock, available: int, place: Place, what: str = "there are"
) -> None:
    """Refuse a draw that so many alternatives cannot supply."""
    draw, sizes = block.draw, block.sizes
    needed = max(draw.sample or 0, (draw.top or 0) + draw.rest, *sizes)
    if needed > available:
        fault = f"this draw needs {needed} alternatives, and {what} only {available}"
        raise StudyError(place, f"{fault}. Draw fewer, or add alternatives.")
    if draw.top and (draw.sample or 0) > draw.top:
        raise StudyError(place, "the sample is taken from the top few, so it cannot be larger.")
    if max(sizes) - draw.rest > block.own_pool:
        fault = f"a size of {max(sizes)} cannot come from {block.own_pool} alternatives"
        raise StudyError(place, f"{fault}. Lower size, or raise sample or top.")
    if draw.rest >= min(sizes):
        raise StudyError(place, "rest leaves no room for the top few. Lower it, or raise size.")
    every = draw.subsets or (isinstance(block.spec, PairsBlock) and not block.spec.decisions)
    if every and draw.min_rating is not None and not (draw.sample or draw.top):
        fault = "with min_rating alone, the number of trials would differ between people"
        raise StudyError(place, f"{fault}. Add top or sample.")


def _require_decisions(block: StudyBlock, combinations: int, place: Place) -> None:
    if block.decisions < combinations:
        needed = f"there are {combinations:,} combinations of menu and time limit"
        cure = "Give at least that many decisions."
        if "mix" in place:
            cure = f"This kind gets {block.decisions}: raise its share, or the block's decisions."
        raise StudyError((*place, "decisions"), f"{needed}. {cure}")


def _subsets(design: Design, block: Block, place: Place) -> list[tuple[int, ...]]:
    menus = getattr(block, "menus", None)
    place = (*place, "menus" if menus else "alternatives")
    if not (menus or block.alternatives):
        return [tuple(range(len(design.ids)))]
    found: list[tuple[int, ...]] = []
    for menu in menus or [block.alternatives or []]:
        members = tuple(sorted(positions(menu, design.ids, place)))
        if len(set(members)) < len(members) or members in found:
            raise StudyError(place, f"[{listed(menu)}] repeats a name or a menu. Remove one.")
        found.append(members)
    return found


def _check_default(
    design: Design, block: MenuBlock, menus: list[tuple[int, ...]], place: Place
) -> None:
    if (name := block.default) is None or (name in DEFAULT_RULES and name not in design.ids):
        return
    if name in DEFAULT_RULES:
        raise StudyError(place, f"'{name}' is both a rule and a stimulus. Rename the stimulus.")
    if name not in design.ids:
        cure = suggest(name, [*DEFAULT_RULES, *design.ids])
        raise StudyError(place, f"'{name}' is neither a rule nor a stimulus. {cure}")
    if block.draw or not all(design.ids.index(name) in menu for menu in menus):
        cure = f"Add it to each, or use one of: {listed(DEFAULT_RULES)}."
        raise StudyError(place, f"'{name}' is not sure to be in every menu. {cure}")


def _conditions(
    design: Design, block: ChainBlock | MenuBlock, members: tuple[int, ...], place: Place
) -> list[Condition]:
    """Return one menu under each of its block's stopping rules and time limits."""
    keep_last = (block.last_comparison or design.spec.last_comparison) == "keep"
    windows: list[float] = as_list(getattr(block, "respond_by", None))
    if len(set(windows)) < len(windows):
        raise StudyError((*place, "respond_by"), "a limit is listed twice. Remove one.")
    if windows:  # an agent then searches until its time is nearly up
        design.process(members, stopping.Deadline(windows[0]), place, keep_last=keep_last)
    found = []
    for stop in _stops(block, place):
        rule = stop or stopping.Comparisons(len(members))
        process = design.process(members, rule, place, keep_last=keep_last)
        timed = [Condition(members, process, False, limit, open_ended=True) for limit in windows]
        found += timed or [Condition(members, process, settled=stop is None)]
    return found


def _stops(block: ChainBlock | MenuBlock, place: Place) -> list[stopping.Stop | None]:
    rule = block.stop
    if isinstance(block, MenuBlock) and block.deadline:
        rule = StopRule(deadline=block.deadline)
    if rule is None:
        return [None]
    if seconds := as_list(rule.deadline):
        if len(set(seconds)) < len(seconds):
            raise StudyError(place, "a deadline is listed twice. Remove one.")
        return [stopping.Deadline(limit) for limit in seconds]
    if rule.comparisons is not None:
        return [stopping.Comparisons(rule.comparisons)]
    if rule.geometric is not None:
        return [stopping.Geometric(rule.geometric)]
    if rule.poisson is not None:
        return [stopping.Poisson(rule.poisson)]
    return [stopping.Pmf(tuple(distribution(rule.pmf or [], (*place, "stop", "pmf")).tolist()))]
