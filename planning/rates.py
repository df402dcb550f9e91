"""How often something happens in simulated studies: estimated, printed, tabulated and drawn."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from metrochoice.analysis.data import Record
from metrochoice.analysis.report.figures import SERIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ONE_SIDED = 1.645


def share_of(events: Sequence[bool]) -> Record:
    """Return a share, its standard error, and Wilson's one-sided 95% lower limit."""
    count, z = len(events), _ONE_SIDED
    rate = sum(events) / count
    spread = z * math.sqrt(rate * (1 - rate) / count + (z / (2 * count)) ** 2)
    low = (rate + z**2 / (2 * count) - spread) / (1 + z**2 / count)
    padded = (rate * count + 1) / (count + 2)  # so that a rate of 0 or 1 is not called certain
    return {"rate": rate, "se": math.sqrt(padded * (1 - padded) / count), "low": max(low, 0)}


def rate_text(share: Record) -> str:
    """Return a share from `share_of`, ± its standard error."""
    return f"{share['rate']:.2f} ±{share['se']:.2f}"


def flat_rows(records: Sequence[Record]) -> list[Record]:
    """Return nested records as rows that are marked as simulated. A list becomes `1+4`."""
    table = pd.json_normalize([{"simulated": True} | record for record in records], sep="_")
    table = table.map(lambda cell: "+".join(map(str, cell)) if isinstance(cell, list) else cell)
    return list(table.to_dict("records"))


def draw_rates(axes: "Axes", lines: Mapping[str, Mapping[int, Record]]) -> None:
    """Draw shares against the number of participants. `lines` holds them by label and number."""
    from matplotlib.ticker import MaxNLocator

    for k, (label, shares) in enumerate(lines.items()):
        colour, mark = SERIES[k % len(SERIES)]
        form = mark + ("-", "--", "-.")[k // len(SERIES) % 3]
        rate, error = ([share[key] for share in shares.values()] for key in ("rate", "se"))
        axes.errorbar(list(shares), rate, error, fmt=form, color=colour, markersize=4, label=label)
    axes.set(xlabel="Participants", ylim=(0, 1.06))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
