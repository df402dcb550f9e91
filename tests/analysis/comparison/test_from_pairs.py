"""The paper's own model, fitted to people who were simulated without its code."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2, t

from metrochoice.analysis.comparison.fitting.cross_validation import (
    Entry,
    cross_validate,
    fit,
    fold_trials,
)
from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.comparison.fitting.preparation import condition_of
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.comparison.plan import ComparisonPlan
from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.analysis.comparison.report.tables import contest_tables
from metrochoice.analysis.comparison.report.verdicts import verdicts
from metrochoice.analysis.comparison.running import run_contest
from metrochoice.analysis.comparison.scoring.from_pairs import from_pairs
from metrochoice.analysis.statistics.optimiser import maximise
from metrochoice.config import load_study
from metrochoice.experiment import pilot
from metrochoice.model import Menus
from metrochoice.model.choice import MODELS
from tests.analysis.comparison.people import assert_near, fitted
from tests.helpers import DDM
from tests.model.diffusers import diffuse, search

MODEL = MODELS["metropolis_ddm"]
ACCEPT, REJECT, DELAY, RATIO = 1.0, 0.7, 0.3, 3.0
TRUTH = {"beta": 2, "status_quo": 14 / 17, "pair_time": 1, "non_decision_share": 0.3, "speed": 3}


def person(seed, pairs=120, menus=200, *, sharper=1, deadlines=(0.5, 3), respond_by=np.nan):
    """Twelve goods, in pairs with an incumbent and in menus of four that start from a default."""
    rng, count = np.random.default_rng(seed), pairs + menus
    items = rng.random((count, 12)).argsort(axis=1)[:, :4]
    values, paired = items / 5, np.arange(count) < pairs
    accepted, times = diffuse(values[paired, 1] - values[paired, 0], ACCEPT, REJECT, rng)
    limits, first = np.resize(np.array(deadlines, dtype=float), menus), np.zeros(menus, dtype=int)
    stops = np.where(np.isnan(limits), rng.exponential(size=(4, menus)).max(axis=0) / 2, limits)
    held = search(sharper * values[~paired], first, RATIO * stops, ACCEPT, REJECT, DELAY, rng)
    shown = replace(
        Menus.of(
            [row[: 4 - 2 * pair] for row, pair in zip(values, paired, strict=True)],
            deadline=np.r_[np.full(pairs, np.nan), limits],
            respond_by=np.where(paired, respond_by, np.nan),
        ),
        held=paired,
    )
    marked = np.eye(shown.values.shape[1])[0]
    cues = {"incumbent": np.outer(paired, marked), "default": np.outer(~paired, marked)}
    trials = Trials(
        *(f"p{seed}", None, True, list("abcdefghijkl")),
        replace(shown, cues={name: cue for name, cue in cues.items() if cue.any()}),
        items[:, : len(marked)] * shown.shown,
        np.r_[accepted, held],
        np.r_[times + DELAY, np.where(np.isnan(limits), stops, np.nan)],
        np.array(list(map(condition_of, shown.sizes, shown.deadline, shown.respond_by))),
        np.full(count, ""),
    )
    return trials.take(~trials.late)


def names(trials):
    return {one.name for one in Problem(MODEL, trials).coordinates}


def test_only_what_the_design_can_tell_is_estimated():
    full, of_menus = person(0), {"beta", "pull_default", "speed", "lapse"}
    of_times = {"pair_time", "non_decision_share", "non_decision_spread", "stray"}
    assert names(full) == of_menus | of_times | {"status_quo"}
    assert names(replace(full, times=full.times * np.nan)) == of_menus | {"status_quo"}
    assert names(replace(full, times=full.times * 0 + 1)) == of_menus | {"status_quo"}
    assert names(full.take(full.menus.sizes > 2)) == of_menus
    sides = replace(full.menus, held=np.zeros(len(full), dtype=bool))
    assert names(replace(full, menus=sides)) == of_menus | of_times


@pytest.mark.parametrize("respond_by", [np.nan, 1.3])
def test_the_parameters_are_recovered_despite_stray_times(respond_by):
    trials = person(1, 600, 600, respond_by=respond_by)
    trials.times[:400:40], trials.times[1:400:80] = 0.02, 400
    problem = Problem(MODEL, trials)
    likelihood, box = problem.likelihood(), problem.box
    best = maximise(likelihood, problem.start(np.ones(len(trials), dtype=bool)), box, 1e-2)

    def gap(values):
        held = box
        for k, one in enumerate(problem.coordinates):
            if one.name in values:
                at = problem.internal(np.full(len(best.at), values[one.name] / one.size))
                held = held.holding(k, at[k])
        return best.log_likelihood - maximise(likelihood, best.at, held, 1e-2).log_likelihood

    assert 0 < gap(TRUTH) < chi2.ppf(0.99, len(TRUTH)) / 2 < gap(TRUTH | {"pair_time": 1.3})


@pytest.mark.parametrize("slower", [0.25, 8])
def test_the_scale_of_time_is_found_from_afar(slower):
    trials = person(2, 300, 0)
    _, found = cross_validate(
        MODEL, fold_trials(replace(trials, times=trials.times * slower), 2, 0)
    )
    assert found["pair_time"] == pytest.approx(slower, rel=0.2)


def test_times_enter_the_fit_only_in_training_and_never_the_scores():
    trials = person(3, 60, 60)
    data = fold_trials(trials, 3, 0)
    result, unseen = fit(Entry(MODEL, data, intervals=False)), data.folds == 0
    chosen = result.scores.predicted[np.arange(120), trials.choices]
    smoothed = 0.999 * chosen + 0.001 / trials.menus.sizes
    assert result.scores.held_out == pytest.approx(np.log(smoothed), abs=1e-3)

    problem = Problem(MODEL, trials)
    best = np.array([result.parameters[one.name].estimate for one in problem.coordinates])
    chosen = problem.probabilities(best, np.arange(120))[np.arange(120), trials.choices]
    assert result.log_likelihood == pytest.approx(np.log(chosen).sum(), abs=0.01)

    slowed = replace(trials, times=trials.times * np.where(unseen, 3, 1))
    after = cross_validate(MODEL, fold_trials(slowed, 3, 0))[0].held_out
    assert after[unseen] == pytest.approx(result.scores.held_out[unseen], abs=1e-6)  # rounding
    assert not np.allclose(after[~unseen], result.scores.held_out[~unseen], atol=1e-3)


def foretold(people, **options):
    """Return the findings and their verdict, without the cost of each person's intervals."""
    plan = ComparisonPlan([MODEL, MODELS["sticky"]], (), 2, 0, times=False, quick=True, **options)
    found = run_contest(people, plan, jobs=1)
    assert found.group.from_pairs is None
    folded = [fold_trials(one, 2, 0, adjust=options.get("adjust", False)) for one in people]
    fits = [one.choices.models for one in found.participants]
    group = replace(found.group, from_pairs=from_pairs(folded, fits, [MODEL.name], jobs=1))
    found = replace(found, group=group)
    (said,) = (one for one in verdicts(found) if "Do pairs" in one.question)
    return group.from_pairs, said, found


