"""The pointer's path, from a real browser to the session's folder."""

import csv

import pytest

from metrochoice.config.menu_layouts import logged_centres
from tests.experiment.web.hosting import Server
from tests.experiment.web.local import Local
from tests.experiment.web.sitter import Sitter
from tests.helpers import MENU, rows_of


def test_a_path_passes_through_the_places_that_were_pointed_at(browser, study, tmp_path):
    covered = {"kind": "menu", "decisions": 1, "reveal": True}
    blocks = [covered | {"name": "followed", "record_pointer": True}, covered | {"name": "not"}]
    path = study(blocks=blocks, timing={"gap": 0.1, "ready": 0, "feedback": 0})
    with Server(path, tmp_path / "data") as server:
        page = browser.new_page()
        page.goto(server.link("p1"))
        Sitter(page).finish(lambda screen: screen["kind"] == "menu" or page.mouse.move(5, 5))
    file = tmp_path / "data" / "p1" / "pointer.csv"
    stored = file.read_text(encoding="utf-8")
    points = list(csv.DictReader(stored.splitlines()))
    final = next(row for row in rows_of(file.parent) if row["event"] == "final")
    assert {point["block"] for point in points} == {"followed"}
    times = [float(point["time"]) for point in points]
    assert (times, times[0], times[-1]) == (sorted(times), 0, float(final["rt"]))
    for point, centre in zip(
        (points[1], points[-1]), logged_centres(final["places"]), strict=False
    ):
        assert (float(point["x"]), float(point["y"])) == pytest.approx(centre, abs=0.003)
    Local(path).site.enrolment.visit("p1").rest()  # a new server replays the journal
    assert file.read_text(encoding="utf-8") == stored


def test_a_path_that_was_not_asked_for_sets_a_session_aside(study):
    visitor = Local(study(blocks=[MENU])).visitor("p1")
    next(one for one in visitor.records if one["type"] == "menu")["path"] = [[0, 0.5, 0.5]]
    visitor.send()
    assert "has a path" in (visitor.folder / "set-aside.txt").read_text(encoding="utf-8")
