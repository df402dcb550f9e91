"""How a study's agent behaves in a condition: exactly, by simulation, or one menu at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import groupby

import numpy as np
from scipy.special import softmax

from metrochoice.config.agents import strengths
from metrochoice.config.design import Condition
from metrochoice.config.errors import InputError
from metrochoice.config.menu_rules import settings_at
from metrochoice.config.schema.agent import AgentSpec
from metrochoice.model import batch, exact
from metrochoice.model.agent import Agent
from metrochoice.model.algorithm import Comparison, Process, decide
from metrochoice.model.arrays import Vector
from metrochoice.model.choice import GIVEN_LOOKS, MODELS
from metrochoice.model.choice.answering import JointLaw, choice_law, joint_law
from metrochoice.model.choice_model import TimedModel
from metrochoice.model.menus import Menus, Scanpaths
from metrochoice.model.stopping import Deadline


def over_sides(agent: Agent, spec: AgentSpec) -> Agent:
    """Return the agent with its side bias, which acts as a coin toss when sides are balanced."""
    return agent.with_coin_tosses(abs(spec.side_bias))


@dataclass(frozen=True)
class MenuPath:
    """One decision in a menu: its seconds, and each incumbent and each look with its start."""

    seconds: float
    held: list[tuple[float, int]]
    looks: list[tuple[float, int]]

    @property
    def choice(self) -> int:
        """The last incumbent."""
        return self.held[-1][1]

    def looks_until(self, end: float) -> list[tuple[int, float, float]]:
        """Return each look's member, start and length. Those in a row at one member are one."""
        looks = [next(same) for _, same in groupby(self.looks, key=lambda look: look[1])]
        ends = [*(start for start, _ in looks[1:]), end]
        return [
            (member, start, min(stop, end) - start)
            for (start, member), stop in zip(looks, ends, strict=True)
            if start < end
        ]


@dataclass(frozen=True, eq=False)
class Behaviour:
    """The algorithm, whose choice is replaced by a draw from `rival` on a `share` of decisions.

    A rival that has `timing` replaces the time too, and one that goes `by_looks` has a distribution
    for each path of the algorithm's looks. A share, `lapse`, of all choices are guesses.
    The algorithm runs at `speed` times the agent's own, so the times in `process` are that many
    times the real ones. All times that are taken or returned here are real.
    """

    process: Process
    agent: Agent
    rival: Vector
    share: float
    timing: JointLaw | None = None
    lapse: float = 0.0
    speed: float = 1.0
    by_looks: Callable[[MenuPath], Vector] | None = None

    @property
    def _replacement(self) -> tuple[float, Vector]:
        """The share of choices that are not the algorithm's, and their distribution."""
        if self.by_looks:
            raise InputError(
                "agent > menu_rule: this rule goes by each trial's looks, so it has no prediction. "
                "Simulate it with `metrochoice pilot`."
            )
        if not self.lapse:
            return self.share, self.rival
        by_rival = (1 - self.lapse) * self.share
        share = min(by_rival + self.lapse, 1.0)
        return share, (by_rival * self.rival + self.lapse / len(self.rival)) / share

    def _mean_time(self, own: float) -> float:
        own /= self.speed
        return own + self.share * (self.timing.mean_time - own) if self.timing else own

    def predict(self) -> exact.Prediction:
        """Return the exact prediction."""
        own = exact.predict(self.process, self.agent)
        share, other = self._replacement
        choice = (1 - share) * own.choice + share * other
        return replace(own, choice=choice, mean_time=self._mean_time(own.mean_time))

    def simulate(self, decisions: int, rng: np.random.Generator) -> batch.Simulation:
        """Return the shares in so many simulated decisions."""
        own = batch.simulate(self.process, self.agent, decisions, rng)
        counts = np.round(own.choice * decisions).astype(np.int64)
        share, other = self._replacement
        replaced = rng.binomial(counts, share)
        choice = (counts - replaced + rng.multinomial(replaced.sum(), other)) / decisions
        return replace(
            own,
            choice=choice,
            choice_se=np.sqrt(choice * (1 - choice) / decisions),
            mean_time=self._mean_time(own.mean_time),
            mean_time_se=own.mean_time_se / self.speed * (1 - self.share * bool(self.timing)),
        )

    def search(self, rng: np.random.Generator, until: float = math.inf) -> MenuPath:
        """Run the algorithm unseen, and break off after `until` seconds if it has not ended."""
        path = self._search(rng, until)
        if self.lapse and rng.random() < self.lapse:
            return replace(path, held=[(0.0, int(rng.integers(self.process.size)))])
        return path

    def _search(self, rng: np.random.Generator, until: float) -> MenuPath:
        steps: list[Comparison] = []
        _, clock = decide(
            self.process, lambda asked: self.agent.answer(asked, rng), rng, steps.append
        )
        clock /= self.speed
        held, looks, time = [(0.0, steps[0].question.incumbent)], [], 0.0
        for step in steps:
            if step.outcome != "self" and time < until:
                looks.append((time, step.question.proposal))
            time += step.time / self.speed
            if step.outcome == "accepted" and step.used and time <= until:
                held.append((time, step.winner))
        if looks:  # the first comparison's time is shared between its two alternatives
            looks[0] = min([*(start for start, _ in looks[1:2]), clock, until]) / 2, looks[0][1]
        looks.insert(0, held[0])
        if rng.random() >= self.share:
            return MenuPath(min(clock, until), held, looks)
        if self.timing:
            choice, clock = self.timing.draw(rng)
            return MenuPath(clock, [(0.0, choice)], looks)
        path = MenuPath(min(clock, until), held, looks)
        rival = self.by_looks(path) if self.by_looks else self.rival
        return replace(path, held=[(0.0, int(rng.choice(len(rival), p=rival)))])


