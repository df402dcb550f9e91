"""`power --versus`."""

from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metrochoice.cli import terminal
from metrochoice.cli.terminal import Number, finite, number, paragraph, say

if TYPE_CHECKING:
    from metrochoice.config import Study
    from metrochoice.planning.design_search import DesignSearch, Variant

Versus = Annotated[
    str | None, typer.Option(help="Rivals of `compare` to tell the algorithm from, such as race.")
]
Sizes = Annotated[str | None, typer.Option(help="Sets of menu sizes to try, such as 3,3+9.")]
Defaults = Annotated[str | None, typer.Option(help="Some of none,random,best,worst to try.")]
Layouts = Annotated[str | None, typer.Option(help="Some of grid,square,row,ring to try.")]
MaxMinutes = Annotated[
    float | None, typer.Option(min=1, callback=finite, help="Leave out longer designs.")
]
SearchPeople = Annotated[
    int, typer.Option(min=3, max=10_000, help="People simulated in each design of a search.")
]


def _sets(text: str | None, kind: type[Number], flag: str, most: int) -> list[tuple[Number, ...]]:
    """Parse `3,3+9`."""
    parts = text.split(",") if text else []
    return [
        tuple(sorted(set(terminal.numbers(p.replace("+", ","), kind, flag, most)))) for p in parts
    ]


def grid(
    study: "Study",
    repeats: str | None,
    decisions: str | None,
    deadlines: str | None,
    sizes: str | None,
    defaults: str | None,
    layouts: str | None,
) -> "list[Variant]":
    """Return every combination of what the flags list."""
    from metrochoice.analysis.comparison.model_list import as_list
    from metrochoice.config import limits
    from metrochoice.planning.design_search import Variant, usual_variants

    axes: list[list[Any]] = [
        terminal.numbers(repeats, int, "--repeats", limits.DECISIONS),
        terminal.numbers(decisions, int, "--decisions", limits.DECISIONS),
        _sets(deadlines, float, "--deadline", limits.SECONDS),
        _sets(sizes, int, "--sizes", limits.MENU_ON_SCREEN),
        as_list(defaults),
        as_list(layouts),
    ]
    if not any(axes):
        return usual_variants(study)
    return [Variant(*keys) for keys in product(*(axis or [None] for axis in axes))]


def _print_search(result: dict[str, Any], out: Path) -> None:
    settings, rivals = result["settings"], result["settings"]["rivals"]
    paragraph(
        f"Each design, on {settings['people']} SIMULATED people who follow the algorithm. The "
        "separation from a rival is the algorithm's mean lead in held-out score, over its standard "
        "deviation between people, ± one standard error. The best for its length comes first."
    )
    terminal.table(
        ("Design", "Minutes", *rivals),
        [
            (
                design["name"],
                f"{design['minutes']:.0f}",
                *(
                    f"{one['separation']:z.2f} ±{number(one['se'], 2)}"
                    for one in design["against"].values()
                ),
            )
            for design in result["designs"]
        ],
    )
    say()
    paragraph(
        f"The design '{result['best']}', in {settings['studies']} new SIMULATED studies for each "
        "true model: how often the algorithm is the sole winner, ± one standard error."
    )
    terminal.table(
        ("People", "If it is true", *(f"If {rival} is" for rival in rivals)),
        [
            (
                row["participants"],
                *(
                    f"{one['rate']:.2f} ±{one['se']:.2f}"
                    for one in (row["power"], *row["false_wins"].values())
                ),
            )
            for row in result["groups"]
        ],
    )
    say()
    if people := result["recommended"]:
        paragraph(
            f"Recommended: {people} people in that design. This holds for people like the study's "
            "agent, and against these rivals."
        )
    else:
        paragraph(
            f"No number of people here surely reaches a power of {settings['target']:g} with at "
            "most 5% false wins. Try other designs, more people, or more --studies."
        )
    say(f"The tables are in {out}")


def run_search(
    study: "Study",
    search: "DesignSearch",
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    *,
    as_json: bool,
) -> None:
    """Search, write the files, and print the findings."""
    from metrochoice.planning.design_search import search_designs
    from metrochoice.planning.output import write_search

    with terminal.progress_bar("Simulating participants") as progress:
        result = search_designs(
            study, search, out, jobs=jobs, scheduler=scheduler, progress=progress
        )
    write_search(result, out)
    if as_json:
        terminal.print_json(result)
    else:
        _print_search(result, out)
