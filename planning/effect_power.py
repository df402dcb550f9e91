"""The power of `analyse`'s tests over a grid of designs, and the cheapest design that is enough."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from metrochoice.analysis.data import Record
from metrochoice.analysis.estimates.folds import LEAST_ANSWERS
from metrochoice.analysis.findings import Rows
from metrochoice.analysis.report.base import Report
from metrochoice.analysis.report.figures import GREY, Drawing, panels
from metrochoice.analysis.report.files import results_json
from metrochoice.analysis.report.text import Columns, Part, Prose
from metrochoice.analysis.statistics.monte_carlo import ALPHA
from metrochoice.config.errors import error_in, plural, suggest
from metrochoice.config.study import Study
from metrochoice.experiment.session_length import session_seconds
from metrochoice.planning import scenarios
from metrochoice.planning.checkpoints import Workers
from metrochoice.planning.rates import draw_rates, flat_rows, rate_text, share_of
from metrochoice.planning.replicate import Replicate, run_replicate
from metrochoice.planning.scenarios import COMPANIONS, NULL, TESTS, DesignSizes, Effects

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class PowerPlan:
    """What to try. Empty `tests` means all that the study allows."""

    participants: Sequence[int]
    designs: Sequence[DesignSizes]
    tests: Sequence[str]
    effects: Effects
    target: float
    studies: int
    resamples: int
    seed: int


def study_power(study: Study, plan: PowerPlan, workers: Workers) -> "PowerAnalysis":
    """Simulate `plan.studies` whole studies for each design and scenario.

    A smaller study is the first participants of a larger one.
    """
    tests, groups = _tests_for(study, plan), tuple(sorted(set(plan.participants)))
    variants = {design: scenarios.with_sizes(study, design) for design in plan.designs}
    works, places = [], []
    for design, variant in variants.items():
        for scenario in (NULL, *tests):
            changed = scenarios.in_scenario(variant, scenario, plan.effects)
            changed.agent()
            text, path = json.dumps(changed.resolved()), str(study.path.resolve())
            run = tuple(tests) if scenario == NULL else (scenario,)
            stream = np.random.default_rng([plan.seed, [NULL, *TESTS].index(scenario)])
            for seed in stream.integers(2**40, size=plan.studies).tolist():
                works.append(Replicate(text, path, run, groups, plan.resamples, seed))
                places.append((design, scenario))
    finished = workers.run_all(run_replicate, works, study)
    results = {design: defaultdict[str, list[Record]](list) for design in variants}
    for (design, scenario), result in zip(places, finished, strict=True):
        results[design][scenario].append(result)

    rows: list[Record] = []
    for design, variant in variants.items():
        minutes = session_seconds(variant) / 60
        for k, size in enumerate(groups):
            cost = {"minutes": minutes, "hours": size * minutes / 60}
            found = _findings(results[design], tests, k, plan.target)
            rows.append({"participants": size, **asdict(design), **cost, **found})
    rows.sort(key=lambda row: row["hours"])
    record = {
        "simulated": True,
        "study": study.name,
        "settings": {key: getattr(plan, key) for key in ("target", "studies", "resamples", "seed")},
        "scenarios": {name: scenarios.agent_keys(name, plan.effects) for name in (NULL, *tests)},
        "designs": rows,
        "recommended": next((row for row in rows if row["enough"]), None),
        "notes": _notes(study, plan, finished),
    }
    return PowerAnalysis(record, simulated=True)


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


def _findings(
    results: Mapping[str, Sequence[Record]], tests: Sequence[str], group: int, target: float
) -> Record:
    """Return a design's rates at the group size numbered `group`, from each scenario's studies."""

    def rate(scenario: str, test: str) -> Record:
        p_values = (result["p"][test][group] for result in results[scenario])
        return share_of([p is not None and p <= ALPHA for p in p_values])

    power = {test: rate(test, test) for test in tests}
    widths = [result["half_width"] for result in results[NULL]]
    return {
        "power": power,
        "false_alarms": {test: rate(NULL, test) for test in tests},
        "other_tests": {
            name: {"power": rate(test, name), "false_alarms": rate(NULL, name)}
            for test, name in COMPANIONS.items()
            if test in tests
        },
        "rho_half_width": float(np.mean(widths)),
        "rho_half_width_se": float(np.std(widths, ddof=1) / math.sqrt(len(widths))),
        "enough": all(one["low"] >= target for one in power.values()),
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
    if share_of([True] * plan.studies)["low"] < plan.target:
        notes.append(
            f"{plan.studies} studies are too few to show the target reached. Raise --studies."
        )
    return notes


class PowerAnalysis(Report):
    """What `power` returns without `versus`. Its table and its figure are both called `power`."""

    _command = "power"

    def summary(self) -> pd.DataFrame:
        """Return a row for each design and group size, the cheapest first.

        `minutes` is one session's length, and `hours` that of all. Each test has a power with its
        standard error, and a rate of false alarms. `enough` says whether every power surely reaches
        the target, and the first such row is `recommended`.
        """
        designs, columns = self._record["designs"], ["participants", "repeats", "decisions"]
        columns += ["deadline", "minutes", "hours"]
        for test in self._tests:
            columns += [f"power_{test}_rate", f"power_{test}_se", f"false_alarms_{test}_rate"]
        table = pd.DataFrame(flat_rows(designs))[["simulated", *columns, "enough"]]
        return table.assign(recommended=[one == self._record["recommended"] for one in designs])

    @property
    def _tests(self) -> list[str]:
        return list(self._record["designs"][0]["power"])

    def _outline(self) -> Iterator[Part]:
        settings, designs, tests = self._record["settings"], self._record["designs"], self._tests
        yield Prose(
            f"Power from {settings['studies']} SIMULATED studies each, ± one standard error. False "
            "alarms are in the same order. ρ ± is the mean half-width of one person's 95% "
            "intervals."
        )
        named = map(str.capitalize, tests)
        yield Columns(
            ("People", "Design", "Minutes", "Hours", *named, "False alarms", "ρ ±"),
            [
                (
                    design["participants"],
                    _name_of(design),
                    f"{design['minutes']:.0f}",
                    f"{design['hours']:.1f}",
                    *(rate_text(design["power"][test]) for test in tests),
                    "  ".join(rate_text(design["false_alarms"][test]) for test in tests),
                    f"{design['rho_half_width']:.2f}",
                )
                for design in designs
            ],
        )
        others = list(designs[0]["other_tests"])
        yield ""
        yield "The power of the second test of each effect, which the recommendation does not use:"
        yield Columns(
            ("People", "Design", *(name.replace("_", " ").capitalize() for name in others)),
            [
                (
                    design["participants"],
                    _name_of(design),
                    *(rate_text(design["other_tests"][name]["power"]) for name in others),
                )
                for design in designs
            ],
        )
        worlds = self._record["scenarios"]
        effects = (
            f"{key} {value}"
            for test in tests
            for key, value in worlds[test].items()
            if worlds[NULL].get(key) != value
        )
        yield ""
        yield f"The effects to detect: {', '.join(effects)}."
        if best := self._record["recommended"]:
            yield Prose(
                f"Recommended: {best['participants']} participants, {_name_of(best)}. It takes the "
                f"fewest hours of those with a power over {settings['target']} with 95% confidence."
            )
        else:
            yield Prose(
                f"No design here surely reaches a power of {settings['target']}. "
                "Try larger ones, or more --studies."
            )
        yield from (f"Note: {note}" for note in self._record["notes"])

    def _rows(self) -> Rows:
        return (("power", row) for row in flat_rows(self._record["designs"]))

    def _drawings(self) -> Mapping[str, Drawing]:
        return {"power": self._draw_power}

    def _draw_power(self) -> "Figure":
        chosen, lines = self._record["recommended"], defaultdict[str, list[Record]](list)
        for design in self._record["designs"]:
            lines[_name_of(design)].append(design)
        figure, all_axes = panels(1, len(self._tests), 3.5 + 0.2 * (len(lines) // 3), sharey=True)
        for axes, test in zip(all_axes, self._tests, strict=True):
            target = self._record["settings"]["target"]
            axes.axhline(target, color=GREY, linestyle=":", label="Target")
            rates = {
                name: {design["participants"]: design["power"][test] for design in designs}
                for name, designs in lines.items()
            }
            draw_rates(axes, rates)
            if chosen:
                point = chosen["participants"], chosen["power"][test]["rate"]
                axes.plot(*point, "o", ms=13, mfc="none", color="black", label="Recommended")
            axes.set_title(TESTS[test].capitalize())
        all_axes[0].set_ylabel("Power (± 1 standard error)")
        figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
        return figure

    def _files(self) -> dict[str, str]:
        return {
            **self._csv_files(),
            "power.json": results_json(self._record),
            "power.svg": self.figures.as_svg()["power"],
        }


def _name_of(design: Record) -> str:
    """Return what a design changes in the study."""
    counts = {"repeat": design["repeats"], "decision": design["decisions"]}
    parts = [f"{count} {plural(noun, count)}" for noun, count in counts.items() if count]
    if design["deadline"]:
        parts.append(f"{design['deadline']:g} s")
    return ", ".join(parts) or "as written"
