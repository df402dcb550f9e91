"""Real X key events at known delays: our runner beside a minimal PsychoPy loop.

Each program prints the time of every onset flip, on the clock that this process also reads. The
error is its response time less the time from that flip to the injection. It is software timing.

Half the keys go to a still screen, and half to one that is redrawn for a countdown. The programs
take turns key by key, each frozen while the other runs, so that a busy spell hits both.

Our runner sends markers to an LSL stream and to a pseudo-terminal, and a third process records when
they arrive. With `--tracker`, it has ioHub's mouse tracker on in place of LSL, on a network of
only loopback. The tracker's process is frozen with it, so that it never slows the minimal loop.
"""

import argparse
import gc
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from benchmarks.common import print_machine, print_table, verdict
from benchmarks.marker_recorder import recorder
from metrochoice.experiment.devices.keyboard.timing import load_driver
from tests.eye_tracker import LOOPBACK_ONLY, write_stand_in
from tests.helpers import CHAIN, FIXTURES, PAIRS, ROOT, info_of, rows_of, write_study
from tests.serial_port import far_end
from tests.xserver import wait_for, x_server

TOLERANCE = 0.2  # milliseconds
GAP, FRAME = 0.3, 1 / 60
SELF = [sys.executable, "-m", "benchmarks.key_timing"]


def announce(stamp):
    """Print a time that was taken on the flip, but only after the flip has returned."""
    print("onset", stamp[0], flush=True)


def our_program(arguments):
    """`metrochoice run`, unchanged but for one more callback on a pair's first flip."""
    from metrochoice.cli.main import main
    from metrochoice.experiment.window.display import Display

    flip = Display.flip

    def watched_flip(display, scene, event=""):
        stamp = []
        if event == "pair":
            display.window.callOnFlip(lambda: stamp.append(time.monotonic()))
        flipped = flip(display, scene, event)
        if stamp:
            announce(stamp)
        return flipped

    Display.flip = watched_flip
    sys.argv[1:] = arguments
    main()


def minimal_program(out, count):
    load_driver()
    from psychopy import core, visual
    from psychopy.hardware import keyboard

    window, keys, times = (
        visual.Window((1024, 768), fullscr=True, checkTiming=False),
        keyboard.Keyboard(),
        [],
    )
    text = visual.TextStim(window, "a        b")
    bar = visual.Rect(window, size=(1, 0.05), pos=(0, 0.8), fillColor="white")
    for trial in range(count):
        window.flip()
        core.wait(GAP, hogCPUperiod=0)
        keys.clearEvents()
        text.draw()
        stamp, pressed = [], []
        window.callOnFlip(lambda stamp=stamp: stamp.append(time.monotonic()))
        window.callOnFlip(keys.clock.reset)
        window.flip()
        announce(stamp)
        while not pressed and keys.clock.getTime() < 1:
            if trial >= count // 2:
                bar.width = 1 - keys.clock.getTime()
                text.draw()
                bar.draw()
                window.flip()
            time.sleep(0.001)
            pressed = keys.getKeys(["f"], waitRelease=False) or keys.getKeys(["f"])
        times.append(pressed[0].rt if pressed else np.nan)
    Path(out).write_text(json.dumps(times), encoding="utf-8")


def next_onset(process):
    return next(float(line.split()[1]) for line in process.stdout if line.startswith("onset"))


def inject(seat, process, rng, trial):
    """Thaw a program for one key, a 5 ms tap on every other trial. Return the onset and delay."""
    os.killpg(process.pid, signal.SIGCONT)
    onset = next_onset(process)
    time.sleep(max(0, onset + rng.uniform(0.1, 0.3) - time.monotonic()))
    delay = seat.key("f", True) - onset
    time.sleep(0.005 if trial % 2 else 0.08)
    seat.key("f", False)
    time.sleep(0.08)
    os.killpg(process.pid, signal.SIGSTOP)
    return onset, delay


def begin_block(seat, process):
    os.killpg(process.pid, signal.SIGCONT)
    wait_for(seat.shows_prompt, "the instructions")
    time.sleep(0.1)
    seat.tap("space")


