"""Values that a person's own choices have corrected: ratings plus a shrunken effect of each item.

A rating has an error that lasts through the session. A model that takes ratings at face value is
then judged on how well it absorbs that error, and not on its idea. So the error is estimated first,
once for all models, in three steps:

1. A logit is fitted to the training trials. An alternative's utility is a smooth curve of its
   rating plus an effect of the item, times a sharpness for each condition and size of menu, plus a
   bonus for each cue.
2. The effects have a normal prior, whose width maximises the Laplace approximation to the marginal
   likelihood (MacKay, 1992).
3. A training trial gets the values that the fit would have given without it, by one Newton step
   (Rad and Maleki, 2020). Otherwise values would look better in training than on held-out trials,
   and the models that are slowest to trust them would win.

The logit settles only the order and rough spacing of the items: each model then bends the scale as
suits it, by its own `curvature`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from metrochoice.analysis.comparison.fitting.trials import Trials, run_backwards
from metrochoice.analysis.statistics.optimiser import Point
from metrochoice.model.arrays import Flags, Floats, Indices, Matrix, Vector
from metrochoice.model.choice_model import Parameter
from metrochoice.model.menus import Menus

CURVATURE = Parameter("curvature", 0, -1.5, 1.5, step=0.1)
MOST_ITEMS = 500
_LEAST_APPEARANCES = 4
_MOST_CHANGE = 0.25  # the share of the ratings' variance that lies within items

# Standard deviations of the priors, in log odds: the rating's slope and bend, the log of a
# condition's sharpness, and a cue's bonus. The last is where the width of the effects starts.
_SLOPE, _BEND, _SHARPNESS, _BONUS, _USUAL_EFFECT = 10.0, 1.0, 0.7, 3.0, 1.0
_SMALL_EFFECT = 0.25
_MOST_ROUNDS, _SETTLED = 50, 2e-3
_EXACT, _LEVELS = 8, 4
_MOST_NUMBERS = 2**20  # in the trials' information matrices that are held at once


def ratings_last(people: Sequence[Trials]) -> bool:
    """Say whether ratings belong to the items. A place's rating changes with what is put there."""
    within = total = 0.0
    for one in people:
        items, ratings = one.items[one.menus.shown], one.menus.values[one.menus.shown] / one.scale
        means = np.bincount(items, ratings) / np.bincount(items).clip(min=1)
        within += ((ratings - means[items]) ** 2).sum()
        total += ((ratings - ratings.mean()) ** 2).sum()
    return bool(within <= _MOST_CHANGE * total + 1e-9)


def can_adjust(people: Sequence[Trials]) -> bool:
    """Say whether items keep their ratings, and are few and frequent enough to have effects."""
    appearances = np.median([one.menus.sizes.sum() / len(one.ids) for one in people])
    few = all(len(one.ids) <= MOST_ITEMS for one in people)
    return few and bool(appearances >= _LEAST_APPEARANCES) and ratings_last(people)


def _deviation(numbers: Vector) -> float:
    """Return the standard deviation, or 1 if that is 0. Squares of huge ratings would overflow."""
    unit = 2.0 ** max(math.frexp(np.abs(numbers).max())[1] - 1, 0)
    found = unit * float((numbers / unit).std())
    return found if found > 1e-12 * np.abs(numbers).max() else 1.0  # rounding leaves a little


