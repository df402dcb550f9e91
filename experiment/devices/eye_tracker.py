"""An eye tracker, driven from another process so that it can neither slow nor stop a session."""

import json
import secrets
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

from metrochoice.config.errors import StudyError
from metrochoice.config.log_columns import GAZE_FILE
from metrochoice.config.schema.devices import EyeTrackerSection
from metrochoice.experiment.devices.gaze import Sample
from metrochoice.experiment.log import start_side_file

Idle = Callable[[], None]
"""What to do again and again during a long wait."""

_TO_START, _TO_CALIBRATE, _TO_REPLY, _TO_CLOSE = 60.0, 1800.0, 2.0, 65.0
_PLACE = "devices", "eye_tracker"


@dataclass(frozen=True)
class Maker:
    """ioHub's name for a kind of tracker, and the package that drives it, if it needs one."""

    device: str
    plug_in: str = ""


MAKERS = {
    "eyelink": Maker(
        "eyetracker.hw.sr_research.eyelink.EyeTracker", "psychopy-eyetracker-sr-research"
    ),
    "tobii": Maker("eyetracker.hw.tobii.EyeTracker", "psychopy-eyetracker-tobii"),
    "gazepoint": Maker("eyetracker.hw.gazepoint.gp3.EyeTracker", "psychopy-eyetracker-gazepoint"),
    "mouse": Maker("eyetracker.hw.mouse.EyeTracker"),
}


class TrackerLost(Exception):
    """The tracker's process has ended, or does not reply."""


def _typed(setting: Any) -> Any:
    """A study file's values are all text, and ioHub wants numbers and truth values as such."""
    if isinstance(setting, dict):
        return {key: _typed(value) for key, value in setting.items()}
    if isinstance(setting, list):
        return [_typed(value) for value in setting]
    if not isinstance(setting, str):
        return setting
    try:
        return json.loads(setting.lower() if setting.lower() in ("true", "false") else setting)
    except ValueError:
        return setting


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else None


