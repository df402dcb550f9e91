"""Many participants on one server at once: `python -m benchmarks.online_load [PEOPLE] [SECONDS]`.

Each sits the bundled study, with its pairs last, since they send most often. All but the last
SECONDS of a session are sent ahead, so that memory is at its peak while the uploads are timed.
"""

import asyncio
import json
import os
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import yaml

from metrochoice.config import load_study
from metrochoice.config.examples import write_example
from tests.experiment.web.hosting import Server
from tests.experiment.web.simulated import opening, simulate
from tests.helpers import info_of, rows_of

ARRIVALS_A_SECOND = 50


class Client:
    """A bare HTTP client, so that the load takes little of the processor that it shares."""

    def __init__(self, port, participant):
        self.port, self.participant, self.streams = port, participant, None

    async def post(self, path, content):
        body = json.dumps(content).encode()
        head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
        while True:  # the server closes an idle connection, as it would a browser's
            self.streams = self.streams or await asyncio.open_connection("127.0.0.1", self.port)
            reader, writer = self.streams
            try:
                writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
                heading = (await reader.readuntil(b"\r\n\r\n")).lower()
                size = int(heading.partition(b"content-length:")[2].split()[0])
                reply = await reader.readexactly(size)
            except (asyncio.IncompleteReadError, ConnectionError):
                self.streams = writer.close()
                continue
            assert heading.split()[1] == b"200", reply
            return json.loads(reply)

    async def begin(self, delay):
        await asyncio.sleep(delay)
        start = time.perf_counter()
        reply = await self.post("/api/begin", opening(self.participant))
        self.token, self.next, self.plan = reply["token"], reply["next"], reply["plan"]
        return time.perf_counter() - start

    async def upload(self, records):
        sent = {"participant": self.participant, "token": self.token, "first": self.next}
        self.next = (await self.post("/api/records", sent | {"records": records}))["stored"]

    async def go_on(self, uploads):
        """Return each upload's wait, from when it was due: a late one does not excuse the next."""
        start, waits = time.perf_counter() + 2 * random.random() - uploads[0][0], []
        for due, records in uploads:
            await asyncio.sleep(start + due - time.perf_counter())
            await self.upload(records)
            waits.append(time.perf_counter() - start - due)
        return waits


async def measure(server, study, people, seconds):
    process, peak = psutil.Process(server.process.pid), 0
    clients = [Client(int(server.port), f"p{k}") for k in range(people)]
    starts = await asyncio.gather(*(c.begin(k / ARRIVALS_A_SECOND) for k, c in enumerate(clients)))
    live, expected = [], {}
    for client in clients:
        uploads, rows = simulate(study, client.plan)
        expected[client.participant] = [row.get("choice") or "" for row in rows]
        early = [batch for due, batch in uploads if due < uploads[-1][0] - seconds]
        await client.upload([record for batch in early for record in batch])
        live.append(uploads[len(early) :])
    before, start = sum(process.cpu_times()[:2]), time.perf_counter()
    work = asyncio.gather(*(client.go_on(own) for client, own in zip(clients, live, strict=True)))
    while not work.done():
        peak = max(peak, process.memory_info().rss)
        await asyncio.sleep(0.25)
    took, waits = time.perf_counter() - start, np.concatenate(work.result())
    print(f"{people} participants on {os.cpu_count()} cores, which the load shares")
    print(f"start: median {np.median(starts):.3f} s, longest {max(starts):.3f} s")
    print(f"{len(waits)} uploads, {len(waits) / took:.0f} a second")
    print("wait: median {:.4f} s, 99% {:.3f} s, longest {:.3f} s".format(*_spread(waits)))
    print(f"within a second: {np.mean(waits < 1):.2%}")
    busy = (sum(process.cpu_times()[:2]) - before) / took
    print(f"server: at most {peak / 1e6:.0f} MB, and {busy:.0%} of one core")
    return expected, np.mean(waits < 1) >= 0.99 and peak < 500e6


def _spread(waits):
    return np.percentile(waits, [50, 99, 100])


def main(people=500, seconds=60):
    with tempfile.TemporaryDirectory() as name:
        path, out = write_example(Path(name)), Path(name) / "data"
        content = yaml.safe_load(path.read_text(encoding="utf-8"))
        content["blocks"].sort(key=lambda block: block["kind"] == "pairs")
        path.write_text(yaml.safe_dump(content), encoding="utf-8")
        server = Server(path, out).start()
        try:
            expected, met = asyncio.run(measure(server, load_study(path), people, seconds))
        finally:
            server.kill()
        whole = sum(
            info_of(out / who)["status"] == "complete"
            and [row["choice"] for row in rows_of(out / who)] == choices
            for who, choices in expected.items()
        )
        rows = sum(map(len, expected.values()))
        print(f"complete, with every choice as it was sent: {whole} of {people} ({rows} rows)")
    return not (met and whole == people)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
