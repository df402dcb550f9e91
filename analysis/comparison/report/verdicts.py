"""What a comparison shows, in plain words, for the terminal and the report."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import astuple

from metrochoice.analysis.comparison.findings import ALGORITHM, Contest
from metrochoice.analysis.comparison.fitting.estimation import (
    ON_LOWER_BOUND,
    ON_UPPER_BOUND,
    UNIDENTIFIED,
    Estimate,
)
from metrochoice.analysis.comparison.fitting.speed_ratio import IN_DDM
from metrochoice.analysis.comparison.pooling.estimates import SECOND_FIT_FAILED
from metrochoice.analysis.comparison.scoring.context_effects import (
    ALL_LIMITS,
    ATTRACTION,
    LEAST_PEOPLE,
    ContextEffect,
)
from metrochoice.analysis.comparison.scoring.from_pairs import (
    BEST_RIVAL,
    FULL_FIT,
    GUESS,
    LOGIT,
    MENUS_ALONE,
)
from metrochoice.analysis.comparison.scoring.ranking import Ranking
from metrochoice.analysis.comparison.scoring.ratings_check import LARGE_GAIN
from metrochoice.analysis.data import Ledger
from metrochoice.analysis.report.text import Verdict
from metrochoice.analysis.report.wording import (
    finding,
    joined,
    p_is,
    rejects,
    sentence,
    sentences,
    untested,
)
from metrochoice.config.errors import listed, plural
from metrochoice.model.choice.metropolis_ddm import MetropolisDdm
from metrochoice.model.choice.search import Consideration, SerialSearch

_ALL = 20
_NEAREST = Consideration.name, SerialSearch.name
_TABLES = {"choices": "choices", "times": "choices and times"}


def figure(value: float) -> str:
    """Return a number to three significant digits, or a dash for none."""
    return f"{float(f'{value:.3g}'):z,g}".replace("-", "−") if math.isfinite(value) else "–"


def ranged(value: float, low: float, high: float) -> str:
    """Return an estimate and whichever of its limits are known."""
    known = math.isfinite(low), math.isfinite(high)
    limits = {
        (True, True): f" ({figure(low)} to {figure(high)})",
        (True, False): f" (at least {figure(low)})",
        (False, True): f" (at most {figure(high)})",
    }
    if math.isnan(value) and any(known):
        return limits[known].strip(" ()")
    return figure(value) + limits.get(known, "")


def score(value: float) -> str:
    """Return a log score, or a difference of two."""
    return f"{value:z.4f}".replace("-", "−") if math.isfinite(value) else "–"


def standing(ranking: Ranking, name: str) -> tuple[str, str]:
    """Return the limits of a model's difference, and whether it is tied, as cells of a table."""
    own = ranking.models[name]
    if name == ranking.best or math.isnan(own.held_out):
        return "–", "best" if name == ranking.best else "not ranked"
    return f"{score(own.low)} to {score(own.high)}", "yes" if name in ranking.tied else "no"


def _behind(ranking: Ranking, name: str) -> str:
    own = ranking.models[name]
    return (
        f"{name} differs from {ranking.best} by {score(own.difference)} in log score per trial "
        f"({score(own.low)} to {score(own.high)})."
    )


def _best(question: str, ranking: Ranking) -> Verdict:
    ranked = [name for name in ranking.order if math.isfinite(ranking.models[name].held_out)]
    failed = [name for name in ranking.order if name not in ranked]
    unranked = f"Not ranked, as most fits failed: {listed(failed, _ALL)}." * bool(failed)
    if len(ranked) < 2:
        return Verdict(question, "There is nothing to compare.", unranked or "It takes two models.")
    fit_p = ranking.models[ranked[0]].fit_p
    misfits = " But the best does not fit." * rejects(fit_p)
    alone = "The intervals are over one participant's trials, and say nothing of other people."
    detail = sentences(
        f"{ranking.best} has the highest held-out score.",
        _behind(ranking, ranked[1]),
        _misfit(ranking, ranked[0]) if math.isfinite(fit_p) else None,
        unranked,
        alone * (ranking.participants == 1),
    )
    if len(ranking.tied) == len(ranked):
        return Verdict(question, f"The data cannot tell the models apart.{misfits}", detail)
    if len(ranking.tied) > 1:
        return Verdict(
            question, f"The data cannot tell among {listed(ranking.tied, _ALL)}.{misfits}", detail
        )
    scope = "The best of these models need not be the true one."
    answer = f"{ranking.best}{' among those that could be fitted' * bool(failed)}.{misfits}"
    return Verdict(question, answer, sentences(detail, scope))


