"""The speed of `compare`: its likelihood, its logit, and the whole command beside an older one."""

import argparse
import contextlib
import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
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
PACKAGES = "analysis", "cli", "config", "experiment", "model", "planning", "stimuli"
AGREEMENT = 1e-4  # in a person's held-out log score per trial; searches stop at about this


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


@dataclass(frozen=True)
class Run:
    """`scores` are held out, by table, model and person."""

    processor: float
    wall: float
    gigabytes: float
    scores: dict


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def first_people(source, count, path):
    rows = read_rows(source)
    kept = set(list(dict.fromkeys(row["subID"] for row in rows))[:count])
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(row for row in rows if row["subID"] in kept)
    return path


def environment_of(older, scratch):
    """Return an environment in which `metrochoice` is a copy of a checkout or an install."""
    source = older / "metrochoice" if (older / "metrochoice").is_dir() else older
    if not (source / "cli").is_dir():
        sys.exit(f"{older} has no Metrochoice. Name a checkout, or a folder such as site-packages.")
    package = scratch / "older" / "metrochoice"
    for name in PACKAGES:
        shutil.copytree(source / name, package / name, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()  # or an installed package would be imported in its place
    for module in (*source.glob("*.py"), *source.glob("api/*.py")):
        shutil.copy(module, package)
    return os.environ | {"PYTHONPATH": str(package.parent)}


def whole_command(data, flags, environment, out):
    """Times and memory are summed over the command and its workers, sampled every 0.2 s."""
    command = [sys.executable, "-m", "metrochoice.cli", "compare", data, "--columns", SHEN]
    process = psutil.Popen(
        [*command, *flags, "--out", out], stdout=subprocess.DEVNULL, env=environment
    )
    peak, used = [0], {}

    def watch():
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak.append(sum(one.memory_info().rss for one in family))
                used.update({one.pid: sum(one.cpu_times()[:2]) for one in family})
            time.sleep(0.2)

    wall = seconds(watch)
    if process.returncode:
        sys.exit(f"The run for {out} failed.")
    scores = {
        (row["table"], row["model"], row["participant"]): float(row["held_out"] or "nan")
        for row in read_rows(out / "fits.csv")
    }
    return Run(sum(used.values()), wall, max(peak) / 1e9, scores)


def three_runs(data, older, flags, out):
    """Return the older default, today's fit of the same models to ratings, and today's default."""
    release = whole_command(data, flags, older, out / "older")
    models = ",".join(
        dict.fromkeys(model for table, model, _ in release.scores if table == "choices")
    )
    same = whole_command(
        data, [*flags, "--values", "ratings", "--models", models], None, out / "same"
    )
    return release, same, whole_command(data, flags, None, out / "default")


def beside_older(options, scratch):
    source, older = options.data / "shen2024.csv", environment_of(options.older, scratch)
    flags = ["--jobs", str(options.jobs)] if options.jobs else []
    one = first_people(source, 1, scratch / "one.csv")
    three_runs(one, older, ["--jobs", "1"], scratch / "warm")  # so that no timed run compiles
    data = first_people(source, options.people, scratch / "shen2024.csv")
    release, same, default = three_runs(data, older, flags, options.out or scratch)

    def row(name, run, least=None):
        ratios = release.processor / run.processor, release.wall / run.wall
        met = verdict(min(ratios) >= least and run.gigabytes < 2) if least else None
        figures = run.processor, run.wall, run.gigabytes, *ratios
        return name, *(f"{one:.2f}" for one in figures), f"{least}×, 2 GB: {met}" if least else ""

    print_table(
        ("Run", "Processor, s", "Wall, s", "Peak, GB", "Processor ratio", "Wall ratio", "Target"),
        [row("Older default", release), row("Same models", same, 2), row("Default", default, 1)],
    )
    gaps = np.array(
        [abs(same.scores.get(key, np.nan) - old) for key, old in release.scores.items()]
    )
    print(
        f"Of {len(gaps)} held-out scores, {np.sum(gaps <= AGREEMENT)} are within {AGREEMENT:g} of "
        f"the older ones. The largest gap is {gaps.max():.1e}: {verdict(gaps.max() <= AGREEMENT)}"
    )


def likelihoods():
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of shen2024.csv: time the command")
    parser.add_argument("--older", type=Path, help="the folder of an older checkout or install")
    parser.add_argument("--people", type=int, help="take only the first so many")
    parser.add_argument("--jobs", type=int, help="the processes for each run; by default, all")
    parser.add_argument("--out", type=Path, help="a folder in which to keep the results")
    arguments = parser.parse_args()
    if bool(arguments.data) != bool(arguments.older):
        parser.error("give both --data and --older, or neither")
    print_machine()
    if arguments.data:
        with tempfile.TemporaryDirectory() as folder:
            beside_older(arguments, Path(folder))
    else:
        likelihoods()
