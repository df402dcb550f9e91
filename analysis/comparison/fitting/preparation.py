"""From a person as read to their trials, with what is known of values, places and defaults."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from metrochoice.analysis.comparison.fitting.side_information import (
    Centres,
    SideInformation,
    trial_distances,
)
from metrochoice.analysis.comparison.fitting.trials import LEAST_TIMED_PAIRS, Trials, run_backwards
from metrochoice.analysis.data import Ledger, Person
from metrochoice.config.errors import InputError, listed
from metrochoice.config.files.tables import column_name
from metrochoice.model.arrays import Floats, Vector
from metrochoice.model.batch import ACCEPTED, CUT
from metrochoice.model.menus import Menus, Scanpaths

BANDS = 3
_MOST_LIMITS = 6
_LEAST_TRIALS_EACH = 10
ADJUSTED, FREE, RATINGS = "adjusted", "free", "ratings"
LEAST_TRIALS = 10
_MOST_TRIALS = 100_000
_MOST_FREE_VALUES = 40
_CLEARLY_BACKWARDS = -3.5


@dataclass(frozen=True, eq=False)
class _Row:
    """A trial, with its alternatives in the order of their places, or the incumbent first."""

    order: int
    block: int
    items: list[int]
    choice: int
    time: float
    values: list[float]
    deadline: float
    respond_by: float
    held: bool = False
    places: list[int] | None = None
    default: list[float] | None = None
    centres: Centres = ()
    members: Sequence[int] = ()  # each one's place in the person's `trial_attributes`
    mirrored: bool = False  # a pair whose first column was on the right


def _pairs(person: Person, ledger: Ledger) -> Iterator[_Row]:
    for row in person.comparisons:
        if np.isfinite(row["step"]):
            ledger.left_out["in a guided chain, which imposes the algorithm"] += 1
            continue
        if row["outcome"] == CUT or row["timeout"]:
            ledger.left_out["no answer in time"] += 1
            continue
        step = -1 if row["default"] == 1 else 1
        trial = _Row(
            int(row["trial"]),
            int(row["block"]),
            [int(row["incumbent"]), int(row["proposal"])][::step],
            int((row["outcome"] == ACCEPTED) == (step == 1)),
            float(row["time"]),
            [float(row["incumbent_value"]), float(row["proposal_value"])][::step],
            float(row["deadline"]),
            float(np.fmin(person.response_window or math.nan, row["respond_by"])),
            held=person.ordered or bool(row["default"] >= 0),
            members=(0, 1)[::step],
            mirrored=bool(row["side"] == 0) == (step == 1),
        )
        yield from [trial] * int(row["count"])


def _menus(person: Person, ledger: Ledger, min_rt: float | None) -> Iterator[_Row]:
    for cell in person.cells:
        if cell.kind != "menu":
            continue
        condition, size = cell.condition, len(cell.condition.members)
        first = condition.process.first  # a study's μ, if it favours some, marks them as defaults
        favoured = (first - first.min()) / np.ptp(first) if np.ptp(first) > 0 else None
        for k, choice in enumerate(cell.choices):
            if not condition.deadline and cell.times[k] < (min_rt or 0):
                ledger.left_out[f"answered in under {min_rt:g} s"] += 1
                continue
            order = np.arange(size) if cell.shown is None else np.argsort(cell.shown[k])
            default = favoured
            if cell.defaults is not None and cell.defaults[k] >= 0:
                default = np.eye(size)[cell.defaults[k]]
            yield _Row(
                0 if cell.trials is None else int(cell.trials[k]),
                cell.block,
                [condition.members[member] for member in order],
                order.tolist().index(choice),
                float(cell.times[k]),
                [math.nan] * size if cell.values is None else cell.values[k, order].tolist(),
                condition.deadline or math.nan,
                condition.respond_by or math.nan,
                places=None if cell.shown is None else cell.shown[k, order].tolist(),
                default=None if default is None else default[order].tolist(),
                centres=person.records.centres.get((person.blocks[cell.block], size), ()),
                members=order.tolist(),
            )


def has_ratings(person: Person) -> bool:
    """Say whether any of a person's trials came with values."""
    in_pairs = np.isfinite(person.comparisons["proposal_value"]).any()
    return bool(in_pairs) or any(cell.values is not None for cell in person.cells)


