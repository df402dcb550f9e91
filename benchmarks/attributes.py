"""Attributes in each trial: how the cost grows, and the error rates of the context effects.

Run it as `python -m benchmarks.attributes`. All the choices are simulated.
"""

import time
import tracemalloc

import numpy as np
import pandas as pd

from benchmarks.common import print_table, verdict
from metrochoice.analysis import compare
from metrochoice.analysis.comparison.fitting.preparation import gather_trials
from metrochoice.analysis.comparison.fitting.side_information import SideInformation
from metrochoice.analysis.comparison.scoring.context_effects import context_effects
from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.loading import load

COLUMNS = "attribute.price=price_*,attribute.quality=quality_*"
NAMES = ["price", "quality"]
RIVALS = [(3, 3), (5, 5)]
# The third alternative, how often it comes, its effect, and the rival that it favours.
THIRDS = [
    ((5.5, 4.5), 0.35, "attraction", 1),
    ((3.5, 2.5), 0.1, "attraction", 0),
    ((7, 5.5), 0.35, "compromise", 1),
    ((1, 2), 0.1, "compromise", 0),
    ((np.nan, np.nan), 0.1, "", 0),
]


def _frame(rng, people, points, utilities):
    noisy = np.nan_to_num(utilities + rng.gumbel(size=utilities.shape), nan=-np.inf)
    columns = {f"{n}_{k + 1}": points[:, k, a] for a, n in enumerate(NAMES) for k in range(3)}
    who = np.repeat(np.arange(people), len(points) // people)
    return pd.DataFrame({"participant": who, **columns, "choice": noisy.argmax(axis=1) + 1})


def random_menus(rng, people, trials, weights=(-0.5, 1)):
    """A logit's choices among three alternatives that are new in each trial."""
    points = rng.uniform(1, 5, (people * trials, 3, 2)).round(2)
    return _frame(rng, people, points, points @ weights)


def context_menus(rng, people, trials, jitter=0, **bonuses):
    """The better rival is usually the favoured one. With no `bonuses`, everyone obeys Luce's rule.

    People differ in their weights, and value quality on a concave scale.
    """
    count = people * trials
    kinds = rng.choice(len(THIRDS), count, p=[one[1] for one in THIRDS])
    points = np.array([[*RIVALS, one[0]] for one in THIRDS])[kinds]
    points += jitter * rng.normal(size=points.shape)
    weights = np.repeat(rng.lognormal(0, 0.3, people), trials)[:, None]
    utilities = 4 * weights * np.sqrt(points[..., 1]) - 0.6 * points[..., 0]
    utilities += np.array([bonuses.get(one[2], 0) * np.eye(3)[one[3]] for one in THIRDS])[kinds]
    order = np.argsort(rng.random((count, 3)), axis=1)
    points = np.take_along_axis(points, order[..., None], axis=1)
    return _frame(rng, people, points, np.take_along_axis(utilities, order, axis=1))


def _cost(trials):
    frame = random_menus(np.random.default_rng(0), 1, trials)
    options = {"columns": COLUMNS, "models": "logit", "distance": NAMES, "quick": True, "jobs": 1}
    start = time.process_time()
    compare(frame, **options)
    spent = time.process_time() - start
    tracemalloc.start()
    compare(frame, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return spent, peak / 1e6


def _p_values(seed, **bonuses):
    loaded = load(context_menus(np.random.default_rng(seed), 8, 60, **bonuses), columns=COLUMNS)
    people = gather_trials(loaded.people, NAMES, SideInformation(varying=NAMES), Ledger())
    found = context_effects(people, [{} for _ in people]).effects
    return [one.p for one in found if one.p is not None]


def main():
    _cost(50)
    small, large = _cost(500), _cost(5000)
    print_table(
        ["Measure", "500 rows", "5,000 rows", "Ratio", "At most 12"],
        [
            (name, f"{a:.2f}", f"{b:.2f}", f"{b / a:.1f}", verdict(b <= 12 * a))
            for name, a, b in zip(("CPU seconds", "Peak MB"), small, large, strict=True)
        ],
    )
    rows = []
    for name, studies, bonus in (("Luce's rule", 200, 0), ("A bonus of 1 in log odds", 25, 1)):
        p = [p for k in range(studies) for p in _p_values(k, attraction=bonus, compromise=bonus)]
        rows.append((name, studies, len(p), sum(one <= 0.05 for one in p)))
    print_table(["Truth", "Studies", "Tests", "Significant"], rows)


if __name__ == "__main__":
    main()
