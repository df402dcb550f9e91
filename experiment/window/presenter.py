"""Showing one screen until an answer or a limit, by the clock."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from metrochoice.experiment.devices.keyboard.press import BLUR, Press
from metrochoice.experiment.devices.keyboard.timing import WAIT
from metrochoice.experiment.stage import Paused
from metrochoice.experiment.window.display import Display
from metrochoice.experiment.window.scene import Scene

_DELIVERY = 0.004  # after a limit, the wait for a key that was stamped before it
_ANSWERABLE = ("pair", "check", "menu", "places", "question")

Clock = Callable[[float], Scene]
"""Gives the countdown, which is drawn first so that it covers no part of a photodiode's patch."""


def no_clock(_elapsed: float) -> Scene:
    """Return the countdown of a screen that has none."""
    return []


class Screen:
    """A scene that one of `keys` ends. Subclasses change as the participant acts.

    `place` is the answer so far. Times are seconds since the screen appeared. `event` is the
    marker of its onset, and `news` that of its latest change. `other_keys` have other uses here.
    `earlier` is the time for which the same trial showed on the screen before.
    """

    def __init__(self, scene: Scene, keys: Sequence[str] = (), event: str = "") -> None:
        self.scene, self.keys, self.event, self.news = scene, keys, event, ""
        self.other_keys: Sequence[str] = ()
        self.place: int | None = None
        self.earlier = 0.0

    def take(self, press: Press, elapsed: float) -> bool:
        """Act on an event, and say whether it ends the screen."""
        if press.name in self.keys:
            self.place = self.keys.index(press.name)
        return press.name in self.keys

    def mistimed(self, press: Press, elapsed: float) -> None:
        """Hear of an event from before the onset, or after the limit. It is no answer."""

    def refresh(self, elapsed: float) -> bool:
        """Bring `scene` up to date, and say whether it has changed."""
        return False

    def shown(self, elapsed: float) -> None:
        """Hear that `scene` has just been shown."""


class Page(Screen):
    """Text that waits for a key, and so can wait for the focus too. It then shows `hint`."""

    def __init__(
        self, scene: Scene, keys: Sequence[str], event: str, hint: Callable[[], Scene]
    ) -> None:
        super().__init__(scene + hint(), keys, event)
        self._plain, self._hint = scene, hint

    def refresh(self, elapsed: float) -> bool:
        before, self.scene = len(self.scene), self._plain + self._hint()
        return len(self.scene) != before


@dataclass(frozen=True)
class Showing:
    """One screen's life. `press` is the one that ended it, if any did."""

    onset: float
    offset: float
    late_frames: int
    press: Press | None
    marker: int | None
    end_marker: int | None


class Presenter:
    """A press counts only if it went down between a screen's onset and its limit.

    With `needs_focus`, anything but a `Page` is paused when another window takes the keyboard.
    """

    def __init__(self, display: Display, blank: Scene, quit_key: str, *, needs_focus: bool) -> None:
        self.display, self._blank, self._quit = display, blank, quit_key
        self._needs_focus = needs_focus
        self.blank_since = display.flip(blank)

    def wait(self, until: float) -> None:
        """Leave the screen as it is, so that the next flip comes at the refresh nearest `until`."""
        self._await(Screen([]), math.inf, math.inf, until - self.display.period / 2)

    def _await(self, screen: Screen, onset: float, end: float, until: float) -> Press | None:
        """Poll at least once, and until `until`, for an answer stamped from `onset` to `end`."""
        keys = [*screen.keys, *screen.other_keys, self._quit]
        needs_focus = self._needs_focus and not isinstance(screen, Page)

        def paused(cause: str = "") -> Paused:
            showing = screen.event in _ANSWERABLE
            return Paused(cause, screen.earlier + self.display.now() - onset if showing else 0.0)

        while True:
            finished = self.display.now() >= until
            if needs_focus and not self.display.focused:
                raise paused("focus")
            while heard := self.display.next_press():
                press = heard.among(keys)
                if needs_focus and press.name == BLUR:
                    raise paused("focus")
                if press.name == self._quit and self._quit not in screen.keys:
                    raise paused()
                if not onset <= press.time <= end:
                    screen.mistimed(press, press.time - onset)
                elif screen.take(press, press.time - onset):
                    return press
            if finished:
                return None
            self.display.rest(until)

    def present(
        self,
        screen: Screen,
        limit: float,
        clock: Clock = no_clock,
        *,
        then: Scene | None = None,
        since: float | None = None,
    ) -> Showing:
        """Show a screen until an answer or `limit`, and then a blank screen or a menu's places.

        `since` is the screen's onset, if it is already showing. Presses after `then` appears are
        left for it.
        """
        display, period = self.display, self.display.period
        onset = display.flip(clock(0) + screen.scene, screen.event) if since is None else since
        marker, answerable = display.last_marker, screen.event in _ANSWERABLE and then is None
        end, late_frames, answer = onset + limit, 0, None
        previous, next_frame, counting = onset, onset + period / 2, bool(clock(0))
        # Ask for the last flip half a frame early, so that it lands on the nearest refresh.
        leave = end - period / 2 * display.synchronised
        while True:
            moving = counting or any(element.live for element in screen.scene)
            redraw = previous if display.synchronised and moving else next_frame
            last = max(redraw, display.now()) + period > leave
            answer = self._await(screen, onset, end, leave if last else redraw)
            if answer or last:
                break
            next_frame = display.now() + period
            # Drawing competes with the keyboard for the processor, so a still screen is left be.
            changed = screen.refresh(display.now() - onset)
            if changed or moving or display.was_uncovered():
                scene = clock(display.now() - onset) + screen.scene
                flipped = display.flip(scene, screen.news * changed)
                screen.shown(flipped - onset)
                late_frames += moving and flipped - previous > 1.5 * period
                previous = flipped
        end_marker = display.mark("answer", answer.time) if answer and answerable else None
        offset = display.flip(self._blank) if then is None else display.flip(then, "places")
        self.blank_since = offset
        if answer is None and then is None:
            answer = self._await_last(screen, onset, end)
            if answerable:
                event = "miss" if answer is None and screen.place is None else "answer"
                end_marker = display.mark(event, answer.time if answer else offset)
        return Showing(onset, offset, late_frames, answer, marker, end_marker)

    def _await_last(self, screen: Screen, onset: float, end: float) -> Press | None:
        """Wait for an answer that was in time, but is still on its way."""
        answer, late = self._await(screen, onset, end, end + _DELIVERY), False
        give_up = self.display.now() + 2 * WAIT
        while answer is None and not late and self.display.unsettled(end):
            late = self.display.now() > give_up
            answer = self._await(screen, onset, end, self.display.now() + _DELIVERY)
        return answer
