"""Does the algorithm predict the final choices? The answers in words, and their tables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from metrochoice.analysis.data import Record
from metrochoice.analysis.estimates.presentation import by_alternative, condition_columns
from metrochoice.analysis.findings import Rows, scalars
from metrochoice.analysis.hypotheses.assumptions import habit_warning
from metrochoice.analysis.hypotheses.final_choices import figures
from metrochoice.analysis.hypotheses.final_choices.conditions import Sharpness, assess, combine
from metrochoice.analysis.hypotheses.final_choices.predicted import RULES, GroupCell
from metrochoice.analysis.hypotheses.hypothesis import (
    Analysis,
    GroupTest,
    Hypothesis,
    evidence,
)
from metrochoice.analysis.hypotheses.product_rule.question import PRODUCT_RULE
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    alone_after_holm,
    finding,
    not_for,
    p_is,
    people,
    rejects,
    sentences,
    untested,
)

_FEW_CHOICES = 30
_RULE_NAMES = {"model": "the model", "uniform": "a uniform guess", "best": "always the best"}


def _cells(analysis: Analysis, kind: str) -> list[GroupCell]:
    cells = FINAL_CHOICES.shared(analysis.group.findings).final_choices
    return [cell for cell in cells if cell.kind == kind]


def _scores(cells: Sequence[GroupCell]) -> dict[str, float]:
    scored = [(cell.scores, cell.decisions) for cell in cells if cell.scores]
    weights = [decisions for _, decisions in scored]
    return {
        rule: float(np.average([scores[rule].log_score for scores, _ in scored], weights=weights))
        for rule in _RULE_NAMES
    }


def _score_text(cells: Sequence[GroupCell]) -> str:
    each = ", ".join(f"{_RULE_NAMES[rule]} {score:.2f}" for rule, score in _scores(cells).items())
    return f"Held-out log scores (higher is better): {each}."


def _departure(test: GroupTest, sharpness: Sharpness) -> str | None:
    """Return the answer if any test finds a departure."""
    direction = "sharper" if (sharpness.sharpness or 0) > 0 else "flatter"
    clause = "choices depart from its predictions"
    if test.p is not None and rejects(test.p):
        how = f", and are {direction} than predicted" * rejects(sharpness.sharpness_p)
        return finding(test.p, "No", "Perhaps not", clause + how)
    if sharpness.sharpness_p is not None and rejects(sharpness.sharpness_p):
        clause = f"choices are {direction} than predicted"
        return finding(sharpness.sharpness_p, "No", "Perhaps not", clause)
    return not_for(test.rejected_holm, clause) if test.rejected_holm else None


def _agreement(test: GroupTest, cells: Sequence[GroupCell]) -> str:
    scores = _scores(cells)
    if test.p is None:
        return "The data are too thin to say for the group."
    if sum(cell.decisions for cell in cells if cell.scores) < _FEW_CHOICES:
        return "No departure was found, but there are too few final choices to show much."
    if round(scores["model"], 2) < round(max(scores.values()), 2):
        return "No departure was found, but a plain rival scores better, so this is weak support."
    return "No departure was found, which is not proof that the model is right."


def _menus(analysis: Analysis) -> Verdict | None:
    """Agreement is worded as the weak evidence that it is."""
    question, cells = "Does the model predict choices from whole menus?", _cells(analysis, "menu")
    found = FINAL_CHOICES.shared(analysis.group.findings).menus
    test, sharpness = found.test, found.sharpness
    if not cells:
        if _cells(analysis, "chain"):
            return None
        reason: str | None = (
            "these data hold no final choices from a chain, or from a menu of three or more"
        )
        if any(person.quality.final_choices for person in analysis.people):
            reason = test.reason
        return untested("Does the model predict the final choices?", reason)
    if not test.tested:
        return untested(question, test.reason)
    if all(cell.rule == "free response" for cell in cells if cell.scores):
        meaning = (
            "With no deadline, the prediction for a transitive person is Luce's rule, which many "
            "theories share. Agreement would support only that rule."
        )
    else:
        meaning = "Simpler rules, such as a tempered Luce rule, often pass this test too."
    answer = _departure(test, sharpness)
    own = [FINAL_CHOICES.own(person.findings).menus for person in analysis.people]
    if not answer and (alone := alone_after_holm(one.sharpness.sharpness_p for one in own)):
        answer = not_for(alone, "menus are sharper or flatter than predicted")
    if found.luce_p is not None:
        meaning += f" The exact test of Luce's rule, on pairs and menus, gives {p_is(found.luce_p)}"
        cycles = PRODUCT_RULE.shared(analysis.group.findings).test
        meaning += ", but the pairs break the rule by themselves." if rejects(cycles.p) else "."
        alone = alone_after_holm(one.luce_p for one in own)
        if not answer and (alone or rejects(found.luce_p)):
            whose = "" if rejects(found.luce_p) else f" for {people(alone)}"
            answer = (
                f"Unclear: Luce's rule fails{whose}, but a test that allows for cycles finds "
                "nothing."
            )
    sharper = None
    if sharpness.sharpness_p is not None:
        sharper = f"For sharper or flatter menus than predicted, {p_is(sharpness.sharpness_p)}."
    return Verdict(
        question,
        sentences(answer, habit_warning(analysis)) if answer else _agreement(test, cells),
        sentences(
            evidence(test, analysis.settings.resamples), sharper, _score_text(cells), meaning
        ),
        test.p,
    )


def _chains(analysis: Analysis) -> Verdict | None:
    """A chain imposes the algorithm."""
    question, cells = "Does the model predict the guided chains?", _cells(analysis, "chain")
    test = FINAL_CHOICES.shared(analysis.group.findings).chains
    if not cells:
        return None
    if not test.tested:
        return untested(question, test.reason)
    meaning = "Chains impose the algorithm, so this shows only whether ρ is stable and memoryless."
    return Verdict(
        question,
        _departure(test, Sharpness()) or _agreement(test, cells),
        sentences(evidence(test, analysis.settings.resamples), _score_text(cells), meaning),
        test.p,
    )


def _rows(owner: Record) -> Rows:
    yield from (("blocks", row) for row in owner["blocks"])
    for cell in owner["final_choices"]:
        yield from (("final_choices", row) for row in by_alternative(cell))
        row = condition_columns(cell) | {
            key: cell[key] for key in ("kind", "decisions", "statistic", "p")
        }
        row |= {"rho_from": "|".join(cell["rho_from"])} | scalars(
            cell["mean_time"] or {}, "mean_time_"
        )
        for rule in RULES:
            row |= scalars((cell["scores"] or {}).get(rule, {}), f"{rule}_")
        yield "final_choice_tests", row


FINAL_CHOICES = Hypothesis(
    "final_choices",
    assess,
    combine,
    verdicts=[_menus, _chains],
    figures={
        "final_choices": figures.choices_figure,
        "agreement": figures.agreement_figure,
        "deadlines": figures.deadline_figure,
    },
    tests=["chains", "menus"],
    rows=_rows,
    section="hypotheses/final_choices/section.html",
    inline=True,
)
