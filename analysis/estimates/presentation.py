"""The estimates as tables and figures, which are made from the JSON."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from metrochoice.analysis.data import Person, Record
from metrochoice.analysis.findings import Rows, scalars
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
from metrochoice.model.batch import ACCEPTED, CUT, KEPT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BY_ITEM = ("observed", "predicted", "low", "high", "stationary", "time_weighted")
_MOST_PANELS = 6
_MEASURES = {"first": "The first selection or default", "best": "The best"}


def condition_columns(cell: Record) -> Record:
    """Return the columns that name a condition of final choices."""
    return {"block": cell["block"], "menu": "|".join(cell["menu"]), "rule": cell["rule"]}


def by_alternative(cell: Record) -> Iterator[Record]:
    """Yield a row for each alternative in a condition of final choices."""
    for item in cell["menu"]:
        values = {key: (cell[key] or {}).get(item) for key in _BY_ITEM if key in cell}
        yield condition_columns(cell) | {"alternative": item} | values


def person_rows(person: Record) -> Rows:
    """Yield a participant's rows."""
    yield from (("kernel", row) for row in person["kernel"])
    yield "quality", person["quality"]
    for item, pi in person["pi"].items():
        limits = {"low": person["pi_low"][item], "high": person["pi_high"][item]}
        yield "pi", {"alternative": item, "pi": pi} | limits
    for item, value in person["strength"].items():
        limits = {"low": person["strength_low"][item], "high": person["strength_high"][item]}
        yield "strength", {"alternative": item, "strength": value} | limits
    yield from (("s", row) for row in person["s"])
    if (fit := person["ddm"]) and fit["fitted"]:
        yield "ddm", scalars(fit)
        for item, value in fit["values"].items():
            yield "ddm_values", {"alternative": item, "value": value, "se": fit["values_se"][item]}
        for cell in fit["final_choices"]:
            yield from (("ddm_final_choices", row) for row in by_alternative(cell))


def group_rows(group: Record) -> Rows:
    """Yield the rows of the means over people."""
    for name, key in (("kernel", "kernel"), ("pi", "mean_pi"), ("s", "mean_s")):
        yield from ((name, row) for row in group[key])


def strength_figure(results: Record) -> Figure | None:
    """The strongest alternatives: one person's intervals, or each participant as a dot."""
    people = results["participants"]
    values: dict[str, list[float]] = defaultdict(list)
    for person in people:
        for item, value in person["strength"].items():
            values[item].append(value)
    means = {item: float(np.mean(each)) for item, each in values.items()}
    if not (ids := sorted(means, key=lambda item: -means[item])[:MOST_ITEMS]):
        return None
    figure, (axes,) = panels(1, 1, 3.3)
    places = np.arange(len(ids))
    if len(people) == 1:
        low, high = (
            [people[0][f"strength_{end}"][item] for item in ids] for end in ("low", "high")
        )
        axes.vlines(places, low, high, color=BLUE)
    else:
        across = [
            k + np.linspace(-0.25, 0.25, len(values[item]) + 2)[1:-1] for k, item in enumerate(ids)
        ]
        up = np.concatenate([values[item] for item in ids])
        axes.plot(np.concatenate(across), up, ".", color=GREY, alpha=0.4, label="A participant")
    label = "Mean" if len(people) > 1 else "Estimate, 95% interval"
    axes.plot(places, [means[item] for item in ids], "D", color=BLUE, label=label)
    label_items(axes, ids, room=100)
    shown = f": the strongest {len(ids)} of {len(means):,}" * (len(ids) < len(means))
    axes.set(xlim=(-0.5, len(ids) - 0.5), ylabel="Log strength", title=f"Strengths{shown}")
    axes.legend(loc="upper right")
    return figure


