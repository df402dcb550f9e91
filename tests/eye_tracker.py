"""What tests of an eye tracker need: a network with only loopback, and a stand-in for a plug-in."""

import os
import subprocess
from functools import cache

from tests.xserver import COMMAND

# Root needs no user namespace, in which Psychtoolbox has no real-time priority, and is not used.
_AS_ROOT = ["--map-root-user"] if getattr(os, "geteuid", lambda: 1)() else []
LOOPBACK_ONLY = [
    *("unshare", *_AS_ROOT, "--net"),
    *("sh", "-c", 'ip link set lo up && exec "$@"', "sh"),
]
CONFINED = [*LOOPBACK_ONLY, *COMMAND]

# ioHub's mouse tracker under Tobii's name. It calibrates at once, and has a file of its own.
STAND_IN = """
from pathlib import Path

from psychopy.iohub import EXP_SCRIPT_DIRECTORY
from psychopy.iohub.devices.eyetracker.eye_events import *
from psychopy.iohub.devices.eyetracker.hw import mouse

__file__ = mouse.__file__


class EyeTracker(mouse.EyeTracker):
    __slots__ = []

    def runSetupProcedure(self, calibration_args):
        return calibration_args["type"]

    def sendMessage(self, text, offset):
        with Path(EXP_SCRIPT_DIRECTORY, "own.txt").open("a") as file:
            print(text, file=file)
"""


@cache
def why_no_namespace():
    try:
        if (
            subprocess.run([*LOOPBACK_ONLY, "true"], capture_output=True, check=False).returncode
            == 0
        ):
            return None
    except OSError:
        pass
    return "ioHub is tested only in a network namespace, and none can be made here"


def write_stand_in(folder):
    """Return the folder, which belongs on PYTHONPATH."""
    package = folder / "psychopy_eyetracker_tobii"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "tobii.py").write_text(STAND_IN, encoding="utf-8")
    return folder
