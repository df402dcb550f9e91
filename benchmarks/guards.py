"""How often the guards warn of good tables, and miss traps, on made-up data in random layouts.

The first family has the layouts of the tests, with other data sets and more unused columns. The
second is in `lab_tables.py`. A number after the command gives another first seed.
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.common import print_table
from benchmarks.lab_tables import lab_study
from metrochoice.analysis.reading.loading import load
from metrochoice.config import InputError
from tests.analysis.reading.helpers import choices, notes_of, read_text, warnings_of
from tests.analysis.reading.test_random_layouts import HARMLESS, random_table

FIRST_SEED, STUDIES = 110_000, 500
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


def judged(loaded, trap, *, right):
    if right:
        return "right, but warned of" if loaded.ledger.warnings else "right"
    if trap and CURES[trap] in warnings_of(loaded):
        return "warned of"
    return "only a note" if trap and CURES[trap] in notes_of(loaded) else "silent"


def plain_outcome(folder, seed, trap):
    text, columns, right = random_table(seed, trap, data_set(seed), HARMLESS + OTHERS)
    try:
        loaded = read_text(folder, text, columns=columns)
    except InputError:
        return trap or "good", "refused"
    return trap or "good", judged(loaded, trap, right=choices(loaded) == right)


def lab_outcome(folder, seed, trap):
    tables, options, right, divided = lab_study(seed, trap)
    kind = trap or ("good, unnamed and divided" if divided else "good")
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    try:
        loaded = load([folder / f"{name}.csv" for name in tables], **options)
    except InputError:
        return kind, "refused"
    found = Counter(
        (who.replace("_", "."), len(menu)) for who, menu, _ in choices(loaded).elements()
    )
    return kind, judged(loaded, trap, right=found == right)


def main(first):
    outcomes = "right", "right, but warned of", "warned of", "only a note", "refused", "silent"
    rows = []
    for family, outcome in (("plain", plain_outcome), ("laboratory", lab_outcome)):
        found = Counter()
        for seed in range(first, first + STUDIES):
            for trap in CURES if seed % 5 < 2 else [None]:
                with tempfile.TemporaryDirectory() as scratch:
                    found[outcome(Path(scratch), seed, trap)] += 1
        for kind in sorted({kind for kind, _ in found}):
            rows.append((family, kind, *(found[kind, one] for one in outcomes)))
    print_table(["Family", "Table", *map(str.capitalize, outcomes)], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else FIRST_SEED)
