"""The findings on final choices, for a person and for the group.

Each condition's choices stand beside the predictions of the algorithm and of some plain rivals.
They are tested alone, by block, and by kind: all chains, and all menus. Menus are also tested
against Luce's rule, and for sharpness.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from metrochoice.analysis.data import Cell, Person
from metrochoice.analysis.estimates.predictions import exact_choice
from metrochoice.analysis.findings import INLINE, PRIVATE, named
from metrochoice.analysis.hypotheses.final_choices.person_tests import (
    TOO_THIN,
    ChoiceTests,
    root,
    unroot,
)
from metrochoice.analysis.hypotheses.final_choices.predicted import (
    CurvePoint,
    GroupCell,
    MeanTime,
    OwnCell,
    Pair,
    Score,
    combine_cells,
    count_limits,
    log_scores,
    rivals,
)
from metrochoice.analysis.hypotheses.hypothesis import (
    Evidence,
    GroupTest,
    OwnTest,
    Settings,
    group_test,
)
from metrochoice.analysis.hypotheses.product_rule.likelihood_ratio import likelihood_ratio_test
from metrochoice.analysis.statistics.monte_carlo import (
    ALPHA,
    Directed,
    Resampled,
    add_up,
    population_p,
)
from metrochoice.model import batch, exact
from metrochoice.model.agent import Agent
from metrochoice.model.arrays import Vector, total_variation

_CURVE_POINTS = 25


def _heading(person: Person, cell: Cell) -> OwnCell:
    menu = [person.ids[member] for member in cell.condition.members]
    return OwnCell(
        block=person.blocks[cell.block],
        kind=cell.kind,
        menu=menu,
        rule=cell.condition.rule,
        deadline=cell.condition.deadline,
        decisions=len(cell.choices),
        observed=named(menu, np.bincount(cell.choices, minlength=len(menu))),
    )


def _predict(
    cell: Cell, agent: Agent, menu: list[str], simulate: int | None, rng: np.random.Generator
) -> tuple[Vector, list[CurvePoint] | None]:
    """Return the prediction and, under a deadline, the exact curve up to it."""
    process, among, curve = cell.condition.process, agent.among(cell.condition.members), None
    if cell.condition.deadline:
        times = np.linspace(0, cell.condition.deadline, _CURVE_POINTS)
        held = exact.choice_curve(process, among, times)
        curve = [CurvePoint(t, named(menu, p)) for t, p in zip(times, held, strict=True)]
    if simulate:
        process = exact.settled(process, among) if cell.condition.settled else process
        return batch.simulate(process, among, simulate, rng).choice, curve
    return (held[-1] if curve else exact_choice(cell, agent)), curve


def _tested(heading: OwnCell, tests: ChoiceTests, number: int, predicted: Vector) -> OwnCell:
    resampled, test, time_test = (
        tests.resampled[number],
        tests.test([number]),
        tests.time_test(number),
    )
    # The limits span those of the basic bootstrap and of the percentile bootstrap.
    basic = unroot(root(heading.decisions * predicted) + resampled.gaps[1:])
    percentile = (resampled.expected + resampled.counts - resampled.counts[1:].mean(axis=0))[1:]
    lows, highs = np.quantile([basic, percentile], [0.025, 0.975], axis=1)
    low, high = count_limits(heading, lows.min(axis=0), highs.max(axis=0))
    mean_time = None
    if time_test and resampled.expected_time is not None:
        mean_time = MeanTime(resampled.time[0], resampled.expected_time[0], time_test.p)
    return replace(
        heading,
        predicted=named(heading.menu, predicted),
        low=low,
        high=high,
        statistic=test.statistic,
        p=test.p,
        mean_time=mean_time,
        test=test,
        time_test=time_test,
        error=tests.count_error(number),
    )


def _describe_cell(
    tests: ChoiceTests, number: int, settings: Settings, rng: np.random.Generator
) -> OwnCell:
    """Return a cell's results."""
    person, source = tests.person, tests.predictor.sources[number]
    cell = person.cells[number]
    heading = _heading(person, cell)
    if source is None:
        return replace(heading, reason=tests.test([number]).reason)
    menu, resampled = heading.menu, tests.resampled[number]
    if settings.brief:
        return _tested(heading, tests, number, resampled.expected[0] / heading.decisions)
    kernels = tests.predictor.own_kernels(source.blocks)
    predicted, curve = _predict(cell, kernels.agent, menu, settings.simulate, rng)
    rules = {"model": predicted} | rivals(kernels, 0, cell, timed=person.timed)
    shares = {rule: named(menu, choice) for rule, choice in rules.items()}
    scores = log_scores(tests.predictor, number, source.blocks)
    observed = resampled.counts[0] / heading.decisions
    return replace(
        _tested(heading, tests, number, predicted),
        stationary=shares.get("stationary"),
        time_weighted=shares.get("time_weighted"),
        rho_from=[person.blocks[block] for block in source.blocks],
        held_out=cell.block not in source.blocks,
        filled_pairs=[Pair(menu[j], menu[i]) for i, j in np.argwhere(source.unseen)],
        scores={
            rule: Score(float(total_variation(choice, observed)), scores.get(rule, np.nan))
            for rule, choice in rules.items()
        },
        curve=curve,
    )


