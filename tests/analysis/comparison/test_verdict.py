"""Adjusted values, the test of fit and the verdict, on people whose truth is known."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import worlds
from benchmarks.simulated_choosers import unanswered
from metrochoice.analysis import compare
from metrochoice.analysis.comparison.fitting import adjusted_values
from metrochoice.analysis.comparison.fitting.adjusted_values import adjusted
from metrochoice.analysis.comparison.fitting.cross_validation import Fit, Scores
from metrochoice.analysis.comparison.fitting.estimation import Estimate
from metrochoice.analysis.comparison.fitting.speed_ratio import speed_ratios
from metrochoice.analysis.comparison.footing import Footing
from metrochoice.analysis.comparison.report.verdicts import verdicts
from metrochoice.analysis.comparison.scoring.agreement import Tally, agreement
from metrochoice.analysis.comparison.scoring.verdict import judge
from metrochoice.analysis.findings import Interval
from metrochoice.config import load_study
from metrochoice.config.errors import InputError
from metrochoice.experiment import pilot
from metrochoice.model import ChoiceModel, Parameter
from metrochoice.model.choice import MODELS
from tests.analysis.comparison.people import by_logit, write_menus

QUICK = {"quick": True, "times": False, "jobs": 1}


def with_errors(size, trials=300, seed=0):
    """Return a logit's trials, on bids with lasting errors of this size, and the true utilities."""
    rng = np.random.default_rng(seed)
    blank = unanswered(0, trials, rng)
    truth = 2 * blank.menus.values / blank.scale + rng.normal(0, size, 36)[blank.items]
    return replace(blank, choices=(truth + rng.gumbel(size=truth.shape)).argmax(axis=1)), truth


