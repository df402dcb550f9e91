"""The design that best tells the algorithm from some rivals, and how often it then does so.

Every design is first tried on a few simulated people. Whole studies of the best are then simulated
from other seeds, so that its power is not flattered by the luck that picked it.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import pandas as pd

from metrochoice.analysis.comparison.model_list import ALL
from metrochoice.analysis.comparison.scoring.verdict import Decision
from metrochoice.analysis.data import Record
from metrochoice.analysis.findings import Rows
from metrochoice.analysis.report.base import Report
from metrochoice.analysis.report.figures import GREY, SERIES, Drawing, panels
from metrochoice.analysis.report.files import results_json
from metrochoice.analysis.report.text import NOTHING, Columns, Part, Prose
from metrochoice.config.errors import InputError, error_in, plural, suggest
from metrochoice.config.menu_rules import MODEL_RULES
from metrochoice.config.ratings import value_blocks
from metrochoice.config.study import Study
from metrochoice.experiment.session_length import session_seconds
from metrochoice.planning.checkpoints import Workers
from metrochoice.planning.rates import draw_rates, flat_rows, rate_text, share_of
from metrochoice.planning.scenarios import DesignSizes, set_numbers
from metrochoice.planning.scoring import (
    Scoring,
    by_looks,
    closest_rival,
    forms_for,
    judge_people,
    score_person,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_DEFAULT = "none"
_SEARCH, _ALGORITHM_TRUE, _RIVAL_TRUE = range(3)  # the purposes, each with seeds of its own
_MOST_FALSE_WINS = 0.05
_ALGORITHM = "algorithm"
_NEAREST_OF_ALL = 2
_COLUMNS = 3


@dataclass(frozen=True)
class Variant:
    """What replaces the study's own in every block but practice. None keeps it.

    `deadlines` and `sizes` are interleaved in each menu block. A block with `respond_by` takes the
    deadlines as those limits. In a `mix`, every kind of menu takes the same. `spread` changes only
    the menus that have one.
    """

    repeats: int | None = None
    decisions: int | None = None
    deadlines: tuple[float, ...] | None = None
    sizes: tuple[int, ...] | None = None
    default: str | None = None
    layout: str | None = None
    spread: float | None = None

    @property
    def name(self) -> str:
        """What it changes, in words."""
        parts = [
            self.repeats and f"{self.repeats} {plural('repeat', self.repeats)}",
            self.decisions and f"{self.decisions} {plural('decision', self.decisions)}",
            self.deadlines and f"{'+'.join(f'{limit:g}' for limit in self.deadlines)} s",
            self.sizes and f"size {'+'.join(map(str, self.sizes))}",
            self.default and f"default {self.default}",
            self.layout,
            self.spread and f"spread {self.spread:g}",
        ]
        return ", ".join(str(part) for part in parts if part) or "as written"

    def _change(self, block: dict[str, Any]) -> None:
        kinds = [block, *(block["mix"] or ())]
        clock = "respond_by" if any(kind["respond_by"] for kind in kinds) else "deadline"
        for kind in kinds:
            if self.deadlines:
                kind[clock] = list(self.deadlines)
            if self.sizes and (kind["draw"] or kind is block):
                kind["draw"] = (kind["draw"] or {}) | {"size": list(self.sizes)}
            if self.spread and kind["draw"] and kind["draw"].get("spread") is not None:
                kind["draw"]["spread"] = self.spread
            if self.default:
                kind["default"] = None if self.default == _NO_DEFAULT else self.default
        block["stop"] = None if block["deadline"] else block["stop"]
        block["menus"] = None if self.sizes else block["menus"]
        block["layout"] = self.layout or block["layout"]

    def of(self, study: Study) -> Study:
        """Return the study in this design. Raises `InputError` if it cannot have it."""
        blocks = study.resolved()["blocks"]
        menus = [block for block in blocks if block["kind"] == "menu" and not block["practice"]]
        if not menus:
            raise error_in(study.path, "models are told apart by menus, and it has none. Add some.")
        if self.layout and not study.agent_spec.screen_aversion:
            cure = "Give it a screen_aversion, or leave out --layouts."
            raise error_in(study.path, f"its agent does the same in every layout. {cure}")
        if self.repeats and not any(block["kind"] == "pairs" for block in blocks):
            raise error_in(study.path, "it has no pairs block for --repeats to change.")
        own = (one for one in study.blocks if one.spec.kind == "menu" and not one.spec.practice)
        if self.spread and all(part.draw.spread is None for one in own for part in one.parts):
            raise error_in(study.path, "no menu's draw has a spread for --spreads to change.")
        for block in menus:
            self._change(block)
        set_numbers(blocks, DesignSizes(self.repeats, self.decisions))
        return study.changed(blocks=blocks)


def usual_variants(study: Study) -> list[Variant]:
    """Return what is tried when nothing is asked for: each kind of default, or a mix as it is."""
    if any(block.mixed and not block.spec.practice for block in study.blocks):
        return [Variant()]
    kinds = [block.spec.kind for block in study.blocks if not block.spec.practice]
    groups = study.spec.groups or [""]
    rated = all(value_blocks(study.spec, study.blocks, group) for group in groups)
    rated_first = rated and "menu" in kinds and "rating" not in kinds[kinds.index("menu") :]
    return [Variant(default=rule) for rule in [_NO_DEFAULT, "random"] + ["worst"] * rated_first]


@dataclass(frozen=True)
class SearchPlan:
    """`people` are simulated in each of the `variants`, and `studies` of the best in each world.

    The algorithm is true in one world, and each of the `nearest` rivals in another.
    """

    rivals: Sequence[str]
    variants: Sequence[Variant]
    participants: Sequence[int]
    target: float
    studies: int
    people: int
    max_minutes: float | None
    seed: int
    nearest: int

    @property
    def models(self) -> tuple[str, ...]:
        """Those that `compare` is to be run with."""
        return *forms_for(self.rivals), *self.rivals

    def works(self, study: Study, purpose: int, studies: int, people: int) -> list[Scoring]:
        """Return the participants of some studies. Each purpose has seeds of its own."""
        text, path = json.dumps(study.resolved()), str(study.path.resolve())
        seeds = np.random.default_rng([self.seed, purpose]).integers(2**40, size=studies).tolist()
        return [Scoring(text, path, self.models, s, k + 1) for s in seeds for k in range(people)]


def rivals_named(names: Sequence[str], nearest: int | None) -> tuple[list[str], int]:
    """Return the rivals to fit, and how many of them to simulate as true."""
    known = [name for name, model in MODEL_RULES.items() if not model.is_algorithm]
    for name in names or [""]:
        if name not in (*known, ALL):
            cure = suggest(name, [*known, ALL])
            raise InputError(f"--versus: there is no rival '{name}'. {cure}")
    alone = [name for name in known if not by_looks([name])]
    if (looking := set(names) - {*alone, ALL}) and looking != set(names):
        fault = f"{min(looking)} is given each trial's looks, and others of these are not"
        raise InputError(f"--versus: {fault}. They are never ranked together, so name one kind.")
    rivals, usual = (alone, _NEAREST_OF_ALL) if ALL in names else (list(names), len(names))
    return rivals, min(usual if nearest is None else nearest, len(rivals))


def search_designs(study: Study, search: SearchPlan, workers: Workers) -> "DesignSearch":
    """Try every design, and then find how often the best names the true model."""
    if min(search.participants) < 2:
        raise InputError("--participants: models are compared over people, so give at least 2.")
    covered = any(getattr(one.spec, "reveal", 0) and not one.spec.practice for one in study.blocks)
    if by_looks(search.rivals) and not (covered or study.spec.devices.eye_tracker):
        cure = "Add an eye_tracker under devices, or reveal: true to a menu block."
        raise error_in(study.path, f"{search.rivals[0]} needs looks, and it records none. {cure}")
    explored = _explore(following(study, _ALGORITHM, {}), search, workers)
    best, chosen = explored[0]
    by_nearness = sorted(search.rivals, key=lambda name: chosen["against"][name]["separation"])
    true_rivals = [name for name in search.rivals if name in by_nearness[: search.nearest]]
    groups, parameters = _confirm(best, true_rivals, search, workers)
    record = {
        "simulated": True,
        "study": study.name,
        "settings": {key: value for key, value in vars(search).items() if key != "variants"},
        "designs": [record for _, record in explored],
        "best": chosen["name"],
        "rival_parameters": parameters,
        "groups": groups,
        "recommended": next((row["participants"] for row in groups if row["enough"]), None),
    }
    return DesignSearch(json.loads(json.dumps(record)), simulated=True)  # tuples become lists


def following(study: Study, rule: str, parameters: Record) -> Study:
    """Return the study with an agent that follows a rule in all its menus."""
    keys = {"menu_rule": rule, "menu_share": 1, "menu_parameters": parameters}
    return study.changed(agent=study.agent_spec.model_dump(mode="json") | keys)


def _separation(people: Sequence[Record], rival: str) -> Record:
    """Return the better form's lead in held-out log score, and that over its SD between people.

    As in a ranking, a rival gets back what it loses by having more to estimate. Otherwise the
    algorithm would seem to lead even where that rival is true.
    """
    forms = forms_for([rival])
    scores = [one["scores"] for one in people if {*forms, rival} <= one["scores"].keys()]
    form = max(forms, key=lambda name: sum(one[name]["held_out"] for one in scores))
    leads = np.array([one[form]["held_out"] - one[rival]["held_out"] for one in scores])
    if len(leads) < 2 or not np.ptp(leads):
        return {"lead": None, "separation": 0.0, "se": None}
    halfway = (leads + [one[form]["fitted"] - one[rival]["fitted"] for one in scores]) / 2
    leads = min(leads, halfway, key=np.mean)
    ratio, count = float(leads.mean() / leads.std(ddof=1)), len(leads)
    return {
        "lead": float(leads.mean()),
        "separation": ratio,
        "se": math.sqrt((1 + ratio**2 / 2) / count),
    }


def _explore(study: Study, search: SearchPlan, workers: Workers) -> list[tuple[Study, Record]]:
    """Return each design that is short enough with its findings, the best for its length first."""
    designs = {variant: variant.of(study) for variant in search.variants}
    minutes = {variant: session_seconds(design) / 60 for variant, design in designs.items()}
    allowed = [one for one in designs if minutes[one] <= (search.max_minutes or math.inf)]
    if not allowed:
        shortest = f"the shortest design takes {min(minutes.values()):.0f} minutes"
        raise error_in(study.path, f"{shortest}. Raise --max-minutes, or lower --decisions.")
    works = [w for one in allowed for w in search.works(designs[one], _SEARCH, 1, search.people)]
    scores = workers.run_all(score_person, works, study)
    found = []
    for k, variant in enumerate(allowed):
        people = scores[k * search.people : (k + 1) * search.people]
        against = {rival: _separation(people, rival) for rival in search.rivals}
        nearest = min(against, key=lambda rival: against[rival]["separation"])
        least = against[nearest]["separation"]
        record = {"name": variant.name, **asdict(variant), "minutes": minutes[variant]}
        record["nearest"] = nearest
        merit = least * abs(least) / minutes[variant]
        found.append((merit, designs[variant], record | {"against": against}))
    return [entry[1:] for entry in sorted(found, key=lambda entry: -entry[0])]


def _verdicts(studies: Sequence[Sequence[Record]], size: int, search: SearchPlan) -> Record:
    """Return the share of studies with each verdict, given their first `size` people."""
    found = [judge_people(people[:size], search.models).verdict for people in studies]
    return {name: share_of([one == name for one in found]) for name in get_args(Decision)}


def _confirm(
    design: Study, rivals: Sequence[str], search: SearchPlan, workers: Workers
) -> tuple[list[Record], Record]:
    """Return the rates for each number of participants, and the true rivals' parameters."""
    largest, parameters = max(search.participants), {}
    worlds = {_ALGORITHM: design}
    for rival in rivals:
        parameters[rival] = closest_rival(design, rival, search.seed)
        worlds[rival] = following(design, rival, parameters[rival])
    works = [
        work
        for name, world in worlds.items()
        for work in search.works(
            world, _ALGORITHM_TRUE if name == _ALGORITHM else _RIVAL_TRUE, search.studies, largest
        )
    ]
    scores = iter(workers.run_all(score_person, works, design))
    studies = {
        name: [[next(scores) for _ in range(largest)] for _ in range(search.studies)]
        for name in worlds
    }
    rows = []
    for size in sorted(set(search.participants)):
        verdicts = {name: _verdicts(own, size, search) for name, own in studies.items()}
        wins = {name: own["supported"] for name, own in verdicts.items()}
        power = wins.pop(_ALGORITHM)
        honest = all(one["rate"] <= _MOST_FALSE_WINS for one in wins.values())
        enough = honest and power["low"] >= search.target
        row = {"participants": size, "power": power, "false_wins": wins, "enough": enough}
        rows.append(row | {"verdicts": verdicts})
    return rows, parameters


