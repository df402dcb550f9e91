"""A person's folds, as the models that are given each trial's looks get them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from metrochoice.analysis.comparison.fitting.cross_validation import Folded
from metrochoice.analysis.comparison.fitting.preparation import LEAST_TRIALS
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.comparison.looks.metropolis_looks import FIRST_LOOK
from metrochoice.analysis.data import Ledger
from metrochoice.config.errors import listed
from metrochoice.model.arrays import Flags

_CLEAR = 3  # standard errors


def looked_in(trials: Trials, *, drop_last: bool = False) -> Flags | None:
    """Return which trials have a look to go by, if enough do."""
    if trials.looks is None:
        return None
    rows = trials.looks.counts > drop_last
    return rows if rows.sum() >= LEAST_TRIALS else None


def without_looks(people: Sequence[Trials]) -> int:
    """Return the number of trials that have no looks."""
    return sum(int((one.looks.counts == 0).sum()) if one.looks else len(one) for one in people)


def remark_on_looks(people: Sequence[Trials], ledger: Ledger, *, joined: bool) -> None:
    """Count the trials with no looks, and warn if `joined` looks seem to be of other trials."""
    if not any(one.looks for one in people):
        return
    if lacking := without_looks(people):
        ledger.notes.append(f"Trials with no looks: {lacking:,}. They count for choices alone.")
    if few := [one.id for one in people if looked_in(one) is None]:
        ledger.notes.append(
            f"Under {LEAST_TRIALS} trials have looks for {listed(few, 5)}, to whom no model is "
            "fitted given looks."
        )
    lead = variance = 0.0
    for one in people:
        if one.looks:
            shares, sizes = one.looks.shares, one.menus.sizes
            centred = (shares - (shares.sum(axis=1) / sizes)[:, None]) * one.menus.shown
            lead += centred[np.arange(len(one)), one.choices].sum()
            variance += ((centred**2).sum(axis=1) / sizes).sum()
    if joined and lead < _CLEAR * variance**0.5:
        ledger.warnings.append(
            "What was chosen was not clearly looked at for longer than the rest, as it nearly "
            "always is. Check that trials, and places, are numbered alike in both tables."
        )


def given_looks(data: Folded, *, drop_last: bool = False) -> Folded | None:
    """Return the trials that have looks, with the same folds and values as for choices alone.

    Their menus now hold the looks. Where everyone's first looks fall is then no longer a cue.
    """
    if (rows := looked_in(data.trials, drop_last=drop_last)) is None or not data.trials.looks:
        return None
    looks = data.trials.looks.take(np.flatnonzero(rows))
    if drop_last:
        looks = replace(looks.until(looks.counts - 1), complete=False)

    def shown(trials: Trials) -> Trials:
        own = trials.take(rows)
        cues = {n: cue for n, cue in own.menus.cues.items() if n != FIRST_LOOK and cue.any()}
        return replace(own, menus=replace(own.menus, looks=looks, cues=cues), looks=None)

    used, folds = np.unique(data.folds[rows], return_inverse=True)
    return Folded(shown(data.trials), folds, [shown(data.without[fold]) for fold in used])
