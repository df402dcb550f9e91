"""The design that best tells the algorithm from some rivals, and how often it then does so.

Every design is first tried on a few simulated people. Whole studies of the best are then simulated
from other seeds, so that its power is not flattered by the luck that picked it.
"""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from metrochoice.analysis.comparison.findings import ALGORITHM
from metrochoice.analysis.data import Record
from metrochoice.config.errors import InputError, error_in, plural, suggest
from metrochoice.config.ratings import value_blocks
from metrochoice.config.study import Study
from metrochoice.experiment.length import session_seconds
from metrochoice.model.choice import MODELS
from metrochoice.planning.checkpoints import agents_read, run_all
from metrochoice.planning.power import share_of
from metrochoice.planning.scenarios import DesignSizes, set_numbers
from metrochoice.planning.scoring import Scoring, closest_rival, rank_people, score_person

# The designs that a search tries: a study with other numbers in its menus and pairs.

NO_DEFAULT = "none"


@dataclass(frozen=True)
class Variant:
    """What replaces the study's own in every block but practice. None keeps it.

    `deadlines` and `sizes` are interleaved in each menu block. A block with `respond_by` takes the
    deadlines as those limits.
    """

    repeats: int | None = None
    decisions: int | None = None
    deadlines: tuple[float, ...] | None = None
    sizes: tuple[int, ...] | None = None
    default: str | None = None
    layout: str | None = None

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
        ]
        return ", ".join(str(part) for part in parts if part) or "as written"

    def _change(self, block: dict[str, Any]) -> None:
        if self.deadlines:
            block |= {"respond_by" if block["respond_by"] else "deadline": list(self.deadlines)}
            block["stop"] = None if block["deadline"] else block["stop"]
        if self.sizes:
            block |= {"draw": (block["draw"] or {}) | {"size": list(self.sizes)}, "menus": None}
        if self.default:
            block["default"] = None if self.default == NO_DEFAULT else self.default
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
        for block in menus:
            self._change(block)
        set_numbers(blocks, DesignSizes(self.repeats, self.decisions))
        return study.changed(blocks=blocks)


def usual_variants(study: Study) -> list[Variant]:
    """Return what is tried when nothing is asked for: each kind of default."""
    kinds = [block.spec.kind for block in study.blocks if not block.spec.practice]
    groups = study.spec.groups or [""]
    rated = all(value_blocks(study.spec, study.blocks, group) for group in groups)
    rated_first = rated and "menu" in kinds and "rating" not in kinds[kinds.index("menu") :]
    return [Variant(default=rule) for rule in [NO_DEFAULT, "random"] + ["worst"] * rated_first]


Runner = Callable[[Sequence[Scoring]], list[Record]]
_SEARCH, _ALGORITHM_TRUE, _RIVAL_TRUE = range(3)
_MOST_FALSE_WINS = 0.05


@dataclass(frozen=True)
class DesignSearch:
    """`people` are simulated in each of the `variants`, and `studies` of the best in each world."""

    rivals: Sequence[str]
    variants: Sequence[Variant]
    participants: Sequence[int]
    target: float = 0.8
    studies: int = 100
    people: int = 24
    max_minutes: float | None = None
    seed: int = 0

    @property
    def models(self) -> tuple[str, ...]:
        """Those that `compare` is to be run with."""
        return ALGORITHM, *self.rivals

    def works(self, study: Study, purpose: int, studies: int, people: int) -> list[Scoring]:
        """Return the participants of some studies. Each purpose has seeds of its own."""
        text, path = json.dumps(study.resolved()), str(study.path.resolve())
        seeds = np.random.default_rng([self.seed, purpose]).integers(2**40, size=studies).tolist()
        return [Scoring(text, path, self.models, s, k + 1) for s in seeds for k in range(people)]


def following(study: Study, rule: str, parameters: Record) -> Study:
    """Return the study with an agent that follows a rule in all its menus."""
    keys = {"menu_rule": rule, "menu_share": 1, "menu_parameters": parameters}
    return study.changed(agent=study.agent_spec.model_dump(mode="json") | keys)


