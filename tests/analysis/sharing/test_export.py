"""Exports against the rules of Psych-DS 1.5.1 and BIDS 1.10, and read back."""

import csv
import json
import re

import pytest

from tests.experiment.test_sessions import sit
from tests.helpers import DDM, quick, write_csv

IDS = ["007", "Zoë K", "=A1"]


@pytest.fixture
def data(study, tmp_path):
    path = study(stimuli=["a", "-b", "NA"], agent=DDM | {"values": {"a": 0, "-b": 1, "NA": 2}})
    for name in IDS:
        sit(path, name)
    sit(path, IDS[0], session=2)
    return tmp_path / "data"


def table_in(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


def json_in(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("layout", ["psych-ds", "bids"])
def test_export_reads_back_with_the_same_results(cli, data, tmp_path, layout):
    assert cli("export", data, "--out", "shared", "--format", layout).code == 0
    before, after = quick(data), quick(tmp_path / "shared")
    assert (after["participants"], after["group"]) == (before["participants"], before["group"])
    assert quick(data, tmp_path / "shared")["participants"] == before["participants"]
    assert cli("export", data, "--out", "shared").code == 2


def test_psych_ds_rules(cli, data, tmp_path):
    cli("export", data, "--out", "shared")
    about = json_in(tmp_path / "shared" / "dataset_description.json")
    assert (about["@context"], about["@type"]) == ("https://schema.org/", "Dataset")
    assert about["name"]
    assert about["description"]
    files = list((tmp_path / "shared" / "data").glob("*.csv"))
    assert len(files) == 4
    for file in files:
        assert re.fullmatch(r"([a-z]+-[a-zA-Z0-9]+)(_[a-z]+-[a-zA-Z0-9]+)*_data\.csv", file.name)
        header, *rows = table_in(file)
        assert header == [variable["name"] for variable in about["variableMeasured"]]
        assert {len(row) for row in rows} == {len(header)}
        assert not any(cell.startswith(("=", "-")) for row in rows for cell in row)


def test_bids_rules(cli, data, tmp_path):
    cli("export", data, "--out", "shared", "--format", "bids")
    root = tmp_path / "shared"
    assert json_in(root / "dataset_description.json").keys() >= {"Name", "BIDSVersion"}
    assert sorted(row[0] for row in table_in(root / "participants.tsv")[1:]) == sorted(
        p.name for p in root.glob("sub-*")
    )
    files = list(root.glob("*/beh/*.tsv"))
    assert len(files) == 4
    for file in files:
        assert re.fullmatch(rf"{file.parts[-3]}_task-[a-zA-Z0-9]+_run-\d+_beh\.tsv", file.name)
        header, *rows = table_in(file)
        assert all(cell for row in rows for cell in row)
        assert all(json_in(file.with_suffix(".json"))[name]["Description"] for name in header)


def test_anonymised_export_holds_no_id_or_date_and_gives_the_same_results(cli, data, tmp_path):
    cli("export", data, "--out", "shared", "--anonymise")
    everything = "".join(
        f"{p.name} {p.read_text(encoding='utf-8')}" for p in (tmp_path / "shared").rglob("*.*")
    )
    assert not re.search(r"Zo[eë]|=A1|[\"\n]007[\",]|\d{4}-\d\d-\d\dT", everything)
    key = {new: old.lstrip("'") for new, old in table_in(tmp_path / "shared-key.csv")[1:]}
    assert sorted(key.values()) == sorted(IDS)
    before, after = (
        {p.pop("id"): p for p in quick(path)["participants"]}
        for path in (data, tmp_path / "shared")
    )
    # These people gave identical answers, so each takes one of the same three random streams.
    assert sorted(map(json.dumps, before.values())) == sorted(map(json.dumps, after.values()))


def test_markers_go_with_their_session_through_each_kind_of_export(cli, data, tmp_path):
    markers = "sitting,time,event,code,delay,lost_on\n1,2.500000,pair,20,0.000100,\n"
    (data / "007" / "markers.csv").write_text(markers, encoding="utf-8")
    for source, out, layout, right in (
        (data, "one", "psych-ds", "materials/subject-007_session-1_markers.csv"),
        ("one", "two", "bids", "sourcedata/sub-007_task-study_run-1_markers.csv"),
        ("two", "three", "psych-ds", "materials/subject-007_session-1_markers.csv"),
    ):
        assert cli("export", source, "--out", out, "--format", layout).code == 0
        assert list((tmp_path / out).rglob("*markers*")) == [tmp_path / out / right]
        assert (tmp_path / out / right).read_text(encoding="utf-8") == markers
    cli("export", data, "--out", "hidden", "--anonymise")
    key = {old.lstrip("'"): new for new, old in table_in(tmp_path / "hidden-key.csv")}
    (copy,) = (tmp_path / "hidden").rglob("*markers*")
    assert copy.name == f"subject-{key['007']}_session-1_markers.csv"


def test_only_sessions_are_exported(cli, tmp_path):
    table = write_csv(tmp_path / "t.csv", "left,right,choice", [("a", "b", "a")])
    assert "only sessions" in cli("export", table, "--out", "shared").err
