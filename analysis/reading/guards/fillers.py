"""Does one of the alternatives only fill the places that short menus leave free?

A filler is never chosen, but nor is a very bad alternative. So the two are weighed against each
other by all that can differ: how often the others win, how often it is offered, where it stands,
and how it is spelt. All the tables count together, as one person's worst is another's choice.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import chain, pairwise

import numpy as np
from scipy.special import expit, gammaln, ndtri

from metrochoice.analysis.data import Ledger
from metrochoice.analysis.reading.cell_values import essence
from metrochoice.analysis.reading.options import shell_word
from metrochoice.analysis.reading.table_trials import Reading

Menus = Sequence[tuple[str, ...]]

_LIKELY, _POSSIBLE = 1.0, 0.01
"""The odds on a filler that earn a warning, and a note."""
_SLIPS = 0.02
"""The share of a filler's trials in which someone may press its key by mistake."""
_QUANTILES = np.linspace(0.0025, 0.9975, 200)
_MOST_WEIGHED, _LEAST_OFFERS = 3, 10


def doubled(readings: Sequence[Reading]) -> str | None:
    """Return the one name that menus hold twice, if it is hardly ever chosen."""
    names = {
        item
        for reading in readings
        for trial in reading.dropped
        if len(trial.menu) > 2
        for item, times in Counter(trial.menu).items()
        if item and times > 1
    }
    if len(names) != 1:
        return None
    (name,) = names
    won = [t.choice == name for one in readings for t in one.trials if name in t.menu]
    return name if sum(won) <= _SLIPS * len(won) else None


def _by_wins(offers: int, met: Sequence[int], won: Sequence[int]) -> float:
    """The log of the odds against an alternative like the others never being chosen.

    Its log odds of winning are drawn from a normal distribution, fitted to the others'. A few
    can agree by chance, so their variance is drawn toward 1.
    """
    wins, losses = np.add(won, 0.5), np.subtract(met, won) + 0.5
    logits = np.log(wins / losses)
    variance = (len(met) * logits.var() + 2) / (len(met) + 1)
    spread = math.sqrt(variance * (1 + 1 / len(met)))
    drawn = logits.mean() + spread * ndtri(_QUANTILES)
    return -math.log(max(float(np.mean(expit(-drawn) ** offers)), 1e-12))


def _by_offers(offers: int, met: Sequence[int], menus: int) -> float:
    """A filler may be in any share of the menus, and an alternative in as many as the rest."""
    freedom, spread = len(met) - 1, max(float(np.std(met, ddof=1)), 0.5)
    spread *= math.sqrt(1 + 1 / len(met))
    t = (offers - float(np.mean(met))) / spread
    scale = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - math.log(freedom * math.pi) / 2
    density = scale - (freedom + 1) / 2 * math.log1p(t * t / freedom) - math.log(spread)
    return float(-math.log(menus) - density)


def _by_place(name: str, menus: Menus, fillers: Collection[str]) -> float:
    """Half of all fillers keep to the end. In sorted menus, so does one of the alternatives."""
    own = [menu for menu in menus if name in menu]
    if not all(item in fillers for menu in own for item in menu[menu.index(name) :]):
        return -math.log(2)
    steps = {step for menu in menus for step in pairwise(menu)}
    shuffled = any((after, before) in steps for before, after in steps)
    return sum(math.log(len(menu)) for menu in own) - math.log(2) if shuffled else 0.0


def _by_name(name: str, others: Collection[str]) -> float:
    """A filler is seldom one of a numbered series, and is often spelt as no alternative is."""

    def series(text: str) -> str:
        return re.sub("[0-9]+", "0", text)

    def kind(text: str) -> str:
        stem, dot, suffix = series(text).partition(".")
        letters = "a" if len(stem) == 1 else "aa"
        return re.sub(r"[^\W\d]+", letters, stem) + dot + suffix

    def number(text: str) -> int:
        return int(re.findall("[0-9]+", text)[-1][-15:])

    if len(stems := set(map(series, others))) == 1:
        if series(name) not in stems:
            return math.log(100)
        low, high = min(map(number, others)), max(map(number, others))
        if not 2 * low - high <= number(name) <= 2 * high - low:
            return math.log(100)
        return 0.0 if essence(name) == 0 else -math.log(100 if number(name) else 10)
    kinds = set(map(kind, others))
    return 0.0 if len(kinds) > 1 else math.log(1 / 3 if kind(name) in kinds else 30)


