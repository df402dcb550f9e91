"""A simulated participant, who answers on a virtual clock."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from metrochoice.config.design import Condition
from metrochoice.config.schema.forms import (
    BETWEEN_OPTIONS,
    SHORT_LIST,
    FormBlock,
    FormQuestion,
    QuizBlock,
)
from metrochoice.config.study import Study
from metrochoice.experiment.answers import chosen_options
from metrochoice.experiment.behaviour import Behaviour, MenuPath, behaviour_in, over_sides
from metrochoice.experiment.schedule import LEFT, RIGHT, Stream, Trial, stream
from metrochoice.experiment.stage import AskView, MenuView, Move, Note, Notice, PairView, Response
from metrochoice.model.algorithm import judge
from metrochoice.model.arrays import Vector
from metrochoice.model.exploration import (
    distance_exploration,
    euclidean_distances,
    without_self_proposals,
)
from metrochoice.model.stopping import Deadline

READING_SPEED = 3.0
"""Words a second, for an agent's time on a page of text."""
START_CLICK = 1.2
"""Seconds to read a time limit and click on the target that starts a menu."""
_KEY_PRESS = 0.6
_RATING, _TYPING = 2.5, 20.0
_WORDS, _SEVERAL = "simulated", 3  # an agent's free text, and the most options that it ticks
_AIM = math.log(0.75), 0.15  # the share of a time limit that an agent uses; about 3% are over 1
_SPEED, _ERRORS = range(2)  # what lasts through a session has streams of its own


def answer_seconds(view: AskView) -> float:
    """Return the time assumed for a rating or an answer."""
    read = view.text, *view.options[:SHORT_LIST]  # a long list is searched, and not read
    words = 0 if view.item is not None else len(" ".join(read).split())
    return words / READING_SPEED + (_TYPING if view.type == "text" else _RATING)


def _eligible_part(view: AskView, question: FormQuestion) -> AskView:
    """Return a question that has only the answers with which a session goes on."""
    if not question.screens:
        return view
    if ends := question.eligible_range:
        if scale := view.scale:
            points = map(scale.text, range(scale.last + 1))
            return AskView(view.text, "choice", options=tuple(filter(question.admits, points)))
        low, high = view.bounds or ends
        return replace(view, bounds=(max(low, ends[0]), min(high, ends[1])))
    return replace(view, options=tuple(filter(question.admits, view.options)))


def _looks(view: MenuView, search: MenuPath, end: float) -> list[tuple[int, float, float]]:
    """Return the place, start and length of each look: the first incumbent, then proposals."""
    members = view.condition.members
    return [
        (view.items.index(members[k]), start, length)
        for k, start, length in search.looks_until(end)
    ]


