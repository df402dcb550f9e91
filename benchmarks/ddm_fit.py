"""The DDM fit on simulated people: the coverage of its intervals, and its speed beside PyDDM's."""

import argparse
import multiprocessing
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import in_turns, print_machine, print_table, verdict
from metrochoice.analysis.estimates.ddm_fit import fit_ddm
from tests.analysis.estimates.ddm_people import Design

LEAST_COVERAGE = 0.92
PYDDM_CAP = 30
SIX = (-0.75, -0.45, -0.15, 0.15, 0.45, 0.75)
SHARED = ("non_decision", "non_decision_range", "accept", "reject", "lapse")

LISTED = {
    "Constant, 84 trials": Design(84),
    "Constant, 600 trials": Design(600, SIX),
    "Range 0.2 s, 84 trials": Design(84, span=0.2),
    "Range 0.2 s, 600 trials": Design(600, SIX, span=0.2),
    "Range 0.2 s, 5% lapses, 240 trials": Design(240, span=0.2, lapse=0.05),
    "Range 0.2 s, chains cut at 3 s, 200 trials": Design(200, span=0.2, deadline=3),
    "Normal, SD 0.1 s, 240 trials": Design(240, non_decision=0.4, sd=0.1),
    "Normal, SD 0.2 s, 240 trials": Design(240, non_decision=0.6, sd=0.2),
}


def random_design(rng):
    """Draw a design, with its description."""
    size, ordered = int(rng.integers(3, 8)), rng.random() < 0.7
    accept, reject = rng.uniform(0.6, 1.5, 2).round(2)
    design = Design(
        trials=round(80 * 7.5 ** rng.random()),
        values=tuple(rng.normal(0, 0.6, size)),
        accept=accept,
        reject=reject if ordered else accept,
        non_decision=round(rng.uniform(0.2, 0.5), 2),
        span=rng.choice([0, 0.1, 0.2, 0.3]),
        lapse=rng.choice([0, 0.02, 0.05]),
        ordered=ordered,
    )
    words = (
        f"Random: {design.trials} trials, {size} alternatives, thresholds {design.accept} and "
        f"{design.reject}, mean {design.non_decision} s, range {design.span} s, "
        f"{design.lapse:.0%} lapses" + ("" if ordered else ", no incumbent")
    )
    limit = round(rng.uniform(2, 4), 1)
    if ordered and rng.random() < 0.5:
        return f"{words}, chains cut at {limit} s", replace(design, deadline=limit)
    if rng.random() < 0.5:
        return f"{words}, window {limit} s", replace(design, window=limit)
    return words, design


def covered(fit, design):
    """Return whether each interval holds the truth. For the values, the share of them that do."""
    span = design.span or design.sd * 12**0.5  # a uniform range with the normal's SD
    truths = design.non_decision, span, design.accept, design.reject, design.lapse
    values = np.array(design.values) - np.mean(design.values)
    return [
        fit.non_decision_low <= design.non_decision <= fit.non_decision_high,
        *(
            abs(getattr(fit, key) - truth) <= 1.96 * getattr(fit, f"{key}_se")
            for key, truth in zip(SHARED, truths, strict=True)
        ),
        np.mean(
            [abs(fit.values[k] - values[int(k)]) <= 1.96 * fit.values_se[k] for k in fit.values]
        ),
    ]


def coverage(name, design, people, rng):
    fits = [fit for _ in range(people) if (fit := fit_ddm(design.person(rng))).fitted]
    rates = np.mean([covered(fit, design) for fit in fits], axis=0)
    errors = np.array([fit.non_decision for fit in fits]) - design.non_decision
    width = np.median([fit.non_decision_high - fit.non_decision_low for fit in fits])
    return (
        name,
        len(fits),
        *(f"{100 * rate:.1f}" for rate in rates),
        f"{1000 * errors.mean():+.0f}",
        f"{1000 * width:.0f}",
        verdict(rates.min() >= LEAST_COVERAGE),
    )


def pyddm_fit(rows, started):
    import pandas as pd
    import pyddm

    def drift(proposal, incumbent, v1, v2, v3, v4, v5):
        values = 0, v1, v2, v3, v4, v5
        return values[int(proposal)] - values[int(incumbent)]

    table = pd.DataFrame({key: rows[key] for key in ("time", "outcome", "proposal", "incumbent")})
    sample = pyddm.Sample.from_pandas_dataframe(
        table, rt_column_name="time", choice_column_name="outcome"
    )
    ranges = {f"v{k}": (-3, 3) for k in range(1, 6)}
    model = pyddm.gddm(
        drift,
        1,
        "B",
        "t0",
        "x0",
        parameters=ranges | {"B": (0.3, 2), "x0": (-0.8, 0.8), "t0": (0, 0.6)},
        conditions=["proposal", "incumbent"],
        T_dur=float(np.ceil(rows["time"].max())),
    )
    started.set()
    model.fit(sample, fitting_method="simplex", verbose=False)


def against_pyddm(person):
    context = multiprocessing.get_context("spawn")
    (ours,), started = in_turns([lambda: fit_ddm(person)]), context.Event()
    rival = context.Process(target=pyddm_fit, args=(person.comparisons, started), daemon=True)
    rival.start()
    assert started.wait(60), "PyDDM did not start"
    start = time.perf_counter()
    rival.join(PYDDM_CAP)
    theirs, capped = time.perf_counter() - start, rival.is_alive()
    assert capped or rival.exitcode == 0, "PyDDM failed"
    rival.kill()
    state = "had not finished after" if capped else "took"
    print(
        f"Our fit took {ours:.2f} s; PyDDM {state} {theirs:.0f} s. "
        f"Ratio {theirs / ours:.0f}: {verdict(theirs >= 50 * ours)}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=200, help="for each design")
    parser.add_argument("--random", type=int, default=4, help="designs drawn at random")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rows", type=int, nargs="+", help="only these designs, from 1; no PyDDM")
    options = parser.parse_args()
    print_machine()
    rng = np.random.default_rng(options.seed)
    designs = [*LISTED.items(), *(random_design(rng) for _ in range(options.random))]
    header = "Design", "Fitted", "Profile", *SHARED, "values", "Bias, ms", "Width, ms", "All ≥ 92%"
    streams, rows = rng.spawn(len(designs)), options.rows or range(1, len(designs) + 1)
    print_table(header, (coverage(*designs[k - 1], options.people, streams[k - 1]) for k in rows))
    if not options.rows:
        against_pyddm(Design(600, SIX).person(rng))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
