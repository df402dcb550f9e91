"""Declining, withdrawing, previews, removing a person, and what the researcher is told."""

import asyncio
import io
import json
import os
import re
import shutil
import zipfile

import pytest
import uvicorn

from metrochoice.config import InputError, load_study
from metrochoice.experiment.web import server
from tests.experiment.test_sessions import sit
from tests.experiment.web.local import Local
from tests.experiment.web.simulated import opening
from tests.helpers import FIXTURES, PAIRS, QUIZ, info_of, quick, write_study

LEAVE, WITHDRAW = {"type": "leave"}, {"type": "withdraw"}
OTHER = "another browser's secret"


def site(folder, **keys):
    keys = {"blocks": [PAIRS | {"repeats": 1}], "text": {"consent": "Agree?"}} | keys
    return Local(write_study(folder, **keys))


def progress(local):
    return local.request("GET", f"/progress?token={local.site.token}").body.decode()


def counts(local):
    cells = re.findall(r'class="number">(.*?)<', progress(local).partition("</table>")[0])
    half = len(cells) // 2
    return {k: int(n) for k, n in zip(cells[:half], cells[half:], strict=True) if n != "0"}


def everything_in(folder):
    paths = list(folder.rglob("*"))
    return b"".join(p.name.encode() + (p.read_bytes() if p.is_file() else b"") for p in paths)


def test_nothing_is_kept_about_someone_who_declines(tmp_path):
    local = site(tmp_path, online={"declined": "http://127.0.0.1:9/?cc=NO&id={participant}"})
    me = local.visitor("5f1a-me", decline=True, PROLIFIC_PID="5f1a-me")
    first = me.send().json
    assert (first["closing"]["code"], first["closing"]["address"][-7:]) == ("NO", "5f1a-me")
    assert not re.search(rb"5f1a-me|simulated", everything_in(local.out))
    me.local = Local(local.study.path)
    assert me.send().json == first  # the reply was lost, and the server has started again
    assert counts(me.local) == {"Declined": 1}
    assert me.local.visitor("5f1a-me").send().json["closing"]["status"] == "complete"


def test_who_leaves_before_consent_is_erased_but_an_open_page_is_not(tmp_path):
    local = site(tmp_path)
    gone, offline, agreed = (local.visitor(who) for who in ("gone", "offline", "agreed"))
    gone.send(records=[gone.records[0], LEAVE])
    agreed.send(records=[*agreed.records[:2], LEAVE])
    local.site.enrolment.tidy(everything=True)
    assert sorted(one.name for one in local.out.glob("[!.]*")) == ["agreed", "offline"]
    assert offline.send().json["closing"]["status"] == "complete"


@pytest.mark.parametrize(("screens", "replaced"), [(0, True), (2, True), (5, False)])
def test_who_leaves_before_a_trial_frees_their_place_at_once(tmp_path, screens, replaced):
    local = site(tmp_path, online={"participants": 1})
    me = local.visitor("me")
    assert local.begin("next").json == {"refused": "full"}
    me.send(records=[*me.records[:screens], LEAVE])
    Local(local.study.path)
    assert (Local(local.study.path).begin("next").status == 200) == replaced


def test_one_browser_means_the_one_in_which_consent_was_given(tmp_path):
    local = site(tmp_path, online={"one_browser": True})
    local.visitor("me", device=OTHER).send(records=[LEAVE])
    me = local.visitor("me")
    me.send(0, 2)
    for one in (local, Local(local.study.path)):
        assert one.begin("me", device=OTHER).json == {"refused": "other_browser"}
    assert one.begin("me").status == 200
    assert not any("other_browser" in sitting for sitting in info_of(me.folder)["sittings"])


@pytest.mark.parametrize(
    "who", ["{{PROLIFIC_PID}}", "{{ participant.id }}", "${e://Field/id}", "[ID]", "XXXX"]
)
def test_a_blank_is_no_id(tmp_path, who):
    assert site(tmp_path).begin(who).json == {"refused": "no_id"}


@pytest.mark.parametrize("own", [None, "participant", "code"])
def test_a_recruiter_s_id_comes_first(tmp_path, own):
    names = site(tmp_path, online={"id_from": own}).request("GET", "/setup.json").json["idNames"]
    assert (names[:2], names[-1]) == (["PROLIFIC_PID", "survey_code"], "participant")


def test_a_session_begun_under_another_id_is_found_by_prolific_s(tmp_path):
    local = site(tmp_path)
    local.visitor("test", PROLIFIC_PID="5f1a").send(0, 5)
    again = Local(local.study.path)
    assert again.begin("5f1a").json["progress"]["done"] == [2]
    assert again.begin("5f1b").json["progress"]["done"] == [0]


