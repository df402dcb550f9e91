"""The drift-diffusion model, fitted to one person by maximum likelihood with the noise at 1.

`fit_ddm` finds the estimates and their profile-likelihood intervals, and sets what they predict
beside what was observed. Its result's fields are the keys of the JSON. docs/ddm.md has the method.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from metrochoice.analysis.data import Person
from metrochoice.analysis.estimates.ddm_likelihood import (
    LAPSE,
    LEAST_LAPSE,
    NON_DECISION,
    SPREAD,
    DdmLikelihood,
)
from metrochoice.analysis.estimates.predictions import exact_choice, log_score
from metrochoice.analysis.findings import named
from metrochoice.analysis.statistics.optimiser import Box, Point, maximise
from metrochoice.analysis.statistics.profile import Profile, profile_region
from metrochoice.model.agent import Agent
from metrochoice.model.agents import ddm_agent
from metrochoice.model.arrays import Vector, total_variation
from metrochoice.model.derived_laws import JitteredLaw
from metrochoice.model.law import in_chunks
from metrochoice.model.wiener import WienerLaw

_ANSWERS_A_PARAMETER = 5
_NEGLIGIBLE_RANGE = 1e-6  # seconds
_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
_Z = 1.96
_ROUGH, _FINE = 1e-3, 1e-6  # tolerances in log likelihood
_SAME_HEIGHT = 0.02  # maxima whose log likelihoods are closer than this are taken as one
_MOST_RESTARTS = 5

_JOINT = 5.138 / 3.841
"""The 95% point of ½χ²₁ + ½χ²₂ (Self and Liang, 1987), over that of χ²₁.

The mean and range of non-decision time both set the edge of the data, where a profile of one alone
is too narrow. Their limits come from a joint region, for two parameters of which one may be 0.
"""


@dataclass(frozen=True)
class TimeQuantile:
    """A quantile of the response times of one outcome ("kept" or "accepted"), in seconds."""

    outcome: str
    quantile: float
    observed: float
    fitted: float


@dataclass(frozen=True)
class FinalChoices:
    """The final choices of one condition, beside the fitted model's prediction."""

    block: str
    rule: str
    menu: list[str]
    observed: dict[str, float] | None
    predicted: dict[str, float] | None
    distance: float
    log_score: float
    held_out: bool


@dataclass(frozen=True)
class DdmFit:
    """Estimates with the noise fixed at 1. Values are centred on 0, and times are in seconds."""

    fitted: Literal[True] = field(default=True, init=False)
    log_likelihood: float
    lapse_time: float
    values: dict[str, float]
    values_se: dict[str, float]
    accept: float
    accept_se: float
    reject: float
    reject_se: float
    non_decision: float
    non_decision_se: float
    non_decision_low: float
    non_decision_high: float
    non_decision_range: float
    non_decision_range_se: float
    lapse: float
    lapse_se: float
    quantiles: list[TimeQuantile]
    final_choices: list[FinalChoices]


@dataclass(frozen=True)
class NotFitted:
    """Why a person's data could not be fitted."""

    fitted: Literal[False] = field(default=False, init=False)
    reason: str


def fit_ddm(person: Person) -> DdmFit | NotFitted:
    """Return estimates with their uncertainty, and predictions; or why there are none."""
    likelihood = DdmLikelihood(person)
    if reason := _why_not_fitted(likelihood):
        return NotFitted(reason)
    if (found := _estimate(likelihood)) is None:
        return NotFitted("the data do not pin down its parameters")

    ids = [person.ids[member] for member in likelihood.members]
    *values, accept, reject, non_decision, span, lapse = found.best.tolist()
    *values_se, accept_se, reject_se, non_decision_se, span_se, lapse_se = found.errors.tolist()
    worth = np.zeros(person.size)
    worth[likelihood.members] = values
    agent = _jittered(ddm_agent(worth, accept, reject, 1, non_decision), span)
    agent = agent.with_lapses(lapse if lapse > LEAST_LAPSE else 0, found.lapse_time)
    return DdmFit(
        log_likelihood=found.log_likelihood,
        lapse_time=found.lapse_time,
        values=dict(zip(ids, values, strict=True)),
        values_se=dict(zip(ids, values_se, strict=True)),
        accept=accept,
        accept_se=accept_se,
        reject=reject,
        reject_se=reject_se,
        non_decision=non_decision,
        non_decision_se=non_decision_se,
        non_decision_low=float(found.low[NON_DECISION]),
        non_decision_high=float(found.high[NON_DECISION]),
        non_decision_range=span,
        non_decision_range_se=span_se if found.range_fitted else math.nan,
        lapse=lapse,
        lapse_se=lapse_se,
        quantiles=_time_quantiles(likelihood, agent),
        final_choices=_final_choices(person, agent, set(likelihood.members)),
    )


