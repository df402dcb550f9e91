"""The designs of a power study, and the worlds in which each is tried."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from metrochoice.config.blocks import StudyBlock
from metrochoice.config.errors import error_in
from metrochoice.config.study import Study

TESTS = {"cycle": "a cycle", "bias": "a status-quo bias", "departure": "a departure from the model"}
COMPANIONS = {"cycle": "shared_cycle", "bias": "bias_by_pair", "departure": "sharpness"}
"""A second test of each effect, whose power is reported but decides nothing."""
NULL = "null"
_PAIRED = ("pairs", "chain")


@dataclass(frozen=True)
class Effects:
    """The sizes to detect, named as the keys of a study's agent."""

    cycle: float
    status_quo: float
    menu_rule: str
    menu_share: float


@dataclass(frozen=True)
class DesignSizes:
    """What replaces the study's own numbers in every block but practice. None keeps them."""

    repeats: int | None = None
    decisions: int | None = None
    deadline: float | None = None


def design_grid(
    study: Study, repeats: Sequence[int], decisions: Sequence[int], deadlines: Sequence[float]
) -> list[DesignSizes]:
    """Return the grid. With no numbers given, it tries the study's repeats and twice as many."""
    blocks = [block for block in study.blocks if not block.spec.practice]
    own = [
        block.spec.repeats
        for block in blocks
        if block.spec.kind == "pairs" and not block.spec.decisions
    ]
    conditions = [condition for block in blocks for condition in block.conditions]
    for flag, given, present, what in (
        ("--repeats", repeats, own, "pairs block"),
        ("--decisions", decisions, conditions, "chain or menu block"),
        ("--deadline", deadlines, any(c.deadline for c in conditions), "deadline"),
    ):
        if given and not present:
            raise error_in(study.path, f"it has no {what} for {flag} to change. Leave that out.")
    if own and not (repeats or decisions or deadlines):
        repeats = [max(own), 2 * max(own)]
    axes: list[Sequence[Any]] = [
        sorted(set(axis)) or [None] for axis in (repeats, decisions, deadlines)
    ]
    return [DesignSizes(*numbers) for numbers in product(*axes)]


def with_sizes(study: Study, design: DesignSizes) -> Study:
    """Return the study with a design's numbers."""
    blocks = study.resolved()["blocks"]
    set_numbers(blocks, design)
    return study.changed(blocks=blocks)


def set_numbers(blocks: list[dict[str, Any]], design: DesignSizes) -> None:
    """Put a design's numbers into a study's resolved blocks."""
    for block in (block for block in blocks if not block["practice"]):
        for key, number in (("repeats", design.repeats), ("decisions", design.decisions)):
            every_pair = block["kind"] == "pairs" and not block["decisions"]
            if number and (every_pair if key == "repeats" else block.get(key)):
                block[key] = number
        for timed in (block, block.get("stop") or {}, *(block.get("mix") or ())):
            if design.deadline and timed.get("deadline"):
                timed["deadline"] = design.deadline


def agent_keys(scenario: str, effects: Effects) -> dict[str, Any]:
    """Return what a scenario sets in the study's agent: no effect at all, or exactly one."""
    null = {"status_quo": 1.0, "cycle": 0.0, "side_bias": 0.0, "menu_rule": "algorithm"}
    null |= {"menu_lapse": 0.0, "menu_speed": 1.0, "ignore_default": 0.0}
    changes: dict[str, dict[str, Any]] = {
        NULL: {},
        "cycle": {"cycle": effects.cycle},
        "bias": {"status_quo": effects.status_quo},
        "departure": {"menu_rule": effects.menu_rule, "menu_share": effects.menu_share},
    }
    return null | changes[scenario]


def in_scenario(study: Study, scenario: str, effects: Effects) -> Study:
    """Return the study with its agent changed for a scenario."""
    agent = study.agent_spec.model_dump(mode="json") | agent_keys(scenario, effects)
    return study.changed(agent=agent)


def _predictable_menus(block: StudyBlock) -> bool:
    """Pairs do not predict a menu that is self-timed under a limit or from a default."""
    spec = block.spec
    return (
        spec.kind == "menu"
        and not spec.respond_by
        and bool(spec.deadline or spec.stop or not spec.default)
    )


def possible_tests(study: Study) -> list[str]:
    """Return the tests that a study's blocks allow."""
    blocks = [block for block in study.blocks if not block.spec.practice]
    compared = {
        member for block in blocks if block.spec.kind in _PAIRED for member in block.members
    }
    menus = any(_predictable_menus(block) for block in blocks)
    allowed = len(compared) > 2, bool(compared), bool(compared) and menus
    return [test for test, possible in zip(TESTS, allowed, strict=True) if possible]
