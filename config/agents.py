"""From a study's `agent` section to the model's agents."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from metrochoice.config.design import pair_table, positions
from metrochoice.config.errors import StudyError, error_in, listed, suggest
from metrochoice.config.files.text import read_json
from metrochoice.config.schema import agent as schema
from metrochoice.config.stimulus_files import numeric_attribute
from metrochoice.model import agents
from metrochoice.model.agent import Agent
from metrochoice.model.arrays import Matrix, Vector, off_diagonal
from metrochoice.model.derived_laws import FlippedLaw
from metrochoice.model.kernel import add_cycle, log_strengths, luce_kernel
from metrochoice.stimuli.alternative import Alternative

Valued = schema.Ddm | schema.Ou | schema.Luce


def build_agent(
    spec: schema.AgentSpec,
    alternatives: Sequence[Alternative],
    folder: Path,
    rng: np.random.Generator | None = None,
    number: int = 0,
    *,
    coarse: bool = False,
) -> Agent:
    """Return the agent, less its side bias: the typical one, or with `rng` a varied one.

    `number` picks among the participants of an empirical agent's file, in turn. `coarse` is for a
    large pool: values are rounded, so that pairs can share laws.
    """
    try:
        agent = _base(spec, alternatives, folder, rng, number, coarse=coarse)
        agent = agent.with_lapses(spec.lapse, spec.lapse_time)
        if coarse and hasattr(spec, "values"):
            return _biased_pool(agent, spec)
        if spec.status_quo is not None or spec.cycle:
            rho = agent.rho()
            if spec.status_quo is not None:
                rho = luce_kernel(strengths(rho), spec.status_quo)
            agent = agent.with_rho(add_cycle(rho, spec.cycle) if spec.cycle else rho)
    except ValueError as error:
        raise StudyError(("agent",), f"{error}.") from None
    return agent


def strengths(rho: Matrix) -> Vector:
    """Return an agent's log π, taking a proposal that is never accepted as accepted 2% of times."""
    return log_strengths(np.where(rho > 0, rho, 0.02))


def _base(
    spec: schema.AgentSpec,
    alternatives: Sequence[Alternative],
    folder: Path,
    rng: np.random.Generator | None,
    number: int,
    *,
    coarse: bool,
) -> Agent:
    ids = [item.id for item in alternatives]
    allowed = {"empirical": (), "kernel": ("time",), "luce": ("values", "time")}.get(spec.model)
    for key, spread in spec.vary:
        if spread and allowed is not None and key not in allowed:
            message = f"a {spec.model} agent cannot vary in this. Remove the key."
            raise StudyError(("agent", "vary", key), message)
    if isinstance(spec, schema.Empirical):
        return _replayed(spec, ids, folder / spec.file.replace("\\", "/"), number)

    noise = _variation(len(ids), rng)
    caution, pace = math.exp(spec.vary.thresholds * noise[0]), math.exp(spec.vary.time * noise[1])
    if isinstance(spec, schema.Kernel):
        return _tabled(spec, _full_table(spec.rho, ids, "rho"), ids, pace)
    values = _own_values(spec, alternatives, noise, coarse=coarse)
    if not coarse:
        return _valued(spec, values, ids, caution, pace)
    if isinstance(getattr(spec, "mean_rt", None), dict):
        raise StudyError(("agent", "mean_rt"), "with so large a pool, give one number.")
    levels, level = np.unique(values, return_inverse=True)
    # Each level comes twice, so that two alternatives of equal value have a law too.
    agent = _valued(spec, np.repeat(levels, 2), ids, caution, pace)
    return Agent(agent.law, agent.index[np.ix_(2 * level, 2 * level + 1)])


def _variation(size: int, rng: np.random.Generator | None) -> Vector:
    return np.zeros(size + 2) if rng is None else rng.standard_normal(size + 2)


def agent_values(
    spec: schema.AgentSpec,
    alternatives: Sequence[Alternative],
    rng: np.random.Generator,
    *,
    coarse: bool,
) -> Vector | None:
    """Return the values that `build_agent` takes from a like `rng`, if the model has any."""
    if isinstance(spec, schema.Kernel | schema.Empirical):
        return None
    return _own_values(spec, alternatives, _variation(len(alternatives), rng), coarse=coarse)


def _own_values(
    spec: Valued, alternatives: Sequence[Alternative], noise: Vector, *, coarse: bool
) -> Vector:
    if spec.values is None and not spec.vary.values:
        cure = "Add it, or write vary: {values: 1} to give each participant random values."
        raise StudyError(("agent",), f"the key 'values' is missing. {cure}")
    shared = 0 if spec.values is None else _values(spec.values, alternatives)
    values = shared + spec.vary.values * noise[2:]
    step = 2.0 ** (np.frexp(np.ptp(values))[1] - 7)  # a power of 2 keeps differences exact
    return np.asarray(np.round(values / step) * step if coarse else values)


