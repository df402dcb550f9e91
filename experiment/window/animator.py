"""The drawings of one screen, frame by frame."""

from typing import Any

from metrochoice.config.study import Study
from metrochoice.experiment.custom_drawing import Card, Drawing, Frame
from metrochoice.experiment.schedule import Stream, Trial, stream
from metrochoice.experiment.window.scene import Live, Pixels, Scene


class Animator:
    """Each showing has its own random numbers, which a restarted decision gets again."""

    def __init__(
        self, study: Study, drawing: Drawing, window: Any, size: Pixels, screen_width: float
    ) -> None:
        self._study, self._drawing, self._window, self._size = study, drawing, window, size
        settings, self._degree = study.spec.display, None
        if settings.screen_width:
            self._degree = settings.share_of_width(1) * screen_width / size[1]
        self.seed, self._showing = 0, 0
        self._place: tuple[int, ...] = ()
        self._frames: dict[Live, Frame] = {}
        self._onset: float | None = None

    def begin(self, trial: Trial) -> None:
        self._place, self._showing = trial.place, 0

    def prepare(self, scene: Scene) -> None:
        """Set up the drawings of the screen that comes next."""
        boxes, (width, height) = [element.live for element in scene if element.live], self._size
        self._frames, self._onset, self._showing = {}, None, self._showing + bool(boxes)
        for box in boxes:
            item = self._study.alternatives[box.item]
            x, y = box.left + (box.width - width) / 2, (height - box.height) / 2 - box.top
            rng = stream(self.seed, Stream.DRAWINGS, *self._place, self._showing, box.item)
            centre, size = (x / height, y / height), (box.width / height, box.height / height)
            card = Card(item.id, dict(item.attributes), centre, size, self._degree, rng)
            self._frames[box] = self._drawing.start(self._window, card)

    def draw(self, box: Live, due: float) -> None:
        """Draw one alternative, for the frame that will show at `due`."""
        self._frames[box](0.0 if self._onset is None else due - self._onset)

    def shown(self, time: float) -> None:
        """Hear that the prepared screen has been flipped."""
        if self._onset is None:
            self._onset = time
