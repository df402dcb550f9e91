"""Fits of the rivals that start from the default, and the parameters that each model is given."""

import numpy as np
import pytest

from tests.analysis.comparison.people import by_logit, fitted, parameters_of, write_menus


def by_consideration(values, rng, deadline, default):
    seen = rng.exponential((len(values) - 1) / 1.5, len(values)) < deadline
    seen[default] = True
    return np.argmax(np.where(seen, 2 * values + rng.gumbel(size=len(values)), -np.inf))


def by_serial_search(values, rng, deadline, default):
    order = [default, *rng.permutation(np.delete(np.arange(len(values)), default))]
    ends = rng.gamma(10, 1 / 15, len(values) - 1).cumsum()
    seen = order[: 1 + np.sum(ends < deadline)]
    return seen[np.argmax(2 * values[seen] + rng.normal(size=len(seen)))]


def by_sticking(values, rng, deadline, default):
    return default if rng.random() < 0.4 / deadline**0.5 else by_logit(2)(values, rng)


@pytest.mark.parametrize(
    ("name", "chooser", "truths"),
    [
        ("consideration", by_consideration, {"rate": 1.5}),
        ("serial_search", by_serial_search, {"rate": 1.5}),
        ("sticky", by_sticking, {"stay[deadline 1 s]": 0.4, "stay[deadline 4 s]": 0.2}),
    ],
)
def test_one_persons_parameters_are_recovered(tmp_path, name, chooser, truths):
    path = write_menus(tmp_path / "t.csv", [chooser], 3000, size=6, defaults=True)
    found = parameters_of(fitted(path, name, quick=True), name)
    for key, truth in (truths | {"beta[deadline 4 s]": 2}).items():
        assert found[key]["estimate"] == pytest.approx(truth, rel=0.2)


def test_ratings_give_the_released_models_their_released_parameters(tmp_path):
    released = {
        "metropolis": {"beta", "speed", "pull_default"},
        "logit": {"beta"},
        "logit_by_condition": {"beta", "bonus_default"},
        "logit_lapse": {"beta", "lapse", "bonus_default"},
        "probit": {"beta", "bonus_default"},
        "normalisation": {"sigma", "weight", "bonus_default"},
        "race": {"beta", "drift", "bonus_default"},
        "satisficing": {"beta", "stop_odds", "by_time", "by_value", "bonus_default"},
        "one_pass": {"beta", "status_quo", "bonus_default"},
    }
    path = write_menus(tmp_path / "t.csv", [by_logit(1)], 40, 3, deadlines=[1], defaults=True)
    results = fitted(path, list(released))
    assert {name: set(parameters_of(results, name)) for name in released} == released
