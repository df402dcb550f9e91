"""`compare`, from its arguments to its results."""

from collections.abc import Callable, Iterable

from metrochoice.analysis.comparison.fitting.preparation import RATINGS
from metrochoice.analysis.comparison.footing import Footing
from metrochoice.analysis.comparison.inputs import Beside, prepare
from metrochoice.analysis.comparison.looks.table import named_columns
from metrochoice.analysis.comparison.model_list import (
    NONE,
    Names,
    built_in,
    contestants,
    to_pool,
)
from metrochoice.analysis.comparison.plan import ComparisonPlan
from metrochoice.analysis.comparison.results import ModelComparison
from metrochoice.analysis.comparison.running import run_contest
from metrochoice.analysis.findings import to_json
from metrochoice.analysis.reading.exclusions import Exclusions
from metrochoice.analysis.reading.loading import (
    Assignments,
    Data,
    Fillers,
    OneTable,
    PathName,
    Source,
    Where,
    load,
)
from metrochoice.config.arguments import whole
from metrochoice.config.errors import InputError
from metrochoice.config.progress import progress_or_default
from metrochoice.model.choice_model import ChoiceModel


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
    look_columns: Assignments | None = None,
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
    keep_restarted: bool = False,
    reading: PathName | None = None,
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
            recur; otherwise any ratings, or else any attributes that a table gives in each trial.
        items: A table, as a path or a DataFrame, with each alternative's attributes.
        pull: Places that may draw the first look, such as `"first"` or `"centre"`.
        places: A table with each place's x and y, or `"log"` for the places in our own logs.
        distance: Attributes whose differences make two alternatives far apart.
        looks: A table with a row for each look, which may be the table of choices itself. Models
            are then also ranked given each trial's looks. Our own logs need none.
        look_columns: That table's column for each role, where it has another name, such as
            `{"place": "left+middle+right", "duration_ms": "fix_dur"}`.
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
        keep_restarted: Keep timed decisions that may have been seen before a restart.
        reading: A YAML file of these options for reading. Any given here are added to it.
        min_rt: Leave out choices made in fewer seconds than this.
        max_failed_checks: Leave out people who failed more attention checks than this.
        complete_only: Leave out people with an unfinished session.
        mix_simulated: Allow simulated agents and people in one analysis.
        jobs: The number of processes, which does not change the results. By default a large
            comparison uses every core.
        scheduler: The address of a Dask scheduler, to run on a cluster.
        progress: Called with the number of steps done, and their total. A step is a fit, or a
            person's folds. By default, a notebook shows a bar.

    Raises:
        InputError: If the data or an argument cannot be used. The message says where, and the cure.
    """
    if whole("folds", folds, 0) < 2:
        raise InputError("Use at least 2 folds: one to fit, and one to score.")
    folds, seed = int(folds), whole("seed", seed, 0)
    given = Beside(values, items, pull, places, distance, looks, look_columns)
    sides, read_already = given.sources(), isinstance(paths, Data)
    loaded = load(
        paths,
        columns=columns,
        keys=keys,
        encoding=None if read_already and any(sides.values()) else encoding,  # it is for those
        where=where,
        split=split,
        empty=empty,
        pool=pool,
        keep_restarted=keep_restarted,
        reading=reading,
    )
    rules = Exclusions(min_rt, max_failed_checks, complete_only, mix_simulated)
    inputs = prepare(loaded, rules, given, encoding if read_already else loaded.options.encoding)
    if equal_footing is None:
        equal_footing = not (values and inputs.values == [RATINGS])
    footing = Footing(equal_footing)
    people = list(map(footing.trials, inputs.people))
    known = built_in(inputs.looks if inputs.around.first_looks else None, footing)
    compared, given_looks = contestants(models, people, known)
    pooled = to_pool(population or NONE if quick else population, compared, people, known)
    plan = ComparisonPlan(
        *(compared, pooled, folds, seed, times, inputs.rated, inputs.adjust, quick, footing),
        given_looks=given_looks,
    )
    settings = {
        "models": [model.name for model in plan.models],
        "models_given_looks": [model.name for model in plan.given_looks],
        "population": [model.name for model in plan.pooled],
        "values": inputs.values,
        "pull": inputs.around.pulls,
        "distance": inputs.around.distance,
        **{name: table and str(table) for name, table in sides.items()},
        "look_columns": dict(named_columns(look_columns).columns),
        "times": times,
        "equal_footing": equal_footing,
        "quick": quick,
        "folds": folds,
        "seed": seed,
        **vars(rules),
        **loaded.settings(),
    }
    with progress_or_default(progress, "Fitting") as report:
        contest = run_contest(people, plan, inputs.looks, jobs, scheduler, report)
    return ModelComparison(contest, loaded.ledger, to_json(settings))
