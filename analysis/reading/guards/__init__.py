"""Guards against misreading. They change nothing: they warn, and name the flag that would help."""

from collections.abc import Collection, Sequence

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.guards import (
    fillers,
    identities,
    menus,
    numbered_items,
    repeated_trials,
    time_limits,
    unused_columns,
    values,
)
from metrochoice.analysis.reading.options import ReadOptions
from metrochoice.analysis.reading.table_trials import Reading


def guard_table(reading: Reading, readings: Sequence[Reading]) -> None:
    """Check one of the tables. What is found goes in its own ledger."""
    menus.check_dropped(reading)
    if reading.trials:
        repeated_trials.check_rows(reading)
        unused_columns.check(reading, readings)
        menus.check_equals(reading)
        menus.check_places(reading)
        time_limits.check(reading)
        numbered_items.check(reading)
        repeated_trials.check_numbering(reading)


def guard_study(
    readings: Sequence[Reading], people: Collection[str], options: ReadOptions, ledger: Ledger
) -> None:
    """Check the tables together."""
    fillers.check(readings, ledger)
    values.check(readings, ledger)
    identities.check(readings, people, options, ledger)
    unused_columns.note_unused(readings, options, ledger)