def _misfit(ranking: Ranking, name: str) -> str:
    """Say where a model misfits, or that no misfit was found."""
    own = ranking.models[name]
    if not rejects(own.fit_p):
        return f"No misfit of {name} was found ({p_is(own.fit_p)})."
    return (
        f"{name} does not fit ({p_is(own.fit_p)}): people choose {own.misfit_where} "
        f"{100 * abs(own.misfit):.1f} percentage points {'more' if own.misfit > 0 else 'less'} "
        "often than it predicts."
    )


def _algorithm(contest: Contest) -> Verdict | None:
    found, ranking = contest.group.judgement, contest.group.choices
    ranked = [name for name in ranking.order if name in ranking.ranked]
    forms, rivals = ([n for n in ranked if (n in found.forms) == side] for side in (True, False))
    question = "Is the algorithm a better account of the choices than its rivals?"
    if not found.verdict:
        return None
    if not (forms and rivals):
        return Verdict(question, "Undecided: too many fits failed.", "")
    form, rival = found.supported_form or forms[0], rivals[0]
    level = [name for name in ranking.tied if name in rivals]
    shown, scope = rival if ranked[0] in forms else form, None
    if found.verdict == "supported":
        beaten = f"all {len(rivals)} rivals" if len(rivals) > 2 else " and ".join(rivals)
        answer = f"Supported: {form} predicts better than {beaten}, and no misfit was found."
        if absent := [name for name in _NEAREST if name not in ranking.models]:
            answer += f" But {joined(absent)}, among its nearest rivals, did not take part."
        scope = "A rival that was not compared may do as well."
    elif found.verdict == "rejected":
        answer = f"Rejected: {rival} predicts better than every form of it that was fitted."
        either = " either" * rejects(ranking.models[form].fit_p)
        answer += f" But {rival} does not fit{either}." * rejects(ranking.models[rival].fit_p)
    elif level and set(forms) & set(ranking.tied):
        answer = f"Undecided: it ties with {listed(level, 4)}."
    elif len(ranked) < len(ranking.models):
        answer = "Undecided: some models could not be fitted."
    elif ranked[0] in rivals:
        answer = f"Undecided: {rival} leads, but by no more than the fits' weak priors could cause."
    elif rejects(ranking.models[form].fit_p):
        answer = f"Undecided: {form} predicts best, but does not fit."
    else:
        allowed = ", once the fits' weak priors are allowed for" * (not contest.equal_footing)
        answer = f"Undecided: no one form of it reliably beats every rival{allowed}."
    if found.verdict != "undecided":
        answer = sentences(answer, *_other_causes(contest))
    if ranking.participants == 1:
        answer += " This is for one participant."
    own = ranking.models[shown]
    return Verdict(
        question,
        answer,
        sentences(_behind(ranking, shown), _misfit(ranking, form), scope),
        None,
        f"log score of {shown} less that of {ranking.best}",
        *(own.difference, own.low, own.high),
    )


def _other_causes(contest: Contest) -> Iterator[str]:
    """Say what, other than the models' ideas, may have decided the contest."""
    gain = contest.group.values_gain
    if contest.rated and not gain:
        yield "Errors in the ratings could not be checked, and may explain this."
    elif gain and not contest.adjusted and gain.low > 0 and gain.value > LARGE_GAIN:
        yield "Errors in the ratings may explain this."
    if not contest.equal_footing:
        yield "Without --equal-footing, a model can win by a freedom that another lacks."


