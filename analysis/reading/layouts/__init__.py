"""The layouts that a table may have. A new one is a file here, and a line in `LAYOUTS`."""

from collections.abc import Collection

from metrochoice.analysis.reading.layouts import (
    counts,
    long_format,
    menus,
    pairs,
    win_matrix,
    winner_loser,
)
from metrochoice.analysis.reading.options import ReadOptions, Roles
from metrochoice.analysis.reading.responses import PLACES, response_columns
from metrochoice.analysis.reading.table_trials import Layout
from metrochoice.analysis.reading.times import LIMITS

LAYOUTS = (
    counts.WITH_INCUMBENT,
    counts.WITHOUT_INCUMBENT,
    pairs.WITH_INCUMBENT,
    pairs.WITH_SIDES,
    menus.MENUS,
    menus.PAIR_IN_ONE_CELL,
    winner_loser.LAYOUT,
    long_format.LAYOUT,
    win_matrix.LAYOUT,
)
"""Where a header fits several, the one that --columns says most about is taken, or the first."""

CONTEXT = ("participant", "group", "block", "trial", "default", *LIMITS)
"""Roles that a table of any layout may have."""

ROLES = tuple(
    dict.fromkeys(
        [*(role for one in LAYOUTS for role in (*one.roles, *one.optional)), *PLACES, *CONTEXT]
    )
)


def layout_of(header: Collection[str], options: ReadOptions) -> tuple[Layout, Roles] | None:
    """Return a header's layout and its roles. With --keys, a key column can stand for `choice`."""
    if options.absent(header):
        return None
    roles = options.roles(header, ROLES)
    present = set(roles)
    if present & set(PLACES) or (options.keys and response_columns(list(header))):
        present.add("choice")
    fitting = [one for one in LAYOUTS if one.roles and present >= set(one.roles)]
    layout = max(fitting, key=lambda one: len(set(one.roles) & set(options.columns)), default=None)
    if layout is None:
        return None
    usable = {
        *layout.roles,
        *layout.optional,
        *CONTEXT,
        *(PLACES if "choice" in layout.roles else ()),
    }
    return layout, {role: names for role, names in roles.items() if role in usable}
