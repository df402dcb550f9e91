"""A person at the window."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from metrochoice.config.study import Study
from metrochoice.experiment.pointer import PathPoint
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.stage import (
    AskView,
    MenuView,
    Move,
    Note,
    Notice,
    PairView,
    Paused,
    Response,
    Stopped,
)
from metrochoice.experiment.window.display import Display
from metrochoice.experiment.window.menu_screen import (
    CheckScreen,
    MenuScreen,
    StartScreen,
    first_phase,
    menu_scene,
)
from metrochoice.experiment.window.page_screen import PageScreen, Rereadable
from metrochoice.experiment.window.painter import PAIR_MIDDLE, Painter
from metrochoice.experiment.window.presenter import (
    Clock,
    Presenter,
    Screen,
    Showing,
    no_clock,
)
from metrochoice.experiment.window.question_screens import QuestionScreen, question_screen
from metrochoice.experiment.window.scene import Scene
from metrochoice.experiment.window.tracking import Tracking

_CHOICES = ("pairs", "chain", "attention", "menu")


class WindowStage:
    """Given a `scripted` response, a method takes no answer, and shows its screen for as long.

    `in_blank` is called before each screen, when there is time to write. A session that is only
    `watched` goes on without the focus.
    """

    def __init__(
        self,
        study: Study,
        display: Display,
        painter: Painter,
        in_blank: Callable[[], None] = lambda: None,
        *,
        watched: bool = False,
    ) -> None:
        self.study, self.display, self.painter = study, display, painter
        self.keys, self._in_blank, self._watched = study.spec.keys, in_blank, watched
        self._in_quiz, self._pointing = False, True
        self._unanswered: QuestionScreen | None = None  # it comes back after a pause, as it was
        self._presenter = Presenter(
            display, painter.blank(), self.keys.quit, needs_focus=not watched
        )
        self.tracking = display.tracker and Tracking(
            display.tracker, display, painter, self._presenter, self._show_notice
        )

    def begin(self, trial: Trial) -> None:
        if self.tracking and not self.tracking.calibrated and trial.kind in _CHOICES:
            self.tracking.set_up()
        self._pointing = trial.block.spec.kind not in ("pairs", "chain")
        self.display.show_mouse(self._pointing)
        self._in_quiz = trial.kind == "quiz" and not self._watched
        self.display.begin(trial)

    def _prepare(self, scene: Scene) -> None:
        self._in_blank()
        self.display.prepare(scene)

    def _focus_hint(self) -> Scene:
        return [] if self.display.focused or self._watched else self.painter.unfocused()

    def notice(self, notice: Notice) -> str | None:
        """Once an eye tracker has been calibrated, its key works on any page that waits for one."""
        tracking = self.tracking
        if not (tracking and tracking.calibrated and notice.keys) or notice.target:
            return self._show_notice(notice)
        again = tracking.tracker.spec.recalibrate
        while (key := self._show_notice(replace(notice, keys=(*notice.keys, again)))) == again:
            tracking.recalibrate()
        return key

    def _show_notice(self, notice: Notice) -> str | None:
        if notice.seconds == 0:
            return None
        if notice.keys and not notice.target:
            event = "pause" if self.keys.quit in notice.keys else "page"
            page = PageScreen(self.painter, notice, event, self._focus_hint)
            self.display.show_mouse(True)
            self._prepare(page.scene)
            self._presenter.present(page, notice.seconds or math.inf)
            self.display.show_mouse(self._pointing)
            return page.reply
        scene = self.painter.notice(notice)
        self._prepare(scene)
        screen = Screen(scene, event="notice")
        if notice.target:
            screen = StartScreen(self.painter, scene, self._focus_hint)
        shown = self._presenter.present(screen, notice.seconds or math.inf)
        return shown.press.name if shown.press else None

    def compare(self, view: PairView, scripted: Response | None = None) -> Response:
        question, keys = view.question, () if scripted else (self.keys.left, self.keys.right)
        screen = Screen(self.painter.pair(view), keys, "check" if view.check else "pair")
        if view.clickable:
            screen = CheckScreen(self.painter, screen.scene, keys)
        blank_since = self._leave_gap(screen.scene, view.jitter, PAIR_MIDDLE)
        clock = self._clock(question.time_left, view.full_time, view.deadline)
        shown = self._presenter.present(screen, scripted.rt if scripted else question.limit, clock)
        return _response(screen.place, shown, shown, blank_since)

    def choose(
        self,
        view: MenuView,
        note: Note = lambda _: None,
        scripted: Response | None = None,
        moves: Sequence[Move] | None = None,
    ) -> Response:
        phase, limit = first_phase(view), view.condition.deadline or view.condition.respond_by
        screen = MenuScreen(self.painter, view, phase, note, moves)
        uncovered = menu_scene(self.painter, view, phase, view.default, range(len(view.items)))
        blank_since, clock = (
            self._leave_gap(uncovered, view.jitter, view.arrangement.middle),
            self._clock(limit, view.full_time),
        )
        if phase == "choose":
            shown = self._show_menu(screen, scripted.rt if scripted else limit, clock)
            response = _response(screen.place, shown, shown, blank_since)
            return self._traced(view, response, screen.path.points)
        places = MenuScreen(self.painter, view, "answer", note, moves and [])
        wait, clock_after = view.answer_within, self._clock(view.answer_within, view.answer_within)
        look = self._show_menu(screen, limit, clock, clock_after(0) + places.scene)
        places.succeed(screen, look.offset - look.onset)
        wait = (wait or math.inf) if places.seen else 0  # with no card uncovered, it is a miss
        wait = scripted.rt - (limit or 0) if scripted else wait
        answer = self._presenter.present(places, wait, clock_after, since=look.offset)
        later = [(time + answer.onset - look.onset, x, y) for time, x, y in places.path.points]
        response = _response(places.place, look, answer, blank_since)
        return self._traced(view, response, screen.path.points + later)

    def _traced(self, view: MenuView, response: Response, path: list[PathPoint]) -> Response:
        looks = partial(self.tracking.looks, view, response) if self.tracking else response.looks
        return replace(response, path=path, looks=looks)

    def _show_menu(
        self, screen: MenuScreen, limit: float | None, clock: Clock, then: Scene | None = None
    ) -> Showing:
        onset = self.display.flip(clock(0) + screen.scene, screen.event)
        screen.follow(self.display.inputs.events.pointer, 0.0)
        try:
            shown = self._presenter.present(
                screen, limit or math.inf, clock, then=then, since=onset
            )
        except (Paused, Stopped):
            screen.close(self.display.now() - onset)
            raise
        screen.close(shown.offset - onset)
        return shown

    def ask(self, view: AskView, scripted: Response | None = None) -> Response:
        answer = scripted.answer if scripted else None
        screen = self._unanswered = self._unanswered or question_screen(self.painter, view, answer)
        self._prepare(screen.scene)
        blank_since = self._presenter.blank_since
        self._presenter.wait(blank_since + self.study.spec.timing.gap)
        whole = Rereadable(self.painter, screen) if self._in_quiz else screen
        shown = self._presenter.present(whole, scripted.rt if scripted else math.inf)
        self._unanswered, given = None, screen.reading
        response = _response(None, shown, shown, blank_since)
        return replace(response, answer=given.answer, typed=given.typed)

    def _clock(
        self, time_left: float | None, full: float | None, limit: float | None = None
    ) -> Clock:
        if time_left is None or full is None:
            return no_clock
        return lambda elapsed: self.painter.countdown(time_left - elapsed, full, limit or time_left)

    def _leave_gap(self, coming: Scene, jitter: float, middle: float) -> float:
        """Wait out the rest of the gap and any cross, and return when the screen went blank."""
        timing, blank_since = self.study.spec.timing, self._presenter.blank_since
        self._prepare(coming)
        self._presenter.wait(blank_since + timing.gap + jitter)
        if timing.fixation or (self.tracking and self.tracking.checks):
            onset = self.display.flip(self.painter.fixation(middle), "fixation")
            self._presenter.wait(onset + timing.fixation)
            if self.tracking:
                self.tracking.check_fixation(middle, onset)
        return blank_since


def _response(place: int | None, look: Showing, answer: Showing, blank_since: float) -> Response:
    press = answer.press
    return Response(
        place,
        (press.time if press else answer.offset) - look.onset,
        press.name if press else "",
        look.onset,
        look.offset - look.onset,
        look.onset - blank_since,
        look.late_frames,
        timed_by=press.timed_by if press else "",
        marker=look.marker,
        end_marker=answer.end_marker,
    )
