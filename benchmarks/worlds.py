"""Simulated people, made with no code of Metrochoice's, for checking the verdict of `compare`.

Everyone answers pairs by a drift-diffusion model, so only the menus tell the worlds apart. People
are realistic: they lapse, their ratings are curved and have lasting errors, they sometimes ignore
the default, and their speeds differ fivefold.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

ITEMS = 36
STEP = 0.01  # seconds, in the worlds that accumulate evidence about a whole menu


@dataclass(frozen=True)
class Chooser:
    """`beta` multiplies values in the log odds of a pair. `speed` is relative to that of pairs."""

    beta: float
    speed: float
    accept: float
    reject: float
    non_decision: float
    rng: np.random.Generator

    def diffuse(self, lead):
        """Return whether a proposal that is better by `lead` is accepted, and the seconds taken."""
        step, drift, at, time = 0.002, self.beta * lead / (2 * self.accept), 0.0, self.non_decision
        early = 0.5826 * math.sqrt(step)  # for the crossings that a discrete walk misses
        while True:
            path = at + np.cumsum(self.rng.normal(drift * step, math.sqrt(step), 500))
            if len(
                out := np.flatnonzero((path > self.accept - early) | (path < early - self.reject))
            ):
                return path[out[0]] > 0, time + step * (out[0] + 1)
            at, time = path[-1], time + 500 * step

    def others(self, values, start):
        return [k for k in self.rng.permutation(len(values)) if k != start]

    def best_of(self, values, seen):
        return seen[np.argmax(self.beta * values[seen] + self.rng.gumbel(size=len(seen)))]

    def any_but(self, values, held):
        return (held + self.rng.integers(1, len(values))) % len(values)


def algorithm(who, values, start, seconds):
    """The paper's algorithm, with the comparisons of this person's pairs."""
    held, left = start, seconds * who.speed
    while True:
        offer = who.any_but(values, held)
        accepted, time = who.diffuse(values[offer] - values[held])
        if (left := left - time) < 0:
            return held
        held = offer if accepted else held


def fast_algorithm(who, values, start, seconds):
    return algorithm(who, values, start, 5 * seconds)


def luce_algorithm(who, values, start, seconds):
    """The algorithm, with logistic comparisons that take lognormal times."""
    held, left = start, seconds * who.speed
    while (left := left - who.rng.lognormal(-0.2, 0.4)) > 0:
        held = who.best_of(values, [held, who.any_but(values, held)])
    return held


def logit(who, values, start, seconds):
    sharpness = 1 - math.exp(-who.speed * seconds / len(values))
    return who.best_of(sharpness * values, range(len(values)))


def sticky(who, values, start, seconds):
    stays = who.rng.random() < math.exp(-0.3 * who.speed * seconds / math.sqrt(len(values)))
    return start if stays else who.best_of(values, range(len(values)))


def consideration(who, values, start, seconds):
    chance = 1 - math.exp(-who.speed * seconds / (len(values) - 1))
    seen = [k for k in who.others(values, start) if who.rng.random() < chance]
    return who.best_of(values, [start, *seen])


def serial_search(who, values, start, seconds):
    """Looks take fairly regular times, and leave impressions with normal noise."""
    ends = np.cumsum(who.rng.gamma(6, 0.8 / 6, len(values) - 1))
    seen = [start, *who.others(values, start)[: np.sum(ends < seconds * who.speed)]]
    return seen[np.argmax(who.beta * values[seen] + who.rng.normal(0, 1.25, len(seen)))]


def one_pass(who, values, start, seconds):
    """The algorithm's very comparisons, except that nothing is offered twice."""
    held, left = start, seconds * who.speed
    for offer in who.others(values, start):
        accepted, time = who.diffuse(values[offer] - values[held])
        if (left := left - time) < 0:
            break
        held = offer if accepted else held
    return held


def satisficing(who, values, start, seconds):
    """The first that seems good enough, or else the best seen."""
    seen = [start, *who.others(values, start)[: who.rng.poisson(1.3 * seconds * who.speed)]]
    impressions = values[seen] + who.rng.normal(0, 1.2 / who.beta, len(seen))
    return seen[np.argmax(impressions > 1) if impressions.max() > 1 else np.argmax(impressions)]


def bayesian(who, values, start, seconds):
    """A sequential test (MSPRT) with a prior on the default, which shares attention among all."""
    steps, gain = round(seconds / STEP), who.beta * math.sqrt(who.speed / len(values) / 2)
    noise = who.rng.normal(0, math.sqrt(STEP), (steps, len(values)))
    logs = np.cumsum(gain * values * STEP + noise, axis=0) * gain / 2
    logs[:, start] += 1.5
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    sure = np.flatnonzero(chances.sum(axis=1) < 1 / 0.95)
    return logs[sure[0] if len(sure) else -1].argmax()


