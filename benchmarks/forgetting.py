"""False alarms and power of the test of forgetting, on simulated people.

    python -m benchmarks.forgetting [--studies 20] [--people 10] [--seed 1] [--designs A B]

The simulators share no code with the test, or with the package's models. Everyone answers pairs by
a drift-diffusion process, whatever they do in menus.
"""

import argparse
import math
import random
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.common import print_table
from metrochoice.analysis.data import COMPARISON, Course, Person, SessionRecords
from metrochoice.analysis.hypotheses.forgetting import FORGETTING, assess_person
from metrochoice.analysis.statistics.workers import single_threaded
from metrochoice.config.design import Condition
from metrochoice.model import Deadline, Process
from metrochoice.model.batch import ACCEPTED, KEPT


@dataclass(frozen=True)
class Design:
    """Menus of `size` from a `pool` whose values have the standard deviation `spread`."""

    pool: int
    size: int
    pairs: int
    decisions: int
    deadline: float
    spread: float
    rated: bool = True
    default: bool = True


DESIGNS = {
    "five": Design(5, 5, 120, 40, 15, 0.4),
    "pool": Design(40, 6, 60, 40, 10, 0.7),
    "triples": Design(8, 3, 40, 40, 12, 0.6, rated=False, default=False),
    "twelve": Design(24, 12, 150, 30, 20, 0.3),
    "brief": Design(4, 4, 48, 60, 4, 1.0, rated=False),
}


class Chooser:
    """One person's values and thresholds."""

    def __init__(self, design, rng):
        self.rng = rng
        self.values = [rng.gauss(0, design.spread) for _ in range(design.pool)]
        self.up, self.down = rng.randint(4, 6), rng.randint(3, 5)

    def compare(self, proposal, incumbent):
        """Return whether a random walk in steps of 0.2 accepts, and its seconds."""
        rise = 1 / (1 + math.exp(-0.4 * (self.values[proposal] - self.values[incumbent])))
        at, steps, uniform = 0, 0, self.rng.random
        while -self.down < at < self.up:
            at += 1 if uniform() < rise else -1
            steps += 1
        return at > 0, 0.25 + 0.04 * steps


def algorithm(who, menu, deadline, speed=1.0):
    """Yield the time of each change of mind, and the new favourite. All start on `menu[0]`."""
    held, clock = menu[0], 0.0
    while clock < deadline:
        proposal = who.rng.choice([item for item in menu if item != held])
        accepted, seconds = who.compare(proposal, held)
        clock += seconds / speed
        if accepted:
            yield clock, (held := proposal)


def memory(who, menu, deadline, noise=0.7, pace=1.5, judges_first=True):
    """Look once at each, and hold the best impression. The first may be held unseen."""
    rng, clock = who.rng, 0.0
    impression = {item: who.values[item] + rng.gauss(0, noise) for item in menu}
    best = impression[menu[0]] + 0.2 if judges_first else -math.inf
    for item in rng.sample(menu[judges_first:], len(menu) - judges_first):
        clock += rng.gammavariate(4, pace / 4)
        if impression[item] > best:
            best = impression[item]
            yield clock, item


def gatherer(who, menu, deadline, pace=0.5):
    """A Bayesian who samples one alternative at a time, and forgets nothing."""
    rng, clock, held = who.rng, 0.0, menu[0]
    sums, counts, belief = Counter(), Counter(), dict.fromkeys(menu, 0.0)
    while clock < deadline:
        clock += rng.gammavariate(4, pace / 4)
        item = rng.choice(menu)
        sums[item] += who.values[item] + rng.gauss(0, 1 / math.sqrt(pace))
        counts[item] += 1
        belief[item] = sums[item] / (counts[item] + 2 / pace)
        if belief[leader := max(menu, key=belief.get)] > belief[held] + 0.05:
            yield clock, (held := leader)


def slipping(search, chance, delay, lapses=0.0):
    """A click misses by `chance`, and is corrected after about `delay`. A lapse is all random."""

    def clicks(who, menu, deadline):
        rng, clock, lost = who.rng, 0.0, 0.0
        if rng.random() < lapses:
            while (clock := clock + rng.uniform(1, 2)) < deadline:
                yield clock, rng.choice(menu)
            return
        for clock, item in search(who, menu, deadline):
            if rng.random() < chance:
                yield clock + lost, rng.choice(menu)
                lost += delay * rng.lognormvariate(0, 0.4)
            yield clock + lost, item

    return clicks


