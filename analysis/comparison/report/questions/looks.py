"""Are looks memoryless, as proposals are?"""

import math

from metrochoice.analysis.comparison.findings import Contest
from metrochoice.analysis.comparison.report.numbers import ranged
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    p_is,
    rejects,
    sentences,
)
from metrochoice.config.errors import plural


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
        f"The table has looks from {trials:,} {plural('trial', trials)} of {people:,} "
        f"{plural('participant', people)}.",
        f"There were {memory.returns:,} returns (X, Y, X), where no memory would give "
        f"{memory.expected:,.0f}" + (f" ({p_is(memory.p)})." if math.isfinite(memory.p) else "."),
        f"The aversion to distance is {ranged(aversion.value, aversion.low, aversion.high)}."
        if math.isfinite(aversion.value)
        else "These moves give no estimate of the aversion to distance.",
        looks.caveat,
    )
    return Verdict("Are looks memoryless, as proposals are?", answer, detail)
