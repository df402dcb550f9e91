"""The options that say how to read a table, and what is printed of the reading."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metrochoice.cli import terminal
from metrochoice.cli.terminal import paragraph, say

if TYPE_CHECKING:
    from metrochoice.analysis.reading.loading import Loaded
    from metrochoice.analysis.reading.preview import Preview

_MOST_ROWS = 20

Columns = Annotated[
    list[str] | None,
    typer.Option(help='Our names for a table\'s columns: left=img_1,right=img_2 or "menu=opt_*"'),
]
Keys = Annotated[list[str] | None, typer.Option(help="What a table's keys mean: z=left,m=right")]
Encoding = Annotated[
    str | None, typer.Option(help="The code page of a file that is not UTF-8, such as cp1252.")
]
Where = Annotated[
    list[str] | None,
    typer.Option(help="Keep only some rows: COLUMN=VALUE or COLUMN!=VALUE. May be repeated."),
]
Split = Annotated[
    str | None,
    typer.Option(help="What separates the items in one cell, or 'letters' for a cell such as AB."),
]
Empty = Annotated[
    list[str] | None,
    typer.Option(help="A filler that is no alternative, such as blank.png. May be repeated."),
]
Pool = Annotated[bool, typer.Option("--pool", help="Take all participants as one.")]
KeepRestarted = Annotated[
    bool,
    typer.Option("--keep-restarted", help="Keep timed decisions that were seen before a restart."),
]
ReadingFile = Annotated[
    Path | None, typer.Option(help="A YAML file of these options for reading. Flags add to it.")
]
SaveReading = Annotated[
    Path | None, typer.Option(help="With --dry-run, save the options for reading, for --reading.")
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show how the files were understood, and stop.")
]
Paths = Annotated[list[Path], typer.Argument(help="Sessions, folders of them, or tables.")]
MinRt = Annotated[
    float | None,
    typer.Option(
        min=0, callback=terminal.finite, help="Exclude answers quicker than this, in seconds."
    ),
]
MaxFailedChecks = Annotated[
    int | None, typer.Option(min=0, help="Exclude people who failed more attention checks.")
]
CompleteOnly = Annotated[
    bool, typer.Option("--complete-only", help="Exclude people with an unfinished session.")
]
MixSimulated = Annotated[
    bool, typer.Option("--mix-simulated", help="Allow agents and people together.")
]


def reading_options(
    columns: Columns,
    keys: Keys,
    encoding: Encoding,
    where: Where,
    split: Split,
    empty: Empty,
    pool: Pool,
    keep_restarted: KeepRestarted,
    reading: ReadingFile,
) -> dict[str, Any]:
    """Return the options as the keyword arguments of `load`."""
    return {
        "columns": columns,
        "keys": keys,
        "encoding": encoding,
        "where": where,
        "split": split,
        "empty": empty,
        "pool": pool,
        "keep_restarted": keep_restarted,
        "reading": reading,
    }


def check_saving(save_reading: SaveReading, *, dry_run: bool) -> None:
    """Refuse to save a reading that is not being shown."""
    if save_reading and not dry_run:
        raise typer.BadParameter("add --dry-run.", param_hint="--save-reading")


def show_reading(
    loaded: "Loaded", preview: "Preview", save_to: Path | None, *, as_json: bool
) -> None:
    """Print how the files were understood, and save the options if that is asked for."""
    from metrochoice.analysis.findings import to_json
    from metrochoice.analysis.reading.exclusions import nobody_left
    from metrochoice.analysis.reading.reading_file import save_reading

    if not preview.participants:
        raise nobody_left(preview.sources, preview.excluded, preview.left_out)
    if save_to:
        save_reading(loaded.options, save_to)
    if as_json:
        terminal.print_json(to_json(preview))
        return
    _print_preview(preview)
    saved = f"The options were saved: give them with --reading {terminal.quoted(save_to or '')}"
    done = f"Nothing was analysed{' or written' * (not save_to)}."
    say(f"{done} If this is right, run it again without --dry-run.", *[saved] * bool(save_to))


def _print_preview(preview: "Preview") -> None:
    from metrochoice.config.errors import listed

    for warning in preview.warnings:
        paragraph(warning, "Warning: ")
    people = preview.participants
    say(*[""] * bool(preview.warnings), preview.headline)
    for table in preview.tables:
        say("", f"{listed(table.files, 3)}: {table.layout}")
        roles = [(role, listed(names, 6)) for role, names in table.roles.items()]
        unused = [("not used", listed(table.unused))] * bool(table.unused)
        terminal.table(("Role", "Column"), roles + unused)
        say("", "The first trials:", *(f"  {trial}" for trial in table.first_trials or ["none"]))
    say()
    terminal.table(
        ("Participant", "Group", "Alternatives", "Comparisons", "Ties", "Final choices", "Blocks"),
        [
            (
                *(one.id, one.group or "–", one.alternatives, one.comparisons, one.ties),
                *(one.final_choices, listed((f"'{block}'" for block in one.blocks), 4)),
            )
            for one in people[:_MOST_ROWS]
        ],
    )
    say(*[f"  and {len(people) - _MOST_ROWS:,} more"] * (len(people) > _MOST_ROWS), "")
    for line in (*preview.side_tables, *preview.remarks):
        say(line)
