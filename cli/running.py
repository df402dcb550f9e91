"""`run`, `pilot`, `payments` and `rig`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metrochoice.cli.terminal import (
    Seed,
    StudyFile,
    Windowed,
    paragraph,
    progress_bar,
    quoted,
    say,
    table,
    warn_of,
)

if TYPE_CHECKING:
    from metrochoice.experiment.log import SessionLog

Resume = Annotated[bool, typer.Option("--resume", help="Go on with an unfinished session.")]
AllowCode = Annotated[
    bool, typer.Option("--allow-code", help="Run the Python file that the study names.")
]
OptionalStudy = Annotated[Path | None, typer.Argument(help="A study file, or its folder.")]


def _ask_participant() -> str:
    from metrochoice.config import InputError

    try:
        return input("Participant ID: ")
    except EOFError:
        raise InputError("No participant's ID was typed. Give one with --participant.") from None


def _report_payment(payment: dict[str, Any]) -> None:
    if payment.get("block"):
        where = f"{payment['block']}, decision {payment['decision']}"
        if "bid" in payment:
            where += f"; bid {payment['bid']} for {payment['item']}, price {payment['price']}"
        say(f"Drawn for payment: {payment['choice'] or 'no alternative'} ({where}).")
    if "owed" in payment:
        say(f"Owed in all: {payment['owed']} {payment['currency']}".strip())


def _report(log: "SessionLog | None") -> None:
    if log is None:
        say("It was stopped while loading, so nothing was recorded.")
        return
    status = log.info["status"]
    for fault in log.info["sittings"][-1].get("faults", ()):
        paragraph(fault, "Warning: ")
    if problem := (log.info["sittings"][-1]["rig"] or {}).get("keyboard_problem"):
        say(
            "Warning: keys were timed by the window, to the frame. "
            f"Run `metrochoice rig`. ({problem})"
        )
    if status == "declined":
        say(f"Consent was declined, which is recorded in {log.folder}")
    elif status in ("complete", "failed", "screened_out"):
        early = "ended at a failed quiz" if status == "failed" else "ended at a screening question"
        ended = "is complete" if status == "complete" else early
        say(f"The session {ended}, and {'is ' * (status != 'complete')}saved in {log.folder}")
        _report_payment(log.info["payment"] or {})
    else:
        say(f"The session was stopped. The answers so far are saved in {log.folder}")
        say("To go on, give the same command with --resume.")


def run(
    study: OptionalStudy = None,
    participant: Annotated[
        str | None, typer.Option(help="The ID. It is asked for if left out.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder of sessions. Default: data, beside the study.")
    ] = None,
    session: Annotated[int, typer.Option(min=1, help="2 for this person's second session.")] = 1,
    windowed: Windowed = False,
    resume: Resume = False,
    group: Annotated[
        str | None, typer.Option(help="This person's group. Default: the one with the fewest.")
    ] = None,
    allow_code: AllowCode = False,
) -> None:
    """Run a session with a participant, in a PsychoPy window.

    With no STUDY, it runs study.yaml in this folder or, if there is none, the bundled study.
    """
    from metrochoice.config import load_study
    from metrochoice.config.examples import STUDY_FILE, bundled_study
    from metrochoice.experiment.custom_drawing import require_consent_to_code
    from metrochoice.experiment.run import run_person
    from metrochoice.experiment.window.opening import require_display

    if study is None and not Path(STUDY_FILE).exists():
        loaded, out = bundled_study(), out or Path("data")
        print(f"There is no {STUDY_FILE} here, so this is the bundled study.", file=sys.stderr)
    else:
        loaded = load_study(study or STUDY_FILE)
    warn_of(loaded)
    require_consent_to_code(loaded, allowed=allow_code)
    require_display()
    name, folder = (
        _ask_participant() if participant is None else participant,
        out or loaded.path.parent / "data",
    )
    _report(
        run_person(
            loaded,
            name,
            folder,
            session=session,
            windowed=windowed,
            resume=resume,
            group=group,
            allow_code=allow_code,
        )
    )


def pilot(
    study: StudyFile,
    participants: Annotated[
        int | None, typer.Option(min=1, max=100_000, help="Default: 10, or 1 with --show.")
    ] = None,
    seed: Seed = 0,
    out: Annotated[
        Path | None, typer.Option(help="The folder of sessions. Default: pilot, beside the study.")
    ] = None,
    show: Annotated[
        bool, typer.Option("--show", help="Play the first in the real window.")
    ] = False,
    resume: Resume = False,
    allow_code: AllowCode = False,
) -> None:
    """Run simulated participants, who answer as the study's agent."""
    from metrochoice import experiment
    from metrochoice.config import load_study
    from metrochoice.config.errors import plural

    loaded = load_study(study)
    warn_of(loaded)
    folder, count = out or loaded.path.parent / "pilot", participants or (1 if show else 10)
    if show:
        from metrochoice.experiment.run import show_agent

        log = show_agent(loaded, folder, seed=seed, resume=resume, allow_code=allow_code)
        if log is None or log.info["status"] != "complete":
            _report(log)
            return
    with progress_bar("Simulating participants") as progress:
        experiment.pilot(
            loaded, folder, participants=count, seed=seed, resume=resume or show, progress=progress
        )
    say(f"Wrote {count} simulated {plural('session', count)} to {folder}. Next:")
    say(f"  metrochoice analyse {quoted(folder)}")


def payments(
    paths: Annotated[list[Path], typer.Argument(help="Sessions, or folders of them.")],
    out: Annotated[Path | None, typer.Option(help="Also write the table to this CSV file.")] = None,
    bonus: Annotated[
        Path | None,
        typer.Option(help="Write id,amount lines for Prolific: what is owed, less the fee."),
    ] = None,
) -> None:
    """Print what each participant is owed."""
    from metrochoice.analysis.sharing.payments import COLUMNS, read_payments, write_bonuses

    owed = read_payments(paths)
    shown = [name for name in COLUMNS if any(row[name] for row in owed.rows)]
    table(
        [name.replace("_", " ").capitalize() for name in shown],
        [[row[name] or "–" for name in shown] for row in owed.rows],
    )
    say("", *(f"Total: {total} {currency}".strip() for currency, total in owed.totals.items()))
    say(*(f"Note: {note}" for note in owed.notes))
    if out:
        owed.write(out)
        say(f"Wrote {out}")
    if bonus:
        say(*write_bonuses(owed, bonus))


def rig(
    study: OptionalStudy = None,
    windowed: Windowed = False,
    wait: Annotated[int, typer.Option(min=1, max=600, help="Seconds to wait for each key.")] = 10,
) -> None:
    """Check the display, the keys and any devices, and say what to fix."""
    from metrochoice.config import load_study
    from metrochoice.config.examples import bundled_study
    from metrochoice.experiment.window.rig import check_rig

    for finding in check_rig(
        load_study(study) if study else bundled_study(), windowed=windowed, wait=wait
    ):
        paragraph(f"{finding.fact} {finding.cure}", "MEND  " if finding.cure else "ok    ")
    paragraph(
        "These are checks in software. Only a photodiode and a button box measure true latency."
    )
