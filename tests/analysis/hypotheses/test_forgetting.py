"""The test of forgetting: its counts, its predictions and what it may claim."""

import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.forgetting import DESIGNS, WORLDS, simulate, study
from metrochoice.analysis.data import SessionRecords
from metrochoice.analysis.estimates.switching import has_lasting_return
from metrochoice.analysis.findings import to_json
from metrochoice.analysis.hypotheses.forgetting import FORGETTING, assess_person

PERSON = simulate(DESIGNS["five"], WORLDS["Algorithm"], random.Random(0))


def course(*held):
    return replace(PERSON.records.courses[0], held=held, values=(1, 2, 3, 4, 5))


def assess(courses, comparisons=PERSON.comparisons):
    person = replace(PERSON, comparisons=comparisons, records=SessionRecords(courses=courses))
    return assess_person(person, np.random.default_rng(0))


def verdict(*people):
    group = SimpleNamespace(findings={"forgetting": FORGETTING.combine(people)})
    return FORGETTING.verdicts[0](SimpleNamespace(group=group))


@pytest.mark.parametrize(
    ("held", "expected"),
    [
        ([(0, 0), (2, 1), (4, 2), (6, 1)], True),
        ([(0, 0), (2, 1), (4, 0)], False),  # the default may not have been judged
        ([(0, 0), (2, 1), (4, 2), (4.5, 1)], False),  # a slip
        ([(0, 0), (2, 1), (4, 2), (14.5, 1)], False),  # no time was left to correct it
        ([(0, 0), (2, 1), (4, 1), (6, 1)], False),
        ([], False),
    ],
)
def test_lasting_returns(held, expected):
    assert has_lasting_return(course(*held)) == expected


def test_moves_are_counted_without_pairs():
    one = course((1, 0), (2, 3), (4, 1), (7.9, 0), (9, 1))
    found = assess([one] * 10 + [course()], PERSON.comparisons[:0])
    shares = {name: (m.share.moves, m.share.observed) for name, m in found.measures.items()}
    expected = {"returns": (30, 2 / 3), "back": (30, 1 / 3), "worse": (40, 0.5), "late": (40, 0.25)}
    assert shares == expected
    assert found.tests.memory_p == pytest.approx(11 * 0.1**10 * 0.9 + 0.1**11)
    assert found.tests.conclusion == "returns"
    assert "20 answers to pairs" in verdict(found).detail


def test_an_indifferent_person_is_predicted_to_move_at_random():
    rows = np.concatenate([PERSON.comparisons] * 2)
    rows["outcome"], rows["count"] = np.arange(len(rows)) < len(rows) / 2, 1000
    found = assess([course((0, 0), (2, 3), (4, 1), (6, 2))], rows)
    predicted = [found.measures[name].share.algorithm for name in ("returns", "back", "late")]
    assert predicted == pytest.approx([(1 / 4 + 2 / 4) / 2, 1 / 4, 1 / 2], abs=0.005)


def test_a_larger_menu_does_not_change_the_prediction_for_a_smaller():
    triples = simulate(replace(DESIGNS["five"], size=3), WORLDS["Algorithm"], random.Random(0))
    larger = replace(course((15 - 1e-6, 0)), values=None)
    alone, mixed = (assess(triples.records.courses + more) for more in ([], [larger]))
    for name, measure in alone.measures.items():
        assert mixed.measures[name].share.moves == measure.share.moves
        assert mixed.measures[name].share.algorithm == pytest.approx(measure.share.algorithm)


@pytest.mark.parametrize(
    ("world", "conclusion", "words"),
    [
        ("Algorithm", "forgets", "Yes"),
        ("Memory", "differs", "showing only some changes of mind"),
        ("Algorithm, only gains shown", "differs", "showing only some changes of mind"),
        ("Bayesian, quick", "returns", "without forgetting"),
    ],
)
def test_conclusions(world, conclusion, words):
    people, group = study(DESIGNS["five"], WORLDS[world], 10, seed=0)
    assert group.tests.conclusion == conclusion
    assert words in verdict(*people).answer
    assert "every change of mind is shown" in verdict(*people).detail


def test_nothing_is_said_without_such_menus_or_without_moves():
    assert verdict(None, None) is None
    assert list(FORGETTING.rows({"forgetting": None})) == []
    still = assess([course((0, 1)), course()])
    assert verdict(still, None).answer == "It cannot be tested."
    group = {"forgetting": to_json(FORGETTING.combine([still]))}
    assert FORGETTING.figures["forgetting"]({"group": group}) is None
