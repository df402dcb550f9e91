"""`trials`."""

from pathlib import Path
from typing import Annotated

import typer

from metrochoice.cli.reading_options import (
    Columns,
    Empty,
    Encoding,
    KeepRestarted,
    Keys,
    Paths,
    Pool,
    ReadingFile,
    Split,
    Where,
    reading_options,
)
from metrochoice.cli.terminal import say


def trials(
    paths: Paths,
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    columns: Columns = None,
    keys: Keys = None,
    encoding: Encoding = None,
    where: Where = None,
    split: Split = None,
    empty: Empty = None,
    pool: Pool = False,
    keep_restarted: KeepRestarted = False,
    reading: ReadingFile = None,
) -> None:
    """Write everything that was read as one tidy table, for R or pandas."""
    from metrochoice.analysis.reading.loading import read
    from metrochoice.config.errors import error_in, plural

    if out.suffix.lower() != ".csv" or out.is_dir():
        raise error_in(out, "the table is written as CSV. Give --out a name that ends in .csv.")
    options = reading_options(
        columns, keys, encoding, where, split, empty, pool, keep_restarted, reading
    )
    data = read(paths, **options)
    if out.exists():
        _require_replaceable(out, data.sources)
    table = data.trials
    out.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(out, index=False, encoding="utf-8", lineterminator="\n")
    say(*repr(data).split("\n"), "", f"Wrote {len(table):,} {plural('row', len(table))} to {out}")


def _require_replaceable(out: Path, sources: list[str]) -> None:
    """Only an earlier table of trials may be written over, and not one that was just read."""
    from metrochoice.analysis.reading.tidy_table import COLUMNS
    from metrochoice.config.errors import error_in

    if any(map(out.samefile, sources)):
        raise error_in(out, "it is one of the inputs. Use another --out.")
    header = ",".join(COLUMNS).encode("ascii")
    with out.open("rb") as file:
        if file.read(len(header)) != header:
            raise error_in(out, "`trials` did not write it. Use another --out.")
