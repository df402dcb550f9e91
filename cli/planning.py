"""`power`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from metrochoice.cli import design_search, terminal
from metrochoice.cli.terminal import AsJson, Jobs, Seed, StudyFile, finite, paragraph, say


class Rival(StrEnum):
    BEST = "best"
    LUCE = "luce"
    UNIFORM = "uniform"


def _print_power(result: dict[str, Any], out: Path) -> None:
    from metrochoice.planning.output import layout_name

    def rate(entry: dict[str, float]) -> str:
        return f"{entry['rate']:.2f} ±{entry['se']:.2f}"

    tests, settings = list(result["designs"][0]["power"]), result["settings"]
    paragraph(
        f"Power from {settings['studies']} SIMULATED studies each, ± one standard error. False "
        "alarms are in the same order. ρ ± is the mean half-width of one person's 95% intervals."
    )
    rows = [
        (
            *(
                design["participants"],
                layout_name(design),
                f"{design['minutes']:.0f}",
                f"{design['hours']:.1f}",
            ),
            *(rate(design["power"][test]) for test in tests),
            "  ".join(rate(design["false_alarms"][test]) for test in tests),
            f"{design['rho_half_width']:.2f}",
        )
        for design in result["designs"]
    ]
    terminal.table(
        (
            "People",
            "Design",
            "Minutes",
            "Hours",
            *map(str.capitalize, tests),
            "False alarms",
            "ρ ±",
        ),
        rows,
    )
    others = list(result["designs"][0]["other_tests"])
    say("", "The power of the second test of each effect, which the recommendation does not use:")
    terminal.table(
        ("People", "Design", *(name.replace("_", " ").capitalize() for name in others)),
        (
            (
                design["participants"],
                layout_name(design),
                *(rate(design["other_tests"][name]["power"]) for name in others),
            )
            for design in result["designs"]
        ),
    )
    null, effects = result["scenarios"]["null"], []
    for test in tests:
        keys = result["scenarios"][test].items()
        effects += [f"{key} {value}" for key, value in keys if null.get(key) != value]
    say("", f"The effects to detect: {', '.join(effects)}.")
    if best := result["recommended"]:
        paragraph(
            f"Recommended: {best['participants']} participants, {layout_name(best)}. It takes the "
            f"fewest hours of those with a power over {settings['target']} with 95% confidence."
        )
    else:
        paragraph(
            f"No design here surely reaches a power of {settings['target']}. "
            "Try larger ones, or more --studies."
        )
    say(*(f"Note: {note}" for note in result["notes"]), f"The table and the plot are in {out}")


def power(
    study: StudyFile,
    participants: Annotated[str, typer.Option(help="Group sizes to try.")] = "5,10,15,20",
    repeats: Annotated[
        str | None, typer.Option(help="Repeats of each pair to try, such as 4,8.")
    ] = None,
    decisions: Annotated[str | None, typer.Option(help="Decisions a block to try.")] = None,
    deadline: Annotated[
        str | None, typer.Option(help="Deadlines to try, in seconds. With --versus, 1+4 is a set.")
    ] = None,
    tests: Annotated[
        str | None, typer.Option(help="Some of cycle,bias,departure. Default: all.")
    ] = None,
    cycle: Annotated[
        float,
        typer.Option(min=-20, max=20, callback=finite, help="The cycle to detect, in log odds."),
    ] = 0.5,
    status_quo: Annotated[
        float, typer.Option(min=0.01, max=2, callback=finite, help="The s to detect.")
    ] = 0.85,
    menu_rule: Annotated[
        Rival, typer.Option(help="The rival rule to detect in menus.")
    ] = Rival.BEST,
    menu_share: Annotated[
        float,
        typer.Option(min=0, max=1, callback=finite, help="The share of menus that follow it."),
    ] = 0.3,
    target: Annotated[
        float, typer.Option(min=0, max=1, callback=finite, help="The power wanted.")
    ] = 0.8,
    studies: Annotated[
        int, typer.Option(min=2, max=100_000, help="Studies simulated for each figure.")
    ] = 100,
    resamples: Annotated[
        int, typer.Option(min=19, max=100_000, help="Resamples in each analysis.")
    ] = 99,
    agents: Annotated[
        Path | None,
        typer.Option(help="An earlier analysis's folder: its participants become the agents."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write. Default: power, beside the study.")
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: terminal.Scheduler = None,
    as_json: AsJson = False,
    versus: design_search.Versus = None,
    sizes: design_search.Sizes = None,
    defaults: design_search.Defaults = None,
    layouts: design_search.Layouts = None,
    max_minutes: design_search.MaxMinutes = None,
    search_people: design_search.SearchPeople = 24,
) -> None:
    """Find the cheapest design with enough power, or with --versus the one to beat a rival.

    If it is interrupted, the same command goes on from where it stopped.
    """
    from metrochoice.analysis.comparison.model_list import as_list
    from metrochoice.analysis.sharing.agents import AGENTS_FILE
    from metrochoice.config import limits, load_study
    from metrochoice.planning import output, scenarios
    from metrochoice.planning.design_search import DesignSearch
    from metrochoice.planning.power import PowerPlan, study_power

    loaded = load_study(study)
    if agents:
        file = (agents / AGENTS_FILE if agents.is_dir() else agents).resolve()
        loaded = loaded.changed(agent={"model": "empirical", "file": str(file)})
    groups = terminal.numbers(participants, int, "--participants", 10_000)
    folder = out or loaded.path.parent / "power"
    if versus:
        if tests:
            raise typer.BadParameter("it does not go with --versus.", param_hint="--tests")
        variants = design_search.grid(
            loaded, repeats, decisions, deadline, sizes, defaults, layouts
        )
        search = DesignSearch(
            as_list(versus), variants, groups, target, studies, search_people, max_minutes, seed
        )
        design_search.run_search(loaded, search, folder, jobs, scheduler, as_json=as_json)
        return
    if sizes or defaults or layouts or max_minutes:
        raise typer.BadParameter("--sizes, --defaults, --layouts and --max-minutes need --versus.")
    grid = scenarios.layouts(
        loaded,
        terminal.numbers(repeats, int, "--repeats", limits.DECISIONS),
        terminal.numbers(decisions, int, "--decisions", limits.DECISIONS),
        terminal.numbers(deadline, float, "--deadline", limits.SECONDS),
    )
    effects = scenarios.Effects(cycle, status_quo, menu_rule.value, menu_share)
    chosen = [name.strip() for name in tests.split(",")] if tests else []
    plan = PowerPlan(groups, grid, chosen, effects, target, studies, resamples, seed)
    with terminal.progress_bar("Simulating studies") as progress:
        result = study_power(
            loaded, plan, folder, jobs=jobs, scheduler=scheduler, progress=progress
        )
    output.write_power(result, folder)
    if as_json:
        terminal.print_json(result)
    else:
        _print_power(result, folder)
