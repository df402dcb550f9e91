"""Does the design that `power` recommends reach its power, on fresh seeds through files?

Usage: python -m benchmarks.power_check [--studies N] [--jobs N]. The time grows with the studies.
"""

import argparse
import math
import tempfile
from pathlib import Path

from joblib import Parallel, delayed

from benchmarks.common import print_table, seconds, verdict
from metrochoice.analysis import analyse
from metrochoice.analysis.statistics.monte_carlo import ALPHA
from metrochoice.config import load_study
from metrochoice.experiment import pilot
from metrochoice.planning.power import power
from metrochoice.planning.rates import share_of
from tests.helpers import DDM, MENU, PAIRS, write_study

KEYS = {"cycle": ("transitivity", "p"), "bias": ("unbiased", "mean_p"), "departure": ("menus", "p")}


def rejects(path, test, participants, seed):
    with tempfile.TemporaryDirectory() as folder:
        pilot(load_study(path), folder, participants=participants, seed=seed)
        part, key = KEYS[test]
        return analyse(folder, resamples=199, jobs=1).to_dict()["group"][part][key] <= ALPHA


def main(folder, studies, jobs):
    agent = DDM | {"values": {"a": 0, "b": 0.3, "c": 0.6, "d": 0.9}, "vary": {"values": 0.2}}
    keys = {"stimuli": list("abcd"), "agent": agent, "blocks": [PAIRS, MENU | {"decisions": 40}]}
    study = load_study(write_study(folder, **keys))
    effects = {"cycle": 0.7, "status_quo": 0.8, "menu_share": 0.5}
    plan = {"participants": (3, 4, 5, 6, 8), "repeats": 10, "studies": studies, "jobs": jobs}
    plan["target"] = min(0.8, share_of([True] * studies)["low"] - 0.01)  # few studies show less
    result = {}
    took = seconds(lambda: result.update(power(study, **plan, **effects).to_dict()))
    best, rows = result["recommended"], []
    assert best, "no design was enough, so there is nothing to check"
    print(f"After {took:.0f} s: {best['participants']} participants, {best['repeats']} repeats")
    keys["blocks"][0] = PAIRS | {"repeats": best["repeats"]}
    for test, stated in best["power"].items():
        path = write_study(folder, **keys | {"agent": agent | result["scenarios"][test]})
        rate = (
            sum(
                Parallel(jobs or -1)(
                    delayed(rejects)(path, test, best["participants"], seed)
                    for seed in range(studies)
                )
            )
            / studies
        )
        error = math.hypot(stated["se"], math.sqrt(rate * (1 - rate) / studies))
        met = verdict(rate >= stated["rate"] - 2 * error)
        rows.append((test, f"{stated['rate']:.3f}", f"{rate:.3f}", f"{error:.3f}", met))
    print_table(
        (
            "Test",
            "Stated power",
            "On fresh seeds",
            "SE of the difference",
            "No more than 2 SE short",
        ),
        rows,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=40)
    parser.add_argument("--jobs", type=int)
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), **vars(parser.parse_args()))
