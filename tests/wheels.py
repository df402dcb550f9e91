"""Check that an ordinary install gets a wheel of every compiled package, on each kind of computer.

Run it with a Python that has uv: `python -m tests.wheels`. Nothing is installed.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from tests.run import ROOT

WINDOWS = "x86_64-pc-windows-msvc", "3.11"
TARGETS = (
    WINDOWS,
    ("x86_64-pc-windows-msvc", "3.13"),
    ("aarch64-apple-darwin", "3.11"),
    ("aarch64-apple-darwin", "3.12"),
    ("x86_64-apple-darwin", "3.11"),
    ("x86_64-apple-darwin", "3.12"),
    ("x86_64-manylinux_2_34", "3.11"),
    ("x86_64-manylinux_2_34", "3.12"),
)
EXTRAS = ["--extra=cluster", "--extra=formats", "--extra=lsl"]
OLDEST_MACOS = "13.0"
PURE_PYTHON = ("esprima", "pyparallel")  # PsychoPy's; they install from source with no compiler


def resolve(target, *arguments, pins=None):
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-header"]
    command += ["--no-annotate", "--python-platform", target[0], "--python-version", target[1]]
    return subprocess.run(
        [*command, *arguments],
        cwd=ROOT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS},
        input=pins,
        capture_output=True,
        encoding="utf-8",
        check=False,
    )


def fault_on(target):
    """Resolve as a user would, who does not ask for wheels. Then ask for those versions' wheels."""
    for extras in ([], EXTRAS):
        chosen = resolve(target, "pyproject.toml", *extras)
        if chosen.returncode:
            return chosen.stderr
        if target[0] == "aarch64-apple-darwin" and "psychtoolbox==3.0.19" in chosen.stdout:
            return "this Psychtoolbox gives wrong key times on Apple Silicon"
        sources = (f"--no-binary={name}" for name in PURE_PYTHON)
        wheels = resolve(
            target, "-", "--no-deps", "--only-binary=:all:", *sources, pins=chosen.stdout
        )
        if wheels.returncode:
            return wheels.stderr
    return ""


def main():
    with ThreadPoolExecutor(4) as pool:
        faults = list(pool.map(fault_on, TARGETS))
    for (platform, python), fault in zip(TARGETS, faults, strict=True):
        print(f"{platform}, Python {python}: {fault or 'every compiled package has a wheel'}")
    return any(faults)


if __name__ == "__main__":
    sys.exit(main())
