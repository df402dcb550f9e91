"""False alarms, power, accuracy and speed of the tests of stochastic transitivity and regularity.

All data are simulated. Name parts to run only those: alarms, power, accuracy, speed.
"""

import argparse
import math
import time
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from benchmarks.common import print_machine, print_table
from metrochoice.analysis.data import COMPARISON, Cell, Person
from metrochoice.analysis.estimates.pair_counts import PairCounts
from metrochoice.analysis.hypotheses import regularity
from metrochoice.analysis.hypotheses.stochastic_transitivity.bayes_factors import (
    AIM,
    integrated_mass,
    moderate_mass,
    posterior_of,
)
from metrochoice.analysis.hypotheses.stochastic_transitivity.definitions import AXIOMS, shares_of
from metrochoice.analysis.hypotheses.stochastic_transitivity.p_values import p_value
from metrochoice.analysis.hypotheses.stochastic_transitivity.question import assess
from metrochoice.analysis.statistics.inequalities import for_everyone
from metrochoice.analysis.statistics.monte_carlo import ALPHA
from metrochoice.config.design import free_menu

condition_of = cache(free_menu)

# The conditions on whose boundary each kind of person lies.
BOUNDARIES = {
    "all even": AXIOMS,
    "firm neighbours, the rest even": ("weak",),
    "strong boundary": ("moderate", "strong"),
    "moderate boundary": ("moderate",),
    "triangle boundary": ("triangle",),
}


def probabilities(kind, size, rng):
    """Return one person's probability for each pair a < b."""
    pairs = list(combinations(range(size), 2))
    a, b = np.array(pairs).T
    match kind:
        case "all even":
            return np.full(len(pairs), 0.5)
        case "firm neighbours, the rest even":
            return np.where(b - a == 1, 0.99, 0.5)
        case "strong boundary":
            return np.full(len(pairs), rng.uniform(0.5, 0.9))
        case "moderate boundary":
            neighbours = rng.uniform(0.5, 1, size - 1)
            return np.array([neighbours[i:j].min() for i, j in pairs])
        case "triangle boundary":  # a mixture of the rotations of one ranking
            weights = rng.dirichlet(np.full(size, 3.0))
            return np.array([1 - weights[i:j].sum() for i, j in pairs])
        case "one cycle of 0.9":
            return np.where((a == 0) & (b == 2), 0.1, 0.9)
        case "neighbours 0.9, the rest 0.6":
            return np.where(b - a == 1, 0.9, 0.6)
        case "logit" | "logit with cycles":
            values = rng.normal(size=size)
            cyclic = rng.normal(size=len(pairs)) * (kind != "logit")
            return 1 / (1 + np.exp(values[b] - values[a] + cyclic))


@dataclass(frozen=True)
class Pairs:
    """`repeats` is for each role. `lost` is the share of answers missing at random."""

    kind: str
    size: int
    repeats: int
    incumbent: bool = True
    bias: float = 0.0
    lost: float = 0.0

    def __str__(self):
        role = "incumbent" if self.incumbent else "no incumbent"
        role += f", bias {self.bias:.2f}" * bool(self.bias)
        lost = f", {self.lost:.0%} lost" * bool(self.lost)
        return f"{self.kind}; {self.size} alternatives, {self.repeats} repeats, {role}{lost}"

    def counts(self, rng):
        p = probabilities(self.kind, self.size, rng)
        shown = rng.binomial(self.repeats, 1 - self.lost, (len(p), 2))
        rho = np.column_stack([p, 1 - p]) - self.bias * np.minimum(p, 1 - p)[:, None]
        accepted = rng.binomial(shown, rho)
        table = np.stack([accepted, shown - accepted], axis=-1).astype(float)
        if not self.incumbent:
            table[:, 1] = table[:, 0, ::-1]
        seen = table.sum(axis=-1).all(axis=1)
        pairs = np.column_stack(np.triu_indices(self.size, 1))
        return PairCounts(self.size, self.incumbent, pairs[seen], table[seen])

    def p_values(self, rng):
        shares = shares_of(self.counts(rng))
        axioms = BOUNDARIES.get(self.kind, AXIOMS)
        return {axiom: p_value(axiom, shares).p if shares.size else 1.0 for axiom in axioms}


@dataclass(frozen=True)
class Menus:
    """Every menu, chosen from by one of two rankings. Most inequalities are then equalities.

    With a `decoy`, the full menu moves that much probability to the second ranking.
    """

    size: int
    repeats: int
    decoy: float = 0.0

    def __str__(self):
        kind = f"decoy effect of {self.decoy}" if self.decoy else "regularity at equality"
        return f"{kind}; all menus of {self.size}, {self.repeats} repeats"

    def p_values(self, rng):
        other = np.arange(self.size)[::-1] if self.decoy else rng.permutation(self.size)
        share, cells = 0.3 if self.decoy else rng.uniform(0.2, 0.8), []
        for size in range(2, self.size + 1):
            for menu in combinations(range(self.size), size):
                second = rng.random(self.repeats) < share + self.decoy * (size == self.size)
                choices = second * other[list(menu)].argmin()
                cells.append(Cell(0, "menu", condition_of(menu), choices, choices * math.nan))
        ids = [str(k) for k in range(self.size)]
        person = Person("p", ids, ["menus"], np.zeros(0, COMPARISON), cells)
        return {"regularity": regularity.assess(person).p}


