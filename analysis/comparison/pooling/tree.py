"""A pooled fit's draws, in the form that ArviZ takes."""

from importlib import metadata
from typing import TYPE_CHECKING, Any

import numpy as np

from metrochoice.analysis.comparison.pooling.estimates import Population
from metrochoice.config.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def posterior_tree(population: Population) -> "xr.DataTree":
    """Return the groups `posterior` and `sample_stats`. Raises `InputError` if no chain was run.

    The draws of a withheld fit are given too, with `attrs["withheld"]` 1 and the reason in
    `attrs["problem"]`. `attrs["notes"]` names the parameters whose quantiles are not to be
    reported as they stand, such as those that the data do not bound.
    """
    import xarray as xr

    if (draws := population.draws) is None:
        raise InputError(f"This model has no draws: {population.problem}.")
    sample = ("chain", "draw")
    places = {name: np.arange(n) for name, n in zip(sample, draws.diverging.shape, strict=True)}
    variables: dict[str, Any] = {}
    labels: dict[str, Any] = {"participant": draws.participants}
    for name, dimensions, by_label in (
        ("population_median", ("parameter",), draws.population.medians),
        ("population_spread", ("parameter",), draws.population.spreads),
        ("contrast", ("comparison",), draws.population.contrasts),
        ("contrast_spread", ("effect",), draws.population.contrast_spreads),
        ("speed_ratio", ("going_by",), draws.speed_ratios),
        ("individual", ("participant", "parameter"), draws.individuals),
    ):
        if by_label:
            variables[name] = (*sample, *dimensions), np.stack(list(by_label.values()), axis=-1)
            labels[dimensions[-1]] = list(by_label)
    notes = [f"{name}: {one.note}" for name, one in population.parameters.items() if one.note]
    attrs = {  # numbers and text only, which is what a NetCDF file can hold
        "inference_library": "metrochoice",
        "inference_library_version": metadata.version("metrochoice"),
        "withheld": int(population.problem is not None),
        "problem": population.problem or "",
        "notes": "; ".join(notes),
    }
    statistics = {
        "diverging": (sample, draws.diverging.copy()),
        "log_weight": (sample, draws.log_weights.copy()),
    }
    return xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=attrs),
            "posterior": xr.Dataset(variables, places | labels, attrs),
            "sample_stats": xr.Dataset(statistics, places),
        }
    )
