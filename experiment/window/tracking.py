"""An eye tracker's screens: calibration, validation and the fixation check."""

import gc
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from statistics import fmean
from types import SimpleNamespace
from typing import Any

from metrochoice.config.menu_layouts import Point
from metrochoice.experiment.devices.eye_tracker import EyeTracker
from metrochoice.experiment.devices.gaze import distances, error_at, looks_in
from metrochoice.experiment.stage import MenuView, Move, Notice, Paused, Response
from metrochoice.experiment.window.desktop import stepping_aside
from metrochoice.experiment.window.display import Display
from metrochoice.experiment.window.painter import Painter
from metrochoice.experiment.window.presenter import Presenter

VALIDATION_TARGETS: tuple[Point, ...] = (
    *((0, -0.045), (-0.5, 0.25), (0.5, -0.35), (0.5, 0.25), (-0.5, -0.35)),
)
"""The middle and the corners of the area that menus fill. None is a point of the calibration."""
_LAYOUTS = {3: "THREE_POINTS", 5: "FIVE_POINTS", 9: "NINE_POINTS", 13: "THIRTEEN_POINTS"}
_PATIENCE = 5.0  # the seconds that a fixation check waits, beyond its own length
_POLL = 0.02


@dataclass(frozen=True)
class Validation:
    """The error at each target, in heights of the 4:3 area, or None where the eye was not seen."""

    errors: list[float | None]
    passed: bool

    @property
    def seen(self) -> list[float]:
        """The errors that could be measured."""
        return [error for error in self.errors if error is not None]


class Tracking:
    """`page` shows a notice, and returns the key that ended it."""

    def __init__(
        self,
        tracker: EyeTracker,
        display: Display,
        painter: Painter,
        presenter: Presenter,
        page: Callable[[Notice], str | None],
    ) -> None:
        self.tracker, self._spec, self._display = tracker, tracker.spec, display
        self._painter, self._script, self._presenter = painter, painter.script, presenter
        self._page = page
        self.calibrated = False
        self.validation: Validation | None = None  # the latest

    def set_up(self) -> None:
        """Calibrate and validate, until the result is accepted. This restarts a lost tracker."""
        self._page(self._script.before_calibration)
        accepted = False
        while not accepted:
            self._calibrate()
            if self.tracker.lost:
                result = self._script.tracker_lost
            elif self._spec.validation:
                self._page(self._script.before_validation)
                self.validation = found = self._validate()
                result = self._script.validated(found.errors, passed=found.passed)
            else:
                result = self._script.calibrated
            accepted = self._page(result) != self._spec.recalibrate
        self.calibrated = True

    def _idle(self) -> None:
        """Keep the window alive. The keys are the calibration's."""
        while self._display.next_press():
            pass

    def _options(self) -> dict[str, Any]:
        """Return a calibration's settings, which each maker's plug-in words in its own way."""
        from psychopy import visual
        from psychopy.hardware.eyetracker import EyetrackerCalibration

        window = self._display.window
        named = SimpleNamespace(getIOHubDeviceClass=lambda full: self.tracker.maker.device)
        target = visual.TargetStim(
            window,
            radius=0.015,
            fillColor="white",
            innerRadius=0.004,
            innerFillColor="black",
            units="height",
        )
        layout = _LAYOUTS[self._spec.points]
        options = dict(EyetrackerCalibration(window, named, target, targetLayout=layout))
        gc.freeze()  # as for all else that PsychoPy imports
        return options | {"text_color": [1, 1, 1]}

    def _calibrate(self) -> None:
        """Hand the screen to the maker's procedure, and take it back."""
        display = self._display
        display.flip(self._painter.blank())
        self.tracker.restart(self._idle)
        if not self.tracker.lost:
            options = self._options()
            with stepping_aside(display.window.winHandle):
                self.tracker.calibrate(options, display.size[1] / self._painter.unit, self._idle)
        self._idle()

    def _validate(self) -> Validation:
        """Show each target, and measure the error in the second half of its time."""
        errors, seconds = [], self._spec.validation
        for target in VALIDATION_TARGETS:
            end = self._display.flip(self._painter.dot(*target)) + seconds
            self._presenter.wait(end)
            error = error_at(self.tracker.samples(end - seconds / 2, end) or [], target)
            errors.append(None if error is None else round(error, 4))
        seen = [error for error in errors if error is not None]
        found = Validation(errors, len(seen) == len(errors) and fmean(seen) <= self._spec.tolerance)
        self.tracker.note("validation", **asdict(found))
        return found

    @property
    def checks(self) -> bool:
        """Whether a pair or a menu waits for the gaze to rest on the cross."""
        return bool(self._spec.fixation_check) and not self.tracker.lost

    def check_fixation(self, middle: float, since: float) -> None:
        """Wait at a cross that has shown `since`. If no gaze rests there, offer to recalibrate."""
        while self.checks and not self._rests_on((0, middle), since):
            self.tracker.note("no_fixation")
            again = self._page(self._script.no_fixation) == self._spec.recalibrate
            if again:
                self.set_up()
            since = self._display.flip(self._painter.fixation(middle), "fixation")
            if not again:
                self._presenter.wait(since + self._spec.fixation_check)
                return

    def _rests_on(self, cross: Point, since: float) -> bool:
        """A tracker that is lost meanwhile holds nothing up."""
        hold, now = self._spec.fixation_check, self._display.now
        give_up = now() + hold + _PATIENCE
        self._presenter.wait(since + hold)
        while (end := now()) < give_up:
            samples = self.tracker.samples(end - hold, end)
            radius = 2 * self._spec.tolerance
            if self.tracker.lost or (samples and max(distances(samples, cross)) <= radius):
                return True
            self._presenter.wait(end + _POLL + self._display.period / 2)
        return False

    def recalibrate(self) -> None:
        """Set up again from a page. A pause only leads back to that page."""
        with suppress(Paused):
            self.set_up()

    def looks(self, view: MenuView, response: Response) -> list[Move]:
        """Return the looks from a menu's onset until its answer, or until its cards went."""
        start = response.onset
        end = start + min(response.rt, response.on_screen)
        samples = self.tracker.samples(start, end)
        margin = self._spec.tolerance
        return looks_in(samples, view.arrangement, margin, start, end) if samples else []