def test_pairs_foretell_menus_where_the_theory_holds():
    found, said, _ = foretold([person(seed, deadlines=(0.5, 3, np.nan)) for seed in range(6)])
    assert said.answer.startswith("No shortfall was found")
    assert found.against["logit_from_pairs"].low > 0
    assert found.against["guess"].held_out == pytest.approx(-np.log(4))
    assert_near(vars(found.ratio) | {"estimate": found.ratio.mean}, RATIO)
    assert (found.participants, found.menus, found.also_fitted) == (6, 1200, ["pull_default"])


def test_pairs_do_not_foretell_menus_whose_comparisons_are_sharper():
    found, said, _ = foretold([person(seed, sharper=3) for seed in range(6)])
    assert said.answer.startswith("No: ")
    assert found.against["menus_alone"].high < -found.allowance < 0


def test_the_best_rivals_limits_allow_for_its_selection():
    folded = [fold_trials(person(seed, 30, 20), 2, 0) for seed in range(3)]
    fits = [{MODEL.name: fit(Entry(MODEL, one, quick=True))} for one in folded]

    def width(rivals):
        copies = [own | dict.fromkeys(rivals, own[MODEL.name]) for own in fits]
        against = from_pairs(folded, copies, [MODEL.name], jobs=1).against
        rival, full = against["best_rival"], against["full_fit"]
        return (rival.high - rival.low) / (full.high - full.low)

    assert width("a") == pytest.approx(1)
    assert width("abcde") == pytest.approx(t.ppf(0.995, 2) / t.ppf(0.975, 2))


def test_a_ratio_that_menus_do_not_bound_is_withheld():
    found, said, _ = foretold(
        [person(seed, 60, 30, deadlines=[20]) for seed in range(3)], adjust=True
    )
    assert found.ratio is None
    assert "do not bound" in said.detail


def test_one_person_with_free_values_gets_numbers_and_no_judgement():
    trials = person(0, 60, 40)
    kept = trials.items // 4  # three goods, to keep the fit quick
    weights = "value[b]", "value[c]"
    free = {"features": np.eye(3)[:, 1:], "weights": weights, "free": True}
    found = foretold([replace(trials, ids=list("abc"), items=kept, **free)])[2]
    rows = {row["against"]: row for row in contest_tables(found)["from_pairs"]}
    assert list(rows) == ["full_fit", "best_rival", "menus_alone", "logit_from_pairs", "guess"]
    assert rows["guess"]["difference"] > 0
    assert (rows["best_rival"]["model"], rows["full_fit"]["better"]) == ("sticky", None)
    assert any("takes three participants" in one.answer for one in verdicts(found))


def test_nothing_is_foretold_without_times_to_go_by():
    trials = person(0, 40, 30, deadlines=[np.nan])
    fits = [{MODEL.name: fit(Entry(MODEL, fold_trials(trials, 2, 0), quick=True))}]
    for lost in (2, 4):
        times = np.where(trials.menus.sizes == lost, np.nan, trials.times)
        assert from_pairs([fold_trials(replace(trials, times=times), 2, 0)], fits, []) is None
    assert from_pairs([fold_trials(trials, 2, 0)], fits, [MODEL.name]).menus == 30


def test_a_pilot_of_pairs_and_menus_is_foretold(study, tmp_path):
    blocks = [
        {"name": "pairs", "kind": "pairs", "repeats": 7},
        {"name": "menus", "kind": "menu", "decisions": 30, "deadline": 1},
    ]
    path = study(agent=DDM | {"menu_rule": MODEL.name}, blocks=blocks)
    pilot(load_study(path), tmp_path / "pilot", participants=1)
    found = fitted(tmp_path / "pilot", MODEL.name, values="free", folds=2)["group"]["from_pairs"]
    assert (found["menus"], found["also_fitted"]) == (30, [])
    assert found["against"]["guess"]["held_out"] == pytest.approx(-np.log(3))


def test_pooling_goes_by_the_times_of_pairs_too():
    people = [person(seed, 30, 30) for seed in range(2)]
    design = EffectsModel(MODEL, people, timed=False)
    centre = np.array([one.centre for one in design.effects])
    slower = centre + np.array([one.name == "pair_time" for one in design.effects])
    before, after = design.log_scores(0, np.array([centre, slower]))
    assert np.array_equal(before != after, people[0].menus.sizes == 2)
