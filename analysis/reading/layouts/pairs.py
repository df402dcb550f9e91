"""A row for each trial, with a column for each of two alternatives."""

from collections.abc import Iterator
from functools import partial

from metrochoice.analysis.reading.cell_values import pair_values
from metrochoice.analysis.reading.layouts.alternatives import align_with, completed
from metrochoice.analysis.reading.options import ATTRIBUTE
from metrochoice.analysis.reading.table_trials import Layout, TableSource, TableTrial
from metrochoice.analysis.reading.times import CLOCKS


def _read(sides: tuple[str, str], source: TableSource) -> Iterator[TableTrial]:
    pairs = zip(*map(source.items, sides), strict=True)
    trials = [TableTrial(row, pair) for row, pair in enumerate(pairs)]
    if values := pair_values(source, sides):
        source.roles.pop("values", None)
        for trial, both in zip(trials, values, strict=True):
            trial.values = both
    return completed(source, trials, align_with(source, sides), sides)


def _layout(name: str, sides: tuple[str, str], *, ordered: bool) -> Layout:
    optional = *CLOCKS, "count", "values", *(f"{side}_value" for side in sides)
    optional += ("chosen", ATTRIBUTE, *["position"] * ordered)
    read = partial(_read, sides)
    return Layout(name, (*sides, "choice"), read, optional, ordered=ordered, sided=not ordered)


WITH_INCUMBENT = _layout("trials with an incumbent", ("incumbent", "proposal"), ordered=True)
WITH_SIDES = _layout("trials with a left and a right", ("left", "right"), ordered=False)
