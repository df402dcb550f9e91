"""`serve`, `bundle`, `collect` and `forget`."""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from metrochoice.cli.terminal import StudyFile, paragraph, quoted, say, warn_of

if TYPE_CHECKING:
    from metrochoice.config.study import Study

Sessions = Annotated[
    Path | None, typer.Option(help="The folder of sessions. Default: data, beside the study.")
]
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_FEWEST_PLACES, _PLACES_FOR_EACH, _NOTES = 1000, 5, 40


def say_incompatibilities(study: "Study") -> None:
    """Print what in a study cannot run online, or runs differently there."""
    from metrochoice.experiment.web.compatibility import incompatibilities

    for one in incompatibilities(study):
        paragraph(f"{one.key}: {one.consequence}", "Not online: " if one.fatal else "Online: ")


def serve(
    study: StudyFile,
    out: Sessions = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = _LOOPBACK[0],
) -> None:
    """Run the study in participants' browsers, until Ctrl-C."""
    from metrochoice.config import load_study
    from metrochoice.experiment.web import server
    from metrochoice.experiment.web.server import Site

    loaded = load_study(study)
    warn_of(loaded)
    folder = out or loaded.path.parent / "data"

    def ready(site: Site, bound: int) -> None:
        name = {"0.0.0.0": _LOOPBACK[0], "::": "::1"}.get(host, host)
        address = f"http://{f'[{name}]' if ':' in name else name}:{bound}"
        say(
            f"Serving {loaded.name}. Sessions are saved in {folder}. Ctrl-C stops the server.",
            f"  Preview:   {address}/?preview={site.preview_token}",
            f"  Recruit:   {address}/",
            f"  Progress:  {address}/progress?token={site.token}",
        )
        paragraph(
            "A preview is never kept. Give the second link to Prolific or SONA, which add each "
            "person's ID to it. For people whom you invite yourself, add ?participant= and an ID "
            "of their own."
        )
        say_incompatibilities(loaded)
        for note in site.enrolment.notes:
            paragraph(note, "Warning: ")
        if host not in _LOOPBACK:
            cure = "For the internet, put a proxy with HTTPS in front: see docs/online.md."
            paragraph(
                f"Others can reach this server, and nothing is encrypted. {cure}", "Warning: "
            )
        sys.stdout.flush()

    server.serve(loaded, folder, host, port, ready)


def bundle(
    study: StudyFile,
    out: Annotated[
        Path | None, typer.Option(help="A .jzip file, or a folder. Default: beside the study.")
    ] = None,
    places: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10_000,
            help="How many can begin, drop-outs included. Default: 1,000, or 5 times the cap.",
        ),
    ] = None,
) -> None:
    """Pack the study as an archive for a JATOS server."""
    from metrochoice.config import limits, load_study
    from metrochoice.experiment.web.bundle import bundle as write_bundle

    loaded = load_study(study)
    warn_of(loaded)
    enough = max(_FEWEST_PLACES, _PLACES_FOR_EACH * (loaded.spec.online.participants or 0))
    written = write_bundle(loaded, out, places or min(enough, limits.ONLINE_SESSIONS))
    say(
        f"Wrote {written.archive}. Import it into JATOS.",
        f"Wrote {written.key}. Keep it there and do not share it: the results need it.",
    )
    say_incompatibilities(loaded)
    say(
        "Export the results from JATOS, and then:", f"  metrochoice collect {quoted(study)} RESULTS"
    )


def collect(
    study: StudyFile,
    results: Annotated[
        list[Path], typer.Argument(help="JATOS's exports: archives, text files or folders.")
    ],
    out: Sessions = None,
) -> None:
    """Turn the results of a bundle into session folders."""
    from metrochoice.config.errors import plural
    from metrochoice.experiment.web.collect import collect as replay_results

    keys = study if study.is_dir() else study.parent
    folder = out or keys / "data"
    done = replay_results(keys, results, folder)
    count, kinds = len(done.statuses), Counter(done.statuses.values())
    parts = ", ".join(f"{many} {status}" for status, many in kinds.most_common())
    say(f"Wrote {count} {plural('session', count)} to {folder}" + f": {parts}." * bool(count))
    if done.passed_over:
        reasons = ", ".join(f"{many} {why}" for why, many in done.passed_over.most_common())
        paragraph(f"Not written: {reasons}. Delete their results in JATOS, and your exports.")
    for note in done.notes[:_NOTES]:
        paragraph(note, "Warning: ")
    if len(done.notes) > _NOTES:
        say(f"There are {len(done.notes) - _NOTES} more warnings.")
    say("Next:", f"  metrochoice analyse {quoted(folder)}")


def forget(
    folder: Annotated[Path, typer.Argument(help="The folder of sessions, such as data.")],
    participant: Annotated[str, typer.Argument(help="The person's ID.")],
    yes: Annotated[bool, typer.Option("--yes", help="Delete without asking.")] = False,
) -> None:
    """Delete all of one person's sessions, from the lab or online, for good."""
    from metrochoice.config.errors import InputError, plural
    from metrochoice.experiment.web import removal

    sessions = removal.sessions_of(folder, participant)
    count = f"{len(sessions)} {plural('session', len(sessions))}"
    say(f"'{participant}' has {count}:", *(f"  {one.folder}" for one in sessions))
    if not (yes or sys.stdin.isatty()):
        raise InputError("Nothing was deleted. To delete these folders for good, add --yes.")
    if not (yes or typer.confirm("Delete these folders for good?")):
        say("Nothing was deleted.")
        return
    for one in sessions:
        removal.forget(one)
    say(f"Deleted {count}.")
    paragraph(
        "Copies are not touched: backups, downloads, exports and their keys, reports, and tables "
        "of payments. Delete those, or make them again."
    )
    if any(one.collected for one in sessions):
        paragraph("Delete this person's results in JATOS too. `collect` will pass over them.")
