"""The speed of `compare`: its likelihood, its logit, and the whole command on public data."""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import psutil
from scipy.special import expit
from statsmodels.discrete.conditional_models import ConditionalLogit
from xlogit import MultinomialLogit

from benchmarks.common import in_turns, print_machine, print_table, seconds, verdict
from benchmarks.simulated_choosers import study_of
from metrochoice.analysis.comparison.fitting.estimation import estimate
from metrochoice.analysis.comparison.fitting.likelihood import Problem
from metrochoice.model import Menus
from metrochoice.model.choice import MODELS

SHEN = "menu=ID_*,values=Bid_*,choice=chosenID,respond_by=TimeConstraint,block=Vagueness"
THOMAS = "menu=stimulus_*,values=item_value_*,place_from_0=choice,rt_ms=rt,block=setsize"


def plain_loop(values, steps, choice, decisions, rng):
    """Return how often the algorithm ends on `choice`, with its random numbers drawn ahead."""
    size, rho, hits = len(values), expit(values[:, None] - values).tolist(), 0
    counts = rng.poisson(steps, decisions)
    draws = zip(
        rng.integers(size - 1, size=counts.sum()).tolist(),
        rng.random(counts.sum()).tolist(),
        strict=True,
    )
    for first, count in zip(
        rng.integers(size, size=decisions).tolist(), counts.tolist(), strict=True
    ):
        incumbent = first
        for _ in range(count):
            proposal, draw = next(draws)
            proposal += proposal >= incumbent
            if draw < rho[proposal][incumbent]:
                incumbent = proposal
        hits += incumbent == choice
    return hits / decisions


def likelihood_row(size, steps, rng):
    """The choice is the best alternative, whose probability is the cheapest to estimate."""
    values, algorithm = 1.5 * rng.integers(-3, 4, (400, size)), MODELS["metropolis"]
    menus, choices = Menus.of(values), values.argmax(axis=1)

    def exact():
        given = {
            one.name: np.full(len(menus), one.start * 1.0) for one in algorithm.parameters(menus)
        }
        given |= {
            "beta": 1 + 1e-12 * rng.random(len(menus)),
            "steps": np.full(len(menus), steps * 1.0),
        }
        return algorithm.probability(menus, choices, given)  # a new beta, so nothing is remembered

    chances, errors = exact(), []

    def simulated():
        for t in range(5):
            decisions = int(np.ceil((1 - chances[t]) / chances[t] / 0.01**2))
            errors.append(plain_loop(values[t], steps, choices[t], decisions, rng) / chances[t] - 1)

    ours, loop = np.array(in_turns([exact, simulated], 3)) / [len(menus), 5]
    error, ratio = np.sqrt(np.mean(np.square(errors))), loop / ours
    return (
        size,
        steps,
        f"{1e6 * ours:.1f}",
        f"{1e3 * loop:.0f}",
        f"{100 * error:.1f}",
        f"{ratio:,.0f}: {verdict(ratio >= 1000)}",
    )


def logit_rows(rng):
    (person,), _ = study_of(MODELS["logit"], 1, 353, rng)
    values, ids = person.menus.values.reshape(-1, 1), np.repeat(np.arange(len(person)), 3)
    chosen, places = np.eye(3)[person.choices].ravel(), np.tile(np.arange(3), len(person))

    def by_xlogit():
        fitted = MultinomialLogit()
        fitted.fit(values, chosen, ["value"], alts=places, ids=ids, verbose=0)
        return fitted.coeff_[0]

    fits = {
        "Metrochoice": lambda: (
            estimate(Problem(MODELS["logit"], person)).parameters["beta"].estimate
        ),
        "xlogit": by_xlogit,
        "statsmodels": lambda: ConditionalLogit(chosen, values, groups=ids).fit(disp=0).params[0],
    }
    with warnings.catch_warnings(action="ignore"):
        times = in_turns(list(fits.values()))
        return [
            (
                name,
                f"{fit():.5f}",
                f"{1e3 * taken:.1f}",
                f"{taken / times[0]:.1f}: {verdict(taken >= times[0])}",
            )
            for (name, fit), taken in zip(fits.items(), times, strict=True)
        ]


def whole_command(name, files, columns, most_minutes, out):
    """Memory is the peak of the sum over the command and its workers."""
    command = [sys.executable, "-m", "metrochoice.cli", "compare", *files, "--columns", columns]
    process, peak, used = (
        psutil.Popen([*command, "--out", out / name], stdout=subprocess.DEVNULL),
        [0],
        {},
    )

    def watch():
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak.append(sum(one.memory_info().rss for one in family))
                used.update({one.pid: sum(one.cpu_times()[:2]) for one in family})
            time.sleep(0.5)

    minutes, gigabytes = seconds(watch) / 60, max(peak) / 1e9
    assert process.returncode == 0
    met = verdict(minutes <= most_minutes and gigabytes < 2)
    return name, f"{minutes:.1f}", f"{sum(used.values()) / 60:.1f}", f"{gigabytes:.2f}", met


def main(options, scratch):
    rng = np.random.default_rng(0)
    header = (
        "Alternatives",
        "Mean comparisons",
        "Exact, µs",
        "Plain loop, ms",
        "Its error, %",
        "Ratio",
    )
    print_table(
        header, [likelihood_row(size, steps, rng) for size, steps in ((3, 5), (9, 20), (36, 60))]
    )
    print_table(("Logit on 353 choices", "beta", "ms", "Ratio"), logit_rows(rng))
    if data := options.data:
        runs = {
            "shen2024": ([data / "shen2024.csv"], SHEN, 3),
            "thomas2021": (sorted(data.glob("thomas2021/choices-*.csv")), THOMAS, 10),
        }
        rows = (whole_command(name, *run, options.out or scratch) for name, run in runs.items())
        print_table(("Data", "Minutes", "Processor minutes", "Peak memory, GB", "Target"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of shen2024.csv and thomas2021/")
    parser.add_argument("--out", type=Path, help="a folder in which to keep their results")
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        main(parser.parse_args(), Path(name))
