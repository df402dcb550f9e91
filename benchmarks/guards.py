"""How often the guards warn of good tables, and miss traps, on made-up data in random layouts.

The layouts are those of the tests, but the data sets and half the unused columns are not.
"""

import random
import tempfile
from collections import Counter
from pathlib import Path

from metrochoice.config import InputError
from tests.analysis.reading.helpers import choices, notes_of, read_text, warnings_of
from tests.analysis.reading.test_random_layouts import HARMLESS, random_table

SEEDS = range(30_000, 30_500)
CURES = {None: "", "people": "participant=", "filler": "--empty"}
OTHERS = (
    lambda rng, k, menu, choice: rng.randint(0, 100),
    lambda rng, k, menu, choice: rng.randint(400, 900),
    lambda rng, k, menu, choice: rng.choice(["red", "green", "blue"]),
    lambda rng, k, menu, choice: k % 2,
    lambda rng, k, menu, choice: menu.index(choice),
    lambda rng, k, menu, choice: f"{choice}.png",
    lambda rng, k, menu, choice: rng.choice([0, 0, 0, 1]),
    lambda rng, k, menu, choice: f"10:{k // 20:02}:{3 * k % 60:02}",
    lambda rng, k, menu, choice: rng.choice(["TRUE", "FALSE"]),
    lambda rng, k, menu, choice: rng.choice([1.5, 3, 6]),
)


def data_set(seed):
    """Eight people choose among 5 to 20 alternatives, in 10 to 30 menus of each size."""
    rng, trials = random.Random(seed), []
    values = {f"img{k}": rng.gauss(0, 1) for k in range(rng.choice([5, 8, 12, 20]))}
    repeats = rng.choice([10, 20, 30])
    for person in range(8):
        taste = {item: value + rng.gauss(0, 0.5) for item, value in values.items()}
        for size in rng.sample([2, 3, 4] * repeats, 3 * repeats):
            menu = rng.sample(list(values), size)
            choice = max(menu, key=lambda item: taste[item] + rng.gauss(0, 1))
            trials.append((person, menu, choice, round(rng.lognormvariate(0, 0.4), 2)))
    return trials


def outcome(folder, seed, trap, known):
    text, columns, right = random_table(seed, trap, known, HARMLESS + OTHERS)
    try:
        loaded = read_text(folder, text, columns=columns)
    except InputError:
        return "refused"
    if choices(loaded) == right:
        return "right, but warned of" if loaded.ledger.warnings else "right"
    if trap and CURES[trap] in warnings_of(loaded):
        return "warned of"
    return "only a note" if trap and CURES[trap] in notes_of(loaded) else "misread in silence"


if __name__ == "__main__":
    counts = {trap: Counter() for trap in CURES}
    with tempfile.TemporaryDirectory() as scratch:
        for seed in SEEDS:
            known = data_set(seed)
            for trap in CURES if seed % 5 < 2 else [None]:
                counts[trap][outcome(Path(scratch), seed, trap, known)] += 1
    for trap, found in counts.items():
        print(trap or "good", dict(found))
