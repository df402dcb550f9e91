"""`analyse`, and its results."""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib import metadata
from typing import TYPE_CHECKING, Literal

from metrochoice.analysis.data import Record
from metrochoice.analysis.estimates import presentation
from metrochoice.analysis.estimates.by_condition import summarise_conditions
from metrochoice.analysis.estimates.people import Group, Individual
from metrochoice.analysis.estimates.quality import FAST
from metrochoice.analysis.estimates.session_measures import measure_sessions
from metrochoice.analysis.findings import Rows, to_json
from metrochoice.analysis.hypotheses import catalogue
from metrochoice.analysis.hypotheses.assumptions import FACTORS
from metrochoice.analysis.hypotheses.final_choices.question import FINAL_CHOICES
from metrochoice.analysis.hypotheses.hypothesis import Analysis, Settings
from metrochoice.analysis.hypotheses.product_rule.question import PRODUCT_RULE
from metrochoice.analysis.hypotheses.status_quo import STATUS_QUO
from metrochoice.analysis.reading.exclusions import Exclusions, apply_exclusions
from metrochoice.analysis.reading.loading import Assignments, Fillers, PathName, Source, Where, load
from metrochoice.analysis.report.base import Answers
from metrochoice.analysis.report.figures import MOST_ITEMS, Drawing
from metrochoice.analysis.report.pages import render
from metrochoice.analysis.report.text import MOST_ROWS, NOTHING, Part, Verdict, filled_columns
from metrochoice.analysis.report.wording import p_text, with_limits
from metrochoice.analysis.sharing.agents import AGENTS_FILE, stored_agents
from metrochoice.analysis.study_analysis import analyse_study
from metrochoice.config.arguments import whole
from metrochoice.config.errors import InputError, listed, plural
from metrochoice.config.progress import progress_or_default

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULTS_FORMAT = 1
LEAST_RESAMPLES = 19


def _as_json(owner: Individual | Group, conditions: object, measures: object) -> Record:
    found = catalogue.findings_json(owner.findings)
    return {**to_json(owner), **found, **to_json(conditions), **to_json(measures)}


def _tests(person: Individual) -> dict[str, str]:
    cycles, bias = PRODUCT_RULE.own(person.findings), STATUS_QUO.own(person.findings)
    choices = FINAL_CHOICES.own(person.findings)
    return {
        "Participant": person.id,
        "G²": NOTHING if cycles.test.statistic is None else f"{cycles.test.statistic:.3f}",
        "df": str(cycles.df or NOTHING),
        "p: product rule": p_text(cycles.test.p),
        "p: unbiased": p_text(bias.test.p),
        "p: chains": p_text(choices.chains.p),
        "p: menus": p_text(choices.menus.test.p),
    }


def _alternatives(person: Individual) -> list[dict[str, str]]:
    strongest = sorted(person.strength, key=lambda item: -person.strength[item])
    return [
        {
            "Alternative": item,
            "Log strength (95% interval)": with_limits(
                person.strength[item], person.strength_low[item], person.strength_high[item], 2
            ),
            "π (95% interval)": with_limits(
                person.pi[item], person.pi_low[item], person.pi_high[item], 4
            ),
        }
        for item in strongest[:MOST_ROWS]
    ]


class Results(Answers):
    """What `analyse` returns. Print it for the answers in words.

    `figures` may have `strengths`, `kernel`, `cycles`, `status_quo`, `final_choices`, `agreement`,
    `deadlines`, `forgetting`, `incumbents`, `response_times`, `ddm` and `quality`.
    """

    _command, _json_file = "analyse", "results.json"
    _figure_files = {"strengths": "strength"}  # noqa: RUF012

    def __init__(self, analysis: Analysis, settings: Record) -> None:
        self._analysis = analysis
        self._conditions = conditions = summarise_conditions(analysis.data)
        self._measures = measures = measure_sessions(analysis.data)
        record = {
            "format": RESULTS_FORMAT,
            "version": metadata.version("metrochoice"),
            "settings": settings,
            "data": to_json(analysis.ledger.record()),
            "participants": list(map(_as_json, analysis.people, conditions.own, measures.own)),
            "group": _as_json(analysis.group, conditions.group, measures.group),
        }
        super().__init__(record, analysis.ledger, [one.simulated for one in analysis.people])

    def _amounts(self) -> str:
        pairs = sum(person.quality.comparisons for person in self._analysis.people)
        finals = sum(person.quality.final_choices for person in self._analysis.people)
        ties = self._conditions.group.ties
        tied = f"{ties:,} {plural('tie', ties)}, " * bool(ties)
        return (
            f"{pairs:,} {plural('comparison', pairs)}, {tied}"
            f"{finals:,} {plural('final choice', finals)}"
        )

    def _verdicts(self) -> list[Verdict]:
        questions = (one for hypothesis in catalogue.HYPOTHESES for one in hypothesis.verdicts)
        return [verdict for question in questions if (verdict := question(self._analysis))]

    def _details(self) -> Iterator[Part]:
        people = self._analysis.people
        if len(people) <= MOST_ROWS:
            yield from filled_columns([_tests(person) for person in people])
        if len(people) == 1:
            yield from filled_columns(_alternatives(people[0]))
            if (more := len(people[0].strength) - MOST_ROWS) > 0:
                yield f"  and {more:,} more, in strength.csv"
        yield from self._measures.outline()
        yield from self._conditions.outline()

    def _caveats(self) -> list[str]:
        whose: dict[str, list[str]] = {}
        for person in self._analysis.people:
            notes = person.notes + ["A session is unfinished."] * bool(person.quality.unfinished)
            if person.ddm and person.ddm.fitted is False:
                notes.append(f"The DDM was not fitted: {person.ddm.reason}.")
            for note in notes:
                whose.setdefault(note, []).append(person.id)
        return [
            *self._ledger.caveats(),
            *(f"{note} [{listed(ids, 5)}]" for note, ids in whose.items()),
        ]

    def _rows(self) -> Rows:
        for person in self._record["participants"]:
            who = {"participant": person["id"], "simulated": person["simulated"]}
            for name, row in (*catalogue.finding_rows(person), *presentation.person_rows(person)):
                yield name, who | row
        group = self._record["group"]
        for name, row in (*catalogue.finding_rows(group), *presentation.group_rows(group)):
            yield f"group_{name}", {"simulated": self._simulated} | row
        yield from self._conditions.rows()
        yield from self._measures.rows()

    def _drawings(self) -> dict[str, Drawing]:
        drawings: dict[str, Callable[[Record], Figure | None]] = {
            "strengths": presentation.strength_figure,
            "kernel": presentation.kernel_figure,
            **{name: draw for one in catalogue.HYPOTHESES for name, draw in one.figures.items()},
            "incumbents": presentation.incumbent_figure,
            "response_times": partial(presentation.times_figure, people=self._analysis.data),
            "ddm": presentation.ddm_figure,
            "quality": presentation.quality_figure,
        }
        return {name: partial(draw, self._record) for name, draw in drawings.items()}

    def _page(self, top: Record, figures: Mapping[str, str]) -> str:
        context = {
            "people": self._record["participants"],
            "hypotheses": catalogue.HYPOTHESES,
            "factors": FACTORS,
            "fast": FAST,
            "most_items": MOST_ITEMS,
        }
        return render("report/analysis.html", self._record | top | context, figures)

    def _files(self) -> dict[str, str]:
        return super()._files() | {AGENTS_FILE: json.dumps(stored_agents(self._analysis.data))}


