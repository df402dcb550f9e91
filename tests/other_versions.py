"""Test with the versions that other people get: `python -m tests.other_versions [CHECK ...]`.

`wheels` checks the resolution for each system, `pyglet` runs the window's tests on the pyglet that
Windows gets, and `lowest` runs the other tests with each dependency at its lower bound. They run
side by side, in throw-away folders. It needs Linux, and the environment that `tests/run.py` makes.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.run import IN_PARALLEL, ROOT, WINDOW_TESTS
from tests.wheels import EXTRAS, WINDOWS, resolve

UV = [sys.executable, "-m", "uv", "--quiet"]
BROWSER_TESTS = [f"tests/experiment/web/test_{name}.py" for name in ("browser", "page", "jatos")]
BEHIND_THE_WINDOW = ["nice", "-n", "19"]


def pytest_in(folder):
    return ["-m", "pytest", "-q", "-p", "no:cacheprovider", f"--basetemp={folder / 'tmp'}"]


def wheels(_folder):
    return [[*BEHIND_THE_WINDOW, sys.executable, "-m", "tests.wheels"]], {}


def pyglet(folder):
    (version,) = re.findall(r"(?m)^pyglet==(.+)$", resolve(WINDOWS, "pyproject.toml").stdout)
    packages = folder / "packages"
    in_use = f"import pyglet; print('pyglet', pyglet.version); assert pyglet.version == '{version}'"
    commands = [
        [
            *UV,
            "pip",
            "install",
            "--python",
            sys.executable,
            "--target",
            packages,
            f"pyglet=={version}",
        ],
        [sys.executable, "-c", in_use],
        [sys.executable, *pytest_in(folder), *WINDOW_TESTS],
    ]
    paths = filter(None, (str(packages), os.environ.get("PYTHONPATH")))
    return commands, {"PYTHONPATH": os.pathsep.join(paths)}


def lowest(folder):
    python = folder / "env" / "bin" / "python"
    install, left_out = [*UV, "pip", "install", "--python", python], WINDOW_TESTS + BROWSER_TESTS
    commands = [
        [*UV, "venv", "--python", sys.executable, folder / "env"],
        [*install, "--resolution=lowest-direct", "-r", "pyproject.toml", "--extra=dev", *EXTRAS],
        [*install, "--no-deps", "."],
        [python, *pytest_in(folder), *IN_PARALLEL, *(f"--ignore={file}" for file in left_out)],
    ]
    return [[*BEHIND_THE_WINDOW, *command] for command in commands], {"PYTHONPATH": ""}


CHECKS = {check.__name__: check for check in (wheels, pyglet, lowest)}


def failed(name):
    """Run one check to its end or its first failure, and print its output in one piece."""
    with tempfile.TemporaryDirectory() as folder:
        (commands, settings), output = CHECKS[name](Path(folder)), f"== {name}\n"
        settings = os.environ | settings | {"PYTHONDONTWRITEBYTECODE": ""}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        for command in commands:
            done = subprocess.run(command, cwd=ROOT, env=settings, check=False, **pipes)
            output += done.stdout
            if done.returncode:
                break
    print(output, flush=True)
    return done.returncode


if __name__ == "__main__":
    with ThreadPoolExecutor(len(CHECKS)) as pool:
        sys.exit(any(list(pool.map(failed, sys.argv[1:] or CHECKS))))
