"""Attributes that change from trial to trial: as values, as distances, and in context effects."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax

from benchmarks.attributes import COLUMNS, context_menus, random_menus
from metrochoice.analysis import compare
from metrochoice.analysis.comparison.fitting.preparation import gather_trials
from metrochoice.analysis.comparison.fitting.side_information import SideInformation
from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.loading import load, read

QUICK = {"models": "logit", "quick": True, "jobs": 1, "folds": 2, "columns": COLUMNS}


def effects(results):
    found = results.to_dict()["group"]["context_effects"]["effects"]
    return {one["effect"]: one for one in found if one["condition"] == "all"}


@pytest.mark.parametrize("seed", range(4))
def test_a_logit_on_two_attributes_agrees_with_an_independent_fit(seed):
    frame = random_menus(np.random.default_rng(seed), 1, 200)
    points = np.stack([frame.filter(like=name) for name in ("price", "quality")], axis=-1)

    def loss(weights):
        return -log_softmax(points @ weights, axis=1)[np.arange(200), frame.choice - 1].sum()

    best = minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    fit = compare(frame, **QUICK | {"quick": False}).to_dict()["participants"][0]["models"]["logit"]
    found = [fit["parameters"][f"weight[{name}]"]["estimate"] for name in ("price", "quality")]
    assert found == pytest.approx(best.x, abs=1e-4)
    assert fit["log_likelihood"] == pytest.approx(-best.fun, abs=1e-4)


def test_weights_are_pooled():
    frame = random_menus(np.random.default_rng(0), 6, 80)
    pooled = compare(frame, **QUICK, population="logit").to_dict()["group"]["population"]["logit"]
    for name, truth in (("price", -0.5), ("quality", 1)):
        assert pooled["parameters"][f"weight[{name}]"]["estimate"] == pytest.approx(truth, rel=0.25)


def test_attributes_follow_positions_and_defaults_and_give_distances():
    rows = [("c|a|b", "7|1|1", "2|3|1", None, "a"), ("b|a", "5|4", "1|2", "a", "b")] * 5
    rows.append(("a|b|c", "1|NA|2", "1|2|3", None, "a"))
    frame = pd.DataFrame(rows, columns=["menu", "attribute.x", "at", "default", "choice"])
    for source in (read(frame, columns="position=at"), read(frame, columns="position=at").trials):
        around, ledger = SideInformation(varying=["x"], distance=["x"]), Ledger()
        (trials,) = gather_trials(load(source).people, ["x"], around, ledger)
        assert trials.items[:2].tolist() == [[1, 2, 0], [0, 1, 0]]
        assert trials.menus.values[:2].tolist() == [[1, 7, 1], [4, 5, 0]]
        assert +ledger.left_out == {"a value is missing": 1}
    frame.loc[frame.menu == "c|a|b", "attribute.x"] = "7|1|3"
    (trials,) = gather_trials(load(frame).people, ["x"], around, Ledger())
    assert trials.menus.distances.tolist() == [[[0, 6, 4], [6, 0, 2], [4, 2, 0]]]


def test_places_are_not_adjusted_and_their_assumed_order_is_named():
    frame = random_menus(np.random.default_rng(0), 1, 40)
    options = QUICK | {"columns": "values=quality_*", "pull": "first"}
    found = compare(frame, **options).to_dict()
    assert found["settings"]["values"] == ["ratings"]
    assert "that of the columns quality_1, quality_2" in " ".join(found["data"]["warnings"])
    options["columns"] += ",position=at"
    found = compare(frame.assign(at="3|1|2"), **options, values="adjusted").to_dict()
    (warning,) = found["data"]["warnings"]
    assert "a bias toward that name or place" in warning


def test_a_logit_in_an_unbalanced_design_shows_no_effect():
    results = compare(context_menus(np.random.default_rng(0), 12, 240), **QUICK)
    assert results.to_dict()["group"]["context_effects"]["better"] == {
        "price": "lower",
        "quality": "higher",
    }
    for name in ("attraction", "compromise"):
        found = effects(results)[name]
        assert found["matched"]
        assert abs(found["observed"]) < found["high"] - found["low"] < 0.15
        assert abs(found["predicted"]["logit"]) < 0.01


def test_effects_are_found_and_reported(tmp_path):
    frame = context_menus(np.random.default_rng(0), 12, 240, attraction=1, compromise=-1)
    results = compare(frame, **QUICK)
    found = effects(results)
    assert found["attraction"]["misfit"]["logit"]["low"] > 0.05
    assert found["compromise"]["high"] < -0.05
    words = " ".join(str(results).split())
    assert "Yes: a decoy helps" in words
    assert "The reverse: being in the middle does harm" in words
    assert len(results.tables["context_effects"]) == 2
    assert "Attraction and compromise" in results.write(tmp_path).read_text(encoding="utf-8")


def test_rivals_that_never_meet_again_give_no_test_of_luce():
    frame = context_menus(np.random.default_rng(0), 4, 100, jitter=0.05)
    results = compare(frame, **QUICK)
    assert [(one["matched"], one["p"]) for one in effects(results).values()] == [(False, None)] * 2
    assert "cannot be told from differences in value" in " ".join(str(results).split())


def test_attributes_on_one_line_have_no_clear_direction_but_have_a_middle():
    rng = np.random.default_rng(0)
    levels = np.arange(3) + rng.integers(1, 3, (400, 1))
    columns = {f"{name}_{k + 1}": levels[:, k] for name in ("price", "quality") for k in range(3)}
    choices = {"participant": np.arange(400) % 4, "choice": rng.choice([1, 2, 2, 2, 3], 400)}
    results = compare(pd.DataFrame(columns | choices), **QUICK)
    assert set(results.to_dict()["group"]["context_effects"]["better"].values()) == {None}
    (found,) = effects(results).values()
    assert (found["effect"], found["matched"]) == ("compromise", True)
    assert found["observed"] == pytest.approx(3 / 4 - 1 / 2, abs=0.08)
