"""What the server gives to whom, and what it refuses."""

import io
import json
import zipfile

import pytest

from metrochoice.config import limits
from tests.experiment.web.local import Local
from tests.experiment.web.simulated import opening
from tests.experiment.web.studies import EVERY_KIND, SHORT, fruit_study
from tests.helpers import QUIZ, info_of, rows_of


@pytest.fixture
def local(tmp_path):
    return Local(
        fruit_study(tmp_path, online={"complete": "http://127.0.0.1:9/C0DE/{participant}"})
    )


def test_a_token_opens_only_its_own_session(local):
    one, other = local.visitor("one"), local.visitor("other")
    refused = [
        one.send(token=other.opening["token"]),
        one.send(token=""),
        one.send(participant="nobody"),
        one.send(records=[{"type": "start", "token": "mine"}]),
    ]
    assert [reply.status for reply in refused] == [403, 403, 403, 400]
    assert len((one.folder / "records.jsonl").read_bytes().splitlines()) == 2
    assert one.opening["token"].encode() not in (one.folder / "records.jsonl").read_bytes()


def test_an_id_alone_shows_no_answer_and_no_payment(local):
    me = local.visitor("me")
    me.send(records=[*me.records[:-2], {"type": "leave"}])
    reply = local.begin("me", device="another browser's secret")
    assert reply.json["progress"]["ratings"] == reply.json["progress"]["answers"] == {}
    done = local.visitor("done")
    done.send()
    assert b"will be paid" in local.begin("done").body
    assert b"will be paid" not in local.begin("done", device="another browser's secret").body


def test_one_browser(tmp_path):
    local = Local(fruit_study(tmp_path, blocks=SHORT, online={"one_browser": True}))
    me = local.visitor("me")
    assert local.begin("me", device="another browser's secret").json["refused"] == "other_browser"
    assert me.send(0, 4).status == local.begin("me").status == 200


def test_only_the_page_and_the_stimuli_are_files(local):
    local.begin("p1")
    pictures = [card["image"] for card in local.begin("p2").json["study"]["cards"]]
    assert {local.request("GET", f"/{name}").status for name in ("", *pictures)} == {200}
    others = ["study.yaml", "secret-fig.png", "data/p1/session.json", "p1/records.jsonl", "client"]
    others += ["pictures/../study.yaml", "client/../server.py", str(local.study.path), "..\\x"]
    assert {local.request("GET", f"/{name}").status for name in others} == {404}


def test_secrets_reach_the_browser_only_where_a_trial_needs_them(local, tmp_path):
    me = local.visitor("me")
    sent = json.dumps(me.opening) + local.request("GET", "/setup.json").body.decode()
    sent += me.send(0, 10).body.decode()
    hidden = [
        "ddm",
        "0.2917",
        ".0731",
        "secret-apple",
        "C0DE",
        str(info_of(me.folder)["payment_seed"]),
    ]
    assert [word for word in hidden if word in sent] == []
    blocks = me.opening["study"]["blocks"]
    assert ["ranks" in block for block in blocks] == ["feedback" in block for block in EVERY_KIND]
    assert me.send().json["closing"]["address"] == "http://127.0.0.1:9/C0DE/me"
    other = QUIZ | {"questions": [QUIZ["questions"][0] | {"answer": "Green"}]}
    changed = Local(fruit_study(tmp_path, blocks=[other, *EVERY_KIND[1:]]))
    assert changed.begin("you").json["study"] == me.opening["study"]


def test_a_group_is_not_told_of_another_s_blocks(tmp_path):
    blocks = [{"kind": "pairs", "groups": [g], "instructions": f"For {g}."} for g in ("x", "y")]
    body = Local(fruit_study(tmp_path, blocks=blocks, groups=["x", "y"])).begin("p").body
    assert (b"For x." in body, b"For y." in body) == (True, False)


def test_the_progress_page_needs_its_token_and_shows_ids_as_text(local):
    ids = ["<script>alert(1)</script>", "../../up", "=cmd()", "CON", "{{7*7}}", "Zoë"]
    for who in ids:
        local.visitor(who).send(0, 9)
    folders = [folder for folder in local.out.iterdir() if folder.is_dir()]
    assert sorted(rows_of(folder)[0]["participant"] for folder in folders) == sorted(ids)
    for address in ("/progress", "/data.zip", "/progress?token=é", "/data.zip?token="):
        assert local.request("GET", address).status == 403
    page = local.request("GET", f"/progress?token={local.site.token}").body.decode()
    assert ("&lt;script&gt;" in page, "<script" in page, "{{7*7}}" in page) == (True, False, True)
    (local.out / "private.txt").write_text("mine", encoding="utf-8")
    packed = local.request("GET", f"/data.zip?token={local.site.token}").body
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        assert len(archive.namelist()) == 3 * len(ids)
        assert archive.read(f"data/{folders[0].name}/trials.csv").count(b"\n") > 1


@pytest.mark.parametrize("who", ["", " ", "a\nb", "x" * 201, "{{%PROLIFIC_PID%}}", "%SURVEY_CODE%"])
def test_bad_ids(local, who):
    assert local.begin(who).json == {"refused": "no_id"}
    assert not list(local.out.iterdir())


def test_ids_that_differ_only_in_case_cannot_share_a_folder(local):
    assert [local.begin(who).status for who in ("p1", "P1", " p1 ")] == [200, 409, 200]


def test_an_id_cannot_write_among_other_files(local):
    (local.out / "results").mkdir()
    for name in ("results/trials.csv", "notes"):
        (local.out / name).write_text("mine", encoding="utf-8")
    assert [local.begin(who).status for who in ("results", "notes")] == [409, 409]
    assert [file.read_bytes() for file in (local.out / "results").iterdir()] == [b"mine"]


def test_superseded_records_count_towards_the_limit_after_a_rest(local, monkeypatch):
    old = local.visitor("me")
    local.begin("me")
    size, statuses = (old.folder / "records.jsonl").stat().st_size, []
    monkeypatch.setattr(limits, "JOURNAL_BYTES", size + 1500)
    for _ in range(2):
        statuses.append(old.send(records=[{"padding": "x" * 1000}]).status)
        local.site.enrolment.tidy(everything=True)
    assert statuses == [409, 413]


def test_bad_requests(local):
    good = json.dumps(opening("p")).encode()
    bodies = {b"{": 400, b"[]": 400, b"[" * 9999: 400, b"\xff": 400, good + b" " * 10**6: 413}
    for path in ("/api/begin", "/api/records"):
        assert {body: local.request("POST", path, body).status for body in bodies} == bodies
    assert local.request("POST", "/api/begin", good, "text/plain").status == 415
    assert not list(local.out.iterdir())


def test_limits(local, monkeypatch):
    me = local.visitor("me")
    monkeypatch.setattr("metrochoice.experiment.web.request_limits.monotonic", lambda: 1e9)
    assert [me.send(0, 1).status for _ in range(302)] == [200] * 300 + [429] * 2
    assert [local.begin("you").status for _ in range(61)] == [200] * 60 + [429]
    monkeypatch.setattr(limits, "JOURNAL_BYTES", 1000)
    assert local.begin("large").status == 413
    monkeypatch.setattr(limits, "ONLINE_SESSIONS", 3)
    assert local.begin("fourth").json == {"refused": "full"}
