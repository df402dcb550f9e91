"""Strengths against a plain optimiser, and against the truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from metrochoice.analysis.estimates.by_condition import Setting, summarise_groups, summarise_person
from metrochoice.analysis.estimates.strength import PENALTY, estimate_strength
from metrochoice.analysis.reading.person_builder import PersonBuilder
from metrochoice.config.design import free_menu
from metrochoice.model.batch import ACCEPTED, CUT, KEPT
from tests.analysis.reading.helpers import csv_text, read_text


def person_who(trials):
    """Each trial is a menu of numbers, and the one chosen."""
    builder = PersonBuilder("x")
    for menu, choice in trials:
        names = tuple(map(str, sorted(menu)))
        if len(menu) == 2:
            builder.add_comparison("pairs", *names, ACCEPTED if str(choice) == names[0] else KEPT)
        else:
            builder.add_choice("menus", "menu", names, free_menu(range(len(menu))), str(choice), 1)
    return builder.build()


menus = st.lists(st.integers(0, 5), min_size=2, max_size=4, unique=True)


@given(st.lists(menus.map(lambda menu: (menu, menu[0])), min_size=1, max_size=25))
def test_strengths_and_limits_are_those_of_the_penalised_likelihood(trials):
    seen = sorted({item for menu, _ in trials for item in menu})
    places = [[seen.index(item) for item in menu] for menu, _ in trials]

    def loss(theta):
        return PENALTY * theta @ theta + sum(logsumexp(theta[m]) - theta[m[0]] for m in places)

    theta = minimize(loss, np.zeros(len(seen)), tol=1e-9).x
    hessian = 2 * PENALTY * np.eye(len(seen))
    for menu in places:
        chances = softmax(theta[menu])
        hessian[np.ix_(menu, menu)] += np.diag(chances) - np.outer(chances, chances)
    centre = np.eye(len(seen)) - 1 / len(seen)
    margin = 1.96 * np.sqrt(np.diag(centre @ np.linalg.inv(hessian) @ centre))
    found = estimate_strength(person_who(trials))
    for ours, theirs in (
        (found.value, theta),
        (found.low, theta - margin),
        (found.high, theta + margin),
    ):
        assert ours == pytest.approx(dict(zip(map(str, seen), theirs, strict=True)), abs=1e-4)


def test_intervals_cover_the_truth():
    """1,500 intervals put the standard error of the coverage near 0.007."""
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        truth = rng.normal(size=5)
        shown = [rng.permutation(5)[: rng.integers(2, 5)] for _ in range(60)]
        found = estimate_strength(
            person_who((m, rng.choice(m, p=softmax(truth[m]))) for m in shown)
        )
        covered += [
            found.low[k] <= t <= found.high[k]
            for k, t in zip("01234", truth - truth.mean(), strict=True)
        ]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


def test_huge_counts_and_long_chains_of_wins_converge(tmp_path):
    rows = [(k, k + 1, 1_000_000, 0) for k in range(300)]
    (person,) = read_text(tmp_path, csv_text("item_a,item_b,wins_a,wins_b", rows)).people
    theta = np.array(list(estimate_strength(person).value.values()))
    upsets = 1_000_000 / (1 + np.exp(-np.diff(theta)))
    np.testing.assert_allclose(upsets, 2 * PENALTY * np.cumsum(theta)[:-1], rtol=1e-5)


def test_tie_is_half_a_win_for_each(tmp_path):
    tied, split = (
        estimate_strength(read_text(tmp_path, f"item_a,item_b,wins_a,wins_b,ties\n{row}").people[0])
        for row in ("a,b,5,1,4", "a,b,7,3,0")
    )
    assert tied.value == pytest.approx(split.value)


def test_only_answers_count_and_each_counts_once():
    builder = PersonBuilder("x")
    builder.add_comparison("chain", "0", "1", ACCEPTED)
    builder.add_comparison("chain", "0", "1", KEPT, timeout=True)
    builder.add_comparison("chain", "2", "1", CUT)
    builder.add_choice("chain", "chain", ("0", "1", "2"), free_menu(range(3)), "0", 1)
    assert estimate_strength(builder.build()) == estimate_strength(person_who([([0, 1], 0)]))


@pytest.mark.parametrize(
    ("trials", "words"),
    [
        ([([0, 1], 0), ([1, 2], 1), ([0, 1, 2], 2)], None),
        ([([0, 1], 0), ([1, 2], 1), ([1, 2], 2)], "never lost"),
        ([([0, 1], 0), ([2, 3], 2)], "never compared"),
        ([], "without any answers"),
    ],
)
def test_note_says_where_the_prior_decides(trials, words):
    notes = estimate_strength(person_who(trials)).notes
    assert [words in note for note in notes] == [True] * bool(words)


def test_conditions_and_groups_are_summarised_apart(tmp_path):
    rows = [
        (who, group, limit, menu, values, choice, rt)
        for who, group in enumerate(["old", "old", "old", "young"])
        for limit, choice, rt in ((1, "a", 0.5 + who / 10), (5, "b", 2))
        for menu, values in (("a|b", "1|2"), ("a|b|c", "1|2|2"), ("b|a", "3|3"))
    ]
    text = csv_text("participant,group,respond_by,menu,values,choice,rt", rows)
    people = read_text(tmp_path, text).people
    summaries = [summarise_person(person) for person in people]
    hurried, relaxed = summaries[0]
    assert (hurried.setting, hurried.trials, hurried.valued) == (Setting(respond_by=1), 3, 2)
    assert (hurried.best_chosen, relaxed.best_chosen) == (0, 1)
    assert hurried.best_by_chance == pytest.approx((1 / 2 + 2 / 3) / 2)
    assert hurried.strength.value["a"] > 0 > relaxed.strength.value["a"]
    groups = summarise_groups(people, summaries)
    assert [(one.group, one.participants) for one in groups] == [("old", 3)] * 2 + [
        ("young", 1)
    ] * 2
    times = groups[0].median_rt
    assert (times.mean, times.high) == pytest.approx((0.6, 0.6 + 4.302653 * 0.1 / np.sqrt(3)))
    assert groups[2].strength["a"].low is None
