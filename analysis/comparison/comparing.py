"""`compare`, from its arguments to its results."""

from collections.abc import Callable, Iterable
from os import PathLike

from metrochoice.analysis.comparison.fitting.adjusted_values import MOST_ITEMS, can_adjust
from metrochoice.analysis.comparison.fitting.preparation import (
    ADJUSTED,
    FREE,
    RATINGS,
    gather_trials,
    has_ratings,
    warn_of_reversal,
)
from metrochoice.analysis.comparison.fitting.side_information import SideInformation, read_items
from metrochoice.analysis.comparison.looks.counts import read_looks
from metrochoice.analysis.comparison.looks.evidence import weigh_looks
from metrochoice.analysis.comparison.looks.logged import Layouts, logged_looks
from metrochoice.analysis.comparison.looks.metropolis_looks import first_looks
from metrochoice.analysis.comparison.looks.places import read_places
from metrochoice.analysis.comparison.model_list import (
    NONE,
    Names,
    built_in,
    contestants,
    to_pool,
)
from metrochoice.analysis.comparison.results import ModelComparison
from metrochoice.analysis.comparison.running import ComparisonPlan, run_contest
from metrochoice.analysis.findings import to_json
from metrochoice.analysis.reading.exclusions import Exclusions, apply_exclusions
from metrochoice.analysis.reading.loading import (
    Assignments,
    Data,
    Fillers,
    OneTable,
    Source,
    Where,
    load,
)
from metrochoice.analysis.reading.side_tables import side_source
from metrochoice.config.arguments import whole, words
from metrochoice.config.errors import InputError, listed
from metrochoice.config.progress import progress_or_default
from metrochoice.model.choice_model import ChoiceModel

LOGGED = "log"