def _why_not_fitted(likelihood: DdmLikelihood) -> str | None:
    answers, size = likelihood.answers, len(likelihood.members)
    if not answers:
        return "there are no response times"
    # The range is not counted, since it is fixed at 0 where the data cannot determine it.
    if answers < (needed := _ANSWERS_A_PARAMETER * (len(likelihood.bounds().low) - 1)):
        return f"there are {answers} timed answers, and it needs {needed}"
    linked = np.zeros((size, size))
    linked[likelihood.proposal, likelihood.incumbent] = 1
    if connected_components(linked, directed=False)[0] > 1:
        return "the pairs seen do not link all the alternatives"
    return "the response times do not vary" if np.ptp(likelihood.rows["time"]) < 1e-6 else None


@dataclass(frozen=True, eq=False)
class _Estimates:
    """Vectors are in the order of `DdmLikelihood.natural`. `low` and `high` are 95% limits."""

    log_likelihood: float
    best: Vector
    low: Vector
    high: Vector
    range_fitted: bool
    lapse_time: float

    @property
    def errors(self) -> Vector:
        """Standard errors such that the estimate ± 1.96 of them reaches the farther limit."""
        return np.maximum(self.high - self.best, self.best - self.low) / _Z


def _estimate(likelihood: DdmLikelihood) -> _Estimates | None:
    """Return the estimates, or None if the data do not determine them.

    In a small sample, a very wide uniform non-decision time can imitate the whole distribution of
    response times. So its mean is sought below their lower quartile, and up to their median only
    if the estimate reaches the quartile. If that fails too, the range is fixed at 0.
    """
    narrow, wide = likelihood.bounds(likelihood.quantile(0.25)), likelihood.bounds()
    for box in (narrow, wide, wide.holding(SPREAD, 0)):
        if found := _estimate_within(likelihood, box, provisional=box is narrow):
            return found
    return None


def _estimate_within(
    likelihood: DdmLikelihood, box: Box, *, provisional: bool
) -> _Estimates | None:
    """If `provisional`, an estimate of non-decision time at its upper bound is not accepted."""
    peaks, cutoff = _peaks(likelihood, box), _cutoff(likelihood.answers, len(box.low))
    for _ in range(_MOST_RESTARTS):
        top, *others = sorted(peaks, key=lambda peak: -peak.log_likelihood)
        best = maximise(likelihood, top.at, box, _FINE, top.secants)
        if provisional and best.at[NON_DECISION] >= box.high[NON_DECISION]:
            return None
        if (value_errors := _value_errors(likelihood, box, best)) is None:
            return None
        profiles = list(_profiles(likelihood, box, best, others, cutoff))
        region = profile_region(likelihood, box, best, profiles, higher=_SAME_HEIGHT)
        if region.well_above:
            peaks.append(maximise(likelihood, region.highest.at, box, _ROUGH))
            continue
        centre = likelihood.natural(best.at)
        wald = np.pad(math.sqrt(cutoff) * value_errors, (0, len(centre) - len(value_errors)))
        reached = np.array([centre - wald, centre + wald, *map(likelihood.natural, region.limits)])
        low, high = reached.min(axis=0), reached.max(axis=0)
        range_fitted, lapse_time = bool(box.high[SPREAD]), likelihood.lapse_time(best.at)
        return _Estimates(best.log_likelihood, centre, low, high, range_fitted, lapse_time)
    return None


def _cutoff(answers: int, parameters: int) -> float:
    """Return the deviance at a 95% limit: exact in normal regression, and 3.84 in large samples."""
    freedom = answers - parameters
    return answers * math.log1p(float(stdtrit(freedom, 0.975)) ** 2 / freedom)


def _peaks(likelihood: DdmLikelihood, box: Box) -> list[Point]:
    """Return the maxima found from a short, constant non-decision time and a long, varying one."""
    quick = likelihood.quantile(0.05)
    values: Vector = np.zeros(len(likelihood.members) - 1)
    peaks: list[Point] = []
    for mean, spread in ((quick / 2, 0), (quick, 0.25)):
        thresholds = [math.sqrt(max(1 - mean, 0.01))] * likelihood.thresholds
        start = np.concatenate([values, thresholds, [mean, spread, 0]])
        peak = maximise(likelihood, start, box, _ROUGH)
        if all(abs(peak.log_likelihood - other.log_likelihood) > _SAME_HEIGHT for other in peaks):
            peaks.append(peak)
        values = peak.at[: len(values)]
    return peaks


