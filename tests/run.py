"""Install what the tests need into `.venv`, and run them. Arguments go on to pytest."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
WINDOW_PACKAGES = [
    "xvfb",
    "libgl1",
    "libgl1-mesa-dri",
    "libglx-mesa0",
    "libglu1-mesa",
    "fontconfig",
    "fonts-dejavu-core",
    "libdbus-1-3",
    "libegl1",
    "libglib2.0-0",
    "libxkbcommon0",
    "x11-xkb-utils",
]
OTHER_PACKAGES = ["chromium", "firefox-esr", "fonts-wqy-microhei"]
WINDOW_TESTS = [
    f"tests/experiment/window/test_window{end}.py"
    for end in ("", "_designs", "_keys", "_lab", "_gaze", "_pages", "_forms")
]
IN_PARALLEL = ["--numprocesses=logical", "--maxprocesses=4"]


def install_system_packages():
    """Use apt where that needs no password. Otherwise name the packages; some tests will skip."""
    if sys.platform != "linux":
        return

    def installed(name):
        query = ["dpkg-query", "--show", "--showformat=${Status}", name]
        return b"ok installed" in subprocess.run(query, capture_output=True, check=False).stdout

    debian = shutil.which("apt-get")
    missing = [
        name for name in WINDOW_PACKAGES + OTHER_PACKAGES if not (debian and installed(name))
    ]
    if not missing:
        return
    apt = [
        *["sudo", "-n"] * bool(os.geteuid()),
        "env",
        "DEBIAN_FRONTEND=noninteractive",
        "apt-get",
        "-qq",
    ]
    if debian and shutil.which(apt[0]):
        subprocess.call([*apt, "update"])
        if not subprocess.call(
            [*apt, "install", "-y", "--no-install-recommends", *missing], stdout=subprocess.DEVNULL
        ):
            return
    print("Some tests need these Debian packages, or their like:", *missing, flush=True)


def install_axe():
    """Fetch axe-core, which the test of accessibility needs, with the other Node packages."""
    if (npm := shutil.which("npm")) and not (ROOT / "node_modules" / "axe-core").is_dir():
        quiet = ["--silent", "--no-package-lock", "--no-audit", "--no-fund"]
        subprocess.call([npm, "install", *quiet], cwd=ROOT)


def call(*arguments):
    # Without cached bytecode, every process that a test starts compiles PsychoPy and pandas anew.
    settings = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    return subprocess.call([PYTHON, "-m", *arguments], cwd=ROOT, env=settings)


def install_project():
    """Use uv, which is minutes quicker, or else pip, whose mirror settings uv does not read."""
    if not PYTHON.exists():
        venv.create(ROOT / ".venv", with_pip=True)
    install = ["pip", "install", "--quiet"]
    project = [*install, "--editable", ".[dev]"]
    strict = "--config-settings=editable_mode=strict"  # uv finds this in pyproject.toml
    uv_failed = call(*install, "uv>=0.9,<1") or call("uv", *project, "--python", PYTHON)
    return uv_failed and call(*project, "--no-compile", strict)


def run_all():
    """The window tests keep real time, so they wait until the cores are free."""
    together = call("pytest", *IN_PARALLEL, *(f"--ignore={file}" for file in WINDOW_TESTS))
    alone = call("pytest", "--numprocesses=2", *WINDOW_TESTS)
    return together or alone


def main(arguments):
    install_system_packages()
    install_axe()
    return install_project() or (call("pytest", *arguments) if arguments else run_all())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
