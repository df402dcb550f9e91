"""A long consent form, Back and rereading, in a real window of 1280 by 600."""

import os
import time
from pathlib import Path

from tests.conftest import require
from tests.helpers import info_of, rows_of
from tests.long_pages import BLOCKS, long_study
from tests.xserver import wait_for, why_no_window, x_server


def test_a_long_form_is_read_ticked_and_kept(tmp_path):
    require(why_no_window())
    path, screens = long_study(tmp_path, blocks=BLOCKS[:1], payment=False), []
    command = "run", path, "--participant", "p", "--out", tmp_path / "data"
    with x_server((1280, 600)) as seat, seat.launch(*command) as process:

        def act(action):
            """Do something, and wait for the screen that follows."""
            before = seat.grab()
            screens.append(before)
            seat.tap(action) if isinstance(action, str) else seat.click(*seat.pixel(*action))
            wait_for(lambda: (now := seat.grab()) != before and not now.getcolors(1), action, 20)
            time.sleep(0.1)

        wait_for(seat.shows_prompt, "the first page")
        time.sleep(0.2)
        for action in ((0, -0.466), "BackSpace", "space", "space", "n", "BackSpace"):
            act(action)
        while not seat.shows("#454c57", 0.41, -0.466):  # until there is a button to agree
            act("space")
        for action in ("y", "1", "2", (0.51, -0.466), "space", "BackSpace", "space", "2", "space"):
            act(action)
        act("space")
        seat.tap("space")
        assert process.wait(60) == 0, process.stdout.read()
    if folder := os.environ.get("METROCHOICE_SCREENSHOTS"):
        for number, screen in enumerate(screens):
            screen.save(Path(folder) / f"window-{number:02d}.png")
    session = tmp_path / "data" / "p"
    ticks = [one["ticked"] for one in info_of(session)["consent_form"]["statements"]]
    assert (info_of(session)["status"], ticks) == ("complete", [True, True, False])
    assert [row["response"] for row in rows_of(session)] == ["reread", "space"]
    assert "last words" in (session / "consent.html").read_text(encoding="utf-8")
