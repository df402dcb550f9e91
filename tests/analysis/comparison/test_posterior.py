"""The pooled posterior, against answers that need no sampler; its checks; and its draws."""

from dataclasses import replace

import arviz_stats
import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from benchmarks.simulated_choosers import answered, population_of, unanswered
from metrochoice.analysis import compare
from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.comparison.pooling import posterior
from metrochoice.analysis.comparison.pooling.chains import Chains, Step
from metrochoice.analysis.comparison.pooling.coordinates import Target
from metrochoice.analysis.comparison.pooling.diagnostics import (
    Diagnostics,
    largest_shift,
    log_weights,
    pareto_k,
)
from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.analysis.comparison.pooling.hierarchy import Draws, Priors, draw_scale
from metrochoice.analysis.comparison.pooling.named_draws import quantities
from metrochoice.analysis.comparison.pooling.plateaus import find_plateaus
from metrochoice.analysis.comparison.pooling.population import Pooling, fit_population, pool
from metrochoice.analysis.comparison.pooling.splines import Splines
from metrochoice.analysis.comparison.pooling.surrogate import likelihoods_near
from metrochoice.analysis.comparison.pooling.tree import posterior_tree
from metrochoice.analysis.statistics.workers import single_threaded
from metrochoice.config.errors import InputError
from metrochoice.model.choice import MODELS
from metrochoice.model.choice.freedoms import as_written
from metrochoice.model.choice_model import ChoiceModel, Parameter
from tests.analysis.comparison.people import assert_near, by_logit, write_menus

SHARES = np.array([0.1, 0.5, 0.9])


class Careless(ChoiceModel):
    """The best alternative 80% of the time, less a lapse whose likelihood has a plateau."""

    name = "careless"
    takes_bonuses = False

    def parameters(self, menus):
        return [Parameter("lapse", 0.05, 0, 1)]

    def probability(self, menus, choices, given):
        best = 0.8 * (1 - given["lapse"])
        return np.where(choices == menus.values.argmax(axis=1), best, (1 - best) / 2)


def careless_people(lapse, rng):
    blank = [unanswered(number, 120, rng) for number in range(12)]
    within_one_limit = (one.take(one.conditions == one.conditions[0]) for one in blank)
    return [answered(Problem(Careless(), one), np.array([lapse]), rng) for one in within_one_limit]


def on_a_grid(design):
    """Return the exact posterior of the mean and of the spread, each as points and masses."""
    (effect,), points = design.effects, np.linspace(-30, 12, 1401)
    means = effect.centre + effect.width * np.linspace(-4.5, 4.5, 271)
    spreads, scores = np.arange(0.025, 6, 0.05), np.linspace(-5, 5, 101)
    logs = norm.logpdf(means, effect.centre, effect.width)[:, None]
    logs = logs + norm.logpdf(spreads, 0, effect.width / 2)
    own = means[:, None, None] + spreads[:, None] * scores
    for person in range(len(design.problems)):
        exact = design.log_scores(person, points[:, None]).sum(axis=1)
        logs += logsumexp(np.interp(own, points, exact) - scores**2 / 2, axis=-1)
    masses = np.exp(logs - logsumexp(logs))
    return (means, masses.sum(axis=1)), (spreads, masses.sum(axis=0))


def fitted(model, people, seed=0):
    with single_threaded():
        design = EffectsModel(model, people, timed=False)
        return fit_population(design, np.random.default_rng(seed))


@pytest.mark.parametrize("lapse", [0, 0.05, 0.3])
def test_draws_follow_the_exact_posterior_even_on_a_plateau(lapse):
    people = careless_people(lapse, np.random.default_rng(0))
    found = fitted(Careless(), people).first
    assert not found.diagnostics.failures
    effective = min(found.diagnostics.ess_bulk, found.diagnostics.ess_tail)
    error = np.sqrt(SHARES * (1 - SHARES) / effective)
    exact = on_a_grid(EffectsModel(Careless(), people, timed=False))
    for draws, (points, masses) in zip(found.draws.flat().population().T, exact, strict=True):
        below = np.interp(np.quantile(draws, SHARES), points, masses.cumsum() - masses / 2)
        assert np.all(np.abs(below - SHARES) < 4 * error)


def test_a_plateau_beyond_the_first_draws_is_found():
    """Above 240 steps the likelihood is level. A chain that is kept from there passes its check."""
    model = as_written(MODELS["metropolis"])
    people, _ = population_of(model, 24, 120, np.random.default_rng(0))
    means = fitted(model, people).first.draws.means
    assert np.mean(means[..., 0, 1] > np.log(240)) > 0.1


