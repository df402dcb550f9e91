"""A comparison in the terminal. Importing this loads the analysis, so commands do it late."""

from metrochoice.analysis import ModelComparison
from metrochoice.analysis.comparison.findings import ALGORITHM
from metrochoice.analysis.comparison.report.verdicts import (
    caveats,
    headline,
    score,
    standing,
    verdicts,
)
from metrochoice.analysis.comparison.scoring.ranking import Ranking
from metrochoice.cli import terminal
from metrochoice.cli.terminal import paragraph, say

_MOST_ADVICE = 3


def _print_ranking(title: str, ranking: Ranking) -> None:
    rows = []
    for name in ranking.order:
        own, (limits, tied) = ranking.models[name], standing(ranking, name)
        rows.append((name, score(own.held_out), score(own.difference), limits, tied, own.best_for))
    say("", f"{title} (mean log score of a held-out trial; higher is better):")
    terminal.table(("Model", "Score", "Difference", "Limits", "Tied", "Best for"), rows)


def print_contest(results: ModelComparison) -> None:
    """Print any warnings, the answers, the rankings, and the caveats."""
    contest, ledger = results._contest, results._ledger
    for warning in ledger.warnings:
        say(f"Warning: {warning}", "")
    say(headline(contest), "")
    for verdict in verdicts(contest):
        paragraph(f"{verdict.question} {verdict.answer}")
        if verdict.detail:
            paragraph(verdict.detail, "    ")
    _print_ranking("Choices", contest.group.choices)
    if contest.group.timed:
        _print_ranking("Choices and times", contest.group.timed)
    advice = contest.group.advice
    shown = sorted(advice, key=lambda name: name != ALGORITHM)[:_MOST_ADVICE]
    if advice:
        more = " (the report has more)" * (len(advice) > len(shown))
        say("", f"What would separate the tied models{more}:")
    for name in shown:
        paragraph(f"{name}: {advice[name]}", "  ")
    notes = caveats(contest, ledger)
    say(*[""] * bool(notes), *(f"Note: {note}" for note in notes))
