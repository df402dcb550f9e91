"""The order of names, which numbers the alternatives and picks each contrast's reference."""

import numpy as np
import pandas as pd
import pytest

from metrochoice.analysis import compare
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.analysis.reading.person_builder import natural_order


@pytest.mark.parametrize(
    "names",
    [
        ["deadline 0.75 s", "deadline 0.8 s", "deadline 1 s", "deadline 1.25 s", "deadline 10 s"],
        ["soa0.05", "soa0.1", "soa1", "soa1.25", "soa1.5"],
        ["0,75s", "0,8s", "1s", "1,25s", "1,5s"],
        ["p = .125", "p = .25", "p = .5", "p = 1"],
        ["img-2", "img-10", "img.2", "img.10", "img_2.png", "img_10.png"],
        ["v1.2.9", "v1.2.10", "v1.9.1", "v1.10.1"],
        ["1", "01", "2e3", "10", "Zoo", "apple", "inf", "nan", "Äpfel"],
        [str(2**70), str(2**70 + 1), "9" * 5000],
    ],
)
def test_order(names):
    backwards = names[::-1]
    assert sorted(backwards, key=natural_order) == names


@pytest.mark.parametrize("stem", ["bid.", "bid_", "q1."])
def test_numbers_in_a_pattern_of_columns_are_whole(stem):
    header = [f"{stem}{k}" for k in range(1, 12)]
    assert ReadOptions({"menu": f"{stem}*"}).roles(header[::-1], ()) == {"menu": tuple(header)}


def test_shortest_limit_is_the_reference_of_a_contrast():
    rng, rows = np.random.default_rng(0), []
    for person, trial in np.ndindex(5, 30):
        values = rng.normal(size=3)
        choice = "abc"[np.argmax(values + rng.gumbel(size=3))]
        rows.append((person, "a|b|c", choice, values, (0.8, 0.75)[trial % 2]))
    frame = pd.DataFrame(rows, columns=["participant", "menu", "choice", "values", "deadline"])
    found = compare(frame, models="logit", population="logit", folds=2, jobs=1).to_dict()
    (contrast,) = found["group"]["population"]["logit"]["contrasts"]
    assert (contrast["level"], contrast["reference"]) == ("deadline 0.8 s", "deadline 0.75 s")
