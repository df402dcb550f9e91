"""The web server: its page and requests, the researcher's page, and how it is started."""

import asyncio
import json
import secrets
import shutil
import socket
import sys
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

import filelock
import uvicorn
from pydantic import Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route
from uvicorn.protocols.http.h11_impl import H11Protocol

from metrochoice.config import limits
from metrochoice.config.errors import InputError, error_in
from metrochoice.config.study import Study
from metrochoice.experiment.web import dashboard
from metrochoice.experiment.web.assets import assets, media_type
from metrochoice.experiment.web.compatibility import require_online
from metrochoice.experiment.web.description import for_the_web, setup
from metrochoice.experiment.web.enrolment import Enrolment
from metrochoice.experiment.web.plan import require_known_draws
from metrochoice.experiment.web.records import Rig, Strict, Word
from metrochoice.experiment.web.request_limits import RECRUITMENT, Refusal, digest

_CONNECTIONS = 4000
_REQUEST_SECONDS, _TIDY_SECONDS = 60, 5
# The page evaluates no text, but the tools with which a lab tests its study do.
_OWN_HOST_ONLY = (
    "default-src 'self'; script-src 'self' 'unsafe-eval'; img-src 'self' data:; base-uri 'none'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": _OWN_HOST_ONLY,
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_KEPT = {"Cache-Control": "private, max-age=86400, immutable"}

_Body = TypeVar("_Body", bound=Strict)


class _Request(Strict):
    """`preview` is the token of the preview link, in a session that is not to count."""

    participant: str
    preview: Word | None = None


class _Opening(_Request):
    """A page has been opened. `device` is a secret that the browser keeps."""

    address: dict[str, Word]
    device: Annotated[str, Field(min_length=16, max_length=100)]
    rig: Rig


class _Upload(_Request):
    """Records numbered from `first`. `report` asks for the quizzes' results and the ending."""

    token: Word
    first: Annotated[int, Field(ge=0)]
    records: list[dict[str, Any]]
    report: bool = False


async def _read(request: Request, shape: type[_Body]) -> _Body:
    """Another site's page cannot send JSON here without asking first, and is not answered."""
    if not request.headers.get("content-type", "").startswith("application/json"):
        raise Refusal(415, "unavailable")
    if int(request.headers.get("content-length", 0)) > limits.UPLOAD_BYTES:
        raise Refusal(413, "unavailable")
    body = bytearray()
    try:
        async with asyncio.timeout(_REQUEST_SECONDS):
            async for part in request.stream():
                body += part
                if len(body) > limits.UPLOAD_BYTES:
                    raise Refusal(413, "unavailable")
        return shape.model_validate_json(body)
    except (TimeoutError, ClientDisconnect):
        raise Refusal(408, "busy") from None
    except ValidationError:
        raise Refusal(400, "unavailable") from None


class _Impatient(H11Protocol):
    """Closes a connection that does not send a request's headers in time, as uvicorn would not."""

    _timer: asyncio.TimerHandle | None = None

    def _await_request(self) -> None:
        answered = self.cycle

        def close_if_waiting() -> None:
            if self.cycle is answered:
                self.transport.abort()

        if self._timer:
            self._timer.cancel()
        self._timer = self.loop.call_later(_REQUEST_SECONDS, close_if_waiting)

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_request()

    def on_response_complete(self) -> None:
        self._await_request()
        super().on_response_complete()  # type: ignore[no-untyped-call, unused-ignore]

    def connection_lost(self, exc: Exception | None) -> None:
        if self._timer:
            self._timer.cancel()
        super().connection_lost(exc)


def _uncapped(study: Study) -> Study:
    online = study.spec.online.model_copy(update={"participants": None})
    return replace(study, spec=study.spec.model_copy(update={"online": online}))


class Site:
    """`token` opens the researcher's page. `app` is the ASGI application.

    `preview_token` opens sessions that are kept in the folder `scratch`, apart from the data.
    """

    def __init__(self, enrolment: Enrolment, scratch: Path) -> None:
        self.enrolment, self.token = enrolment, secrets.token_urlsafe(24)
        self._previews = Enrolment(_uncapped(enrolment.study), scratch)
        self.preview_token = secrets.token_hex(8)
        self._files = assets(enrolment.study)
        self._files["setup.json"] = json.dumps(setup(enrolment.study, "server")).encode()
        routes = [
            Route("/api/begin", self._begin, methods=["POST"]),
            Route("/api/records", self._upload, methods=["POST"]),
            Route("/progress", self._progress),
            Route("/data.zip", self._data),
            Route("/{address:path}", self._file),
        ]
        handlers = dict.fromkeys((Refusal, OSError, InputError), self._refused)
        self.app = Starlette(routes=routes, exception_handlers=handlers, lifespan=self._life)

    @asynccontextmanager
    async def _life(self, _app: Starlette) -> AsyncIterator[None]:
        async def tidy() -> None:
            while True:
                await asyncio.sleep(_TIDY_SECONDS)
                await run_in_threadpool(self.enrolment.tidy)
                await run_in_threadpool(self._previews.tidy)

        task = asyncio.create_task(tidy())
        yield
        task.cancel()
        self.enrolment.tidy(everything=True)
        shutil.rmtree(self._previews.out, ignore_errors=True)  # a signal may end the process next

    async def _refused(self, _request: Request, error: Exception) -> Response:
        """A browser tries again after `busy`, and keeps its records meanwhile."""
        if isinstance(error, Refusal):
            return JSONResponse({"refused": error.reason}, error.status, _HEADERS)
        self.enrolment.faults.note(error)
        return JSONResponse({"refused": "busy", "cause": "cannot_store"}, 503, _HEADERS)

    def _enrolment_for(self, request: _Request) -> Enrolment:
        if request.preview is None:
            return self.enrolment
        if not secrets.compare_digest(digest(request.preview), digest(self.preview_token)):
            raise Refusal(403, "no_preview")
        return self._previews

    async def _file(self, request: Request) -> Response:
        address = request.path_params["address"] or "index.html"
        if address not in self._files:
            raise Refusal(404, "unknown")
        headers = _HEADERS | (_KEPT if address.startswith("pictures/") else {})
        return Response(self._files[address], 200, headers, media_type(address))

    async def _begin(self, request: Request) -> Response:
        asked = await _read(request, _Opening)
        address = {name: asked.address[name] for name in RECRUITMENT if name in asked.address}
        reply = await run_in_threadpool(
            self._enrolment_for(asked).begin, asked.participant, address, asked.rig, asked.device
        )
        return JSONResponse(reply, 200, _HEADERS)

    async def _upload(self, request: Request) -> Response:
        sent = await _read(request, _Upload)
        given = sent.participant, sent.token, sent.first, sent.records
        upload = self._enrolment_for(sent).upload
        reply = await run_in_threadpool(upload, *given, report=sent.report)
        return JSONResponse(reply, 200, _HEADERS)

    def _require_token(self, request: Request) -> None:
        given = digest(request.query_params.get("token", ""))
        if not secrets.compare_digest(given, digest(self.token)):
            raise Refusal(403, "token")

    def _progress(self, request: Request) -> Response:
        self._require_token(request)
        return HTMLResponse(dashboard.page(self.enrolment, self.token), 200, _HEADERS)

    def _data(self, request: Request) -> Response:
        self._require_token(request)
        headers = _HEADERS | {"Content-Disposition": 'attachment; filename="data.zip"'}
        return StreamingResponse(dashboard.archive(self.enrolment), 200, headers, "application/zip")


def serve(
    study: Study, out: Path, host: str, port: int, ready: Callable[[Site, int], None]
) -> None:
    """Serve until Ctrl-C. `ready` gets the site and its port, once that takes connections."""
    require_online(study)
    require_known_draws()
    _allow_connections()
    lock = _hold_folder(out)
    scratch = tempfile.TemporaryDirectory(prefix="metrochoice-", ignore_cleanup_errors=True)
    try:
        site = Site(Enrolment(for_the_web(study), out), Path(scratch.name))
        settings = uvicorn.Config(
            site.app,
            access_log=False,  # it would hold IP addresses
            log_level="warning",
            proxy_headers=False,
            server_header=False,
            http=_Impatient,
            ws="none",
            backlog=_CONNECTIONS,
            limit_concurrency=_CONNECTIONS,
            timeout_graceful_shutdown=5,
        )
        with _listen(host, port) as listener, suppress(KeyboardInterrupt):
            ready(site, listener.getsockname()[1])
            uvicorn.Server(settings).run([listener])
    finally:
        scratch.cleanup()
        lock.release()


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


def _hold_folder(out: Path) -> filelock.BaseFileLock:
    """Return the held lock of a folder of online sessions."""
    out.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(out / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        message = "a server is writing to this folder. Stop it, or use another --out."
        raise error_in(out, message) from None
    return lock
