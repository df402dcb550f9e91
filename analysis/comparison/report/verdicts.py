"""What a comparison shows, in plain words: the answers in their order, and the caveats."""

from metrochoice.analysis.comparison.findings import TITLES, Contest
from metrochoice.analysis.comparison.pooling.estimates import SECOND_FIT_FAILED
from metrochoice.analysis.comparison.report.questions.algorithm import on_the_algorithm
from metrochoice.analysis.comparison.report.questions.best_model import best_model
from metrochoice.analysis.comparison.report.questions.context import on_context_effects
from metrochoice.analysis.comparison.report.questions.looks import given_the_looks, on_looks
from metrochoice.analysis.comparison.report.questions.pairs import on_pairs
from metrochoice.analysis.comparison.report.questions.ratings import on_ratings
from metrochoice.analysis.comparison.report.questions.speed import on_speed
from metrochoice.analysis.data import Ledger
from metrochoice.analysis.report.text import Verdict
from metrochoice.config.errors import plural

_TABLES = {table: title.lower() for table, title in TITLES.items()}


def verdicts(contest: Contest) -> list[Verdict]:
    """Return the answers to the questions that these data bear on."""
    group = contest.group
    timed = group.timed if group.timed and len(group.timed.models) > 1 else None
    found = [
        on_the_algorithm(contest),
        best_model("Which model predicts the choices best?", group.choices),
        on_ratings(contest),
        timed and best_model("Which predicts choices and times together best?", timed),
        *given_the_looks(contest),
        on_pairs(contest),
        *on_context_effects(contest),
        on_speed(contest),
        on_looks(contest),
    ]
    return [verdict for verdict in found if verdict]


def caveats(contest: Contest, ledger: Ledger) -> list[str]:
    """Return what was left out, what failed, and what the design cannot identify."""
    group, people = contest.group, len(contest.participants)
    lines = ledger.caveats()
    if any(
        one.parameters for name, one in group.population.items() if name in group.judgement.forms
    ):
        lines.append(
            "The algorithm is pooled with no lapses, so guesses can pass for few comparisons there."
        )
    if contest.plan.quick:
        lines.append("This was a quick run. Each person's estimates are rough: do not report them.")
    if contest.plan.adjust:
        lines.append(
            "The rankings allow for the uncertainty in adjusted values. The intervals of "
            "parameters, for one person or pooled, take those values as known, and are too narrow."
        )
    lines += [
        f"{one.model}, fitted to {_TABLES[one.table]}: {one.note} "
        f"({one.participants} {plural('participant', one.participants)})."
        for one in group.troubles
        if not one.parameter
    ]
    for table, ranking in group.rankings.items():
        if 0 < ranking.participants < people:
            lines.append(
                f"The ranking by {_TABLES[table]} is for the {ranking.participants} of {people} "
                "participants who have enough such trials, and to whom every model could be fitted."
            )
    lines += [
        f"No population estimates for {name}: {one.problem}."
        for name, one in group.population.items()
        if one.problem
    ]
    lines += [
        f"No population estimate of {name} in {model}: {one.note}."
        for model, found in group.population.items()
        for name, one in found.parameters.items()
        if (one.note or "").startswith(SECOND_FIT_FAILED)
    ]
    if bounded := sum(one.participants for one in group.troubles if one.parameter):
        lines.append(
            f"{bounded:,} individual {plural('estimate', bounded)} ended on a bound, or lack a "
            "limit. Each is marked in parameters.csv, and they are counted in troubles.csv."
        )
    return lines + [f"Not estimated: {name}. {why}" for name, why in group.not_estimated.items()]
