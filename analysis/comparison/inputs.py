"""What `compare` is given beside the choices, read and checked before anything is fitted."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from metrochoice.analysis.comparison.fitting.adjusted_values import (
    MOST_ITEMS,
    can_adjust,
    ratings_last,
)
from metrochoice.analysis.comparison.fitting.given_looks import remark_on_looks, without_looks
from metrochoice.analysis.comparison.fitting.preparation import (
    ADJUSTED,
    FREE,
    RATINGS,
    fitted_numbers,
    gather_trials,
    has_ratings,
    warn_of_reversal,
)
from metrochoice.analysis.comparison.fitting.side_information import SideInformation, read_items
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.comparison.looks.evidence import Looks, weigh_looks
from metrochoice.analysis.comparison.looks.logged import logged_looks
from metrochoice.analysis.comparison.looks.metropolis_looks import first_looks
from metrochoice.analysis.comparison.looks.places import read_places
from metrochoice.analysis.comparison.looks.reading import TableOfLooks, read_looks
from metrochoice.analysis.comparison.model_list import Names
from metrochoice.analysis.data import Ledger, Person, Route
from metrochoice.analysis.reading.exclusions import Exclusions, apply_exclusions
from metrochoice.analysis.reading.layouts import CONTEXT
from metrochoice.analysis.reading.loading import Assignments, Loaded, OneTable
from metrochoice.analysis.reading.preview import Preview, TablePreview
from metrochoice.analysis.reading.side_tables import side_source
from metrochoice.analysis.reading.times import CLOCKS
from metrochoice.config.arguments import words
from metrochoice.config.errors import InputError, listed
from metrochoice.config.files.frames import GivenFrame
from metrochoice.config.files.tables import clean

LOGGED = "log"


@dataclass(frozen=True, eq=False)
class Beside:
    """The arguments of `compare` that say what is known beside the choices."""

    values: Names | None
    items: OneTable | None
    pull: Names | None
    places: OneTable | None
    distance: Names | None
    looks: OneTable | None
    look_columns: Assignments | None = None

    def sources(self) -> dict[str, Path | GivenFrame | None]:
        """Return the side tables by argument."""
        return {n: side_source(getattr(self, n), n) for n in ("items", "places", "looks")}


@dataclass(frozen=True, eq=False)
class Prepared:
    """The trials to fit. `values` says where their values come from."""

    people: list[Trials]
    values: list[str]
    around: SideInformation
    looks: Looks | None
    look_table: TableOfLooks | None = None

    @property
    def rated(self) -> bool:
        """Whether the values are ratings, adjusted or not."""
        return self.values in ([ADJUSTED], [RATINGS])

    @property
    def adjust(self) -> bool:
        """Whether the ratings in `people` are to be corrected by each person's choices."""
        return self.values == [ADJUSTED]


def _assumed_orders(tables: Sequence[TablePreview]) -> list[str]:
    """Say what stood for the places on screen, where a table does not give them."""
    if not tables:
        return [
            "--pull and --places go by the column 'positions'. That is only the order in which the "
            "first table listed the alternatives, unless it was read with the role 'position'."
        ]
    found = []
    for table in (one for one in tables if "position" not in one.roles):
        spread = (own for role, own in table.roles.items() if role not in (*CONTEXT, *CLOCKS))
        columns = max(spread, key=len, default=[])
        columns = table.roles.get("menu", columns)
        order = f"columns {listed(columns, 6)}" if len(columns) > 2 else "rows or lists"
        found.append(
            f"{listed(table.files, 3)}: --pull and --places assume that the order on screen was "
            f"that of the {order}. If it was not, an effect of place is false: give the true "
            "places with --columns position=a+b+c."
        )
    return found


def _use_of_ratings(asked: str | None, people: Sequence[Trials], ledger: Ledger) -> str:
    """Return `ADJUSTED` or `RATINGS`, as `asked` or else as suits the data. Note any doubt."""
    use = asked or (ADJUSTED if can_adjust(people) else RATINGS)
    if use == ADJUSTED and (most := max(len(one.ids) for one in people)) > MOST_ITEMS:
        raise InputError(
            f"{listed(ledger.sources, 3)}: someone has {most:,} alternatives, and values can be "
            f"adjusted for at most {MOST_ITEMS}. Use --values ratings --equal-footing."
        )
    if asked != RATINGS and not ratings_last(people):
        changing = "The same alternative has very different ratings in different trials"
        if use == ADJUSTED:
            ledger.warnings.append(
                f"{changing}. Its adjustment is therefore a bias toward that name or place, and "
                "corrects no rating. Without it, use --values ratings --equal-footing."
            )
        else:
            ledger.notes.append(f"{changing}, as a place does. So ratings were not adjusted.")
    return use


def _with_routes(person: Person, routes: list[Route]) -> Person:
    return replace(person, records=replace(person.records, routes=routes))


def _with_looks(
    everyone: list[Person],
    fitted: dict[str, set[int]],
    loaded: Loaded,
    given: Beside,
    around: SideInformation,
    encoding: str | None,
) -> tuple[list[Person], Looks | None, SideInformation, TableOfLooks | None]:
    """Return the people with the looks of their `fitted` trials, and what all those looks show.

    Where first looks fall becomes a cue only if the places are known.
    """
    if source := given.sources()["looks"]:
        table = read_looks(source, given.look_columns, around.places, loaded, fitted, encoding)
        seen = weigh_looks(table.counts, around.places)
        if table.routes:
            everyone = [_with_routes(one, table.routes.get(clean(one.id), [])) for one in everyone]
        around = replace(around, first_looks=first_looks(seen) if around.places else {})
        return everyone, seen, around, table
    everyone = [
        _with_routes(
            one, [r for r in one.records.routes if own and (r.trial < 0 or r.trial in own)]
        )
        for one in everyone
        for own in [fitted.get(clean(one.id))]
    ]
    logged, layouts = logged_looks(everyone, loaded.ledger)
    if logged:
        around = replace(around, first_looks=first_looks(logged), looked_at=layouts, logged=True)
    return everyone, logged, around, None