FIXED = [
    Pairs("all even", 5, 2),
    Pairs("firm neighbours, the rest even", 3, 4),
    Pairs("firm neighbours, the rest even", 6, 10),
    Pairs("strong boundary", 4, 10),
    Pairs("moderate boundary", 5, 4),
    Pairs("triangle boundary", 5, 10),
    Menus(3, 10),
    Menus(4, 2),
]


def random_designs(rng):
    """Return as many designs as are fixed, with every kind of null among them."""
    kinds = [*BOUNDARIES, str(rng.choice(list(BOUNDARIES)))]
    for kind in kinds:
        size, repeats, incumbent = rng.integers(3, 7), rng.integers(2, 11), rng.random() < 0.5
        yield Pairs(kind, size, repeats, incumbent, incumbent * rng.random(), rng.uniform(0, 0.4))
    for _ in range(2):
        yield Menus(rng.integers(3, 5), rng.integers(2, 11))


def simulate(design, people, rng):
    rows = [design.p_values(rng) for _ in range(people)]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def rejected(p, size):
    """Return the share of disjoint groups that reject."""
    groups = p[: len(p) // size * size].reshape(-1, size)
    return f"{np.mean([for_everyone(group).p <= ALPHA for group in groups]):.1%}"


def alarms(rng, groups):
    rows = [
        [f"{design}{note}", name, rejected(p, 1), rejected(p, 24), rejected(p, 100)]
        for note, designs in (("", FIXED), (" (random)", list(random_designs(rng))))
        for design in designs
        for name, p in simulate(design, 24 * groups, rng).items()
    ]
    header = f"{24 * groups} people", f"{groups} groups of 24", f"{24 * groups // 100} of 100"
    print_table(["Design", "Test", *header], rows)


def power(rng, _):
    kinds = "one cycle of 0.9", "neighbours 0.9, the rest 0.6"
    designs = [Pairs(kind, 5, repeats) for kind in kinds for repeats in (4, 10, 30)]
    rows = [
        [design, name, rejected(p, 1), rejected(p, 24)]
        for design in (*designs, Menus(3, 10, 0.4), Menus(3, 40, 0.4))
        for name, p in simulate(design, 480, rng).items()
        if name in ("moderate", "strong") or not str(design).startswith("neighbours")
    ]
    print_table(["Design", "Test", "480 people", "20 groups of 24"], rows)


def accuracy(rng, _):
    """Hold sampling to integration, which for moderate transitivity can both be used."""
    rows = []
    for size, people in ((5, 150), (6, 40)):
        z = []
        for k in range(people):
            design = Pairs("logit with cycles" if k % 2 else "logit", size, rng.integers(2, 11))
            posterior = posterior_of(shares_of(design.counts(rng)))
            one, other = moderate_mass(posterior, rng, AIM), integrated_mass("moderate", posterior)
            if one.within(0.2) and other.within(0.2):
                z.append((one.value - other.value) / math.hypot(one.error, other.error))
        rows.append([size, f"{len(z)} of {people}", f"{np.mean(np.abs(z) < 2):.0%}"])
        rows[-1].append(f"{np.abs(z).max():.1f}")
    print_table(["Alternatives", "Both given", "Within 2 errors", "Largest, in errors"], rows)


def speed(rng, _):
    rows = []
    for size, people in ((5, 20), (6, 20), (7, 6), (8, 6), (30, 3)):
        for kind in ("logit", "all even")[: 2 if size < 30 else 1]:
            design, times, given = Pairs(kind, size, 4), [], 0
            if size < 30:
                assess(design.counts(rng), rng)
            for _ in range(people):
                counts, start = design.counts(rng), time.process_time()
                found = assess(counts, rng)
                times.append(1000 * (time.process_time() - start))
                given += sum(one.bayes_factor is not None for one in vars(found).values())
            figures = f"{np.median(times):.0f}", f"{max(times):.0f}", f"{given} of {4 * people}"
            rows.append([size, kind, *figures])
    print_table(["Alternatives", "People", "Median ms", "Most ms", "Bayes factors given"], rows)


def main():
    parts = {part.__name__: part for part in (alarms, power, accuracy, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--groups", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print_machine()
    for name in options.parts:
        parts[name](np.random.default_rng(options.seed), options.groups)


if __name__ == "__main__":
    main()
