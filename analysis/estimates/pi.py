"""π under the product rule, with intervals, and what a thin design leaves unknown."""

import numpy as np
from scipy.special import expit, logit, softmax

from metrochoice.analysis.data import Person
from metrochoice.analysis.estimates.folds import LEAST_ANSWERS, MOST_DEALT, MOST_FOLDS, person_folds
from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.estimates.product_rule_fit import log_pi_covariance
from metrochoice.config.errors import listed
from metrochoice.model.arrays import Flags, Floats, Vector
from metrochoice.model.batch import ACCEPTED, KEPT
from metrochoice.model.chain import closed_classes

_PADDING = 0.5  # Haldane and Anscombe's correction


def estimate_pi(data: PairCounts, seen: Flags, ids: list[str]) -> tuple[Floats, list[str]]:
    """Return π and its 95% limits, of shape (3, n) with NaN for the unknown, and any notes.

    `seen` marks the alternatives that were in any comparison; π is over those.
    """
    result, members = np.full((3, data.size), np.nan), np.flatnonzero(seen)
    if not len(members):
        return result, ["π cannot be estimated without comparisons of pairs."]
    wins = data.as_matrix(data.counts[..., 0])[np.ix_(members, members)]
    tops = [members[group] for group in closed_classes(wins)]
    if len(tops) > 1:
        groups = listed((f"{{{listed((ids[k] for k in top), 4)}}}" for top in tops), 6)
        both = " seen in both roles" * data.ordered
        return result, [f"π cannot be estimated: no chain of wins in pairs{both} ranks {groups}."]
    beaten = seen & ~np.isin(np.arange(data.size), tops[0])
    log_pi = data.fit(data.counts[None]).log_pi[0]
    result[0, members] = softmax(np.where(beaten, -np.inf, log_pi)[members])

    # The limits are Wald's, on the log odds of each share. Padded counts keep them finite, and
    # they span both the padded estimate and the plain one.
    padded = data.counts + _PADDING
    fit = data.fit(padded[None])
    covariance = log_pi_covariance(data.size, data.pairs, padded, fit, data.ordered)
    others = np.where(seen & ~np.eye(data.size, dtype=bool), fit.log_pi[0], -np.inf)
    slope = (np.eye(data.size) - softmax(others, axis=1))[members]
    margin = 1.96 * np.sqrt(np.einsum("ij,jk,ik->i", slope, covariance, slope, optimize=True))
    centres = logit([result[0, members], softmax(fit.log_pi[0, members])])
    result[1:, members] = expit([centres.min(axis=0) - margin, centres.max(axis=0) + margin])
    if not beaten.any():
        return result, []
    top = listed(ids[k] for k in tops[0])
    return result, [
        f"π is estimated as 0 for all but {top}, which never lost to the rest. That does not mean "
        "that the rest are equally weak: see their strengths."
    ]


def pi_bias(person: Person, answered: PairCounts, seen: Flags, rng: np.random.Generator) -> Vector:
    """Return the jackknife's estimate of the bias in π, or NaN with too few answers per pair.

    The bias is small beside one person's error, but not beside the error of a group's mean.
    """
    answers = int(np.median(answered.shown)) if len(answered.pairs) else 0
    if answers < LEAST_ANSWERS or person.comparisons["count"].sum() > MOST_DEALT:
        return np.full(person.size, np.nan if answers < LEAST_ANSWERS else 0.0)
    folds = person_folds(person, min(answers, MOST_FOLDS), rng)
    sample, counts = folds.sample, np.zeros((folds.count, 3, person.size, person.size))
    np.add.at(counts, (folds.rows, sample.outcome, sample.proposal, sample.incumbent), 1)
    counts = counts[:, [ACCEPTED, KEPT]]
    if not person.ordered:
        counts += counts[:, ::-1].swapaxes(-1, -2)
    left_out = answered.counts - np.moveaxis(answered.from_matrix(counts), 1, -1)
    log_pi = answered.fit(np.vstack([answered.counts[None], left_out])).log_pi
    whole, *parts = softmax(np.where(seen, log_pi, -np.inf), axis=1)
    return np.asarray((folds.count - 1) * (np.mean(parts, axis=0) - whole))
