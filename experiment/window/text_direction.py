"""The direction of text. A line's first letter cannot decide it, as that may name a key."""

import re
import unicodedata
from collections import Counter

from metrochoice.config.schema.texts import Text
from metrochoice.config.study import Study


def _lead(text: str) -> tuple[int, int]:
    """Return the numbers of right-to-left and left-to-right letters, other than lone Latin ones."""
    words = re.sub(r"\{\w+\}|\[picture:.*\]|\b[A-Za-z]\b", "", text)
    kinds = Counter(map(unicodedata.bidirectional, words))
    return kinds["R"] + kinds["AL"], kinds["L"]


class Direction:
    """Under `auto`, a text goes right to left if most of it does, or any of it in such a study."""

    def __init__(self, study: Study) -> None:
        spec, usual = study.spec, dict(Text())
        own = [text or "" for key, text in spec.text if text != usual[key]]
        own += [block.instructions or "" for block in spec.blocks]
        leftward, rightward = _lead(" ".join(own))
        self._setting, self.mostly_leftward = spec.display.direction, leftward > rightward

    def lines(self, text: str) -> list[tuple[str, bool]]:
        """Return each line as typed, and whether it runs from right to left.

        A paragraph of left-to-right words alone, such as a translation, keeps its own direction.
        """
        leftward, rightward = _lead(text)
        overall = leftward > 0 and (leftward >= rightward or self.mostly_leftward)
        lines = []
        for paragraph in re.split(r"(?<=\n\n)", text):
            leftward, rightward = _lead(paragraph)
            own = leftward > rightward or (overall and (leftward > 0 or not rightward))
            own = own if self._setting == "auto" else self._setting == "rtl"
            lines += [(line, own) for line in paragraph.splitlines()]
        return lines
