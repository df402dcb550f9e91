"""`predict` and `power`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from metrochoice.cli import terminal
from metrochoice.cli.terminal import AsJson, Jobs, Number, Seed, StudyFile, finite, numbers, say


def predict(
    study: StudyFile,
    simulate: Annotated[
        int | None, typer.Option(min=2, max=10**10, help="Run this many decisions instead.")
    ] = None,
    seed: Seed = 0,
    within: Annotated[
        float | None,
        typer.Option(
            min=1e-4, max=1, callback=finite, help="Find the deadline that comes this near π*."
        ),
    ] = None,
    curve: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, help="Give the choice at this many shorter deadlines."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print what the study's agent would choose."""
    from metrochoice.planning import prediction

    result = prediction.predict(study, simulate=simulate, seed=seed, within=within, curve=curve)
    if as_json:
        terminal.print_json(result.to_dict())
    else:
        print(result)


class Rival(StrEnum):
    BEST = "best"
    LUCE = "luce"
    UNIFORM = "uniform"


def _sets(text: str | None, kind: type[Number], flag: str, most: int) -> list[list[Number]]:
    """Parse `3,3+9`."""
    parts = text.split(",") if text else []
    return [numbers(part.replace("+", ","), kind, flag, most) for part in parts]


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
    versus: Annotated[
        str | None,
        typer.Option(help="Rivals of `compare` to tell the algorithm from, such as race, or all."),
    ] = None,
    sizes: Annotated[
        str | None, typer.Option(help="Sets of menu sizes to try, such as 3,3+9.")
    ] = None,
    defaults: Annotated[
        str | None, typer.Option(help="Some of none,random,best,worst to try.")
    ] = None,
    layouts: Annotated[
        str | None, typer.Option(help="Some of grid,square,row,ring to try.")
    ] = None,
    spreads: Annotated[
        str | None, typer.Option(help="Spreads to try in menus of near ties, such as 1,2.")
    ] = None,
    nearest: Annotated[
        int | None,
        typer.Option(min=0, help="Simulate so many rivals as true. Default: those named, or 2."),
    ] = None,
    max_minutes: Annotated[
        float | None, typer.Option(min=1, callback=finite, help="Leave out longer designs.")
    ] = None,
    search_people: Annotated[
        int, typer.Option(min=3, max=10_000, help="People simulated in each design of a search.")
    ] = 24,
) -> None:
    """Find the cheapest design with enough power, or with --versus the one to beat a rival.

    If it is interrupted, the same command goes on from where it stopped.
    """
    from metrochoice.config import limits, load_study
    from metrochoice.planning.power import power as find_power

    loaded = load_study(study)
    folder, parse_deadlines = out or loaded.path.parent / "power", _sets if versus else numbers
    with terminal.progress_bar(f"Simulating {'participants' if versus else 'studies'}") as progress:
        result = find_power(
            loaded,
            participants=numbers(participants, int, "--participants", 10_000),
            repeats=numbers(repeats, int, "--repeats", limits.DECISIONS),
            decisions=numbers(decisions, int, "--decisions", limits.DECISIONS),
            deadline=parse_deadlines(deadline, float, "--deadline", limits.SECONDS),
            tests=tests,
            cycle=cycle,
            status_quo=status_quo,
            menu_rule=menu_rule.value,
            menu_share=menu_share,
            resamples=resamples,
            versus=versus or None,
            sizes=_sets(sizes, int, "--sizes", limits.MENU_ON_SCREEN),
            defaults=defaults,
            layouts=layouts,
            spreads=numbers(spreads, float, "--spreads", 10**9),
            nearest=nearest,
            max_minutes=max_minutes,
            search_people=search_people,
            target=target,
            studies=studies,
            agents=agents,
            seed=seed,
            out=folder,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        terminal.print_json(result.to_dict())
    else:
        print(result)
        say(f"{'The tables' if versus else 'The table and the plot'} are in {folder}")
