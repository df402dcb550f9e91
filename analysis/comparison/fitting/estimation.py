"""A model's best fit to one person, with limits for parameters that the data may not bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.statistics.optimiser import Point, maximise, newton_target
from metrochoice.analysis.statistics.profile import Profile, Region, profile_region
from metrochoice.model.arrays import Floats, Vector

FIXED = "fixed, to set the scale of values"
ORIGIN = "fixed, to set the origin of values"
UNIDENTIFIED = "not identified"
ON_LOWER_BOUND, ON_UPPER_BOUND = "on its lower bound", "on its upper bound"

_TOLERANCE = 1e-5
_FINE = 1e-11  # for the weights of attributes in a plain model, which other programs also fit
_ROUGH = 1e-3
_SCATTERED = 1  # pairs of opposite starts
_HIGHER = 0.05  # a point so far above the peak, in log likelihood, shows that it was a local one
_MOST_RESTARTS = 3
_MOST_EVALUATIONS = 60  # for one limit
_MOST_PROFILED_WEIGHTS = 8


@dataclass(frozen=True)
class Estimate:
    """An estimate with 95% limits. A limit that the data do not set is NaN, and `note` says so."""

    estimate: float
    low: float = math.nan
    high: float = math.nan
    note: str | None = None


@dataclass(frozen=True)
class Maximum:
    """The best fit to all of a person's trials."""

    parameters: dict[str, Estimate]
    log_likelihood: float
    converged: bool


def _climb(problem: Problem, start: Vector) -> Point:
    """Search twice, since the curvature that the first search learned may hide a way up."""
    likelihood, trials = problem.likelihood(), problem.trials
    regression = trials.weights and not trials.free and len(problem.copies) <= 1
    tolerance = _FINE if regression else _TOLERANCE
    first = maximise(likelihood, start, problem.box, tolerance)
    return maximise(likelihood, first.at, problem.box, tolerance) if first.secants else first


def _peak(problem: Problem) -> Point:
    """Climb from the cautious fit, from scattered points, and from the simpler model within."""
    everything, box = np.ones(len(problem.trials), dtype=bool), problem.box
    if len(box.low) == 1:  # there is then no ridge for a search to be caught on
        peak = maximise(problem.likelihood(), problem.start(everything), box, _TOLERANCE)
        return replace(peak, at=newton_target(peak, box))  # more digits, at no cost
    cautious = maximise(problem.likelihood(cautious=True), problem.start(everything), box, _ROUGH)
    shifts = np.random.default_rng(0).normal(0, 1.5, (_SCATTERED, len(box.low)))
    shifts[:, problem.weights] = 0
    starts = [cautious.at, *(cautious.at + sign * shift for shift in shifts for sign in (1, -1))]
    rough = [maximise(problem.likelihood(), start, box, 10 * _ROUGH) for start in starts]
    peak = _climb(problem, max(rough, key=lambda point: point.log_likelihood).at)
    if (nested := np.isfinite(problem.simplest)).any():
        low, high = (np.where(nested, problem.simplest, end) for end in (box.low, box.high))
        simple = maximise(
            problem.likelihood(), cautious.at, replace(box, low=low, high=high), _TOLERANCE
        )
        if simple.log_likelihood > peak.log_likelihood - _TOLERANCE:
            return _climb(problem, simple.at)
    return peak


def _limits(problem: Problem, peak: Point, indices: Sequence[int]) -> tuple[Region, Floats]:
    """Return the profiles' region, and each coordinate's two limits, or NaN where none was found.

    One profile can miss a ridge that another finds, so the limits take in all of the region.
    """
    profiles = [Profile(index, side) for index in indices for side in (-1, 1)]
    region = profile_region(
        problem.likelihood(),
        problem.box,
        peak,
        profiles,
        higher=_HIGHER,
        most_evaluations=_MOST_EVALUATIONS,
        height=lambda at: float(problem.log_scores(problem.natural(at)).sum()),
    )
    found, bounds = np.full((2, len(peak.at)), np.nan), (problem.box.low, problem.box.high)
    for one, at in zip(profiles, region.limits, strict=True):
        end = int(one.side > 0)
        found[end, one.index] = (bounds[end] if _held_back(problem, at, one) else at)[one.index]
    low, high = region.extent
    return region, np.array([np.minimum(found[0], low), np.maximum(found[1], high)])


