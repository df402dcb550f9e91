"""What a comparison is to do, once its arguments are settled."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from metrochoice.analysis.comparison.footing import Footing
from metrochoice.model.choice import MODELS, SAME_AS
from metrochoice.model.choice_model import ChoiceModel, TimedModel


@dataclass(frozen=True, eq=False)
class ComparisonPlan:
    """The `models` to compare, and those that are `pooled` for the population.

    `rated` says that the values are ratings, which `adjust` corrects by each person's choices.
    `given_looks` are the models that are ranked given each trial's looks.
    """

    models: Sequence[ChoiceModel]
    pooled: Sequence[ChoiceModel]
    folds: int
    seed: int
    times: bool = True
    rated: bool = False
    adjust: bool = False
    quick: bool = False
    footing: Footing = field(default_factory=Footing)
    given_looks: Sequence[ChoiceModel] = ()

    @property
    def fitted_as(self) -> dict[str, str]:
        """For each model, the one whose fit it takes: itself, unless another is the same."""
        names = [model.name for model in self.models]
        unchanged = {model.name for model in self.models if model is MODELS.get(model.name)}
        twins = {name: other for name, other in SAME_AS.items() if {name, other} <= unchanged}
        return {name: twins.get(name, name) for name in names}

    @property
    def fitted(self) -> list[ChoiceModel]:
        """The models to fit to choices."""
        needed = set(self.fitted_as.values())
        return [model for model in self.models if model.name in needed]

    @property
    def timed(self) -> list[TimedModel]:
        """The models to fit to choices and times together."""
        return [model for model in self.models if self.times and isinstance(model, TimedModel)]
