"""The columns of a table that play no role, as the guards see them."""

import re

from metrochoice.analysis.reading.options import UNUSED
from metrochoice.analysis.reading.table_trials import Reading

COUNTER = re.compile(
    r"(trial|row)s?[_.]?(id|idx|index|n|no|nr|num|number|count|counter)?|(.*\.)?this(trial|rep)?(n|index)"
)


def spare_columns(reading: Reading) -> dict[str, list[str]]:
    """Return the unused columns that differ between trials, with a cell for each trial.

    A column that the user has set aside has been thought about already.
    """
    source, options = reading.source, reading.source.options
    known = {name for names in source.roles.values() for name in names}
    known |= {role for role, name in options.columns.items() if name.casefold() == UNUSED}
    rows = [trial.row for trial in reading.trials]
    columns = (
        (name, [cells[row] for row in rows])
        for name, cells in source.table.columns.items()
        if name not in known
    )
    return {name: cells for name, cells in columns if len(set(cells)) > 1}
