"""How long a session should take, worked out without running one."""

import numpy as np

from metrochoice.config.blocks import StudyBlock
from metrochoice.config.design import Condition
from metrochoice.config.schema.blocks import RatingBlock
from metrochoice.config.schema.forms import FormBlock, QuizBlock
from metrochoice.config.study import Study
from metrochoice.experiment.agent_stage import READING_SPEED, START_CLICK, answer_seconds
from metrochoice.experiment.script import Script
from metrochoice.experiment.trials.form import form_view
from metrochoice.experiment.trials.quiz import quiz_view
from metrochoice.experiment.trials.rating import rating_view
from metrochoice.model.arrays import off_diagonal
from metrochoice.model.stopping import Counted

ASSUMED_RT = 1.2
"""Seconds a comparison, where the study has no agent."""
BREAK = 30.0
_SHARE_OF_LIMIT = 0.75


def _comparison_seconds(study: Study, block: StudyBlock) -> float:
    window = study.spec.timing.response_window
    if study.spec.agent is None or not block.members:
        return min(ASSUMED_RT, window or ASSUMED_RT)
    agent = study.agent(np.random.default_rng(0) if _random_values(study) else None)
    means = agent.among(block.members).mean_rt(window)
    return float(means[off_diagonal(len(means))].mean())


def _random_values(study: Study) -> bool:
    return getattr(study.spec.agent, "values", "") is None


def _decision_seconds(
    study: Study, block: StudyBlock, condition: Condition, rt: float, gap: float
) -> float:
    timing, stop = study.spec.timing, condition.process.stop
    shown = 1 - float(np.diag(condition.process.exploration).mean())
    thinking = stop.mean * shown * rt if isinstance(stop, Counted) else stop.seconds
    if condition.respond_by:
        most = _SHARE_OF_LIMIT * condition.respond_by
        thinking = min(thinking, most) if getattr(block.spec, "stop", None) else most
    if block.spec.kind == "chain":
        after = gap * (thinking / rt + 0.5 * bool(condition.deadline)) + timing.feedback
    elif getattr(block.spec, "revise", False):
        after = gap
    else:
        after = gap + 0.6 * bool(condition.deadline) + timing.feedback
    ready = START_CLICK if getattr(block.spec, "starts_by_click", False) else timing.ready
    return ready + thinking + after


def block_seconds(study: Study, block: StudyBlock) -> float:
    """Return a block's rough length, with its instructions, gaps, feedback and breaks."""
    timing, script, spec = study.spec.timing, Script(study), block.spec
    rt, gap = _comparison_seconds(study, block), timing.gap + timing.jitter / 2 + timing.fixation
    if isinstance(spec, RatingBlock):
        each = [timing.gap + answer_seconds(rating_view(script, spec, 0))]
    elif isinstance(spec, FormBlock):
        each = [timing.gap + answer_seconds(form_view(script, one)) for one in spec.questions]
    elif isinstance(spec, QuizBlock):
        each = [timing.gap + answer_seconds(quiz_view(script, one)) for one in spec.questions]
    elif block.conditions:
        by_part = [
            np.mean([_decision_seconds(study, block, one, rt, gap) for one in part.conditions])
            for part in block.parts
        ]
        each = [float(np.average(by_part, weights=[part.decisions for part in block.parts]))]
    else:
        each = [gap + min(rt, block.longest_limit or rt) + timing.feedback * spec.feedback]
    breaks = (block.decisions - 1) // (spec.break_every or block.decisions)
    reading = len(script.instructions(block).text.split()) / READING_SPEED
    return (
        reading + block.decisions * float(np.mean(each)) + spec.checks * (gap + rt) + breaks * BREAK
    )


def session_seconds(study: Study) -> float:
    """Return a session's rough length, for the group that takes longest."""
    text = study.spec.text
    reading = len(f"{text.welcome} {text.consent or ''} {text.goodbye}".split()) / READING_SPEED
    seconds = {block: block_seconds(study, block) for block in study.blocks}
    return reading + max(
        sum(own for block, own in seconds.items() if block.is_for(group))
        for group in study.spec.groups or [""]
    )
