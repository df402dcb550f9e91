"""The process in which PsychoPy's ioHub drives an eye tracker. `eye_tracker.py` starts it.

ioHub's own server takes commands on every network interface, and its client waits for ever if that
server dies. So its devices are run here with no server, and commands come on standard input: a line
of JSON each, of which the first holds the set-up. The process ends when that input does, however
the session ended. It runs as a script, and imports nothing of Metrochoice.
"""

import json
import os
import signal
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TextIO

_EVERY = 0.002
_LATEST = 0.25  # seconds for which a sample that is due is waited for
_KEPT = 300_000  # samples: five minutes at 1000 Hz
_TO_CLOSE = 60.0  # seconds in which a tracker may hand over its own file
_SEEN = {0: ("left_", "right_"), 2: ("left_",), 20: ("right_",)}  # by a sample's status


def gaze_of(sample: Mapping[str, Any]) -> list[float] | None:
    """Return x, y and the pupil's size, as means over the eyes that were seen, if any was."""
    eyes: tuple[str, ...] = _SEEN.get(sample["status"], ())
    if "gaze_x" in sample:
        eyes = ("",) * (sample["status"] == 0)
    if not eyes:
        return None
    names = "gaze_x", "gaze_y", "pupil_measure1"
    return [sum(float(sample[eye + name]) for eye in eyes) / len(eyes) for name in names]


class Hub:
    """ioHub's devices. A public method is a command, and what it returns is the reply."""

    def __init__(self, setup: dict[str, Any]) -> None:
        import gevent

        if sys.platform == "win32":
            gevent.config.loop = "libev-cext"  # as ioHub does, for waits of under a millisecond
        from psychopy import clock, iohub
        from psychopy.iohub.devices import Computer

        Computer.is_iohub_process = True
        Computer.global_clock = clock.MonotonicClock(setup["zero"])
        iohub.EXP_SCRIPT_DIRECTORY = setup["folder"]  # where a tracker puts its own file
        from psychopy.iohub.constants import EventConstants
        from psychopy.iohub.server import ioServer

        self._now, self._sleep, self._class_of = (
            *(Computer.getTime, gevent.sleep, EventConstants.getClass),
        )
        self._server = ioServer(setup["folder"], {"monitor_devices": setup["devices"]})
        self._server.udpService.set_listener(("127.0.0.1", 0))  # and nothing starts it
        if "EyeTracker" not in self._server.deviceDict:
            raise ConnectionError("ioHub could not load it")
        self._tracker = self._server.deviceDict["EyeTracker"]
        if not self._tracker.isConnected():
            self._tracker.setConnectionState(True)
        if not self._tracker.isConnected():
            raise ConnectionError("ioHub could not connect to it")
        gevent.spawn(self._server.pumpMsgTasklet, _EVERY)
        for monitor in self._server.deviceMonitors:
            monitor.start()
        self._backdates: bool = setup["backdates"]
        self._samples: deque[tuple[float, float | None, float | None]] = deque(maxlen=_KEPT)
        self._file: Path | None = None
        self._sitting, self._scale, self._since, self._first = 0, 1.0, 0.0, True
        self._unsaved: list[str] = []
        self._saved, self._problem = 0.0, ""

    def work(self) -> None:
        """Let the devices run for a moment, and take their samples."""
        self._sleep(_EVERY)
        for event in self._tracker.getEvents():
            kind = self._class_of(event[4])
            if "Sample" in kind.__name__:
                self._take(dict(zip(kind.CLASS_ATTRIBUTE_NAMES, event, strict=False)))
        if self._now() > self._saved + 0.5:
            self._save()

    def _take(self, sample: dict[str, Any]) -> None:
        stale, self._first = self._first or sample["time"] < self._since, False
        if stale:  # the first of a recording holds where the eye was at some earlier time
            return
        stamp, x, y, cells = float(sample["time"]), None, None, ",,"
        if gaze := gaze_of(sample):
            x, y = 2 / 3 + self._scale * gaze[0], 0.5 - self._scale * gaze[1]
            cells = f"{x:.4f},{y:.4f},{gaze[2]:.5g}"
        self._samples.append((stamp, x, y))
        self._unsaved.append(f"{self._sitting},{stamp:.6f},{cells}\n")

    def _save(self) -> None:
        """If the file cannot be written, the samples wait for the next call."""
        self._saved = self._now()
        if not self._file:
            self._unsaved.clear()
        elif self._unsaved:
            try:
                with self._file.open("a", encoding="utf-8", newline="") as file:
                    file.write("".join(self._unsaved))
                self._unsaved.clear()
            except OSError as error:
                self._problem = str(error.strerror)

    def time(self) -> float:
        """Return the time on the session's clock."""
        return float(self._now())

    def calibrate(self, options: dict[str, Any]) -> str:
        """Run the maker's procedure, in a window of its own, and return what it says."""
        self._tracker.setRecordingState(False)
        self._save()
        return str(self._tracker.runSetupProcedure(options))[:300]

    def record(self, file: str | None, sitting: int, scale: float) -> bool:
        """Start recording. `scale` is the screen's height in units of the 4:3 area's."""
        self._file, self._sitting, self._scale = Path(file) if file else None, sitting, scale
        self._since, self._first = self._now(), True
        self._tracker.setRecordingState(True)
        return bool(self._tracker.isRecordingEnabled())

    def samples(self, start: float, end: float) -> dict[str, Any]:
        """Return those from the last before `start` to the first after `end`. Forget the older."""
        samples, give_up = self._samples, self._now() + _LATEST
        while not (samples and samples[-1][0] >= end) and self._now() < give_up:
            self.work()
        while len(samples) > 1 and samples[1][0] <= start:
            samples.popleft()
        return {"samples": list(samples), "unsaved": self._problem}

    def message(self, text: str, time: float) -> None:
        """Put the text of an event at `time` into the tracker's own file, if it has one."""
        late = round(1000 * (self._now() - time)) if self._backdates else None
        self._tracker.sendMessage(text, late)

    def close(self) -> None:
        """Save the last samples, and let the tracker go."""
        try:
            self.work()
        finally:
            self._save()
            self._server.shutdown()


def _listen(lines: TextIO, commands: SimpleQueue[Any], idle: threading.Event) -> None:
    """Pass commands on. Once they end, so does the process, even in the middle of a calibration."""
    for line in lines:
        if line.endswith("\n"):
            commands.put(json.loads(line))
    commands.put(None)
    if idle.wait(1):
        time.sleep(_TO_CLOSE)
    os._exit(1)


def _serve(commands: SimpleQueue[Any], idle: threading.Event, replies: TextIO) -> None:
    hub = Hub(commands.get())
    try:
        while True:
            idle.set()
            while commands.empty():
                hub.work()
            if (command := commands.get()) is None:
                return
            idle.clear()
            if (reply := getattr(hub, command[0])(*command[1:])) is not None:
                print(json.dumps(reply), file=replies, flush=True)
    finally:
        idle.set()
        hub.close()


def main() -> None:
    """Serve until the input ends. Whatever ioHub prints goes to standard error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the session's to act on
    lines = os.fdopen(os.dup(0), encoding="utf-8")
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    commands, idle = SimpleQueue[Any](), threading.Event()
    threading.Thread(target=_listen, args=(lines, commands, idle), daemon=True).start()
    try:
        _serve(commands, idle, replies)
    except BaseException:  # some plug-ins call sys.exit
        traceback.print_exc()
    sys.stderr.flush()
    os._exit(0)  # ioHub's hooks leave threads that never end


if __name__ == "__main__":
    main()
