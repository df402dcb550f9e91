"""The rivals that start from the default, against enumeration and plain simulation."""

from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares
from scipy.special import expit, ndtr, softmax

from metrochoice.model import Menus
from metrochoice.model.choice import MODELS
from metrochoice.model.choice.answering import choice_law
from metrochoice.model.choice.freedoms import as_written
from tests.model.test_rivals import anywhere, assert_shares, chances

SEARCHES = "consideration", "serial_search"
DRAWS = 100_000


def with_default(values, deadline=None):
    """The second alternative is the default, and the last is in a favoured place."""
    menus, marks = Menus.of([values], deadline=deadline), np.eye(len(values))
    return replace(menus, cues={"default": marks[[1]], "last": marks[[-1]]})


def starts(size, default, last):
    return softmax(default * np.eye(size)[1] + last * np.eye(size)[-1])


def probit(worth):
    x = np.linspace(-12, 12, 1201)[:, None] + worth.max()
    hazards = stats.norm.pdf(x - worth) / ndtr(x - worth)
    return 0.02 * ndtr(x - worth).prod(axis=1) @ hazards


def enumerated(worth, first, chance_of_set, rule):
    found, size = np.zeros(len(worth)), len(worth)
    for start in range(size):
        for count in range(size):
            for others in combinations(set(range(size)) - {start}, count):
                seen = [start, *others]
                found[seen] += first[start] * chance_of_set(count) * rule(worth[seen])
    return found


@pytest.mark.parametrize("size", [3, 5])
@pytest.mark.parametrize("rate", [0.2, 2, 30])
def test_searches_against_enumeration(size, rate):
    values = np.random.default_rng(size).normal(size=size)
    menus, first = with_default(values, 1.5), starts(size, 2, -1)
    settings = {"beta": 1.7, "rate": rate, "pull_default": 2, "pull_last": -1}
    seen = 1 - np.exp(-rate * 1.5 / (size - 1))
    exact = enumerated(
        1.7 * values, first, lambda k: seen**k * (1 - seen) ** (size - 1 - k), softmax
    )
    assert chances("consideration", menus, **settings)[0] == pytest.approx(exact, abs=2e-6)
    ends = stats.gamma.cdf(1.5, 6 * (np.arange(1, size) + 0.4), scale=1 / (6 * rate))
    counts = -np.diff([1, *ends, 0])
    exact = enumerated(1.7 * values, first, lambda k: counts[k] / comb(size - 1, k), probit)
    found = chances("serial_search", menus, **settings, regularity=6, first_look=0.4)
    assert found[0] == pytest.approx(exact, abs=2e-6)


@pytest.mark.parametrize("size", [4, 12, 36])
def test_searches_against_simulation(size):
    rng, rows = np.random.default_rng(size), np.arange(DRAWS)
    values, shape = rng.normal(size=size).round(1) / 2, (DRAWS, size)
    menus, rate = with_default(values, 2), size / 4
    settings = {"beta": 1.2, "rate": rate, "pull_default": 3, "pull_last": 1}
    start = rng.choice(size, DRAWS, p=starts(size, 3, 1))
    noticed = rng.exponential((size - 1) / rate, shape)
    noticed[rows, start] = 0
    impressions = np.where(noticed < 2, 1.2 * values + rng.gumbel(size=shape), -np.inf)
    assert_shares(impressions.argmax(axis=1), chances("consideration", menus, **settings)[0])
    orders, ends = noticed.argsort(axis=1), rng.gamma(9, 1 / (9 * rate), shape).cumsum(axis=1)
    ends[:, 0] = 0
    impressions = np.where(ends < 2, 1.2 * values[orders] + rng.normal(size=shape), -np.inf)
    found = chances("serial_search", menus, **settings, regularity=9, first_look=1)
    assert_shares(orders[rows, impressions.argmax(axis=1)], found[0])


@pytest.mark.parametrize("with_start", [0, 1])
def test_serial_search_fits_people_who_count_looks_in_another_way(with_start):
    """Each trial has one lognormal time for all its looks, which may or may not count the start."""
    rng, values, deadlines = np.random.default_rng(0), np.linspace(0, 3, 8), [0.5, 1, 2, 4]
    shares = []
    for deadline in deadlines:
        orders = (rng.random((DRAWS, 8)) * (np.arange(8) != 1)).argsort(axis=1)
        others = deadline // rng.lognormal(np.log(0.45), 0.2, (DRAWS, 1)) - with_start
        seen = np.arange(8) <= others.clip(min=0)
        best = np.where(seen, values[orders] + rng.normal(size=seen.shape), -np.inf).argmax(axis=1)
        shares.append(np.bincount(orders[np.arange(DRAWS), best], minlength=8) / DRAWS)
    menus = Menus.of([values] * 4, deadline=np.array(deadlines))
    menus = replace(menus, cues={"default": np.eye(8)[[1] * 4]})

    def errors(numbers):
        settings = dict(zip(("rate", "regularity", "first_look"), numbers, strict=True))
        return (
            chances("serial_search", menus, beta=1, pull_default=12, **settings) - shares
        ).ravel()

    assert np.abs(least_squares(errors, [3, 3, 0.5], bounds=(0, 400)).fun).max() < 0.01


