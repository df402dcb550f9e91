"""Partial pooling, against NumPyro's NUTS on the same model and the same simulated people."""

import argparse
import time

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from arviz_stats.base import array_stats
from numpyro import distributions
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS, init_to_median

from benchmarks.common import print_machine, print_table
from benchmarks.simulated_choosers import population_of
from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.analysis.comparison.pooling.hierarchy import USUAL_SCALE
from metrochoice.analysis.comparison.pooling.population import fit_population
from metrochoice.analysis.statistics.workers import single_threaded
from metrochoice.model.choice import MODELS
from metrochoice.model.choice.freedoms import as_written

CASES = {  # model, people, trials, true values in place of drawn ones, and number of free values
    "logit": ("logit", 40, 200, {}, 0),
    "logit, five free values": ("logit", 20, 100, {}, 5),
    "logit_lapse, few lapses": ("logit_lapse", 24, 120, {}, 0),
    "metropolis, 3 steps": ("metropolis", 24, 120, {"steps": np.log(3)}, 0),
    "metropolis, near the logit": ("metropolis", 24, 120, {}, 0),
}
WARM_UP, DRAWS = 500, 4000
QUANTILES = 0.5, 0.025, 0.975


# Arrays have the shape (alternatives, people, trials), in which JAX is several times faster.


def logit(given, values):
    return jax.nn.softmax(given["beta"] * values, axis=0)


def logit_lapse(given, values):
    return (1 - given["lapse"]) * logit(given, values) + given["lapse"] / 3


def metropolis(given, values):
    """Three states with a Poisson count, by Sylvester's formula: it shares no code with ours."""
    settled, steps = logit(given, values), given["steps"].clip(0.01, 240)
    onward = jax.nn.sigmoid(given["beta"] * (jnp.roll(values, -1, axis=0) - values)) / 2
    back = 0.5 - jnp.roll(onward, 1, axis=0)  # the rates to the next state, and to the one before
    # The two eigenvalues other than 0 have the sum −3/2, so they are −3/4 ± gap.
    squares = ((onward + back) ** 2 + 2 * onward * (0.5 - onward)).sum(axis=0)
    gap = jnp.sqrt(jnp.maximum(squares / 2 - 9 / 16, 1e-12))
    slow, fast = jnp.exp((gap - 0.75) * steps), jnp.exp((-gap - 0.75) * steps)
    start = 1 / 3 - settled
    drift = (1 - 2 * (onward + back)) / 3 + 0.75 * start
    return settled + (slow + fast) / 2 * start + (slow - fast) / (2 * gap) * drift


def hierarchy(effects, law, menus, choices, code):
    """`menus` holds the values, or if those are free the alternatives. `choices` are 1 or 0."""
    centre, width = jnp.array([(one.centre, one.width) for one in effects]).T
    free = np.array([one.is_value for one in effects])
    if free.any():  # the values' widths share a scale, and the sum of their means is held near 0
        scale = USUAL_SCALE / jnp.sqrt(numpyro.sample("chi_square", distributions.Chi2(1)))
        width = jnp.where(free, width * scale, width)
    means = centre + width * numpyro.sample("raw", distributions.Normal().expand([len(effects)]))
    numpyro.deterministic("means", means)
    if free.any():
        numpyro.factor("origin", jnp.log(scale) - (means @ free) ** 2 / 2)
    spreads = numpyro.sample("spreads", distributions.HalfNormal(width / 2))
    # NUTS mixes best if what each person's trials fix well is centred, and the rest is not. In
    # `metropolis`, beta trades off against steps, and a centred NUTS misses the end of that ridge.
    centred = np.array([one.name == "beta" and law is not metropolis for one in effects])
    centred &= np.array([not one.factor for one in effects])
    prior = distributions.Normal(means * centred, jnp.where(centred, spreads, 1))
    drawn = numpyro.sample("people", prior.expand([choices.shape[1], len(effects)]))
    own, sums = jnp.where(centred, drawn, means + spreads * drawn), {}
    for k in np.flatnonzero(~free):
        one = effects[k]
        sums[one.name] = sums.get(one.name, 0) + own[:, k, None] * (
            code if one.factor else code * 0 + 1
        )
    given = {name: jax.nn.sigmoid(x) if name == "lapse" else jnp.exp(x) for name, x in sums.items()}
    values = jax.vmap(jnp.take, (0, 1), 1)(own[:, free], menus) if free.any() else menus
    numpyro.factor("choices", jnp.log((choices * law(given, values)).sum(axis=0)).sum())


def by_nuts(name, people, effects):
    """Return the means and then the spreads, of shape (draws, 2 × effects)."""
    menus = jnp.array([one.items if one.free else one.menus.values for one in people])
    menus = menus.transpose(2, 0, 1)
    choices = jax.nn.one_hot(jnp.array([one.choices for one in people]), 3, axis=0)
    code = jnp.where(people[0].menus.respond_by > 5, 0.5, -0.5)
    # NumPyro's usual start can be so far out that the formula for `metropolis` is all rounding.
    kernel = NUTS(hierarchy, max_tree_depth=6, init_strategy=init_to_median)
    run = MCMC(kernel, num_warmup=WARM_UP, num_samples=DRAWS, progress_bar=False)
    run.run(jax.random.key(0), effects, globals()[name], menus, choices, code)
    draws = run.get_samples()
    return np.hstack([draws["means"], draws["spreads"]])


def _timed(action):
    start = time.process_time()
    return action(), time.process_time() - start


def _errors(draws):
    """Return the Monte Carlo errors of the quantiles, from (chains, draws, quantities)."""
    draws = np.moveaxis(draws, 2, 0)
    return np.array([array_stats.mcse(draws, method="quantile", prob=q) for q in QUANTILES])


def check(label, name, count, trials, fixed, free):
    """The gaps are between the posteriors' quantiles, in NUTS's standard deviations.

    The largest is also given in units of its Monte Carlo error, from both samplers together.

    Our time is that of the whole fit, which has a second posterior where there is a plateau.
    """
    model, rng = as_written(MODELS[name]), np.random.default_rng(0)
    people, means = population_of(model, count, trials, rng, fixed=fixed, free=free)
    with single_threaded():
        design = EffectsModel(model, people, timed=False)
        fit, ours = _timed(lambda: fit_population(design, np.random.default_rng(0)))
    own, checks = fit.first.draws.flat().population(), fit.first.diagnostics
    other, theirs = _timed(lambda: by_nuts(name, people, tuple(means)))
    quantiles = [np.quantile(one, QUANTILES, axis=0) for one in (own, other)]
    gaps = np.abs(quantiles[0] - quantiles[1]) / other.std(axis=0)
    errors = np.hypot(_errors(fit.first.draws.population()), _errors(other[None]))
    return (
        label + " (withheld)" * bool(checks.failures),
        f"{count} × {trials}",
        *(f"{gaps[0].max():.2f}", f"{gaps[1:].max():.2f}"),
        f"{(np.abs(quantiles[0] - quantiles[1]) / errors).max():.1f}",
        *(f"{checks.ess_bulk:.0f}", f"{effective_sample_size(other[None]).min():.0f}"),
        *(f"{ours:.0f}", f"{theirs:.0f}"),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    chosen = parser.parse_args().cases
    print_machine()
    numpyro.enable_x64()
    gaps = "Largest gap in medians", "In 95% limits", "In Monte Carlo errors"
    costs = "Our least effective draws", "NUTS's", "Ours, s", "NUTS, s"
    rows = (check(label, *CASES[label]) for label in chosen)
    print_table(("Case", "People × trials", *gaps, *costs), rows)
