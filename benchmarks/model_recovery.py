"""Do the intervals of `compare` cover the true parameters?"""

import argparse
from collections import defaultdict

import numpy as np
from joblib import Memory, Parallel, delayed

from benchmarks.common import print_machine, print_table, verdict
from benchmarks.simulated_choosers import population_of, study_of
from metrochoice.analysis.comparison.fitting.cross_validation import (
    one_thread,
)
from metrochoice.analysis.comparison.fitting.estimation import estimate
from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.analysis.comparison.pooling.population import Pooling, pool
from metrochoice.model.choice import MODELS
from metrochoice.model.choice.ddm import PairDdm
from metrochoice.model.choice.freedoms import as_written

TRIALS, WITH_INTERVALS = 353, 20
POOLED_PEOPLE, POOLED_TRIALS = 20, 100


def _covers(found, truth):
    """A limit that the data do not set excludes nothing."""
    return not (found.low > truth + 1e-9 or found.high < truth - 1e-9)


def some_people(name, seed):
    """Return by parameter whether each interval covered."""
    covered, model = defaultdict(list), as_written(MODELS[name])
    with one_thread():
        people, truths = study_of(model, WITH_INTERVALS, TRIALS, np.random.default_rng(seed))
        for person, truth in zip(people, truths, strict=True):
            found = estimate(Problem(model, person)).parameters
            for (parameter, own), value in zip(found.items(), truth, strict=True):
                covered[parameter.partition("[")[0]].append(_covers(own, value))
    return dict(covered)


def one_population(name, seed, free):
    """Return whether the interval of each mean and contrast covered, or None if withheld.

    A single parameter that is given no limit at all has None too, and is not counted.
    """
    model, timed = as_written(MODELS.get(name, PairDdm())), name == PairDdm.name
    rng = np.random.default_rng(seed)
    people, means = population_of(model, POOLED_PEOPLE, POOLED_TRIALS, rng, timed=timed, free=free)
    found = pool(Pooling(model, people, 0, timed))
    if found.problem:
        return None
    contrasts = {one.parameter: one for one in found.contrasts}
    return {
        one.name + " contrast" * bool(one.factor): _covers(
            contrasts[one.name], mean if one.scale == "linear" else np.exp(mean)
        )
        if one.factor
        else None
        if np.isnan([found.parameters[one.name].low, found.parameters[one.name].high]).all()
        else _covers(found.parameters[one.name], one.natural(mean))
        for one, mean in means.items()
        if one.name != "stray"  # the simulated people make no stray answers
    }


def run(function, names, options, *more):
    known = [*MODELS, PairDdm.name]
    tasks = [
        (name, [options.seed, known.index(name), k], *more)
        for k in range(options.studies)
        for name in names
    ]
    kept = Memory(options.keep, verbose=0).cache(function)
    done = Parallel(options.jobs, verbose=11)(delayed(kept)(*task) for task in tasks)
    return {name: done[k :: len(names)] for k, name in enumerate(names)}


def coverage(options):
    rows = []
    for name, studies in run(some_people, options.models or list(MODELS), options).items():
        rates = {
            key: 100 * np.mean([own[key] for own in studies])
            for key in studies[0]
            if key not in MODELS[name].without_intervals
        }
        listed = ", ".join(f"{key} {rate:.1f}" for key, rate in rates.items())
        rows.append((name, listed, verdict(min(rates.values()) >= 90)))
    print_table(("Model", "Coverage for one person, %", "At least 90%"), rows)


def pooled(options):
    rows = []
    for name, studies in run(
        one_population, options.models or [*MODELS, PairDdm.name], options, options.free
    ).items():
        given, outcomes = [own for own in studies if own is not None], defaultdict(list)
        for own in given:
            for key, covered in own.items():
                outcomes[key] += [] if covered is None else [covered]
        listed = ", ".join(f"{key} {sum(own)} of {len(own)}" for key, own in outcomes.items())
        every = [covered for own in outcomes.values() for covered in own]
        met = verdict(bool(every) and np.mean(every) >= 0.9)
        in_all = f"{sum(every)} of {len(every)}: {met}"
        rows.append((name, f"{len(given)} of {len(studies)}", listed, in_all))
    print_table(("Model", "Studies with estimates", "Intervals that covered", "In all"), rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coverage, pooled)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--studies", type=int, default=10, help="for each true model")
    parser.add_argument("--models", nargs="+", help="the true models; by default, all")
    parser.add_argument("--free", type=int, default=0, help="pooled: so many goods, unrated")
    parser.add_argument("--jobs", type=int, default=-1, help="by default, every core")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--keep", help="a folder for finished studies; empty it if the code changes"
    )
    options = parser.parse_args()
    print_machine()
    parts[options.part](options)