def _odds(readings: Sequence[Reading]) -> dict[str, float]:
    """Return the log odds on a filler, for the likeliest names in menus that are of one length."""
    trials = [trial for one in readings for trial in one.trials if not trial.unnamed]
    menus = [
        trial.menu
        for one in readings
        if len({len(trial.menu) for trial in one.trials}) == 1
        for trial in one.trials
        if not trial.unnamed and trial.count is None
    ]
    won = Counter(trial.choice for trial in trials if trial.count != 0)
    met = Counter(chain.from_iterable(menus))
    shunned = [name for name, offers in met.most_common() if won[name] <= _SLIPS * offers]
    found = {}
    for name in shunned[:_MOST_WEIGHED]:
        others = [item for item in met if item != name]
        standing = met[name] == len(menus) and len({menu.index(name) for menu in menus}) == 1
        if len(others) < 3 or met[name] < 2 or standing:  # a standard or an opt-out stands so
            continue
        odds = _by_name(name, [item for item in others if item not in shunned] or others)
        if odds <= 0 and all(len(menu) == 2 for menu in menus):
            continue  # a pair with a filler is no choice, and few designs have one
        offers, wins = [met[i] for i in others], [min(won[i], met[i]) for i in others]
        odds += _by_place(name, menus, shunned) + _by_offers(met[name], offers, len(menus))
        odds += _by_wins(met[name], offers, wins) + won[name] * math.log(1 / 10)
        found[name] = odds - math.log(len(met))  # any of them could have been the worst
    return found


def _placeholder(readings: Sequence[Reading]) -> float | None:
    """Return a number that fills the cells of absent alternatives, as 0 or -99 may.

    It is never chosen, and is either far from all others or the same in several attributes.
    """
    met: Counter[float] = Counter()
    chosen, others, width = set[float](), set[float](), 0
    for trial in (trial for one in readings for trial in one.trials if trial.unnamed):
        described = [own for _, own in trial.attributes] + [trial.values or ()] * bool(trial.values)
        width = max(width, len(described))
        for place, numbers in enumerate(map(set, zip(*described, strict=True))):
            if place == trial.chosen or len(numbers) > 1:
                others.update(n for n in numbers if not math.isnan(n))
            if len(numbers) == 1 and len(trial.menu) > 2:
                met.update(numbers)
                chosen.update(numbers if place == trial.chosen else ())
    number = max(met.keys() - chosen, key=met.__getitem__, default=math.nan)
    if met[number] < _LEAST_OFFERS or not others:
        return None
    low, high = min(others), max(others)
    far = not 3 * low - 2 * high <= number <= 3 * high - 2 * low
    return number if far or (width > 1 and number == 0) else None


def _idle(readings: Sequence[Reading]) -> list[str]:
    """Return what `--empty` names, and no cell holds."""
    wanted = readings[0].source.options.empty if readings else ()
    cells = {
        cell.casefold()
        for one in (readings if wanted else ())
        for name in chain.from_iterable(one.source.roles.values())
        for cell in set(one.source.table.columns.get(name, ()))
    }
    whole = set(map(essence, cells))
    return [
        name
        for name in wanted
        if essence(name) not in whole and not any(name.casefold() in cell for cell in cells)
    ]


def check(readings: Sequence[Reading], ledger: Ledger) -> None:
    """Warn of an alternative that may stand for an empty place. A doubtful one gets a note."""
    ledger.warnings += [
        f"--empty {shell_word(name)} has no effect, as no alternative is called that. Give each "
        "filler in full, with an --empty of its own."
        for name in _idle(readings)
    ]
    if (number := _placeholder(readings)) is not None:
        ledger.warnings.append(
            f"An alternative whose numbers are all {number:g} is never chosen. If that means that "
            f"it was not on offer, add --empty={number:g}."
        )
    twice = doubled(readings)
    for name, odds in ({twice: math.inf} if twice else _odds(readings)).items():
        if odds > math.log(_POSSIBLE):
            chosen = any(trial.choice == name for one in readings for trial in one.trials)
            (ledger.warnings if odds > math.log(_LIKELY) else ledger.notes).append(
                f"'{name}' was taken as an alternative, but it is "
                f"{'hardly ever' if chosen else 'never'} chosen. If it only fills an empty place, "
                f"add --empty {shell_word(name)}."
            )