class AgentStage:
    """Answers as the study's agent. `clock` is the virtual time in seconds."""

    def __init__(self, study: Study, info: dict[str, Any]) -> None:
        self.study, self.spec, self.seed = study, study.agent_spec, info["seed"]
        self.rng = stream(self.seed, Stream.AGENT)
        self._number = info["participant_number"] - 1
        self.agent = study.agent(self.rng, self._number)
        self._in_menus = over_sides(self.agent, self.spec)
        self._behaviours: dict[Condition, Behaviour] = {}
        self.clock = self._jitter = 0.0
        low, high = self.spec.menu_speeds[0], self.spec.menu_speeds[-1]
        self._speed: float = low * (high / low) ** stream(self.seed, Stream.AGENT, _SPEED).random()
        if any(block.spec.draw for block in study.blocks):
            self._in_menus.sample([0], [1], self.rng)  # makes the tables that its subsets share

    def begin(self, trial: Trial) -> None:
        self._trial, self.rng = trial, stream(self.seed, Stream.ANSWERS, *trial.place)

    def notice(self, notice: Notice) -> str | None:
        if notice.target:
            self.clock += START_CLICK
            return notice.keys[0]
        if not notice.keys:
            self.clock += notice.seconds or 0
            return None
        self.clock += _KEY_PRESS + len(notice.text.split()) / READING_SPEED
        return notice.keys[0]

    def compare(self, view: PairView) -> Response:
        question, self._jitter = view.question, view.jitter
        if view.check:
            lapsed = self.rng.random() < self.spec.lapse / 2
            place, time = view.side ^ lapsed, min(_KEY_PRESS, question.limit)
        else:
            comparison = judge(question, self.agent.answer(question, self.rng))
            if comparison.outcome in ("cut", "timeout"):
                return self._respond(None, comparison.time, "", comparison.time)
            place, time = view.side ^ (comparison.outcome == "accepted"), comparison.time
        if self.rng.random() < abs(self.spec.side_bias):
            place = RIGHT if self.spec.side_bias > 0 else LEFT
        keys = self.study.spec.keys
        return self._respond(place, time, (keys.left, keys.right)[place], time)

    def choose(self, view: MenuView, note: Note) -> Response:
        condition, self._jitter = view.condition, view.jitter
        limit = condition.respond_by or view.answer_within or math.inf
        aim = limit * self.rng.lognormal(*_AIM) if limit < math.inf else limit
        search = self._search(view, aim if condition.respond_by else math.inf)
        on_screen = min(search.seconds, condition.respond_by or math.inf)
        for move in self._moves(view, search, on_screen):
            note(move)
        response = self._final(view, search, on_screen, limit, aim)
        if not self.study.spec.devices.eye_tracker:
            return response
        looks = [Move("look", *look, key="") for look in _looks(view, search, on_screen)]
        return replace(response, looks=lambda: looks)

    def _final(
        self, view: MenuView, search: MenuPath, on_screen: float, limit: float, aim: float
    ) -> Response:
        condition = view.condition
        place = view.items.index(condition.members[search.choice])
        if view.revise:
            return self._respond(place, on_screen, "", on_screen)
        waited = condition.deadline or 0
        time = search.seconds + min(_KEY_PRESS, aim) * bool(waited)
        if time > waited + limit:
            return self._respond(None, waited + limit, "", on_screen)
        return self._respond(place, time, self._key(view, place), on_screen)

    def _search(self, view: MenuView, aim: float) -> MenuPath:
        """With no rule of its own, an agent under `respond_by` searches for as long as it dares."""
        condition = view.condition
        if condition not in self._behaviours:
            self._behaviours[condition] = behaviour_in(
                condition, "menu", self._in_menus, self.spec, self._speed
            )
        behaviour = self._behaviours[condition]
        if condition.respond_by and not getattr(self._trial.block.spec, "stop", None):
            process = replace(behaviour.process, stop=Deadline(aim * self._speed))
            behaviour = replace(behaviour, process=process)
        if aversion := self.spec.screen_aversion:
            centres = np.array(view.arrangement.centres)[np.argsort(view.items)]
            near = distance_exploration(euclidean_distances(centres), aversion)
            process = replace(behaviour.process, exploration=without_self_proposals(near))
            behaviour = replace(behaviour, process=process)
        return behaviour.search(self.rng, aim)

    def _key(self, view: MenuView, place: int) -> str:
        keys = self.study.spec.keys.for_menus
        return keys[place] if view.keyed and place < len(keys) else "mouse"

    def _moves(self, view: MenuView, search: MenuPath, end: float) -> list[Move]:
        """The agent uncovers each proposal, and selects each incumbent."""
        places = [view.items.index(item) for item in view.condition.members]
        moves = [Move("reveal", *look) for look in _looks(view, search, end)] if view.reveal else []
        for time, member in search.held if view.revise else ():
            if time or places[member] != view.default:
                moves.append(
                    Move("change", places[member], time, key=self._key(view, places[member]))
                )
        return sorted(moves, key=lambda move: move.time + (move.seconds or 0))

    @cached_property
    def _shares(self) -> Vector:
        """Each alternative's mean rating. But for lasting errors, the worst is 0 and the best 1."""
        values = self.study.values(stream(self.seed, Stream.AGENT), self._number)
        spread = float(np.ptp(values))
        shares = (values - values.min()) / spread if spread else np.full(len(values), 0.5)
        errors = stream(self.seed, Stream.AGENT, _ERRORS).standard_normal(len(values))
        return np.asarray(shares**self.spec.rating_curve + self.spec.rating_error * errors)

    def ask(self, view: AskView) -> Response:
        """Ratings follow the agent's values. A form's answers are random, and mean nothing.

        But for lapses, the agent passes a quiz and is eligible.
        """
        share, spec = self.rng.random(), self._trial.block.spec
        lapsed = self.rng.random() < self.spec.lapse
        if view.item is not None and not lapsed:
            share = self._shares[view.item] + self.spec.rating_noise * self.rng.standard_normal()
        if isinstance(spec, QuizBlock) and not lapsed:
            answer = spec.questions[self._trial.item].answer
        elif isinstance(spec, FormBlock) and not lapsed:
            answer = self._answer(_eligible_part(view, spec.questions[self._trial.item]), share)
        else:
            answer = self._answer(view, share)
        typed = _WORDS * (view.other and view.options[-1] in chosen_options(view, answer))
        gap, time = self.study.spec.timing.gap, answer_seconds(view)
        onset = self.clock + gap
        self.clock = onset + time
        return Response(None, time, "mouse", onset, time, gap, answer=answer, typed=typed)

    def _answer(self, view: AskView, share: float) -> str:
        count = len(view.options)
        if view.type == "several":
            size = 1 + int(share * min(count, view.most or _SEVERAL))
            ticked = sorted(self.rng.choice(count, size, replace=False)) if count else []
            return BETWEEN_OPTIONS.join(view.options[k] for k in ticked)
        if view.options:
            return view.options[int(share * count)]
        if view.scale:
            return view.scale.text(view.scale.nearest(share))
        if view.type == "number":
            low, high = view.bounds or (0, 100)
            return f"{min(max(round(low + share * (high - low)), low), high):.10g}"
        return _WORDS

    def _respond(self, place: int | None, time: float, key: str, on_screen: float) -> Response:
        timing = self.study.spec.timing
        gap = float(timing.gap + self._jitter + timing.fixation)
        onset = self.clock + gap
        self.clock = onset + time
        return Response(place, float(time), key, onset, float(on_screen), gap)
