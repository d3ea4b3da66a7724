"""The web application: its routes, its errors, and the loop that keeps the read tables current."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path
from threading import Event, Thread

import msgspec
from eventsourcing.persistence import PersistenceError
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from sqlalchemy.exc import SQLAlchemyError
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tollbook._jobs import monitoring
from tollbook._pdf import FONTS
from tollbook._web import api, api_events, api_lists, pages, pages_account, pages_bill, sign_in  # noqa: F401
from tollbook._web.access import gate
from tollbook._web.params import routed_path
from tollbook._web.rendering import error_page, site
from tollbook._web.routing import BEHIND, POSITION, PROBLEM, Problem, answer, document
from tollbook._web.routing import api as api_routes
from tollbook.domain.errors import NotFound, TollbookError
from tollbook.ledger.database import failure
from tollbook.ledger.entries import UnreadableEntry
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts import account_status

_POLL_SECONDS = 2
_DESCRIPTION = "Amounts are decimal strings. Escape a slash in an id as %2F. Errors are application/problem+json."
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; font-src 'self'; img-src 'self'; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
log = logging.getLogger("tollbook.serve")


def create_app(ledger: Ledger, remit_to: str = "") -> FastAPI:
    app = FastAPI(
        title="Tollbook",
        version=version("tollbook"),
        description=_DESCRIPTION,
        openapi_url=None,
        redirect_slashes=False,
        lifespan=_projecting,
    )
    app.state.ledger, app.state.remit_to = ledger, remit_to
    app.include_router(api_routes)
    app.include_router(site)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static", follow_symlink=True))
    app.mount("/fonts", StaticFiles(directory=FONTS, follow_symlink=True))
    described = cache(partial(document, app))

    @app.get("/openapi.json", include_in_schema=False)
    def openapi(request: Request) -> Response:
        gate(request)
        return answer(described())

    def probe(request: Request) -> Response:
        status, media_type, body = monitoring.probe(ledger, request.scope["path"])
        return Response(body, status, media_type=media_type)

    for path in monitoring.PATHS:
        app.add_api_route(path, probe, include_in_schema=False)
    for kind in (HTTPException, RequestValidationError, TollbookError, SQLAlchemyError, PersistenceError, Exception):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(_Envelope)
    return app


class _Envelope:
    """Routes by the path as it was sent, and puts the common headers on every answer."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        scope["path"], state = routed_path(scope["raw_path"]), scope.setdefault("state", {})

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if "etag" in headers:
                    headers["Cache-Control"] = "no-cache"
                if caller := state.get("caller"):
                    headers.update({POSITION: str(caller.position), BEHIND: str(caller.behind)})
            await send(message)

        await self.app(scope, receive, send_with_headers)


def _refuse(request: Request, error: Exception) -> Response:
    status, detail = 500, "Tollbook failed: the server's log has the cause"
    if isinstance(error, HTTPException):
        status, detail = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        status, detail = 400, "; ".join(f"{each['loc'][-1]:.80}: {_cause(each)}" for each in error.errors()[:5])
    elif isinstance(error, TollbookError):
        status = 404 if isinstance(error, NotFound) else 500 if isinstance(error, UnreadableEntry) else 400
        detail = str(error)
    elif isinstance(error, SQLAlchemyError | PersistenceError):
        log.error("the database failed: %s", failure(error))
        status, detail = 503, "the database failed: try again shortly"
    problem = Problem(HTTPStatus(status).phrase, status, detail)
    if request.scope["path"].startswith(("/api/", "/openapi.json")):
        response = answer(msgspec.structs.asdict(problem) | getattr(error, "members", {}), status, PROBLEM)
    else:
        response = error_page(request, problem)
    response.headers.update(getattr(error, "headers", None) or {})
    return response


def _cause(error: dict[str, str]) -> str:
    known = {"extra_forbidden": "there is no such parameter", "string_pattern_mismatch": "has a control character"}
    return known.get(error["type"]) or error["msg"].removeprefix("Value error, ")


@asynccontextmanager
async def _projecting(app: FastAPI) -> AsyncIterator[None]:
    stop = Event()
    thread = Thread(target=_keep_current, args=(app.state.ledger, stop), name="standing", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(10)


def _keep_current(ledger: Ledger, stop: Event) -> None:
    """Requests catch up by themselves. This works off long backlogs, and serves those who read the SQL views."""
    while not stop.wait(_POLL_SECONDS):
        try:
            for account in account_status.stale_accounts(ledger):
                if stop.is_set():
                    return
                account_status.catch_up(ledger, [account])
        except (SQLAlchemyError, PersistenceError) as error:
            log.error("the database failed: %s", failure(error))
