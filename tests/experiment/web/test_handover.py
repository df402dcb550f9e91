"""What a second browser can do with an ID alone."""

import pytest

from tests.experiment.web.local import Local, later
from tests.experiment.web.studies import SHORT, fruit_study
from tests.helpers import info_of

OTHER = "another browser's secret"
IN_USE = {"refused": "in_use"}


@pytest.fixture
def me(tmp_path):
    online = {"complete": "http://127.0.0.1:9/C0DE"}
    visitor = Local(fruit_study(tmp_path, blocks=SHORT, online=online)).visitor("me")
    visitor.send(0, 6)
    return visitor


def knock(me):
    return me.local.begin("me", device=OTHER)


def test_a_session_in_use_is_not_handed_over(me, monkeypatch):
    assert knock(me).json == IN_USE
    for end in (7, 8, 9):
        assert me.send(0, end).status == 200
        later(monkeypatch, 1.9)
        assert knock(me).json == IN_USE
    assert me.send().json["closing"]["status"] == "complete"
    assert len(info_of(me.folder)["sittings"]) == 1


def test_a_restarted_server_still_guards_it(me):
    me.local = Local(me.local.study.path)
    assert knock(me).json == IN_USE


def test_a_closed_page_is_handed_over_at_once(me):
    me.send(6, records=[{"type": "leave"}])
    assert knock(me).json["progress"]["done"] == [3]


def test_a_crashed_browser_is_replaced_after_a_short_silence(me, monkeypatch):
    assert knock(me).json == IN_USE
    later(monkeypatch, 9 / 60)
    assert knock(me).json["progress"]["done"] == [3]
    assert [one.get("other_browser") for one in info_of(me.folder)["sittings"]] == [None, True]
    for local in (me.local, Local(me.local.study.path)):
        page = local.request("GET", f"/progress?token={local.site.token}").body
        assert b"went on in another browser" in page


def test_the_first_browser_takes_its_session_back_and_keeps_it(me, monkeypatch):
    later(monkeypatch, 1)
    assert knock(me).status == 200
    assert me.send(6, 7).json == {"refused": "elsewhere"}
    assert me.local.begin("me").status == 200
    later(monkeypatch, 1)
    assert knock(me).json == IN_USE


def test_another_browser_cannot_use_up_the_first_one_s_loadings(me, monkeypatch):
    monkeypatch.setattr("metrochoice.experiment.web.request_limits.monotonic", lambda: 1e9)
    assert [knock(me).status for _ in range(62)][-1] == 429
    assert me.local.begin("me").status == 200


def test_an_id_fetches_the_ending_s_address_only_for_a_while(me, monkeypatch):
    me.send()
    assert b"C0DE" in knock(me).body
    later(monkeypatch, 31)
    assert knock(me).json == {"refused": "finished"}
    assert b"C0DE" in me.local.begin("me").body
