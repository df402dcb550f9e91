"""What the pairs show, in plain words: cycles, a status-quo bias, and the model's assumptions."""

from dataclasses import replace

from metrochoice.analysis.hypotheses.assumptions import ASSUMPTIONS, FACTORS
from metrochoice.analysis.hypotheses.product_rule.likelihood_ratio import (
    PRODUCT_RULE,
    SMALL_CYCLE,
    GroupProductRule,
)
from metrochoice.analysis.hypotheses.product_rule.null_tables import MOST_LAPSES
from metrochoice.analysis.hypotheses.status_quo import STATUS_QUO
from metrochoice.analysis.hypotheses.stochastic_transitivity.findings import (
    EVIDENCE,
    STOCHASTIC_TRANSITIVITY,
    OwnCondition,
)
from metrochoice.analysis.report.wording import (
    Verdict,
    alone_after_holm,
    evidence,
    finding,
    habit_warning,
    history_factors,
    is_least,
    joined,
    not_for,
    p_is,
    p_text,
    people,
    prevalence,
    rejects,
    sentences,
    untested,
)
from metrochoice.analysis.study_analysis import Analysis

_NEAR_ONE = 0.1
_LEAST_FOR_SUPPORT = 5  # alternatives; of the 64 patterns of majorities among four, 24 are rankings


def _reversed_majorities(analysis: Analysis) -> str | None:
    """Return the answer if weak stochastic transitivity fails, which lapses cannot bring about."""
    weak = STOCHASTIC_TRANSITIVITY.shared(analysis.group.findings).weak
    if weak.p is not None and rejects(weak.p):
        whose = "some people's majorities" if weak.tested > 1 else "majorities"
        return finding(weak.p, "No", "Perhaps not", f"{whose} go round a cycle")
    own = (STOCHASTIC_TRANSITIVITY.own(one.findings).weak.p for one in analysis.people)
    return not_for(alone, "they go round a cycle") if (alone := alone_after_holm(own)) else None


def _lapse_warning(analysis: Analysis, found: GroupProductRule) -> str | None:
    if rejects(found.lapse_p, found.shared.shared_lapse_p) or _reversed_majorities(analysis):
        return None
    if found.lapse_p and is_least(found.lapse_p, analysis.settings.resamples, found.test.tested):
        return "More resamples are needed to tell a cycle from lapses."
    return "The data do not rule out lapses as the cause, so this does not show a cycle."


def product_rule(analysis: Analysis) -> Verdict:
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
    return Verdict(question, sentences(answer, habit, lapses), detail)


def shared_cycle(analysis: Analysis) -> Verdict | None:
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
    return Verdict(question, answer, detail)


def _own_condition(name: str, found: OwnCondition) -> str:
    factor = "no Bayes factor"
    if found.bayes_factor is not None:
        factor = f"Bayes factor {float(f'{found.bayes_factor:.2g}'):,g}"
    elif found.bayes_factor_below is not None:
        factor = f"Bayes factor under {found.bayes_factor_below:.2g}"
    return f"{name}, {factor}, {p_is(found.p)}" if found.p is not None else name


def _conditions_text(analysis: Analysis) -> str:
    """Give one person's Bayes factors, or count a group's."""
    if len(analysis.people) == 1:
        own = STOCHASTIC_TRANSITIVITY.own(analysis.people[0].findings)
        each = "; ".join(_own_condition(name, one) for name, one in vars(own).items())
        return (
            f"A Bayes factor over {EVIDENCE} supports a condition, one under 1/{EVIDENCE} opposes "
            f"it, and the tests are conservative: {each}."
        )
    each = "; ".join(
        f"{name}, {one.supported} for and {one.opposed} against, {p_is(one.p)}"
        for name, one in vars(STOCHASTIC_TRANSITIVITY.shared(analysis.group.findings)).items()
    )
    return (
        "For it and the related conditions, here are the people with a Bayes factor over "
        f"{EVIDENCE} or under 1/{EVIDENCE}, and a conservative test that it holds for everyone: "
        f"{each}. A few people can be against by chance."
    )


