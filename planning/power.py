"""Power and precision over a grid of designs, and the cheapest design that is enough."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from metrochoice.analysis.data import Record
from metrochoice.analysis.estimates.folds import LEAST_ANSWERS
from metrochoice.analysis.statistics.monte_carlo import ALPHA
from metrochoice.config.errors import error_in, suggest
from metrochoice.config.study import Study
from metrochoice.experiment.length import session_seconds
from metrochoice.planning import scenarios
from metrochoice.planning.checkpoints import agents_read, run_all
from metrochoice.planning.replicate import Replicate, run_replicate
from metrochoice.planning.scenarios import COMPANIONS, NULL, DesignSizes, Effects

_ONE_SIDED = 1.645


@dataclass(frozen=True)
class PowerPlan:
    """What to try. Empty `tests` means all that the study allows."""

    participants: Sequence[int]
    layouts: Sequence[DesignSizes]
    tests: Sequence[str] = ()
    effects: Effects = field(default_factory=Effects)
    target: float = 0.8
    studies: int = 100
    resamples: int = 99
    seed: int = 0


def _rate(p_values: Sequence[float | None]) -> Record:
    return share_of([p is not None and p <= ALPHA for p in p_values])


def share_of(events: Sequence[bool]) -> Record:
    """Return a share, its standard error, and Wilson's one-sided 95% lower limit."""
    count, z = len(events), _ONE_SIDED
    rate = sum(events) / count
    spread = z * math.sqrt(rate * (1 - rate) / count + (z / (2 * count)) ** 2)
    low = (rate + z**2 / (2 * count) - spread) / (1 + z**2 / count)
    padded = (rate * count + 1) / (count + 2)  # so that a rate of 0 or 1 is not called certain
    return {"rate": rate, "se": math.sqrt(padded * (1 - padded) / count), "low": max(low, 0)}


def _tests_for(study: Study, plan: PowerPlan) -> list[str]:
    possible = scenarios.possible_tests(study)
    for test in plan.tests:
        if test not in possible:
            raise error_in(
                study.path, f"its blocks cannot test '{test}'. {suggest(test, possible)}"
            )
    if not possible:
        raise error_in(study.path, "it has no comparisons to analyse. Add a pairs block.")
    return [test for test in possible if test in (plan.tests or possible)]


def study_power(
    study: Study,
    plan: PowerPlan,
    out: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Record:
    """Simulate `plan.studies` whole studies for each layout and scenario.

    A smaller study is the first participants of a larger one. Work done is kept in `out`.
    """
    tests, sizes = _tests_for(study, plan), tuple(sorted(set(plan.participants)))
    variants = {layout: scenarios.with_layout(study, layout) for layout in plan.layouts}
    works, places = [], []
    for layout, variant in variants.items():
        for scenario in (NULL, *tests):
            changed = scenarios.in_scenario(variant, scenario, plan.effects)
            changed.agent()
            text, run = (
                json.dumps(changed.resolved()),
                tuple(tests) if scenario == NULL else (scenario,),
            )
            stream = np.random.default_rng([plan.seed, [NULL, *scenarios.TESTS].index(scenario)])
            for seed in stream.integers(2**40, size=plan.studies).tolist():
                works.append(
                    Replicate(text, str(study.path.resolve()), run, sizes, plan.resamples, seed)
                )
                places.append((layout, scenario))
    results: dict[tuple[DesignSizes, str], list[Record]] = {}
    finished = run_all(
        run_replicate,
        works,
        out,
        agents_read(study),
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
    )
    for place, result in zip(places, finished, strict=True):
        results.setdefault(place, []).append(result)

    designs: list[Record] = []
    for layout, variant in variants.items():
        minutes, null = session_seconds(variant) / 60, results[layout, NULL]
        widths = [result["half_width"] for result in null]
        for k, size in enumerate(sizes):
            power = {
                test: _rate([r["p"][test][k] for r in results[layout, test]]) for test in tests
            }
            designs.append(
                {
                    "participants": size,
                    **asdict(layout),
                    "minutes": minutes,
                    "hours": size * minutes / 60,
                }
                | {
                    "power": power,
                    "false_alarms": {t: _rate([r["p"][t][k] for r in null]) for t in tests},
                }
                | {
                    "other_tests": {
                        name: {
                            "power": _rate([r["p"][name][k] for r in results[layout, test]]),
                            "false_alarms": _rate([r["p"][name][k] for r in null]),
                        }
                        for test, name in COMPANIONS.items()
                        if test in tests
                    }
                }
                | {"rho_half_width": float(np.mean(widths))}
                | {"rho_half_width_se": float(np.std(widths, ddof=1) / math.sqrt(len(widths)))}
                | {"enough": all(rate["low"] >= plan.target for rate in power.values())}
            )
    designs.sort(key=lambda design: design["hours"])
    return {
        "simulated": True,
        "study": study.name,
        "settings": {key: getattr(plan, key) for key in ("target", "studies", "resamples", "seed")},
        "scenarios": {name: scenarios.agent_keys(name, plan.effects) for name in (NULL, *tests)},
        "designs": designs,
        "recommended": next((design for design in designs if design["enough"]), None),
        "notes": _notes(study, plan, finished),
    }


def _notes(study: Study, plan: PowerPlan, finished: Sequence[Record]) -> list[str]:
    notes = []
    if any(None in result["p"].get("departure", ()) for result in finished):
        notes.append(
            f"A group test of menus needs at least {LEAST_ANSWERS} answers to each ordered pair. "
            "Where a study gave no p-value, it counts as finding nothing."
        )
    if study.spec.timing.response_window:
        notes.append(
            "A timeout keeps the incumbent, which is a real status-quo bias. With a response "
            "window, the false alarms include such true findings."
        )
    if _rate([0.0] * plan.studies)["low"] < plan.target:
        notes.append(
            f"{plan.studies} studies are too few to show the target reached. Raise --studies."
        )
    return notes
