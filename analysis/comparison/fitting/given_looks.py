"""A person's folds, as the models that are given each trial's looks get them."""

from dataclasses import replace

import numpy as np

from metrochoice.analysis.comparison.fitting.cross_validation import Folded
from metrochoice.analysis.comparison.fitting.preparation import LEAST_TRIALS
from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.analysis.comparison.looks.metropolis_looks import FIRST_LOOK
from metrochoice.model.arrays import Flags


def looked_in(trials: Trials, *, drop_last: bool = False) -> Flags | None:
    """Return which trials have a look to go by, if enough do."""
    if trials.looks is None:
        return None
    rows = trials.looks.counts > drop_last
    return rows if rows.sum() >= LEAST_TRIALS else None


def given_looks(data: Folded, *, drop_last: bool = False) -> Folded | None:
    """Return the trials that have looks, with the same folds and values as for choices alone.

    Their menus now hold the looks. Where everyone's first looks fall is then no longer a cue.
    """
    if (rows := looked_in(data.trials, drop_last=drop_last)) is None or not data.trials.looks:
        return None
    looks = data.trials.looks.take(np.flatnonzero(rows))
    looks = looks.until(looks.counts - drop_last)

    def shown(trials: Trials) -> Trials:
        own = trials.take(rows)
        cues = {n: cue for n, cue in own.menus.cues.items() if n != FIRST_LOOK and cue.any()}
        return replace(own, menus=replace(own.menus, looks=looks, cues=cues), looks=None)

    used, folds = np.unique(data.folds[rows], return_inverse=True)
    return Folded(shown(data.trials), folds, [shown(data.without[fold]) for fold in used])
