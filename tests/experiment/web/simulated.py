"""The records that a browser would send, made by the study's agent with no browser."""

from dataclasses import asdict

from metrochoice.experiment.agent_stage import AgentStage
from metrochoice.experiment.log import FINISHED, MemoryLog
from metrochoice.experiment.session import Session
from metrochoice.experiment.session_info import new_info
from metrochoice.experiment.web.records import Answered
from metrochoice.experiment.web.shown import shown

RIG = {
    "browser": "simulated",
    "window": [1024, 768],
    "pixel_ratio": 1,
    "refresh_rate": 60,
    "clock_resolution": 0.001,
}


def opening(participant, device="d" * 32, **address):
    return {"participant": participant, "address": address, "device": device, "rig": RIG}


class RecordingStage(AgentStage):
    """`uploads` holds the records sent between trials, each batch with its time."""

    def __init__(self, study, log, decline):
        super().__init__(study, log.info)
        self._log, self._decline, self._waiting, self.uploads = log, decline, [], []

    def send(self, *records):
        self.uploads.append((self.clock, [*self._waiting, *records]))
        self._waiting = []

    def begin(self, trial):
        self.send()
        super().begin(trial)

    def notice(self, notice):
        key = super().notice(notice)
        key = notice.keys[-1] if key and self._decline else key
        if notice.seconds != 0 and self._log.info["status"] not in FINISHED:
            self._waiting.append({"type": "notice", "shown": shown(notice), "key": key})
        return key

    def _record(self, kind, view, response):
        given = {key: one for key, one in asdict(response).items() if key in Answered.model_fields}
        given["path"] = [list(point) for point in given["path"]]
        self._waiting.append({"type": kind, "shown": shown(view), **given})
        return response

    def compare(self, view):
        return self._record("pair", view, super().compare(view))

    def choose(self, view, note):
        def both(move):
            fields = asdict(move)
            self._waiting.append({"type": fields.pop("kind"), **fields})
            note(move)

        return self._record("menu", view, super().choose(view, both))

    def ask(self, view):
        return self._record("question", view, super().ask(view))


def simulate(study, plan, *, decline=False):
    """Return the uploads of a whole first sitting, and the rows that they should give."""
    info = new_info(study, "-", 1, plan["seed"], simulated=True)
    info["block_order"] = [study.blocks[number].name for number in plan["order"]]
    log = MemoryLog(info)
    stage = RecordingStage(study, log, decline)
    Session(study, stage, log).run()
    stage.send({"type": "end", "status": log.info["status"]})
    return stage.uploads, log.rows
