"""How often the verdict of `compare` is wrong, and how often decisive, in simulated worlds."""

import argparse
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import metrochoice as mc
from benchmarks import worlds
from benchmarks.common import print_machine, print_table
from benchmarks.worlds import Design, at_random, bad_default, near_ties, ranked_default

SHEN = "menu=ID_*,values=Bid_*,choice=chosenID,respond_by=TimeConstraint,block=Vagueness"
DESIGNS = {
    "random": Design(tuple((at_random(n), limit) for n in (3, 5) for limit in (1, 4)), 160, 0),
    "ties": Design(((near_ties(5), 4), (bad_default(3), 1), (bad_default(3), 4)), 150, 30),
    "decisive": Design(
        (
            (bad_default(5), 1),
            (bad_default(3), 1),
            (ranked_default(5, 0), 1),
            (ranked_default(5, -1), 1),
            (at_random(5), 2.5),
            (at_random(3), 2.5),
        ),
        540,
        60,
    ),
}


def judged(table, **options):
    found = mc.compare(table, quick=True, times=False, **options).to_dict()["group"]
    return {key: found[key] for key in ("verdict", "tied", "forms", "models")}


def kept(options, name, work):
    """Return a study's result, from the folder of finished ones if it is there."""
    file = options.keep and options.keep / f"{name}-{options.seed}.json"
    if file and file.exists():
        return json.loads(file.read_text(encoding="utf-8"))
    found = work(np.random.default_rng([options.seed, *name.encode("utf-8")]))
    if file:
        file.parent.mkdir(exist_ok=True)
        file.write_text(json.dumps(found), encoding="utf-8")
    return found


def verdicts(options):
    """The designs take turns."""
    found = {world: [] for world in options.worlds}
    for number in range(options.studies):
        design = options.designs[number % len(options.designs)]
        for world, own in found.items():

            def work(rng, world=world, design=design):
                table = worlds.study(world, DESIGNS[design], options.people, rng)
                return judged(table, models=options.models, jobs=options.jobs)

            own.append(kept(options, f"{world}-{design}-{options.people}-{number}", work))
    rows = []
    for world, own in found.items():
        counts = Counter(one["verdict"] for one in own)
        misfits = (
            sum(one["models"][form]["fit_p"] < 0.05 for one in own) for form in own[0]["forms"]
        )
        truth = "yes" if world in worlds.TRUE else "no"
        rows.append(
            (world, truth, *(counts[v] for v in ("supported", "undecided", "rejected")), *misfits)
        )
    misfit = (f"{form} misfits" for form in own[0]["forms"])
    print_table(("World", "The algorithm", "Supported", "Undecided", "Rejected", *misfit), rows)


def bids(options):
    """A plain logit with lasting errors in its bids, on the menus of Shen and colleagues."""
    real, rows = pd.read_csv(options.data / "shen2024.csv"), []

    def work(rng):
        table = worlds.logit_on_bids(real, rng)
        return judged(table, columns=SHEN, models=options.models, jobs=options.jobs)

    for number in range(options.studies):
        one = kept(options, f"bids-{number}", work)
        logit = one["models"]["logit"]
        tied = "yes" if "logit" in one["tied"] else "no"
        rows.append(
            (number, tied, f"{logit['difference']:.4f}", f"{logit['fit_p']:.3f}", one["verdict"])
        )
    print_table(("Study", "The logit is tied", "Behind the best", "Its fit p", "Verdict"), rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (verdicts, bids)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--studies", type=int, default=10, help="for each world")
    parser.add_argument("--people", type=int, default=8)
    parser.add_argument("--worlds", nargs="+", choices=worlds.WORLDS, default=list(worlds.WORLDS))
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=["random", "ties"])
    parser.add_argument("--models", help="those to fit; by default, all")
    parser.add_argument("--data", type=Path, help="bids: the folder of shen2024.csv")
    parser.add_argument("--jobs", type=int, help="by default, every core")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for finished studies")
    options = parser.parse_args()
    print_machine()
    parts[options.part](options)
