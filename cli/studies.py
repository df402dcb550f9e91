"""`demo`, `init` and `check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from metrochoice.cli.online import say_incompatibilities
from metrochoice.cli.terminal import StudyFile, paragraph, progress_bar, quoted, say, table, warn_of

if TYPE_CHECKING:
    from metrochoice.config.blocks import StudyBlock

_DEMO_PARTICIPANTS = 12
_LONG_SECONDS = 100


def demo(
    out: Annotated[Path, typer.Option(help="The folder to write.")] = Path("metrochoice-demo"),
) -> None:
    """Pilot the bundled study, analyse it and write the report."""
    from metrochoice.analysis import analyse
    from metrochoice.config import load_study
    from metrochoice.config.examples import STUDY_FILE, write_example
    from metrochoice.experiment import pilot

    again = (out / "pilot" / "sim-0-001").is_dir() and (out / STUDY_FILE).is_file()
    study = load_study(out / STUDY_FILE if again else write_example(out))
    say("The first run compiles the numerical code, which takes about half a minute.")
    with progress_bar("Simulating participants") as progress:
        folders = pilot(
            study, out / "pilot", participants=_DEMO_PARTICIPANTS, resume=again, progress=progress
        )
    with progress_bar("Analysing") as progress:
        results = analyse(folders, progress=progress)
    print(results)
    say("", f"Open the report: {results.write(out)}")
    say(f"Try the window:  metrochoice run {quoted(study.path)} --participant me --windowed")


def init(
    folder: Annotated[Path, typer.Argument(help="The folder to write.")],
    example: Annotated[
        str, typer.Option(help="gambles, pictures, dots, motion, standard or decisive.")
    ] = "gambles",
) -> None:
    """Write a commented study, with stimuli, ready to run."""
    from metrochoice.config.examples import write_example

    path = write_example(folder, example)
    say(f"Wrote {path} and its stimuli. Edit them, then:", f"  metrochoice check {quoted(path)}")


def _kind_of(block: "StudyBlock") -> str:
    spec = block.spec
    keys = ("practice", "bid", "default", "revise", "reveal")
    remarks = [key for key in keys if getattr(spec, key, None)]
    remarks += [f"group {name}" for name in spec.groups or ()]
    return spec.kind + f" ({', '.join(remarks)})" * bool(remarks)


def _alternatives_of(block: "StudyBlock") -> str:
    sizes = block.sizes if block.conditions else [block.own_pool]
    drawn = f", drawn from {len(block.members)}" * bool(block.spec.draw)
    return ", ".join(map(str, sizes)) + drawn if block.members else "–"


def _stop_of(block: "StudyBlock") -> str:
    if not block.conditions:
        return f"answer within {block.longest_limit:g} s" if block.longest_limit else "–"
    return ", ".join(dict.fromkeys(condition.rule for condition in block.conditions))


def check(
    study: StudyFile,
    preview: Annotated[
        bool,
        typer.Option("--preview", help="Save a picture of every screen, and the browser's pages."),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder for the pictures. Default: preview, beside the study."),
    ] = None,
) -> None:
    """Validate a study, and print its design and its length."""
    from metrochoice.config import InputError, load_study
    from metrochoice.config.advice import remarks_on
    from metrochoice.config.errors import listed, plural
    from metrochoice.experiment import session_length
    from metrochoice.experiment.page_advice import page_warnings
    from metrochoice.experiment.web.preview import write_browser_preview
    from metrochoice.experiment.window.preview import check_screens, write_previews
    from metrochoice.model.exploration import is_symmetric, proposes_all

    loaded = load_study(study)
    say(
        f"{loaded.path} is valid.",
        "",
        f"{loaded.name}: {len(loaded.ids)} alternatives ({listed(loaded.ids)})",
    )
    rows = [
        (
            block.name,
            _kind_of(block),
            block.decisions,
            _alternatives_of(block),
            _stop_of(block),
            f"{session_length.block_seconds(loaded, block) / 60:.1f}",
        )
        for block in loaded.blocks
    ]
    table(("Block", "Kind", "Decisions", "Alternatives", "Stops by", "Minutes"), rows)
    pace = (
        "the agent's pace" if loaded.spec.agent else f"{session_length.ASSUMED_RT} s a comparison"
    )
    minutes = max(1, round(session_length.session_seconds(loaded) / 60))
    say("", f"Expected length: about {minutes:,} {plural('minute', minutes)}, at {pace}.")
    timing = loaded.spec.timing
    times = [time for _, time in timing] + [block.longest_limit for block in loaded.blocks]
    times += [getattr(block.spec, "answer_within", None) for block in loaded.blocks]
    if (longest := max(time or 0 for time in times)) >= _LONG_SECONDS:
        paragraph(f"Times are in seconds, not milliseconds, and one is {longest:g}.", "Warning: ")
    symmetric, positive = is_symmetric(loaded.exploration), proposes_all(loaded.exploration)
    say(
        f"Exploration Q is {'not ' * (not symmetric)}symmetric, "
        f"and {'not ' * (not positive)}positive off the diagonal."
    )
    if not (symmetric and positive):
        paragraph("Q is then not nice, and the chain's π need not be that of the product rule.")
    warn_of(loaded)
    for warning in page_warnings(loaded):
        paragraph(warning, "Warning: ")
    for remark in remarks_on(loaded):
        paragraph(remark, "Note: ")
    say_incompatibilities(loaded)
    if preview:
        folder = out or loaded.path.parent / "preview"
        say(f"Wrote {len(write_previews(loaded, folder))} pictures to {folder}")
        say(f"The pages as a browser shows them: {write_browser_preview(loaded, folder)}")
        return
    try:
        check_screens(loaded)
    except InputError as error:
        say(f"Warning: it can be piloted, but `run` would refuse it here. {error}")
