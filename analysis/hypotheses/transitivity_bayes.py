"""Bayes factors for the conditions on binary choice, against no constraint at all.

Every pair's probability has a uniform prior, which a condition restricts to the set that it
allows. The Bayes factor is then that set's posterior probability over its prior probability
(the encompassing prior, as in Heck and Davis-Stober, 2019).
"""

import math
from dataclasses import dataclass

import numpy as np

from metrochoice.analysis.hypotheses.transitivity_conditions import (
    MOST_RANKED,
    Axiom,
    Shares,
    largest_violation,
)
from metrochoice.analysis.hypotheses.transitivity_posterior import AIM, Mass, Posterior
from metrochoice.analysis.hypotheses.transitivity_quadrature import integrated_mass
from metrochoice.analysis.hypotheses.transitivity_sampling import moderate_mass, triangle_mass

# Moderate transitivity is quick to integrate for five alternatives, and possible for six.
_QUICK, _POSSIBLE = 5, 6
_MODERATE_ORDERINGS = {
    3: 4,
    4: 176,
    5: 158_592,
    6: 4_582_203_136,
    7: 6_048_167_743_120_384,
    8: 4.89398246812617e23,
}
"""How many orders of a ranking's pairs are moderately transitive. A test counts them again."""

_TRIANGLE_VOLUMES = {
    3: Mass(2 / 3, 0.0),
    4: Mass(0.24985, 0.00016),
    5: Mass(0.048045, 0.000055),
    6: Mass(4.4135e-3, 9.1e-6),
    7: Mass(1.8844e-4, 6.3e-7),
    8: Mass(3.615e-6, 2.1e-8),
}
"""The means of 60 runs of `triangle_mass` on the prior, with their errors. A test samples again."""

_LARGEST_ERROR = 0.2
_SMALLEST_MASS = 1e-250  # below this, the terms of a sum may have underflowed
_MOST_ROWS = 4  # inequalities in one pattern of violation


@dataclass(frozen=True)
class BayesFactor:
    """A value with its error, or else the reason for none, and an upper bound if one is known."""

    value: float | None = None
    error: float | None = None
    below: float | None = None
    reason: str | None = None


def posterior_of(shares: Shares) -> Posterior:
    """Update the uniform prior with the effective counts. An unseen pair keeps its prior."""
    return Posterior(1 + shares.count * (0.5 + shares.lead))


def prior_mass(axiom: Axiom, size: int) -> Mass:
    """Return the volume that a condition allows.

    Under the prior, the pairs are equally likely to point either way, and to be in any order of
    firmness. So stochastic transitivity has an exact volume: the share of those orders that fit.
    """
    if axiom == "triangle":
        return _TRIANGLE_VOLUMES[size]
    pairs = math.comb(size, 2)
    hooks = math.prod((2 * span - 1) ** (size - span) for span in range(1, size))
    share = {
        "weak": 1.0,
        "moderate": _MODERATE_ORDERINGS[size] / math.factorial(pairs),
        "strong": 1 / hooks,  # the orders are Young tableaux of staircase shape
    }
    return Mass(share[axiom] * math.factorial(size) / (1 << pairs), 0.0)


def posterior_mass(axiom: Axiom, posterior: Posterior, rng: np.random.Generator) -> Mass:
    """Return the probability that a condition holds."""
    if axiom == "weak":
        return Mass(float(posterior.ranking_masses.sum()), 0.0)
    if axiom == "triangle":
        return triangle_mass(posterior, rng, AIM)
    if axiom == "moderate" and posterior.size > _QUICK:
        sampled = moderate_mass(posterior, rng, AIM)
        if sampled.within(_LARGEST_ERROR) or posterior.size > _POSSIBLE:
            return sampled
    return integrated_mass(axiom, posterior)


def _ceiling(axiom: Axiom, shares: Shares, posterior: Posterior) -> float:
    """Bound the posterior mass by that of weak transitivity, and by that of the worst triple."""
    lead, variance = posterior.mean - 0.5, posterior.largest_variance
    z = max(largest_violation(axiom, shares.triples, lead, variance, 0 * lead)[0], 0.0)
    weak = 1.0 if axiom == "triangle" else float(posterior.ranking_masses.sum())
    return max(min(weak, _MOST_ROWS * math.exp(-(z**2) / 2)), _SMALLEST_MASS)


def bayes_factor(
    axiom: Axiom, shares: Shares, posterior: Posterior, rng: np.random.Generator
) -> BayesFactor:
    """Return the Bayes factor for one condition, whose error includes that of the prior mass."""
    if shares.size > MOST_RANKED:
        return BayesFactor(
            reason=f"Bayes factors are computed for up to {MOST_RANKED} alternatives, and there "
            f"are {shares.size}. Analyse a subset that was chosen in advance."
        )
    mass, prior = posterior_mass(axiom, posterior, rng), prior_mass(axiom, shares.size)
    if mass.value > _SMALLEST_MASS and mass.within(_LARGEST_ERROR):
        value = mass.value / prior.value
        error = value * math.hypot(mass.error / mass.value, prior.error / prior.value)
        return BayesFactor(value, error)
    below = _ceiling(axiom, shares, posterior) / (prior.value - 3 * prior.error)
    if below < 1:
        reason = "The Bayes factor is too small to compute reliably, so an upper bound is given."
        return BayesFactor(below=below, reason=reason)
    return BayesFactor(
        reason=f"The Bayes factor could not be computed to within {_LARGEST_ERROR:.0%}. "
        "It is easier to compute for fewer alternatives."
    )
