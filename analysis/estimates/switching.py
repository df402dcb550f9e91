"""One person's moves in menus that could be revised, beside what their pairs predict.

A move is a change of selection. Four shares of the moves are measured, and none needs the speed of
unseen comparisons: given a move from j, the algorithm goes to i with a chance in proportion to
Q(i|j) ρ(i|j), whatever came before. ρ is from a smooth model of the person's comparisons.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from scipy.special import expit, log_expit, softmax

from metrochoice.analysis.data import Course, Person
from metrochoice.analysis.statistics.optimiser import maximise_concave
from metrochoice.model.arrays import Flags, Floats, Indices, Matrix, Vector
from metrochoice.model.batch import ACCEPTED, CUT

MEASURES = ("returns", "back", "worse", "late")
SLIP_SECONDS = 1.0
LEAST_ANSWERS = 20
_DRAWS = 128
_PRIOR_SD = 2.5  # of log odds: the scale of Gelman and colleagues' (2008) default prior
_SPREADS = 2.0 ** np.arange(-2, 3)  # of worths about the ratings' line; equally likely beforehand
_CLOSE, _TINY = 1e-3, 1e-12


@dataclass(frozen=True)
class Share:
    """The `observed` share of one kind among `moves`, and its predictions. NaN stands for unknown.

    `error` is the standard error that the moves give to `observed` less `algorithm`, and
    `algorithm_error` is that which the pairs leave in the prediction.
    """

    moves: int
    observed: float = np.nan
    algorithm: float = np.nan
    memory: float = np.nan
    error: float = np.nan
    algorithm_error: float = np.nan


def _path(course: Course) -> list[tuple[float, float, int]]:
    """Return each selection's start, end and place in the menu."""
    deadline = course.condition.deadline or 0.0
    in_time = (one for one in course.held if one[0] < deadline)
    held = [next(same) for _, same in groupby(in_time, key=lambda one: one[1])]
    return [(start, end, place) for (start, place), (end, _) in pairwise([*held, (deadline, -1)])]


def has_lasting_return(course: Course) -> bool:
    """Say whether an alternative was held, dropped for another, and held again.

    A brief selection may be a slip, and the first may not have been judged, so neither counts.
    """
    lasting = [place for start, end, place in _path(course)[1:] if end - start >= SLIP_SECONDS]
    return len(list(groupby(lasting))) > len(set(lasting))


@dataclass(frozen=True, eq=False)
class _Spells:
    """Stretches of time with one selection, cut where the late half of each decision begins.

    `menus` (decisions, width) numbers the members, and is padded with −1. `spans` are the seconds
    from each first selection to the deadline. The rest have a row for each spell: `place`, `before`
    and `to` are the places of its selection, the previous and the next, or −1 if there was no such
    move. `dropped` and `proposals` have shape (spells, width).
    """

    menus: Indices
    spans: Vector
    decision: Indices
    seconds: Vector
    late: Flags
    place: Indices
    before: Indices
    to: Indices
    dropped: Flags
    proposals: Matrix

    @property
    def firsts(self) -> Indices:
        """The number of each decision's first spell."""
        return np.unique(self.decision, return_index=True)[1]


def _spells(courses: Sequence[Course], numbers: dict[str, int]) -> _Spells:
    width = max(len(course.menu) for course in courses)
    menus = np.full((len(courses), width), -1)
    spans, rows, dropped, proposals = [], [], [], []
    for number, course in enumerate(courses):
        path, size = _path(course), len(course.menu)
        menus[number, :size] = [numbers[name] for name in course.menu]
        exploration = np.zeros((width, width))
        exploration[:size, :size] = course.condition.process.exploration
        np.fill_diagonal(exploration, 0)
        spans.append(path[-1][1] - path[0][0])
        half, held = path[0][0] + spans[-1] / 2, [False] * width
        places = [-1, *(place for _, _, place in path), -1]
        for step, (start, end, place) in enumerate(path):
            held[place] = False
            for since, until in pairwise(
                [start, half, end] if start < half < end else [start, end]
            ):
                to = places[step + 2] if until == end else -1
                rows.append((number, until - since, since >= half, place, places[step], to))
                dropped.append(held.copy())
                proposals.append(exploration[:, place] / exploration[:, place].sum())
            held[place] = True
    columns = [np.array(column) for column in (*zip(*rows, strict=True), dropped, proposals)]
    return _Spells(menus, np.array(spans), *columns)


def _ratings(person: Person, numbers: dict[str, int]) -> Vector:
    """Return each alternative's rating, or NaN."""
    ratings = np.full(len(numbers), np.nan)
    for role in ("proposal", "incumbent"):
        ratings[person.comparisons[role]] = person.comparisons[f"{role}_value"]
    for course in person.records.courses:
        if course.values:
            ratings[[numbers[name] for name in course.menu]] = course.values
    return ratings


