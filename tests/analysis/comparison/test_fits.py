"""Estimates for one person."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import logit

from metrochoice.analysis import compare
from metrochoice.config.errors import InputError
from metrochoice.model import ChoiceModel, Parameter
from tests.analysis.comparison.people import (
    PLAIN,
    assert_near,
    by_algorithm,
    by_logit,
    fitted,
    parameters_of,
    write_menus,
)
from tests.helpers import write_csv

SHEN = {"menu": "ID_*", "values": "Bid_*", "choice": "chosenID", "respond_by": "TimeConstraint"}
THOMAS = {"menu": "stimulus_*", "values": "item_value_*", "place_from_0": "choice", "rt_ms": "rt"}


def test_a_logit_on_one_pair_has_its_closed_form(tmp_path):
    rows = [("a", "b", 1, 3, "b", 30), ("a", "b", 1, 3, "a", 10)]
    path = write_csv(tmp_path / "t.csv", "left,right,left_value,right_value,choice,count", rows)
    fit = fitted(path, "logit")["participants"][0]["models"]["logit"]

    def height(share):
        return 30 * np.log(share) + 10 * np.log(1 - share)

    limits = [
        brentq(lambda p: height(p) - height(0.75) + 1.9207, *ends)
        for ends in ((0.1, 0.75), (0.75, 0.99))
    ]
    beta = fit["parameters"]["beta"]
    assert (fit["log_likelihood"], beta["estimate"]) == pytest.approx(
        (height(0.75), np.log(3) / 2), abs=1e-3
    )
    assert [beta["low"], beta["high"]] == pytest.approx(logit(limits) / 2, abs=0.005)
    assert fit["held_out"] < fit["log_likelihood"] / 40


@pytest.mark.parametrize(
    ("files", "columns", "who", "betas", "heights"),
    [
        (
            "shen2024.csv",
            SHEN,
            ["subID=1", "subID=2", "subID=3"],
            [0.04516, 0.42641, 4.60139],
            [-262.162, -173.437, -386.358],
        ),
        (
            "thomas2021/choices-*.csv",
            THOMAS,
            ["subject=0", "subject=1", "subject=2"],
            [3.6143, 2.3963, 1.7032],
            [-157.410, -379.572, -324.145],
        ),
    ],
)
def test_known_logits(shared_data, files, columns, who, betas, heights):
    paths = sorted(shared_data.glob(files))
    people = fitted(paths, "logit,metropolis", columns=columns, where=who)["participants"]
    fits = [one["models"]["logit"] for one in people]
    assert [one["parameters"]["beta"]["estimate"] for one in fits] == pytest.approx(betas, rel=2e-4)
    assert [one["log_likelihood"] for one in fits] == pytest.approx(heights, abs=1e-3)
    for one, height in zip(people, heights, strict=True):
        assert one["models"]["metropolis"]["log_likelihood"] >= height - 1e-3


def test_the_algorithm_recovers_its_speed_and_a_defaults_pull(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_algorithm(2, 2.5, pull=1.5)], 3000, defaults=True)
    found = parameters_of(fitted(path, "metropolis"), "metropolis")
    for name, truth in {"beta": 2, "speed": 2.5, "pull_default": 1.5}.items():
        assert_near(found[name], truth)


def test_the_algorithm_recovers_the_aversion_and_the_pull_of_a_place(tmp_path):
    apart = np.abs(np.arange(6)[:, None] - np.arange(6)).clip(min=1)
    walker = by_algorithm(3, 3, pull=2, weights=apart**-2.0)
    path = write_menus(
        tmp_path / "t.csv", [lambda *given, deadline, default: walker(*given, deadline, 0)], 2500, 6
    )
    places = write_csv(tmp_path / "places.csv", "place,x", [(k + 1, 100 * k) for k in range(6)])
    found = parameters_of(fitted(path, "metropolis", places=places, pull="first"), "metropolis")
    assert_near(found["aversion"], 2)
    assert_near(found["pull_first"], 2)


def test_values_from_attributes_or_free(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(2)], 1500, deadlines=[0])
    rows = [(f"g{k}", k // 4, 25 * (k % 4)) for k in range(12)]
    items = write_csv(tmp_path / "items.csv", "id,Size,Taste", rows)
    found = parameters_of(fitted(path, "logit", items=items, values="Size,Taste"), "logit")
    assert_near(found["weight[Size]"], 2)
    assert_near(found["weight[Taste]"], 0.02)
    free = parameters_of(fitted(path, "logit", values="free"), "logit")
    assert np.polyfit(range(1, 12), [free[f"value[g{k}]"]["estimate"] for k in range(1, 12)], 1)[
        0
    ] == pytest.approx(0.5, abs=0.1)


def test_results_do_not_depend_on_the_unit_of_values(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(2, 0.1)], 120)
    fits = []
    for unit in (1, 1000):
        items = write_csv(
            tmp_path / "items.csv", "id,price", [(f"g{k}", unit * k) for k in range(12)]
        )
        fits.append(fitted(path, "all", items=items, values="price")["participants"][0]["models"])
    for name, fit in fits[0].items():
        assert fits[1][name]["held_out"] == pytest.approx(fit["held_out"], abs=1e-4)
    betas = [own["logit"]["parameters"]["beta"]["estimate"] for own in fits]
    assert betas[0] == pytest.approx(1000 * betas[1])


def test_someone_who_never_errs_has_no_upper_limit(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(1e6)], 60)
    results = fitted(path, "logit,metropolis")
    beta = parameters_of(results, "logit")["beta"]
    assert beta["high"] is None
    assert beta["low"] > 3
    assert {
        "model": "logit",
        "parameter": "beta",
        "note": beta["note"],
        "table": "choices",
        "participants": 1,
    } in results["group"]["troubles"]
    assert set(results["group"]["not_estimated"]) == {"status_quo", "pull", "aversion"}


class Best(ChoiceModel):
    name = "best"

    def parameters(self, menus):
        return [Parameter("slip", 0.2, 0, 1, step=0.1)]

    def probability(self, menus, choices, given):
        best = np.where(menus.shown, menus.values, -np.inf).argmax(axis=1)
        return np.where(choices == best, 1 - given["slip"], given["slip"] / (menus.sizes - 1))


class Cheat(Best):
    name = "cheat"

    def probability(self, menus, choices, given):
        return np.full(len(menus), 0.99)


def test_a_users_model_is_fitted_and_one_that_is_no_distribution_is_reported(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(1e6, 0.4)], 800)
    comparison = compare(path, models=["logit", Best(), Cheat()], **PLAIN)
    results = comparison.to_dict()
    assert_near(parameters_of(results, "best")["slip"], 0.3)
    assert (results["group"]["best"], results["group"]["winner"]) == ("best", None)
    assert "sum to 3.96" in results["participants"][0]["models"]["cheat"]["problem"]
    assert "sum to 3.96" in comparison.write(tmp_path / "out").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"models": "logti"}, "logit"),
        ({"models": []}, "names none"),
        ({"pull": "left"}, "--pull"),
        ({"values": "price"}, "--items"),
        ({"looks": "looks.csv", "places": "log"}, "--places log"),
        ({"look_columns": "place=roi"}, "Add --looks"),
        ({"models": "glam"}, "needs each trial's looks"),
        ({"folds": 1}, "2 folds"),
        ({"where": "choice=g1"}, "nobody has the 10 choices"),
    ],
)
def test_bad_options_name_the_cure(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        compare(write_menus(tmp_path / "t.csv", [by_logit(0.5)], 40), **options)


def test_a_default_must_be_in_its_menu(tmp_path):
    path = write_csv(tmp_path / "t.csv", "menu,choice,marked", [("a|b|c", "a", "d")] * 12)
    with pytest.raises(InputError, match=r"t\.csv, line 2.*default 'd'"):
        compare(path, columns={"default": "marked"})


def test_an_interval_that_covers_too_little_is_withheld(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(1, 0.2)], 200, deadlines=[0])
    found = parameters_of(fitted(path, "satisficing"), "satisficing")
    assert (found["by_value"]["low"], found["by_value"]["high"]) == (None, None)
    assert found["beta"]["low"] < found["beta"]["estimate"]
