"""Strengths beside choix, the cost of ten times the rows, and the coverage of the intervals.

All data are simulated. Times are the process's CPU time, with one thread for linear algebra.
The argument `speed` or `intervals` runs only that part.
"""

import itertools
import statistics
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import choix
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import print_machine, print_table, verdict
from metrochoice.analysis.estimates.strength import PENALTY, estimate_strength
from metrochoice.analysis.reading.loading import load
from metrochoice.analysis.reading.person_builder import PersonBuilder
from metrochoice.config.design import free_menu
from metrochoice.model.batch import ACCEPTED


def cpu_seconds(actions, rounds=5):
    """Return each action's median time. They take turns, so a slow spell slows them all."""

    def once(action):
        start = time.process_time()
        action()
        return time.process_time() - start

    times = [[once(action) for action in actions] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def random_menus(rng, items, trials, size):
    steps = rng.integers(1, (items - 1) // (size - 1) + 1, (trials, size))
    steps[:, 0] = rng.integers(items, size=trials)
    return np.cumsum(steps, axis=1) % items


def winners_first(rng, truth, menus):
    """Choose by Luce's rule, and put each choice at the head of its menu."""
    order = np.argsort(-(truth[menus] + rng.gumbel(size=menus.shape)), axis=1)
    return np.take_along_axis(menus, order, axis=1).tolist()


def person_of(trials):
    builder, condition = PersonBuilder("x"), free_menu(range(len(trials[0])))
    for trial in trials:
        names = tuple(map(str, trial))
        if len(names) == 2:
            builder.add_comparison("pairs", *names, ACCEPTED)
        else:
            builder.add_choice("menus", "menu", names, condition, names[0], 1)
    return builder.build()


def against_choix(items, trials, size):
    """Both start from a list of trials. Our time includes the intervals; choix gives none."""
    rng = np.random.default_rng(0)
    data = winners_first(rng, rng.normal(size=items), random_menus(rng, items, trials, size))
    top1, found = [(menu[0], menu[1:]) for menu in data], {}

    def ours():
        found["ours"] = list(estimate_strength(person_of(data)).value.values())

    def theirs():
        fit, given = (choix.opt_pairwise, data) if size == 2 else (choix.opt_top1, top1)
        found["theirs"] = fit(items, given, alpha=PENALTY)

    def spectral():
        fit, given = (choix.ilsr_pairwise, data) if size == 2 else (choix.ilsr_top1, top1)
        fit(items, given, alpha=PENALTY / items)

    ours()
    person = person_of(data)
    times = cpu_seconds([ours, theirs, spectral, lambda: estimate_strength(person)], rounds=1)
    gap, ratio = np.abs(found["ours"] - found["theirs"]).max(), times[1] / times[0]
    met = verdict(gap < 1e-3 and ratio >= 3)
    each = (f"{seconds:.2f} s" for seconds in times)
    return f"{items:,}", f"{trials:,}", size, f"{gap:.0e}", *each, f"{ratio:.0f}: {met}"


def table_text(layout, data):
    if layout == "winner and loser":
        return ["winner,loser", *(f"i{a},i{b}" for a, b, *_ in data)]
    if layout == "long format":
        rows = (
            f"{k},i{i},{int(i == menu[0])}" for k, menu in enumerate(data) for i in sorted(menu)
        )
        return ["trial,item,chosen", *rows]
    rows = (
        f"{k},i{min(a, b)},i{max(a, b)},i{a},{0.3 + k * 7919 % 2003 / 1000:.3f},{k % 7}"
        for k, (a, b, *_) in enumerate(data)
    )
    return ["trial,left,right,choice,rt,confidence", *rows]


def growth(folder, layout, items, trials):
    """From the file to strengths with intervals."""
    rng, actions, peaks = np.random.default_rng(0), [], []
    truth, size = rng.normal(size=items), 4 if layout == "long format" else 2
    for count in (trials, 10 * trials):
        data = winners_first(rng, truth, random_menus(rng, items, count, size))
        path = folder / f"{count}.csv"
        path.write_text("\n".join(table_text(layout, data)), encoding="utf-8")
        actions.append(lambda path=path: estimate_strength(load(path).people[0]))
    times = cpu_seconds(actions)
    for action in actions:
        tracemalloc.start()
        action()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    ratios = times[1] / times[0], peaks[1] / peaks[0]
    return (
        layout,
        f"{items:,}",
        f"{trials:,}",
        f"{times[0]:.2f} s, {peaks[0]:.0f} MB",
        f"{times[1]:.2f} s, {peaks[1]:.0f} MB",
        f"{ratios[0]:.1f}, {ratios[1]:.1f}: {verdict(max(ratios) <= 12)}",
    )


def coverage(items, trials, size, people):
    """Return the share of intervals that hold the truth, for each spread of true strengths."""
    rng, shares = np.random.default_rng(0), []
    pairs = np.array(list(itertools.combinations(range(items), 2)))
    for spread in (0.5, 1, 2, 3, 5):
        covered = []
        for _ in range(people):
            truth = spread * rng.normal(size=items)
            full = size == 2 and trials % len(pairs) == 0
            menus = (
                np.tile(pairs, (trials // len(pairs), 1))
                if full
                else random_menus(rng, items, trials, size)
            )
            found = estimate_strength(person_of(winners_first(rng, truth, menus)))
            seen = truth[list(map(int, found.value))]
            low, high = (np.array(list(end.values())) for end in (found.low, found.high))
            covered += list((low <= seen - seen.mean()) & (seen - seen.mean() <= high))
        shares.append(f"{np.mean(covered):.1%}")
    return items, f"{trials:,}", size, *shares


def speed():
    header = (
        "Items",
        "Trials",
        "Menu",
        "Largest gap",
        "Metrochoice",
        "choix",
        "choix I-LSR",
        "Our fit alone",
        "Ratio",
    )
    print_table(header, (against_choix(*case) for case in ((1000, 100_000, 2), (100, 2000, 4))))
    with tempfile.TemporaryDirectory() as name:
        cases = (
            ("winner and loser", 1000, 30_000),
            ("left and right, timed", 1000, 30_000),
            ("long format", 1000, 10_000),
            ("winner and loser", 5000, 30_000),
        )
        header = "Layout", "Items", "Trials", "Cost", "Ten times the trials", "Ratios"
        print_table(header, (growth(Path(name), *case) for case in cases))


def intervals():
    designs = (
        (5, 20, 2, 1000),
        (5, 100, 2, 1000),
        (5, 60, 3, 1000),
        (30, 150, 2, 200),
        (80, 200, 9, 100),
        (200, 4000, 2, 30),
    )
    header = "Items", "Trials", "Menu", "SD 0.5", "SD 1", "SD 2", "SD 3", "SD 5"
    print_table(header, (coverage(*design) for design in designs))


if __name__ == "__main__":
    print_machine()
    with threadpool_limits(1):
        for part in (speed, intervals):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part()