@lru_cache(maxsize=1)
def _worth(agent: Agent) -> Vector:
    return strengths(agent.rho())


def _as_seen(
    condition: Condition, agent: Agent, spec: AgentSpec, pace: float
) -> list[tuple[float, Menus]]:
    """Return a menu with and without its default, each with its share of trials.

    A model of `compare` chooses by the agent's log π, counted from the least of all.
    """
    worth = _worth(agent)
    values = (worth - worth.min())[list(condition.members)].round(9)
    deadline, respond_by = (t and t * pace for t in (condition.deadline, condition.respond_by))
    plain = replace(
        Menus.of([values.tolist()], deadline=deadline, respond_by=respond_by), least=0.0
    )
    ignored, marked = _ignored(condition, spec), plain
    if np.ptp(first := condition.process.first) > 0:
        marked = replace(plain, cues={"default": (first[None] - first.min()) / np.ptp(first)})
    return [(share, menu) for share, menu in ((1 - ignored, marked), (ignored, plain)) if share]


def _by_looks(condition: Condition, agent: Agent, spec: AgentSpec, path: MenuPath) -> Vector:
    members, _, lengths = zip(*path.looks_until(path.seconds), strict=True)
    looks = Scanpaths.of([members], len(condition.members), [lengths])
    model = GIVEN_LOOKS[spec.menu_rule]
    settings = settings_at(spec, condition.deadline or condition.respond_by)
    laws = [
        share * choice_law(model, replace(menu, looks=looks), settings)
        for share, menu in _as_seen(condition, agent, spec, 1.0)
    ]
    return np.asarray(np.sum(laws, axis=0))


def _modelled(
    condition: Condition, agent: Agent, spec: AgentSpec, speed: float
) -> tuple[Vector, JointLaw | None]:
    """The model's parameters are a typical person's. For a faster one, its clock runs faster."""
    model, pace = MODELS[spec.menu_rule], speed / spec.typical_speed
    seen = _as_seen(condition, agent, spec, pace)
    settings = settings_at(spec, condition.deadline or condition.respond_by)
    if condition.deadline or not isinstance(model, TimedModel):
        return np.sum([share * choice_law(model, m, settings) for share, m in seen], axis=0), None
    laws = [(share, joint_law(model, menu, settings)) for share, menu in seen]
    table = np.sum([share * law.table for share, law in laws], axis=0)
    return table.sum(axis=1), JointLaw(table, laws[0][1].knots / pace)


def _ignored(condition: Condition, spec: AgentSpec) -> float:
    return spec.ignore_default if condition.default else 0.0


def _unseen(condition: Condition, spec: AgentSpec, speed: float) -> Process:
    """Return a menu's process on the agent's own clock. With its default ignored, any may start."""
    process, ignored = condition.process, _ignored(condition, spec)
    if speed == 1 and not ignored:
        return process
    return replace(
        process,
        first=(1 - ignored) * process.first + ignored / process.size,
        stop=Deadline(condition.deadline * speed) if condition.deadline else process.stop,
        response_window=process.response_window and process.response_window * speed,
    )


def behaviour_in(
    condition: Condition, kind: str, agent: Agent, spec: AgentSpec, speed: float | None = None
) -> Behaviour:
    """Return the behaviour of `agent`, from `over_sides`, in a `chain` or `menu` condition.

    `speed` is the person's own `menu_speed`, if they are not the typical one.
    """
    own, in_menu = agent.among(condition.members), kind == "menu"
    speed, lapse = (speed or spec.typical_speed, spec.menu_lapse) if in_menu else (1.0, 0.0)
    process = _unseen(condition, spec, speed) if in_menu else condition.process
    process = exact.settled(process, own) if condition.settled else process
    if in_menu and spec.menu_rule in MODELS:
        rival, timing = _modelled(condition, agent, spec, speed)
        return Behaviour(process, own, rival, spec.menu_share, timing, lapse, speed)
    worth = strengths(own.rho())
    best = worth > worth.max() - 1e-9
    rivals = {"best": best / best.sum(), "luce": softmax(worth)}
    rival = rivals.get(spec.menu_rule, np.full(own.size, 1 / own.size))
    departs = in_menu and spec.menu_rule != "algorithm"
    looking = in_menu and spec.menu_rule in GIVEN_LOOKS
    by_looks = partial(_by_looks, condition, agent, spec) if looking else None
    return Behaviour(process, own, rival, spec.menu_share * departs, None, lapse, speed, by_looks)
