"""Partial pooling, against NumPyro's NUTS on the same model and the same simulated people."""

import time

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS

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
WARM_UP, DRAWS = 500, 1500


def _of(choices, chances):
    return jnp.take_along_axis(chances, choices[..., None], axis=-1)[..., 0]


def logit(given, values):
    return jax.nn.softmax(given["beta"][..., None] * values)


def logit_lapse(given, values):
    lapse = given["lapse"][..., None]
    return (1 - lapse) * logit(given, values) + lapse / 3


def metropolis(given, values):
    """Three states with a Poisson count, by Sylvester's formula: it shares no code with ours."""
    worth, steps = given["beta"][..., None] * values, given["steps"].clip(0.01, 240)[..., None]
    flow = jax.nn.sigmoid(worth[..., :, None] - worth[..., None, :]) / 2 * (1 - jnp.eye(3))
    rates = flow - jnp.eye(3) * flow.sum(axis=-2, keepdims=True)
    # The two eigenvalues other than 0 have the sum −3/2, so they are −3/4 ± gap.
    squares = (rates * rates.swapaxes(-1, -2)).sum(axis=(-1, -2))[..., None]
    gap = jnp.sqrt(jnp.maximum(squares / 2 - 9 / 16, 1e-12))
    slow, fast = jnp.exp((gap - 0.75) * steps), jnp.exp((-gap - 0.75) * steps)
    settled = jax.nn.softmax(worth)
    start = 1 / 3 - settled
    drift = rates.sum(axis=-1) / 3 + 0.75 * start
    return settled + (slow + fast) / 2 * start + (slow - fast) / (2 * gap) * drift


def hierarchy(effects, law, menus, choices, code):
    """`menus` holds the values; or where those are free, the alternatives."""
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
    scores = numpyro.sample("scores", distributions.Normal().expand([len(menus), len(effects)]))
    own, sums = means + spreads * scores, {}
    for k in np.flatnonzero(~free):
        one = effects[k]
        sums[one.name] = sums.get(one.name, 0) + own[:, k, None] * (
            code if one.factor else code * 0 + 1
        )
    given = {name: jax.nn.sigmoid(x) if name == "lapse" else jnp.exp(x) for name, x in sums.items()}
    values = jax.vmap(jnp.take)(own[:, free], menus) if free.any() else menus
    numpyro.factor("choices", jnp.log(_of(choices, law(given, values))).sum())


def by_nuts(name, people, effects):
    """Return the means and then the spreads, of shape (draws, 2 × effects)."""
    menus = jnp.array([one.items if one.free else one.menus.values for one in people])
    choices = jnp.array([one.choices for one in people])
    code = jnp.where(people[0].menus.respond_by > 5, 0.5, -0.5)
    run = MCMC(NUTS(hierarchy), num_warmup=WARM_UP, num_samples=DRAWS, progress_bar=False)
    run.run(jax.random.key(0), effects, globals()[name], menus, choices, code)
    draws = run.get_samples()
    return np.hstack([draws["means"], draws["spreads"]])


def _timed(action):
    start = time.process_time()
    return action(), time.process_time() - start


def check(label, name, count, trials, fixed, free):
    """The gaps are between the posteriors' quantiles, in NUTS's standard deviations.

    Our time is that of the whole fit, which has a second posterior where there is a plateau.
    """
    model, rng = as_written(MODELS[name]), np.random.default_rng(0)
    people, means = population_of(model, count, trials, rng, fixed=fixed, free=free)
    with single_threaded():
        design = EffectsModel(model, people, timed=False)
        fit, ours = _timed(lambda: fit_population(design, np.random.default_rng(0)))
    own, checks = fit.first.draws.flat().population(), fit.first.diagnostics
    other, theirs = _timed(lambda: by_nuts(name, people, tuple(means)))
    quantiles = [np.quantile(one, [0.5, 0.025, 0.975], axis=0) for one in (own, other)]
    gaps = np.abs(quantiles[0] - quantiles[1]) / other.std(axis=0)
    return (
        label + " (withheld)" * bool(checks.failures),
        f"{count} × {trials}",
        *(f"{gaps[0].max():.2f}", f"{gaps[1:].max():.2f}"),
        *(f"{checks.ess_bulk:.0f}", f"{effective_sample_size(other[None]).min():.0f}"),
        *(f"{ours:.0f}", f"{theirs:.0f}"),
    )


if __name__ == "__main__":
    print_machine()
    numpyro.enable_x64()
    gaps = "Largest gap in medians", "In 95% limits"
    costs = "Our least effective draws", "NUTS's", "Ours, s", "NUTS, s"
    rows = (check(label, *case) for label, case in CASES.items())
    print_table(("Case", "People × trials", *gaps, *costs), rows)
