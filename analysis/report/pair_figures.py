"""Figures of the pairwise data: ρ, cycles, response times, quality and the DDM's fit."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metrochoice.analysis.data import Person, Record
from metrochoice.analysis.report.style import BLUE, GREY, ORANGE, label_items, panels, short
from metrochoice.analysis.statistics.monte_carlo import ALPHA
from metrochoice.model.batch import ACCEPTED, CUT, KEPT

MOST_ITEMS = 24
_MOST_NAMES = 25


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


def _by_participant(axes: Axes, people: Sequence[Record], test: str, size: str, p_key: str) -> None:
    people = sorted((p for p in people if p[test]["p"] is not None), key=lambda p: p[test][size])
    for rejected, colour, fill, label in (
        (False, BLUE, "white", f"p > {ALPHA}"),
        (True, ORANGE, ORANGE, f"p ≤ {ALPHA}"),
    ):
        chosen = [
            (k, p[test]) for k, p in enumerate(people) if (p[test][p_key] <= ALPHA) == rejected
        ]
        places = [k for k, _ in chosen]
        value, low, high = ([t[size + end] for _, t in chosen] for end in ("", "_low", "_high"))
        axes.vlines(places, low, high, color=colour, linewidth=1, alpha=0.7)
        axes.plot(places, value, "o", color=colour, markerfacecolor=fill, markersize=4, label=label)
    axes.set_xlim(-1, len(people))
    if len(people) <= _MOST_NAMES:
        label_items(axes, [person["id"] for person in people], room=100)
    else:
        axes.set(xticks=[], xlabel=f"{len(people)} participants, in order of size")
    axes.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))


def cycles_figure(results: Record) -> Figure | None:
    """Each participant's cyclic part."""
    if not results["group"]["transitivity"]["tested"]:
        return None
    figure, (axes,) = panels(1, 1, 3.1)
    _by_participant(axes, results["participants"], "transitivity", "size", "p")
    axes.set(ylabel="Cyclic part", title="Departure from the product rule")
    return figure


def bias_figure(results: Record) -> Figure | None:
    """Each participant's mean s."""
    if results["group"]["unbiased"]["p"] is None:
        return None
    figure, (axes,) = panels(1, 1, 3.1)
    axes.axhline(1, color=GREY, linewidth=0.8)
    _by_participant(axes, results["participants"], "unbiased", "s", "mean_p")
    axes.set(ylabel="Mean s", title="Status-quo factor: below 1 favours the incumbent")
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


def diagonal(axes: Axes, top: float, across: str, up: str, title: str) -> None:
    """Set up axes on which agreement is the diagonal."""
    axes.plot([0, top], [0, top], color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlabel=across, ylabel=up, title=title)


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


def shares(cells: Sequence[Record]) -> np.ndarray:
    """Return predicted and observed shares, of shape (2, points)."""
    points = [
        (cell["predicted"][item], count / sum(cell["observed"].values()))
        for cell in cells
        for item, count in cell["observed"].items()
    ]
    return np.reshape(points, (-1, 2)).T
