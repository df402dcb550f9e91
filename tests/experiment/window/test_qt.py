"""Starting Qt on other people's desktops. It starts once, so each test has its own process."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these desktops are Linux's")

START = """
import sys
from metrochoice.config import load_study
from metrochoice.experiment.window.fonts import typesetter_for
{before}
setter = typesetter_for(load_study(sys.argv[1]), [], lambda: None)
setter.missing(["किताब"])
print(setter.family)
"""


def started(path, before="", **environment):
    own = {name: value for name, value in os.environ.items() if name != "DISPLAY"} | environment
    command = [sys.executable, "-c", START.format(before=before), path]
    done = subprocess.run(command, env=own, capture_output=True, encoding="utf-8", check=False)
    return done.stdout.strip(), done.stderr


def test_a_desktops_theme_needs_no_display_and_the_search_for_fonts_is_silent(study):
    assert started(study(), QT_QPA_PLATFORMTHEME="gtk3", LC_ALL="C.UTF-8") == ("DejaVu Sans", "")


def test_a_locale_whose_name_cannot_be_read_back_stops_nothing(study):
    before = (
        "import locale, unittest.mock as m; locale.setlocale = m.Mock(side_effect=locale.Error)"
    )
    assert started(study(), before)[0] == "DejaVu Sans"
