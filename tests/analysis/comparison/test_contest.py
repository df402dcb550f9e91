"""The ranking, the population, and the command as a whole."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from benchmarks.simulated_choosers import study_of, unanswered
from metrochoice.analysis import compare
from metrochoice.analysis.comparison.fitting.cross_validation import (
    Fit,
    Folded,
    Scores,
    cross_validate,
    fold_trials,
)
from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.comparison.scoring.ranking import rank
from metrochoice.config import load_study
from metrochoice.config.errors import InputError
from metrochoice.experiment import pilot
from metrochoice.model import Menus
from metrochoice.model.choice import MODELS
from metrochoice.model.choice.answering import joint_law
from tests.analysis.comparison.people import (
    assert_near,
    by_algorithm,
    by_logit,
    fitted,
    write_menus,
)
from tests.cluster import dask_cluster
from tests.helpers import DDM, MENU, PAIRS, rows_of


def people_scoring(**scores):
    """Each model has held-out scores by person, and a cost of estimation."""
    count = len(next(iter(scores.values()))[0])
    return [
        {
            name: Fit(scores=Scores(np.full(500, own[k]), np.full(500, own[k] + 2 * cost)))
            for name, (own, cost) in scores.items()
        }
        for k in range(count)
    ]


def test_two_equally_flexible_models_get_the_paired_t_interval():
    first = np.random.default_rng(0).normal(-1, 0.3, 12)
    second = first - np.linspace(0, 0.1, 12)
    ranking = rank(people_scoring(a=(first, 0.02), b=(second, 0.02)))
    limits = stats.ttest_rel(second, first).confidence_interval()
    assert ranking.models["b"].low == pytest.approx(limits.low)
    assert ranking.models["b"].high == pytest.approx(limits.high + 3 / 8 / 500)  # the prior's cost
    assert (ranking.best, ranking.tied, ranking.winner) == ("a", ["a"], "a")


@pytest.mark.parametrize(("odds", "tied"), [(15, ["a", "b"]), (25, ["a"])])
def test_a_difference_that_everyone_shares_must_amount_to_evidence(odds, tied):
    first = np.linspace(-1, -0.5, 4)
    second = first - np.log(odds) / (4 * 500)
    assert rank(people_scoring(a=(first, 0), b=(second, 0))).tied == tied


def test_a_model_is_not_ruled_out_by_what_a_weak_prior_costs_everyone():
    first = np.linspace(-1, -0.5, 200)
    people = people_scoring(limit=(first, 0), fast=(first - 0.15 / 500, 0))
    assert (rank(people).winner, rank(people, prior_cost=False).winner) == (None, "limit")


def test_a_model_is_not_ruled_out_by_its_cost_of_estimation_alone():
    first = np.linspace(-1, -0.5, 12)
    ranking = rank(people_scoring(simple=(first, 0.002), flexible=(first - 0.004, 0.008)))
    assert (ranking.tied, ranking.winner) == (["simple", "flexible"], None)


@pytest.mark.parametrize("adjust", [False, True])
@pytest.mark.parametrize("name", ["metropolis", "logit_lapse"])
def test_a_fold_is_predicted_without_its_own_choices(name, adjust):
    (person,), _ = study_of(MODELS[name], 1, 60, np.random.default_rng(0))
    folds = fold_trials(person, 5, 0).folds
    changed = replace(
        person, choices=np.where(folds == 0, (person.choices + 1) % 3, person.choices)
    )
    before, after = (
        cross_validate(MODELS[name], fold_trials(one, 5, 0, adjust=adjust))[0].predicted
        for one in (person, changed)
    )
    assert np.array_equal(before[folds == 0], after[folds == 0])
    assert not np.allclose(before[folds == 1], after[folds == 1])


def test_the_algorithm_wins_where_a_defaults_pull_fades(cli, tmp_path):
    path = write_menus(
        tmp_path / "t.csv", [by_algorithm(3, 1.5, 3)] * 8, 400, deadlines=(0.5, 5), defaults=True
    )
    result = cli(
        "compare", path, "--models", "logit,logit_lapse,metropolis", "--population", "none"
    )
    assert "Supported: metropolis predicts better than logit_lapse and logit" in " ".join(
        result.out.split()
    )
    group = json.loads((tmp_path / "metrochoice-comparison" / "comparison.json").read_bytes())[
        "group"
    ]
    assert group["tied"] == ["metropolis"]
    for row in (row for row in group["agreement"] if row["by"] == "default"):
        assert row["predicted"]["metropolis"] == pytest.approx(row["observed"], abs=0.03)


def test_a_logit_with_a_constant_term_for_the_default_is_among_the_rivals(tmp_path):
    def choose(values, rng, deadline, default):
        utility = {1: 0.7, 4: 3}[deadline] * values + 2 * (np.arange(len(values)) == default)
        return np.argmax(utility + rng.gumbel(size=len(values)))

    path = write_menus(tmp_path / "t.csv", [choose], 2000, defaults=True)
    results = fitted(path, "metropolis,logit_by_condition")
    found = results["participants"][0]["models"]["logit_by_condition"]["parameters"]
    assert_near(found["bonus_default[deadline 1 s]"], 2 / 0.7)
    assert_near(found["bonus_default[deadline 4 s]"], 2 / 3)
    assert results["group"]["best"] == "logit_by_condition"


def test_nested_models_tie_where_the_simpler_is_true(cli, tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(2)] * 8, 100)
    result = cli(
        "compare", path, "--models", "logit,metropolis", "--population", "none", "--out", "out"
    )
    assert "cannot tell the models apart" in result.out
    assert "What would separate" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_pooling_finds_contrasts_between_groups_and_deadlines(tmp_path):
    def person(beta):
        return lambda *given, deadline, default: by_logit(beta * deadline**0.5)(*given)

    betas = np.exp(np.random.default_rng(1).normal(0, 0.2, 20)) * np.repeat([0.7, 1.4], 10)
    path = write_menus(tmp_path / "t.csv", map(person, betas), 160, groups=["a"] * 10 + ["b"] * 10)
    found = fitted(path, "logit", population="logit")["group"]["population"]["logit"]
    assert_near(found["parameters"]["beta"], 1.4)
    contrasts = {one["factor"]: one for one in found["contrasts"]}
    assert_near(contrasts["group"], 2)
    assert_near(contrasts["condition"], 2)


def test_sessions_give_the_ddm_and_the_speed_of_unseen_comparisons(study, tmp_path):
    """These agents compare four times a second in menus, and take a second over a pair."""
    stimuli = [
        {"id": name, "worth": worth}
        for name, worth in zip("abcde", (0, 0.5, 1, 1.5, 2), strict=True)
    ]
    agent = {
        "model": "luce",
        "values": "worth",
        "menu_rule": "metropolis",
        "menu_parameters": {"beta": 1, "speed": 4},
    }
    blocks = [PAIRS | {"repeats": 3}, MENU | {"decisions": 240, "deadline": [0.5, 4]}]
    pilot(
        load_study(study(stimuli=stimuli, agent=agent, blocks=blocks)),
        tmp_path / "a",
        participants=16,
    )
    results = fitted(tmp_path / "a", "metropolis", values="worth", population="metropolis")
    assert_near(results["group"]["population"]["metropolis"]["speed_ratio"]["speed"], 4)
    assert results["participants"][0]["speed_ratio"]["speed"]["low"] > 0

    path = study(stimuli=stimuli, agent=DDM | {"values": "worth"}, blocks=[PAIRS | {"repeats": 6}])
    pilot(load_study(path), tmp_path / "b", participants=6)
    results = fitted(tmp_path / "b", "metropolis", values="worth", population="ddm")
    for name, truth in {"beta": 1, "accept": 1.2, "reject": 0.8, "non_decision": 0.2}.items():
        assert_near(results["group"]["population"]["ddm"]["parameters"][name], truth)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_answers_menus_as_predicted(cli, study, tmp_path, name):
    blocks = [{"name": "free", "kind": "menu", "decisions": 300}]
    path = study(agent=DDM | {"menu_rule": name}, blocks=blocks)
    (folder,) = pilot(load_study(path), tmp_path / "pilot", participants=1)
    (expected,), rows = cli("predict", path, "--json").json["blocks"], rows_of(folder)
    counts = [sum(row["choice"] == item for row in rows) for item in "abc"]
    assert stats.chisquare(counts, [300 * expected["choice"][item] for item in "abc"]).pvalue > 1e-4
    assert (
        stats.ttest_1samp([float(row["rt"]) for row in rows], expected["mean_time"]).pvalue > 1e-4
    )


def test_a_rivals_parameters_may_depend_on_the_deadline(cli, study):
    agent = DDM | {
        "model": "ddm",
        "menu_rule": "logit_lapse",
        "menu_parameters": {"beta": {1: 0, 2.5: 1}, "lapse": 0},
    }
    path = study(agent=agent, blocks=[MENU | {"deadline": [1, 2.5]}])
    short, long = (one["choice"] for one in cli("predict", path, "--json").json["blocks"])
    assert (short["c"] / short["a"], long["c"] / long["a"]) == pytest.approx((1, np.exp(2.4)))
    for parameters, words in (
        ({"beta": {1: 0}}, "Add one for 3"),
        ({"laps": 0}, "lapse"),
        ({"lapse": 2}, "0 to 1"),
    ):
        with pytest.raises(InputError, match=rf"study\.yaml, line \d+.*{words}"):
            load_study(study(agent=agent | {"menu_parameters": parameters}))


def test_times_tell_a_race_and_any_workers_give_the_same_results(cli, study, tmp_path):
    stimuli = [{"id": f"s{k}", "worth": k / 2} for k in range(5)]
    agent = {
        "model": "luce",
        "values": "worth",
        "menu_rule": "race",
        "menu_parameters": {"beta": 1.5},
    }
    blocks = [
        {
            "kind": "menu",
            "decisions": 120,
            "menus": [[f"s{k}" for k in three] for three in combinations(range(5), 3)],
        }
    ]
    pilot(
        load_study(study(stimuli=stimuli, agent=agent, blocks=blocks)),
        tmp_path / "p",
        participants=5,
    )
    command = (
        "compare",
        "p",
        "--values",
        "worth",
        "--models",
        "metropolis,race,logit",
        "--population",
        "logit",
        "--json",
    )
    alone = cli(*command, "--jobs", 1, "--out", "out").json
    assert set(alone["group"]["timed"]["models"]) == {"metropolis", "race"}
    assert alone["group"]["timed"]["winner"] == "race"
    assert cli(*command, "--jobs", 2).json == alone
    with dask_cluster(tmp_path) as address:
        assert cli(*command, "--scheduler", address).json == alone
    for path in (tmp_path / "out" / "report.html", *(tmp_path / "out").glob("figures/*.svg")):
        assert "Simulated data" in path.read_text(encoding="utf-8")
    tables = compare(tmp_path / "p", models="logit", times=False).tables
    assert all(table["simulated"].all() for table in tables.values())


def test_a_population_with_no_lapses_gets_only_an_upper_limit(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(2)] * 10, 100, deadlines=[0])
    found = fitted(path, "logit", population="logit_lapse")["group"]["population"]["logit_lapse"]
    lapse = found["parameters"]["lapse"]
    assert (lapse["estimate"], lapse["low"]) == (None, None)
    assert 0 < lapse["high"] < 0.1
    assert_near(found["parameters"]["beta"], 2)


def test_a_race_is_found_when_its_times_are_far_from_where_the_search_starts():
    rng, race = np.random.default_rng(0), MODELS["race"]
    blank = unanswered(0, 60, rng, size=30)
    blank = replace(blank, menus=Menus.of(blank.menus.values.round(-1)), conditions=blank.blocks)
    truth = {"beta": 0.01, "drift": 0.1, "bound": 8}
    laws = (joint_law(race, blank.menus.take(np.array([t])), truth) for t in range(60))
    choices, times = map(np.array, zip(*(law.draw(rng) for law in laws), strict=True))
    problem = Problem(race, replace(blank, choices=choices, times=times), timed=True)
    at_truth = problem.log_scores(np.array([0.01, 0.1, 8, 0.15, 1e-4])).mean()
    data = Folded(problem.trials, np.arange(60) % 5, [problem.trials] * 5)
    assert cross_validate(race, data, timed=True)[0].fitted.mean() > at_truth - 0.02
