"""Tables of choices by simulated people, drawn without the code under test."""

import numpy as np
from scipy.special import expit

from metrochoice.analysis import compare
from tests.helpers import write_csv

PLAIN = {"times": False, "population": "none", "jobs": 1, "values": "ratings"}


def by_logit(beta, lapse=0):
    def choose(values, rng, **_):
        if rng.random() < lapse:
            return rng.integers(len(values))
        return np.argmax(beta * values + rng.gumbel(size=len(values)))

    return choose


def by_algorithm(beta, speed, pull=0, weights=None):
    """Proposals come as a Poisson process. `weights[j]` are those of proposals from place j."""

    def choose(values, rng, deadline, default):
        size = len(values)
        first = np.exp(pull * (np.arange(size) == default))
        held = rng.choice(size, p=first / first.sum())
        for _ in range(rng.poisson(speed * deadline)):
            chances = (np.arange(size) != held) * (1 if weights is None else weights[held])
            offered = rng.choice(size, p=chances / chances.sum())
            held = (
                offered if rng.random() < expit(beta * (values[offered] - values[held])) else held
            )
        return held

    return choose


def write_menus(path, choosers, trials, size=4, deadlines=(1, 4), *, defaults=False, groups=None):
    """There are 12 goods, worth 0 to 2.75, and a chooser for each person."""
    rng, rows = np.random.default_rng(0), []
    for person, choose in enumerate(choosers):
        for trial in range(trials):
            items, deadline = rng.permutation(12)[:size], deadlines[trial % len(deadlines)]
            default = rng.integers(size) if defaults else -1
            choice = choose(items / 4, rng, deadline=deadline, default=default)
            menu, values = "|".join(f"g{k}" for k in items), "|".join(map(str, items / 4))
            marked = f"g{items[default]}" * defaults
            group = groups[person] if groups else ""
            rows.append(
                (f"p{person}", group, menu, values, deadline or "", marked, f"g{items[choice]}")
            )
    return write_csv(path, "participant,group,menu,values,deadline,default,choice", rows)


def fitted(path, models, **options):
    return compare(path, models=models, **PLAIN | options).to_dict()


def parameters_of(results, model, person=0):
    return results["participants"][person]["models"][model]["parameters"]


def assert_near(found, truth):
    """The truth is within twice the reach of the 95% interval, which is itself informative."""
    low, high = (2 * found[end] - found["estimate"] for end in ("low", "high"))
    assert low < truth < high
    assert found["high"] - found["low"] < abs(truth), found
