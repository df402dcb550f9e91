import json

from metrochoice.config import load_study
from metrochoice.experiment import pilot
from metrochoice.planning.replicate import Replicate, run_replicate
from tests.cluster import dask_cluster
from tests.helpers import PAIRS, quick

SMALL = "--participants", "1,2", "--studies", 3, "--resamples", 19, "--repeats", 2, "--json"


def test_replicate_gives_the_p_values_of_pilot_and_analyse(study, tmp_path):
    loaded = load_study(study())
    work = Replicate(
        json.dumps(loaded.resolved()),
        str(loaded.path),
        ("cycle", "bias", "departure"),
        (2, 6),
        199,
        5,
    )
    p, folders = run_replicate(work)["p"], pilot(loaded, tmp_path / "pilot", participants=6, seed=5)
    for k, size in enumerate(work.participants):
        group = quick(*folders[:size], resamples=199)["group"]
        assert {test: values[k] for test, values in p.items()} == {
            "cycle": group["transitivity"]["p"],
            "shared_cycle": group["transitivity"]["shared_p"],
            "bias": group["unbiased"]["mean_p"],
            "bias_by_pair": group["unbiased"]["p"],
            "departure": group["menus"]["p"],
            "sharpness": group["menus"]["sharpness_p"],
        }


def test_recommends_the_cheapest_design_that_is_enough(cli, study, tmp_path):
    options = (
        "--participants",
        "1,6",
        "--repeats",
        "1,10",
        "--tests",
        "cycle",
        "--cycle",
        1.2,
        "--studies",
        30,
        "--jobs",
        1,
    )
    result = cli("power", study(blocks=[PAIRS]), *options, "--json").json
    weakest, *_, strongest = result["designs"]
    assert weakest["power"]["cycle"]["rate"] < 0.4 < 0.9 < strongest["power"]["cycle"]["rate"]
    assert strongest["false_alarms"]["cycle"]["rate"] < 0.25
    assert strongest["rho_half_width"] < weakest["rho_half_width"]
    enough = [design for design in result["designs"] if design["power"]["cycle"]["low"] >= 0.8]
    assert result["recommended"] == min(enough, key=lambda design: design["hours"])
    assert "Recommended" in cli("power", "study.yaml", *options).out
    assert {file.name for file in (tmp_path / "power").glob("power.*")} == {
        "power.json",
        "power.csv",
        "power.svg",
    }


def test_interrupted_run_goes_on_and_workers_do_not_matter(cli, study, monkeypatch):
    path, calls = study(), []

    def failing(work):
        calls.append(work)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return run_replicate(work)

    with monkeypatch.context() as patch:
        patch.setattr("metrochoice.planning.effect_power.run_replicate", failing)
        assert cli("power", path, *SMALL, "--jobs", 1).code != 0
        resumed = cli("power", path, *SMALL, "--jobs", 1).json
    assert len(calls) == 12 + 1
    assert resumed == cli("power", path, *SMALL, "--jobs", 2, "--out", "other").json


def test_dask_cluster_on_loopback_gives_identical_results(cli, study, tmp_path):
    with dask_cluster(tmp_path) as address:
        remote = cli("power", study(), *SMALL, "--scheduler", address, "--out", "remote").json
    assert remote == cli("power", study(), *SMALL, "--jobs", 1).json
    assert sorted((tmp_path / "remote" / "finished.jsonl").read_bytes().split()) == sorted(
        (tmp_path / "power" / "finished.jsonl").read_bytes().split()
    )


def test_fitted_participants_serve_as_agents(cli, study):
    cli("pilot", study(), "--participants", 2)
    cli("analyse", "pilot", "--out", "earlier", "--resamples", 19)
    assert "needs an agent" in cli("power", study(agent=None), *SMALL).err
    result = cli(
        "power", "study.yaml", *SMALL, "--agents", "earlier", "--deadline", "1,2", "--jobs", 1
    ).json
    assert [design["deadline"] for design in result["designs"]] == [1, 2, 1, 2]
    assert result["designs"][0]["minutes"] < result["designs"][1]["minutes"]