def leaky(who, values, start, seconds):
    """A leaky competing accumulator, in which the default has a head start."""
    level, step = 1.5 * (np.arange(len(values)) == start), 5 * STEP * who.speed / 2
    for noise in who.rng.normal(0, math.sqrt(step), (round(seconds / STEP / 5), len(values))):
        drive = 1 + who.beta * values / 2 - 0.6 * level - 0.25 * (level.sum() - level)
        level = np.maximum(level + drive * step + noise, 0)
    return np.argmax(level + 1e-9 * who.rng.random(len(values)))


TRUE = {one.__name__: one for one in (algorithm, fast_algorithm, luce_algorithm)}
FALSE = {
    one.__name__: one
    for one in (logit, sticky, consideration, serial_search, one_pass, satisficing, bayesian, leaky)
}
WORLDS = TRUE | FALSE


def at_random(size):
    """Any alternatives, and any of them as the default, which comes first."""
    return lambda order, rng: rng.choice(order, size, replace=False)


def near_ties(size):
    def draw(order, rng):
        first = rng.integers(len(order) - size + 1)
        return rng.permutation(order[first : first + size])

    return draw


def bad_default(size):
    def draw(order, rng):
        return np.array([rng.choice(order[:6]), *rng.choice(order[-18:], size - 1, replace=False)])

    return draw


def ranked_default(size, rank):
    """Any alternatives, with the worst of them (0) or the best (−1) as the default."""
    return lambda order, rng: np.roll(
        order[np.sort(rng.choice(len(order), size, replace=False))], -rank
    )


@dataclass(frozen=True)
class Design:
    """`menus` holds kinds of menu, each a draw and a deadline, which take turns."""

    menus: tuple
    decisions: int
    pairs: int


def person(world, design, name, rng):
    """Yield the rows of one person."""
    values, threshold = rng.normal(size=ITEMS), 0.8 * rng.lognormal(0, 0.15)
    bend = rng.normal(0, 0.25)
    ratings = (np.expm1(bend * values) / bend + rng.normal(0, 0.3, ITEMS)).round(1)
    who = Chooser(
        beta=2.5 * rng.lognormal(0, 0.25),
        speed=2 * 5 ** rng.uniform(-0.5, 0.5),
        accept=threshold,
        reject=threshold * rng.uniform(0.8, 1),
        non_decision=rng.uniform(0.2, 0.35),
        rng=rng,
    )
    lapse, ignores, order = rng.uniform(0, 0.06), rng.uniform(0, 0.4), np.argsort(ratings)

    def row(items, choice, **more):
        choice = rng.integers(len(items)) if rng.random() < lapse else choice
        shown = rng.permutation(items)
        return {
            "participant": name,
            "menu": [f"g{k}" for k in shown],
            "values": ratings[shown],
            "default": f"g{items[0]}",
            "choice": f"g{items[int(choice)]}",
        } | more

    for _ in range(design.pairs):
        held, offer = items = rng.choice(ITEMS, 2, replace=False)
        accepted, time = who.diffuse(values[offer] - values[held])
        yield row(items, accepted, rt=time + rng.uniform(-0.05, 0.05))
    for trial in range(design.decisions):
        draw, seconds = design.menus[trial % len(design.menus)]
        items = draw(order, rng)
        start = rng.integers(len(items)) if rng.random() < ignores else 0
        yield row(items, WORLDS[world](who, values[items], start, seconds), deadline=seconds)


def study(world, design, people, rng):
    """Return a simulated study as a table that `compare` reads."""
    return pd.DataFrame(
        [row for k in range(people) for row in person(world, design, f"sim-{k}", rng)]
    )


def logit_on_bids(table, rng):
    """Return Shen and colleagues' menus, answered by a plain logit on bids with lasting errors."""
    table, places = table.copy(), ("left", "middle", "right")
    for _, own in table.groupby("subID"):
        items, bids = (
            own[[f"{kind}_{place}" for place in places]].to_numpy() for kind in ("ID", "Bid")
        )
        spread = math.sqrt(bids.var(axis=1, ddof=1).mean())
        errors = rng.normal(0, 1.5, items.max() + 1)[items]
        utility = rng.lognormal(0, 0.4) * (2.5 * bids / spread + errors) + rng.gumbel(
            size=bids.shape
        )
        table.loc[own.index, "chosenID"] = items[np.arange(len(own)), utility.argmax(axis=1)]
    return table.drop(columns=["chosenPosition", "RT"])
