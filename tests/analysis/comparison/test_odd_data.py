"""Data on which a careless comparison would print a wrong number or name a false winner."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulated_choosers import study_of
from metrochoice.analysis import compare
from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.comparison.report.verdicts import verdicts
from metrochoice.config.errors import InputError
from metrochoice.model import ChoiceModel, Parameter
from metrochoice.model.choice import MODELS
from tests.analysis.comparison.people import (
    PLAIN,
    assert_near,
    by_logit,
    fitted,
    parameters_of,
    write_menus,
)
from tests.helpers import write_csv


def priced(folder, price):
    rows = [(f"g{k}", price(k / 4)) for k in range(12)]
    return {"items": write_csv(folder / "items.csv", "id,price", rows), "values": "price"}


@pytest.mark.parametrize("name", ["race", "satisficing"])
def test_the_gradient_is_right_where_a_bonus_is_negative(name):
    (person,), _ = study_of(MODELS[name], 1, 40, np.random.default_rng(0))
    menus = replace(person.menus, cues={"first": np.tile([1.0, 0, 0], (40, 1))})
    problem = Problem(MODELS[name], replace(person, menus=menus))
    at, likelihood = problem.centre.copy(), problem.likelihood()
    at[-2:] = -2, -1
    here = likelihood(at, problem.box)
    moved = [likelihood(at + step, problem.box).log_likelihood for step in 1e-6 * np.eye(len(at))]
    assert here.gradient == pytest.approx((np.array(moved) - here.log_likelihood) / 1e-6, abs=1e-3)


def test_no_model_wins_where_values_are_all_equal(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(1)] * 3, 30)
    group = fitted(path, "probit,race,logit", **priced(tmp_path, lambda value: 3))["group"]
    assert set(group["tied"]) == {"probit", "race", "logit"}


def test_no_model_wins_among_people_who_never_err(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(1e6)] * 8, 40, deadlines=[0])
    group = fitted(path, "probit,race,logit")["group"]
    assert set(group["tied"]) == {"probit", "race", "logit"}


@pytest.mark.parametrize("price", [lambda value: value * 1e200, lambda value: value + 1e6])
def test_huge_values_are_fitted_as_ordinary_ones_are(tmp_path, price):
    path = write_menus(tmp_path / "t.csv", [by_logit(2)], 200, deadlines=[0])
    plain = fitted(path, "logit")["group"]["models"]["logit"]["held_out"]
    for own in fitted(path, "logit,normalisation", **priced(tmp_path, price))["group"][
        "models"
    ].values():
        assert own["held_out"] == pytest.approx(plain, abs=0.02)


def test_costs_get_a_warning_and_no_positive_beta_for_the_population(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(2)] * 5, 40)
    results = fitted(path, "logit", population="logit", **priced(tmp_path, lambda value: 9 - value))
    assert parameters_of(results, "logit")["beta"]["high"] < 0
    assert results["group"]["population"]["logit"]["parameters"] == {}
    assert "reverse the values" in " ".join(results["data"]["warnings"])


def test_one_person_who_chooses_the_worst_is_named(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(2), by_logit(2), by_logit(-1e6)], 40)
    assert "lower values are chosen by p2." in " ".join(fitted(path, "logit")["data"]["warnings"])


def test_deadlines_that_vary_from_trial_to_trial_are_grouped(tmp_path):
    def choose(values, rng, deadline, default):
        return by_logit(1 if deadline < 2 else 3)(values, rng)

    path = write_menus(tmp_path / "t.csv", [choose], 600, deadlines=np.linspace(1, 4, 600).round(3))
    found = parameters_of(fitted(path, "logit_by_condition"), "logit_by_condition")
    assert list(found) == [f"beta[deadline in band {band}]" for band in (1, 2, 3)]
    assert_near(found["beta[deadline in band 1]"], 1)
    assert_near(found["beta[deadline in band 3]"], 3)


def test_values_have_no_upper_limit_over_an_alternative_that_never_wins(tmp_path):
    rows = [("b", "a", 8), ("c", "a", 8), ("b", "c", 6), ("c", "b", 10)]
    found = parameters_of(
        fitted(write_csv(tmp_path / "t.csv", "winner,loser,count", rows), "logit", values=None),
        "logit",
    )
    assert found["value[a]"]["estimate"] == 0
    assert [found[name]["high"] for name in ("value[b]", "value[c]")] == [None, None]
    assert found["value[c]"]["low"] > 0
    assert (found["value[b]"]["low"] is None) == ("not be found" in found["value[b]"]["note"])


def test_times_that_never_vary_are_not_fitted(tmp_path):
    rows = [("a|b|c", "1|2|3", choice, 1) for choice in "abccbc" * 3]
    path = write_csv(tmp_path / "t.csv", "menu,values,choice,rt", rows)
    assert fitted(path, "race", times=True)["group"]["timed"] is None


def test_a_speed_on_its_bound_is_given_as_a_limit(tmp_path):
    rows = [("a|b", "0|1", choice, "", 1 + k % 3) for k, choice in enumerate("abbb" * 10)]
    rows += [("a|b|c", "0|1|2", choice, 2, "") for choice in ("bb" + "c" * 10) * 5]
    path = write_csv(tmp_path / "t.csv", "menu,values,choice,deadline,rt", rows)
    results = compare(path, models=MODELS["metropolis"], **PLAIN)
    ratio = results.to_dict()["participants"][0]["speed_ratio"]["speed"]
    assert verdicts(results._contest)[-1].answer.startswith(f"At least {ratio['low']:.3g} times")


class Faulty(ChoiceModel):
    name = "faulty"

    def __init__(self, law):
        self.law = law

    def parameters(self, menus):
        return [Parameter("unused", 0.5, 0, 1)]

    def probability(self, menus, choices, given):
        return self.law(menus, choices)


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (lambda menus, choices: np.where(choices, -0.1, 1.3), "probability of -0.1"),
        (lambda menus, choices: menus.shown / 4, "shape (20, 4)"),
    ],
)
def test_the_algorithm_does_not_beat_a_model_that_failed(tmp_path, law, words):
    path = write_menus(tmp_path / "t.csv", [by_logit(2)], 20)
    results = compare(path, models=["metropolis", Faulty(law)], **PLAIN)
    assert words in results.to_dict()["participants"][0]["models"]["faulty"]["problem"]
    assert [one.answer for one in verdicts(results._contest)[:2]] == [
        "Undecided: too many fits failed.",
        "There is nothing to compare.",
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"values": "Ratings"}, r"t\.csv: there are no ratings.*--values free"),
        ({"models": "metropolis_looks"}, "--looks"),
        ({"seed": -1}, "0 or more"),
    ],
)
def test_what_the_data_cannot_give_is_refused_with_its_cure(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        compare(write_csv(tmp_path / "t.csv", "winner,loser", [("a", "b")] * 12), **options)


def test_a_folder_that_holds_another_report_is_refused_before_any_fit(cli, tmp_path, monkeypatch):
    path = write_menus(tmp_path / "t.csv", [by_logit(2)], 20)
    (tmp_path / "report.html").write_text("mine", encoding="utf-8")
    monkeypatch.delattr("metrochoice.analysis.comparison.comparing.run_contest")
    assert "Use another --out" in " ".join(cli("compare", path, "--out", ".").err.split())
