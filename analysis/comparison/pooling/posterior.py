"""The steps from people's trials to draws from the hierarchy's posterior.

A sampler needs each person's likelihood about 100,000 times, and only a few thousand exact values
can be afforded. So the chains run on a surrogate, and the exact likelihood checks the result.

1. Guess the posterior, from a normal approximation to each person's likelihood.
2. Fit the surrogate to exact values in and around the guess.
3. Run short chains on it, for a better guess. Go back to 2 until the surrogate is nearly right.
4. Run chains from dispersed starts until they converge.
5. Weigh their draws by the exact likelihood, and diagnose the fit. If it fails, go back to 2.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np

from metrochoice.analysis.comparison.pooling import diagnostics
from metrochoice.analysis.comparison.pooling.chains import CHAINS, Chains, Step
from metrochoice.analysis.comparison.pooling.diagnostics import Diagnostics
from metrochoice.analysis.comparison.pooling.effects import EffectsModel
from metrochoice.analysis.comparison.pooling.hierarchy import Draws, Priors, population_for
from metrochoice.analysis.comparison.pooling.surrogate import Likelihoods, Surrogate
from metrochoice.analysis.comparison.pooling.trial_sets import ExactValues
from metrochoice.analysis.statistics.optimiser import Box, Point, maximise
from metrochoice.model.arrays import Flags, Floats, Vector

Watched = Callable[[Draws], Floats]
"""Gives the quantities that must converge, of shape (quantities, chains, draws)."""

_DIFFERENCE = 1e-6
_GUESSES = 256

_LEAST_CHECKED = 128  # exact values at the final draws
_NEARLY_RIGHT = 0.5  # the shift, in posterior SDs, at which one more fit is likely to pass
_GROSS_ERROR = 1.5  # the SD of one person's errors in log likelihood that suggests a false peak
_MOST_ROUNDS = 8  # of step 3, in one attempt
_MOST_ATTEMPTS = 4
_LOST = 2.0  # an R-hat at which the draws are no guess for a further attempt

# The following are for each chain.
_SHORT_WARM_UP, _SHORT_DRAWS = (20, 20), 64
_WARM_UP = (30, 70, 50)
_LEAST_DRAWS = 550  # with fewer, the usual limit of 0.7 for Pareto k would be too lax
_MORE_DRAWS, _MOST_DRAWS = 275, 3300


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws on the surrogate. Every array starts with the axes (chains, draws)."""

    draws: Draws
    diverging: Flags
    log_weights: Floats
    diagnostics: Diagnostics
    strayed: bool = False


def _mode(design: EffectsModel, person: int, centre: Vector, spread: Vector) -> Point:
    """Return the person's most probable effects under a normal population."""
    steps = np.vstack([0 * spread, np.diag(spread * _DIFFERENCE)])

    def at_point(at: Vector, box: Box) -> Point:
        here, *there = design.log_scores(person, at + steps)
        slopes = (np.array(there) - here) / (spread * _DIFFERENCE)[:, None]
        pull = (centre - at) / spread**2
        height = float(here.sum() + pull @ (at - centre) / 2)
        curvature = slopes @ slopes.T + np.diag(spread**-2.0)
        return Point(at, height, slopes.sum(axis=1) + pull, curvature)

    found = maximise(at_point, centre, Box(centre - 8 * spread, centre + 8 * spread), 0.1)
    return at_point(found.at, Box(found.at, found.at))


def first_guess(design: EffectsModel, priors: Priors, rng: np.random.Generator) -> Draws:
    """Step 1: return draws around each person's mode, under a wide population."""
    effects = []
    for person in range(len(priors.groups)):
        mode = _mode(design, person, priors.centre, priors.spread_width)
        effects.append(rng.multivariate_normal(mode.at, np.linalg.inv(mode.curvature), _GUESSES))
    return population_for(priors, np.stack(effects, axis=1), rng)


def _draws(steps: list[Step]) -> Draws:
    return Draws.stack([step.state for step in steps])


def _log_ratios(surrogate: Surrogate, exact: ExactValues) -> Floats:
    """Return exact less surrogate log likelihoods, of shape (points, people)."""
    approximate, _ = surrogate.evaluate(exact.effects)
    return exact.by_person - approximate


def _strayed(errors: Floats) -> bool:
    """Say whether the chains went where most people's surrogates are grossly wrong."""
    return bool(np.median(errors.std(axis=0)) > _GROSS_ERROR)


