"""Does the product rule hold? The answers in words, with their figure and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from metrochoice.analysis.data import Record
from metrochoice.analysis.findings import Rows, scalars
from metrochoice.analysis.hypotheses.assumptions import habit_warning
from metrochoice.analysis.hypotheses.hypothesis import (
    Analysis,
    Hypothesis,
    evidence,
)
from metrochoice.analysis.hypotheses.product_rule.likelihood_ratio import (
    SMALL_CYCLE,
    GroupProductRule,
    assess,
    combine,
)
from metrochoice.analysis.hypotheses.product_rule.null_tables import MOST_LAPSES
from metrochoice.analysis.hypotheses.stochastic_transitivity.question import reversed_majorities
from metrochoice.analysis.report.figures import (
    by_participant,
    panels,
)
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    finding,
    is_least,
    not_for,
    p_is,
    rejects,
    sentences,
    untested,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _lapse_warning(analysis: Analysis, found: GroupProductRule) -> str | None:
    if rejects(found.lapse_p, found.shared.shared_lapse_p) or reversed_majorities(analysis):
        return None
    if found.lapse_p and is_least(found.lapse_p, analysis.settings.resamples, found.test.tested):
        return "More resamples are needed to tell a cycle from lapses."
    return "The data do not rule out lapses as the cause, so this does not show a cycle."


def _product_rule(analysis: Analysis) -> Verdict:
    """A failure is not called a cycle here, since lapses and habits cause one too."""
    question, found = "Does the product rule hold?", PRODUCT_RULE.shared(analysis.group.findings)
    test, shared = found.test, found.shared
    if found.conditional_p is None:
        return untested(question, test.reason)
    broken = True
    if test.p is not None and rejects(test.p):
        whose = "some people's choices" if test.tested > 1 else "choices"
        answer = finding(test.p, "No", "Perhaps not", f"{whose} break it")
    elif test.rejected_holm:
        answer = not_for(test.rejected_holm, "it fails")
    elif shared.shared_p is not None and rejects(shared.shared_p):
        answer = finding(
            shared.shared_p, "No", "Perhaps not", "people depart from it in the same direction"
        )
    elif rejects(found.conditional_p):
        answer = "Unclear: choices seem to break it, but their status-quo bias can also cause that."
    elif found.size_high < SMALL_CYCLE:
        average = " on average" * (test.tested > 1)
        answer, broken = f"No departure was found, and any that exists is small{average}.", False
    else:
        answer, broken = "No departure was found, but the data are too thin to rule one out.", False
    habit = habit_warning(analysis) if broken and not rejects(shared.shared_lapse_p) else None
    lapses = _lapse_warning(analysis, found) if broken else None
    who = " for the clearest person, after Holm's correction" * (test.tested > 1)
    detail = sentences(
        evidence(
            test, analysis.settings.resamples, f"G² = {test.statistic:.2f} on {found.df} df, "
        ),
        f"If the status-quo bias is that of a DDM, {p_is(found.conditional_p)}."
        if found.conditional_p != test.p
        else None,
        f"The cyclic part is {found.size:.2f} (95% interval {found.size_low:.2f} to "
        f"{found.size_high:.2f}); 0.20 moves an even choice by about 10 percentage points.",
        f"Allowing for lapses in up to {MOST_LAPSES:.0%} of answers, {p_is(found.lapse_p)}{who}."
        if broken and found.lapse_p
        else None,
        habit_warning(analysis) if broken and not habit else None,
    )
    return Verdict(
        question,
        sentences(answer, habit, lapses),
        detail,
        test.p,
        "cyclic part",
        found.size,
        found.size_low,
        found.size_high,
    )


def _shared_cycle(analysis: Analysis) -> Verdict | None:
    """The one question about cycles that is about the population."""
    question, found = "Do people share a cycle?", PRODUCT_RULE.shared(analysis.group.findings)
    shared = found.shared
    if found.test.tested < 2:
        return None
    if shared.shared_p is None or shared.shared_lapse_p is None or not shared.shared_cycle:
        return untested(question, shared.shared_reason)
    test = f"Flipping people's signs gives {p_is(shared.shared_p)}"
    if not rejects(shared.shared_p):
        return Verdict(
            question,
            "No shared cycle was found.",
            f"{test}. This cannot see cycles that differ between people.",
            shared.shared_p,
        )
    if rejects(shared.shared_lapse_p):
        answer = finding(
            shared.shared_lapse_p, "Yes", "Perhaps", "choices lean round the same cycle"
        )
    else:
        answer = (
            "Unclear: people depart from the product rule in one direction, but lapses or a habit "
            "can also cause that."
        )
    a, b, c = shared.shared_cycle
    detail = (
        f"{test}, or {p_is(shared.shared_lapse_p)} allowing for lapses. The strongest lean is "
        f"towards {a} over {b}, {b} over {c}, and {c} over {a}. A lean need not reverse any "
        "majority."
    )
    return Verdict(question, answer, detail, shared.shared_p)


def _figure(results: Record) -> Figure | None:
    """Each participant's cyclic part."""
    if not results["group"]["transitivity"]["tested"]:
        return None
    figure, (axes,) = panels(1, 1, 3.1)
    by_participant(axes, results["participants"], "transitivity", "size", "p")
    axes.set(ylabel="Cyclic part", title="Departure from the product rule")
    return figure


def _rows(owner: Record) -> Rows:
    found = owner["transitivity"]
    yield "tests", scalars(found["violations"], "violations_")
    if cycle := found.get("shared_cycle"):
        yield "tests", {"transitivity_shared_cycle": " > ".join(cycle)}
    for triple in found.get("worst_triples", ()):
        yield "triples", triple | {"cycle": " > ".join(triple["cycle"])}


PRODUCT_RULE = Hypothesis(
    "transitivity",
    assess,
    combine,
    verdicts=[_product_rule, _shared_cycle],
    figures={"cycles": _figure},
    tests=["transitivity"],
    rows=_rows,
    section="hypotheses/product_rule/section.html",
)