def _separation(people: Sequence[Record], rival: str) -> Record:
    """Return the algorithm's lead in held-out log score, and that over its SD between people."""
    leads = np.array(
        [
            one[ALGORITHM]["held_out"] - one[rival]["held_out"]
            for one in people
            if {ALGORITHM, rival} <= one.keys()
        ]
    )
    if len(leads) < 2 or not np.ptp(leads):
        return {"lead": None, "separation": 0.0, "se": None}
    ratio, count = float(leads.mean() / leads.std(ddof=1)), len(leads)
    return {
        "lead": float(leads.mean()),
        "separation": ratio,
        "se": math.sqrt((1 + ratio**2 / 2) / count),
    }


def _explore(study: Study, search: DesignSearch, run: Runner) -> list[tuple[Study, Record]]:
    """Return each design that is short enough with its findings, the best for its length first."""
    designs = {variant: variant.of(study) for variant in search.variants}
    minutes = {variant: session_seconds(design) / 60 for variant, design in designs.items()}
    allowed = [one for one in designs if minutes[one] <= (search.max_minutes or math.inf)]
    if not allowed:
        shortest = f"the shortest design takes {min(minutes.values()):.0f} minutes"
        raise error_in(study.path, f"{shortest}. Raise --max-minutes, or lower --decisions.")
    scores = run(
        [w for one in allowed for w in search.works(designs[one], _SEARCH, 1, search.people)]
    )
    found = []
    for k, variant in enumerate(allowed):
        people = scores[k * search.people : (k + 1) * search.people]
        against = {rival: _separation(people, rival) for rival in search.rivals}
        least = min(one["separation"] for one in against.values())
        record = {"name": variant.name, **asdict(variant), "minutes": minutes[variant]}
        merit = least * abs(least) / minutes[variant]
        found.append((merit, designs[variant], record | {"against": against}))
    return [entry[1:] for entry in sorted(found, key=lambda entry: -entry[0])]


def _winner(people: Sequence[Record], models: Sequence[str]) -> str | None:
    ranking = rank_people(people, models)
    return ranking.winner if ranking.participants > 1 else None


def _confirm(design: Study, search: DesignSearch, run: Runner) -> tuple[list[Record], Record]:
    """Return the rates for each number of participants, and the rivals' parameters."""
    largest, parameters = max(search.participants), {}
    worlds = {ALGORITHM: design}
    for rival in search.rivals:
        parameters[rival] = closest_rival(design, rival, search.seed)
        worlds[rival] = following(design, rival, parameters[rival])
    works = [
        work
        for name, world in worlds.items()
        for work in search.works(
            world, _ALGORITHM_TRUE if name == ALGORITHM else _RIVAL_TRUE, search.studies, largest
        )
    ]
    scores = iter(run(works))
    studies = {
        name: [[next(scores) for _ in range(largest)] for _ in range(search.studies)]
        for name in worlds
    }
    rows = []
    for size in sorted(set(search.participants)):
        winners = {
            name: [_winner(own[:size], search.models) for own in each]
            for name, each in studies.items()
        }
        wins = {name: share_of([one == ALGORITHM for one in own]) for name, own in winners.items()}
        power = wins.pop(ALGORITHM)
        honest = all(one["rate"] <= _MOST_FALSE_WINS for one in wins.values())
        enough = honest and power["low"] >= search.target
        rows.append({"participants": size, "power": power, "false_wins": wins, "enough": enough})
    return rows, parameters


def search_designs(
    study: Study,
    search: DesignSearch,
    out: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Record:
    """Return the findings in the form of `versus.json`. Work done is kept in `out`."""
    known = [name for name in MODELS if name != ALGORITHM]
    for rival in search.rivals or [""]:
        if rival not in known:
            raise InputError(f"--versus: there is no rival '{rival}'. {suggest(rival, known)}")
    if min(search.participants) < 2:
        raise InputError("--participants: models are compared over people, so give at least 2.")

    def run(works: Sequence[Scoring]) -> list[Record]:
        context = agents_read(study)
        return run_all(
            score_person, works, out, context, jobs=jobs, scheduler=scheduler, progress=progress
        )

    explored = _explore(following(study, "algorithm", {}), search, run)
    best, chosen = explored[0]
    groups, parameters = _confirm(best, search, run)
    return {
        "simulated": True,
        "study": study.name,
        "settings": {key: value for key, value in vars(search).items() if key != "variants"},
        "designs": [record for _, record in explored],
        "best": chosen["name"],
        "rival_parameters": parameters,
        "groups": groups,
        "recommended": next((row["participants"] for row in groups if row["enough"]), None),
    }
