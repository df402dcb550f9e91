"""Where alternatives are numbered 1, 2, 3, is a choice of 2 that item, or the second place?"""

from collections import Counter, defaultdict
from collections.abc import Sequence

from scipy.special import chdtrc

from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.options import flag
from metrochoice.analysis.reading.responses import PLACES
from metrochoice.analysis.reading.table_trials import Reading, TableTrial

_UNLIKELY = 1e-3
_MARGIN = 3
_HABIT = 0.8


def _preference(trials: Sequence[TableTrial], places: Sequence[int]) -> tuple[float, int]:
    """Return Pearson's χ² of each person's wins against guessing, and its degrees of freedom."""
    won: Counter[tuple[str, str]] = Counter()
    expected: dict[tuple[str, str], float] = defaultdict(float)
    for trial, place in zip(trials, places, strict=True):
        won[trial.person, trial.menu[place]] += 1
        for item in trial.menu:
            expected[trial.person, item] += 1 / len(trial.menu)
    statistic = sum((won[key] - share) ** 2 / share for key, share in expected.items())
    return statistic, len(expected) - len({person for person, _ in expected})


def check(reading: Reading) -> None:
    """Warn if the choices show far clearer preferences when they are read as places.

    Where there are values, their own guard has better evidence.
    """
    source = reading.source
    if "choice" not in source.roles or source.options.keys or reading.trials[0].values:
        return
    trials = [trial for trial in reading.trials if trial.choice]
    name = source.name("choice")
    cells = source.table.coded(name)
    numbers = {cell: essence(cell) for cell in {cells[trial.row] for trial in trials}}
    whole = {c: int(n) for c, n in numbers.items() if isinstance(n, float) and n.is_integer()}
    if not trials or len(whole) < len(numbers):
        return
    if Counter(trial.chosen for trial in trials).most_common(1)[0][1] > _HABIT * len(trials):
        return  # always taking one place explains the choices as they were read
    for role, first in PLACES.items():
        places = [whole[cells[trial.row]] - first for trial in trials]
        if all(0 <= k < len(trial.menu) for trial, k in zip(trials, places, strict=True)):
            statistic, freedom = _preference(trials, places)
            as_read, _ = _preference(trials, [trial.chosen or 0 for trial in trials])
            if statistic > _MARGIN * as_read and chdtrc(freedom, statistic) < _UNLIKELY:
                source.ledger.warnings.append(
                    f"the numbers in '{name}' were read as alternatives, but they show far clearer "
                    f"preferences as places. If they are places, add {flag('columns', role, name)}."
                )