def _ratings(contest: Contest) -> Verdict | None:
    if not (gain := contest.group.values_gain):
        return None
    if gain.low <= 0:
        answer = "No lasting error was found in them."
        if contest.adjusted and gain.high < 0:
            answer += " Adjusted values predict worse here: try --values ratings --equal-footing."
        elif gain.high > LARGE_GAIN:
            answer += " But the data allow a large one."
    elif gain.value <= LARGE_GAIN:
        answer = "Nearly: values that are adjusted by people's own choices predict a little better."
    elif contest.adjusted:
        answer = "No: they predict much worse than the adjusted values, which all models use here."
    else:
        answer = (
            "No: they predict much worse than values that are free to depart from them. A model "
            "can then win by absorbing their errors. Use --values adjusted."
        )
    detail = (
        f"A logit gains {score(gain.value)} in log score per trial ({score(gain.low)} to "
        f"{score(gain.high)}) when the scale's curve and each item's value are also learnt from "
        "the training trials."
    )
    question, measure = "Do the ratings give people's values?", "gain in log score"
    return Verdict(question, answer, detail, None, measure, *astuple(gain))


def _from_pairs(contest: Contest) -> Verdict | None:
    if not (found := contest.group.from_pairs):
        return None
    full, rival = found.against[FULL_FIT], found.against.get(BEST_RIVAL)
    beats = {key for key, one in found.against.items() if one.low is not None and one.low > 0}
    if full.better is None:
        answer = "It takes three participants with timed pairs and menus to judge."
    elif full.better or found.against[MENUS_ALONE].better:
        answer = "No: the same model predicts menus better when it is fitted to them."
    elif rival and rival.better:
        answer = f"Not as well as {rival.model} does, when that is fitted to the menus."
    elif GUESS not in beats:
        answer = "The data cannot tell: the prediction is not reliably better than a guess."
    else:
        most = max(0.0, *(-(one.low or 0) for one in found.against.values()))
        answer = (
            "No shortfall was found beyond the pairs' sampling error, but the data allow one of up "
            f"to {score(most)} in log score."
        )
        answer += " It does not reliably beat a logit from the pairs." * (LOGIT not in beats)
    words = {
        FULL_FIT: "the full fit",
        BEST_RIVAL: f"the best rival, {rival and rival.model},",
        MENUS_ALONE: "a fit to menus alone",
        LOGIT: "a logit with the pairs' slope",
        GUESS: "a guess",
    }
    gaps = [
        f"{words[key]} by {score(one.difference)}"
        + (
            ""
            if one.low is None or one.high is None
            else f" ({score(one.low)} to {score(one.high)})"
        )
        for key, one in found.against.items()
    ]
    speeds = "Most people's menus do not bound the ratio."
    if ratio := found.ratio:
        size = ranged(ratio.mean, ratio.low or math.nan, ratio.high or math.nan)
        speeds = sentences(
            f"If the theory is right, unseen comparisons are {size} times as fast as pairs.",
            _doubts(contest, [MetropolisDdm.name]),
        )
    detail = sentences(
        f"For {found.participants} {plural('participant', found.participants)}, the log score of a "
        f"held-out menu is {score(found.held_out)}. It differs from that of {'; '.join(gaps)}.",
        f"Sampling error in the pairs should cost {score(found.allowance)}.",
        speeds,
        f"Pairs cannot show {listed(found.also_fitted)}, for which menus were used too."
        * bool(found.also_fitted),
        "Values were adjusted on all training trials, menus among them." * contest.adjusted,
    )
    question = "Do pairs predict menus, with only the ratio of speeds free?"
    limits = (math.nan if end is None else end for end in (full.low, full.high))
    measure = "log score from pairs less that of the full fit"
    return Verdict(question, answer, detail, None, measure, full.difference, *limits)


def _ratio(name: str, one: Estimate) -> str:
    """An estimate on a bound of the search, or on a flat likelihood, is an arbitrary number."""
    note = (one.note or "").partition(",")[0]
    if note not in (UNIDENTIFIED, ON_UPPER_BOUND, ON_LOWER_BOUND):
        size = ranged(one.estimate, one.low, one.high)
        return f"{size} times as fast, going by {name}" + f" ({one.note})" * bool(one.note)
    if note == ON_UPPER_BOUND and one.low > 0:
        return f"At least {figure(one.low)} times as fast, going by {name}"
    if note == ON_LOWER_BOUND and math.isfinite(one.high):
        return f"At most {figure(one.high)} times as fast, going by {name}"
    return f"The data cannot tell, going by {name}"