class _Process:
    """`iohub_process.py`. Threads do the reading and writing, so no wait here is without end."""

    def __init__(self, setup: dict[str, Any]) -> None:
        self._said = tempfile.TemporaryFile()  # noqa: SIM115
        script = Path(__file__).with_name("iohub_process.py")
        self._child = subprocess.Popen(
            [sys.executable, "-P", str(script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._said,
        )
        self._commands, self._replies = SimpleQueue[Any](), SimpleQueue[bytes]()
        for work, pipe in ((self._write, self._child.stdin), (self._read, self._child.stdout)):
            threading.Thread(target=work, args=(pipe,), daemon=True).start()
        self._commands.put(setup)

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while command := self._commands.get():
                pipe.write(json.dumps(command, default=_plain).encode() + b"\n")
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            for line in pipe:
                self._replies.put(line)
        self._replies.put(b"")

    def tell(self, *command: Any) -> None:
        if self._child.poll() is not None:
            raise TrackerLost("its process ended")
        self._commands.put(command)

    def ask(self, *command: Any, within: float = _TO_REPLY, idle: Idle = lambda: None) -> Any:
        self.tell(*command)
        end = time.monotonic() + within
        while True:
            with suppress(Empty):
                if not (line := self._replies.get(timeout=0.02)).endswith(b"\n"):
                    raise TrackerLost("its process ended")
                return json.loads(line)
            if time.monotonic() > end:
                raise TrackerLost(f"it did not reply within {within:g} s")
            idle()

    def close(self, patience: float) -> str:
        """End the process, by force if need be, and return the last that it printed."""
        self._commands.put(None)
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(patience)
        self._child.kill()
        self._child.wait()
        with self._said as said:
            said.seek(0)
            lines = said.read().decode("utf-8", "replace").splitlines()
        # A traceback's frames are indented by spaces, and tell a user nothing.
        told = [line.strip() for line in lines if line.strip() and not line.startswith((" ", "Tr"))]
        return " ".join(told)[-500:]


class EyeTracker:
    """Once it is open, a failure goes to `fault` and sets `lost`, until `restart` succeeds.

    It is also a line for markers. `clock` is the session's PsychoPy clock. The tracker's own file
    goes to `folder`. `events` gathers calibrations and failed checks for `session.json`.
    """

    name = "the eye tracker"

    def __init__(
        self,
        spec: EyeTrackerSection,
        screen: int,
        folder: Path,
        clock: Any,
        fault: Callable[[str], None],
    ) -> None:
        self.spec, self.maker, self._screen = spec, MAKERS[spec.model], screen
        self._folder, self._clock, self._fault = folder.absolute(), clock, fault
        self._process: _Process | None = None
        self._sitting, self._silent = 0, False
        self.events: list[dict[str, Any]] = []
        if (plug_in := self.maker.plug_in) and not find_spec(plug_in.replace("-", "_")):
            cure = f"Install it with: python -m pip install {plug_in}"
            raise StudyError((*_PLACE, "model"), f"this tracker needs its maker's plug-in. {cure}")
        if problem := self._start(lambda: None):
            cure = "Check that it is on and connected, that its maker's software is installed"
            raise StudyError(_PLACE, f"it did not start ({problem}). {cure}, and its settings.")

    @property
    def lost(self) -> bool:
        """Whether its process is known to be gone."""
        return self._process is None

    def _setup(self) -> dict[str, Any]:
        eyelink = self.spec.model == "eyelink"
        own: dict[str, Any] = {"name": "tracker"}
        if eyelink:  # a name that is new each time, so that no sitting overwrites another's file
            own["default_native_data_file_name"] = f"m{secrets.token_hex(3)}"
        if self.spec.model == "mouse":
            own["runtime_settings"] = {"sampling_rate": 100}
        display = {"reporting_unit_type": "height", "color_space": "rgb"}
        return {
            "zero": self._clock.getLastResetTime(),
            "folder": str(self._folder),
            "backdates": eyelink,
            "devices": [
                {"Display": display | {"device_number": self._screen}},
                *({name: {}} for name in ("Experiment", "Keyboard", "Mouse")),
                {self.maker.device: own | _typed(self.spec.settings)},
            ],
        }

    def _start(self, idle: Idle) -> str:
        """Return why it could not be started, if so."""
        process = _Process(self._setup())
        try:
            process.ask("time", within=_TO_START, idle=idle)
            before, theirs, after = (
                self._clock.getTime(),
                process.ask("time"),
                self._clock.getTime(),
            )
            if not before - 0.001 <= theirs <= after + 0.001:
                raise TrackerLost("its clock is not the session's")
        except BaseException as error:
            said = process.close(0)
            if not isinstance(error, TrackerLost):
                raise
            return f"{error}. {said}".strip(" .")
        self._process = process
        return ""

    def restart(self, idle: Idle) -> None:
        """Start it again, if its process is gone."""
        self._ask("time")
        if self.lost and self._start(idle):
            self._fault(f"The eye tracker could not be restarted at {self._clock.getTime():.3f} s.")

    def _lose(self, error: TrackerLost) -> None:
        if self._process:
            self._process.close(0)
            self._process = None
            self._fault(
                f"The eye tracker failed at {self._clock.getTime():.3f} s ({error}). The session "
                "went on, with no gaze until any recalibration."
            )

    def _ask(self, *command: Any, **waiting: Any) -> Any:
        try:
            return self._process and self._process.ask(*command, **waiting)
        except TrackerLost as error:
            self._lose(error)
        except BaseException:  # the session is being stopped, and this reply would be another's
            self.close(0)
            raise
        return None

    def save_as(self, sitting: int) -> None:
        """Have samples saved in the folder, from the next calibration on."""
        self._sitting = sitting

    def _file(self) -> str | None:
        """Return the file of samples, once it has its header and ends with a whole line."""
        if not self._sitting:
            return None
        path = self._folder / GAZE_FILE
        try:
            start_side_file(path)
        except OSError as error:
            self._fault(f"{GAZE_FILE} could not be written ({error.strerror}).")
            return None
        return str(path)

    def calibrate(self, options: dict[str, Any], scale: float, idle: Idle) -> None:
        """Run the maker's calibration, and then record. `scale` turns screen heights into ours."""
        said = self._ask("calibrate", options, within=_TO_CALIBRATE, idle=idle)
        if said is not None:
            self.note("calibration", result=said)
        if self._ask("record", self._file(), self._sitting, scale, within=10, idle=idle) is False:
            self._lose(TrackerLost("it would not record"))

    def note(self, event: str, **details: Any) -> None:
        """Add to `events`."""
        self.events.append({"event": event, "time": round(self._clock.getTime(), 3), **details})

    def samples(self, start: float, end: float) -> list[Sample] | None:
        """Return those that span an interval, or None if the tracker gave none up to its end.

        A later call cannot start earlier.
        """
        if not (reply := self._ask("samples", start, end)):
            return None
        if reply["unsaved"]:
            self._fault(f"{GAZE_FILE} could not always be written ({reply['unsaved']}).")
        samples = [Sample(*sample) for sample in reply["samples"]]
        was_silent, self._silent = self._silent, not (samples and samples[-1].time >= end)
        if self._silent and not was_silent:
            self._fault(
                f"The eye tracker had stopped sending samples by {end:.3f} s. Menus have no looks "
                "until it sends them again."
            )
        return None if self._silent else samples

    def message(self, text: str, time: float) -> None:
        """Put a line into the tracker's own file. This never waits."""
        try:
            if self._process:
                self._process.tell("message", text, time)
        except TrackerLost as error:
            self._lose(error)

    def send(self, code: int, time: float, now: float) -> None:
        self.message(f"MARKER {code} {time:.6f}", time)
        self.reconnect()

    def tick(self, now: float) -> None:
        pass

    def reconnect(self) -> None:
        """Only a recalibration brings it back, since gaze without one would be wrong."""
        if self.lost:
            raise TrackerLost("it is not running")

    def close(self, patience: float = _TO_CLOSE) -> None:
        if self._process:
            process, self._process = self._process, None
            process.close(patience)