def showing(search, share=1.0, every=None):
    """Show only a `share` of the changes, or the favourite only `every` so many seconds."""

    def shown(who, menu, deadline):
        changes = [one for one in search(who, menu, deadline) if who.rng.random() < share]
        if every:
            return {every * math.ceil(clock / every): item for clock, item in changes}.items()
        return changes

    return shown


def only_gains(who, menu, deadline):
    """Follow the algorithm, but show a change only if it is truly for the better."""
    shown = menu[0]
    for clock, item in algorithm(who, menu, deadline):
        if who.values[item] > who.values[shown]:
            yield clock, (shown := item)


WORLDS = {
    "Algorithm": algorithm,
    "Algorithm, half as fast": partial(algorithm, speed=0.5),
    "Algorithm, three times as fast": partial(algorithm, speed=3),
    "Algorithm, half of changes shown": showing(algorithm, share=0.5),
    "Algorithm, shown every 2 s": showing(algorithm, every=2),
    "Algorithm, only gains shown": only_gains,
    "Memory": memory,
    "Memory, noisy, first unseen, some shown late": showing(
        partial(memory, noise=3, pace=2.5, judges_first=False), 0.7, 1.5
    ),
    "Memory, 20% slips, 10% lapses": slipping(memory, 0.2, 0.5, 0.1),
    "Memory, 25% lapses": slipping(memory, 0, 0, 0.25),
    "Memory, 30% slips that last 2 s": slipping(partial(memory, noise=2), 0.3, 2),
    "Bayesian, quick": partial(gatherer, pace=0.3),
    "Bayesian, slow": partial(gatherer, pace=1),
    "Bayesian, slow, shown every 2 s": showing(partial(gatherer, pace=1), every=2),
}


def simulate(design, world, rng):
    """Return one person's data."""
    who, items, size = Chooser(design, rng), range(design.pool), design.size
    ratings = [
        round(4 * rng.gauss(value / design.spread, 0.6)) if design.rated else math.nan
        for value in who.values
    ]
    rows = np.zeros(design.pairs, COMPARISON)
    pairs = [rng.sample(items, 2) for _ in rows]
    rows["proposal"], rows["incumbent"] = np.transpose(pairs)
    rows["proposal_value"], rows["incumbent_value"] = np.array(ratings)[pairs].T
    rows["outcome"] = [ACCEPTED if who.compare(*pair)[0] else KEPT for pair in pairs]
    rows["count"] = 1
    process = Process(np.eye(size)[0], (1 - np.eye(size)) / (size - 1), Deadline(design.deadline))
    condition, courses = Condition(tuple(range(size)), process), []
    for _ in range(design.decisions):
        menu, start = rng.sample(items, size), 0.0 if design.default else rng.uniform(0.5, 1.5)
        changes = [(0.0, menu[0]), *world(who, menu, design.deadline)]
        held = [(start + clock, menu.index(item)) for clock, item in changes]
        held = tuple(one for one in held if one[0] < design.deadline)
        values = tuple(ratings[item] for item in menu) if design.rated else None
        courses.append(Course("menus", tuple(map(str, menu)), condition, held, values))
    records = SessionRecords(courses=courses)
    return Person("simulated", list(map(str, items)), ["pairs"], rows, [], records=records)


def study(design, world, people, seed):
    """Return each person's finding, and the group's."""
    rng = random.Random(seed)
    draws = np.random.default_rng(rng.getrandbits(64))
    found = [assess_person(simulate(design, world, rng), draws) for _ in range(people)]
    return found, FORGETTING.combine(found)


def claims(found):
    tests = found.tests
    algorithm_p = 1 if tests.algorithm_p is None else tests.algorithm_p
    return tests.conclusion == "forgets", tests.memory_p <= 0.05, algorithm_p <= 0.05


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=20)
    parser.add_argument("--people", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    asked = parser.parse_args()

    def row(name):
        cells, alone = [], []
        for design in asked.designs:
            seeds = (f"{asked.seed} {name} {design} {k}" for k in range(asked.studies))
            studies = [study(DESIGNS[design], WORLDS[name], asked.people, seed) for seed in seeds]
            cells.append(np.sum([claims(group) for _, group in studies], axis=0))
            alone += [claims(one) for found, _ in studies for one in found]
        shares = " / ".join(f"{100 * share:.1f}" for share in np.mean(alone, axis=0))
        return name, *(" / ".join(map(str, cell)) for cell in cells), shares

    print(f"Of {asked.studies} studies: forgets / memory rejected / algorithm rejected")
    with single_threaded():
        print_table(["Simulated people", *asked.designs, "People alone (%)"], map(row, WORLDS))


if __name__ == "__main__":
    main()