def _doubt(contest: Contest, form: str) -> str | None:
    """Say what speaks against the form of the algorithm that a ratio of speeds comes from."""
    ranking = contest.group.choices
    if contest.group.judgement.verdict == "rejected":
        return "the algorithm is rejected"
    if form not in ranking.ranked:
        return None
    if rejects(ranking.models[form].fit_p):
        return f"{form} does not fit"
    return None if form in ranking.tied else f"{form} predicts worse than {ranking.best}"


def _doubts(contest: Contest, forms: Iterable[str]) -> str | None:
    found = dict.fromkeys(filter(None, (_doubt(contest, form) for form in forms)))
    return f"But {joined(list(found))}, so such a ratio may mean nothing." if found else None


def _speed(contest: Contest) -> Verdict | None:
    question = "How much faster are the unseen comparisons than those answered with a key?"
    pooled = contest.group.population.get(ALGORITHM)
    ratios = pooled.speed_ratio if pooled else {}
    whose = "for the median person"
    if len(contest.participants) == 1:
        ratios, whose = contest.participants[0].speed_ratio, "for this person"
    names = ratios or [name for one in contest.participants for name in one.speed_ratio]
    if not names:
        return None
    doubts = _doubts(contest, (MetropolisDdm.name if IN_DDM in n else ALGORITHM for n in names))
    if not ratios:
        each = "Each participant's ratio is in speed_ratios.csv, with an interval."
        return Verdict(
            question, "There is no estimate for the population.", sentences(each, doubts)
        )
    parts = [_ratio(name, one) for name, one in ratios.items()]
    detail = f"This is {whose}, with a 95% interval. It holds only if the algorithm is right."
    return Verdict(question, sentences(*map(sentence, parts), doubts), detail)


def _looks(contest: Contest) -> Verdict | None:
    if not (looks := contest.looks):
        return None
    memory, aversion = looks.memory, looks.aversion
    answer = "No memory was found." if math.isfinite(memory.p) else "It cannot be tested."
    if rejects(memory.p):
        way = "less" if memory.returns < memory.expected else "more"
        answer = f"No: they return at once {way} often than a memoryless walk would."
    trials, people = sum(one.trials for one in looks.layouts), looks.participants
    detail = sentences(
        f"The table has looks from {trials:,} {plural('trial', trials)} of {people:,} "
        f"{plural('participant', people)}.",
        f"There were {memory.returns:,} returns (X, Y, X), where no memory would give "
        f"{memory.expected:,.0f}" + (f" ({p_is(memory.p)})." if math.isfinite(memory.p) else "."),
        f"The aversion to distance is {ranged(aversion.value, aversion.low, aversion.high)}."
        if math.isfinite(aversion.value)
        else "These moves give no estimate of the aversion to distance.",
        looks.caveat,
    )
    return Verdict("Are looks memoryless, as proposals are?", answer, detail)


def _context_effect(contest: Contest, found: ContextEffect, better: str) -> Verdict:
    attraction = found.effect == ATTRACTION
    cause = "a decoy" if attraction else "being in the middle"
    if not found.matched:
        answer = (
            "It cannot be told from differences in value, as the same two rivals seldom met in "
            "different contexts. Set it against the models' predictions, and not against 0."
        )
    elif found.p is None:
        few = f"It takes {LEAST_PEOPLE} participants to judge."
        answer = few if found.participants < LEAST_PEOPLE else "The choices vary too little to say."
    elif not rejects(found.p):
        answer = "None was found."
    elif found.observed > 0:
        answer = finding(found.p, "Yes", "Probably", f"{cause} helps, which Luce's rule forbids")
    else:
        clause = f"{cause} does harm, which Luce's rule forbids"
        answer = finding(found.p, "The reverse", "Probably the reverse", clause)
    shown = dict.fromkeys([contest.group.choices.best or "", ALGORITHM, "logit"])
    predicted = [f"{m} {found.predicted[m]:z.3f}" for m in shown if m in found.predicted]
    detail = sentences(
        f"The favoured rival gains {ranged(found.observed, found.low, found.high)} of the choices "
        f"between the two, in {found.trials:,} trials of {found.participants} "
        f"{plural('participant', found.participants)}{f', {p_is(found.p)}' if found.p else ''}.",
        f"Predicted: {', '.join(predicted)}.".replace(" -", " −") if predicted else None,
        better,
    )
    question = f"Is there {'an' if attraction else 'a'} {found.effect} effect?"
    measure = "share gained by the favoured rival"
    return Verdict(
        question, answer, detail, found.p, measure, found.observed, found.low, found.high
    )