def prepare(loaded: Loaded, rules: Exclusions, given: Beside, encoding: str | None) -> Prepared:
    """Read the side tables, in `encoding`, and join them to the choices."""
    item_source, place_source, look_source = given.sources().values()
    from_logs = isinstance(given.places, str | PathLike) and str(given.places) == LOGGED
    if look_source and from_logs:
        raise InputError(
            "--places log is for the looks in our own logs. With --looks, give a table."
        )
    if given.look_columns and not look_source:
        raise InputError("--look-columns names the columns of a table of looks. Add --looks FILE.")
    if place_source and given.distance:
        raise InputError("--places and --distance both give the distances. Use one.")
    screen = read_places(place_source, encoding) if place_source and not from_logs else None
    table = read_items(item_source, encoding) if item_source else None

    ledger, everyone = loaded.ledger, apply_exclusions(loaded.people, rules, loaded.ledger)
    around = SideInformation(
        table,
        screen,
        words("distance", given.distance),
        words("pull", given.pull),
        logged=from_logs,
        varying=sorted({name for one in everyone for name in one.trial_attributes}),
    )
    usual = [RATINGS] if any(map(has_ratings, everyone)) else list(around.varying) or [FREE]
    source = words("values", given.values) or usual
    if len(source) == 1 and source[0].casefold() in (ADJUSTED, FREE, RATINGS):
        source = [source[0].casefold()]
    used = [RATINGS] if source == [ADJUSTED] else source
    seen = looks = None
    if look_source or any(one.records.routes for one in everyone):
        numbers = {
            clean(one.id): fitted_numbers(one, used, around, rules.min_rt) for one in everyone
        }
        if fitted := {name: own for name, own in numbers.items() if own}:
            everyone, seen, around, looks = _with_looks(
                everyone, fitted, loaded, given, around, encoding
            )
    people = gather_trials(everyone, used, around, ledger, rules.min_rt)
    remark_on_looks(people, ledger, joined=bool(look_source))
    if item_source and not (given.values or given.distance):
        ledger.warnings.append(
            f"{item_source} was not used. Name its columns with --values or --distance."
        )
    if (given.pull or place_source) and not any(
        set(one.menus.cues) - {"incumbent", "default"} or len(one.menus.distances) for one in people
    ):
        ledger.warnings.append(
            "--pull and --places apply to menus of three or more whose places are known and "
            "differ. There are none."
        )
    elif (given.pull or screen) and not all(one.statuses for one in everyone):
        ledger.warnings += _assumed_orders(loaded.tables)
    if used == [RATINGS]:
        source = [_use_of_ratings(source[0] if given.values else None, people, ledger)]
    warn_of_reversal(people, ledger)
    return Prepared(people, source, around, seen, looks)


def _in_words(given: Beside, inputs: Prepared) -> list[str]:
    lines = []
    if table := inputs.around.items:
        names = [name for name in table.columns if name != "id"]
        first = listed((f"{name} {table.columns[name][0]}" for name in names), 6)
        lines.append(
            f"Items, from {table.path}: {len(table.lines):,} alternatives. The first is "
            f"{table.columns['id'][0]}, with {first or 'no attributes'}."
        )
    if places := inputs.around.places:
        sizes = listed(len(numbers) for numbers in places.numbers.values())
        key, numbers = next(iter(places.numbers.items()))
        x, y = places.centres[key][0]
        lines.append(
            f"Places, from {places.path}: layouts of {sizes} places. The first place is number "
            f"{numbers[0]:g}, at x = {x:g}, y = {y:g}."
        )
    if (source := given.sources()["looks"]) and (seen := inputs.looks):
        lines.append(
            f"Looks, from {source}: {sum(one.moves for one in seen.layouts):,} moves in "
            f"{sum(one.trials for one in seen.layouts):,} trials. Participants: "
            f"{seen.participants:,}."
        )
    if inputs.look_table:
        roles = (f"{role}={'+'.join(own)}" for role, own in inputs.look_table.columns.items())
        lines.append(f"Columns of the looks: {', '.join(roles)}.")
    for one in [one for one in inputs.people if one.looks][:1]:
        assert one.looks
        trial = int((one.looks.counts > 0).argmax())
        names, count = [one.ids[item] for item in one.items[trial]], one.looks.counts[trial]
        looks = (
            names[column] + f" ({time:.3g} s)" * one.looks.timed
            for column, time in zip(
                one.looks.columns[trial, :count], one.looks.durations[trial], strict=False
            )
        )
        joined = sum(map(len, inputs.people)) - without_looks(inputs.people)
        lines.append(
            f"Choices with their own looks: {joined:,}. In the first, participant {one.id} looked "
            f"at {listed(looks, 6)}, and chose {names[one.choices[trial]]}."
        )
    return lines


def preview_inputs(loaded: Loaded, rules: Exclusions, given: Beside) -> Preview:
    """Check all that `compare` would read, and describe it."""
    checked = replace(loaded, ledger=copy.deepcopy(loaded.ledger))
    inputs = prepare(checked, rules, given, loaded.options.encoding)
    return replace(
        loaded.preview(rules),
        tables=inputs.look_table.tables if inputs.look_table else loaded.tables,
        left_out=checked.ledger.rows_left_out(),
        warnings=checked.ledger.warnings,
        notes=checked.ledger.notes,
        side_tables=_in_words(given, inputs),
    )
