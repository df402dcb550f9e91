"""A button box on a serial port."""

import threading
from collections import deque
from collections.abc import Callable

from metrochoice.config.schema.devices import Buttons
from metrochoice.experiment.devices.keyboard.press import Press
from metrochoice.experiment.devices.lines import Port

_RETRY = 0.5
_MOST_FAULTS = 10


class ButtonBox:
    """A thread stamps each byte as it arrives, so that drawing does not delay it."""

    def __init__(
        self, port: Port, spec: Buttons, now: Callable[[], float], fault: Callable[[str], None]
    ) -> None:
        self._port, self._now, self._fault = port, now, fault
        self._keys, self._continuous = spec.keys, spec.continuous
        self._presses: deque[Press] = deque()
        self._previous: int | None = None
        self.unknown: set[int] = set()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        """A port may open and still not be read, so only a byte shows that a failure is over."""
        working, reported, faults = True, False, 0
        while not self._closing.is_set():
            try:
                if not working:
                    self._port.reconnect()
                    working = True
                if data := self._port.serial.read(1):
                    self._take(data)
                    reported = False
            except Exception as error:  # a port that is gone fails in many ways
                if not reported and faults < _MOST_FAULTS:
                    reported, faults = True, faults + 1
                    last = " Further failures are not listed." * (faults == _MOST_FAULTS)
                    self._fault(
                        f"The button box on {self._port.name} failed at {self._now():.3f} s "
                        f"({error}). The keyboard went on working.{last}"
                    )
                working = False
                self._closing.wait(_RETRY)

    def _take(self, data: bytes) -> None:
        for byte in data:
            time, held = self._now(), self._continuous and byte == self._previous
            self._previous = byte
            if not (names := self._keys.get(byte)):
                self.unknown.add(byte)
            elif not held:
                self._presses.append(Press(names[0], time, names=names, timed_by="box"))

    def poll(self) -> list[Press]:
        """Return the new presses."""
        return [self._presses.popleft() for _ in range(len(self._presses))]

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1)
