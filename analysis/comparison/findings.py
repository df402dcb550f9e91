"""What a comparison finds. Field names are the keys of the JSON."""

from dataclasses import dataclass, field

from metrochoice.analysis.comparison.fitting.cross_validation import Fit
from metrochoice.analysis.comparison.fitting.estimation import Estimate
from metrochoice.analysis.comparison.looks.evidence import Looks
from metrochoice.analysis.comparison.plan import ComparisonPlan
from metrochoice.analysis.comparison.pooling.estimates import Population
from metrochoice.analysis.comparison.scoring.context_effects import ContextEffects
from metrochoice.analysis.comparison.scoring.from_pairs import FromPairs
from metrochoice.analysis.comparison.scoring.given_looks import LookDetails
from metrochoice.analysis.comparison.scoring.ranking import Ranking
from metrochoice.analysis.comparison.scoring.verdict import Judgement
from metrochoice.analysis.findings import INLINE, PRIVATE, Interval
from metrochoice.model.choice.metropolis import Metropolis

ALGORITHM = Metropolis.name

CHOICES, TIMES, GIVEN_LOOKS, WITHOUT_LAST = "choices", "times", "given_looks", "without_last_look"
TITLES = {
    CHOICES: "Choices",
    TIMES: "Choices and times",
    GIVEN_LOOKS: "Choices given the looks",
    WITHOUT_LAST: "Choices given all looks but the last",
}
"""The rankings, by their names in the column `table`."""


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
    given_looks: Fits | None = None
    without_last_look: Fits | None = None

    @property
    def tables(self) -> dict[str, Fits]:
        """The fits that this person has, by ranking."""
        found = self.choices, self.timed, self.given_looks, self.without_last_look
        return {table: fits for table, fits in zip(TITLES, found, strict=True) if fits}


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
    given_looks: Ranking | None = None
    without_last_look: Ranking | None = None
    look_details: LookDetails | None = None

    @property
    def rankings(self) -> dict[str, Ranking]:
        """The rankings that these data allow, by name."""
        found = self.choices, self.timed, self.given_looks, self.without_last_look
        return {table: ranking for table, ranking in zip(TITLES, found, strict=True) if ranking}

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
