"""Whole sessions in real browsers, against a real server."""

import json

import pytest

from tests.conftest import require
from tests.experiment.web.faults import FAULTS, Ordeal
from tests.experiment.web.firefox import FIREFOX, firefox
from tests.experiment.web.hosting import Server
from tests.experiment.web.sitter import Sitter
from tests.experiment.web.studies import DECISIONS, fruit_study
from tests.helpers import QUIZ, info_of, rows_of

KINDS = {"pairs", "chain", "menu", "rating", "form", "quiz", "attention"}
# Notes when each request starts, on the clock of the log's onsets.
STARTS = "() => performance.getEntriesByType('resource').map((one) => one.startTime / 1000)"


def assert_logged_as_seen(me, folder):
    """The log's choices are the cards that the page showed under the keys that were pressed."""
    rows = rows_of(folder)
    assert ({row["kind"] for row in rows}, info_of(folder)["status"]) == (KINDS, "complete")
    pairs = [one for one in me.seen if one["kind"] == "pair" and "Keep" in one["text"]][:6]
    menus = [one for one in me.seen if one["kind"] == "menu" and len(one["places"]) == 3]
    chosen = [one["cards"]["fj".index(one["key"])] for one in pairs]
    chosen += [one["cards"][int(one["key"]) - 1] for one in menus]
    logged = [row["choice"] for row in rows if row["block"] in ("pairs", "free") and row["choice"]]
    assert [name.lower() for name in chosen] == logged
    asked = [one for one in me.seen if one["kind"] == "question" and one["cards"]]
    rated = [(one["cards"][0].lower(), float(one["key"])) for one in asked]
    assert rated == [(row["item"], float(row["rating"])) for row in rows if row["rating"]]
    answers = [row["answer"] for row in rows if row["kind"] == "form"]
    assert (answers[0], answers[1], answers[3]) == ("33", "Right", "=1+1, «ça» <b>")
    assert [row["place"] for row in rows if row["event"] == "reveal"] == ["1", "2"]
    assert {row["passed"] for row in rows} == {"", "1"}
    return rows


def test_every_kind_of_trial_in_chromium(browser, tmp_path, cli):
    with Server(fruit_study(tmp_path), tmp_path / "data") as server:
        page, hosts = browser.new_page(), set()
        page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
        page.goto(server.link("p1"))
        me = Sitter(page)
        assert "your answers are saved" in me.finish()["text"]
        starts = page.evaluate(STARTS)
    rows, info = assert_logged_as_seen(me, tmp_path / "data" / "p1"), info_of(server.out / "p1")
    assert f"be paid £{info['payment']['owed']}" in me.seen[-1]["text"]
    assert hosts == {f"127.0.0.1:{server.port}"}

    trials = {}
    for row in (row for row in rows if row["onset"]):
        onset, key = float(row["onset"]), (row["block"], row["kind"], row["decision"])
        trials[key] = trials.get(key, [onset])[0], onset + float(row["rt"]) - 0.02
    assert len(starts) > len(trials) == DECISIONS
    assert [start for start in starts if any(a < start < b for a, b in trials.values())] == []

    assert "Chrome" in info["rig"]["browser"]
    assert info["rig"]["refresh_rate"] > 0 < info["rig"]["clock_resolution"] < 0.02
    stored = b"".join(file.read_bytes() for file in (server.out / "p1").iterdir())
    assert b"127.0.0.1" not in stored
    assert not [line for line in server.output if "127.0.0.1" in line and "http://" not in line]
    analysed = cli("analyse", "data", "--json", "--resamples", 19).json
    compared = cli("compare", "data", "--json", "--models", "logit,logit_lapse", "--no-times").json
    assert [one["id"] for one in analysed["participants"] + compared["participants"]] == ["p1"] * 2


def test_every_kind_of_trial_in_firefox(tmp_path):
    require(None if FIREFOX else "this test needs Firefox")
    server = Server(fruit_study(tmp_path), tmp_path / "data")
    with server, firefox(tmp_path / "profile") as page:
        page.goto(server.link("p1"))
        me = Sitter(page)
        me.finish()
    assert_logged_as_seen(me, server.out / "p1")
    assert "Firefox" in info_of(server.out / "p1")["rig"]["browser"]


def test_a_session_outlasts_faults(browser, tmp_path):
    with Server(fruit_study(tmp_path), tmp_path / "data") as server:
        ordeal = Ordeal(browser, server, seed=1)
        assert ordeal.sit("p1", len(FAULTS), DECISIONS) == DECISIONS
    assert set(ordeal.done) == set(FAULTS)


@pytest.mark.parametrize(
    ("status", "query", "answers"),
    [
        (
            "complete",
            "participant=test&code=x&PROLIFIC_PID=5f1a&STUDY_ID=s&SESSION_ID=t&other=1",
            {},
        ),
        ("declined", "survey_code=5f1a", {"consent": "n"}),
        ("failed", "code=5f1a", {"quiz": "Green"}),
    ],
)
def test_each_ending_leaves_only_once_all_is_stored(browser, tmp_path, status, query, answers):
    endings = ("complete", "declined", "failed")
    online = {
        end: f"http://localhost:1/{end}?id={{participant}}&cc={end.upper()}" for end in endings
    }
    blocks = [QUIZ | {"retries": 1}, {"kind": "menu", "decisions": 1}]
    study = fruit_study(tmp_path, blocks=blocks, online=online | {"id_from": "code"})
    with Server(study, tmp_path / "data") as server:
        page = browser.new_page()
        page.route("http://localhost:1/**", lambda route: route.fulfill(body="Thanks"))
        page.goto(f"{server.address}/?{query}")
        me = Sitter(page, **answers)
        # The last record that the browser sends is lost, again and again.
        page.route(
            "**/api/records",
            lambda route: route.abort() if '"end"' in route.request.post_data else route.fallback(),
        )
        while (screen := me.next_screen(1))["kind"] != "message" or not ended(page):
            me.act(screen)
        me.message("Saving your answers")
        assert page.url.startswith(server.address)
        page.unroute("**/api/records")
        last = me.finish()
        assert f"Your code is {status.upper()}." in page.inner_text("#exits")
        me.act(last)
        page.wait_for_url(f"http://localhost:1/{status}?id=5f1a&cc={status.upper()}")
    if status == "declined":
        assert not (server.out / "5f1a").exists()
        return
    info = info_of(server.out / "5f1a")
    last = json.loads((server.out / "5f1a" / "records.jsonl").read_bytes().splitlines()[-1])
    assert (info["status"], last) == (status, {"type": "end", "status": status})
    kept = {"PROLIFIC_PID", "STUDY_ID", "SESSION_ID"} if status == "complete" else set()
    assert set(info["online"]) - {"release"} == kept


def ended(page):
    return '"end"' in page.evaluate("[localStorage, sessionStorage].flatMap(Object.values).join()")
