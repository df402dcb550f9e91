"""`power`: its arguments, and which of the two kinds of power study they ask for."""

from collections.abc import Callable, Iterable
from itertools import product
from os import PathLike
from typing import Any, Literal

from metrochoice.analysis.sharing.agents import AGENTS_FILE
from metrochoice.config import limits
from metrochoice.config.arguments import as_path, real, several, whole, words
from metrochoice.config.errors import InputError, suggest
from metrochoice.config.progress import OnProgress, progress_or_default
from metrochoice.config.study import Study, as_study
from metrochoice.planning.checkpoints import Workers
from metrochoice.planning.design_search import (
    DesignSearch,
    SearchPlan,
    Variant,
    rivals_named,
    search_designs,
    usual_variants,
)
from metrochoice.planning.effect_power import PowerAnalysis, PowerPlan, study_power
from metrochoice.planning.scenarios import Effects, design_grid

_MOST_PEOPLE, _MOST_RUNS = 10_000, 100_000
_MENU_RULES = ("best", "luce", "uniform")


def power(
    study: Study | str | PathLike[str],
    *,
    participants: int | Iterable[int] = (5, 10, 15, 20),
    repeats: int | Iterable[int] | None = None,
    decisions: int | Iterable[int] | None = None,
    deadline: float | Iterable[float | Iterable[float]] | None = None,
    tests: str | Iterable[str] | None = None,
    cycle: float = 0.5,
    status_quo: float = 0.85,
    menu_rule: Literal["best", "luce", "uniform"] = "best",
    menu_share: float = 0.3,
    resamples: int = 99,
    versus: str | Iterable[str] | None = None,
    sizes: int | Iterable[int | Iterable[int]] | None = None,
    defaults: str | Iterable[str] | None = None,
    layouts: str | Iterable[str] | None = None,
    spreads: float | Iterable[float] | None = None,
    nearest: int | None = None,
    max_minutes: float | None = None,
    search_people: int = 24,
    target: float = 0.8,
    studies: int = 100,
    agents: str | PathLike[str] | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
) -> PowerAnalysis | DesignSearch:
    """Simulate whole studies, to find the cheapest design that has enough power.

    With `versus`, find instead the design that best tells the algorithm from some rivals. Every
    combination of the lists given is a design. The defaults take several minutes.

    Args:
        study: A study with an `agent`, or the path of its file or folder.
        participants: The group sizes to try.
        repeats: The repeats of each pair to try. With no `repeats`, `decisions`, `deadline` or
            `versus`, the study's own and twice as many are tried.
        decisions: The numbers of decisions in a block to try.
        deadline: The deadlines to try, in seconds. With `versus`, an entry may be a set that is
            interleaved in one design, as in `[(1, 4), (2, 6)]`.
        tests: Some of `cycle`, `bias` and `departure`. By default, all that the study allows.
        cycle: The cycle to detect, in log odds.
        status_quo: The status-quo factor s to detect. With 1 there is no bias.
        menu_rule: The departure from the algorithm to detect: the rule followed in some menus.
        menu_share: The share of menus that follow that rule.
        resamples: The resamples in each simulated study's analysis.
        versus: Rivals, by their names in `compare`, or `all` those of choices alone. Rivals that
            are given looks need a study that records them. It does not go with `tests`, and the
            five arguments between the two are then not used. The next seven are used only with it.
        sizes: The menu sizes to try. An entry may be an interleaved set, as in `[3, (3, 9)]`.
        defaults: Some of `none`, `random`, `best` and `worst`. If nothing at all is varied, each
            kind of default is tried.
        layouts: Some of `grid`, `square`, `row` and `ring`.
        spreads: The values of `spread` to try, in the menus whose draw has one.
        nearest: How many of the nearest rivals are simulated as true, to count false wins. By
            default all that are named, or two of `all`. Every rival is fitted in any case.
        max_minutes: Designs whose sessions last longer are left out.
        search_people: The people simulated in each design, to pick the best.
        target: The power wanted. It must be reached with 95% confidence.
        studies: The studies simulated for each rate.
        agents: The folder of an earlier analysis, whose participants replace the study's agent.
        seed: The same seed gives the same results.
        out: A folder for the results and for the work done so far. With it, the same call goes on
            after an interruption, and more `studies` add to those done. Without it, nothing is
            written.
        jobs: The processes to use. By default, one for each core. Results do not depend on it.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Called with the number of simulations done and the number in all. It starts
            again for the second step of a search. By default a notebook shows a bar.

    Returns:
        A `PowerAnalysis`, or with `versus` a `DesignSearch`.

    Raises:
        InputError: If the study or an argument is at fault, or the study cannot have a design.
    """
    groups = _counts("participants", participants, _MOST_PEOPLE)
    if not groups:
        raise InputError("participants: it lists no group size. Give some, such as [10, 20].")
    repeated = _counts("repeats", repeats, limits.DECISIONS)
    decided = _counts("decisions", decisions, limits.DECISIONS)
    target, seed = real("target", target, 0, 1), whole("seed", seed, 0)
    studies = whole("studies", studies, 2, _MOST_RUNS)
    jobs = None if jobs is None else whole("jobs", jobs, 1)
    folder = None if out is None else as_path("out", out)
    study = _with_agents(as_study(study), agents)

    result: PowerAnalysis | DesignSearch
    if versus is None:
        if any(map(several, (sizes, defaults, layouts, spreads, nearest, max_minutes))):
            flags = "--sizes, --defaults, --layouts, --spreads, --nearest and --max-minutes"
            raise InputError(f"{flags} need --versus.")
        plan = PowerPlan(
            groups,
            design_grid(study, repeated, decided, _seconds(deadline)),
            words("tests", tests),
            _effects(cycle, status_quo, menu_rule, menu_share),
            target,
            studies,
            whole("resamples", resamples, 19, _MOST_RUNS),
            seed,
        )
        with progress_or_default(progress, "Simulating studies") as report:
            result = study_power(study, plan, Workers(folder, jobs, scheduler, report))
    else:
        if words("tests", tests):
            raise InputError("--tests does not go with --versus. Leave one out.")
        nearest = None if nearest is None else whole("nearest", nearest, 0)
        rivals, nearest = rivals_named(words("versus", versus), nearest)
        search = SearchPlan(
            rivals,
            _variants(repeated, decided, deadline, sizes, defaults, layouts, spreads)
            or usual_variants(study),
            groups,
            target,
            studies,
            whole("search_people", search_people, 3, _MOST_PEOPLE),
            None if max_minutes is None else real("max_minutes", max_minutes, 1, 1e9),
            seed,
            nearest,
        )
        with progress_or_default(progress, "Simulating participants") as report:
            result = search_designs(study, search, Workers(folder, jobs, scheduler, report))
    if folder:
        result.write(folder)
    return result


