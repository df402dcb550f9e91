"""Is the algorithm a better account of the choices than its rivals?"""

from collections.abc import Iterator

from metrochoice.analysis.comparison.findings import Contest
from metrochoice.analysis.comparison.report.questions.best_model import behind, misfit
from metrochoice.analysis.comparison.scoring.ratings_check import LARGE_GAIN
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    joined,
    rejects,
    sentences,
)
from metrochoice.config.errors import listed
from metrochoice.model.choice.search import Consideration, SerialSearch

_NEAREST = Consideration.name, SerialSearch.name


def _other_causes(contest: Contest) -> Iterator[str]:
    """Say what, other than the models' ideas, may have decided the contest."""
    gain = contest.group.values_gain
    if contest.plan.rated and not gain:
        yield "Errors in the ratings could not be checked, and may explain this."
    elif gain and not contest.plan.adjust and gain.low > 0 and gain.value > LARGE_GAIN:
        yield "Errors in the ratings may explain this."
    if not contest.plan.footing.equal:
        yield "Without --equal-footing, a model can win by a freedom that another lacks."


def on_the_algorithm(contest: Contest) -> Verdict | None:
    """Return the verdict in words, or None if no form or no rival was compared."""
    found, ranking = contest.group.judgement, contest.group.choices
    ranked = [name for name in ranking.order if name in ranking.ranked]
    forms, rivals = ([n for n in ranked if (n in found.forms) == side] for side in (True, False))
    question = "Is the algorithm a better account of the choices than its rivals?"
    if not found.verdict:
        return None
    if not (forms and rivals):
        return Verdict(question, "Undecided: too many fits failed.", "")
    form, rival = found.supported_form or forms[0], rivals[0]
    level = [name for name in ranking.tied if name in rivals]
    shown, scope = rival if ranked[0] in forms else form, None
    if found.verdict == "supported":
        beaten = f"all {len(rivals)} rivals" if len(rivals) > 2 else " and ".join(rivals)
        answer = f"Supported: {form} predicts better than {beaten}, and no misfit was found."
        if absent := [name for name in _NEAREST if name not in ranking.models]:
            answer += f" But {joined(absent)}, among its nearest rivals, did not take part."
        scope = "A rival that was not compared may do as well."
        if contest.group.context_effects:
            scope += " The test of fit does not cover attraction or compromise effects."
    elif found.verdict == "rejected":
        answer = f"Rejected: {rival} predicts better than every form of it that was fitted."
        either = " either" * rejects(ranking.models[form].fit_p)
        answer += f" But {rival} does not fit{either}." * rejects(ranking.models[rival].fit_p)
    elif level and set(forms) & set(ranking.tied):
        answer = f"Undecided: it ties with {listed(level, 4)}."
    elif len(ranked) < len(ranking.models):
        answer = "Undecided: some models could not be fitted."
    elif ranked[0] in rivals:
        answer = f"Undecided: {rival} leads, but by no more than the fits' weak priors could cause."
    elif rejects(ranking.models[form].fit_p):
        answer = f"Undecided: {form} predicts best, but does not fit."
    else:
        allowed = ", once the fits' weak priors are allowed for" * (not contest.plan.footing.equal)
        answer = f"Undecided: no one form of it reliably beats every rival{allowed}."
    if found.verdict != "undecided":
        answer = sentences(answer, *_other_causes(contest))
    if ranking.participants == 1:
        answer += " This is for one participant."
    own = ranking.models[shown]
    return Verdict(
        question,
        answer,
        sentences(behind(ranking, shown), misfit(ranking, form), scope),
        None,
        f"log score of {shown} less that of {ranking.best}",
        *(own.difference, own.low, own.high),
    )
