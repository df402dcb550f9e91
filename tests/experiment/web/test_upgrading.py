"""Sessions that were begun under release 0.3.0 finish under this one, on their own schedule.

That release made the fixture, from a scripted participant in Chromium who paused once and reloaded
once: a journal under `serve`, a bundle's key and results, and the logs and payments of both.
"""

import csv
import json
import os
import shutil

import pytest

from metrochoice.experiment.session_info import software
from metrochoice.experiment.web.request_limits import digest
from tests.experiment.web.hosting import Server
from tests.experiment.web.local import Local
from tests.experiment.web.sitter import Sitter
from tests.helpers import FIXTURES, info_of, rows_of

OLD = FIXTURES / "online-0.3.0"
PAID = json.loads((OLD / "payments.json").read_bytes())


def as_stored(name):
    """A checkout that is run without being installed again still calls itself 0.3.0."""
    text = (OLD / name).read_text(encoding="utf-8")
    return text.replace('"0.3.0"', '"0.3"') if software()["metrochoice"] == "0.3.0" else text


def old_rows(name):
    with (OLD / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def unfinished(tmp_path, count):
    """Leave the first records on disk, and return the study and the rest."""
    heading, *records = map(json.loads, as_stored("records.jsonl").splitlines())
    kept = [
        one | {"token": digest("kept")} if "token" in one and k == 0 else one
        for k, one in enumerate(records[:count])
    ]
    (tmp_path / "data" / "p1").mkdir(parents=True)
    lines = "".join(json.dumps(one) + "\n" for one in (heading, *kept))
    journal = tmp_path / "data" / "p1" / "records.jsonl"
    journal.write_text(lines, encoding="utf-8")
    os.utime(journal, (journal.stat().st_mtime - 60,) * 2)
    shutil.copy(OLD / "study.yaml", tmp_path)
    return tmp_path / "study.yaml", records[count:]


def test_a_whole_journal_gives_the_same_log_and_payment(tmp_path):
    folder = Local(unfinished(tmp_path, 10**6)[0]).out / "p1"
    assert (folder / "trials.csv").read_bytes() == (OLD / "served.csv").read_bytes()
    assert (info_of(folder)["status"], info_of(folder)["payment"]) == ("complete", PAID["served"])


@pytest.mark.parametrize("count", [1, 3, 6, 20])
def test_a_page_that_stays_open_through_the_upgrade_goes_on(tmp_path, count):
    study, rest = unfinished(tmp_path, count)
    sitting = rest[: [one["type"] for one in rest].index("start")]
    upload = {"participant": "p1", "token": "kept", "first": count, "records": sitting}
    assert Local(study).post("/api/records", upload).json == {"stored": count + len(sitting)}
    rows = rows_of(tmp_path / "data" / "p1")
    assert rows == old_rows("served.csv")[: len(rows)]
    assert rows[-1]["block"] == "free"


def test_an_unfinished_journal_is_finished_in_the_new_page(browser, tmp_path):
    study, _ = unfinished(tmp_path, 16)
    with Server(study, tmp_path / "data") as server:
        before, page = rows_of(server.out / "p1"), browser.new_page()
        page.goto(server.link("p1"))
        assert Sitter(page).finish()["kind"] == "complete"
    rows, old = rows_of(server.out / "p1"), old_rows("served.csv")
    assert rows[: len(before)] == old[: len(before)]

    def schedule(log):
        """What the seed and the ratings, which were given before the upgrade, have fixed."""
        shown = ("block", "kind", "decision", "incumbent", "proposal", "incumbent_side", "menu")
        fixed = (r for r in log if r["kind"] != "chain" and r["event"] in ("comparison", "final"))
        return [[row[name] for name in shown] for row in fixed]

    assert (len(schedule(before)), len(schedule(old))) == (1, 16)
    assert schedule(rows) == schedule(old)
    assert info_of(server.out / "p1")["status"] == "complete"


def test_a_bundle_s_results_are_collected_as_they_come(tmp_path, cli):
    key = next(OLD.glob("bundle-*.json")).name
    (tmp_path / key).write_text(as_stored(key), encoding="utf-8")
    lines = (OLD / "results.txt").read_text(encoding="utf-8").splitlines(keepends=True)
    for part, said in ((lines[: len(lines) // 2], "1 stopped"), (lines, "1 complete")):
        (tmp_path / "results.txt").write_text("".join(part), encoding="utf-8")
        assert said in cli("collect", tmp_path, "results.txt").out
    folder, old = tmp_path / "data" / "p2", old_rows("collected.csv")
    assert [{name: row[name] for name in old[0]} for row in rows_of(folder)] == old
    assert info_of(folder)["payment"] == PAID["collected"]
