"""The analysis as a whole, and its results."""

import copy
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from metrochoice.analysis.data import Person, Record
from metrochoice.analysis.estimates.by_condition import Conditions, summarise_conditions
from metrochoice.analysis.estimates.session_measures import ExtraResults, summarise_extras
from metrochoice.analysis.findings import to_json
from metrochoice.analysis.hypotheses.hypothesis import Settings
from metrochoice.analysis.reading.exclusions import Exclusions, apply_exclusions
from metrochoice.analysis.reading.loading import PathName, Where, load
from metrochoice.analysis.report.tables import result_tables
from metrochoice.analysis.study_analysis import Analysis, analyse_study
from metrochoice.config.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

RESULTS_FORMAT = 1
LEAST_RESAMPLES = 19


class Results:
    """What `analyse` returns."""

    def __init__(
        self,
        record: Record,
        people: list[Person],
        analysis: Analysis,
        conditions: Conditions,
        extras: ExtraResults,
    ) -> None:
        self._record, self._people, self._analysis = record, people, analysis
        self._conditions, self._extras = conditions, extras

    def to_dict(self) -> dict[str, Any]:
        """Return the results in the form of `results.json`."""
        return copy.deepcopy(self._record)

    @cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The results as DataFrames, by the names of the CSV files."""
        import pandas as pd

        return {name: pd.DataFrame(rows) for name, rows in self._rows().items()}

    def _rows(self) -> dict[str, list[Record]]:
        rows: dict[str, list[Record]] = {}
        for name, row in (*self._conditions.rows(), *self._extras.rows()):
            rows.setdefault(name, []).append(row)
        return result_tables(self._record) | rows

    def write(self, folder: PathName) -> Path:
        """Write the JSON, tables, figures and report into `folder`, and return the report."""
        from metrochoice.analysis.report.files import write_results

        return write_results(Path(folder), self._record, self._rows(), self._people, self._analysis)


def analyse(
    paths: PathName | Iterable[PathName],
    *,
    resamples: int = 999,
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
    fit: Literal["ddm"] | None = None,
    simulate: int | None = None,
    jobs: int | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Results:
    """Analyse sessions, folders of them, or other people's tables. Raises `InputError`.

    The arguments are those of `metrochoice analyse`. Results do not depend on `jobs`, the number
    of processes, which is by default every core for a large analysis.
    """
    if resamples < LEAST_RESAMPLES:
        raise InputError(f"Use at least {LEAST_RESAMPLES} resamples: fewer cannot give p = 0.05.")
    if fit not in (None, "ddm"):
        raise InputError(f"There is no model '{fit}' to fit. Use ddm.")
    loaded = load(
        paths, columns=columns, keys=keys, encoding=encoding, where=where, split=split, pool=pool
    )
    rules = Exclusions(min_rt, max_failed_checks, complete_only, mix_simulated)
    ledger, people = loaded.ledger, apply_exclusions(loaded.people, rules, loaded.ledger)

    settings = Settings(resamples, seed, simulate, fit)
    analysis = analyse_study(people, settings, ledger, jobs, progress)
    record = {
        "format": RESULTS_FORMAT,
        "version": metadata.version("metrochoice"),
        "settings": to_json(settings) | to_json(rules) | {"reading": to_json(loaded.options)},
        "data": to_json(ledger.record()),
        **analysis.to_json(),
    }
    conditions, extras = summarise_conditions(people), summarise_extras(people)
    conditions.add_to(record)
    extras.add_to(record)
    return Results(record, people, analysis, conditions, extras)
