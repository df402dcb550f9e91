"""The `metrochoice` program."""

import io
import sys
from importlib import metadata
from typing import Annotated

import typer

from metrochoice.analysis.report.text import plain
from metrochoice.cli import (
    analysing,
    comparing,
    online,
    planning,
    running,
    studies,
    trials,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    *(studies.demo, studies.init, studies.check, running.run, running.pilot, planning.predict),
    *(analysing.analyse, comparing.compare, planning.power, analysing.export, trials.trials),
    *(running.rig, running.payments, online.serve, online.bundle, online.collect),
    online.forget,
):
    app.command()(command)
app.command("analyze", hidden=True)(analysing.analyse)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"metrochoice {metadata.version('metrochoice')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Experiments on how people choose among several things under time pressure.

    Start with `metrochoice demo`.
    """


def main() -> None:
    """Run a command. Bad input ends with one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe cannot encode ρ
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(prog_name="metrochoice")
    except Exception as error:
        from metrochoice.config.errors import InputError

        if isinstance(error, OSError) and error.strerror:
            cure = "Check the path and the disk space, and close it if it is open in Excel."
            message = f"{error.filename or 'A file'}: {error.strerror}. {cure}"
        elif isinstance(error, InputError):
            message = str(error)
        else:
            raise
        print(f"Error: {plain(message)}", file=sys.stderr)
        sys.exit(2)