def kernel_figure(results: Record) -> Figure | None:
    """ρ as a map, and π with each participant as a dot."""
    entries, people = results["group"]["kernel"], results["participants"]
    uses = Counter(entry[role] for entry in entries for role in ("incumbent", "proposal"))
    common = dict(uses.most_common(MOST_ITEMS))
    ids = [item for item in dict.fromkeys(i for p in people for i in p["pi"]) if item in common]
    if not ids:
        return None
    figure, (left, right) = panels(1, 2, 3.9 if len(ids) < 12 else 4.6)
    rho = np.full((len(ids), len(ids)), np.nan)
    for entry in entries:
        if entry["incumbent"] in ids and entry["proposal"] in ids:
            rho[ids.index(entry["incumbent"]), ids.index(entry["proposal"])] = entry["rho"]
    image = left.pcolormesh(*[np.arange(len(ids))] * 2, rho, cmap="cividis", vmin=0, vmax=1)
    if len(ids) <= 8:
        for row, column in np.argwhere(np.isfinite(rho)):
            ink = "white" if rho[row, column] < 0.55 else "black"
            left.text(column, row, f"{rho[row, column]:.2f}", ha="center", va="center", color=ink)
    label_items(left, ids)
    left.set_yticks(range(len(ids)), [short(item) for item in ids])
    left.invert_yaxis()
    left.set(xlabel="Proposal", ylabel="Incumbent", title="ρ: the chance of accepting")
    figure.colorbar(image, shrink=0.8)

    def column_of(key: str) -> np.ndarray:
        return np.array([[person[key].get(item) for item in ids] for person in people], dtype=float)

    pi, places = column_of("pi"), np.arange(len(ids))
    if len(people) == 1:
        right.vlines(places, column_of("pi_low")[0], column_of("pi_high")[0], color=BLUE)
    else:
        spread = places + np.linspace(-0.22, 0.22, len(people))[:, None]
        right.plot(spread.ravel(), pi.ravel(), ".", color=GREY, alpha=0.55, label="A participant")
    known = np.isfinite(pi).sum(axis=0)
    mean = np.nansum(pi, axis=0) / np.where(known, known, np.nan)
    right.plot(
        places, mean, "D", color=BLUE, label="Mean" if len(people) > 1 else "Estimate, 95% interval"
    )
    label_items(right, ids)
    right.set(
        ylim=(-0.01, None), xlim=(-0.5, len(ids) - 0.5), title="π: strength under the product rule"
    )
    right.legend()
    return figure


def times_figure(results: Record, people: Sequence[Person]) -> Figure | None:
    """The answers' times, and each pair's mean time against its ρ."""
    rows = np.concatenate([person.comparisons for person in people])
    rows = rows[np.isfinite(rows["time"]) & (rows["outcome"] != CUT) & ~rows["timeout"]]
    if not len(rows):
        return None
    figure, (left, right) = panels(1, 2, 3.1)
    bins = np.linspace(0, 1.05 * np.quantile(rows["time"], 0.99) + 0.001, 41).tolist()
    groups = [(rows, BLUE, "-", "Answers")]
    if all(person.ordered for person in people):
        groups = [
            (rows[rows["outcome"] == KEPT], BLUE, "-", "Kept"),
            (rows[rows["outcome"] == ACCEPTED], ORANGE, "--", "Accepted"),
        ]
    for part, colour, line, label in groups:
        left.hist(part["time"], bins, histtype="step", color=colour, linestyle=line, label=label)
    left.set(xlabel="Response time (s)", ylabel="Answers", title="All answers, less the slowest 1%")
    left.legend()
    pairs = [(entry["rho"], entry["mean_rt"]) for entry in results["group"]["kernel"]]
    right.plot(*np.array(pairs, dtype=float).T, "o", color=BLUE, alpha=0.6, markersize=4)
    right.set(
        xlabel="ρ", ylabel="Mean response time (s)", xlim=(-0.02, 1.02), title="Each ordered pair"
    )
    return figure


