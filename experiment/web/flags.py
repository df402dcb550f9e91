"""Answers that a person who attends to the task would hardly give. A flag excludes nobody."""

from collections import Counter
from collections.abc import Iterable
from statistics import quantiles

from metrochoice.config.columns import Row

FEWEST = 10
"""With fewer timed choices, nothing is flagged."""
FAST, FAST_SHARE = 0.2, 0.25
"""Flagged if this share of choices, or more, took under so many seconds."""
NARROW = 0.1
"""Flagged if the times' interquartile range is below this share of their median."""
ONE_SIDE, FEWEST_SIDES = 0.95, 20


def flags_of(rows: Iterable[Row]) -> dict[str, str]:
    """Return each flag that a log's rows raise, with its evidence.

    Only choices that were free to come at any moment count: not those after a menu's deadline.
    """
    times, sides = [], Counter[object]()
    for row in rows:
        pair = row["outcome"] in ("accepted", "kept")
        free = row["kind"] == "menu" and row["choice"] and not row["deadline"]
        if pair or free:
            times.append(float(row["rt"] or 0))
        if pair:
            sides[row["response"]] += 1
    if len(times) < FEWEST:
        return {}
    flags, fast = {}, sum(time < FAST for time in times)
    low, middle, high = quantiles(times, n=4)
    if fast >= FAST_SHARE * len(times):
        flags["fast"] = f"{fast} of {len(times)} choices took under {FAST:g} s"
    if high - low < NARROW * middle:
        flags["regular"] = f"the middle half of the times is {low:.3f} to {high:.3f} s"
    most = max(sides.values(), default=0)
    if sides.total() >= FEWEST_SIDES and most >= ONE_SIDE * sides.total():
        flags["one_side"] = f"{most} of {sides.total()} pairs were answered with one key"
    return flags
