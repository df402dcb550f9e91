import json
import os
import sys
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from metrochoice.cli.main import main
from tests.helpers import FIXTURES, ROOT, write_study
from tests.xserver import why_no_window, x_server

# Without this, Lab Streaming Layer would look for streams all over the network.
os.environ["LSLAPICFG"] = str(FIXTURES / "lsl_api.cfg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run a command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["metrochoice", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def study(tmp_path):
    """Write a small study, with any top-level keys replaced."""
    return lambda **keys: write_study(tmp_path, **keys)


@pytest.fixture
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("other people's data sets are not part of this repository")
    return folder


def require(reason):
    """Skip visibly for a missing program, except in CI."""
    if reason:
        (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(reason)


@pytest.fixture
def seat():
    require(why_no_window())
    with x_server() as ready:
        yield ready
