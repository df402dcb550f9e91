"""Getting bytes safely onto a disk that may be full, shared, or watched by other programs."""

import errno
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

Result = TypeVar("Result")

PATIENCE = 5.0
"""Seconds for which to wait while another program holds a file."""

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EAGAIN)
_NOT_OFFERED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


def force_to_disk(file: IO[Any]) -> None:
    """Return once the drive has the data, if the file system can promise that."""
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's cache
        import fcntl

        with suppress(OSError):  # network drives do not offer it
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in _NOT_OFFERED:
            raise


def patiently(action: Callable[[], Result]) -> Result:
    """Try again while a file is held, as it is for moments by virus scanners and sync programs."""
    end = time.monotonic() + PATIENCE
    while True:
        try:
            return action()
        except OSError as error:
            if error.errno not in _HELD or time.monotonic() > end:
                raise
        time.sleep(0.05)


def replace_file(path: Path, content: bytes, *, durable: bool = True) -> None:
    """Write a file whole or not at all. Unless it is `durable`, do not wait for the drive."""
    draft = path.with_name(f".{path.name}.new")
    with patiently(lambda: draft.open("wb")) as file:
        file.write(content)
        file.flush()
        if durable:
            force_to_disk(file)
    patiently(lambda: draft.replace(path))


def cure_for(error: OSError) -> str:
    """Return what to do about a failure to write, as the start of a sentence."""
    if error.errno in _FULL:
        return "Free some disk space"
    if error.errno in _HELD:
        return (
            "Close it in Excel, pause OneDrive or any such program, and check that you may write "
            "to its folder"
        )
    return "Check that its drive is connected and can be written to"
