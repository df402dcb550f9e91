"""The PsychoPy window: pictures and markers out, presses in, on one clock."""

import statistics
import time
from collections import Counter
from itertools import pairwise
from typing import Any

from PIL import Image

from metrochoice.experiment.devices.eye_tracker import EyeTracker
from metrochoice.experiment.devices.keyboard.press import Press
from metrochoice.experiment.devices.markers import MarkerSender
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.window.animator import Animator
from metrochoice.experiment.window.desktop import stay_awake
from metrochoice.experiment.window.inputs import Inputs
from metrochoice.experiment.window.scene import Scene

_ASSUMED_PERIOD = 1 / 60
_WAKE_EVERY = 10.0
_PLACEHOLDER = Image.new("RGB", (2, 2))


class Display:
    """An open window. Times are seconds on `clock`. `screen_width` is the monitor's, in pixels.

    `last_marker` is the code that went out with the last flip, if any did.
    """

    def __init__(self, window: Any, clock: Any, inputs: Inputs, markers: MarkerSender) -> None:
        self.window, self._clock, self.inputs, self.markers = window, clock, inputs, markers
        self.size = int(window.frameBufferSize[0]), int(window.frameBufferSize[1])
        handle = window.winHandle
        self.screen_width = float(handle.screen.width * self.size[0] / handle.width)
        self.animator: Animator | None = None
        self.tracker: EyeTracker | None = None
        self._stimuli: dict[tuple[int, int], Any] = {}
        self._boxes: dict[tuple[int, int], tuple[int, int, int, int]] = {}
        self._images: dict[tuple[int, int], object] = {}
        self.last_flip = self._woken = 0.0
        self.last_marker: int | None = None
        self._wants_mouse = self._shows_mouse = True
        self.intervals = self.measure_frames(40)
        typical = statistics.median(self.intervals)
        steady = sum(abs(gap - typical) < 0.1 * typical for gap in self.intervals) > 32
        # Steady flips that drawing alone cannot explain are the monitor's. Otherwise pace them.
        self.synchronised = steady and self._waited and 1 / 500 < typical < 1 / 20
        self.period = typical if self.synchronised else _ASSUMED_PERIOD

    def measure_frames(self, count: int) -> list[float]:
        """Return the intervals between flips of a blank screen."""
        for _ in range(10):
            self.flip([])
        intervals = [b - a for a, b in pairwise(self.flip([]) for _ in range(count + 1))]
        # A monitor that sets the pace absorbs a pause before the flip; a free-running one cannot.
        typical, paused = statistics.median(intervals), []
        for _ in range(9):
            before = self.last_flip
            while self.now() < before + 0.4 * typical:
                pass
            paused.append(self.flip([]) - before)
        self._waited = abs(statistics.median(paused) - typical) < 0.1 * typical
        return intervals

    def now(self) -> float:
        """Return the time."""
        return float(self._clock.getTime())

    def _new_stimulus(self) -> Any:
        """Return an empty one. Pictures show pixel for pixel, so it needs no reduced copies."""
        from psychopy import visual
        from pyglet import gl

        stimulus = visual.ImageStim(self.window, _PLACEHOLDER, autoLog=False)
        gl.glBindTexture(gl.GL_TEXTURE_2D, stimulus._texID)
        gl.glTexParameteri(gl.GL_TEXTURE_2D, gl.GL_TEXTURE_MAX_LEVEL, 0)
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)
        return stimulus

    def load(self, scene: Scene) -> list[Any]:
        """Make sure that a scene's pictures are textures, in place, and return them."""
        stimuli, uses = [], Counter[int]()
        width, height = self.size
        for element in scene:
            uses[id(element.image)] += 1  # every picture with no slot is kept, so ids stay unique
            key = id(element.image), uses[id(element.image)]
            key = key if element.slot is None else (0, element.slot)
            if self._images.get(key) is not element.image:
                if key not in self._stimuli:
                    self._stimuli[key] = self._new_stimulus()
                self._stimuli[key].image = element.image
                self._images[key] = element.image
                self._boxes.pop(key, None)
                self._stimuli[key].draw()  # drivers put off some work until a texture's first use
                self.window.clearBuffer()
            box = element.left, element.top, element.width, element.height
            if self._boxes.get(key) != box:
                x, y = box[0] + (box[2] - width) / 2, (height - box[3]) / 2 - box[1]
                self._stimuli[key].pos = x / height, y / height
                self._stimuli[key].size = box[2] / height, box[3] / height
                self._boxes[key] = box
            stimuli.append(self._stimuli[key])
        return stimuli

    def begin(self, trial: Trial) -> None:
        """Get ready for a trial."""
        self.markers.reconnect()
        if self.tracker:
            name = f"{trial.block_number + 1} {trial.kind} {trial.decision}"
            self.tracker.message(f"TRIALID {name}", self.now())
        if self.animator:
            self.animator.begin(trial)

    def prepare(self, scene: Scene) -> None:
        """Do ahead of time whatever the next screen needs."""
        self.load(scene)
        if self.animator:
            self.animator.prepare(scene)

    def draw(self, scene: Scene) -> None:
        """Draw a scene, unseen as yet."""
        for element, stimulus in zip(scene, self.load(scene), strict=True):
            stimulus.draw()
            if element.live and self.animator:
                self.animator.draw(element.live, max(self.now(), self.last_flip + self.period))

    def flip(self, scene: Scene, event: str = "") -> float:
        """Show a scene, send the marker of any `event`, and return the time of the flip."""
        self.draw(scene)
        self.window.callOnFlip(self._on_flip, event)
        self.window.flip()
        self.inputs.events.collect_before(self.last_flip)
        if self.animator and event not in ("", "fixation"):
            self.animator.shown(self.last_flip)
        return self.last_flip

    def _on_flip(self, event: str) -> None:
        self.last_flip = self.now()
        self.last_marker = self.markers.send(event, self.last_flip)

    def mark(self, event: str, time: float) -> int | None:
        """Send the marker of something that is not a flip, and return its code if it went."""
        return self.markers.send(event, time)

    def next_press(self) -> Press | None:
        """Return the oldest press not yet taken. Raises `Stopped` once the window is closed."""
        self.markers.tick()
        if self.now() > self._woken + _WAKE_EVERY:
            self._woken = self.now()
            stay_awake(self.window.winHandle)
        self.show_mouse(self._wants_mouse)
        return self.inputs.next_press()

    @property
    def focused(self) -> bool:
        """Whether the window has the keyboard."""
        return self.inputs.focused

    def unsettled(self, time: float) -> bool:
        """Say whether a key that went down by `time` may still be on its way."""
        return self.inputs.stamps.unsettled(time)

    def was_uncovered(self) -> bool:
        """Say, once, whether another window has moved off this one, which must be redrawn."""
        uncovered, self.inputs.events.exposed = self.inputs.events.exposed, False
        return uncovered

    def rest(self, until: float) -> None:
        """Give up the processor for about a millisecond, unless `until` is nearer."""
        time.sleep(0.0008 if until - self.now() > 0.002 else 0)

    def show_mouse(self, visible: bool) -> None:
        """Show or hide the pointer. It always shows while it is needed to regain the focus."""
        self._wants_mouse, shown = visible, visible or not self.focused
        if shown != self._shows_mouse:
            self.window.mouseVisible = self._shows_mouse = shown

    def describe(self) -> dict[str, Any]:
        """Return what `session.json` records of the rig."""
        from pyglet.gl import gl_info

        return {
            "size": list(self.size),
            "fullscreen": bool(self.window.fullscr),
            "refresh_rate": round(1 / self.period, 2) if self.synchronised else None,
            "frame_period": round(self.period, 6),
            "keyboard": "ptb" if self.inputs.driver else "window",
            "keyboard_problem": self.inputs.problem,
            "key_places": {
                name: place
                for name, place in self.inputs.events.naming().places.items()
                if name != place
            },
            "renderer": gl_info.get_renderer(),
        }