def quality_figure(results: Record) -> Figure:
    """How participants are spread on the measures that the data record."""
    quality = [person["quality"] for person in results["participants"]]
    trials = "comparisons" if any(q["comparisons"] for q in quality) else "final_choices"
    measures = {
        trials.replace("_", " ").capitalize(): [q[trials] for q in quality],
        "Median response time (s)": [q["median_rt"] for q in quality],
        "Cut or timed out (%)": [
            100 * (q["cut"] + q["timeouts"]) / q["comparisons"]
            for q in quality
            if q["comparisons"] and q["sessions"]
        ],
        "Right-hand answers (%)": [q["right_side"] and 100 * q["right_side"] for q in quality],
    }
    known = {name: [v for v in values if v is not None] for name, values in measures.items()}
    known = {name: values for name, values in known.items() if values}
    figure, all_axes = panels(1, len(known), 2.3)
    for axes, (name, values) in zip(all_axes, known.items(), strict=True):
        axes.plot(sorted(values), "o", color=BLUE, markersize=3.5)
        top = 100 if name.startswith("Right") else 1.15 * max(*values, 1e-3)
        axes.set(
            title=name,
            xticks=[],
            xlabel="Participants, sorted",
            ylim=(0, top),
            xlim=(-1, len(values)),
        )
    return figure


def ddm_figure(results: Record) -> Figure | None:
    """The fitted DDM's times and final choices, against those observed."""
    fits = [p["ddm"] for p in results["participants"] if p["ddm"] and p["ddm"]["fitted"]]
    if not fits:
        return None
    cells = [cell for fit in fits for cell in fit["final_choices"]]
    figure, all_axes = panels(1, 1 + bool(cells), 3.6)
    points = [point for fit in fits for point in fit["quantiles"]]
    ordered = all(person["has_incumbent"] for person in results["participants"])
    for outcome, colour, mark in (("kept", BLUE, "o"), ("accepted", ORANGE, "^")):
        times = [
            (point["fitted"], point["observed"]) for point in points if point["outcome"] == outcome
        ]
        label = (
            outcome.capitalize()
            if ordered
            else {"kept": "First listed", "accepted": "Second listed"}[outcome]
        )
        all_axes[0].plot(
            *np.reshape(times, (-1, 2)).T, mark, color=colour, alpha=0.6, ms=4, label=label
        )
    top = max(max(point["fitted"], point["observed"]) for point in points)
    diagonal(all_axes[0], top, "Fitted (s)", "Observed (s)", "Quantiles of response time")
    all_axes[0].legend()
    if cells:
        all_axes[1].plot(*shares(cells), "o", color=BLUE, alpha=0.4, markersize=3.5)
        diagonal(all_axes[1], 1, "Predicted by the DDM", "Observed share", "Final choices")
    return figure


def incumbent_figure(results: Record) -> Figure | None:
    """Marks are observed shares, and lines the exact prediction."""
    blocks = results["group"]["incumbents"][:_MOST_PANELS]
    if not blocks:
        return None
    columns = min(len(blocks), 3)
    rows = -(-len(blocks) // columns)
    figure, grid = panels(rows, columns, 0.6 + 2.6 * rows, sharey=True)
    for axes, block in zip(grid, blocks, strict=False):
        times = [moment["time"] for moment in block["moments"]]
        for (measure, label), (colour, mark) in zip(_MEASURES.items(), SERIES, strict=False):
            seen, low, high, expected = (
                np.array([(m[measure][part] or {}).get(key) for m in block["moments"]], dtype=float)
                for part, key in (
                    *(("observed", k) for k in ("mean", "low", "high")),
                    ("predicted", "mean"),
                )
            )
            axes.vlines(times, low, high, color=colour, linewidth=1)
            axes.plot(times, seen, mark, color=colour, markersize=4, label=label)
            axes.plot(times, expected, color=colour)
        title = f"{short(block['block'])}, deadline {block['deadline']:g} s"
        axes.set(title=title, xlabel="Time (s)", ylim=(-0.03, 1.03))
    for axes in grid[len(blocks) :]:
        axes.set_axis_off()
    grid[0].set_ylabel("Share selected")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
