"""A pseudo-terminal, as the far end of a serial cable."""

import os
import select
from contextlib import contextmanager, suppress

import pytest


class FarEnd:
    """`name` is a link to the terminal, so that plugging in again can keep the name."""

    def __init__(self, link):
        self.link, self.name, self.received = link, str(link), []
        self.plug_in()

    def plug_in(self):
        pty, tty = pytest.importorskip("pty"), pytest.importorskip("tty")
        self.master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        self.link.symlink_to(os.ttyname(self._slave))

    def unplug(self):
        self.link.unlink()
        os.close(self.master)
        os.close(self._slave)

    def read(self):
        while select.select([self.master], [], [], 0)[0]:
            self.received += os.read(self.master, 4096)
        return self.received

    def write(self, data):
        os.write(self.master, data)


@contextmanager
def far_end(link):
    end = FarEnd(link)
    try:
        yield end
    finally:
        with suppress(FileNotFoundError):
            end.unplug()
