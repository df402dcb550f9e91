"""The lines that carry markers. Sending never waits."""

import math
import select
import socket
import sys
from contextlib import suppress
from typing import Any, Protocol

from metrochoice.config.errors import StudyError, listed


class Line(Protocol):
    """Any method may raise anything, once the line is broken."""

    name: str

    def send(self, code: int, time: float, now: float) -> None:
        """Send the marker of an event at `time`, which is not later than `now`."""

    def tick(self, now: float) -> None:
        """Do what is due."""

    def reconnect(self) -> None:
        """Make a broken line ready again."""

    def close(self) -> None:
        """Let the line go."""


class Port:
    """A serial port, which markers and a button box may share."""

    def __init__(self, name: str, baud: int, section: str) -> None:
        import serial
        from serial.tools.list_ports import comports

        self.name = name
        try:
            self.serial = serial.Serial(name, baud, timeout=0.05, write_timeout=0)
        except (OSError, ValueError) as error:
            found = listed(sorted(port.device for port in comports())) or "none"
            raise StudyError(
                ("devices", section, "port"),
                f"'{name}' cannot be opened ({error}). Plug it in, close any program that uses "
                f"it, or name another. This computer's ports are: {found}.",
            ) from None

    def reconnect(self) -> None:
        self.close()
        self.serial.open()

    def close(self) -> None:
        with suppress(Exception):  # it may be gone already
            self.serial.close()


class SerialLine:
    """One byte for each marker, and a 0 after `pulse` seconds, unless that is 0.

    A port `shared` with a button box is reopened by the box alone, which could else miss a press.
    """

    def __init__(self, port: Port, pulse: float, *, shared: bool) -> None:
        self.name, self._port, self._pulse, self._shared = port.name, port, pulse, shared
        self._due = math.inf

    def _write(self, byte: int) -> None:
        port = self._port.serial
        # Except on Windows, pySerial would go on trying for ever if the port's buffer were full.
        ready = sys.platform == "win32" or select.select([], [port], [], 0)[1]
        if not ready or port.write(bytes([byte])) != 1:
            raise OSError("it takes no more bytes")

    def send(self, code: int, time: float, now: float) -> None:
        self.tick(math.inf)
        self._write(code)
        self._due = now + (self._pulse or math.inf)

    def tick(self, now: float) -> None:
        if self._due < now:
            self._due = math.inf
            self._write(0)

    def reconnect(self) -> None:
        if not self._shared:
            self._port.reconnect()

    def close(self) -> None:
        self.tick(math.inf)


class LslLine:
    """A Lab Streaming Layer outlet of integers, each stamped with the time of its event."""

    def __init__(self, stream: str, codes: dict[str, int]) -> None:
        self.name = f"the LSL stream {stream}"
        try:
            import pylsl

            # A recorder finds a resumed session's stream again by its source.
            source = f"metrochoice-{socket.gethostname()}-{stream}"
            info = pylsl.StreamInfo(stream, "Markers", 1, pylsl.IRREGULAR_RATE, "int32", source)
            meanings = info.desc().append_child("codes")
            for event, code in codes.items():
                meanings.append_child_value(event, str(code))
            self._outlet: Any = pylsl.StreamOutlet(info)
        except (ImportError, RuntimeError, OSError) as error:
            cure = (
                'Install it with python -m pip install "metrochoice[lsl]" (in a copy of the '
                'repository, ".[lsl]").'
            )
            fault = f"Lab Streaming Layer did not start ({' '.join(str(error).split())[:200]})"
            raise StudyError(("devices", "markers", "lsl"), f"{fault}. {cure}") from None
        self._clock = pylsl.local_clock

    def send(self, code: int, time: float, now: float) -> None:
        self._outlet.push_sample([code], self._clock() - (now - time))

    def tick(self, now: float) -> None:
        """Nothing is ever due."""

    def reconnect(self) -> None:
        """The library does this itself."""

    def close(self) -> None:
        self._outlet = None
