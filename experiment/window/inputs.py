"""Everything that a participant can press, as one queue."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from metrochoice.config.schema.study_file import StudySpec
from metrochoice.experiment.devices.buttons import ButtonBox
from metrochoice.experiment.devices.keyboard.events import WindowEvents, system_of
from metrochoice.experiment.devices.keyboard.press import BLUR, FOCUS, MOUSE, Press
from metrochoice.experiment.devices.keyboard.timing import DriverKeys, Stamps
from metrochoice.experiment.stage import Stopped


class Inputs:
    """`focused` is the state as of the last press taken. `problem` is why no driver started."""

    def __init__(
        self,
        handle: Any,
        spec: StudySpec,
        clock: Any,
        buttons: ButtonBox | None,
        fault: Callable[[str], None],
    ) -> None:
        # Windows may leave the focus with the terminal. Only there does pyglet know.
        self.buttons, self.focused = buttons, bool(getattr(handle, "_has_focus", True))
        self.events = WindowEvents(handle, system_of, spec, clock.getTime, fault)
        self._handle = handle
        self.driver: DriverKeys | None = None
        self.problem: str | None = None
        if spec.display.keyboard == "ptb":
            try:
                self.driver = DriverKeys(clock)
            except Exception as error:  # a missing permission or library, in many forms
                self.problem = str(error) or type(error).__name__
        self.stamps = Stamps(self.driver, clock.getTime, fault)
        self._queue: deque[Press] = deque()

    def next_press(self) -> Press | None:
        """Return the oldest press not yet taken. Raises `Stopped` once the window is closed."""
        if not self._queue:
            presses = self.stamps.merge(self.events.poll())
            for press in self.buttons.poll() if self.buttons else ():
                later = (k for k, other in enumerate(presses) if other.time > press.time)
                presses.insert(next(later, len(presses)), press)
            self._queue += presses
        while self._queue:
            press = self._queue.popleft()
            if press.name in (BLUR, FOCUS) or (press.names and press.timed_by != "box"):
                self.focused = press.name != BLUR  # a key that arrives is proof of the focus
            if press.name == MOUSE and not self.focused:
                with suppress(Exception):  # with no window manager, a click alone does not do this
                    self._handle.activate()
            if self.focused or press.timed_by != "box":
                return press
        if self.events.closed:
            raise Stopped
        return None
