"""Models of the choice, given the trial's own looks. None says where people will look.

All four have the same freedoms, and a sensitivity to value for each condition.
"""

import math
from abc import abstractmethod

import numpy as np
from scipy.special import expit, softmax

from metrochoice.model.arrays import Flags, Floats, Indices, Vector
from metrochoice.model.choice.race import race_wins
from metrochoice.model.choice_model import ByTrial, ChoiceModel, Parameter, sensitivity
from metrochoice.model.compiled import compiled
from metrochoice.model.menus import Menus, Scanpaths

_USUAL_LOOK = 0.3  # seconds; `bias` is for a look of this length
LAST_USED = "last_used"


def _looks(menus: Menus) -> Scanpaths:
    if menus.looks is None:
        raise ValueError("this model needs menus that have looks")
    return menus.looks


def _logit(utilities: Floats, among: Flags) -> Floats:
    return np.asarray(softmax(np.where(among, utilities, -np.inf), axis=1))


class _GivenLooks(ChoiceModel):
    uses_looks = True
    freedoms = "lapse", "start", "size"


class _AmongSeen(_GivenLooks):
    """A model that chooses only what was looked at.

    A look that is withheld may have been at something new. Lapses alone would account for that so
    badly that a model would win merely by allowing it. So a logit, in which the alternatives with
    no look gain `unseen`, then gives them their share. The model divides the rest.
    """

    @abstractmethod
    def _parameters(self, menus: Menus) -> list[Parameter]: ...

    @abstractmethod
    def _among_seen(self, worth: Floats, menus: Menus, given: ByTrial) -> Floats:
        """Return every alternative's probability, (T, W). `worth` is beta times its value."""

    def parameters(self, menus: Menus) -> list[Parameter]:
        unseen = [Parameter("unseen", -1, -30, 30)] * (not _looks(menus).complete)
        return [sensitivity(), *self._parameters(menus), *unseen]

    def probabilities(self, menus: Menus, given: ByTrial) -> Floats:
        looks, worth = _looks(menus), given["beta"][:, None] * menus.values
        own = self._among_seen(worth, menus, given)
        if looks.complete:
            return own
        unseen = looks.shares == 0
        new = _logit(worth + given["unseen"][:, None] * unseen, menus.shown) * unseen
        return np.asarray(new + (1 - new.sum(axis=1, keepdims=True)).clip(min=0) * own)

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        return self.probabilities(menus, given)[np.arange(len(menus)), choices]


@compiled
def _incumbents(
    worth: Floats, columns: Indices, finished: Floats, lean: Floats, sizes: Indices, back: Vector
) -> Floats:
    """Return the distribution of the incumbent after the last look, by the forward algorithm.

    `worth` is log π, (T, W). The others are by look, (T, L): the chance that its comparison ends in
    time, and what it adds to the log odds of acceptance. `back`, (T,), is the weight of a look at
    the incumbent, where each other alternative has 1. The last one looked at cannot come next.
    """
    held = np.zeros(worth.shape)
    for t in range(len(worth)):
        held[t, columns[t, 0]] = 1.0
        for look in range(1, columns.shape[1]):
            proposal = columns[t, look]
            if proposal < 0:
                break
            if back[t] < 1:  # Bayes' rule, as where a look falls then tells of the incumbent
                held[t, columns[t, look - 1]] *= (sizes[t] - 2 + back[t]) / (sizes[t] - 1)
                held[t, proposal] *= back[t]
                total = held[t].sum()
                for incumbent in range(worth.shape[1]):
                    held[t, incumbent] /= total
            for incumbent in range(worth.shape[1]):
                if incumbent != proposal and held[t, incumbent] > 0:
                    against = math.exp(worth[t, incumbent] - worth[t, proposal] - lean[t, look])
                    moved = held[t, incumbent] * finished[t, look] / (1 + against)
                    held[t, incumbent] -= moved
                    held[t, proposal] += moved
    return held