def _biased_pool(agent: Agent, spec: schema.AgentSpec) -> Agent:
    """Set s for each law, where `with_rho` would make a law for each pair."""
    if spec.cycle:
        raise StudyError(("agent", "cycle"), "a cycle cannot be piloted in so large a pool.")
    if spec.status_quo is None:
        return agent
    before, reverse = agent.law.acceptance, np.arange(len(agent.law.mean))
    reverse[agent.index] = agent.index.T
    after = spec.status_quo * before / np.maximum(before + before[reverse], 1e-300)
    if after[agent.index].max() > 1:
        raise ValueError("status_quo must be small enough to keep every ρ within 1")
    to_accept = (after - before).clip(0) / np.maximum(1 - before, 1e-300)
    to_keep = (before - after).clip(0) / np.maximum(before, 1e-300)
    law = FlippedLaw(agent.law, np.arange(len(before)), to_accept.clip(max=1), to_keep)
    return Agent(law, agent.index)


def _valued(spec: Valued, values: Vector, ids: Sequence[str], caution: float, pace: float) -> Agent:
    if isinstance(spec, schema.Luce):
        return _tabled(spec, luce_kernel(values), ids, pace)
    if isinstance(spec, schema.Ddm):
        accept, reject = spec.accept * caution, spec.reject * caution
        return agents.ddm_agent(values, accept, reject, spec.noise, spec.non_decision * pace)
    return agents.ou_agent(
        values,
        leak=spec.leak,
        drift=spec.drift,
        noise=spec.noise,
        threshold=spec.threshold * caution,
        step=spec.step,
        urgency=spec.urgency,
        non_decision=spec.non_decision * pace,
    )


def _values(given: schema.Values, alternatives: Sequence[Alternative]) -> Vector:
    place, ids = ("agent", "values"), [item.id for item in alternatives]
    if isinstance(given, str):
        return np.array(numeric_attribute(alternatives, given, place))
    positions(given, ids, place)
    if missing := [name for name in ids if name not in given]:
        raise StudyError(place, f"no value is given for {listed(missing)}. Add one for each.")
    return np.array([given[name] for name in ids], dtype=float)


def _full_table(table: Mapping[str, Mapping[str, float]], ids: Sequence[str], key: str) -> Matrix:
    matrix = pair_table(table, ids, ("agent", key))
    for proposal, incumbent in np.argwhere(np.isnan(matrix) & off_diagonal(len(ids)))[:1]:
        raise StudyError(
            ("agent", key, ids[incumbent]),
            f"incumbent '{ids[incumbent]}' has no entry for proposal '{ids[proposal]}'. "
            "Give every ordered pair.",
        )
    return np.asarray(np.nan_to_num(matrix))


def _tabled(spec: schema.TimedByTable, rho: Matrix, ids: Sequence[str], pace: float) -> Agent:
    given = spec.mean_rt
    mean_rt = _full_table(given, ids, "mean_rt") if isinstance(given, dict) else given
    return agents.kernel_agent(rho, mean_rt * pace, spec.rt_cv)


@lru_cache(maxsize=4)
def _stored_agents(path: Path, _modified: float) -> Any:
    return read_json(path)


def _replayed(spec: schema.Empirical, ids: Sequence[str], path: Path, number: int) -> Agent:
    stored = _stored_agents(path, path.stat().st_mtime if path.exists() else 0)
    try:
        people = {person["id"]: person for person in stored["participants"]}
        name = spec.participant or list(people)[number % len(people)]
        if name not in people:
            message = f"'{name}' is not in {path}. {suggest(name, people)}"
            raise StudyError(("agent", "participant"), message)
        rows = [
            (
                ids.index(row["proposal"]),
                ids.index(row["incumbent"]),
                row["accepted"],
                row["time"],
                row["weight"],
            )
            for row in people[name]["comparisons"]
            if row["proposal"] in ids and row["incumbent"] in ids
        ]
    except (KeyError, TypeError, ZeroDivisionError):
        cure = "Use the agents.json that `metrochoice analyse --out` writes."
        raise error_in(path, f"it holds no agents. {cure}") from None
    if len({row[:2] for row in rows}) < len(ids) * (len(ids) - 1):
        cure = "Use a participant who saw the same stimuli."
        raise error_in(path, f"'{name}' does not cover every pair of this study. {cure}")
    return agents.empirical_agent(len(ids), *map(np.array, zip(*rows, strict=True)))


def require_progress(agent: Agent, longest_deadline: float, most_steps: int) -> None:
    """Refuse an agent that is too quick for its deadlines, or so slow as to stall."""
    times = agent.mean_rt()[off_diagonal(agent.size)]
    if longest_deadline > most_steps * float(times.mean()):
        raise StudyError(
            ("agent",),
            f"its comparisons take {times.mean():.2g} s, so a deadline of {longest_deadline:g} s "
            f"would need over {most_steps:,} of them. Slow it down, or add non_decision time.",
        )
    if not times.max() < 1e5:
        cure = "Lower its thresholds, or raise its noise."
        raise StudyError(("agent",), f"a comparison would take it over a day. {cure}")
