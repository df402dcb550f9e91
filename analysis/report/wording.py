"""The phrases that verdicts share."""

import math
from collections.abc import Iterable, Sequence

from metrochoice.analysis.report.text import NOTHING, Verdict
from metrochoice.analysis.statistics.means import Mean
from metrochoice.analysis.statistics.monte_carlo import ALPHA, holm
from metrochoice.config.errors import plural

_CLEAR = 0.01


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


def joined(names: Sequence[str]) -> str:
    """Return "a", "a and b" or "a, b and c"."""
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def who(count: int, simulated: int) -> str:
    """Return the number of participants, with any simulated ones marked."""
    text = f"{count} {'SIMULATED ' * (simulated == count)}{plural('participant', count)}"
    return text + f" ({simulated} of them SIMULATED)" * (0 < simulated < count)


def with_limits(value: float, low: float, high: float, digits: int = 2) -> str:
    """Return "0.52 (0.41 to 0.63)"."""
    if math.isnan(value):
        return NOTHING
    return f"{value:z.{digits}f} ({low:z.{digits}f} to {high:z.{digits}f})"


def mean_text(mean: Mean | None) -> str:
    """Return a mean over people, with its limits if it has them."""
    if mean is None or mean.low is None or mean.high is None:
        return f"{mean.mean:z.2f}" if mean else NOTHING
    return with_limits(mean.mean, mean.low, mean.high)


def significant(value: float, digits: int) -> str:
    """Return a number rounded to so many significant digits."""
    return f"{float(f'{value:.{digits}g}'):z,g}"
