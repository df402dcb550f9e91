"""Bayes factors for the conditions on binary choice, against counting and exact values."""

import math
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from scipy import integrate, stats

from metrochoice.analysis.hypotheses.stochastic_transitivity.bayes_factors import (
    AIM,
    PairPosterior,
    integrated_mass,
    moderate_mass,
    posterior_of,
    prior_mass,
    triangle_mass,
)
from metrochoice.analysis.hypotheses.stochastic_transitivity.definitions import AXIOMS, shares_of
from metrochoice.analysis.hypotheses.stochastic_transitivity.question import assess
from tests.analysis.hypotheses.transitivity_reference import counted, moderate_orderings, unordered

STANDARD_ERRORS = 4
DRAWS = 400_000


def findings(size, wins, shown, seed=0):
    return vars(assess(unordered(size, wins, shown), np.random.default_rng(seed)))


def posterior(size, wins, shown):
    return posterior_of(shares_of(unordered(size, wins, shown)))


def agree(one, other):
    return abs(one[0] - other[0]) <= STANDARD_ERRORS * math.hypot(one[1], other[1])


@pytest.mark.parametrize(
    ("size", "wins", "shown"),
    [
        (3, [7, 8, 6], 8),
        (3, [6, 2, 7], 8),
        (3, [1.3, 0.4, 2.5], [2.7, 3.1, 2.5]),
        (4, [14, 16, 19, 12, 15, 13], 20),
        (4, [1, 4, 2, 3, 0, 2], 4),
        (4, [5, 6, 0, 4, 7, 5], [8, 8, 0, 6, 8, 8]),
        (5, [6, 7, 8, 8, 5, 7, 8, 5, 7, 6], 8),
    ],
)
def test_bayes_factors_agree_with_plain_counting(size, wins, shown):
    rng = np.random.default_rng(1)
    prior, after = (
        counted(size, [0] * len(wins), 0, DRAWS, rng),
        counted(size, wins, shown, DRAWS, rng),
    )
    for axiom, found in findings(size, wins, shown).items():
        # Counting cannot find the tiny volume of strong transitivity among five.
        volume = prior[axiom] if prior[axiom][0] * DRAWS > 100 else prior_mass(axiom, size)
        value = after[axiom][0] / volume[0]
        error = value * math.hypot(after[axiom][1] / after[axiom][0], volume[1] / volume[0])
        assert agree((found.bayes_factor, found.bayes_factor_error), (value, error)), axiom


def test_known_volumes():
    for axiom, volume in {"weak": 3 / 4, "moderate": 1 / 2, "strong": 1 / 4}.items():
        assert prior_mass(axiom, 3) == (pytest.approx(volume), 0)
    assert prior_mass("weak", 5).value == 120 / 1024


@pytest.mark.parametrize("size", range(3, 9))
def test_volume_of_moderate_transitivity(size):
    pairs = math.comb(size, 2)
    volume = moderate_orderings(size) / math.factorial(pairs) * math.factorial(size) / 2**pairs
    assert prior_mass("moderate", size).value == pytest.approx(volume, rel=1e-12, abs=0)


@pytest.mark.parametrize("size", range(3, 9))
def test_volume_of_the_triangle_inequality(size):
    sampled = triangle_mass(PairPosterior(np.ones((size, size))), np.random.default_rng(0), 0.001)
    assert agree(sampled, prior_mass("triangle", size))


@pytest.mark.parametrize(("axiom", "size"), [("strong", 4), ("strong", 6), ("moderate", 5)])
def test_integration_recovers_the_exact_volume(axiom, size):
    assert agree(
        integrated_mass(axiom, PairPosterior(np.ones((size, size)))), prior_mass(axiom, size)
    )


def test_weak_transitivity_is_an_exact_sum_over_rankings():
    wins = [15, 14, 3, 17, 8, 16]
    above = dict(
        zip(
            combinations(range(4), 2),
            stats.beta.sf(0.5, np.add(wins, 1), np.subtract(21, wins)),
            strict=True,
        )
    )
    above |= {(b, a): 1 - p for (a, b), p in above.items()}
    mass = sum(math.prod(map(above.get, combinations(o, 2))) for o in permutations(range(4)))
    found = findings(4, wins, 20)["weak"]
    assert found.bayes_factor == pytest.approx(mass / (24 / 64))
    assert found.bayes_factor_error == 0