class _Logit:
    """The logit of step 1. A trial of width W involves only L of its parameters.

    In order, they are W effects, the two terms of the rating, a log sharpness and the bonuses.
    `involved`, of shape (T, L), holds their places among all the parameters.
    """

    def __init__(self, trials: Trials) -> None:
        menus, items = trials.menus, len(trials.ids)
        self.shown, self.width = menus.shown, menus.values.shape[1]
        self.chosen = np.eye(self.width)[trials.choices]
        ratings = menus.values[self.shown]
        score = (menus.values - ratings.mean()) / _deviation(ratings) * self.shown
        self.terms = np.stack([score, np.hypot(1, score)], axis=-1)
        self.cues = np.stack([np.zeros(score.shape), *menus.cues.values()], axis=-1)[..., 1:]
        _, condition = np.unique(trials.conditions, return_inverse=True)
        _, cell = np.unique(condition * (self.width + 1) + menus.sizes, return_inverse=True)
        cells, cues = cell.max() + 1, len(menus.cues)
        self.involved = np.column_stack(
            [
                trials.items,
                np.broadcast_to(items + np.arange(2), (len(trials), 2)),
                items + 2 + cell,
                items + 2 + cells + cues * cell[:, None] + np.arange(cues),
            ]
        )
        self.prior_sd = np.repeat(
            [_USUAL_EFFECT, _SLOPE, _BEND, _SHARPNESS, _BONUS], [items, 1, 1, cells, cells * cues]
        )

    def batches(self, among: Flags) -> Iterator[Indices]:
        """Yield the numbers of the trials `among`, in groups that take little memory."""
        rows, most = np.flatnonzero(among), max(_MOST_NUMBERS // self.involved.shape[1] ** 2, 1)
        return (rows[first : first + most] for first in range(0, len(rows), most))

    def values(self, own: Floats, rows: Indices | slice = slice(None)) -> Floats:
        """Return the values, (R, W), of the trials `rows`, given their `own` parameters, (R, L)."""
        slopes = own[:, self.width : self.width + 2, None]
        return np.asarray(own[:, : self.width] + (self.terms[rows] @ slopes)[..., 0])

    def expand(self, at: Vector, rows: Indices) -> tuple[Vector, Floats, Floats]:
        """Return some trials' log likelihoods, gradients (R, L) and information (R, L, L)."""
        own, cues, chosen = at[self.involved[rows]], self.cues[rows], self.chosen[rows]
        values, sharpness = self.values(own, rows), np.exp(own[:, self.width + 2, None])
        utility = sharpness * values + (cues @ own[:, self.width + 3 :, None])[..., 0]
        utility = np.where(self.shown[rows], utility, -np.inf)
        chances = np.exp(utility - utility.max(axis=1, keepdims=True))
        chances /= chances.sum(axis=1, keepdims=True)
        by_effect = np.broadcast_to(np.eye(self.width), (len(own), self.width, self.width))
        scaled = np.concatenate([by_effect, self.terms[rows], values[..., None]], axis=-1)
        design = np.concatenate([sharpness[..., None] * scaled, cues], axis=-1)
        design -= chances[:, None] @ design
        logs = np.log((chances * chosen).sum(axis=1).clip(min=1e-300))
        information = design.swapaxes(1, 2) @ (chances[..., None] * design)
        return logs, (chosen[:, None] @ design)[:, 0], information

    def total(self, at: Vector, among: Flags) -> Point:
        """Return the sums of `expand` over the trials `among`, for all the parameters."""
        size = len(at)
        height, gradient, curvature = 0.0, np.zeros(size), np.zeros(size**2)
        for rows in self.batches(among):
            (logs, gradients, information), places = self.expand(at, rows), self.involved[rows]
            pairs = places[:, :, None] * size + places[:, None]
            height += logs.sum()
            gradient += np.bincount(places.ravel(), gradients.ravel(), size)
            curvature += np.bincount(pairs.ravel(), information.ravel(), size**2)
        return Point(at, height, gradient, curvature.reshape(size, size))


def _posterior(logit: _Logit, among: Flags, items: int) -> tuple[Vector, Matrix]:
    """Return the mode and the covariance.

    Newton's steps for the parameters alternate with MacKay's for the width of the effects.
    """
    sd = logit.prior_sd.copy()
    point = logit.total(np.zeros(len(sd)), among)
    for _ in range(_MOST_ROUNDS):
        at, gradient = point.at, point.gradient - point.at / sd**2
        covariance = cho_solve(cho_factor(point.curvature + np.diag(sd**-2)), np.eye(len(sd)))
        step, height = covariance @ gradient, point.log_likelihood - ((at / sd) ** 2).sum() / 2
        if gradient @ step < _SETTLED:
            break
        for share in 0.5 ** np.arange(20):
            point = logit.total(at + share * step, among)
            if point.log_likelihood - ((point.at / sd) ** 2).sum() / 2 > height:
                break
        # One imagined small effect keeps the width from 0, where it would stay.
        determined, effects = (
            items - covariance.diagonal()[:items].sum() / sd[0] ** 2,
            point.at[:items],
        )
        sd[:items] = np.sqrt((effects @ effects + _SMALL_EFFECT**2) / (determined + 1))
    return point.at, covariance


def _coarsened(values: Floats, shown: Flags) -> Floats:
    """In a large menu, all but the best few share some levels, which makes models far faster."""
    ranks: Indices = np.argsort(np.argsort(np.where(shown, -values, np.inf)))
    sizes = shown.sum(axis=1, keepdims=True)
    level = (ranks - _EXACT) * _LEVELS // np.maximum(sizes - _EXACT, 1)
    for members in (shown & (level == k) for k in range(_LEVELS)):
        mean = (values * members).sum(axis=1) / members.sum(axis=1).clip(min=1)
        values = np.where(members, mean[:, None], values)
    return values


def adjusted(trials: Trials, among: Flags | None = None) -> Trials:
    """Return rated trials with values learnt from those `among`, but never from a trial itself.

    The values have the mean and standard deviation of the ratings. Higher is better, unless the
    person clearly chooses the lower ratings: the values then keep the ratings' direction.
    """
    logit, among = _Logit(trials), np.ones(len(trials), dtype=bool) if among is None else among
    mode, covariance = _posterior(logit, among, len(trials.ids))
    own = mode[logit.involved]
    for rows in logit.batches(among):
        (_, gradients, information), places = logit.expand(mode, rows), logit.involved[rows]
        local = covariance[places[:, :, None], places[:, None]]
        without = np.eye(own.shape[1]) - information @ local
        own[rows] -= (local @ np.linalg.solve(without, gradients[..., None]))[..., 0]
    values, shown = logit.values(own), logit.shown
    ratings, learnt = trials.menus.values[shown], values[shown]
    scores = _coarsened((values - learnt.mean()) / _deviation(learnt), shown)
    scores *= -1 if run_backwards([trials.take(among)]) else 1
    menus = trials.menus.with_values(ratings.mean() + _deviation(ratings) * scores)
    return replace(trials, menus=menus, adjusted=True)


def bending(menus: Menus) -> Callable[[float], Menus]:
    """Return what puts the values on a convex scale, or a concave one for a curvature below 0.

    The order of the values stays, as do their mean's place and the slope there.
    """
    own = menus.values[menus.shown]
    middle, unit = own.mean() * menus.shown, _deviation(own)
    scores = (menus.values - middle) * menus.shown / unit
    lowest = np.where(menus.shown, menus.values, np.inf).argmin()

    def bent(curvature: float) -> Menus:
        curved = np.expm1(curvature * scores) / curvature if abs(curvature) > 1e-100 else scores
        values = middle + unit * curved
        return replace(menus, values=values, least=float(values.flat[lowest]))

    return bent
