"""The shared optimiser, profile, fold dealer and p-value, on problems with known answers."""

import numpy as np
import pytest
from scipy import optimize, stats

from metrochoice.analysis.statistics.folds import deal_folds
from metrochoice.analysis.statistics.monte_carlo import monte_carlo_p
from metrochoice.analysis.statistics.optimiser import Box, Point, maximise, maximise_concave, solve
from metrochoice.analysis.statistics.profile import CUTOFF_95, Profile, profile_region

BOTH_WAYS = [Profile(0, -1), Profile(0, 1)]


def test_concave_functions_are_maximised_where_whole_newton_steps_diverge():
    """Each function is −√(1 + x²), for which a whole step takes x to −x³."""
    tops = np.array([[0.0], [0.5], [3], [-40]])

    def newton(rows, at):
        x = at - tops[rows]
        return -x / np.hypot(1, x), -x * (1 + x**2) * (np.abs(x) > 1e-10)

    found, converged = maximise_concave(newton, np.zeros((4, 1)))
    assert converged
    assert found == pytest.approx(tops, abs=1e-10)


def test_a_function_with_no_maximum_is_reported():
    _, converged = maximise_concave(lambda rows, at: (0 * at + 1, 0 * at + 1), np.zeros((2, 1)))
    assert not converged


def test_free_entries_are_solved_for_and_a_curvature_that_is_no_number_is_refused():
    rng, free = np.random.default_rng(0), np.array([True, False, True, True, False])
    scores, right = rng.normal(size=(5, 40)), rng.normal(size=5)
    curvature = scores @ scores.T
    found = solve(curvature, free, right)
    assert (curvature @ found)[free] == pytest.approx(right[free], abs=1e-6)
    assert not found[~free].any()
    with pytest.raises(np.linalg.LinAlgError):
        solve(curvature * np.nan, free, right)


def poisson(at, box):
    """Counts of 4 and 9, with the log means at[0] + at[1] and at[1]."""
    design, counts = np.array([[1.0, 1], [0, 1]]), np.array([4, 9])
    means = np.exp(design @ at)
    height = float(stats.poisson.logpmf(counts, means).sum())
    return Point(at, height, design.T @ (counts - means), design.T * means @ design)


@pytest.mark.parametrize("cutoff", [CUTOFF_95, 6])
def test_a_ratio_of_counts_has_the_binomials_likelihood_ratio_limits(cutoff):
    box = Box(np.full(2, -9.0), np.full(2, 9.0))
    peak = maximise(poisson, np.zeros(2), box, 1e-10)
    profiles = [Profile(0, side, cutoff) for side in (-1, 1)]
    region = profile_region(poisson, box, peak, profiles, higher=0.05)

    def excess(odds):
        heights = stats.binom.logpmf(4, 13, [4 / 13, 1 / (1 + np.exp(-odds))])
        return 2 * (heights[0] - heights[1]) - cutoff

    expected = [optimize.brentq(excess, end, np.log(4 / 9)) for end in (-9, 9)]
    assert region.limits[:, 0] == pytest.approx(expected, abs=0.02)
    assert not region.well_above


def test_a_profile_stops_at_a_bound_gives_up_when_told_and_notices_a_false_peak():
    box = Box(np.array([-1.0, -9]), np.full(2, 9.0))
    peak = maximise(poisson, np.zeros(2), box, 1e-10)
    assert profile_region(poisson, box, peak, BOTH_WAYS, higher=0.05).limits[0, 0] == -1

    def height(at):
        return poisson(at, box).log_likelihood

    hurried = profile_region(
        poisson, box, peak, BOTH_WAYS, higher=0.05, most_evaluations=0, height=height
    )
    assert hurried.limits[:, 0] == pytest.approx([-1, np.nan], nan_ok=True)
    false_peak = poisson(peak.at + np.array([0, 0.5]), box)
    assert profile_region(poisson, box, false_peak, BOTH_WAYS, higher=0.05).well_above


def test_folds_are_even_overall_and_within_each_stratum():
    rng = np.random.default_rng(0)
    names, sizes = rng.choice(["a", "b", "c"], 203), rng.integers(2, 5, 203)
    folds = deal_folds([names, sizes], 5, rng)
    strata = [(names == name) & (sizes == size) for name in "abc" for size in (2, 3, 4)]
    for rows in (names != "", names == "a", *strata):
        assert np.ptp(np.bincount(folds[rows], minlength=5)) <= 1
    assert (folds != deal_folds([names, sizes], 5, rng)).any()


def test_a_monte_carlo_p_counts_the_data_and_the_ties():
    null = np.array([0, 1 - 1e-12, 2])
    assert [monte_carlo_p(statistic, null, 1e-9) for statistic in (0, 1, 3)] == [1, 0.75, 0.25]
