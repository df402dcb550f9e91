"""`bundle` and `collect`, with a stand-in for JATOS between them."""

import json
import shutil

import pytest

from tests.experiment.web.jatos import jatos_with
from tests.experiment.web.sitter import Sitter
from tests.experiment.web.studies import fruit_study
from tests.experiment.web.test_browser import assert_logged_as_seen
from tests.helpers import FIXTURES, info_of, quick, rows_of


def opened(context, jatos, query, **answers):
    page = context.new_page()
    page.goto(jatos.link(query))
    return Sitter(page, **answers)


def test_from_a_bundle_to_session_folders(browser, tmp_path, cli):
    study = fruit_study(tmp_path, online={"complete": "http://localhost:1/done?id={participant}"})
    assert cli("bundle", study, "--out", "study.jzip", "--places", 9).code == 0
    with jatos_with(tmp_path / "study.jzip") as jatos:
        me = opened(browser, jatos, "PROLIFIC_PID=5f1a&STUDY_ID=s7")
        me.page.route("http://localhost:1/**", lambda route: route.fulfill(body="Thanks"))
        me.until(lambda screen: len(screen.get("places", ())) == 3 and screen["kind"] == "menu")
        me.page.reload()
        me.act(me.finish())
        me.page.wait_for_url("http://localhost:1/done?id=5f1a")
    assert "worked out after the study" in me.seen[-2]["text"]
    assert (jatos.runs[0]["ended"], len(jatos.runs[0]["results"])) == ("true", 2)
    assert jatos.properties["version"] == "3"
    public = b"".join(jatos.files.values()) + json.dumps(jatos.batch).encode()
    secret = json.loads(next(tmp_path.glob("bundle-*.json")).read_bytes())["secret"]
    assert [w for w in ('"ddm"', ".0731", "5f1a", secret) if w.encode() in public] == []

    study.unlink()  # the key holds the study as it was
    exports = jatos.export_archive(tmp_path / "a.zip"), jatos.export_text(tmp_path / "a.txt")
    for export, out in zip(exports, ("data", "again"), strict=True):
        assert ": 1 complete." in cli("collect", tmp_path, export, "--out", out).out
    rows = assert_logged_as_seen(me, tmp_path / "data" / "5f1a")
    assert rows == rows_of(tmp_path / "again" / "5f1a")
    assert [row["block"] for row in rows if row["event"] == "restart"] == ["free"]
    info = info_of(tmp_path / "data" / "5f1a")
    assert (info["online"]["STUDY_ID"], info["payment"]["fee"]) == ("s7", "2.00")
    assert quick(tmp_path / "data")["participants"][0]["id"] == "5f1a"


def test_places_tabs_and_the_cap(browser, tmp_path, cli):
    blocks = [{"kind": "pairs", "alternatives": ["fig", "lime"]}]
    study = fruit_study(tmp_path, blocks=blocks, groups=["x", "y"], online={"participants": 3})
    cli("bundle", study, "--out", "study.jzip", "--places", 9)
    with jatos_with(tmp_path / "study.jzip") as jatos:
        context = browser.new_context()
        first = opened(context, jatos, "participant=a")
        first.act(first.until_kind("pair"))
        first.until_kind("pair")
        second = opened(context, jatos, "participant=a")
        first.message("another tab")
        second.finish()
        opened(browser, jatos, "participant=refuser", consent="n").finish()
        opened(browser, jatos, "").finish()
        opened(browser, jatos, "participant=a").finish()  # in another browser
        opened(browser, jatos, "participant=late").message("no free places")
    said = cli("collect", study, jatos.export_archive(tmp_path / "results.zip")).out
    assert "2 complete, 1 set aside" in said
    assert "Not written: 1 declined" in said
    assert "has another session, which was finished first" in " ".join(said.split())
    groups = [info_of(tmp_path / "data" / who)["group"] for who in ("a", "jatos-3")]
    assert groups == ["x", "y"]
    assert not (tmp_path / "data" / "refuser").exists()
    assert [row["decision"] for row in rows_of(tmp_path / "data" / "a")] == ["1", "2"]


@pytest.fixture
def lines(tmp_path):
    shutil.copytree(FIXTURES / "jatos-1", tmp_path, dirs_exist_ok=True)
    return (tmp_path / "results.txt").read_text(encoding="utf-8").splitlines()


def collected(cli, tmp_path, lines, encoding="utf-8"):
    (tmp_path / "edited.txt").write_text("\r\n".join(lines), encoding=encoding, newline="")
    result = cli("collect", tmp_path, "edited.txt")
    return " ".join((result.out + result.err).split())


def test_stored_results_are_read_in_any_order_and_brought_up_to_date(cli, tmp_path, lines):
    assert "1 stopped" in collected(cli, tmp_path, lines[:3])
    assert "1 complete" in collected(cli, tmp_path, [*lines[::-1], *lines], "utf-16")
    assert "holds more than these results" in collected(cli, tmp_path, lines[:3])
    rows = rows_of(tmp_path / "data" / "p1")
    assert (len(rows), info_of(tmp_path / "data" / "p1")["status"]) == (12, "complete")


def test_damaged_results(cli, tmp_path, lines):
    said = collected(cli, tmp_path, [*lines[:2], lines[2][:-30], *lines[3:]])
    assert "edited.txt, line 3: it is damaged" in said
    assert "is missing. Export all the results" in said
    assert not (tmp_path / "data" / "p1" / "session.json").exists()
    assert "1 complete" in collected(cli, tmp_path, lines)
    assert not (tmp_path / "data" / "p1" / "set-aside.txt").exists()
    assert "holds no results of a Metrochoice bundle" in collected(cli, tmp_path, ["a,b", "1,2"])
    next(tmp_path.glob("bundle-*.json")).unlink()
    assert "this key is missing" in collected(cli, tmp_path, lines)
