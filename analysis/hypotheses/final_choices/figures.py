"""Figures of the final choices, observed against predicted."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from metrochoice.analysis.data import Record
from metrochoice.analysis.report.figures import (
    BLUE,
    GREY,
    MOST_ITEMS,
    ORANGE,
    SERIES,
    diagonal,
    label_items,
    panels,
    shares,
    short,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 9


def _grid(count: int, height: float) -> tuple[Figure, list[Axes]]:
    columns = count if count < 4 else 2 if count == 4 else 3
    rows = math.ceil(count / columns)
    figure, axes = panels(rows, columns, 0.6 + height * rows)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def _largest(cells: list[Record]) -> list[Record]:
    """Return the cells with the most decisions and the largest menus, in their own order."""
    ranked = sorted(cells, key=lambda cell: (-cell["decisions"], -len(cell["menu"])))[:_MOST_PANELS]
    return [cell for cell in cells if any(cell is top for top in ranked)]


def choices_figure(results: Record) -> Figure | None:
    """The group's observed shares in each condition, beside the prediction."""
    cells = [
        c
        for c in results["group"]["final_choices"]
        if c["predicted"] and len(c["menu"]) <= MOST_ITEMS
    ]
    if not (cells := _largest(cells)):
        return None
    figure, all_axes = _grid(len(cells), 2.3)
    for axes, cell in zip(all_axes, cells, strict=True):
        places = np.arange(len(cell["menu"]))
        observed = np.array(list(cell["observed"].values())) / cell["decisions"]
        axes.bar(places, observed, 0.7, color="#c9d3dc", label="Observed")
        if cell["low"]:
            low, high = (
                np.array([list(cell[end].values()) for end in ("low", "high")]) / cell["decisions"]
            )
            axes.vlines(places, low, high, color=BLUE)
        axes.plot(
            places,
            list(cell["predicted"].values()),
            "o",
            color=BLUE,
            label="Predicted, 95% interval",
        )
        for key, shift, mark, colour, label in (
            ("stationary", -0.22, "x", GREY, "π"),
            ("time_weighted", 0.22, "+", ORANGE, "π*"),
        ):
            values = list(cell[key].values()) if cell[key] else np.full(len(places), np.nan)
            axes.plot(places + shift, values, mark, color=colour, label=label)
        label_items(axes, cell["menu"], room=28)
        axes.set(title=f"{short(cell['block'])}: {cell['rule']}", ylabel="Share")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def agreement_figure(results: Record) -> Figure | None:
    """Every participant's observed shares against their own predictions."""
    cells = [
        cell for p in results["participants"] for cell in p["final_choices"] if cell["predicted"]
    ]
    kinds = {"chain": "Guided chains", "menu": "Whole menus"}
    present = [kind for kind in kinds if any(cell["kind"] == kind for cell in cells)]
    if not present:
        return None
    figure, all_axes = panels(1, len(present), 3.5)
    for axes, kind in zip(all_axes, present, strict=True):
        points = shares([cell for cell in cells if cell["kind"] == kind])
        axes.plot(
            *points, "o", color=BLUE, alpha=min(0.6, 8 / math.sqrt(points.size)), ms=3.5, mew=0
        )
        diagonal(axes, 1, "Predicted", "Observed share", kinds[kind])
    return figure


def deadline_figure(results: Record) -> Figure | None:
    """The predicted choice as the deadline grows, with the observed shares."""
    groups: dict[tuple[str, ...], list[Record]] = {}
    for cell in results["group"]["final_choices"]:
        if cell["curve"]:
            groups.setdefault((cell["block"], *cell["menu"]), []).append(cell)
    if not groups:
        return None
    shown = list(groups.values())[:_MOST_PANELS]
    totals: dict[str, int] = {}
    for cell in (cell for cells in shown for cell in cells):
        for item, count in cell["observed"].items():
            totals[item] = totals.get(item, 0) + count
    popular = sorted(totals, key=lambda item: -totals[item])[: len(SERIES)]
    styles = dict(zip((item for item in totals if item in popular), SERIES, strict=False))
    figure, all_axes = _grid(len(shown), 2.7)
    marks = {}
    for axes, cells in zip(all_axes, shown, strict=True):
        curve = max(cells, key=lambda cell: cell["deadline"])["curve"]
        for item in (item for item in cells[0]["menu"] if item in styles):
            colour, mark = styles[item]
            axes.plot([p["time"] for p in curve], [p["choice"][item] for p in curve], color=colour)
            observed = [cell["observed"][item] / cell["decisions"] for cell in cells]
            (marks[item],) = axes.plot(
                [cell["deadline"] for cell in cells], observed, mark, color=colour
            )
        title = f"{short(cells[0]['block'])}: menu of {len(cells[0]['menu'])}"
        axes.set(title=title, xlabel="Deadline (s)", ylabel="Share", ylim=(0, None))
    labels = [f" {short(item)}" for item in styles]  # a legend drops labels that begin with _
    figure.legend(
        [marks[item] for item in styles], labels, loc="outside lower center", ncols=len(SERIES)
    )
    return figure