def test_a_renamed_study_keeps_its_sessions_and_its_cap(tmp_path):
    local = site(tmp_path, online={"participants": 1})
    me = local.visitor("me")
    me.send(0, 5)
    renamed = shutil.copy(local.study.path, tmp_path / "second.yaml")
    copy = Local(renamed)
    assert copy.begin("me").json == {"refused": "unavailable"}
    assert "If that is this study, write name: study" in copy.site.enrolment.notes[0]
    local.study.path.unlink()
    renamed.write_text(renamed.read_text("utf-8").replace("Agree?", "Yes?"), "utf-8")
    me.local = Local(renamed)
    assert me.local.begin("next").json == {"refused": "full"}
    assert me.send(5).json["closing"]["status"] == "complete"


def test_withdrawing_and_being_forgotten(tmp_path, cli):
    local = site(tmp_path, online={"participants": 2})
    local.visitor("stays").send()
    me = local.visitor("goes-away")
    me.send(0, 6)
    assert me.send(6, records=[WITHDRAW]).json["stored"] == 8
    assert {one.name for one in me.folder.iterdir()} == {"records.jsonl", "set-aside.txt"}
    local = Local(local.study.path)
    assert local.begin("goes-away").json == {"refused": "withdrawn"}
    assert counts(local) == {"Complete": 1, "Withdrawn": 1}
    results = quick(local.out)
    assert [one["id"] for one in results["participants"]] == ["stays"]
    assert "The participant withdrew" in results["data"]["notes"][0]
    packed = local.request("GET", f"/data.zip?token={local.site.token}").body
    names = zipfile.ZipFile(io.BytesIO(packed)).namelist()
    assert [name for name in names if "goes" in name] == ["data/goes-away/set-aside.txt"]
    assert local.begin("replacement").status == 200

    assert "add --yes" in cli("forget", "data", "goes-away").err
    assert "no session of 'goes'" in cli("forget", "data", "goes", "--yes").err
    assert "Deleted 1 session" in cli("forget", "data", "goes-away", "--yes").out
    assert b"goes-away" not in everything_in(local.out)
    assert "goes-away" not in progress(local)


def test_forgetting_takes_every_session_of_one_person_and_no_other(tmp_path, cli):
    local = site(tmp_path)
    sit(local.study.path, "p1")
    shutil.copytree(local.out / "p1", local.out / "wave" / "p1.2")
    me = local.visitor("p10")
    assert "Deleted 2 sessions" in cli("forget", "data", "p1", "--yes").out
    assert [one.parent.name for one in local.out.rglob("session.json")] == ["p10"]
    shutil.copy(me.folder / "session.json", tmp_path)
    assert "more than one person's session" in cli("forget", ".", "p10", "--yes").err
    assert cli("forget", "data", "p10", "--yes").code == 0
    assert (me.send().json, me.folder.exists()) == ({"refused": "unavailable"}, False)


def test_a_preview_is_no_data_and_takes_no_place(tmp_path):
    local = site(tmp_path, online={"participants": 1})
    token = local.site.preview_token
    for who in ("one", "two"):
        reply = local.post("/api/begin", opening(who) | {"preview": token}).json
        upload = {"participant": who, "token": reply["token"], "first": 1, "records": [LEAVE]}
        assert local.post("/api/records", upload).status == 403
        assert local.post("/api/records", upload | {"preview": token}).json == {"stored": 2}
    assert (list(local.out.iterdir()), counts(local)) == ([], {})
    stale = local.post("/api/begin", opening("one") | {"preview": "0" * 16})
    assert stale.json == {"refused": "no_preview"}