def _padded(rows: Sequence[Sequence[float] | Vector], width: int) -> Floats:
    table = np.zeros((len(rows), width))
    for padded, row in zip(table, rows, strict=True):
        padded[: len(row)] = row
    return table


def _attributes(
    rows: Sequence[_Row], person: Person, names: Sequence[str], around: SideInformation, flag: str
) -> Floats:
    """Return some attributes, of shape (T, W, names), with NaN where a trial lacks one."""
    columns = []
    for name in map(column_name, names):
        given, varies = person.trial_attributes.get(name, {}), name in around.varying
        fixed = person.attributes.get(name, {}) if varies else around.column(name, person, flag)
        by_item = np.array(list(map(fixed.get, person.ids)), dtype=float).tolist()
        own = [
            [given[row.order][k] for k in row.members]
            if row.order in given
            else [by_item[item] for item in row.items]
            for row in rows
        ]
        columns.append(_padded(own, max(map(len, own))))
    return np.stack(columns, axis=-1)


def _complete(
    rows: list[_Row], person: Person, source: Sequence[str], around: SideInformation
) -> list[_Row]:
    """Return the trials that have every value and attribute that the fit needs."""
    if list(source) == [RATINGS]:
        rows = [row for row in rows if not any(map(math.isnan, row.values))]
    needed = [name for own in (source, around.distance) if around.any_varies(own) for name in own]
    if not (rows and needed):
        return rows
    known = np.isfinite(_attributes(rows, person, needed, around, "--values")).all(axis=(1, 2))
    return list(compress(rows, np.asarray(known)))


def fitted_numbers(
    person: Person, source: Sequence[str], around: SideInformation, min_rt: float | None
) -> set[int]:
    """Return the numbers of the trials that `gather_trials` will keep."""
    rows = [*_pairs(person, Ledger()), *_menus(person, Ledger(), min_rt)]
    rows = _complete(rows, person, source, around)
    return {row.order for row in rows} if len(rows) >= LEAST_TRIALS else set()


def pair_times(trials: Trials) -> Vector:
    """Return the seconds that pairs took, or none if there are too few to go by."""
    times = trials.times[(trials.menus.sizes == 2) & np.isfinite(trials.times)]
    return np.asarray(times if len(times) >= LEAST_TIMED_PAIRS else times[:0])


def _cues(rows: Sequence[_Row], width: int, around: SideInformation) -> dict[str, Floats]:
    by_trial: list[dict[str, Sequence[float] | Vector]] = []
    for row in rows:
        cues: dict[str, Sequence[float] | Vector] = {"incumbent": [1.0]} if row.held else {}
        if len(row.items) > 2 and row.default is not None:
            cues["default"] = row.default
        if len(row.items) > 2 and row.places is not None:
            cues |= around.cues(tuple(row.places), row.centres)
        by_trial.append(cues)
    names = sorted(set().union(*by_trial))
    tables = {name: _padded([cues.get(name, []) for cues in by_trial], width) for name in names}
    return {name: table for name, table in tables.items() if table.any()}


def _as_menus(rows: Sequence[_Row], person: Person, around: SideInformation) -> Menus:
    menus = Menus.of(
        [np.nan_to_num(row.values).tolist() for row in rows],
        deadline=np.array([row.deadline for row in rows]),
        respond_by=np.array([row.respond_by for row in rows]),
    )
    width, layouts = menus.values.shape[1], dict[object, int]()
    layout, distances = np.full(len(rows), -1), list[Floats]()
    points = None
    if around.any_varies(around.distance):
        points = _attributes(rows, person, around.distance, around, "--distance")
    for trial, row in enumerate(rows):
        among = tuple(row.items if around.distance else row.places or ())
        own = None if points is None else points[trial, : len(among)]
        key = (among, row.centres) if own is None else own.tobytes()
        if len(among) > 2 and key not in layouts:
            between = (
                around.distances(among, person, row.centres)
                if own is None
                else trial_distances(own)
            )
            layouts[key] = -1 if between is None else len(distances)
            if between is not None:
                distances.append(np.pad(between, (0, width - len(between))))
        layout[trial] = layouts.get(key, -1)
    return replace(
        menus,
        held=np.array([row.held for row in rows]),
        layout=layout,
        distances=np.array(distances).reshape(-1, width, width),
        cues=_cues(rows, width, around),
    )


