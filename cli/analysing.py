"""`analyse` and `export`."""

import atexit
import gc
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from metrochoice.analysis.report.text import plain
from metrochoice.cli import terminal
from metrochoice.cli.reading_options import (
    Columns,
    CompleteOnly,
    DryRun,
    Empty,
    Encoding,
    KeepRestarted,
    Keys,
    MaxFailedChecks,
    MinRt,
    MixSimulated,
    Paths,
    Pool,
    ReadingFile,
    SaveReading,
    Split,
    Where,
    check_saving,
    reading_options,
    show_reading,
)
from metrochoice.cli.terminal import AsJson, Jobs, Seed, say

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class Model(StrEnum):
    DDM = "ddm"


class ExportFormat(StrEnum):
    PSYCH_DS = "psych-ds"
    BIDS = "bids"


def analyse(
    paths: Paths,
    out: Annotated[
        Path | None, typer.Option(help="The folder for the report. Default: metrochoice-results.")
    ] = None,
    resamples: Annotated[int, typer.Option(max=100_000, help="More give finer p-values.")] = 999,
    seed: Seed = 0,
    as_json: AsJson = False,
    fit: Annotated[Model | None, typer.Option(help="Also fit this model.")] = None,
    simulate: Annotated[
        int | None,
        typer.Option(min=2, max=10**9, help="Predict from this many simulated decisions."),
    ] = None,
    columns: Columns = None,
    keys: Keys = None,
    encoding: Encoding = None,
    where: Where = None,
    split: Split = None,
    empty: Empty = None,
    pool: Pool = False,
    keep_restarted: KeepRestarted = False,
    reading: ReadingFile = None,
    dry_run: DryRun = False,
    save_reading: SaveReading = None,
    min_rt: MinRt = None,
    max_failed_checks: MaxFailedChecks = None,
    complete_only: CompleteOnly = False,
    mix_simulated: MixSimulated = False,
    jobs: Jobs = None,
) -> None:
    """Estimate ρ, test the model, and write a report."""
    # The libraries' many objects live to the end, so searching them for garbage is wasted time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    from metrochoice.analysis import results as analysis
    from metrochoice.analysis.reading.exclusions import Exclusions
    from metrochoice.analysis.reading.loading import load

    check_saving(save_reading, dry_run=dry_run)
    options = reading_options(
        columns, keys, encoding, where, split, empty, pool, keep_restarted, reading
    )
    rules = Exclusions(min_rt, max_failed_checks, complete_only, mix_simulated)
    if dry_run:
        loaded = load(paths, **options)
        show_reading(loaded, loaded.preview(rules), save_reading, as_json=as_json)
        return
    with terminal.progress_bar("Analysing") as progress:
        results = analysis.analyse(
            paths,
            resamples=resamples,
            seed=seed,
            fit="ddm" if fit else None,
            simulate=simulate,
            jobs=jobs,
            progress=progress,
            **options,
            **vars(rules),
        )
    if as_json:
        if out:
            print(plain(f"Wrote {results.write(out)}"), file=sys.stderr)
        terminal.print_json(results.to_dict())
    else:
        print(results)
        say("", f"Open the report: {results.write(out or 'metrochoice-results')}")


def export(
    paths: Annotated[list[Path], typer.Argument(help="Sessions, or folders of them.")],
    out: Annotated[Path, typer.Option(help="A new folder for the data set.")],
    layout: Annotated[
        ExportFormat, typer.Option("--format", help="The standard to follow.")
    ] = ExportFormat.PSYCH_DS,
    anonymise: Annotated[
        bool,
        typer.Option("--anonymise", "--anonymize", help="Replace IDs; drop dates and free text."),
    ] = False,
    encoding: Encoding = None,
) -> None:
    """Write sessions as a data set to share."""
    from metrochoice.analysis.sharing import export as sharing
    from metrochoice.config.errors import plural

    count, key, notes = sharing.export(
        paths, out, layout.value, anonymise=anonymise, encoding=encoding
    )
    say(*(f"Note: {note}" for note in notes), f"Wrote {count} {plural('session', count)} to {out}")
    if key:
        say(f"Keep the key to the new IDs private: {key}")
