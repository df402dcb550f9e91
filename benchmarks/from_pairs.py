"""How often the test of menus predicted from pairs finds a shortfall where the theory is true."""

import argparse

import numpy as np

from benchmarks import worlds
from benchmarks.common import print_machine, print_table
from benchmarks.verdicts import DESIGNS
from metrochoice.analysis.comparison.fitting.cross_validation import Entry, fit, fold_trials
from metrochoice.analysis.comparison.inputs import Beside, prepare
from metrochoice.analysis.comparison.scoring import from_pairs
from metrochoice.analysis.reading.exclusions import Exclusions
from metrochoice.analysis.reading.loading import load
from metrochoice.model.choice import MODELS, SAME_AS

DESIGN = worlds.Design(DESIGNS["random"].menus, 100, 60)
FORMS = [name for name, model in MODELS.items() if model.is_algorithm]


def folded_people(table):
    people = prepare(load(table), Exclusions(), Beside(*[None] * 6), None).people
    return [fold_trials(one, 5, 0, adjust=True) for one in people]


def findings(people, rng):
    """This is what `compare` does, less each person's intervals."""
    folded = folded_people(worlds.study("algorithm", DESIGN, people, rng))
    models = [model for name, model in MODELS.items() if name not in SAME_AS]
    fits = [{one.name: fit(Entry(one, data, quick=True)) for one in models} for data in folded]
    return from_pairs.from_pairs(folded, fits, FORMS, jobs=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=20)
    parser.add_argument("--people", type=int, default=6)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print_machine()
    rng = np.random.default_rng(options.seed)
    studies = [findings(options.people, rng) for _ in range(options.studies)]
    rows = []
    for key in from_pairs.FULL_FIT, from_pairs.MENUS_ALONE, from_pairs.BEST_RIVAL:
        leads = np.array([-one.against[key].difference - one.allowance for one in studies])
        error = leads.std(ddof=1) / np.sqrt(len(leads))
        alarms = sum(one.against[key].better for one in studies)
        rows.append((key, f"{alarms} of {len(studies)}", f"{leads.mean():.4f} ± {error:.4f}"))
    print_table(("Against", "False alarms", "Its lead beyond the allowance, ± SE"), rows)
