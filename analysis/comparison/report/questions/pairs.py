"""Do pairs predict menus, with only the ratio of speeds free?"""

import math

from metrochoice.analysis.comparison.findings import Contest
from metrochoice.analysis.comparison.report.numbers import ranged, score
from metrochoice.analysis.comparison.report.questions.speed import doubts_of_ratios
from metrochoice.analysis.comparison.scoring.from_pairs import (
    BEST_RIVAL,
    FULL_FIT,
    GUESS,
    LOGIT,
    MENUS_ALONE,
)
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    sentences,
)
from metrochoice.config.errors import listed, plural
from metrochoice.model.choice.metropolis_ddm import MetropolisDdm


def on_pairs(contest: Contest) -> Verdict | None:
    """Return the answer, or None if no menus were predicted from pairs."""
    if not (found := contest.group.from_pairs):
        return None
    full, rival = found.against[FULL_FIT], found.against.get(BEST_RIVAL)
    beats = {key for key, one in found.against.items() if one.low is not None and one.low > 0}
    if full.better is None:
        answer = "It takes three participants with timed pairs and menus to judge."
    elif full.better or found.against[MENUS_ALONE].better:
        answer = "No: the same model predicts menus better when it is fitted to them."
    elif rival and rival.better:
        answer = f"Not as well as {rival.model} does, when that is fitted to the menus."
    elif GUESS not in beats:
        answer = "The data cannot tell: the prediction is not reliably better than a guess."
    else:
        most = max(0.0, *(-(one.low or 0) for one in found.against.values()))
        answer = (
            "No shortfall was found beyond the pairs' sampling error, but the data allow one of up "
            f"to {score(most)} in log score."
        )
        answer += " It does not reliably beat a logit from the pairs." * (LOGIT not in beats)
    words = {
        FULL_FIT: "the full fit",
        BEST_RIVAL: f"the best rival, {rival and rival.model},",
        MENUS_ALONE: "a fit to menus alone",
        LOGIT: "a logit with the pairs' slope",
        GUESS: "a guess",
    }
    gaps = [
        f"{words[key]} by {score(one.difference)}"
        + (
            ""
            if one.low is None or one.high is None
            else f" ({score(one.low)} to {score(one.high)})"
        )
        for key, one in found.against.items()
    ]
    speeds = "Most people's menus do not bound the ratio."
    if ratio := found.ratio:
        size = ranged(ratio.mean, ratio.low or math.nan, ratio.high or math.nan)
        speeds = sentences(
            f"If the theory is right, unseen comparisons are {size} times as fast as pairs.",
            doubts_of_ratios(contest, [MetropolisDdm.name]),
        )
    detail = sentences(
        f"For {found.participants} {plural('participant', found.participants)}, the log score of a "
        f"held-out menu is {score(found.held_out)}. It differs from that of {'; '.join(gaps)}.",
        f"Sampling error in the pairs should cost {score(found.allowance)}.",
        speeds,
        f"Pairs cannot show {listed(found.also_fitted)}, for which menus were used too."
        * bool(found.also_fitted),
        "Values were adjusted on all training trials, menus among them." * contest.plan.adjust,
    )
    question = "Do pairs predict menus, with only the ratio of speeds free?"
    limits = (math.nan if end is None else end for end in (full.low, full.high))
    measure = "log score from pairs less that of the full fit"
    return Verdict(question, answer, detail, None, measure, full.difference, *limits)
