"""Printing, and the options that several commands share. Users' text is never taken as markup."""

import json
import math
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from metrochoice.analysis.report.text import Columns, Prose, as_text, plain

if TYPE_CHECKING:
    from metrochoice.config.study import Study

Number = TypeVar("Number", int, float)

StudyFile = Annotated[Path, typer.Argument(help="A study file, or a folder that holds study.yaml.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Jobs = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Processes to use. Default: every core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
Windowed = Annotated[bool, typer.Option("--windowed", help="Use a window, not the full screen.")]


def say(*lines: str) -> None:
    """Print lines as they are, so that paths and commands can be copied."""
    for line in lines or [""]:
        print(plain(line))


def paragraph(text: str, indent: str = "") -> None:
    """Print prose, wrapped to the terminal."""
    print(as_text([Prose(text, indent)]))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print columns."""
    print(as_text([Columns(header, list(rows))]))


def print_json(content: object) -> None:
    """Print strict JSON in ASCII, which survives any console's encoding."""
    print(json.dumps(content, indent=1, allow_nan=False))


def quoted(path: Path | str) -> str:
    """Return a path as it should be typed in this system's shell."""
    return (
        subprocess.list2cmdline([str(path)]) if sys.platform == "win32" else shlex.quote(str(path))
    )


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show progress on standard error: a bar in a terminal, and a few lines anywhere else."""
    if not sys.stderr.isatty():
        quarters: set[tuple[int, int]] = set()

        def report(done: int, total: int) -> None:
            if (quarter := (4 * done // total, total)) not in quarters:
                quarters.add(quarter)
                print(f"{label}: {done} of {total}", file=sys.stderr, flush=True)

        yield report
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def finite(value: float | None) -> float | None:
    """Refuse NaN, which passes every range check."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a finite number.")
    return value


def numbers(text: str | None, kind: type[Number], flag: str, most: int) -> list[Number]:
    """Parse `4,8,16`."""
    try:
        values = [kind(part) for part in text.split(",")] if text is not None else []
    except ValueError:
        values = [kind(0)]
    if not all(0 < value <= most for value in values):
        cure = f"write positive numbers up to {most:,}, with commas between, such as 4,8."
        raise typer.BadParameter(cure, param_hint=flag)
    return values


def warn_of(study: "Study") -> None:
    """Print what was passed over in reading a study."""
    for warning in study.warnings:
        paragraph(warning, "Warning: ")