def _with_values(
    trials: Trials,
    rows: Sequence[_Row],
    person: Person,
    source: Sequence[str],
    around: SideInformation,
) -> Trials:
    if list(source) == [RATINGS]:
        return trials
    if list(source) == [FREE]:
        if len(trials.ids) > _MOST_FREE_VALUES:
            raise InputError(
                f"'{person.id}' has {len(trials.ids):,} alternatives, and at most "
                f"{_MOST_FREE_VALUES} can have free values. Name the ratings with --columns "
                "values=NAME, or attributes with --items FILE --values NAME,NAME."
            )
        names = tuple(f"value[{name}]" for name in trials.ids[1:])
        return replace(trials, features=np.eye(len(trials.ids))[:, 1:], weights=names, free=True)
    if around.any_varies(source):
        features = _attributes(rows, person, source, around, "--values")
    else:
        features = around.attributes(source, trials.ids, person, "--values")
    summed = replace(trials, features=features, weights=tuple(f"weight[{name}]" for name in source))
    if len(source) > 1:
        return summed
    return replace(trials, menus=trials.menus.with_values(summed.weighted(np.ones(1))))


def _with_attributes(
    trials: Trials,
    rows: Sequence[_Row],
    person: Person,
    source: Sequence[str],
    around: SideInformation,
) -> Trials:
    """Context effects go by the attributes of the values, or the distances, or all in the table."""
    names = next((own for own in (source, around.distance, around.varying) if len(own) > 1), ())
    if not names:
        return trials
    columns = np.moveaxis(_attributes(rows, person, names, around, "--values"), -1, 0)
    return replace(trials, attributes=dict(zip(names, columns, strict=True)))


def _scanpaths(rows: Sequence[_Row], person: Person, width: int) -> Scanpaths | None:
    """Where a person's looks have durations, a trial that lacks one is taken to have no looks."""
    routes = {one.trial: one for one in person.records.routes if one.trial >= 0}
    timed = {
        trial: one
        for trial, one in routes.items()
        if one.durations and all(time > 0 for time in one.durations)
    }
    own = [(timed or routes).get(row.order) for row in rows]
    if not any(own):
        return None
    columns = [
        [1 - place if row.mirrored else place for place in route.places] if route else []
        for row, route in zip(rows, own, strict=True)
    ]
    times = [route.durations if route else () for route in own]
    return Scanpaths.of(columns, width, times if timed else None)


def _trials_of(person: Person, rows: Sequence[_Row], around: SideInformation) -> Trials:
    menus = _as_menus(rows, person, around)
    members = sorted({item for row in rows for item in row.items})
    items = _padded([row.items for row in rows], menus.values.shape[1])
    labels = person.blocks if person.statuses else person.labels
    trials = Trials(
        person.id,
        person.group,
        person.simulated,
        [person.ids[member] for member in members],
        menus,
        np.searchsorted(members, items),
        np.array([row.choice for row in rows]),
        np.array([r.time if r.time > 0 and math.isnan(r.deadline) else math.nan for r in rows]),
        np.array([condition_of(len(r.items), r.deadline, r.respond_by) for r in rows]),
        np.array([labels[row.block] for row in rows]),
        looks=_scanpaths(rows, person, menus.values.shape[1]),
    )
    if not len(times := pair_times(trials)):
        return trials
    # Quartiles, unlike the variance, are not swayed by one long pause.
    spread = np.ptp(np.log(np.quantile(times, [0.25, 0.75]))) / 1.349
    shape = float(np.clip(1 / max(spread, 1e-3) ** 2 + 0.25, 1, 25))
    return replace(trials, menus=replace(menus, time_shape=shape, time_shape_known=True))


def condition_of(size: int, deadline: float, respond_by: float) -> str:
    """Return a trial's time limit in words, and whether it is a pair."""
    limit = f"within {respond_by:g} s" if respond_by > 0 else ""
    limit = f"deadline {deadline:g} s" if deadline > 0 else limit
    return f"pairs {limit}".strip() if size == 2 else limit or "no limit"


