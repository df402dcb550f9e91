"""A restart must not buy time under a limit."""

import json
from dataclasses import replace

import pytest

from metrochoice.analysis import analyse, compare
from metrochoice.analysis.reading.loading import load, read
from metrochoice.config import load_study
from metrochoice.experiment.agent_stage import AgentStage
from metrochoice.experiment.log import SessionLog
from metrochoice.experiment.session import Session
from metrochoice.experiment.session_info import new_info
from metrochoice.experiment.stage import Paused, Stopped
from metrochoice.experiment.web.replay import Replay
from tests.helpers import CHAIN, MENU, PAIRS, info_of, only, quick

FREE = {"name": "menu", "kind": "menu", "decisions": 6}


class Troubled(AgentStage):
    """Raises `troubles[k]` at its pair or menu number k, or `troubles[0]` at its first page."""

    troubles, count = None, 0

    def _trouble(self):
        self.count += 1
        if self.count in self.troubles:
            raise self.troubles[self.count]

    def notice(self, notice):
        if 0 in self.troubles:
            raise self.troubles[0]
        return "space" if "escape" in notice.keys else super().notice(notice)

    def compare(self, view):
        self._trouble()
        return super().compare(view)

    def choose(self, view, note):
        self._trouble()
        response = super().choose(view, note)
        return replace(response, place=None) if view.condition.respond_by == 1 else response


def sit(path, *sittings, name="P1", simulated=False):
    study, folder = load_study(path), path.parent / "data" / name
    for k, troubles in enumerate(sittings):
        info = new_info(study, name, 1, 7, simulated=simulated)
        with SessionLog(folder, info, resume=k > 0) as log:
            stage = Troubled(study, log.info)
            stage.troubles = troubles
            try:
                Session(study, stage, log).run()
            except Stopped:
                assert k < len(sittings) - 1
    return folder


def totals(folder):
    rows = load(folder).ledger.restarts()
    return tuple(sum(row[name] for row in rows) for name in ("restarted", "restarts", "left_out"))


@pytest.mark.parametrize(
    ("block", "sittings", "expected"),
    [
        (MENU, [{2: Paused("", 2.5), 3: Paused("", 2.5)}], (1, 2, 1)),
        (MENU, [{2: Paused("", 0.0)}], (1, 1, 0)),
        (MENU, [{2: Paused("", 0.4), 3: Paused("", 0.0)}], (1, 2, 1)),
        (MENU, [{2: Paused("left")}], (1, 1, 1)),
        (MENU, [{2: Stopped()}, {}], (1, 1, 1)),
        (MENU, [{0: Stopped()}, {}], (0, 0, 0)),
        (MENU, [{2: Stopped()}, {0: Stopped()}, {}], (1, 1, 1)),
        (FREE, [{2: Paused("", 2.5)}], (1, 1, 0)),
        (FREE | {"respond_by": 30}, [{2: Paused("focus", 2.5)}], (1, 1, 1)),
        (PAIRS, [{2: Paused("", 1.0)}], (1, 1, 0)),
        (PAIRS | {"respond_by": 30}, [{2: Paused("", 1.0)}], (1, 1, 1)),
        (CHAIN | {"stop": {"deadline": 20}}, [{1: Paused("", 0.0)}], (1, 1, 0)),
        (CHAIN | {"stop": {"deadline": 20}}, [{2: Paused("", 0.0)}], (1, 1, 1)),
    ],
)
def test_only_a_timed_decision_that_may_have_been_seen_is_left_out(
    study, block, sittings, expected
):
    folder = sit(study(blocks=[block]), *sittings)
    assert totals(folder) == expected
    usual, kept = (read(folder, keep_restarted=keep).trials for keep in (False, True))
    assert (len(kept) > len(usual)) == bool(expected[2])


def test_a_resumed_agent_loses_nothing(study):
    agent = sit(study(blocks=[CHAIN]), {2: Stopped()}, {}, name="sim", simulated=True)
    assert only(quick(agent))["quality"]["final_choices"] == 6


@pytest.mark.parametrize("last", [[], [{"type": "leave"}]])
def test_a_page_is_known_to_have_left_between_trials_only_if_it_says_so(study, last):
    loaded = load_study(study())
    rig = dict.fromkeys(("pixel_ratio", "refresh_rate", "clock_resolution"), 1.0)
    start = {"type": "start", "started": "", "rig": rig | {"browser": "", "window": [800, 600]}}
    replay = Replay(loaded, new_info(loaded, "P1", 1, 7, simulated=False))
    replay.feed([start, *last, start])
    assert ("left_between_trials" in replay.log.info["sittings"][0]) == bool(last)
    replay.close()


def test_both_reports_count_restarts_and_misses_by_condition(study, cli, tmp_path):
    path = study(blocks=[PAIRS, FREE | {"respond_by": [1, 30]}])
    folder = sit(path, {25: Paused("", 1.0)})
    unfinished = sit(path, {25: Paused("", 1.0)}, name="P2")
    info = json.dumps(info_of(unfinished) | {"status": "stopped"})
    (unfinished / "session.json").write_text(info, encoding="utf-8")
    for results in (
        analyse(folder.parent, resamples=19, complete_only=True),
        compare(folder, models="logit", quick=True, times=False, folds=2, jobs=1),
    ):
        pairs, short, long = results.to_dict()["data"]["restarts"]
        assert (pairs["decisions"], short["time_limit"], long["time_limit"]) == (24, 1, 30)
        assert (short["missed"] + short["left_out"], long["missed"]) == (3, 0)
        assert short["left_out"] + long["left_out"] == 1
        assert set(results.tables["restarts"]["participant"]) == {"P1"}
        page = results.write(tmp_path / type(results).__name__).read_text(encoding="utf-8")
        assert ["Restarts and misses" in text for text in (page, str(results))] == [True] * 2
    kept = cli("analyse", folder, "--keep-restarted", "--resamples", 19, "--json").json
    assert not any(one["left_out"] for one in kept["data"]["restarts"])
