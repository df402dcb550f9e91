"""The verdict on the algorithm, from the ranking on choices and each model's test of fit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from metrochoice.analysis.comparison.fitting.cross_validation import Fit
from metrochoice.analysis.comparison.scoring.agreement import ObservedShare, Tally, agreement
from metrochoice.analysis.comparison.scoring.ranking import Ranking, Standing, rank
from metrochoice.analysis.findings import INLINE
from metrochoice.analysis.statistics.monte_carlo import ALPHA

Decision = Literal["supported", "rejected", "undecided"]


@dataclass(frozen=True)
class Judgement:
    """`forms` are the models that are forms of the algorithm, and all others are its rivals.

    The algorithm is `supported` if one form, `supported_form`, reliably beats every rival and fits.
    It is `rejected` if a rival reliably beats every form. A verdict needs a form and a rival.
    """

    ranking: Ranking = field(metadata=INLINE)
    verdict: Decision | None
    forms: list[str]
    supported_form: str | None
    agreement: list[ObservedShare]


def _with_fit(standing: Standing, name: str, cells: Sequence[ObservedShare]) -> Standing:
    if not cells or name not in cells[0].p:
        return standing
    worst = min(cells, key=lambda cell: (cell.p[name], -abs(cell.z[name])))
    return replace(
        standing, fit_p=worst.p[name], misfit=worst.misfit[name], misfit_where=worst.in_words
    )


def judge(
    people: Sequence[Mapping[str, Fit]],
    tallies: Sequence[Sequence[Tally]],
    forms: Collection[str],
    *,
    prior_cost: bool = True,
) -> Judgement:
    """Rank the models, test their fit, and decide. A model that failed is never beaten.

    `prior_cost` is for the ranking that is reported. The verdict always allows for that cost.
    """
    ranking = rank(people)
    cells = agreement(tallies, ranking.ranked) if ranking.ranked else []
    own, rivals = (
        [name for name in ranking.models if (name in forms) == side] for side in (True, False)
    )
    standing = set(ranking.tied) | (ranking.models.keys() - set(ranking.ranked))

    def wins_alone(form: str) -> bool:
        return rank([{n: fits[n] for n in (form, *rivals)} for fits in people]).winner == form

    verdict: Decision | None = "undecided"
    supported = None
    if not (own and rivals):
        verdict = None
    elif standing.isdisjoint(own):
        verdict = "rejected"
    elif standing.isdisjoint(rivals):
        fitting = (
            form
            for form in ranking.order
            if form in ranking.ranked
            and form in own
            and all(cell.p[form] > ALPHA for cell in cells)
        )
        if supported := next(filter(wins_alone, fitting), None):
            verdict = "supported"
    shown = ranking if prior_cost else rank(people, prior_cost=False)
    models = {name: _with_fit(one, name, cells) for name, one in shown.models.items()}
    return Judgement(replace(shown, models=models), verdict, own, supported, cells)
