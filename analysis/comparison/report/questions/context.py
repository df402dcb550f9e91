"""Are there attraction or compromise effects?"""

from metrochoice.analysis.comparison.findings import ALGORITHM, Contest
from metrochoice.analysis.comparison.report.numbers import ranged
from metrochoice.analysis.comparison.scoring.context_effects import (
    ALL_LIMITS,
    ATTRACTION,
    LEAST_PEOPLE,
    ContextEffect,
)
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    finding,
    p_is,
    rejects,
    sentence,
    sentences,
    untested,
)
from metrochoice.config.errors import listed, plural


def _context_effect(contest: Contest, found: ContextEffect, better: str) -> Verdict:
    attraction = found.effect == ATTRACTION
    cause = "a decoy" if attraction else "being in the middle"
    if not found.matched:
        answer = (
            "It cannot be told from differences in value, as the same two rivals seldom met in "
            "different contexts. Set it against the models' predictions, and not against 0."
        )
    elif found.p is None:
        few = f"It takes {LEAST_PEOPLE} participants to judge."
        answer = few if found.participants < LEAST_PEOPLE else "The choices vary too little to say."
    elif not rejects(found.p):
        answer = "None was found."
    elif found.observed > 0:
        answer = finding(found.p, "Yes", "Probably", f"{cause} helps, which Luce's rule forbids")
    else:
        clause = f"{cause} does harm, which Luce's rule forbids"
        answer = finding(found.p, "The reverse", "Probably the reverse", clause)
    shown = dict.fromkeys([contest.group.choices.best or "", ALGORITHM, "logit"])
    predicted = [f"{m} {found.predicted[m]:z.3f}" for m in shown if m in found.predicted]
    detail = sentences(
        f"The favoured rival gains {ranged(found.observed, found.low, found.high)} of the choices "
        f"between the two, in {found.trials:,} trials of {found.participants} "
        f"{plural('participant', found.participants)}{f', {p_is(found.p)}' if found.p else ''}.",
        f"Predicted: {', '.join(predicted)}.".replace(" -", " −") if predicted else None,
        better,
    )
    question = f"Is there {'an' if attraction else 'a'} {found.effect} effect?"
    measure = "share gained by the favoured rival"
    return Verdict(
        question, answer, detail, found.p, measure, found.observed, found.low, found.high
    )


def on_context_effects(contest: Contest) -> list[Verdict]:
    """Return an answer for each effect that was sought."""
    if not (found := contest.group.context_effects):
        return []
    question = "Are there attraction or compromise effects?"
    better = f"People prefer {listed(f'{way} {name}' for name, way in found.better.items())}."
    reason = "nobody met a decoy or a compromise, and also such rivals in another context"
    if unclear := [name for name, way in found.better.items() if not way]:
        reason = f"the choices do not show whether more or less of {listed(unclear)} is better"
        better = sentence(f"{reason}, so decoys were not sought, and any middle one counts")
    overall = [one for one in found.effects if one.condition == ALL_LIMITS]
    return [_context_effect(contest, one, better) for one in overall] or [
        untested(question, reason)
    ]