def improve_guess(
    likelihoods: Likelihoods, priors: Priors, guess: Draws, rng: np.random.Generator
) -> Draws:
    """Step 3: return the draws of short chains, once their surrogate is nearly right."""
    for _ in range(_MOST_ROUNDS):
        surrogate = likelihoods.surrogate(priors, guess, rng)
        chains = Chains(surrogate, priors, guess, rng)
        chains.warm_up(*_SHORT_WARM_UP)
        drawn = _draws(chains.draw(_SHORT_DRAWS)).flat()
        exact = likelihoods.at_draws(drawn, likelihoods.points)
        errors = _log_ratios(surrogate, exact)
        if _strayed(errors):
            # These values correct the surrogate, but the next must be centred on the old guess.
            likelihoods.at_draws(guess, likelihoods.points)
            continue
        guess = drawn
        weights = diagnostics.log_weights(guess, priors.groups, exact.effects, errors)
        shift = diagnostics.largest_shift(guess, weights)
        nearly_right = shift <= _NEARLY_RIGHT and errors.std(axis=0).max() <= _GROSS_ERROR
        if not (nearly_right and likelihoods.rescaled):
            likelihoods.rescale(guess)
        if nearly_right:
            break
    return guess


def run_chains(chains: Chains, steps: list[Step], enough: Callable[[Draws], bool]) -> list[Step]:
    """Step 4: add to `steps` until their draws are `enough`, or there can be no more.

    After a divergence the step size is halved, and all the draws so far count as warm-up.
    """
    while True:
        steps = steps + chains.draw(_MORE_DRAWS)
        diverged = any(step.diverged.any() for step in steps)
        if diverged and chains.shorten_step():
            steps = []
        elif len(steps) >= _LEAST_DRAWS and (
            diverged or len(steps) >= _MOST_DRAWS or enough(_draws(steps))
        ):
            return steps


def diagnose(
    steps: list[Step],
    likelihoods: Likelihoods,
    surrogate: Surrogate,
    priors: Priors,
    watched: Watched,
) -> Posterior:
    """Step 5: return the draws with their checks, from exact values that no fit has yet seen."""
    draws, diverging = _draws(steps), np.column_stack([step.diverged for step in steps])
    exact = likelihoods.at_draws(draws.flat(), max(likelihoods.points, _LEAST_CHECKED))
    errors = _log_ratios(surrogate, exact)
    weights = diagnostics.log_weights(draws.flat(), priors.groups, exact.effects, errors)
    checks = Diagnostics(
        **asdict(diagnostics.mixing(watched(draws))),
        divergences=int(diverging.sum()),
        pareto_k=diagnostics.pareto_k(weights.reshape(CHAINS, -1)),
        shift=diagnostics.largest_shift(draws.flat(), weights),
        chains=CHAINS,
        draws=len(steps),
    )
    return Posterior(draws, diverging, weights.reshape(CHAINS, -1), checks, _strayed(errors))


def sample_posterior(
    likelihoods: Likelihoods,
    priors: Priors,
    guess: Draws,
    watched: Watched,
    rng: np.random.Generator,
) -> Posterior:
    """Take steps 2 to 5. Return the first attempt that passes its checks, or else the last.

    A run is made longer only if its surrogate has passed, and its chains are likely to.
    """

    def settled(draws: Draws) -> bool:
        mixing = diagnostics.mixing(watched(draws))
        at_most = mixing.ess_bulk * _MOST_DRAWS / draws.means.shape[1]
        return mixing.converged or at_most < diagnostics.LEAST_EFFECTIVE

    halvings = 0
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        guess = improve_guess(likelihoods, priors, guess, rng)
        surrogate = likelihoods.surrogate(priors, guess, rng)
        chains = Chains(surrogate, priors, guess, rng)
        chains.warm_up(*_WARM_UP)
        steps = run_chains(chains, [], lambda draws: True)
        found = diagnose(steps, likelihoods, surrogate, priors, watched)
        if found.diagnostics.only_too_short and not settled(found.draws):
            steps = run_chains(chains, steps, settled)
            found = diagnose(steps, likelihoods, surrogate, priors, watched)
        halvings += chains.halvings
        checks = replace(found.diagnostics, attempts=attempt, halvings=halvings)
        found = replace(found, diagnostics=checks)
        if not checks.failures or checks.r_hat > _LOST:
            break
        if found.strayed:
            likelihoods.at_draws(guess, likelihoods.points)
        else:
            guess = found.draws.flat()
    return found
