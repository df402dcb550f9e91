"""Which model predicts best, and does it fit?"""

import math

from metrochoice.analysis.comparison.report.numbers import score
from metrochoice.analysis.comparison.scoring.ranking import Ranking
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    p_is,
    rejects,
    sentences,
)
from metrochoice.config.errors import listed

_ALL = 20
_CELLS = "value, size, time limit or default"


def behind(ranking: Ranking, name: str) -> str:
    """Say how far a model is from the best."""
    own = ranking.models[name]
    return (
        f"{name} differs from {ranking.best} by {score(own.difference)} in log score per trial "
        f"({score(own.low)} to {score(own.high)})."
    )


def misfit(ranking: Ranking, name: str, cells: str = _CELLS) -> str:
    """Say where a model misfits, or that no misfit was found."""
    own = ranking.models[name]
    if not rejects(own.fit_p):
        return f"No misfit of {name} was found by {cells} ({p_is(own.fit_p)})."
    return (
        f"{name} does not fit ({p_is(own.fit_p)}): people choose {own.misfit_where} "
        f"{100 * abs(own.misfit):.1f} percentage points {'more' if own.misfit > 0 else 'less'} "
        "often than it predicts."
    )


def best_model(question: str, ranking: Ranking, cells: str = _CELLS) -> Verdict:
    """Return the answer to `question`, which asks for the best in a ranking."""
    ranked = [name for name in ranking.order if math.isfinite(ranking.models[name].held_out)]
    failed = [name for name in ranking.order if name not in ranked]
    unranked = f"Not ranked, as most fits failed: {listed(failed, _ALL)}." * bool(failed)
    if len(ranked) < 2:
        return Verdict(question, "There is nothing to compare.", unranked or "It takes two models.")
    fit_p = ranking.models[ranked[0]].fit_p
    misfits = " But the best does not fit." * rejects(fit_p)
    alone = "The intervals are over one participant's trials, and say nothing of other people."
    detail = sentences(
        f"{ranking.best} has the highest held-out score.",
        behind(ranking, ranked[1]),
        misfit(ranking, ranked[0], cells) if math.isfinite(fit_p) else None,
        unranked,
        alone * (ranking.participants == 1),
    )
    if len(ranking.tied) == len(ranked):
        return Verdict(question, f"The data cannot tell the models apart.{misfits}", detail)
    if len(ranking.tied) > 1:
        return Verdict(
            question, f"The data cannot tell among {listed(ranking.tied, _ALL)}.{misfits}", detail
        )
    scope = "The best of these models need not be the true one."
    answer = f"{ranking.best}{' among those that could be fitted' * bool(failed)}.{misfits}"
    return Verdict(question, answer, sentences(detail, scope))
