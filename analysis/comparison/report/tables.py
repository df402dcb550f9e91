"""A comparison as flat tables."""

from collections import defaultdict
from collections.abc import Iterator

from metrochoice.analysis.comparison.findings import GIVEN_LOOKS, WITHOUT_LAST, Contest, Participant
from metrochoice.analysis.comparison.looks.evidence import Looks
from metrochoice.analysis.comparison.pooling.estimates import Population
from metrochoice.analysis.comparison.scoring.agreement import ObservedShare
from metrochoice.analysis.data import Record
from metrochoice.analysis.findings import to_json

Rows = Iterator[tuple[str, Record]]


def _person(one: Participant) -> Rows:
    who = {"participant": one.id, "simulated": one.simulated, "group": one.group}
    for table, fits in one.tables.items():
        for model, fit in fits.models.items():
            which = who | {"table": table, "model": model}
            scores = {"log_likelihood": fit.log_likelihood, "held_out": fit.held_out}
            place = {"best": model == fits.best, "tied": model in fits.tied}
            yield "fits", which | {"trials": fits.trials, **scores, **place, "problem": fit.problem}
            for name, estimate in fit.parameters.items():
                yield "parameters", which | {"parameter": name} | to_json(estimate)
    for name, ratio in one.speed_ratio.items():
        yield "speed_ratios", who | {"parameter": name} | to_json(ratio)


def _population(model: str, found: Population) -> Rows:
    for name, typical in found.parameters.items():
        row = to_json(typical)
        spread = {
            f"spread{key}": row["spread"][key[1:] or "estimate"] for key in ("", "_low", "_high")
        }
        yield "population", {"model": model, "parameter": name} | row | spread
    for name, ratio in found.speed_ratio.items():
        yield "population", {"model": model, "parameter": f"speed_ratio[{name}]"} | to_json(ratio)
    for contrast in found.contrasts:
        yield "contrasts", {"model": model} | to_json(contrast)
    for which, checks in found.checked_fits.items():
        verdict = {"passed": not checks.failures}
        yield "diagnostics", {"model": model, "fit": which} | to_json(checks) | verdict


def _looks(looks: Looks) -> Rows:
    """Places count from 0."""
    for one in looks.layouts:
        totals = {"size": one.size, "trials": one.trials, "moves": one.moves}
        aversion = {
            "aversion": one.aversion.value,
            "low": one.aversion.low,
            "high": one.aversion.high,
        }
        yield "looks", totals | aversion | to_json(one.memory)
        for start, (first, shares) in enumerate(zip(one.first_look, one.transitions, strict=True)):
            yield "first_looks", {"size": one.size, "place": start, "share": first}
            for end, share in enumerate(shares):
                yield (
                    "look_transitions",
                    {"size": one.size, "from": start, "to": end, "share": share},
                )


def _agreement(cells: list[ObservedShare]) -> Iterator[Record]:
    for one in cells:
        row = to_json(one)
        for model in one.predicted:
            own = {key: row[key][model] for key in ("predicted", "held_out", "misfit", "z", "p")}
            yield {"model": model} | row | own


def _group(contest: Contest) -> Rows:
    group = contest.group
    for table, ranking in group.rankings.items():
        for model in ranking.order:
            which = {"table": table, "model": model, "participants": ranking.participants}
            yield (
                "ranking",
                which | to_json(ranking.models[model]) | {"tied": model in ranking.tied},
            )
    for model, found in group.population.items():
        yield from _population(model, found)
    yield from (("agreement", row) for row in _agreement(group.judgement.agreement))
    if details := group.look_details:
        both = {GIVEN_LOOKS: details.given_looks, WITHOUT_LAST: details.without_last_look}
        for table, used in both.items():
            for row in _agreement(used.agreement if used else []):
                yield "look_agreement", {"table": table} | row
    if foretold := group.from_pairs:
        own = {"participants": foretold.participants, "from_pairs": foretold.held_out}
        for name, other in foretold.against.items():
            yield "from_pairs", {"against": name} | own | to_json(other)
    for effect in group.context_effects.effects if group.context_effects else ():
        for model, gap in effect.misfit.items():
            gaps = {"misfit": gap.value, "misfit_low": gap.low, "misfit_high": gap.high}
            own = {"predicted": effect.predicted[model], **gaps}
            yield "context_effects", {"model": model} | to_json(effect) | to_json(own)
    yield from (("troubles", to_json(one)) for one in group.troubles)
    yield from _looks(contest.looks) if contest.looks else ()


def contest_tables(contest: Contest) -> dict[str, list[Record]]:
    """Return the tables that have rows, by name."""
    rows = defaultdict(list)
    for name, row in _group(contest):
        rows[name].append(row | {"simulated": contest.group.simulated})
    for one in contest.participants:
        for name, row in _person(one):
            rows[name].append(row)
    return dict(rows)
