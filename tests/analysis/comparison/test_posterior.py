"""The pooled posterior, against answers that need no sampler."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from benchmarks.simulated_choosers import answered, population_of, unanswered
from metrochoice.analysis.comparison.fitting.cross_validation import one_thread
from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.comparison.pooling import posterior
from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.analysis.comparison.pooling.hierarchy import Draws
from metrochoice.analysis.comparison.pooling.plateaus import find_plateaus
from metrochoice.analysis.comparison.pooling.population import Pooling, pool
from metrochoice.model.choice import MODELS
from metrochoice.model.choice_model import ChoiceModel, Parameter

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


@pytest.mark.parametrize("lapse", [0, 0.05, 0.3])
def test_draws_follow_the_exact_posterior_even_on_a_plateau(lapse):
    rng = np.random.default_rng(0)
    design = EffectsModel(Careless(), careless_people(lapse, rng), timed=False)
    with one_thread():
        found = posterior.Sampler(design, np.zeros(12, dtype=np.int64), rng).posterior()
    assert found.accurate
    error = np.sqrt(SHARES * (1 - SHARES) / found.draws.effective)
    for draws, (points, masses) in zip(found.draws.population.T, on_a_grid(design), strict=True):
        below = np.interp(np.quantile(draws, SHARES), points, masses.cumsum() - masses / 2)
        assert np.all(np.abs(below - SHARES) < 4 * error)


def test_a_plateau_beyond_the_first_draws_is_found():
    """Above 240 steps the likelihood is level. A chain that is kept from there passes its check."""
    model = MODELS["metropolis"]
    people, _ = population_of(model, 24, 120, np.random.default_rng(0))
    design, groups = EffectsModel(model, people, timed=False), np.zeros(24, dtype=np.int64)
    with one_thread():
        found = posterior.Sampler(design, groups, np.random.default_rng(3)).posterior()
    assert np.mean(found.draws.means[:, 0, 1] > np.log(240)) > 0.1


def test_a_wrong_surrogate_is_noticed_and_nothing_is_reported(monkeypatch):
    def tilted(*given, fit=posterior.fit_surrogate):
        surrogate = fit(*given)
        first_terms = np.cumsum([0, *surrogate.sizes[:-1, 3]])
        surrogate.coefficient[first_terms + 1] += 1
        return surrogate

    people, _ = population_of(MODELS["logit"], 12, 60, np.random.default_rng(0))
    assert pool(Pooling(MODELS["logit"], people, 0)).problem is None
    monkeypatch.setattr(posterior, "fit_surrogate", tilted)
    found = pool(Pooling(MODELS["logit"], people, 0))
    assert "accurately" in found.problem
    assert not found.parameters


def test_the_limit_beside_a_plateau_allows_for_people_who_are_alike():
    """With one value for all, the likelihood itself gives the one-sided 97.5% limit."""
    people = careless_people(0, np.random.default_rng(1))
    lapses = np.linspace(0, 0.3, 3001)
    problems = [Problem(Careless(), one) for one in people]
    logs = sum(np.array([one.log_scores(x[None]).sum() for x in lapses]) for one in problems)
    masses = np.exp(logs - logsumexp(logs))
    found = pool(Pooling(Careless(), people, 0)).parameters["lapse"]
    assert np.isnan(found.low)
    assert np.interp(found.high, lapses, masses.cumsum()) == pytest.approx(0.975, abs=0.03)


def test_free_values_do_not_make_a_logit_look_like_few_comparisons():
    """Few comparisons fit if the values are large, which wide fixed priors would reward."""
    people, _ = population_of(MODELS["logit"], 8, 60, np.random.default_rng(0), free=7)
    design = EffectsModel(MODELS["metropolis"], people, timed=False)
    with one_thread():
        sampler = posterior.Sampler(design, np.zeros(8, dtype=np.int64), np.random.default_rng(0))
        means = sampler.posterior().draws.means
    assert find_plateaus(design.effects, means) == {"steps": 1}


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_effective_draws_of_an_autoregression(correlation):
    states = np.random.default_rng(0).standard_normal((40_000, 3, 1))
    for k in range(1, len(states)):
        states[k] += correlation * states[k - 1]
    expected = len(states) * (1 - correlation) / (1 + correlation)
    assert Draws(states, np.zeros(1, dtype=int)).effective == pytest.approx(expected, rel=0.2)
