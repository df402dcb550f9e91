"""Each trial's own looks: reading them in every layout, and the ranking given them."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import simulated_lookers
from metrochoice import compare, read
from metrochoice.analysis.comparison.inputs import Beside, prepare, preview_inputs
from metrochoice.analysis.reading.exclusions import Exclusions
from metrochoice.analysis.reading.loading import load
from metrochoice.config import load_study
from metrochoice.config.errors import InputError
from metrochoice.experiment import pilot
from metrochoice.model import ChoiceModel, Parameter

QUICK = {"quick": True, "times": False, "jobs": 1, "folds": 2}
ITEMS = np.array(["fig", "kiwi", "plum", "pear"])
BOXES = pd.DataFrame({"place": [1, 2, 3], "x": [-10, 0, 10], "y": 0, "width": 8, "height": 8})
EDGES = pd.DataFrame({"place": [1, 2, 3], "left": [-14, -4, 6], "right": [-6, 4, 14]})


def fixations():
    """Two people's triples, a row for each fixation. The second look is at what is chosen."""
    rng, rows = np.random.default_rng(0), []
    for who, trial in np.ndindex(2, 12):
        menu, route = ITEMS[rng.permutation(4)[:3]], rng.permutation(3)
        choice = who, trial + 1, "|".join(menu), menu[route[1]], 1 + trial / 10
        rows += [(*choice, k, menu[k], ms) for k, ms in zip(route, (200, 900, 100), strict=True)]
    names = "subject", "trial", "menu", "choice", "rt", "at", "seen", "ms"
    return pd.DataFrame(rows, columns=names)


ALL = fixations()
KEYS, AT = ALL[["subject", "trial"]].assign(duration_ms=ALL["ms"]), ALL["at"]
CHOICES = ALL.iloc[::3, :5]


def prepared(choices, looks, named=None, places=None, rules=None, **options):
    loaded, given = load(choices, **options), Beside(None, None, None, places, None, looks, named)
    return prepare(loaded, rules or Exclusions(), given, None), loaded.ledger


def seen_in(inputs):
    return [
        (one.ids[one.items[trial, column]], round(1000 * one.looks.durations[trial, look]))
        for one in inputs.people
        for (trial, look), column in np.ndenumerate(one.looks.columns)
        if column >= 0
    ]


RIGHT = list(zip(ALL["seen"], ALL["ms"], strict=True))
FLAGS = {f"{side}roi": (k == AT) * 1 for k, side in enumerate(("left", "middle", "right"))}


@pytest.mark.parametrize(
    ("cells", "columns", "places"),
    [
        ({"place": AT}, None, None),
        ({"roi": AT + 1}, None, None),
        ({"aoi": AT + 1}, None, BOXES),
        ({"aoi": AT.map({0: "Left", 1: "middle", 2: "RIGHT"})}, None, None),
        ({"item": ALL["seen"]}, None, None),
        ({"what": ALL["seen"]}, "item=what", BOXES),
        (FLAGS, "place=*roi", None),
        ({"x": 10 * AT - 11, "y": 3}, None, BOXES),
        ({"gx": 10 * AT - 7, "gy": -1}, {"x": "gx", "y": "gy"}, EDGES.assign(top=4, bottom=-4)),
    ],
)
@pytest.mark.parametrize("one_file", [False, True])
def test_every_layout_gives_the_same_looks(cells, columns, places, one_file):
    looks = KEYS.assign(**cells)
    if one_file:
        looks = looks.join(ALL[["menu", "choice", "rt"]])
    inputs, _ = prepared(looks if one_file else CHOICES, looks, columns, places)
    assert seen_in(inputs) == RIGHT