def test_the_limit_beside_a_plateau_allows_for_people_who_are_alike():
    """With one value for all, the likelihood itself gives the one-sided 97.5% limit."""
    people = careless_people(0, np.random.default_rng(1))
    lapses = np.linspace(0, 0.3, 3001)
    problems = [Problem(Careless(), one) for one in people]
    logs = sum(np.array([one.log_scores(x[None]).sum() for x in lapses]) for one in problems)
    masses = np.exp(logs - logsumexp(logs))
    found = pool(Pooling(Careless(), people, 0))
    lapse = found.parameters["lapse"]
    assert np.isnan(lapse.low)
    assert np.interp(lapse.high, lapses, masses.cumsum()) == pytest.approx(0.975, abs=0.03)
    assert list(found.checked_fits) == ["first", "second"]


def test_free_values_do_not_make_a_logit_look_like_few_comparisons():
    """Few comparisons fit if the values are large, which wide fixed priors would reward."""
    people, _ = population_of(MODELS["logit"], 8, 60, np.random.default_rng(0), free=7)
    design = EffectsModel(as_written(MODELS["metropolis"]), people, timed=False)
    priors, rng = Priors.of(design.effects, np.zeros(8, dtype=int)), np.random.default_rng(0)
    with single_threaded():
        guess = posterior.first_guess(design, priors, rng)
        found = posterior.sample_posterior(
            likelihoods_near(design, guess),
            priors,
            guess,
            lambda draws: quantities(design.effects, ["all"], draws).stacked(),
            rng,
        )
    assert not found.strayed
    assert find_plateaus(design.effects, found.draws.flat().means) == {"steps": 1}


@pytest.mark.parametrize("free", [0, 4])
def test_the_gradient_is_that_of_the_density_inside_and_outside_the_surrogates_data(free):
    rng = np.random.default_rng(0)
    people, _ = population_of(MODELS["logit_lapse"], 5, 40, rng, free=free)
    design = EffectsModel(MODELS["logit_lapse"], people, timed=False)
    priors = Priors.of(design.effects, np.array([0, 0, 1, 1, 1]))
    guess = posterior.first_guess(design, priors, rng)
    surrogate = likelihoods_near(design, guess).surrogate(priors, guess, rng)
    target, states = Target.near(surrogate, priors, guess), guess.take(np.arange(8))
    position, scale = target.position(states), draw_scale(priors, states, rng)
    assert target.state(position).effects == pytest.approx(states.effects)
    position[4:] *= -3
    step = 1e-7 * rng.standard_normal(position.shape)
    ahead, behind = (target.log_density(position + way * step, scale)[0] for way in (1, -1))
    along = (target.log_density(position, scale)[1] * step).sum(axis=(1, 2))
    assert (ahead - behind) / 2 == pytest.approx(along, rel=1e-3)


def test_the_weights_are_the_ratio_of_the_populations_posteriors():
    """With normal likelihoods, tilting each by exp(t·x) has a known effect on the mean's law."""
    rng, people, tilt = np.random.default_rng(0), 10, 0.2
    means = rng.normal(0, np.sqrt(2 / people), (2000, 1, 1))  # unit spread and errors, data at 0
    draws = Draws(means, np.ones_like(means), rng.normal(means / 2, 0.5**0.5, (2000, people, 1)))
    checked = draws.effects[::4]
    logs = log_weights(draws, np.zeros(people, dtype=int), checked, tilt * checked[..., 0])
    exact = people * tilt * (means.ravel() - means.mean()) / 2
    assert np.std(logs - exact) < 0.15 * np.std(exact)
    assert largest_shift(replace(draws, spreads=means), logs) == pytest.approx(
        exact.std(), rel=0.15
    )


@pytest.mark.parametrize("shape", [0.2, 1.2])
def test_pareto_k_is_the_shape_of_the_weights_upper_tail(shape):
    logs = shape * np.random.default_rng(0).exponential(size=(4, 4000))
    assert pareto_k(logs) == pytest.approx(shape, abs=3 * (1 + shape) / 380**0.5)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"r_hat": 1.02}, "R-hat is 1.020"),
        ({"r_hat": np.nan}, "R-hat is nan"),
        ({"ess_bulk": 399}, "bulk"),
        ({"ess_tail": 399}, "tail"),
        ({"divergences": 1}, "diverged"),
        ({"pareto_k": 0.71}, "Pareto k"),
        ({"shift": 0.21}, "shifts"),
    ],
)
def test_each_check_can_fail_alone(fault, words):
    sound = Diagnostics(1.0, 1000, 1000, 0, 0.3, 0.05, 4, 600)
    (failure,) = replace(sound, **fault).failures
    assert words in failure


@pytest.fixture
def logit_people():
    return population_of(MODELS["logit"], 8, 60, np.random.default_rng(0))[0]


def test_a_wrong_surrogate_is_noticed_and_only_its_draws_are_given(monkeypatch, logit_people):
    def tilted(self, effects, evaluate=Splines.evaluate):
        logs, gradient = evaluate(self, effects)
        return logs + 2 * effects.sum(axis=2), gradient + 2

    monkeypatch.setattr(Splines, "evaluate", tilted)
    monkeypatch.setattr(posterior, "_MOST_ATTEMPTS", 1)
    found = pool(Pooling(MODELS["logit"], logit_people, 0))
    assert "the exact likelihood shifts" in found.problem
    assert not found.parameters
    assert not found.contrasts
    assert posterior_tree(found).attrs["withheld"] == 1


