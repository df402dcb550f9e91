"""A table's trials as its participants' events."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.events import MENU, PAIR, Event
from metrochoice.analysis.reading.options import UNUSED, ReadOptions, flag
from metrochoice.analysis.reading.person_builder import People, PersonBuilder, natural_order
from metrochoice.analysis.reading.table_trials import TIED, Layout, Reading, TableTrial
from metrochoice.config import limits
from metrochoice.config.design import Condition, free_menu
from metrochoice.config.errors import error_in, listed


def _block_name(label: str, trial: TableTrial) -> str:
    """Pairs under another time limit are another block. For menus, the limit is the rule."""
    name = "pairs" if len(trial.menu) == 2 else "menus"
    if len(trial.menu) == 2 and trial.deadline:
        name += f", deadline {trial.deadline:g} s"
    if len(trial.menu) == 2 and trial.respond_by:
        name += f", answer within {trial.respond_by:g} s"
    return f"{label}: {name}" if label else name


def _event(kind: str, block: str, trial: TableTrial) -> Event:
    return Event(
        kind,
        block,
        trial.menu,
        trial.choice,
        time=trial.time,
        count=trial.count,
        values=trial.values,
        default=trial.default,
        deadline=trial.deadline,
        respond_by=trial.respond_by,
        attributes=trial.attributes,
    )


def _pair(block: str, trial: TableTrial, layout: Layout) -> Event:
    event = _event(PAIR, block, trial)
    event.outcome = "tie" if trial.chosen == TIED else "accepted" if trial.chosen else "kept"
    event.ordered = layout.ordered
    if trial.count is None:
        event.positions = trial.screen or ((0, 1) if layout.sided else None)
    return event


def _menu(block: str, trial: TableTrial, condition: Condition) -> Event:
    order = sorted(range(len(trial.menu)), key=lambda place: natural_order(trial.menu[place]))
    event = _event(MENU, block, trial)
    event.menu, event.condition = tuple(trial.menu[place] for place in order), condition
    places = trial.screen or trial.places
    event.positions = [places[place] for place in order] if places else order
    event.attributes = [(name, [own[place] for place in order]) for name, own in trial.attributes]
    event.values = [trial.values[place] for place in order] if trial.values else None
    return event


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
    for reading in readings:
        builders = {name: people(name or reading.name) for name in reading.named}
        for trial in reading.trials:
            builder, size = builders[trial.person], len(trial.menu)
            builder.require_same("being simulated", False, reading.path)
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
                event = _pair(block, trial, reading.layout)
            else:
                event = _menu(block, trial, condition(size, trial.deadline, trial.respond_by))
            if trial.choice and trial.count is None:
                trial.number = builder.next_trial
            builder.add((event,), None, reading.path, ledger)