@dataclass(frozen=True)
class Sharpness:
    """Above 0, menus favour the alternatives that win in pairs more than predicted."""

    sharpness: float | None = None
    sharpness_p: float | None = None
    sharpness_reason: str | None = None


@dataclass(frozen=True, eq=False)
class _Terms:
    """A person's sharpness by the jackknife; and where Luce's rule applies, its exact tests."""

    lean: Directed | None
    luce: Resampled | None = None
    exact_lean: Directed | None = None
    product_rule: Resampled | None = None


@dataclass(frozen=True, eq=False)
class OwnMenus:
    """`luce_p` is for free menus with no incumbent."""

    test: OwnTest = field(metadata=INLINE)
    luce_p: float | None
    sharpness: Sharpness = field(metadata=INLINE)
    terms: _Terms = field(metadata=PRIVATE)


@dataclass(frozen=True, eq=False)
class GroupMenus:
    """The same for the group. The test of sharpness is of the population's mean."""

    test: GroupTest = field(metadata=INLINE)
    luce_p: float | None
    sharpness: Sharpness = field(metadata=INLINE)


def _sharpness(people: Sequence[_Terms], reason: str | None) -> Sharpness:
    """The exact test has more power, but is misled by a cycle, which makes pairs look flat."""
    leans = [one.lean for one in people if one.lean]
    exact = [one.exact_lean for one in people if one.exact_lean]
    pairs = [one.product_rule for one in people if one.product_rule]
    cyclic = bool(pairs) and add_up(pairs).p <= ALPHA
    if exact and len(exact) >= len(leans) and not cyclic:
        return Sharpness(float(np.mean([one.effect for one in exact])), population_p(exact))
    if not leans:
        return Sharpness(sharpness_reason=reason or TOO_THIN)
    mean = float(np.mean([one.effect for one in leans]))
    if len(leans) == 1:
        return Sharpness(
            mean, None, "with an incumbent, a deadline or a cycle, it needs several people"
        )
    return Sharpness(mean, population_p(leans))


def _luce_p(people: Sequence[_Terms]) -> float | None:
    tests = [one.luce for one in people if one.luce]
    return add_up(tests).p if tests else None


def _own_menus(evidence: Evidence, tests: ChoiceTests) -> OwnMenus:
    """Return one person's findings."""
    numbers = tests.numbers("menu")
    test, terms = tests.test(numbers), _Terms(tests.sharpness())
    if luce := tests.luce:
        pairs = likelihood_ratio_test(evidence)[0].share
        terms = _Terms(terms.lean, luce.test(numbers), luce.sharpness(), pairs)
    return OwnMenus(test, _luce_p([terms]), _sharpness([terms], test.reason), terms)


def _group_menus(people: Sequence[OwnMenus]) -> GroupMenus:
    """Return the group's findings."""
    test, terms = group_test([one.test for one in people]), [one.terms for one in people]
    return GroupMenus(test, _luce_p(terms), _sharpness(terms, test.reason))


@dataclass(frozen=True, eq=False)
class OwnBlock:
    """The test of one block's final choices."""

    block: str
    kind: str
    test: OwnTest = field(metadata=INLINE)


@dataclass(frozen=True, eq=False)
class GroupBlock:
    """The same for the group."""

    block: str
    kind: str
    test: GroupTest = field(metadata=INLINE)


@dataclass(frozen=True, eq=False)
class OwnChoices:
    """A person's final choices by condition, and their tests by block and by kind."""

    final_choices: list[OwnCell]
    blocks: list[OwnBlock]
    chains: OwnTest
    menus: OwnMenus


@dataclass(frozen=True, eq=False)
class GroupChoices:
    """The same for the group."""

    final_choices: list[GroupCell]
    blocks: list[GroupBlock]
    chains: GroupTest
    menus: GroupMenus


def assess(evidence: Evidence) -> OwnChoices:
    """Return one person's final choices beside their predictions, and the tests of them."""
    tests, person, rng = ChoiceTests(evidence), evidence.person, evidence.rng("predictions")
    cells = [
        _describe_cell(tests, number, evidence.settings, rng) for number in range(len(person.cells))
    ]
    blocks = [
        OwnBlock(person.blocks[block], kind, tests.test(tests.numbers(kind, block)))
        for block, kind in dict.fromkeys((cell.block, cell.kind) for cell in person.cells)
    ]
    return OwnChoices(
        cells, blocks, tests.test(tests.numbers("chain")), _own_menus(evidence, tests)
    )


def combine(people: Sequence[OwnChoices]) -> GroupChoices:
    """Sum the conditions over people, and join their tests."""
    conditions: dict[tuple[object, ...], list[OwnCell]] = defaultdict(list)
    blocks: dict[tuple[str, str], list[OwnTest]] = defaultdict(list)
    for person in people:
        for cell in person.final_choices:
            conditions[cell.key].append(cell)
        for block in person.blocks:
            blocks[block.block, block.kind].append(block.test)
    places = {key: place for place, key in enumerate(blocks)}
    cells = [combine_cells(cells) for cells in conditions.values()]
    cells.sort(key=lambda c: (places[c.block, c.kind], len(c.menu), c.menu, c.deadline or 0))
    return GroupChoices(
        cells,
        [GroupBlock(*key, group_test(tests)) for key, tests in blocks.items()],
        group_test([person.chains for person in people]),
        _group_menus([person.menus for person in people]),
    )
