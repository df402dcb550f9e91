"""A process that notes when the marker of each pair arrives, by LSL and by a pseudo-terminal."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

from metrochoice.config.schema.devices import Codes
from tests.helpers import ROOT


@contextmanager
def recorder(stream, terminal):
    """Yield a dict that, on leaving, holds lists of times on the monotonic clock."""
    command, arrivals = [sys.executable, "-m", __name__, stream, str(terminal)], {}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, pass_fds=[terminal], cwd=ROOT, **pipes) as process:
        assert process.stdout.readline() == b"ready\n"
        yield arrivals
        arrivals |= json.loads(process.communicate()[0])


def record(stream, terminal):
    import pylsl

    code, serial, arrived, stamped = Codes().pair, [], [], []
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", stream, timeout=90)[0])
    inlet.open_stream(30)
    offset = min(time.monotonic() - pylsl.local_clock() for _ in range(100))

    def read_terminal():
        while data := os.read(terminal, 64):
            serial.extend([time.monotonic()] * data.count(code))

    def read_stream():
        while True:
            sample, stamp = inlet.pull_sample()
            if sample == [code]:
                arrived.append(time.monotonic())
                stamped.append(stamp + offset)

    for listen in (read_terminal, read_stream):
        threading.Thread(target=listen, daemon=True).start()
    print("ready", flush=True)
    sys.stdin.read()
    times = {"Serial byte read": serial, "LSL sample read": arrived, "LSL time stamp": stamped}
    print(json.dumps(times), flush=True)
    os._exit(0)  # the threads are blocked in their reads


if __name__ == "__main__":
    record(sys.argv[1], int(sys.argv[2]))
