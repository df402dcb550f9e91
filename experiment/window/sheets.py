"""A page's HTML, typeset by Qt and cut between lines into sheets of one size."""

import re
from collections.abc import Callable, Sequence
from html import escape

from PIL import Image
from PyQt6.QtCore import QRectF, QSizeF, Qt, QUrl
from PyQt6.QtGui import (
    QAbstractTextDocumentLayout,
    QColor,
    QImage,
    QPainter,
    QPalette,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)

from metrochoice.config.page_markup import as_html
from metrochoice.experiment.window.scene import BACKGROUND, DIM, TEXT, Pixels
from metrochoice.experiment.window.typesetting import Typesetter

_LINK = re.compile(r'<a href="(?:mailto:)?([^"]*)"[^>]*>(.*?)</a>', re.DOTALL)
_BOXES = "☐☑"
_EXTRA_SPACE = 4  # LineDistanceHeight, which setLineHeight takes only as a number


def _spelt_out(link: re.Match[str]) -> str:
    """The window cannot follow a link, so it shows the address."""
    return link[2] if link[1] == link[2] else f"{link[2]} ({link[1]})"


class Sheets:
    """`room` is a sheet's size and `size` that of its type, in pixels.

    `statements` end the page, each after a box. `picture` gives an RGB image that fits a sheet.
    """

    def __init__(
        self,
        setter: Typesetter,
        text: str,
        pictures: Sequence[str],
        statements: Sequence[str],
        room: Pixels,
        size: int,
        picture: Callable[[str], Image.Image],
    ) -> None:
        self.room, self.size, self._picture = room, size, picture
        self._document = document = QTextDocument()
        self._added = 0
        html = _LINK.sub(_spelt_out, as_html(text, self._add))
        html = html.replace("<table>", '<table border="1" cellspacing="0" cellpadding="6">')
        html += "".join(f'<p><img src="{self._add(path)["src"]}"></p>' for path in pictures)
        html += "".join(f"<p>{_BOXES[0]} {escape(one)}</p>" for one in statements)
        document.setDefaultFont(setter.font(size))
        document.setIndentWidth(1.8 * size)
        document.setDefaultStyleSheet(
            f"p, ul, ol, pre, table {{margin-top: 0; margin-bottom: {round(0.7 * size)}px}}"
            f"table {{border-color: {DIM}; border-collapse: collapse}}"
            f"pre {{white-space: pre-wrap}} code, pre {{font-family: '{setter.family}'}}"
            f"h5, h6 {{font-size: medium}}"
        )
        document.setHtml(html)
        blocks = [document.findBlockByNumber(k) for k in range(document.blockCount())]
        for block in blocks:
            self._style(block, leftward=setter.leftward(block.text()))
        document.setPageSize(QSizeF(*room))
        self._statements = blocks[len(blocks) - len(statements) :]
        if statements and self.spot(0)[0] < self.count - 1:  # keep them with the buttons
            style = self._statements[0].blockFormat()
            style.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
            QTextCursor(self._statements[0]).setBlockFormat(style)

    def _add(self, path: str) -> dict[str, str]:
        image, self._added = self._picture(path), self._added + 1
        pixels = image.tobytes()
        own = QImage(pixels, *image.size, 3 * image.width, QImage.Format.Format_RGB888).copy()
        name = f"picture:{self._added}"
        self._document.addResource(QTextDocument.ResourceType.ImageResource.value, QUrl(name), own)
        return {"src": name}

    def _style(self, block: QTextBlock, *, leftward: bool) -> None:
        style, ways = block.blockFormat(), Qt.LayoutDirection
        style.setLayoutDirection(ways.RightToLeft if leftward else ways.LeftToRight)
        style.setLineHeight(0.25 * self.size, _EXTRA_SPACE)
        QTextCursor(block).setBlockFormat(style)

    @property
    def _layout(self) -> QAbstractTextDocumentLayout:
        layout = self._document.documentLayout()
        assert layout is not None
        return layout

    @property
    def count(self) -> int:
        """The number of sheets."""
        return self._document.pageCount()

    @property
    def too_wide(self) -> bool:
        """Whether something, such as a table, runs off the side."""
        return self._layout.documentSize().width() > self.room[0] + 1

    def spot(self, statement: int) -> tuple[int, float, float]:
        """Return the sheet on which a statement starts, and its top and bottom there."""
        block = self._statements[statement]
        box, lines = self._layout.blockBoundingRect(block), block.layout()
        assert lines is not None
        sheet, top = divmod(box.top() + lines.lineAt(0).y(), self.room[1])
        return int(sheet), top, top + box.height()

    def tick(self, statement: int, *, ticked: bool) -> None:
        """Fill or empty a statement's box."""
        cursor = QTextCursor(self._statements[statement])
        cursor.deleteChar()
        cursor.insertText(_BOXES[ticked])

    def draw(self, number: int) -> Image.Image:
        """Return a sheet, counted from 0."""
        sheet = QImage(*self.room, QImage.Format.Format_RGBX8888)
        sheet.fill(QColor(BACKGROUND))
        context, colours = QAbstractTextDocumentLayout.PaintContext(), QPalette()
        colours.setColor(QPalette.ColorRole.Text, QColor(TEXT))
        context.palette, context.clip = colours, QRectF(0, number * self.room[1], *self.room)
        pen = QPainter(sheet)
        pen.translate(0, -number * self.room[1])
        self._layout.draw(pen, context)
        pen.end()
        pixels = sheet.constBits()
        assert pixels is not None
        data = pixels.asstring(sheet.sizeInBytes())
        return Image.frombytes("RGB", self.room, data, "raw", "RGBX")
