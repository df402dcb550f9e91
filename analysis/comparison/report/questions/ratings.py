"""Do the ratings give people's values?"""

from dataclasses import astuple

from metrochoice.analysis.comparison.findings import Contest
from metrochoice.analysis.comparison.report.numbers import score
from metrochoice.analysis.comparison.scoring.ratings_check import LARGE_GAIN
from metrochoice.analysis.report.text import Verdict


def on_ratings(contest: Contest) -> Verdict | None:
    """Return the answer, or None if the ratings were not checked."""
    if not (gain := contest.group.values_gain):
        return None
    if gain.low <= 0:
        answer = "No lasting error was found in them."
        if contest.plan.adjust and gain.high < 0:
            answer += " Adjusted values predict worse here: try --values ratings --equal-footing."
        elif gain.high > LARGE_GAIN:
            answer += " But the data allow a large one."
    elif gain.value <= LARGE_GAIN:
        answer = "Nearly: values that are adjusted by people's own choices predict a little better."
    elif contest.plan.adjust:
        answer = "No: they predict much worse than the adjusted values, which all models use here."
    else:
        answer = (
            "No: they predict much worse than values that are free to depart from them. A model "
            "can then win by absorbing their errors. Use --values adjusted."
        )
    detail = (
        f"A logit gains {score(gain.value)} in log score per trial ({score(gain.low)} to "
        f"{score(gain.high)}) when the scale's curve and each item's value are also learnt from "
        "the training trials."
    )
    question, measure = "Do the ratings give people's values?", "gain in log score"
    return Verdict(question, answer, detail, None, measure, *astuple(gain))