@pytest.mark.parametrize(("name", "rule"), [("consideration", softmax), ("serial_search", probit)])
def test_a_search_ends_with_all_seen(name, rule):
    values = np.random.default_rng(0).normal(size=12)
    menus = with_default(values, 0.5)
    simplest = {
        p.name: p.simplest for p in MODELS[name].parameters(menus) if p.simplest is not None
    }
    assert chances(name, menus, **simplest)[0] == pytest.approx(rule(1.5 * values), abs=2e-6)


@pytest.mark.parametrize(
    ("name", "wins"), [("consideration", expit(1.4)), ("serial_search", ndtr(1.4 / 2**0.5))]
)
def test_both_of_a_pair_are_seen_unless_an_incumbent_is_kept(name, wins):
    menus = replace(Menus.of([[0, 0.7]] * 2, deadline=0.1), held=np.array([False, True]))
    found = chances(name, menus, beta=2, rate=0.01, stay=0.25)
    assert found[:, 1] == pytest.approx([wins, 0.75 * wins], abs=2e-6)


@pytest.mark.parametrize("name", SEARCHES)
def test_trials_do_not_affect_each_other(name):
    rng, deadlines = np.random.default_rng(0), [1, np.nan, 4, 1, np.nan, 4]
    values = [rng.normal(size=size) for size in (12, 3, 2, 5, 7, 12)]
    together = chances(name, Menus.of(values, deadline=np.array(deadlines)), rate=2, steps=3)
    for row, own, deadline in zip(together, values, deadlines, strict=True):
        (alone,) = chances(name, Menus.of([own], deadline=deadline), rate=2, steps=3)
        assert row[: len(own)] == pytest.approx(alone, abs=1e-14)


@pytest.mark.parametrize("name", SEARCHES)
def test_steps_stand_for_a_deadline(name):
    free = chances(name, with_default([0, 1, 2, 0.5]), steps=3)
    assert free == pytest.approx(
        chances(name, with_default([0, 1, 2, 0.5], 2), rate=1.5, first_look=0)
    )


@pytest.mark.parametrize("name", [*SEARCHES, "sticky"])
@pytest.mark.parametrize("size", [3, 12, 100])
def test_probabilities_sum_to_one_at_the_bounds(name, size):
    rng = np.random.default_rng(size)
    menus = with_default(rng.normal(size=size).round(1), 2)
    for shares in rng.choice([0, 0.5, 0.6, 1], (25, 10)):
        found = chances(name, menus, **anywhere(MODELS[name].parameters(menus), shares))
        assert found.min() >= 0
        assert found.sum() == pytest.approx(1, abs=1e-4 if size > 12 else 1e-5)


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize("parameter", ["beta", "rate", "pull_default"])
def test_slopes_are_smooth(name, parameter):
    """The values and settings fall on the tables' knots, and a pull of 0 changes the recurrence."""
    menus = with_default([0, 1, 1, 0.5, 2, -1], 2)
    settings = {"beta": 1, "rate": 1, "pull_default": 0}

    def slope(step):
        moved = settings | {parameter: settings[parameter] + step}
        return (chances(name, menus, **moved) - chances(name, menus, **settings)) / step

    assert slope(1e-6) == pytest.approx(slope(-1e-6), abs=1e-6)
    assert slope(1e-6) == pytest.approx((slope(1e-3) + slope(-1e-3)) / 2, abs=1e-5)


def test_sticky_keeps_the_default_even_with_no_freedoms():
    values = np.array([0.3, -1, 0.8])
    expected = 0.3 * np.eye(3)[1] + 0.7 * softmax(2 * values)
    for sticky in MODELS["sticky"], as_written(MODELS["sticky"]):
        found = choice_law(sticky, with_default(values), {"beta": 2, "stay": 0.3})
        assert found == pytest.approx(expected)
    assert chances("sticky", Menus.of([values]), beta=2)[0] == pytest.approx(softmax(2 * values))
