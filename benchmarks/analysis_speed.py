"""The whole analysis, report included, beside that of release 0.1.0."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import psutil

from benchmarks.common import print_machine, print_table, verdict
from tests.helpers import CHAIN, DDM, MENU, PAIRS, ROOT, write_study

RELEASE, ROUNDS = "95e955d", 4
IDS = list("abcdef")
AGENT = DDM | {"values": {item: 0.3 * k for k, item in enumerate(IDS)}, "non_decision": 0.3}
TIMED = {"decisions": 40, "deadline": 4}
DESIGNS = {
    "8 repeats, 40 chains, 40 menus": [
        PAIRS | {"repeats": 8},
        CHAIN | {"decisions": 40, "stop": {"deadline": 4}},
        MENU | TIMED,
    ],
    "4 repeats, 30 free menus": [PAIRS, {"kind": "menu", "decisions": 30}],
    "8 repeats alone": [PAIRS | {"repeats": 8}],
}


def unpack_release(folder):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "metrochoice", filter="data")
    return os.environ | {"PYTHONPATH": str(folder)}


def processor_seconds(sessions, settings, out):
    """One process, timed by the processor so that other work on the machine does not count."""
    command = [sys.executable, "-m", "metrochoice.cli", "analyse", *sessions, "--jobs", "1"]
    before = psutil.Process().cpu_times()
    subprocess.run([*command, "--out", out], env=settings, check=True, capture_output=True)
    after = psutil.Process().cpu_times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def main(folder):
    versions, rows = {"released": unpack_release(folder / "release"), "now": None}, []
    for k, (name, blocks) in enumerate(DESIGNS.items()):
        study, out = write_study(folder, stimuli=IDS, agent=AGENT, blocks=blocks), folder / f"p{k}"
        command = ["-m", "metrochoice.cli", "pilot", study, "--participants", "24", "--out", out]
        # The release cannot read newer logs, so it writes them.
        subprocess.run(
            [sys.executable, *command], env=versions["released"], check=True, capture_output=True
        )
        sessions = sorted(out.glob("sim-*"))
        times = {version: [] for version in versions}
        for count in (6, *[24] * ROUNDS):  # the first round compiles
            for version, settings in versions.items():
                times[version].append(
                    processor_seconds(sessions[:count], settings, folder / version)
                )
        before, now = (statistics.median(each[1:]) for each in times.values())
        rows.append(
            (name, f"{before:.1f}", f"{now:.1f}", f"{now / before:.2f}: {verdict(now <= before)}")
        )
    print_table(("24 people, six alternatives", "Release 0.1.0 (s)", "Now (s)", "Ratio"), rows)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
