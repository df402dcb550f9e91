"""False alarms, coverage and power of `analyse`, in disjoint groups of simulated participants."""

import argparse
from collections import defaultdict
from dataclasses import asdict

import numpy as np
from joblib import Memory, Parallel, delayed
from scipy import stats

from benchmarks.common import print_machine, print_table
from benchmarks.error_rates import censoring_bias, measure
from benchmarks.simulated_people import Design
from metrochoice.analysis.statistics.monte_carlo import ALPHA

SIZES, BATCH = (24, 100), 1200
LEAST_COVERAGE = 0.92
CHOSEN = (
    Design(5, 4, 30, lean=0.7, spread=2.8),
    Design(5, 2, 30, lean=0.7, spread=2.8),
    Design(5, 4, 20, 20, 3, firm=0.5),
    Design(3, 3, 40, deadline=8, vary=0.5),
    Design(5, 10, 30, s=0.7, firm=0.5, unequal=True),
    Design(4, 0, 30, 40, 2, spread=3),
    Design(5, 2, 40, incumbent=False, subsets=True, firm=0.5, unequal=True),
    Design(4, 4, 30, 24, s="free", vary=1),
)
HALF_CYCLIC = Design(5, 4, cycle=0.7, firm=0.5)
EFFECTS = {
    HALF_CYCLIC: ("product rule", "shared cycle", "shared, with lapses"),
    Design(5, 4, s=0.9): ("mean s", "s by pair"),
    Design(5, 4, 30, tempered=0.5): ("menus", "sharpness"),
    Design(5, 4, 30, incumbent=False, firm=0.5, tempered=0.5): (
        "menus",
        "Luce's rule",
        "sharpness",
    ),
    Design(5, 3, 30, incumbent=False, cycle=0.5): ("menus", "Luce's rule", "sharpness"),
    Design(5, 4, habit=0.15): ("previous_answer", "product rule", "shared cycle"),
    Design(5, 10, firm=1, lapse=0.1): ("product rule", "with lapses", "shared, with lapses"),
    Design(5, 3, cycle=1, firm=0.875): ("product rule",),
}


def random_design(rng):
    """Draw a design in which the model is true."""

    def pick(*options):
        return options[rng.integers(len(options))]

    incumbent = rng.random() < 0.8
    bias = pick({}, {}, {"lean": pick(0.35, 0.6, 0.7)}, {"s": pick(0.6, 0.8, "free")})
    return Design(
        size=pick(3, 4, 5, 6),
        repeats=pick(2, 3, 4, 5, 6, 8, 10),
        menus=pick(12, 30, 60),
        chains=pick(0, 0, 15, 40) * incumbent,
        deadline=pick(None, None, 1.5, 3, 6) if incumbent else None,
        incumbent=incumbent,
        subsets=rng.random() < 0.25,
        spread=pick(0, 1, 2, 4, 6),
        vary=pick(0, 0.5, 1),
        firm=pick(0, 0, 0.5),
        unequal=rng.random() < 0.4,
        **(bias if incumbent else {}),
    )


def _measure(keys, seed):
    return measure(Design(**keys), BATCH, SIZES, seed)


def run(designs, options):
    """Return {design: {(group size, measure): [hits, trials]}}."""
    batches = -(-options.groups * SIZES[0] // BATCH)
    tasks = [(one, [options.seed, k, b]) for b in range(batches) for k, one in enumerate(designs)]
    kept = Memory(options.keep, verbose=0).cache(_measure)
    done = Parallel(-1, verbose=5)(delayed(kept)(asdict(design), seed) for design, seed in tasks)
    totals = {design: defaultdict(lambda: np.zeros(2)) for design in designs}
    for (design, _), part in zip(tasks, done, strict=True):
        for key, counts in part.items():
            totals[design][key] += counts
    return totals


def _is_null(design, name):
    return name not in ("mean s", "s by pair") or (design.lean == 0.5 and not design.s)


def summarise(totals, *, coverage):
    """Print each measure's mean and worst rate over designs, and return the cases that miss.

    A case misses if its one-sided binomial p-value is under 5% divided by the number of cases.
    """
    cases = defaultdict(lambda: defaultdict(list))
    for design, found in totals.items():
        for (size, name), (hits, trials) in found.items():
            if name.startswith("covers") == coverage and _is_null(design, name):
                errors = trials - hits if coverage else hits
                cases[name][size].append((errors / trials, round(errors), int(trials), design))
    count = sum(len(each) for by_size in cases.values() for each in by_size.values())
    allowed, rows, misses = 1 - LEAST_COVERAGE if coverage else ALPHA, [], []
    for name, by_size in cases.items():
        rows.append([name.removeprefix("covers ")])
        for size in (1, *SIZES):
            rates = np.array([case[0] for case in by_size[size]])
            shown = (
                [100 * (1 - x if coverage else x) for x in (rates.mean(), rates.max())]
                if len(rates)
                else []
            )
            rows[-1].append("{:.1f} ({:.1f})".format(*shown) if shown else "–")
            for rate, errors, trials, design in by_size[size]:
                chance = stats.binom.sf(errors - 1, trials, allowed)
                if chance < ALPHA:
                    missed = "MISSED" if chance < ALPHA / count else "within chance"
                    misses.append(
                        (name, size, design, f"{100 * rate:.1f}", f"{chance:.1g}", missed)
                    )
    title = "Coverage" if coverage else "False alarms"
    print_table(
        (f"{title}, %: mean (worst)", "One person", *(f"Groups of {n}" for n in SIZES)), rows
    )
    print(f"Of {count} cases, these have too many errors at an uncorrected 5%:")
    print_table(("Measure", "People", "Design", "Errors, %", "p", "Corrected"), misses)


def calibrate(options):
    rng, chosen = np.random.default_rng(options.seed), options.part == "nulls"
    designs = [*CHOSEN[: len(CHOSEN) * chosen], *(random_design(rng) for _ in CHOSEN)]
    print(*designs, sep="\n", flush=True)
    totals = run(designs, options)
    summarise(totals, coverage=False)
    summarise(totals, coverage=True)


def power(options):
    rows = []
    for design, found in run(list(EFFECTS), options).items():
        rate = {
            name: f"{100 * hits / n:.1f}"
            for (size, name), (hits, n) in found.items()
            if size == SIZES[0]
        }
        rejected = "; ".join(f"{name} {rate[name]}" for name in EFFECTS[design])
        rows.append((design, rejected, rate["covers cyclic part"]))
    print_table(("Design", f"Rejected in groups of {SIZES[0]}, %", "Cyclic part covered"), rows)
    designs = {n: Design(3, 0, chains=n, deadline=3, lean=0.7, spread=2.8) for n in (40, 200)}
    rows = [
        (n, *censoring_bias(design, 1000, options.seed).round(3)) for n, design in designs.items()
    ]
    print_table(("Chains a person", "Largest bias in ρ", "If cut comparisons are dropped"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "part", choices=["nulls", "random", "power"], help="random: only the drawn designs"
    )
    parser.add_argument("--groups", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--keep", help="a folder for finished batches; empty it if the code changes"
    )
    options = parser.parse_args()
    print_machine()
    (power if options.part == "power" else calibrate)(options)
