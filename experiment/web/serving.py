"""Starting the server: its folder, its port and its limits."""

import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import filelock
import uvicorn

from metrochoice.config.errors import InputError, error_in
from metrochoice.config.study import Study
from metrochoice.experiment.web.description import for_the_web
from metrochoice.experiment.web.lobby import Lobby
from metrochoice.experiment.web.obstacles import require_online
from metrochoice.experiment.web.plan import require_known_draws
from metrochoice.experiment.web.server import Site

_CONNECTIONS = 4000


def _allow_connections() -> None:
    """macOS lets a process open only 256 files unless it asks for more."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 2 * _CONNECTIONS if hard < 0 else min(2 * _CONNECTIONS, hard)
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=_CONNECTIONS)
    except OSError as error:
        cure = "Stop the program that uses it, or give another --port or --host."
        message = f"Port {port} of {host} cannot be used ({error.strerror}). {cure}"
        raise InputError(message) from None


def hold_folder(out: Path) -> filelock.BaseFileLock:
    """Return the held lock of a folder of online sessions."""
    out.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(out / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        message = "a server is writing to this folder. Stop it, or use another --out."
        raise error_in(out, message) from None
    return lock


def serve(
    study: Study, out: Path, host: str, port: int, ready: Callable[[Site, int], None]
) -> None:
    """Serve until Ctrl-C. `ready` gets the site and its port, once that takes connections."""
    require_online(study)
    require_known_draws()
    _allow_connections()
    lock = hold_folder(out)
    try:
        site = Site(Lobby(for_the_web(study), out))
        settings = uvicorn.Config(
            site.app,
            access_log=False,  # it would hold IP addresses
            log_level="warning",
            proxy_headers=False,
            server_header=False,
            ws="none",
            backlog=_CONNECTIONS,
            limit_concurrency=_CONNECTIONS,
            timeout_graceful_shutdown=5,
        )
        with _listen(host, port) as listener, suppress(KeyboardInterrupt):
            ready(site, listener.getsockname()[1])
            uvicorn.Server(settings).run([listener])
    finally:
        lock.release()
