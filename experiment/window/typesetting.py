"""Wrapping, fitting and drawing text. Qt shapes it, orders it and finds fonts for it."""

import math
import unicodedata
from collections.abc import Callable, Iterable
from functools import cache

from PIL import Image
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QImage,
    QPainter,
    QTextLayout,
    QTextLine,
    QTextOption,
)

from metrochoice.experiment.window.text_direction import Direction

LINE_HEIGHT = 1.4


def _lines_of(layout: QTextLayout) -> list[QTextLine]:
    return [layout.lineAt(number) for number in range(layout.lineCount())]


class Typesetter:
    """Sets text in one family, and what that lacks in any other. Lengths are in pixels.

    `beat` is called often during long work.
    """

    def __init__(self, family: str, direction: Direction, beat: Callable[[], None]) -> None:
        self.family, self._direction, self._beat = family, direction, beat
        self.families = {family}
        self.font = cache(self._new_font)

    def _new_font(self, size: int) -> QFont:
        font = QFont(self.family)
        font.setPixelSize(size)
        font.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)
        font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
        return font

    def _lay_out(self, text: str, size: int, width: float, *, split: bool) -> list[QTextLayout]:
        self._beat()
        modes, ways, layouts = QTextOption.WrapMode, Qt.LayoutDirection, []
        for typed, leftward in self._direction.lines(text.replace("\t", " ")):
            option = QTextOption(Qt.AlignmentFlag.AlignHCenter)
            option.setWrapMode(modes.WrapAtWordBoundaryOrAnywhere if split else modes.WordWrap)
            option.setTextDirection(ways.RightToLeft if leftward else ways.LeftToRight)
            layout = QTextLayout(typed.rstrip(), self.font(size))
            layout.setTextOption(option)
            layout.setCacheEnabled(True)
            layout.beginLayout()
            while (line := layout.createLine()).isValid():
                line.setLineWidth(width)
            layout.endLayout()
            layouts.append(layout)
        return layouts

    def _covers(self, text: str) -> bool:
        layouts = self._lay_out(text, 20, 1e6, split=False)
        runs = [run for layout in layouts for run in layout.glyphRuns()]
        families = {run.rawFont().familyName() for run in runs}
        self.families |= families
        boxes = any("LastResort" in name for name in families)  # macOS has a font of boxes
        return not boxes and all(0 not in run.glyphIndexes() for run in runs)

    def missing(self, texts: Iterable[str]) -> list[str]:
        """Return the characters that no font on this computer has, other than spaces and codes."""
        doubtful = {char for text in texts if not self._covers(text) for char in text}
        visible = (char for char in doubtful if unicodedata.category(char)[0] not in "CZ")
        return sorted(char for char in visible if not self._covers(char))

    def leftward(self, paragraph: str) -> bool:
        """Say whether a paragraph runs from right to left."""
        return any(leftward for _, leftward in self._direction.lines(paragraph))

    def line_count(self, text: str, size: int, width: float) -> int:
        """Return the number of lines that `text` takes."""
        return sum(layout.lineCount() for layout in self._lay_out(text, size, width, split=False))

    def fits(self, text: str, size: int, width: float, height: float, *, split: bool) -> bool:
        """Say whether `text` fits a box, with or without splitting words."""
        if len(text) * size**2 > 8 * width * height:  # hopeless, and slow to wrap
            return False
        layouts = self._lay_out(text, size, width, split=split)
        widths = [line.naturalTextWidth() for layout in layouts for line in _lines_of(layout)]
        return len(widths) * size * LINE_HEIGHT <= height and max(widths, default=0) <= width

    def draw(
        self,
        onto: Image.Image,
        text: str,
        size: int,
        box: tuple[float, float, float, float],
        colour: str,
    ) -> None:
        """Draw `text` in the centre of `box`: left, top, width and height."""
        left, top, width, height = box
        layouts = self._lay_out(text, size, width, split=True)
        if not (lines := [line for layout in layouts for line in _lines_of(layout)]):
            return
        # Marks and flourishes can reach beyond a line, so the sheet has a margin.
        pitch, metrics = size * LINE_HEIGHT, QFontMetricsF(self.font(size))
        extent = math.ceil(width) + 2 * size, math.ceil(len(lines) * pitch) + 2 * size
        sheet = QImage(*extent, QImage.Format.Format_ARGB32_Premultiplied)
        sheet.fill(0)
        pen = QPainter(sheet)
        pen.setPen(QColor(colour))
        for number, line in enumerate(lines):
            baseline = size + (number + 0.5) * pitch + (metrics.ascent() - metrics.descent()) / 2
            line.draw(pen, QPointF(size, round(baseline) - line.ascent()))
        pen.end()
        sheet = sheet.convertToFormat(QImage.Format.Format_RGBA8888)
        pixels = sheet.constBits()
        assert pixels is not None
        ink = Image.frombytes("RGBA", extent, pixels.asstring(sheet.sizeInBytes()))
        onto.paste(ink, (round(left) - size, round(top + (height - extent[1]) / 2)), ink)
