"""`compare`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from metrochoice.analysis.report.text import plain
from metrochoice.cli import reading_options as flags
from metrochoice.cli import terminal
from metrochoice.cli.terminal import AsJson, Jobs, Scheduler, Seed, say


def compare(
    paths: flags.Paths,
    models: Annotated[
        str | None, typer.Option(help="Such as metropolis,logit,race. Default: all.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder for the report. Default: metrochoice-comparison."),
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    values: Annotated[
        str | None,
        typer.Option(
            help="adjusted, ratings, free, or attributes such as price,size. Default: adjusted."
        ),
    ] = None,
    items: Annotated[
        Path | None, typer.Option(help="A table of the alternatives: id, and their attributes.")
    ] = None,
    pull: Annotated[
        str | None, typer.Option(help="Fit the pull of a place: first, last, order or centre.")
    ] = None,
    places: Annotated[
        Path | None,
        typer.Option(help="A table of places (place, x, y, size), or 'log' for our own."),
    ] = None,
    distance: Annotated[
        str | None, typer.Option(help="The attributes over which alternatives are far apart.")
    ] = None,
    looks: Annotated[
        Path | None, typer.Option(help="A table of looks: participant, trial, place and duration.")
    ] = None,
    look_columns: Annotated[
        list[str] | None,
        typer.Option(help="Our names for its columns: place=roi,duration_ms=fix_dur"),
    ] = None,
    population: Annotated[
        str | None,
        typer.Option(help="The models to pool, all, or none. Default: metropolis,logit,ddm."),
    ] = None,
    times: Annotated[bool, typer.Option(help="Also compare choices and times together.")] = True,
    folds: Annotated[int, typer.Option(min=2, max=100, help="Folds of cross-validation.")] = 5,
    columns: flags.Columns = None,
    keys: flags.Keys = None,
    encoding: flags.Encoding = None,
    where: flags.Where = None,
    split: flags.Split = None,
    empty: flags.Empty = None,
    pool: flags.Pool = False,
    keep_restarted: flags.KeepRestarted = False,
    reading: flags.ReadingFile = None,
    dry_run: flags.DryRun = False,
    save_reading: flags.SaveReading = None,
    min_rt: flags.MinRt = None,
    max_failed_checks: flags.MaxFailedChecks = None,
    complete_only: flags.CompleteOnly = False,
    mix_simulated: flags.MixSimulated = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    equal_footing: Annotated[
        bool | None,
        typer.Option(help="Give all models the same freedoms. Default: unless --values ratings."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Rank and judge, with no intervals for each person.")
    ] = False,
) -> None:
    """Fit the algorithm and its rivals, and say which predicts best."""
    from metrochoice.analysis import compare as compare_models
    from metrochoice.analysis.comparison.inputs import Beside, preview_inputs
    from metrochoice.analysis.reading.exclusions import Exclusions
    from metrochoice.analysis.reading.loading import load
    from metrochoice.analysis.report.files import replaceable

    flags.check_saving(save_reading, dry_run=dry_run)
    options = flags.reading_options(
        columns, keys, encoding, where, split, empty, pool, keep_restarted, reading
    )
    rules = Exclusions(min_rt, max_failed_checks, complete_only, mix_simulated)
    if dry_run:
        loaded = load(paths, **options)
        preview = preview_inputs(
            loaded, rules, Beside(values, items, pull, places, distance, looks, look_columns)
        )
        flags.show_reading(loaded, preview, save_reading, as_json=as_json)
        return
    folder = out or Path("metrochoice-comparison")
    if out or not as_json:  # now, and not after minutes of fitting
        replaceable(folder, ["report.html", "comparison.json"], "compare")
    with terminal.progress_bar("Fitting") as progress:
        results = compare_models(
            paths,
            models=models,
            values=values,
            items=items,
            pull=pull,
            places=places,
            distance=distance,
            looks=looks,
            look_columns=look_columns,
            population=population,
            times=times,
            equal_footing=equal_footing,
            quick=quick,
            folds=folds,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            **options,
            **vars(rules),
        )
    if as_json:
        terminal.print_json(results.to_dict())
        if out:
            print(plain(f"Wrote {results.write(out)}"), file=sys.stderr)
    else:
        print(results)
        say("", f"Open the report: {results.write(folder)}")
