"""A power study's table and plot."""

import json
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metrochoice.analysis.data import Record
from metrochoice.analysis.report.figures import GREY, SERIES, Figures, panels
from metrochoice.analysis.report.files import replace_files, spreadsheet_csv
from metrochoice.config.errors import plural
from metrochoice.planning.scenarios import TESTS


def layout_name(design: Record) -> str:
    """Return what a design changes in the study."""
    counts = {"repeat": design["repeats"], "decision": design["decisions"]}
    parts = [f"{count} {plural(noun, count)}" for noun, count in counts.items() if count]
    if design["deadline"]:
        parts.append(f"{design['deadline']:g} s")
    return ", ".join(parts) or "as written"


def _figure(result: Record) -> Figure:
    tests, chosen = list(result["designs"][0]["power"]), result["recommended"]
    lines: dict[str, list[Record]] = {}
    for design in result["designs"]:
        lines.setdefault(layout_name(design), []).append(design)
    figure, all_axes = panels(1, len(tests), 3.5 + 0.2 * (len(lines) // 3), sharey=True)
    for axes, test in zip(all_axes, tests, strict=True):
        axes.axhline(result["settings"]["target"], color=GREY, linestyle=":", label="Target")
        for k, (name, designs) in enumerate(lines.items()):
            colour, mark = SERIES[k % len(SERIES)]
            rate, error = (
                [design["power"][test][key] for design in designs] for key in ("rate", "se")
            )
            form = mark + ("-", "--", "-.")[k // len(SERIES) % 3]
            sizes = [design["participants"] for design in designs]
            axes.errorbar(sizes, rate, error, fmt=form, color=colour, markersize=4, label=name)
        if chosen:
            point = chosen["participants"], chosen["power"][test]["rate"]
            axes.plot(*point, "o", ms=13, mfc="none", color="black", label="Recommended")
        axes.set(title=TESTS[test].capitalize(), xlabel="Participants", ylim=(0, 1.06))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    all_axes[0].set_ylabel("Power (± 1 standard error)")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def write_power(result: Record, out: Path) -> None:
    """Write `power.json`, `power.csv` and `power.svg`."""
    table = pd.json_normalize(
        [{"simulated": True} | design for design in result["designs"]], sep="_"
    )
    files = {
        "power.json": json.dumps(result, indent=1) + "\n",
        "power.csv": spreadsheet_csv(table.to_dict("records")),
        "power.svg": Figures({"": lambda: _figure(result)}, simulated=True).as_svg()[""],
    }
    replace_files(out, files, "power")


def write_search(result: Record, out: Path) -> None:
    """Write `versus.json`, `versus_designs.csv` and `versus_power.csv`."""
    files = {"versus.json": json.dumps(result, indent=1) + "\n"}
    for name, key in (("designs", "designs"), ("power", "groups")):
        table = pd.json_normalize([{"simulated": True} | row for row in result[key]], sep="_")
        table = table.map(
            lambda cell: "+".join(map(str, cell)) if isinstance(cell, tuple) else cell
        )
        files[f"versus_{name}.csv"] = spreadsheet_csv(table.to_dict("records"))
    replace_files(out, files, "power-versus")
