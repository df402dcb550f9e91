"""Thirty 12-megapixel photographs on a 4K screen: this version beside an earlier commit.

`python -m benchmarks.loading [COMMIT]`. The default is the last commit that loaded images in full,
one by one. Each version is timed from the opening of its window, and from the command, to the flip
of its first page.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms

from benchmarks.common import print_machine, print_table, verdict
from tests.helpers import MENU, PAIRS, ROOT, write_study
from tests.xserver import x_server

EARLIER, PHOTOS, ROUNDS = "5341cb9", 30, 3

# It runs in either version. Importing pyglet's window early is harmless, as PsychoPy needs it too.
WATCHED = """
import json, os, sys, time
import pyglet.window
from metrochoice.cli.main import main
from metrochoice.experiment.window.window_stage import WindowStage

kind, handled = pyglet.window.Window, []
dispatch, flip, notice = kind.dispatch_events, kind.flip, WindowStage.notice

def watched(window):
    if window.fullscreen:
        handled.append(time.monotonic())
    dispatch(window)

def last_flip(window):
    flip(window)
    print(json.dumps([*handled, time.monotonic()]), flush=True)
    os._exit(0)

def first_page(stage, page):
    kind.flip = last_flip
    notice(stage, page)

kind.dispatch_events, WindowStage.notice = watched, first_page
main()
"""


def write_photos(folder):
    """Blotches with fine grain, which compress about as a camera's pictures do."""
    folder.mkdir()
    rng, size = np.random.default_rng(0), (4000, 3000)
    grain = rng.normal(0, 5, (*size[::-1], 3)).astype(np.int16)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    for number in range(PHOTOS):
        blotches = Image.fromarray(rng.integers(30, 226, (60, 80, 3), dtype=np.uint8)).resize(size)
        photo = Image.fromarray((np.asarray(blotches) + grain).clip(0, 255).astype(np.uint8))
        photo.save(folder / f"{number}.jpg", quality=92, icc_profile=profile)


def load(seat, study, source, out):
    """Return the seconds in the window, those from the command, and the longest with no events."""
    os.environ["PYTHONPATH"], start = str(source), time.monotonic()
    arguments, command = (
        ("run", study, "--participant", 1, "--out", out),
        [sys.executable, "-c", WATCHED],
    )
    with seat.launch(*arguments, command=command, cwd=source) as process:
        times = json.loads(process.communicate()[0].splitlines()[-1])
    return times[-1] - times[0], times[-1] - start, np.diff(times).max()


def main(commit=EARLIER):
    with tempfile.TemporaryDirectory() as name, x_server((3840, 2160)) as seat:
        folder, runs = Path(name), {"earlier": [], "present": []}
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "earlier/metrochoice", filter="data")
        (folder / "present").mkdir()
        (folder / "present/metrochoice").symlink_to(ROOT)
        write_photos(folder / "photos")
        megabytes = (
            statistics.mean(file.stat().st_size for file in (folder / "photos").iterdir()) / 1e6
        )
        blocks = [PAIRS | {"repeats": 1}, MENU | {"draw": {"size": 6}}]
        study = write_study(folder, stimuli="photos", agent=None, blocks=blocks)
        for number in range(ROUNDS):
            for version, own in runs.items():
                own.append(load(seat, study, folder / version, folder / f"{version}-{number}"))
    print_machine()
    print(
        f"{PHOTOS} JPEG files of {megabytes:.1f} MB; medians of {ROUNDS} runs, and the longest gap"
    )
    before, now = ([*np.median(own, axis=0)[:2], np.max(own, axis=0)[2]] for own in runs.values())
    print_table(
        ("Seconds", "In the window", "From the command", "Longest with no events"),
        [(name, *(f"{x:.2f}" for x in row)) for name, row in ((commit, before), ("Now", now))],
    )
    ratios = np.divide(before, now)
    print(f"In the window, {ratios[0]:.1f} times as fast: {verdict(ratios[0] >= 3)}")
    print(f"From the command, {ratios[1]:.1f} times as fast: {verdict(ratios[1] >= 3)}")
    print(f"Events handled at least once a second: {verdict(now[2] < 1)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