def analyse(
    paths: Source,
    *,
    resamples: int = 999,
    seed: int = 0,
    columns: Assignments | None = None,
    keys: Assignments | None = None,
    encoding: str | None = None,
    where: Where | None = None,
    split: str | None = None,
    empty: Fillers | None = None,
    pool: bool = False,
    keep_restarted: bool = False,
    reading: PathName | None = None,
    min_rt: float | None = None,
    max_failed_checks: int | None = None,
    complete_only: bool = False,
    mix_simulated: bool = False,
    fit: Literal["ddm"] | None = None,
    simulate: int | None = None,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Estimate ρ, π and strengths for each participant, and test the algorithm's predictions.

    Args:
        paths: Sessions, tables or folders of them; a DataFrame; a list of any of these; or what
            `read` returned.
        resamples: The number of resamples in each test. The least p-value is 1 / (resamples + 1).
        seed: The same seed gives the same results.
        columns: The table's own column for each role, such as `{"choice": "picked"}`.
        keys: The side or place that each response key stands for, such as `{"f": "left"}`.
        encoding: The text files' encoding, if it cannot be told from them.
        where: The rows to keep, as `{"phase": "test"}` or `"phase=test"`.
        split: What separates several alternatives in one cell.
        empty: A filler that is no alternative, or a list of them.
        pool: Treat all rows of the tables as one participant's.
        keep_restarted: Keep timed decisions that may have been seen before a restart.
        reading: A YAML file of these options for reading. Any given here are added to it.
        min_rt: Leave out comparisons answered in fewer seconds than this.
        max_failed_checks: Leave out people who failed more attention checks than this.
        complete_only: Leave out people with an unfinished session.
        mix_simulated: Allow simulated agents and people in one analysis.
        fit: `"ddm"` also fits the drift-diffusion model to each person.
        simulate: Report predictions from this many simulated decisions, in place of exact ones.
        jobs: The number of processes, which does not change the results. By default a large
            analysis uses every core.
        progress: Called with the number of people done, and their total. By default, a notebook
            shows a bar.

    Raises:
        InputError: If the data or an argument cannot be used. The message says where, and the cure.
    """
    seed, resamples = whole("seed", seed, 0), whole("resamples", resamples, 0)
    simulate = whole("simulate", simulate, 2) if simulate else simulate
    if resamples < LEAST_RESAMPLES:
        raise InputError(f"Use at least {LEAST_RESAMPLES} resamples: fewer cannot give p = 0.05.")
    if fit not in (None, "ddm"):
        raise InputError(f"There is no model '{fit}' to fit. Use ddm.")
    loaded = load(
        paths,
        columns=columns,
        keys=keys,
        encoding=encoding,
        where=where,
        split=split,
        empty=empty,
        pool=pool,
        keep_restarted=keep_restarted,
        reading=reading,
    )
    rules = Exclusions(min_rt, max_failed_checks, complete_only, mix_simulated)
    ledger, people = loaded.ledger, apply_exclusions(loaded.people, rules, loaded.ledger)

    settings = Settings(resamples, seed, simulate, fit)
    with progress_or_default(progress, "Analysing") as report:
        analysis = analyse_study(people, settings, ledger, jobs, report)
    asked = to_json(settings) | to_json(rules) | loaded.settings()
    return Results(analysis, asked)
