"""How much faster are the unseen comparisons than those answered with a key?"""

import math
from collections.abc import Iterable

from metrochoice.analysis.comparison.findings import ALGORITHM, Contest
from metrochoice.analysis.comparison.fitting.estimation import (
    ON_LOWER_BOUND,
    ON_UPPER_BOUND,
    UNIDENTIFIED,
    Estimate,
)
from metrochoice.analysis.comparison.fitting.speed_ratio import IN_DDM
from metrochoice.analysis.comparison.report.numbers import figure, ranged
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    joined,
    rejects,
    sentence,
    sentences,
)
from metrochoice.model.choice.metropolis_ddm import MetropolisDdm


def _ratio(name: str, one: Estimate) -> str:
    """An estimate on a bound of the search, or on a flat likelihood, is an arbitrary number."""
    note = (one.note or "").partition(",")[0]
    if note not in (UNIDENTIFIED, ON_UPPER_BOUND, ON_LOWER_BOUND):
        size = ranged(one.estimate, one.low, one.high)
        return f"{size} times as fast, going by {name}" + f" ({one.note})" * bool(one.note)
    if note == ON_UPPER_BOUND and one.low > 0:
        return f"At least {figure(one.low)} times as fast, going by {name}"
    if note == ON_LOWER_BOUND and math.isfinite(one.high):
        return f"At most {figure(one.high)} times as fast, going by {name}"
    return f"The data cannot tell, going by {name}"


def _doubt(contest: Contest, form: str) -> str | None:
    """Say what speaks against the form of the algorithm that a ratio of speeds comes from."""
    ranking = contest.group.choices
    if contest.group.judgement.verdict == "rejected":
        return "the algorithm is rejected"
    if form not in ranking.ranked:
        return None
    if rejects(ranking.models[form].fit_p):
        return f"{form} does not fit"
    return None if form in ranking.tied else f"{form} predicts worse than {ranking.best}"


def doubts_of_ratios(contest: Contest, forms: Iterable[str]) -> str | None:
    """Say what speaks against ratios of speeds that come from these forms, if anything."""
    found = dict.fromkeys(filter(None, (_doubt(contest, form) for form in forms)))
    return f"But {joined(list(found))}, so such a ratio may mean nothing." if found else None


def on_speed(contest: Contest) -> Verdict | None:
    """Return the answer, or None if nobody has a ratio of speeds."""
    question = "How much faster are the unseen comparisons than those answered with a key?"
    pooled = contest.group.population.get(ALGORITHM)
    ratios = pooled.speed_ratio if pooled else {}
    whose = "for the median person"
    if len(contest.participants) == 1:
        ratios, whose = contest.participants[0].speed_ratio, "for this person"
    names = ratios or [name for one in contest.participants for name in one.speed_ratio]
    if not names:
        return None
    doubts = doubts_of_ratios(
        contest, (MetropolisDdm.name if IN_DDM in n else ALGORITHM for n in names)
    )
    if not ratios:
        each = "Each participant's ratio is in speed_ratios.csv, with an interval."
        return Verdict(
            question, "There is no estimate for the population.", sentences(each, doubts)
        )
    parts = [_ratio(name, one) for name, one in ratios.items()]
    detail = f"This is {whose}, with a 95% interval. It holds only if the algorithm is right."
    return Verdict(question, sentences(*map(sentence, parts), doubts), detail)
