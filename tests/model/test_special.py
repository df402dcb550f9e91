"""The polynomials that stand in for the C library's functions."""

import numpy as np
import pytest
from scipy import special as reference

from metrochoice.model import special


@pytest.mark.parametrize(
    ("ours", "exact", "points"),
    [
        (special.bell, lambda x: np.exp(-x * x), np.linspace(-26, 26, 2001)),
        (special.erfc, reference.erfc, np.linspace(-26, 26, 2001)),
        (special.scaled_erfc, reference.erfcx, np.append(0, np.geomspace(1e-9, 1e9, 2000))),
    ],
)
def test_they_keep_their_digits_far_into_the_tails(ours, exact, points):
    assert [ours(x) for x in points] == pytest.approx(exact(points), rel=1e-12, abs=0)


def test_they_reach_their_limits():
    assert [special.erfc(x) for x in (-np.inf, -1e200, 30.0, 1e200, np.inf)] == [2, 2, 0, 0, 0]
