"""The layout of pages, pairs and countdowns. Menus and questions have files of their own."""

import math

from metrochoice.experiment.stage import Notice, PairView
from metrochoice.experiment.window.canvas import CARD, Canvas
from metrochoice.experiment.window.cards import INK
from metrochoice.experiment.window.scene import BACKGROUND, BAR, DIM, HELD, TEXT, TRACK, Scene

PAIR_MIDDLE = -0.02


class Painter(Canvas):
    """Lays out a study's screens for a window of `size` pixels."""

    def blank(self) -> Scene:
        """Return the screen between trials."""
        return list(self.always)

    def fixation(self, y: float = PAIR_MIDDLE) -> Scene:
        """Return a cross, midway between the alternatives to come."""
        bars = (0.05, 0.006), (0.006, 0.05)
        return [*(self.solid(TEXT, 0, y, *bar) for bar in bars), *self.always]

    def dot(self, x: float, y: float) -> Scene:
        """Return a target at which an eye tracker's error is measured."""
        parts = (TEXT, 0.028), (BACKGROUND, 0.008)
        return [*(self.solid(colour, x, y, side, side) for colour, side in parts), *self.always]

    def loading(self, share: float) -> Scene:
        """Return the page that shows how much of a study is ready."""
        width = 0.7 * min(share, 1)
        return [
            self.text(
                self.script.fill(self.study.spec.text.loading), 0, 0.05, 1.15, 0.1, 0.036, DIM
            ),
            self.solid(TRACK, 0, -0.05, 0.7, 0.014),
            self.solid(BAR, width / 2 - 0.35, -0.05, width, 0.014),
            *self.always,
        ]

    def unfocused(self) -> Scene:
        """Return the line that a page gains while another window has the keyboard."""
        words = self.script.fill(self.study.spec.text.unfocused)
        return [self.text(words, 0, 0.475, 1.2, 0.05, 0.03, INK, BAR)] if words else []

    def notice(self, notice: Notice) -> Scene:
        """Return a page of text, perhaps above pictures, or an alternative under a heading."""
        if notice.pictures:
            scene = self._illustrated(notice)
        elif notice.target:
            words = self.text(notice.text, 0, 0.2, 1.15, 0.4, 0.05)
            scene = [words, self.solid(TEXT, *notice.target, place=0)]
        elif notice.item is None:
            points = 0.036 if notice.keys else 0.05
            scene = [self.text(notice.text, 0, 0.05, 1.15, 0.8, points)]
        else:
            scene = [
                self.text(notice.text, 0, 0.35, 1.2, 0.14, 0.05),
                self.solid(HELD, 0, -0.01, CARD[0] + 0.036, CARD[1] + 0.036),
                self.card(notice.item, 0, -0.01, CARD),
            ]
        if notice.prompt:
            scene.append(self.text(notice.prompt, 0, -0.405, 1.2, 0.09, 0.032, HELD))
        return scene + self.always

    def _illustrated(self, notice: Notice) -> Scene:
        lines = self.type.line_count(notice.text, round(0.032 * self.unit), 1.15 * self.unit)
        above = min(0.046 * lines + 0.03, 0.44) * bool(notice.text)
        scene = [self.text(notice.text, 0, 0.46 - above / 2, 1.15, above, 0.032)] if above else []
        count, height = len(notice.pictures), 0.79 - above
        for k, path in enumerate(notice.pictures):
            x = (k - (count - 1) / 2) * 1.24 / count
            scene.append(self.picture(path, x, height / 2 - 0.34, 1.2 / count, height))
        return scene

    def pair(self, view: PairView) -> Scene:
        """Return two cards, the incumbent's in a frame with a heading."""
        text, keys = self.study.spec.text, self.study.spec.keys
        scene = []
        for place, (item, key) in enumerate(zip(view.items, (keys.left, keys.right), strict=True)):
            x, held = (place - 0.5) * 0.64, place == view.side
            scene.append(
                self.text(self.script.label(key), x, -0.325, 0.14, 0.06, 0.036, TEXT, TRACK)
            )
            if view.check:
                scene.append(self.check_card(x, PAIR_MIDDLE, target=held, place=place))
                continue
            if held:
                scene.append(self.solid(HELD, x, 0.011, CARD[0] + 0.036, CARD[1] + 0.098))
            heading = (text.held, INK, HELD) if held else (text.offered, DIM, BACKGROUND)
            scene += [
                self.text(heading[0], x, 0.25, CARD[0], 0.07, 0.042, *heading[1:]),
                self.card(item, x, PAIR_MIDDLE, CARD),
                self.text(text.keep if held else text.switch, x, -0.39, 0.5, 0.055, 0.032, DIM),
            ]
        return scene + self.lit

    def countdown(self, time_left: float, full_time: float, limit: float = math.inf) -> Scene:
        """Return a bar, and the seconds left, rounded up but never above the decision's `limit`.

        It is empty if the study turns it off.
        """
        if not self.study.spec.timing.countdown:
            return []
        width = 0.7 * min(max(time_left, 0) / full_time, 1)
        scene = [
            self.text(self.study.spec.text.time_left, -0.5, 0.435, 0.26, 0.06, 0.032, DIM),
            self.solid(TRACK, 0, 0.435, 0.7, 0.026),
            self.solid(BAR, width / 2 - 0.35, 0.435, width, 0.026),
        ]
        left = 0.385
        for sign in f"{min(math.ceil(max(time_left, 0)), limit):g}":
            room = 0.018 if sign == "." else 0.03
            scene.append(self.text(sign, left + room / 2, 0.435, room - 0.002, 0.06, 0.04))
            left += room
        return scene
