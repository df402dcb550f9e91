"""What `compare` returns."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from importlib import metadata
from typing import TYPE_CHECKING

from metrochoice.analysis.comparison.findings import ALGORITHM, TITLES, Contest
from metrochoice.analysis.comparison.pooling.population import LEAST_PEOPLE
from metrochoice.analysis.comparison.pooling.tree import posterior_tree
from metrochoice.analysis.comparison.report import verdicts
from metrochoice.analysis.comparison.report.figures import DRAWINGS
from metrochoice.analysis.comparison.report.numbers import ranged, score, standing
from metrochoice.analysis.comparison.report.tables import contest_tables
from metrochoice.analysis.comparison.scoring.ranking import Ranking
from metrochoice.analysis.data import Ledger, Record
from metrochoice.analysis.findings import Rows, to_json
from metrochoice.analysis.report.base import Answers
from metrochoice.analysis.report.figures import Drawing
from metrochoice.analysis.report.pages import render
from metrochoice.analysis.report.text import Part, Prose, Verdict, filled_columns
from metrochoice.analysis.report.wording import p_text
from metrochoice.config.errors import InputError, listed, plural

if TYPE_CHECKING:
    import xarray as xr

COMPARISON_FORMAT = 1
_MOST_ADVICE = 3


def _standings(title: str, ranking: Ranking) -> list[Part]:
    rows = []
    for name in ranking.order:
        own, (limits, tied) = ranking.models[name], standing(ranking, name)
        rows.append(
            {
                "Model": name,
                "Score": score(own.held_out),
                "Difference": score(own.difference),
                "Limits": limits,
                "Tied": tied,
                "Best for": own.best_for,
                "Fit p": p_text(own.fit_p if math.isfinite(own.fit_p) else None),
            }
        )
    return filled_columns(rows, f"{title} (mean log score of a held-out trial; higher is better):")


class ModelComparison(Answers):
    """What `compare` returns. Print it for the answers in words, and the models' ranking.

    `figures` may have `ranking`, `participants`, `agreement`, `misfit`, `context_effects`,
    `given_looks`, `choice_by_looks` and `incumbent`.
    """

    _command, _json_file = "compare", "comparison.json"

    def __init__(self, contest: Contest, ledger: Ledger, settings: Record) -> None:
        self._contest = contest
        record = {
            "format": COMPARISON_FORMAT,
            "version": metadata.version("metrochoice"),
            "settings": settings,
            "data": to_json(ledger.record()),
            **to_json(contest),
        }
        super().__init__(record, ledger, [one.simulated for one in contest.participants])

    def posterior(self, model: str) -> "xr.DataTree":
        """Return the draws of one model's pooled fit, in the form that ArviZ takes.

        Args:
            model: The name of a model that was pooled: see the argument `population` of `compare`.

        Returns:
            The groups `posterior` and `sample_stats`. If the fit failed its checks,
            `attrs["withheld"]` is 1, and the draws serve only to see why.

        Raises:
            InputError: If the model was not pooled.
        """
        if model not in (pooled := self._contest.group.population):
            raise InputError(
                f"'{model}' was not pooled (those that were: {listed(pooled) or 'none'}). Call "
                f"compare with population='{model}', on at least {LEAST_PEOPLE} participants."
            )
        return posterior_tree(pooled[model])

    def _amounts(self) -> str:
        trials = sum(one.choices.trials for one in self._contest.participants)
        models = len(self._contest.summaries)
        return f"{trials:,} choices, {models} {plural('model', models)}"

    def _verdicts(self) -> list[Verdict]:
        return verdicts.verdicts(self._contest)

    def _details(self) -> Iterator[Part]:
        group = self._contest.group
        for table, ranking in group.rankings.items():
            yield from _standings(TITLES[table], ranking)
        if shown := sorted(group.advice, key=lambda name: name != ALGORITHM)[:_MOST_ADVICE]:
            more = " (the report has more)" * (len(group.advice) > len(shown))
            yield from ("", f"What would separate the tied models{more}:")
            yield from (Prose(f"{name}: {group.advice[name]}", "  ") for name in shown)

    def _caveats(self) -> list[str]:
        return verdicts.caveats(self._contest, self._ledger)

    def _rows(self) -> Rows:
        return ((name, row) for name, rows in contest_tables(self._contest).items() for row in rows)

    def _drawings(self) -> dict[str, Drawing]:
        return {name: partial(draw, self._contest) for name, draw in DRAWINGS.items()}

    def _page(self, top: Record, figures: Mapping[str, str]) -> str:
        helpers = {"ranged": ranged, "standing": standing}
        context = self._record | vars(self._contest) | top | helpers
        template = "comparison/report/comparison.html"
        return render(template, context, figures, {"score": score})
