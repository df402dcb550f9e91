"""Simulated participants, who go through the same session on a virtual clock."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from metrochoice.config.arguments import as_path, whole
from metrochoice.config.progress import OnProgress, progress_or_default
from metrochoice.config.study import Study, as_study
from metrochoice.experiment.agent_stage import AgentStage
from metrochoice.experiment.log import MemoryLog, SessionLog, check_folder
from metrochoice.experiment.session import Session
from metrochoice.experiment.session_info import new_info, session_folder


def pilot_info(study: Study, seed: int, number: int) -> dict[str, Any]:
    """Return `session.json` for simulated participant `number`, counted from 1."""
    own_seed = int(np.random.default_rng([seed, number]).integers(2**48))
    return new_info(study, f"sim-{seed}-{number:03d}", number, own_seed, simulated=True)


def pilot_in_memory(study: Study, seed: int, number: int) -> tuple[MemoryLog, float]:
    """Return the log that `pilot` would write for one participant, and the seconds it lasts."""
    log = MemoryLog(pilot_info(study, seed, number))
    stage = AgentStage(study, log.info)
    Session(study, stage, log).run()
    return log, stage.clock


def pilot(
    study: Study | str | PathLike[str],
    out: str | PathLike[str],
    *,
    participants: int = 10,
    seed: int = 0,
    resume: bool = False,
    progress: OnProgress | None = None,
) -> list[Path]:
    """Write sessions of simulated participants, who answer as the study's agent.

    Args:
        study: A study with an `agent`, or the path of its file or folder.
        out: The folder that is to hold a folder for each session.
        participants: How many to simulate.
        seed: The same seed gives the same trials.
        resume: Complete any sessions that are in `out` already. None is ever overwritten.
        progress: Called with the number of sessions done and the number in all. By default a
            notebook shows a bar.

    Returns:
        The sessions' folders, which `analyse` and `compare` take.

    Raises:
        InputError: If the study or an argument is at fault, or a session exists and `resume` is
            off. Nothing has then been written.
    """
    participants, seed = whole("participants", participants, 1), whole("seed", seed, 0)
    study = as_study(study)
    study.agent()
    infos = [pilot_info(study, seed, number + 1) for number in range(participants)]
    folders = [session_folder(as_path("out", out), info["participant"]) for info in infos]
    for folder, info in zip(folders, infos, strict=True):
        check_folder(folder, info, resume=resume)
    with progress_or_default(progress, "Simulating participants") as report:
        for done, (folder, info) in enumerate(zip(folders, infos, strict=True), start=1):
            stage = AgentStage(study, info)
            with SessionLog(folder, info, resume=resume) as log:
                Session(study, stage, log).run()
            report(done, participants)
    return folders
