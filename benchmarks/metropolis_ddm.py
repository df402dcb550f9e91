"""The speed and accuracy of `metropolis_ddm`'s likelihood, on simulated menus."""

import time

import numpy as np

from benchmarks.common import print_machine, print_table, verdict
from metrochoice import model
from metrochoice.model.choice import MODELS

MODEL = MODELS["metropolis_ddm"]
STATUS_QUO, DELAY = 0.8, 0.3


def agent_of(worth, status_quo=STATUS_QUO, delay=DELAY):
    """Return the DDM with log π = `worth`, whose comparison of equals takes a second."""
    ratio = status_quo / (2 - status_quo)
    accept = np.sqrt((1 - delay) / ratio)
    return model.ddm_agent(worth / (2 * accept), accept, accept * ratio, non_decision=delay)


def likelihood(menus, choices, seconds, status_quo=STATUS_QUO, delay=DELAY):
    settings = {one.name: one.start for one in MODEL.parameters(menus)}
    settings |= {"beta": 1, "speed": 1, "steps": seconds}
    settings |= {"status_quo": status_quo, "non_decision_share": delay}
    given = {name: np.full(len(menus), value * 1.0) for name, value in settings.items()}
    return MODEL.probability(menus, choices, given)


def plain_loop(worth, stops, choice, rng):
    """Return the share of decisions that end on `choice`, and the processor seconds taken.

    Every random number and every comparison is drawn before the clock starts. A pair that uses up
    its comparisons starts on them again.
    """
    size, places = len(worth), np.arange(len(worth))
    most = int(3 * stops.sum()) + 2 * len(stops)
    pool = np.zeros((each := 2 * most // size**2, 1, 1), dtype=int)
    accepted, taken = agent_of(worth).sample(places[:, None] + pool, places, rng)
    accepted, taken = (np.moveaxis(one, 0, -1).tolist() for one in (accepted, taken))
    used = np.zeros((size, size), dtype=int).tolist()
    others = iter(rng.integers(size - 1, size=most).tolist())
    decisions = list(zip(rng.integers(size, size=len(stops)).tolist(), stops.tolist(), strict=True))
    hits, start = 0, time.process_time()
    for first, stop in decisions:
        incumbent, clock = first, 0.0
        while True:
            proposal = next(others)
            proposal += proposal >= incumbent
            k = used[proposal][incumbent] = (used[proposal][incumbent] + 1) % each
            clock += taken[proposal][incumbent][k]
            if clock > stop:
                break
            if accepted[proposal][incumbent][k]:
                incumbent = proposal
        hits += incumbent == choice
    return hits / len(stops), time.process_time() - start


def speed_row(size, seconds, deadline, rng):
    """Values are distinct. The choice is the best, whose probability is cheapest to estimate."""
    errors, loop, batches = [], [], rng.normal(0, 1.5, (100, 400, size))
    trials = [
        (model.Menus.of(worth, deadline=seconds if deadline else None), worth.argmax(axis=1))
        for worth in batches
    ]
    worth, best, chances = batches[0], trials[0][1], likelihood(*trials[0], seconds)
    start = time.process_time()
    for batch in trials[1:]:  # new values each time, so that nothing is remembered
        likelihood(*batch, seconds)
    ours = (time.process_time() - start) / batches[1:, :, 0].size
    for t in np.argsort(chances)[20::40]:
        count = int(np.ceil((1 - chances[t]) / chances[t] / 0.01**2))
        unseen = rng.exponential(size=(4, count)).max(axis=0) * 12 / 25
        stops = seconds * (np.ones(count) if deadline else unseen)
        share, taken = plain_loop(worth[t], stops, best[t], rng)
        errors.append(share / chances[t] - 1)
        loop.append(taken)
    ratio = np.mean(loop) / ours
    return (
        *(size, seconds, "deadline" if deadline else "unseen"),
        *(f"{1e6 * ours:.1f}", f"{1e3 * np.mean(loop):.0f}"),
        f"{100 * np.sqrt(np.mean(np.square(errors))):.1f}",
        f"{ratio:,.0f}: {verdict(ratio >= 1000)}",
    )


def accuracy_row(delay, rng, count=100):
    errors = []
    for _ in range(count):
        size, seconds = rng.choice([3, 4, 6]), np.exp(rng.uniform(-1, 4))
        worth = rng.normal(0, np.exp(rng.uniform(-1, 1.5)), size)
        status_quo, first = rng.uniform(0.6, 1.2), np.full(size, 1 / size)
        process = model.Process(first, model.uniform_exploration(size), model.Deadline(seconds))
        exact = model.predict(process, agent_of(worth, status_quo, delay)).choice
        menus = model.Menus.of([worth] * size, deadline=seconds)
        found = likelihood(menus, np.arange(size), seconds, status_quo, delay)
        errors.append(np.abs(found - exact).max())
    return delay, *(f"{one:.0e}" for one in np.quantile(errors, [0.5, 0.95, 1]))


def main():
    print_machine()
    rng = np.random.default_rng(0)
    cases = (3, 5, True), (6, 10, True), (12, 20, True), (3, 5, False), (12, 20, False)
    header = "Alternatives", "Time", "Stop", "Exact, µs", "Loop, ms", "Loop's error, %", "Ratio"
    print_table(header, [speed_row(*case, rng) for case in cases])
    header = "Non-decision share", "Median error", "95th percentile", "Largest"
    print_table(header, [accuracy_row(delay, rng) for delay in (0, 0.3, 0.6, 0.9)])


if __name__ == "__main__":
    main()