def test_one_file_is_not_said_to_have_unused_looks_or_repeated_trials():
    table = KEYS.assign(**FLAGS, mood=ALL["trial"] ** 2 % 7).join(ALL[["menu", "choice", "rt"]])
    given = Beside(None, None, None, None, None, table, "place=*roi")
    found = preview_inputs(load(table), Exclusions(), given)
    assert found.tables[0].unused == ["mood"]
    assert [note.split(". ")[0] for note in found.notes if "not used" in note] == [
        "These columns were not used: mood"
    ]
    assert not any("rows repeat" in one for one in found.warnings)
    assert any("place=leftroi+middleroi+rightroi" in line for line in found.side_tables)


@pytest.mark.parametrize("unit", [1, 1000])
def test_starts_and_ends_give_the_durations(unit):
    start = 5000 + ALL["ms"].cumsum()
    looks = ALL[["subject", "trial"]].assign(roi=AT, start=start / unit)
    assert seen_in(prepared(CHOICES, looks.assign(end=(start + ALL["ms"]) / unit))[0]) == RIGHT


def test_numbered_looks_need_not_be_in_order():
    looks = KEYS.assign(roi=AT, fix_num=ALL.index % 3).sort_values(["subject", "trial", "roi"])
    assert seen_in(prepared(CHOICES, looks)[0]) == RIGHT


def test_places_are_those_on_screen_and_flags_of_items_follow_the_menu():
    choices, options = CHOICES.assign(shown="3|2|1"), {"columns": "position=shown"}
    assert seen_in(prepared(choices, KEYS.assign(place=3 - AT), **options)[0]) == RIGHT
    assert seen_in(prepared(choices, KEYS.assign(**FLAGS), "item=*roi", **options)[0]) == RIGHT


@pytest.mark.parametrize("default", ["left", "right"])
def test_looks_in_pairs_keep_their_sides(default):
    pairs = pd.DataFrame({"trial": range(10), "left": "b", "right": "a", "choice": "a"})
    looks = pd.DataFrame([(t, *one) for t in range(10) for one in ((2, 0.5), (1, 0.2))])
    looks.columns = "trial", "roi", "duration"
    inputs, _ = prepared(pairs.assign(default=default), looks)
    assert seen_in(inputs) == [("a", 500), ("b", 200)] * 10


def test_what_is_left_out_is_counted():
    looks = KEYS.assign(x=10.0 * AT - 10, y=0)
    looks.loc[:2, "x"], looks.loc[3, "x"] = 5, np.nan
    inputs, ledger = prepared(CHOICES, looks, None, BOXES, where="trial!=12")
    assert +ledger.left_out == {
        "a look off every alternative": 3,
        "a blink, or a look with no position": 1,
        "a look not selected by --where": 6,
        "not selected by --where": 2,
    }
    assert any("Trials with no looks: 1." in note for note in ledger.notes)
    assert (inputs.looks.layouts[0].trials, seen_in(inputs)[:2]) == (21, RIGHT[4:6])


def test_exclusions_and_filters_on_the_choices_reach_the_looks():
    options = {"rules": Exclusions(min_rt=1.05), "where": "rt!=2.1"}
    inputs, ledger = prepared(CHOICES, KEYS.assign(place=AT), **options)
    assert seen_in(inputs) == RIGHT[3:33] + RIGHT[39:69]
    assert inputs.looks.layouts[0].trials == 20
    assert ledger.left_out["a look in a trial that is not among the choices fitted"] == 12


def test_sessions_and_pooling_keep_trials_of_one_number_apart():
    choices, looks = (
        one.rename(columns={"subject": "session"}) for one in (CHOICES, KEYS.assign(place=AT))
    )
    assert seen_in(prepared(choices, looks)[0]) == RIGHT
    assert seen_in(prepared(CHOICES, KEYS.assign(place=AT), pool=True)[0]) == RIGHT


def test_looks_joined_to_the_wrong_trials_raise_a_warning():
    for shift in (0, 1):
        _, ledger = prepared(CHOICES, KEYS.assign(place=AT, trial=ALL["trial"] - shift))
        assert any("numbered alike" in one for one in ledger.warnings) == bool(shift)


