"""Does a third alternative change the odds between two others? Attraction and compromise.

Take two rivals A and B, each better on some attribute. A third alternative favours A if it is a
decoy, which A dominates and B does not (Huber, Payne and Puto, 1982), or if it makes A the middle
one of three (Simonson, 1989). A trial's context is +1 if A is favoured, −1 if B is, and 0 if they
are alone.

Among the trials in which A or B was chosen, choosing A is regressed on the context, within sets of
trials that have the same person, rivals, time limit, block and default. The slope is the share that
the favoured rival gains. Under Luce's rule, A has one probability throughout such a set, so the sum
of products has a mean of exactly 0: whatever the values, and however often either is favoured.

Where the same rivals seldom meet in two contexts, a set has all the rivals that are better on the
same attributes. Values can then differ between contexts, and only a model says what to expect.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import softmax, stdtr, stdtrit

from metrochoice.analysis.comparison.fitting.cross_validation import Fit
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.findings import Interval
from metrochoice.analysis.reading.person_builder import natural_order
from metrochoice.analysis.statistics.optimiser import Box, Point, maximise
from metrochoice.model.arrays import Floats, Indices, Vector

ATTRACTION, COMPROMISE = "attraction", "compromise"
ALL_LIMITS = "all"
LEAST_PEOPLE = 3
_CLEAR_Z = 3.0
_PRIOR_SD = 10.0  # of a weight, in log odds for a usual difference


@dataclass(frozen=True)
class ContextEffect:
    """The share of choices between two rivals that the favoured one gains, with 95% limits.

    With `matched`, the same rivals were compared across contexts, and `p` tests Luce's rule.
    `predicted` is the same measure of each model's held-out predictions, and `misfit` is the
    observed less that. Limits are over people, who count by the information in their trials.
    """

    effect: str
    condition: str
    matched: bool
    participants: int
    trials: int
    observed: float
    low: float
    high: float
    p: float | None
    predicted: dict[str, float]
    misfit: dict[str, Interval]


@dataclass(frozen=True)
class ContextEffects:
    """`better` says of each attribute whether higher or lower is chosen, or None if unclear."""

    better: dict[str, str | None]
    effects: list[ContextEffect]


@dataclass(frozen=True)
class _Meeting:
    """Two rivals in one trial: their columns, and what makes sets of the exact and loose kind."""

    trial: int
    a: int
    b: int
    context: int
    limit: str
    exact: Hashable
    loose: Hashable


@dataclass(frozen=True, eq=False)
class _Sums:
    """One person's regression. `products` is for the choices, and then for each model.

    `variance` is that of the first product, if contexts are unrelated to the choices in each set.
    """

    trials: int
    squares: float
    products: Vector
    variance: float


def _points(trials: Trials) -> Floats:
    return np.stack(list(trials.attributes.values()), axis=-1)


def _directions(people: Sequence[Trials]) -> Vector:
    """Return each attribute's sign in one logit for everyone, or 0 where it is not clear.

    Attributes are traded against each other, so one at a time they could show the wrong sign.
    """
    known = [np.asarray(np.isfinite(_points(one)).all(axis=(1, 2))) for one in people]
    usable = [one.take(rows) for one, rows in zip(people, known, strict=True) if rows.any()]
    count = len(people[0].attributes)
    if not usable:
        return np.zeros(count)
    units = np.median([list(map(one.spread, one.attributes.values())) for one in usable], axis=0)
    designs = [(_points(one) - _points(one)[:, :1]) / units for one in usable]

    def evaluate(at: Vector, box: Box) -> Point:
        height, slope = -at @ at / 2 / _PRIOR_SD**2, -at / _PRIOR_SD**2
        curvature = np.eye(count) / _PRIOR_SD**2
        for one, design in zip(usable, designs, strict=True):
            chances = softmax(np.where(one.menus.shown, design @ at, -np.inf), axis=1)
            centred, chosen = design - chances[:, None] @ design, (np.arange(len(one)), one.choices)
            height += np.log(chances[chosen].clip(min=1e-300)).sum()
            slope = slope + centred[chosen].sum(axis=0)
            curvature += np.einsum("tw,twa,twb->ab", chances, centred, centred)
        return Point(at, float(height), slope, curvature)

    box = Box(np.full(count, -10 * _PRIOR_SD), np.full(count, 10 * _PRIOR_SD), 0.01)
    at = maximise(evaluate, np.zeros(count), box, 1e-4).at
    errors = np.sqrt(np.linalg.inv(evaluate(at, box).curvature).diagonal())
    return np.asarray(np.sign(at) * (np.abs(at) > _CLEAR_Z * errors))


def _dominates(one: Vector, other: Vector) -> bool:
    return bool((one >= other).all() and (one > other).any())


def _between(middle: Vector, one: Vector, other: Vector) -> bool:
    return bool((np.sign(middle - one) == np.sign(other - middle)).all())


def _contexts(
    a: Vector, b: Vector, third: Vector | None, *, directed: bool
) -> Iterator[tuple[str, int]]:
    """Yield the effects that a trial bears on, with its context.

    If `directed`, higher is better. Otherwise no decoy can be recognised, but the middle can.
    """
    if (_dominates(b, a) and directed) or (a != b).sum() < 2:
        return
    if third is None:
        yield from ((ATTRACTION, 0), (COMPROMISE, 0))
    elif directed and (context := _dominates(a, third) - _dominates(b, third)):
        yield ATTRACTION, context
    elif context := _between(a, third, b) - _between(b, third, a):
        yield COMPROMISE, context


def _meetings(trials: Trials, signs: Vector) -> Iterator[tuple[str, _Meeting]]:
    """Alternatives that always have the same attributes are also told apart by their names."""
    directed, menus = bool(signs.all()), trials.menus
    points = _points(trials) * (signs if directed else 1)
    seen = np.column_stack([trials.items[menus.shown], points[menus.shown]])
    lasting = len(np.unique(seen, axis=0)) == len(trials.ids)
    for trial in np.flatnonzero((menus.sizes <= 3) & np.isfinite(points).all(axis=(1, 2))).tolist():
        own = points[trial, : menus.sizes[trial]]
        order = sorted(range(len(own)), key=lambda k: own[k].tolist())
        limit = str(trials.conditions[trial]).removeprefix("pairs").strip() or "no limit"
        for a, b in combinations(order, 2):
            if trials.choices[trial] not in (a, b):
                continue
            setting = limit, trials.blocks[trial], *menus.default[trial, [a, b]]
            exact = setting, *own[a], *own[b], *trials.items[trial, [a, b]] * lasting
            loose = setting, *np.sign(own[b] - own[a])
            third = own[3 - a - b] if len(own) == 3 else None
            for effect, context in _contexts(own[a], own[b], third, directed=directed):
                yield effect, _Meeting(trial, a, b, context, limit, exact, loose)


def _sums(meetings: Sequence[_Meeting], outcomes: Floats, *, matched: bool) -> _Sums | None:
    """`outcomes`, of shape (T, W, 1 + models), has the choices and then the predictions."""
    sets = defaultdict(list)
    for one in meetings:
        if matched or one.context:
            sets[one.exact if matched else one.loose].append((one.trial, one.a, one.b, one.context))
    used, squares, products, variance = set[int](), 0.0, np.zeros(outcomes.shape[2]), 0.0
    for members in (own for own in sets.values() if len({one[3] for one in own}) > 1):
        columns: Indices = np.array(members).T
        rows, a, b, contexts = columns
        centred = contexts - contexts.mean()
        first, second = outcomes[rows, a] + 1e-12, outcomes[rows, b] + 1e-12
        shares = first / (first + second)
        used.update(rows.tolist())
        squares += centred @ centred
        products += centred @ shares
        variance += centred @ centred * shares[:, 0].var(ddof=1)
    return _Sums(len(used), squares, products, variance) if used else None


def _slope(products: Vector, squares: Vector, least_variance: float) -> tuple[Interval, float]:
    """Return the slope with its limits over people, and the p-value of its being 0.

    People who happen to agree cannot make it surer than their own trials do.
    """
    count, slope = len(products), float(products.sum() / squares.sum())
    if count < LEAST_PEOPLE:
        return Interval(slope), math.nan
    variance = max(count * (products - slope * squares).var(ddof=1), least_variance)
    if (error := float(np.sqrt(variance) / squares.sum())) < 1e-9:
        return Interval(slope), math.nan
    margin = float(stdtrit(count - 1, 0.975)) * error
    p = float(2 * stdtr(count - 1, -abs(slope) / error))
    return Interval(slope, slope - margin, slope + margin), p


def _effect(
    name: str, limit: str, people: Sequence[_Sums], models: Sequence[str], *, matched: bool
) -> ContextEffect:
    products = np.array([one.products for one in people])
    squares, least = np.array([one.squares for one in people]), sum(one.variance for one in people)
    observed, p = _slope(products[:, 0], squares, least)
    by_model = dict(zip(models, products.T[1:], strict=True))
    return ContextEffect(
        *(name, limit, matched, len(people), sum(one.trials for one in people)),
        *(observed.value, observed.low, observed.high, p if matched and p >= 0 else None),
        {model: float(own.sum() / squares.sum()) for model, own in by_model.items()},
        {m: _slope(products[:, 0] - own, squares, least)[0] for m, own in by_model.items()},
    )


def _measured(
    name: str,
    people: Sequence[tuple[Sequence[_Meeting], Floats]],
    models: Sequence[str],
) -> Iterator[ContextEffect]:
    """Yield an effect over all time limits, and then in each. Its sets are exact if they can be."""

    def sums(limit: str, *, matched: bool) -> list[_Sums]:
        found = (
            _sums([m for m in own if limit in (ALL_LIMITS, m.limit)], outcomes, matched=matched)
            for own, outcomes in people
        )
        return list(filter(None, found))

    exact, loose = (sum(one.trials for one in sums(ALL_LIMITS, matched=m)) for m in (True, False))
    matched = 4 * exact >= loose
    limits = sorted({one.limit for own, _ in people for one in own}, key=natural_order)
    found = {k: own for k in (ALL_LIMITS, *limits) if (own := sums(k, matched=matched))}
    for limit in list(found)[: None if len(found) > 2 else 1]:
        yield _effect(name, limit, found[limit], models, matched=matched)


def context_effects(
    people: Sequence[Trials], fits: Sequence[Mapping[str, Fit]]
) -> ContextEffects | None:
    """Return the effects that the menus allow, or None without two attributes and menus of three.

    A model is left out if its fit failed for anyone.
    """
    if len(people[0].attributes) < 2 or not any((one.menus.sizes == 3).any() for one in people):
        return None
    signs = _directions(people)
    words = ({1: "higher", -1: "lower"}.get(int(sign)) for sign in signs)
    better = dict(zip(people[0].attributes, words, strict=True))
    models = [name for name in fits[0] if all(own[name].scores for own in fits)]
    found = defaultdict(list)
    for trials, own in zip(people, fits, strict=True):
        predicted = [np.asarray(s.predicted) for name in models if (s := own[name].scores)]
        outcomes = np.stack([np.eye(trials.items.shape[1])[trials.choices], *predicted], axis=-1)
        meetings = list(_meetings(trials, signs))
        for name in (ATTRACTION, COMPROMISE):
            found[name].append(([one for effect, one in meetings if effect == name], outcomes))
    effects = [one for name in found for one in _measured(name, found[name], models)]
    return ContextEffects(better, effects)
