"""The algorithm and its rivals. A new one is a file here, and a line in `MODELS`."""

from metrochoice.model.choice.gaze import GazeLogit, Glam, LogitLookedAt, MetropolisGaze
from metrochoice.model.choice.logit import Logit, LogitByCondition, LogitLapse, Normalisation
from metrochoice.model.choice.metropolis import Metropolis
from metrochoice.model.choice.metropolis_ddm import MetropolisDdm
from metrochoice.model.choice.one_pass import OnePass
from metrochoice.model.choice.probit import Probit
from metrochoice.model.choice.race import Race
from metrochoice.model.choice.satisficing import Satisficing
from metrochoice.model.choice.search import Consideration, SerialSearch
from metrochoice.model.choice.sticky import Sticky
from metrochoice.model.choice.timed_pass import TimedPass
from metrochoice.model.choice_model import ChoiceModel

MODELS: dict[str, ChoiceModel] = {
    model.name: model
    for model in (
        Metropolis(),
        MetropolisDdm(),
        Logit(),
        LogitByCondition(),
        LogitLapse(),
        Probit(),
        Normalisation(),
        Race(),
        Satisficing(),
        OnePass(),
        Consideration(),
        SerialSearch(),
        Sticky(),
        TimedPass(),
    )
}

GIVEN_LOOKS: dict[str, ChoiceModel] = {
    model.name: model for model in (MetropolisGaze(), GazeLogit(), Glam(), LogitLookedAt())
}
"""The models that are given each trial's looks. They have a ranking of their own."""

SAME_AS = {Sticky.name: LogitByCondition.name}
"""Models that are one and the same once both have their `freedoms`, so that one fit serves."""