class MetropolisGaze(_AmongSeen):
    """The first look is the incumbent, and each later one a proposal. The incumbent is summed out.

    A comparison takes an exponential time, and the incumbent stands if the look ends first. One
    that is finished accepts with log odds beta · (v(i) − v(j)) + bias + by_length · log(length).

    The algorithm discards its last comparison, or a deadline cuts it short, however long it has
    run. So the last look's comparison counts only with probability `last_used`.

    The algorithm never proposes its incumbent, though people do look back at it. `look_back` is how
    often a look falls on the incumbent, relative to any other. At 1, looks tell nothing of it.
    """

    name = "metropolis_gaze"
    summary = (
        "The algorithm, in which the first look is the incumbent and each later look a proposal. "
        "A short look can cut the comparison short."
    )
    is_algorithm = True

    def _parameters(self, menus: Menus) -> list[Parameter]:
        lengths = [
            Parameter("comparison_time", 0.05, 1e-3, 100, simplest=1e-3),
            Parameter("by_length", 0, -20, 20),
        ]
        found = [Parameter("bias", 0, -30, 30), *lengths * _looks(menus).timed]
        if (larger := menus.sizes > 2).any():
            found.append(Parameter("look_back", 0.9, 1e-3, 1, trials=larger, simplest=1))
        if _looks(menus).complete:
            found.append(Parameter(LAST_USED, 0.9, 0, 1, by_condition=True, simplest=1))
        return found

    def _among_seen(self, worth: Floats, menus: Menus, given: ByTrial) -> Floats:
        looks = _looks(menus)
        finished = np.ones(looks.columns.shape)
        lean = given["bias"][:, None] * finished
        if looks.timed:
            finished = -np.expm1(-looks.durations / given["comparison_time"][:, None])
            lean += given["by_length"][:, None] * (looks.log_durations - math.log(_USUAL_LOOK))
        if LAST_USED in given:
            finished[np.arange(len(worth)), looks.counts - 1] *= given[LAST_USED]
        back = np.where(menus.sizes > 2, given.get("look_back", np.ones(1)), 1.0)
        return _incumbents(worth, looks.columns, finished, lean, menus.sizes, back)


class LogitLookedAt(_AmongSeen):
    """P(i) ∝ exp(beta · v(i)) if i was looked at, and 0 otherwise."""

    name = "logit_looked_at"
    summary = "A logit among the alternatives that were looked at, however briefly."

    def _parameters(self, menus: Menus) -> list[Parameter]:
        return []

    def _among_seen(self, worth: Floats, menus: Menus, given: ByTrial) -> Floats:
        return _logit(worth, _looks(menus).shares > 0)


class GazeLogit(_AmongSeen):
    """The utility gains by_share · log(share of looking time), and `last_look` if seen last."""

    name = "gaze_logit"
    summary = (
        "A logit among those looked at, with terms for the log of the share of looking time and "
        "for being looked at last."
    )

    def _parameters(self, menus: Menus) -> list[Parameter]:
        return [
            Parameter("by_share", 0.5, -30, 30, simplest=0),
            Parameter("last_look", 0, -30, 30, simplest=0),
        ]

    def _among_seen(self, worth: Floats, menus: Menus, given: ByTrial) -> Floats:
        looks = _looks(menus)
        utilities = worth + given["by_share"][:, None] * looks.log_shares
        utilities[np.arange(len(worth)), looks.last] += given["last_look"]
        return _logit(utilities, looks.shares > 0)


class Glam(_GivenLooks):
    """The gaze-weighted linear accumulator of Thomas, Molter, Krajbich, Heekeren and Mohr (2019).

    With a share g of the looking time, the signal is (g + gamma · (1 − g)) · v. Each alternative
    drifts at `drift` · logistic(beta · its lead over the best other signal), and the first to reach
    1 with unit noise is chosen. The signal depends on where the scale of values starts, which no
    rating says. Here v counts from the least, and adding `gaze_bonus` · g allows any other origin.
    """

    name = "glam"
    summary = (
        "The gaze-weighted linear accumulator: a race in which an alternative's value is "
        "discounted while it is not looked at."
    )

    def parameters(self, menus: Menus) -> list[Parameter]:
        return [
            Parameter("beta", 1, 1e-3, 1000, "per_value", by_condition=True, is_sensitivity=True),
            Parameter("gamma", 0.5, -10, 1, step=0.5),
            Parameter("gaze_bonus", 0, -200, 200, "value", step=2),
            Parameter("drift", 10, 0.05, 1000),
        ]

    def probability(self, menus: Menus, choices: Indices, given: ByTrial) -> Vector:
        shares, gamma = _looks(menus).shares, given["gamma"][:, None]
        signals = (shares + gamma * (1 - shares)) * (menus.values - menus.least)
        signals = np.where(menus.shown, signals + given["gaze_bonus"][:, None] * shares, -np.inf)
        second, best = np.sort(signals, axis=1)[:, -2:].T[:, :, None]
        leads = signals - np.where(signals == best, second, best)
        drifts = given["drift"][:, None] * expit(given["beta"][:, None] * leads)
        return race_wins(drifts, menus.sizes, choices)
