"""The test that adding alternatives to a menu makes none of its members more likely."""

import json
import math
from dataclasses import asdict, replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

from metrochoice.analysis.hypotheses import regularity
from metrochoice.analysis.reading.person_builder import PersonBuilder
from metrochoice.config.design import free_menu
from metrochoice.model.batch import ACCEPTED, KEPT
from metrochoice.model.stopping import Deadline


def person_with(*menus, pair=None, kind="menu"):
    """Each menu is (names, counts), or (names, counts, deadline). `pair` is a's and b's wins."""
    builder = PersonBuilder("p")
    for names, counts, *deadline in menus:
        condition = free_menu(range(len(names)))
        if deadline:
            process = replace(condition.process, stop=Deadline(*deadline))
            condition = replace(condition, process=process, settled=False)
        for name in np.repeat(list(names), counts).tolist():
            builder.add_choice("block", kind, tuple(names), condition, name, math.nan)
    for outcome, count in zip((ACCEPTED, KEPT), pair or (), strict=False):
        builder.add_comparison("block", "a", "b", outcome, count=count)
    return builder.build()


def test_a_decoy_is_found_and_the_statistic_is_the_squared_z_score():
    found = regularity.assess(person_with(("ab", [10, 30]), ("cba", [2, 8, 30])))
    statistic = (0.75 - 0.25 - 1 / 80) ** 2 / (1 / 160 + (2 / 3) / 80)
    assert (found.df, found.inequalities, found.violations) == (1, 2, 1)
    assert found.statistic == pytest.approx(statistic, rel=1e-5)
    assert found.p == pytest.approx(stats.chi2.sf(statistic, 1), rel=1e-4)
    assert json.loads(json.dumps(asdict(found)))["method"] == "distance"


def test_regular_choices_are_not_rejected():
    found = regularity.assess(person_with(("ab", [20, 20]), ("abc", [15, 15, 10])))
    assert (found.statistic, found.p, found.violations) == (0, 1, 0)


@pytest.mark.parametrize(
    "person",
    [
        person_with(),
        person_with(("abc", [1, 2, 3]), ("abde", [1, 2, 3, 4])),
        person_with(("ab", [1, 9], 2), ("abc", [9, 1, 0], 3)),
        person_with(("ab", [1, 9]), ("abc", [9, 1, 0], 3)),
        person_with(("ab", [1, 9]), ("abc", [9, 1, 0]), kind="chain"),
        person_with(("abc", [9, 1, 0]), pair=(1, 9)),
        replace(person_with(("abc", [9, 1, 0], 3), pair=(1, 9)), ordered=False),
    ],
)
def test_only_nested_menus_under_one_rule_are_compared(person):
    found = regularity.assess(person)
    assert found.p is None
    assert "one contains the other" in found.reason


def test_menus_that_were_answered_once_are_not_counted_as_tested():
    found = regularity.assess(person_with(("ab", [0, 1]), ("abc", [50, 0, 0])))
    assert (found.p, "at least two choices" in found.reason) == (None, True)
    found = regularity.assess(person_with(("ab", [0, 2]), ("abc", [50, 0, 0])))
    assert found.statistic == pytest.approx(0.75**2 / (1 / 8 + (2 / 3) / 100), rel=1e-4)


def test_pairs_with_no_incumbent_and_reordered_menus_are_pooled():
    expected = regularity.assess(person_with(("ab", [3, 17]), ("abc", [15, 4, 1])))
    parts = person_with(("ba", [7, 1]), ("abc", [10, 2, 0]), ("cab", [1, 5, 2]), pair=(2, 10))
    assert regularity.assess(replace(parts, ordered=False)) == expected
    assert regularity.assess(person_with(("ab", [3, 17], 2), ("abc", [15, 4, 1], 2))) == expected


@pytest.mark.parametrize("shown", [2, 4, 8, 12])
def test_exact_false_alarm_rate_at_equality(shown):
    wins = np.array(list(product(range(shown + 1), repeat=2)))
    people = (person_with(("ab", [j, shown - j]), ("abc", [k, shown - k, 0])) for j, k in wins)
    p = np.array([regularity.assess(person).p for person in people])
    for share, level in product(np.linspace(0.05, 0.5, 10), (0.05, 0.01, 0.05 / 24)):
        assert stats.binom.pmf(wins, shown, share).prod(axis=1) @ (p <= level) <= level


def test_many_menus_are_tested_by_their_largest_violation(monkeypatch):
    menus = [m for size in range(2, 8) for m in combinations("abcdefg", size)]
    counts = {menu: [30] + [0] * (len(menu) - 1) for menu in menus} | {("a", "b"): [0, 30]}
    person = person_with(*counts.items())
    found = regularity.assess(person)
    assert found.method == "largest violation"
    assert found.p < 0.001
    monkeypatch.setattr(regularity, "_MOST_MENUS", 100)
    assert "up to 100 different menus" in regularity.assess(person).reason


def test_the_group_leaves_out_people_with_no_test():
    people = [regularity.Regularity(p=0.001), regularity.Regularity(), regularity.Regularity(p=0.8)]
    assert asdict(regularity.combine(people)) == {"tested": 2, "rejected": 1, "p": 0.004}
