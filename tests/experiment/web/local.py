"""The server's application in this process, and simulated browsers that talk to it."""

import asyncio
import json
import time
from dataclasses import dataclass

from metrochoice.config import load_study
from metrochoice.experiment.web.description import for_the_web
from metrochoice.experiment.web.enrolment import Enrolment
from metrochoice.experiment.web.server import Site
from tests.experiment.web.simulated import opening, simulate


def later(monkeypatch, minutes):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now + 60 * minutes)


@dataclass
class Reply:
    status: int
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Local:
    """Making another on the same folder is like starting a server that was killed."""

    def __init__(self, path, out=None):
        self.study, self.out = for_the_web(load_study(path)), out or path.parent / "data"
        self.out.mkdir(exist_ok=True)
        self.scratch = self.out.with_name(f".{self.out.name}-previews")
        self.scratch.mkdir(exist_ok=True)
        self.site = Site(Enrolment(self.study, self.out), self.scratch)

    def request(self, method, target, body=b"", kind="application/json"):
        path, _, query = target.partition("?")
        scope = {"type": "http", "method": method, "path": path, "query_string": query.encode()}
        scope |= {"headers": [(b"content-type", kind.encode())], "asgi": {"spec_version": "2.4"}}
        sent = []

        async def receive():
            return {"type": "http.request", "body": body}

        async def send(message):
            sent.append(message)

        asyncio.run(self.site.app(scope, receive, send))
        return Reply(sent[0]["status"], b"".join(part["body"] for part in sent[1:]))

    def post(self, path, content):
        return self.request("POST", path, json.dumps(content).encode())

    def begin(self, participant, **more):
        return self.post("/api/begin", opening(participant, **more))

    def visitor(self, participant, decline=False, **more):
        return Visitor(self, participant, self.begin(participant, **more), decline)


class Visitor:
    """`records` are those of a whole session, and `rows` what they should give."""

    def __init__(self, local, participant, reply, decline):
        assert reply.status == 200, reply
        self.local, self.participant, self.opening = local, participant, reply.json
        uploads, self.rows = simulate(local.study, self.opening["plan"], decline=decline)
        self.records = [record for _, batch in uploads for record in batch]
        self.folder = local.site.enrolment.visit(participant).folder

    def send(self, start=0, end=None, **changes):
        upload = {"participant": self.participant, "token": self.opening["token"], "report": True}
        upload |= {"first": self.opening["next"] + start, "records": self.records[start:end]}
        return self.local.post("/api/records", upload | changes)
