"""The ranking given looks: whether it finds the true model, and what it costs on real data."""

import argparse
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import numpy as np

import metrochoice as mc
from benchmarks import simulated_lookers
from benchmarks.common import print_machine, print_table, verdict
from metrochoice.analysis.comparison import running
from metrochoice.analysis.comparison.fitting.cross_validation import Entry, fit, fold_trials
from metrochoice.analysis.comparison.fitting.given_looks import given_looks
from metrochoice.analysis.comparison.inputs import Beside, prepare
from metrochoice.analysis.comparison.scoring.agreement import tally
from metrochoice.analysis.comparison.scoring.verdict import judge
from metrochoice.analysis.reading.exclusions import Exclusions
from metrochoice.analysis.reading.loading import load
from metrochoice.model.choice import GIVEN_LOOKS

THOMAS = "menu=stimulus_*,values=item_value_*,place_from_0=choice,rt_ms=rt,block=setsize"


def ranking(choices, looks, models):
    """Return `group.given_looks` as `compare --quick` finds it, without the other rankings."""
    given = Beside(None, None, None, None, None, looks)
    people = prepare(load(choices), Exclusions(), given, None).people
    folded = [given_looks(fold_trials(one, 5, 0)) for one in people]
    fits = [{n: fit(Entry(GIVEN_LOOKS[n], data, quick=True)) for n in models} for data in folded]
    return judge(fits, list(map(tally, folded, fits)), ()).ranking


def recovery(options):
    rows = []
    for world in options.models:
        found = []
        for number in range(options.studies):
            rng = np.random.default_rng([options.seed, number, *world.encode("utf-8")])
            tables = simulated_lookers.study(world, options.people, options.trials, rng)
            found.append(ranking(*tables, options.models))
        tied, alone, misfit = np.sum(
            [(world in r.tied, r.winner == world, r.models[world].fit_p < 0.05) for r in found], 0
        )
        rows.append((world, len(found), tied, alone, misfit))
        print(*rows[-1], flush=True)
    print_table(("Truth", "Studies", "Among the tied", "Wins alone", "Said to misfit"), rows)


def speed(options):
    """Time every fit of one run, by the ranking that it is for."""
    spent, folder = Counter(), options.data / "thomas2021"

    def timed(entry):
        start, found = time.process_time(), fit(entry)
        looks = entry.data.trials.menus.looks
        table = "choices" if not looks else "given_looks" if looks.complete else "without_last_look"
        spent[table] += time.process_time() - start
        return found

    def run(people):
        return mc.compare(
            sorted(folder.glob("choices-*.csv")),
            columns=THOMAS,
            looks=folder / "gazes.csv",
            where={"subject": list(range(people))},
            quick=not options.full,
            population="none",
            times=False,
            jobs=1,
        )

    run(1)  # which compiles the models
    with patch.object(running, "fit", timed):
        results = run(options.people)
    print(results)
    if options.out:
        results.write(options.out)
    print_table(("Ranking", "Processor seconds"), [(k, f"{s:.1f}") for k, s in spent.items()])
    print("Given looks takes no longer:", verdict(spent["given_looks"] <= spent["choices"]))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (recovery, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--studies", type=int, default=20, help="for each true model")
    parser.add_argument("--people", type=int, default=49)
    parser.add_argument("--trials", type=int, default=184)
    parser.add_argument("--models", nargs="+", choices=GIVEN_LOOKS, default=list(GIVEN_LOOKS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, help="speed: the folder that holds thomas2021")
    parser.add_argument("--full", action="store_true", help="speed: with everyone's intervals")
    parser.add_argument("--out", type=Path, help="speed: a folder for the report")
    options = parser.parse_args()
    print_machine()
    parts[options.part](options)
