"""What a comparison finds. Field names are the keys of the JSON."""

from dataclasses import dataclass, field

from metrochoice.analysis.comparison.fitting.cross_validation import Fit
from metrochoice.analysis.comparison.fitting.estimation import Estimate
from metrochoice.analysis.comparison.looks.evidence import Looks
from metrochoice.analysis.comparison.plan import ComparisonPlan
from metrochoice.analysis.comparison.pooling.estimates import Population
from metrochoice.analysis.comparison.scoring.context_effects import ContextEffects
from metrochoice.analysis.comparison.scoring.from_pairs import FromPairs
from metrochoice.analysis.comparison.scoring.ranking import Ranking
from metrochoice.analysis.comparison.scoring.verdict import Judgement
from metrochoice.analysis.findings import INLINE, PRIVATE, Interval
from metrochoice.model.choice.metropolis import Metropolis

ALGORITHM = Metropolis.name


@dataclass(frozen=True)
class Fits:
    """One person's fits. `tied` goes by intervals over their trials."""

    trials: int
    models: dict[str, Fit]
    best: str | None
    tied: list[str]


@dataclass(frozen=True)
class Participant:
    """`timed` is for choices and times together. `speed_ratio` is by the algorithm's parameter."""

    id: str
    group: str | None
    simulated: bool
    choices: Fits = field(metadata=INLINE)
    timed: Fits | None
    speed_ratio: dict[str, Estimate]


@dataclass(frozen=True)
class Trouble:
    """How many people's fits of a model had one thing to report, in the `table` named."""

    table: str
    model: str
    parameter: str | None
    note: str
    participants: int


@dataclass(frozen=True)
class GroupComparison:
    """`advice` says, for each tied model, what design would single it out.

    `values_gain` is how much better a logit predicts on adjusted values than on the ratings.
    """

    judgement: Judgement = field(metadata=INLINE)
    timed: Ranking | None
    simulated: bool
    advice: dict[str, str]
    not_estimated: dict[str, str]
    troubles: list[Trouble]
    population: dict[str, Population]
    values_gain: Interval | None
    from_pairs: FromPairs | None
    context_effects: ContextEffects | None

    @property
    def choices(self) -> Ranking:
        """The ranking on choices alone."""
        return self.judgement.ranking


@dataclass(frozen=True)
class Contest:
    """Everything. `summaries` describes each model in a line."""

    summaries: dict[str, str]
    participants: list[Participant]
    group: GroupComparison
    looks: Looks | None
    plan: ComparisonPlan = field(metadata=PRIVATE)