def test_chains_in_different_modes_are_noticed(monkeypatch, logit_people):
    def astray(self, count, draw=Chains.draw):
        apart = np.array([1, 0, 0, 0])[:, None, None]
        return [Step(replace(one, means=one.means + apart), bad) for one, bad in draw(self, count)]

    monkeypatch.setattr(Chains, "draw", astray)
    monkeypatch.setattr(posterior, "_MOST_ATTEMPTS", 1)
    assert "R-hat" in pool(Pooling(MODELS["logit"], logit_people, 0)).problem


def test_steps_that_are_too_long_diverge(monkeypatch, logit_people):
    monkeypatch.setattr(Chains, "warm_up", lambda self, *windows: setattr(self, "_step", 30.0))
    monkeypatch.setattr(posterior, "_MOST_ATTEMPTS", 2)
    monkeypatch.setattr(posterior, "improve_guess", lambda _, priors, guess, rng: guess)
    found = pool(Pooling(MODELS["logit"], logit_people, 0))
    assert "diverged" in found.problem
    assert (found.diagnostics.attempts, found.diagnostics.halvings) == (2, 4)
    assert posterior_tree(found).sample_stats.diverging.sum() == found.diagnostics.divergences


def test_arviz_gives_the_reported_numbers_from_the_draws(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(1)] * 6, 60, groups="aaabbb")
    results = compare(path, models="logit", values="free", times=False, jobs=1)
    found, tree = results.to_dict()["group"]["population"]["logit"], results.posterior("logit")
    assert "draws" not in found
    assert tree.attrs["withheld"] == 0
    assert tree.posterior.individual.dims == ("chain", "draw", "participant", "parameter")
    assert tree.posterior.sizes["chain"] == 4

    summary = arviz_stats.summary(tree, var_names=["~individual"], round_to="none")
    checks = found["diagnostics"]
    assert summary["r_hat"].max() == pytest.approx(checks["r_hat"])
    assert summary["ess_bulk"].min() == pytest.approx(checks["ess_bulk"])
    assert summary["ess_tail"].min() == pytest.approx(checks["ess_tail"])
    ends = tree.posterior.to_dataset().quantile([0.5, 0.025, 0.975], ("chain", "draw"))
    for name, one in found["parameters"].items():
        for variable, own in (("population_median", one), ("population_spread", one["spread"])):
            reported = [own[key] for key in ("estimate", "low", "high")]
            assert ends[variable].sel(parameter=name).values == pytest.approx(reported)
    assert ends.contrast.values[0] == pytest.approx([one["estimate"] for one in found["contrasts"]])

    assert results.tables["diagnostics"]["pareto_k"].tolist() == [checks["pareto_k"]]
    assert f"{checks['r_hat']:.3f}" in results.write(tmp_path / "out").read_text(encoding="utf-8")


class Averse(ChoiceModel):
    """A logit whose one free number, under any name, is expected to be negative."""

    takes_bonuses = False

    def __init__(self, name, *parameters):
        self.name, self._names = name, parameters

    def parameters(self, menus):
        first, *others = self._names
        fixed = [Parameter(name, 1, 1, 1, by_condition=True) for name in others]
        return [Parameter(first, -0.5, -20, 20), *fixed]

    def probability(self, menus, choices, given):
        chances = softmax(given[self._names[0]][:, None] * menus.values, axis=1)
        return chances[np.arange(len(menus)), choices]


def test_nothing_depends_on_the_names_in_a_users_model(tmp_path):
    path = write_menus(tmp_path / "t.csv", [by_logit(-1)] * 5, 80, deadlines=[0])

    def estimates(model, name):
        own = Averse(model, name)
        group = compare(path, models=own, population=model, jobs=1).to_dict()["group"]
        return group["population"][model]["parameters"][name]

    plain = estimates("mine", "slope")
    assert_near(plain, -1)
    assert estimates("logit", "beta") == plain
    assert estimates("metropolis", "speed") == plain


def test_only_a_parameter_that_asks_for_it_differs_by_block(logit_people):
    people = [replace(one, blocks=np.repeat(["a", "b"], 30)) for one in logit_people]
    for name in ("beta", "speed"):
        design = EffectsModel(Averse("mine", name, "other"), people, timed=False)
        assert [one.factor for one in design.effects] == [""]
    design = EffectsModel(as_written(MODELS["metropolis"]), people, timed=False)
    assert [one.name for one in design.effects if one.factor == "block"] == ["beta", "steps"]


def test_two_parameters_of_one_name_are_refused(logit_people):
    with pytest.raises(InputError, match="two parameters called 'slope'"):
        Problem(Averse("mine", "slope", "slope"), logit_people[0])