def _profiles(
    likelihood: DdmLikelihood, box: Box, best: Point, others: list[Point], cutoff: float
) -> Iterator[Profile]:
    """Profile all but the values: both ways from `best`, and outwards from the other peaks."""
    for index in range(LAPSE, NON_DECISION - likelihood.thresholds - 1, -1):
        joint = index in (NON_DECISION, SPREAD) and box.high[SPREAD] > 0
        own = cutoff * (_JOINT if joint else 1)
        for side in (1, -1):
            yield Profile(index, side, own)
            for peak in others:
                plausible = peak.log_likelihood > best.log_likelihood - own / 2
                if plausible and side * (peak.at[index] - best.at[index]) > 0:
                    yield Profile(index, side, own, peak)


def _value_errors(likelihood: DdmLikelihood, box: Box, peak: Point) -> Vector | None:
    """Return the centred values' errors from the observed information, if it is positive."""
    inside = (peak.at > box.low) & (peak.at < box.high)
    inside[SPREAD] &= inside[NON_DECISION]
    information = likelihood.information(peak.at)[inside][:, inside]
    if not inside[:NON_DECISION].all() or np.linalg.eigvalsh(information).min() <= 0:
        return None
    size = len(likelihood.members)
    covariance = np.linalg.inv(information)[: size - 1, : size - 1]
    centring = np.eye(size)[:, 1:] - 1 / size
    return np.asarray(np.sqrt((centring @ covariance * centring).sum(axis=1) / likelihood.unit))


def _jittered(agent: Agent, span: float) -> Agent:
    """Return a DDM agent whose non-decision time is uniform over a range of `span` seconds."""
    assert isinstance(agent.law, WienerLaw)
    return Agent(JitteredLaw(agent.law, span), agent.index) if span > _NEGLIGIBLE_RANGE else agent


def _time_quantiles(likelihood: DdmLikelihood, agent: Agent) -> list[TimeQuantile]:
    """Return observed and fitted quantiles of the answers' times, for each outcome.

    Only comparisons that could have run longer are seen, so each fitted law is cut off as its own
    comparison was.
    """
    rows, time = likelihood.rows, likelihood.rows["time"]
    # The second grid keeps the detail where one stray answer stretches the first.
    grid = np.union1d(
        np.linspace(0, likelihood.longest, 200),
        np.linspace(0, min(likelihood.longest, 4 * likelihood.unit), 400),
    )
    window = time[rows["timeout"]].max(initial=0) or np.inf
    ends = np.searchsorted(grid, np.fmin(rows["time_left"], window)).clip(max=len(grid) - 1)
    laws, law = np.unique(agent.index[rows["proposal"], rows["incumbent"]], return_inverse=True)
    expected = np.zeros((2, len(grid)))
    for chunk in in_chunks(len(laws), len(grid)):
        own = (law >= chunk[0]) & (law <= chunk[-1])
        ending = np.zeros((len(chunk), len(grid)))
        np.add.at(ending, (law[own] - chunk[0], ends[own]), 1)
        at_risk = ending[:, ::-1].cumsum(axis=1)[:, ::-1]
        expected += (np.diff(agent.law.cdf(grid, laws[chunk]), prepend=0) * at_risk).sum(axis=1)

    quantiles = []
    for outcome, name in enumerate(("kept", "accepted")):
        seen = time[(likelihood.accepted == outcome) & ~likelihood.censored]
        if len(seen) >= len(_QUANTILES):
            total = expected[outcome].clip(min=0).cumsum()
            fitted = np.interp(_QUANTILES, total / total[-1], grid)
            quantiles += [
                TimeQuantile(name, q, float(np.quantile(seen, q)), float(t))
                for q, t in zip(_QUANTILES, fitted, strict=True)
            ]
    return quantiles


def _final_choices(person: Person, agent: Agent, known: set[int]) -> list[FinalChoices]:
    """Return the predictions for each condition whose alternatives are all `known`."""
    results = []
    for cell in person.cells:
        if known.issuperset(cell.condition.members):
            menu = [person.ids[k] for k in cell.condition.members]
            predicted = exact_choice(cell, agent)
            counts = np.bincount(cell.choices, minlength=len(menu)) * 1.0
            results.append(
                FinalChoices(
                    block=person.blocks[cell.block],
                    rule=cell.condition.rule,
                    menu=menu,
                    observed=named(menu, counts.astype(int)),
                    predicted=named(menu, predicted),
                    distance=float(total_variation(predicted, counts / counts.sum())),
                    log_score=float(log_score(predicted, counts) / counts.sum()),
                    held_out=cell.kind == "menu",
                )
            )
    return results
