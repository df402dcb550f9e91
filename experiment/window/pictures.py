"""The alternatives' images at their sizes on screen. Other threads decode them."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from PIL import Image

from metrochoice.config.display_checks import image_degrees
from metrochoice.config.errors import error_in
from metrochoice.config.files.images import THREADS, Size, fitted, image_size, read_image
from metrochoice.config.study import Study

Result = TypeVar("Result")
Box = tuple[float, float]
Rooms = Mapping[int, Size]
"""The pixels that a card has for each alternative's image."""


def _fit(image: Image.Image, box: Box) -> Image.Image:
    return image.resize(fitted(image.size, box), Image.Resampling.LANCZOS)


class Pictures:
    """Each file is decoded once, to fit its room in `largest`, if `keep` is set.

    `screen_width` is the monitor's, in pixels. `beat` is called often while waiting.
    """

    def __init__(
        self,
        study: Study,
        largest: Rooms,
        screen_width: float,
        beat: Callable[[], None],
        *,
        keep: bool,
    ) -> None:
        self._study, self._largest, self._beat, self._keep = study, largest, beat, keep
        self._screen_width, self._settings = screen_width, study.spec.display
        self.files = {k: item.image for k, item in enumerate(study.alternatives) if item.image}
        self._pool = ThreadPoolExecutor(THREADS)
        self._decoded: dict[int, Future[Image.Image]] = {}
        self._coming: dict[tuple[int, Box], Future[Image.Image]] = {}

    @property
    def done(self) -> int:
        """How many are decoded."""
        return sum(future.done() for future in self._decoded.values())

    def release(self) -> None:
        """Drop the decoded images, and any work not begun."""
        for future in (*self._coming.values(), *self._decoded.values()):
            future.cancel()
        self._coming, self._decoded, self._keep = {}, {}, False

    def _result(self, future: Future[Result], path: Path) -> Result:
        while not wait([future], 0.02).done:
            self._beat()
        try:
            return future.result()
        except (OSError, ValueError, SyntaxError) as error:
            raise error_in(path, f"it can no longer be read ({error}). Restore it.") from None

    @cached_property
    def _originals(self) -> dict[int, Size]:
        futures = {item: self._pool.submit(image_size, path) for item, path in self.files.items()}
        return {item: self._result(future, self.files[item]) for item, future in futures.items()}

    def sizes(self, rooms: Rooms) -> dict[int, Box]:
        """Return the box that each image is to fill, or refuse an angle that a card cannot hold."""
        study, relative = self._study, self._settings.image_scale == "relative"
        degrees = image_degrees(study.spec, study.alternatives)
        if not (self.files and (relative or degrees)):
            return dict(rooms)
        sizes = self._originals
        most = {k: min(rooms[k][0] / w, rooms[k][1] / h) for k, (w, h) in sizes.items()}
        if not degrees:
            scales = dict.fromkeys(sizes, min(most.values()))
        else:
            longest = max(map(max, sizes.values()))
            sides = {k: longest if relative else max(size) for k, size in sizes.items()}
            shares = {k: self._settings.share_of_width(degrees[study.ids[k]]) for k in sizes}
            scales = {k: shares[k] * self._screen_width / sides[k] for k in sizes}
            if scales[worst := max(sizes, key=lambda k: scales[k] / most[k])] > most[worst]:
                limit = self._settings.degrees_of(most[worst] * sides[worst] / self._screen_width)
                raise error_in(
                    study.path,
                    f"the image of '{study.ids[worst]}' does not fit one of its cards at "
                    f"{degrees[study.ids[worst]]:g}°: there is room for "
                    f"{math.floor(10 * limit) / 10:g}°. Lower image_degrees, use smaller menus "
                    "or a larger window, or seat people closer.",
                    study.document.line_of(("display", "image_degrees")),
                )
        return {k: (w * scales[k], h * scales[k]) for k, (w, h) in sizes.items()}

    def expect(self, boxes: Mapping[int, Box]) -> None:
        """Start to make the images for boxes from `sizes`."""
        if not self._keep:
            return
        # Decoding runs a few images ahead of fitting, so that no thread waits for another.
        items = list(self.files)
        for turn, item in enumerate(items):
            for ahead in items[turn : turn + THREADS]:
                self._decoded[ahead] = self._decode(ahead)
            self._coming[item, boxes[item]] = self._start(item, boxes[item])

    def image(self, item: int, box: Box) -> Image.Image:
        """Return an alternative's image, as large as fits in a box from `sizes`."""
        future = self._coming.pop((item, box), None) or self._start(item, box)
        return self._result(future, self.files[item])

    def _decode(self, item: int) -> Future[Image.Image]:
        begun = self._decoded.get(item)
        return begun or self._pool.submit(read_image, self.files[item], self._largest[item])

    def _start(self, item: int, box: Box) -> Future[Image.Image]:
        decoded = self._decode(item)
        return self._pool.submit(lambda: _fit(decoded.result(), box))

    def illustration(self, path: Path, room: Size) -> Image.Image:
        """Return any other picture, as large as fits."""
        return self._result(self._pool.submit(lambda: _fit(read_image(path, room), room)), path)
