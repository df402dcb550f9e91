"""The tests of stochastic transitivity and of the triangle inequality."""

import json
import math
from dataclasses import asdict
from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import optimize, stats

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.estimates.kernel import estimate_person
from metrochoice.analysis.estimates.pair_counts import PairCounts, pair_counts
from metrochoice.analysis.hypotheses.stochastic_transitivity.definitions import AXIOMS, shares_of
from metrochoice.analysis.hypotheses.stochastic_transitivity.p_values import p_value
from metrochoice.analysis.hypotheses.stochastic_transitivity.question import assess, combine
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.analysis.reading.sources import gather, read_sources
from metrochoice.analysis.statistics import inequalities
from tests.analysis.hypotheses.transitivity_reference import counted, holds, unordered


def outcome(axiom, size, wins, shown):
    return p_value(axiom, shares_of(unordered(size, wins, shown)))


def assessed(counts):
    return assess(counts, np.random.default_rng(0))


def by_general_solver(rows, bounds, observed, shown):
    """Return (p, statistic, df) for rows @ p ≥ bounds, with each bound relaxed by half a step."""
    rows, root = np.array(rows), 2 * np.sqrt(shown)
    bounds = (
        bounds - (np.abs(rows) / shown).max(axis=1) / 2 - 1e-6 * np.linalg.norm(rows / root, axis=1)
    )

    def slack(z):
        return rows @ (observed + z / root) - bounds

    constraints = {"type": "ineq", "fun": slack, "jac": lambda z: rows / root}
    found = optimize.minimize(
        lambda z: (z @ z, 2 * z), 0 * observed, jac=True, constraints=constraints, tol=1e-13
    )
    binding = slack(found.x) < 1e-9
    df = np.linalg.matrix_rank(rows[binding]) if binding.any() else 0
    return (stats.chi2.sf(found.fun, df) if df else 1.0), found.fun, df


def brute_force(axiom, size, wins, shown):
    unit = dict(zip(combinations(range(size), 2), np.eye(len(wins)), strict=True))
    unit |= {(b, a): -row for (a, b), row in unit.items()}
    lead = wins / shown - 0.5
    if axiom == "triangle":
        rows = [unit[a, c] - unit[a, b] - unit[b, c] for a, b, c in permutations(range(size), 3)]
        return by_general_solver(rows, -0.5, lead, shown)
    results = []
    for order in permutations(range(size)):
        rows = [unit[pair] for pair in combinations(order, 2)]
        for a, b, c in combinations(order, 3) if axiom == "strong" else ():
            rows += [unit[a, c] - unit[a, b], unit[a, c] - unit[b, c]]
        results.append(by_general_solver(rows, 0, lead, shown))
    return max(results)


@pytest.mark.parametrize("axiom", ["weak", "strong", "triangle"])
def test_the_search_agrees_with_brute_force(axiom):
    rng = np.random.default_rng(0)
    for _ in range(15):
        shown = rng.integers(4, 40, 6)
        wins = rng.binomial(shown, rng.beta(0.7, 0.7, 6))
        found, expected = outcome(axiom, 4, wins, shown), brute_force(axiom, 4, wins, shown)
        if expected[0] <= 0.5:
            assert (found.p, found.statistic, found.df) == pytest.approx(expected, rel=1e-4)
        assert found.p >= expected[0] * (1 - 1e-4)


@pytest.mark.parametrize("size", [3, 5, 8])
@pytest.mark.parametrize("axiom", AXIOMS)
def test_a_perfect_cycle_of_eight_answers_is_rejected(axiom, size):
    wins = [0 if pair == (0, 2) else 8 for pair in combinations(range(size), 2)]
    assert outcome(axiom, size, wins, 8).p < 0.05


@pytest.mark.parametrize("size", [4, 9])
def test_with_ample_data_exactly_the_false_conditions_are_rejected(size):
    rng, seen = np.random.default_rng(0), set()
    spans = np.array([b - a for a, b in combinations(range(size), 2)])
    for noise in np.geomspace(0.003, 1, 40):
        p = (0.5 + 0.45 * spans / size + rng.normal(0, noise, len(spans))).clip(0, 1).round(3)
        p = (p + rng.uniform(1e-4, 4e-4, len(p))) * 0.999  # off the boundaries
        for axiom, (fits,) in holds(size, p[None]).items():
            assert (outcome(axiom, size, p * 1e12, 1e12).p > 0.05) == fits
            seen.add((axiom, bool(fits)))
    assert len(seen) == 8


@pytest.mark.parametrize("shown", [2, 3, 4, 5, 8])
def test_exact_false_alarm_rates_for_three_alternatives(shown):
    """Every possible data set, weighted by its probability at each point of a grid on the null."""
    tables = np.array(list(product(range(shown + 1), repeat=3)))
    grid = np.array(list(product(np.arange(17) / 16, repeat=3)))
    shares = [shares_of(unordered(3, wins, shown)) for wins in tables]
    chance = stats.binom.pmf(np.arange(shown + 1), shown, grid[..., None])
    weights = math.prod(chance[:, k, tables[:, k]] for k in range(3))
    # Nudges bring in the boundary points at which a tie breaks the textbook definition.
    nudged = [holds(3, grid + 1e-9 * np.array(nudge)) for nudge in product(range(-2, 3), repeat=3)]
    for axiom in AXIOMS:
        null = np.any([fits[axiom] for fits in nudged], axis=0)
        p = np.array([p_value(axiom, one).p for one in shares])
        for level in (0.05, 0.01, 0.05 / 24):
            assert (weights[null] @ (p <= level)).max() <= level