def compare(
    paths: Source,
    *,
    models: str | ChoiceModel | Iterable[str | ChoiceModel] | None = None,
    values: Names | None = None,
    items: OneTable | None = None,
    pull: Names | None = None,
    places: OneTable | None = None,
    distance: Names | None = None,
    looks: OneTable | None = None,
    population: Names | None = None,
    times: bool = True,
    equal_footing: bool | None = None,
    quick: bool = False,
    folds: int = 5,
    seed: int = 0,
    columns: Assignments | None = None,
    keys: Assignments | None = None,
    encoding: str | None = None,
    where: Where | None = None,
    split: str | None = None,
    empty: Fillers | None = None,
    pool: bool = False,
    min_rt: float | None = None,
    max_failed_checks: int | None = None,
    complete_only: bool = False,
    mix_simulated: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> ModelComparison:
    """Fit the algorithm and its rivals to each participant, and score them on held-out trials.

    Args:
        paths: Sessions, tables or folders of them; a DataFrame; a list of any of these; or what
            `read` returned.
        models: Names of models, or your own `ChoiceModel`s. By default, all that apply.
        values: Where the alternatives' values come from: `"adjusted"`, for ratings corrected by
            each person's choices; `"ratings"`, as they stand; `"free"`, to estimate each person's;
            or names of attributes. By default, adjusted ratings if there are ratings and items
            recur, and otherwise ratings if there are any.
        items: A table, as a path or a DataFrame, with each alternative's attributes.
        pull: Places that may draw the first look, such as `"first"` or `"centre"`.
        places: A table with each place's x and y, or `"log"` for the places in our own logs.
        distance: Attributes whose differences make two alternatives far apart.
        looks: A table with a row for each look at a place.
        population: The models to pool over people, or `"all"` or `"none"`. By default, the
            algorithm, the logit and the DDM.
        times: Also rank the models that predict response times, on choices and times together.
        equal_footing: Give every built-in model lapses, a start from the default and a dependence
            on the menu's size. This is the default, unless `values="ratings"` is asked for.
        quick: Give the rankings and the verdict, with only rough estimates for each person and no
            intervals for them. Nothing is pooled unless `population` asks.
        folds: The number of parts into which each person's trials are dealt, to hold out in turn.
        seed: The same seed gives the same results.
        columns: The table's own column for each role, such as `{"choice": "picked"}`.
        keys: The side or place that each response key stands for, such as `{"f": "left"}`.
        encoding: The text files' encoding, if it cannot be told from them.
        where: The rows to keep, as `{"phase": "test"}` or `"phase=test"`.
        split: What separates several alternatives in one cell.
        empty: A filler that is no alternative, or a list of them.
        pool: Treat all rows of the tables as one participant's.
        min_rt: Leave out choices made in fewer seconds than this.
        max_failed_checks: Leave out people who failed more attention checks than this.
        complete_only: Leave out people with an unfinished session.
        mix_simulated: Allow simulated agents and people in one analysis.
        jobs: The number of processes, which does not change the results. By default a large
            comparison uses every core.
        scheduler: The address of a Dask scheduler, to run on a cluster.
        progress: Called with the number of fits done, and their total. By default, a notebook
            shows a bar.

    Raises:
        InputError: If the data or an argument cannot be used. The message says where, and the cure.
    """
    if whole("folds", folds, 0) < 2:
        raise InputError("Use at least 2 folds: one to fit, and one to score.")
    folds, seed = int(folds), whole("seed", seed, 0)
    from_logs = isinstance(places, str | PathLike) and str(places) == LOGGED
    item_source, look_source = side_source(items, "items"), side_source(looks, "looks")
    place_source = side_source(places, "places")
    if look_source and (from_logs or not place_source):
        raise InputError("--looks needs --places: a table of each place's x and y.")
    if place_source and distance:
        raise InputError("--places and --distance both give the distances. Use one.")
    screen = read_places(place_source, encoding) if place_source and not from_logs else None
    seen = None
    if look_source and screen:
        seen = weigh_looks(read_looks(look_source, screen, encoding), screen)
    table = read_items(item_source, encoding) if item_source else None
    sides = {"items": item_source, "places": place_source, "looks": look_source}
    if isinstance(paths, Data) and any(sides.values()):
        encoding = None  # it was meant for the side tables

    loaded = load(
        paths,
        columns=columns,
        keys=keys,
        encoding=encoding,
        where=where,
        split=split,
        empty=empty,
        pool=pool,
    )
    rules = Exclusions(min_rt, max_failed_checks, complete_only, mix_simulated)
    ledger, everyone = loaded.ledger, apply_exclusions(loaded.people, rules, loaded.ledger)
    looked_at: Layouts = {}
    if not look_source:
        seen, looked_at = logged_looks(everyone, ledger)
    around = SideInformation(
        table,
        screen,
        words("distance", distance),
        words("pull", pull),
        first_looks(seen) if seen else {},
        looked_at,
        logged=from_logs or bool(looked_at),
    )
    source = words("values", values) or [RATINGS if any(map(has_ratings, everyone)) else FREE]
    if len(source) == 1 and source[0].casefold() in (ADJUSTED, FREE, RATINGS):
        source = [source[0].casefold()]
    rated = source in ([ADJUSTED], [RATINGS])
    people = gather_trials(everyone, [RATINGS] if rated else source, around, ledger, min_rt)
    if equal_footing is None:
        equal_footing = not (values and source == [RATINGS])
    if rated and not values and can_adjust(people):
        source = [ADJUSTED]
    if (adjust := source == [ADJUSTED]) and (
        most := max(len(one.ids) for one in people)
    ) > MOST_ITEMS:
        raise InputError(
            f"{listed(ledger.sources, 3)}: someone has {most:,} alternatives, and values can be "
            f"adjusted for at most {MOST_ITEMS}. Use --values ratings --equal-footing."
        )
    warn_of_reversal(people, ledger, adjust=adjust)
    if item_source and not (values or distance):
        ledger.warnings.append(
            f"{item_source} was not used. Name its columns with --values or --distance."
        )
    if (pull or place_source) and not any(
        set(one.menus.cues) - {"incumbent", "default"} or len(one.menus.distances) for one in people
    ):
        ledger.warnings.append(
            "--pull and --places apply to menus of three or more whose places are known and "
            "differ. There are none."
        )

    known = built_in(seen, equal_footing=equal_footing)
    compared = contestants(models, people, known)
    pooled = to_pool(population or NONE if quick else population, compared, people, known)
    plan = ComparisonPlan(compared, pooled, folds, seed, times, rated, adjust, quick, equal_footing)
    settings = {
        "models": [model.name for model in plan.models],
        "population": [model.name for model in plan.pooled],
        "values": source,
        "pull": around.pulls,
        "distance": around.distance,
        **{name: given and str(given) for name, given in sides.items()},
        "times": times,
        "equal_footing": equal_footing,
        "quick": quick,
        "folds": folds,
        "seed": seed,
        **vars(rules),
        "reading": loaded.options,
    }
    with progress_or_default(progress, "Fitting") as report:
        contest = run_contest(people, plan, seen, jobs, scheduler, report)
    return ModelComparison(contest, ledger, to_json(settings))
