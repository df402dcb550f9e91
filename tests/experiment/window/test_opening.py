"""Opening the window on a computer that is not as PsychoPy expects."""

import sys

from tests.helpers import PAIRS

# PsychoPy's own flip, with a stand-in for macOS's display link.
FLIPS = """
from metrochoice.experiment.window.opening import import_psychopy
from metrochoice.experiment.window.desktop import limit_wait_for_refresh
import_psychopy()
from psychopy import visual
from psychopy.visual.backends.pygletbackend import PygletBackend
limit_wait_for_refresh(PygletBackend)
window = visual.Window((64, 64), checkTiming=False)

class Link:
    def __init__(self, answers):
        self.answers, self.waits = answers, 0
    def __setattr__(self, name, value):
        if name == "frameLock":
            self.waits += 1
            value = self.waits not in self.answers
        vars(self)[name] = value

for answers in ((), (1, 2), range(99)):
    link = window.backend.refreshEventHandlerMacOS = Link(answers)
    for _ in range(9):
        window.flip()
    print("waits", link.waits)
"""


def test_a_display_link_that_never_answers_is_given_up(seat):
    with seat.launch("-c", FLIPS, command=[sys.executable]) as process:
        printed = process.communicate(timeout=90)[0]
    assert [line[6:] for line in printed.splitlines() if line.startswith("waits")] == list("599")


def test_a_screen_that_is_not_there_is_refused_with_its_line(seat, study):
    path = study(blocks=[PAIRS], display={"screen": 3})
    with seat.launch("run", path, "--participant", "P1") as process:
        printed = " ".join(process.communicate(timeout=90)[0].split())
    assert "display > screen: this computer has no screen 3" in printed
    assert not (path.parent / "data" / "P1").exists()
