"""The paper's conjecture about long deadlines. Draws `docs/images/conjecture.svg`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from metrochoice import model
from metrochoice.analysis.report.figures import SERIES, Figures, panels
from metrochoice.model.arrays import total_variation

VALUES = [0, 0.6, 1.2, 2.0]
AGENTS = {
    "DDM, unequal thresholds": model.ddm_agent(VALUES, 0.6, 1.2, non_decision=0.2),
    "OU, leak 0.1": model.ou_agent(VALUES, leak=0.1, drift=0.04, noise=0.3, threshold=1, step=0.04),
    "OU, extrema detection with urgency": model.ou_agent(
        VALUES, leak=1, drift=0.1, urgency=0.4, noise=1, threshold=2.2, step=0.04
    ),
}
PLACES = np.arange(4.0)
# Uneven exploration makes τ differ between alternatives, which sets π* apart from π.
EXPLORATION = model.distance_exploration(np.abs(PLACES[:, None] - PLACES), aversion=1.5)
PROCESS = model.Process(np.full(4, 0.25), EXPLORATION, model.Deadline(60))
DEADLINES = np.array([0.5, 1, 2, 4, 8, 16, 32, 60])
DECISIONS = 1_000_000


def draw(rows):
    figure, all_axes = panels(1, 3, 3.5, sharey=True)
    rng, times = np.random.default_rng(0), np.geomspace(0.1, 60, 200)
    for axes, (name, agent) in zip(all_axes, AGENTS.items(), strict=True):
        limit, curve = model.predict(PROCESS, agent), model.choice_curve(PROCESS, agent, times)
        runs = [
            model.simulate(replace(PROCESS, stop=model.Deadline(t)), agent, DECISIONS, rng)
            for t in DEADLINES
        ]
        for k, (colour, _) in enumerate(SERIES[:4]):
            axes.plot(times, curve[:, k], color=colour, label="Exact")
            axes.plot(
                DEADLINES,
                [run.choice[k] for run in runs],
                "o",
                color=colour,
                ms=3.5,
                label="Simulation",
            )
            axes.plot(100, limit.time_weighted[k], "<", color=colour, label="π*")
            axes.plot(160, limit.stationary[k], "x", color=colour, label="π")
        axes.set(title=name, xlabel="Deadline (s)", xscale="log")
        axes.set_xticks([0.1, 1, 10, 60], ["0.1", "1", "10", "60"])
        exact = model.choice_curve(PROCESS, agent, DEADLINES)
        worst = max(
            (np.abs(run.choice - p) / run.choice_se).max()
            for run, p in zip(runs, exact, strict=True)
        )
        distances = (
            total_variation(limit.choice, p) for p in (limit.time_weighted, limit.stationary)
        )
        rows.append(
            (
                name,
                *(f"{d:.5f}" for d in distances),
                f"{model.settling_time(PROCESS, agent):.1f} s",
                f"{worst:.1f}",
            )
        )
    all_axes[0].set_ylabel("Probability of each alternative")
    handles, labels = all_axes[0].get_legend_handles_labels()
    figure.legend(handles[:4], labels[:4], loc="outside lower center", ncols=4)
    return figure


if __name__ == "__main__":
    table = []
    path = Path(__file__).parents[1] / "docs" / "images" / "conjecture.svg"
    path.write_text(
        Figures({"": lambda: draw(table)}, simulated=True).as_svg()[""], encoding="utf-8"
    )
    print_table(
        ("Agent", "To π* at 60 s", "To π at 60 s", "Within 0.01 of π* from", "Largest z of 32"),
        table,
    )