def _held_back(problem: Problem, at: Vector, profile: Profile) -> bool:
    """Say whether a weight stopped, far out, only because another met the search's bound."""
    if profile.index not in (weights := problem.weights):
        return False
    reach = np.sinh(at[weights]) / np.sinh(problem.box.high[weights])
    far_out = profile.side * reach[profile.index - weights[0]] > 0.5
    return bool(far_out and np.abs(reach).max() > 1 - 1e-6)


def _describe(
    problem: Problem, index: int, at: Vector, low: Vector, high: Vector, sought: bool
) -> Estimate:
    """A bound of the search is no limit, unless it is a 0 or a 1 that the parameter cannot pass."""
    parameter, box = problem.coordinates[index].parameter, problem.box
    middle, least, most = (float(problem.natural(point)[index]) for point in (at, low, high))
    found = Estimate(middle, least, most)
    open_below, open_above = (
        low[index] <= box.low[index] + 1e-9,
        high[index] >= box.high[index] - 1e-9,
    )
    if open_below and parameter.low != 0:
        found = replace(found, low=0.0 if parameter.low > 0 else math.nan)
    if open_above and parameter.high != 1:
        found = replace(found, high=math.nan)
    notes = {
        UNIDENTIFIED: open_below and open_above,
        ON_LOWER_BOUND: at[index] <= box.low[index] + 1e-9,
        ON_UPPER_BOUND: at[index] >= box.high[index] - 1e-9,
        "no upper limit": open_above and parameter.high != 1,
        "no lower limit": open_below and parameter.low != 0,
    }
    said = [note for note, holds in notes.items() if holds][:1]
    said += ["a limit could not be found"] * (sought and math.isnan(least + most))
    return replace(found, note=", and ".join(said) or None)


def estimate(problem: Problem, *, intervals: bool = True) -> Maximum:
    """Return the maximum, with no prior. Many free values have no intervals, to save time."""
    few = len(problem.weights) <= _MOST_PROFILED_WEIGHTS
    indices = [k for k, one in enumerate(problem.coordinates) if few or not one.is_weight]
    peak = _peak(problem)
    for _ in range(_MOST_RESTARTS + 1):
        region, (low, high) = _limits(problem, peak, indices * intervals)
        peak = peak if region.highest is peak else _climb(problem, region.highest.at)
        if settled := not region.well_above:
            break
    unknown = 0 if settled else np.nan
    low, high = np.minimum(low, peak.at) + unknown, np.maximum(high, peak.at) + unknown
    parameters = {
        coordinate.name: _describe(
            problem, index, peak.at, low, high, intervals and index in indices
        )
        for index, coordinate in enumerate(problem.coordinates)
    }
    for name in set(parameters) & set(problem.model.without_intervals):
        parameters[name] = Estimate(parameters[name].estimate, note=parameters[name].note)
    if problem.trials.free:
        parameters[f"value[{problem.trials.ids[0]}]"] = Estimate(0.0, 0.0, 0.0, ORIGIN)
    if problem.anchor:
        parameters[problem.anchor] = Estimate(1.0, 1.0, 1.0, FIXED)
    height = problem.ranked_height(peak)
    return Maximum(parameters, height, settled and _is_level(problem, peak))


def _is_level(problem: Problem, peak: Point) -> bool:
    """Say whether a step of ordinary length promises next to nothing."""
    damped = replace(peak, curvature=peak.curvature + np.eye(len(peak.at)))
    return bool(peak.gradient @ (newton_target(damped, problem.box) - peak.at) < 0.1)
