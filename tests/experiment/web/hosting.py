"""`metrochoice serve` in a process of its own, on loopback."""

import re
import signal
import subprocess
import sys
import threading

from tests.xserver import COMMAND


class Server:
    """It keeps its port when it is killed and started again."""

    def __init__(self, study, out, command=COMMAND):
        self.study, self.out, self.command, self.port = study, out, command, 0
        self.output = []

    def start(self):
        options = "--out", self.out, "--port", self.port
        self.process = subprocess.Popen(
            [*self.command, "serve", *map(str, (self.study, *options))],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        for line in self.process.stdout:
            self.output.append(line)
            if found := re.search(r"(http://127.0.0.1:(\d+))/progress\?token=(\S+)", line):
                self.address, self.port, self.token = found.groups()
                break
        else:
            raise AssertionError("".join(self.output))
        self._reader = threading.Thread(target=self.output.extend, args=[self.process.stdout])
        self._reader.start()
        return self

    def kill(self, how=None):
        if how:
            self.process.send_signal(how)
        else:
            self.process.kill()
        self.process.wait()
        self._reader.join()
        self.process.stdout.close()

    def link(self, participant):
        return f"{self.address}/?participant={participant}"

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill(None if sys.platform == "win32" else signal.SIGTERM)
