"""Making every picture of a session, behind a page that shows the progress and hears the keys."""

from dataclasses import replace

from metrochoice.config.study import Study
from metrochoice.experiment.stage import Stopped
from metrochoice.experiment.window.canvas import CARD
from metrochoice.experiment.window.display import Display
from metrochoice.experiment.window.painter import Painter
from metrochoice.experiment.window.preview import all_scenes

_REDRAW_EVERY = 0.4


def for_this_keyboard(study: Study, display: Display) -> Study:
    """Return a study whose screens name the keys as this keyboard does."""
    return replace(study, key_labels=display.inputs.events.naming().labels)


class Loader:
    """`load` raises `Stopped` at the quit key."""

    def __init__(self, study: Study, display: Display, *, pilot: bool) -> None:
        self._study, self._display, self._pilot = study, display, pilot
        self._painter: Painter | None = None
        self._scenes, self._busy = 0, False

    def _share(self, painter: Painter) -> float:
        """Return a rough share of the work done. An image counts as five scenes."""
        study, images = self._study, painter.images
        scenes = 6 + 6 * len(study.blocks) + len(study.ids) * painter.keeps_cards
        total = scenes + 5 * len(images.files) * painter.keeps_cards
        return (self._scenes + 5 * images.done) / total

    def _beat(self) -> None:
        if self._busy:  # drawing the page beats too, as does all text set after loading
            return
        self._busy, display = True, self._display
        while press := display.next_press():
            if self._study.spec.keys.quit in press.names[:1]:
                raise Stopped
        if self._painter and display.now() > display.last_flip + _REDRAW_EVERY:
            display.flip(self._painter.loading(self._share(self._painter)))
        self._busy = False

    def load(self) -> Painter:
        """Return a painter whose pictures are all textures. Any drawing is tried on each card."""
        study, display = self._study, self._display
        painter = self._painter = Painter(
            study,
            display.size,
            pilot=self._pilot,
            screen_width=display.screen_width,
            beat=self._beat,
        )
        try:
            display.flip(painter.loading(0))
            for _, scene in all_scenes(study, painter):
                for element in scene:
                    display.load([element])
                    self._beat()
                display.load(scene)  # a picture that shows twice needs a second texture
                self._scenes += 1
            for item in range(len(study.ids)) if display.animator else ():
                scene = [painter.card(item, 0, 0, CARD)]
                display.prepare(scene)
                display.draw(scene)
                display.window.clearBuffer()
                self._beat()
        finally:
            self._busy = True
            painter.images.release()
        return painter