def _context_effects(contest: Contest) -> list[Verdict]:
    if not (found := contest.group.context_effects):
        return []
    question = "Are there attraction or compromise effects?"
    better = f"People prefer {listed(f'{way} {name}' for name, way in found.better.items())}."
    reason = "nobody met a decoy or a compromise, and also such rivals in another context"
    if unclear := [name for name, way in found.better.items() if not way]:
        reason = f"the choices do not show whether more or less of {listed(unclear)} is better"
        better = sentence(f"{reason}, so decoys were not sought, and any middle one counts")
    overall = [one for one in found.effects if one.condition == ALL_LIMITS]
    return [_context_effect(contest, one, better) for one in overall] or [
        untested(question, reason)
    ]


def verdicts(contest: Contest) -> list[Verdict]:
    """Return the answers to the questions that these data bear on."""
    group = contest.group
    timed = group.timed if group.timed and len(group.timed.models) > 1 else None
    found = [
        _algorithm(contest),
        _best("Which model predicts the choices best?", group.choices),
        _ratings(contest),
        timed and _best("Which predicts choices and times together best?", timed),
        _from_pairs(contest),
        *_context_effects(contest),
        _speed(contest),
        _looks(contest),
    ]
    return [verdict for verdict in found if verdict]


def caveats(contest: Contest, ledger: Ledger) -> list[str]:
    """Return what was left out, what failed, and what the design cannot identify."""
    group, people = contest.group, len(contest.participants)
    lines = ledger.caveats()
    if any(
        one.parameters for name, one in group.population.items() if name in group.judgement.forms
    ):
        lines.append(
            "The algorithm is pooled with no lapses, so guesses can pass for few comparisons there."
        )
    if contest.quick:
        lines.append("This was a quick run. Each person's estimates are rough: do not report them.")
    if contest.adjusted:
        lines.append(
            "The rankings allow for the uncertainty in adjusted values. The intervals of "
            "parameters, for one person or pooled, take those values as known, and are too narrow."
        )
    lines += [
        f"{one.model}, fitted to {_TABLES[one.table]}: {one.note} "
        f"({one.participants} {plural('participant', one.participants)})."
        for one in group.troubles
        if not one.parameter
    ]
    for table, ranking in (("choices", group.choices), ("times", group.timed)):
        if ranking and 0 < ranking.participants < people:
            lines.append(
                f"The ranking by {_TABLES[table]} is for the {ranking.participants} of {people} "
                "participants who have enough such trials, and to whom every model could be fitted."
            )
    lines += [
        f"No population estimates for {name}: {one.problem}."
        for name, one in group.population.items()
        if one.problem
    ]
    lines += [
        f"No population estimate of {name} in {model}: {one.note}."
        for model, found in group.population.items()
        for name, one in found.parameters.items()
        if (one.note or "").startswith(SECOND_FIT_FAILED)
    ]
    if bounded := sum(one.participants for one in group.troubles if one.parameter):
        lines.append(
            f"{bounded:,} individual {plural('estimate', bounded)} ended on a bound, or lack a "
            "limit. Each is marked in parameters.csv, and they are counted in troubles.csv."
        )
    return lines + [f"Not estimated: {name}. {why}" for name, why in group.not_estimated.items()]