def banded(trials: Trials) -> Trials:
    """Group limits that vary from trial to trial, or return `trials` itself if none do.

    A rival would otherwise have parameters for nearly every trial, and none for held-out ones.
    """
    menus, labels, changed = trials.menus, trials.conditions.astype(object), False
    respond_by = np.where(menus.deadline > 0, np.nan, menus.respond_by)
    for prefix, of_size in (("pairs ", menus.sizes == 2), ("", menus.sizes > 2)):
        for kind, limits in (("deadline", menus.deadline), ("limit", respond_by)):
            rows = of_size & (limits > 0)
            if len(np.unique(limits[rows])) > max(_MOST_LIMITS, rows.sum() / _LEAST_TRIALS_EACH):
                edges = np.quantile(limits[rows], np.arange(1, BANDS) / BANDS)
                bands = np.searchsorted(edges, limits[rows]) + 1
                labels[rows], changed = [f"{prefix}{kind} in band {k}" for k in bands], True
    return replace(trials, conditions=labels.astype(str)) if changed else trials


def _remark(people: Sequence[Trials], ledger: Ledger) -> None:
    if late := sum(int(one.late.sum()) for one in people):
        ledger.notes.append(
            f"Answers after their limit: {late:,}. They count for choices, and not for times."
        )
    times = {one.id: one.times[np.isfinite(one.times)] for one in people}
    if same := [who for who, own in times.items() if len(own) > 1 and np.ptp(own) <= 1e-9]:
        ledger.notes.append(f"Times are all the same for {listed(same, 5)}, and are not fitted.")


def warn_of_reversal(people: Sequence[Trials], ledger: Ledger) -> None:
    """Say so if people choose the lower values, which may mean that a column was misread."""
    limit = (
        "race, normalisation and the population estimates take higher values to be better, and "
        "cannot describe such choices."
    )
    cure = " For a fair comparison, reverse the values, as by taking each from the highest."
    if run_backwards(people):
        ledger.warnings.append(f"People choose the lower values. {limit}{cure}")
    elif backwards := [one.id for one in people if one.lean < _CLEARLY_BACKWARDS]:
        ledger.warnings.append(f"The lower values are chosen by {listed(backwards, 5)}. {limit}")


def gather_trials(
    people: Sequence[Person],
    source: Sequence[str],
    around: SideInformation,
    ledger: Ledger,
    min_rt: float | None = None,
) -> list[Trials]:
    """Return everyone who has enough choices. `source` is ratings, free, or names of attributes."""
    if list(source) == [RATINGS] and people and not any(map(has_ratings, people)):
        raise InputError(
            f"{listed(ledger.sources, 3)}: there are no ratings. Name their column with --columns "
            "values=NAME, or use --values free."
        )
    found = []
    for person in people:
        total = person.comparisons["count"].sum() + sum(len(cell.choices) for cell in person.cells)
        if total > _MOST_TRIALS:
            raise InputError(
                f"{listed(ledger.sources, 3)}: '{person.id}' has {total:,} choices, and `compare` "
                f"takes at most {_MOST_TRIALS:,} from one participant. Select some with --where."
            )
        rows = [*_pairs(person, ledger), *_menus(person, ledger, min_rt)]
        rows.sort(key=lambda row: row.order)
        offered, rows = len(rows), _complete(rows, person, source, around)
        ledger.left_out["a value is missing"] += offered - len(rows)
        if len(rows) < LEAST_TRIALS:
            reason = f"only {len(rows)} choices to fit, and {LEAST_TRIALS} are needed"
            ledger.excluded.append({"id": person.id, "reason": reason})
        else:
            trials = _with_values(_trials_of(person, rows, around), rows, person, source, around)
            found.append(_with_attributes(trials, rows, person, source, around))
    if not found:
        reasons = [f"{count:,} rows: {reason}" for reason, count in (+ledger.left_out).items()]
        raise InputError(
            f"{listed(ledger.sources, 3)}: nobody has the {LEAST_TRIALS} choices from pairs or "
            f"menus that a fit needs ({listed(reasons) or 'no rows were left out'}). If each "
            "person made only a few, add --pool."
        )
    grouped = [banded(one) for one in found]
    if varied := [one.id for one, own in zip(found, grouped, strict=True) if own is not one]:
        ledger.notes.append(
            f"Time limits vary from trial to trial for {listed(varied, 5)}. Parameters that differ "
            f"between limits are fitted to {BANDS} bands of each person's limits, shortest first."
        )
    _remark(grouped, ledger)
    return grouped