def majorities(analysis: Analysis) -> Verdict | None:
    """Weak stochastic transitivity, with the stronger conditions as detail."""
    weak = STOCHASTIC_TRANSITIVITY.shared(analysis.group.findings).weak
    if weak.p is None:
        return None
    too_few = None
    if all(len(person.pi) < _LEAST_FOR_SUPPORT for person in analysis.people):
        too_few = (
            f"With under {_LEAST_FOR_SUPPORT} alternatives, no data can give it a Bayes factor "
            f"over {EVIDENCE}."
        )
    if failure := _reversed_majorities(analysis):
        answer = failure
    elif not (weak.supported or weak.opposed):
        answer = "No violation was found, but the Bayes factors do not establish this."
    elif len(analysis.people) == 1:
        answer = f"The Bayes factor {'supports' if weak.supported else 'opposes'} this."
    else:
        answer = (
            f"The Bayes factors support this for {weak.supported} of {people(weak.tested)}, and "
            f"oppose it for {weak.opposed}."
        )
    return Verdict(
        "Are majority choices transitive?",
        sentences(answer, habit_warning(analysis) if failure or weak.opposed else None),
        sentences("This is weak stochastic transitivity.", too_few, _conditions_text(analysis)),
    )


def status_quo(analysis: Analysis) -> Verdict:
    """The direction comes first."""
    question, found = "Is there a status-quo bias?", STATUS_QUO.shared(analysis.group.findings)
    test = found.test
    if found.mean_p is None or test.p is None:
        return untested(question, test.reason)
    habit = habit_warning(analysis)
    own = (STATUS_QUO.own(person.findings).mean_p for person in analysis.people)
    if rejects(found.mean_p):
        favoured = "the incumbent" if found.s < 1 else "the proposal"
        answer = finding(found.mean_p, "Yes", "Perhaps", f"{favoured} is favoured")
        habit = habit if test.tested == 1 else None
    elif rejects(test.p):
        whose = "for some pairs" + " or people" * (test.tested > 1)
        clause = f"the role matters {whose}, though no common direction is shown"
        answer = finding(test.p, "Yes", "Perhaps", clause)
    elif alone := max(test.rejected_holm, alone_after_holm(own)):
        answer = f"For some: the role matters for {people(alone)}, after Holm's correction."
    elif not found.s_low <= 1 <= found.s_high:
        answer = "Unclear: the interval for the mean s excludes 1, but its test is not significant."
    elif found.s_low > 1 - _NEAR_ONE and found.s_high < 1 + _NEAR_ONE:
        answer, habit = "None was found, and on average any that exists is small.", None
    else:
        answer, habit = "None was found, but the data are too thin to rule one out.", None
    timeouts = sum(person.quality.timeouts for person in analysis.people)
    detail = sentences(
        f"The mean s is {found.s:.2f} (95% interval {found.s_low:.2f} to {found.s_high:.2f}, "
        f"{p_is(found.mean_p)}); below 1 favours the incumbent.",
        prevalence(test.affected),
        "The test by pair asks whether s is 1 throughout.",
        evidence(
            replace(test, affected=None),
            analysis.settings.resamples,
            f"G² = {test.statistic:.2f} on {found.df} df, ",
        ),
        f"Timeouts ({timeouts:,}) count as kept, which by itself lowers s." if timeouts else None,
    )
    return Verdict(question, sentences(answer, habit), detail)


def assumptions(analysis: Analysis) -> Verdict | None:
    """Each factor that the data record."""
    if not (checks := ASSUMPTIONS.shared(analysis.group.findings)):
        return None
    own = (ASSUMPTIONS.own(one.findings) for one in analysis.people)
    least = (min((c.p_holm for c in person if c.df), default=None) for person in own)
    if found := [FACTORS[check.factor] for check in checks if rejects(check.p_holm)]:
        p = min(check.p_holm for check in checks)
        answer = finding(p, "Yes", "Perhaps", f"it depends on {joined(found)}")
    elif alone := alone_after_holm(least):
        answer = f"For some: it does for {people(alone)}, after Holm's correction."
    elif hints := history_factors(analysis):
        answer = (
            f"Unclear: it seems to depend on {joined(hints)}, but not after correcting for the "
            "number of factors."
        )
    else:
        answer = "Nothing was found."
    each = "; ".join(f"{FACTORS[check.factor]} {p_text(check.p_holm)}" for check in checks)
    detail = f"Holm-corrected p-values: {each}. The model assumes that none of these matters."
    return Verdict("Does acceptance depend on more than the pair?", answer, detail)
