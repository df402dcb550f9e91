"""Logs on drives that are shared, watched by other programs, or a Mac's."""

import errno
import json
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import filelock
import pytest

from metrochoice.config import InputError, load_study
from metrochoice.experiment import disk, pilot
from metrochoice.experiment.stage import Stopped
from tests.experiment.test_sessions import sit
from tests.helpers import FIXTURES, info_of, quick, rows_of

HELD = PermissionError(errno.EACCES, "Permission denied")


class Flaky:
    """A file whose 20th write fails so many times."""

    def __init__(self, file, error, times):
        self._file, self._error, self._times, self._writes = file, error, times, 0

    def write(self, data):
        if self._writes == 20 and self._times:
            self._times -= 1
            raise self._error
        self._writes += 1
        return self._file.write(data)

    def __getattr__(self, name):
        return getattr(self._file, name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._file.close()


def open_log_with(monkeypatch, wrap):
    real = Path.open

    def opened(path, mode="r", *more, **named):
        return (wrap if mode == "a+b" else lambda make: make())(
            lambda: real(path, mode, *more, **named)
        )

    monkeypatch.setattr(Path, "open", opened)


def test_a_file_held_for_a_moment_loses_nothing(study, monkeypatch):
    unbroken = len(rows_of(sit(study(), "unbroken")))
    open_log_with(monkeypatch, lambda make: Flaky(make(), HELD, 3))
    assert len(rows_of(sit(study()))) == unbroken


@pytest.mark.parametrize(
    ("error", "cure"),
    [
        (HELD, "Close it in Excel, pause OneDrive"),
        (OSError(errno.EIO, "I/O error"), "drive is connected"),
        (OSError(errno.ENOSPC, "No space"), "Free some disk space"),
    ],
)
def test_each_failure_to_write_gets_its_own_cure(study, monkeypatch, error, cure):
    monkeypatch.setattr(disk, "PATIENCE", 0)
    open_log_with(monkeypatch, lambda make: Flaky(make(), error, 99))
    with pytest.raises(InputError, match=f"trials.csv: .*{cure}.*not saved was: P1"):
        sit(study())
    open_log_with(monkeypatch, Mock(side_effect=error))
    with pytest.raises(InputError, match=f"trials.csv: .*{cure}"):
        sit(study(), resume=True)
    monkeypatch.undo()
    monkeypatch.setattr(disk, "PATIENCE", 0)
    monkeypatch.setattr(Path, "replace", Mock(side_effect=error))
    with pytest.raises(InputError, match=f"session.json: .*{cure}"):
        sit(study(), resume=True)


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOLCK, "No locks", "data/Ann/.lock"), NotImplementedError()]
)
def test_a_share_with_no_locks_and_no_fsync_takes_a_session_and_says_so(study, monkeypatch, error):
    monkeypatch.setattr(filelock.FileLock, "_acquire", Mock(side_effect=error))
    monkeypatch.setattr("os.fsync", Mock(side_effect=OSError(errno.EINVAL, "Invalid argument")))
    info = info_of(sit(study()))
    assert info["status"] == "complete"
    assert "cannot be locked" in info["sittings"][0]["faults"][0]
    assert "Ann" not in info["sittings"][0]["faults"][0]


def test_macos_flushes_the_drives_cache_if_it_can(monkeypatch):
    fcntl, fsync, file = Mock(), Mock(), Mock()
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    monkeypatch.setattr("os.fsync", fsync)
    disk.force_to_disk(file)
    fcntl.fcntl.assert_called_once_with(file.fileno(), fcntl.F_FULLFSYNC)
    fsync.assert_not_called()
    fcntl.fcntl.side_effect = OSError(errno.ENOTSUP, "Not supported")
    disk.force_to_disk(file)
    fsync.assert_called_once()


def test_sessions_copied_by_a_mac_analyse_and_ids_that_differ_in_case_get_a_warning(
    study, tmp_path
):
    path = study()
    sit(path, "P01").rename(tmp_path / "data" / "first")
    sit(path, "p01")
    for file in list((tmp_path / "data").rglob("*")):
        file.with_name(f"._{file.name}").write_bytes(b"\0\5\26\7")
    results = quick(tmp_path / "data")
    assert len(results["participants"]) == 2
    assert "'P01' and 'p01' are taken as two" in " ".join(results["data"]["notes"])


def test_format_2_resumes_in_its_format(tmp_path):
    shutil.copytree(FIXTURES / "format-2", tmp_path, dirs_exist_ok=True)
    folder, original = tmp_path / "sim-0-001", FIXTURES / "format-2" / "sim-0-001"
    lines = (original / "trials.csv").read_bytes().splitlines(keepends=True)
    (folder / "trials.csv").write_bytes(b"".join(lines[:3]))
    stopped = info_of(original) | {"status": "stopped", "rows": None, "payment": None}
    (folder / "session.json").write_text(json.dumps(stopped), encoding="utf-8")
    pilot(load_study(tmp_path), tmp_path, participants=1, resume=True)
    assert [row | {"onset": 0} for row in rows_of(folder)] == [
        row | {"onset": 0} for row in rows_of(original)
    ]


def test_an_empty_text_resumes_a_session_that_stored_its_default_only_in_earlier_formats(study):
    with pytest.raises(Stopped):
        sit(study(), at=3, error=Stopped)
    path = study(text={"keep": ""})
    with pytest.raises(InputError, match="has changed"):
        sit(path, resume=True)
    folder = path.parent / "data" / "P1"
    (folder / "session.json").write_text(json.dumps(info_of(folder) | {"format": 2}), "utf-8")
    header = (FIXTURES / "format-2/sim-0-001/trials.csv").read_bytes().splitlines(keepends=True)[0]
    (folder / "trials.csv").write_bytes(header)
    assert info_of(sit(path, resume=True))["status"] == "complete"