def _counts(name: str, given: object, most: int) -> list[int]:
    return [whole(name, one, 1, most) for one in several(given)]


def _seconds(given: object) -> list[float]:
    return [real("deadline", one, 0.001, limits.SECONDS) for one in several(given)]


def _sets(
    name: str, given: object, checked: Callable[[object], Iterable[float]]
) -> list[tuple[float, ...]]:
    """Return each entry, which is one number or several, as a sorted set."""
    sets = [tuple(sorted(set(checked(entry)))) for entry in several(given)]
    if not all(sets):
        raise InputError(f"{name}: one of its sets is empty. Remove it.")
    return sets


def _with_agents(study: Study, agents: str | PathLike[str] | None) -> Study:
    if agents is None:
        return study
    given = as_path("agents", agents)
    file = given / AGENTS_FILE if given.is_dir() else given
    return study.changed(agent={"model": "empirical", "file": str(file.resolve())})


def _effects(cycle: float, status_quo: float, menu_rule: str, menu_share: float) -> Effects:
    if menu_rule not in _MENU_RULES:
        cure = suggest(str(menu_rule), _MENU_RULES)
        raise InputError(f"menu_rule: there is no rule {menu_rule!r}. {cure}")
    return Effects(
        real("cycle", cycle, -20, 20),
        real("status_quo", status_quo, 0.01, 2),
        menu_rule,
        real("menu_share", menu_share, 0, 1),
    )


def _variants(
    repeats: list[int],
    decisions: list[int],
    deadlines: object,
    sizes: object,
    defaults: object,
    layouts: object,
    spreads: object,
) -> list[Variant]:
    """Return every combination of what is listed, or none if nothing is."""
    axes: list[list[Any]] = [
        repeats,
        decisions,
        _sets("deadline", deadlines, _seconds),
        _sets("sizes", sizes, lambda own: _counts("sizes", own, limits.MENU_ON_SCREEN)),
        words("defaults", defaults),
        words("layouts", layouts),
        [real("spreads", one, 1e-9, 1e9) for one in several(spreads)],
    ]
    if not any(axes):
        return []
    return [Variant(*keys) for keys in product(*(axis or [None] for axis in axes))]
