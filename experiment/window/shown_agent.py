"""An agent's session, played in the window for someone to watch."""

from dataclasses import replace

from metrochoice.experiment.agent_stage import AgentStage
from metrochoice.experiment.schedule import Trial
from metrochoice.experiment.stage import AskView, MenuView, Move, Note, Notice, PairView, Response
from metrochoice.experiment.window.window_stage import WindowStage

_SHOWN_PAGE = 2.0


class ShownAgentStage:
    """The log gets the agent's times, not the window's."""

    def __init__(self, agent: AgentStage, window: WindowStage) -> None:
        self.agent, self.window = agent, window

    def begin(self, trial: Trial) -> None:
        self.agent.begin(trial)

    def notice(self, notice: Notice) -> str | None:
        if self.window.keys.quit in notice.keys:
            return self.window.notice(notice)
        self.window.notice(replace(notice, seconds=_SHOWN_PAGE) if notice.keys else notice)
        return self.agent.notice(notice)

    def compare(self, view: PairView) -> Response:
        response = self.agent.compare(view)
        self.window.compare(view, response)
        return response

    def choose(self, view: MenuView, note: Note) -> Response:
        moves: list[Move] = []
        response = self.agent.choose(view, moves.append)
        self.window.choose(view, scripted=response, moves=moves)
        for move in moves:
            note(move)
        return response

    def ask(self, view: AskView) -> Response:
        response = self.agent.ask(view)
        self.window.ask(view, replace(response, rt=min(response.rt, _SHOWN_PAGE)))
        return response