@pytest.mark.parametrize("shown", [8, 30, 100])
def test_a_perfect_cycle_has_its_exact_tiny_bayes_factors(shown):
    """The rankings that weak transitivity finds least likely hold most of the strong mass."""
    k, found = shown + 1, findings(3, [shown, 0, shown], shown)
    half = 0.5**k

    def density(t, inner):
        """Of the outer pair's t, in rankings that reverse one pair, and then two."""
        one = k * (1 - t) ** (k - 1) * inner(t**k - half, 1 - half)
        return 3 * (one + k * t ** (k - 1) * inner(half - (1 - t) ** k, half))

    for axiom, volume, inner_pairs in (
        ("strong", 1 / 4, lambda below, _: below**2),
        ("moderate", 1 / 2, lambda below, total: 2 * below * total - below**2),
    ):
        exact = integrate.quad(density, 0.5, 1, args=(inner_pairs,), epsabs=0)[0] / volume
        assert agree((found[axiom].bayes_factor, found[axiom].bayes_factor_error), (exact, 0))


@pytest.mark.parametrize("shown", [8, 20])
def test_the_triangle_inequality_far_in_the_tail(shown):
    k, found = shown + 1, findings(3, [shown, 0, shown], shown)["triangle"]

    def density(v, u):  # the sum of the three probabilities is at most 2
        return k**2 * (u * v) ** (k - 1) * min(2 - u - v, 1) ** k

    exact = integrate.dblquad(density, 0, 1, 0, 1, epsabs=0, epsrel=1e-4)[0] * 3 / 2
    assert agree((found.bayes_factor, found.bayes_factor_error), (exact, 0))


FITTING, EVEN = [6, 7, 8, 8, 5, 7, 8, 5, 7, 6], [4, 5, 3, 4, 2, 6, 4, 4, 5, 3]
CYCLIC = [7, 6, 3, 1, 7, 5, 3, 7, 5, 7]


@pytest.mark.parametrize(
    ("sampler", "wins"),
    [(moderate_mass, wins) for wins in (FITTING, EVEN)]
    + [(triangle_mass, wins) for wins in (FITTING, EVEN, CYCLIC)],
)
def test_the_stated_error_is_the_spread_between_runs(sampler, wins):
    after, runs = posterior(5, wins, 8), 40
    masses = [sampler(after, np.random.default_rng(seed), AIM) for seed in range(runs)]
    values, errors = np.array(masses).T
    ratio = values.var(ddof=1) / np.mean(errors**2) * (runs - 1)
    assert stats.chi2.ppf(0.0005, runs - 1) < ratio < stats.chi2.isf(0.0005, runs - 1)


@pytest.mark.parametrize("wins", [FITTING, EVEN, CYCLIC])
def test_sampling_agrees_with_integration_or_gives_up(wins):
    after = posterior(5, wins, 8)
    integrated = integrated_mass("moderate", after)
    for seed in range(10):
        sampled = moderate_mass(after, np.random.default_rng(seed), AIM)
        assert agree(sampled, integrated)
        assert math.isfinite(sampled.error) or wins is CYCLIC


def test_huge_counts_give_the_largest_possible_factor_or_a_bound():
    shown = 5e8 / 6
    fitting = findings(4, shown * np.array([0.6, 0.7, 0.8, 0.62, 0.72, 0.64]), shown)
    cyclic = findings(4, shown * np.array([0.9, 0.1, 0.8, 0.9, 0.72, 0.64]), shown)
    for axiom in AXIOMS:
        assert fitting[axiom].bayes_factor * prior_mass(axiom, 4).value == pytest.approx(
            1, rel=0.05
        )
        assert cyclic[axiom].bayes_factor is None
        assert cyclic[axiom].bayes_factor_below < 1e-200
        assert "upper bound" in cyclic[axiom].reason


def test_wildly_uneven_counts_keep_the_conditions_nested():
    """Strong implies moderate, which implies both weak and the triangle inequality."""
    rng = np.random.default_rng(0)
    for size in (3, 4, 5) * 20:
        pairs = math.comb(size, 2)
        shown = 10 ** rng.uniform(0, rng.choice([2, 7.5]), pairs)
        p = rng.choice([0, 0.5, 1, 1, 1, *rng.uniform(0.5, 1, 4)], pairs)
        found, masses = findings(size, p * shown, shown), {"certain": (1.0, 0.0)}
        for axiom, one in found.items():
            assert 0 <= one.p <= 1
            assert (one.bayes_factor is None) == (one.reason is not None)
            if one.bayes_factor:
                volume = prior_mass(axiom, size).value
                masses[axiom] = one.bayes_factor * volume, one.bayes_factor_error * volume
        for middle in ("weak", "triangle"):
            chain = [masses[k] for k in ("strong", "moderate", middle, "certain") if k in masses]
            for inner, outer in pairwise(chain):
                assert inner[0] <= outer[0] * (1 + 1e-9) or agree(inner, outer)


def test_results_depend_only_on_the_data_and_the_generator():
    wins = np.random.default_rng(0).binomial(8, 0.7, 15)
    first = findings(6, wins, 8)
    assert findings(6, wins, 8) == first