def likeness(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


def test_shrinkage_follows_the_size_of_the_errors():
    exact, _ = with_errors(0)
    assert likeness(adjusted(exact).menus.values, exact.menus.values) > 0.97
    noisy, truth = with_errors(3)
    assert likeness(noisy.menus.values, truth) < 0.7
    assert likeness(adjusted(noisy).menus.values, truth) > 0.9


def test_a_training_trial_gets_nearly_the_values_of_a_fit_without_it():
    """Only differences within a menu matter."""
    person, _ = with_errors(2, 120)
    inside = adjusted(person).menus.values
    flipped, gaps, pulls = person.choices.copy(), [], []
    for trial in range(10):
        gaps.append(adjusted(person, np.arange(120) != trial).menus.values[trial] - inside[trial])
        flipped[:] = person.choices
        flipped[trial] = person.menus.values[trial].argmin()
        pulls.append(adjusted(replace(person, choices=flipped)).menus.values[trial] - inside[trial])
    assert np.std(gaps, axis=1).mean() < 0.03 * inside.std()
    assert np.std(pulls, axis=1).mean() < 0.1 * inside.std()


def test_guesses_gain_nothing_from_adjusted_values_even_in_training():
    """Without the step that leaves each trial out, the chosen would seem clearly the better."""
    leans = []
    for seed in range(12):
        person, _ = with_errors(0, 100, seed)
        guesser = replace(person, choices=np.random.default_rng(seed).integers(3, size=100))
        leans.append(adjusted(guesser).lean)
    assert np.mean(leans) < 1


def test_large_menus_keep_their_best_values_and_share_the_rest():
    rng = np.random.default_rng(0)
    blank = unanswered(0, 40, rng, size=30)
    values = adjusted(replace(blank, choices=blank.menus.values.argmax(axis=1))).menus.values
    assert {len(set(row)) for row in values} == {12}
    assert {len(set(np.sort(row)[-8:])) for row in values} == {8}


@pytest.fixture(scope="module")
def noisy_bids():
    rows = []
    for seed in range(8):
        person, _ = with_errors(2, 150, seed)
        for items, bids, choice in zip(
            person.items, person.menus.values, person.choices, strict=True
        ):
            rows.append((f"sim-{seed}", [f"g{k}" for k in items], bids, f"g{items[choice]}"))
    return pd.DataFrame(rows, columns=["participant", "menu", "values", "choice"])


def test_adjusted_values_are_the_default_and_a_true_logit_ties(noisy_bids):
    results = compare(noisy_bids, models="logit,logit_lapse,metropolis", **QUICK)
    found = results.to_dict()
    assert (found["settings"]["values"], found["settings"]["equal_footing"]) == (["adjusted"], True)
    assert "logit" in found["group"]["tied"]
    assert found["group"]["verdict"] == "undecided"
    assert found["group"]["values_gain"]["low"] > 0.05
    assert results.summary()["answer"][0].startswith("Undecided")
    assert "take those values as known" in repr(results)


def test_ratings_that_predict_much_worse_are_called_that(noisy_bids):
    results = compare(noisy_bids, models="logit", values="ratings", **QUICK)
    assert results.summary()["answer"].iloc[-1].endswith("Use --values adjusted.")
    assert results.to_dict()["group"]["verdict"] is None


def test_items_that_never_recur_keep_their_ratings():
    rows = [([f"a{k}", f"b{k}", f"c{k}"], [1, 2, 3], f"{'cbc'[k % 3]}{k}") for k in range(30)]
    found = compare(
        pd.DataFrame(rows, columns=["menu", "values", "choice"]), models="logit", **QUICK
    )
    assert found.to_dict()["settings"]["values"] == ["ratings"]
    assert found.to_dict()["group"]["values_gain"] is None


def test_a_best_model_that_misfits_is_called_that_and_the_place_is_named(tmp_path):
    design = worlds.Design(((worlds.at_random(4), 1),), 150, 0)
    table = worlds.study("sticky", design, 6, np.random.default_rng(0))
    results = compare(table, models="logit,sticky", **QUICK)
    logit, sticky = (results.to_dict()["group"]["models"][name] for name in ("logit", "sticky"))
    assert logit["fit_p"] < 0.001 < 0.05 < sticky["fit_p"]
    assert logit["misfit"] > 0.2
    assert logit["misfit_where"].startswith("the default")
    assert "figures/misfit.svg" in [
        path.relative_to(tmp_path).as_posix() for path in results.write(tmp_path).parent.rglob("*")
    ]


def test_the_test_of_fit_holds_its_level_and_finds_a_gap_of_five_points():
    rng = np.random.default_rng(0)

    def rejected(chances, gap):
        people = [
            [
                Tally(
                    "size",
                    str(k),
                    100,
                    rng.binomial(100, p + gap * (k == 0)),
                    {"m": 100 * p},
                    {"m": 100 * p * (1 - p)},
                    {"m": 0},
                )
                for k, p in enumerate(chances)
            ]
            for _ in range(20)
        ]
        return min(cell.p["m"] for cell in agreement(people, ["m"])) <= 0.05

    assert np.mean([rejected([0.5, 0.2, 0.001], 0.01) for _ in range(200)]) <= 0.05
    assert np.mean([rejected([0.5, 0.2, 0.001], 0.05) for _ in range(200)]) > 0.8


def judged(leads, misfits=(), forms=("one", "other")):
    """Judge 20 people, for whom each model scores its `lead` in each of 200 trials, with noise."""
    rng, people, tallies = np.random.default_rng(0), [], []
    for _ in range(20):
        scores = {
            n: np.full(200, lead + rng.normal(0, 0.002))
            for n, lead in leads.items()
            if lead is not None
        }
        people.append(
            {n: Fit(scores=Scores(scores[n], scores[n])) if n in scores else Fit() for n in leads}
        )
        predicted = {name: 100.0 + 30 * (name in misfits) for name in scores}
        rest = dict.fromkeys(scores, 50.0)
        tallies.append([Tally("size", "3", 200, 100, predicted, rest, rest)])
    return judge(people, tallies, forms)


@pytest.mark.parametrize(
    ("leads", "misfits", "expected"),
    [
        ({"one": 0.02, "other": 0.02, "rival": 0}, (), "supported"),
        ({"one": 0.02, "other": -0.02, "rival": 0}, (), "supported"),
        ({"one": 0.03, "other": 0.015, "rival": 0}, ("one",), "supported"),
        ({"one": 0.02, "other": 0, "rival": 0}, ("one",), "undecided"),
        ({"one": 0.02, "rival": 0.02, "weak": 0}, (), "undecided"),
        ({"one": 0.02, "rival": 0, "failed": None}, (), "undecided"),
        ({"one": 0, "other": 0, "rival": 0.02}, ("rival",), "rejected"),
        ({"one": 0, "other": 0.02, "rival": 0.02}, (), "undecided"),
        ({"one": 0, "other": None, "rival": 0.02}, (), "undecided"),
        ({"one": 0, "rival": 0.0015}, (), "undecided"),  # what a weak prior can cost
        ({"one": 0.02, "other": 0}, (), None),
        ({"rival": 0.02, "weak": 0}, (), None),
    ],
)
def test_verdict(leads, misfits, expected):
    assert judged(leads, misfits).verdict == expected


@pytest.mark.parametrize(
    "wrong", [{"folds": 2.5}, {"seed": None}, {"models": 3}, {"values": 3}, {"population": True}]
)
def test_an_argument_of_the_wrong_kind_is_refused(wrong, tmp_path):
    with pytest.raises(InputError):
        compare(write_menus(tmp_path / "t.csv", [by_logit(1)], 12), **wrong)


def test_huge_ratings_are_adjusted_as_ordinary_ones_are(noisy_bids):
    plain = noisy_bids.head(60)
    huge = plain.assign(values=[1e200 * bids for bids in plain["values"]])
    one, other = (compare(t, models="logit", **QUICK).to_dict()["group"] for t in (plain, huge))
    assert other["values_gain"] == pytest.approx(one["values_gain"], abs=1e-4)


class Named(ChoiceModel):
    """A logit whose slope has any name."""

    name = "mine"

    def __init__(self, slope, freedoms=()):
        self.slope, self.freedoms = slope, freedoms

    def parameters(self, menus):
        return [Parameter(self.slope, 1, 0, 50, "per_value")]

    def probability(self, menus, choices, given):
        return MODELS["logit"].probability(menus, choices, {"beta": given[self.slope]})


def test_a_users_model_may_have_a_curvature_of_its_own(noisy_bids):
    one, other = (
        compare(noisy_bids.head(60), models=Named(name), **QUICK).to_dict()["participants"][0]
        for name in ("slope", "curvature")
    )
    assert one["models"]["mine"]["held_out"] == other["models"]["mine"]["held_out"]
    assert [*other["models"]["mine"]["parameters"]] == ["curvature", "curvature_of_adjusted_values"]


def test_a_freedom_does_not_silently_replace_a_users_parameter(noisy_bids):
    with pytest.raises(InputError, match="two parameters called 'lapse'"):
        compare(noisy_bids.head(60), models=Named("lapse", ("lapse",)), **QUICK)


@pytest.fixture(scope="module")
def with_pairs():
    design = worlds.Design(((worlds.at_random(4), 1),), 30, 20)
    return worlds.study("algorithm", design, 1, np.random.default_rng(0))


@pytest.fixture(scope="module")
def one_person(with_pairs):
    return compare(with_pairs, models="metropolis_ddm,logit", times=False, jobs=1)._contest


def said(contest, leads, misfits=(), gain=(0, -0.01, 0.01), **flags):
    """Return the summary's answers, had the contest ended otherwise."""
    judgement = judged(leads, misfits, ["metropolis_ddm"])
    group = replace(contest.group, judgement=judgement, values_gain=gain and Interval(*gain))
    plan = replace(contest.plan, **flags)
    return " ".join(one.answer for one in verdicts(replace(contest, group=group, plan=plan)))


WINS, LOSES = {"metropolis_ddm": 0.02, "logit": 0}, {"metropolis_ddm": 0, "logit": 0.02}


@pytest.mark.parametrize(
    ("leads", "options", "words"),
    [
        (LOSES, {}, "But the algorithm is rejected, so such a ratio may mean nothing."),
        (WINS, {"misfits": ["metropolis_ddm"]}, "But metropolis_ddm does not fit, so such a ratio"),
        (LOSES, {"misfits": ["logit"]}, "But logit does not fit."),
        (LOSES, {"misfits": LOSES}, "But logit does not fit either."),
        (WINS, {}, "But consideration and serial_search, among its nearest rivals, did not"),
        (WINS, {"footing": Footing(equal=False)}, "a freedom that another lacks"),
        (WINS, {"gain": None, "adjust": False}, "Errors in the ratings could not be checked"),
        (WINS, {"gain": (-0.02, -0.03, -0.01)}, "Adjusted values predict worse here"),
        (WINS, {"gain": (0.01, -0.05, 0.07)}, "the data allow a large one"),
    ],
)
def test_an_answer_says_what_weakens_it(one_person, leads, options, words):
    assert words in said(one_person, leads, **options)
    assert words not in said(one_person, WINS | {"consideration": 0, "serial_search": 0})


def test_the_papers_own_model_has_a_ratio_of_speeds(one_person):
    (person,) = one_person.participants
    own, ratios = person.choices.models["metropolis_ddm"].parameters, person.speed_ratio
    assert [(name, one.estimate) for name, one in ratios.items()] == [
        ("speed in metropolis_ddm", own["speed"].estimate * own["pair_time"].estimate)
    ]
    assert set(one_person.group.not_estimated) == {"aversion"}

    known = {"speed": Estimate(2, 2 / np.e**4, np.nan), "pair_time": Estimate(3, 3 / np.e**3, 4)}
    (ratio,) = speed_ratios(with_errors(0, 10)[0], {"metropolis_ddm": Fit(known)}).values()
    assert ratio.low == pytest.approx(6 / np.e**5)
    assert np.isnan(ratio.high)


def test_a_quick_run_gives_no_ratio_and_menus_alone_no_time_of_pairs(with_pairs):
    results = compare(with_pairs, models="metropolis_ddm,logit", **QUICK)
    assert results.to_dict()["participants"][0]["speed_ratio"] == {}
    assert "times as fast" not in repr(results)
    results = compare(with_pairs.tail(30), models="metropolis_ddm", **QUICK)
    assert "pair_time" in results.to_dict()["group"]["not_estimated"]


def test_a_short_pilot_of_decisive_is_judged(cli, tmp_path):
    assert cli("init", tmp_path / "s", "--example", "decisive").code == 0
    path = tmp_path / "s" / "study.yaml"
    text = path.read_text(encoding="utf-8").replace("decisions: 300", "decisions: 48")
    path.write_text(text.replace("decisions: 36", "decisions: 2"), encoding="utf-8")
    pilot(load_study(path), tmp_path / "pilot", participants=2)
    options = "--quick --no-times --jobs 1 --json --models metropolis_ddm,logit,consideration"
    found = cli("compare", tmp_path / "pilot", *options.split()).json
    assert found["settings"]["values"] == ["adjusted"]
    assert (found["group"]["participants"], found["group"]["troubles"]) == (2, [])
    assert found["group"]["verdict"] in ("supported", "undecided")
    fitted = found["participants"][0]["models"]["metropolis_ddm"]["parameters"]
    assert {"speed", "pair_time", "pull_default"} <= fitted.keys()


@pytest.mark.parametrize("rating", [0.1, 3])
def test_equal_ratings_leave_the_values_to_the_choices(rating):
    person, truth = with_errors(3)
    flat = replace(person, menus=person.menus.with_values(np.full(truth.shape, rating)))
    assert likeness(adjusted(flat).menus.values, truth) > 0.8


@pytest.fixture(scope="module")
def with_defaults():
    design = worlds.Design(tuple((worlds.at_random(n), n - 2) for n in (3, 5)), 80, 20)
    return worlds.study("sticky", design, 1, np.random.default_rng(0))


@pytest.mark.parametrize(("equal_footing", "fits"), [(True, 1), (False, 2)])
def test_two_names_for_one_model_share_a_fit(with_defaults, equal_footing, fits):
    def scores(models, **options):
        found = compare(
            with_defaults, models=models, equal_footing=equal_footing, **QUICK, **options
        )
        return {name: one["held_out"] for name, one in found.to_dict()["group"]["models"].items()}

    steps = []
    both = scores("sticky,logit_by_condition", progress=lambda *step: steps.append(step))
    assert list(both) == ["sticky", "logit_by_condition"]
    assert both == pytest.approx(scores("sticky") | scores("logit_by_condition"), abs=1e-6)
    assert steps == [(done, 1 + fits) for done in range(2 + fits)]  # the folds are the first step


def test_values_are_adjusted_in_batches_to_the_same_result(monkeypatch):
    trials, _ = with_errors(1, 3000)
    among, found, peaks = np.arange(3000) % 5 > 0, [], []
    for most in (10**9, 5000):
        monkeypatch.setattr(adjusted_values, "_MOST_NUMBERS", most)
        tracemalloc.start()
        found.append(adjusted(trials, among).menus.values)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert found[1] == pytest.approx(found[0], abs=1e-8)
    assert peaks[1] < peaks[0] / 2
