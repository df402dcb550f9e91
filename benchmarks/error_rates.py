"""Simulated studies through the whole analysis, with every test and interval scored."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from metrochoice import model
from metrochoice.analysis.estimates.kernel import estimate_person
from metrochoice.analysis.estimates.pair_counts import pair_counts
from metrochoice.analysis.findings import to_json
from metrochoice.analysis.hypotheses.catalogue import findings_json
from metrochoice.analysis.hypotheses.hypothesis import Settings
from metrochoice.analysis.statistics.monte_carlo import ALPHA
from metrochoice.analysis.study_analysis import analyse_person, summarise_group

ROUNDING = 1e-3  # a limit of 0.000 covers a truth of 0.0001
TESTS = {
    "product rule": ("transitivity", "p"),
    "with lapses": ("transitivity", "lapse_p"),
    "shared cycle": ("transitivity", "shared_p"),
    "shared, with lapses": ("transitivity", "shared_lapse_p"),
    "s by pair": ("unbiased", "p"),
    "mean s": ("unbiased", "mean_p"),
    "chains": ("chains", "p"),
    "menus": ("menus", "p"),
    "Luce's rule": ("menus", "luce_p"),
    "sharpness": ("menus", "sharpness_p"),
}


class Truth:
    """What one simulated person is really like."""

    def __init__(self, person, agent):
        self.place = {item: k for k, item in enumerate(person.ids)}
        self.rho = agent.rho()
        counts = pair_counts(estimate_person(person), ordered=person.ordered)
        chance = counts.from_matrix(self.rho)
        expected = np.stack([chance, 1 - chance], axis=-1) * counts.shown[..., None]
        self.noncentrality, self.comparisons, self.mean_s = 0, 0, np.nan
        if counts.cycle_rank:
            self.noncentrality = counts.fit(expected[None]).statistic[0]
            self.comparisons = counts.total
        if len(counts.pairs):
            self.mean_s = np.average(chance.sum(axis=1), weights=1 / (1 / counts.shown).sum(axis=1))
        self.pi = (
            model.decompose(self.rho, 1e-5)[0]
            if model.is_transitive(self.rho, 1e-5) and model.is_positive(self.rho)
            else None
        )
        if self.pi is None and self.noncentrality < 1e-6:
            self.pi = model.stationary(
                model.transition_matrix(model.uniform_exploration(person.size), self.rho)
            )

    def at(self, proposal, incumbent):
        return self.rho[self.place[proposal], self.place[incumbent]]

    def s(self, row):
        return self.at(row["a"], row["b"]) + self.at(row["b"], row["a"])


def _covers(found, name, low, truth, high):
    if low is not None and high is not None:
        found[f"covers {name}"].append(low - ROUNDING <= truth <= high + ROUNDING)


def _score(record, truths):
    """Return lists of rejections and of coverage, in a person's record or a group's."""
    found = defaultdict(list)
    p_values = [
        (name, record[part][key]) for name, (part, key) in TESTS.items() if key in record[part]
    ]
    p_values += [(check["factor"], check["p"]) for check in record["assumptions"]]
    cycles, bias = record["transitivity"], record["unbiased"]
    p_values += [("worst triple", triple["p"]) for triple in cycles.get("worst_triples", ())[:1]]
    for cell in record["final_choices"]:
        p_values += [(f"{cell['kind']} condition", cell["p"])]
        p_values += [("mean time", time["p"]) for time in [cell["mean_time"]] if time]
        for item in cell["low"] or ():
            limits = cell["low"][item], cell["observed"][item], cell["high"][item]
            _covers(found, f"{cell['kind']} counts", *limits)
    for name, p in p_values:
        if p is not None:
            found[name].append(p <= ALPHA)
    total = sum(truth.comparisons for truth in truths)
    size = np.sqrt(sum(truth.noncentrality for truth in truths) / max(total, 1))
    _covers(found, "cyclic part", cycles["size_low"], size, cycles["size_high"])
    mean_s = [truth.mean_s for truth in truths if np.isfinite(truth.mean_s)]
    _covers(found, "mean s", bias["s_low"], np.mean(mean_s or [1]), bias["s_high"])
    for row in record.get("s") or record.get("mean_s") or ():
        _covers(found, "s", row["low"], np.mean([truth.s(row) for truth in truths]), row["high"])
    for row in (row for row in record["kernel"] if "low" in row):
        _covers(
            found, "ρ", row["low"], truths[0].at(row["proposal"], row["incumbent"]), row["high"]
        )
    if all(truth.pi is not None for truth in truths):
        pi, place = np.mean([truth.pi for truth in truths], axis=0), truths[0].place
        for row in record.get("mean_pi", ()):
            _covers(found, "π", row["low"], pi[place[row["alternative"]]], row["high"])
        for item in record.get("pi", ()):
            _covers(found, "π", record["pi_low"][item], pi[place[item]], record["pi_high"][item])
    return found


def measure(design, people, sizes, seed, resamples=39):
    """Return {(group size, measure): [hits, trials]}, over disjoint groups of each size."""
    rng, totals = np.random.default_rng(seed), defaultdict(lambda: np.zeros(2))
    individuals, truths = [], []

    def add(size, owner, known):
        record = to_json(owner) | findings_json(owner.findings)
        for name, hits in _score(record, known).items():
            totals[size, name] += np.mean(hits), 1

    for number in range(people):
        person, agent = design.person(number, rng)
        individuals.append(
            analyse_person(person, Settings(resamples, brief=True), int(rng.integers(2**32)))
        )
        truths.append(Truth(person, agent))
        add(1, individuals[-1], truths[-1:])
    for size in sizes:
        for start in range(0, people - size + 1, size):
            add(
                size,
                summarise_group(individuals[start : start + size]),
                truths[start : start + size],
            )
    return dict(totals)


def rates(design, people, sizes=(), seed=0):
    """Return {(group size, measure): rate}."""
    return {
        key: hits / trials for key, (hits, trials) in measure(design, people, sizes, seed).items()
    }


def censoring_bias(design, people, seed):
    """Return the largest bias in ρ over pairs: ours, and that of dropping cut comparisons."""
    rng, errors = np.random.default_rng(seed), []
    for number in range(people):
        person, agent = design.person(number, rng)
        answered = person.comparisons[person.comparisons["outcome"] != model.batch.CUT]
        both = person, replace(person, comparisons=answered)
        errors.append([estimate_person(one).rho[0] - agent.rho() for one in both])
    others = ~np.eye(design.size, dtype=bool)
    return np.abs(np.nanmean(np.array(errors)[..., others], axis=0)).max(axis=1)
