"""The Neural Metropolis algorithm, run unseen while a person looks at a menu.

ρ is transitive, with π in proportion to exp(beta · v): see `acceptance.py`. A pair is
one comparison. In a menu, comparisons take gamma times that do not depend on the pair, so the
choice tends to the logit as time passes.

The number K of comparisons that have ended is then independent of the chain, and the choice follows
Σ Pr[K = k] M^k μ. This is computed for many menus at once by a compiled twin of `exact.predict`,
which tests hold to the original. With a uniform Q, alternatives of equal value are one state.
"""

import math

import numpy as np
from scipy.special import gammainc

from metrochoice.model.arrays import Flags, Floats, Indices, Vector
from metrochoice.model.choice import response_times
from metrochoice.model.choice.acceptance import fill_acceptance, lump, pair_chance
from metrochoice.model.choice.cache import remembered
from metrochoice.model.choice_model import ByTrial, Parameter, TimedModel, sensitivity
from metrochoice.model.compiled import compiled, inlined
from metrochoice.model.exploration import distance_exploration, without_self_proposals
from metrochoice.model.menus import Menus

_WIDTH = 7.5  # standard deviations of K on either side of its mean
_CHAIN_SETTLED = 1e-13
_SETTLED = 80  # comparisons for each alternative, after which the choice is the logit's
_Triple = tuple[float, float, float]
_NO_RENEWALS: tuple[Floats, Indices] = np.zeros((0, 1)), np.zeros(0, dtype=np.int64)


@remembered
def _renewal_counts(means: Vector, shapes: Vector) -> tuple[Indices, Floats, Indices]:
    """Return the laws of K when `means` gamma times fit into the deadlines.

    These are each trial's row, the rows of Pr[K = k], and each row's first k.
    """
    distinct, rows = np.unique(means + 1j * shapes, return_inverse=True)
    mean, shape = distinct.real[:, None], distinct.imag[:, None]
    reach = _WIDTH * np.sqrt(mean / shape) + 12 / np.minimum(shape, 1)
    offsets = np.maximum(mean - reach, 0).astype(np.int64)
    counts = offsets + np.arange(int(2 * reach.max()) + 2)
    at_least = np.where(counts > 0, gammainc(counts.clip(min=1) * shape, mean * shape), 1)
    return rows, -np.diff(at_least), offsets.ravel()


@compiled
def _poisson(mean: float) -> tuple[Vector, int]:
    reach = _WIDTH * math.sqrt(mean) + 8
    offset = int(max(mean - reach, 0))
    chances = np.empty(int(mean + reach) - offset + 1)
    chances[0] = 1.0
    for k in range(1, len(chances)):
        chances[k] = chances[k - 1] * mean / (offset + k)
    return chances / chances.sum(), offset


@compiled
def _multiply(left: Floats, right: Floats, into: Floats) -> None:
    """For small matrices, a call to BLAS costs more than the product."""
    size = len(left)
    if size > 10:
        np.dot(left, right, into)
        return
    for row in range(size):
        for column in range(size):
            total = 0.0
            for k in range(size):
                total += left[row, k] * right[k, column]
            into[row, column] = total


@compiled
def _by_squaring(moves: Floats, held: Vector, target: int, mean: float) -> float:
    """Return `_by_stepping` for a Poisson K, as exp(mean · (M − I)). No term is negative."""
    size, halvings = len(held), int(math.log2(mean)) + 3
    part, own = mean / 2**halvings, moves[:size, :size].copy()
    power, spare = np.eye(size), np.empty((size, size))
    for term in range(10, 0, -1):  # Horner's rule, for a mean of at most 1/4
        _multiply(own, power, spare)
        for j in range(size):
            for i in range(size):
                power[j, i] = spare[j, i] * (part / term)
            power[j, j] += 1
    power /= power[0].sum()
    for _ in range(halvings):
        _multiply(power, power, spare)
        power, spare = spare, power
    return float((held * power[:, target]).sum())