class DesignSearch(Report):
    """What `power` returns with `versus`.

    Its tables and figures are `versus_designs`, with each design's separation from each rival, and
    `versus_power`, with how often it gets each verdict in the best design.
    """

    _command = "power-versus"

    def summary(self) -> pd.DataFrame:
        """Return a row for each group size, in the best design.

        `power_rate` is how often the algorithm is `supported` when it is true, and each
        `false_wins` how often it is when that rival is true. The smallest group that is `enough`
        is `recommended`. The table `versus_power` has the rates of the other verdicts too.
        """
        table = pd.DataFrame(flat_rows(self._record["groups"]))
        table.insert(1, "design", self._record["best"])
        table = table.drop(
            columns=[
                name for name in table if name.endswith("_low") or name.startswith("verdicts_")
            ]
        )
        return table.assign(recommended=table["participants"] == self._record["recommended"])

    def _outline(self) -> Iterator[Part]:
        settings = self._record["settings"]
        yield Prose(
            f"Each design, on {settings['people']} SIMULATED people who follow the algorithm. The "
            "separation from a rival is the algorithm's mean lead in held-out score, over its "
            "standard deviation between people, ± one standard error. The best for its length "
            "comes first."
        )
        designs, groups = self._record["designs"], self._record["groups"]
        nearest_first = sorted(designs[0]["against"].items(), key=lambda one: one[1]["separation"])
        shown = [name for name, _ in nearest_first[:_COLUMNS]]
        yield Columns(
            ("Design", "Minutes", "Nearest", *shown),
            [
                (
                    *(one["name"], f"{one['minutes']:.0f}", one["nearest"]),
                    *(_with_error(one["against"][name]) for name in shown),
                )
                for one in designs
            ],
        )
        if len(nearest_first) > len(shown):
            yield "The other rivals are in the table versus_designs."
        yield ""
        yield Prose(
            f"The design '{self._record['best']}', in {settings['studies']} new SIMULATED studies "
            "for each true model: how often `compare` gives each verdict on the algorithm, ± one "
            "standard error."
        )
        if by_looks(settings["rivals"]):
            yield Prose(
                "These rivals are ranked given each trial's looks, where `compare` gives no "
                "verdict. Supported here means that metropolis_gaze wins alone and fits, and "
                "rejected that it is not among the tied. The agent's looks are free of error."
            )
        yield Columns(
            ("True model", "People", *(name.capitalize() for name in get_args(Decision))),
            [
                (world, row["participants"], *map(rate_text, row["verdicts"][world].values()))
                for world in groups[0]["verdicts"]
                for row in groups
            ],
        )
        yield ""
        if people := self._record["recommended"]:
            yield Prose(
                f"Recommended: {people} people in that design. This holds for people like the "
                "study's agent, and against these rivals."
            )
        else:
            yield Prose(
                f"No number of people here surely reaches a power of {settings['target']:g} with "
                "at most 5% false wins. Try other designs, more people, or more --studies."
            )
        if untried := len(settings["rivals"]) - settings["nearest"]:
            yield Prose(
                f"False wins are not known for {untried} {plural('rival', untried)} that "
                f"{'was' if untried == 1 else 'were'} fitted but never true. --nearest adds more."
            )

    def _rows(self) -> Rows:
        for name, key in (("versus_designs", "designs"), ("versus_power", "groups")):
            yield from ((name, row) for row in flat_rows(self._record[key]))

    def _drawings(self) -> Mapping[str, Drawing]:
        return {"versus_designs": self._draw_designs, "versus_power": self._draw_power}

    def _draw_designs(self) -> "Figure":
        designs, rivals = self._record["designs"], self._record["settings"]["rivals"]
        figure, (axes,) = panels(1, 1, 1.5 + len(designs) * (0.15 + 0.1 * len(rivals)))
        for k, rival in enumerate(rivals):
            colour, mark = SERIES[k % len(SERIES)]
            found = [design["against"][rival] for design in designs]
            ratio, error = ([one[key] or 0 for one in found] for key in ("separation", "se"))
            places = np.arange(len(designs)) + 0.6 * ((k + 0.5) / len(rivals) - 0.5)
            style: Record = {
                "color": colour,
                "ms": 4,
                "mfc": colour if k < len(SERIES) else "white",
            }
            axes.errorbar(ratio, places, xerr=error, fmt=mark, label=rival, **style)
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.set_yticks(range(len(designs)), [design["name"] for design in designs])
        axes.set(xlabel="Separation (± 1 standard error)", ylim=(len(designs) - 0.5, -0.5))
        figure.legend(loc="outside lower center", ncols=4)
        return figure

    def _draw_power(self) -> "Figure":
        settings, groups = self._record["settings"], self._record["groups"]
        lines = {"If it is true": {row["participants"]: row["power"] for row in groups}}
        for rival in groups[0]["false_wins"]:
            lines[f"If {rival} is"] = {r["participants"]: r["false_wins"][rival] for r in groups}
        figure, (axes,) = panels(1, 1, 3.5)
        axes.axhline(settings["target"], color=GREY, linestyle=":", label="Target")
        draw_rates(axes, lines)
        axes.set_title(f"The algorithm is supported: {self._record['best']}")
        axes.set_ylabel("Share of studies (± 1 standard error)")
        figure.legend(loc="outside lower center", ncols=4)
        return figure

    def _files(self) -> dict[str, str]:
        figures = {f"{name}.svg": svg for name, svg in self.figures.as_svg().items()}
        return {**self._csv_files(), "versus.json": results_json(self._record), **figures}


def _with_error(found: Record) -> str:
    error = NOTHING if found["se"] is None else f"{found['se']:.2f}"
    return f"{found['separation']:z.2f} ±{error}"
