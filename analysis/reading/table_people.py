"""A table's trials as its participants' comparisons, ties and final choices."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cache

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.options import UNUSED, ReadOptions, flag
from metrochoice.analysis.reading.person_builder import PersonBuilder, natural_order
from metrochoice.analysis.reading.table_trials import TIED, Reading, TableTrial
from metrochoice.config import limits
from metrochoice.config.design import Condition, free_menu
from metrochoice.config.errors import error_in, listed
from metrochoice.model.batch import ACCEPTED, KEPT

People = Callable[[str], PersonBuilder]


def _block_name(label: str, trial: TableTrial) -> str:
    """Pairs under another time limit are another block. For menus, the limit is the rule."""
    name = "pairs" if len(trial.menu) == 2 else "menus"
    if len(trial.menu) == 2 and trial.deadline:
        name += f", deadline {trial.deadline:g} s"
    if len(trial.menu) == 2 and trial.respond_by:
        name += f", answer within {trial.respond_by:g} s"
    return f"{label}: {name}" if label else name


def _add_pair(builder: PersonBuilder, block: str, trial: TableTrial, reading: Reading) -> None:
    incumbent, proposal = trial.menu
    time_limits = trial.deadline or math.nan, trial.respond_by or math.nan
    if trial.chosen == TIED:
        builder.add_tie(block, incumbent, proposal, trial.count or 1, time_limits)
        return
    values = trial.values or (math.nan, math.nan)
    builder.add_comparison(
        block,
        proposal,
        incumbent,
        ACCEPTED if trial.chosen else KEPT,
        trial.time,
        count=trial.count,
        side=1 if reading.layout.sided and trial.count is None else math.nan,
        values=(values[1], values[0]),
        time_limits=time_limits,
        default=trial.default,
    )


def _add_menu(builder: PersonBuilder, block: str, trial: TableTrial, condition: Condition) -> None:
    order = sorted(range(len(trial.menu)), key=lambda place: natural_order(trial.menu[place]))
    builder.add_choice(
        block,
        "menu",
        tuple(trial.menu[place] for place in order),
        condition,
        str(trial.choice),
        trial.time,
        count=trial.count,
        shown=[trial.places[place] for place in order] if trial.places else order,
        values=[trial.values[place] for place in order] if trial.values else None,
        default=trial.default,
    )


def _in_several_groups(
    readings: Sequence[Reading], people: People, options: ReadOptions, ledger: Ledger
) -> set[str]:
    """Give each person their group. Return those with several, for whom it acts as a block."""
    groups: dict[PersonBuilder, set[str]] = defaultdict(set)
    for reading in readings:
        for name, group in {(trial.person, trial.group) for trial in reading.trials if trial.group}:
            groups[people(name or reading.name)].add(group)
    for builder, own in groups.items():
        builder.group = min(own) if len(own) == 1 else None
    mixed = {builder.id for builder, own in groups.items() if len(own) > 1}
    if mixed and not options.pool:
        roles = next(r.source.roles for r in readings if "group" in r.source.roles)
        both = "+".join([*roles["group"], *roles.get("participant", ())])
        ledger.warnings.append(
            f"The group is not the same in all the rows of {listed(sorted(mixed), 5)}, so it was "
            f"used as a block. If the same ID stands for another person in each group, add "
            f"{flag('columns', 'participant', both)}."
        )
    return mixed


def add_tables(
    readings: Sequence[Reading], people: People, options: ReadOptions, ledger: Ledger
) -> None:
    """Add the trials to their participants, in the order of the files and their rows."""
    condition = cache(lambda size, *limit: free_menu(range(size), *limit))
    mixed = _in_several_groups(readings, people, options, ledger)
    totals: Counter[bool] = Counter()
    for reading in readings:
        builders = {name: people(name or reading.name) for name in reading.named}
        for trial in reading.trials:
            builder, size = builders[trial.person], len(trial.menu)
            builder.require_same("being simulated", False, reading.path)
            if size == 2:
                builder.require_same("having an incumbent", reading.layout.ordered, reading.path)
            if trial.count == 0:
                for item in trial.menu:
                    builder.item(item)
                continue
            label = "/".join(filter(None, (trial.group * (builder.id in mixed), trial.block)))
            block = _block_name(label, trial)
            builder.labels[block] = label
            if len(builder.labels) > limits.BLOCKS:
                raise error_in(
                    reading.path,
                    f"'{builder.id}' has over {limits.BLOCKS} blocks and time limits. If a column "
                    f"only has one of our names, add --columns block={UNUSED} or the like.",
                )
            if size == 2:
                _add_pair(builder, block, trial, reading)
                totals[trial.chosen == TIED] += trial.count or 1
            else:
                _add_menu(builder, block, trial, condition(size, trial.deadline, trial.respond_by))
            ledger.left_out["a tie"] += trial.chosen == TIED and trial.count is None
    if totals[True]:
        ledger.notes.append(
            f"Ties: {totals[True]:,}, beside {totals[False]:,} decisive comparisons. A tie is left "
            "out of ρ, π and the tests, and counts as half a win for each in the strengths."
        )
