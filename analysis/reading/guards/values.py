"""Do the given values predict the choices? If not, some column has probably been misread."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.options import flag
from metrochoice.analysis.reading.responses import PLACES
from metrochoice.analysis.reading.table_trials import Reading, TableTrial

_LEAST_TRIALS = 20
_CLEAR_Z = 2.58
_LEAST_LEAD = 0.05


class ValueAgreement(NamedTuple):
    """How often the choice had a higher value than a rival, with z against a random choice."""

    trials: int
    share: float
    z: float

    @property
    def clear(self) -> bool:
        """Whether the values tell anything worth having, in either direction."""
        return abs(self.z) > _CLEAR_Z and abs(self.share - 0.5) > _LEAST_LEAD


def _agreement(choices: Iterable[tuple[TableTrial, int | None]]) -> ValueAgreement:
    trials, total, variance = 0, 0.0, 0.0
    for trial, place in choices:
        values, count = trial.values, 1 if trial.count is None else trial.count
        if not values or place is None or not 0 <= place < len(values):
            continue
        if math.isnan(sum(values)) or len(set(values)) < 2:
            continue
        ranked, size = sorted(values), len(values)
        leads = {
            v: (2 * ranked.index(v) + ranked.count(v) - size) / (size - 1) for v in set(values)
        }
        trials += count
        total += count * leads[values[place]]
        variance += count * sum(leads[value] ** 2 for value in values) / size
    if not trials:
        return ValueAgreement(0, math.nan, math.nan)
    return ValueAgreement(trials, 0.5 + total / trials / 2, total / math.sqrt(variance))


def _better_reading(readings: Sequence[Reading]) -> str:
    """Return the flag under which the values do predict, if the choices are in fact places."""
    names = {r.source.roles.get(role, ("",))[0] for r in readings for role in ("choice", *PLACES)}
    if len(names := names - {""}) != 1 or readings[0].source.options.keys:
        return ""
    name = names.pop()
    for role, first in PLACES.items():
        places = [
            (trial, int(number) - first if isinstance(number, float) else None)
            for reading in readings
            for cells in [reading.source.table.coded(name)]
            for trial in reading.trials
            for number in [essence(cells[trial.row])]
        ]
        fit = all(place in range(len(trial.menu)) for trial, place in places if trial.choice)
        if fit and (found := _agreement(places)).clear and found.z > 0:
            return (
                f" Read as places, they do ({found.share:.0%}): use {flag('columns', role, name)}."
            )
    return ""


def check(readings: Sequence[Reading], ledger: Ledger) -> None:
    """Warn if the values say nothing of the choices, or the opposite of what they should."""
    found = _agreement((trial, trial.chosen) for one in readings for trial in one.trials)
    if found.trials < _LEAST_TRIALS or (found.clear and found.z > 0):
        return
    seen = (
        f"the chosen alternative had a higher value than its rival {found.share:.0%} of the time, "
        f"in {found.trials:,} trials, where chance gives 50%."
    )
    cure = _better_reading(readings)
    if found.clear:
        usual = " That is right for costs or ranks; otherwise check --keys and the order of values."
        ledger.warnings.append(f"The values predict the choices backwards: {seen}{cure or usual}")
    else:
        usual = (
            " Check that a place was not taken for an item, and that the values are in the order "
            "of the alternatives."
        )
        how = "do not" if abs(found.share - 0.5) <= _LEAST_LEAD else "do not clearly"
        ledger.warnings.append(f"The values {how} predict the choices: {seen}{cure or usual}")
