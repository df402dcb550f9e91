"""From an eye tracker's samples to looks at a menu's places, and to its error at a target."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from metrochoice.config.menu_layouts import Arrangement, Point, as_logged
from metrochoice.experiment.stage import Move

SHORTEST = 0.05
"""A stay of fewer seconds is taken for noise, or for the eye on its way elsewhere."""
_LONGEST_STEP = 0.1  # a sample stands for the time until the next, up to this
_OFF, _LOST = -1, -2


class Sample(NamedTuple):
    """`time` is on the session's clock. `x` and `y` are as in the log, and None for a lost eye."""

    time: float
    x: float | None
    y: float | None


def _place(sample: Sample, centres: Sequence[Point], card: Point, margin: float) -> int:
    if (x := sample.x) is None or (y := sample.y) is None or math.isnan(x + y):
        return _LOST
    outside, place = min(
        (math.hypot(max(abs(x - a) - card[0] / 2, 0), max(abs(y - b) - card[1] / 2, 0)), place)
        for place, (a, b) in enumerate(centres)
    )
    return place if outside <= margin else _OFF


def _steps(
    samples: Sequence[Sample], places: Arrangement, margin: float, start: float
) -> Iterator[tuple[int, float, float]]:
    centres, known = [as_logged(centre) for centre in places.centres], dict[object, int]()
    yield _LOST, start, samples[0].time
    for sample, following in pairwise(samples):
        if (where := sample[1:]) not in known:
            known[where] = _place(sample, centres, places.card, margin)
        held = min(following.time, sample.time + _LONGEST_STEP)
        yield known[where], sample.time, held
        yield _LOST, held, following.time


def looks_in(
    samples: Sequence[Sample], places: Arrangement, margin: float, start: float, end: float
) -> list[Move]:
    """Return the looks and blinks between two times, timed from the first.

    A sample belongs to the nearest card within `margin`. An interruption of under `SHORTEST` does
    not end a look, and a stay of under `SHORTEST` is none.
    """
    stays: list[tuple[int, float, float]] = []
    for place, since, until in _steps(samples, places, margin, start):
        if (since := max(since, start)) >= (until := min(until, end)):
            continue
        first = since
        for k in reversed(range(len(stays))):
            if stays[k][2] <= since - SHORTEST:
                break
            if stays[k][0] == place:
                first = stays[k][1]
                del stays[k:]
                break
        stays.append((place, first, until))
    return [
        Move(
            "blink" if place == _LOST else "look",
            place if place >= 0 else None,
            since - start,
            until - since,
            key="",
        )
        for place, since, until in stays
        if until - since >= SHORTEST
    ]


def distances(samples: Sequence[Sample], target: Point) -> list[float]:
    """Return how far each sample is from a point of the screen: infinitely, for a lost eye."""
    goal = as_logged(target)
    return [
        math.inf if x is None or y is None or math.isnan(x + y) else math.dist((x, y), goal)
        for _, x, y in samples
    ]


def error_at(samples: Sequence[Sample], target: Point) -> float | None:
    """Return the median distance from a target, unless the eye was lost for half the samples."""
    seen = [distance for distance in distances(samples, target) if distance < math.inf]
    return median(seen) if 2 * len(seen) > len(samples) else None
