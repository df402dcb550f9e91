"""The algorithm of `algorithm.py`, compiled to run many decisions at once.

`tests/model/test_simulation.py` holds the two forms to one distribution under every stopping rule.
"""

import copy
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metrochoice.model.agent import Agent
from metrochoice.model.algorithm import Process
from metrochoice.model.arrays import TICK, Indices, Vector
from metrochoice.model.compiled import compiled
from metrochoice.model.exploration import without_self_proposals
from metrochoice.model.sampling import AliasTables, alias_tables, draw_answer, draw_slot
from metrochoice.model.stopping import Deadline

KEPT, ACCEPTED, CUT = 0, 1, 2
"""Outcome codes in a `Trace`. A timeout is KEPT, at the window's time."""

_CHUNK = 250_000
_LANES = 256  # decisions that advance together, in short loops that a processor can overlap


class Trace(NamedTuple):
    """Comparisons that were shown, one entry each."""

    decision: Indices
    proposal: Indices
    incumbent: Indices
    outcome: Indices
    time: Vector


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns.

    Attributes:
        decisions: The number of decisions simulated.
        choice: The share of them that ended on each alternative, of shape (n,).
        choice_se: The standard error of each share, of shape (n,).
        mean_time: The mean seconds that a decision took.
        mean_time_se: Its standard error, in seconds.
    """

    decisions: int
    choice: Vector
    choice_se: Vector
    mean_time: float
    mean_time_se: float


@compiled
def _refill(bits: Indices, count: int, state: np.uint64) -> np.uint64:
    """SplitMix64. A call out to NumPy's generator would cost as much as the rest of a step."""
    for k in range(count):
        state += np.uint64(0x9E3779B97F4A7C15)
        mixed = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits[k] = np.int64(mixed ^ (mixed >> np.uint64(31)))
    return state


@compiled
def _run(
    first: Indices,
    exploration: Indices,
    index: Indices,
    sampler: AliasTables,
    steps: Indices,
    deadline: float,
    window: float,
    keep_last: bool,
    state: np.uint64,
    trace: Trace,
) -> tuple[Indices, Vector, int]:
    alias, cells = sampler
    choices, clocks = np.empty(len(steps), np.int64), np.empty(len(steps))
    decision, incumbent = np.empty(_LANES, np.int64), np.empty(_LANES, np.int64)
    proposal, accepted = np.empty(_LANES, np.int64), np.empty(_LANES, np.int64)
    bits, to_go = np.empty(_LANES, np.int64), np.empty(_LANES, np.int64)
    clock, time = np.empty(_LANES), np.empty(_LANES)
    begun = lanes = shown = 0
    while lanes or begun < len(steps):
        fresh = min(_LANES - lanes, len(steps) - begun)
        state = _refill(bits, fresh, state)
        for k in range(fresh):
            decision[lanes], to_go[lanes], clock[lanes] = begun, steps[begun], 0.0
            incumbent[lanes] = draw_slot(first, 0, bits[k])
            begun, lanes = begun + 1, lanes + 1

        state = _refill(bits, lanes, state)
        for k in range(lanes):
            proposal[k] = draw_slot(exploration, incumbent[k], bits[k])
        for k in range(lanes):
            law = index[np.uint64(proposal[k]), np.uint64(incumbent[k])]
            accepted[k], time[k] = draw_answer(alias, cells, law, bits[k])
        if len(trace.time):
            for k in range(lanes):
                if proposal[k] != incumbent[k]:
                    limit = min(window, deadline - clock[k])
                    unanswered = KEPT if window <= limit + TICK else CUT
                    trace.outcome[shown] = unanswered if time[k] > limit + TICK else accepted[k]
                    trace.proposal[shown], trace.incumbent[shown] = proposal[k], incumbent[k]
                    trace.decision[shown], trace.time[shown] = decision[k], min(time[k], limit)
                    shown += 1
        else:
            for k in range(lanes):
                shown += proposal[k] != incumbent[k]
        for k in range(lanes):
            limit = min(window, deadline - clock[k])
            to_go[k] -= 1
            counts = (time[k] <= limit + TICK) & ((to_go[k] > 0) | keep_last)
            clock[k] += min(time[k], limit) * (proposal[k] != incumbent[k])
            incumbent[k] += accepted[k] * counts * (proposal[k] - incumbent[k])

        for k in range(lanes - 1, -1, -1):
            if (to_go[k] == 0) | (clock[k] >= deadline - TICK):
                choices[decision[k]], clocks[decision[k]] = incumbent[k], clock[k]
                lanes -= 1
                decision[k], incumbent[k] = decision[lanes], incumbent[lanes]
                to_go[k], clock[k] = to_go[lanes], clock[lanes]
    return choices, clocks, shown


