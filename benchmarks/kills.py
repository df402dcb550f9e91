"""Sessions killed at random moments, then resumed. Any loss fails an assertion."""

import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

from benchmarks.common import print_table
from metrochoice.config import load_study
from metrochoice.experiment.agent_stage import AgentStage
from metrochoice.experiment.log import SessionLog
from metrochoice.experiment.pilot import pilot, pilot_info
from metrochoice.experiment.session import Session
from tests.helpers import CHAIN, MENU, PAIRS, ROOT, info_of, only, quick, rows_of, write_study
from tests.xserver import wait_for, x_server


def assert_complete(folder, decisions):
    """The log is whole, and each decision ended exactly once.

    The results keep any timed decision that a kill interrupted, so that none can go missing unseen.
    """
    rows, results = rows_of(folder), quick(folder, resamples=19, keep_restarted=True)
    ends = Counter(
        (r["block"], r["decision"])
        for r in rows
        if r["event"] == "final" or (r["kind"], r["event"]) == ("pairs", "comparison")
    )
    assert list(ends.values()) == [1] * decisions
    assert [int(row["row"]) for row in rows] == list(range(1, len(rows) + 1))
    assert (info_of(folder)["status"], results["data"]["notes"]) == ("complete", [])
    return only(results)


class Announcing(AgentStage):
    """On each new screen, prints how many answers were given before it."""

    answers = 0

    def _respond(self, *response):
        print(self.answers, flush=True)
        self.answers += 1
        return super()._respond(*response)


def announced_pilot(path, seed):
    study = load_study(path)
    info = pilot_info(study, seed, 1)
    info["simulated"] = False  # so that each row is forced to disk, as a person's is
    with SessionLog(path.parent / str(seed), info) as log:
        Session(study, Announcing(study, info), log).run()


def kill_pilot(folder, kills, seed):
    """Kill a session with no window, which is mostly writing. Return the answers checked."""
    blocks = [PAIRS | {"repeats": 20}, CHAIN | {"decisions": 150}, MENU | {"decisions": 100}]
    path, chance, checked, number = write_study(folder, blocks=blocks), random.Random(seed), 0, 0
    study = load_study(path)
    while kills:
        number += 1
        session, command = (
            folder / str(number),
            [sys.executable, "-m", "benchmarks.kills", str(path), str(number)],
        )
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as child:
            lines = [child.stdout.readline() for _ in range(chance.randint(2, 600))]
            time.sleep(chance.uniform(0, 0.002))
            child.kill()
            answers = int(b"".join([*lines, child.stdout.read()]).split()[-1])
        if info_of(session)["status"] == "complete":
            continue
        assert sum(bool(row["onset"]) for row in rows_of(session)) >= answers
        assert only(quick(session, resamples=19))["quality"]["unfinished"]
        with SessionLog(session, info_of(session), resume=True) as log:
            Session(study, AgentStage(study, log.info), log).run()
        unbroken = only(
            quick(*pilot(study, folder / "unbroken", participants=1, seed=number), resamples=19)
        )
        resumed = assert_complete(session, 370)
        assert all(resumed[key] == unbroken[key] for key in ("kernel", "final_choices"))
        kills, checked = kills - 1, checked + answers
    return checked


def _play(seat, process, chance, folder, kill_after):
    """Answer until the process ends. Return the keys whose next pair was seen."""
    confirmed, waiting, timer = [], [], threading.Timer(kill_after, process.kill)
    while process.poll() is None:
        if seat.held_side():
            confirmed, waiting = confirmed + waiting, [chance.choice("fj")]
            if len(confirmed) == 1:
                timer.start()
            time.sleep(0.05)
            seat.tap(waiting[0])
            wait_for(lambda: not seat.held_side(), "the pair to go")
        elif seat.shows_prompt() or (confirmed and info_of(folder)["status"] == "complete"):
            seat.tap("space")
        time.sleep(0.02)
    timer.cancel()
    return confirmed


def kill_window(seat, folder, kills, seed):
    """Kill `metrochoice run` in the real window, resuming each time. Return the answers checked."""
    blocks = [PAIRS | {"repeats": 1}, CHAIN | {"decisions": 3 * kills, "stop": {"comparisons": 3}}]
    path = write_study(folder, blocks=blocks, timing={"gap": 0.2, "ready": 0.05, "feedback": 0.05})
    chance, session, checked = random.Random(seed), folder / "data" / "P", 0
    for sitting in range(kills + 1):
        before = len(rows_of(session)) if sitting else 0
        with seat.launch(
            "run", path, "--participant", "P", *["--resume"] * bool(sitting)
        ) as process:
            confirmed = _play(
                seat, process, chance, session, chance.uniform(0, 1.5) if sitting < kills else 999
            )
        assert process.returncode == (-9 if sitting < kills else 0)
        logged = [row["response"] for row in rows_of(session)[before:] if row["response"]]
        assert logged[: len(confirmed)] == confirmed
        assert only(quick(session, resamples=19))["quality"]["comparisons"]
        checked += len(confirmed)
    assert_complete(session, 6 + 3 * kills)
    return checked


def main():
    with (
        tempfile.TemporaryDirectory() as one,
        tempfile.TemporaryDirectory() as other,
        x_server() as seat,
    ):
        rows = [
            ("The real window", 12, kill_window(seat, Path(one), 12, 1)),
            ("No window", 88, kill_pilot(Path(other), 88, 1)),
        ]
    print_table(("Where", "Kills", "Answers checked, all found"), rows)


if __name__ == "__main__":
    announced_pilot(Path(sys.argv[1]), int(sys.argv[2])) if sys.argv[1:] else main()