def test_the_researcher_sees_restarts_losses_of_focus_and_a_full_disk(
    tmp_path, monkeypatch, caplog
):
    local = site(tmp_path)
    me = local.visitor("me")
    paused = local.begin("you").json["study"]["paused"]
    for reason in ("key", "focus", "hidden"):
        resumed = {"type": "notice", "shown": paused, "key": "space"}
        me.records[3:3] = [{"type": "pause", "reason": reason}, resumed]

    def full_disk(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        for reply in (me.send(), local.begin("new")):
            assert reply.json == {"refused": "busy", "cause": "cannot_store"}
    assert ["Free some disk space" in line for line in caplog.messages] == [True]
    me.send()
    page = progress(local)
    assert re.search(r"No space left on device\). Free some disk space.*Failures: 2", page)
    row = page.partition("<bdi>me</bdi>")[2]
    assert re.findall(r'class="number">(.*?)<', row)[:4] == ["9", "1", "3", "2"]


def test_a_connection_that_never_finishes_its_headers_is_closed(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "_REQUEST_SECONDS", 0.3)
    settings = uvicorn.Config(site(tmp_path).site.app, http=server._Impatient, log_config=None)
    whole, half = b"GET /setup.json HTTP/1.1\r\nHost: x\r\n\r\n", b"GET / HTTP/1.1\r\nHo"

    async def answers(port, *parts):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        for part in parts:
            writer.write(part)
            await asyncio.sleep(0.1)
        heard = await asyncio.wait_for(reader.read(), 30)
        writer.close()
        return heard.count(b"200 OK")

    async def run():
        with server._listen("127.0.0.1", 0) as listener:
            own, port = uvicorn.Server(settings), listener.getsockname()[1]
            serving = asyncio.create_task(own.serve([listener]))
            found = [await answers(port, *parts) for parts in ([], [half], [whole + half])]
            own.should_exit = True
            await serving
        return found

    assert asyncio.run(run()) == [0, 0, 1]


def test_those_who_fail_the_quiz_are_named_and_their_fee_can_be_paid(tmp_path, cli):
    stimuli = [{"id": name, "prize": 1} for name in "abc"]
    keys = {"stimuli": stimuli, "payment": {"currency": "£", "fee": 2, "prize": "prize"}}
    local = site(tmp_path, blocks=[QUIZ | {"retries": 0}, {"kind": "menu", "decisions": 1}], **keys)
    local.visitor("test", PROLIFIC_PID="5f1a").send()
    local.visitor("5f1c", PROLIFIC_PID="5f1c").send(0, 3)
    me = local.visitor("5f1b", PROLIFIC_PID="5f1b")
    me.send(records=[*me.records[:3], me.records[3] | {"answer": "Green"}])
    said = cli("payments", "data", "--bonus", "bonus.txt").out
    files = [(tmp_path / f"bonus{end}.txt").read_text("utf-8") for end in ("", "-returned")]
    assert files == ["5f1a,1.00\n", "5f1b,2.00\n"]
    assert "told that they get the fee: 5f1b" in said
    assert "did not finish: 5f1c" in said


def test_a_code_is_prolific_s_unless_it_is_given(tmp_path):
    addresses = {end: f"https://example.org/?cc={end}" for end in ("complete", "full")}
    online = load_study(
        write_study(tmp_path, online=addresses | {"codes": {"full": 7}})
    ).spec.online
    assert [online.code(end) for end in ("complete", "full", "error")] == ["complete", "7", None]
    with pytest.raises(InputError, match=r"line .*online > codes"):
        load_study(write_study(tmp_path, online={"codes": {"finished": "A"}}))


@pytest.fixture
def collect(tmp_path, cli):
    """Collects sessions of one person, each the stored one up to a parcel, and any records more."""
    shutil.copytree(FIXTURES / "jatos-1", tmp_path, dirs_exist_ok=True)
    parcels = list(map(json.loads, (tmp_path / "results.txt").read_bytes().splitlines()))

    def run(**sessions):
        lines = []
        for name, (count, *more) in sessions.items():
            *own, last = (one | {"session": name * 32} for one in parcels[:count])
            lines += map(json.dumps, [*own, last | {"records": last["records"] + more}])
        (tmp_path / "made.txt").write_text("\n".join(lines), encoding="utf-8")
        said = cli("collect", tmp_path, "made.txt").out
        kept = [info_of(path.parent)["id"][0] for path in tmp_path.glob("data/*/session.json")]
        return kept, " ".join(said.split())

    return run


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [(1, None, "b"), (6, None, "b"), (None, 6, "a"), (None, None, "a"), (6, 9, "b"), (9, 6, "a")],
)
def test_of_one_person_s_sessions_the_first_finished_or_the_longest_counts(
    collect, tmp_path, first, second, kept
):
    collect(a=[first])
    for _ in range(2):
        assert collect(a=[first], b=[second])[0] == [kept]
    assert len(list(tmp_path.glob("data/*/records.jsonl"))) == (1 if first == 1 else 2)


def test_collect_respects_a_withdrawal_and_a_removal(collect, cli, tmp_path):
    sessions = {"a": [None], "b": [6, WITHDRAW]}
    kept, said = collect(**sessions)
    assert (kept, "1 withdrawn" in said) == ([], True)
    assert "Deleted 2 sessions" in cli("forget", "data", "p1", "--yes").out
    assert "2 removed by `forget`" in collect(**sessions)[1]
    assert list(tmp_path.glob("data/[!.]*")) == []
