"""The single pass from the default, against the sum over all orders."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy.special import expit

from metrochoice.model import Menus
from metrochoice.model.choice import MODELS
from metrochoice.model.choice.answering import choice_law


def over_all_orders(values, first, comparisons):
    size = len(values)
    orders = np.array(list(permutations(range(size), comparisons + 1)))
    held, rows = np.eye(size)[orders[:, 0]], np.arange(len(orders))
    for offer in orders.T[1:]:
        lost = held * expit(values[offer, None] - values)
        held -= lost
        held[rows, offer] += lost.sum(axis=1)
    total = first[orders[:, 0]] @ held
    return total / total.sum()


@pytest.mark.parametrize(("size", "error"), [(3, 1e-9), (5, 1e-9), (8, 1e-9), (9, 0.03)])
@pytest.mark.parametrize("spread", [1, 3])
@pytest.mark.parametrize("pull", [0, 3])
def test_against_all_orders(size, error, spread, pull):
    values, default = np.random.default_rng(size).normal(0, spread, size), np.eye(size)[0]
    menu = replace(Menus.of([values], deadline=1.0), cues={"default": default[None]})
    fixed = {"beta": 1, "pull_default": pull, "regularity": 1e6, "by_closeness": 0}
    for comparisons in range(size):
        found = choice_law(MODELS["timed_pass"], menu, fixed | {"rate": comparisons + 0.5})
        exact = over_all_orders(values, np.exp(pull * default), comparisons)
        assert found == pytest.approx(exact, abs=error)
