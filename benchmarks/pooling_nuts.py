"""Partial pooling, against NumPyro's NUTS on the same model and the same simulated people."""

import time

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS

from benchmarks.common import print_machine, print_table, verdict
from benchmarks.simulated_choosers import population_of
from metrochoice.analysis.comparison.fitting.cross_validation import one_thread
from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.analysis.comparison.pooling.population import Pooling, pool
from metrochoice.analysis.comparison.pooling.posterior import Sampler
from metrochoice.model.choice import MODELS

CASES = {  # model, people, trials, and true values in place of drawn ones
    "logit": ("logit", 40, 200, {}),
    "metropolis, 3 steps": ("metropolis", 24, 120, {"steps": np.log(3)}),
    "metropolis, near the logit": ("metropolis", 24, 120, {}),
    "logit_lapse, few lapses": ("logit_lapse", 24, 120, {}),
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


def hierarchy(effects, law, values, choices, code):
    centre, width = jnp.array([(one.centre, one.width) for one in effects]).T
    means = numpyro.sample("means", distributions.Normal(centre, width))
    spreads = numpyro.sample("spreads", distributions.HalfNormal(width / 2))
    scores = numpyro.sample("scores", distributions.Normal().expand([len(values), len(effects)]))
    own, sums = means + spreads * scores, {}
    for k, one in enumerate(effects):
        sums[one.name] = sums.get(one.name, 0) + own[:, k, None] * (
            code if one.factor else code * 0 + 1
        )
    given = {name: jax.nn.sigmoid(x) if name == "lapse" else jnp.exp(x) for name, x in sums.items()}
    numpyro.factor("choices", jnp.log(_of(choices, law(given, values))).sum())


def by_nuts(name, people, effects):
    values = jnp.array([one.menus.values for one in people])
    choices = jnp.array([one.choices for one in people])
    code = jnp.where(people[0].menus.respond_by > 5, 0.5, -0.5)
    run = MCMC(NUTS(hierarchy), num_warmup=WARM_UP, num_samples=DRAWS, progress_bar=False)
    run.run(jax.random.key(0), effects, globals()[name], values, choices, code)
    return {key: np.asarray(draws) for key, draws in run.get_samples().items()}


def _timed(action):
    start = time.process_time()
    return action(), time.process_time() - start


def check(label, name, count, trials, fixed):
    """The gaps are between the posteriors' quantiles, in NUTS's standard deviations.

    Our time is that of the whole fit, which has a second posterior where there is a plateau.
    """
    model = MODELS[name]
    people, means = population_of(model, count, trials, np.random.default_rng(0), fixed=fixed)
    pool(Pooling(model, people[:5], 0))  # compile
    _, ours = _timed(lambda: pool(Pooling(model, people, 0)))
    with one_thread():
        design, groups = EffectsModel(model, people, timed=False), np.zeros(count, dtype=np.int64)
        found = Sampler(design, groups, np.random.default_rng(0)).posterior()
    own = found.draws
    draws, theirs = _timed(lambda: by_nuts(name, people, tuple(means)))
    other = np.hstack([draws["means"], draws["spreads"]])
    quantiles = [np.quantile(one, [0.5, 0.025, 0.975], axis=0) for one in (own.population, other)]
    gaps = np.abs(quantiles[0] - quantiles[1]) / other.std(axis=0)
    return (
        *(
            label + " (withheld)" * (not found.accurate),
            f"{count} × {trials}",
            f"{gaps[0].max():.2f}",
            f"{gaps[1:].max():.2f}",
        ),
        *(f"{own.effective:.0f}", f"{effective_sample_size(other[None]).min():.0f}"),
        *(f"{ours:.1f}", f"{theirs:.0f}", f"{theirs / ours:.0f}: {verdict(theirs >= 10 * ours)}"),
    )


if __name__ == "__main__":
    print_machine()
    numpyro.enable_x64()
    gaps = "Largest gap in medians", "In 95% limits"
    costs = "Our least effective draws", "NUTS's", "Ours, s", "NUTS, s", "Ratio"
    rows = (check(label, *case) for label, case in CASES.items())
    print_table(("Case", "People × trials", *gaps, *costs), rows)
