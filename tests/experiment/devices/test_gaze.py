"""Looks from samples, agents' looks, the pointer's path, and their way to an export."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from metrochoice.analysis.reading.loading import load
from metrochoice.config import InputError, load_study
from metrochoice.config.menu_layouts import arrange, as_logged
from metrochoice.experiment import pilot
from metrochoice.experiment.devices import eye_tracker
from metrochoice.experiment.devices.gaze import Sample, error_at, looks_in
from metrochoice.experiment.devices.iohub_process import gaze_of
from metrochoice.experiment.log import start_side_file
from metrochoice.experiment.pointer import PointerPath
from tests.conftest import require
from tests.helpers import FIXTURES, MENU, ROOT, info_of, rows_of

PLACES = arrange(3, "row", keyed=False)
WHERE = dict(enumerate(map(as_logged, PLACES.centres))) | {"off": (0, 0), "lost": (None, None)}
TRACKED = {"eye_tracker": {"model": "eyelink"}}


@pytest.mark.parametrize("rate", [60, 1000])
def test_looks_outlast_noise_and_leave_out_cards_that_were_only_crossed(rate):
    stays = [(0, 0.3), ("lost", 0.02), (0, 0.2), (1, 0.02), (2, 0.3), ("lost", 0.2), ("off", 0.2)]
    stays += [("silent", 0.5), (1, 0.5)]
    ends = np.cumsum([seconds for _, seconds in stays])
    at = {float(t): stays[np.searchsorted(ends, t)][0] for t in np.arange(0, ends[-1], 1 / rate)}
    samples = [Sample(t, *WHERE[place]) for t, place in at.items() if place != "silent"]
    looks = looks_in(samples, PLACES, 0.03, 0.1, 2)
    assert [(look.kind, look.place) for look in looks] == [
        *(("look", 0), ("look", 2), ("blink", None), ("look", None), ("blink", None), ("look", 1))
    ]
    spans = np.array([(look.time, look.time + look.seconds) for look in looks]) + 0.1
    truth = [(0.1, 0.52), (0.54, 0.84), (0.84, 1.04), (1.04, 1.34), (1.34, 1.74), (1.74, 2)]
    assert spans == pytest.approx(np.array(truth), abs=1.01 / rate)


def test_an_error_needs_the_eye_for_most_of_the_time():
    seen, lost = Sample(0, *as_logged((0.03, 0.04))), Sample(0, None, None)
    assert error_at([seen, seen, lost], (0, 0)) == pytest.approx(0.05)
    assert error_at([seen, lost], (0, 0)) is error_at([], (0, 0)) is None


@pytest.mark.parametrize(("status", "mean"), [(0, 2), (2, 1), (20, 3), (22, None)])
def test_a_sample_is_the_mean_of_the_eyes_that_were_seen(status, mean):
    names = "gaze_x", "gaze_y", "pupil_measure1"
    eyes = {f"{eye}_{name}": n for eye, n in (("left", 1), ("right", 3)) for name in names}
    assert gaze_of(eyes | {"status": status}) == (mean and [mean] * 3)
    assert gaze_of(dict.fromkeys(names, 1) | {"status": status}) == (None if status else [1] * 3)


def test_a_missing_plug_in_gets_its_install_command(study, tmp_path, monkeypatch):
    monkeypatch.setattr(eye_tracker, "find_spec", lambda name: None)
    loaded = load_study(study(devices=TRACKED))
    command = "pip install psychopy-eyetracker-sr-research"
    with pytest.raises(InputError, match=f"study.yaml.*{command}"), loaded.located():
        eye_tracker.EyeTracker(loaded.spec.devices.eye_tracker, 0, tmp_path, None, pytest.fail)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"recalibrate": "space"}, "another job"),
        ({"points": 4}, "3, 5, 9 or 13"),
        ({"settings": {"calibration": {"target_attributes": {"custom": "x"}}}}, "can name code"),
    ],
)
def test_impossible_trackers_are_refused(study, keys, words):
    with pytest.raises(InputError, match=words):
        load_study(study(devices={"eye_tracker": {"model": "mouse"} | keys}))


def test_agents_look_as_they_would_reveal_and_choose_as_without_a_tracker(study, tmp_path):
    plain, tracked, covered = (
        pilot(study(**keys), tmp_path / str(k), participants=1)[0]
        for k, keys in enumerate(
            [
                {"blocks": [MENU]},
                {"blocks": [MENU], "devices": TRACKED},
                {"blocks": [MENU | {"reveal": True}]},
            ]
        )
    )

    def cells(folder, event, *names):
        return [[row[name] for name in names] for row in rows_of(folder) if row["event"] == event]

    choice, look = ("menu", "choice", "rt", "onset"), ("decision", "item", "rt", "on_screen")
    assert cells(tracked, "final", *choice) == cells(plain, "final", *choice)
    assert cells(tracked, "look", *look) == cells(covered, "reveal", *look) != []
    (person,) = load(tracked).people
    read = [place + 1 for route in person.records.routes for place in route.places]
    assert read == [int(place) for (place,) in cells(tracked, "look", "place")]


def test_format_4_resumes_after_a_menus_looks(tmp_path):
    shutil.copytree(FIXTURES / "format-4", tmp_path, dirs_exist_ok=True)
    folder, original = tmp_path / "sim-0-001", FIXTURES / "format-4" / "sim-0-001"
    finals = [int(row["row"]) for row in rows_of(original) if row["event"] == "final"]
    lines = (original / "trials.csv").read_bytes().splitlines(keepends=True)
    (folder / "trials.csv").write_bytes(b"".join(lines[: finals[1]]))
    stopped = info_of(original) | {"status": "stopped", "rows": None}
    (folder / "session.json").write_text(json.dumps(stopped), encoding="utf-8")
    pilot(load_study(tmp_path), tmp_path, participants=1, resume=True)
    now, then = ([row | {"onset": 0} for row in rows_of(one)] for one in (folder, original))
    assert now == then
    assert len(load(original).people[0].records.routes) == len(finals)


@pytest.mark.parametrize("layout", ["psych-ds", "bids"])
def test_exports_carry_gaze_and_paths(cli, tmp_path, layout):
    folder = shutil.copytree(FIXTURES / "format-4" / "sim-0-001", tmp_path / "data" / "one")
    for name in ("gaze.csv", "pointer.csv"):
        start_side_file(folder / name)
    assert "can identify" in cli("export", "data", "--out", "first", "--format", layout).out
    assert cli("export", "first", "--out", "second", "--format", layout).code == 0
    for name in ("gaze.csv", "pointer.csv"):
        (copy,) = (tmp_path / "second").rglob(f"*_{name}")
        assert copy.read_bytes() == (folder / name).read_bytes()
    routes = (load(one).people[0].records.routes for one in (folder, tmp_path / "second"))
    assert next(routes) == next(routes) != []


def test_half_a_row_of_samples_is_dropped_on_resuming(tmp_path):
    (path := tmp_path / "gaze.csv").write_bytes(b"sitting,time,x,y,pupil\n1,2,3,4,5\n1,2")
    start_side_file(path)
    assert path.read_bytes() == b"sitting,time,x,y,pupil\n1,2,3,4,5\n"


def test_the_browser_thins_a_path_as_the_window_does():
    require(None if shutil.which("node") else "the browser's timeline is tested with Node")
    moves = np.random.default_rng(0).exponential(0.008, (12_000, 3)).cumsum(axis=0).tolist()
    path = PointerPath()
    for move in moves:
        path.add(*move)
    script = f"""import {{ readFileSync }} from "node:fs";
    import {{ PointerPath }} from "{(ROOT / "experiment/web/client/pointer.js").as_uri()}";
    const path = new PointerPath();
    for (const move of JSON.parse(readFileSync(0, "utf8"))) path.add(...move);
    console.log(JSON.stringify(path.points));"""
    command = ["node", "--input-type=module", "-e", script]
    done = subprocess.run(
        command, input=json.dumps(moves).encode(), capture_output=True, check=True
    )
    assert json.loads(done.stdout) == [list(point) for point in path.points]
    assert (len(path.points), list(path.points[0]), list(path.points[-1])) == (
        6000,
        *moves[::11_999],
    )
