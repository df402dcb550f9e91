"""Which model predicts best, given the looks? And are looks memoryless, as proposals are?"""

import math
from collections.abc import Iterator
from dataclasses import replace

from metrochoice.analysis.comparison.findings import Contest
from metrochoice.analysis.comparison.report.numbers import ranged, score
from metrochoice.analysis.comparison.report.questions.best_model import behind, best_model
from metrochoice.analysis.comparison.scoring.given_looks import LookedTrials
from metrochoice.analysis.comparison.scoring.ranking import Ranking
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    p_is,
    rejects,
    sentences,
)
from metrochoice.config.errors import plural


def _given(question: str, ranking: Ranking, used: LookedTrials, contest: Contest) -> Verdict:
    found, alone = best_model(question, ranking, "value, size, time limit, default or looks"), None
    forms = [one.name for one in contest.plan.given_looks if one.is_algorithm]
    further = [name for name in ranking.order[2:] if name in forms and name in ranking.ranked]
    if ranking.best and math.isfinite(used.choices_alone):
        alone = (
            f"On these {used.trials:,} trials {ranking.best} scores "
            f"{score(ranking.models[ranking.best].held_out)}, and {contest.group.choices.best} "
            f"scores {score(used.choices_alone)} without the looks."
        )
    unseen = f"Choices of something that had no look: {used.unseen_choices:,}."
    detail = sentences(found.detail, *(behind(ranking, name) for name in further), alone, unseen)
    return replace(found, detail=detail)


def given_the_looks(contest: Contest) -> Iterator[Verdict]:
    """Yield the answers with and without the last look, if trials have their own looks."""
    group = contest.group
    if not (group.given_looks and (details := group.look_details)):
        return
    question = "Which predicts choices best, given each trial's looks?"
    found = _given(question, group.given_looks, details.given_looks, contest)
    lacking = f"Trials left out for having no looks: {details.trials_without_looks:,}."
    yield replace(found, detail=sentences(found.detail, lacking, details.caveat))
    if group.without_last_look and details.without_last_look:
        question = "Which predicts them best without each trial's last look?"
        yield _given(question, group.without_last_look, details.without_last_look, contest)


def on_looks(contest: Contest) -> Verdict | None:
    """Return the answer, or None if there are no looks."""
    if not (looks := contest.looks):
        return None
    memory, aversion = looks.memory, looks.aversion
    answer = "No memory was found." if math.isfinite(memory.p) else "It cannot be tested."
    if rejects(memory.p):
        way = "less" if memory.returns < memory.expected else "more"
        answer = f"No: they return at once {way} often than a memoryless walk would."
    trials, people = sum(one.trials for one in looks.layouts), looks.participants
    detail = sentences(
        f"There are looks from {trials:,} {plural('trial', trials)} of {people:,} "
        f"{plural('participant', people)}.",
        f"There were {memory.returns:,} returns (X, Y, X), where no memory would give "
        f"{memory.expected:,.0f}" + (f" ({p_is(memory.p)})." if math.isfinite(memory.p) else "."),
        f"The aversion to distance is {ranged(aversion.value, aversion.low, aversion.high)}."
        if math.isfinite(aversion.value)
        else "These moves give no estimate of the aversion to distance.",
        looks.caveat,
    )
    return Verdict("Are looks memoryless, as proposals are?", answer, detail)
