"""Looks as evidence on where a search starts and how it moves."""

import numpy as np
import pytest

from metrochoice.analysis.comparison.looks.evidence import weigh_looks
from metrochoice.analysis.comparison.looks.places import read_places
from metrochoice.analysis.comparison.looks.reading import read_looks
from metrochoice.analysis.data import Ledger
from metrochoice.analysis.findings import to_json
from metrochoice.analysis.reading.loading import Loaded
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.config.errors import InputError
from tests.analysis.comparison.people import by_algorithm, fitted, parameters_of, write_menus
from tests.helpers import write_csv

HEADER = "participant,trial,place,onset"
FIRST = [0.7, 0.1, 0.1, 0.1]
WEIGHTS = np.abs(np.arange(4)[:, None] - np.arange(4)).clip(min=1) ** -1.5 * (1 - np.eye(4))


@pytest.fixture
def places(tmp_path):
    return write_csv(tmp_path / "places.csv", "place,x,y", [(k + 1, 50 * k, 0) for k in range(4)])


def write_looks(path, rng, people=6, trials=30, return_weight=1):
    rows = []
    for person, trial in np.ndindex(people, trials):
        route = [rng.choice(4, p=FIRST)]
        for _ in range(7):
            weights = WEIGHTS[route[-1]].copy()
            weights[route[-2:-1]] *= return_weight
            route.append(rng.choice(4, p=weights / weights.sum()))
        rows += [(person, trial, place + 1, onset) for onset, place in enumerate(route)]
    return write_csv(path, HEADER, rng.permutation(rows))


def weighed(looks, places):
    screen, nothing = read_places(places, None), Loaded([], Ledger(), [], ReadOptions())
    return weigh_looks(read_looks(looks, None, screen, nothing, {}, None).counts, screen)


def test_counts_follow_onsets_and_merge_looks_at_one_place(tmp_path, places):
    rows = [
        ("a", 1, 2, 30),
        ("a", 1, 1, 10),
        ("a", 1, 1, 20),
        ("a", 1, "", 35),
        ("a", 1, 1, 40),
        ("a", 2, 4, 0),
    ]
    (layout,) = to_json(weighed(write_csv(tmp_path / "l.csv", HEADER, rows), places))["layouts"]
    assert (layout["trials"], layout["moves"], layout["memory"]["returns"]) == (2, 2, 1)
    assert layout["first_look"] == [0.5, 0, 0, 0.5]
    assert layout["transitions"][:3] == [[0, 1, 0, 0], [1, 0, 0, 0], [None] * 4]


@pytest.mark.parametrize("people", [1, 6])
def test_a_memoryless_walk_is_seldom_rejected_and_its_aversion_is_covered(tmp_path, places, people):
    rng = np.random.default_rng(people)
    found = [weighed(write_looks(tmp_path / "l.csv", rng, people, 12), places) for _ in range(60)]
    most = 9  # the 99.9% point of a binomial with 60 trials at 5%
    assert sum(one.memory.p <= 0.05 for one in found) <= most
    assert sum(not one.aversion.low < 1.5 < one.aversion.high for one in found) <= most


def test_avoiding_returns_is_found_and_the_fit_can_use_looks(cli, tmp_path, places):
    looks = write_looks(tmp_path / "l.csv", np.random.default_rng(0), return_weight=0.3)
    walker = by_algorithm(2, 1, pull=np.log(7), weights=WEIGHTS)
    path = write_menus(
        tmp_path / "t.csv", [lambda *given, deadline, default: walker(*given, deadline, 0)], 600
    )
    results = fitted(path, "metropolis_looks,logit", looks=looks, places=places)
    assert results["group"]["winner"] == "metropolis_looks"
    assert set(parameters_of(results, "metropolis_looks")) == {"beta", "speed"}
    printed = cli("compare", path, "--models", "logit", "--looks", looks, "--places", places).out
    for words in ("return at once less often", "A look is not a proposal"):
        assert words in " ".join(printed.split())


def test_known_aversions(shared_data):
    found = weighed(*(shared_data / "thomas2021" / name for name in ("gazes.csv", "places.csv")))
    assert [one.aversion.value for one in found.layouts] == pytest.approx(
        [2.09, 2.17, 2.11, 2.00], abs=0.006
    )


def test_a_look_at_an_unknown_place_is_refused(tmp_path, places):
    looks = write_csv(tmp_path / "l.csv", HEADER, [("a", 1, 1, 0), ("a", 1, 0, 1)])
    with pytest.raises(InputError, match=r"l\.csv, line 3.*place 0"):
        weighed(looks, places)


ROUTES = [
    (who, trial, place, 10 * k)
    for who in "ab"
    for trial in (1, 2)
    for k, place in enumerate((1, 2, 1, 3))
]


@pytest.mark.parametrize(("name", "people"), [("subID", 2), ("Respondent", 2), ("run", 1)])
def test_trials_of_one_number_are_kept_apart(tmp_path, places, name, people):
    path = write_csv(tmp_path / "l.csv", f"{name},trial,place,onset", [*ROUTES, ("b", 2, "", "")])
    found = weighed(path, places)
    assert (found.participants, found.layouts[0].trials, found.memory.returns) == (people, 4, 4)


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("who,trial,place,onset", ROUTES, "line 10: trial 1 comes again"),
        ("who,trial,place,note", ROUTES, "line 10: trial 1 comes again"),
        (HEADER, [ROUTES[0], ("a", "", 2, 10)], "line 3: 'trial' is empty"),
        (HEADER, [ROUTES[0], ("", 1, 2, 10)], "line 3: 'participant' is empty"),
        ("trial,place,time", [(1, 1, 300), (1, 2, 150), (1, 3, 200)], "line 3: 'time' falls"),
        ("trial,place,size", [(1, 1, 2.5), (1, 2, 2.5)], "line 2: 'size' is 2.5"),
        (HEADER, [], "no looks under the header"),
    ],
)
def test_looks_that_could_be_misread_are_refused(tmp_path, places, header, rows, words):
    with pytest.raises(InputError, match=rf"l\.csv.*{words}"):
        weighed(write_csv(tmp_path / "l.csv", header, rows), places)
