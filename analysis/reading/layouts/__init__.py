"""The layouts that a table may have. A new one is a file here, and a line in `LAYOUTS`."""

from collections.abc import Collection

from metrochoice.analysis.reading.layouts import (
    counts,
    long_format,
    menus,
    pairs,
    unnamed,
    win_matrix,
    winner_loser,
)
from metrochoice.analysis.reading.options import ATTRIBUTE, ReadOptions, Roles, is_attribute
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
        role
        for roles in (*(one.roles + one.optional for one in LAYOUTS), PLACES, CONTEXT)
        for role in roles
        if role != ATTRIBUTE
    )
)

_NAMING = frozenset({"menu", "pair", "item", "left", "right", "incumbent", "proposal"})


def _without_names(header: Collection[str], roles: Roles, options: ReadOptions) -> bool:
    """Say whether alternatives are meant to go by their values or attributes alone.

    That takes a word in --columns, unless there is no other column that could name them.
    """
    sided = set(unnamed.SIDE_VALUES) <= set(roles)
    describing = {
        role
        for role in roles
        if role in ("values", "value", "available", *unnamed.SIDE_VALUES * sided)
        or is_attribute(role)
        or (role == "chosen" and len(roles[role]) > 1)
    }
    spare = set(header).difference(*roles.values())
    meant = not describing.isdisjoint(options.columns) or (bool(describing) and not spare)
    return meant and _NAMING.isdisjoint(set(options.columns) & set(roles))


def layout_of(header: Collection[str], options: ReadOptions) -> tuple[Layout, Roles] | None:
    """Return a header's layout and its roles. With --keys, a key column can stand for `choice`."""
    if options.absent(header):
        return None
    roles = options.roles(header, ROLES)
    flagged = len(roles.get("chosen", ())) > 1
    present = set(roles) - ({"chosen"} if flagged else set())
    if flagged or present & set(PLACES) or (options.keys and response_columns(list(header))):
        present.add("choice")
    fitting = [one for one in LAYOUTS if one.roles and present >= set(one.roles)]
    layout = max(fitting, key=lambda one: len(set(one.roles) & set(options.columns)), default=None)
    if layout is None and _without_names(header, roles, options):
        wide = "choice" in present and any(
            role in ("values", "available", "left_value") or is_attribute(role) for role in roles
        )
        if flagged or (wide and "chosen" not in options.columns):
            layout = unnamed.LAYOUT
        elif present >= {"trial", "chosen"}:
            layout = long_format.LAYOUT
    if layout is None:
        return None
    usable = {*layout.roles, *layout.optional, *CONTEXT}
    if ATTRIBUTE in usable:
        usable.update(filter(is_attribute, roles))
    if "choice" in layout.roles or layout is unnamed.LAYOUT:
        # In a row for each trial, one column called 'position' or the like means something else.
        usable -= {"available", "position"} - set(options.columns)
        usable = usable - {"choice"} if flagged else usable - {"chosen"} | {"choice", *PLACES}
    return layout, {role: names for role, names in roles.items() if role in usable}
