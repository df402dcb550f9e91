"""The phrases that verdicts share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from metrochoice.analysis.hypotheses.assumptions import ASSUMPTIONS, FACTORS
from metrochoice.analysis.hypotheses.hypothesis import Affected, GroupTest
from metrochoice.analysis.statistics.monte_carlo import ALPHA, holm
from metrochoice.analysis.study_analysis import Analysis

_CLEAR = 0.01


@dataclass(frozen=True)
class Verdict:
    """A question, its short answer, and the evidence."""

    question: str
    answer: str
    detail: str


def sentences(*parts: str | None) -> str:
    """Join the parts that there are."""
    return " ".join(filter(None, parts))


def sentence(clause: str | None) -> str:
    """Return a clause as a sentence."""
    return f"{clause[0].upper()}{clause[1:].rstrip('.')}." if clause else ""


def untested(question: str, reason: str | None) -> Verdict:
    """Return the verdict on a question that the data cannot answer."""
    return Verdict(question, "It cannot be tested.", sentence(reason))


def p_text(p: float | None) -> str:
    """Return a p-value to three decimals, without a leading p."""
    return "–" if p is None else "< 0.001" if p < 0.00099 else f"{p:.3f}"


def p_is(p: float) -> str:
    """Return "p = 0.012" or "p < 0.001"."""
    return f"p {p_text(p)}" if p < 0.00099 else f"p = {p_text(p)}"


def rejects(*p_values: float | None) -> bool:
    """Say whether any of the tests was run, and is significant."""
    return any(p is not None and p <= ALPHA for p in p_values)


def finding(p: float, sure: str, modest: str, clause: str) -> str:
    """Word a significant result by its strength: among several tests, one near 0.05 is common."""
    if p <= _CLEAR:
        return f"{sure}: {clause}."
    return f"{modest}: there is modest evidence that {clause}."


def alone_after_holm(p_values: Iterable[float | None]) -> int:
    """Count the people who reject alone, after Holm's correction for their number."""
    return sum(p <= ALPHA for p in holm([p for p in p_values if p is not None and p >= 0]))


def people(count: int) -> str:
    """Return "1 person" or "3 people"."""
    return f"{count} {'person' if count == 1 else 'people'}"


def not_for(count: int, clause: str) -> str:
    """Return the answer where some people reject alone, though the group does not."""
    return f"Not for everyone: {clause} for {people(count)}, after Holm's correction."


def is_least(p: float, resamples: int, among: int = 1) -> bool:
    """Say whether a p-value, corrected for being the smallest `among` some, could be no smaller."""
    return p * (resamples + 1) / among < 1.5


def prevalence(share: Affected | None) -> str | None:
    """Return the share of people affected, if there are several."""
    if share is None:
        return None
    return (
        f"An estimated {share.share:.0%} of people (95% interval {share.low:.0%} to "
        f"{share.high:.0%}) have an effect that this test detects in one person."
    )


def evidence(test: GroupTest, resamples: int, lead: str = "") -> str:
    """Return a test's p-value, and how many people reject alone. `lead` names its statistic."""
    if test.p is None:
        text = f"There is no p-value for the group: {test.reason}."
    else:
        least = is_least(test.p, resamples)
        text = f"{lead}{p_is(test.p)}" + f" (the least that {resamples} resamples can give)" * least
        if test.tested == 1:
            return f"{text}."
        some = f"the {test.combined} with enough answers per pair" * (test.combined < test.tested)
        text = f"Over {some or 'all people'}, {text}."
    text += (
        f" Alone, {test.rejected} of {test.tested} reach p ≤ {ALPHA}, where chance would give at "
        f"most about {ALPHA * test.tested:.1f}."
    )
    text = sentences(text, prevalence(test.affected))
    if test.rejected and test.tested > ALPHA * (resamples + 1):
        text += (
            f" For Holm's correction to single out one of {test.tested} people, use --resamples "
            f"{test.tested / ALPHA:.0f} or more."
        )
    return text


def joined(names: Sequence[str]) -> str:
    """Return "a", "a and b" or "a, b and c"."""
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def history_factors(analysis: Analysis) -> list[str]:
    """Name what answers may depend on: in the group at 5%, or in one person after Holm."""
    own = [check for one in analysis.people for check in ASSUMPTIONS.own(one.findings)]
    return [
        FACTORS[check.factor]
        for check in ASSUMPTIONS.shared(analysis.group.findings)
        if check.factor in ("previous_answer", "trial_order")
        and (rejects(check.p) or alone_after_holm(c.p for c in own if c.factor == check.factor))
    ]


def habit_warning(analysis: Analysis) -> str | None:
    """Return a qualification if answers are not independent, as the tests take them to be."""
    if found := history_factors(analysis):
        return f"But answers seem to depend on {joined(found)}, which by itself can cause this."
    return None
