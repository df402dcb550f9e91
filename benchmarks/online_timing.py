"""Response times in a browser, beside jsPsych's: `python -m benchmarks.online_timing [ROUNDS]`.

One Chromium goes back and forth between the two, on a private X server. The true time runs from
the stimulus's first pixels there to a real key event. npm fetches jsPsych into a temporary folder.
"""

import json
import random
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from metrochoice.config import load_study
from metrochoice.experiment.web.assets import assets
from metrochoice.experiment.web.description import describe
from metrochoice.experiment.window.cards import PAPER
from tests.experiment.web.desktop import on_the_screen
from tests.experiment.web.hosting import Server
from tests.helpers import info_of, rows_of, write_study
from tests.xserver import wait_for, x_server

PACKAGES = ["jspsych@8", "@jspsych/plugin-html-keyboard-response@2"]
TRIALS, GAP, SPOT = 30, 0.3, (-0.55, -0.22)
PAGE = """<!doctype html><link rel="stylesheet" href="client/style.css"><body>
<script src="node_modules/jspsych/dist/index.browser.min.js"></script>
<script src="node_modules/@jspsych/plugin-html-keyboard-response/dist/index.browser.js"></script>
<script type="module">
import { loadCanvas } from "./client/loading.js";
import { pair } from "./client/painter.js";
const canvas = await loadCanvas(STUDY, () => {});
const trial = (_, k) => {
  const nodes = pair(canvas, {items: [k % 3, (k + 1) % 3], side: k % 2, check: false});
  const stimulus = `<div id="stage">${nodes.map((node) => node.outerHTML).join("")}</div>`;
  return {type: jsPsychHtmlKeyboardResponse, stimulus, choices: ["f"], post_trial_gap: GAP};
};
const run = initJsPsych({on_finish: async () => {
  const body = JSON.stringify(run.data.get().select("rt").values);
  location.assign(await (await fetch("/", {method: "POST", body})).text());
}});
setTimeout(() => run.run(Array.from({length: TRIALS}, trial)), 1500);
</script>"""


class Rival(SimpleHTTPRequestHandler):
    """Serves the jsPsych page, takes its times, and sends it on to the next session."""

    def do_POST(self):
        times = self.server.times
        times += json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(self.server.link(len(times) // TRIALS).encode())

    def log_message(self, *_):
        pass


def write_rival(folder, study):
    """jsPsych shows the very same elements, so that both have as much to draw."""
    (folder / "client").mkdir()
    page = PAGE.replace("GAP", str(1000 * GAP)).replace("TRIALS", str(TRIALS))
    files = assets(study) | {
        "index.html": page.replace("STUDY", json.dumps(describe(study))).encode()
    }
    for address, content in files.items():
        (folder / address).write_bytes(content)


def answer_all(seat, rng):
    """Return the true times of a round, in milliseconds."""
    times = []
    for _ in range(TRIALS):
        end = time.monotonic() + 60
        while not seat.shows(PAPER, *SPOT):
            assert time.monotonic() < end, "gave up waiting for a stimulus"
            time.sleep(0.0002)
        onset = time.monotonic()
        time.sleep(rng.uniform(0.2, 0.4))
        times.append(1000 * (seat.key("f", True) - onset))
        time.sleep(0.02)
        seat.key("f", False)
        wait_for(lambda: not seat.shows(PAPER, *SPOT), "the stimulus to go")
    return times


def measures(errors):
    """Return the median and the 95th percentile of the errors' size, and their spread."""
    low, high = np.percentile(errors, [5, 95], axis=-1)
    return np.stack([*np.percentile(np.abs(errors), [50, 95], axis=-1), high - low])


def report(ours, theirs):
    """Print both, with a bootstrap interval for each ratio, and say if ours errs by more."""
    rng, ratios = np.random.default_rng(0), measures(ours) / measures(theirs)
    resampled = [measures(rng.choice(own, (2000, len(own)))) for own in (ours, theirs)]
    low, high = np.percentile(resampled[0] / resampled[1], [2.5, 97.5], axis=-1)
    names = "median", "95th percentile", "width from 5% to 95%"
    numbers = zip(measures(ours), measures(theirs), ratios, low, high, strict=True)
    print_table(
        (f"Error of {len(ours)} keys, ms", "Metrochoice", "jsPsych", "Ratio", "Low", "High"),
        ([name, *(f"{x:.2f}" for x in row)] for name, row in zip(names, numbers, strict=True)),
    )
    return bool(ratios[:2].max() > 1)


def main(rounds=5):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder, rng = Path(name), random.Random(0)
        subprocess.run(["npm", "install", "--silent", "--prefix", name, *PACKAGES], check=True)
        rival = ThreadingHTTPServer(("127.0.0.1", 0), partial(Rival, directory=name))
        threading.Thread(target=rival.serve_forever, daemon=True).start()
        study = write_study(
            folder,
            blocks=[{"kind": "pairs", "repeats": TRIALS // 6}],
            timing={"gap": GAP},
            online={"complete": f"http://127.0.0.1:{rival.server_port}/"},
        )
        write_rival(folder, load_study(study))
        with Server(study, folder / "data") as server, x_server() as seat:
            rival.times, rival.link, ours, theirs = [], server.link, [], []
            with on_the_screen(seat, server.link(0), folder / "profile"):
                for _ in range(rounds):
                    seat.turn_page()
                    wait_for(seat.shows_prompt, "the instructions")
                    seat.tap("space")
                    ours += answer_all(seat, rng)
                    seat.turn_page()
                    theirs += answer_all(seat, rng)
                wait_for(lambda: len(rival.times) == len(theirs), "jsPsych's times")
        sessions = [folder / "data" / str(k) for k in range(rounds)]
        logged = [1000 * float(row["rt"]) for one in sessions for row in rows_of(one)]
        version = json.loads((folder / "node_modules/jspsych/package.json").read_bytes())["version"]
        print(f"jsPsych {version}, and", info_of(sessions[0])["rig"])
    return report(np.subtract(logged, ours), np.subtract(rival.times, theirs))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