@contextmanager
def steady_machine(*seats):
    """Remove, for both programs alike, delays that would be counted as their errors.

    The sender does no garbage collection, and it and the X servers run first if allowed. A virtual
    core that sleeps wakes when its host lets it, so each core spins at the lowest priority.
    """
    gc.disable()
    spinners = []
    try:
        for core in os.sched_getaffinity(0):
            spinners.append(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            os.sched_setaffinity(spinners[-1].pid, {core})
            os.sched_setscheduler(spinners[-1].pid, os.SCHED_IDLE, os.sched_param(0))
        first = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
        with suppress(PermissionError):
            for pid in (0, *(seat.server_pid for seat in seats)):
                os.sched_setscheduler(pid, first, os.sched_param(10))
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def measure(folder, keys, tracker):
    """Return each program's errors, how late each unanswered pair left, and the markers' delays."""
    still, deadlines = keys // 2, keys // 6
    short = {
        "name": "unanswered",
        "decisions": deadlines,
        "stop": {"deadline": [0.5, 0.507, 0.733]},
    }
    blocks = [CHAIN | short, PAIRS | {"repeats": still // 6}, CHAIN | {"stop": {"deadline": 60}}]
    timing = {"gap": GAP, "response_window": 1, "ready": 0, "feedback": 0}
    times, stream = folder / "times.json", f"benchmark-{os.getpid()}"
    rng, own, other = np.random.default_rng(0), [], []
    with ExitStack() as stack:
        enter = stack.enter_context
        port = enter(far_end(folder / "port"))
        devices = {"markers": {"lsl": stream, "port": port.name}}
        if tracker:
            os.environ["PYTHONPATH"] = os.pathsep.join([str(write_stand_in(folder)), *sys.path])
            mouse = {"validation": 0, "settings": {"runtime_settings": {"sampling_rate": 100}}}
            devices = {"markers": {"port": port.name}, "eye_tracker": {"model": "tobii"} | mouse}
        study = write_study(folder, blocks=blocks, timing=timing, devices=devices)
        seat, other_seat = enter(x_server()), enter(x_server())
        enter(steady_machine(seat, other_seat))
        apart, command = {"cwd": ROOT, "process_group": 0}, LOOPBACK_ONLY * tracker + SELF
        ours = enter(
            seat.launch("ours", "run", study, "--participant", 1, command=command, **apart)
        )
        arrivals = {} if tracker else enter(recorder(stream, port.master))
        for _ in range(3 if tracker else 1):
            seat.turn_page()
        begin_block(seat, ours)
        for _ in range(deadlines):
            next_onset(ours)
        wait_for(seat.shows_prompt, "the next block")
        os.killpg(ours.pid, signal.SIGSTOP)
        minimal = enter(other_seat.launch("minimal", times, keys, command=SELF, **apart))
        for trial in range(keys):
            other.append(inject(other_seat, minimal, rng, trial))
            if trial % still == 0:
                begin_block(seat, ours)
            own.append(inject(seat, ours, rng, trial))
        for process in (ours, minimal):
            os.killpg(process.pid, signal.SIGCONT)
        minimal.wait(30)
        time.sleep(1)
    rows = rows_of(folder / "data" / "1")
    if tracker:
        samples = (folder / "data" / "1" / "gaze.csv").read_bytes().count(b"\n") - 1
        faults = info_of(folder / "data" / "1")["sittings"][0].get("faults", [])
        print(f"The tracker gave {samples} samples. Faults: {faults}")
    logged = [
        float(r["rt"]) if r["response"] else np.nan for r in rows if r["block"] != "unanswered"
    ]
    cuts = [float(r["on_screen"]) - float(r["limit"]) for r in rows if r["outcome"] == "cut"]
    reported = json.loads(times.read_text(encoding="utf-8"))
    (onsets, delays), other_delays = np.transpose(own), np.transpose(other)[1]
    markers = {
        name: np.subtract(came[deadlines:][:keys], onsets) for name, came in arrivals.items()
    }
    return logged[:keys] - delays, reported - other_delays, cuts, markers


def summary(milliseconds):
    """Return the median and the 95th percentile of the size of the errors."""
    return np.nanpercentile(np.abs(milliseconds), (50, 95))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--tracker", action="store_true")
    parser.add_argument("--keys", type=int, default=300, choices=range(24, 1201, 12), metavar="12n")
    given = parser.parse_args()
    still = given.keys // 2
    os.environ["LSLAPICFG"] = str(FIXTURES / "lsl_api.cfg")  # this computer alone
    with tempfile.TemporaryDirectory() as name:
        ours, minimal, overruns, markers = measure(Path(name), given.keys, given.tracker)
    print_machine()
    table = []
    for screen, part in (
        ("Still", slice(still)),
        ("Countdown", slice(still, None)),
        ("All", slice(None)),
    ):
        own, other = (1000 * errors[part] for errors in (ours, minimal))
        excess = summary(own) - summary(other)
        cells = (
            f"{np.isnan(e).sum()} lost; {summary(e)[0]:.2f}, {summary(e)[1]:.2f}; "
            f"most {np.nanmax(np.abs(e)):.1f}"
            for e in (own, other)
        )
        met = verdict(excess.max() <= TOLERANCE and not np.isnan(own).any())
        table.append((screen, own.size, *cells, f"{excess[0]:+.2f}, {excess[1]:+.2f}: {met}"))
    print("Errors in ms, as the median and the 95th percentile:")
    print_table(("Screen", "Keys", "Metrochoice", "Minimal loop", "Difference"), table)
    span = f"{1000 * min(overruns):+.1f} to {1000 * max(overruns):+.1f} ms"
    print(f"{len(overruns)} deadlines ended {span}: {verdict(np.abs(overruns).max() <= FRAME)}")
    if not markers:
        return
    print_table(
        ("After the flip, ms", "Markers", "Median", "95th percentile", "Most"),
        [
            (
                name,
                delays.size,
                *(f"{ms:.2f}" for ms in np.percentile(1000 * delays, (50, 95, 100))),
            )
            for name, delays in markers.items()
        ],
    )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["ours", *arguments]:
            our_program(arguments)
        case ["minimal", out, count]:
            minimal_program(out, int(count))
        case _:
            main()