def _decide_many(
    process: Process, agent: Agent, count: int, rng: np.random.Generator, room: int = 0
) -> tuple[Indices, Vector, int, Trace]:
    if agent.size != process.size:
        raise ValueError(f"the agent has {agent.size} alternatives, the process {process.size}")
    if isinstance(process.stop, Deadline):
        deadline, exploration = process.stop.seconds, without_self_proposals(process.exploration)
        steps: Indices = np.full(count, np.iinfo(np.int64).max)
    else:
        deadline, exploration = math.inf, process.exploration
        steps = process.stop.draw(rng, count)
    decision, proposal, incumbent, outcome = np.empty((4, room), np.int64)
    trace = Trace(decision, proposal, incumbent, outcome, np.empty(room))
    results = _run(
        alias_tables(process.first[None]),
        alias_tables(exploration.T),
        agent.index,
        agent._sampler,
        steps,
        float(deadline),
        float(process.response_window or math.inf),
        process.keep_last,
        rng.integers(2**64, dtype=np.uint64),
        trace,
    )
    return *results, trace


def run_decisions(
    process: Process, agent: Agent, count: int, rng: np.random.Generator
) -> tuple[Indices, Vector]:
    """Return the final choice and the seconds taken in each of `count` decisions."""
    return _decide_many(process, agent, count, rng)[:2]


def trace_decisions(
    process: Process, agent: Agent, count: int, rng: np.random.Generator
) -> tuple[Indices, Vector, Trace]:
    """As `run_decisions`, and also return every comparison shown."""
    room = _decide_many(process, agent, count, copy.deepcopy(rng))[2]
    choices, clocks, _, trace = _decide_many(process, agent, count, rng, room)
    return choices, clocks, trace


def simulate(
    process: Process, agent: Agent, decisions: int, rng: np.random.Generator
) -> Simulation:
    """Run the algorithm many times, in memory that does not grow with their number.

    Args:
        process: The first incumbent, the exploration and the stopping rule.
        agent: The source of answers, with as many alternatives as the process.
        decisions: How many to run, at least 2.
        rng: The source of random draws.

    Returns:
        The shares of final choices and the mean time, with standard errors.

    Raises:
        ValueError: If there are too few decisions, or the agent does not fit the process.
    """
    if decisions < 2:
        raise ValueError("a standard error needs at least two decisions")
    counts = np.zeros(process.size)
    origin = total = squares = 0.0
    for done in range(0, decisions, _CHUNK):
        choices, clocks = run_decisions(process, agent, min(_CHUNK, decisions - done), rng)
        counts += np.bincount(choices, minlength=process.size)
        origin = origin if done else float(clocks[0])
        total += float((clocks - origin).sum())
        squares += float(np.square(clocks - origin).sum())
    share = counts / decisions
    variance = max(squares - total**2 / decisions, 0) / (decisions - 1)
    return Simulation(
        decisions,
        share,
        np.sqrt(share * (1 - share) / decisions),
        origin + total / decisions,
        math.sqrt(variance / decisions),
    )
