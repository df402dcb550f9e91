"""How a study's agent behaves in a condition: exactly, by simulation, or one menu at a time."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import softmax

from metrochoice.config.agents import strengths
from metrochoice.config.design import Condition
from metrochoice.config.menu_rules import settings_at
from metrochoice.config.schema.agent import AgentSpec
from metrochoice.model import batch, exact
from metrochoice.model.agent import Agent
from metrochoice.model.algorithm import Comparison, Process, decide
from metrochoice.model.arrays import Vector
from metrochoice.model.choice import MODELS
from metrochoice.model.choice.answering import JointLaw, choice_law, joint_law
from metrochoice.model.choice_model import TimedModel
from metrochoice.model.menus import Menus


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


@dataclass(frozen=True, eq=False)
class Behaviour:
    """The algorithm, whose choice is replaced by a draw from `rival` on a `share` of decisions.

    A rival that has `timing` replaces the time too.
    """

    process: Process
    agent: Agent
    rival: Vector
    share: float
    timing: JointLaw | None = None

    def _mean_time(self, own: float) -> float:
        return own + self.share * (self.timing.mean_time - own) if self.timing else own

    def predict(self) -> exact.Prediction:
        """Return the exact prediction."""
        own = exact.predict(self.process, self.agent)
        choice = (1 - self.share) * own.choice + self.share * self.rival
        return replace(own, choice=choice, mean_time=self._mean_time(own.mean_time))

    def simulate(self, decisions: int, rng: np.random.Generator) -> batch.Simulation:
        """Return the shares in so many simulated decisions."""
        own = batch.simulate(self.process, self.agent, decisions, rng)
        counts = np.round(own.choice * decisions).astype(np.int64)
        replaced = rng.binomial(counts, self.share)
        choice = (counts - replaced + rng.multinomial(replaced.sum(), self.rival)) / decisions
        return replace(
            own,
            choice=choice,
            choice_se=np.sqrt(choice * (1 - choice) / decisions),
            mean_time=self._mean_time(own.mean_time),
            mean_time_se=own.mean_time_se * (1 - self.share * bool(self.timing)),
        )

    def search(self, rng: np.random.Generator, until: float = math.inf) -> MenuPath:
        """Run the algorithm unseen, and break off after `until` seconds if it has not ended."""
        steps: list[Comparison] = []
        _, clock = decide(
            self.process, lambda asked: self.agent.answer(asked, rng), rng, steps.append
        )
        held, looks, time = [(0.0, steps[0].question.incumbent)], [], 0.0
        for step in steps:
            if step.outcome != "self" and time < until:
                looks.append((time, step.question.proposal))
            time += step.time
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
        choice = int(rng.choice(len(self.rival), p=self.rival))
        return MenuPath(min(clock, until), [(0.0, choice)], looks)


@lru_cache(maxsize=1)
def _worth(agent: Agent) -> Vector:
    return strengths(agent.rho())


def _modelled(
    condition: Condition, agent: Agent, spec: AgentSpec
) -> tuple[Vector, JointLaw | None]:
    """A model of `compare` chooses by the agent's log π, counted from the least of all."""
    worth, model = _worth(agent), MODELS[spec.menu_rule]
    values = (worth - worth.min())[list(condition.members)].round(9)
    menu = Menus.of([values.tolist()], deadline=condition.deadline, respond_by=condition.respond_by)
    menu = replace(menu, least=0.0)
    if np.ptp(first := condition.process.first) > 0:
        menu = replace(menu, cues={"default": (first[None] - first.min()) / np.ptp(first)})
    settings = settings_at(spec, condition.deadline or condition.respond_by)
    if condition.deadline or not isinstance(model, TimedModel):
        return choice_law(model, menu, settings), None
    timing = joint_law(model, menu, settings)
    return timing.table.sum(axis=1), timing


def behaviour_in(condition: Condition, kind: str, agent: Agent, spec: AgentSpec) -> Behaviour:
    """Return the behaviour of `agent`, from `over_sides`, in a `chain` or `menu` condition."""
    own = agent.among(condition.members)
    process = exact.settled(condition.process, own) if condition.settled else condition.process
    if kind == "menu" and spec.menu_rule in MODELS:
        rival, timing = _modelled(condition, agent, spec)
        return Behaviour(process, own, rival, spec.menu_share, timing)
    worth = strengths(own.rho())
    best = worth > worth.max() - 1e-9
    rivals = {"best": best / best.sum(), "luce": softmax(worth)}
    rival = rivals.get(spec.menu_rule, np.full(own.size, 1 / own.size))
    departs = kind == "menu" and spec.menu_rule != "algorithm"
    return Behaviour(process, own, rival, spec.menu_share * departs)
