"""Sessions in the real window: a person's, or an agent's played for show."""

import hashlib
import secrets
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from metrochoice.config.errors import InputError
from metrochoice.config.schema.devices import Devices
from metrochoice.config.study import Study
from metrochoice.experiment.agent_stage import AgentStage
from metrochoice.experiment.assignment import participant_number
from metrochoice.experiment.consent import write_copy
from metrochoice.experiment.custom_drawing import load_drawing, require_consent_to_code
from metrochoice.experiment.log import SessionLog, check_folder
from metrochoice.experiment.pilot import pilot_info
from metrochoice.experiment.session import Session
from metrochoice.experiment.session_info import new_info, session_folder
from metrochoice.experiment.stage import Stage, Stopped
from metrochoice.experiment.window.animator import Animator
from metrochoice.experiment.window.display import Display
from metrochoice.experiment.window.loading import Loader, for_this_keyboard
from metrochoice.experiment.window.opening import import_psychopy, open_display, require_display
from metrochoice.experiment.window.shown_agent import ShownAgentStage
from metrochoice.experiment.window.window_stage import WindowStage


def run_person(
    study: Study,
    participant: str,
    out: Path,
    *,
    session: int,
    windowed: bool,
    resume: bool,
    group: str | None = None,
    allow_code: bool = False,
) -> SessionLog | None:
    """Run a person's session, and return its closed log, whose status says how it ended.

    There is none if it was stopped while loading.
    """
    folder = session_folder(out, participant, session)
    number, seed = participant_number(study, participant, out, group), secrets.randbits(48)
    info = new_info(study, participant, number, seed, simulated=False, session=session)
    return _run(
        study,
        folder,
        info,
        lambda window: window,
        windowed=windowed,
        resume=resume,
        allow_code=allow_code,
    )


def show_agent(
    study: Study, out: Path, *, seed: int, resume: bool, allow_code: bool = False
) -> SessionLog | None:
    """Play the first simulated participant in a window. Its trials are those of `pilot`."""
    info = pilot_info(study, seed, 1)
    agent, folder = AgentStage(study, info), session_folder(out, info["participant"])
    return _run(
        study,
        folder,
        info,
        lambda window: ShownAgentStage(agent, window),
        windowed=True,
        resume=resume,
        allow_code=allow_code,
    )


def _run(
    study: Study,
    folder: Path,
    info: dict[str, Any],
    stage_for: Callable[[WindowStage], Stage],
    *,
    windowed: bool,
    resume: bool,
    allow_code: bool,
) -> SessionLog | None:
    check_folder(folder, info, resume=resume)
    require_consent_to_code(study, allowed=allow_code)
    require_display()
    import_psychopy()
    drawing, faults, watched = load_drawing(study, allowed=allow_code), _Faults(), info["simulated"]
    devices = Devices() if watched else study.spec.devices
    with open_display(study, devices, faults.report, folder, windowed=windowed) as display:
        study = for_this_keyboard(study, display)
        if drawing:
            screen = display.window, display.size, display.screen_width
            display.animator = Animator(study, drawing, *screen)
        try:
            painter = Loader(study, display, pilot=watched).load()
        except (Stopped, KeyboardInterrupt):
            return None
        info["rig"] = display.describe() | {
            "font": painter.type.family,
            "fonts": sorted(painter.type.families),
            "devices": devices.model_dump(mode="json"),
            "drawing_hash": drawing and hashlib.sha256(drawing.path.read_bytes()).hexdigest(),
        }
        with SessionLog(folder, info, resume=resume) as log:
            if display.animator:
                display.animator.seed = log.info["seed"]
            if display.tracker:
                display.tracker.save_as(len(log.info["sittings"]))
            in_blank = partial(faults.write, log, display)
            window = WindowStage(study, display, painter, in_blank, watched=watched)
            try:
                with suppress(Stopped, KeyboardInterrupt):
                    Session(study, stage_for(window), log).run()
            finally:
                with suppress(InputError):  # do not hide the first failure
                    in_blank()
                if agreed := log.info.get("consent_form"):
                    with suppress(InputError, OSError):  # session.json has the same text
                        write_copy(painter.script, agreed, folder)
    return log


class _Faults:
    """What went wrong without stopping the session. It is written once the screen is blank."""

    def __init__(self) -> None:
        self._new: deque[str] = deque()

    def report(self, message: str) -> None:
        """Any thread may call it."""
        self._new.append(message)

    def write(self, log: SessionLog, display: Display) -> None:
        """Store the markers, an eye tracker's events and the faults since the last call."""
        display.markers.save(log.folder, len(log.info["sittings"]))
        if (tracker := display.tracker) and tracker.events:
            log.add_to_sitting("eye_tracker", tracker.events)
            tracker.events.clear()
        while self._new:
            log.note_fault(self._new.popleft())
