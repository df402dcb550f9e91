"""Whether all models get the same freedoms, or the comparison is that of version 0.3.

That version's numbers must stay reproducible. Everything that it did otherwise is here.
"""

from dataclasses import dataclass, replace

from metrochoice.analysis.comparison.fitting.trials import Trials
from metrochoice.model.choice.freedoms import as_written
from metrochoice.model.choice_model import ChoiceModel

_FIRST_MODELS = frozenset(
    {
        *("metropolis", "metropolis_looks", "logit_by_condition", "logit_lapse", "probit"),
        *("normalisation", "race", "satisficing", "one_pass"),
    }
)


@dataclass(frozen=True)
class Footing:
    """Unless it is `equal`, a comparison follows version 0.3 in three ways."""

    equal: bool = True

    def model(self, model: ChoiceModel) -> ChoiceModel:
        """Return a built-in model as it competes. Those of version 0.3 had no added freedoms."""
        return model if self.equal or model.name not in _FIRST_MODELS else as_written(model)

    def trials(self, trials: Trials) -> Trials:
        """Return the trials to fit. Version 0.3 never estimated the shape of comparison times."""
        if self.equal:
            return trials
        return replace(trials, menus=replace(trials.menus, time_shape_known=True))

    @property
    def prior_cost(self) -> bool:
        """Whether a ranking's limits allow for the weak prior. Those of version 0.3 did not."""
        return self.equal
