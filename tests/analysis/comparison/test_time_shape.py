"""The shape of the algorithm's comparison times, where no pairs give it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from metrochoice.model import Menus
from metrochoice.model.choice import MODELS
from metrochoice.model.choice.answering import choice_law
from tests.analysis.comparison.people import assert_near, fitted, parameters_of, write_menus


def by_clock(shape):
    """Start from the default, and make two comparisons a second, in gamma times."""

    def choose(values, rng, deadline, default):
        held, clock = default, 0.0
        while (clock := clock + rng.gamma(shape, 0.5 / shape)) < deadline:
            offered = (held + rng.integers(1, len(values))) % len(values)
            if rng.random() < expit(2 * (values[offered] - values[held])):
                held = offered
        return held

    return choose


def test_regular_times_are_told_from_exponential_ones(tmp_path):
    people = [by_clock(9), by_clock(1)]
    path = write_menus(
        tmp_path / "d.csv", people, 2000, deadlines=(0.25, 0.4, 0.7, 2), defaults=True
    )
    results = fitted(path, ["metropolis", "logit"], equal_footing=True)
    regular, exponential = (parameters_of(results, "metropolis", person) for person in (0, 1))
    assert 2 < regular["time_shape"]["low"] < 9
    assert (regular["time_shape"]["high"] or np.inf) > 9
    assert exponential["time_shape"]["high"] < 3
    assert_near(regular["speed"], 2)
    assert_near(exponential["speed"], 2)


@pytest.mark.parametrize(
    ("deadline", "known", "estimated"), [(1, False, True), (1, True, False), (None, False, False)]
)
def test_it_is_estimated_only_for_deadlines_and_without_pairs(deadline, known, estimated):
    menus = replace(Menus.of([[0, 1, 2]], deadline=deadline), time_shape_known=known)
    (shape,) = (one for one in MODELS["metropolis"].parameters(menus) if one.name == "time_shape")
    assert shape.trials.any() == estimated


def test_a_pilot_has_exponential_times_unless_it_sets_the_shape():
    menu = Menus.of([[0, 1, 2, 3]], deadline=0.5)

    def law(**settings):
        return choice_law(MODELS["metropolis"], menu, {"speed": 3, **settings})

    poisson = choice_law(MODELS["metropolis"], Menus.of(menu.values), {"steps": 1.5})
    assert law() == pytest.approx(poisson, abs=1e-12)
    assert law(time_shape=1 + 1e-9) == pytest.approx(poisson, abs=1e-10)
    assert np.abs(law(time_shape=9) - poisson).max() > 0.005
