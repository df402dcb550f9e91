"""`serve`, `bundle` and `collect`."""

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
            f"  Try it:    {address}/?participant=test",
            f"  Progress:  {address}/progress?token={site.token}",
        )
        if not out:
            paragraph("A session of your own counts as data. To try the study, give another --out.")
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
    for note in done.notes[:_NOTES]:
        paragraph(note, "Warning: ")
    if len(done.notes) > _NOTES:
        say(f"There are {len(done.notes) - _NOTES} more warnings.")
    say("Next:", f"  metrochoice analyse {quoted(folder)}")
