"""The figures of a comparison."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from metrochoice.analysis.comparison.findings import (
    CHOICES,
    GIVEN_LOOKS,
    TIMES,
    TITLES,
    WITHOUT_LAST,
    Contest,
)
from metrochoice.analysis.comparison.scoring.agreement import LOOK_LEVELS, ObservedShare
from metrochoice.analysis.comparison.scoring.context_effects import ContextEffect
from metrochoice.analysis.comparison.scoring.ranking import Ranking
from metrochoice.analysis.report.figures import (
    BLUE,
    GREY,
    ORANGE,
    SERIES,
    label_items,
    panels,
    short,
)
from metrochoice.analysis.statistics.monte_carlo import ALPHA

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LEVELS = 24
_MOST_CELLS = 40
_QUESTIONS = {
    "value": ("By value", "Rank of value in the menu", "Share of choices"),
    "size": ("By size of menu", "Alternatives", "Share with the highest value"),
    "condition": ("By time limit", "", "Share with the highest value"),
    "default": ("The default or incumbent, by time limit", "", "Share kept"),
}
_BY_LOOKS = {
    "advantage": (
        "By advantage in looking time",
        "The best's share of the time, less the largest other share",
        "Share that chose the best",
    ),
    "last_look": ("By the last look", "Its rank of value in the menu", "Share that chose it"),
    "first_look": ("By the first look", "Its rank of value in the menu", "Share that chose it"),
    "first_duration": ("By the length of the first look", "", "Share that chose it"),
}


def _standings(axes: Axes, title: str, ranking: Ranking) -> None:
    names = [name for name in ranking.order if math.isfinite(ranking.models[name].difference)]
    axes.axvline(0, color=GREY, linewidth=0.8)
    for row, name in enumerate(names):
        own, tied = ranking.models[name], name in ranking.tied
        colour = BLUE if tied else GREY
        axes.plot([own.low, own.high], [row, row], color=colour)
        axes.plot(own.difference, row, "o", color=colour, markerfacecolor=colour if tied else "w")
    axes.set_yticks(range(len(names)), [short(name) for name in names])
    axes.set(title=title, xlabel="Difference from the best in log score per trial")
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=5)


def _ranking_figure(tables: Sequence[str], contest: Contest) -> Figure | None:
    rankings = {
        TITLES[table]: one
        for table, one in contest.group.rankings.items()
        if table in tables and one.best and len(one.models) > 1
    }
    if not rankings:
        return None
    most = max(len(one.models) for one in rankings.values())
    figure, all_axes = panels(1, len(rankings), 1.1 + 0.27 * most)
    for axes, (title, ranking) in zip(all_axes, rankings.items(), strict=True):
        _standings(axes, title, ranking)
    return figure


def _people_figure(contest: Contest) -> Figure | None:
    ranking, people = contest.group.choices, contest.participants
    if not ranking.best or len(people) < 2 or len(ranking.models) < 2:
        return None
    names = ranking.order[1:]
    figure, (axes,) = panels(1, 1, 0.9 + 0.32 * len(names))
    best = np.array([one.choices.models[ranking.best].held_out for one in people])
    offsets = np.linspace(-0.25, 0.25, len(people))
    axes.axvline(0, color=GREY, linewidth=0.8)
    for row, name in enumerate(names):
        behind = np.array([one.choices.models[name].held_out for one in people]) - best
        axes.plot(behind, row + offsets, ".", color=BLUE, alpha=0.6)
    axes.set_yticks(range(len(names)), [short(name) for name in names])
    axes.set(xlabel=f"Difference from {ranking.best} in log score per trial")
    axes.set_ylim(len(names) - 0.5, -0.5)
    return figure


def _agreement(
    axes: Axes, rows: Sequence[ObservedShare | ContextEffect], levels: list[str], models: list[str]
) -> None:
    """Each model has its own place beside the observed share, so that none hides another."""
    places, offsets = np.arange(len(rows)), np.linspace(-0.36, 0.36, len(models) + 2)[1:-1]
    low, high, observed = np.array([(one.low, one.high, one.observed) for one in rows]).T
    axes.bar(places, high - low, 0.8, low, color="#e5e7eb")
    axes.hlines(observed, places - 0.4, places + 0.4, color="k", label="Observed")
    for number, (name, offset, (colour, mark)) in enumerate(zip(models, offsets, cycle(SERIES))):
        fill = colour if number < len(SERIES) else "w"
        shares = [one.predicted[name] for one in rows]
        axes.plot(places + offset, shares, mark, color=colour, mfc=fill, ms=4, label=short(name))
    axes.use_sticky_edges = False
    label_items(axes, levels, 56)


def _agreement_figure(contest: Contest) -> Figure | None:
    found = {
        by: [one for one in contest.group.judgement.agreement if one.by == by] for by in _QUESTIONS
    }
    found = {by: rows[:_MOST_LEVELS] for by, rows in found.items() if len(rows) > (by != "default")}
    return _shares_figure(found, _QUESTIONS)


def _looks_figure(contest: Contest) -> Figure | None:
    details = contest.group.look_details
    cells = {(one.by, one.level): one for one in details.given_looks.agreement} if details else {}
    found = {
        by: [cells[by, level] for level in levels if (by, level) in cells]
        for by, levels in LOOK_LEVELS.items()
    }
    return _shares_figure({by: rows for by, rows in found.items() if rows}, _BY_LOOKS)


def _shares_figure(
    found: dict[str, list[ObservedShare]], labels: dict[str, tuple[str, str, str]]
) -> Figure | None:
    if not found or not (models := list(next(iter(found.values()))[0].predicted)):
        return None
    count = math.ceil(len(found) / 2)
    figure, all_axes = panels(count, min(len(found), 2), 0.8 + 2.7 * count)
    for axes, (by, rows) in zip(all_axes, found.items(), strict=False):
        _agreement(axes, rows, [one.level for one in rows], models)
        title, across, up = labels[by]
        axes.set(title=title, xlabel=across, ylabel=up)
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    for spare in all_axes[len(found) :]:
        spare.remove()
    return figure


def _misfit_figure(contest: Contest) -> Figure | None:
    ranking, cells = contest.group.choices, contest.group.judgement.agreement
    if not (models := [name for name in ranking.order if cells and name in cells[0].p]):
        return None
    worst = sorted(cells, key=lambda cell: -max(map(abs, cell.z.values())))[:_MOST_CELLS]
    cells = [cell for cell in cells if cell in worst]
    gaps = 100 * np.array([[cell.misfit[name] for name in models] for cell in cells])
    figure, (axes,) = panels(1, 1, 1.6 + 0.21 * len(cells))
    scores = np.array([[cell.z[name] for name in models] for cell in cells])
    mesh = axes.pcolormesh(*map(np.arange, gaps.T.shape), scores, cmap="PuOr_r", vmin=-8, vmax=8)
    figure.colorbar(mesh, label="In standard errors", extend="both", aspect=30)
    for (row, column), gap in np.ndenumerate(gaps):
        marked = cells[row].p[models[column]] <= ALPHA
        ink, weight = (
            "white" if abs(scores[row, column]) > 5 else "black",
            "bold" if marked else "normal",
        )
        text = f"{gap:z.1f}".replace("-", "−") + "*" * marked
        axes.text(column, row, text, ha="center", va="center", size=7, color=ink, weight=weight)
    label_items(axes, models, 0)
    axes.set_yticks(range(len(cells)), [short(cell.in_words, 56) for cell in cells], size=7.5)
    axes.set(title="Observed less predicted, in percentage points", ylabel="Share that chose")
    axes.invert_yaxis()
    return figure


def _context_figure(contest: Contest) -> Figure | None:
    found = contest.group.context_effects
    if not found or not (names := list(dict.fromkeys(one.effect for one in found.effects))):
        return None
    figure, all_axes = panels(1, len(names), 3.5, sharey=True)
    for axes, name in zip(all_axes, names, strict=True):
        rows = [one for one in found.effects if one.effect == name][:_MOST_LEVELS]
        axes.axhline(0, color=GREY, linewidth=0.8)
        _agreement(axes, rows, [one.condition for one in rows], list(rows[0].predicted))
        title = name.capitalize() + ", rivals not matched" * (not rows[0].matched)
        axes.set(title=title, xlabel="Time limit")
    all_axes[0].set(ylabel="Share gained by the favoured rival")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _incumbent_figure(contest: Contest) -> Figure | None:
    if not (path := contest.group.look_details and contest.group.look_details.example):
        return None
    edges = np.cumsum([0, *(path.durations or [1] * len(path.looks))])
    rows = np.arange(len(path.items) + 1) - 0.5
    figure, (axes,) = panels(1, 1, 1.7 + 0.25 * len(path.items))
    mesh = axes.pcolormesh(edges, rows, np.transpose(path.incumbent), cmap="Blues", vmin=0, vmax=1)
    figure.colorbar(mesh, label="Probability of being the incumbent", aspect=25)
    axes.stairs(path.looks, edges, baseline=None, color=ORANGE, linewidth=0.6)
    axes.hlines(path.looks, edges[:-1], edges[1:], color=ORANGE, linewidth=3, label="Looked at")
    axes.plot(edges[-1], path.choice, "k*", mfc="w", ms=13, clip_on=False, zorder=3, label="Chosen")
    axes.set_yticks(range(len(path.items)), [short(name) for name in path.items])
    axes.set(
        title=f"One trial of participant {short(path.participant)}, with {path.size} alternatives",
        xlabel="Looking time (s)" if path.durations else "Looks",
        ylabel="Highest value first",
        ylim=(rows[-1], rows[0]),
    )
    figure.legend(loc="outside lower center", ncols=2)
    return figure


DRAWINGS: dict[str, Callable[[Contest], Figure | None]] = {
    "ranking": partial(_ranking_figure, (CHOICES, TIMES)),
    "participants": _people_figure,
    "agreement": _agreement_figure,
    "misfit": _misfit_figure,
    "context_effects": _context_figure,
    "given_looks": partial(_ranking_figure, (GIVEN_LOOKS, WITHOUT_LAST)),
    "choice_by_looks": _looks_figure,
    "incumbent": _incumbent_figure,
}