@inlined
def _by_stepping(
    moves: Floats, path: Floats, size: int, target: int, chances: Vector, offset: int
) -> float:
    """Return entry `target` of Σ chances[k] M^(offset + k) μ, where `moves` is M transposed.

    The first row of `path` is μ, and its two rows take turns to hold the incumbent's law. Both
    arrays have three spare columns, since four sums at a time keep the processor busy.
    """
    total, left, goal = 0.0, 1.0, np.uint64(target)
    for step in range(offset + len(chances)):
        now, after = np.uint64(step & 1), np.uint64(~step & 1)
        if step >= offset:
            total += chances[step - offset] * path[now, goal]
            left -= chances[step - offset]
            if left < _CHAIN_SETTLED:
                return float(total)
        for block in range((size + 3) // 4):
            i, a, b, c, d = 4 * block, 0.0, 0.0, 0.0, 0.0
            for j in range(size):
                mass = path[now, j]
                a, b = a + mass * moves[j, i], b + mass * moves[j, i + 1]
                c, d = c + mass * moves[j, i + 2], d + mass * moves[j, i + 3]
            path[after, i], path[after, i + 1], path[after, i + 2], path[after, i + 3] = a, b, c, d
        if step % 8 == 7:
            moving = False
            for i in range(size):
                moving |= abs(path[after, i] - path[now, i]) > _CHAIN_SETTLED * path[after, i]
            if not moving:
                return float(total + left * path[after, goal])
    return total


@inlined
def _among_three(
    ij: float, ik: float, ji: float, jk: float, ki: float, kj: float, first: _Triple, mean: float
) -> float:
    """Return `_by_stepping` for a Poisson K and three states, of which i is the target.

    `ij` is the chance of a move from i to j. π comes from the Markov chain tree theorem. The
    distance from it decays at two rates, whose sum and product are known, and which are real
    because the chain is reversible.
    """
    trees = ji * ki + jk * ki + kj * ji
    product = trees + (ij * kj + ik * kj + ki * ij) + (ik * jk + ij * jk + ji * ik)
    both = ij + ik + ji + jk + ki + kj
    gap = max(math.sqrt(max(both * both - 4 * product, 0.0)), 1e-100)
    slow, limit = 2 * product / (both + gap), trees / product
    away = first[0] - limit
    slope = first[1] * ji + first[2] * ki - first[0] * (ij + ik)
    fast_part = (slope + slow * away) * -math.expm1(-gap * mean) / gap
    return float(limit + math.exp(-slow * mean) * (away + fast_part))


@inlined
def _in_plain_triple(lead_j: float, lead_k: float, first: _Triple, mean: float) -> float:
    """Return the same with no bias and a uniform Q, given how far j and k are ahead of i."""
    j, k = math.exp(lead_j), math.exp(lead_k)
    ji, ki, between = 0.5 / (1 + j), 0.5 / (1 + k), 0.5 / (j + k)
    return _among_three(ji * j, ki * k, ji, between * k, ki, between * j, first, mean)


@compiled
def chosen_probability(
    worth: Floats,
    sizes: Indices,
    choices: Indices,
    first: Floats,
    status_quo: Vector,
    persistence: Vector,
    held_first: Flags,
    layout: Indices,
    explorations: Floats,
    mean_count: Vector,
    count_row: Indices,
    count_chances: Floats,
    count_offsets: Indices,
) -> Vector:
    """Return the probability that each trial ends with its column of `choices` as incumbent.

    `worth` is log π and `first` is μ, both of shape (T, W). Q is uniform where `layout` is −1, and
    otherwise that row of `explorations`. K is Poisson with mean `mean_count` where `count_row` is
    −1, and otherwise follows that row of the results of `_renewal_counts`. A pair is one
    comparison, which is biased only where `held_first` makes its first column the incumbent.
    """
    width = worth.shape[1]
    result, moves, path = (
        np.empty(len(sizes)),
        np.zeros((width, width + 3)),
        np.zeros((2, width + 3)),
    )
    levels, counts, state = np.empty(width), np.empty(width), np.empty(width, dtype=np.int64)
    (chances, offset), known_mean = _poisson(0.0), 0.0
    for t in range(len(sizes)):
        size, choice = sizes[t], choices[t]
        if size == 2:
            bias = status_quo[t] if held_first[t] else 1.0
            result[t] = pair_chance(worth[t, 1] - worth[t, 0], choice, bias, persistence[t])
            continue
        mean, row, placed = mean_count[t], count_row[t], layout[t]
        if size == 3 and placed < 0 and row < 0 and status_quo[t] == 1:  # common, and needs no M
            j, k = (choice + 1) % 3, (choice + 2) % 3
            lead_j, lead_k = worth[t, j] - worth[t, choice], worth[t, k] - worth[t, choice]
            if abs(lead_j) + abs(lead_k) < 600:
                starts = first[t, choice], first[t, j], first[t, k]
                result[t] = _in_plain_triple(lead_j, lead_k, starts, mean)
                continue
        if placed < 0 and size > 3:
            states = lump(worth[t, :size], levels, counts, state)
        else:
            states = size
            for item in range(size):
                levels[item], counts[item], state[item] = worth[t, item], 1, item
        fill_acceptance(levels[:states], status_quo[t], persistence[t], moves)
        each, own = 1 / (size - 1), state[choice]
        for j in range(states):
            moves[j, j], path[0, j], leaving = 0.0, 0.0, 0.0
            for i in range(states):
                moves[j, i] *= counts[i] * each if placed < 0 else explorations[placed, i, j]
                leaving += moves[j, i]
            moves[j, j] = max(1 - leaving, 0.0)
        for item in range(size):
            path[0, state[item]] += first[t, item]
        # An alternative's lead over its equals shrinks by one factor at every comparison.
        lead = first[t, choice] - path[0, own] / counts[own]
        factor = moves[own, own] - counts[own] * status_quo[t] * each / 2
        if abs(lead) <= 1e-15:
            lead = 0.0
        elif row < 0:
            lead *= math.exp(mean * (factor - 1))
        else:
            series = 0.0
            for k in range(count_chances.shape[1] - 1, -1, -1):
                series = series * factor + count_chances[row, k]
            lead *= series * factor ** count_offsets[row]
        if row >= 0:
            found = _by_stepping(moves, path, states, own, count_chances[row], count_offsets[row])
        elif states == 3 and placed < 0:
            i, j, k = own, (own + 1) % 3, (own + 2) % 3
            rates = moves[i, j], moves[i, k], moves[j, i], moves[j, k], moves[k, i], moves[k, j]
            found = _among_three(*rates, (path[0, i], path[0, j], path[0, k]), mean)
        elif mean > 12 * states:
            found = _by_squaring(moves, path[0, :states], own, mean)
        else:
            if mean != known_mean:
                (chances, offset), known_mean = _poisson(mean), mean
            found = _by_stepping(moves, path, states, own, chances, offset)
        result[t] = found / counts[own] + lead
    return np.maximum(result, 0.0)


_chain = remembered(chosen_probability)


@compiled
def _uniform(sizes: Indices, width: int) -> Floats:
    shares = np.zeros((len(sizes), width))
    for t in range(len(sizes)):
        for item in range(sizes[t]):
            shares[t, item] = 1 / sizes[t]
    return shares


def first_incumbent(menus: Menus, given: ByTrial) -> Floats:
    """Return μ, which is in proportion to exp(Σ pull · cue)."""
    if not menus.cues:
        return _uniform(menus.sizes, menus.values.shape[1])
    pulls = sum(given[f"pull_{name}"][:, None] * cue for name, cue in menus.cues.items())
    weights = np.exp(np.clip(pulls, -300, 300)) * menus.shown
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def pull_parameters(menus: Menus) -> list[Parameter]:
    """Return the parameters of μ. Every model with a start has these, and so the same prior."""
    return [
        Parameter(f"pull_{name}", 0, -12, 12, trials=(menus.sizes > 2) & cue.any(axis=1))
        for name, cue in menus.cues.items()
    ]


def explorations(menus: Menus, aversions: Vector) -> tuple[Indices, Floats]:
    """Return each trial's row among the distinct Q, and those Q. Self-proposals take no time."""
    rows, width = np.full(len(menus), -1), menus.values.shape[1]
    if not (
        len(menus.distances)
        and len(placed := np.flatnonzero((menus.layout >= 0) & (aversions != 0)))
    ):
        return rows, np.zeros((0, width, width))
    keys = menus.layout[placed] + 1j * aversions[placed]
    _, examples, rows[placed] = np.unique(keys, return_index=True, return_inverse=True)
    tables = np.zeros((len(examples), width, width))
    for table, trial in zip(tables, placed[examples], strict=True):
        size = menus.sizes[trial]
        distance = menus.distances[menus.layout[trial], :size, :size]
        exploration = distance_exploration(distance, float(aversions[trial]))
        table[:size, :size] = without_self_proposals(exploration)
    return rows, tables


def _chosen(
    menus: Menus, choices: Indices, given: ByTrial, counts: Vector, shapes: Vector | None = None
) -> Vector:
    """`counts` is the mean number of comparisons. It is Poisson where their `shapes` are 1."""
    rows, chances, offsets = np.full(len(menus), -1), *_NO_RENEWALS
    if shapes is not None and (renewed := (shapes != 1) & (menus.sizes > 2)).any():
        rows[renewed], chances, offsets = _renewal_counts(counts[renewed], shapes[renewed])
    return _chain(
        *(
            menus.values * given["beta"][:, None],
            menus.sizes,
            choices,
            first_incumbent(menus, given),
        ),
        *(given["status_quo"], given["persistence"], menus.held),
        *explorations(menus, given["aversion"]),
        *(counts, rows, chances, offsets),
    )


def _shared(menus: Menus) -> list[Parameter]:
    """Without pairs that have an incumbent, the bias cannot be told from the speed, and is 1."""
    larger, biased = menus.sizes > 2, np.full(len(menus), menus.held.any())
    bias = [
        Parameter("status_quo", 1, 0.01, 1.99, trials=biased, simplest=1),
        Parameter("persistence", 0.5, 0, 1, trials=biased, step=0.25),
    ]
    aversion = Parameter("aversion", 0, -4, 8, trials=larger & (menus.layout >= 0), simplest=0)
    return [sensitivity(by_condition=False), *bias, *pull_parameters(menus), aversion]


def _speed(menus: Menus, trials: Flags, seconds: float) -> Parameter:
    most = _SETTLED * float(menus.sizes.max()) / seconds
    usual = min(4 * float(menus.sizes.mean()) / 3, most)
    return Parameter(
        "speed", usual, min(1e-3, usual), most, trials=trials, simplest=most, by_block=True
    )


def _time_shape(menus: Menus, trials: Flags) -> Parameter:
    """It runs from exponential times to nearly regular ones, as when it is measured in pairs."""
    shape, unknown = menus.time_shape, trials & (not menus.time_shape_known)
    return Parameter(
        "time_shape", shape, min(shape, 1), max(shape, 25), trials=unknown, simplest=shape
    )


class Metropolis(TimedModel):
    """`speed` is in comparisons per second. With no deadline, their number has the mean `steps`.

    With a deadline, the gamma time of a comparison has the shape `time_shape`.

    For times, the person stops at a lognormal time that does not depend on the chain.
    """

    name = "metropolis"
    freedoms = ("lapse",)
    summary = "The algorithm: an incumbent is compared with proposals until time is up."
    signature = (
        "Let people revise their choice, and run `analyse`: the algorithm returns to alternatives "
        "that it has dropped, and a search with memory does not. In final choices, any search from "
        "the default is close to it, and differs most in a mixture of good and bad defaults under "
        "short deadlines."
    )
    takes_bonuses = False
    is_algorithm = True

    def parameters(self, menus: Menus) -> list[Parameter]:
        timed, larger = np.isfinite(menus.deadline), menus.sizes > 2
        usual, most = 4 * float(menus.sizes.mean()), _SETTLED * float(menus.sizes.max())
        shortest = float(menus.deadline[timed].min()) if timed.any() else 1.0
        return [
            *_shared(menus),
            _speed(menus, larger & timed, shortest),
            _time_shape(menus, larger & timed),
            Parameter(
                "steps", usual, 0.01, most, by_condition=True, trials=larger & ~timed, simplest=most
            ),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        timed = np.isfinite(menus.deadline)
        counts = np.where(timed, given["speed"] * menus.deadline, given["steps"])
        shapes = np.where(timed, given.get("time_shape", menus.time_shape), 1.0)
        return _chosen(menus, choices, given, counts, shapes)

    def timed_parameters(self, menus: Menus) -> list[Parameter]:
        usual = 0.7 * math.sqrt(menus.sizes.mean())
        return [
            *_shared(menus),
            _speed(menus, menus.sizes > 2, 0.5),
            Parameter("stop_time", usual, 0.01, 1000, by_condition=True),
            *(
                response_times.SPREAD,
                response_times.NON_DECISION,
                *response_times.growth_parameter(menus),
            ),
        ]

    def density(self, menus: Menus, choices: Indices, times: Vector, given: ByTrial) -> Vector:
        delay = given["non_decision"]
        law = response_times.grown(given["stop_time"], menus, given), given["spread"]
        counts = np.minimum(
            given["speed"] * np.maximum(times - delay, 0), 4 * _SETTLED * menus.sizes
        )
        chances = _chosen(menus, choices, given, counts)
        return chances * response_times.lognormal_within(
            times - delay, menus.respond_by - delay, *law
        )