def _posterior(
    person: Person, ratings: Vector, needed: Indices, rng: np.random.Generator
) -> tuple[Matrix, Vector] | None:
    """Draw the worths, (alternatives, draws), and the bias in logit ρ(i|j) = w(i) − w(j) + bias.

    A worth is a multiple of the rating plus the alternative's own effect. The draws are from
    Laplace's approximation, averaged over the spread of those effects. Returns None if there are
    few answers, or most of the `needed` alternatives were neither compared nor rated.
    """
    rows, size = person.comparisons[person.comparisons["outcome"] != CUT], len(ratings)
    pairs, which = np.unique(rows["proposal"] * size + rows["incumbent"], return_inverse=True)
    (proposal, incumbent), rated = np.divmod(pairs, size), np.isfinite(ratings)
    known = rated[needed] | np.isin(needed, [proposal, incumbent])
    if rows["count"].sum() < LEAST_ANSWERS or known.mean() < 0.5:
        return None
    shown = np.bincount(which, rows["count"])
    accepted = np.bincount(which, rows["count"] * (rows["outcome"] == ACCEPTED))
    scores = np.zeros(size)
    if rated.any() and np.ptp(ratings[rated]):
        scores[rated] = (ratings[rated] - ratings[rated].mean()) / ratings[rated].std()
    to_worth = np.column_stack([np.eye(size), scores, np.zeros(size)])
    design = to_worth[proposal] - to_worth[incumbent]
    design[:, -1] = person.ordered
    precision = np.full((len(_SPREADS), size + 2), _PRIOR_SD**-2)
    precision[:, :size] = _SPREADS[:, None] ** -2
    curvature = np.zeros((len(_SPREADS), size + 2, size + 2))

    def newton(fits: Indices, theta: Floats) -> tuple[Floats, Floats]:
        rho = expit(theta @ design.T)
        slope = (accepted - shown * rho) @ design - precision[fits] * theta
        for fit, weight in zip(fits, shown * rho * (1 - rho), strict=True):
            curvature[fit] = design.T * weight @ design + np.diag(precision[fit])
        step = np.linalg.solve(curvature[fits], slope[..., None])[..., 0]
        return slope, step * (np.abs(step).max(axis=1, keepdims=True) >= _CLOSE)

    modes, _ = maximise_concave(newton, np.zeros_like(precision))
    odds, roots = modes @ design.T, np.linalg.cholesky(curvature)
    evidence = log_expit(odds) @ accepted + log_expit(-odds) @ (shown - accepted)
    evidence += (np.log(precision) - precision * modes**2).sum(axis=1) / 2
    evidence -= np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
    draws = []
    counts = rng.multinomial(_DRAWS // 2, softmax(evidence))
    for mode, root, count in zip(modes, roots, counts, strict=True):
        noise = np.linalg.solve(root.T, rng.standard_normal((size + 2, count)))
        draws += [mode[:, None] + noise, mode[:, None] - noise]
    theta = np.hstack(draws)
    return to_worth @ theta, theta[-1] * person.ordered


def _kinds(spells: _Spells, worth: Vector) -> dict[str, tuple[Flags, Flags]]:
    """Return the places of each kind, (spells, width), and the spells whose move counts.

    A return counts only where the move could have been something else.
    """
    menus, places = spells.menus[spells.decision], np.arange(spells.menus.shape[1])
    own = worth[spells.menus[spells.decision, spells.place]]
    others, dropped = (menus >= 0).sum(axis=1) - 1, spells.dropped.sum(axis=1)
    moved = spells.to >= 0
    ranked = (np.isfinite(worth[menus]) | (menus < 0)).all(axis=1)
    return {
        "returns": (spells.dropped, moved & (dropped > 0) & (dropped < others)),
        "back": (places == spells.before[:, None], moved & (dropped > 0) & (others > 1)),
        "worse": (worth[menus] < own[:, None], moved & ranked),
    }


def _rates(spells: _Spells, worths: Matrix, bias: Vector, kinds: Sequence[Flags]) -> Floats:
    """Return the chance that a comparison ends in each kind of move: (kinds, spells, draws)."""
    menus = spells.menus[spells.decision]
    own = worths[spells.menus[spells.decision, spells.place]] - bias
    rates = np.zeros((len(kinds), *own.shape))
    for place in range(menus.shape[1]):
        rate = spells.proposals[:, place, None] * expit(worths[menus[:, place]] - own) + _TINY
        for total, kind in zip(rates, kinds, strict=True):
            total[kind[:, place]] += rate[kind[:, place]]
    return rates


def _weights(spells: _Spells, hazard: Matrix, taken: Matrix) -> tuple[Matrix, Vector]:
    """Return the draws' weights as each spell ends, and the moves that were expected in it.

    What was held earlier in a decision is likely to be better than the pairs say. Ignoring that
    would predict too few returns and too many late moves. So each draw is weighted by the chance
    that it gives to the decision so far. No decision learns from another.
    """
    steps = np.log(np.where(spells.to[:, None] >= 0, taken, 1)) - hazard
    past = steps.cumsum(axis=0) - steps
    past -= past[spells.firsts][spells.decision]
    totals = [np.logaddexp.reduce(logs, axis=1) for logs in (past, past - hazard)]
    return np.exp(past - hazard - totals[1][:, None]), totals[0] - totals[1]


def _with_memory(spells: _Spells, worths: Matrix, rng: np.random.Generator) -> tuple[float, float]:
    """Return the shares of worse and of late moves in a simulated search with memory.

    From the same first selections, it sees alternatives at random times and holds the one whose
    impression is best. Gumbel noise makes it as consistent as the pairs. Its speed gives it as
    many moves as the person made, or as near as it can come.
    """
    menus = spells.menus
    shape = (worths.shape[1], *menus.shape)
    seen = np.where(menus < 0, np.inf, rng.exponential(size=shape) / spells.spans[:, None])
    seen[:, np.arange(len(menus)), spells.place[spells.firsts]] = 0
    order = seen.argsort(axis=-1)
    seen, items, impressions = (
        np.take_along_axis(np.broadcast_to(table, shape), order, axis=-1)
        for table in (seen, menus, worths.T[:, menus] + rng.gumbel(size=shape))
    )
    taken = (impressions == np.maximum.accumulate(impressions, axis=-1)) & (items >= 0)
    times, worth = seen[taken], worths.mean(axis=1)[items[taken]]
    worse, times = (np.diff(worth) < 0)[times[1:] > 0], times[times > 0]
    wanted = shape[0] * (spells.to >= 0).sum()
    end = np.sort(times)[wanted] if wanted < len(times) else np.inf
    if not (made := times < end).any():
        return np.nan, np.nan
    return float(worse[made].mean()), float((times[made] > end / 2).mean())


def _error(spells: _Spells, residuals: Vector, counted: Flags, predicted: float) -> float:
    """Return the larger of the binomial standard error and that over decisions."""
    moves = counted.sum()
    by_decision = np.bincount(spells.decision, residuals - counted * residuals.sum() / moves)
    return float(
        np.sqrt(max(by_decision @ by_decision, moves * predicted * (1 - predicted))) / moves
    )


def switching(person: Person, rng: np.random.Generator) -> dict[str, Share]:
    """Return each of `MEASURES`, over all of a person's menus that could be revised."""
    paths = [(course, len(_path(course))) for course in person.records.courses]
    if all(selections < 2 for _, selections in paths):
        return dict.fromkeys(MEASURES, Share(0))
    names = dict.fromkeys([*person.ids, *(name for course, _ in paths for name in course.menu)])
    numbers = {name: number for number, name in enumerate(names)}
    spells = _spells([course for course, selections in paths if selections], numbers)
    ratings = _ratings(person, numbers)
    posterior = _posterior(person, ratings, spells.menus[spells.menus >= 0], rng)
    kinds = _kinds(spells, posterior[0].mean(axis=1) if posterior else ratings)
    moved, chosen = spells.to >= 0, np.arange(spells.menus.shape[1]) == spells.to[:, None]
    seen = {name: ((kind & chosen).any(axis=1), of) for name, (kind, of) in kinds.items()}
    seen["late"] = spells.late, moved
    memory = {"returns": 0.0, "back": 0.0}
    shares = {
        name: Share(int(of.sum()), float(hit[of].mean()), memory=memory.get(name, np.nan))
        if of.any()
        else Share(0)
        for name, (hit, of) in seen.items()
    }
    if posterior is None:
        return shares

    memory["worse"], memory["late"] = _with_memory(spells, posterior[0], rng)
    flags = [np.ones_like(chosen), chosen, *(kind for kind, _ in kinds.values())]
    leaving, taken, *by_kind = _rates(spells, *posterior, flags)
    hazard = leaving * spells.seconds[:, None]
    hazard *= moved.sum() / hazard.sum(axis=0)  # the unknown speed
    weights, expected = _weights(spells, hazard, taken)
    expected *= moved.sum() / expected.sum()
    for name, (hit, of) in seen.items():
        if not of.any():
            continue
        if name == "late":
            predicted = float(expected[hit].sum() / moved.sum())
            residuals = (hit - predicted) * (moved - expected)
            by_draw = hazard[hit].sum(axis=0) / moved.sum()
        else:
            rate = by_kind[list(kinds).index(name)]
            chances = (weights * rate).sum(axis=1) / (weights * leaving).sum(axis=1)
            predicted, residuals = float(chances[of].mean()), (hit - chances) * of
            by_draw = (rate / leaving)[of].mean(axis=0)
        errors = _error(spells, residuals, of, predicted), float(by_draw.std())
        shares[name] = Share(int(of.sum()), shares[name].observed, predicted, memory[name], *errors)
    return shares
