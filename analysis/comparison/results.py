"""The comparison of models as a whole, and its results."""

import copy
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metrochoice.analysis.comparison.findings import Contest
from metrochoice.analysis.comparison.fitting.preparation import (
    FREE,
    RATINGS,
    gather_trials,
    has_ratings,
)
from metrochoice.analysis.comparison.fitting.side_information import SideInformation, read_items
from metrochoice.analysis.comparison.looks.counts import read_looks
from metrochoice.analysis.comparison.looks.evidence import weigh_looks
from metrochoice.analysis.comparison.looks.logged import Layouts, logged_looks
from metrochoice.analysis.comparison.looks.metropolis_looks import first_looks
from metrochoice.analysis.comparison.looks.places import read_places
from metrochoice.analysis.comparison.model_list import Names, as_list, contestants, to_pool
from metrochoice.analysis.comparison.running import ComparisonPlan, run_contest
from metrochoice.analysis.data import Ledger, Record
from metrochoice.analysis.findings import to_json
from metrochoice.analysis.reading.exclusions import Exclusions, apply_exclusions
from metrochoice.analysis.reading.loading import PathName, Where, load
from metrochoice.config.errors import InputError
from metrochoice.model.choice_model import ChoiceModel

if TYPE_CHECKING:
    import pandas as pd

COMPARISON_FORMAT = 1
LOGGED = "log"


class ModelComparison:
    """What `compare` returns."""

    def __init__(self, contest: Contest, ledger: Ledger, settings: Record) -> None:
        self._contest, self._ledger = contest, ledger
        self._record = {
            "format": COMPARISON_FORMAT,
            "version": metadata.version("metrochoice"),
            "settings": settings,
            "data": to_json(ledger.record()),
            **to_json(contest),
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the results in the form of `comparison.json`."""
        return copy.deepcopy(self._record)

    @cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The results as DataFrames, by the names of the CSV files."""
        import pandas as pd

        from metrochoice.analysis.comparison.report.tables import contest_tables

        return {name: pd.DataFrame(rows) for name, rows in contest_tables(self._contest).items()}

    def write(self, folder: PathName) -> Path:
        """Write the JSON, tables, figures and report into `folder`, and return the report."""
        from metrochoice.analysis.comparison.report.page import write_contest

        return write_contest(Path(folder), self._contest, self._ledger, self._record)


def compare(
    paths: PathName | Iterable[PathName],
    *,
    models: str | ChoiceModel | Iterable[str | ChoiceModel] | None = None,
    values: Names | None = None,
    items: PathName | None = None,
    pull: Names | None = None,
    places: PathName | None = None,
    distance: Names | None = None,
    looks: PathName | None = None,
    population: Names | None = None,
    times: bool = True,
    folds: int = 5,
    seed: int = 0,
    columns: Mapping[str, str] | None = None,
    keys: Mapping[str, str] | None = None,
    encoding: str | None = None,
    where: Where | None = None,
    split: str | None = None,
    pool: bool = False,
    min_rt: float | None = None,
    max_failed_checks: int | None = None,
    complete_only: bool = False,
    mix_simulated: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> ModelComparison:
    """Fit the algorithm and its rivals, and score them on held-out trials. Raises `InputError`.

    The arguments are those of `metrochoice compare`; `models` may also hold your own. Results do
    not depend on `jobs` or `scheduler`.
    """
    if folds < 2:
        raise InputError("Use at least 2 folds: one to fit, and one to score.")
    if seed < 0:
        raise InputError("Use a seed of 0 or more.")
    from_logs = str(places) == LOGGED
    if looks and (from_logs or not places):
        raise InputError("--looks needs --places: a table of each place's x and y.")
    if places and distance:
        raise InputError("--places and --distance both give the distances. Use one.")
    screen = read_places(Path(places), encoding) if places and not from_logs else None
    seen = (
        weigh_looks(read_looks(Path(looks), screen, encoding), screen) if looks and screen else None
    )
    table = read_items(Path(items), encoding) if items else None

    loaded = load(
        paths, columns=columns, keys=keys, encoding=encoding, where=where, split=split, pool=pool
    )
    rules = Exclusions(min_rt, max_failed_checks, complete_only, mix_simulated)
    ledger, everyone = loaded.ledger, apply_exclusions(loaded.people, rules, loaded.ledger)
    looked_at: Layouts = {}
    if not looks:
        seen, looked_at = logged_looks(everyone, ledger)
    around = SideInformation(
        table,
        screen,
        as_list(distance),
        as_list(pull),
        first_looks(seen) if seen else {},
        looked_at,
        logged=from_logs or bool(looked_at),
    )
    source = as_list(values) or [RATINGS if any(map(has_ratings, everyone)) else FREE]
    if len(source) == 1 and source[0].casefold() in (FREE, RATINGS):
        source = [source[0].casefold()]
    people = gather_trials(everyone, source, around, ledger, min_rt)
    if items and not (values or distance):
        ledger.warnings.append(
            f"{items} was not used. Name its columns with --values or --distance."
        )
    if (pull or places) and not any(
        set(one.menus.cues) - {"incumbent", "default"} or len(one.menus.distances) for one in people
    ):
        ledger.warnings.append(
            "--pull and --places apply to menus of three or more whose places are known and "
            "differ. There are none."
        )

    entrants = contestants([models] if isinstance(models, ChoiceModel) else models, people, seen)
    plan = ComparisonPlan(entrants, to_pool(population, entrants, people), folds, seed, times)
    settings = {
        "models": [model.name for model in plan.models],
        "population": [model.name for model in plan.pooled],
        "values": source,
        "pull": around.pulls,
        "distance": around.distance,
        **{
            name: path and str(path)
            for name, path in (("items", items), ("places", places), ("looks", looks))
        },
        "times": times,
        "folds": folds,
        "seed": seed,
        **vars(rules),
        "reading": loaded.options,
    }
    contest = run_contest(people, plan, seen, jobs, scheduler, progress)
    return ModelComparison(contest, ledger, to_json(settings))
