"""No record that the server acknowledged is lost, and none that does not match is mixed in."""

import copy
import json
import os
import shutil

import pytest

from tests.experiment.web.local import Local
from tests.experiment.web.studies import SHORT, fruit_study
from tests.helpers import FIXTURES, info_of, quick, rows_of

ANSWERS = ("block", "decision", "event", "choice", "answer", "item")


@pytest.fixture
def local(tmp_path):
    return Local(fruit_study(tmp_path))


def answers(rows):
    return [[str(row.get(name) or "") for name in ANSWERS] for row in rows]


def test_the_log_is_that_of_the_timeline_and_a_repeat_counts_once(local):
    me = local.visitor("p1")
    for start in range(0, len(me.records), 5):
        end = min(start + 5, len(me.records))
        replies = [me.send(max(0, start - 3), end).json for _ in range(2)]
        assert [reply["stored"] for reply in replies] == [1 + end] * 2
    assert answers(rows_of(me.folder)) == answers(me.rows)
    assert [float(row["rt"]) for row in rows_of(me.folder)] == [row["rt"] for row in me.rows]
    assert "you will be paid" in replies[0]["closing"]["pages"][-2]["text"]
    assert info_of(me.folder)["rows"] == len(me.rows)


def test_nothing_is_acknowledged_until_it_is_on_disk(local, monkeypatch):
    me = local.visitor("p1")
    before = (me.folder / "records.jsonl").read_bytes()

    def full_disk(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        assert me.send(0, 9).status == 503
    assert (me.folder / "records.jsonl").read_bytes() == before
    assert me.send(4).status == 400  # it would leave a gap
    assert me.send().json["closing"]["status"] == "complete"


def test_a_killed_server_writes_the_log_again_from_the_journal(local):
    me = local.visitor("p1")
    me.send(0, 25)
    rows = rows_of(me.folder)
    (me.folder / "trials.csv").write_bytes((me.folder / "trials.csv").read_bytes()[:-200])
    with (me.folder / "records.jsonl").open("ab") as file:
        file.write(b'{"type":"pa')
    me.local = Local(local.study.path)
    assert (rows_of(me.folder), info_of(me.folder)["status"]) == (rows, "stopped")
    assert me.send(20).json["closing"]["status"] == "complete"
    assert answers(rows_of(me.folder)) == answers(me.rows)


def test_a_session_keeps_its_study_when_the_file_changes(local, tmp_path):
    me = local.visitor("p1")
    me.send(0, 25)
    me.local = Local(fruit_study(tmp_path, blocks=SHORT))
    assert me.send(25).json["closing"]["status"] == "complete"
    assert len(me.local.begin("p2").json["study"]["blocks"]) == 1


def test_a_second_tab_takes_over_and_the_first_tab_s_records_are_kept_apart(local):
    first = local.visitor("p1")
    first.send(0, 12)
    rows = rows_of(first.folder)
    assert local.begin("p1").json["next"] == 14
    assert (first.send(10, 20).status, first.send(0, 5).json) == (409, {"refused": "elsewhere"})
    assert rows_of(first.folder) == rows
    (late,) = (first.folder / "superseded.jsonl").read_text(encoding="utf-8").splitlines()
    assert json.loads(late)["records"] == json.loads(json.dumps(first.records[12:20]))


CHANGES = {
    "sides swapped": ("pair", lambda r: r["shown"]["items"].reverse(), "its items was"),
    "another key": ("pair", lambda r: r.update(key="x"), "not that of its place"),
    "no such place": ("menu", lambda r: r.update(place=70), "no such place"),
    "a negative time": ("pair", lambda r: r.update(rt=-1), "malformed"),
    "a time as text": ("pair", lambda r: r.update(rt="0.5"), "malformed"),
    "no number": ("pair", lambda r: r.update(rt=float("nan")), "malformed"),
    "no answer": ("pair", lambda r: r.update(place=None, key=""), "no time limit"),
    "no option": ("question", lambda r: r.update(answer="Blue"), "cannot take its answer"),
    "another page": ("notice", lambda r: r["shown"].update(text="Hello"), "its text was"),
    "an early end": ("pair", lambda r: r.clear() or r.update(type="end", status="complete"), "end"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_session_that_does_not_match_is_set_aside(local, change):
    kind, alter, reason = CHANGES[change]
    local.visitor("honest").send()
    me = local.visitor("odd")
    me.records = copy.deepcopy(me.records)
    alter(next(record for record in me.records if record["type"] == kind))
    reply = me.send().json
    assert (reply["stored"], reply["closing"]) == (1 + len(me.records), None)
    assert reason in (me.folder / "set-aside.txt").read_text(encoding="utf-8")
    assert not {"trials.csv", "session.json"} & {file.name for file in me.folder.iterdir()}
    assert len((me.folder / "records.jsonl").read_bytes().splitlines()) == 2 + len(me.records)
    assert Local(local.study.path).begin("odd").json == {"refused": "unverified"}


def test_the_analysis_names_what_is_set_aside_or_flagged(tmp_path, cli):
    local = Local(fruit_study(tmp_path, blocks=SHORT))
    times = {"calm": None, "hasty": 0.05, "even": 0.7, "odd": -1}
    for who, time in times.items():
        me = local.visitor(who)
        me.records = [one | {"rt": time} if time and "rt" in one else one for one in me.records]
        me.send()
    flags = {who: list(info_of(local.out / who)["flags"]) for who in ("calm", "hasty", "even")}
    assert flags == {"calm": [], "hasty": ["fast", "regular"], "even": ["regular"]}
    results = quick(local.out)
    assert [person["id"] for person in results["participants"]] == ["calm", "even", "hasty"]
    aside, flagged = results["data"]["notes"][:2]
    assert "odd: this online session is set aside" in aside
    assert "hasty (20 of 20 choices took under 0.2 s" in flagged
    assert "set aside" in cli("analyse", local.out / "odd").err


def test_a_damaged_journal_stops_nobody_else(local):
    me = local.visitor("p1")
    journal = me.folder / "records.jsonl"
    journal.write_bytes(journal.read_bytes() + b"oops\n")
    again = Local(local.study.path)
    assert "records.jsonl, line 3: it is damaged" in again.site.enrolment.notes[0]
    assert (again.begin("p1").status, again.begin("p2").status) == (409, 200)


@pytest.mark.parametrize("rests", [False, True])
def test_deleting_a_session_s_folder_frees_its_id(local, rests):
    me = local.visitor("test")
    me.send()
    shutil.rmtree(me.folder)
    if rests:
        local.site.enrolment.tidy(everything=True)
        assert local.site.enrolment.standings == []
    assert local.visitor("test").send().json["closing"]["status"] == "complete"


def test_a_stored_journal_goes_on(tmp_path):
    shutil.copytree(FIXTURES / "online-1", tmp_path, dirs_exist_ok=True)
    progress = Local(tmp_path / "study.yaml").begin("p1").json["progress"]
    assert (progress["done"], progress["consent"]) == ([1, 3, 2, 0], True)
    assert [row["event"] for row in rows_of(tmp_path / "data" / "p1")][-2:] == ["comparison"] * 2
