"""The web application: its routes, its errors, and the loop that keeps the read tables current."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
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
from tollbook._web import pages
from tollbook._web.access import guard_public_route
from tollbook._web.api.openapi import openapi_document
from tollbook._web.api.routing import BEHIND_HEADER, POSITION_HEADER, api, json_response
from tollbook._web.pages.rendering import error_page, site
from tollbook._web.params import routed_path
from tollbook._web.problems import PROBLEM_MEDIA_TYPE, DetailedRefusal, problem_for
from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import Unavailable, root_cause
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts import account_status

_POLL_SECONDS = 2
_DESCRIPTION = "Amounts are decimal strings. Escape a slash in an id as %2F. Errors are application/problem+json."
_SECURITY_HEADERS = {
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
    """The application that serves a ledger. `remit_to` is the address on the payment slip of a bill's PDF."""
    app = FastAPI(
        title="Tollbook",
        version=version("tollbook"),
        description=_DESCRIPTION,
        openapi_url=None,
        redirect_slashes=False,
        lifespan=_projecting_in_background,
    )
    app.state.ledger = ledger
    app.state.remit_to = remit_to
    app.include_router(api)
    app.include_router(site)
    app.mount("/static", StaticFiles(directory=Path(pages.__file__).parent / "static", follow_symlink=True))
    app.mount("/fonts", StaticFiles(directory=FONTS, follow_symlink=True))
    cached_document = cache(partial(openapi_document, app))

    @app.get("/openapi.json", include_in_schema=False)
    def openapi(request: Request) -> Response:
        guard_public_route(request)
        return json_response(cached_document())

    def probe(request: Request) -> Response:
        status, media_type, body = monitoring.probe(ledger, request.scope["path"])
        return Response(body, status, media_type=media_type)

    for path in monitoring.PATHS:
        app.add_api_route(path, probe, include_in_schema=False)
    for error_class in (
        HTTPException,
        RequestValidationError,
        TollbookError,
        SQLAlchemyError,
        PersistenceError,
        Exception,
    ):
        app.add_exception_handler(error_class, _error_response)
    app.add_middleware(_PathAndHeaders)
    return app


class _PathAndHeaders:
    """Middleware that routes by the path as it was sent, and puts the common headers on every answer."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        scope["path"] = routed_path(scope["raw_path"])
        state = scope.setdefault("state", {})

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_SECURITY_HEADERS)
                if "etag" in headers:  # A static file, which a browser may keep.
                    headers["Cache-Control"] = "no-cache"
                if caller := state.get("caller"):
                    headers.update({POSITION_HEADER: str(caller.position), BEHIND_HEADER: str(caller.behind)})
            await send(message)

        await self.app(scope, receive, send_with_headers)


def _error_response(request: Request, error: Exception) -> Response:
    """The answer to a request that raised an exception: JSON for the API, and a page for the dashboard."""
    problem = problem_for(error)
    if request.scope["path"].startswith(("/api/", "/openapi.json")):
        members = msgspec.structs.asdict(problem)
        if isinstance(error, DetailedRefusal):
            members |= error.members
        response = json_response(members, problem.status, PROBLEM_MEDIA_TYPE)
    else:
        response = error_page(request, problem)
    if isinstance(error, HTTPException) and error.headers:
        response.headers.update(error.headers)
    return response


@asynccontextmanager
async def _projecting_in_background(app: FastAPI) -> AsyncIterator[None]:
    """Run `_keep_current` in a thread for as long as the application is served."""
    stop = Event()
    thread = Thread(target=_keep_current, args=(app.state.ledger, stop), name="projector", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(10)


def _keep_current(ledger: Ledger, stop: Event) -> None:
    """Project stale accounts until told to stop.

    Requests catch up by themselves. This works off long backlogs, and serves those who read the SQL views.
    """
    while not stop.wait(_POLL_SECONDS):
        try:
            if not ledger.can_project():
                continue
            for account in account_status.stale_accounts(ledger):
                if stop.is_set():
                    return
                account_status.catch_up(ledger, [account])
        except (SQLAlchemyError, PersistenceError, Unavailable) as error:
            log.error("the database failed: %s", root_cause(error))
