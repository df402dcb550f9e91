"""The order of blocks and trials. It follows from the seed alone, so a session can be resumed."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeVar

import numpy as np

from metrochoice.config.block_checks import swapped
from metrochoice.config.blocks import StudyBlock
from metrochoice.config.design import Condition
from metrochoice.config.study import Study

LEFT, RIGHT = 0, 1
_BAG = 8

Case = TypeVar("Case")


class Stream(IntEnum):
    """Separate random streams, so that one use of chance never shifts another."""

    ORDER, SIDES, DECISION, ANSWERS, AGENT, PAYMENT, POOL, DRAWS, GAPS, DRAWINGS = range(10)


def stream(seed: int, purpose: Stream, *place: int) -> np.random.Generator:
    """Return the generator for one purpose, at one place in a session."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, *place)))


@dataclass(frozen=True)
class Trial:
    """A decision, a rating, a question or an attention check.

    `side` is the incumbent's, or the one to choose. `item` numbers the alternative to rate, or the
    question. `fallback` names what the person's ratings could not supply.
    """

    block: StudyBlock
    block_number: int
    kind: str
    decision: int
    pair: tuple[int, int] = (0, 0)
    side: int = LEFT
    condition: Condition | None = None
    item: int = 0
    fallback: str = ""

    @property
    def key(self) -> tuple[str, str, int]:
        """What names it in the log."""
        return self.block.name, self.kind, self.decision

    @property
    def place(self) -> tuple[int, int, int]:
        """Numbers that no other trial of the session has."""
        return self.block_number, int(self.kind == "attention"), self.decision


def group_of(study: Study, participant_number: int) -> str | None:
    """Return a participant's group. The groups take turns."""
    groups = study.spec.groups
    return groups[(participant_number - 1) % len(groups)] if groups else None


def block_order(study: Study, participant_number: int) -> list[int]:
    """Return a participant's blocks in order. Those counterbalanced follow a Williams square.

    Over a full set of participants, each block takes each place, and follows each other block,
    equally often. A full set is the number of blocks if that is even, and twice it if odd.
    Each group goes through the rows on its own, so that group and order are not confounded.
    """
    own = [block for block in study.blocks if block.is_for(group_of(study, participant_number))]
    slots = [own.index(block) for block in swapped(study.spec, own)]
    order, count = list(range(len(own))), len(slots)
    if count > 1:
        turn = (participant_number - 1) // len(study.spec.groups or [None])
        row = turn % (count * (1 + count % 2))
        zigzag = [(row + ((k + 1) // 2 if k % 2 else -k // 2)) % count for k in range(count)]
        for slot, pick in zip(slots, zigzag[:: -1 if row >= count else 1], strict=True):
            order[slot] = slots[pick]
    return [study.blocks.index(own[place]) for place in order]


def evenly(cases: Sequence[Case], count: int, rng: np.random.Generator) -> list[Case]:
    """Return `count` cases in random order, each as often as any other, as far as can be."""
    order = rng.permutation(len(cases))
    return [cases[order[k % len(cases)]] for k in rng.permutation(count)]


class ChainSides:
    """The incumbent's side for each pair shown in a block: left and right four times in eight."""

    def __init__(self, seed: int, block_number: int) -> None:
        self._rng = stream(seed, Stream.SIDES, block_number)
        self._sides: list[int] = []

    def __getitem__(self, shown_before: int) -> int:
        while len(self._sides) <= shown_before:
            self._sides += (self._rng.permutation(_BAG) % 2).tolist()
        return self._sides[shown_before]