@pytest.mark.parametrize(
    ("looks", "columns", "words"),
    [
        (KEYS.assign(roi=AT.replace(2, 3)), None, "from 0 or from 1.*place_from_1=roi"),
        (KEYS.assign(item=ALL["seen"].mask(ALL.index == 4, "cross")), None, "row 4.*--empty cross"),
        (KEYS.assign(x=AT, y=0), None, "need --places"),
        (KEYS.assign(place=AT, subject=ALL["subject"] + 7), None, "none of its trials"),
        (KEYS.assign(place=AT).drop(columns="subject")[:36], None, "several trials with trial 1"),
        (KEYS.assign(place=AT, duration_ms=0.3), None, "not credible"),
        (KEYS.assign(a=1, b=1, c=0), "place=a+b+c", "several of a, b, c"),
        (KEYS.assign(**FLAGS), "place=leftroi+rightroi", "2 columns"),
        (KEYS.assign(where=AT), None, "--look-columns"),
        (KEYS.assign(place=AT), "duration=length", "no column 'length'"),
        (KEYS.assign(place=AT, size=900), None, "size=none"),
        (KEYS.assign(place=AT, stop=1), "end=stop", "onset=NAME"),
        (KEYS.assign(place=AT), "plcae=place", "Did you mean 'place'"),
    ],
)
def test_looks_that_could_be_misread_name_the_cure(looks, columns, words):
    with pytest.raises(InputError, match=words):
        prepared(CHOICES, looks, columns)


def test_the_ranking_finds_the_algorithm_and_is_reported(tmp_path):
    rng = np.random.default_rng(0)
    choices, looks = simulated_lookers.study("metropolis_gaze", 4, 200, rng, sizes=(6,))
    results = compare(choices, looks=looks, models="logit", **QUICK)
    group = results.to_dict()["group"]
    given, details = group["given_looks"], group["look_details"]
    assert given["best"] == "metropolis_gaze"
    assert (
        given["models"]["logit_looked_at"]["fit_p"] < 0.05 < given["models"][given["best"]]["fit_p"]
    )
    assert given["models"].keys() == group["without_last_look"]["models"].keys()
    assert details["given_looks"]["choices_alone"] == pytest.approx(
        group["models"]["logit"]["held_out"]
    )
    path = details["example"]
    assert path["incumbent"][0][path["looks"][0]] == 1
    assert np.sum(path["incumbent"], axis=1) == pytest.approx(1)
    assert "association, and not cause" in results.write(tmp_path).read_text(encoding="utf-8")
    assert {"given_looks", "choice_by_looks", "incumbent"} <= set(results.figures)


class Longest(ChoiceModel):
    name, uses_looks = "longest", True

    def parameters(self, menus):
        return [Parameter("guess", 0.2, 0, 1)]

    def probability(self, menus, choices, given):
        right = menus.looks.shares.argmax(axis=1) == choices
        return (1 - given["guess"]) * right + given["guess"] / menus.sizes


def test_a_model_of_ones_own_is_ranked_given_looks():
    models = [Longest(), "logit_looked_at"]
    results = compare(
        read(CHOICES), looks=KEYS.assign(place=AT), models=models, **QUICK | {"quick": False}
    )
    group = results.to_dict()["group"]
    assert (list(group["models"]), group["given_looks"]["best"]) == (["logit"], "longest")


def test_logged_reveals_need_no_option_and_survive_the_table_of_trials(study, tmp_path):
    menu = {"kind": "menu", "decisions": 20, "reveal": True}
    path = study(
        stimuli=list("abcd"), blocks=[menu], agent={"model": "luce", "vary": {"values": 1}}
    )
    data = read(pilot(load_study(path), tmp_path / "pilot", participants=1))
    direct, again = (
        compare(one, models="gaze_logit", **QUICK).to_dict()["group"] for one in (data, data.trials)
    )
    assert direct["look_details"]["given_looks"]["trials"] == 20
    assert direct["given_looks"] == again["given_looks"]
