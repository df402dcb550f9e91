"""An analysis in the terminal. Importing this loads the analysis, so commands do it late."""

import math

from metrochoice.analysis import Results
from metrochoice.analysis.estimates.session_measures import GroupExtras
from metrochoice.analysis.hypotheses.final_choices.conditions import FINAL_CHOICES
from metrochoice.analysis.hypotheses.product_rule.likelihood_ratio import PRODUCT_RULE
from metrochoice.analysis.hypotheses.status_quo import STATUS_QUO
from metrochoice.analysis.individual import Individual
from metrochoice.analysis.report.verdicts import caveats, headline, verdicts
from metrochoice.analysis.report.wording import p_text
from metrochoice.analysis.statistics.means import Mean
from metrochoice.cli import terminal
from metrochoice.cli.terminal import number, paragraph, say

_MOST_ROWS = 20


def _tests(person: Individual) -> dict[str, str]:
    cycles, bias = PRODUCT_RULE.own(person.findings), STATUS_QUO.own(person.findings)
    choices = FINAL_CHOICES.own(person.findings)
    return {
        "Participant": person.id,
        "G²": number(cycles.test.statistic),
        "df": str(cycles.df or "–"),
        "p: product rule": p_text(cycles.test.p),
        "p: unbiased": p_text(bias.test.p),
        "p: chains": p_text(choices.chains.p),
        "p: menus": p_text(choices.menus.test.p),
    }


def _ranged(value: float, low: float, high: float, digits: int) -> str:
    if math.isnan(value):
        return "–"
    return f"{value:z.{digits}f} ({low:z.{digits}f} to {high:z.{digits}f})"


def _alternatives(person: Individual) -> list[dict[str, str]]:
    strongest = sorted(person.strength, key=lambda item: -person.strength[item])
    return [
        {
            "Alternative": item,
            "Log strength (95% interval)": _ranged(
                person.strength[item], person.strength_low[item], person.strength_high[item], 2
            ),
            "π (95% interval)": _ranged(
                person.pi[item], person.pi_low[item], person.pi_high[item], 4
            ),
        }
        for item in strongest[:_MOST_ROWS]
    ]


def _print_table(rows: list[dict[str, str]]) -> None:
    """Leave out empty columns, and the table if only names are left."""
    header = [name for name in rows[0] if any(row[name] != "–" for row in rows)] if rows else []
    if len(header) > 1:
        say()
        terminal.table(header, [[row[name] for name in header] for row in rows])


def _over_people(mean: Mean | None) -> str:
    if mean is None or mean.low is None or mean.high is None:
        return number(mean.mean if mean else None, 2)
    return _ranged(mean.mean, mean.low, mean.high, 2)


def _print_extras(group: GroupExtras) -> None:
    _print_table(
        [
            {"Ratings": one.block, "Consistency of repeats (ICC)": _over_people(one.consistency)}
            for one in group.ratings
        ]
    )
    _print_table(
        [
            {
                "Block": one.block,
                "Missed": f"{one.missed:,} of {one.trials:,}" if one.missed else "–",
                "Draws that fell back": f"{one.fallbacks:,} of {one.trials:,}"
                if one.fallbacks
                else "–",
                "Chose the default": _over_people(one.default_chosen),
            }
            for one in group.block_counts[:_MOST_ROWS]
        ]
    )


def print_summary(results: Results) -> None:
    """Print any warnings, the answers, each participant's tests, and the caveats."""
    analysis = results._analysis
    for warning in analysis.ledger.warnings:
        say(f"Warning: {warning}", "")
    say(headline(analysis), "")
    for verdict in verdicts(analysis):
        paragraph(f"{verdict.question} {verdict.answer}")
        paragraph(verdict.detail, "    ")
    people = analysis.people
    if len(people) <= _MOST_ROWS:
        _print_table([_tests(person) for person in people])
    if len(people) == 1:
        _print_table(_alternatives(people[0]))
        if (more := len(people[0].strength) - _MOST_ROWS) > 0:
            say(f"  and {more:,} more, in strength.csv")
    _print_extras(results._extras.group)
    notes = caveats(analysis)
    if len(notes) > _MOST_ROWS:
        notes[_MOST_ROWS:] = [f"{len(notes) - _MOST_ROWS} more notes are in the report."]
    say(*[""] * bool(notes), *(f"Note: {note}" for note in notes))