def test_many_even_pairs_beside_one_modest_pair_raise_no_false_alarms():
    """Here the nearest ranking is often a wrong one, whose own test has too few df."""
    rng, shown, people = np.random.default_rng(0), 400, 300
    p = [0.555 if b == 1 else 0.5 if a == 0 else 0.9 for a, b in combinations(range(7), 2)]
    alarms = sum(outcome("weak", 7, rng.binomial(shown, p), shown).p <= 0.05 for _ in range(people))
    assert alarms <= stats.binom.isf(0.001, people, 0.05)


def test_the_two_roles_are_averaged():
    counts = np.array([[[3, 1], [0, 12]]] * 3, dtype=float)
    shares = shares_of(PairCounts(3, True, np.array([[0, 1], [0, 2], [1, 2]]), counts))
    assert (shares.lead[0, 1], shares.lead[1, 0]) == (0.375, -0.375)
    assert (shares.count[0, 1], shares.step[0, 1]) == (pytest.approx(12), 1 / 8)
    assert shares_of(unordered(3, [3, 3, 3], 4)).count[0, 1] == 4


def test_the_names_of_the_alternatives_do_not_matter():
    rng = np.random.default_rng(0)
    for _ in range(10):
        counts = unordered(5, rng.binomial(10, rng.beta(0.5, 0.5, 10)), 10)
        renamed = PairCounts(5, False, rng.permutation(5)[counts.pairs], counts.counts)
        for axiom in AXIOMS:
            p, other = (min(p_value(axiom, shares_of(c)).p, 0.5) for c in (counts, renamed))
            assert p == pytest.approx(other, rel=1e-6)


def test_a_partial_design_uses_its_complete_triples():
    with_a_loose_end = assessed(unordered(4, [8, 0, 0, 8, 0, 5], [8, 8, 0, 8, 0, 8]))
    assert with_a_loose_end == assessed(unordered(3, [8, 0, 8], 8))
    assert outcome("strong", 4, [20, 0, 0, 20, 15, 15], [20, 20, 0, 20, 20, 20]).p < 0.001


@pytest.mark.parametrize("shown", [[8, 0, 8], [0, 0, 0]])
def test_no_complete_triple_gives_a_reason(shown):
    found = assessed(unordered(3, [0, 0, 0], shown))
    assert (found.weak.p, found.strong.bayes_factor) == (None, None)
    assert "three alternatives" in found.triangle.reason
    assert asdict(combine([found]).weak) == {
        "tested": 0,
        "rejected": 0,
        "p": None,
        "supported": 0,
        "opposed": 0,
    }


def test_many_alternatives_are_tested_by_triples_and_get_no_bayes_factor():
    wins = [0 if pair == (0, 2) else 40 for pair in combinations(range(30), 2)]
    for found in vars(assessed(unordered(30, wins, 40))).values():
        assert (found.method, found.bayes_factor) == ("largest violation", None)
        assert found.p < 0.001
        assert "up to 8 alternatives" in found.reason


def test_a_failed_solver_can_only_raise_the_p_value(monkeypatch):
    wins = [19, 3, 12, 18, 4, 17]
    before = outcome("strong", 4, wins, 20).p

    def fail(*_, **__):
        raise RuntimeError

    monkeypatch.setattr(inequalities, "nnls", fail)
    assert before <= outcome("strong", 4, wins, 20).p <= 1


def test_a_group_shows_one_clear_violation_or_many_slight_ones():
    assert inequalities.for_everyone([1, None, 0.001, 1]) == inequalities.Everyone(3, 1, 0.006)
    fisher = stats.combine_pvalues([0.2] * 24).pvalue
    assert inequalities.for_everyone([0.2] * 24).p == pytest.approx(2 * fisher)
    assert [inequalities.for_everyone(p).p for p in ([0.3], [0.0, 1], [1, 1])] == [0.3, 0, 1]


def test_tversky(shared_data):
    ledger, options = Ledger(), ReadOptions({}, {}, None)
    sources = read_sources([shared_data / "tversky1969.csv"], options, ledger)
    counts = [
        pair_counts(estimate_person(p), ordered=False) for p in gather(*sources, options, ledger)
    ]
    people = [assessed(one) for one in counts]
    group = combine(people)
    json.dumps([asdict(found) for found in (*people, group)], allow_nan=False)
    assert (group.strong.tested, group.strong.rejected) == (8, 4)
    assert group.strong.p < 0.001
    assert (group.weak.supported, group.weak.opposed) == (1, 6)
    rng = np.random.default_rng(0)
    volume, volume_error = counted(5, [0] * 10, 0, 200_000, rng)["triangle"]
    for k in (0, 1, 3, 4, 6, 7):  # counting finds too few draws for the other two
        mass, error = counted(5, counts[k].counts[:, 0, 0], 20, 100_000, rng)["triangle"]
        found = people[k].triangle
        spread = math.hypot(
            error / mass, volume_error / volume, found.bayes_factor_error / found.bayes_factor
        )
        assert found.bayes_factor == pytest.approx(mass / volume, rel=4 * spread)
